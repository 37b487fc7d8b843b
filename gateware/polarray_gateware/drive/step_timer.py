"""Times the steps of a sweep, and drives the trigger and ready signals of the instruments."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from polarray_formats.wire import SWEEP_PLAN, Option, Pace

from ..fields import flag, struct_of

PLAN_STRUCT = struct_of(SWEEP_PLAN)
"""A sweep's settings, as the SWEEP command gives them. Times are in clocks."""

STEP_CONTROL = wiring.Signature(
    {
        "begin": Out(1),
        "running": Out(1),
        "next_armed": Out(1),
        "no_next_step": Out(1),
        "readback_failed": Out(1),
        "settled": Out(1),
        "latch": Out(1),
        "clear_ready": Out(1),
        "host_trigger": Out(1),
        "step_due": In(1),
        "early": In(1),
        "last_step_done": In(1),
    }
)
"""Connects the `Sequencer` to the `StepTimer`.

Ports:
    begin: A strobe when a sweep is accepted.
    running: High from when the first word is armed until the sweep stops.
    next_armed: High while the next word needs only its latch.
    no_next_step: High once the last step has been latched.
    readback_failed: High if the next word came back wrong. A trigger is then not counted as early.
    settled: High once the diodes have settled.
    latch: A strobe when a word is latched.
    clear_ready: A strobe that makes the `ready` pin inactive.
    host_trigger: A strobe that acts as an edge at the trigger input.
    step_due: High when the next word should be latched.
    early: A strobe for a trigger or timer tick that came before the next word was armed.
    last_step_done: High once the last step has been held for long enough.
"""


class StepTimer(wiring.Component):
    """The block that says when a sweep's next step is due: by timer, trigger or handshake.

    Once a step has settled, the block announces it: `ready` becomes active and `trigger_out`
    pulses. In a triggered sweep, the announcement also waits until the next word has been shifted
    in, so a source that waits for either pin is never early. In a handshake, the announcement waits
    for the analyser's Ready, and the next step is due once Ready has dropped and returned.

    Ports:
        control: From the `Sequencer`.
        plan: The sweep's pace, times and active levels.
        trigger_in: The pin for a trigger or the analyser's Ready. It may be asynchronous.
        trigger_out: The pin that pulses for `plan.pulse` clocks, or until the next latch.
        ready: The pin that is active from the announcement until the next latch. In a triggered
            sweep it is also active before the first step.
        busy: High while the period, the pulse or the input's filter is being timed.
    """

    control: In(STEP_CONTROL)
    plan: In(PLAN_STRUCT)
    trigger_in: In(1)
    trigger_out: Out(1)
    ready: Out(1)
    busy: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        control, plan = self.control, self.plan
        m.submodules.input = trigger = TriggerInput()
        m.d.comb += [
            trigger.pin.eq(self.trigger_in),
            trigger.active_low.eq(flag(plan.options, Option.INPUT_LOW)),
            trigger.filter.eq(plan.filter),
        ]
        by_trigger, by_handshake = flag(plan.pace, Pace.TRIGGER), flag(plan.pace, Pace.HANDSHAKE)
        by_timer = ~by_trigger & ~by_handshake
        has_stepped, unannounced, analyser_was_busy, tick = Signal(), Signal(), Signal(), Signal()
        ready, pulsing = Signal(), Signal()
        timer, pulse_clocks = Signal.like(plan.period), Signal.like(plan.pulse)

        timer_running = control.running & has_stepped & by_timer
        # The timer counts from 2, so that `tick` can be a register: the path to the latch is short.
        m.d.sync += timer.eq(Mux(timer_running & ~tick, timer + 1, 2))
        m.d.sync += tick.eq(timer_running & (timer == plan.period))

        step_requested = Mux(by_trigger, trigger.edge | control.host_trigger, tick)
        analyser_done = trigger.active & analyser_was_busy & ~pulsing
        at_once = ~has_stepped & (by_timer | flag(plan.options, Option.FIRST_AT_ONCE))
        not_armed = ~control.next_armed & ~control.no_next_step & ~control.readback_failed
        m.d.comb += [
            control.step_due.eq(Mux(by_handshake, analyser_done, step_requested | at_once)),
            control.early.eq(control.running & step_requested & not_armed),
            control.last_step_done.eq(~unannounced & Mux(by_trigger, ~pulsing, control.step_due)),
            self.busy.eq(timer_running | pulsing | trigger.busy),
        ]

        may_announce = Mux(
            by_trigger, control.next_armed | control.no_next_step, by_timer | trigger.active
        )
        announce = control.running & unannounced & control.settled & may_announce
        next_ready, next_pulsing = Signal(), Signal()
        m.d.comb += [next_ready.eq(ready), next_pulsing.eq(pulsing & (pulse_clocks != plan.pulse))]
        m.d.sync += pulse_clocks.eq(Mux(pulsing, pulse_clocks + 1, 1))
        with m.If(~unannounced & has_stepped & ~trigger.active):
            m.d.sync += analyser_was_busy.eq(1)
        with m.If(control.latch):
            m.d.comb += [next_ready.eq(0), next_pulsing.eq(0)]
            m.d.sync += [has_stepped.eq(1), unannounced.eq(1), analyser_was_busy.eq(0)]
        with m.Elif(control.clear_ready):
            m.d.comb += next_ready.eq(0)
        with m.Elif(announce):
            m.d.comb += [next_ready.eq(1), next_pulsing.eq(1)]
            m.d.sync += unannounced.eq(0)
        with m.Elif(control.next_armed & by_trigger):
            m.d.comb += next_ready.eq(1)
        with m.If(control.begin):
            m.d.sync += [has_stepped.eq(0), unannounced.eq(0), analyser_was_busy.eq(1)]
        m.d.sync += [
            ready.eq(next_ready),
            pulsing.eq(next_pulsing),
            self.ready.eq(next_ready ^ flag(plan.options, Option.READY_LOW)),
            self.trigger_out.eq(next_pulsing ^ flag(plan.options, Option.TRIGGER_OUT_LOW)),
        ]
        return m


class TriggerInput(wiring.Component):
    """The synchronizer and glitch filter of the trigger input.

    With no filter, `active` and `edge` follow the pin by the synchronizer's two clocks.

    Ports:
        pin, active_low: The asynchronous input, and whether its active level is low.
        filter: A new level is accepted once it has lasted for more than this many clocks.
        active: High while the accepted level is the active one.
        edge: Strobes when the pin becomes active. A change of `active_low` never strobes it.
        busy: High while a new level is being timed.
    """

    pin: In(1)
    active_low: In(1)
    filter: In(16)
    active: Out(1)
    edge: Out(1)
    busy: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        level, accepted, clocks_left = Signal(), Signal(), Signal.like(self.filter)
        m.submodules.synchronizer = cdc.FFSynchronizer(self.pin, level, reset_less=False)
        m.d.comb += [self.busy.eq(level != accepted), self.active.eq(accepted ^ self.active_low)]
        with m.If(self.busy & (clocks_left != 0)):
            m.d.sync += clocks_left.eq(clocks_left - 1)
        with m.Else():
            m.d.sync += [clocks_left.eq(self.filter), accepted.eq(level)]
            m.d.comb += [
                self.active.eq(level ^ self.active_low),
                self.edge.eq(self.busy & self.active),
            ]
        return m
