"""The array as a Python object."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from polarray_formats import wire
from polarray_formats.errors import InputError, LinkError, PolarrayError, hint, quoted
from polarray_formats.files import StrPath
from polarray_formats.image import ImageShape, pack_image, table_id, unpack_image
from polarray_formats.numbers import centidegrees, check_near
from polarray_formats.table import Entry, Table, clean_label
from polarray_formats.wire import Command, Layout, Outcome
from polarray_formats.word import WordFormat, parse_word

from .identity import exchange_within_queue, fields_of, identify
from .link import Link, Reply, Request
from .transport import Transport

if TYPE_CHECKING:
    from polarray_formats.profile import Profile


_NOTHING = Layout()


@dataclass(frozen=True)
class Status:
    """The board's state at one moment. What does not apply is None."""

    entries: int
    enabled: bool
    word: int | None
    entry: int | None
    """The word's index in the table, from 0, if it was selected from the table now in use."""
    angle_deg: float | None
    label: str | None
    faults: tuple[str, ...]


class Controller:
    """One connection to one board. `polarray.connect` makes it; use it from one thread at a time.

    It keeps no copy of the board's state. Opening and closing it leave the outputs alone.
    """

    def __init__(self, transport: Transport, profile: "Profile | None" = None) -> None:
        self._transport = transport
        self._link = Link(transport)
        self._closed = False
        self.info = identify(self._link)
        if profile is not None:
            self.info.check(profile)
        self._arguments = wire.argument_layouts(self.word_format.word_bytes)

    @property
    def word_format(self) -> WordFormat:
        return self.info.word_format

    def close(self) -> None:
        self._closed = True
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def load(self, table: Table | StrPath) -> None:
        """Replaces the board's table, all at once or not at all. The outputs stay as they are."""
        if not isinstance(table, Table):
            table = Table.read(table, self.word_format)
        if len(table) > self.info.capacity:
            raise InputError(
                f"the table has {len(table)} entries, and the board holds {self.info.capacity}."
            ).at(table.source, table[self.info.capacity].line)
        image = pack_image(table, self.word_format, self.info.fingerprint)
        step = self.info.chunk_bytes
        writes = [
            self._request(Command.WRITE, image[offset : offset + step], offset=offset)
            for offset in range(0, len(image), step)
        ]
        commit = self._request(Command.COMMIT, table_id=table_id(image))
        *written, committed = self._open_link().exchange([*writes, commit])
        if committed.outcome == Outcome.BAD_CHECKSUM:  # it overtook a WRITE that was sent again
            committed = self._ask(commit)
        for reply in (*written, committed):
            fields_of(reply, _NOTHING)

    def dump(self) -> Table:
        """The table that the board holds."""
        state = self._state()
        size, step = self._shape(state).size, self.info.chunk_bytes
        reads = [self._read(state, at, min(step, size - at)) for at in range(0, size, step)]
        replies = exchange_within_queue(self._link, reads, self.info.queue_bytes)
        try:
            return unpack_image(b"".join(map(_data, replies)), self.word_format)
        except ValueError as error:
            raise PolarrayError(f"the board's table can't be read: {error}.") from None

    def set(self, target: float | str) -> Entry:
        """Switches to the entry for an angle in degrees, or for a label, and returns that entry.

        The nearest angle within 0.5 degree wins, modulo 180, and the earlier entry on a tie.
        Like every switch, it returns once the board has latched and the diodes have settled.
        """
        found = self._find_label(target) if isinstance(target, str) else self._find_angle(target)
        return self._select(found, found["entry"])

    def select(self, index: int) -> Entry:
        """Switches to the table's entry with this index, from 0, and returns it."""
        state = self._state()
        if not 0 <= index < state["entries"]:
            raise InputError(f"there is no entry {index}: the table has {state['entries']}.")
        return self._select(state, operator.index(index))

    def set_word(self, word: int | str) -> None:
        """Switches to any word, in the table or not."""
        word = parse_word(word) if isinstance(word, str) else operator.index(word)
        self.word_format.unpack(word)
        fields_of(self._ask(self._request(Command.SET_WORD, word=word)), _NOTHING)

    def set_states(self, states: Sequence[int]) -> None:
        """Switches to one state per element, element 1 first."""
        self.set_word(self.word_format.pack(states))

    def off(self) -> None:
        """Turns every diode off, until the next switch."""
        fields_of(self._ask(Request(Command.OFF)), _NOTHING)

    def status(self) -> Status:
        state = self._state()
        index = None if state["entry"] == wire.NO_ENTRY else state["entry"]
        entry = None if index is None else self._entry(state, index)
        return Status(
            entries=state["entries"],
            enabled=bool(state["enabled"]),
            word=state["word"] if state["enabled"] else None,
            entry=index,
            angle_deg=entry.angle_deg if entry else None,
            label=entry.label if entry else None,
            faults=tuple(f"fault {bit}" for bit in range(16) if state["faults"] >> bit & 1),
        )

    def _find_angle(self, angle_deg: float) -> dict[str, int]:
        wanted = centidegrees(angle_deg)
        reply = self._ask(self._request(Command.FIND_ANGLE, angle=wanted))
        if reply.outcome == Outcome.NOT_FOUND:
            raise InputError("the board's table has no entry with an angle. Load one that has.")
        found = fields_of(reply, wire.FIND_REPLY, Outcome.AMBIGUOUS)
        nearest_deg = found["angle"] / 100
        check_near(angle_deg, nearest_deg)
        if reply.outcome == Outcome.AMBIGUOUS:
            raise InputError(
                f"the table repeats the angle {nearest_deg:g} with different words. "
                "Choose by label or by word."
            )
        return found

    def _find_label(self, text: str) -> dict[str, int]:
        label = clean_label(text)
        if not label:
            raise InputError("the label is empty.")
        key = int.from_bytes(label.encode(), "little")
        reply = self._ask(self._request(Command.FIND_LABEL, label=key))
        if reply.outcome == Outcome.NOT_FOUND:
            labels = dict.fromkeys(entry.label for entry in self.dump() if entry.label)
            raise InputError(
                f"the board's table has no label {quoted(label)}.{hint(label, labels)}"
            )
        if reply.outcome == Outcome.AMBIGUOUS:
            raise InputError(
                f"the table repeats the label {quoted(label)} with different words. "
                "Choose by angle or by word."
            )
        return fields_of(reply, wire.FIND_REPLY)

    def _select(self, table: dict[str, int], index: int) -> Entry:
        select = self._request(Command.SELECT, table_id=table["table_id"], entry=index)
        return self._entry(table, index, select)

    def _entry(self, table: dict[str, int], index: int, *then: Request) -> Entry:
        """Reads an entry. `then` rides along, which saves a round trip."""
        shape = self._shape(table)
        record = self._read(table, shape.record_offset(index), shape.record.size)
        label = self._read(table, shape.label_offset(index), shape.label_bytes)
        data = [_data(reply) for reply in self._link.exchange([record, label, *then])]
        return shape.entry(data[0], data[1])

    def _state(self) -> dict[str, int]:
        layout = wire.status_reply(self.word_format.word_bytes)
        return fields_of(self._ask(Request(Command.STATUS)), layout)

    def _shape(self, table: dict[str, int]) -> ImageShape:
        return ImageShape(table["entries"], self.word_format.word_bytes, table["label_bytes"])

    def _read(self, table: dict[str, int], offset: int, count: int) -> Request:
        return self._request(Command.READ, table_id=table["table_id"], offset=offset, count=count)

    def _request(self, command: Command, data: bytes = b"", **arguments: int) -> Request:
        return Request(command, self._arguments[command].pack(**arguments) + data)

    def _ask(self, request: Request) -> Reply:
        return self._open_link().exchange([request])[0]

    def _open_link(self) -> Link:
        """After a failure, connects afresh."""
        if self._closed:
            raise LinkError("this connection has been closed.")
        if not self._link.is_open and identify(self._link) != self.info:
            self._link.is_open = False
            raise LinkError("the board now runs other gateware. Connect again.")
        return self._link


def _data(reply: Reply) -> bytes:
    if reply.outcome == Outcome.TABLE_CHANGED:
        raise PolarrayError("the board's table changed meanwhile, so nothing was done. Try again.")
    fields_of(reply, _NOTHING)
    return reply.body
