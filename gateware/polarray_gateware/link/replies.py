"""Builds the message of each reply, and sends it byte by byte."""

from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from polarray_formats import wire
from polarray_formats.image import IMAGE_VERSION
from polarray_formats.wire import Command, Feature, Outcome

from ..config import GatewareConfig
from ..drive.readback import REPORT_STRUCT
from ..drive.sequencer import output_status
from ..fields import packed, struct_of
from ..table.store import SUMMARY_STRUCT, TABLE_CURSOR
from .frames import REPLY_STREAM

REPLY_CONTROL = wiring.Signature(
    {
        "start": Out(1),
        "header": Out(struct_of(wire.REQUEST_HEADER)),
        "outcome": Out(8),
        "read_count": Out(8),
        "state": Out(16),
        "found_entry": Out(16),
        "found_angle": Out(16),
        "busy": In(1),
    }
)
"""Starts a reply. Strobe `start`, and hold the other outputs until `busy` falls.

`header` is the request's. `read_count` is READ's argument, and `state` is STATE_ANGLE's.
`found_entry` and `found_angle` are the result of a search.
"""


class ReplyBuilder(wiring.Component):
    """The block that chooses each reply's header and body.

    A sweep may step while a reply is being sent. So STATUS reports a snapshot of the outputs and
    the step counts, from the clock in which the reply began.

    Ports:
        control: From the `Dispatcher`.
        table, outputs, faults, chain_report, saved: The values that STATUS reports.
        cursor: Reads the body of a READ from the `TableStore`. The `Dispatcher` does the seek.
        replies: The messages, to the `FrameSender`.
    """

    def __init__(self, config: GatewareConfig) -> None:
        self._config = config
        super().__init__(
            {
                "control": In(REPLY_CONTROL),
                "table": In(SUMMARY_STRUCT),
                "outputs": In(output_status(config)),
                "faults": In(len(wire.Fault)),
                "chain_report": In(REPORT_STRUCT),
                "saved": In(struct_of(wire.SAVED_STATE)),
                "cursor": Out(TABLE_CURSOR),
                "replies": Out(REPLY_STREAM),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        control = self.control
        m.submodules.serializer = serializer = ReplySerializer()
        wiring.connect(m, serializer.replies, wiring.flipped(self.replies))
        wiring.connect(m, serializer.cursor, wiring.flipped(self.cursor))
        header = packed(
            wire.REPLY_HEADER,
            command=control.header.command | wire.REPLY_FLAG,
            connection=control.header.connection,
            sequence=control.header.sequence,
            outcome=control.outcome,
        )
        found = Cat(self.table, control.found_entry, control.found_angle)
        bodies = {
            (Command.HELLO,): self._hello(),
            (Command.STATUS,): self._status(m, serializer),
            (Command.FIND_ANGLE, Command.FIND_LABEL): found,
            (Command.STATE_ANGLE,): self._state_angle(m),
        }
        assert len(found) == 8 * wire.FIND_REPLY.size

        def select_byte(fields: Any, first: int) -> None:
            with m.Switch(serializer.index):
                for position in range(len(fields) // 8):
                    with m.Case(first + position):
                        m.d.comb += serializer.byte.eq(fields.word_select(position, 8))

        size = wire.REPLY_HEADER.size
        has_body = control.outcome.matches(Outcome.OK, Outcome.AMBIGUOUS)
        m.d.comb += [serializer.start.eq(control.start), control.busy.eq(serializer.busy)]
        with m.If(serializer.index < size):
            select_byte(header, 0)
        with m.Else(), m.Switch(control.header.command):
            for commands, body in bodies.items():
                with m.Case(*commands):
                    select_byte(body, size)
        with m.If(control.start):
            m.d.sync += serializer.length.eq(size)
            with m.If(has_body), m.Switch(control.header.command):
                for commands, body in bodies.items():
                    with m.Case(*commands):
                        m.d.sync += serializer.length.eq(size + len(body) // 8)
                with m.Case(Command.READ):
                    m.d.comb += serializer.table_bytes.eq(control.read_count)
        return m

    def _status(self, m: Module, serializer: "ReplySerializer") -> Any:
        """Returns the body of STATUS.

        The fields that a sweep changes are copied to a shift register when the reply starts. Each
        of those bytes is then read from the register's low end.
        """
        outputs = self.outputs
        status = Cat(
            packed(
                wire.status_reply(self._config.profile.word_format.word_bytes),
                **{name: self.table[name] for name in wire.TABLE_SUMMARY.sizes},
                entry=outputs.entry,
                enabled=outputs.enabled,
                faults=self.faults,
                word=outputs.word,
            ),
            outputs.progress,
            self.chain_report,
            self.saved,
        )
        first = wire.TABLE_SUMMARY.size
        end = (
            len(status) // 8 - wire.STATUS_DETAILS.size + wire.SWEEP_PROGRESS.offset("first_early")
        )
        snapshot = Signal(8 * (end - first))
        with m.If(self.control.start):
            m.d.sync += snapshot.eq(status[8 * first : 8 * end])
        with m.Elif(serializer.byte_taken & (serializer.index >= wire.REPLY_HEADER.size + first)):
            m.d.sync += snapshot.eq(snapshot >> 8)
        return Cat(status[: 8 * first], snapshot[:8].replicate(end - first), status[8 * end :])

    def _hello(self) -> Any:
        """Returns the body of HELLO, which is constant."""
        config, profile = self._config, self._config.profile
        word_format, cycles = profile.word_format, config.chain_cycles
        features = Feature.SWEEP
        features |= Feature.LISTED_ANGLES * bool(word_format.listed_angles_deg)
        features |= Feature.LISTED_STATES * bool(word_format.listed_states)
        features |= Feature.ROWS * (profile.antenna.rows > 1)
        features |= Feature.FLASH * config.has_flash | Feature.READBACK * profile.wiring.readback
        sizes = wire.HELLO_REPLY.pack(
            protocol=wire.PROTOCOL_VERSION,
            features=features,
            elements=word_format.elements,
            states=word_format.states,
            bits_per_element=word_format.bits_per_element,
            capacity=profile.capacity,
            fingerprint=profile.fingerprint,
            image_version=IMAGE_VERSION,
            chunk_bytes=wire.CHUNK_BYTES,
            queue_bytes=wire.QUEUE_BYTES,
        )
        timing = wire.HELLO_TIMING.pack(
            clock_hz=config.clock_hz,
            settle=cycles.latch + cycles.settle + 1,
            shortest_step=config.shortest_step(checked=False),
            shortest_checked_step=config.shortest_step(checked=True),
            lanes=profile.wiring.lanes,
            chips=sum(profile.wiring.lane_chips),
        )
        rows = wire.HELLO_ROWS.pack(rows=profile.antenna.rows) if features & Feature.ROWS else b""
        return Cat(Const(byte, 8) for byte in sizes + timing + rows)

    def _state_angle(self, m: Module) -> Any:
        """Returns the body of STATE_ANGLE, which is empty if the states are evenly spaced."""
        word_format = self._config.profile.word_format
        if not word_format.listed_angles_deg:
            return Const(0, 0)
        layout = wire.STATE_REPLY if word_format.listed_states else wire.STATE_ANGLE_REPLY
        body = Signal(8 * layout.size)
        with m.Switch(self.control.state):
            for number, state in enumerate(word_format.all_states):
                with m.Case(number):
                    fields = layout.pack(**wire.state_fields(state))
                    m.d.comb += body.eq(int.from_bytes(fields, "little"))
        return body


class ReplySerializer(wiring.Component):
    """The block that sends one reply as a byte stream: first its fields, then any table bytes.

    Ports:
        start: A strobe that begins a reply.
        length: The number of bytes in the fields. Hold it from the clock after `start` until `busy`
            falls.
        index, byte: The serializer asks for a byte of the fields by `index`. Give it on `byte` in
            the same clock.
        byte_taken: Strobes when `byte` is taken.
        table_bytes: How many bytes to read from `cursor` after the fields. Give it with `start`.
        replies: The message.
        busy: High until the last byte has been taken.
    """

    start: In(1)
    length: In(7)
    index: Out(7)
    byte: In(8)
    byte_taken: Out(1)
    table_bytes: In(8)
    busy: Out(1)
    cursor: Out(TABLE_CURSOR)
    replies: Out(REPLY_STREAM)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        byte = Signal(8)
        table_left = Signal(8)
        at_end = Signal()
        out = self.replies
        with m.FSM() as fsm:
            with m.State("IDLE"):
                with m.If(self.start):
                    m.d.sync += [self.index.eq(0), table_left.eq(self.table_bytes)]
                    m.next = "TAKE_BYTE"
            with m.State("TAKE_BYTE"):
                m.d.comb += self.byte_taken.eq(1)
                m.d.sync += [self.index.eq(self.index + 1), byte.eq(self.byte)]
                m.next = "COUNT"
            with m.State("COUNT"):
                m.d.sync += at_end.eq(self.index == self.length)
                m.next = "FIELD"
            with m.State("FIELD"):
                m.d.comb += [
                    out.valid.eq(1),
                    out.payload.data.eq(byte),
                    out.payload.last.eq(at_end & (table_left == 0)),
                ]
                with m.If(out.ready):
                    with m.If(out.payload.last):
                        m.next = "IDLE"
                    with m.Elif(at_end):
                        m.next = "TABLE"
                    with m.Else():
                        m.next = "TAKE_BYTE"
            with m.State("TABLE"):
                m.d.comb += [
                    out.valid.eq(self.cursor.valid),
                    out.payload.data.eq(self.cursor.data),
                    out.payload.last.eq(table_left == 1),
                    self.cursor.ready.eq(out.ready),
                ]
                with m.If(out.valid & out.ready):
                    m.d.sync += table_left.eq(table_left - 1)
                    with m.If(out.payload.last):
                        m.next = "IDLE"
        m.d.comb += self.busy.eq(~fsm.ongoing("IDLE"))
        return m
