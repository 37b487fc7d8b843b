"""Anneals words for beams that are rated over the hemisphere.

It is the line's annealing, run in rounds. After each round the word is rated exactly, which shows
where its lobes now are, and the next round watches those directions.
"""

import math
import zlib
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial
from itertools import islice, tee

import numpy as np

from polarray_formats.target import Target

from ...antenna.hemisphere import CO
from ...antenna.threads import one_thread
from ...antenna.values import Complexes, Integers, Reals
from ...switched.beam_rating import BeamRater
from .anneal import AnnealingState, Moves, anneal
from .beam_problem import BeamProblem
from .beam_samples import BeamSamples, Watchlist
from .limits import Limits
from .parallel import StopFlag, run_in_order
from .problem import Found, best_of
from .scorer import ExactScorer
from .search import OnProgress

_ROUNDS, _LAST_ROUNDS, _STAGES = 6, 2, 8
_SMOOTH_ROUNDS = 4
"""The first rounds descend the 16-norm of the sampled powers, and the rest the 32-norm."""
_PENALTY_WEIGHTS = (0.05, 100)
"""Each round starts within these, so that a limit that can't be kept doesn't freeze the run."""
_MOST_REPEATS = 8
_LEAST_GAIN_DB = 0.01


def default_beam_runs(free: int, beams: int) -> int:
    """Returns the runs for each beam: more for a small array, and fewer for a large job."""
    runs = 1 if beams > 16 else 2 if beams > 4 or free > 400 else 4
    return 2 * runs if free <= 16 else runs


def search_beams(
    rater: BeamRater,
    targets: Sequence[Target],
    limits: Limits,
    seed: int,
    runs: int | None,
    on_progress: OnProgress,
) -> Generator[tuple[BeamProblem, Found], None, None]:
    """Yields each target's problem and its best word, as soon as that is known."""
    count = runs or default_beam_runs(len(_free_elements(rater)), len(targets))
    problems, ahead = tee(BeamProblem.of(rater, target, limits) for target in targets)
    tasks = (partial(_run, problem, seed, number) for problem in ahead for number in range(count))
    with one_thread(), closing(run_in_order(tasks)) as finished:
        for done, problem in enumerate(problems):
            found = []
            for one in islice(finished, count):
                found.append(one)
                on_progress((done + len(found) / count) / len(targets))
            yield problem, _best_or_start(problem, best_of(found))


def _best_or_start(problem: BeamProblem, best: Found) -> Found:
    """Returns the best word, unless it gains next to nothing over the one with the least loss."""
    rating = problem.rate(problem.start)
    start, least_gain_db = problem.score(problem.start, rating), _LEAST_GAIN_DB
    if best.within_limits and start.within_limits:
        own = problem.rate(np.array(best.states))
        if own.beam.second_beam:  # no word removes it, and lowering it a little isn't worth gain
            least_gain_db += own.levels.loss_db - rating.levels.loss_db
        return best if start.worst_db - best.worst_db > least_gain_db else start
    return best_of([start, best])


def _free_elements(rater: BeamRater) -> Integers:
    array = rater.array
    return np.flatnonzero((array.feeds != 0) & (np.ptp(array.taken_states, axis=1) > 0))


def _run(problem: BeamProblem, seed: int, number: int, stop: StopFlag) -> Found:
    """Makes one annealing run. Its last rounds start again from its best word so far."""
    rater, array, free = problem.rater, problem.rater.array, _free_elements(problem.rater)
    entropy = [seed, zlib.crc32(str(problem.target).encode()), number]
    seeds = np.random.SeedSequence(entropy).generate_state(_ROUNDS + _LAST_ROUNDS, np.uint64)
    rating = problem.rate(problem.start)
    best, lists = problem.score(problem.start, rating), list(map(Watchlist, rating.patterns))
    jones = np.array([state.jones for state in array.word_format.all_states])
    co = rater.state_fields(problem.target)[len(rater.band) // 2, CO]
    moves = Moves.of_beam(_movers(co, problem.start, free), array.geometry.positions_mm, jones)
    scorer, states, annealing = ExactScorer.of_limits(problem.limits), problem.start, None
    uphill_shares, steps = _schedule(rater, len(free))
    for index, own_seed in enumerate(seeds):
        for watchlist, pattern in zip(lists, rating.patterns, strict=True):
            watchlist.add(pattern, rating.levels.worst_db)
        states = np.array(best.states) if index >= _ROUNDS else states
        coarse, beam = BeamSamples(problem, lists, rating).for_annealing(states)
        coarse = coarse._replace(squarings=4 if index < _SMOOTH_ROUNDS else 5)
        annealing = AnnealingState.of(coarse, states, annealing)
        annealing.penalty_weights[:] = annealing.penalty_weights.clip(*_PENALTY_WEIGHTS)
        shares = uphill_shares[min(index, _ROUNDS - 1)]
        anneal(coarse, moves, scorer, annealing, own_seed, shares, steps, -np.inf, stop, beam)
        if stop[0]:
            break
        states, rating = annealing.states, problem.rate(annealing.best_states)
        best = best_of([best, problem.score(annealing.best_states, rating)])
    return best


def _movers(co: Complexes, start: Integers, free: Integers) -> Integers:
    """Returns the free elements, each repeated in proportion to its chance of being moved.

    An element is moved more often if a change of its state costs the beam little.
    """
    own = co[np.arange(len(co)), start]
    lost = ((own[:, None] - co) * np.exp(-1j * np.angle(own.sum()))).real
    lost[np.arange(len(co)), start] = np.inf
    least = lost.min(axis=1)[free].clip(0)
    chances = np.exp(-(least - least.min()) / (0.3 * abs(own).mean()))
    return np.repeat(free, np.ceil(_MOST_REPEATS * chances).astype(int).clip(1))


def _schedule(rater: BeamRater, free: int) -> tuple[Reals, int]:
    """Returns the share of moves that each stage takes uphill, as (round, stage); and its moves.

    A small array's few good words lie far apart, so it is run hotter. Nulls take more moves, and
    diode ports get fewer, because each is slower.
    """
    bits = free * math.log2(rater.array.word_format.states)
    smallness = max(64 / max(bits, 16), 1)
    shares = np.geomspace(0.02 * smallness**1.5, 0.0003 * smallness**2, _ROUNDS * _STAGES)
    steps = max(min(4 * bits**2, 40_000), 60 * free, 2000)
    steps *= (2 if rater.nulls else 1) / (4 if rater.array.diode_ports else 1)
    return shares.reshape(_ROUNDS, _STAGES), round(steps)
