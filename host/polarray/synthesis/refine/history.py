"""A refinement's solves so far, the best of them for each angle, and the result of `refine`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from polarray_formats.display import displayed

from ...antenna.cut import Cut
from ...antenna.field_sum import FieldSum
from ...antenna.figures import (
    LOSS,
    SLL,
    TILT,
    WIDENING,
    XPL,
    Figures,
    ideal_field,
    loss_db,
)
from ...antenna.polarization import ludwig3
from ...antenna.values import Complexes, Reals
from ...solvers.coupling import Coupling, Prediction
from ...solvers.refinement_folder import SolveRequest
from ...solvers.solve import Solve
from ...switched.array import AntennaArray
from ..words.design import Design, Result
from ..words.limits import Limits, excess


class Rank(NamedTuple):
    """A solve's score at one angle. Ranks compare as tuples, and the lower is the better."""

    excess: float
    """How far the word is past the limits, as `limits.excess` gives it."""
    worst_db: float


class SolveHistory:
    """The solves of a refinement, their figures at any angle, and the coupling that they show.

    `requests` and `solves` are parallel lists. `aligned` takes a polarization angle, and returns
    each element's co-polar boresight field with all elements turned to it. That sets the reference
    of loss. Without `aligned`, those fields are predicted from the solves.
    """

    def __init__(
        self,
        array: AntennaArray,
        limits: Limits,
        aligned: Callable[[float], Complexes | float] | None = None,
    ) -> None:
        self.array, self.limits, self._aligned = array, limits, aligned
        self.uncoupled_reference = ideal_field(array.feeds)
        """The boresight field that counts as no loss, for ideal elements without coupling."""
        self.requests: list[SolveRequest] = []
        self.solves: list[Solve] = []
        self.cut = Cut(array.changed(element="patch").ports())
        self.wavelengths = self.cut.ports.wavelengths
        self._coupling = Coupling(self.wavelengths)

        self._fields: list[Complexes] = []
        self._references: dict[float, float] = {}
        self._ranks: dict[float, list[Rank]] = {}

    def add(self, solved: Mapping[SolveRequest, Solve]) -> None:
        """Adds solves, fits the coupling again, and renews `prediction`."""
        self.requests += solved
        self.solves += solved.values()
        self._fields += map(self.field, solved.values())
        self._coupling.learn(list(solved.values()))
        self.prediction = Prediction(self.wavelengths, self.solves, self._coupling)
        self._ranks.clear()
        if not self._aligned:
            self._references.clear()

    def field(self, solve: Solve) -> Complexes:
        """Returns the array's F_theta and F_phi along the cut, with a solve's element patterns."""
        ports = replace(self.cut.ports, pattern=solve)
        return FieldSum(ports, self.cut.field_sum.directions).fields()

    def reference_field(self, angle_deg: float) -> float:
        """Returns the co-polar field at boresight that counts as no loss at this angle."""
        if angle_deg not in self._references:
            aligned = (self._aligned or self.prediction.aligned)(angle_deg)
            self._references[angle_deg] = ideal_field(aligned * self.array.feeds)
        return self._references[angle_deg]

    def figures(self, solve: Solve, angle_deg: float) -> Figures:
        """Returns the figures of a real or predicted solve, for a wanted polarization angle."""
        return self.cut.pattern_of(
            self.field(solve), angle_deg, self.reference_field(angle_deg)
        ).figures

    def ranks(self, angle_deg: float) -> list[Rank]:
        """Returns each solve's rank at this angle."""
        if angle_deg not in self._ranks:
            f_theta, f_phi = np.swapaxes(self._fields, 0, 1)
            rows = self.cut.figure_rows(
                *ludwig3(f_theta, f_phi, angle_deg), self.reference_field(angle_deg)
            )
            losses_db = np.maximum(rows[:, LOSS], self._taper_losses_db(angle_deg))
            excesses = excess(rows[:, TILT], losses_db, rows[:, WIDENING], self.limits.bounds())
            worsts_db = rows[:, [SLL, XPL]].max(axis=1)
            self._ranks[angle_deg] = list(map(Rank, excesses.tolist(), worsts_db.tolist()))
        return self._ranks[angle_deg]

    def best_index(self, angle_deg: float) -> int:
        """Returns the index of the best solve for this angle."""
        ranks = self.ranks(angle_deg)
        return ranks.index(min(ranks))

    def result(self, angle_deg: float) -> Result:
        """Returns the best solved word for this angle, with its figures."""
        best = self.best_index(angle_deg)
        figures = self.figures(self.solves[best], angle_deg)
        higher_db = max(figures.loss_db, self._taper_losses_db(angle_deg)[best])
        broken = self.limits.broken(figures.tilt_deg, higher_db, figures.widening)
        return Result(angle_deg, self.requests[best].word, figures, broken, proven=False)

    def _taper_losses_db(self, angle_deg: float) -> Reals:
        """Returns each solve's loss from its turns alone, which must keep the limit too."""
        co_polar_shares = np.cos(np.radians([solve.turns_deg - angle_deg for solve in self.solves]))
        return loss_db(np.abs(co_polar_shares @ self.array.feeds) ** 2, self.uncoupled_reference**2)


@displayed
@dataclass(frozen=True)
class Solved:
    """One word that a refinement has had solved.

    Attributes:
        number: The solve's number, from 1. With an outside solver it names the solve's folder.
        round: The round in which it was asked for, from 1.
        word: The word.
        angle_deg: The polarization angle that the word was chosen for.
        predicted: The figures that earlier solves predicted at that angle, or None for a starting
            word.
        figures: The solver's figures at that angle.
    """

    number: int
    round: int
    word: int
    angle_deg: float
    predicted: Figures | None
    figures: Figures


OnRound = Callable[[list[Solved]], object]
"""A function that is given the solved words of one round."""


@displayed
@dataclass(frozen=True)
class Refinement:
    """The result of `refine`.

    Attributes:
        design: The best solved word for each angle. It has no results before the first solve.
        solves: Every word that has been solved.
        waiting: The folders of the words that an outside solver has yet to solve.
        unsettled_deg: The angles that more solves may still improve.
        ledger: The `SolveHistory`, which holds the solved element patterns and the fitted coupling.
    """

    design: Design
    solves: tuple[Solved, ...]
    waiting: tuple[Path, ...]
    unsettled_deg: tuple[float, ...]
    ledger: SolveHistory

    @property
    def done(self) -> bool:
        """Whether no word is waiting for the outside solver."""
        return not self.waiting


def solved_words(history: SolveHistory, requests: list[SolveRequest]) -> list[Solved]:
    """Returns a `Solved` for each of these requests, which the history must hold."""
    solves = dict(zip(history.requests, history.solves, strict=True))
    return [Solved(**vars(r), figures=history.figures(solves[r], r.angle_deg)) for r in requests]
