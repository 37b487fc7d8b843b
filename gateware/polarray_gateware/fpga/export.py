"""Exports the design for any vendor's tools, as plain Verilog and pin templates to fill in."""

from polarray_formats import __version__

from ..config import GatewareConfig
from ..top import TOP, design_verilog
from .pinfiles import LANGUAGES, pin_file

_PORTS = {
    "clk": "in   {clock_mhz:g} MHz",
    "rst": "in   synchronous, active high. Tie it low on a chip that honours initial values;\n"
    "//                     on any other, hold it high from power-up for a clock or more",
    "uart_rx": "in   from the host, {baud} baud, 8N1",
    "uart_tx": "out  to the host",
    "ser": "out  to SER of each lane's first register",
    "srclk": "out  to SRCLK of every register",
    "rclk": "out  to RCLK of every register",
    "oe_n": "out  to /OE of every register, with a pull-up of 2.2 kilohms",
    "busy": "out  high while the design works. Leave it open, or let it drive an LED",
    "back": "in   from QH' of each lane's last register. Unused if the profile has no read-back",
    "trigger_in": "in   a sweep's trigger, or the analyser's Ready",
    "trigger_out": "out  a pulse when a step has settled",
    "ready": "out  a level while a step is settled",
    "flash_cs_n": "out  to /CS of a 25-series flash, of which 0x3C0000 to 0x3DFFFF is used",
    "flash_sck": "out  to its CLK",
    "flash_mosi": "out  to its DI",
    "flash_miso": "in   from its DO. With no flash, tie it high",
}


def export_files(config: GatewareConfig) -> dict[str, str]:
    """The text of each exported file, by file name."""
    profile, lanes = config.profile, config.profile.wiring.lanes
    heading = [
        f"polarray {__version__}: {profile.word_format}, fingerprint {profile.fingerprint:08X}.",
        "",
        *(
            f"  {port:<13}{use.format(clock_mhz=config.clock_hz / 1e6, baud=config.baud)}"
            for port, use in _PORTS.items()
        ),
    ]
    verilog = "".join(f"// {line}".rstrip() + "\n" for line in heading) + design_verilog(config)
    bits = [""] if lanes == 1 else [f"[{lane}]" for lane in range(lanes)]
    ports = [port + bit for port in _PORTS for bit in (bits if port in ("ser", "back") else [""])]
    blanks = dict.fromkeys(ports, "FILL_IN")
    templates = {f"{TOP}.{kind}": pin_file(kind, blanks, config.clock_hz) for kind in LANGUAGES}
    return {f"{TOP}.v": verilog, **templates}
