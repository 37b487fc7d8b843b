"""Runs each request and orders its reply. docs/protocol.md defines the commands."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from polarray_formats import wire
from polarray_formats.wire import Command, Outcome, Pace

from ..config import GatewareConfig
from ..drive.sequencer import SEQUENCER_CONTROL, Job
from ..drive.step_timer import PLAN_STRUCT
from ..fields import COMMAND_BITS, flag
from ..table.finder import FINDER_CONTROL, HALF_TURN_CENTIDEG
from ..table.flash import SAVE_CONTROL
from ..table.store import TABLE_CURSOR, TABLE_LOAD, TABLE_SIZE_STRUCT
from .frames import REQUEST_STREAM
from .replies import REPLY_ORDER
from .session_filter import SessionFilter

BUSY_AFTER_NS = 5e6
"""Once a job has run for this long, requests stop waiting for it and are answered BUSY."""

_PENDING = 0x1F
"""Stands for the outcome of a job that has not ended yet. It is never sent."""
_JOBS = {
    Command.SELECT: Job.SELECT,
    Command.SET_WORD: Job.SET_WORD,
    Command.OFF: Job.OFF,
    Command.SWEEP: Job.SWEEP,
    Command.MEASURE: Job.MEASURE,
}


class Dispatcher(wiring.Component):
    """The state machine that runs the host's commands, one request at a time.

    For each request it has the `SessionFilter` check the header, reads and checks the arguments,
    starts the block that does the work, and orders the reply. A job is work that may go on after a
    BUSY reply, such as a switch or a save.

    Few arguments need a register. A table's id is compared with the table in RAM as it arrives. A
    word, a label and a table's data go straight on to their blocks.

    Ports:
        requests: The messages from the `FrameReceiver`. Each gets exactly one reply.
        reply, header: To the `ReplyBuilder`: what to reply, and the request's header.
        table: The size of the table in use.
        load: To the `TableStore`, for WRITE and COMMIT.
        cursor: To the `TableStore`. For a reply it only seeks, and the `ReplyBuilder` reads.
        finder: To the `EntryFinder`, for FIND_ANGLE and FIND_LABEL.
        sequencer: To the `Sequencer`, for switches, sweeps and MEASURE.
        save: To the `TableFlash`, for SAVE.
        plan: The arguments of the latest SWEEP.
        clear_faults: The fault bits that a CLEAR names, for one clock.
        busy: High while a request is being handled.
    """

    requests: In(REQUEST_STREAM)
    reply: Out(REPLY_ORDER)
    header: Out(stream.Signature(8))
    table: In(TABLE_SIZE_STRUCT)
    load: Out(TABLE_LOAD)
    cursor: Out(TABLE_CURSOR)
    finder: Out(FINDER_CONTROL)
    sequencer: Out(SEQUENCER_CONTROL)
    save: Out(SAVE_CONTROL)
    plan: Out(PLAN_STRUCT)
    clear_faults: Out(len(wire.Fault))
    busy: Out(1)

    def __init__(self, config: GatewareConfig) -> None:
        self._config = config
        self._layouts = wire.argument_layouts(config.profile.word_format.word_bytes)
        self._command = Signal(COMMAND_BITS, name="command")
        # After any table_id, each command's first argument is `_number`. READ's second is `_count`.
        self._number, self._count = Signal(16, name="number"), Signal(8, name="count")
        self._bytes_left = Signal(8, name="bytes_left")
        self._index = Signal(range(32), name="index")
        self._names_table_in_use = Signal(name="names_table_in_use")
        self._names_idle_table = Signal(name="names_idle_table")
        super().__init__()
        self._outcome = self.reply.payload.outcome

    def _finish(self, m: Module, outcome: Any) -> None:
        m.d.sync += self._outcome.eq(outcome)
        m.next = "RECORD"

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        requests, bytes_left, outcome = self.requests, self._bytes_left, self._outcome
        m.submodules.session_filter = session_filter = SessionFilter(self._layouts)
        wiring.connect(m, session_filter.echo, wiring.flipped(self.header))
        store_busy = self.save.busy | self.load.busy
        job_running = self.sequencer.busy | store_busy
        m.d.comb += [
            self._command.eq(session_filter.command),
            session_filter.header.payload.eq(requests.payload.data),
            session_filter.length.eq(bytes_left),
            session_filter.job_running.eq(self.sequencer.busy),
            session_filter.store_busy.eq(store_busy),
            session_filter.record.payload.eq(outcome),
        ]
        self._route_arguments(m)
        with m.If(requests.valid & requests.ready):
            m.d.sync += bytes_left.eq(requests.payload.bytes_left)
            m.d.sync += self._index.eq(self._index + 1)
        job_clocks = Signal(range(self._config.cycles(BUSY_AFTER_NS) + 1))
        job_is_slow, ends_sweep, has_table_id = Signal(), Signal(), Signal()
        with_id = [x for x, layout in self._layouts.items() if "table_id" in layout.sizes]
        m.d.sync += ends_sweep.eq(self._command.matches(*wire.ENDS_SWEEP))
        m.d.sync += has_table_id.eq(self._command.matches(*with_id))
        with m.If(~job_running):
            m.d.sync += [job_clocks.eq(0), job_is_slow.eq(0)]
        with m.Elif(job_clocks == self._config.cycles(BUSY_AFTER_NS)):
            m.d.sync += job_is_slow.eq(1)
        with m.Else():
            m.d.sync += job_clocks.eq(job_clocks + 1)

        with m.FSM() as fsm:
            with m.State("HEADER"):
                m.d.comb += session_filter.header.valid.eq(requests.valid)
                m.d.comb += requests.ready.eq(session_filter.header.ready)
                with m.If(session_filter.has_header):
                    m.next = "CLASSIFY"
            with m.State("CLASSIFY"), m.If(~job_running | job_is_slow):
                m.next = "ADMIT"
            with m.State("ADMIT"):
                m.d.sync += [self._index.eq(0), outcome.eq(session_filter.refusal)]
                m.d.sync += [self._names_table_in_use.eq(1), self._names_idle_table.eq(1)]
                with m.If(~session_filter.admitted):
                    m.next = "AWAIT_JOB"
                with m.Elif(ends_sweep & (self.sequencer.sweeping | self.sequencer.busy)):
                    m.d.comb += self.sequencer.stop.eq(1)
                    m.next = "CLASSIFY"
                with m.Elif(has_table_id):
                    m.d.comb += self.cursor.rewind.eq(1)
                    m.next = "TABLE_ID"
                with m.Else():
                    m.next = "ARGUMENTS"
            self._compare_table_id(m)
            self._take_arguments(m)
            self._run(m)
            self._await_table(m)
            with m.State("RECORD"):
                m.d.comb += session_filter.record.valid.eq(1)
                m.next = "AWAIT_JOB"
            with m.State("AWAIT_JOB"):
                with m.If(outcome != _PENDING):
                    m.next = "DRAIN"
                with m.Elif(~job_running):
                    is_save = self._command == Command.SAVE
                    m.d.sync += outcome.eq(Mux(is_save, self.save.outcome, self.sequencer.outcome))
                with m.Elif(job_is_slow):
                    m.d.sync += outcome.eq(Outcome.BUSY)
            with m.State("DRAIN"):
                m.d.comb += requests.ready.eq(bytes_left != 0)
                with m.If(bytes_left == 0):
                    m.d.sync += self.reply.valid.eq(1)
                    m.next = "REPLY"
            with m.State("REPLY"), m.If(self.reply.ready):
                m.d.sync += self.reply.valid.eq(0)
                m.next = "HEADER"
        m.d.comb += self.busy.eq(~fsm.ongoing("HEADER") | session_filter.has_header)
        return m

    def _route_arguments(self, m: Module) -> None:
        """Wires each argument to the blocks that use it."""
        byte, number = self.requests.payload.data, self._number
        finder, order = self.finder, self.reply.payload
        m.d.comb += [
            finder.key.payload.index.eq(self._index),
            finder.key.payload.data.eq(byte),
            finder.searches.payload.by_label.eq(self._command == Command.FIND_LABEL),
            finder.searches.payload.angle.eq(number),
            self.load.bytes.payload.eq(byte),
            self.cursor.offset.eq(number),
            self.sequencer.word.payload.eq(byte),
            self.sequencer.jobs.payload.number.eq(number),
            self.save.entry.eq(number),
            order.command.eq(self._command),
            order.read_count.eq(self._count),
            order.state.eq(number),
        ]
        with m.Switch(self._command):
            for command, job in _JOBS.items():
                with m.Case(command):
                    m.d.comb += self.sequencer.jobs.payload.kind.eq(job)

    def _compare_table_id(self, m: Module) -> None:
        """Adds the states that compare a table_id with the start of the table's image.

        For COMMIT, each byte is compared with the idle bank too.
        """
        requests, stored = self.requests, self.cursor.bytes
        is_same = requests.payload.data == stored.payload

        def next_byte() -> None:
            m.d.comb += [requests.ready.eq(1), stored.ready.eq(1)]
            m.next = "TABLE_ID"
            with m.If(self._index[:2] == wire.TABLE_SUMMARY.sizes["table_id"] - 1):
                m.d.sync += self._index.eq(0)
                m.next = "ARGUMENTS"

        with m.State("TABLE_ID"), m.If(requests.valid & stored.valid):
            m.d.sync += self._names_table_in_use.eq(self._names_table_in_use & is_same)
            with m.If(self._command == Command.COMMIT):
                m.next = "IDLE_TABLE_ID"
            with m.Else():
                next_byte()
        with m.State("IDLE_TABLE_ID"):
            m.d.comb += self.cursor.in_idle_bank.eq(1)
            with m.If(stored.valid):
                m.d.sync += self._names_idle_table.eq(self._names_idle_table & is_same)
                next_byte()

    def _take_arguments(self, m: Module) -> None:
        """Adds the state ARGUMENTS, which reads the arguments into registers.

        A word goes straight to the sequencer, and a label to the finder. WRITE's data stay in the
        queue until its offset has been checked.
        """
        command, requests, index = self._command, self.requests, self._index
        byte = requests.payload.data

        def store_byte(register: Any) -> None:
            with m.Switch(index):
                for position in range(len(register) // 8):
                    with m.Case(position):
                        m.d.sync += register.word_select(position, 8).eq(byte)

        at_data = (command == Command.WRITE) & (index == self._layouts[Command.WRITE].size)
        with m.State("ARGUMENTS"):
            with m.If(at_data):
                m.d.sync += self._count.eq(self._bytes_left)
            with m.If((self._bytes_left == 0) | at_data):
                m.next = "CHECK"
            with m.Elif(requests.valid):
                m.d.comb += [requests.ready.eq(1), self.finder.key.valid.eq(1)]
                m.d.comb += self.sequencer.word.valid.eq(command == Command.SET_WORD)
                # A HELLO may arrive during a save, which still needs SAVE's arguments.
                with m.If(command != Command.HELLO):
                    store_byte(Cat(self._number, self._count))
                with m.If(command == Command.SWEEP):
                    store_byte(self.plan.as_value())

    def _check_arguments(self, m: Module) -> tuple[Signal, Signal]:
        """Adds the state CHECK, and returns its results: `out_of_range` and `not_wired`."""
        config, command, number = self._config, self._command, self._number
        no_such_entry = number >= self.table.entries
        past_the_bank = number + self._count > config.bank_bytes
        range_checks = {
            Command.FIND_ANGLE: number >= HALF_TURN_CENTIDEG,
            Command.SELECT: no_such_entry,
            Command.SWEEP: no_such_entry,
            Command.SAVE: no_such_entry & (number != wire.NO_ENTRY),
            Command.WRITE: past_the_bank,
            Command.READ: past_the_bank | (self._count > wire.CHUNK_BYTES),
            Command.STATE_ANGLE: number >= config.profile.word_format.states,
            Command.MEASURE: number[:8] >= config.profile.wiring.lanes,
        }
        wired = {Command.SAVE: config.has_flash, Command.MEASURE: config.profile.wiring.readback}
        out_of_range, not_wired = Signal(name="out_of_range"), Signal(name="not_wired")
        with m.State("CHECK"):
            with m.Switch(command):
                for checked, is_out in range_checks.items():
                    with m.Case(checked):
                        m.d.sync += out_of_range.eq(is_out)
                with m.Default():
                    m.d.sync += out_of_range.eq(0)
            lacking = (x for x, is_wired in wired.items() if not is_wired)
            m.d.sync += not_wired.eq(command.matches(*lacking))
            m.next = "RUN"
        return out_of_range, not_wired

    def _run(self, m: Module) -> None:
        """Adds the states CHECK and RUN. RUN refuses the command or starts it."""
        command, sequencer = self._command, self.sequencer
        out_of_range, not_wired = self._check_arguments(m)
        with m.State("RUN"):
            self._finish(m, Outcome.OK)
            with m.If(not_wired):
                self._finish(m, Outcome.NOT_WIRED)
            with m.Elif(~self._names_idle_table):
                self._finish(m, Outcome.BAD_CHECKSUM)
            with m.Elif(~self._names_table_in_use & (command != Command.COMMIT)):
                self._finish(m, Outcome.TABLE_CHANGED)
            with m.Elif(out_of_range):
                self._finish(m, Outcome.OUT_OF_RANGE)
            with m.Else(), m.Switch(command):
                with m.Case(*_JOBS):
                    m.d.comb += sequencer.jobs.valid.eq(1)
                    self._finish(m, _PENDING)
                with m.Case(Command.SAVE):
                    m.d.comb += self.save.start.eq(1)
                    self._finish(m, _PENDING)
                with m.Case(Command.TRIGGER):
                    m.d.comb += sequencer.trigger.eq(
                        sequencer.sweeping & flag(self.plan.pace, Pace.TRIGGER)
                    )
                    self._finish(m, Mux(sequencer.trigger, _PENDING, Outcome.NO_SWEEP))
                with m.Case(Command.CLEAR):
                    m.d.comb += self.clear_faults.eq(self._number)
                with m.Case(Command.STATUS):  # the reply reads the table's id
                    m.d.comb += self.cursor.rewind.eq(1)
                with m.Case(Command.FIND_ANGLE, Command.FIND_LABEL):
                    m.next = "FIND"
                with m.Case(Command.WRITE):
                    m.d.comb += self.cursor.seek.eq(1)
                    m.next = "WRITE"
                with m.Case(Command.COMMIT):
                    m.d.comb += self.load.commit.eq(1)
                    m.next = "COMMIT"
                with m.Case(Command.READ):
                    m.d.comb += self.cursor.seek.eq(1)

    def _await_table(self, m: Module) -> None:
        """Adds the states that wait for a search, a write or a commit to end."""
        requests, load, searches = self.requests, self.load, self.finder.searches
        with m.State("FIND"):
            m.d.comb += searches.valid.eq(1)
            with m.If(searches.ready):
                m.d.comb += self.cursor.rewind.eq(1)
                self._finish(m, self.finder.outcome)
        with m.State("WRITE"):
            with m.If(self._bytes_left == 0):
                m.next = "RECORD"
            with m.Else():
                m.d.comb += [requests.ready.eq(1), load.bytes.valid.eq(requests.valid)]
        with m.State("COMMIT"), m.If(~load.busy):
            self._finish(m, load.outcome)
            with m.If(~self._names_table_in_use & (load.outcome == Outcome.OK)):
                # The diodes keep their word, but it is no entry of the new table.
                m.d.comb += [self.sequencer.clear_entry.eq(1), self.save.table_changed.eq(1)]
