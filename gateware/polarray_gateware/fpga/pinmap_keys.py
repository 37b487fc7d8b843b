"""The sections and keys of a pin map file. docs/boards.md describes them."""

from typing import Annotated, Literal

from polarray_formats.settings import ONE_OR_MORE, Section, TopSection, between, matching

from ..config import MAX_CLOCK_MHZ

Name = Annotated[str, matching(r"[A-Za-z0-9][A-Za-z0-9_/:.-]{0,39}")]
PinName = Annotated[str, matching(r"[A-Za-z]{0,2}[0-9]{1,3}|\w{1,40}:[\w+-]{1,40}")]
Megahertz = Annotated[float, between(1, MAX_CLOCK_MHZ)]
_Pins = Annotated[tuple[PinName, ...], ONE_OR_MORE]


class AboutSection(Section):
    """The keys of `[about]`, which `polarray boards` prints."""

    title: str = ""
    tested: str = ""
    note: str = ""


class FpgaSection(Section):
    """The keys of `[fpga]`: a platform, or else the FPGA and its oscillator."""

    platform: Annotated[str, matching(r"\w{1,60}(\.\w{1,60})?")] | None = None
    family: Literal["ice40", "ecp5", "gowin"] | None = None
    device: Name | None = None
    package: str | None = None
    die: str | None = None
    clock_mhz: Megahertz | None = None
    pll: Literal["core", "pad"] = "core"


class PinsSection(Section):
    """The keys of `[pins]`: each signal's pin, on a connector or on the FPGA's package."""

    clk: PinName | None = None
    uart_rx: PinName | None = None
    uart_tx: PinName | None = None
    srclk: PinName | None = None
    rclk: PinName | None = None
    oe_n: PinName | None = None
    trigger_in: PinName | None = None
    trigger_out: PinName | None = None
    ready: PinName | None = None
    ser: _Pins = ()
    high: _Pins = ()
    back: _Pins = ()
    connectors: Annotated[tuple[Name, ...], ONE_OR_MORE] = ()


class FlashSection(Section):
    """The keys of `[flash]`: a resource of the platform, or the flash's pins."""

    resource: Name | None = None
    cs_n: PinName | None = None
    sck: PinName | None = None
    mosi: PinName | None = None
    miso: PinName | None = None


class LoaderSection(Section):
    """The keys of `[openfpgaloader]`: that program's names for the board or the cable."""

    board: Name | None = None
    cable: Name | None = None


SCHEMAS: dict[str, type[Section]] = {
    "": TopSection,
    "about": AboutSection,
    "fpga": FpgaSection,
    "pins": PinsSection,
    "flash": FlashSection,
    "openfpgaloader": LoaderSection,
}
