"""One polarized beam, from its request to its figures."""

from dataclasses import dataclass, replace

import numpy as np

from ....antenna.values import Complexes, decibels
from ..result import Beam, shortfalls
from .aperture import Aperture
from .assess import PER_LOBE, Assessor
from .baseline import genetic_states
from .convex import COLD, WARM, lowest_sidelobes
from .feasible import Feasible
from .layouts import Layout
from .request import Request
from .thinned import ThinnedGrid
from .thinning import thinned_states

METHODS = {"best": thinned_states, "ga": genetic_states}
_GRID_PER_LOBE = 3
_GRATING_LOBE = 0.1


@dataclass(frozen=True)
class Problem:
    layout: Layout
    frequency_ghz: float
    request: Request
    uncorrected: Complexes | None = None
    """For a frame, the weights of the array at rest."""

    def aperture(self, per_lobe: float = PER_LOBE) -> Aperture:
        dipoles = self.layout.dipoles(self.frequency_ghz)
        return Aperture(dipoles, self.layout.grid, self.request.region, per_lobe)


def with_axes_chosen(
    problem: Problem, method: str, random: np.random.Generator, effort: float
) -> Beam:
    """For free weights the axes alternate, unless that has a lobe of its own in view."""
    request = problem.request
    thinned = ThinnedGrid(
        problem.layout,
        problem.aperture(),
        request if request.is_thinned else replace(request, max_off=0),
    )
    states = thinned.checkerboard()
    if request.is_thinned or thinned.peak(states) > _GRATING_LOBE:
        states = METHODS[method](thinned, random, effort)
    layout, weights = thinned.built(states)
    problem = replace(problem, layout=layout)
    if not request.is_thinned:
        return solved(problem, effort=effort)
    return _beam(problem, problem.aperture(), weights, {"off": float(np.mean(weights == 0))})


def solved(problem: Problem, start: Complexes | None = None, effort: float = 1) -> Beam:
    """With free weights. From a `start` that is near, it takes fewer steps and proves no bound."""
    aperture = problem.aperture(_GRID_PER_LOBE if problem.layout.grid else PER_LOBE)
    feasible = Feasible(aperture.dipoles, problem.request)
    stages = [(p, max(round(steps * effort), 1)) for p, steps in (COLD if start is None else WARM)]
    found = lowest_sidelobes(aperture, feasible, start, stages, with_bound=start is None)
    bound = {} if found.bound is None else {"bound_db": float(decibels(found.bound))}
    return _beam(problem, aperture, found.weights, bound)


def _beam(problem: Problem, aperture: Aperture, weights: Complexes, more: dict[str, float]) -> Beam:
    layout, request, assessor = problem.layout, problem.request, Assessor(aperture, problem.request)
    figures = assessor.figures(weights) | more
    if problem.uncorrected is not None:
        figures |= {f"uncorrected_{k}": v for k, v in assessor.figures(problem.uncorrected).items()}
    limits = {} if request.max_sll_db is None else {"sll_db": request.max_sll_db}
    missed = shortfalls(figures, limits)
    if missed and figures.get("bound_db", -np.inf) > limits["sll_db"]:
        missed.append(f"no weights within the loss can go under {figures['bound_db']:.2f} dB")
    return Beam(
        request.name,
        problem.frequency_ghz * 1e9,
        layout.places_mm[layout.element] / 1000,
        layout.axes,
        weights / abs(weights).max(),
        figures,
        limits,
        missed,
        problem=problem,
    )
