"""The design as files for any vendor's tools: plain Verilog, and pin templates to fill in."""

from polarray_formats import __version__

from ..design import Design
from ..verilog import TOP, design_verilog
from .pinfiles import LANGUAGES, pin_file

_PORTS = {
    "clk": "in   {clock_mhz:g} MHz",
    "rst": "in   synchronous, active high. Tie it low on a chip that honours initial values;\n"
    "//                 on any other, hold it high from power-up for a clock or more",
    "uart_rx": "in   from the host, {baud} baud, 8N1",
    "uart_tx": "out  to the host",
    "ser": "out  to SER of each lane's first register",
    "srclk": "out  to SRCLK of every register",
    "rclk": "out  to RCLK of every register",
    "oe_n": "out  to /OE of every register, with a pull-up",
    "busy": "out  high while the design works. Leave it open, or let it drive an LED",
}


def export_files(design: Design) -> dict[str, str]:
    """File names and their text."""
    profile, lanes = design.profile, design.profile.wiring.lanes
    heading = [
        f"polarray {__version__}: {profile.word_format}, fingerprint {profile.fingerprint:08X}.",
        "",
        *(
            f"  {port:<9}{use.format(clock_mhz=design.clock_hz / 1e6, baud=design.baud)}"
            for port, use in _PORTS.items()
        ),
    ]
    verilog = "".join(f"// {line}".rstrip() + "\n" for line in heading) + design_verilog(design)
    ser = ["ser"] if lanes == 1 else [f"ser[{lane}]" for lane in range(lanes)]
    ports = [bit for port in _PORTS for bit in (ser if port == "ser" else [port])]
    blanks = dict.fromkeys(ports, "FILL_IN")
    templates = {f"{TOP}.{kind}": pin_file(kind, blanks, design.clock_hz) for kind in LANGUAGES}
    return {f"{TOP}.v": verilog, **templates}
