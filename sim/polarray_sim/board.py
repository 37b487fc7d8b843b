"""The virtual board, on a pseudo-terminal or on simulated time."""

import os
import struct
import tty
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from polarray_formats.files import StrPath
from polarray_formats.profile import Profile
from polarray_formats.table import Table
from polarray_formats.wire import DEFAULT_BAUD
from polarray_gateware.design import Design

from .pins import PinChange, PinLog
from .program import CLOCK_HZ, BoardProcess, board_program


class _RunningBoard:
    def __init__(
        self,
        design: Design,
        program: Path,
        pins: StrPath | None,
        descriptors: dict[str, int],
        **options: int,
    ) -> None:
        self.design = design
        with ExitStack() as cleanup:
            self._pins = PinLog(pins)
            cleanup.callback(self._pins.close)
            descriptors = {**descriptors, "pins_fd": self._pins.descriptor}
            self._harness = BoardProcess(program, design, descriptors, **options)
            cleanup.callback(self._harness.stop)
            self._cleanup = cleanup.pop_all()

    @property
    def changes(self) -> list[PinChange]:
        """Each change of the diodes since power-up, as read off the FPGA's pins."""
        return self._pins.changes()

    @property
    def diodes(self) -> list[int]:
        """One integer per element, element 1 first. Bit i is set while diode i conducts."""
        changes = self.changes
        return changes[-1].diodes if changes else [0] * self.design.profile.word_format.elements

    def close(self) -> None:
        """Powers the board down. Raises ToolError if the registers' timing was breached."""
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class VirtualBoard(_RunningBoard):
    """A board that any serial program can open at `port`.

    It starts with `table`, or else the default table if that fits the profile. `pins` names a
    file for the JSON lines of `changes`.
    """

    def __init__(
        self,
        profile: Profile | None = None,
        table: Table | None = None,
        pins: StrPath | None = None,
    ) -> None:
        # A pseudo-terminal has no baud rate, and a slow one would only cost simulated clocks.
        design = Design.of(profile or Profile.read(), CLOCK_HZ, DEFAULT_BAUD, table)
        program = board_program(design)
        board_end, host_end = os.openpty()
        try:
            tty.setraw(host_end)
            self.port = os.ttyname(host_end)
            super().__init__(design, program, pins, {"terminal_fd": board_end})
        except BaseException:
            os.close(host_end)
            raise
        finally:
            os.close(board_end)
        self._cleanup.callback(os.close, host_end)  # held open, so hosts may come and go

    @property
    def pid(self) -> int:
        return self._harness.process.pid

    def wait(self) -> None:
        """Blocks while the board runs, which is until it fails."""
        self._harness.process.wait()
        self._harness.stop()


class SteppedBoard(_RunningBoard):
    """A board whose time passes only while its host waits. It is a transport for `Controller`.

    Runs repeat exactly, and a time-out costs no real time. `program` replaces the design's own
    build, and `reset_cycles` holds its `rst` high at first.
    """

    _ORDER = struct.Struct("=dIHH")
    _REPORT = struct.Struct("=dQQ")

    name = "the virtual board"

    def __init__(
        self,
        design: Design,
        program: Path | None = None,
        seed: int = 1,
        reset_cycles: int = 0,
        skip_idle: bool = True,
    ) -> None:
        program = program or board_program(design)
        super().__init__(design, program, None, {}, seed=seed, reset_cycles=reset_cycles)
        self.baud = design.baud
        self.cycles = 0
        """Clocks really simulated, so without those skipped while the board was idle."""
        self._skip_idle = skip_idle
        self._now_ns = 0.0
        self._to_board = self._from_board = b""

    def now(self) -> float:
        return self._now_ns / 1e9

    def write(self, data: bytes) -> None:
        self._to_board += data

    def read(self, timeout_s: float) -> bytes:
        if not self._from_board:
            self._run(timeout_s, stop_at_frame=True)
        data, self._from_board = self._from_board, b""
        return data

    def sleep(self, seconds: float) -> None:
        self._run(seconds, stop_at_frame=False)

    def _run(self, seconds: float, stop_at_frame: bool) -> None:
        process = self._harness.process
        assert process.stdin and process.stdout
        order = self._ORDER.pack(
            seconds * 1e9 + 1, len(self._to_board), stop_at_frame, self._skip_idle
        )
        process.stdin.write(order + self._to_board)
        process.stdin.flush()
        self._to_board = b""
        report = process.stdout.read(self._REPORT.size)
        if not report:
            self._harness.stop()
        self._now_ns, self.cycles, count = self._REPORT.unpack(report)
        self._from_board += process.stdout.read(count)
