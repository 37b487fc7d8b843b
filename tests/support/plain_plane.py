"""Any switched array of patches, summed on a fine grid in u and v with none of polarray's code."""

import tomllib

import numpy as np
from scipy.ndimage import maximum_filter

from shell import ROOT

LIGHT = 299.792458
ONE_BIT = [{"polarization": 0, "phase_deg": 0}, {"polarization": 0, "phase_deg": 180}]
SIX_STATES = [0, 45, 90, 135, "lhcp", "rhcp"]
RHCP_2_BITS = [{"polarization": "rhcp", "phase_deg": phase} for phase in (0, 90, 180, 270)]


def example(name):
    return ROOT / f"examples/{name}.toml"


def jones(state):
    if isinstance(state, dict):
        size, phase = 10 ** (state.get("gain_db", 0) / 20), np.radians(state.get("phase_deg", 0))
        return jones(state["polarization"]) * size * np.exp(1j * phase)
    if isinstance(state, str):
        return np.array([1, 1j if state == "lhcp" else -1j]) / 2**0.5
    return np.array([np.cos(np.radians(state)), np.sin(np.radians(state))], complex)


def uv(theta_deg, phi_deg):
    """A direction as u + jv."""
    return np.sin(np.radians(theta_deg)) * np.exp(1j * np.radians(phi_deg))


class Plane:
    """Takes the keys of `[antenna]`."""

    def __init__(self, elements, states=16, rows=1, spacing_mm=30, frequency_ghz=5, **keys):
        states = np.arange(states) * 360 / states if isinstance(states, int) else states
        self.jones, self.k = np.array(list(map(jones, states))), 2 * np.pi * frequency_ghz / LIGHT
        row, column = np.divmod(np.arange(elements), elements // rows)
        x, y = column * spacing_mm, row * keys.get("row_spacing_mm", spacing_mm)
        self.places = np.transpose([x - x.mean(), y - y.mean(), 0 * x])
        if "positions_mm" in keys:
            self.places = np.array([[*place, 0][:3] for place in keys["positions_mm"]], float)
        counts = [len(set(axis)) for axis in self.places.T[:2]]
        self.sides = [
            np.ptp(axis) * n / max(n - 1, 1) * self.k / (2 * np.pi) + 1e-9
            for axis, n in zip(self.places.T, counts, strict=False)
        ]
        gains_db, phases_deg = (
            np.array(keys.get(f"feed_{x}", 0)) for x in ("gain_db", "phase_deg")
        )
        self.feeds = np.ones(elements) * 10 ** (gains_db / 20) * np.exp(1j * np.radians(phases_deg))
        self.feeds[[n - 1 for n in keys.get("dead", [])]] = 0
        if "horn_mm" in keys:
            rays, axis = self.places - keys["horn_mm"], -np.array(keys["horn_mm"])
            r = np.linalg.norm(rays, axis=1)
            cosines = rays @ axis / r / np.linalg.norm(axis)
            self.feeds *= cosines ** keys.get("horn_q", 6) * np.exp(-1j * self.k * r) / r

    @staticmethod
    def of_example(name):
        return Plane(**tomllib.loads(example(name).read_text())["antenna"])

    def paths(self, at):
        """Each element's field for a state of 1, as (direction, element)."""
        at = np.ravel(at)
        toward = np.transpose([at.real, at.imag, np.sqrt((1 - abs(at) ** 2).clip(0))])
        return np.exp(1j * self.k * toward @ self.places.T) * self.feeds * toward[:, 2:]

    def parts(self, states, wanted):
        """The co- and cross-polar parts of states, as (part, ...)."""
        x, y = jones(wanted)
        return np.moveaxis(self.jones[np.asarray(states)] @ [[x.conj(), -y], [y.conj(), x]], -1, 0)

    def powers(self, states, wanted, at):
        blocks = np.array_split(np.ravel(at), 1 + np.size(at) // 2000)
        parts = self.parts(states, wanted)
        return np.concatenate([abs(parts @ self.paths(x).T) ** 2 for x in blocks], axis=-1)

    def sky(self, toward, samples):
        """The directions of a grid and of the main lobe's rim, and which are sidelobes."""
        cosines, beam = np.linspace(-1, 1, samples), uv(*toward)
        half_u, half_v = (min(1.3 / side, 4) * (1 + 1e-9) for side in self.sides)
        rim = [beam.real + s * half_u + 1j * cosines for s in (1, -1)]
        rim += [cosines + 1j * (beam.imag + s * half_v) for s in (1, -1)]
        at = np.concatenate([np.ravel(cosines + 1j * cosines[:, None]), *rim])
        is_outside = (abs((at - beam).real) * self.sides[0] >= 1.3) | (
            abs((at - beam).imag) * self.sides[1] >= 1.3
        )
        return at, is_outside & (abs(at) <= 1)

    def figures(self, states, wanted, toward=(0, 0), samples=301):
        at, is_outside = self.sky(toward, samples)
        (co, cross), (beam, impurity) = (
            self.powers(states, wanted, x) + 1e-30 for x in (at, uv(*toward))
        )
        grid = co[: samples**2].reshape(samples, -1)
        tops = np.flatnonzero((grid == maximum_filter(grid, 3)).ravel() & (grid.ravel() > 1e-29))
        others = np.delete(tops, abs(at[tops] - uv(*toward)).argmin())
        levels = {
            "sll_db": np.append(co[is_outside], co[others]).max() / beam[0],
            "xpl_db": max(cross.max() / beam[0], 1e-20),
            "loss_db": abs(self.paths(uv(*toward))).sum() ** 2 / beam[0],
            "purity_db": min(beam[0] / impurity[0], 1e10),
        }
        return {name: 10 * np.log10(level) for name, level in levels.items()}

    def depth_db(self, states, wanted, toward, null):
        beam, leaked = self.powers(states, wanted, [uv(*toward), uv(*null)]).T
        return 10 * np.log10(beam[0] / leaked.sum())

    def directivity_dbi(self, states, wanted, toward):
        theta, phi = np.meshgrid(np.arange(0.25, 90, 0.5), np.arange(0, 360, 2.0))
        total = (
            self.powers(states, wanted, uv(theta, phi)).sum(0) @ np.sin(np.radians(theta)).ravel()
        )
        beam = self.powers(states, wanted, uv(*toward))[0, 0]
        return 10 * np.log10(4 * np.pi * beam / (total * np.radians(0.5) * np.radians(2)))

    def best_of_all(self, wanted, toward, max_loss_db, min_purity_db):
        """The lowest max(SLL, XPL) of any word within the limits, and that word's states."""
        count, elements = len(self.jones), len(self.feeds)
        words = np.indices([count] * elements, np.int8).reshape(elements, -1).T
        paths = self.paths(uv(*toward))[0]
        co, cross = abs(self.parts(words, wanted) @ paths) ** 2
        is_strong = co >= abs(paths).sum() ** 2 * 10 ** (-max_loss_db / 10)
        is_allowed = is_strong & (cross <= co * 10 ** (-min_purity_db / 10))
        words, beams, (at, is_outside) = words[is_allowed], co[is_allowed], self.sky(toward, 41)
        co, cross = self.powers(words, wanted, at)
        floors_db = 10 * np.log10(np.maximum(co[:, is_outside].max(1), cross.max(1)) / beams)
        best = np.inf, None
        for index in np.argsort(floors_db):  # a coarse grid can only miss a lobe's top
            if floors_db[index] > best[0]:
                break
            own = self.figures(words[index], wanted, toward, 201)
            best = min(best, (max(own["sll_db"], own["xpl_db"]), words[index].tolist()))
        return best
