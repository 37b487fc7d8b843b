"""Builds the harness program around the gateware, and runs it as a child process."""

import os
import shutil
import struct
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from polarray_formats.cache import cached, content_key
from polarray_formats.errors import ToolError
from polarray_formats.files import StrPath
from polarray_formats.profile import Profile
from polarray_formats.progress import progress
from polarray_formats.table import Table
from polarray_formats.wire import DEFAULT_BAUD
from polarray_gateware.config import GatewareConfig, design_key
from polarray_gateware.fpga.pll import Pll

CLOCK_HZ = 12_000_000
"""The frequency of the iCEBreaker's oscillator."""
FLASH_SLOWNESS = 0.005
"""The flash model's busy times as a share of the data sheet's worst, to keep simulations short."""

# Most of the design is idle in any one clock. These options keep the branches that skip the idle
# parts, which Verilator would otherwise flatten. That saves a quarter of the instructions.
_TUNING = ("-O3", "-fno-dfg", "-fno-table", "--gate-stmts", "5000", "--output-split", "0")

_HERE = Path(__file__).parent
_PROGRAM = "polarray-board"


def virtual_config(
    profile: Profile, table: Table | None = None, board: StrPath | None = None
) -> GatewareConfig:
    """The gateware's settings for the virtual board, with the clock of `board` or an iCEBreaker.

    The baud rate is always the default. A pseudo-terminal has no rate of its own, and a slower one
    would only take more clocks to simulate.
    """
    if board is not None:
        from polarray_gateware.fpga.pinmap import PinMap

        pin_map = PinMap.read(board)
        pin_map.ports_of(profile)  # refuses more lanes than the board has pins for
        return pin_map.design(profile, DEFAULT_BAUD, table)
    pll = Pll.reaching(CLOCK_HZ, profile.clock_mhz)
    return GatewareConfig.of(profile, pll.output_hz if pll else CLOCK_HZ, DEFAULT_BAUD, table)


def compile_board(
    verilog: Mapping[str, str], options: Sequence[str] = (), optimize: str = "-O2"
) -> Path:
    """Compiles the harness around Verilog that has the module `polarray`, and returns the program.

    `verilog` maps file names to their text. `options` are for Verilator, and `optimize` is the C++
    compiler's optimization flag.
    """
    from .verilator import compile_program

    harness = {path.name: path.read_text() for path in sorted((_HERE / "harness").iterdir())}
    own = ["--top-module", "clocked", "--x-initial", "unique", "--x-assign", "fast", *_TUNING]
    return compile_program(_PROGRAM, {**verilog, **harness}, [*own, *options], optimize)


def board_program(
    config: GatewareConfig, with_waveform: bool = False, with_inner: bool = False
) -> Path:
    """The path of the harness program for `config`. Amaranth is imported only on a cache miss.

    A program that writes a waveform is slower, so it is built apart. One whose waveform can hold
    the gateware's inner signals is slower still.
    """
    tracing = ["--trace", "--no-trace-params", f"-GLANES={config.profile.wiring.lanes}"]
    options = [*tracing, *["-DPINS_ONLY"] * (not with_inner)] if with_waveform else []
    level = "-O1" if with_waveform else "-O2"  # writing the file takes much of its time anyway

    def make(folder: Path) -> None:
        from polarray_gateware.top import design_verilog

        progress("Building the virtual board with Verilator (once for each design)")
        shutil.copy2(compile_board({"polarray.v": design_verilog(config)}, options, level), folder)

    return cached("boards", content_key(design_key(config), _HERE, options), make) / _PROGRAM


class BoardProcess:
    """The harness's process, and the pipe over which it is controlled.

    `descriptors` (open files) and `options` are passed as NAME=VALUE arguments. harness/board.h and
    harness/main.cpp read them.
    """

    _RUN_REQUEST = struct.Struct("=dIIII")
    _RUN_REPORT = struct.Struct("=dQQ")

    def __init__(
        self,
        program: Path,
        config: GatewareConfig,
        descriptors: Mapping[str, int],
        **options: object,
    ) -> None:
        profile = config.profile
        arguments = {
            "clock_hz": config.clock_hz,
            "baud": config.baud,
            "lines": profile.drive.lines,
            "active_high": int(profile.drive.active_high),
            "outputs": ",".join(str(n) for element in profile.wiring.outputs for n in element),
            "lane_chips": ",".join(map(str, profile.wiring.lane_chips)),
            "seed": 1 + int.from_bytes(os.urandom(3), "little"),
            "reset_cycles": 0,
            "flash_slowness": FLASH_SLOWNESS,
            **asdict(profile.registers),
            **descriptors,
            **options,
        }
        self.process = subprocess.Popen(
            [program, *(f"{name}={value}" for name, value in arguments.items())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            pass_fds=tuple(descriptors.values()),
            start_new_session=True,  # Ctrl-C is for the parent, which then closes the pipe
        )
        self._stopped = False

    def run(
        self,
        stimuli: str,
        sent: bytes = b"",
        duration_ns: float = 0,
        stop_at_frame: bool = False,
        skip_idle: bool = True,
    ) -> tuple[float, int, bytes]:
        """Applies `stimuli`, sends the board the bytes `sent`, and simulates for `duration_ns`.

        With `stop_at_frame`, the run ends early once the board has sent a whole frame. With
        `skip_idle`, clocks in which nothing can change are skipped. Returns the simulated time in
        nanoseconds, the number of clocks simulated so far, and the bytes that the board sent.
        """
        assert self.process.stdin and self.process.stdout
        request = self._RUN_REQUEST.pack(
            duration_ns, len(stimuli), len(sent), stop_at_frame, skip_idle
        )
        self.process.stdin.write(request + stimuli.encode() + sent)
        self.process.stdin.flush()
        report = self.process.stdout.read(self._RUN_REPORT.size)
        if not report:
            self.stop()
        now_ns, cycles, count = self._RUN_REPORT.unpack(report)
        return now_ns, cycles, self.process.stdout.read(count)

    def stop(self) -> None:
        """Ends the harness. Raises ToolError if it had failed, as it does on a timing violation."""
        if self._stopped:
            return
        self._stopped = True
        _, errors = self.process.communicate()
        if self.process.returncode:
            cause = errors.decode(errors="replace").strip() or f"code {self.process.returncode}"
            raise ToolError(f"the virtual board stopped: {cause}.")
