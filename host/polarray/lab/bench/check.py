"""A short check of the bench before a job: for a wrong unit, a lag, drift, a floor and a slope.

It switches between a beam at boresight and a null. A wrong unit or a lag stops the job. The other
flaws are warnings, which the job's result keeps.
"""

import math
from collections.abc import Sequence

import numpy as np

from polarray_formats.errors import InstrumentError

from ...antenna.values import Complexes, Reals, decibels
from ...switched.array import AntennaArray
from .check_words import CheckWords
from .session import BenchSession

_BLOCKS = (6, 5, 7, 5, 6)
"""The readings of the null, the beam, the null and so on, if a first look leaves a doubt."""
_MIN_SIGNIFICANCE = 5
"""A flaw must be this many times its standard error."""
_MIN_CONTRAST = 0.35
"""The null's field must be under this share of the beam's."""
_MAX_DRIFT_DB, _MAX_DRIFT_DEG = 0.15, 3
_MAX_NOISE_DB = -35
"""Noise, or a floor, above this level under the beam moves a sidelobe of -18 dB by over 0.1 dB."""
_FLOOR_TRIES, _FLOOR_SHARE = 14, 0.4
"""Nulls differ widely by chance. On a floor, the deepest has this share of their mean power."""
_MAX_SLOPE_ERROR = 0.025
_ANCHOR_READINGS = 3


class BenchCheck:
    """The checks of one job. The array must be at boresight, with the frequency set."""

    def __init__(self, session: BenchSession, array: AntennaArray) -> None:
        self._session, self._array = session, array
        self._has_phase = True
        self._beam = 0j
        self._scatter = 0.0
        """The rms scatter of the beam's readings, as a share of its field."""

    def before_job(self, probe_deg: float | None, max_lag: float) -> bool:
        """Checks the unit, the lag and quick drift, in 6 readings, or 8 with no `probe_deg`.

        `max_lag` is the share of the reading before that the job can bear in each reading. Returns
        whether the readings follow the array.
        """
        if not self._session.bench.check:
            return True
        angles_deg = (0, 90) if probe_deg is None else (probe_deg,)
        candidates = [CheckWords(self._array, angle_deg) for angle_deg in angles_deg]
        firsts = np.array([self._read([words.beam] * 2) for words in candidates])
        best = int(abs(firsts[:, 1]).argmax())
        self._words = words = candidates[best]
        nulls, beams = self._read([words.nulls[0]] * 2, True), self._read([words.beam] * 2)
        if not self._has_phase:
            _refuse_linear_unit(np.concatenate([firsts.ravel(), nulls, beams]))
        self._beam, null = beams[1], nulls[1]
        self._scatter = abs(abs(beams[0] / beams[1]) - 1) / 2**0.5 if beams[1] else 0
        has_contrast = bool(abs(null) < _MIN_CONTRAST * abs(self._beam))
        changes = np.diff(self._linear(np.array([nulls, beams, [firsts[best, 1], beams[1]]])))
        step = abs(np.diff(self._linear(np.array([null, self._beam]))))
        if not (has_contrast and abs(changes).max() <= max_lag * step):
            has_contrast = self.look_closer(max_lag)
        if self._has_phase and not has_contrast:
            _refuse_decibels_as_real_parts(firsts[:, 1], nulls)
        return has_contrast

    def before_patterns(self, probe_deg: float, max_lag: float = 0.01) -> None:
        """Does `before_job`, and looks for a floor and a slope, which no pattern would show."""
        if not self.before_job(probe_deg, max_lag):
            self._session.warn(
                "the readings hardly follow the array: a null is not 9 dB under the beam. Check "
                "the source, the bias supply, the frequency, the probe's polarization, the "
                "positioner's "
                "zero, and that the instrument is triggered and gives the stated unit."
            )
            return
        self._check_floor()
        self._check_slope()

    def beam_readings(self, probe_deg: float) -> Complexes:
        """Returns a few readings of the beam, for `check_drift`."""
        return self._read([CheckWords(self._array, probe_deg).beam] * _ANCHOR_READINGS, True)

    def check_drift(self, before: Complexes, after: Complexes, during: str) -> None:
        """Warns if two sets of readings of one word differ by more than their scatter."""
        if not (before.all() and after.all()):
            return
        sets = [np.log(x / x[0]) for x in (before, after)]
        change = np.log(after[0] / before[0]) + sets[1].mean() - sets[0].mean()
        scatter = np.concatenate([x - x.mean() for x in sets])
        scale = math.sqrt((1 / len(before) + 1 / len(after)) / (len(scatter) - 2))
        parts = []
        for part, factor, limit, unit in (
            (np.real, 20 / math.log(10), _MAX_DRIFT_DB, "dB"),
            (np.imag, 180 / math.pi, _MAX_DRIFT_DEG, "deg"),
        ):
            error = factor * scale * float(np.linalg.norm(part(scatter)))
            if abs(size := factor * part(change)) > limit + _MIN_SIGNIFICANCE * error:
                parts.append(f"{size:+.2f} {unit}")
        if parts:
            self._session.warn(
                f"the beam's reading drifted by {' and '.join(parts)} {during}. Let the source and "
                "the instrument warm up, and check the cables."
            )

    def _read(self, words: Sequence[int], may_lack: bool = False) -> Complexes:
        """Returns the words' fields. A missing reading, as in a deep null, is 0."""
        readings = [self._session.read(word, may_lack=may_lack) for word in words]
        self._has_phase = next((x.has_phase for x in readings if not x.is_missing), self._has_phase)
        return np.array([0 if x.is_missing else x.value for x in readings], complex)

    def _linear(self, fields: Complexes) -> Complexes:
        """Returns what an instrument averages: complex fields, or else powers."""
        return fields if self._has_phase else fields * fields

    def look_closer(self, max_lag: float) -> bool:
        """Tells a lag from noise and drift by more readings. Returns whether there is a null."""
        if not self._session.bench.check:
            return True
        words = (self._words.nulls[0], self._words.beam)
        blocks = [self._read([words[n % 2]] * size, not n % 2) for n, size in enumerate(_BLOCKS)]
        linear = list(map(self._linear, blocks))
        step = np.mean([x[-1] for x in linear[1::2]]) - np.mean([x[-1] for x in linear[::2]])
        rises = [(x[-2:].mean() - x[0]) * (1 if n % 2 else -1) for n, x in enumerate(linear)]
        bends = np.concatenate([np.diff(x[-4:], 2) for x in linear])
        if not step:
            return False
        lag = float((np.mean(rises) / step).real)
        error = math.sqrt(np.mean((bends / step).real ** 2) / 6 * 1.5 / len(blocks))
        # A lag of several readings puts a jump among the bends. The last two readings then agree.
        last_error = math.sqrt(np.mean([abs((x[-1] - x[-2]) / step) ** 2 for x in linear]))
        if abs(lag) > min(max(max_lag, _MIN_SIGNIFICANCE * error), max(0.2, 5 * last_error)):
            raise InstrumentError(
                f"the readings lag: the first one after a switch is {min(abs(lag), 1):.0%} short "
                "of the change, so each would hold the ones before it.",
                "Turn the instrument's averaging off, and have each reading start a new "
                "measurement. Or wait with --dwell-s, or drop readings with --discard.",
            )
        beams, nulls = np.concatenate(blocks[1::2]), np.concatenate([x[1:] for x in blocks[::2]])
        self._beam = beams.mean()
        if not np.mean(abs(nulls)) < _MIN_CONTRAST * abs(self._beam):
            return False
        self._scatter = float(np.std(abs(np.diff(blocks[1][1:]))) + np.std(abs(blocks[3][1:])))
        self._scatter /= abs(self._beam)
        self.check_drift(blocks[1][1:], blocks[3][1:], "within a few readings")
        noise_db = float(decibels(np.var(nulls) * (2 - self._has_phase) / abs(self._beam) ** 2))
        if noise_db > _MAX_NOISE_DB:
            self._session.warn(
                f"the noise is only {-noise_db:.0f} dB under the beam. Raise the power, or narrow "
                "the IF bandwidth."
            )
        return True

    def _check_floor(self) -> None:
        if len(words := self._words.nulls[:_FLOOR_TRIES]) < _FLOOR_TRIES:
            return
        powers: list[float] = []
        for word in words:
            powers.append(abs(self._read([word], True)[0] / self._beam) ** 2)
            if decibels(powers[-1]) < _MAX_NOISE_DB:
                return
        if min(powers) > _FLOOR_SHARE * np.mean(powers):
            self._session.warn(
                f"no null reads more than {-decibels(min(powers)):.0f} dB under the beam, so lobes "
                "near that level read too high. The cause is a noise floor, leakage, or a dead or "
                "stuck element that the profile lacks."
            )

    def _check_slope(self) -> None:
        if not self._words.halves:
            return
        *halves, beam = abs(self._read([*self._words.halves, self._words.beam], True))
        if not (all(halves) and beam):
            return
        slope = math.log(np.mean(halves) / np.mean([beam, abs(self._beam)]), 0.5)
        if abs(slope - 1) > _MAX_SLOPE_ERROR + 4 * self._scatter:
            self._session.warn(
                f"words at half the beam's field read {6.02 * slope:.1f} dB under it, and not 6.0. "
                f"Either the meter's slope is {slope:.2f} dB per dB, which scales every figure in "
                "dB, or elements are stuck or strongly coupled."
            )


def _refuse_linear_unit(fields: Complexes) -> None:
    """Refuses levels that are all just above 0 dB and vary by large factors, as watts do."""
    levels: Reals = 20 * np.log10(abs(fields[fields != 0]))
    low, high = levels.min(initial=np.inf), levels.max(initial=0)
    if high > 0 and low > -0.3 * high and (high < 0.01 or (low < high / 2 and high - low < 6)):
        raise InstrumentError(
            f"the readings run from {low:.3g} to {high:.3g}, so they are no levels in dB. They "
            "look like watts, or another linear unit.",
            'State the unit: reply = "watts" in the file of instruments, or --reply watts.',
        )


def _refuse_decibels_as_real_parts(beams: Complexes, nulls: Complexes) -> None:
    """Refuses pairs whose first number falls in a null, where a real part would go to zero."""
    null, is_steady = nulls[-1], np.ptp(nulls.real) < -0.25 * nulls.real.max()
    if is_steady and null.real < min(beams.real.max() - 6, -6) and abs(null.imag) <= 360:
        raise InstrumentError(
            f"a null reads {null.real:.4g} and {null.imag:.4g}, which can't be re and im. They "
            "look like dB and phase, or like two points in dB.",
            'State the form: reply = "db,deg" in the file of instruments, or --reply db,deg. For '
            "two "
            'points, give reply = "db" and points = 2.',
        )
