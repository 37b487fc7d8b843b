"""The bench's instruments as plain functions, and the array that stands on it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Self

from polarray_formats.antenna import states_value
from polarray_formats.errors import InputError, note
from polarray_formats.files import StrPath
from polarray_formats.profile import Profile

from ...device.controller import Controller
from ...switched.array import AntennaArray

ArrayOrProfile = AntennaArray | Profile | StrPath | None
VIRTUAL_IDENTITY = "polarray,virtual"
"""How the identity of the virtual chamber's analyser begins."""


@dataclass
class Bench:
    """The instruments of a chamber, as the functions that drive them.

    `calibrate`, `measure` and `align` take a bench. Make one from your own functions, or from a
    file of instruments with `Bench.open`. Leave out any function that your chamber lacks. Each
    function must return only once its action is complete.

    Attributes:
        read: Takes no argument, and returns the transmission between array and probe: a level in
            dB, a complex number, a pair (re, im), or the text of one of those. NaN, or
            SCPI's 9.9E37, is no reading.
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
        sweep: Sets a sweep over the rising frequencies that it is given in GHz. Until the next
            `tune`, `read` and `read_reflection` then return a list with a reading for each.
        identify: Returns the instrument's make and model, which a run records.
        discard: The number of readings to throw away after each change, for a meter that lags.
        check: Whether each job begins with a check of the bench.
        tunes_source: Whether `tune` sets the frequency of the signal. A power meter's only selects
            its correction, so the run records the frequency as assumed.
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
    sweep: Callable[[Sequence[float]], object] | None = None
    identify: Callable[[], str] | None = None
    discard: int = 0
    check: bool = True
    tunes_source: bool = True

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
