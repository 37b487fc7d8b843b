"""Chooses the words of a calibration, reads them at boresight, and fits the readings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from polarray_formats.errors import PolarrayError

from ...antenna.values import Integers, Reals
from ..bench.bench import BenchSession
from .decoupling import Decoupling
from .fit import FeedFit, WordReadings, fit_levels, fit_linear, refine_fit

MAX_STEPPED_STATES = 64
"""An element with more states is stepped through only this many, evenly spread."""
_NULLS_PER_ELEMENT = 2.5
"""The number of null words, in which the elements nearly cancel, for each element."""
_MIN_NULLS = 16
_MAX_NULL_ROUNDS = 4
"""With levels alone, more null words are read until they fit, in up to this many rounds."""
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
        if not np.percentile(abs(fit.feeds), 75) > _MIN_SIGNAL_TO_ERROR * feed_error:
            raise PolarrayError(
                "there is no clear signal: the readings hardly follow the elements' states.",
                "Check the source, the bias supply and the frequency, or lower the noise. Strong "
                "coupling looks the same, unless the readings are complex and the profile has "
                "[ports].",
            )
        nulls = self.read_words(self._null_words(fit))
        if decoupling and steps.has_phase:
            nulls = decoupling(as_read + nulls)[len(as_read.values) :]
        if steps.has_phase:
            best = refine_fit(fit, uniform + steps + nulls)
        else:
            for rounds_left in reversed(range(_MAX_NULL_ROUNDS)):
                best = fit_levels(fit, nulls, uniform + steps + nulls)
                if best.rms_residual(nulls) < 1.5 * noise or not rounds_left:
                    break
                nulls += self.read_words(self._null_words(fit))
        residuals = best.residuals(steps)
        element_residuals = np.array(
            [np.std(residuals[stepped_elements == n]) for n in range(elements)]
        )
        readings = uniform + steps + nulls
        return BoresightScan(
            readings,
            best,
            best.rms_residual(readings) / free_share**0.5,
            feed_error,
            element_residuals,
        )

    def read_words(self, states: Integers) -> WordReadings:
        """Takes a reading of each word. `states` holds the words as (word, element)."""
        readings = []
        for row in states.tolist():
            readings.append(self._session.read(self._word_format.pack(row)))
            self._on_progress(min(self._session.reading_count / self._planned_readings, 1))
        values = np.array([reading.value for reading in readings], complex)
        return WordReadings(self._turns_rad[states], values, readings[0].has_phase)

    def random_words(self, count: int) -> Integers:
        """Returns random states, as (word, element)."""
        return self._random.integers(
            self._word_format.states, size=(count, self._word_format.elements)
        )

    def _null_words(self, fit: FeedFit) -> Integers:
        """Returns words in which the elements nearly cancel, as states (word, element).

        Most elements are at their strongest, with a random sign. So one reading near a null is as
        sensitive to every feed as a step is to one feed.
        """
        phase = np.angle((fit.feeds**2).sum()) / 2
        feeds, constant = (
            (value * np.exp(-1j * phase)).real for value in (fit.feeds, np.array(fit.constant))
        )
        contributions = feeds[:, None] * np.cos(self._turns_rad - fit.peaks_rad[:, None])
        elements = np.arange(len(feeds))
        extreme_states = np.array([contributions.argmin(axis=1), contributions.argmax(axis=1)])
        is_positive = self._random.integers(2, size=(self._null_count, len(feeds)))
        words = extreme_states[is_positive, elements]
        for word in words:
            for element in self._random.permutation(elements):
                total = constant + contributions[elements, word].sum()
                rest = total - contributions[element, word[element]]
                word[element] = abs(rest + contributions[element]).argmin()
                if abs(rest) < abs(contributions[element]).max():
                    break
        return np.asarray(words)
