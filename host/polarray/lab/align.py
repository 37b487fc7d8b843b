"""Finds the polarization of an incoming signal from a few readings, and switches to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import stdtrit

from polarray_formats.display import displayed
from polarray_formats.entry import Entry
from polarray_formats.errors import InputError, PolarrayError
from polarray_formats.numbers import centidegrees_apart

from ..antenna.directions import Directions
from ..antenna.feed_errors import FeedErrors
from ..antenna.field_sum import FieldSum
from ..antenna.polarization import co_polar
from ..antenna.values import Complexes, Reals, decibels
from ..device.controller import Controller
from ..switched.array import AntennaArray
from .bench.bench import ArrayOrProfile, BenchOrReader, array_for_board
from .bench.check import BenchCheck
from .bench.session import BenchSession

DEFAULT_READINGS = 8
MIN_READINGS, MAX_READINGS = 6, 1000
MAX_GAP_DEG = 45
"""The widest gap that the table may leave between two of its angles."""
MIN_DEPTH_DB = 4
"""The least ratio of the fitted maximum to the fitted minimum.

A level that changes less with the angle is a circular polarization, or the noise floor.
"""
MAX_ERROR_DEG = 3
"""The largest standard error with which an estimate is accepted."""
_WEIGHT_FLOOR = 0.1
"""Limits the weight of a weak reading in the fit. It is a share of the highest power."""
_MAX_LAG = 0.1
"""A smaller share of the reading before only adds to the scatter, since the order is scrambled."""
_SMALL_LAG, _LARGE_ERROR_DEG = 0.02, 1.5
"""If the scatter gives more than this standard error, even such a lag is looked for."""
_SLOPES = (0.3, 3)
_SLOPE_GAIN = 4
"""A meter's slope is believed if allowing for it lowers the scatter by this factor."""
_SHALLOW_DB = 13
_CALIBRATED_SHARE = 0.25
"""The share of the usual feed errors that is taken to remain in a profile with measured feeds."""


@displayed
@dataclass(frozen=True)
class Alignment:
    """The result of `align`: the signal's polarization, and the entry that was switched to.

    Attributes:
        estimate_deg: The signal's polarization, from 0 up to 180 degrees. It counts as the table's
            angles do.
        error_deg: The uncertainty of that estimate, which holds 95 times in 100. It comes from the
            readings' scatter about the fit, and from the tilt that unknown feed errors give a word.
        entry: The table's entry that is nearest to the estimate. The array is now switched to it.
        warnings: The text of each warning about the bench or the signal.
    """

    estimate_deg: float
    error_deg: float
    entry: Entry
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _CosineFit:
    """A cosine-squared law that was fitted to the received power over the array's polarization."""

    angle_deg: float
    """The polarization at which the power peaks."""
    error_deg: float
    depth_db: float
    """The ratio of the fitted maximum to the fitted minimum."""


def align(
    board: Controller,
    bench: BenchOrReader,
    array: ArrayOrProfile = None,
    *,
    readings: int = DEFAULT_READINGS,
) -> Alignment:
    """Finds an incoming signal's polarization, and switches the array to the nearest entry.

    It checks the bench, reads the level at entries of the board's table that are spread over 180
    degrees, and fits a cosine-squared law to the levels. If it fails, the array is switched back to
    the state that it had.

    Args:
        board: The `Controller` of the array, from `connect`.
        bench: A `Bench`, or just a function that returns one reading: a level in dB, or a complex
            number.
        array: An `AntennaArray`, a `Profile` or a profile's path. It gives the frequency, and each
            word's gain and tilt. The default is the paper's array with the board's elements and
            states.
        readings: The number of readings to take after the check, from 6 to 1000.

    Returns:
        An `Alignment`.

    Raises:
        InputError: `readings` is out of range, or `array` has other elements or states than the
            board.
        InstrumentError: An instrument failed, gave no reading, lags, or gives another unit.
        PolarrayError: The table's angles leave a gap over 45 degrees, or there is no clear linearly
            polarized signal.
    """
    if not MIN_READINGS <= readings <= MAX_READINGS:
        raise InputError(
            f"the readings must be from {MIN_READINGS} to {MAX_READINGS}, not {readings}."
        )
    array, table = array_for_board(board, array), board.dump()
    angles = {index: e.angle_deg for index, e in enumerate(table) if e.angle_deg is not None}
    _check_gaps(sorted(set(angles.values())))

    def nearest_entry(angle_deg: float) -> int:
        return min(angles, key=lambda index: centidegrees_apart(angles[index], angle_deg))

    # In this order, a drift or a lag adds to the scatter, and hardly turns the cosine.
    steps = np.argsort(np.arange(readings) * (5**0.5 - 1) / 2 % 1)
    entries = [table[nearest_entry(180 * step / readings)] for step in steps.tolist()]
    with BenchSession(board, bench) as session:
        session.configure(frequency_ghz=array.antenna.frequency_ghz)
        check = BenchCheck(session, array)
        has_beam = check.before_job(None, _MAX_LAG)
        powers = np.array([abs(session.read(entry.word).value) ** 2 for entry in entries])
        explain = partial(check.look_closer, _SMALL_LAG) if has_beam else lambda: None
        fit = _fit_polarization(session, array, entries, powers, explain)
        entry = board.select(nearest_entry(fit.angle_deg))
        session.keep_word()
    return Alignment(fit.angle_deg, fit.error_deg, entry, tuple(session.warnings))


def _check_gaps(angles_deg: list[float]) -> None:
    if not angles_deg:
        raise PolarrayError("the board's table has no entry with an angle.", "Load one that has.")
    gaps_deg = np.diff([*angles_deg, angles_deg[0] + 180]).round(2)
    if gaps_deg.max() > MAX_GAP_DEG:
        start = angles_deg[gaps_deg.argmax()]
        raise PolarrayError(
            f"the table has no angle from {start:g} to {start + gaps_deg.max():g} deg, and a gap "
            f"may be {MAX_GAP_DEG} at most.",
            "Load a fuller one, as with `polarray load default`.",
        )


def _fit_polarization(
    session: BenchSession,
    array: AntennaArray,
    entries: list[Entry],
    powers: Reals,
    explain_scatter: Callable[[], object],
) -> _CosineFit:
    """Returns the best fit to the entries' received powers. Raises if there is no clear signal.

    Words differ a little in gain and miss their angles, and the array model predicts by how much.
    For a table that was made for another antenna, its stated angles are more accurate than the
    model. So the fit is tried with the model, with the stated angles and the model's gains, and
    with the stated angles alone.
    """
    field_sum = FieldSum(array.ports(), Directions.at(0))
    parts = np.array([field_sum.terms(array.port_states(entry.word)) for entry in entries])
    x, y = parts.sum(axis=1).T
    gains = abs(x) ** 2 + abs(y) ** 2
    modelled = np.transpose([gains, abs(x) ** 2 - abs(y) ** 2, 2 * (x * y.conj()).real])
    doubled = np.radians([2 * (entry.angle_deg or 0) for entry in entries])
    stated = np.transpose([np.ones(len(entries)), np.cos(doubled), np.sin(doubled)])
    powers = powers / max(powers.max(), 1e-300)
    terms = min(
        (modelled, stated * gains[:, None], stated),
        key=lambda t: _fit_cosine_squared(t, powers, 1).error_deg,
    )
    if (slope := _fitted_slope(terms, powers)) != 1:
        session.warn(
            f"the levels follow a cosine squared only if the meter's slope is {slope:.2f} dB per "
            "dB. The fit allows for that."
        )
        powers = powers ** (1 / slope)
    # The signal is judged without weights, since weights from the readings make noise fit too well.
    unweighted = _fit_cosine_squared(terms, powers, 1)
    if unweighted.error_deg > _LARGE_ERROR_DEG:
        explain_scatter()
    if unweighted.depth_db < MIN_DEPTH_DB or unweighted.error_deg > MAX_ERROR_DEG:
        reason = (
            f"the level changes by only {unweighted.depth_db:.1f} dB with the angle"
            if unweighted.depth_db < MIN_DEPTH_DB
            else "the levels don't follow a cosine squared"
        )
        raise PolarrayError(
            f"there is no clear signal: {reason}. It is off, too weak, unsteady, off boresight or "
            "not linearly polarized; or the meter lags, or gives another unit than is stated. "
            "The array is as it was."
        )
    if unweighted.depth_db < _SHALLOW_DB:
        session.warn(
            f"the level falls by only {unweighted.depth_db:.0f} dB across the signal. The cause "
            "is a noise floor, which the fit allows for, or an elliptical polarization."
        )
    weights = 1 / (powers + _WEIGHT_FLOOR)
    fit = _fit_cosine_squared(terms, powers, weights)
    scatter_deg = float(stdtrit(len(powers) - 3 - (slope != 1), 0.975)) * fit.error_deg
    tilt_deg = 2 * _feed_tilt_deg(array, parts, terms, weights, fit.angle_deg)
    return replace(fit, error_deg=math.hypot(scatter_deg, tilt_deg))


def _fitted_slope(terms: Reals, powers: Reals) -> float:
    """Returns the meter's dB per dB, or 1 if the levels show no other clearly."""

    def scatter(slope: float) -> float:
        return min(_fit_cosine_squared(terms, powers ** (1 / slope), 1).error_deg, 1e3)

    best = minimize_scalar(scatter, bounds=_SLOPES)
    is_clear = scatter(1) > _SLOPE_GAIN * best.fun and abs(best.x - 1) > 0.07
    return float(best.x) if is_clear and best.fun < MAX_ERROR_DEG / 10 else 1


def _feed_tilt_deg(
    array: AntennaArray, parts: Complexes, terms: Reals, weights: Reals, angle_deg: float
) -> float:
    """Returns the rms error of the estimate that feed errors cause, by trying random ones.

    `parts` are the elements' fields, as (reading, element, x and y).
    """
    errors, is_calibrated = FeedErrors(), len(set(array.antenna.feeds)) > 2
    draws = np.random.default_rng(0).normal(size=(2, parts.shape[1], errors.trials))
    factors = errors.factors(*draws * (_CALIBRATED_SHARE if is_calibrated else 1))
    powers = abs(co_polar(parts, angle_deg) @ factors) ** 2
    _, cosines, sines = np.linalg.pinv((terms.T * weights).T) @ (powers.T * weights).T
    turns = (cosines + 1j * sines) * np.exp(-2j * np.radians(angle_deg))
    return float(np.sqrt(np.mean(np.angle(turns, deg=True) ** 2)) / 2)


def _fit_cosine_squared(terms: Reals, powers: Reals, weights: Reals | float) -> _CosineFit:
    """Fits a cosine squared to the powers by weighted least squares.

    A cosine squared is the sum of a constant, and of the cosine and the sine of the doubled angle.
    `terms` holds those three for each reading.
    """
    terms, powers = (terms.T * weights).T, powers * weights
    inverse = np.linalg.pinv(terms)
    mean, cosine, sine = coefficients = inverse @ powers
    amplitude = math.hypot(cosine, sine)
    if not (amplitude > 0 and mean > 0):
        return _CosineFit(0, math.inf, 0)
    scatter = np.linalg.norm(powers - terms @ coefficients) / math.sqrt(len(powers) - 3)
    error = scatter * np.linalg.norm([0, -sine, cosine] @ inverse) / (2 * amplitude**2)
    depth_db = -float(decibels((mean - amplitude) / (mean + amplitude)))
    angle_deg = math.degrees(math.atan2(sine, cosine)) / 2 % 180
    return _CosineFit(angle_deg, math.degrees(error), depth_db)
