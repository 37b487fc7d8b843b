"""The flags that say how `calibrate`, `measure` and `align` reach the instruments."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from polarray_formats.errors import InputError, InstrumentError

from ..device.controller import Controller
from ..lab.bench import prompts
from ..lab.bench.bench import Bench, array_for_board
from ..lab.bench.placeholders import (
    ANGLE_PLACEHOLDER,
    FREQUENCY_PLACEHOLDERS,
    frequency_placeholders,
)
from ..lab.bench.programs import InstrumentProgram
from ..lab.bench.replies import FORMS, parse_reading
from ..switched.array import AntennaArray
from . import flags

_AXES = {
    "positioner": ("move", prompts.move),
    "probe": ("turn_probe", prompts.turn_probe),
    "roll": ("roll", prompts.roll),
}
"""For each axis, the name of the bench's function that turns it, and the prompt in its place."""
_PROGRAM_FORMS = [form for form in FORMS if not form.startswith("hz")]


def add_bench(
    parser: ArgumentParser, *, with_motion: bool = True, with_reflection: bool = False
) -> None:
    """Adds the flags of the instruments and of the board's port.

    `with_motion` adds those that turn the array and the probe, and `with_reflection` that of S11.
    """
    group = parser.add_argument_group("the instruments")
    group.add_argument(
        "--instruments",
        "--instrument",
        metavar="FILE",
        help="a file of VISA addresses and SCPI commands; `polarray init --instruments` writes one",
    )
    group.add_argument(
        "--read-command",
        metavar="CMD",
        help="a program that prints a reading: a level in dB, or re im. It is run with no shell",
    )
    group.add_argument(
        "--reply",
        type=str.lower,
        choices=_PROGRAM_FORMS,
        metavar="FORM",
        help=f"what such a program prints: {' | '.join(_PROGRAM_FORMS)}",
    )
    if with_reflection:
        group.add_argument(
            "--reflection-command", metavar="CMD", help="a program that prints a reading of S11"
        )
    if with_motion:
        for axis, what in (
            ("positioner", "turns the array"),
            ("probe", "turns the probe"),
            ("roll", "rolls the array about its boresight"),
        ):
            text = f"a program that {what} to the angle in its last argument"
            text += f", or in {{{ANGLE_PLACEHOLDER}}}"
            group.add_argument(f"--{axis}-command", metavar="CMD", help=text)
        group.add_argument(
            "--prompt",
            action="append",
            default=[],
            choices=[*_AXES, "frequency"],
            help="ask for this to be set by hand; may be given for each",
        )
    for flag, default, text in (
        ("--timeout-s", 120, "the time limit for each run of a program"),
        ("--dwell-s", 0, "the wait before each reading"),
    ):
        text += f" (default: {default})"
        group.add_argument(flag, type=flags.seconds, default=default, metavar="S", help=text)
    group.add_argument(
        "--discard",
        type=flags.whole_number,
        metavar="N",
        help="throw away this many readings after each change, for a meter that lags",
    )
    group.add_argument(
        "--no-check", action="store_true", help="skip the check of the bench before the job"
    )
    flags.add_connection(parser)


def add_frequency(parser: ArgumentParser) -> None:
    """Adds `--frequency-ghz`, for a command that reads at one frequency."""
    parser.add_argument(
        "--frequency-ghz",
        type=flags.number,
        metavar="GHZ",
        help="the frequency of the readings (default: the profile's)",
    )


@contextmanager
def open_board_and_bench(arguments: Namespace) -> Iterator[tuple[Controller, Bench, AntennaArray]]:
    """Yields the board, the bench and the array that the flags give, and closes them after."""
    with _make_bench(arguments) as bench, flags.connect_board(arguments) as board:
        array = array_for_board(board, arguments.profile)
        yield board, bench, array.changed(frequency_ghz=getattr(arguments, "frequency_ghz", None))


def _make_bench(arguments: Namespace) -> Bench:
    """Returns the bench of `--instruments`, with any functions that other flags replace."""
    bench = Bench.open(arguments.instruments) if arguments.instruments else Bench()
    bench.dwell_s, bench.check = arguments.dwell_s, not arguments.no_check
    if arguments.discard is not None:
        if not 0 <= arguments.discard <= 1000:
            raise InputError(f"--discard must be from 0 to 1000, not {arguments.discard}.")
        bench.discard = arguments.discard
    bench.use_reference = bench.use_reference or prompts.use_reference
    values: dict[str, float] = {}
    tune, programs = bench.tune, []
    for name, flag in (("read", "read"), ("read_reflection", "reflection")):
        if (command := getattr(arguments, f"{flag}_command", None)) is not None:
            programs.append(InstrumentProgram(f"--{flag}-command", command, arguments.timeout_s))
            setattr(bench, name, _make_reader(programs[-1], values, arguments.reply))
            bench.sweep = bench.identify = None
    if arguments.reply and not programs:
        raise InputError("--reply is for --read-command.", "In a file of instruments, give reply.")

    def tune_both(frequency_ghz: float) -> None:
        values.update(frequency_placeholders(frequency_ghz))
        if tune:
            tune(frequency_ghz)

    if programs and (
        tune or all(program.has_placeholder(*FREQUENCY_PLACEHOLDERS) for program in programs)
    ):
        bench.tune = tune_both
    elif any(program.has_placeholder(*FREQUENCY_PLACEHOLDERS) for program in programs):
        raise InputError("give the frequency to both commands, or to neither.")
    if "frequency" in getattr(arguments, "prompt", ()):
        bench.tune, bench.sweep, bench.tunes_source = _after_prompt(bench.tune), None, True
    for axis, (name, prompt) in _AXES.items():
        if (command := getattr(arguments, f"{axis}_command", None)) is not None:
            program = InstrumentProgram(f"--{axis}-command", command, arguments.timeout_s)
            setattr(bench, name, _make_mover(program))
        elif axis in getattr(arguments, "prompt", ()):
            setattr(bench, name, prompt)
    if bench.read is None:
        raise InputError(
            "a way to take readings is needed: --read-command CMD, or --instruments FILE with an "
            "[analyser].",
            "`polarray chamber` starts virtual ones.",
        )
    return bench


def _after_prompt(tune: Callable[[float], object] | None) -> Callable[[float], object]:
    def ask_and_tune(frequency_ghz: float) -> None:
        prompts.tune(frequency_ghz)
        if tune:
            tune(frequency_ghz)

    return ask_and_tune


def _make_reader(
    program: InstrumentProgram, values: dict[str, float], form: str | None
) -> Callable[[], float | complex]:
    def read() -> float | complex:
        line = program.run(values)
        try:
            return parse_reading(line, form)
        except InstrumentError as error:
            raise error.about(f"{program.flag}'s last line") from None

    return read


def _make_mover(program: InstrumentProgram) -> Callable[[float], str]:
    def move(angle_deg: float) -> str:
        last = [] if program.has_placeholder(ANGLE_PLACEHOLDER) else [f"{angle_deg:zg}"]
        return program.run({ANGLE_PLACEHOLDER: angle_deg}, *last)

    return move
