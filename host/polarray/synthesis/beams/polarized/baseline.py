"""The genetic searches of Chen, Chu, Li and Zhang: which elements are on, and then their axes."""

import numpy as np

from ....antenna.values import Integers, Reals
from ..genetic import evolved
from .thinned import OFF, ThinnedGrid, Watched

_POPULATION, _GENERATIONS = 30, 40
_FLIPS = 8


def genetic_states(
    thinned: ThinnedGrid, random: np.random.Generator, effort: float = 1
) -> Integers:
    """Each stage's cost is the figure itself. The paper names no operators, so these are usual."""
    regular, size = thinned.checkerboard(), thinned.size
    watched = (
        Watched(thinned, thinned.cut_directions()) if thinned.request.figure == "cuts" else None
    )

    def figure(states: Integers) -> float:
        if watched is None:
            return thinned.peak(states)
        counts = np.maximum([(states == axis).sum() for axis in (0, 1)], 1).astype(np.float32)
        return float(watched.levels(*watched.factors(states) / counts[:, None]).max(initial=0))

    def crossed(mothers: Reals, fathers: Reals) -> Reals:
        return np.where(random.random(mothers.shape) < 0.5, mothers, fathers)

    def flipped(genes: Reals, done: float = 0) -> Reals:
        return np.logical_xor(genes, random.random(genes.shape) < _FLIPS / size).astype(float)

    def kept_on(genes: Reals, done: float = 0) -> Reals:
        """Where too many are off, some at random come back on."""
        genes = flipped(genes)
        ranks = np.where(genes > 0, random.random(genes.shape), 2).argsort(axis=1).argsort(axis=1)
        return np.asarray(genes * (ranks < thinned.most_off))

    generations = max(round(_GENERATIONS * effort), 1)
    start = kept_on((random.random((_POPULATION, size)) < thinned.request.max_off).astype(float))
    is_off = evolved(
        start,
        lambda genes: np.array([figure(np.where(row, OFF, regular)) for row in genes]),
        crossed,
        kept_on,
        generations,
        random,
    )
    if not thinned.totals.all():
        return np.where(is_off, OFF, regular)
    start = np.vstack([regular, random.integers(2, size=(_POPULATION - 1, size))]).astype(float)
    axes = evolved(
        start,
        lambda genes: np.array([figure(np.where(is_off, OFF, row.astype(int))) for row in genes]),
        crossed,
        flipped,
        generations,
        random,
    )
    return np.where(is_off, OFF, axes.astype(int))
