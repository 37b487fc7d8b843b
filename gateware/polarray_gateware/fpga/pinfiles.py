"""Writes `export`'s pin templates, in each vendor's language. All pins are 3.3 V."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class _Language:
    """The syntax of one kind of constraint file, as format strings."""

    tools: str
    comment: str
    pin: str
    clock: str
    pull_up: str
    """What `{pull}` becomes for an input that may be left open."""
    flash: str = ""
    """The line that lets the design use the boot flash's pins."""


MAY_BE_OPEN = ("back", "trigger_in", "flash_miso")


LANGUAGES = {
    "pcf": _Language(
        "nextpnr-ice40",
        "#",
        pin="set_io {pull}{port} {pin}",
        clock="set_frequency clk {mhz:g}",
        pull_up="-pullup yes ",
    ),
    "lpf": _Language(
        "nextpnr-ecp5 and Lattice Diamond",
        "#",
        pin='LOCATE COMP "{port}" SITE "{pin}";\nIOBUF PORT "{port}" IO_TYPE=LVCMOS33{pull};',
        clock='FREQUENCY PORT "clk" {mhz:g} MHZ;',
        pull_up=" PULLMODE=UP",
        flash="SYSCONFIG MASTER_SPI_PORT=DISABLE;",
    ),
    "cst": _Language(
        "nextpnr and Gowin EDA; the clock is in the .sdc file",
        "//",
        pin='IO_LOC "{port}" {pin};\nIO_PORT "{port}" IO_TYPE=LVCMOS33{pull};',
        clock="",
        pull_up=" PULL_MODE=UP",
    ),
    "xdc": _Language(
        "AMD Vivado",
        "#",
        pin="set_property -dict {{PACKAGE_PIN {pin} IOSTANDARD LVCMOS33{pull}}} "
        "[get_ports {{{port}}}]",
        clock="create_clock -name clk -period {ns:.3f} [get_ports clk]",
        pull_up=" PULLUP TRUE",
    ),
    "qsf": _Language(
        "Quartus; the clock is in the .sdc file",
        "#",
        pin="set_location_assignment PIN_{pin} -to {port}\n"
        'set_instance_assignment -name IO_STANDARD "3.3-V LVTTL" -to {port}{pull}',
        clock="",
        pull_up="\nset_instance_assignment -name WEAK_PULL_UP_RESISTOR ON -to {port}",
    ),
    "sdc": _Language(
        "Quartus and Gowin EDA",
        "#",
        pin="",
        clock="create_clock -name clk -period {ns:.3f} [get_ports {{clk}}]",
        pull_up="",
    ),
}


def pin_file(suffix: str, pins: Mapping[str, str], clock_hz: int) -> str:
    """The text of a constraint file. `suffix` is a key of `LANGUAGES`; `pins` maps port to pin."""
    language = LANGUAGES[suffix]
    lines = [
        f"{language.comment} polarray, for {language.tools}",
        language.flash if "flash_cs_n" in pins else "",
        *(
            language.pin.format(
                port=port,
                pin=pin,
                pull=language.pull_up.format(port=port) if port.startswith(MAY_BE_OPEN) else "",
            )
            for port, pin in pins.items()
        ),
        language.clock.format(mhz=clock_hz / 1e6, ns=1e9 / clock_hz),
    ]
    return "".join(f"{line}\n" for line in lines if line)
