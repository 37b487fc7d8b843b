"""The whole design, as it is simulated, exported and flashed."""

from typing import Any

from amaranth import Cat, ClockDomain, ClockSignal, DomainRenamer, Module, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .design import Design
from .dispatcher import Dispatcher
from .driver import BiasDriver
from .finder import Finder
from .frames import FrameReceiver, FrameSender
from .store import TableStore
from .uart import UartReceiver, UartTransmitter

WAKE_NS = 20_000
"""An iCE40's block RAM reads zero for about 3 us after configuration, whatever the clock."""


class Top(wiring.Component):
    """Holds everything in reset for `WAKE_NS` after power-up or `rst`, with the outputs off.

    While `busy` is low and the serial line is idle, no state changes.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__(
            {
                "uart_rx": In(1, init=1),
                "uart_tx": Out(1),
                "ser": Out(design.profile.wiring.lanes),
                "srclk": Out(1),
                "rclk": Out(1),
                "oe_n": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self._design
        awake = Signal()
        waking = Signal(range(design.cycles(WAKE_NS) + 1))
        with m.If(waking == design.cycles(WAKE_NS)):
            m.d.sync += awake.eq(1)
        with m.Else():
            m.d.sync += waking.eq(waking + 1)

        m.domains.core = core = ClockDomain(local=True)
        m.d.comb += [core.clk.eq(ClockSignal()), core.rst.eq(~awake | ResetSignal())]

        def add(name: str, block: Any) -> Any:
            m.submodules[name] = DomainRenamer("core")(block)
            return block

        uart_in = add("uart_in", UartReceiver(design.clocks_per_bit))
        frames_in = add("frames_in", FrameReceiver())
        dispatcher = add("dispatcher", Dispatcher(design))
        store = add("store", TableStore(design, cursors=3))
        finder = add("finder", Finder(design))
        driver = add("driver", BiasDriver(design))
        frames_out = add("frames_out", FrameSender())
        uart_out = add("uart_out", UartTransmitter(design.clocks_per_bit))

        for pair in (
            (uart_in.received, frames_in.received),
            (frames_in.requests, dispatcher.requests),
            (dispatcher.loading, store.loading),
            (dispatcher.word_cursor, store.cursors[0]),
            (dispatcher.reply_cursor, store.cursors[1]),
            (finder.cursor, store.cursors[2]),
            (dispatcher.finding, finder.finding),
            (dispatcher.driving, driver.driving),
            (dispatcher.replies, frames_out.replies),
            (frames_out.sent, uart_out.sent),
        ):
            wiring.connect(m, *pair)
        working = (
            uart_in,
            frames_in,
            dispatcher,
            store.loading,
            driver.driving,
            frames_out,
            uart_out,
        )
        m.d.comb += [
            dispatcher.table.eq(store.table),
            finder.table.eq(store.table),
            uart_in.line.eq(self.uart_rx),
            self.uart_tx.eq(uart_out.line),
            self.ser.eq(driver.ser),
            self.srclk.eq(driver.srclk),
            self.rclk.eq(driver.rclk),
            # Not waiting for a clock keeps the outputs off where registers wake at random.
            self.oe_n.eq(~driver.driving.enabled | core.rst),
            self.busy.eq(Cat(block.busy for block in working).any()),
        ]
        return m
