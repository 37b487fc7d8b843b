"""Has the board step through its table by itself, and logs which entry went with which step.

The log is CSV, in which steps count from 1 and entries from 0. Without --detach, the sweep ends
with this command, as at Ctrl-C. The command fails if a trigger came too early, or if read-back
found a wrong frame. The array stays at the last step.
"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import ExitStack, nullcontext, suppress

from polarray_formats.errors import InputError, LinkError, PolarrayError, format_count
from polarray_formats.files import check_log_or_table_path, open_log
from polarray_formats.progress import progress
from polarray_formats.word import WordFormat

from ..device.connect import is_temporary
from ..device.status import SweepStatus
from ..device.sweep import FILTER_NS, PULSE_US, Sweep, SweepPlan
from ..report.step_log import StepLog
from . import flags
from .angle_list import parse_angles
from .progress_bar import step_counter
from .signals import interrupts_held
from .streams import has_standard_error_failed

_PACE_TEXTS = {"trigger": "one at each trigger", "handshake": "one each time the analyser is ready"}


def add_arguments(parser: ArgumentParser) -> None:
    number, flag = flags.number, "store_true"
    pace = parser.add_argument_group("the pace (give one of these)").add_mutually_exclusive_group(
        required=True
    )
    pace.add_argument("--period-us", type=number, metavar="US", help="step on the board's timer")
    pace.add_argument("--trigger", action=flag, help="step at each edge of the trigger input")
    pace.add_argument(
        "--handshake", action=flag, help="wait for an analyser's Ready, step, settle, trigger it"
    )
    pace.add_argument("--stop", action=flag, help="stop the sweep that is running")

    steps = parser.add_argument_group("the steps")
    chosen = steps.add_mutually_exclusive_group()
    chosen.add_argument(
        "--angles",
        metavar="A,B|FROM:TO:STEP",
        help="the angles to step through; their entries must be evenly spaced in the table "
        "(default: all)",
    )
    chosen.add_argument(
        "--label",
        action="append",
        metavar="TEXT",
        help="the label of an entry to step through; repeat it for each, in order",
    )
    loops = steps.add_mutually_exclusive_group()
    loops.add_argument(
        "--loops",
        type=flags.whole_number,
        metavar="N",
        help="how often to go through the entries (default: 1)",
    )
    loops.add_argument("--forever", action=flag, help="loop until stopped")
    steps.add_argument(
        "--first-at-once", action=flag, help="with --trigger: take the first step without one"
    )
    steps.add_argument(
        "--no-readback",
        action=flag,
        help="skip read-back: each frame is shifted only once, and is not checked",
    )

    pins = parser.add_argument_group("the pins")
    flags.add_active_level(
        pins, "--input", "the input's active level (default: high; in a handshake, low)"
    )
    flags.add_active_level(
        pins, "--trigger-out", "the trigger output's active level (default: high)"
    )
    flags.add_active_level(pins, "--ready", "the ready output's active level (default: high)")
    pins.add_argument(
        "--pulse-us",
        type=number,
        metavar="US",
        help=f"the trigger pulse's width (default: {PULSE_US:g}, or what the period leaves)",
    )
    pins.add_argument(
        "--filter-ns",
        type=number,
        default=FILTER_NS,
        metavar="NS",
        help=f"ignore glitches of the input up to this long; 0 is off (default: {FILTER_NS:g})",
    )

    watching = parser.add_argument_group("following the sweep")
    log = watching.add_mutually_exclusive_group()
    log.add_argument("--log", metavar="FILE", help="write the log here, not to standard output")
    log.add_argument("--no-log", action=flag, help="write no log")
    log.add_argument("--detach", action=flag, help="start the sweep, free the port and exit")
    watching.add_argument(
        "--timeout-s", type=flags.seconds, metavar="S", help="fail if no step comes for this long"
    )
    flags.add_connection(parser)


def run(arguments: Namespace) -> None:
    if arguments.stop:
        return _stop_sweep(arguments)
    plan = _read_plan(arguments)
    if arguments.log:
        check_log_or_table_path(arguments.log)
    if (plan.pace != "timer" or arguments.detach) and is_temporary(arguments.port):
        sim_flags = {"trigger": " --trigger-us 1000", "handshake": " --analyser-us 500"}
        raise LinkError(
            f"this sweep needs a `polarray sim{sim_flags.get(plan.pace, '')}` in another shell."
        )
    with flags.connect_board(arguments) as board, ExitStack() as stack:
        if arguments.detach:
            return _announce(board.sweep(plan))
        sweep = None
        try:
            with interrupts_held():  # until there is a log for the steps that are being made
                started = stack.enter_context(board.sweep(plan))
                extend_log = _open_log(arguments, started, board.word_format, stack)
                sweep = started
            _announce(sweep)
            if has_standard_error_failed():
                raise PolarrayError("the sweep's warnings could not be shown.")
            _follow_sweep(sweep, extend_log, arguments)
        except BaseException as error:
            if sweep and not isinstance(error, LinkError):
                steps = sweep.stop().steps
                with suppress(OSError):  # after SIGHUP, the terminal is gone
                    extend_log(steps)
                if isinstance(error, KeyboardInterrupt):
                    progress(f"Stopped after {_format_steps(steps)}")
                    sweep.check()
            raise


def _read_plan(arguments: Namespace) -> SweepPlan:
    if arguments.first_at_once and not arguments.trigger:
        raise InputError("--first-at-once needs --trigger.")
    if arguments.detach and arguments.timeout_s is not None:
        raise InputError("--timeout-s needs a command that watches, and --detach leaves at once.")
    if arguments.timeout_s is not None and (arguments.period_us or 0) > arguments.timeout_s * 1e6:
        raise InputError("--timeout-s is shorter than the period.")
    loops = 1 if arguments.loops is None else arguments.loops
    return SweepPlan(
        "trigger" if arguments.trigger else "handshake" if arguments.handshake else "timer",
        period_us=arguments.period_us,
        angles_deg=None if arguments.angles is None else parse_angles(arguments.angles),
        labels=arguments.label,
        loops=None if arguments.forever else loops,
        first_at_once=arguments.first_at_once,
        input_low=arguments.input and arguments.input == "low",
        trigger_out_low=arguments.trigger_out == "low",
        ready_low=arguments.ready == "low",
        pulse_us=arguments.pulse_us,
        filter_ns=arguments.filter_ns,
        readback=not arguments.no_readback,
    )


def _announce(sweep: Sweep) -> None:
    length = "with no end" if sweep.steps is None else f"of {_format_steps(sweep.steps)}"
    pace = _PACE_TEXTS.get(sweep.plan.pace) or f"one every {sweep.period_us:.7g} us"
    progress(f"Started a sweep {length}, {pace}")


def _open_log(
    arguments: Namespace, sweep: Sweep, word_format: WordFormat, stack: ExitStack
) -> Callable[[int], None]:
    """Starts the log, and returns a function that writes its rows up to a step's number."""
    if arguments.no_log:
        return lambda steps: None
    log, has_failed = StepLog(sweep, word_format), False
    if arguments.log:
        write = stack.enter_context(open_log(arguments.log, log.header))
    else:
        (write := _write_to_standard_output)(log.header)
    # An interrupt would lose the rows in hand. But a full pipe must not keep it from the board.
    can_block = not arguments.log and not sys.stdout.seekable()

    def extend(steps: int) -> None:
        nonlocal has_failed
        while log.rows < steps and not has_failed:
            with nullcontext() if can_block else interrupts_held():
                try:
                    write(log.take_rows(steps))
                except (OSError, PolarrayError):
                    has_failed = True  # later rows would follow a gap
                    raise

    return extend


def _write_to_standard_output(text: str) -> None:
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()


def _follow_sweep(sweep: Sweep, extend_log: Callable[[int], None], arguments: Namespace) -> None:
    """Logs the steps and shows the progress until the sweep ends."""
    logs_to_terminal = not (arguments.log or arguments.no_log) and sys.stdout.isatty()
    with step_counter(sweep.steps, hidden=logs_to_terminal) as show:

        def follow(status: SweepStatus) -> None:
            show(status.steps, f"{status.early} too early" if status.early else "")
            extend_log(status.steps)

        status = sweep.wait(arguments.timeout_s, follow)
    if status.state != "done":
        raise PolarrayError(f"the sweep was stopped after {_format_steps(status.steps)}.")
    progress(f"Done: {_format_steps(status.steps)}")


def _stop_sweep(arguments: Namespace) -> None:
    with flags.connect_board(arguments) as board:
        board.stop_sweep()
        sweep = board.status().sweep
    if sweep is None:
        print("there has been no sweep")
    else:
        print(f"{sweep.state} after {_format_steps(sweep.steps)}, with {sweep.early} too early")


def _format_steps(count: int) -> str:
    return format_count(count, "step", "steps")
