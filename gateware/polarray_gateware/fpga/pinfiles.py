"""Pin constraints in the language of each vendor's tools. All pins are 3.3 V."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class _Language:
    tools: str
    comment: str
    pin: str
    clock: str


LANGUAGES = {
    "pcf": _Language(
        "nextpnr-ice40", "#", pin="set_io {port} {pin}", clock="set_frequency clk {mhz:g}"
    ),
    "lpf": _Language(
        "nextpnr-ecp5 and Lattice Diamond",
        "#",
        pin='LOCATE COMP "{port}" SITE "{pin}";\nIOBUF PORT "{port}" IO_TYPE=LVCMOS33;',
        clock='FREQUENCY PORT "clk" {mhz:g} MHZ;',
    ),
    "cst": _Language(
        "nextpnr and Gowin EDA; the clock is in the .sdc file",
        "//",
        pin='IO_LOC "{port}" {pin};\nIO_PORT "{port}" IO_TYPE=LVCMOS33;',
        clock="",
    ),
    "xdc": _Language(
        "AMD Vivado",
        "#",
        pin="set_property -dict {{PACKAGE_PIN {pin} IOSTANDARD LVCMOS33}} [get_ports {{{port}}}]",
        clock="create_clock -name clk -period {ns:.3f} [get_ports clk]",
    ),
    "qsf": _Language(
        "Quartus; the clock is in the .sdc file",
        "#",
        pin="set_location_assignment PIN_{pin} -to {port}\n"
        'set_instance_assignment -name IO_STANDARD "3.3-V LVTTL" -to {port}',
        clock="",
    ),
    "sdc": _Language(
        "Quartus and Gowin EDA",
        "#",
        pin="",
        clock="create_clock -name clk -period {ns:.3f} [get_ports {{clk}}]",
    ),
}


def pin_file(suffix: str, pins: Mapping[str, str], clock_hz: int) -> str:
    """The text of a file of this kind, for these ports and their pins."""
    language = LANGUAGES[suffix]
    lines = [
        f"{language.comment} polarray, for {language.tools}",
        *(language.pin.format(port=port, pin=pin) for port, pin in pins.items()),
        language.clock.format(mhz=clock_hz / 1e6, ns=1e9 / clock_hz),
    ]
    return "".join(f"{line}\n" for line in lines if line)
