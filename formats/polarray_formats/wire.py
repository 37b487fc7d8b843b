"""The wire protocol's constants and frame codec. docs/protocol.md is the specification."""

import enum
import zlib

from .entry import LABEL_BYTES
from .errors import InputError
from .state import HANDS, State

PROTOCOL_VERSION = 1
DEFAULT_BAUD = 1_000_000
MIN_BAUD, MAX_BAUD = 9600, 12_000_000

CRC_BYTES = 4
MAX_FRAME_BYTES = 250
"""With the CRC, before COBS. Under 254, so that COBS always adds exactly one byte."""
CHUNK_BYTES = 128
"""Table bytes per READ and WRITE. If one byte in 1,000 is damaged, six frames in seven pass."""
QUEUE_BYTES = 1024

OUTPUTS_PER_CHIP = 8
REPLY_FLAG = 0x80
NO_ENTRY = 0xFFFF
NO_ANGLE = 0xFFFF

ABORT = b"\xff" * 8
"""Spoils whatever part of a frame the board holds, so that a delimiter can't complete it."""


class Command(enum.IntEnum):
    """The first byte of a request."""

    HELLO = 0x01
    STATUS = 0x02
    FIND_ANGLE = 0x03
    FIND_LABEL = 0x04
    SELECT = 0x05
    SET_WORD = 0x06
    OFF = 0x07
    WRITE = 0x08
    COMMIT = 0x09
    READ = 0x0A
    STATE_ANGLE = 0x0B
    SAVE = 0x0C
    SWEEP = 0x0D
    STOP = 0x0E
    TRIGGER = 0x0F
    MEASURE = 0x10
    CLEAR = 0x11


ENDS_SWEEP = (
    *(Command.SELECT, Command.SET_WORD, Command.OFF),
    *(Command.SWEEP, Command.STOP, Command.MEASURE),
)
"""Commands that need the chain to themselves. A table that is swapped in ends a sweep too."""
ONCE_ONLY = (*ENDS_SWEEP, Command.COMMIT, Command.SAVE, Command.TRIGGER, Command.CLEAR)
"""Commands that change something. A repeat gets the first answer again."""


class Outcome(enum.IntEnum):
    """The status byte of a reply."""

    OK = 0
    BUSY = 1
    UNKNOWN_COMMAND = 2
    BAD_LENGTH = 3
    NOT_CONNECTED = 4
    STALE = 5
    OUT_OF_RANGE = 6
    BAD_WORD = 7
    NOT_FOUND = 8
    AMBIGUOUS = 9
    TABLE_CHANGED = 10
    BAD_CHECKSUM = 11
    BAD_IMAGE = 12
    WRONG_ARRAY = 13
    MISMATCH = 14
    GLITCH = 15
    FLASH_FAILED = 16
    NOT_WIRED = 17
    NO_SWEEP = 18


class Feature(enum.IntFlag):
    """The bits in which a board's HELLO reply says what it can do."""

    LISTED_ANGLES = 1
    """The states are not evenly spaced; STATE_ANGLE gives their angles."""
    FLASH = 2
    READBACK = 4
    SWEEP = 8
    """The commands from SAVE on are known, and HELLO and STATUS have their second parts."""
    LISTED_STATES = 16
    """Some states are circular, or have a phase or a gain. STATE_ANGLE has its second part."""
    ROWS = 32
    """The elements lie in rows. HELLO has its third part."""


class Fault(enum.IntFlag):
    """The bits of a board's fault register. Each stays set until CLEAR names it."""

    MISMATCH = 1
    GLITCH = 2
    SAVED_FOR_ANOTHER = 4
    SAVED_UNUSABLE = 8
    FLASH_FAILED = 16
    EARLY_TRIGGER = 32


class Pace(enum.IntEnum):
    """The event on which a sweep takes its next step."""

    TIMER = 0
    TRIGGER = 1
    HANDSHAKE = 2


class Option(enum.IntFlag):
    """The option bits of a SWEEP request."""

    INPUT_LOW = 1
    TRIGGER_OUT_LOW = 2
    READY_LOW = 4
    FIRST_AT_ONCE = 8
    NO_READBACK = 16


class SweepState(enum.IntEnum):
    """The state of the latest sweep, in a STATUS reply."""

    NONE = 0
    RUNNING = 1
    DONE = 2
    STOPPED = 3
    FAILED = 4


class Saved(enum.IntEnum):
    """The kinds of table that the flash can hold for the next power-up."""

    NOTHING = 0
    IN_USE = 1
    REPLACED = 2
    """A table that has since been replaced by a load."""


class ByteLayout:
    """A layout of unsigned little-endian fields, given in order with their sizes in bytes."""

    def __init__(self, **sizes: int) -> None:
        self.sizes = sizes
        self.size = sum(sizes.values())

    def offset(self, name: str) -> int:
        """Returns the offset of a field in bytes."""
        names = list(self.sizes)
        return sum(self.sizes[before] for before in names[: names.index(name)])

    def pack(self, **values: int) -> bytes:
        """Returns the bytes of these values, one for each field."""
        return b"".join(values[name].to_bytes(size, "little") for name, size in self.sizes.items())

    def unpack(self, data: bytes) -> dict[str, int]:
        """Returns the fields at the start of `data`. The rest is ignored, so replies may grow."""
        if len(data) < self.size:
            raise ValueError(f"{len(data)} bytes, where {self.size} are needed")
        values, offset = {}, 0
        for name, size in self.sizes.items():
            values[name] = int.from_bytes(data[offset : offset + size], "little")
            offset += size
        return values


REQUEST_HEADER = ByteLayout(command=1, connection=4, sequence=2)
REPLY_HEADER = ByteLayout(**REQUEST_HEADER.sizes, outcome=1)

HELLO_REPLY = ByteLayout(
    protocol=1,
    features=4,
    elements=2,
    states=2,
    bits_per_element=1,
    capacity=2,
    fingerprint=4,
    image_version=1,
    chunk_bytes=1,
    queue_bytes=2,
)
HELLO_TIMING = ByteLayout(
    clock_hz=4, settle=4, shortest_step=4, shortest_checked_step=4, lanes=1, chips=2
)
"""Follows `HELLO_REPLY`. Times are in clocks."""
HELLO_ROWS = ByteLayout(rows=2)
"""Follows `HELLO_TIMING`, on a board with `Feature.ROWS`."""
TABLE_SUMMARY = ByteLayout(table_id=4, entries=2, label_bytes=1)
FIND_REPLY = ByteLayout(**TABLE_SUMMARY.sizes, entry=2, angle=2)
STATE_ANGLE_REPLY = ByteLayout(millidegrees=4)
STATE_REPLY = ByteLayout(**STATE_ANGLE_REPLY.sizes, hand=1, phase=2, loss=2)
"""The reply to STATE_ANGLE from a board with `Feature.LISTED_STATES`: see `state_fields`."""

SWEEP_PROGRESS = ByteLayout(sweep=1, steps=4, early=2, first_early=4)
CHAIN_REPORT = ByteLayout(bad_lanes=4, lane=1, good_bits=2, rise=2, fall=2)
SAVED_STATE = ByteLayout(saved=1, power_up_entry=2)
STATUS_DETAILS = ByteLayout(**SWEEP_PROGRESS.sizes, **CHAIN_REPORT.sizes, **SAVED_STATE.sizes)
"""Follows `status_reply`."""
UNKNOWN_BITS = 0xFFFF

SWEEP_PLAN = ByteLayout(
    first=2, last=2, stride=2, steps=4, pace=1, options=1, period=4, pulse=2, filter=2
)


def state_fields(state: State) -> dict[str, int]:
    """Returns a state as the fields of `STATE_REPLY`.

    `hand` is 0 for linear, 1 for lhcp and 2 for rhcp. `phase` is in 0.01 degree, and `loss` in
    0.01 dB as two's complement.
    """
    return {
        "millidegrees": round(state.turn_deg * 1000),
        "hand": 1 + HANDS.index(str(state.polarization)) if state.is_circular else 0,
        "phase": round(state.phase_deg * 100) % 36000,
        "loss": round(-state.gain_db * 100) % 2**16,
    }


def state_of_fields(millidegrees: int, hand: int, phase: int, loss: int) -> State:
    """Returns the state that `state_fields` gave these for."""
    polarization = HANDS[(hand - 1) % 2] if hand else millidegrees / 1000
    return State(polarization, phase / 100, (2**15 - (loss ^ 2**15)) / 100)


def share_chips(chips: int, lanes: int) -> tuple[int, ...]:
    """Returns each lane's number of chips: an even split, the earlier lanes taking any extra."""
    return tuple(chips // lanes + (lane < chips % lanes) for lane in range(lanes))


def probe_bits(frame_bits: int) -> int:
    """Returns the length of each run of equal bits with which `selftest` measures a lane.

    It leaves room for a lane that has 32 chips too many.
    """
    return 1 << (frame_bits + 255).bit_length()


def status_reply(word_bytes: int) -> ByteLayout:
    """Returns the layout of a STATUS reply's first part."""
    return ByteLayout(**TABLE_SUMMARY.sizes, entry=2, enabled=1, faults=2, word=word_bytes)


def argument_layouts(word_bytes: int) -> dict[Command, ByteLayout]:
    """Returns the layout of what follows each request's header. WRITE's data come after it."""
    return {
        Command.HELLO: ByteLayout(),
        Command.STATUS: ByteLayout(),
        Command.FIND_ANGLE: ByteLayout(angle=2),
        Command.FIND_LABEL: ByteLayout(label=LABEL_BYTES),
        Command.SELECT: ByteLayout(table_id=4, entry=2),
        Command.SET_WORD: ByteLayout(word=word_bytes),
        Command.OFF: ByteLayout(),
        Command.WRITE: ByteLayout(offset=2),
        Command.COMMIT: ByteLayout(table_id=4),
        Command.READ: ByteLayout(table_id=4, offset=2, count=1),
        Command.STATE_ANGLE: ByteLayout(state=2),
        Command.SAVE: ByteLayout(table_id=4, entry=2),
        Command.SWEEP: ByteLayout(table_id=4, **SWEEP_PLAN.sizes),
        Command.STOP: ByteLayout(),
        Command.TRIGGER: ByteLayout(),
        Command.MEASURE: ByteLayout(lane=1),
        Command.CLEAR: ByteLayout(faults=2),
    }


def check_baud(baud: int) -> None:
    """Raises InputError for a serial rate that no board supports."""
    if not MIN_BAUD <= baud <= MAX_BAUD:
        raise InputError(f"the baud rate must be from {MIN_BAUD} to {MAX_BAUD}, not {baud}.")


def encode_frame(message: bytes) -> bytes:
    """Returns a message and its CRC-32 encoded with COBS, between two zero bytes."""
    data = message + zlib.crc32(message).to_bytes(CRC_BYTES, "little")
    if len(data) > MAX_FRAME_BYTES:
        raise ValueError(f"a frame holds {MAX_FRAME_BYTES} bytes, not {len(data)}")
    return b"\0" + b"".join(bytes([len(run) + 1]) + run for run in data.split(b"\0")) + b"\0"


class FrameDecoder:
    """A decoder of the frames in a byte stream, which may arrive in pieces of any size."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        """Takes more bytes, and returns each message that they complete and whose CRC passes."""
        *frames, partial = (self._partial + data).split(b"\0")
        self._partial = partial[: MAX_FRAME_BYTES + 2]  # already too long to pass
        return [message for frame in frames if (message := _decode(frame))]


def _decode(frame: bytes) -> bytes | None:
    runs, position = [], 0
    while position < len(frame):
        runs.append(frame[position + 1 : position + frame[position]])
        position += frame[position]
    data = b"\0".join(runs)
    if position != len(frame) or not CRC_BYTES < len(data) <= MAX_FRAME_BYTES:
        return None
    message, crc = data[:-CRC_BYTES], data[-CRC_BYTES:]
    return message if zlib.crc32(message) == int.from_bytes(crc, "little") else None
