"""Solves one polarized beam: finds its weights, and takes their figures."""

from dataclasses import replace

import numpy as np

from ....antenna.sidelobes import SidelobeFinder
from ....antenna.values import Complexes, decibels
from ..polarized_problem import SAMPLES_PER_LOBE, PolarizedProblem
from ..result import Beam, find_shortfalls
from .convex import COLD_STAGES, WARM_STAGES, FeasibleWeights, lowest_sidelobes
from .evaluation import BeamEvaluator
from .thinning import ThinnedGrid, genetic_states, tabu_states

METHODS = {"best": tabu_states, "ga": genetic_states}
_CHECKED_PER_RADIAN = 64
_GRID_PER_LOBE = 3
_GRATING_LOBE_POWER = 0.1
"""A checkerboard's sidelobe above this share of the beam's power counts as a grating lobe."""


def solve_with_chosen_axes(
    problem: PolarizedProblem, method: str, random: np.random.Generator, effort: float
) -> Beam:
    """Returns the beam from a grid in which each element uses only its x or its y dipole.

    For thinned weights, `method` chooses the axes and the elements that are off. For free weights
    the axes alternate, unless that puts a grating lobe in view, in which case `method` chooses
    them.
    """
    goal = problem.goal
    thinned = ThinnedGrid(
        problem if goal.is_thinned else replace(problem, goal=replace(goal, max_off=0))
    )
    states = thinned.checkerboard()
    if goal.is_thinned or thinned.peak_sidelobe(states) > _GRATING_LOBE_POWER:
        states = METHODS[method](thinned, random, effort)
    ports, weights = thinned.chosen_ports(states)
    problem = replace(problem, ports=ports)
    if not goal.is_thinned:
        return solve_free_weights(problem, effort=effort)
    return _make_beam(
        problem, problem.sidelobe_finder(), weights, {"off": float(np.mean(weights == 0))}
    )


def solve_free_weights(
    problem: PolarizedProblem, start: Complexes | None = None, effort: float = 1
) -> Beam:
    """Returns the beam with the lowest peak sidelobe, for ports that may have any weights.

    From a `start` that is near the optimum, it takes fewer steps and proves no bound.
    """
    finder = problem.sidelobe_finder(
        _GRID_PER_LOBE if problem.ports.geometry.grid else SAMPLES_PER_LOBE
    )
    feasible = FeasibleWeights(problem)
    stages = [
        (p, max(round(steps * effort), 1))
        for p, steps in (COLD_STAGES if start is None else WARM_STAGES)
    ]
    found = lowest_sidelobes(finder, feasible, start, stages, with_bound=start is None)
    bound = {} if found.bound is None else {"bound_db": float(decibels(found.bound))}
    return _make_beam(problem, finder, found.weights, bound)


def _make_beam(
    problem: PolarizedProblem,
    finder: SidelobeFinder,
    weights: Complexes,
    extra_figures: dict[str, float],
) -> Beam:
    # The search raises any top that its own lattice misses, so a finer one judges a small array.
    if (per_lobe := min(_CHECKED_PER_RADIAN * finder.lobe, 12)) > SAMPLES_PER_LOBE:
        finder = problem.sidelobe_finder(per_lobe)
    goal, evaluator = problem.goal, BeamEvaluator(finder, problem.goal)
    figures = evaluator.figures(weights) | extra_figures
    if problem.uncorrected is not None:
        figures |= {
            f"uncorrected_{k}": v for k, v in evaluator.figures(problem.uncorrected).items()
        }
    limits = {} if goal.max_sll_db is None else {"sll_db": goal.max_sll_db}
    missed = find_shortfalls(figures, limits)
    if missed and figures.get("bound_db", -np.inf) > limits["sll_db"]:
        missed.append(f"no weights within the loss can go under {figures['bound_db']:.2f} dB")
    return Beam.of(problem, weights / abs(weights).max(), figures, limits, missed)
