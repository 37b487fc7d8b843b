"""Writes, saves, reads and searches the table on the board."""

from polarray_formats import wire
from polarray_formats.entry import Entry, clean_label
from polarray_formats.errors import FaultError, InputError, PolarrayError, hint, quoted
from polarray_formats.image import ImageShape, table_id, unpack_image
from polarray_formats.numbers import centidegrees, check_near
from polarray_formats.table import Table, indices_of
from polarray_formats.wire import Command, Outcome

from .faults import FLASH_FAULTS, MEANINGS, check_latched
from .link import BoardReply, BoardRequest
from .session import FieldValues, Session, exchange_within_queue, fields_of


class BoardTables:
    """The commands that work on the board's table.

    A `summary` holds a table's `table_id`, `entries` and `label_bytes`, from a STATUS or FIND
    reply. The board refuses a command whose summary is not that of the table in use.
    """

    def __init__(self, session: Session) -> None:
        self._session, self._info = session, session.info

    def write(self, image: bytes) -> None:
        """Writes a table `image` to the board's idle bank, and makes it the table in use."""
        step = self._info.chunk_bytes
        writes = [
            self._session.request(Command.WRITE, image[offset : offset + step], offset=offset)
            for offset in range(0, len(image), step)
        ]
        commit = self._session.request(Command.COMMIT, table_id=table_id(image))
        *written, committed = self._session.link.exchange([*writes, commit])
        if committed.outcome == Outcome.BAD_CHECKSUM:  # COMMIT ran before a resent WRITE
            committed = self._session.link.exchange([commit])[0]
        for reply in (*written, committed):
            fields_of(reply)

    def read(self, summary: FieldValues) -> Table:
        """Reads the whole table in use."""
        size, step = self._shape(summary).size, self._info.chunk_bytes
        reads = [self._read(summary, at, min(step, size - at)) for at in range(0, size, step)]
        replies = exchange_within_queue(self._session.link, reads, self._info.queue_bytes)
        try:
            return unpack_image(b"".join(map(_checked_body, replies)), self._info.word_format)
        except ValueError as error:
            raise PolarrayError(f"the board's table can't be read: {error}.") from None

    def power_up_entry(self, table: Table, target: float | str | None) -> int:
        """The index of `target`, an angle in degrees or a label. None gives `NO_ENTRY`."""
        if not self._info.has_flash:
            raise InputError("the board can't save a table: its pin map has no [flash].")
        return wire.NO_ENTRY if target is None else indices_of(table, [target])[0]

    def save(self, expected_id: int, entry: int) -> None:
        """Saves the table in use, whose id must be `expected_id`, with `entry` for power-up."""
        reply = self._session.ask(Command.SAVE, table_id=expected_id, entry=entry)
        if reply.outcome == Outcome.FLASH_FAILED:
            raise FaultError(
                "the table is in use, but it could not be saved. Any that was saved before is "
                f"kept.\n{MEANINGS[wire.Fault.FLASH_FAILED]}."
            )
        fields_of(reply)
        self._session.do(Command.CLEAR, faults=FLASH_FAULTS)

    def find_angle(self, angle_deg: float) -> FieldValues:
        """Has the board find the nearest angle. Returns the summary, with `entry` and `angle`."""
        wanted = centidegrees(angle_deg)
        reply = self._session.ask(Command.FIND_ANGLE, angle=wanted)
        if reply.outcome == Outcome.NOT_FOUND:
            raise InputError("the board's table has no entry with an angle.", "Load one that has.")
        found = fields_of(reply, wire.FIND_REPLY, Outcome.AMBIGUOUS)
        nearest_deg = found["angle"] / 100
        check_near(angle_deg, nearest_deg)
        if reply.outcome == Outcome.AMBIGUOUS:
            raise InputError(
                f"the table repeats the angle {nearest_deg:g} with different words.",
                "Choose by label or by word.",
            )
        return found

    def find_label(self, text: str) -> FieldValues:
        """Has the board find a label. Returns the summary, with `entry` and `angle`."""
        label = clean_label(text)
        if not label:
            raise InputError("the label is empty.")
        key = int.from_bytes(label.encode(), "little")
        reply = self._session.ask(Command.FIND_LABEL, label=key)
        if reply.outcome == Outcome.NOT_FOUND:
            labels = dict.fromkeys(
                entry.label for entry in self.read(self._session.state()) if entry.label
            )
            raise InputError(
                f"the board's table has no label {quoted(label)}.", hint(label, labels)
            )
        if reply.outcome == Outcome.AMBIGUOUS:
            raise InputError(
                f"the table repeats the label {quoted(label)} with different words.",
                "Choose by angle or by word.",
            )
        return fields_of(reply, wire.FIND_REPLY)

    def select(self, summary: FieldValues, index: int) -> Entry:
        """Switches to the entry at `index`, from 0, and returns that entry."""
        select = self._session.request(Command.SELECT, table_id=summary["table_id"], entry=index)
        return self.entry(summary, index, select)

    def entry(self, summary: FieldValues, index: int, *then: BoardRequest) -> Entry:
        """Reads the entry at `index`. A SELECT in `then` is sent with it, to save a round trip."""
        shape = self._shape(summary)
        first, size, chunk = shape.record_offset(index), shape.record.size, self._info.chunk_bytes
        record = [
            self._read(summary, first + n, min(chunk, size - n)) for n in range(0, size, chunk)
        ]
        label = self._read(summary, shape.label_offset(index), shape.label_bytes)
        replies = self._session.link.exchange([*record, label, *then])
        for reply in replies[len(record) + 1 :]:
            check_latched(self._session, reply)
        *pieces, label_bytes = map(_checked_body, replies[: len(record) + 1])
        return shape.entry(b"".join(pieces), label_bytes)

    def _shape(self, summary: FieldValues) -> ImageShape:
        return ImageShape(
            summary["entries"], self._info.word_format.word_bytes, summary["label_bytes"]
        )

    def _read(self, summary: FieldValues, offset: int, count: int) -> BoardRequest:
        return self._session.request(
            Command.READ, table_id=summary["table_id"], offset=offset, count=count
        )


def _checked_body(reply: BoardReply) -> bytes:
    fields_of(reply)
    return reply.body
