"""The pin map: a board's platform, its clock, and the pin of each signal."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from polarray_formats.errors import InputError, format_count, located, quoted
from polarray_formats.files import StrPath
from polarray_formats.profile import Profile
from polarray_formats.settings import Settings, TopSection, refuse
from polarray_formats.table import Table
from polarray_formats.toml_file import settings_text

from ..config import GatewareConfig
from .families import Family, family_of
from .pin_assignment import assign_pins
from .pinmap_keys import SCHEMAS, AboutSection, FpgaSection, LoaderSection, Megahertz, Name
from .platforms import ECP5_DEVICES, ICE40_DEVICES, Pin, bare_platform, named_platform
from .pll import Ecp5Pll, Pll, Series7Pll

PIN_MAP_FORMAT = 1


@dataclass(frozen=True)
class PinMap:
    """A board: its Amaranth platform, its oscillator's frequency, and the pin of each port.

    The ports `ser` and `back` have a number for each lane that the board can drive and read back.
    The ports `high`, which are also numbered, are held at 1.
    """

    source: str
    platform_class: Any
    clock_hz: int
    pins: dict[str, Pin]
    loader_options: tuple[str, ...]
    pll_input: str
    about: AboutSection

    @staticmethod
    def read(board: StrPath) -> "PinMap":
        """Reads the pin map of a bundled board, by its name, or the one in a TOML file."""
        boards = bundled_boards()
        name = board.lower().replace("-", "_") if isinstance(board, str) else ""
        if not (path := boards.get(name, Path(board))).exists():
            raise InputError(
                f"{quoted(str(board), 200)} is neither a pin map file nor one of the boards "
                f"{', '.join(boards)}."
            )
        if path.suffix.lower() in (".pcf", ".lpf", ".cst", ".xdc", ".qsf"):
            raise InputError(
                "a pin map is a TOML file that also names the board or its chip.",
                f"Start from a copy of {boards['icebreaker']}.",
            ).at(str(path))
        settings = Settings(str(path), settings_text(path), SCHEMAS)
        return _pin_map(name if name in boards else str(board), settings)

    @property
    def name(self) -> str:
        return Path(self.source).stem

    @cached_property
    def platform(self) -> Any:
        """A platform to read facts from. Each build needs a new one."""
        return self.platform_class()

    @property
    def family(self) -> Family:
        return family_of(self.platform)

    @property
    def device(self) -> str:
        """The FPGA's name."""
        return str(getattr(self.platform, "device", None) or self.platform.part).upper()

    @property
    def has_open_tools(self) -> bool:
        """Whether Yosys and nextpnr build for this board."""
        return bool(self.family.lut_cell)

    @property
    def has_flash(self) -> bool:
        return "flash_cs_n" in self.pins

    def lanes(self, port: str = "ser") -> int:
        """Returns the number of lanes that have a pin for `ser`, or for `back`."""
        return sum(name.rstrip("0123456789") == port for name in self.pins)

    def design(
        self, profile: Profile, baud: int | None = None, table: Table | None = None
    ) -> GatewareConfig:
        """Returns the gateware's configuration for a profile, with this board's clock and flash."""
        design = GatewareConfig.of(profile, self.logic_clock_hz(profile), baud, table)
        return replace(design, has_flash=self.has_flash)

    def logic_clock_hz(self, profile: Profile) -> int:
        """Returns the clock that the gateware runs on, after any PLL."""
        pll = self.pll_for(profile)
        return pll.output_hz if pll else self.clock_hz

    def pll_for(self, profile: Profile) -> Pll | Ecp5Pll | Series7Pll | None:
        """Returns the PLL's settings, or None if the gateware runs on the oscillator itself.

        A PLL reaches the profile's clock. It also slows a platform's oscillator that is too fast.
        """
        family, least_mhz = self.family, profile.clock_mhz or 0
        with located(self.source):
            if family.pll is None or "clk" not in self.pins:
                if self.clock_hz < round(least_mhz * 1e6):
                    raise InputError(
                        f"the profile asks for {least_mhz:g} MHz, and the oscillator gives "
                        f"{self.clock_hz / 1e6:g}. This board's PLL can't be set up: lower "
                        "clock_mhz, or use `polarray export` with a PLL of your own."
                    )
                return None
            enough_mhz = max(least_mhz, family.usual_mhz)
            if self.platform.default_clk and self.clock_hz > enough_mhz * 1e6:
                return family.pll.slowest(self.clock_hz, enough_mhz)
            return family.pll.reaching(self.clock_hz, least_mhz)

    def ports_of(self, profile: Profile) -> dict[str, str]:
        """Returns `ports` for the profile's lanes and read-back."""
        return self.ports(profile.wiring.lanes, profile.wiring.readback)

    def ports(self, lanes: int, readback: bool = False) -> dict[str, str]:
        """Returns the package pin of each port of the gateware, with this many lanes."""
        unused = set()
        for key, needed in (("ser", lanes), ("back", lanes * readback)):
            if needed > self.lanes(key):
                raise InputError(
                    f"the profile has {format_count(lanes, 'lane', 'lanes')}, "
                    f"and {key} lists pins for {self.lanes(key)}."
                ).at(self.source)
            unused |= {f"{key}{lane}" for lane in range(needed, self.lanes(key))}
        return {port: pin.name for port, pin in self.pins.items() if port not in unused}


def bundled_boards() -> dict[str, Path]:
    """Returns the path of each bundled pin map, by the board's name."""
    package = Path(__file__).parents[1]
    in_wheel, in_checkout = package / "constraints", package.parents[1] / "constraints"
    folder = in_wheel if in_wheel.is_dir() else in_checkout
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _pin_map(source: str, settings: Settings) -> PinMap:
    TopSection.checked(settings[""]).check_format(PIN_MAP_FORMAT, "pin map")
    fpga = FpgaSection.checked(settings["fpga"])
    if fpga.platform:
        refuse(settings["fpga"], ("family", "device", "package", "die"), "a platform")
    platform_class = _platform_class(fpga)
    platform = platform_class()
    pins = assign_pins(settings, platform)
    if platform.default_clk and "clk" not in settings["pins"].values:
        refuse(settings["fpga"], ("clock_mhz",), "the platform's own oscillator")
        clock_hz = round(platform.default_clk_frequency)
    else:
        clock_hz = round(fpga.narrowed("clock_mhz", Megahertz) * 1e6)
    loader = LoaderSection.checked(settings["openfpgaloader"])
    names = {"-b": loader.board, "-c": loader.cable}
    options = tuple(word for flag, name in names.items() if name for word in (flag, name))
    about = AboutSection.checked(settings["about"])
    return PinMap(source, platform_class, clock_hz, pins, options, fpga.pll, about)


def _platform_class(fpga: FpgaSection) -> Any:
    if fpga.platform:
        try:
            family_of((found := named_platform(fpga.platform))())
        except InputError as error:
            fpga.fail("platform", error.cause, error.advice)
        return found
    if fpga.family is None:
        fpga.fail("platform", "give a platform, or else a family and a device.")
    if fpga.family == "gowin":
        part, die = fpga.narrowed("device", Name), fpga.narrowed("die", Name)
        return bare_platform(fpga.family, part.upper(), die.upper())
    devices = ICE40_DEVICES if fpga.family == "ice40" else ECP5_DEVICES
    device = fpga.narrowed("device", Literal[devices])
    return bare_platform(fpga.family, device, fpga.narrowed("package", Name))
