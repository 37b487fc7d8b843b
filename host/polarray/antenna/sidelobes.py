"""Finds the highest sidelobes of a beam over its whole sidelobe region.

The region is sampled on a lattice of directions. Each high sample then moves to its lobe's top.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from .array_factor import ArrayFactor, FftFactor, GridFactor, MatrixFactor, RingFactor, too_large
from .directions import unit_vectors
from .field_sum import FastFieldSum, element_currents
from .ports import Ports
from .region import Region
from .values import Complexes, Integers, Reals, powers

MAX_LATTICE = 6_000_000
_BLOCK = 500_000
_SMALL_WAVELENGTHS = 4

_STENCIL = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1]])
_EDGES_PER_LOBE = 16
_MISSED = 0.4
"""A lobe's highest sample has at least this share of its top's power."""
_UNFINISHED, _MOST_EXTRA_ROUNDS = 0.02, 6
"""A climb goes on while its last step promised to raise the power by more than this share."""
_FINE_CLIMB = 12
"""Near the beam, a climb takes this many steps to cross one sidelobe of a uniform array."""
_SAME_LOBE = 0.7
"""A lobe is part of the beam unless the power between them dips under this share of the beam's."""
Excitation = TypeVar("Excitation")


class LobeFinder(ABC, Generic[Excitation]):
    """A lattice of directions over a region, and the power that an excitation radiates in any."""

    region: Region
    lobe: float
    """The width of the narrowest sidelobe, in radians."""
    step: float
    is_used: NDArray[np.bool_]
    """Which directions of the whole lattice lie in the sidelobe region."""
    used_directions: Reals
    is_inner: NDArray[np.bool_]
    """Which directions lie in the main lobe's region, on this lattice or on a finer one."""
    inner_directions: Reals
    has_fine_inner_lattice = False

    def _split(self, table: Reals, is_visible: NDArray[np.bool_]) -> None:
        """Sorts the lattice's directions into the sidelobe region and the main lobe."""
        self.is_used = self.region.holds(table) & is_visible
        self.is_inner = is_visible & ~self.is_used
        self.used_directions, self.inner_directions = table[self.is_used], table[self.is_inner]

    @abstractmethod
    def beside(self, directions: Reals, offsets: Reals) -> Reals:
        """Returns directions moved by pairs of small offsets, along the lattice's two axes."""

    @abstractmethod
    def powers(self, weights: Excitation, directions: Reals) -> Reals:
        """Returns the power in each of these directions, which are given as (direction, xyz)."""

    @abstractmethod
    def used_powers(self, weights: Excitation) -> Reals:
        """Returns the power in each of the `used_directions`."""


class SidelobeFinder(LobeFinder[Complexes]):
    """The total power of weighted dipoles, with `per_lobe` directions to a uniform sidelobe."""

    def __init__(self, ports: Ports, region: Region, per_lobe: float) -> None:
        self.ports, self.region = ports, region
        self.grid = grid = ports.geometry.grid if region.half_space[1] == "z" else None
        self._places = ports.element_wavelengths
        self._extent = np.ptp(self._places, axis=0) + 0.5
        self._axes = [axis for axis in range(3) if ports.dipole_axes[:, axis].any()]
        extent = self._extent.max() if grid else np.linalg.norm(self._extent)
        self.lobe = 1 / max(float(extent), 2)
        # A small array's main lobe takes much of the sky, and squeezes the lobes in the rest.
        per_lobe *= max(self.lobe * _SMALL_WAVELENGTHS, 1)
        self.step = self.lobe / per_lobe
        self.lattice: ArrayFactor
        if grid:
            table, cells, sizes = self._uv_table(grid, per_lobe)
            self._split(table, cells >= 0)
            used_cells = cells[self.is_used]
            self.lattice = FftFactor(grid, sizes, self.used_directions, used_cells, self._axes)
        else:
            table = self._sphere_table(per_lobe)
            self._split(table, region.is_visible(table))
            used = self.is_used
            self.lattice = (
                RingFactor(self._places, table, used) if used.any() else self.toward(table[used])
            )

    def beside(self, directions: Reals, offsets: Reals) -> Reals:
        if self.grid:
            return self.region.lifted(*np.moveaxis(directions[:, :2] + offsets, -1, 0))
        first = np.cross(directions, np.eye(3)[abs(directions).argmin(axis=1)])
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        moved = (
            directions + offsets[..., :1] * first + offsets[..., 1:] * np.cross(directions, first)
        )
        return np.asarray(moved / np.linalg.norm(moved, axis=-1, keepdims=True))

    def toward(self, directions: Reals) -> ArrayFactor:
        """Returns the fastest array factor for unit vectors that are given as (direction, xyz)."""
        if self.grid:
            return GridFactor(self._places, self.grid, directions, self._axes)
        return MatrixFactor(self._places, directions)

    def powers(self, weights: Complexes, directions: Reals) -> Reals:
        width = sum(self.grid) if self.grid else len(self._places)
        currents = element_currents(self.ports, weights)
        blocks = np.array_split(directions, 1 + len(directions) * width // _BLOCK)
        sums = (FastFieldSum(self.ports, self.toward(block)) for block in blocks)
        return np.concatenate([powers(field_sum.radiated(currents)) for field_sum in sums])

    def used_powers(self, weights: Complexes) -> Reals:
        return FastFieldSum(self.ports, self.lattice).powers(weights)

    def _uv_table(
        self, grid: tuple[int, int], per_lobe: float
    ) -> tuple[Reals, Integers, tuple[int, int]]:
        """Returns a grid's lattice, each direction's FFT cell (-1 if hidden), and the sizes."""
        from scipy import fft

        places, sizes, cosines = self._places.reshape(*grid, 3), [], []
        for count, line in zip(grid, (places[:, 0, 0], places[0, :, 1]), strict=True):
            spacing = np.ptp(line) / (count - 1) if count > 1 else 0.5
            sizes.append(fft.next_fast_len(math.ceil(per_lobe * max(count, 4 / spacing))))
            cosines.append((sizes[-1] * spacing, math.floor(sizes[-1] * spacing)))
        size = max(math.prod(2 * last + 1 for _, last in cosines), math.prod(sizes) / 4)
        if size > MAX_LATTICE:
            raise too_large(size / MAX_LATTICE)
        i, j = np.meshgrid(*(np.arange(-last, last + 1) for _, last in cosines), indexing="ij")
        u, v = i / cosines[0][0], j / cosines[1][0]
        cells = np.where(u * u + v * v <= 1, i % sizes[0] * sizes[1] + j % sizes[1], -1)
        return self.region.lifted(u, v), cells, (sizes[0], sizes[1])

    def _sphere_table(self, per_lobe: float) -> Reals:
        across, along = max(math.hypot(*self._extent[:2]), 2), max(self._extent[2], 2)
        if (size := 20 * per_lobe**2 * across * max(across, along)) > MAX_LATTICE:
            raise too_large(size / MAX_LATTICE)
        theta = np.linspace(0, np.pi, 721)
        lobes = np.cumsum(np.hypot(across * np.cos(theta), along * np.sin(theta))) * theta[1]
        rings = np.interp(np.arange(0.5, lobes[-1] * per_lobe) / per_lobe, lobes, theta)
        around = np.linspace(-180, 180, math.ceil(2 * np.pi * across * per_lobe), endpoint=False)
        return unit_vectors(np.degrees(rings)[:, None], around)[0]


def sidelobes(
    finder: LobeFinder[Excitation], weights: Excitation, within_db: float = 1.5, most: int = 200
) -> tuple[Reals, Reals]:
    """Returns the directions and the powers of the highest sidelobes.

    They are the `most` highest tops that lie within `within_db` of the highest of all, and the high
    points along the region's edges.
    """
    from scipy.ndimage import maximum_filter  # SciPy is slow to import, and few commands need this

    table = np.zeros(finder.is_used.shape, np.float32)
    table[finder.is_used] = own = finder.used_powers(weights)
    edges = finder.region.edges(finder.lobe / _EDGES_PER_LOBE)
    on_edges = finder.powers(weights, edges)
    floor = max(own.max(initial=0), on_edges.max(initial=0)) * 10 ** (-within_db / 10)
    is_high, crests = table > _MISSED * floor, np.zeros_like(table)
    fields, rises = _rises(table, is_high)
    # Along a narrow, slanting ridge the highest sample is the nearest to the crest, not to the top.
    crests[is_high] = fields + np.nan_to_num(rises).max(axis=0)
    is_top = (table >= maximum_filter(table, 3)) | (crests >= maximum_filter(crests, 3))
    tops = np.flatnonzero((is_top & is_high)[finder.is_used])
    rises = np.where(np.isnan(rises), fields / 8, rises)  # assume a generous rise
    guesses = (fields + rises.sum(axis=0))[is_top[is_high]] ** 2
    tops = tops[np.argsort(-guesses)[: min(most, np.count_nonzero(guesses >= floor))]]
    starts = finder.used_directions[tops]
    directions, powers = climb_to_tops(finder, weights, starts, finder.step, finder.region.holds)
    # The lobe beside a deeply tapered beam is narrow enough to fit between the rim and the lattice.
    starts, step = _tops_along(edges, on_edges, _MISSED * floor, most), finder.lobe / _FINE_CLIMB
    near, near_powers = climb_to_tops(finder, weights, starts, step, finder.region.holds)
    is_high = near_powers >= floor
    return np.vstack([directions, near[is_high]]), np.append(powers, near_powers[is_high])


def _tops_along(directions: Reals, found: Reals, floor: float, most: int) -> Reals:
    """Returns the highest of the directions on a closed line that are above their neighbours."""
    tops = np.flatnonzero(found >= np.maximum(np.roll(found, 1), np.roll(found, -1)).clip(floor))
    return np.asarray(directions[tops[np.argsort(-found[tops])[:most]]])


def inner_lobes(
    finder: LobeFinder[Excitation], weights: Excitation, floor: float
) -> tuple[Reals, Reals]:
    """Returns the directions and powers of the lobes beside the beam in the main lobe's region.

    A beam that is narrower than its region leaves room there for sidelobes. Those that stay under
    the power `floor` may be left out.
    """
    both = zip(_inner_tops(finder, weights, floor), _horizon_tops(finder, weights), strict=True)
    directions, found = map(np.concatenate, both)
    return directions, found


def _horizon_tops(finder: LobeFinder[Excitation], weights: Excitation) -> tuple[Reals, Reals]:
    """Returns the lobes that the horizon cuts off within the main lobe's region."""
    region, horizon = finder.region, finder.region.horizon(finder.lobe / _EDGES_PER_LOBE)
    if not len(horizon := horizon[~region.holds(horizon)]):
        return horizon, np.zeros(0)
    above = region.lifted(*(1 - finder.lobe / 100) * region.frame[:2] @ horizon.T)
    found, higher_up = (finder.powers(weights, x) for x in (horizon, above))
    is_top = found > np.max([np.roll(found, 1), np.roll(found, -1), higher_up], axis=0)
    is_top &= found < _SAME_LOBE * finder.powers(weights, region.beam[None])
    return horizon[is_top], found[is_top]


def _inner_tops(
    finder: LobeFinder[Excitation], weights: Excitation, floor: float
) -> tuple[Reals, Reals]:
    from scipy.ndimage import label, maximum_filter

    inner, is_inner = finder.inner_directions, finder.is_inner
    if not len(inner):
        return inner, np.zeros(0)
    is_inner = is_inner[np.ix_(is_inner.any(axis=1), is_inner.any(axis=0))]
    table = np.zeros(is_inner.shape)
    table[is_inner] = own = finder.powers(weights, inner)
    nearest = int((inner @ finder.region.beam).argmax())
    parts = label(table >= _SAME_LOBE * own[nearest], np.ones((3, 3)))[0][is_inner]
    is_apart = parts != parts[nearest]
    is_top = (table >= maximum_filter(table, 3))[is_inner] & (own > _MISSED * floor)
    tops, is_visible = inner[is_top & is_apart], finder.region.is_visible
    if not finder.has_fine_inner_lattice:  # a narrow lobe may then show only on the rim
        rim = finder.region.rim(finder.lobe / _EDGES_PER_LOBE)
        rim = rim[is_visible(rim)]
        tops = np.vstack([tops, _tops_along(rim, finder.powers(weights, rim), _MISSED * floor, 20)])
    if not len(tops):
        return tops, np.zeros(0)
    tops = top_directions(finder, weights, tops, _FINE_CLIMB)
    before, step = finder.powers(weights, tops), finder.lobe / _FINE_CLIMB
    tops, found = climb_to_tops(finder, weights, tops, step, is_visible, 1)
    # A slanting ridge has false tops on the lattice. They go on rising, or end on the beam.
    is_lobe = (found < 1.001 * before) & is_apart[(tops @ inner.T).argmax(axis=1)]
    is_lobe &= ~finder.region.holds(tops)
    return tops[is_lobe], found[is_lobe]


def top_directions(
    finder: LobeFinder[Excitation], weights: Excitation, starts: Reals, per_lobe: float = 3
) -> Reals:
    """Returns the unit vectors to the tops of the lobes in which the directions `starts` lie."""
    directions, step, is_visible = starts, finder.lobe / per_lobe, finder.region.is_visible
    for rounds in (1, 1, 1, 1, 3):
        directions, _ = climb_to_tops(finder, weights, directions, step, is_visible, rounds)
    return directions


def _rises(table: NDArray[np.float32], is_chosen: NDArray[np.bool_]) -> tuple[Reals, Reals]:
    """Returns the chosen samples' fields, and along each axis how much higher their tops are.

    A top is the vertex of a parabola through a sample and its two neighbours. The rise is 0 where a
    neighbour is higher, and NaN at the lattice's edge.
    """
    (i, j), padded = np.nonzero(is_chosen), np.pad(table, 1)
    own, rises = np.sqrt(table[is_chosen]), []
    for pair in (padded[[i, i + 2], j + 1], padded[i + 1, [j, j + 2]]):
        before, after = np.sqrt(pair)
        rise = (after - before) ** 2 / (8 * abs(2 * own - before - after) + 1e-30)
        is_highest = own >= np.maximum(before, after)
        rises.append(np.where(is_highest, np.where(pair.all(axis=0), rise, np.nan), 0))
    return own, np.array(rises)


def climb_to_tops(
    finder: LobeFinder[Excitation],
    weights: Excitation,
    directions: Reals,
    step: float,
    is_allowed: Callable[[Reals], NDArray[np.bool_]],
    rounds: int = 2,
) -> tuple[Reals, Reals]:
    """Moves each direction toward its lobe's top, and returns the directions and their powers.

    Each of Newton's steps is kept only if the power rises and `is_allowed` accepts the direction.
    A lobe that is far narrower than a uniform array's, as at the horizon or beside a deep taper's
    beam, makes the steps overshoot. Its direction goes on with ever shorter ones.
    """
    directions, powers = directions.copy(), finder.powers(weights, directions).astype(float)
    going = np.arange(len(directions))
    for number in range(rounds + _MOST_EXTRA_ROUNDS):
        if not len(going):
            break
        width, before = step / 2 / 1.5**number, powers[going]
        moved, promised = _newtons_step(finder, weights, directions[going], before, width)
        found, is_inside = finder.powers(weights, moved), is_allowed(moved)
        is_better = (found > before) & is_inside
        directions[going[is_better]], powers[going[is_better]] = moved[is_better], found[is_better]
        if number + 1 >= rounds:
            going = going[is_inside & (promised > _UNFINISHED)]
    return directions, powers


def _newtons_step(
    finder: LobeFinder[Excitation],
    weights: Excitation,
    directions: Reals,
    powers: Reals,
    width: float,
) -> tuple[Reals, Reals]:
    """Returns the tops of parabolas through the logarithm of the power, and how far it rises."""
    around = finder.beside(directions, width * _STENCIL[:, None]).reshape(-1, 3)
    levels = np.log((finder.powers(weights, around).reshape(5, -1) + 1e-30) / (powers + 1e-30))
    slopes = (levels[0:4:2] - levels[1:4:2]) / 2
    xx, yy = levels[0:4:2] + levels[1:4:2]
    xy = levels[4] - levels[0] - levels[2]
    bends, axes = np.linalg.eigh(-np.stack([xx, xy, xy, yy], axis=1).reshape(-1, 2, 2))
    along = np.einsum("nij,in->nj", axes, slopes) / np.maximum(bends, 1e-9)
    offsets = np.einsum("nij,nj->ni", axes, along.clip(-3, 3))
    return finder.beside(directions, width * offsets), (offsets * slopes.T).sum(axis=1) / 2
