"""The top of a bitstream: the design, with one port for each pin of the chip."""

from collections.abc import Iterable

from amaranth import Cat, Instance, Module, Signal
from amaranth.back import verilog

from ..verilog import TOP

PADS = "polarray_pads"


def pads_verilog(ports: Iterable[str]) -> str:
    """`ports` are those of `PinMap.ports`. Configuration resets the chip, so `rst` is tied low."""
    pads = {name: Signal(name=name) for name in ports}
    m = Module()
    m.submodules.core = Instance(
        TOP,
        i_clk=pads["clk"],
        i_rst=0,
        i_uart_rx=pads["uart_rx"],
        o_ser=Cat(pad for name, pad in pads.items() if name.startswith("ser")),
        **{f"o_{name}": pads[name] for name in ("uart_tx", "srclk", "rclk", "oe_n")},
    )
    m.d.comb += [pad.eq(1) for name, pad in pads.items() if name.startswith("high")]
    return str(verilog.convert(m, name=PADS, ports=list(pads.values()), emit_src=False))
