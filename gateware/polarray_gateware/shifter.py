"""Clocks a frame into the shift registers."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .design import ChainCycles


class ChainShifter(wiring.Component):
    """Sends `frame_bits` bits on every lane, asking for each by its `step`. It does not latch.

               |  low  | high  |  low  | high  |
        SER    X     step 0    X     step 1    X
        SRCLK  ________/‾‾‾‾‾‾‾\\_______/‾‾‾‾‾‾‾\\____

    `busy` rises a clock after `start`, and falls with the last fall of SRCLK.
    """

    def __init__(self, lanes: int, frame_bits: int, cycles: ChainCycles) -> None:
        self._frame_bits, self._cycles = frame_bits, cycles
        super().__init__(
            {
                "start": In(1),
                "busy": Out(1),
                "step": Out(range(frame_bits)),
                "bits": In(lanes),
                "ser": Out(lanes),
                "srclk": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        low, high = self._cycles.low, self._cycles.high
        timer = Signal(range(max(low, high)))
        last = Signal()

        def present_next_bit() -> None:
            at_end = self.step == self._frame_bits - 1
            m.d.sync += [self.ser.eq(self.bits), timer.eq(low - 1), last.eq(at_end)]
            m.d.sync += self.step.eq(self.step + 1)
            with m.If(at_end):
                m.d.sync += self.step.eq(0)

        with m.If(~self.busy):
            with m.If(self.start):
                m.d.sync += self.busy.eq(1)
                present_next_bit()
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Elif(~self.srclk):
            m.d.sync += [self.srclk.eq(1), timer.eq(high - 1)]
        with m.Else():
            m.d.sync += self.srclk.eq(0)
            with m.If(last):
                m.d.sync += self.busy.eq(0)
            with m.Else():
                present_next_bit()
        return m
