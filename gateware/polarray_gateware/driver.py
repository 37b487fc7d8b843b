"""The bias driver: shifts a word's frame, latches it, enables the outputs, lets them settle."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .decoder import WordDecoder
from .design import Design
from .shifter import ChainShifter


def driving(word_bytes: int) -> wiring.Signature:
    """Strobe `apply` or `off` while `busy` is low, and hold `word` until it is low again.

    `word_ok` follows `word` by a clock. `latched` strobes as the word reaches the diodes.
    """
    return wiring.Signature(
        {
            "word": Out(8 * word_bytes),
            "word_ok": In(1),
            "apply": Out(1),
            "off": Out(1),
            "busy": In(1),
            "latched": In(1),
            "enabled": In(1),
        }
    )


class BiasDriver(wiring.Component):
    """Changes all lines on one edge of RCLK.

    The registers wake with random contents, so `enabled` first rises after a whole frame has
    been latched and has reached the output buffers. `busy` lasts until the diodes have settled.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__(
            {
                "driving": In(driving(design.profile.word_format.word_bytes)),
                "ser": Out(design.profile.wiring.lanes),
                "srclk": Out(1),
                "rclk": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        chains, cycles = self._design.profile.wiring, self._design.chain_cycles
        m.submodules.decoder = decoder = WordDecoder(self._design.profile)
        m.submodules.shifter = shifter = ChainShifter(chains.lanes, chains.frame_bits, cycles)
        control = self.driving
        m.d.comb += [
            decoder.word.eq(control.word),
            decoder.step.eq(shifter.step),
            shifter.bits.eq(decoder.bits),
            self.ser.eq(shifter.ser),
            self.srclk.eq(shifter.srclk),
        ]
        m.d.sync += control.word_ok.eq(decoder.word_ok)

        timer = Signal(range(max(cycles.before_latch, cycles.latch, cycles.settle)))
        expired = timer == 0
        with m.If(~expired):
            m.d.sync += timer.eq(timer - 1)

        def wait(count: int, state: str) -> None:
            m.d.sync += timer.eq(max(0, count - 1))
            m.next = state

        with m.FSM() as fsm:
            with m.State("IDLE"):
                with m.If(control.apply):
                    m.d.comb += shifter.start.eq(1)
                    m.next = "SHIFT"
                with m.Elif(control.off):
                    m.d.sync += control.enabled.eq(0)
                    wait(cycles.settle, "SETTLE")
            with m.State("SHIFT"):
                with m.If(~shifter.busy):  # SRCLK has been low for a clock by now
                    wait(cycles.before_latch - 1, "BEFORE_LATCH")
            with m.State("BEFORE_LATCH"):
                with m.If(expired):
                    m.d.sync += self.rclk.eq(1)
                    wait(cycles.latch, "LATCH")
            with m.State("LATCH"):
                with m.If(expired):
                    m.d.comb += control.latched.eq(1)
                    m.d.sync += [self.rclk.eq(0), control.enabled.eq(1)]
                    wait(cycles.settle, "SETTLE")
            with m.State("SETTLE"):
                with m.If(expired):
                    m.next = "IDLE"
        m.d.comb += control.busy.eq(~fsm.ongoing("IDLE"))
        return m
