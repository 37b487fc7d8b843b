"""Runs each request and answers it. docs/protocol.md says what each one means."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from polarray_formats import wire
from polarray_formats.image import ANGLE_BYTES, HEADER, IMAGE_VERSION
from polarray_formats.wire import Command, Feature, Outcome

from .connection import Gatekeeper
from .design import Design
from .driver import driving
from .fields import packed, shift_in, struct_of
from .finder import FINDING, HALF_TURN
from .frames import REPLIES, REQUESTS
from .replies import ReplyWriter
from .store import CURSOR, LOADING, SUMMARY

PATIENCE_NS = 5e6
"""A switch that takes longer than this is answered with BUSY, and polled."""


class Dispatcher(wiring.Component):
    """Takes one request at a time: header, admission, arguments, the job, the reply."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._word_format = design.profile.word_format
        super().__init__(
            {
                "requests": In(REQUESTS),
                "replies": Out(REPLIES),
                "table": In(SUMMARY),
                "loading": Out(LOADING),
                "word_cursor": Out(CURSOR),
                "reply_cursor": Out(CURSOR),
                "finding": Out(FINDING),
                "driving": Out(driving(self._word_format.word_bytes)),
                "busy": Out(1),
            }
        )
        self._layouts = wire.argument_layouts(self._word_format.word_bytes)
        self._header = Signal(struct_of(wire.REQUEST_HEADER), name="header")
        self._arguments = Signal(8 * self._layouts[Command.READ].size, name="arguments")
        self._left = Signal(8, name="left")
        self._index = Signal(range(64), name="index")
        self._outcome = Signal(8, name="outcome")
        self._same_table = Signal(name="same_table")  # a table_id is always the first argument
        self._next_entry = Signal(16, name="next_entry")
        self._entry = Signal(16, init=wire.NO_ENTRY, name="entry")
        self._word = Signal.like(self.driving.word, name="word")
        self._enabled = Signal(name="enabled")

    def _of(self, command: Command) -> Any:
        """The arguments, as this command names them."""
        layout = struct_of(self._layouts[command])
        return layout(self._arguments[: layout.size])

    def _finish(self, m: Module, outcome: Any) -> None:
        m.d.sync += self._outcome.eq(outcome)
        m.next = "RECORD"

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        header, requests, left, index = self._header, self.requests, self._left, self._index
        m.submodules.gatekeeper = gate = Gatekeeper(self._layouts)
        m.d.comb += [
            gate.header.eq(header),
            gate.length.eq(left),
            gate.job_running.eq(self.driving.busy),
            gate.outcome.eq(self._outcome),
            self.finding.key_index.eq(index),
            self.finding.key_byte.eq(requests.payload.data),
            self.finding.by_label.eq(header.command == Command.FIND_LABEL),
            self.finding.wanted_angle.eq(self._of(Command.FIND_ANGLE).angle),
            self.loading.data.eq(requests.payload.data),
            self.loading.table_id.eq(self._of(Command.COMMIT).table_id),
        ]
        with m.If(requests.valid & requests.ready):
            m.d.sync += [left.eq(requests.payload.left), index.eq(index + 1)]
        writer = self._reply_writer(m)
        self._follow_latch(m, writer.busy)
        patience = Signal(range(self._design.cycles(PATIENCE_NS) + 1))

        with m.FSM() as fsm:
            with m.State("IDLE"):
                m.d.sync += index.eq(0)
                with m.If(requests.valid & ~self.loading.busy):
                    m.next = "HEADER"
            with m.State("HEADER"):
                m.d.comb += requests.ready.eq(1)
                with m.If(requests.valid):
                    m.d.sync += shift_in(header, requests.payload.data)
                    with m.If(index == wire.REQUEST_HEADER.size - 1):
                        m.next = "CLASSIFY"
            for state, after in (("CLASSIFY", "DECIDE"), ("DECIDE", "ADMIT")):
                with m.State(state):  # the gatekeeper's two clocks
                    m.next = after
            with m.State("ADMIT"):
                m.d.sync += [index.eq(0), self._outcome.eq(gate.refusal), patience.eq(0)]
                with m.If(gate.admitted):
                    m.next = "ARGUMENTS"
                with m.Else():
                    m.next = "DRAIN"
            self._take_arguments(m)
            self._run(m)
            self._table_jobs(m)
            self._switch_jobs(m)
            with m.State("RECORD"):
                m.d.comb += gate.record.eq(1)
                m.next = "AWAIT_DRIVER"
            with m.State("AWAIT_DRIVER"):
                m.d.sync += patience.eq(patience + 1)
                with m.If(~self.driving.busy | ~header.command.matches(*wire.ONCE_ONLY)):
                    m.next = "DRAIN"
                with m.Elif(patience == self._design.cycles(PATIENCE_NS)):
                    m.d.sync += self._outcome.eq(Outcome.BUSY)
                    m.next = "DRAIN"
            with m.State("DRAIN"):
                m.d.comb += requests.ready.eq(left != 0)
                with m.If(left == 0):
                    m.d.comb += writer.start.eq(1)
                    m.next = "REPLY"
            with m.State("REPLY"):
                with m.If(~writer.busy):
                    m.next = "IDLE"
        m.d.comb += self.busy.eq(~fsm.ongoing("IDLE"))
        return m

    def _take_arguments(self, m: Module) -> None:
        """A word goes straight to the driver and a label to the finder; WRITE's data waits."""
        command, requests, index = self._header.command, self.requests, self._index
        byte = requests.payload.data
        at_data = (command == Command.WRITE) & (index == self._layouts[Command.WRITE].size)
        with m.State("ARGUMENTS"):
            with m.If((self._left == 0) | at_data):
                m.next = "CHECK"
            with m.Elif(requests.valid):
                m.d.comb += [requests.ready.eq(1), self.finding.key_write.eq(1)]
                with m.If(command == Command.SET_WORD):
                    m.d.sync += shift_in(self.driving.word, byte)
                with m.Switch(index):
                    for position in range(len(self._arguments) // 8):
                        with m.Case(position):
                            m.d.sync += self._arguments.word_select(position, 8).eq(byte)

    def _run(self, m: Module) -> None:
        select, read, write = (self._of(c) for c in (Command.SELECT, Command.READ, Command.WRITE))
        wanted_angle = self._of(Command.FIND_ANGLE).angle
        bank_bytes = self._design.bank_bytes
        command = self._header.command
        beyond = {
            Command.FIND_ANGLE: wanted_angle >= HALF_TURN,
            Command.SELECT: select.entry >= self.table.entries,
            Command.WRITE: write.offset + self._left > bank_bytes,
            Command.READ: (read.count > wire.CHUNK_BYTES) | (read.offset + read.count > bank_bytes),
            Command.STATE_ANGLE: self._of(Command.STATE_ANGLE).state >= self._word_format.states,
        }
        out_of_range = Signal()
        word_at = Signal(16)
        entry = select.entry[: self._design.profile.capacity.bit_length()]
        record_bytes = ANGLE_BYTES + self._word_format.word_bytes
        with m.State("CHECK"):
            m.d.sync += [
                word_at.eq(entry * record_bytes + (HEADER.size + ANGLE_BYTES)),
                self._same_table.eq(select.table_id == self.table.table_id),
                out_of_range.eq(Cat((command == c) & test for c, test in beyond.items()).any()),
            ]
            m.next = "RUN"

        with m.State("RUN"):
            m.d.sync += self._index.eq(0)
            with m.If(command.matches(Command.SELECT, Command.READ) & ~self._same_table):
                self._finish(m, Outcome.TABLE_CHANGED)
            with m.Elif(out_of_range):
                self._finish(m, Outcome.OUT_OF_RANGE)
            with m.Else(), m.Switch(command):
                with m.Case(Command.FIND_ANGLE, Command.FIND_LABEL):
                    m.d.comb += self.finding.start.eq(1)
                    m.next = "FIND"
                with m.Case(Command.SELECT):
                    m.d.comb += [self.word_cursor.seek.eq(1), self.word_cursor.offset.eq(word_at)]
                    m.d.sync += self._next_entry.eq(select.entry)
                    m.next = "FETCH_WORD"
                with m.Case(Command.SET_WORD):
                    m.d.sync += self._next_entry.eq(wire.NO_ENTRY)
                    m.next = "APPLY"
                with m.Case(Command.OFF):
                    m.d.comb += self.driving.off.eq(1)
                    m.d.sync += [self._entry.eq(wire.NO_ENTRY), self._enabled.eq(0)]
                    self._finish(m, Outcome.OK)
                with m.Case(Command.WRITE):
                    m.d.sync += self.loading.offset.eq(write.offset)
                    m.next = "WRITE"
                with m.Case(Command.COMMIT):
                    m.d.comb += self.loading.commit.eq(1)
                    m.next = "COMMIT"
                with m.Case(Command.READ):
                    m.d.comb += [
                        self.word_cursor.seek.eq(1),
                        self.word_cursor.offset.eq(read.offset),
                    ]
                    self._finish(m, Outcome.OK)
                with m.Default():
                    self._finish(m, Outcome.OK)

    def _table_jobs(self, m: Module) -> None:
        requests, loading = self.requests, self.loading
        with m.State("FIND"):
            with m.If(~self.finding.busy):
                self._finish(m, self.finding.outcome)
        with m.State("WRITE"):
            with m.If(self._left == 0):
                self._finish(m, Outcome.OK)
            with m.Elif(requests.valid):
                m.d.comb += [requests.ready.eq(1), loading.write.eq(1)]
                m.d.sync += loading.offset.eq(loading.offset + 1)
        with m.State("COMMIT"):
            with m.If(~loading.busy):
                self._finish(m, loading.outcome)
                with m.If(~self._same_table & (loading.outcome == Outcome.OK)):
                    m.d.sync += self._entry.eq(wire.NO_ENTRY)  # the word stays, as nobody's entry

    def _switch_jobs(self, m: Module) -> None:
        cursor, control = self.word_cursor, self.driving
        with m.State("FETCH_WORD"):
            with m.If(self._index == self._word_format.word_bytes):
                m.next = "APPLY"
            with m.Elif(cursor.valid):
                m.d.comb += cursor.ready.eq(1)
                m.d.sync += [shift_in(control.word, cursor.data), self._index.eq(self._index + 1)]
        with m.State("APPLY"):
            m.d.comb += control.apply.eq(control.word_ok)
            self._finish(m, Mux(control.word_ok, Outcome.OK, Outcome.BAD_WORD))

    def _follow_latch(self, m: Module, replying: Signal) -> None:
        """What STATUS tells follows the latch, but waits for a reply that is under way."""
        due = Signal()
        with m.If(self.driving.latched):
            m.d.sync += due.eq(1)
        with m.Elif(due & ~replying):
            m.d.sync += [
                due.eq(0),
                self._word.eq(self.driving.word),
                self._entry.eq(self._next_entry),
                self._enabled.eq(1),
            ]

    def _reply_writer(self, m: Module) -> ReplyWriter:
        header, table = self._header, self.table
        summary = {name: table[name] for name in wire.TABLE_SUMMARY.sizes}
        found = packed(
            wire.FIND_REPLY, **summary, entry=self.finding.entry, angle=self.finding.angle
        )
        status = packed(
            wire.status_reply(self._word_format.word_bytes),
            **summary,
            entry=self._entry,
            enabled=self._enabled,
            faults=0,
            word=self._word,
        )
        bodies = {
            Command.HELLO: self._hello(),
            Command.STATUS: status,
            Command.FIND_ANGLE: found,
            Command.FIND_LABEL: found,
            Command.STATE_ANGLE: self._state_angle(m),
        }
        reply_header = packed(
            wire.REPLY_HEADER,
            command=header.command | wire.REPLY_FLAG,
            connection=header.connection,
            sequence=header.sequence,
            outcome=self._outcome,
        )
        size = wire.REPLY_HEADER.size
        m.submodules.writer = writer = ReplyWriter(size + max(map(len, bodies.values())) // 8)
        wiring.connect(m, writer.replies, wiring.flipped(self.replies))
        wiring.connect(m, writer.cursor, wiring.flipped(self.reply_cursor))
        has_body = self._outcome.matches(Outcome.OK, Outcome.AMBIGUOUS)
        m.d.comb += [writer.fields.eq(reply_header), writer.length.eq(size)]
        with m.Switch(header.command):
            for command, body in bodies.items():
                with m.Case(command):
                    m.d.comb += writer.fields.eq(Cat(reply_header, body))
                    m.d.comb += writer.length.eq(Mux(has_body, size + len(body) // 8, size))
            with m.Case(Command.READ):
                m.d.comb += writer.table_bytes.eq(Mux(has_body, self._of(Command.READ).count, 0))
        return writer

    def _hello(self) -> Any:
        word_format, profile = self._word_format, self._design.profile
        return packed(
            wire.HELLO_REPLY,
            protocol=wire.PROTOCOL_VERSION,
            features=int(Feature.LISTED_ANGLES) if word_format.listed_angles_deg else 0,
            elements=word_format.elements,
            states=word_format.states,
            bits_per_element=word_format.bits_per_element,
            capacity=profile.capacity,
            fingerprint=profile.fingerprint,
            image_version=IMAGE_VERSION,
            chunk_bytes=wire.CHUNK_BYTES,
            queue_bytes=wire.QUEUE_BYTES,
        )

    def _state_angle(self, m: Module) -> Any:
        """Evenly spaced states need no list, and get a reply with no body."""
        if not self._word_format.listed_angles_deg:
            return Const(0, 0)
        millidegrees = Signal(range(360_001))
        with m.Switch(self._of(Command.STATE_ANGLE).state):
            for state, angle_deg in enumerate(self._word_format.listed_angles_deg):
                with m.Case(state):
                    m.d.comb += millidegrees.eq(round(angle_deg * 1000))
        return packed(wire.STATE_ANGLE_REPLY, millidegrees=millidegrees)
