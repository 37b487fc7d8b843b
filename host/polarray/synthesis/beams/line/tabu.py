"""Tabu search for one beam: the best single step is taken each time, uphill too."""

import numpy as np

from ....antenna.values import Complexes, ComplexSingles, Reals
from .hardware import Hardware
from .samples import Samples

_SQUARINGS = 4
_MOST_PORTS = 32


def tabu_search(
    beam: Samples, hardware: Hardware, weights: Complexes, moves: int, random: np.random.Generator
) -> Complexes:
    """A port that has moved rests for a few moves, unless it would set a record."""
    columns, weights = np.ascontiguousarray(beam.steering.T, np.complex64), weights.copy()
    field = (weights @ columns).astype(np.complex64)
    best, lowest = weights.copy(), float(_costs(beam, field, 1))
    rests = np.zeros(len(weights))
    for move in range(moves):
        ports = random.permutation(len(weights))[:_MOST_PORTS]
        options = hardware.neighbours(weights[ports])
        changes = (options - weights[ports, None]).astype(np.complex64)
        fields = field + changes[..., None] * columns[ports, None]
        costs = _costs(beam, fields, float(abs(weights).max()))
        costs[(abs(changes) < 1e-9) | ((rests[ports, None] > move) & (costs >= lowest))] = np.inf
        row, option = np.unravel_index(costs.argmin(), costs.shape)
        if not np.isfinite(costs[row, option]):
            continue
        weights[ports[row]], field = options[row, option], fields[row, option]
        rests[ports[row]] = move + random.integers(2, 3 + min(len(weights) // 3, 12))
        if costs[row, option] < lowest:
            best, lowest = weights.copy(), costs[row, option]
    return best


def _costs(beam: Samples, fields: ComplexSingles, strongest: float) -> Reals:
    sizes = np.abs(fields)
    powers = beam.shares(sizes, beam.level(sizes)).clip(-1e6, 1e6)
    for _ in range(_SQUARINGS):
        powers *= powers
    weakness = beam.mask.min_peak_field * strongest / (sizes[..., : beam.beam].max(axis=-1) + 1e-30)
    return np.asarray(powers.sum(axis=-1) ** (0.5**_SQUARINGS) * np.clip(weakness, 1, 1e3) ** 8)
