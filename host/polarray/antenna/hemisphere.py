"""A word's co- and cross-polar patterns over the front hemisphere, and their highest lobes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from polarray_formats.errors import InputError
from polarray_formats.state import State
from polarray_formats.target import Direction, Target

from .array_factor import MAX_PAIRS, too_large
from .beam_cuts import BeamCut, cut_figures
from .cut import cut_deg
from .directions import Directions, angles_deg, unit_vectors
from .elements import Formula
from .field_sum import FieldSum
from .figures import Figures, level_db, loss_db
from .polarization import co_and_cross, tilt_deg
from .ports import Ports
from .region import Region
from .sidelobes import LobeFinder, inner_lobes, sidelobes, top_directions
from .values import FLOOR, Complexes, PortStates, Reals

CO, CROSS = range(2)
USUAL_WIDENING = 1.3
_SAMPLES_PER_LOBE = 4
_INNER_SAMPLES_PER_LOBE = 16
"""Beside the beam, only a shallow dip may part a lobe from it."""
_LEAST_WAVELENGTHS = 4
"""A smaller array is sampled as one of this size, for the sake of its element pattern."""
_MAX_DIRECTIONS = 400_000
_ALL_OF_THE_SKY, _NONE_OF_THE_SKY = 4.0, 1e-9
"""Half-sides of a main lobe, in u or v."""
_LOBES_WITHIN_DB, _MOST_LOBES = 1.0, 100
_NO_FIELD = 1e-10
"""Under this share of the highest power, a field is only the rounding of single precision."""
_LEAST_PART = 1e-12
"""For the purity, each polarization counts as at least this share of the highest power."""


@dataclass(frozen=True)
class _Powers:
    """One polarization's power: on the hemisphere's lattice, and in any directions."""

    table: Reals
    toward: Callable[[Reals], Reals]


class _WordLobeFinder(LobeFinder[_Powers]):
    """Finds lobes on a `Hemisphere`'s lattice, whose steps in u and in v may differ."""

    has_fine_inner_lattice = True

    def __init__(self, hemisphere: "Hemisphere", region: Region) -> None:
        self.region, self.lobe = region, float(hemisphere.lobes.min())
        self.step, self._stretch = self.lobe / _SAMPLES_PER_LOBE, hemisphere.lobes / self.lobe
        self._split(hemisphere.table, hemisphere.is_visible)
        u, v = (
            np.arange(max(middle - half, -1), min(middle + half, 1), lobe / _INNER_SAMPLES_PER_LOBE)
            for middle, half, lobe in zip(region.beam, region.sizes, hemisphere.lobes, strict=False)
        )
        finer = region.lifted(u[:, None], v)
        self.is_inner = (np.hypot(u[:, None], v) <= 1) & ~region.holds(finer)
        self.inner_directions = finer[self.is_inner]

    def beside(self, directions: Reals, offsets: Reals) -> Reals:
        return self.region.lifted(*np.moveaxis(directions[:, :2] + offsets * self._stretch, -1, 0))

    def powers(self, weights: _Powers, directions: Reals) -> Reals:
        return weights.toward(directions) if len(directions) else np.zeros(0)

    def used_powers(self, weights: _Powers) -> Reals:
        return weights.table[self.is_used]


class Hemisphere:
    """An array's front hemisphere, sampled on a lattice in u and v for one word after another.

    With `range_m`, the fields are what a probe reads at that distance.

    Attributes:
        lobes: The width of the narrowest sidelobe in u, and in v.
        table: The lattice's directions as (u, v, xyz), of which only those `is_visible` count.
    """

    def __init__(self, ports: Ports, range_m: float | None = None) -> None:
        self.ports, self._range_m = ports, range_m
        *across, depth = np.ptp(ports.element_wavelengths, axis=0)
        self.lobes = 1 / np.maximum(np.add(across, 0.5 + 2 * depth), _LEAST_WAVELENGTHS)
        halves = np.ceil(_SAMPLES_PER_LOBE / self.lobes)
        size = math.pi * halves.prod()
        if (times := max(size / _MAX_DIRECTIONS, size * len(ports) / MAX_PAIRS)) > 1:
            raise too_large(times)
        u, v = (np.linspace(-1, 1, 2 * int(half) + 1) for half in halves)
        self._whole = Region(0, 0, "+z", "rectangle", (_NONE_OF_THE_SKY,) * 2)
        self.table = self._whole.lifted(u[:, None], v)
        self.is_visible = np.hypot(u[:, None], v) <= 1
        self._lattice = self.field_sum(self.table[self.is_visible])
        self.main_lobe_finder = lru_cache(4)(lambda region: _WordLobeFinder(self, region))

    def field_sum(self, directions: Reals) -> FieldSum:
        """Returns the sum toward unit vectors, which are given as (direction, xyz)."""
        return FieldSum(self.ports, Directions.along(directions), self._range_m, is_quick=True)

    def region(self, target: Target, widening: float = USUAL_WIDENING) -> Region:
        """Returns a beam's sidelobe region. Its main lobe is `widening` uniform ones wide."""
        sides = self.ports.geometry.sides_wavelengths(self.ports.frequency_ghz)
        sizes = (widening / max(side, widening / _ALL_OF_THE_SKY) for side in sides)
        return Region(*target.toward_deg, "+z", "rectangle", tuple(sizes))

    def pattern(
        self,
        states: PortStates,
        target: Target,
        widening: float = USUAL_WIDENING,
        weights: Complexes | None = None,
    ) -> "BeamPattern":
        """Returns the pattern of a word for a wanted beam. `weights` multiply the feeds."""
        finders = map(self.main_lobe_finder, (self.region(target, widening), self._whole))
        return BeamPattern(self, states, target, weights, *finders)

    def on_lattice(self, fields: Callable[[FieldSum], Complexes]) -> Complexes:
        """Returns `fields` of the lattice's sum as (..., u, v), with 0 where it is not visible."""
        visible = fields(self._lattice)
        table = np.zeros((*visible.shape[:-1], *self.is_visible.shape), complex)
        table[..., self.is_visible] = visible
        return table

    def strongest(self, states: PortStates) -> Direction:
        """Returns the direction in which a word radiates the most power."""

        def powers(field_sum: FieldSum) -> Reals:
            return np.asarray((abs(field_sum.fields(states)) ** 2).sum(axis=0))

        table = self.on_lattice(lambda field_sum: powers(field_sum).astype(complex)).real
        total = _Powers(table, lambda directions: powers(self.field_sum(directions)))
        directions, found = sidelobes(self.main_lobe_finder(self._whole), total, 0.1, 8)
        return direction_of(directions[found.argmax()])


@dataclass(frozen=True)
class BeamPattern:
    """One word's fields over the hemisphere, split into the wanted polarization and the other."""

    hemisphere: Hemisphere
    states: PortStates
    target: Target
    weights: Complexes | None
    co_finder: _WordLobeFinder
    cross_finder: _WordLobeFinder

    def fields(self, directions: Reals) -> Complexes:
        """Returns co and cross as (part, direction), toward unit vectors as (direction, xyz)."""
        return self._fields_of(self.hemisphere.field_sum(directions))

    def _fields_of(self, field_sum: FieldSum) -> Complexes:
        e, phi_deg = field_sum.fields(self.states, self.weights), field_sum.directions.angles_deg[1]
        return co_and_cross(e, self.target.polarization, phi_deg)

    @cached_property
    def table(self) -> Reals:
        """The co- and cross-polar powers on the hemisphere's lattice, as (part, u, v)."""
        return np.asarray(abs(self.hemisphere.on_lattice(self._fields_of)) ** 2)

    @cached_property
    def in_beam(self) -> Complexes:
        """Co and cross in the wanted direction."""
        return self.fields(self.co_finder.region.beam[None])[:, 0]

    @cached_property
    def beam_power(self) -> float:
        """The co-polar power in the wanted direction, to which all levels refer."""
        return max(abs(complex(self.in_beam[CO])) ** 2, FLOOR * float(self.table.max()), 1e-300)

    def _powers(self, part: int) -> _Powers:
        return _Powers(self.table[part], lambda directions: abs(self.fields(directions)[part]) ** 2)

    def has(self, part: int) -> bool:
        """Returns whether the word radiates any of `CO` or `CROSS`."""
        return bool(self.table[part].max() > _NO_FIELD * self.table.max())

    @cached_property
    def high_lobes(self) -> list[tuple[Reals, Reals]]:
        """The `sidelobes` of `CO` outside the main lobe's rectangle, and of `CROSS` anywhere."""
        return [
            sidelobes(finder, self._powers(part), _LOBES_WITHIN_DB, _MOST_LOBES)
            if self.has(part)
            else (np.zeros((0, 3)), np.zeros(0))
            for part, finder in enumerate((self.co_finder, self.cross_finder))
        ]

    @cached_property
    def inner_lobes(self) -> tuple[Reals, Reals]:
        """The co-polar `inner_lobes` that come near the highest of the others."""
        return inner_lobes(self.co_finder, self._powers(CO), self.high_lobes[CO][1].max(initial=0))

    @cached_property
    def highest_sidelobe(self) -> tuple[Direction | None, float]:
        """The direction and the power of the highest co-polar lobe that is not the beam."""
        both = zip(self.high_lobes[CO], self.inner_lobes, strict=True)
        directions, powers = map(np.concatenate, both)
        if not len(powers):
            return None, 0.0
        return direction_of(directions[powers.argmax()]), float(powers.max())

    def peak(self) -> Direction:
        """Returns the direction of the beam's own top."""
        start = self.co_finder.region.beam[None]
        return direction_of(top_directions(self.co_finder, self._powers(CO), start)[0])

    def cuts(self, angles_deg: Reals) -> list[BeamCut]:
        """Returns two cuts through the beam: along theta at its phi, and at right angles to that.

        The second is a great circle, whose angle counts from the beam.
        """
        (theta_deg, phi_deg), angles = self.target.toward_deg, np.radians(angles_deg)[:, None]
        beam, _, sideways = unit_vectors(theta_deg, phi_deg)
        along, middle = unit_vectors(angles_deg, phi_deg)[0], abs(angles_deg - theta_deg).argmin()
        across = np.cos(angles) * beam + np.sin(angles) * sideways
        return [
            BeamCut("theta", angles_deg, along, int(middle)),
            BeamCut("across", angles_deg, across, len(angles) // 2),
        ]

    def beamwidth_deg(self) -> float:
        """Returns the half-power width along theta, or NaN if the beam reaches the horizon."""
        along = self.cuts(cut_deg(self.hemisphere.ports))[:1]
        widths = cut_figures(self.co_finder, along, self._powers(CO))[1]
        return widths.get("beamwidth_theta_deg", math.nan)

    def is_grating_lobe(self, direction: Direction) -> bool:
        """Returns whether the elements' paths toward a direction are in step with the beam's."""
        change = unit_vectors(*direction)[0] - self.co_finder.region.beam
        paths = self.hemisphere.ports.path_factors(Directions.along(change))
        return bool(abs(paths.mean()) > 0.7)

    def null_depths_db(self, nulls: Sequence[Direction]) -> list[float]:
        """Returns how far the total field in each direction is under the beam's."""
        if not nulls:
            return []
        powers = (abs(self.fields(unit_vectors(*np.transpose(nulls))[0])) ** 2).sum(axis=0)
        return list((-level_db(powers, self.beam_power)).tolist())

    @property
    def purity_db(self) -> float:
        """The co- over the cross-polar power in the wanted direction, up to 100 dB."""
        co, cross = np.maximum(abs(self.in_beam) ** 2, _LEAST_PART * self.table.max())
        return min(-level_db(float(cross), float(co) or 1e-300), 100.0)

    def figures(self, ideal_field: float) -> Figures:
        """Returns the figures. Widening and beamwidth, and a circular beam's tilt, are NaN."""
        cross_power = self.high_lobes[CROSS][1].max(initial=0)
        relative_db = partial(level_db, reference=self.beam_power)
        return Figures(
            float(relative_db(self.highest_sidelobe[1])),
            float(relative_db(cross_power)),
            math.nan if self.target.is_circular else float(tilt_deg(*self.in_beam)),
            float(loss_db(self.beam_power, ideal_field**2)),
            math.nan,
            math.nan,
        )


def direction_of(vector: Reals) -> Direction:
    """Returns a unit vector's theta, and its phi from 0 up to 360, to 0.01 degree."""
    theta_deg, phi_deg = (round(float(angle), 2) for angle in angles_deg(vector))
    return theta_deg, round(phi_deg % 360, 2) if theta_deg else 0.0


def state_fields(ports: Ports, states: PortStates, target: Target) -> Complexes:
    """Returns each port's co and cross in the wanted direction, as (part, port, state).

    `states` is (port, state). With coupling, each field is that with all ports in the same column.
    """
    field_sum = FieldSum(ports, Directions.at(*target.toward_deg))
    e = np.transpose([field_sum.terms(column) for column in states.T])
    return co_and_cross(e, target.polarization, target.toward_deg[1])


def in_phase_fields(ports: Ports, states: PortStates, target: Target) -> Reals:
    """Returns each port's part of the field that counts as no loss. `states` lists all once.

    That is the field of ideal elements, which have the wanted polarization and add in phase. A
    solver's ideal element is as strong as its state with the most of that polarization.
    """
    is_formula = isinstance(ports.pattern, Formula)
    tried = np.append(states, [State(target.polarization)] * is_formula) if is_formula else states
    sizes = abs(state_fields(ports, np.tile(tried, (len(ports), 1)), target))
    best = sizes[:, np.arange(len(ports)), sizes[CO].argmax(axis=1)]
    fields = np.asarray(best[CO] if is_formula else np.hypot(*best))
    if not fields.sum() > 1e-6 * abs(ports.feeds).sum():
        raise InputError(f"the elements radiate nothing toward {target}.")
    return fields
