"""Calibrates elements whose states are no plain turns: circular ones, phase steps, or one bit.

It reads random words at boresight. Each reading is then a sum of the unknown feeds times fields
that the array model knows, so linear least squares gives every feed. All elements change in every
word, which suits a large surface, where one element's step is lost in the noise.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from polarray_formats.errors import InputError, PolarrayError, format_count, note

from ...antenna.directions import Directions
from ...antenna.field_sum import FieldSum
from ...antenna.geometry import Geometry
from ...antenna.polarization import co_polar
from ...antenna.ports import Ports
from ...antenna.values import Complexes, Integers, Reals
from ...switched.array import AntennaArray
from ..bench.check import BenchCheck
from ..bench.session import BenchSession
from .diagnosis import SILENT_SHARE
from .meter import HIGHEST_VALUES, LOWEST_VALUES, Meter, visible_values
from .off_boresight import DEAD_DETAIL, first_null_deg, order_faults
from .result import ElementFault, FoundFeeds

_WORDS_PER_ELEMENT, _LEAST_WORDS, _ORDER_WORDS = 4, 256, 12
_MAX_ERROR_SHARE = 0.15
"""A feed whose standard error is over this share of it is left as the profile has it."""
MAX_LAG = 0.015
"""A smaller share of the reading before acts as noise, since the words come in a random order."""
_METER_ROUNDS = 6
_MIN_UNEVEN_SHARE = 0.05
_STUCK_TOLERANCE = 0.35
"""A constant field within this share of a state's is taken for that state."""


def fit_states(
    session: BenchSession,
    array: AntennaArray,
    probe_deg: float | None,
    range_m: float | None,
    on_progress: Callable[[float], None],
) -> FoundFeeds:
    """Takes the readings, and returns the fit. The array is switched back afterwards."""
    elements, random = array.word_format.elements, np.random.default_rng(0)
    ports = array.changed(feed_gain_db=[0] * elements, feed_phase_deg=[0] * elements).ports()
    count = max(_WORDS_PER_ELEMENT * elements, _LEAST_WORDS)
    words = random.integers(array.word_format.states, size=(count + _ORDER_WORDS, elements))
    if probe_deg is None and session.bench.turn_probe:
        probe_deg = _most_telling_deg(array)

    def read(some: Integers) -> Complexes:
        values = []
        for states in some.tolist():
            if not (reading := session.read(array.word_format.pack(states))).has_phase:
                cause = "these states can be calibrated only from complex readings."
                raise InputError(cause, "Read re and im, as a network analyser gives them.")
            values.append(reading.value)
            on_progress(min(session.reading_count / count, 1))
        return np.array(values)

    fields = _fields(array, ports, words[:count], 0, range_m)
    with session:
        session.configure(0, probe_deg, array.antenna.frequency_ghz)
        BenchCheck(session, array).before_job(None, MAX_LAG)
        values = read(words[:count])
        probe_deg = _fitted_probe_deg(array, fields, values) if probe_deg is None else probe_deg
        terms = co_polar(fields, probe_deg)
        values, flaws = _without_meter(terms, values)
        fit = replace(_diagnose(array, words[:count], terms, values, probe_deg), meter_flaws=flaws)
        if not session.bench.move or array.columns == 1:
            note("the elements' order is not checked. That takes a positioner.")
            return fit
        session.configure(theta_deg := first_null_deg(array))
        values, shares = read(words[count:]), []
        session.configure(0)
    live = fit.feeds * [n not in {x.element for x in fit.faults} for n in range(1, elements + 1)]
    for step in (1, -1):
        placed = replace(ports, geometry=Geometry(ports.geometry.positions_mm[::step]))
        known = co_polar(_fields(array, placed, words[count:], theta_deg, range_m), probe_deg)
        residuals = _least_squares((known @ live)[:, None], values)[1]
        shares.append(float(np.std(residuals) / np.std(values)))
    return replace(fit, faults=fit.faults + order_faults(shares))


def _fields(
    array: AntennaArray, ports: Ports, words: Integers, theta_deg: float, range_m: float | None
) -> Complexes:
    """Returns each element's field at the probe for a feed of 1, as (word, element, component)."""
    field_sum = FieldSum(ports, Directions.at(theta_deg), range_m)
    if not ports.pattern.is_separable:
        return np.array([field_sum.terms(array.each_state[states]) for states in words])
    by_state = np.array(
        [field_sum.terms(column) for column in array.each_state[array.taken_states].T]
    )
    return np.asarray(by_state[words, np.arange(len(ports))])


def _jones(array: AntennaArray) -> Complexes:
    return np.array([state.jones for state in array.word_format.all_states])


def _most_telling_deg(array: AntennaArray) -> float:
    """Returns the probe's angle at which the two most alike states differ the most."""
    jones, angles_deg = _jones(array), np.arange(180.0)
    first, second = np.triu_indices(len(jones), 1)
    apart = abs(co_polar(jones[first] - jones[second], angles_deg[:, None]))
    return float(angles_deg[apart.min(axis=1).round(9).argmax()])


def _fitted_probe_deg(array: AntennaArray, fields: Complexes, values: Complexes) -> float:
    """Returns the angle of a fixed probe. If all states have one polarization, any angle fits."""
    strongest, weakest = np.linalg.svd(_jones(array), compute_uv=False)
    if weakest < 0.01 * strongest:
        return _most_telling_deg(array)

    def miss(angle_deg: float) -> float:
        return float(np.linalg.norm(_least_squares(co_polar(fields, angle_deg), values)[1]))

    near_deg = min(range(0, 180, 15), key=miss)
    angle_deg = float(minimize_scalar(miss, bounds=(near_deg - 15, near_deg + 15)).x) % 180
    note(f"the probe is taken to be at {angle_deg:.1f} deg, which fits the readings best.")
    return angle_deg


def _least_squares(terms: Complexes, values: Complexes) -> tuple[Complexes, Complexes]:
    """Returns the factors on the terms' columns and then a constant, and the residuals."""
    matrix = np.column_stack([terms, np.ones(len(terms))])
    factors = np.linalg.lstsq(matrix, values)[0].astype(complex)
    return factors, values - matrix @ factors


def _without_meter(terms: Complexes, values: Complexes) -> tuple[Complexes, dict[str, float]]:
    """Returns the readings as a perfect meter would give them, and the flaws that it took out."""
    meter, times = Meter(float(abs(values).max()) or 1.0), np.linspace(0, 1, len(values))
    q = np.linalg.qr(np.column_stack([terms, np.ones(len(terms))]))[0]
    fields, errors, steps, visible = values, np.full(4, np.inf), np.zeros(4), visible_values(True)
    for _ in range(_METER_ROUNDS * bool(values.all())):
        # By Gauss and Newton, on the part of the readings that no choice of feeds explains.
        fitted = q @ (q.conj().T @ fields)
        changes = Meter(meter.pivot).derivatives(fitted, terms[:, :0], times, True)
        both = np.column_stack([changes, fields])
        both -= q @ (q.conj().T @ both)
        *columns, residuals = np.vstack([both.real, both.imag]).T
        inverse = np.linalg.pinv(np.transpose(columns))
        errors[visible] = np.linalg.norm(inverse, axis=1) * residuals.std()
        steps[visible] = inverse @ residuals
        meter = meter.with_values((meter.values + steps).clip(LOWEST_VALUES, HIGHEST_VALUES))
        fields = values * np.exp(-meter.drift * times)
        fields = fields * abs(fields / meter.pivot) ** (1 / meter.slope - 1)
    flaws = meter.flaws(errors)
    return (fields, flaws) if flaws else (values, {})


def _diagnose(
    array: AntennaArray, words: Integers, terms: Complexes, values: Complexes, probe_deg: float
) -> FoundFeeds:
    """Fits readings whose `terms` are each element's field along the probe, as (word, element)."""
    factors, residuals = _least_squares(terms, values)
    feeds, swings = factors[:-1], terms.std(axis=0)
    noise = max(
        float(np.linalg.norm(residuals)) / (len(values) - len(factors)) ** 0.5,
        1e-9 * abs(values).max(),
    )
    errors = noise / (swings + 1e-300) / (len(values) - len(factors)) ** 0.5
    shares = feeds / array.feeds
    common = np.median(abs(shares)) * np.exp(1j * np.angle((shares * swings**2).sum()))
    expected = common * array.feeds
    is_faint = ~(errors < _MAX_ERROR_SHARE * abs(expected))
    if 2 * is_faint.sum() > len(feeds):
        raise PolarrayError(
            "there is no clear signal: the readings hardly follow the elements' states.",
            "Check the source, the bias supply, the frequency and the probe's polarization.",
        )
    if is_faint.any():
        faint = format_count(int(is_faint.sum()), "element is", "elements are")
        note(f"{faint} too faint to measure, and left as the profile has them.")
    is_silent = ~is_faint & (abs(feeds) < np.maximum(SILENT_SHARE * abs(expected), 3 * errors))
    faults = _silent_faults(words, terms * expected, np.flatnonzero(is_silent), factors[-1], noise)
    is_measured = ~(is_faint | is_silent)
    for n in np.flatnonzero(is_measured).tolist():
        if share := _uneven_share(words[:, n], residuals, noise, abs(feeds[n]) * swings[n]):
            detail = (
                f"its states miss the profile's by {share:.0%}. Check its diodes and its wiring."
            )
            faults.append(ElementFault(n + 1, "uneven", detail))
    beam = float(abs(feeds * abs(terms).max(axis=0)).sum())
    shares = np.where(is_measured, errors / 2**0.5 / np.maximum(abs(feeds), 1e-300), np.nan)
    feeds = np.where(is_measured, feeds, expected)
    return FoundFeeds(feeds, is_measured, faults, probe_deg, noise / beam, shares * (1 + 1j))


def _uneven_share(states: Integers, residuals: Complexes, noise: float, swing: float) -> float:
    """Returns how far an element's states miss the model, over its swing; 0 if that is chance."""
    counts = np.bincount(states)
    sums: Reals = np.hypot(np.bincount(states, residuals.real), np.bincount(states, residuals.imag))
    explained, free = float((sums**2 / counts.clip(1)).sum()), np.count_nonzero(counts)
    share = (explained / len(states)) ** 0.5 / swing
    is_chance = explained < noise**2 * (free + 6 * free**0.5 + 14)
    return 0.0 if is_chance or share < _MIN_UNEVEN_SHARE else share


def _silent_faults(
    words: Integers, fields: Complexes, silent: Integers, constant: complex, noise: float
) -> list[ElementFault]:
    """Returns a fault for each element that ignores its states. Only a lone one's field is known.

    `fields` are what the elements should have added, as (word, element).
    """
    if len(silent) != 1:
        detail = "it ignores its states, and may be stuck instead. Check its diodes and registers."
        return [ElementFault(n + 1, "dead", detail) for n in silent.tolist()]
    n = int(silent[0])
    misses = abs(fields[:, n] - constant)
    nearest = int(misses.argmin())
    is_above_noise = abs(constant) > 5 * noise / len(words) ** 0.5
    if is_above_noise and misses[nearest] < _STUCK_TOLERANCE * abs(constant):
        state = int(words[nearest, n])
        detail = f"it stays in state {state}. Check its registers."
        return [ElementFault(n + 1, "stuck", detail, state)]
    is_quiet = abs(constant) < _STUCK_TOLERANCE * abs(fields[:, n]).max()
    hidden = " Or it is stuck, and a field that leaks past the elements hides its state."
    return [ElementFault(n + 1, "dead", DEAD_DETAIL + hidden * (not is_quiet))]
