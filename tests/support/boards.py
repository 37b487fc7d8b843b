"""Virtual boards on simulated time, and tables to fill them with."""

import random
from contextlib import contextmanager
from functools import cache
from importlib.resources import files

from polarray import Controller, Entry, Profile, Table
from polarray_formats import wire
from polarray_gateware.top import design_verilog
from polarray_sim.board import SteppedBoard
from polarray_sim.program import board_program, compile_board, virtual_config

CHECKED = "[wiring]\nreadback = true"
SHIFTERS = """
[antenna]
elements = 21
states = 64
[drive]
kind = "bits"
[wiring]
order = "packed"
lanes = 3
[registers]
part = "74AHC595"
"""
FAST = (files("polarray_formats") / "fast.toml").read_text()
FASTEST = (files("polarray_formats") / "fastest.toml").read_text()
ONE_BIT_32X32 = """
[antenna]
elements = 1024
states = 2
[drive]
kind = "bits"
[wiring]
order = "packed"
[board]
capacity = 256
"""


def design_of(profile_text="", board=None):
    return virtual_config(Profile.parse(profile_text), None, board)


@cache
def _program(profile_text, board):
    """A design that few tests use is not worth optimizing, which doubles its build."""
    if profile_text in ("", FAST):
        return None
    verilog = design_verilog(design_of(profile_text, board))
    return compile_board({"polarray.v": verilog}, (), "-O1" if profile_text == CHECKED else "-O0")


@contextmanager
def running(profile_text="", board=None, **options):
    """A board and its controller."""
    design, program = design_of(profile_text, board), _program(profile_text, board)
    with SteppedBoard(design, program, **options) as stepped:
        yield stepped, Controller(stepped)


def random_table(entries, seed=0, labels=False):
    """Entry n has the angle n / 4, and with `labels` one of the full 24 bytes."""
    draw = random.Random(seed)
    return Table(
        [
            Entry(draw.getrandbits(64), n / 4, f"entry {n:018}" if labels else None)
            for n in range(entries)
        ],
        16,
        16,
    )


def edges_ns(board, pin, level=1):
    return [edge.time_ns for edge in board.edges if (edge.pin, edge.level) == (pin, level)]


def clocks(board, start_ns, end_ns):
    return round((end_ns - start_ns) * board.design.clock_hz / 1e9)


def shown(board):
    return [change.diodes for change in board.changes]


class RawHost:
    """Speaks the protocol frame by frame, with no retries and no checks."""

    def __init__(self, board, connection=0x11223344):
        self.board, self.connection, self.sequence = board, connection, 0
        board.sleep(0.01)

    def frame(self, command, arguments=b"", sequence=None):
        if sequence is None:
            sequence = self.sequence = (self.sequence + 1) % 0x10000
        header = bytes([command]) + self.connection.to_bytes(4, "little")
        return wire.encode_frame(header + sequence.to_bytes(2, "little") + arguments)

    def send(self, data):
        """The messages that come back."""
        self.board.write(data)
        self.board.sleep(0.02 + len(data) * 10 / self.board.baud)
        return wire.FrameDecoder().feed(self.board.read(0))

    def ask(self, command, arguments=b"", sequence=None):
        """The outcome and the body of the one reply."""
        (reply,) = self.send(self.frame(command, arguments, sequence))
        return wire.Outcome(reply[7]), reply[8:]


@cache
def _default_board():
    return design_of(), board_program(design_of())


class SwitchedPower:
    """A line to a board whose power can be cycled. The board keeps its flash in `flash`."""

    name = "the test line"

    def __init__(self, flash):
        self._flash, self._earlier_s = flash, 0
        self._design, self._program = _default_board()
        self.board = SteppedBoard(self._design, self._program, flash=flash)
        self.baud = self.board.baud

    def cycle(self):
        self._earlier_s = self.now()
        self.board.close()
        self.board = SteppedBoard(self._design, self._program, flash=self._flash)
        self.board.sleep(0.1)

    def now(self):
        return self._earlier_s + self.board.now()

    def __getattr__(self, name):
        return getattr(self.board, name)

    def close(self):
        """Leaves the board running, as closing a port does."""
