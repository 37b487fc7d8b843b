"""The search's problem for one beam that is rated over the hemisphere: its limits and its start."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np

from polarray_formats.errors import InputError
from polarray_formats.target import Target, direction_text

from ...antenna.array_factor import too_large
from ...antenna.directions import unit_vectors
from ...antenna.hemisphere import CO, CROSS
from ...antenna.values import Complexes, Integers, decibels
from ...switched.beam_rating import BeamRater, BeamRating
from ...switched.gain import GainFigures, gain_figures, toward_beam, worst_gain
from ...switched.rounding import rounded_states, with_purity_and_nulls
from .limits import (
    LOSS_MARGIN_DB,
    PURITY_UNIT_DB,
    USUAL_LOSS_DB,
    USUAL_NULL_DEPTH_DB,
    USUAL_PURITY_DB,
    Limits,
    excess,
)
from .port_network import check_network_size
from .problem import MAX_SAMPLES, Found, check_size

MAX_NULLS = 64
_LEAST_FIELD = 0.1
"""A beam is refused if its strongest word has under this share of the ideal field."""
_PURITY_SLACK_DB = 0.01


def check_beam_size(rater: BeamRater) -> None:
    """Raises `InputError` if the array is too large for the search."""
    array, directions = rater.array, sum(int(x.is_visible.sum()) for x in rater.hemispheres)
    elements = array.word_format.elements
    check_size(1, array.word_format.states, 1)
    if len(rater.nulls) > MAX_NULLS:
        raise InputError(f"the search takes up to {MAX_NULLS} nulls, not {len(rater.nulls)}.")
    if elements * directions > MAX_SAMPLES:
        raise too_large(elements * directions / MAX_SAMPLES)
    if array.diode_ports:
        ports = len(array.diode_ports.multiport(rater.band[0].frequency_ghz).s)
        check_network_size(ports, len(rater.band), directions)


@dataclass(frozen=True)
class BeamProblem:
    """One wanted beam, with every limit that was left open filled in."""

    rater: BeamRater
    target: Target
    limits: Limits
    start: Integers
    """The states of a word with little loss that has the purity and the nulls, or comes near."""

    @staticmethod
    def of(rater: BeamRater, target: Target, limits: Limits) -> "BeamProblem":
        _check_nulls(rater, target)
        fields, middle = rater.state_fields(target), len(rater.band) // 2
        purity_db = USUAL_PURITY_DB if limits.min_purity_db is None else limits.min_purity_db
        rounded = rounded_states(fields[middle, CO])
        if abs(fields[middle, CO, np.arange(len(rounded)), rounded].sum()) < _LEAST_FIELD:
            raise InputError(
                f"the states can't make {target}: any word has over 20 dB of loss.",
                "Check the polarization in --angles against the profile's states. "
                "Directions go in --steer.",
            )
        start = with_purity_and_nulls(
            fields[middle], rounded, [purity_db + _PURITY_SLACK_DB], limits.max_loss_db
        )
        own = rater.rate(rater.array.word_format.pack(start.tolist()), target)
        if limits.min_purity_db is None:
            reached_db = _purity_db(fields, start) if rater.array.diode_ports else own.purity_db
            purity_db = min(purity_db, reached_db - _PURITY_SLACK_DB)
        depth_db = limits.null_depth_db or USUAL_NULL_DEPTH_DB
        if rater.nulls:  # each of a null's two components gets half of its power
            nulls = [rater.state_fields(target, null)[middle] for null in rater.nulls]
            depths_db = [purity_db, *[depth_db + 3] * (2 * len(nulls))]
            start = with_purity_and_nulls(
                np.vstack([fields[middle], *nulls]), start, depths_db, limits.max_loss_db
            )
            own = rater.rate(rater.array.word_format.pack(start.tolist()), target)
        loss_db = max(USUAL_LOSS_DB, math.ceil(100 * own.levels.loss_db) / 100 + LOSS_MARGIN_DB)
        is_tilt_free = target.is_circular or limits.max_tilt_deg is None
        filled = replace(
            limits,
            max_tilt_deg=90 if is_tilt_free else limits.max_tilt_deg,
            max_loss_db=round(loss_db, 2) if limits.max_loss_db is None else limits.max_loss_db,
            min_purity_db=purity_db,
            null_depth_db=depth_db,
        )
        return BeamProblem(rater, target, filled, start)

    @cached_property
    def _rating_of(self) -> Callable[[int], BeamRating]:
        """Remembers the last few ratings, because a small array's runs meet the same words."""
        return lru_cache(4)(partial(self.rater.rate, target=self.target))

    def rate(self, states: Integers) -> BeamRating:
        return self._rating_of(self.rater.array.word_format.pack(states.tolist()))

    def gain(self, word: int) -> GainFigures:
        """Returns a word's `GainFigures`, each at its worst over the band."""
        array, target = self.rater.array, self.target
        beams = (toward_beam(ports, target.toward_deg) for ports in self.rater.band)
        return worst_gain([gain_figures(array, beam, word, target.polarization) for beam in beams])

    def score(self, states: Integers, rating: BeamRating) -> Found:
        """Returns a word's exact score, from its rating."""
        limits, figures = self.limits, rating.levels
        tilt_deg = float(np.nan_to_num(figures.tilt_deg))
        over = float(excess(tilt_deg, figures.loss_db, 0.0, limits.bounds()))
        shortfalls = limits.shortfalls_db(rating.purity_db, rating.null_depths_db)
        over += sum(shortfalls.values()) / PURITY_UNIT_DB
        if limits.max_reflection_db is not None:
            word = self.rater.array.word_format.pack(states.tolist())
            over += max(self.gain(word).reflection_db - limits.max_reflection_db, 0)
        return Found(tuple(states.tolist()), figures.worst_db, over)


def _check_nulls(rater: BeamRater, target: Target) -> None:
    beam = unit_vectors(*target.toward_deg)[0]
    for null in rater.nulls:
        if np.allclose(unit_vectors(*null)[0], beam):
            raise InputError(f"the null at {direction_text(null)} is in the direction of {target}.")


def _purity_db(fields: Complexes, states: Integers) -> float:
    """Returns a word's lowest purity, from fields as (frequency, part, element, state)."""
    sums = abs(fields[..., np.arange(len(states)), states].sum(axis=-1)) ** 2
    return float((decibels(sums[:, CO]) - decibels(sums[:, CROSS])).min())
