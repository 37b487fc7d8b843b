"""What polarray must know of each family of FPGAs, beyond what its Amaranth platform does."""

from dataclasses import dataclass, field, replace
from typing import Any

from amaranth.vendor import (
    AlteraPlatform,
    GowinPlatform,
    LatticePlatform,
    SiliconBluePlatform,
    XilinxPlatform,
)

from polarray_formats.errors import InputError

from .pll import Ecp5Pll, Pll, Series7Pll


@dataclass(frozen=True)
class Family:
    """A family of FPGAs.

    Attributes:
        levels, pull_up: The attributes of a pin at 3.3 V, and those that add a pull-up.
        bitstream: The ending of the file that openFPGALoader writes to the flash.
        overrides: The settings of the platform's tool chain.
        lut_cell: The cell in nextpnr's report that holds one look-up table. It is empty if the
            family needs its vendor's tools.
        quick: The options with which nextpnr is much faster, and the design a little slower.
        pll: The class that sets up the family's PLL, if polarray has one.
        usual_mhz: The clock that a faster oscillator is brought down to.
        flash_clock_cell: The cell through which the boot flash gets its clock, if no pin does.
    """

    levels: dict[str, Any]
    pull_up: dict[str, Any]
    bitstream: str
    overrides: dict[str, str] = field(default_factory=dict)
    lut_cell: str = ""
    quick: tuple[str, ...] = ("--no-tmdriv", "--placer", "static")
    pll: type[Pll | Ecp5Pll | Series7Pll] | None = None
    usual_mhz: float = 50
    flash_clock_cell: str = ""


ICE40 = Family({}, {"PULLUP": 1}, ".bin", lut_cell="ICESTORM_LC", pll=Pll, usual_mhz=24)
LATTICE = Family({"IO_TYPE": "LVCMOS33"}, {"PULLMODE": "UP"}, ".bit")
ECP5 = replace(
    LATTICE,
    overrides={"add_preferences": "SYSCONFIG MASTER_SPI_PORT=DISABLE;"},  # frees the flash's pins
    lut_cell="TRELLIS_COMB",
    pll=Ecp5Pll,
    flash_clock_cell="USRMCLK",
)
GOWIN = Family(
    {"IO_TYPE": "LVCMOS33"},
    {"PULL_MODE": "UP"},
    ".fs",
    {"synth_opts": "-nowidelut"},
    lut_cell="LUT4",
    quick=("--no-tmdriv", "--placer-heap-beta", "0.5"),
)
XILINX = Family(
    {"IOSTANDARD": "LVCMOS33"},
    {"PULLUP": "TRUE"},
    ".bit",
    {
        "script_after_route": "if {[get_property SLACK [get_timing_paths]] < 0} "
        '{error "the design misses timing"}'
    },
)
SERIES7 = replace(XILINX, pll=Series7Pll, flash_clock_cell="STARTUPE2")
ALTERA = Family({"io_standard": "3.3-V LVTTL"}, {"weak_pull_up_resistor": "ON"}, ".rbf")
MAX10 = replace(
    ALTERA,
    bitstream=".pof",
    overrides={  # only this mode gives the block RAM its initial contents
        "add_settings": "set_global_assignment -name INTERNAL_FLASH_UPDATE_MODE "
        '"SINGLE IMAGE WITH ERAM"'
    },
)


def _ice40_synthesis(has_spram: bool) -> dict[str, str]:
    """Returns the settings that make every unused bit of a block RAM 0 before it is mapped.

    Yosys 0.71 reorders the initial bits with XOR, so an undefined bit would wipe out a used one.
    """
    option, library = ("-spram", "-lib +/ice40/spram.txt") if has_spram else ("", "")
    steps = (
        f"synth_ice40 {option} -top polarray_pads -run :map_ram",
        f"memory_libmap -lib +/ice40/brams.txt {library}",
        "setundef -zero -params t:$__ICE40_RAM4K_",
    )
    return {"script_after_read": "\n".join(steps), "synth_opts": f"{option} -run map_ram:"}


def family_of(platform: Any) -> Family:
    """Returns the family of a platform's FPGA."""
    if isinstance(platform, SiliconBluePlatform):
        return replace(ICE40, overrides=_ice40_synthesis(has_spram="up" in platform.device.lower()))
    if isinstance(platform, LatticePlatform):
        return ECP5 if platform.family == "ecp5" else LATTICE
    if isinstance(platform, GowinPlatform):
        return GOWIN
    if isinstance(platform, XilinxPlatform):
        return SERIES7 if platform.family == "series7" else XILINX
    if isinstance(platform, AlteraPlatform):
        return MAX10 if platform.device.startswith("10M") else ALTERA
    raise InputError(f"polarray doesn't know the pins' settings for {platform.toolchain}.")
