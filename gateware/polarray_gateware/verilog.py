"""The design as plain Verilog: the one text that is simulated, exported and synthesized."""

import re
from typing import Any

from amaranth.back import verilog

from .design import Design
from .top import Top

TOP = "polarray"

_ALL_ZEROS = re.compile(r"  initial begin\n(?:    \S+ ?\[\d+\] = \d+'h0+;\n)+  end\n")


def convert(block: Any, name: str) -> str:
    """Any block as Verilog-2001, with `clk` and a synchronous, active-high `rst`.

    Amaranth fills each RAM with zeros. No logic here counts on that, and the iCE40's single-port
    RAM can't do it, so the filling is left out.
    """
    text = verilog.convert(block, name=name, emit_src=False, strip_internal_attrs=True)
    return _ALL_ZEROS.sub("", text)


def design_verilog(design: Design) -> str:
    return convert(Top(design), TOP)
