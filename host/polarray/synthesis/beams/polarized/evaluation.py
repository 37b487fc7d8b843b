"""Takes a polarized beam's figures: as designed, under feed errors, and across a band."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....antenna.beam_cuts import beam_cuts, cut_figures
from ....antenna.directions import apart_deg
from ....antenna.feed_errors import FeedErrors
from ....antenna.field_sum import response
from ....antenna.figures import taper_loss_db
from ....antenna.polarization import is_circular, polarization_figures
from ....antenna.sidelobes import SidelobeFinder, inner_lobes, sidelobes, top_directions
from ....antenna.values import Complexes, decibels, rounded
from ..polarized_problem import SAMPLES_PER_LOBE, SLL_FIGURE_NAMES, PolarizedGoal, PolarizedProblem

CUT_PER_LOBE = 24
_PERCENTILES = {"p5": 5, "median": 50, "p95": 95}


@dataclass
class BeamEvaluator:
    """The means to take one polarized beam's figures, for any weights.

    Levels are of total power, relative to that in the beam's own direction.
    """

    finder: SidelobeFinder
    goal: PolarizedGoal
    cut_per_lobe: float = CUT_PER_LOBE
    max_tops: int = 1000
    """The most sidelobes whose true tops are looked for."""

    def __post_init__(self) -> None:
        region = self.finder.region
        self.cuts = beam_cuts(self.finder, self.cut_per_lobe)
        self._response = response(self.finder.ports, region.theta_deg, region.phi_deg)

    def figures(self, weights: Complexes) -> dict[str, float]:
        """Returns the figures of these weights by name, as docs/polarized.md defines them."""
        field = self._response @ weights
        power = float(np.vdot(field, field).real) + 1e-300
        cuts_power, widths = cut_figures(self.finder, self.cuts, weights)
        outer = sidelobes(self.finder, weights, 0.3, self.max_tops)[1].max(initial=0)
        levels = {
            "peak_sll_db": inner_lobes(self.finder, weights, outer)[1].max(initial=outer),
            "region_sll_db": outer,
            "cuts_sll_db": cuts_power,
        }
        figures = {name: float(decibels(level / power)) for name, level in levels.items()}

        (top,) = top_directions(self.finder, weights, self.finder.region.beam[None])
        on_top = self.finder.powers(weights, np.array([top, self.finder.region.beam])) + 1e-30
        return {
            "sll_db": figures[SLL_FIGURE_NAMES[self.goal.figure]],
            **figures,
            **polarization_figures(field, self.goal.polarization),
            "loss_db": taper_loss_db(self._response, weights),
            "squint_deg": apart_deg(top, self.goal.region.beam),
            "squint_db": float(decibels(on_top[0] / on_top[1])),
            **widths,
        }

    def disturbed_figures(self, weights: Complexes) -> dict[str, float]:
        """Returns the `figures` under feed errors or at another frequency.

        If the wanted polarization is circular, the tilt is then mere chance, and is left out.
        """
        figures = self.figures(weights)
        if is_circular(self.goal.polarization):
            del figures["tilt_deg"]
        return figures

    def spread(self, weights: Complexes, errors: FeedErrors) -> dict[str, dict[str, float]]:
        """Returns each figure's percentiles under random feed errors.

        The errors come from `errors.seed`, so every beam meets the same ones.
        """
        random, trials = np.random.default_rng(errors.seed), []
        quick = replace(self, cut_per_lobe=self.cut_per_lobe / 2, max_tops=20)
        for _ in range(errors.trials):
            factors = errors.factors(*random.normal(size=(2, len(weights))))
            trials.append(quick.disturbed_figures(weights * factors))
        return {
            name: rounded(
                {
                    key: np.percentile([trial[name] for trial in trials if name in trial], percent)
                    for key, percent in _PERCENTILES.items()
                }
            )
            for name in trials[0]
        }


def band_figures(
    problem: PolarizedProblem, weights: Complexes, frequency_ghz: float
) -> dict[str, Any]:
    """Returns the frequency and the figures of the same weights at another frequency.

    The weights stay fixed, as a phase shifter's do, so the beam squints. The figures are taken
    round its new direction.
    """
    ports, region = problem.ports.retuned(frequency_ghz), problem.goal.region
    ratio, grid = problem.ports.frequency_ghz / frequency_ghz, ports.geometry.grid
    finder = SidelobeFinder(ports, region, 0.25)
    start = region.lifted(*ratio * (region.frame[:2] @ region.beam)) if grid else region.beam
    (top,) = top_directions(finder, weights, start[None])
    moved = region.moved(top, ratio) if ratio != 1 else region
    evaluator = BeamEvaluator(SidelobeFinder(ports, moved, SAMPLES_PER_LOBE), problem.goal)
    return {
        "frequency_hz": frequency_ghz * 1e9,
        "figures": rounded(evaluator.disturbed_figures(weights)),
    }
