"""Chooses the words of a calibration, reads them at boresight, and fits the readings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from polarray_formats.errors import InstrumentError, PolarrayError

from ...antenna.values import Integers, Reals
from ..bench.null_words import null_words
from ..bench.session import BenchSession
from .decoupling import Decoupling
from .fit import FeedFit, WordReadings, fit_linear, refine_fit, with_weights
from .level_fit import blur_phases_rad, fit_in_phase, fit_levels, rival_phases_rad

MAX_STEPPED_STATES = 64
"""An element with more states is stepped through only this many, evenly spread."""
_NULLS_PER_ELEMENT = 2.5
"""The number of null words, in which the elements nearly cancel, for each element."""
_MIN_NULLS = 16
_MAX_NULL_ROUNDS = 4
"""With levels alone, more null words are read until they fit, in up to this many rounds."""
_MAX_NULL_MISFIT = 1.6
"""The nulls fit if they scatter by no more than this many times the strong readings' scatter."""
_WIDER_SEARCH = 5
"""If the first nulls don't fit, this many times more starts are tried before more are read."""
_MAX_NULL_WEIGHT = 4
_MAX_RIVAL_RAD = 0.02
_HIGH_FLOOR, _ROUNDS_ON_FLOOR = 1e-4, 3
"""Above this share of the beam's power, a floor blurs the nulls, so more of them are read."""
_SLOPES = (0.7, 1.4)
_MIN_CLIP_SHARE = 0.008
_LADDER_SHARES = (0.125, 0.25, 0.375, 0.75, 1)
"""The shares of reversed elements in the words that show a meter's slope."""
_MIN_SIGNAL_TO_ERROR = 12
"""A typical feed must be this many times its standard error, or there is no clear signal."""


@dataclass(frozen=True)
class BoresightScan:
    """The readings of a calibration at boresight, and the fit to them."""

    readings: WordReadings
    fit: FeedFit
    """The fit in which each element's peak may be at any angle."""
    noise: float
    """The rms residual of that fit, corrected for the number of fitted values."""
    feed_error: float
    """An upper bound on the standard error of a feed."""
    element_residuals: Reals
    """Each element's rms residual, over the readings in which that element was stepped."""
    rival_phases_rad: Reals
    """How far each feed's phase may differ in other solutions that fit the levels as well."""


class ElementScanner:
    """Takes the readings of a calibration. `on_progress` is given the share that is done."""

    def __init__(self, session: BenchSession, on_progress: Callable[[float], None]) -> None:
        self._session, self._on_progress = session, on_progress
        self._word_format = word_format = session.board.word_format
        self._turns_rad = np.radians(word_format.angles_deg)
        self._random = np.random.default_rng(0)
        spread = np.linspace(0, word_format.states, MAX_STEPPED_STATES, endpoint=False)
        self._stepped_states = np.unique(spread.astype(int))
        self._null_count = max(round(_NULLS_PER_ELEMENT * word_format.elements), _MIN_NULLS)
        self._planned_readings = (
            4 + word_format.elements * (len(self._stepped_states) - 1) + self._null_count
        )

    def scan(self, decoupling: Decoupling | None = None) -> BoresightScan:
        """Reads uniform words, steps of single elements and null words, and fits them all.

        The strongest uniform word becomes the background. Each element is stepped through its
        states while the others stay in that word. A first fit to those steps gives the null words.
        `decoupling` corrects the readings, if they are complex.
        """
        elements = self._word_format.elements
        cosines = np.cos(self._turns_rad[:, None] - np.radians([0, 45, 90, 135]))
        uniform_states = np.unique(cosines.argmax(axis=0))
        uniform = self.read_words(np.repeat(uniform_states[:, None], elements, 1))
        strongest = int(abs(uniform.values).argmax())
        background = int(uniform_states[strongest])
        pairs = [(n, s) for n in range(elements) for s in self._stepped_states if s != background]
        # In a random order, the instrument's drift acts as noise and not as a feed's error.
        stepped_elements, stepped_states = self._random.permutation(pairs).T
        states = np.full((len(pairs), elements), background)
        states[np.arange(len(pairs)), stepped_elements] = stepped_states
        steps = self.read_words(states)
        as_read = uniform + steps
        if decoupling and steps.has_phase:
            corrected = decoupling(as_read)
            uniform, steps = corrected[: len(uniform_states)], corrected[len(uniform_states) :]
        fit = fit_linear(steps + uniform[strongest : strongest + 1])
        free_share = max(1 - 2 * elements / len(pairs), 0.1)
        noise = max(fit.rms_residual(steps) / free_share**0.5, 1e-6 * abs(steps.values).max())
        feed_error = noise * (2 / len(self._stepped_states)) ** 0.5
        if steps.has_phase:  # a meter's slope or a large drift would spoil the nulls
            fit = refine_fit(fit, uniform + steps)
        # Only a meter's flaw excuses a poor linear fit. Coupling must not pass for a clear signal.
        if fit.meter.flaws(errors=np.zeros(4)):
            feed_error *= min(max(fit.rms_residual(steps) / free_share**0.5 / noise, 1e-3), 1)
        if not np.percentile(abs(fit.feeds), 75) > _MIN_SIGNAL_TO_ERROR * feed_error:
            raise PolarrayError(
                "there is no clear signal: the readings hardly follow the elements' states.",
                "Check the source, the bias supply and the frequency, or lower the noise or the "
                "averaging. Strong "
                "coupling looks the same, unless the readings are complex and the profile has "
                "[ports].",
            )
        rival_rad = np.zeros(elements)
        if steps.has_phase:
            nulls = self.read_words(self._null_words(fit))
            nulls = decoupling(as_read + nulls)[len(as_read.values) :] if decoupling else nulls
            strong = uniform + steps
            best = refine_fit(fit, strong + nulls)
            nulls = _weighted(nulls, strong, best)
            best = refine_fit(best, strong + nulls)
        else:
            strong = uniform + steps + self.read_words(self._ladder_words(fit))
            best, nulls, rival_rad = self._fit_levels(fit_in_phase(fit, strong), strong)
            rival_rad += blur_phases_rad(best, nulls, best.rms_residual(nulls) / 0.7)
        residuals = best.residuals(steps)
        residuals[0] = 0  # it follows another uniform word, so a slight lag would stand out in it
        element_residuals = np.array(
            [np.std(residuals[stepped_elements == n]) for n in range(elements)]
        )
        readings = strong + nulls
        return BoresightScan(
            readings,
            best,
            best.rms_residual(readings) / free_share**0.5,
            feed_error,
            element_residuals,
            rival_rad,
        )

    def _fit_levels(
        self, fit: FeedFit, strong: WordReadings
    ) -> tuple[FeedFit, WordReadings, Reals]:
        """Reads null words until one solution fits them. Also returns `rival_phases_rad`."""
        if not _SLOPES[0] < fit.meter.slope < _SLOPES[1]:
            raise InstrumentError(
                f"the meter's slope is {fit.meter.slope:.1f} dB per dB, which is too far off to "
                "fit.",
                "A level in dB is 20 log10 of a field, or 10 log10 of a power.",
            )
        nulls, known = strong[:0], list[FeedFit]()
        for rounds in range(1, _MAX_NULL_ROUNDS + 1):
            nulls = with_weights(nulls + self.read_words(self._null_words(fit)), 1)
            solutions = fit_levels(fit, nulls, strong + nulls, known)
            if rounds == 1 and not _fit_well(_weighted(nulls, strong, solutions[0])):
                solutions = fit_levels(fit, nulls, strong + nulls, solutions[:1], _WIDER_SEARCH)
            nulls = _weighted(nulls, strong, solutions[0])
            if nulls.weights[0] > _MAX_NULL_MISFIT:
                solutions = fit_levels(fit, nulls, strong + nulls, solutions[:1])
            best, rival_rad = solutions[0], rival_phases_rad(solutions, strong + nulls)
            _refuse_clipped_nulls(best, nulls, strong)
            known = [best]
            is_sure = rival_rad.max() < _MAX_RIVAL_RAD and (
                rounds >= _ROUNDS_ON_FLOOR or best.meter.floor < _HIGH_FLOOR
            )
            if is_sure and _fit_well(nulls):
                return best, nulls, rival_rad
        if not _fit_well(nulls):
            self._session.warn(
                "the levels near the nulls fit no set of feeds, so the phases may be wrong. The "
                "cause is coupling, or a meter that is not linear at low levels. Raise the power, "
                "or take complex readings."
            )
        return best, nulls, rival_rad

    def read_words(self, states: Integers) -> WordReadings:
        """Takes a reading of each word. `states` holds the words as (word, element)."""
        readings = []
        for row in states.tolist():
            readings.append(self._session.read(self._word_format.pack(row)))
            self._on_progress(min(self._session.reading_count / self._planned_readings, 1))
        values = np.array([reading.value for reading in readings], complex)
        times = (self._session.reading_count + np.arange(-len(values), 0)) / self._planned_readings
        ones = np.ones(len(values))
        return WordReadings(self._turns_rad[states], values, readings[0].has_phase, times, ones)

    def random_words(self, count: int) -> Integers:
        """Returns random states, as (word, element)."""
        return self._random.integers(
            self._word_format.states, size=(count, self._word_format.elements)
        )

    def _null_words(self, fit: FeedFit) -> Integers:
        """Returns words in which the elements nearly cancel, as states (word, element)."""
        return null_words(*self._in_phase_fields(fit), self._null_count, self._random)

    def _ladder_words(self, fit: FeedFit) -> Integers:
        """Returns the strongest word with more and more of its elements reversed."""
        fields, _ = self._in_phase_fields(fit)
        places = self._random.permutation(len(fields)) / len(fields)
        is_reversed = places < np.array(_LADDER_SHARES)[:, None]
        return np.asarray(np.where(is_reversed, fields.argmin(axis=1), fields.argmax(axis=1)))

    def _in_phase_fields(self, fit: FeedFit) -> tuple[Reals, float]:
        """Returns the in-phase fields of the elements as (element, state), and the constant's."""
        turn = np.exp(-1j * np.angle((fit.feeds**2).sum()) / 2)
        feeds, constant = (fit.feeds * turn).real, float((fit.constant * turn).real)
        return feeds[:, None] * np.cos(self._turns_rad - fit.peaks_rad[:, None]), constant


def _weighted(nulls: WordReadings, strong: WordReadings, fit: FeedFit) -> WordReadings:
    """Returns the nulls with a weight by their own scatter. Strong readings keep a weight of 1."""
    elements = len(fit.feeds)
    null_share = max(1 - elements / len(nulls.values), 0.3)  # the fit takes up the rest
    strong_share = max(1 - 2 * elements / len(strong.values), 0.1)
    least = 1e-5 * fit.meter.pivot
    null_noise = max(fit.rms_residual(nulls) / null_share**0.5, least)
    strong_noise = max(fit.rms_residual(strong) / strong_share**0.5, least)
    return with_weights(nulls, min(strong_noise / null_noise, _MAX_NULL_WEIGHT))


def _fit_well(weighted_nulls: WordReadings) -> bool:
    return bool(weighted_nulls.weights[0] > 1 / _MAX_NULL_MISFIT)


def _refuse_clipped_nulls(fit: FeedFit, nulls: WordReadings, strong: WordReadings) -> None:
    """Refuses nulls that nearly all read one level, well above the noise: a meter's lower limit."""
    levels = abs(nulls.values) * np.exp(-fit.meter.drift.real * nulls.times)
    noise = max(fit.rms_residual(strong), 1e-4 * fit.meter.pivot)
    low, middle = np.percentile(levels, [5, 60])
    if middle - low < 1.5 * noise and low > max(_MIN_CLIP_SHARE * fit.meter.pivot, 5 * noise):
        raise InstrumentError(
            f"the nulls all read about {20 * np.log10(fit.meter.pivot / middle):.0f} dB under the "
            "beam. That is a noise floor, which hides the feeds' phases, so it can't be fitted.",
            "Raise the power, or take complex readings.",
        )
