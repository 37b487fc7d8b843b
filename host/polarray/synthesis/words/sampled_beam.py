"""What annealing asks of a beam that is sampled over the hemisphere. Numba compiles it.

A row of samples is laid out as that of `CoarsePatterns`, with no flanks. After its far samples come
the *probes*: for each frequency, the co- and cross-polar fields in the wanted direction, and then
both fields in each null.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...antenna.figures import level_db, loss_db
from ...antenna.polarization import tilt_deg
from ...antenna.values import Integers, Singles
from ...compiled import by_first_argument, inlined
from . import loads
from .limits import PURITY_UNIT_DB, excess, tilt_excess
from .loads import Loads
from .scorer import ExactScorer
from .simd import (
    BLOCK_LENGTH,
    FAR_START,
    SIMD_WIDTH,
    aligned_zeros,
    broadcast,
    horizontal_max,
    load,
    load_block,
    maximum,
    multiply_add,
    sample_of,
    store,
    store_block,
)

Move = tuple[int, int, int, int]


class Uncoupled(NamedTuple):
    """The field of elements that each radiate their path's factor times their state's pattern.

    Elements share their patterns, so this takes far less memory than a row for each in each state.
    """

    paths: Singles
    """As (element, sample)."""
    patterns: Singles
    """As (pattern, sample)."""
    pattern_of: Integers
    """Each pattern's index, as (element, state)."""
    probes_start: int
    field: Singles
    offsets: Integers
    """For each element of the tried move: where its path, its new and its old pattern start."""
    head: Singles
    """The first values of a row of `CoarsePatterns`, after the tried move."""

    @staticmethod
    def of(paths: Singles, patterns: Singles, pattern_of: Integers, start: int) -> "Uncoupled":
        room = aligned_zeros(paths.shape[1]), np.zeros(6, np.int64), aligned_zeros(BLOCK_LENGTH)
        return Uncoupled(paths, patterns, pattern_of, start, *room)


@inlined
def _sum_field(own: Uncoupled, states: Integers) -> None:
    length = len(own.field)
    for at in range(0, length, SIMD_WIDTH):
        store(own.field, at, broadcast(0))
    for element in range(len(states)):
        path, pattern = element * length, own.pattern_of[element, states[element]] * length
        for at in range(FAR_START, length, BLOCK_LENGTH):
            parts = load_block(own.paths, path + at), load_block(own.patterns, pattern + at)
            store_block(own.field, at, multiply_add(load_block(own.field, at), parts[0], parts[1]))


@inlined
def _moved_block(own: Uncoupled, at: int) -> tuple[Any, Any]:
    sums, offsets = load_block(own.field, at), own.offsets
    for first in range(0, 6, 3):
        new = load_block(own.patterns, offsets[first + 1] + at)
        old = load_block(own.patterns, offsets[first + 2] + at)
        path = load_block(own.paths, offsets[first] + at)
        sums = multiply_add(sums, path, (new[0] - old[0], new[1] - old[1]))
    return sums


@inlined
def _try_uncoupled(own: Uncoupled, states: Integers, move: Move) -> None:
    length, u, head = len(own.field), np.uint64, own.head
    for first, element, state in ((0, move[0], move[1]), (3, move[2], move[3])):
        own.offsets[u(first)] = element * length
        own.offsets[u(first + 1)] = own.pattern_of[u(element), u(state)] * length
        own.offsets[u(first + 2)] = own.pattern_of[u(element), u(states[u(element)])] * length
    store_block(head, 0, _moved_block(own, own.probes_start))
    co_re, cross_re, co_im, cross_im = head[0], head[1], head[SIMD_WIDTH], head[SIMD_WIDTH + 1]
    head[1], head[2], head[3], head[4], head[5] = co_im, cross_re, cross_im, co_re, co_im


@inlined
def _take_uncoupled(own: Uncoupled, first: int, second: int) -> None:
    for at in range(FAR_START, len(own.field), BLOCK_LENGTH):
        store_block(own.field, at, _moved_block(own, at))


@inlined
def _uncoupled_field(own: Uncoupled, rows: Singles, real: int, imaginary: int) -> tuple[Any, Any]:
    if real < FAR_START:
        return load(own.head, real), load(own.head, imaginary)
    return _moved_block(own, real)


@inlined
def _no_reflection(own: Uncoupled) -> float:
    return 0.0


_restart = by_first_argument({Uncoupled: _sum_field, Loads: loads.restart})
_try_move = by_first_argument({Uncoupled: _try_uncoupled, Loads: loads.try_move})
_take_move = by_first_argument({Uncoupled: _take_uncoupled, Loads: loads.take_move})
_tried_field = by_first_argument({Uncoupled: _uncoupled_field, Loads: loads.tried_field})
_reflection_excess = by_first_argument({Uncoupled: _no_reflection, Loads: loads.reflection_excess})


class SampledBeam(NamedTuple):
    """One run's fields at the samples, and the limits that only a beam has."""

    fields: Uncoupled | Loads
    probes_start: int
    """The index in a row at which the far samples end."""
    frequencies: int
    nulls: int
    max_cross: float
    """The limit on the cross- over the co-polar field, in the wanted direction."""
    max_null: float
    """The limit on a null's field over the beam's."""
    probes: Singles
    """Room for the probes."""


@inlined
def restart(beam: SampledBeam, states: Integers) -> None:
    _restart(beam.fields, states)


@inlined
def try_move(beam: SampledBeam, states: Integers, move: Move) -> None:
    _try_move(beam.fields, states, move)


@inlined
def take_move(beam: SampledBeam, first: int, second: int) -> None:
    _take_move(beam.fields, first, second)


@inlined
def tried_field(beam: SampledBeam, rows: Singles, real: int, imaginary: int) -> Any:
    return _tried_field(beam.fields, rows, real, imaginary)


@inlined
def _fill_probes(beam: SampledBeam) -> None:
    for at in range(0, len(beam.probes), BLOCK_LENGTH):
        start = beam.probes_start + at
        store_block(beam.probes, at, tried_field(beam, beam.probes, start, start + SIMD_WIDTH))


@inlined
def _power(probes: Singles, number: int) -> float:
    field = sample_of(probes, number)
    return float(field.real * field.real + field.imag * field.imag)


@inlined
def tried_limits(
    beam: SampledBeam, tilt: float, power: float, tilt_cos: float, tilt_sin: float
) -> tuple[float, float, float]:
    """Returns the excess in polarization, the beam's power, and the excess in nulls and reflection.

    Each is the worst at any frequency.
    """
    _fill_probes(beam)
    probes, each, leak = beam.probes, 2 + 2 * beam.nulls, 0.0
    for first in range(0, beam.frequencies * each, each):
        co, cross = sample_of(probes, first), sample_of(probes, first + 1)
        own_power = _power(probes, first)
        size, power = math.sqrt(own_power), min(power, own_power)
        impurity = math.sqrt(_power(probes, first + 1)) - beam.max_cross * size
        own_tilt = tilt_excess(co.real, co.imag, cross.real, cross.imag, tilt_cos, tilt_sin)
        tilt = max(tilt, own_tilt, 2 * impurity)
        for null in range(first + 2, first + each, 2):
            field = math.sqrt(_power(probes, null) + _power(probes, null + 1))
            leak += max(field - beam.max_null * size, 0.0)
    return tilt, power, leak + _reflection_excess(beam.fields)


@inlined
def score_present_word(
    beam: SampledBeam, scorer: ExactScorer, states: Integers
) -> tuple[float, float]:
    """Returns the present word's excess over the limits, and the level of its highest sample."""
    try_move(beam, states, (0, states[0], 0, states[0]))
    _fill_probes(beam)
    probes, each, worst = beam.probes, 2 + 2 * beam.nulls, 0.0
    for first in range(0, beam.frequencies * each, each):
        power = _power(probes, first) + 1e-20
        own_tilt_deg = float(tilt_deg(sample_of(probes, first), sample_of(probes, first + 1)))
        over_db = max(level_db(_power(probes, first + 1), power * beam.max_cross**2), 0.0)
        for null in range(first + 2, first + each, 2):
            leaked = _power(probes, null) + _power(probes, null + 1)
            over_db += max(level_db(leaked, power * beam.max_null**2), 0.0)
        own = excess(own_tilt_deg, loss_db(power, 1.0), 0.0, scorer.bounds)
        worst = max(worst, own + over_db / PURITY_UNIT_DB)
    tops = broadcast(0)
    for at in range(FAR_START, beam.probes_start, BLOCK_LENGTH):
        real, imaginary = tried_field(beam, probes, at, at + SIMD_WIDTH)
        tops = maximum(tops, real * real + imaginary * imaginary)
    highest_db = level_db(float(horizontal_max(tops)), _power(probes, 0) + 1e-20)
    return worst + 20 * _reflection_excess(beam.fields), highest_db
