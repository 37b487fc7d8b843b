"""The paper's model written out plainly, on a dense grid, with none of polarray's code."""

import itertools

import numpy as np

LIGHT = 299.792458

# By an independent script, for the paper's words with `patch`: SLL, XPL, tilt, loss and widening.
PAPER_FIGURES = [
    (0, 0x0E001000000F2C40, (-17.35, -16.73, 0.00, 1.63, 1.24)),
    (30, 0x2F11211121214E40, (-18.85, -17.19, -1.72, 1.45, 1.15)),
    (45, 0x2323222222213F62, (-17.45, -19.01, 3.42, 1.11, 1.13)),
    (60, 0x3233333333230273, (-16.66, -17.84, 3.17, 1.05, 1.11)),
    (90, 0x604F543444444440, (-15.89, -14.27, -10.32, 2.38, 1.86)),
    (30, 0x1111111111111111, (-13.29, -17.61, -7.50, 0.07, 1.00)),
]
NAMES = ("sll_db", "xpl_db", "tilt_deg", "loss_db", "widening")


def element(model, turn, theta, phi, widths=(90, 90)):
    """E_theta and E_phi. Angles are in radians."""
    along, across = np.cos(phi - turn), -np.sin(phi - turn)
    if model == "patch":
        e, h = (np.log(0.5**0.5) / np.log(np.cos(np.radians(w / 2))) for w in widths)
        front = np.clip(np.cos(theta), 0, None)
        return front**e * along, front**h * across
    c = np.clip(np.sin(theta) * along, -1 + 1e-12, 1 - 1e-12)
    f = np.cos(np.pi / 2 * c) / (1 - c * c) ** (1 if model == "dipole" else 0.5)
    return f * np.cos(theta) * along, f * across


class Model:
    """Takes the keys of a profile's `[antenna]`."""

    def __init__(self, samples=7201, **keys):
        self.count = count = keys.get("elements", 16)
        states = keys.get("states", 16)
        self.states = np.radians(
            states if isinstance(states, list) else np.arange(states) * 360 / states
        )
        self.x = np.array(keys.get("positions_mm", np.arange(count) * keys.get("spacing_mm", 30)))
        self.wavelength = LIGHT / keys.get("frequency_ghz", 5)
        gains, phases = (
            np.array(keys.get(f"feed_{k}", [0] * count)) for k in ("gain_db", "phase_deg")
        )
        self.feeds = 10 ** (gains / 20) * np.exp(1j * np.radians(phases))
        self.feeds[[n - 1 for n in keys.get("dead", [])]] = 0
        self.stuck = {n - 1: state for n, state in keys.get("stuck", [])}
        self.kind = keys.get("element", "patch")
        self.widths = [keys.get(f"{plane}_plane_width_deg", 90) for plane in "eh"]
        self.theta = np.radians(np.linspace(-90, 90, samples))

    def states_of(self, word):
        bits = (len(self.states) - 1).bit_length()
        text = f"{word:0{bits * self.count}b}"
        return [int(text[n * bits : (n + 1) * bits], 2) for n in range(self.count)]

    def part(self, n, state, theta, phi):
        turn = self.states[self.stuck.get(n, state)]
        phase = np.exp(2j * np.pi * self.x[n] / self.wavelength * np.sin(theta) * np.cos(phi))
        return np.array(element(self.kind, turn, theta, phi, self.widths)) * self.feeds[n] * phase

    def field(self, word, theta, phi):
        return sum(self.part(n, s, theta, phi) for n, s in enumerate(self.states_of(word)))

    def figures(self, word, angle_deg):
        return tuple(self._figures(self.field(word, self.theta, 0)[None], angle_deg)[0])

    def worst(self, word, angle_deg):
        return max(self.figures(word, angle_deg)[:2])

    def every_word(self, angle_deg):
        """The figures of all words, in the order of `itertools.product`."""
        parts = np.array(
            [
                [self.part(n, s, self.theta, 0) for s in range(len(self.states))]
                for n in range(self.count)
            ]
        )
        words = np.array(list(itertools.product(range(len(self.states)), repeat=self.count)))
        return np.concatenate(
            [
                self._figures(sum(parts[n, some[:, n]] for n in range(self.count)), angle_deg)
                for some in np.array_split(words, 1 + len(words) // 256)
            ]
        )

    def _figures(self, fields, angle_deg):
        d, (f_theta, f_phi) = np.radians(angle_deg), fields.swapaxes(0, 1)
        co, cross = f_theta * np.cos(d) + f_phi * np.sin(d), f_phi * np.cos(d) - f_theta * np.sin(d)
        level, middle, at = abs(co) + 1e-15, len(self.theta) // 2, np.arange(len(self.theta))
        peak, top = level.max(1), level.argmax(1)[:, None]
        rises = np.diff(level, axis=1)
        left = np.where((rises < 0) & (at[1:] <= top), at[1:], 0).max(1)
        right = np.where((rises > 0) & (at[:-1] >= top), at[:-1], at[-1]).min(1)
        sidelobe = np.where((at < left[:, None]) | (at > right[:, None]), level, 1e-15).max(1)
        a, b = co[:, middle], cross[:, middle]
        spacing = np.ptp(self.x) / (self.count - 1)
        return np.transpose(
            [
                20 * np.log10(sidelobe / peak),
                20 * np.log10((abs(cross).max(1) + 1e-15) / peak),
                np.degrees(np.arctan2(2 * (a * b.conj()).real, abs(a) ** 2 - abs(b) ** 2)) / 2,
                -20 * np.log10(level[:, middle] / abs(self.feeds.sum())),
                (np.sin(self.theta[right]) - np.sin(self.theta[left]))
                / (2 * self.wavelength / (self.count * spacing)),
            ]
        )


def keeps(figures, limits=(0.5, 1.5, 1.3), slack=0.01):
    """Whether each row keeps the limits. The slack is for the widening, read off a grid."""
    tilt, loss, widening = np.moveaxis(np.asarray(figures)[..., 2:], -1, 0)
    return (
        (abs(tilt) <= limits[0] + 1e-4)
        & (loss <= limits[1] + 1e-4)
        & (widening <= limits[2] + slack)
    )


ODD_ARRAYS = {
    "dipole": {"elements": 6, "states": 6, "element": "dipole"},
    "dipole-table8": {"elements": 5, "states": 9, "element": "dipole-table8", "spacing_mm": 36},
    "widths": {"elements": 5, "states": 8, "e_plane_width_deg": 70, "h_plane_width_deg": 110},
    "listed": {"elements": 7, "states": [0, 45, 90, 135], "frequency_ghz": 5.2},
    "uneven": {"elements": 5, "states": 8, "positions_mm": [0, 41, 66, 95, 139]},
    "feeds": {
        "elements": 5,
        "states": 8,
        "feed_gain_db": [-2, 0.5, 0, -1, -3],
        "feed_phase_deg": [12, -9, 0, 20, -15],
    },
    "steered": {"elements": 6, "states": 6, "feed_phase_deg": [0, 15, 30, 45, 60, 75]},
    "faults": {"elements": 6, "states": 6, "dead": [2], "stuck": [[6, 3]]},
}
"""Each has something that the paper's lacks, and few enough words to try them all."""
