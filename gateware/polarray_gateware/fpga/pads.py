"""Connects the design to one board's pins and PLL, and has the board's platform plan the build."""

from typing import Any

from amaranth import Cat, ClockSignal, Const, Instance, Module, ResetSignal, Signal
from amaranth.build.plat import TemplatedPlatform
from amaranth.build.res import PortMetadata
from amaranth.hdl import IOBufferInstance, IOPort
from amaranth.lib import io

from ..config import GatewareConfig
from ..top import TOP, design_verilog
from .clocking import add_clock, flash_clock_cell
from .families import ICE40
from .pinfiles import MAY_BE_OPEN
from .pinmap import PinMap

PADS = "polarray_pads"
"""The name of the top-level module of a build, and the stem of its files."""

_INPUTS = ("uart_rx", "trigger_in", "flash_miso")
_OUTPUTS = ("uart_tx", "srclk", "rclk", "oe_n", "trigger_out", "ready", "flash_cs_n", "flash_mosi")


def build_files(config: GatewareConfig, board: PinMap) -> dict[str, str]:
    """Returns the text of each file that the platform's tools need, with scripts that run them.

    The design itself is the same Verilog that the virtual board simulates.
    """

    class Settings(TemplatedPlatform):
        """Adds the settings behind the board's class, since some of those mishandle keywords."""

        def toolchain_prepare(self, *arguments: Any, **own: Any) -> Any:
            settings = own | board.family.overrides
            return super().toolchain_prepare(*arguments, emit_src=False, **settings)

    platform = type(board.platform_class.__name__, (board.platform_class, Settings), {})()
    platform.default_rst = None  # a button must not turn the diodes off
    pads = _pads(config, board, platform)
    platform.add_file(f"{TOP}.v", design_verilog(config))
    plan = platform.prepare(pads, PADS)
    return {name: text for name, text in plan.files.items() if not name.endswith(".debug.v")}


def _pads(config: GatewareConfig, board: PinMap, platform: Any) -> Module:
    """Returns the top-level module, which has one port for each pin in use."""
    ports = {name: _port(board, name) for name in board.ports_of(config.profile)}
    m = Module()  # after any refusal above, since Amaranth warns of a module that is never used
    if oscillator := ports.pop("clk", None):
        platform.add_clock_constraint(oscillator, board.clock_hz)
        pll = board.pll_for(config.profile)
        clock, reset = add_clock(m, oscillator, board.clock_hz, pll, board.pll_input)
    else:  # the platform knows how to start its internal or differential oscillator
        clock, reset = ClockSignal(), ResetSignal(allow_reset_less=True)
    pads = {name: Signal(name=f"{name}_pad") for name in ports}
    for name, port in ports.items():
        if not name.startswith((*_INPUTS, "back")):
            m.submodules[f"{name}_buffer"] = IOBufferInstance(port, o=pads[name])
        elif board.family.pull_up == ICE40.pull_up:  # which is a setting of the buffer's cell
            m.submodules[f"{name}_buffer"] = buffer = io.Buffer("i", io.SingleEndedPort(port))
            m.d.comb += pads[name].eq(buffer.i)
        else:
            m.submodules[f"{name}_buffer"] = IOBufferInstance(port, i=pads[name])
    flash_sck = pads.get("flash_sck", Signal(name="flash_clock"))
    if config.has_flash and "flash_sck" not in pads:
        m.submodules.flash_clock_cell = flash_clock_cell(board.family.flash_clock_cell, flash_sck)
    lanes = range(config.profile.wiring.lanes)
    m.submodules.core = Instance(
        TOP,
        i_clk=clock,
        i_rst=reset,
        i_back=Cat(pads.get(f"back{lane}", Const(1)) for lane in lanes),
        o_ser=Cat(pads[f"ser{lane}"] for lane in lanes),
        o_flash_sck=flash_sck,
        **{f"i_{name}": pads.get(name, 1) for name in _INPUTS},
        **{f"o_{name}": pads[name] for name in _OUTPUTS if name in pads},
    )
    m.d.comb += [pad.eq(1) for name, pad in pads.items() if name.startswith("high")]
    return m


def _port(board: PinMap, name: str) -> IOPort:
    """Returns a port with its pin and settings. An input that may be open gets a pull-up."""
    pin, family = board.pins[name], board.family
    attributes = dict(pin.attributes) or family.levels
    if name.startswith((*MAY_BE_OPEN, "uart_rx")):
        attributes = attributes | family.pull_up
    return IOPort(1, name=name, metadata=[PortMetadata(pin.name, attributes)])
