"""Scores a word on the full element patterns, from within a compiled search.

A score is the word's excess over the limits, and the higher of its sidelobe and cross-polar levels
in dB. Over a band, each is the highest at any frequency.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...antenna.cut import fill_figures
from ...antenna.figures import LOSS, ROW_LENGTH, SLL, XPL, loss_db
from ...antenna.values import Complexes, ComplexSingles, Integers, Reals
from ...compiled import compiled, inlined
from .currents import Currents, current_of, is_excluded, solve_currents, taper_power
from .limits import Limits, excess_of
from .patterns import Patterns


class PatternStack(NamedTuple):
    """The `Patterns` of all frequencies, in a form that compiled code can take.

    The fields are (element, state, direction), with one frequency's cut after another along the
    directions.
    """

    e_theta: ComplexSingles
    e_phi: ComplexSingles
    theta_rad: Reals
    starts: Integers
    """The index at which each cut starts along the directions, and then the end of the last."""
    references: Reals
    """Each cut's boresight field that counts as no loss."""
    null_widths: Reals

    @staticmethod
    def of(cuts: Sequence[Patterns]) -> "PatternStack":
        """Returns the stack of these cuts."""

        def concatenate_cuts(name: str) -> ComplexSingles:
            parts = [getattr(cut, name) for cut in cuts]
            return np.asarray(parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1))

        return PatternStack(
            concatenate_cuts("e_theta"),
            concatenate_cuts("e_phi"),
            np.radians(np.concatenate([cut.theta_deg for cut in cuts])),
            np.cumsum([0, *(len(cut.theta_deg) for cut in cuts)], dtype=np.int64),
            np.array([cut.reference for cut in cuts], float),
            np.array([cut.null_width for cut in cuts], float),
        )


class ExactScorer(NamedTuple):
    """The patterns, limits and working arrays with which words are scored for one angle.

    It keeps the last word's field, so that scoring the next costs only the elements that differ.
    """

    stack: PatternStack
    angle_rad: float
    bounds: Reals
    """The limits, from `Limits.bounds`."""
    states: Integers
    """The last word, whose field `co` and `cross` hold. Each state is -1 before the first."""
    co: Complexes
    cross: Complexes
    power: Reals
    figures: Reals

    @staticmethod
    def of(stack: PatternStack, angle_deg: float, limits: Limits) -> "ExactScorer":
        """Returns a scorer that has seen no word yet."""
        elements, _, directions = stack.e_theta.shape
        return ExactScorer(
            stack,
            math.radians(angle_deg),
            limits.bounds(),
            np.full(elements, -1, np.int64),
            np.zeros(directions, complex),
            np.zeros(directions, complex),
            np.empty(directions),
            np.empty(ROW_LENGTH),
        )

    @staticmethod
    def of_limits(limits: Limits) -> "ExactScorer":
        """Returns a scorer with no patterns, for a `SampledBeam`, which holds its own fields."""
        none, reals = np.zeros((0, 0, 0), np.complex64), np.zeros(0)
        stack = PatternStack(none, none, reals, np.zeros(1, np.int64), reals, reals)
        return ExactScorer.of(stack, 0, limits)


@compiled
def score_word(scorer: ExactScorer, states: Integers) -> tuple[float, float]:
    """Returns the score of a word whose elements are not coupled."""
    stack, co, cross = scorer.stack, scorer.co, scorer.cross
    cos, sin = math.cos(scorer.angle_rad), math.sin(scorer.angle_rad)
    for element in range(len(states)):
        old, new = scorer.states[element], states[element]
        if old == new:
            continue
        scorer.states[element] = new
        kept = 1.0 if old >= 0 else 0.0
        new_theta, new_phi = stack.e_theta[element, new], stack.e_phi[element, new]
        old_theta, old_phi = stack.e_theta[element, old], stack.e_phi[element, old]
        for i in range(len(co)):
            theta_real = new_theta[i].real - kept * old_theta[i].real
            theta_imag = new_theta[i].imag - kept * old_theta[i].imag
            phi_real = new_phi[i].real - kept * old_phi[i].real
            phi_imag = new_phi[i].imag - kept * old_phi[i].imag
            co[i] += complex(theta_real * cos + phi_real * sin, theta_imag * cos + phi_imag * sin)
            cross[i] += complex(
                phi_real * cos - theta_real * sin, phi_imag * cos - theta_imag * sin
            )
    return score_field(scorer, -math.inf)


@inlined
def score_coupled_word(
    currents: Currents, scorer: ExactScorer, states: Integers
) -> tuple[float, float]:
    """Returns the score of a word in which each element's field is weighted by its current.

    The loss is taken as no less than that of the turns alone, without coupling. An excluded word
    gets an infinite score.
    """
    if is_excluded(currents, states):
        return math.inf, math.inf
    stack, co, cross = scorer.stack, scorer.co, scorer.cross
    cos, sin = math.cos(scorer.angle_rad), math.sin(scorer.angle_rad)
    solve_currents(currents, states)
    for i in range(len(co)):
        co[i] = cross[i] = 0
    for element, state in enumerate(states):
        current = current_of(currents, element)
        for i in range(len(co)):
            co[i] += current * stack.e_theta[element, state, i]
            cross[i] += current * stack.e_phi[element, state, i]
    for i in range(len(co)):
        co[i], cross[i] = co[i] * cos + cross[i] * sin, cross[i] * cos - co[i] * sin
    return score_field(scorer, loss_db(taper_power(currents, states), 1.0))


@inlined
def score_field(scorer: ExactScorer, least_loss_db: float) -> tuple[float, float]:
    """Returns the score of the field that the scorer holds."""
    stack, co, cross, figures = scorer.stack, scorer.co, scorer.cross, scorer.figures
    excess, worst_db = 0.0, -math.inf
    for cut in range(len(stack.references)):
        a, b = stack.starts[cut], stack.starts[cut + 1]
        reference, null_width = stack.references[cut], stack.null_widths[cut]
        fill_figures(
            co[a:b],
            cross[a:b],
            stack.theta_rad[a:b],
            reference,
            null_width,
            scorer.power[a:b],
            figures,
        )
        figures[LOSS] = max(figures[LOSS], least_loss_db)
        excess = max(excess, excess_of(figures, scorer.bounds))
        worst_db = max(worst_db, figures[SLL], figures[XPL])
    return excess, worst_db
