"""One run of simulated annealing over words. Numba compiles it.

A move changes one element or two. It is rated on the coarse patterns by the 32-norm of the sidelobe
and cross-polar powers, which is smoother to descend than their maximum. A broken limit multiplies
that cost by a penalty. The temperature adapts to the share of moves that are taken uphill, and each
penalty to the time spent past its limit, so nothing here is tuned for one array. Only a word that
could be the run's best is scored exactly.

Where `coupling` is not None, it supplies the fields: of coupled elements, or of a beam over the
hemisphere. Numba compiles each kind separately.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...antenna.figures import loss_db
from ...antenna.lobes import first_minimum
from ...antenna.polarization import tilt_deg
from ...antenna.values import Complexes, Integers, Reals, Singles
from ...compiled import compiled, inlined
from .coarse_patterns import CoarsePatterns
from .coupling import (
    Coupling,
    restart,
    score_present_word,
    take_move,
    tried_field,
    tried_limits,
    try_move,
)
from .limits import excess, tilt_excess
from .parallel import StopFlag
from .scorer import ExactScorer, score_word
from .simd import (
    BLOCK_LENGTH,
    FAR_START,
    SIMD_WIDTH,
    aligned_zeros,
    any_above,
    broadcast,
    horizontal_max,
    horizontal_sum,
    load,
    maximum,
    store,
)

_QUANTILES = 256
_EXPONENTIAL_QUANTILES = -np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
"""Quantiles of the exponential distribution. Picking one at random decides how far uphill a move
may go, with no logarithm in the inner loop."""
_LEAST_COST = 1e-32
"""The floor on a far sample's share of the cost, which keeps it within single precision."""
_COARSE_ERRORS = (1e-3, 1e-4, 0.02)
"""How far the coarse tilt (degrees), loss (dB) and widening may be from the exact ones."""
_WIDENING_MARGIN = 0.15
"""A word that looks up to this much too wide is still scored exactly, because a shallow first
minimum can hide between the coarse samples."""
_TIME_PAST_LIMIT = 0.35
"""The share of its steps that a run aims to spend past each limit."""
_LOSS_STEEPNESS = 20
"""Makes the penalty on loss steep far from the limit, where a weak beam would look cheap."""
_EVERY_FOURTH_BLOCK = 3 * BLOCK_LENGTH
"""A mask on a row's index, which picks the blocks after which a move may be refused early."""

_SPLITMIX_STEP = np.uint64(0x9E3779B97F4A7C15)

_MOVE_CHOICES = 32
"""The length of each row of the tables in `Moves`. Five random bits pick from it."""
_NEIGHBOUR_DISTANCES = np.repeat([1, 2, 3], [8, 5, 3])
"""How many free elements away a neighbour is, each repeated in proportion to its chance."""
_TURNS_DEG = np.array([0, 0, 0, 0, 2, 4, 6, 9, 12, 15, 18, 22, 25, 45])
"""How far a move turns an element, each way. A turn that is too small goes to the next state."""

RowOffsets = tuple[int, int, int, int]
"""Where a move's rows start in the flat `CoarsePatterns.rows`: the first element's new and old row,
and then the second's."""


class Moves(NamedTuple):
    """The tables from which a random move is drawn."""

    free_elements: Integers
    neighbours: Integers
    """The free elements near each element, as (element, choice)."""
    targets: Integers
    """The states to which a move may take each state, as (state, choice)."""
    singles: int = 2
    """Of 16 moves, this many change one element."""
    swaps: int = 4
    """This many swap the states of two. The rest change two elements."""

    @staticmethod
    def of(free: Integers, elements: int, states_deg: Reals, angle_deg: float) -> Moves:
        """Returns the tables for the `free` elements, whose states point at `states_deg`."""
        neighbours = np.zeros((elements, _MOVE_CHOICES), np.int64)
        offsets = np.concatenate([_NEIGHBOUR_DISTANCES, -_NEIGHBOUR_DISTANCES])
        neighbours[free] = free[(np.arange(len(free))[:, None] + offsets) % len(free)]
        ahead = (states_deg[None, :] - states_deg[:, None]) % 360
        np.fill_diagonal(ahead, np.inf)
        behind = np.where(ahead == np.inf, np.inf, 360 - ahead)
        columns = [np.abs(way - turn).argmin(1) for way in (ahead, behind) for turn in _TURNS_DEG]
        # The opposite state negates the element's field. The mirror image in the wanted
        # polarization negates only its cross-polar part.
        for wanted_deg in (states_deg + 180, 2 * angle_deg - states_deg):
            miss = np.abs((states_deg[None, :] - wanted_deg[:, None] + 180) % 360 - 180)
            np.fill_diagonal(miss, np.inf)
            columns += [miss.argmin(1)] * 2
        return Moves(free, neighbours, np.ascontiguousarray(np.transpose(columns), np.int64))

    @staticmethod
    def of_beam(movers: Integers, places: Reals, jones: Complexes) -> Moves:
        """Returns the tables for elements at any places, with states of these Jones vectors.

        `movers` lists each free element in proportion to its chance of being moved.
        """
        free, choices = np.unique(movers), np.arange(_MOVE_CHOICES)
        apart = np.linalg.norm(places[:, None] - places[free], axis=-1)
        nearest = free[np.argsort(apart.round(6), kind="stable")]
        neighbours = nearest[:, (1 + choices % 8) % len(free)]
        unlike = np.linalg.norm(jones[:, None] - jones, axis=-1).round(9)
        pairs = np.geomspace(1, len(jones) // 2 + 1, _MOVE_CHOICES // 2, endpoint=False).astype(int)
        ranks = np.minimum(2 * pairs[choices // 2] - 1 + choices % 2, len(jones) - 1)
        targets = np.argsort(unlike, kind="stable")[:, ranks]
        neighbours, targets = np.ascontiguousarray(neighbours), np.ascontiguousarray(targets)
        return Moves(movers, neighbours, targets, singles=5, swaps=1)


class AnnealingState(NamedTuple):
    """The arrays that one annealing run changes as it goes."""

    states: Integers
    """The present word."""
    best_states: Integers
    best_score: Reals
    """The best word's excess over the limits, and the higher of its SLL and XPL in dB."""
    field: Singles
    """The present word's field, laid out as a row of the coarse patterns."""
    powers: Singles
    """Working room for the powers of the move that is being rated."""
    uphill_factors: Reals
    """At this temperature, the factor by which the cost may rise for each quantile."""
    penalty_weights: Reals
    """The weights of the penalties on tilt, loss, widening and reflection."""
    temperature_and_level: Reals
    """The temperature, and the `level` of `_anneal_stage`."""

    @staticmethod
    def of(
        coarse: CoarsePatterns, start: Integers, earlier: AnnealingState | None = None
    ) -> AnnealingState:
        """Returns the state of a run from the word `start`. It goes on as hot as `earlier` was."""
        length = coarse.rows.shape[2]
        return AnnealingState(
            start.copy(),
            start.copy(),
            np.full(2, np.inf),
            aligned_zeros(length),
            aligned_zeros(length),
            np.empty(_QUANTILES),
            earlier.penalty_weights if earlier else np.array([1.0, 8.0, 1.0, 4.0]),
            earlier.temperature_and_level if earlier else np.array([0.5 / len(start), 0.05]),
        )


@compiled
def anneal(
    coarse: CoarsePatterns,
    moves: Moves,
    scorer: ExactScorer,
    annealing: AnnealingState,
    seed: np.uint64,
    uphill_shares: Reals,
    steps: int,
    goal_db: float,
    stop: StopFlag,
    coupling: Coupling | None,
) -> None:
    """Makes one run, and leaves its best word and that word's score in `annealing`.

    There is a stage of `steps` moves for each of `uphill_shares`, which is the share of moves that
    the stage should take uphill. The run ends early if `stop` is set, or once a word within the
    limits is at or under `goal_db`.
    """
    if coupling is not None:
        restart(coupling, annealing.states)
    _keep_if_best(annealing, scorer, coupling)
    temperature, level = annealing.temperature_and_level[0], annealing.temperature_and_level[1]
    for stage in range(len(uphill_shares)):
        if stop[0] or (annealing.best_score[0] == 0 and annealing.best_score[1] <= goal_db):
            return
        for draw in range(_QUANTILES):
            annealing.uphill_factors[draw] = math.exp(temperature * _EXPONENTIAL_QUANTILES[draw])
        seed = _splitmix64(seed + _SPLITMIX_STEP)
        share, level = _anneal_stage(
            coarse, moves, scorer, annealing, seed, steps, level, goal_db, coupling
        )
        temperature *= min(max(uphill_shares[stage] / (share + 1e-9), 0.1), 10) ** 0.3
        temperature = min(temperature, 0.5)
        annealing.temperature_and_level[0], annealing.temperature_and_level[1] = temperature, level


@inlined
def _anneal_stage(
    coarse: CoarsePatterns,
    moves: Moves,
    scorer: ExactScorer,
    annealing: AnnealingState,
    counter: np.uint64,
    steps: int,
    level: float,
    goal_db: float,
    coupling: Coupling | None,
) -> tuple[float, float]:
    """Tries `steps` moves at one temperature, and then adapts the penalties' weights.

    `level` is roughly the present word's highest sidelobe or cross-polar power, and scales the cost
    into the range of single precision. Returns the share of the moves that were taken uphill, and
    the `level` for the next stage. `counter` is the state of the random numbers.
    """
    rows, bounds = coarse.rows, scorer.bounds
    states, field, powers = annealing.states, annealing.field, annealing.powers
    elements, count, length = rows.shape
    for at in range(0, length, SIMD_WIDTH):  # summed anew, so that rounding can't build up
        summed = broadcast(0)
        for element in range(elements):
            summed = summed + load(rows, (element * count + states[element]) * length + at)
        store(field, at, summed)
    if coupling is not None:
        restart(coupling, states)
    double_tilt = 2 * math.radians(min(bounds[0] + _COARSE_ERRORS[0], 90))
    tilt_cos, tilt_sin = math.cos(double_tilt), math.sin(double_tilt)
    least_power = 10 ** (-(bounds[1] + _COARSE_ERRORS[1]) / 10)
    tilt_weight = annealing.penalty_weights[0]
    loss_weight = annealing.penalty_weights[1]
    widening_weight = annealing.penalty_weights[2]
    reflection_weight = annealing.penalty_weights[3]
    scale = 1 / level
    squarings = coarse.squarings
    scales, negligible = broadcast(scale), broadcast(np.float32(_root(_LEAST_COST, squarings)))
    cost, best_level = math.inf, 10 ** (annealing.best_score[1] / 10)
    uphill = tilted_steps = lossy_steps = wide_steps = mismatched_steps = last_move_step = 0
    was_tilted = was_lossy = was_wide = was_mismatched = False
    # Each move is drawn a step early, so that the processor overlaps that with rating the last.
    upcoming, next_random = (0, states[0], 0, states[0]), counter
    for step in range(steps):
        (first, new_first, second, new_second), random = upcoming, next_random
        counter += _SPLITMIX_STEP
        next_random = _splitmix64(counter)
        upcoming = _propose_move(moves, states, next_random)
        old_first, old_second = states[np.uint64(first)], states[np.uint64(second)]
        offsets = (
            (first * count + new_first) * length,
            (first * count + old_first) * length,
            (second * count + new_second) * length,
            (second * count + old_second) * length,
        )
        if coupling is None:
            store(powers, 0, _moved_field(field, rows, offsets, 0))
        else:  # in a row's first part, each imaginary part follows its real one
            try_move(coupling, states, (first, new_first, second, new_second))
            real, imaginary = tried_field(coupling, rows, 0, 1)
            store(powers, 0, real)
            store(powers, SIMD_WIDTH, imaginary)
            for at in (0, 2, 4):
                powers[at + 1] = powers[SIMD_WIDTH + at]
        # The first six values are now co and cross at boresight, and co at the beam's peak.
        co, cross = complex(powers[0], powers[1]), complex(powers[2], powers[3])
        co_power = powers[0] * powers[0] + powers[1] * powers[1]
        peak = float(powers[4] * powers[4] + powers[5] * powers[5]) + 1e-9
        tilt = tilt_excess(powers[0], powers[1], powers[2], powers[3], tilt_cos, tilt_sin)
        if coupling is None:
            boresight_power, mismatch = co_power, 0.0
        else:
            tilt, boresight_power, mismatch = tried_limits(
                coupling, tilt, co_power, tilt_cos, tilt_sin
            )
        loss = max(least_power - boresight_power, 0.0)
        penalty = 1 + tilt_weight * tilt + loss_weight * loss * (1 + _LOSS_STEEPNESS * loss)
        if coupling is not None:
            penalty += reflection_weight * mismatch
        limit = cost * annealing.uphill_factors[_bit_field(random, 56, 8)]

        # Three tests can refuse the move, the cheapest first.
        if _any_far_above(coarse, annealing, offsets, limit * peak / penalty, coupling):
            continue
        sums = tops = broadcast(0)
        for at in range(FAR_START // 2, coarse.flanks_start // 2, SIMD_WIDTH):
            tops = maximum(tops, load(powers, at))
            sums = sums + _power(maximum(load(powers, at) * scales, negligible), squarings)
        far_cost = float(horizontal_sum(sums))
        if far_cost > _power(scale * limit * peak / penalty, squarings):
            continue
        for at in range(coarse.flanks_start, length, BLOCK_LENGTH):
            store(
                powers,
                (at - coarse.flanks_start) // 2,
                _moved_power(field, rows, offsets, at, coupling),
            )
        widening, near_level, near_cost = _rate_flanks(coarse, powers, scale)
        too_wide = max(widening - bounds[2], 0.0)
        penalty += widening_weight * too_wide
        new_cost = _root(far_cost + near_cost, squarings) * penalty / (scale * peak)
        if new_cost > limit:
            continue

        # The move is taken.
        uphill += new_cost > cost * 1.00001
        cost, level = new_cost, max(float(horizontal_max(tops)), near_level, 1e-9)
        states[second], states[first] = new_second, new_first
        upcoming = _propose_move(moves, states, next_random)
        if coupling is None:
            for at in range(0, length, SIMD_WIDTH):
                store(field, at, _moved_field(field, rows, offsets, at))
        else:
            take_move(coupling, first, second)
        steps_held, last_move_step = step - last_move_step, step
        tilted_steps, lossy_steps = (
            tilted_steps + was_tilted * steps_held,
            lossy_steps + was_lossy * steps_held,
        )
        wide_steps += was_wide * steps_held
        mismatched_steps += was_mismatched * steps_held
        was_tilted, was_lossy, was_wide = tilt > 0, loss > 0, too_wide > 0
        was_mismatched = mismatch > 0
        if annealing.best_score[0] == 0:
            is_within = not (
                was_tilted or was_lossy or was_mismatched or too_wide > _WIDENING_MARGIN
            )
            promising = is_within and level <= best_level * peak
        else:
            least_tilt_deg = float(abs(tilt_deg(co, cross))) - _COARSE_ERRORS[0]
            least_loss_db = loss_db(float(boresight_power), 1.0) - _COARSE_ERRORS[1]
            promising = (
                excess(least_tilt_deg, least_loss_db, widening - _COARSE_ERRORS[2], bounds)
                <= annealing.best_score[0]
            )
        if promising:
            _keep_if_best(annealing, scorer, coupling)
            best_level = 10 ** (annealing.best_score[1] / 10)
            if annealing.best_score[0] == 0 and annealing.best_score[1] <= goal_db:
                break
    steps_held = steps - last_move_step
    times = (
        tilted_steps + was_tilted * steps_held,
        lossy_steps + was_lossy * steps_held,
        wide_steps + was_wide * steps_held,
        mismatched_steps + was_mismatched * steps_held,
    )
    for which in range(len(times)):
        annealing.penalty_weights[which] *= math.exp(times[which] / steps - _TIME_PAST_LIMIT)
    return uphill / steps, level


@inlined
def _keep_if_best(
    annealing: AnnealingState, scorer: ExactScorer, coupling: Coupling | None
) -> None:
    """Scores the present word exactly, and keeps it if it is the run's best so far.

    A word is better if it is nearer to the limits, or as near and lower in level.
    """
    if coupling is None:
        new_excess, new_db = score_word(scorer, annealing.states)
    else:
        new_excess, new_db = score_present_word(coupling, scorer, annealing.states)
    gain = annealing.best_score[0] - new_excess
    if gain > 1e-6 or new_excess == 0 < gain or (gain >= 0 and new_db < annealing.best_score[1]):
        annealing.best_score[0], annealing.best_score[1] = new_excess, new_db
        for element in range(len(annealing.states)):
            annealing.best_states[element] = annealing.states[element]


@inlined
def _rate_flanks(coarse: CoarsePatterns, powers: Singles, scale: float) -> tuple[float, ...]:
    """Returns the widening, and the highest power and the summed cost beyond the first minima."""
    lobes = coarse.flank_lobes
    sides, samples = lobes.shape
    widening = highest = cost = 0.0
    for side in range(sides):
        flank = powers[side * samples :]
        i = first_minimum(flank, 0, samples - 1, 0.0, 0.0, math.inf)
        widening += lobes[side, i] / sides
        if 0 < i < samples - 1:
            shift = (flank[i - 1] - flank[i + 1]) / (flank[i - 1] + flank[i + 1] - 2 * flank[i])
            widening += shift * (lobes[side, i + 1] - lobes[side, i - 1]) / (4 * sides)
        for j in range(i + 1, samples):
            highest = max(highest, flank[j])
            cost += _power(flank[j] * scale, coarse.squarings)
    return widening, highest, cost * coarse.flank_weight


@inlined
def _any_far_above(
    coarse: CoarsePatterns,
    annealing: AnnealingState,
    offsets: RowOffsets,
    ceiling: float,
    coupling: Coupling | None,
) -> bool:
    """Returns whether a move lifts any far sample's power above the ceiling, as most moves do.

    If it lifts none, the powers of all far samples are left in `annealing.powers`.
    """
    ceilings, tops = broadcast(ceiling), broadcast(0)
    for at in range(FAR_START, coarse.flanks_start, BLOCK_LENGTH):
        power = _moved_power(annealing.field, coarse.rows, offsets, at, coupling)
        store(annealing.powers, at >> 1, power)
        tops = maximum(tops, power)
        if at & _EVERY_FOURTH_BLOCK == _EVERY_FOURTH_BLOCK and any_above(tops, ceilings):
            return True
    return bool(any_above(tops, ceilings))


@inlined
def _moved_power(
    field: Singles, rows: Singles, offsets: RowOffsets, at: int, coupling: Coupling | None
) -> Any:
    """Returns the powers after a move, for the block of samples at the index `at`."""
    if coupling is None:
        real = _moved_field(field, rows, offsets, at)
        imaginary = _moved_field(field, rows, offsets, at + SIMD_WIDTH)
    else:
        real, imaginary = tried_field(coupling, rows, at, at + SIMD_WIDTH)
    return real * real + imaginary * imaginary


@inlined
def _moved_field(field: Singles, rows: Singles, offsets: RowOffsets, at: int) -> Any:
    """Returns one SIMD vector of the field after a move, from the index `at` on."""
    a, b, c, d = offsets
    first, second = load(rows, a + at) - load(rows, b + at), load(rows, c + at) - load(rows, d + at)
    return load(field, at) + (first + second)


@inlined
def _power(x: Any, squarings: int) -> Any:
    """Returns a number or a SIMD vector, squared so many times."""
    if squarings == 5:  # a line's own, as straight code
        x = x * x * (x * x)
        x = x * x * (x * x)
        return x * x
    for _ in range(squarings):
        x = x * x
    return x


@inlined
def _root(x: float, squarings: int) -> float:
    for _ in range(squarings):
        x = math.sqrt(x)
    return x


@inlined
def _propose_move(moves: Moves, states: Integers, random: np.uint64) -> tuple[int, int, int, int]:
    """Returns a random move: an element and its new state, and then a second such pair.

    It uses the low 50 random bits.
    """
    free, count, u = moves.free_elements, np.uint64(len(moves.free_elements)), np.uint64
    first = free[_bit_field(random, 0, 16) * count >> u(16)]
    anywhere = free[_bit_field(random, 16, 16) * count >> u(16)]
    nearby = moves.neighbours[u(first), _bit_field(random, 16, 5)]
    second = _select(_bit_field(random, 32, 4) < u(6), nearby, anywhere)
    old_first, old_second = states[u(first)], states[u(second)]
    new_first = moves.targets[u(old_first), _bit_field(random, 36, 5)]
    new_second = moves.targets[u(old_second), _bit_field(random, 41, 5)]
    kind = _bit_field(random, 46, 4)
    swap = (kind >= u(16 - moves.swaps)) & (old_first != old_second)
    single = (kind < u(moves.singles)) | (first == second)
    new_second = _select(single, old_second, _select(swap, old_first, new_second))
    return first, _select(swap, old_second, new_first), second, new_second


@inlined
def _splitmix64(counter: np.uint64) -> np.uint64:
    """Returns 64 random bits for a counter that rises by `_SPLITMIX_STEP`.

    It is the generator SplitMix64 (Steele, Lea and Flood, 2014).
    """
    z = (counter ^ counter >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)


@inlined
def _bit_field(random: np.uint64, first: int, count: int) -> np.uint64:
    return random >> np.uint64(first) & np.uint64((1 << count) - 1)


@inlined
def _select(condition: bool | np.bool_, if_so: int, otherwise: int) -> int:
    """Returns one of two values without a branch, which the processor could not predict."""
    return otherwise ^ (if_so ^ otherwise) & -int(condition)
