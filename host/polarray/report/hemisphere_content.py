"""Computes what the reports show of beams that are rated over the hemisphere."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polarray_formats.state import jones_vector, polarization_text
from polarray_formats.target import Target

from ..antenna.hemisphere import BeamPattern
from ..antenna.polarization import axial_ratio_db
from ..antenna.values import Complexes, Reals, decibels
from ..switched.analysis import Analysis
from .table_content import TableContent

CUT_NAMES = ("theta", "across")
CUT_CURVES = ("co_db", "cross_db", "rounded_co_db", "axial_ratio_db")
_MAP_SIDES = (101, 301)
_MAP_SAMPLES_PER_LOBE = 8
_WEAK_DB = -10
"""The axial ratio is shown only where the field is over this level."""


@dataclass(frozen=True)
class Scan:
    """The axis along which a table's entries are plotted, and the curves that they form."""

    title: str
    places: list[float]
    """Each entry's place along the axis."""
    curves: dict[str, list[int]]
    """The indices of each curve's entries in the axis's order, by the curve's name."""


@dataclass(frozen=True)
class HemisphereContent:
    """Maps and cuts of a table's entries. Levels are in dB under the beam, and a band's highest."""

    of: TableContent

    @cached_property
    def map_side(self) -> int:
        """The samples along each side of a map."""
        lobe = self.of.rater.hemispheres[-1].lobes.min()
        return int(np.clip(2 * math.ceil(_MAP_SAMPLES_PER_LOBE / lobe) + 1, *_MAP_SIDES))

    def _patterns(self, result: Analysis) -> list[BeamPattern]:
        return self.of.rater.rate(result.entry.word, result.target).patterns

    def maps(self, index: int) -> Reals:
        """Returns the co- and cross-polar levels as (part, v, u), with NaN beyond the horizon."""
        patterns = self._patterns(self.of.results[index])
        cosines = np.linspace(-1, 1, self.map_side)
        is_visible = np.hypot(cosines, cosines[:, None]) <= 1
        directions = patterns[0].co_finder.region.lifted(cosines, cosines[:, None])[is_visible]
        levels_db = np.full((2, *is_visible.shape), np.nan)
        levels_db[:, is_visible] = _levels_db(patterns, lambda x: x.fields(directions))
        return levels_db

    def main_lobe(self, index: int) -> tuple[float, ...]:
        """Returns the u and v of the wanted direction, and the half-sides of its main lobe."""
        region = self._patterns(self.of.results[index])[0].co_finder.region
        return (*region.beam[:2].tolist(), *region.sizes)

    def cuts(self, index: int) -> Reals:
        """Returns an entry's `CUT_CURVES` along the table's `theta_deg`, as (cut, curve, angle)."""
        own, rounded = (self._patterns(x[index]) for x in (self.of.results, self.of.uniform))
        curves = []
        for cut in own[0].cuts(self.of.theta_deg):

            def fields(pattern: BeamPattern, directions: Reals = cut.directions) -> Complexes:
                return pattern.fields(directions)

            levels_db = _levels_db(own, fields)
            middle = own[len(own) // 2].hemisphere.field_sum(cut.directions).fields(own[0].states)
            ratios_db = np.where(
                levels_db.max(axis=0) > _WEAK_DB, list(map(axial_ratio_db, middle.T)), np.nan
            )
            curves.append([*levels_db, _levels_db(rounded, fields)[0], ratios_db])
        return np.array(curves)

    def state_fields(self, index: int) -> Complexes:
        """Returns each state's co-polar field for an entry, with 1 as the strongest."""
        wanted = np.conj(jones_vector(self.of.results[index].target.polarization))
        fields = np.array([state.jones for state in self.of.array.word_format.all_states]) @ wanted
        return np.asarray(fields / max(abs(fields).max(), 1e-9))

    @cached_property
    def scan(self) -> Scan:
        """The first of theta, phi and polarization in which the entries differ, or their row."""
        targets = [result.target for result in self.of.results]
        thetas, phis = np.transpose([target.toward_deg for target in targets]).tolist()
        angles = [target.linear_deg for target in targets]
        title = "Entry"
        places = np.arange(1.0, len(targets) + 1).tolist()
        names = [""] * len(targets)
        if len(set(thetas)) > 1:
            title, places = "Scan angle θ (°)", thetas
            names = [f"{_name(x)}, φ = {x.toward_deg[1]:g}°" for x in targets]
        elif len(set(phis)) > 1:
            title, places, names = "Scan angle φ (°)", phis, list(map(_name, targets))
        elif not np.isnan(angles).any():
            title, places = "Polarization (°)", angles
        curves: dict[str, list[int]] = {}
        for index in np.argsort(places, kind="stable").tolist():
            curves.setdefault(names[index], []).append(index)
        return Scan(title, list(map(float, places)), curves)


def _name(target: Target) -> str:
    return polarization_text(target.polarization) + "° linear" * (not target.is_circular)


def _levels_db(patterns: list[BeamPattern], fields: Callable[[BeamPattern], Complexes]) -> Reals:
    return decibels(np.max([abs(fields(x)) ** 2 / x.beam_power for x in patterns], axis=0))


def cut_titles(target: Target) -> tuple[str, str]:
    """Returns the titles of the axes of `BeamPattern.cuts`."""
    return f"θ (°), at φ = {target.toward_deg[1]:g}°", "Angle from the beam (°), across that cut"


def hemisphere_cut_csv(content: TableContent) -> str:
    """Returns both cuts of the first entry as CSV text, with a row for each cut and angle."""
    lines = [",".join(["cut", "angle_deg", *CUT_CURVES])]
    for name, curves in zip(CUT_NAMES, HemisphereContent(content).cuts(0), strict=True):
        for angle_deg, levels in zip(content.theta_deg, curves.T, strict=True):
            cells = (f"{x:z.3f}".replace("nan", "") for x in levels)
            lines.append(",".join([name, f"{angle_deg:z.4f}", *cells]))
    return "\n".join(lines) + "\n"
