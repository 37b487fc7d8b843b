"""The joint use of the board and the bench during one job, such as a calibration."""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Self

from polarray_formats.errors import InputError, InstrumentError, LinkError, PolarrayError, note

from ...device.controller import Controller
from .bench import Bench, BenchOrReader
from .reading import Reading

_TRIES = 5
"""A reading is taken up to this many times while the instrument marks it as none."""
_SUSPECT_REAL_PART = -20
"""A complex reading whose real part is below this is probably a level in dB and a phase."""


class BenchSession:
    """Switches to each word, takes its reading and checks it. `warnings` holds the bench's flaws.

    Entering its `with` block stops any sweep. Leaving the block switches the array back, unless
    `keep_word` has been called. A bench that can roll the array keeps it at `phi_deg`.
    """

    def __init__(self, board: Controller, bench: BenchOrReader, phi_deg: float = 0) -> None:
        if not (isinstance(bench, Bench) or callable(bench)):
            raise TypeError("the bench must be a function or a Bench, as Bench.open(path) gives.")
        if board.is_shared:
            raise LinkError(
                "`panel` or `serve` holds the board, and could switch it between two readings.",
                "End that program first.",
            )
        self.board, self.phi_deg = board, phi_deg
        self.bench = bench if isinstance(bench, Bench) else Bench(bench)
        self.reading_count = 0
        self._word: int | None = None
        self.warnings: list[str] = []
        self._settings: dict[str, object] = {}
        self._has_changed, self._was_reflection = True, False
        self._has_phase: dict[bool, bool] = {}
        self._restore_on_exit = True
        self._is_reference_in_place = False

    def __enter__(self) -> Self:
        self.board.stop_sweep()
        self._status_before = self.board.status()
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with suppress(*[PolarrayError] * (error_type is not None)):  # don't hide the first error
            if self._restore_on_exit:
                self.board.restore(self._status_before)
            if self._is_reference_in_place and self.bench.use_reference and error_type is None:
                self.bench.use_reference(False)

    def keep_word(self) -> None:
        """Leaves the array at its present word when the `with` block ends."""
        self._restore_on_exit = False

    def use_reference(self) -> None:
        """Puts the reference antenna in the array's place, until the block ends with no error."""
        if self.bench.use_reference and not self._is_reference_in_place:
            self.bench.use_reference(True)
            self._is_reference_in_place = self._has_changed = True

    def configure(
        self,
        theta_deg: float | None = None,
        probe_deg: float | None = None,
        frequency_ghz: float | None = None,
    ) -> None:
        """Rolls the array, turns the probe, turns the array and sets the frequency, in that order.

        A value is skipped if it is None, if it is already set, or if the bench can't set it.
        """
        for name, setter, value in (
            ("roll", self.bench.roll, self.phi_deg),
            ("probe", self.bench.turn_probe, probe_deg),
            ("theta", self.bench.move, theta_deg),
            ("frequency", self.bench.tune, frequency_ghz),
        ):
            if setter and value is not None and self._settings.get(name) != value:
                setter(value)
                self._settings[name], self._has_changed = value, True

    def sweep(self, frequencies_ghz: Sequence[float]) -> None:
        """Sets the sweep that `read_trace` reads."""
        if self.bench.sweep and self._settings.get("frequency") != tuple(frequencies_ghz):
            self.bench.sweep(frequencies_ghz)
            self._settings["frequency"], self._has_changed = tuple(frequencies_ghz), True

    def warn(self, message: str) -> None:
        """Tells the user of a flaw of the bench, and keeps the message for the job's result."""
        if message not in self.warnings:
            self.warnings.append(message)
            note(message)

    def identity(self) -> str:
        """Returns the instrument's make and model, or nothing. A function may carry its own."""
        identify = self.bench.identify
        return identify() if identify else getattr(self.bench.read, "identity", "")

    def read(self, word: int | None, reflection: bool = False, may_lack: bool = False) -> Reading:
        """Switches to a word, and returns a reading of the transmission or the reflection.

        `word` is None for a reading of the reference antenna, for which nothing is switched. Unless
        `may_lack`, an instrument that keeps marking the reading as none stops the job.
        """
        for _ in range(_TRIES):
            (reading,) = self._take(word, reflection, None)
            if not reading.is_missing:
                break
        if reading.is_missing and not may_lack:
            raise InstrumentError(
                f"the instrument gave no reading in {_TRIES} tries, but a mark such as 9.9E37: "
                "it is overloaded, under its range, or has not measured."
            )
        return reading

    def read_trace(self, word: int | None, count: int, reflection: bool = False) -> list[Reading]:
        """Returns a sweep's `count` readings. Further sweeps fill in those that are missing."""
        readings = self._take(word, reflection, count)
        for _ in range(_TRIES - 1):
            if any(reading.is_missing for reading in readings):
                again = zip(readings, self._take(word, reflection, count), strict=True)
                readings = [new if old.is_missing else old for old, new in again]
        return readings

    def _take(self, word: int | None, reflection: bool, count: int | None) -> list[Reading]:
        reader = self.bench.read_reflection if reflection else self.bench.read
        if reader is None:
            raise InputError(f"the bench has no {'read_reflection' if reflection else 'read'}.")
        if word is not None and word != self._word:
            self.board.set_word(word)
            self._word, self._has_changed = word, True
        is_new = self._has_changed or reflection != self._was_reflection
        for _ in range(1 + self.bench.discard * is_new):
            time.sleep(self.bench.dwell_s)
            result = reader()
        self._has_changed, self._was_reflection = False, reflection
        readings = list(map(Reading.of, [result] if count is None else _points(result, count)))
        if word is not None and self.board.status().word != word:
            raise PolarrayError(
                "the array left its word during a reading, which is dropped.", "Did it lose power?"
            )
        self._check_kind([x for x in readings if not x.is_missing], reflection)
        self.reading_count += 1
        return readings

    def _check_kind(self, readings: list[Reading], reflection: bool) -> None:
        for reading in readings:
            if self._has_phase.setdefault(reflection, reading.has_phase) != reading.has_phase:
                cause = "some readings are levels and some are complex."
                raise InstrumentError(cause, "Give one kind.")
        if self.reading_count or self.bench.check:
            return
        for value in (x.value for x in readings[:1] if x.value.real < _SUSPECT_REAL_PART):
            self.warn(
                f"{value.real:g} and {value.imag:g} are taken for re and im. If they are decibels "
                "and degrees, state the reply's form."
            )


def _points(result: object, count: int) -> list[object]:
    points = list(result) if isinstance(result, Iterable) and not isinstance(result, str) else [0]
    if len(points) != count:
        raise InstrumentError(f"a sweep of {count} frequencies gave {len(points)} readings.")
    return points
