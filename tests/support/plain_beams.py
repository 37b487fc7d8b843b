"""The figures of a beam in result.json, from its ports alone and with none of polarray's code."""

import json

import numpy as np
from scipy.ndimage import maximum_filter

from polarray import synthesize
from shell import ROOT

EXAMPLES = ROOT / "examples"
LIGHT = 299_792_458


def beams_of(spec, *profile, **options):
    """By name, as result.json has them. `spec` is a path, or the name of an example."""
    path = EXAMPLES / f"{spec}.toml" if isinstance(spec, str) else spec
    made = synthesize(path, *profile, **options)
    return {beam.name: json.loads(json.dumps(beam.to_json())) for beam in made.beams}


def weights_of(beam):
    return np.array(beam["weights"]) @ [1, 1j]


def radians_of(beam):
    """The ports' places, times the wavenumber."""
    return np.array(beam["positions_m"]) * 2 * np.pi * beam["frequency_hz"] / LIGHT


def line_db(beam, theta_deg):
    phases = np.outer(np.sin(np.radians(theta_deg)), radians_of(beam)[:, 0])
    return 20 * np.log10(abs(np.exp(1j * phases) @ weights_of(beam)) + 1e-30)


def shaped_figures(beam, shaped, beyond, knee=None):
    theta = np.arange(-9000, 9001) / 100
    level = line_db(beam, theta)
    target = -20 * np.log10(np.sin(np.radians(np.maximum(theta, knee)))) if knee else 0
    error = (level - target)[(theta >= shaped[0]) & (theta <= shaped[1])]
    return {
        "span_db": np.ptp(error),
        "mean_db": abs(error - np.median(error)).mean(),
        "sll_db": level[(theta <= beyond[0]) | (theta >= beyond[1])].max() - level.max(),
        "peak_field": 10 ** (level.max() / 20) / abs(weights_of(beam)).max(),
    }


def toward(theta_deg, phi_deg):
    t, p = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], axis=-1)


def power(beam, directions):
    places, element = np.unique(radians_of(beam), axis=0, return_inverse=True)
    currents = np.zeros((len(places), 3), complex)
    np.add.at(currents, element, weights_of(beam)[:, None] * beam["dipoles"])
    directions, levels = np.reshape(directions, (-1, 3)), []
    for r in np.array_split(directions, 1 + len(directions) // 500):
        angles = (r @ places.T).astype(np.float32)
        total = np.cos(angles) @ currents.astype("c8") + np.sin(angles) @ (1j * currents).astype(
            "c8"
        )
        levels.append((abs(total - r * (r * total).sum(axis=1, keepdims=True)) ** 2).sum(axis=1))
    return np.concatenate(levels)


def response(beam, theta_deg, phi_deg):
    """Each port's E_theta and E_phi."""
    across = np.array([toward(theta_deg + 90, phi_deg), toward(90, phi_deg + 90)])
    phases = np.exp(1j * radians_of(beam) @ toward(theta_deg, phi_deg))
    return across @ np.transpose(beam["dipoles"]) * phases


def ellipse_deg(field):
    """The tilt and the ellipticity, from the two circular parts. Left-hand is positive."""
    left, right = field[0] - 1j * field[1], field[0] + 1j * field[1]
    ratio = (abs(left) - abs(right)) / (abs(left) + abs(right))
    return np.angle(right * left.conj(), deg=True) / 2, np.degrees(np.arctan(ratio))


def loss_db(beam, theta_deg, phi_deg):
    rows, weights = response(beam, theta_deg, phi_deg), weights_of(beam)
    return 20 * np.log10(
        np.linalg.norm(weights) / np.linalg.norm(np.linalg.pinv(rows) @ rows @ weights)
    )


def relative_db(beam, directions, theta_deg, phi_deg):
    return 10 * np.log10(power(beam, directions).max() / power(beam, toward(theta_deg, phi_deg))[0])


def conformal_sll_db(beam, step_deg=0.5, half_axes=(15, 10)):
    """Over y >= 0, outside the ellipse round theta 45, phi 90; and on its rim."""
    theta, phi = np.meshgrid(*[np.arange(0, 180.01, step_deg)] * 2)
    outside = np.hypot((theta - 45) / half_axes[0], (phi - 90) / half_axes[1]) >= 1
    turn = np.linspace(0, 2 * np.pi, 1000)
    rim = toward(45 + half_axes[0] * np.cos(turn), 90 + half_axes[1] * np.sin(turn))
    return relative_db(beam, np.vstack([toward(theta, phi)[outside], rim]), 45, 90)


def planar_peak_db(beam, theta_deg, phi_deg, radius, samples=1201):
    """For a square grid: outside the main lobe's circle, on its rim, and on any lobe within it."""
    side, cosines = len(np.unique(radians_of(beam)[:, 0])), np.linspace(-1, 1, samples)
    places = radians_of(beam).reshape(side, side, -1, 3)[:, :, 0]
    rows, columns = (np.exp(1j * np.outer(cosines, x)) for x in (places[:, 0, 0], places[0, :, 1]))
    currents = (weights_of(beam)[:, None] * beam["dipoles"]).T.reshape(3, side, side, -1).sum(-1)
    x, y = rows @ currents[:2] @ columns.T
    u, v, middle = cosines[:, None], cosines, toward(theta_deg, phi_deg)
    levels = abs(x) ** 2 + abs(y) ** 2 - abs(u * x + v * y) ** 2
    counts = (np.hypot(u, v) <= 1) & (np.hypot(u - middle[0], v - middle[1]) >= radius)
    tops = np.argwhere((levels == maximum_filter(levels, 3)) & (np.hypot(u, v) <= 1))
    tops = np.delete(tops, np.linalg.norm(cosines[tops] - middle[:2], axis=1).argmin(), axis=0)
    counts[tuple(tops.T)] = True
    rim = middle[0] + 1j * middle[1] + radius * np.exp(2j * np.pi * np.arange(200) / 200)
    horizon = np.exp(2j * np.pi * np.arange(1440) / 1440)
    at, above = (power(beam, toward(x, np.angle(horizon, True))) for x in (90, 86))
    is_cut_off = (at >= maximum_filter(at, 3, mode="wrap")) & (at > above)
    rim = np.append(rim[abs(rim) <= 1], horizon[is_cut_off] * (1 - 1e-12))
    on_rim = power(beam, np.transpose([rim.real, rim.imag, np.sqrt(1 - abs(rim) ** 2)]))
    return 10 * np.log10(np.append(levels[counts], on_rim).max() / power(beam, middle)[0])


def cuts_db(beam, theta_deg, phi_deg):
    """The highest lobe but the main one, in the cut with phi held and in that with theta held."""
    angles, lobes = np.linspace(-90, 90, 1801), []
    for directions in (toward(angles, phi_deg), toward(theta_deg, phi_deg + angles)):
        level = np.pad(power(beam, directions), 1)
        lobes.append(
            np.sort(level[1:-1][(level[1:-1] >= level[:-2]) & (level[1:-1] > level[2:])])[-2]
        )
    return 10 * np.log10(max(lobes) / power(beam, toward(theta_deg, phi_deg))[0])
