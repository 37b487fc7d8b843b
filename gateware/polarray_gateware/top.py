"""The top level of the gateware, and its Verilog, which is simulated, exported and flashed."""

import re
from typing import Any

from amaranth import Cat, ClockDomain, ClockSignal, DomainRenamer, Module, Mux, ResetSignal, Signal
from amaranth.back import verilog
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from polarray_formats.errors import ToolError
from polarray_formats.wire import Fault

from .config import GatewareConfig
from .drive.driver import BiasDriver
from .drive.sequencer import Sequencer
from .drive.step_timer import StepTimer
from .fields import flag
from .link.dispatcher import Dispatcher
from .link.frames import FrameReceiver, FrameSender
from .link.replies import ReplyBuilder
from .link.uart import UartReceiver, UartTransmitter
from .table.finder import EntryFinder
from .table.flash import TableFlash
from .table.spi_flash import SpiFlashController
from .table.store import TableStore

TOP = "polarray"
"""The name of the top-level Verilog module."""

_ALL_ZEROS = re.compile(r"  initial begin\n(?:    \S+ ?\[\d+\] = \d+'h0+;\n)+  end\n")

POWER_UP_RESET_NS = 20_000
"""The length of reset. An iCE40's block RAM reads zero for about 3 us after configuration."""


class Top(wiring.Component):
    """The whole design: every block, wired to the others and to the FPGA's pins.

    The blocks stay in reset for `POWER_UP_RESET_NS` after power-up or `rst`, with the shift
    registers' outputs off.

    Ports:
        uart_rx, uart_tx: The serial line from and to the host.
        ser, srclk, rclk, oe_n: To the shift registers. `ser` has one bit per lane.
        back: From QH' of each lane's last register, for read-back.
        trigger_in, trigger_out, ready: A sweep's signals from and to the instruments.
        flash_cs_n, flash_sck, flash_mosi, flash_miso: The SPI bus of the flash.
        busy: While this is low and `uart_rx` and `trigger_in` are steady, no state changes. The
            virtual board uses that to skip idle time.
    """

    def __init__(self, config: GatewareConfig) -> None:
        self._config = config
        lanes = config.profile.wiring.lanes
        self.driver = BiasDriver(config)
        super().__init__(
            {
                "uart_rx": In(1, init=1),
                "uart_tx": Out(1),
                "ser": Out(lanes),
                "srclk": Out(1),
                "rclk": Out(1),
                "oe_n": Out(1),
                "busy": Out(1),
                "back": In(lanes),
                "trigger_in": In(1),
                "trigger_out": Out(1),
                "ready": Out(1),
                "flash_cs_n": Out(1, init=1),
                "flash_sck": Out(1),
                "flash_mosi": Out(1),
                "flash_miso": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config = self._config
        in_reset = self._add_core_domain(m)
        uart_in = _add(m, "uart_in", UartReceiver(config.clocks_per_bit))
        frames_in = _add(m, "frames_in", FrameReceiver())
        dispatcher = _add(m, "dispatcher", Dispatcher(config))
        store = _add(m, "store", TableStore(config, cursors=4, loaders=2))
        finder = _add(m, "finder", EntryFinder(config))
        sequencer = _add(m, "sequencer", Sequencer(config))
        step_timer = _add(m, "step_timer", StepTimer())
        driver = _add(m, "driver", self.driver)
        reply_builder = _add(m, "reply_builder", ReplyBuilder(config))
        frames_out = _add(m, "frames_out", FrameSender())
        uart_out = _add(m, "uart_out", UartTransmitter(config.clocks_per_bit))

        for pair in (
            (uart_in.received, frames_in.received),
            (frames_in.requests, dispatcher.requests),
            (dispatcher.load, store.loads[0]),
            (dispatcher.cursor, store.cursors[0]),
            (reply_builder.cursor, store.cursors[1]),
            (finder.cursor, store.cursors[2]),
            (dispatcher.finder, finder.control),
            (dispatcher.sequencer, sequencer.control),
            (sequencer.fetch, store.fetch),
            (sequencer.step_timer, step_timer.control),
            (sequencer.driver, driver.control),
            (sequencer.outputs, reply_builder.outputs),
            (dispatcher.reply, reply_builder.orders),
            (dispatcher.header, reply_builder.header),
            (reply_builder.replies, frames_out.replies),
            (frames_out.sent, uart_out.sent),
        ):
            wiring.connect(m, *pair)
        new_faults = (
            Mux(driver.fault_found, Fault.MISMATCH.value, 0)
            | Mux(sequencer.glitch_found, Fault.GLITCH.value, 0)
            | Mux(step_timer.control.early, Fault.EARLY_TRIGGER.value, 0)
        )
        if config.has_flash:
            new_faults |= self._add_flash(m, dispatcher, store, sequencer)
        faults = reply_builder.faults
        m.d.core += faults.eq(faults & ~dispatcher.clear_faults | new_faults)

        can_be_busy = [uart_in, frames_in, dispatcher, sequencer, step_timer, frames_out, uart_out]
        can_be_busy += [dispatcher.load, dispatcher.save]
        table_users = (dispatcher, finder, sequencer, reply_builder)
        m.d.comb += [
            *(block.table.eq(store.table) for block in table_users),
            *(block.plan.eq(dispatcher.plan) for block in (sequencer, step_timer)),
            sequencer.swapping.eq(store.swapping),
            driver.clear_faults.eq(flag(dispatcher.clear_faults, Fault.MISMATCH)),
            reply_builder.chain_report.eq(driver.report),
            reply_builder.found.eq(finder.found),
            reply_builder.saved.eq(dispatcher.save.state),
            uart_in.line.eq(self.uart_rx),
            self.uart_tx.eq(uart_out.line),
            self.ser.eq(driver.ser),
            self.srclk.eq(driver.srclk),
            self.rclk.eq(driver.rclk),
            # Reset acts here without a clock, for FPGAs whose flip-flops power up at random.
            self.oe_n.eq(~driver.control.enabled | in_reset),
            driver.back.eq(self.back),
            step_timer.trigger_in.eq(self.trigger_in),
            self.trigger_out.eq(step_timer.trigger_out),
            self.ready.eq(step_timer.ready),
            self.busy.eq(Cat(block.busy for block in can_be_busy).any()),
        ]
        return m

    def _add_core_domain(self, m: Module) -> Any:
        """Adds the blocks' clock domain, `core`, and returns its reset signal."""
        reset_done, cycles = Signal(), self._config.cycles(POWER_UP_RESET_NS)
        reset_clocks = Signal(range(cycles + 1))
        with m.If(reset_clocks == cycles):
            m.d.sync += reset_done.eq(1)
        with m.Else():
            m.d.sync += reset_clocks.eq(reset_clocks + 1)
        m.domains.core = core = ClockDomain(local=True)
        m.d.comb += [core.clk.eq(ClockSignal()), core.rst.eq(~reset_done | ResetSignal())]
        return core.rst

    def _add_flash(
        self, m: Module, dispatcher: Dispatcher, store: TableStore, sequencer: Sequencer
    ) -> Any:
        """Adds the blocks that save and restore the table, and returns their fault bits."""
        table_flash = _add(m, "table_flash", TableFlash(self._config))
        spi_flash = _add(m, "spi_flash", SpiFlashController(self._config))
        for pair in (
            (dispatcher.save, table_flash.control),
            (table_flash.load, store.loads[1]),
            (table_flash.cursor, store.cursors[3]),
            (table_flash.power_up, sequencer.power_up),
            (table_flash.flash, spi_flash.control),
        ):
            wiring.connect(m, *pair)
        m.d.comb += [
            table_flash.last_page.eq(store.last_page),
            self.flash_cs_n.eq(spi_flash.cs_n | ResetSignal("core")),
            self.flash_sck.eq(spi_flash.sck),
            self.flash_mosi.eq(spi_flash.mosi),
            spi_flash.miso.eq(self.flash_miso),
        ]
        return table_flash.faults


def _add(m: Module, name: str, block: Any) -> Any:
    """Adds `block` to `m` in the clock domain `core`, and returns it."""
    m.submodules[name] = DomainRenamer("core")(block)
    return block


def convert(block: Any, name: str) -> str:
    """Converts a block to a Verilog-2001 module, with `clk` and a synchronous, active-high `rst`.

    Amaranth initializes each RAM with zeros. That is removed, because no block relies on it and the
    iCE40's single-port RAM can't be initialized.
    """
    try:
        text = verilog.convert(block, name=name, emit_src=False, strip_internal_attrs=True)
    except verilog.YosysError as error:
        cause = str(error).strip().rpartition("\n")[2].strip()
        raise ToolError(f"Yosys could not write the design as Verilog: {cause}.") from None
    return _ALL_ZEROS.sub("", text)


def design_verilog(config: GatewareConfig) -> str:
    """The Verilog of the whole design, whose top-level module is named `TOP`."""
    return convert(Top(config), TOP)
