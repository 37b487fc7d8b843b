"""The xz cut, in which a word's co- and cross-polar patterns and its figures are taken."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from polarray_formats.errors import InputError
from polarray_formats.state import Polarization

from ..compiled import allow_in_compiled, compiled, inlined
from .directions import Directions
from .field_sum import FieldSum
from .figures import (
    BEAMWIDTH,
    LOSS,
    PEAK,
    ROW_LENGTH,
    SLL,
    TILT,
    WIDENING,
    XPL,
    Figures,
    ideal_field,
    level_db,
    loss_db,
)
from .lobes import first_minimum, half_power_width, highest, highest_sidelobe, main_lobe, vertex
from .polarization import co_and_cross, tilt_deg
from .ports import Ports
from .values import FLOOR, Complexes, Reals, decibels

SAMPLES_PER_LOBE = 32
MAX_WAVELENGTHS = 1024
_FEWEST_STEPS = 360
_THINNING = 4
_MAIN_LOBES = 3
_SAME = 1e-6
"""Powers that differ by a smaller share count as equal: single precision can't tell them apart."""

allow_in_compiled(first_minimum, main_lobe, half_power_width, vertex, highest, highest_sidelobe)
allow_in_compiled(level_db, loss_db, tilt_deg)


@dataclass(frozen=True)
class WordPattern:
    """One word's fields along the cut, and the figures that follow from them."""

    co: Complexes
    cross: Complexes
    figures: Figures
    peak_power: float
    """The power at the co-polar peak."""

    @property
    def levels_db(self) -> Reals:
        """The co- and the cross-polar levels, relative to the co-polar peak."""
        return decibels(np.abs([self.co, self.cross]) ** 2 / self.peak_power)


class Cut:
    """An array's xz cut, or that at another phi: in the far field, or as seen from `range_m`."""

    def __init__(
        self,
        ports: Ports,
        theta_deg: Reals | None = None,
        range_m: float | None = None,
        phi_deg: float = 0,
    ) -> None:
        self.ports, self._phi_deg = ports, phi_deg
        self.theta_deg = cut_deg(ports) if theta_deg is None else theta_deg
        self.field_sum = FieldSum(ports, Directions.at(self.theta_deg, phi_deg), range_m)
        self.null_width = 2 / ports.length_wavelengths
        """The distance between a uniform array's first minima, in sin(theta)."""
        self.aligned = lru_cache(ports.aligned)

    def ideal_field(self, angle_deg: float) -> float:
        """Returns the co-polar field at boresight that counts as no loss."""
        return ideal_field(self.aligned(angle_deg))

    def pattern(self, turns_deg: Reals, angle_deg: float) -> WordPattern:
        """Returns the pattern of elements with these turns, for the wanted polarization angle."""
        return self.pattern_of(self.field_sum.fields(turns_deg), angle_deg)

    def pattern_of(
        self, fields: Complexes, wanted: Polarization, ideal: float | None = None
    ) -> WordPattern:
        """The same from F_theta and F_phi along the cut.

        `ideal` replaces the `ideal_field`. A circular polarization has none, and needs it.
        """
        co, cross = co_and_cross(fields, wanted, self._phi_deg)
        (row,) = self.figure_rows(co, cross, ideal or self.ideal_field(float(wanted))).tolist()
        return WordPattern(co, cross, Figures(*row[:PEAK]), row[PEAK])

    def figure_rows(self, co: Complexes, cross: Complexes, ideal: Reals | float) -> Reals:
        """Returns a row of figures for each row of `co` and `cross`, given its ideal field."""
        co, cross = (np.ascontiguousarray(np.atleast_2d(x), np.complex128) for x in (co, cross))
        ideals, rows = np.full(len(co), ideal, float), np.empty((len(co), ROW_LENGTH))
        theta, power = np.radians(self.theta_deg), np.empty(len(self.theta_deg))
        _fill_rows(co, cross, theta, ideals, self.null_width, power, rows)
        return rows


def cut_deg(ports: Ports, thinned: bool = False) -> Reals:
    """Returns theta from -90 to 90 degrees, with 32 samples to the narrowest sidelobe.

    A thinned cut has only 8 outside the main lobe, which moves a level by under 0.01 dB.
    """
    _, across, depth = np.ptp(ports.element_wavelengths, axis=0)
    length = math.hypot(ports.length_wavelengths, across, depth)
    if length > MAX_WAVELENGTHS:
        raise InputError(
            f"the array is {length:,.0f} wavelengths long, and {MAX_WAVELENGTHS:,} is the limit.",
            "Check that the spacing is in mm and the frequency in GHz.",
        )
    steps = _THINNING * math.ceil(
        max(_FEWEST_STEPS, math.pi / 2 * length * SAMPLES_PER_LOBE) / _THINNING
    )
    places = np.arange(-steps, steps + 1)
    if thinned:
        in_main_lobe = np.abs(np.sin(places / steps * math.pi / 2)) * length < _MAIN_LOBES
        places = places[in_main_lobe | (places % _THINNING == 0)]
    return places * 90 / steps


@inlined
def _power(field: complex) -> float:
    return field.real * field.real + field.imag * field.imag


@inlined
def fill_figures(
    co: Complexes,
    cross: Complexes,
    theta: Reals,
    ideal: float,
    null_width: float,
    power: Reals,
    row: Reals,
) -> None:
    """Fills one row of figures. `theta` is in radians and holds 0; `power` is room to work in.

    `ideal` is the boresight field that counts as no loss, and `null_width` is the distance between
    first minima, in sin(theta), that counts as no widening.
    """
    count, boresight, top = len(theta), 0, 0
    for i in range(count):
        power[i] = _power(co[i])
        if abs(theta[i]) < abs(theta[boresight]):
            boresight = i
        if power[i] > power[top] * (1 + _SAME * (1 if theta[i] > 0 else -1)):
            top = i  # of equal lobes, the one nearest to boresight
    top_power = vertex(theta, power, top)[1]
    row[PEAK] = peak = max(top_power, FLOOR * ideal * ideal)
    left, right = main_lobe(power, top, _SAME, 0.0, math.inf)
    row[SLL] = level_db(min(highest_sidelobe(theta, power, (left, right), True), peak), peak)
    width = math.sin(vertex(theta, power, right)[0]) - math.sin(vertex(theta, power, left)[0])
    row[WIDENING] = width / null_width
    row[BEAMWIDTH] = math.degrees(half_power_width(theta, power, top, top_power)[0])
    row[LOSS] = loss_db(power[boresight], ideal * ideal)
    row[TILT] = tilt_deg(co[boresight], cross[boresight])
    for i in range(count):
        power[i] = _power(cross[i])
    row[XPL] = level_db(highest(theta, power, 0, count, True), peak)


@compiled
def _fill_rows(
    co: Complexes,
    cross: Complexes,
    theta: Reals,
    ideals: Reals,
    null_width: float,
    power: Reals,
    rows: Reals,
) -> None:
    for i in range(len(co)):
        fill_figures(co[i], cross[i], theta, ideals[i], null_width, power, rows[i])
