"""Tells a sound ring from a mirrored or a shifted one, by the angle at which it peaks.

A ring that turns to `sense x t + shift` peaks at `sense x (probe - shift)`. All angles here are in
degrees, and count modulo 180.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...antenna.values import Reals

_MIRRORED, _SHIFTED, _BOTH = 0, 2, 7
"""What each explanation costs, in squared standard deviations: the simplest wins a tie."""
_DOUBT = 9


@dataclass(frozen=True)
class Ring:
    sense: int = 1
    shift_deg: float = 0
    could_be_other: bool = False
    """Whether these readings fit a mirrored ring and a shifted one alike."""

    def peak_deg(self, probe_deg: float) -> float:
        return self.sense * (probe_deg - self.shift_deg)


def wrapped(angle_deg: ArrayLike, period: float = 180) -> Reals:
    return np.asarray((np.asarray(angle_deg) + period / 2) % period - period / 2)


def best_probe_deg(step_deg: float) -> float:
    """Near 30 degrees, where a mirrored ring looks shifted by some steps and a half."""
    return (max(round(60 / step_deg - 0.5), 0) + 0.5) * step_deg / 2


def probe_angle(peaks_deg: Reals, stated_deg: float | None, step_deg: float) -> float:
    """That at which most elements peak, unless that is far from the stated one."""
    tolerance = min(step_deg / 3, 7)
    centre = stated_deg
    if centre is None:
        neighbours = (abs(wrapped(peaks_deg[:, None] - peaks_deg)) < tolerance).sum(axis=1)
        centre = float(peaks_deg[neighbours.argmax()]) % 180
    misses = wrapped(peaks_deg - centre)
    near = misses[abs(misses) < tolerance]
    is_agreed = stated_deg is None or 2 * len(near) > len(misses)
    return centre + float(np.median(near)) if is_agreed else centre


def rings(peaks_deg: Reals, errors_deg: Reals, probe_deg: float, step_deg: float) -> list[Ring]:
    shifts = np.arange(0, 180 - 1e-9, step_deg)
    options = [(Ring(1, shift), _SHIFTED) for shift in shifts[1:]]
    options += [(Ring(-1, shift), _BOTH if shift else _MIRRORED) for shift in shifts]
    peaks = np.array([[probe_deg, *(ring.peak_deg(probe_deg) for ring, _ in options)]])
    misses = abs(wrapped(peaks_deg[:, None] - peaks))
    spread_deg = max(1.5 * float(np.median(misses.min(axis=1))), 0.5)
    found = []
    for (own, *others), error_deg in zip(misses, errors_deg, strict=True):
        if own < max(min(0.4 * step_deg, 15), 4 * error_deg) or own < min(others) + 1e-6:
            found.append(Ring())
            continue
        costs = np.square(others) / max(spread_deg, error_deg / 2) ** 2 + [c for _, c in options]
        best = options[int(costs.argmin())][0]
        close = [options[int(i)][0] for i in np.flatnonzero(costs < costs.min() + _DOUBT)]
        found.append(Ring(best.sense, best.shift_deg, any(r.sense != best.sense for r in close)))
    return found
