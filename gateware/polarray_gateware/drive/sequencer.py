"""Feeds words to the bias driver: one word for a switch, or entry after entry for a sweep."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, enum, stream, wiring
from amaranth.lib.wiring import In, Out

from polarray_formats.image import ANGLE_BYTES, HEADER
from polarray_formats.wire import NO_ENTRY, SWEEP_PROGRESS, Option, Outcome, SweepState

from ..config import GatewareConfig
from ..fields import OUTCOME_BITS, flag, struct_of
from ..table.store import TABLE_SIZE_STRUCT, WORD_FETCH
from .driver import driver_control
from .step_timer import PLAN_STRUCT, STEP_CONTROL
from .word_log import WordLog


class Job(enum.Enum, shape=3):  # type: ignore[call-arg]
    """What the `Sequencer` is to do. SELECT and MEASURE take an entry's or a lane's `number`."""

    SELECT = 0
    SET_WORD = 1
    OFF = 2
    MEASURE = 3
    SWEEP = 4


SEQUENCER_CONTROL = wiring.Signature(
    {
        "jobs": Out(
            stream.Signature(data.StructLayout({"kind": Job, "number": 16}), always_ready=True)
        ),
        "word": Out(stream.Signature(8, always_ready=True)),
        "stop": Out(1),
        "trigger": Out(1),
        "clear_entry": Out(1),
        "busy": In(1),
        "sweeping": In(1),
        "outcome": In(OUTCOME_BITS),
    }
)
"""The `Sequencer`'s control port.

Ports:
    jobs: Give one only while `busy` and `sweeping` are low, and read `outcome` once `busy` falls.
        For a sweep, `busy` falls once the first word has been shifted in.
    word: The word of a SET_WORD, lowest byte first. Give it before that job.
    stop: A strobe that ends the sweep.
    trigger: A strobe that acts as an edge at the trigger input.
    clear_entry: A strobe that marks the latched word as no entry of the table, which has changed.
"""

OUTPUT_STATUS = wiring.Signature(
    {
        "entry": Out(16),
        "enabled": Out(1),
        "progress": Out(struct_of(SWEEP_PROGRESS)),
        "word": Out(stream.Signature(8)),
        "hold_word": In(1),
    }
)
"""The status of the outputs: the latched word, and the sweep's progress.

The word, `entry` and the count of steps change together, one clock after RCLK rises. `entry` is
`NO_ENTRY` if the outputs are off, or if the word did not come from the table in use. While
`hold_word` is high, `word` gives the bytes of the word from the clock before it rose.
"""


class Sequencer(wiring.Component):
    """The state machine that fetches each word, has it shifted in, and says when to latch it.

    In a sweep, each word is fetched and shifted as soon as the one before has been latched, so a
    step needs only the latch. If the sweep ends first, that word is never latched: every later
    command shifts a frame of its own.

    Ports:
        control: From the `Dispatcher`.
        power_up: An entry to select, from the `TableFlash`.
        plan: The sweep's settings. Hold them while it runs.
        table: The size of the table in use.
        swapping: A strobe that ends any sweep in the clock in which the table changes.
        fetch: Reads words from the `TableStore`.
        driver: To the `BiasDriver`.
        step_timer: To the `StepTimer`.
        outputs: The latched word and the sweep's progress, for STATUS.
        glitch_found: Strobes when read-back has found wrong bits in the previous frame.
        busy: Low while idle, and while a sweep is only waiting for the `StepTimer`.
    """

    def __init__(self, config: GatewareConfig) -> None:
        self._config = config
        self._entry = Signal(config.profile.capacity.bit_length(), name="entry")
        self._from_table = Signal(name="from_table")
        super().__init__(
            {
                "control": In(SEQUENCER_CONTROL),
                "power_up": In(stream.Signature(16, always_ready=True)),
                "plan": In(PLAN_STRUCT),
                "table": In(TABLE_SIZE_STRUCT),
                "swapping": In(1),
                "fetch": Out(WORD_FETCH),
                "driver": Out(driver_control(config)),
                "step_timer": Out(STEP_CONTROL),
                "outputs": Out(OUTPUT_STATUS),
                "glitch_found": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        control, driver, step_timer, plan = self.control, self.driver, self.step_timer, self.plan
        entry, progress = self._entry, self.outputs.progress
        sweeping = control.sweeping
        started = Signal()
        stopping = Signal()
        host_trigger_pending = Signal()
        state, all_steps_made = Signal(range(len(SweepState))), Signal()
        next_entry = Signal(len(entry) + 1)
        start_fetch, fetched = self._fetch_word(m)
        self._track_outputs(m)
        m.d.comb += [
            driver.checked.eq(~(sweeping & flag(plan.options, Option.NO_READBACK))),
            driver.lane.eq(control.jobs.payload.number),
            step_timer.running.eq(started & ~stopping),
            step_timer.settled.eq(driver.settled),
            step_timer.latch.eq(driver.latch),
            step_timer.host_trigger.eq(control.trigger),
            progress.sweep.eq(state),
        ]
        m.d.sync += [
            stopping.eq(sweeping & (stopping | control.stop | self.swapping)),
            host_trigger_pending.eq(control.trigger | host_trigger_pending & ~driver.settled),
            all_steps_made.eq((plan.steps != 0) & (progress.steps == plan.steps)),
            next_entry.eq(entry + plan.stride[: len(entry)]),
            step_timer.readback_failed.eq(driver.mismatch),
        ]

        def end(outcome: Outcome = Outcome.OK, as_sweep: SweepState = SweepState.FAILED) -> None:
            """Ends the command with `outcome`, and any sweep in the state `as_sweep`."""
            with m.If(~started):  # once a sweep has started, SWEEP has had its reply
                m.d.sync += control.outcome.eq(outcome)
            with m.If(sweeping):
                m.d.sync += state.eq(Mux(stopping, SweepState.STOPPED, as_sweep))
                m.d.sync += [sweeping.eq(0), started.eq(0)]
            if as_sweep != SweepState.DONE:
                m.d.comb += step_timer.clear_ready.eq(1)
            m.next = "SETTLE"

        with m.FSM() as fsm:
            with m.State("IDLE"):
                self._accept_job(m, state)
            with m.State("LOCATE"):
                m.d.comb += start_fetch.eq(1)
                m.next = "FETCH"
                with m.If(entry >= self.table.entries):
                    m.d.comb += start_fetch.eq(0)
                    end(Outcome.OUT_OF_RANGE)
            with m.State("FETCH"):
                with m.If(fetched):
                    m.next = "PREPARE"
            with m.State("PREPARE"):
                with m.If(sweeping & all_steps_made):
                    m.next = "LAST_STEP"
                with m.Elif(~driver.word_ok):
                    end(Outcome.BAD_WORD)
                with m.Elif(driver.free):
                    m.d.comb += driver.prepare.eq(1)
                    m.next = "WAIT"
            with m.State("WAIT"), m.If(driver.free):
                with m.If(~driver.armed):
                    end(Outcome.MISMATCH)
                with m.Elif(~sweeping):
                    m.d.comb += [driver.latch.eq(1), self.glitch_found.eq(driver.glitch)]
                    m.d.sync += control.outcome.eq(Mux(driver.glitch, Outcome.GLITCH, Outcome.OK))
                    m.next = "SETTLE"
                with m.Elif(driver.glitch):
                    m.d.comb += self.glitch_found.eq(1)
                    end(Outcome.GLITCH)
                with m.Elif(stopping):
                    end()
                with m.Elif(driver.settled):
                    m.d.sync += started.eq(1)
                    m.d.comb += step_timer.next_armed.eq(1)
                    with m.If(step_timer.step_due):
                        m.d.comb += driver.latch.eq(1)
                        m.next = "ADVANCE"
            with m.State("ADVANCE"):
                at_last = entry == plan.last[: len(entry)]
                wrapped = next_entry - self.table.entries[: len(entry)]
                m.d.sync += [
                    entry.eq(Mux(at_last, plan.first, Mux(wrapped < 0, next_entry, wrapped))),
                    progress.steps.eq(progress.steps + 1),
                ]
                m.next = "LOCATE"
            with m.State("LAST_STEP"):
                m.d.comb += step_timer.no_next_step.eq(1)
                with m.If(stopping):
                    end()
                with m.Elif(step_timer.last_step_done):
                    end(as_sweep=SweepState.DONE)
            with m.State("SETTLE"):
                with m.If(driver.free & driver.settled):
                    m.next = "IDLE"
        idle = (
            fsm.ongoing("IDLE") | (step_timer.next_armed | step_timer.no_next_step) & driver.settled
        )
        m.d.comb += [
            control.busy.eq(~fsm.ongoing("IDLE") & ~step_timer.running | host_trigger_pending),
            self.busy.eq(~idle),
        ]
        return m

    def _accept_job(self, m: Module, state: Signal) -> None:
        """Adds the logic of the state IDLE, which starts a job."""
        control, driver, job = self.control, self.driver, self.control.jobs.payload
        m.d.sync += self._entry.eq(Mux(self.power_up.valid, self.power_up.payload, job.number))
        with m.If(control.jobs.valid | self.power_up.valid):
            m.d.comb += self.step_timer.clear_ready.eq(1)
            m.d.sync += [control.outcome.eq(Outcome.OK), self._from_table.eq(1)]
            m.next = "LOCATE"
        with m.If(control.jobs.valid), m.Switch(job.kind):
            with m.Case(Job.SET_WORD):
                m.d.sync += self._from_table.eq(0)
                m.next = "FETCH"
            with m.Case(Job.OFF):
                m.d.comb += driver.off.eq(1)
                m.next = "SETTLE"
            with m.Case(Job.MEASURE):
                m.d.comb += driver.measure.eq(1)
                m.next = "SETTLE"
            with m.Case(Job.SWEEP):
                m.d.comb += self.step_timer.begin.eq(1)
                m.d.sync += [control.sweeping.eq(1), state.eq(SweepState.RUNNING)]
                m.d.sync += self.outputs.progress.steps.eq(0)

    def _fetch_word(self, m: Module) -> tuple[Signal, Any]:
        """Adds the logic that streams a word to the driver, from the table or from the host.

        Returns the strobe that starts a fetch, and a value that is high once the word is whole.
        """
        offsets, fetched, word = self.fetch.offsets, self.fetch.bytes, self.driver.word
        word_bytes = self._config.profile.word_format.word_bytes
        start = Signal(name="start_fetch")
        bytes_left = Signal(range(word_bytes + 1), name="bytes_left")
        offset = Signal(range(self._config.bank_bytes), name="offset")
        index = Signal(range(word_bytes), name="index")
        record_at = self._entry * (ANGLE_BYTES + word_bytes) + (HEADER.size + ANGLE_BYTES)
        m.d.comb += [
            offsets.payload.eq(offset),
            word.valid.eq(fetched.valid | self.control.word.valid),
            word.payload.data.eq(Mux(fetched.valid, fetched.payload, self.control.word.payload)),
            word.payload.index.eq(index),
        ]
        with m.If(start):
            m.d.sync += [offset.eq(record_at), bytes_left.eq(word_bytes), offsets.valid.eq(1)]
        with m.Elif(offsets.valid & offsets.ready):
            m.d.sync += [offset.eq(offset + 1), bytes_left.eq(bytes_left - 1)]
            m.d.sync += offsets.valid.eq(bytes_left != 1)
        with m.If(word.valid):
            m.d.sync += index.eq(Mux(index == word_bytes - 1, 0, index + 1))
        return start, ~offsets.valid & ~fetched.valid

    def _track_outputs(self, m: Module) -> None:
        """Adds the registers behind `outputs`. The word and the entry follow RCLK by one clock."""
        outputs, progress = self.outputs, self.outputs.progress
        latched, entry, is_entry = Signal(), Signal.like(self._entry), Signal()
        m.d.sync += latched.eq(self.driver.latch)
        with m.If(latched):
            m.d.sync += [entry.eq(self._entry), is_entry.eq(self._from_table)]
        m.submodules.log = log = WordLog(self._config.profile.word_format.word_bytes)
        wiring.connect(m, log.latest, wiring.flipped(outputs.word))
        m.d.comb += [
            log.word.valid.eq(self.driver.word.valid),
            log.word.payload.eq(self.driver.word.payload),
            log.latched.eq(latched),
            log.hold.eq(outputs.hold_word),
        ]
        with m.If(self.control.clear_entry):
            m.d.sync += is_entry.eq(0)
        m.d.comb += [
            outputs.enabled.eq(self.driver.enabled),
            outputs.entry.eq(Mux(is_entry & outputs.enabled, entry, NO_ENTRY)),
        ]
        with m.If(self.step_timer.begin):
            m.d.sync += progress.early.eq(0)
        with m.Elif(self.step_timer.early & ~progress.early.all()):
            m.d.sync += progress.early.eq(progress.early + 1)
        with m.If(progress.early == 0):
            m.d.sync += progress.first_early.eq(progress.steps)
