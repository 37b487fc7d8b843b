"""The bench's instruments as plain functions, and their use with the board during one job."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import Self

from polarray_formats.antenna import states_value
from polarray_formats.errors import InputError, InstrumentError, PolarrayError, note
from polarray_formats.files import StrPath
from polarray_formats.profile import Profile

from ...device.controller import Controller
from ...switched.array import AntennaArray
from .reading import Reading

ArrayOrProfile = AntennaArray | Profile | StrPath | None

_SUSPECT_REAL_PART = -20
"""A complex reading whose real part is below this is probably a level in dB and a phase."""


@dataclass
class Bench:
    """The instruments of a chamber, as the functions that drive them.

    `calibrate`, `measure` and `align` take a bench. Make one from your own functions, or from a
    file of instruments with `Bench.open`. Leave out any function that your chamber lacks. Each
    function must return only once its action is complete.

    Attributes:
        read: Takes no argument, and returns the transmission between array and probe: a level in
            dB, a complex number, a pair (re, im), or the text of one of those.
        tune: Sets the frequency, which it is given in GHz.
        move: Turns the array to an angle theta, which it is given in degrees. Theta is positive
            with the probe toward the last element.
        turn_probe: Turns the probe's polarization to an angle, which it is given in degrees. That
            angle counts as the table's angles do.
        read_reflection: Takes no argument, and returns the array's S11 in any form that `read` may
            use.
        use_reference: With True, puts the reference antenna in the array's place. With False, puts
            the array back.
        dwell_s: The wait before each reading, in seconds.
        cleanup: An `ExitStack` that `close` closes. `Bench.open` puts its connections there.
        roll: Turns the array about its own boresight, so that `move` then sweeps the cut at the
            angle phi that it is given in degrees.
    """

    read: Callable[[], object] | None = None
    tune: Callable[[float], object] | None = None
    move: Callable[[float], object] | None = None
    turn_probe: Callable[[float], object] | None = None
    read_reflection: Callable[[], object] | None = None
    use_reference: Callable[[bool], object] | None = None
    dwell_s: float = 0.0
    cleanup: ExitStack = field(default_factory=ExitStack, repr=False)
    roll: Callable[[float], object] | None = None

    @staticmethod
    def open(path: StrPath) -> Bench:
        """Returns the bench of the VISA instruments that a file describes.

        Each instrument is connected when it is first used. Close the bench afterwards, or use it in
        a `with` block.

        Args:
            path: A TOML file of instruments. `polarray init --instruments` writes one to edit.

        Raises:
            InputError: The file can't be read, has a mistake, or describes no instrument.
        """
        from .instrument_file import open_instruments

        cleanup = ExitStack()
        return Bench(**open_instruments(path, cleanup), cleanup=cleanup)

    def close(self) -> None:
        """Closes the connections to the instruments."""
        self.cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


BenchOrReader = Bench | Callable[[], object]
"""A bench, or a function that stands for a bench with nothing but `read`."""


def array_for_board(board: Controller, given: ArrayOrProfile) -> AntennaArray:
    """Returns the given array, after checking that it has the board's elements and states.

    With None, it returns the paper's array with the board's elements, states and rows.
    """
    if not isinstance(board, Controller):
        raise TypeError("the board must be a Controller, as polarray.connect gives.")
    board_format = board.word_format
    if given is None:
        if board.info.rows > 1 or board_format.listed_states:
            note(
                "with no profile, the array is taken as patches 30 mm apart at 5 GHz, with no horn."
            )
        return AntennaArray.of(
            elements=board_format.elements,
            states=states_value(board_format),
            rows=board.info.rows,
        )
    array = given if isinstance(given, AntennaArray) else AntennaArray.of(given)
    if str(array.word_format) != str(board_format):
        raise InputError(f"the board has {board_format}, and the array {array.word_format}.")
    return array


class BenchSession:
    """The joint use of the board and the bench during one job, such as a calibration.

    It switches to each word, takes its reading and checks it. Entering its `with` block stops any
    sweep. Leaving the block switches the array back, unless `keep_word` has been called. A bench
    that can roll the array keeps it at `phi_deg`.
    """

    def __init__(self, board: Controller, bench: BenchOrReader, phi_deg: float = 0) -> None:
        if not (isinstance(bench, Bench) or callable(bench)):
            raise TypeError("the bench must be a function or a Bench, as Bench.open(path) gives.")
        self.board, self.phi_deg = board, phi_deg
        self.bench = bench if isinstance(bench, Bench) else Bench(bench)
        self.reading_count = 0
        self._word: int | None = None
        self._settings: dict[str, float] = {}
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
            self._is_reference_in_place = True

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
                self._settings[name] = value

    def read(self, word: int | None, reflection: bool = False) -> Reading:
        """Switches to a word, and returns a reading of the transmission or the reflection.

        `word` is None for a reading of the reference antenna, for which nothing is switched.
        """
        reader = self.bench.read_reflection if reflection else self.bench.read
        if reader is None:
            raise InputError(f"the bench has no {'read_reflection' if reflection else 'read'}.")
        if word is not None and word != self._word:
            self.board.set_word(word)
            self._word = word
        time.sleep(self.bench.dwell_s)
        reading = Reading.of(reader())
        if word is not None and self.board.status().word != word:
            raise PolarrayError(
                "the array left its word during a reading, which is dropped.", "Did it lose power?"
            )
        if self._has_phase.setdefault(reflection, reading.has_phase) != reading.has_phase:
            raise InstrumentError(
                "some readings are levels and some are complex.", "Give one kind."
            )
        if not self.reading_count and reading.has_phase and reading.value.real < _SUSPECT_REAL_PART:
            note(
                f"{reading.value.real:g} and {reading.value.imag:g} are taken for re and im. If "
                "they are decibels and degrees, convert them, or give the decibels alone."
            )
        self.reading_count += 1
        return reading
