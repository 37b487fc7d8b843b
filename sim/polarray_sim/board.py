"""The virtual board's Python interface: on a pseudo-terminal, or on simulated time."""

import os
import tty
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from polarray_formats.errors import InputError
from polarray_formats.files import StrPath, check_log_or_table_path, is_same_file
from polarray_formats.profile import Profile
from polarray_formats.table import Table
from polarray_gateware.config import GatewareConfig

from .flash_file import opened_flash
from .logs import Edge, FlashCommand, Log, PinChange, emptied_log
from .program import BoardProcess, board_program, virtual_config
from .stimuli import analyser_stimulus, fault_stimuli, pulse_stimulus


class _RunningBoard:
    """What both kinds of virtual board share: the harness's process, its logs and its stimuli."""

    def __init__(
        self,
        config: GatewareConfig,
        program: Path | None,
        descriptors: dict[str, int],
        pins: StrPath | None = None,
        edges: StrPath | None = None,
        flash: StrPath | None = None,
        faults: Sequence[str] = (),
        vcd: StrPath | None = None,
        vcd_inner: bool = False,
        **options: float,
    ) -> None:
        self.design = config
        stimuli = "".join(fault_stimuli(fault, config.profile.wiring) for fault in faults)
        with ExitStack() as cleanup:
            if flash is not None:
                descriptors["flash_fd"] = cleanup.enter_context(opened_flash(flash))
                if any(is_same_file(flash, log) for log in (pins, edges, vcd)):
                    raise InputError(f"{flash}: can't be both the flash and a log.")
            for path in filter(None, (pins, edges, vcd)):  # all, before any is emptied
                check_log_or_table_path(path)
            if vcd and (is_same_file(vcd, pins) or is_same_file(vcd, edges)):
                raise InputError(f"{vcd}: can't be both the waveform and a log.")
            self._pins, self._edges = Log(PinChange, pins), Log(Edge, edges)
            self._flash_log = Log(FlashCommand)
            logs: dict[str, Log[Any]] = {
                "pins_fd": self._pins,
                "edges_fd": self._edges,
                "flash_log_fd": self._flash_log,
            }
            for name, log in logs.items():
                cleanup.callback(log.close)
                descriptors[name] = log.descriptor
            program = program or board_program(config, bool(vcd), vcd_inner)
            if vcd:
                descriptors["vcd_fd"], options["vcd_inner"] = emptied_log(vcd), int(vcd_inner)
                cleanup.callback(os.close, descriptors["vcd_fd"])
            self._harness = BoardProcess(program, config, descriptors, stimuli=stimuli, **options)
            cleanup.callback(self._harness.stop)
            self._cleanup = cleanup.pop_all()

    @property
    def changes(self) -> list[PinChange]:
        """Every change of the diodes since power-up, as the model of the registers saw it."""
        return self._pins.lines()

    @property
    def diodes(self) -> list[int]:
        """The diodes that conduct now, as one integer per element, element 1 first.

        Bit i of an integer is set while that element's diode i conducts.
        """
        changes = self.changes
        return changes[-1].diodes if changes else [0] * self.design.profile.word_format.elements

    @property
    def edges(self) -> list[Edge]:
        """Every edge of trigger_in, trigger_out, ready, rclk and oe_n since power-up."""
        return self._edges.lines()

    @property
    def flash_commands(self) -> list[FlashCommand]:
        """Every command that the flash chip has received since power-up, except status polls."""
        return self._flash_log.lines()

    def inject(self, fault: str, shifts: int = 0) -> None:
        """Adds a fault to the shift registers or the flash.

        Args:
            fault: `KIND[:CHIP][@LATCHES]`, such as `stuck-high:5`. docs/virtual-board.md lists the
                kinds.
            shifts: For a glitch, the number of shift clocks until it happens. With 0, it happens
                just before the next latch.
        """
        self._harness.run(fault_stimuli(fault, self.design.profile.wiring, shifts))

    def mend(self) -> None:
        """Removes every fault."""
        self._harness.run("mend\n")

    def play_triggers(
        self,
        period_us: float,
        count: int | None = None,
        *,
        width_us: float | None = None,
        low: bool = False,
        delay_us: float | None = None,
    ) -> None:
        """Attaches a pulse generator to `trigger_in`. All times are simulated microseconds.

        Args:
            period_us: The time from pulse to pulse.
            count: The number of pulses, or None for no end.
            width_us: The width of a pulse. The default is 10, or half the period if that is less.
            low: Whether the pulses are active low.
            delay_us: The time until the first pulse. The default is one period.
        """
        self._harness.run(pulse_stimulus(period_us, count, width_us, low, delay_us))

    def play_analyser(
        self, measure_us: float, *, ready_low: bool = True, trigger_low: bool = False
    ) -> None:
        """Attaches a network analyser: `trigger_out` triggers it, and its Ready is `trigger_in`.

        Args:
            measure_us: How long Ready is inactive after each trigger, in simulated microseconds.
            ready_low: Whether Ready is active low.
            trigger_low: Whether the analyser triggers on a falling edge.
        """
        self._harness.run(analyser_stimulus(measure_us, ready_low, trigger_low))

    def close(self) -> None:
        """Cuts the board's power. Raises ToolError if a chip's timing was violated."""
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class VirtualBoard(_RunningBoard):
    """A simulated board that runs the real gateware, on a port that any serial program can open.

    Args:
        profile: The array. The default is the paper's.
        table: The table at power-up, unless the flash has a saved one. The default is the bundled
            default table, if that fits the array.
        pins: A file in which to log `changes`, as JSON lines.
        edges: A file in which to log `edges`, as JSON lines.
        flash: A file that holds the flash chip's contents, and is made if it does not exist.
            Without one, a saved table is lost when the board stops.
        faults: The faults that the board has from power-up, each as for `inject`.
        board: An FPGA board's name or pin map, whose clock and flash the virtual board gets. The
            default is an iCEBreaker's.
        vcd: A file in which to write the waveforms of the pins, for GTKWave or Surfer.
        vcd_inner: Whether that file also gets every signal inside the gateware.

    Attributes:
        port: The path of the pseudo-terminal, to give to `polarray.connect`.
        design: The gateware's settings, such as its `profile` and `clock_hz`.
    """

    def __init__(
        self,
        profile: Profile | None = None,
        table: Table | None = None,
        pins: StrPath | None = None,
        *,
        edges: StrPath | None = None,
        flash: StrPath | None = None,
        faults: Sequence[str] = (),
        board: StrPath | None = None,
        vcd: StrPath | None = None,
        vcd_inner: bool = False,
    ) -> None:
        config = virtual_config(profile or Profile.read(), table, board)
        board_end, host_end = os.openpty()
        try:
            tty.setraw(host_end)
            self.port = os.ttyname(host_end)
            files = {"terminal_fd": board_end}
            super().__init__(config, None, files, pins, edges, flash, faults, vcd, vcd_inner)
        except BaseException:
            os.close(host_end)
            raise
        finally:
            os.close(board_end)
        self._cleanup.callback(os.close, host_end)  # kept open, so that hosts can reconnect

    @property
    def pid(self) -> int:
        """The process id of the simulator."""
        return self._harness.process.pid

    def wait(self) -> None:
        """Blocks until the simulator exits, and raises ToolError if it failed."""
        self._harness.process.wait()
        self._harness.stop()


class SteppedBoard(_RunningBoard):
    """A virtual board whose time passes only while its host waits. It is also a `Transport`.

    Its runs repeat exactly, and a time-out costs no real time.

    Args:
        config: The gateware's settings.
        program: A compiled harness to run, in place of the one that `config` gives.
        seed: The seed of all that is random, such as the registers' contents at power-up.
        reset_cycles: The number of clocks for which `rst` is high at the start.
        skip_idle: Whether to skip the clocks in which nothing can change.
        options: `pins`, `edges`, `flash`, `faults`, `vcd` and `vcd_inner` as for `VirtualBoard`,
            and `flash_slowness` in place of `FLASH_SLOWNESS`.
    """

    name = "the virtual board"

    def __init__(
        self,
        config: GatewareConfig,
        program: Path | None = None,
        seed: int = 1,
        reset_cycles: int = 0,
        skip_idle: bool = True,
        **options: Any,
    ) -> None:
        super().__init__(config, program, {}, seed=seed, reset_cycles=reset_cycles, **options)
        self.baud = config.baud
        self.cycles = 0
        """The number of clocks simulated so far, not counting the idle ones that were skipped."""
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
        """Lets `seconds` of simulated time pass. What the board sends is kept for `read`."""
        self._run(seconds, stop_at_frame=False)

    def _run(self, seconds: float, stop_at_frame: bool) -> None:
        sent, self._to_board = self._to_board, b""
        self._now_ns, self.cycles, received = self._harness.run(
            "", sent, seconds * 1e9 + 1, stop_at_frame, self._skip_idle
        )
        self._from_board += received
