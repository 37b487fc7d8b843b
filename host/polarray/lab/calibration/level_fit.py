"""Finds complex feeds from levels alone: first their in-phase parts, and then their quadrature."""

from dataclasses import replace

import numpy as np

from ...antenna.values import Reals
from .fit import FeedFit, WordReadings, refine_fit

_SIGN_STARTS = 400
"""The number of random starts from which the lost signs are looked for, at an effort of 1."""
_SIGN_ROUNDS = 30
"""The number of iterations from each start."""
_REFINED_STARTS = 2
"""The number of best starts, for each trial floor, that are then refined by least squares."""
_FLOOR_SHARES = (0, 0.6, 0.95)
"""The trial floors, as shares of the weakest null's power."""
_RIVAL_MISFIT = 25
"""A solution whose misfit is within this many variances of the best one's could be the true one."""


def fit_in_phase(linear: FeedFit, readings: WordReadings) -> FeedFit:
    """Returns the feeds' in-phase parts and the meter, from a `fit_linear` of the steps.

    Steps alone can't tell a constant field from a meter's slope, so each is tried as the start.
    """
    background = readings.turns_rad[abs(readings.values).argmax()][None]
    total = linear.fields(background)[0].real
    slope = float(np.clip(1 - linear.constant.real / total, 0.25, 4))
    sloped = replace(
        linear, feeds=linear.feeds / slope, constant=0j, meter=replace(linear.meter, slope=slope)
    )
    starts = [linear, sloped] if abs(slope - 1) > 0.05 else [linear]
    return min((refine_fit(x, readings) for x in starts), key=lambda x: x.misfit(readings))


def fit_levels(
    fit: FeedFit,
    nulls: WordReadings,
    all_readings: WordReadings,
    known: list[FeedFit],
    effort: int = 1,
) -> list[FeedFit]:
    """Returns several solutions for the complex feeds, the best first, given a `fit_in_phase`.

    `nulls` are readings of words whose in-phase parts nearly cancel. Such a level gives the
    magnitude of the sum of the quadrature parts, but not its sign. So the signs and the quadrature
    parts are estimated alternately, from many random starts. `known` solutions are starts too.
    `effort` multiplies the number of starts.
    """
    terms = np.hstack([np.cos(nulls.turns_rad - fit.peaks_rad), np.ones((len(nulls.turns_rad), 1))])
    meter, in_phase = replace(fit.meter, floor=0), fit.fields(nulls.turns_rad).real
    powers = np.maximum(meter.field_powers(nulls.values, nulls.times) - in_phase**2, 0)
    has_room_for_floor = powers.min() > 0.02 * powers.mean()
    solutions = [refine_fit(start, all_readings) for start in known]
    for floor in powers.min() * np.array(_FLOOR_SHARES[: 3 if has_room_for_floor else 1]):
        for *parts, constant in _quadratures(terms, np.sqrt(powers - floor), effort):
            feeds, own = fit.feeds.real + 1j * np.array(parts), floor / meter.pivot**2
            start = FeedFit(
                feeds,
                fit.peaks_rad,
                complex(fit.constant.real, constant),
                replace(meter, floor=own),
            )
            solutions.append(refine_fit(start, all_readings))
    return sorted(solutions, key=lambda x: x.misfit(all_readings))


def blur_phases_rad(fit: FeedFit, nulls: WordReadings, noise: float) -> Reals:
    """Returns how far each feed's phase is open because the nulls hardly rise above the noise.

    A level then grows as the square of a phase error, which a fit's standard errors don't allow
    for.
    """
    blur = (noise**2 + noise * fit.meter.pivot * fit.meter.floor**0.5) ** 0.5
    quadrature = np.sqrt(np.mean(fit.fields(nulls.turns_rad).imag ** 2))
    share = 1 / max(quadrature / (3 * blur + 1e-300), 1) ** 2
    sizes = np.maximum(abs(fit.feeds), 0.1 * abs(fit.feeds).max())
    return np.asarray(2 * share * blur / len(sizes) ** 0.5 / sizes)


def rival_phases_rad(solutions: list[FeedFit], readings: WordReadings) -> Reals:
    """Returns how far each feed's phase differs in the solutions that fit about as well."""
    best, misfit = solutions[0].feeds, solutions[0].misfit(readings)
    is_live = abs(best) > 0.2 * np.percentile(abs(best), 75)
    apart = np.zeros(len(best))
    for other in solutions[1:]:
        if other.misfit(readings) < misfit * (1 + _RIVAL_MISFIT / len(readings.values)):
            # Squares, since a feed changes its sign when its peak moves by half a turn.
            products = [(x * best.conj()) ** 2 * is_live for x in (other.feeds, other.feeds.conj())]
            turns = [abs(np.angle(x * x.sum().conj())) / 2 * is_live for x in products]
            apart = np.maximum(apart, min(turns, key=np.sum))
    return apart


def _quadratures(terms: Reals, magnitudes: Reals, effort: int) -> Reals:
    """Returns the best few sets of factors on the terms' columns that give these magnitudes."""
    inverse = np.linalg.pinv(terms, rcond=0.05)  # the feeds' common phase can't be seen
    parts = np.random.default_rng(0).normal(size=(terms.shape[1], effort * _SIGN_STARTS))
    for _ in range(_SIGN_ROUNDS):
        parts = inverse @ (np.sign(terms @ parts) * magnitudes[:, None])
    errors = np.linalg.norm(abs(terms @ parts) - magnitudes[:, None], axis=0)
    shares = (errors / (errors.max() or 1)).round(9)
    return parts.T[np.unique(shares, return_index=True)[1][: effort * _REFINED_STARTS]]
