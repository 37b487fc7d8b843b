"""The vendors' cells for the clocks: each family's PLL, and the boot flash's clock."""

from typing import Any

from amaranth import ClockDomain, Instance, Module, Signal
from amaranth.hdl import IOBufferInstance
from amaranth.lib import cdc

from .pll import Ecp5Pll, Pll, Series7Pll


def add_clock(
    m: Module, pad: Any, input_hz: int, pll: Pll | Ecp5Pll | Series7Pll | None, pll_input: str
) -> tuple[Signal, Any]:
    """Returns the design's clock and its reset, which is high until any PLL has locked."""
    oscillator, clock = Signal(name="oscillator"), Signal(name="pll_clock")
    locked, steady = Signal(name="locked"), Signal(name="steady")
    is_on_pad = isinstance(pll, Pll) and pll_input == "pad"
    if not is_on_pad:
        m.submodules.clk_buffer = IOBufferInstance(pad, i=oscillator)
    if pll is None:
        return oscillator, 0
    if isinstance(pll, Pll):
        m.submodules.pll = _ice40_pll(pll, pad if is_on_pad else oscillator, clock, locked)
    elif isinstance(pll, Ecp5Pll):
        m.submodules.pll = _ecp5_pll(pll, oscillator, clock, locked)
    else:
        unbuffered = Signal(name="unbuffered")
        m.submodules.pll = _series7_pll(pll, input_hz, oscillator, unbuffered, locked)
        m.submodules.pll_buffer = Instance("BUFG", i_I=unbuffered, o_O=clock)
    m.domains.pll = domain = ClockDomain(reset_less=True, local=True)
    m.d.comb += domain.clk.eq(clock)
    m.submodules.lock = cdc.FFSynchronizer(locked, steady, o_domain="pll")
    return clock, ~steady


def flash_clock_cell(kind: str, clock: Signal) -> Instance:
    """Returns the cell that puts `clock` on the pin with which the FPGA read its bitstream.

    STARTUPE2 swallows the first three pulses. They belong to the command that wakes the flash,
    which these FPGAs leave awake.
    """
    if kind == "USRMCLK":
        return Instance(kind, i_USRMCLKI=clock, i_USRMCLKTS=0)
    low = dict.fromkeys(("i_CLK", "i_GSR", "i_GTS", "i_PACK", "i_USRCCLKTS"), 0)
    high = dict.fromkeys(("i_KEYCLEARB", "i_USRDONEO", "i_USRDONETS"), 1)
    return Instance(kind, i_USRCCLKO=clock, **low, **high)


def _ice40_pll(pll: Pll, source: Any, clock: Signal, locked: Signal) -> Instance:
    is_core = isinstance(source, Signal)
    return Instance(
        "SB_PLL40_CORE" if is_core else "SB_PLL40_PAD",
        ("i", "REFERENCECLK" if is_core else "PACKAGEPIN", source),
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=pll.divr,
        p_DIVF=pll.divf,
        p_DIVQ=pll.divq,
        p_FILTER_RANGE=pll.filter_range,
        i_RESETB=1,
        i_BYPASS=0,
        o_PLLOUTGLOBAL=clock,
        o_LOCK=locked,
    )


def _ecp5_pll(pll: Ecp5Pll, source: Signal, clock: Signal, locked: Signal) -> Instance:
    """The settings of the loop filter are those that Project Trellis's ecppll gives."""
    return Instance(
        "EHXPLLL",
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_FEEDBK_PATH="CLKOP",
        p_CLKI_DIV=pll.clki_div,
        p_CLKFB_DIV=pll.clkfb_div,
        p_CLKOP_DIV=pll.clkop_div,
        p_CLKOP_CPHASE=pll.clkop_div - 1,
        p_CLKOP_ENABLE="ENABLED",
        i_CLKI=source,
        i_CLKFB=clock,
        i_RST=0,
        i_STDBY=0,
        o_CLKOP=clock,
        o_LOCK=locked,
    )


def _series7_pll(
    pll: Series7Pll, input_hz: int, source: Signal, clock: Signal, locked: Signal
) -> Instance:
    feedback = Signal(name="feedback")
    return Instance(
        "MMCME2_BASE",
        p_CLKIN1_PERIOD=round(1e9 / input_hz, 3),
        p_DIVCLK_DIVIDE=pll.input_divider,
        p_CLKFBOUT_MULT_F=float(pll.factor),
        p_CLKOUT0_DIVIDE_F=float(pll.output_divider),
        i_CLKIN1=source,
        i_CLKFBIN=feedback,
        i_RST=0,
        i_PWRDWN=0,
        o_CLKFBOUT=feedback,
        o_CLKOUT0=clock,
        o_LOCKED=locked,
    )
