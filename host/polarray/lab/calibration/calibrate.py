"""Runs a whole calibration: takes the readings, and then finds each element's feed or fault."""

from collections.abc import Callable

import numpy as np

from polarray_formats.errors import InputError, note
from polarray_formats.numbers import checked_degrees

from ...antenna.directions import Directions
from ...antenna.field_sum import FieldSum
from ...antenna.polarization import co_polar
from ...antenna.values import Complexes, decibels, rounded_or_none
from ...device.controller import Controller
from ...switched.array import AntennaArray
from ..bench.bench import ArrayOrProfile, BenchOrReader, array_for_board
from ..bench.check import BenchCheck
from ..bench.session import BenchSession
from .decoupling import Decoupling
from .diagnosis import Diagnosis, best_probe_deg
from .meter import flaws_text
from .off_boresight import OffBoresightChecks, classify_silent_elements
from .result import Calibration, ElementFault, FoundFeeds
from .scan import ElementScanner
from .state_fit import MAX_LAG, fit_states

_LEAKAGE_SHARE = 0.06
"""A constant field below this share of a feed is not taken for a stuck element."""
_POOR_FIT_DB = -42
"""If the fit's residual is above this level relative to the beam, the user is warned."""
_POOR_PHASE_DEG = 5
_COVERAGE = 2
"""An uncertainty is this many standard errors, so that it holds 95 times in 100."""
_ROUNDING_DB, _ROUNDING_DEG = 0.001, 0.01


def calibrate(
    board: Controller,
    bench: BenchOrReader,
    array: ArrayOrProfile = None,
    *,
    probe_deg: float | None = None,
    range_m: float | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Calibration:
    """Measures each element's complex feed, and finds dead, stuck and miswired elements.

    It first checks the bench. With the probe at boresight, it steps each element through its
    states, and then reads words in which the elements nearly cancel. With a positioner and complex
    readings it also checks the elements' order. The array is switched back afterwards. A
    `PolarrayWarning` names whatever this bench can't tell.

    Elements under a horn, those of two states, and those whose states are circular or have a phase,
    are found from complex readings of random words instead.

    Args:
        board: The `Controller` of the array, from `connect`.
        bench: A `Bench`, or just a function that returns one reading: a level in dB, or a complex
            number.
        array: An `AntennaArray`, a `Profile` or a profile's path. Its dead and stuck elements are
            ignored, and found anew. The default is the paper's array with the board's elements and
            states.
        probe_deg: The probe's polarization in degrees. If the bench can turn the probe, it is
            turned to this angle, by default the best one: 28 degrees for rings of 16 diodes. For a
            fixed probe, the default is the angle at which most elements peak, which hides a fault
            that they all share.
        range_m: The distance to the probe in metres, or None for the far field. Without it, the
            wave's curvature at a short range ends up in the feeds.
        on_progress: Is called after each reading with the share that is done, from 0 to 1.

    Returns:
        A `Calibration`. Faulty elements raise nothing, and are listed in its `faults`.

    Raises:
        InputError: `array` has other elements or states than the board, it has turns that are
            driven as bits, its states need complex readings and get levels, or `probe_deg` or
            `range_m` is out of range.
        InstrumentError: An instrument failed, gave no reading, lags, gives another unit than is
            stated, or has a noise floor that hides the phases.
        PolarrayError: The readings hardly depend on the states, or the array left its word during a
            reading.
    """
    array = array_for_board(board, array).changed(dead=[], stuck=[])
    drive, session = array.drive, BenchSession(board, bench)
    probe_deg = None if probe_deg is None else checked_degrees(probe_deg)
    if array.word_format.listed_states or array.word_format.states == 2 or array.antenna.horn:
        fit = fit_states(session, array, probe_deg, range_m, on_progress)
        return _calibration(array, fit, session, has_phase=True)
    if drive and drive.kind == "bits":
        raise InputError(
            "this needs elements that turn, and the profile's drive is of bits.",
            "For phase shifters, give each state's phase_deg in the list `states`.",
        )
    step_deg = 360 / (drive.lines if drive and drive.kind == "ring" else array.word_format.states)

    if probe_deg is None and session.bench.turn_probe:
        probe_deg = best_probe_deg(step_deg)
    paths = _range_factors(array, range_m, probe_deg) * array.aligned(0) / array.feeds
    scanner = ElementScanner(session, on_progress)
    with session:
        session.configure(0, probe_deg, array.antenna.frequency_ghz)
        BenchCheck(session, array).before_job(None, MAX_LAG)
        scan = scanner.scan(Decoupling(array, paths, range_m) if array.diode_ports else None)
        diagnosis = Diagnosis(scan, array.feeds * paths, probe_deg, step_deg)
        feeds = diagnosis.fit.feeds / paths
        common = _common_factor(feeds[diagnosis.live])
        checks = OffBoresightChecks(session, scanner, array, diagnosis.fit, diagnosis.senses)
        faults = diagnosis.faults() + _order_faults(session, diagnosis, checks)
        faults += _silent_faults(session, diagnosis, checks, array, common * paths)
        session.configure(0, probe_deg)
    feeds[diagnosis.silent] = common
    errors = diagnosis.errors + 1j * scan.rival_phases_rad / _COVERAGE
    noise = scan.noise / abs(diagnosis.fit.feeds).sum()
    fit = FoundFeeds(
        feeds, ~np.isnan(errors), faults, diagnosis.probe_deg, noise, errors, diagnosis.meter_flaws
    )
    return _calibration(array, fit, session, scan.readings.has_phase)


def _calibration(
    array: AntennaArray, fit: FoundFeeds, session: BenchSession, has_phase: bool
) -> Calibration:
    """Returns the result, and warns of what the readings can't tell."""
    feeds = fit.feeds / _common_factor(fit.feeds[fit.is_measured])
    gains_db = _COVERAGE * 20 / np.log(10) * fit.errors.real
    phases_deg = _COVERAGE * np.degrees(fit.errors.imag)
    if (noise_db := float(decibels(fit.noise**2))) > _POOR_FIT_DB:
        session.warn(
            f"the readings miss the fit by {noise_db:.0f} dB of the beam, so the feeds are rough. "
            "The cause is noise, a lag, an unsteady drift or coupling."
        )
    elif fit.meter_flaws:
        session.warn(flaws_text(fit.meter_flaws))
    if (typical_deg := np.nanmedian(phases_deg)) > _POOR_PHASE_DEG:
        session.warn(f"the phases are uncertain by {typical_deg:.0f} deg, too much to design with.")
    if not has_phase:
        note(
            "levels alone don't show whether all the feeds' phases have the other sign. That would "
            "only mirror the pattern, and leave its figures as they are."
        )
    return Calibration(
        _calibrated_array(array, feeds, fit.faults),
        tuple(sorted(fit.faults, key=lambda fault: fault.element or 0)),
        fit.probe_deg,
        session.reading_count,
        noise_db,
        has_phase,
        tuple(rounded_or_none(x + _ROUNDING_DB, 3) for x in gains_db.tolist()),
        tuple(rounded_or_none(x + _ROUNDING_DEG, 2) for x in phases_deg.tolist()),
        fit.meter_flaws,
        tuple(session.warnings),
    )


def _range_factors(
    array: AntennaArray, range_m: float | None, probe_deg: float | None
) -> Complexes:
    """Returns each element's field at a probe on boresight, over its field in the far field."""
    if range_m is None:
        return np.ones(len(array.feeds), complex)
    turns_deg = array.turns_deg(array.uniform_word(45 if probe_deg is None else probe_deg))
    near, far = (
        co_polar(FieldSum(array.ports(), Directions.at(0), distance_m).terms(turns_deg), turns_deg)
        for distance_m in (range_m, None)
    )
    return near / far


def _common_factor(feeds: Complexes) -> complex:
    """Returns the factor that all feeds share: their mean gain in dB, and their sum's phase."""
    return complex(np.exp(np.log(abs(feeds)).mean() + 1j * np.angle(feeds.sum())))


def _can_check_off_boresight(session: BenchSession, diagnosis: Diagnosis) -> bool:
    return bool(session.bench.move) and diagnosis.scan.readings.has_phase


def _order_faults(
    session: BenchSession, diagnosis: Diagnosis, checks: OffBoresightChecks
) -> list[ElementFault]:
    """Returns the fault `reversed` if it is found. Warns if the order can't be checked."""
    if not _can_check_off_boresight(session, diagnosis) or len(diagnosis.live) < 2:
        note("the elements' order is not checked. That takes complex readings and a positioner.")
        return []
    return checks.order_faults()


def _silent_faults(
    session: BenchSession,
    diagnosis: Diagnosis,
    checks: OffBoresightChecks,
    array: AntennaArray,
    mean_fields: Complexes,
) -> list[ElementFault]:
    """Returns a fault, dead or stuck, for each element that ignores its states.

    `mean_fields` is the field that each element would give at the probe with a mean feed.
    """
    if not len(silent := diagnosis.silent):
        return []
    mean_fields = mean_fields[silent]
    noise_floor = max(_LEAKAGE_SHARE, 2 * diagnosis.scan.feed_error / abs(mean_fields).min())
    along, across = np.array([diagnosis.fit.constant / mean_fields.mean()]), None
    are_apart = len(np.unique(array.positions_mm[silent].round(6))) == len(silent)
    if len(silent) > 1 and are_apart and _can_check_off_boresight(session, diagnosis):
        along, noise_floor = checks.silent_fields(silent) / mean_fields, 2 * noise_floor
    if len(along) == len(silent) and session.bench.turn_probe and diagnosis.scan.readings.has_phase:
        session.configure(probe_deg=diagnosis.probe_deg + 90)
        across = checks.silent_fields(silent, turned_deg=90) / mean_fields
    return classify_silent_elements(
        session.board.word_format, silent, diagnosis.probe_deg, along, across, noise_floor
    )


def _calibrated_array(
    array: AntennaArray, feeds: Complexes, faults: list[ElementFault]
) -> AntennaArray:
    stuck = [[f.element, f.state] for f in faults if f.state is not None]
    return array.changed(
        feed_gain_db=decibels(abs(feeds) ** 2).round(3),
        feed_phase_deg=np.degrees(np.angle(feeds)).round(2),
        dead=[f.element for f in faults if f.kind in ("dead", "stuck") and f.state is None],
        stuck=stuck,
    )
