"""Digilent's Basys 3, which amaranth-boards lacks. It has only the parts that polarray uses."""

from typing import Any, ClassVar

from amaranth.build import Attrs, Clock, Connector, Pins, Resource
from amaranth.vendor import XilinxPlatform
from amaranth_boards.resources import SPIFlashResources, UARTResource

_LEVELS = Attrs(IOSTANDARD="LVCMOS33")
_FLASH = {"cs_n": "K19", "clk": "E19", "copi": "D18", "cipo": "D19", "wp_n": "G18", "hold_n": "F18"}


class Basys3Platform(XilinxPlatform):
    """The pins are those of Digilent's Basys-3-Master.xdc."""

    device, package, speed = "xc7a35t", "cpg236", "1"
    default_clk = "clk100"
    resources: ClassVar[list[Any]] = [
        Resource("clk100", 0, Pins("W5", dir="i"), Clock(100e6), _LEVELS),
        UARTResource(0, rx="B18", tx="A18", attrs=_LEVELS),
        *SPIFlashResources(0, **_FLASH, attrs=_LEVELS),
    ]
    connectors: ClassVar[list[Any]] = [
        Connector("pmod", 0, "J1 L2 J2 G2 - - H1 K2 H2 G3 - -"),
        Connector("pmod", 1, "A14 A16 B15 B16 - - A15 A17 C15 C16 - -"),
        Connector("pmod", 2, "K17 M18 N17 P18 - - L17 M19 P17 R18 - -"),
    ]
