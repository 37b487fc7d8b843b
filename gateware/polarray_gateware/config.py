"""The settings that the gateware is generated from, their limits, and the timing they imply."""

import math
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import polarray_formats
from polarray_formats.cache import content_key
from polarray_formats.entry import LABEL_BYTES
from polarray_formats.errors import InputError
from polarray_formats.flash_layout import PAGE_BYTES, RECORD_PAGE
from polarray_formats.image import ImageShape, pack_image
from polarray_formats.profile import Profile
from polarray_formats.table import Table
from polarray_formats.wire import check_baud

MAX_WORD_BITS = 1600
"""A reply to STATUS holds the word, and must fit in one serial frame."""
MAX_LINES_PER_ELEMENT = 64
MAX_LINES = 4096
MAX_STATES = 1024
MAX_BANK_BYTES = RECORD_PAGE * PAGE_BYTES
MIN_CLOCKS_PER_BIT = 8
MAX_CLOCK_MHZ = 1000
PAD_DELAY_NS = 30
"""The time allowed for the FPGA's pin buffers and the wires, from SRCLK out to QH' back in."""


@dataclass(frozen=True)
class ChainCycles:
    """The shift registers' timing, in whole clocks of the FPGA.

    Attributes:
        low: SRCLK's low time.
        high: SRCLK's high time.
        before_latch: From the last fall of SRCLK to the rise of RCLK.
        latch: RCLK's high time.
        settle: From the fall of RCLK until the diodes have settled.
    """

    low: int
    high: int
    before_latch: int
    latch: int
    settle: int


@dataclass(frozen=True)
class GatewareConfig:
    """All the settings of one build of the gateware. They are checked against its limits.

    Attributes:
        profile: The array, its wiring and its shift registers.
        clock_hz: The clock that the logic runs on, after any PLL.
        baud: The serial link's rate.
        table: The table that the board holds after reset, unless its flash has a saved one.
        has_flash: Whether to include the blocks that save a table to the flash.
    """

    profile: Profile
    clock_hz: int
    baud: int
    table: Table
    has_flash: bool = True

    @staticmethod
    def of(
        profile: Profile, clock_hz: int, baud: int | None = None, table: Table | None = None
    ) -> "GatewareConfig":
        """Makes a configuration, with defaults for the baud rate and the table.

        `baud` defaults to the profile's. `table` defaults to the bundled default table if that fits
        the array, and otherwise to an empty one.
        """
        if table is None:
            is_papers = profile.word_format == Profile.read().word_format
            fits = is_papers and profile.drive.kind != "bits"
            table = Table.read("default") if fits else Table(())
            table = table if len(table) <= profile.capacity else Table(())
        return GatewareConfig(profile, clock_hz, profile.baud if baud is None else baud, table)

    def __post_init__(self) -> None:
        word_format, lines = self.profile.word_format, self.profile.drive.lines
        for what, value, limit in (
            ("bits in a word", word_format.word_bits, MAX_WORD_BITS),
            ("states", word_format.states, MAX_STATES),
            ("lines per element", lines, MAX_LINES_PER_ELEMENT),
            ("register outputs", 8 * sum(self.profile.wiring.lane_chips), MAX_LINES),
            ("bytes in a full table (lower the capacity)", self.bank_bytes, MAX_BANK_BYTES),
            ("entries in its table", len(self.table), self.profile.capacity),
        ):
            if value > limit:
                raise InputError(f"this board would need {value} {what}; the limit is {limit}.")
        check_baud(self.baud)
        if not 0 < self.clock_hz <= MAX_CLOCK_MHZ * 1e6:
            raise InputError(
                f"the clock must be above 0 and at most {MAX_CLOCK_MHZ} MHz, "
                f"not {self.clock_hz / 1e6:g}."
            )
        if self.clock_hz < MIN_CLOCKS_PER_BIT * self.baud:
            raise InputError(
                f"a clock of {self.clock_hz / 1e6:g} MHz is too slow for {self.baud} baud. "
                f"The highest rate is {self.clock_hz // MIN_CLOCKS_PER_BIT}."
            )
        self.table.check(word_format)

    @property
    def identity(self) -> tuple[object, ...]:
        """All that the Verilog depends on. The antenna's data are left out, and need no rebuild."""
        profile = self.profile
        electrical = (profile.word_format, profile.drive, profile.wiring, profile.registers)
        board = (profile.capacity, self.clock_hz, self.baud, self.has_flash, profile.antenna.rows)
        return (*electrical, *board, self.boot_image)

    @property
    def bank_bytes(self) -> int:
        """The size of the largest table image, which each bank of the table store must hold."""
        profile = self.profile
        return ImageShape(profile.capacity, profile.word_format.word_bytes, LABEL_BYTES).size

    @property
    def boot_image(self) -> bytes:
        """The image of `table`, which goes into the ROM."""
        return pack_image(self.table, self.profile.word_format, self.profile.fingerprint)

    @property
    def clocks_per_bit(self) -> Fraction:
        """The length of one bit on the serial line."""
        return Fraction(self.clock_hz, self.baud).limit_denominator(32)

    def cycles(self, nanoseconds: float) -> int:
        """The fewest whole clocks, and at least one, that last for `nanoseconds`."""
        return max(1, math.ceil(round(nanoseconds * self.clock_hz / 1e9, 6)))

    @property
    def chain_cycles(self) -> ChainCycles:
        """The fastest timing that meets the shift registers' data sheet."""
        part = self.profile.registers
        # SER changes as SRCLK falls, so the low time is its set-up and the high time its hold.
        low = self.cycles(max(part.pulse_ns, part.setup_ns))
        high = self.cycles(max(part.pulse_ns, part.hold_ns))
        # Along the chain, each chip's QH' must reach the next one's SER within a period.
        arrival_ns = max(part.setup_ns, PAD_DELAY_NS * self.profile.wiring.readback)
        period = self.cycles(max(1e3 / part.max_clock_mhz, part.serial_delay_ns + arrival_ns))
        spare = max(0, period - low - high)
        low, high = low + spare - spare // 2, high + spare // 2
        return ChainCycles(
            low,
            high,
            before_latch=max(low, self.cycles(part.latch_setup_ns) - high),
            latch=self.cycles(max(part.pulse_ns, part.output_delay_ns)),
            settle=self.cycles(self.profile.drive.settle_us * 1e3),
        )

    def shortest_step(self, checked: bool) -> int:
        """The fewest clocks from latch to latch that a sweep can sustain under any host traffic.

        With `checked`, each frame is read back, if the board is wired for that.
        """
        chain, wiring = self.chain_cycles, self.profile.wiring
        # Each byte of the word may wait a clock for a byte that the host is writing.
        fetch = max(2 * self.profile.word_format.word_bytes + 4, chain.latch)
        bits = 2 * wiring.frame_bits + 1 if checked and wiring.readback else wiring.frame_bits
        shift = bits * (chain.low + chain.high) + max(2, chain.before_latch) + 2
        return max(fetch + shift, chain.latch + chain.settle + 3)


def design_key(config: GatewareConfig) -> str:
    """The cache key of the design's Verilog. Computing it does not import Amaranth."""
    sources = (Path(polarray_formats.__file__).parent, Path(__file__).parent)
    return content_key(*sources, config.identity)
