"""The pin map: which FPGA a board has, its clock, and the pin of each signal."""

from dataclasses import dataclass
from pathlib import Path

from polarray_formats.errors import InputError, quoted
from polarray_formats.files import StrPath
from polarray_formats.settings import Section, read_settings

from ..design import MAX_CLOCK_MHZ
from .families import FAMILIES, Chip

_SINGLE_PINS = ("clk", "uart_rx", "uart_tx", "srclk", "rclk", "oe_n")
_KEYS = {
    "": (),
    "fpga": ("family", "device", "package", "die", "clock_mhz"),
    "pins": (*_SINGLE_PINS, "ser", "high"),
    "openfpgaloader": ("board", "cable"),
}
_NAME = r"[A-Za-z0-9][A-Za-z0-9_/:.-]{0,39}"
_PIN = r"[A-Za-z]{0,2}[0-9]{1,3}"


@dataclass(frozen=True)
class PinMap:
    """`ser` has a pin for each lane that the board can drive. `high` pins are held at 1."""

    source: str
    chip: Chip
    clock_hz: int
    single: dict[str, str]
    ser: tuple[str, ...]
    high: tuple[str, ...]
    loader_options: tuple[str, ...]

    @staticmethod
    def read(board: StrPath) -> "PinMap":
        """The pin map of a bundled board, by name, or the one in a TOML file."""
        boards = bundled_boards()
        path = boards.get(board.lower(), Path(board)) if isinstance(board, str) else Path(board)
        if not path.exists():
            raise InputError(
                f"{quoted(str(board), 200)} is neither a pin map file nor one of the boards "
                f"{', '.join(boards)}."
            )
        if path.suffix.lower() in (".pcf", ".lpf", ".cst", ".xdc", ".qsf"):
            raise InputError(
                "a pin map is a TOML file that also names the chip and its clock. "
                f"Start from a copy of {boards['icebreaker']}."
            ).at(str(path))
        return _pin_map(str(board), read_settings(path, _KEYS))

    @property
    def name(self) -> str:
        return Path(self.source).stem

    def ports(self, lanes: int) -> dict[str, str]:
        """The pin of each port of the chip, for a design with this many lanes."""
        if lanes > len(self.ser):
            raise InputError(
                f"the profile has {lanes} lanes, and ser lists pins for {len(self.ser)}."
            ).at(self.source)
        return {
            **self.single,
            **{f"ser{lane}": pin for lane, pin in enumerate(self.ser[:lanes])},
            **{f"high{index}": pin for index, pin in enumerate(self.high)},
        }


def bundled_boards() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    in_wheel, in_checkout = package / "constraints", package.parents[1] / "constraints"
    folder = in_wheel if in_wheel.is_dir() else in_checkout
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _pin_map(source: str, sections: dict[str, Section]) -> PinMap:
    fpga, pins, loader = sections["fpga"], sections["pins"], sections["openfpgaloader"]
    chip = _chip(fpga)
    clock_hz = round(fpga.number("clock_mhz", None, 1, MAX_CLOCK_MHZ) * 1e6)
    owners: dict[str, str] = {}

    def take(key: str, value: object) -> str:
        pin = pins.as_text(key, value, _PIN).upper()
        if pin in owners:
            pins.fail(key, f"pin {pin} is given to both {owners[pin]} and {key}.")
        owners[pin] = key
        return pin

    def take_list(key: str) -> tuple[str, ...]:
        is_list = isinstance(pins.get(key), list)
        values = pins.items(key, None) if is_list else [pins.text(key, None, _PIN)]
        return tuple(take(key, value) for value in values)

    options = [
        word
        for key, flag in (("board", "-b"), ("cable", "-c"))
        if key in loader
        for word in (flag, loader.text(key, None, _NAME))
    ]
    return PinMap(
        source,
        chip,
        clock_hz,
        {key: take(key, pins.text(key, None, _PIN)) for key in _SINGLE_PINS},
        take_list("ser"),
        take_list("high") if "high" in pins else (),
        tuple(options),
    )


def _chip(fpga: Section) -> Chip:
    family = FAMILIES[fpga.choice("family", None, FAMILIES)]
    if not family.devices:
        return family(fpga.text("device", None, _NAME).upper(), fpga.text("die", None, _NAME))
    return family(fpga.choice("device", None, family.devices), fpga.text("package", None, _NAME))
