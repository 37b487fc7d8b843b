"""The `Controller`, through which a program switches the array and manages its table."""

import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from polarray_formats import wire
from polarray_formats.entry import Entry
from polarray_formats.errors import InputError
from polarray_formats.files import StrPath
from polarray_formats.image import pack_image, table_id
from polarray_formats.table import Table
from polarray_formats.wire import Command, Saved, SweepState
from polarray_formats.word import WordFormat, parse_word

from .faults import LaneTest, check_latched, fault_names, measure_lanes
from .link import Link
from .session import Session
from .status import Status, SweepStatus
from .tables import BoardTables
from .transport import SerialTransport, Transport

if TYPE_CHECKING:
    from polarray_formats.profile import Profile

    from .sweep import Sweep, SweepPlan


class Controller:
    """A connection to one board. `polarray.connect` makes one.

    Each switch returns once the board has latched the word and the diodes have settled. A switch
    raises FaultError if its word fails read-back, and the array then stays as it was. Any method
    raises LinkError if the board stops answering.

    The controller keeps no copy of the board's state. Opening and closing it do not change the
    outputs. Use it from one thread at a time.

    Args:
        transport: The open port, or a simulated one.
        profile: If it is given, a board that was built for another array is refused.

    Attributes:
        info: What the board reports about itself, such as its `capacity` and `clock_hz`.
    """

    def __init__(self, transport: Transport, profile: "Profile | None" = None) -> None:
        self._session = Session(transport)
        self._tables = BoardTables(self._session)
        self.info = self._session.info
        if profile is not None:
            self.info.check(profile)

    @property
    def word_format(self) -> WordFormat:
        """The board's elements and states, and how they are packed into a word."""
        return self.info.word_format

    @property
    def link(self) -> Link:
        """The link on which requests go to the board, for a server that passes others' on."""
        return self._session.link

    @property
    def device(self) -> str | None:
        """The real path or the URL of the port that this connection holds, if it holds one."""
        transport = self._session.transport
        return transport.shared_as if isinstance(transport, SerialTransport) else None

    @property
    def is_shared(self) -> bool:
        """Whether the connection runs through a `panel` or `serve`, which may also switch."""
        return isinstance(self._session.transport, Link)

    def close(self) -> None:
        """Frees the port. The outputs stay as they are, and a running sweep goes on."""
        self._session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def load(
        self, table: Table | StrPath, *, save: bool = False, power_up: float | str | None = None
    ) -> None:
        """Replaces the board's table, either whole or not at all. The outputs stay as they are.

        Args:
            table: A `Table`, the path of a table file, or the name of a bundled table.
            save: Whether to write the table to the board's flash too.
            power_up: The angle in degrees, or the label, of the entry to switch to at power-up. It
                needs `save`. With None, the outputs stay off at power-up.
        """
        if not isinstance(table, Table):
            table = Table.read(table, self.word_format)
        if len(table) > self.info.capacity:
            raise InputError(
                f"the table has {len(table)} entries, and the board holds {self.info.capacity}."
            ).at(table.source, table[self.info.capacity].line)
        image = pack_image(table, self.word_format, self.info.fingerprint)
        if power_up is not None and not save:
            raise InputError("only a table that is saved can have an entry for power-up.")
        entry = self._tables.power_up_entry(table, power_up) if save else wire.NO_ENTRY
        self._tables.write(image)
        if save:
            self._tables.save(table_id(image), entry)

    def save(self, power_up: float | str | None = None) -> None:
        """Writes the table in use to the board's flash, from which it is loaded at power-up.

        Args:
            power_up: The angle in degrees, or the label, of the entry to switch to at power-up.
                With None, the outputs stay off at power-up.
        """
        state = self._session.state()
        self._tables.save(
            state["table_id"], self._tables.power_up_entry(self._tables.read(state), power_up)
        )

    def dump(self) -> Table:
        """Reads the table in use from the board."""
        from polarray_formats.table_notes import board_notes

        table = self._tables.read(self._session.state())
        return replace(table, notes=board_notes(self.word_format, self.info.rows))

    def set(self, target: float | str) -> Entry:
        """Switches to the table's entry for an angle or a label, and returns that entry.

        Args:
            target: A polarization angle in degrees, or a label. The nearest angle modulo 180 is
                chosen, and the earlier entry on a tie.

        Raises:
            InputError: No entry is within 0.5 degree or has the label, or the table repeats that
                angle or label with different words.
        """
        tables = self._tables
        found = tables.find_label(target) if isinstance(target, str) else tables.find_angle(target)
        return tables.select(found, found["entry"])

    def select(self, index: int) -> Entry:
        """Switches to the table's entry at `index`, counted from 0, and returns that entry."""
        state = self._session.state()
        if not 0 <= index < state["entries"]:
            raise InputError(f"there is no entry {index}: the table has {state['entries']}.")
        return self._tables.select(state, operator.index(index))

    def set_word(self, word: int | str) -> None:
        """Switches to `word`, an integer or hexadecimal text. It need not be in the table."""
        word = parse_word(word) if isinstance(word, str) else operator.index(word)
        self.word_format.unpack(word)
        check_latched(self._session, self._session.ask(Command.SET_WORD, word=word))

    def set_states(self, states: Sequence[int]) -> None:
        """Switches to `states`: one state number, from 0, for each element, element 1 first."""
        self.set_word(self.word_format.pack(states))

    def off(self) -> None:
        """Turns every diode off, until the next switch."""
        self._session.do(Command.OFF)

    def status(self) -> Status:
        """Reads the board's present state: its outputs, table, faults and sweep."""
        state = self._session.state()
        index = _entry_or_none(state["entry"])
        entry = None if index is None else self._tables.entry(state, index)
        return Status(
            entries=state["entries"],
            enabled=bool(state["enabled"]),
            word=state["word"] if state["enabled"] else None,
            entry=index,
            angle_deg=entry.angle_deg if entry else None,
            label=entry.label if entry else None,
            faults=fault_names(state, self.info.lane_chips),
            saved=None if state["saved"] == Saved.NOTHING else state["saved"] == Saved.IN_USE,
            power_up_entry=_entry_or_none(state["power_up_entry"]),
            sweep=None if state["sweep"] == SweepState.NONE else SweepStatus.of(state),
            fault_bits=state["faults"],
            last_word=state["word"],
            table_id=state["table_id"],
        )

    def clear_faults(self) -> None:
        """Empties `status().faults`. Otherwise the board keeps each fault until it loses power."""
        self._session.state()  # so that a failed sweep keeps its cause
        self._session.do(Command.CLEAR, faults=0xFFFF)

    def sweep(self, plan: "SweepPlan") -> "Sweep":
        """Starts the sweep that `plan` describes, and returns once its first word is shifted in.

        The board then steps by itself. Any switch, another sweep, a self-test or loading another
        table ends the sweep.
        """
        from .sweep import Sweep

        state = self._session.state()
        return Sweep(self._session, plan, self._tables.read(state), state)

    def trigger(self) -> None:
        """Steps a triggered sweep, as a pulse at `trigger_in` would, and waits for it to settle."""
        from .sweep import send_trigger

        send_trigger(self._session)

    def stop_sweep(self) -> None:
        """Ends any sweep, whichever program started it. The array stays at its last step."""
        self._session.do(Command.STOP)

    def selftest(self) -> list[LaneTest]:
        """Measures the length of each lane of shift registers, and returns one result per lane.

        The board must have read-back. The test ends any sweep and turns the outputs off. If every
        lane passes, or at Ctrl-C, the earlier word is restored. Otherwise the outputs stay off.
        """
        if not self.info.has_readback:
            raise InputError("the chain can't be tested: the board was built without read-back.")
        self.stop_sweep()
        before = self.status()
        try:
            tests = measure_lanes(self._session)
        except KeyboardInterrupt:
            self.restore(before)
            raise
        if not any(test.fault for test in tests):
            self.restore(before)
        return tests

    def restore(self, status: Status) -> None:
        """Switches back to the outputs that `status`, from an earlier `status()`, shows."""
        state, index = self._session.state(), status.entry
        if status.word is None:
            self.off()
        elif (
            index is not None
            and index < state["entries"]
            and self._tables.entry(state, index).word == status.word
        ):
            self._tables.select(state, index)
        else:
            self.set_word(status.word)


def _entry_or_none(entry: int) -> int | None:
    return None if entry == wire.NO_ENTRY else entry
