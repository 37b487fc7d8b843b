"""Finds the lobes of a sampled cut and the figures that follow from them. Compiled.

Each peak and minimum is placed between its samples by a parabola through the powers.
"""

import math

import numpy as np

from ..compiled import compiled, inlined
from .values import FLOOR, Complexes, Reals

SLL, XPL, TILT, LOSS, WIDENING, BEAMWIDTH, PEAK = range(7)
"""The places in a row of figures. PEAK is the co-polar peak's power, and not in decibels."""
FIGURES = 7

_SAME = 1e-6
"""Powers that differ by a smaller share count as equal: single precision can't tell them apart."""


@inlined
def power_of(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inlined
def _vertex(theta: Reals, power: Reals, i: int) -> tuple[float, float]:
    """The place and power of the peak or minimum that is nearest to sample i."""
    if i == 0 or i == len(theta) - 1:
        return theta[i], power[i]
    before, after = theta[i] - theta[i - 1], theta[i + 1] - theta[i]
    rise, next_rise = (power[i] - power[i - 1]) / before, (power[i + 1] - power[i]) / after
    if rise * next_rise > 0 or rise == next_rise:
        return theta[i], power[i]
    bend = (next_rise - rise) / (before + after)
    slope = rise + bend * before
    return theta[i] - slope / (2 * bend), power[i] - slope * slope / (4 * bend)


@inlined
def _highest(theta: Reals, power: Reals, start: int, stop: int) -> float:
    sampled = 0.0
    for i in range(start, stop):
        sampled = max(sampled, power[i])
    highest = sampled
    for i in range(max(start, 1), min(stop, len(power) - 1)):
        if power[i] > 0.8 * sampled and power[i - 1] <= power[i] >= power[i + 1]:
            highest = max(highest, _vertex(theta, power, i)[1])
    return highest


@inlined
def _flank(theta: Reals, power: Reals, top: int, step: int) -> tuple[int, float]:
    """Walks down from the peak. Gives the first minimum's sample, and the half-power angle."""
    i, end = top, (0 if step < 0 else len(power) - 1)
    lowest = top
    while i != end and power[i + step] <= power[lowest] * (1 + _SAME):
        i += step
        if power[i] <= power[lowest] * (1 + _SAME * (i == end)):
            lowest = i
    half, i = _vertex(theta, power, top)[1] / 2, top
    while i != end and power[i + step] >= half:
        i += step
    if i == end:
        return lowest, theta[end]
    share = (power[i] - half) / (power[i] - power[i + step])
    return lowest, theta[i] + share * (theta[i + step] - theta[i])


@inlined
def _decibels(ratio: float) -> float:
    return 10 * math.log10(min(max(ratio, FLOOR), 1 / FLOOR))


@inlined
def cut_figures(
    co: Complexes,
    cross: Complexes,
    theta: Reals,
    reference: float,
    null_width: float,
    power: Reals,
    figures: Reals,
) -> None:
    """Fills `figures` for one cut. `theta` is in radians and holds 0; `power` is room to work in.

    `reference` is the boresight field that counts as no loss, and `null_width` the distance
    between first minima in sin(theta) that counts as no widening.
    """
    count, boresight, top = len(theta), 0, 0
    for i in range(count):
        power[i] = power_of(co[i])
        if abs(theta[i]) < abs(theta[boresight]):
            boresight = i
        if power[i] > power[top] * (1 + _SAME * (1 if theta[i] > 0 else -1)):
            top = i  # of equal lobes, the one nearest to boresight
    peak = max(_vertex(theta, power, top)[1], FLOOR * reference * reference)
    left, left_half = _flank(theta, power, top, -1)
    right, right_half = _flank(theta, power, top, 1)
    sidelobe = max(_highest(theta, power, 0, left), _highest(theta, power, right + 1, count))
    width = math.sin(_vertex(theta, power, right)[0]) - math.sin(_vertex(theta, power, left)[0])
    figures[SLL] = _decibels(min(sidelobe / peak, 1.0))
    figures[WIDENING] = width / null_width
    figures[BEAMWIDTH] = math.degrees(right_half - left_half)
    figures[PEAK] = peak
    figures[LOSS] = -_decibels(power[boresight] / (reference * reference))
    for i in range(count):
        power[i] = power_of(cross[i])
    figures[XPL] = _decibels(_highest(theta, power, 0, count) / peak)
    wanted, other = co[boresight], cross[boresight]
    mixed = wanted.real * other.real + wanted.imag * other.imag
    figures[TILT] = math.degrees(math.atan2(2 * mixed, power_of(wanted) - power_of(other))) / 2


@compiled
def _figures_of_cuts(
    co: Complexes,
    cross: Complexes,
    theta: Reals,
    references: Reals,
    null_width: float,
    power: Reals,
    figures: Reals,
) -> None:
    for row in range(len(co)):
        cut_figures(co[row], cross[row], theta, references[row], null_width, power, figures[row])


def figures_of_cuts(
    co: Complexes, cross: Complexes, theta_deg: Reals, reference: Reals | float, null_width: float
) -> Reals:
    """A row of figures for each row of `co` and `cross`."""
    co, cross = (np.ascontiguousarray(np.atleast_2d(x), np.complex128) for x in (co, cross))
    references, figures = np.full(len(co), reference, float), np.empty((len(co), FIGURES))
    theta, power = np.radians(theta_deg), np.empty(len(theta_deg))
    _figures_of_cuts(co, cross, theta, references, float(null_width), power, figures)
    return figures
