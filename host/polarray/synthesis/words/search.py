"""Finds the best states for each angle, from element patterns that are given as plain arrays."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import chain, islice

import numpy as np

from polarray_formats.errors import InputError, hint, quoted
from polarray_formats.numbers import checked_degrees

from ...antenna.values import Reals
from .anneal import AnnealingState, Moves, anneal
from .coarse_patterns import coarse_patterns
from .genetic import DEFAULT_RUNS, genetic_runs
from .limits import Limits
from .parallel import StopFlag, run_in_order
from .patterns import Patterns
from .problem import Found, WordProblem, best_of, run_seed
from .proof import check_provable, prove_best

METHODS = ("anneal", "bga")
MAX_RUNS = 100_000

OnProgress = Callable[[float], object]
"""A function that is given the share of the work that is done, from 0 to 1."""


def search(
    patterns: Patterns | Sequence[Patterns],
    angles_deg: Iterable[float],
    limits: Limits | None = None,
    *,
    seed: int = 0,
    method: str = "anneal",
    runs: int | None = None,
    prove: bool = False,
    on_progress: OnProgress = lambda share: None,
) -> Generator[Found, None, None]:
    """Finds the states with the lowest max(SLL, XPL) within the limits, for each angle.

    Args:
        patterns: Each element's field in each state. A sequence of them stands for the frequencies
            of a band, over which each figure counts at its worst.
        angles_deg: The wanted polarization angles.
        limits: The limits on tilt, loss and widening. The default is `Limits()`.
        seed: The seed of the random numbers, 0 or more.
        method: `"anneal"` for simulated annealing, or `"bga"` for the paper's genetic algorithm.
        runs: The number of independent runs for each angle, from 1 to 100,000. The default follows
            the array's size, and is 4 for `"bga"`.
        prove: Whether to go on by branch and bound until the best of all words is known.
        on_progress: Is called with the share of the work that is done, from 0 to 1.

    Returns:
        A generator that yields a `Found` for each angle in turn, as soon as it is known. Where no
        word within the limits is found, it is the nearest: check `Found.within_limits`. Closing the
        generator stops the search.

    Raises:
        InputError: An argument is out of range, no element's pattern depends on its state, or the
            patterns are too large for the search or the proof.
    """
    angles = [checked_degrees(angle_deg) for angle_deg in angles_deg]
    problem = WordProblem(patterns, limits or Limits())
    check_search(problem.states, len(problem.free_elements), seed, method, runs, prove)
    check_without_ports(problem.limits)
    return search_problem(problem, angles, seed, method, runs, prove, on_progress)


def check_without_ports(limits: Limits) -> None:
    """Raises `InputError` for a limit that element patterns alone can't be held to."""
    if limits.max_reflection_db is not None:
        raise InputError(
            "a limit on reflection needs an antenna with a port at each diode.",
            "Use `optimize` with [ports] in the profile, or with the element ring-slot.",
        )


def search_problem(
    problem: WordProblem,
    angles: Sequence[float],
    seed: int,
    method: str,
    runs: int | None,
    prove: bool,
    on_progress: OnProgress,
) -> Generator[Found, None, None]:
    """Does what `search` does, with options that `check_search` has passed."""
    count = runs or (DEFAULT_RUNS if method == "bga" else default_runs(problem))
    search_share = 0.02 if prove else 1  # of an angle's time; a proof takes the rest

    def results() -> Generator[Found, None, None]:
        runs_of = genetic_runs if method == "bga" else annealing_runs
        tasks = chain.from_iterable(runs_of(problem.for_angle(a), a, seed, count) for a in angles)
        with closing(run_in_order(tasks)) as finished:
            for done, angle_deg in enumerate(angles):

                def show(share: float, done: int = done) -> None:
                    on_progress((done + share) / len(angles))

                found = []
                for one in islice(finished, count):
                    found.append(one)
                    show(search_share * len(found) / count)
                best = best_of(found)
                if prove:
                    best = prove_best(
                        problem,
                        angle_deg,
                        best,
                        lambda s: show(search_share + (1 - search_share) * s),
                    )
                yield best

    return results()


def check_search(
    states: int, free: int, seed: int, method: str, runs: int | None, prove: bool
) -> None:
    """Raises `InputError` for options that `search` can't take.

    `free` is the number of elements that are neither dead nor stuck.
    """
    if method not in METHODS:
        raise InputError(f"there is no method {quoted(method)}.", hint(method, METHODS))
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}.")
    if runs is not None and not 1 <= runs <= MAX_RUNS:
        raise InputError(f"the runs must be from 1 to {MAX_RUNS:,}, not {runs}.")
    check_free(free)
    if prove:
        check_provable(states, free)


def check_free(free: int) -> None:
    if not free:
        raise InputError("no element is free to turn: all are dead or stuck.")


def default_runs(problem: WordProblem) -> int:
    """Returns the number of annealing runs for an angle, if the user gives none.

    Up to some 32 elements one word stands out, and many runs find it best. Beyond that, a few long
    runs do better.
    """
    free = len(problem.free_elements)
    runs = 2 * round(min(max(16, 1.5 * free), max(4, 48 * (32 / free) ** 1.6)) / 2)
    return min(runs, problem.most_default_runs)


def annealing_schedule(problem: WordProblem) -> tuple[Reals, int]:
    """Returns the share of moves that each stage of a run takes uphill, and a stage's moves."""
    size = max(len(problem.free_elements), 8) / 16
    uphill_shares = np.geomspace(0.04 / max(size, 1) ** 0.3, 0.004, round(32 * max(size, 1) ** 0.6))
    steps = round(300_000 * size**1.35 * max(problem.states / 16, 1) ** 0.5 / len(uphill_shares))
    return uphill_shares, steps


def annealing_runs(
    problem: WordProblem, angle_deg: float, seed: int, runs: int, goal_db: float = -math.inf
) -> Iterator[Callable[[StopFlag], Found]]:
    """Returns a task for each run, for `run_in_order`.

    A run ends early once it has a word within the limits that is at or under `goal_db`.
    """
    starts = problem.lowest_loss_words(angle_deg)
    coarse = coarse_patterns(problem, angle_deg, starts[0])
    moves = Moves.of(problem.free_elements, problem.elements, problem.states_deg, angle_deg)
    uphill_shares, steps = annealing_schedule(problem)

    def run_once(number: int, stop: StopFlag) -> Found:
        annealing = AnnealingState.of(coarse, starts[number % len(starts)])
        scorer = problem.scorer(angle_deg)
        random_seed = run_seed(seed, angle_deg, number).generate_state(1, np.uint64)[0]
        anneal(
            coarse,
            moves,
            scorer,
            annealing,
            random_seed,
            uphill_shares,
            steps,
            goal_db,
            stop,
            problem.new_coupling(),
        )
        return Found(
            tuple(annealing.best_states.tolist()),
            float(annealing.best_score[1]),
            float(annealing.best_score[0]),
        )

    return (partial(run_once, number) for number in range(runs))
