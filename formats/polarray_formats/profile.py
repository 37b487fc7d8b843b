"""The profile: one description of an array, which every part of polarray reads.

docs/profile.md describes the keys. Those of `[antenna]` are in antenna.py, and those of `[ports]`
and `[diode]` in diode_ports.py.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Literal

from . import driver_module
from .antenna import Antenna, AntennaSection, read_antenna_section, with_diode_ports
from .diode_ports import DiodeSection, PortsSection
from .display import displayed
from .errors import InputError, format_count
from .files import StrPath
from .input_guard import declare_input
from .settings import Section, Settings, TopSection, between, described, length
from .toml_file import RawSection, settings_text
from .wire import DEFAULT_BAUD, MAX_BAUD, MIN_BAUD, OUTPUTS_PER_CHIP, share_chips
from .word import MAX_ELEMENTS, WordFormat

PROFILE_FORMAT = 1
MAX_LINES = 360
MAX_LANES = 32
MAX_CHIPS = MAX_ELEMENTS * MAX_LINES // OUTPUTS_PER_CHIP
BUNDLED = {
    name: Path(__file__).with_name(f"{name}.toml")
    for name in ("fast", "fastest", "modules", "modules-fast")
}


@dataclass(frozen=True)
class Drive:
    """The bias lines that each state turns on: bit i of `state_lines[k]` is line i in state k."""

    kind: str
    lines: int
    state_lines: tuple[int, ...]
    active_high: bool
    settle_us: float
    line_ma: float

    def ring_angles_deg(self, state_0_deg: float) -> tuple[float, ...] | None:
        """Returns where each diode of a ring lies, from +x toward +y, or None if this is no ring.

        An element polarizes along the middle of its lit diodes. For an even count of them, that is
        halfway between two diodes.
        """
        if self.kind != "ring":
            return None
        lit, pitch_deg = self.state_lines[0], 360 / self.lines
        first = next(i for i in range(self.lines) if lit >> i & ~lit >> (i - 1) % self.lines & 1)
        middle = first + (lit.bit_count() - 1) / 2
        return tuple((state_0_deg + (i - middle) * pitch_deg) % 360 for i in range(self.lines))


@dataclass(frozen=True)
class Wiring:
    """The shift-register output to which each bias line is wired.

    `outputs[element][line]` is 8 x chip + output, with QA as output 0. Chips count from 0 at the
    FPGA along lane 0, and the count goes on from the FPGA along each next lane.
    """

    outputs: tuple[tuple[int, ...], ...]
    lane_chips: tuple[int, ...]
    readback: bool = False
    """Whether the last QH' of each lane is wired back to the FPGA."""
    has_modules: bool = False
    """Whether the chips are those of driver modules, eight to each."""

    @property
    def lanes(self) -> int:
        return len(self.lane_chips)

    @property
    def frame_bits(self) -> int:
        """The shift clocks in one frame, which is the length of the longest lane."""
        return OUTPUTS_PER_CHIP * max(self.lane_chips)

    def place(self, element: int, line: int) -> tuple[int, int]:
        """Returns a line's lane, and its position along that lane. `element` counts from 0."""
        position = self.outputs[element][line]
        lane = 0
        while position >= OUTPUTS_PER_CHIP * self.lane_chips[lane]:
            position -= OUTPUTS_PER_CHIP * self.lane_chips[lane]
            lane += 1
        return lane, position


@dataclass(frozen=True)
class RegisterTiming:
    """A shift register's worst-case limits, as its data sheet gives them."""

    max_clock_mhz: float
    pulse_ns: float
    """Shortest high or low time of SRCLK and RCLK."""
    setup_ns: float
    hold_ns: float
    latch_setup_ns: float
    """From the last rise of SRCLK to the rise of RCLK."""
    serial_delay_ns: float
    """From SRCLK to QH'."""
    output_delay_ns: float
    """From RCLK to the outputs."""


REGISTER_PARTS = {
    # Neither TI's SCLS041I nor Nexperia's sheet has a 3.3 V column: these are the worse at 2 V.
    "74HC595": RegisterTiming(4.8, 100, 125, 3, 95, 200, 220),
    # TI SCLS373K, at 3.3 V.
    "74AHC595": RegisterTiming(50, 5, 3.5, 1.5, 8.5, 18.5, 17),
}


def fingerprint_of(word_format: WordFormat, drive: Drive) -> int:
    """Returns the fingerprint of a profile with these elements, states and lines."""
    numbers = (word_format.elements, word_format.states, *drive.state_lines)
    return zlib.crc32(",".join(map(str, numbers)).encode())


@displayed
@dataclass(frozen=True)
class Profile:
    """The checked description of an array: its antenna, diodes, wiring, registers and board.

    `baud` is the serial rate, and `capacity` the number of entries that the board's table can hold.
    """

    word_format: WordFormat
    antenna: Antenna
    drive: Drive
    wiring: Wiring
    registers: RegisterTiming
    baud: int
    capacity: int
    clock_mhz: float | None = None
    """The least clock for the gateware. A board with a slower oscillator uses its PLL."""

    @staticmethod
    def read(path: StrPath | None = None) -> Profile:
        """Reads the TOML file at `path`. Raises InputError, with the line, for any mistake.

        "fast", "fastest", "modules" and "modules-fast" name bundled profiles. With no path it
        returns the paper's array.
        """
        if path is None:
            return Profile.parse("")
        source = BUNDLED.get(path, path) if isinstance(path, str) else path
        declare_input(source, "the profile")
        return _profile(str(source), settings_text(source))

    @staticmethod
    def parse(text: str) -> Profile:
        """Reads a profile from its TOML text."""
        return _profile("profile", text)

    @staticmethod
    def template() -> str:
        """Returns the paper's array as commented TOML text, which `polarray init` writes."""
        return Path(__file__).with_name("profile_template.toml").read_text(encoding="utf-8")

    @property
    def fingerprint(self) -> int:
        """A CRC-32 of what gives a word its meaning: elements, states and each state's lines."""
        return fingerprint_of(self.word_format, self.drive)

    def diodes(self, word: int) -> list[int]:
        """Returns one integer per element, element 1 first, with bit i set if diode i conducts."""
        return [self.drive.state_lines[state] for state in self.word_format.unpack(word)]

    def word_of(self, diodes: Sequence[int]) -> int:
        """Returns the word that turns on exactly these diodes. It is the inverse of `diodes`."""
        lines = self.drive.state_lines
        for element, lit in enumerate(diodes, 1):
            if lit not in lines:
                raise InputError(f"no state lights element {element}'s diodes {lit:#x}.")
        return self.word_format.pack([lines.index(lit) for lit in diodes])


_LitLines = Annotated[
    tuple[Annotated[int, between(0, MAX_LINES - 1)], ...],
    described("one list per state, as in [[0, 1], [2, 3]]"),
]
_Outputs = Annotated[
    tuple[Annotated[int, between(0, MAX_CHIPS * OUTPUTS_PER_CHIP - 1)], ...],
    described("one list per element, as in [[0, 1], [2, 3]]"),
]
_Nanoseconds = Annotated[float, between(0, 1e5)]


class DriveSection(Section):
    """The keys of `[drive]`. Where the default is None, it follows from the other keys."""

    kind: Literal["ring", "table", "bits"] | None = None
    lines: int | None = None
    lit: int | None = None
    offset: int | None = None
    table: tuple[_LitLines, ...] | None = None
    active: Literal["high", "low"] = "high"
    settle_us: Annotated[float, between(0, 1e6)] = 5.0
    line_ma: Annotated[float, between(0, 1e4)] = 10.0


class WiringSection(Section):
    """The keys of `[wiring]`."""

    order: Literal["interleaved", "packed"] = "interleaved"
    outputs: tuple[_Outputs, ...] | None = None
    chips: int | None = None
    lanes: int = 1
    readback: bool = False


class RegistersSection(Section):
    """The keys of `[registers]`. A limit that is None is the part's own."""

    part: Literal["74HC595", "74AHC595", "driver-module"] = "74HC595"
    max_clock_mhz: Annotated[float, between(0.01, 1e3)] | None = None
    pulse_ns: _Nanoseconds | None = None
    setup_ns: _Nanoseconds | None = None
    hold_ns: _Nanoseconds | None = None
    latch_setup_ns: _Nanoseconds | None = None
    serial_delay_ns: _Nanoseconds | None = None
    output_delay_ns: _Nanoseconds | None = None


class BoardSection(Section):
    """The keys of `[board]`."""

    baud: Annotated[int, between(MIN_BAUD, MAX_BAUD)] = DEFAULT_BAUD
    capacity: Annotated[int, between(1, 2048)] = 512
    clock_mhz: Annotated[float, between(1, 275)] | None = None


_SCHEMAS: dict[str, type[Section]] = {
    "": TopSection,
    "antenna": AntennaSection,
    "drive": DriveSection,
    "wiring": WiringSection,
    "registers": RegistersSection,
    "board": BoardSection,
    "ports": PortsSection,
    "diode": DiodeSection,
}


def default_drive(word_format: WordFormat) -> Drive | None:
    """Returns the drive of a profile with no `[drive]`, or None if no ring makes the states."""
    try:
        return _drive(DriveSection.checked(RawSection()), word_format)
    except InputError:
        return None


def _profile(source: str, text: str) -> Profile:
    settings = Settings(source, text, _SCHEMAS)
    TopSection.checked(settings[""]).check_format(PROFILE_FORMAT, "profile")
    word_format, antenna = read_antenna_section(settings["antenna"])
    drive = _drive(DriveSection.checked(settings["drive"]), word_format)
    sections = settings["antenna"], settings["ports"], settings["diode"]
    antenna = with_diode_ports(antenna, *sections, drive.lines)
    chips = RegistersSection.checked(settings["registers"])
    has_modules = chips.part == driver_module.PART
    if has_modules and not drive.active_high:
        chips.fail("part", "the driver module feeds anodes, so [drive] can't be active low.")
    wiring = _wiring(
        WiringSection.checked(settings["wiring"]), word_format.elements, drive.lines, has_modules
    )
    registers = _register_timing(chips, wiring)
    board = BoardSection.checked(settings["board"])
    return Profile(
        word_format, antenna, drive, wiring, registers, board.baud, board.capacity, board.clock_mhz
    )


def _whole_number(section: Section, key: str, default: int, low: int, high: int) -> int:
    return int(section.narrowed(key, Annotated[int, between(low, high)], default))


def _rows(section: Section, key: str, count: int) -> tuple[tuple[int, ...], ...]:
    kind = Annotated[tuple[tuple[int, ...], ...], length(count, count)]
    return tuple(section.narrowed(key, kind))


def _drive(section: DriveSection, word_format: WordFormat) -> Drive:
    usual = "bits" if word_format.listed_states else "ring"
    kind = section.kind or ("table" if "table" in section else usual)
    if kind == "ring" and word_format.listed_states:
        cause = "a ring makes only linear states, with no phase or gain of their own."
        section.fail("kind", cause, 'Set kind to "table" or "bits".')
    for key, owner in (("lit", "ring"), ("offset", "ring"), ("table", "table")):
        if key in section and kind != owner:
            section.fail(key, f'{key} applies only to kind = "{owner}", and kind is "{kind}".')
    if kind == "ring":
        lines, state_lines = _ring(section, word_format)
    elif kind == "table":
        rows = _rows(section, "table", word_format.states)
        needed = 1 + max((line for row in rows for line in row), default=0)
        lines = _whole_number(section, "lines", needed, needed, MAX_LINES)
        state_lines = [sum(1 << line for line in set(row)) for row in rows]
    else:
        bits = word_format.bits_per_element
        lines = _whole_number(section, "lines", bits, bits, MAX_LINES)
        state_lines = list(range(word_format.states))
    is_active_high = section.active == "high"
    return Drive(
        kind, lines, tuple(state_lines), is_active_high, section.settle_us, section.line_ma
    )


def _ring(section: DriveSection, word_format: WordFormat) -> tuple[int, list[int]]:
    def fits(lines: int) -> bool:
        steps = (angle * lines / 360 for angle in word_format.angles_deg)
        return all(abs(step - round(step)) < 0.01 for step in steps)

    fewest = next((lines for lines in range(2, MAX_LINES + 1) if fits(lines)), MAX_LINES)
    lines = _whole_number(section, "lines", fewest, 2, MAX_LINES)
    if not fits(lines):
        section.fail(
            "lines",
            f"a ring of {lines} diodes can't point at each of the {word_format.states} states.",
            'Change lines, or set kind to "table" or "bits" under [drive].',
        )
    lit = _whole_number(section, "lit", lines // 2, 1, lines - 1)
    offset = _whole_number(section, "offset", -(lit // 2), -lines, lines)
    firsts = [round(angle * lines / 360) + offset for angle in word_format.angles_deg]
    return lines, [sum(1 << (first + i) % lines for i in range(lit)) for first in firsts]


def _wiring(section: WiringSection, elements: int, lines: int, has_modules: bool) -> Wiring:
    outputs: Sequence[Sequence[int]]
    if "outputs" in section:
        outputs = _listed_outputs(section, elements, lines)
    elif section.order == "packed":
        outputs = [[element * lines + line for line in range(lines)] for element in range(elements)]
    else:  # adjacent lines go to different chips, which then share the element's current
        own = math.ceil(lines / OUTPUTS_PER_CHIP)
        outputs = [
            [OUTPUTS_PER_CHIP * (element * own + line % own) + line // own for line in range(lines)]
            for element in range(elements)
        ]
    needed = max(map(max, outputs)) // OUTPUTS_PER_CHIP + 1
    chips = _whole_number(section, "chips", needed, needed, MAX_CHIPS)
    lanes = _whole_number(section, "lanes", 1, 1, min(chips, MAX_LANES))
    if has_modules:
        modules = math.ceil(chips / driver_module.CHIPS)
        chips = modules * driver_module.CHIPS
        if lanes > 1 and (lanes != modules or lanes > driver_module.MAX_LANES):
            count = format_count(modules, "driver module", "driver modules")
            cause = f"this array needs {count}, which can't make {lanes} lanes."
            section.fail("lanes", cause, "They make one lane, or up to four of one module each.")
    return Wiring(
        tuple(map(tuple, outputs)), share_chips(chips, lanes), section.readback, has_modules
    )


def _listed_outputs(section: WiringSection, elements: int, lines: int) -> Sequence[Sequence[int]]:
    outputs = _rows(section, "outputs", elements)
    taken: set[int] = set()
    for element, row in enumerate(outputs, 1):
        if len(row) != lines:
            section.fail("outputs", f"element {element} needs {lines} outputs, and has {len(row)}.")
        for output in row:
            if output in taken:
                section.fail(
                    "outputs", f"output {output} is used twice, last by element {element}."
                )
            taken.add(output)
    return outputs


def _register_timing(section: RegistersSection, wiring: Wiring) -> RegisterTiming:
    if wiring.has_modules:
        limits = driver_module.module_limits(sum(wiring.lane_chips) // driver_module.CHIPS)
    else:
        limits = asdict(REGISTER_PARTS[section.part])
    return RegisterTiming(
        **{key: float(getattr(section, key) if key in section else x) for key, x in limits.items()}
    )
