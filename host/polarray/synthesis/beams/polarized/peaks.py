"""Finds the sidelobes' true tops, between the lattice's directions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter

from ....antenna.values import Complexes, Reals
from .aperture import Aperture
from .sums import radiated

_STENCIL = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1]])
_EDGES_PER_LOBE = 16
_MISSED = 0.4
"""A lobe's highest sample has at least this share of its top's power."""


def sidelobes(
    aperture: Aperture, weights: Complexes, within_db: float = 1.5, most: int = 200
) -> tuple[Reals, Reals]:
    """The directions and powers of the highest, and of the highest spots on the region's edges."""
    table = np.zeros(aperture.is_used.shape, np.float32)
    currents = aperture.dipoles.currents(weights).astype(np.complex64)
    table[aperture.is_used] = own = radiated(aperture.sums, currents)
    edges = aperture.region.edges(aperture.lobe / _EDGES_PER_LOBE)
    on_edges = aperture.powers(weights, edges)
    floor = max(own.max(initial=0), on_edges.max(initial=0)) * 10 ** (-within_db / 10)
    is_high, crests = table > _MISSED * floor, np.zeros_like(table)
    fields, rises = _rises(table, is_high)
    # Along a narrow, slanting ridge the highest sample is the nearest to the crest, not to the top.
    crests[is_high] = fields + np.nan_to_num(rises).max(axis=0)
    is_top = (table >= maximum_filter(table, 3)) | (crests >= maximum_filter(crests, 3))
    tops = np.flatnonzero((is_top & is_high)[aperture.is_used])
    rises = np.where(np.isnan(rises), fields / 8, rises)  # the benefit of the doubt
    guesses = (fields + rises.sum(axis=0))[is_top[is_high]] ** 2
    tops = tops[np.argsort(-guesses)[: min(most, np.count_nonzero(guesses >= floor))]]
    starts = aperture.sums.directions[tops]
    directions, powers = climbed(aperture, weights, starts, aperture.step, aperture.region.holds)
    is_top = on_edges >= np.maximum(np.roll(on_edges, 1), np.roll(on_edges, -1)).clip(floor)
    return np.vstack([directions, edges[is_top]]), np.append(powers, on_edges[is_top])


def _rises(table: NDArray[np.float32], is_chosen: NDArray[np.bool_]) -> tuple[Reals, Reals]:
    """The chosen samples' fields, and how much higher the vertex of a parabola through each and its
    neighbours is, along each axis on which it is the highest. At the lattice's edge it is NaN."""
    (i, j), padded = np.nonzero(is_chosen), np.pad(table, 1)
    own, rises = np.sqrt(table[is_chosen]), []
    for pair in (padded[[i, i + 2], j + 1], padded[i + 1, [j, j + 2]]):
        before, after = np.sqrt(pair)
        rise = (after - before) ** 2 / (8 * abs(2 * own - before - after) + 1e-30)
        is_highest = own >= np.maximum(before, after)
        rises.append(np.where(is_highest, np.where(pair.all(axis=0), rise, np.nan), 0))
    return own, np.array(rises)


def climbed(
    aperture: Aperture,
    weights: Complexes,
    directions: Reals,
    step: float,
    is_allowed: Callable[[Reals], NDArray[np.bool_]],
    rounds: int = 2,
) -> tuple[Reals, Reals]:
    """Newton's steps, each kept only if it rises and is allowed."""
    directions, powers = directions.copy(), aperture.powers(weights, directions).astype(float)
    for width in step / 2 / 1.5 ** np.arange(rounds * bool(len(directions))):
        around = aperture.beside(directions, width * _STENCIL[:, None]).reshape(-1, 3)
        levels = np.log(
            (aperture.powers(weights, around).reshape(5, -1) + 1e-30) / (powers + 1e-30)
        )
        slopes = (levels[0:4:2] - levels[1:4:2]) / 2
        xx, yy = levels[0:4:2] + levels[1:4:2]
        xy = levels[4] - levels[0] - levels[2]
        bends, axes = np.linalg.eigh(-np.stack([xx, xy, xy, yy], axis=1).reshape(-1, 2, 2))
        along = np.einsum("nij,in->nj", axes, slopes) / np.maximum(bends, 1e-9)
        moved = aperture.beside(
            directions, width * np.einsum("nij,nj->ni", axes, along.clip(-3, 3))
        )
        found = aperture.powers(weights, moved)
        is_better = (found > powers) & is_allowed(moved)
        directions[is_better], powers[is_better] = moved[is_better], found[is_better]
    return directions, powers
