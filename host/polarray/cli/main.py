"""The entry point: picks the command, and turns its errors into a message and an exit code."""

import argparse
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from polarray_formats import __version__, progress
from polarray_formats.errors import InputError, PolarrayError, PolarrayWarning, hint, quoted
from polarray_formats.input_guard import inputs_protected

from .memory_limit import check_memory_limit, memory_error
from .signals import INTERRUPTED_EXIT_CODE, signals_as_interrupts
from .streams import guarded_streams, require_standard_output

COMMAND_GROUPS = {
    "Try it with no hardware": {
        "demo": "run the whole path on the virtual board, step by step",
        "sim": "run the virtual board on a pseudo-terminal",
        "chamber": "run the virtual board in a virtual chamber, with an analyser and a positioner",
    },
    "Switch the array": {
        "panel": "open a live page with a dial, the elements and the predicted pattern",
        "set": "switch to an angle, a label or a word",
        "off": "turn every diode off",
        "status": "show the board's state and the elements' directions",
        "load": "send a table to the board, and to its flash with --save",
        "dump": "print the board's table as CSV",
    },
    "Sweep, test and control it remotely": {
        "sweep": "step through entries on a timer, a trigger or an analyser's handshake",
        "selftest": "check the registers' wiring, or step through the elements for a meter",
        "serve": "take SCPI commands on a TCP socket",
    },
    "In the chamber": {
        "calibrate": "find each element's feed, and name dead, stuck or miswired ones",
        "measure": "measure patterns, gain and reflection, in a run that can be resumed",
        "align": "find an incoming signal's polarization, and switch to it",
        "cut": "list the cuts in a measured file, with each one's beamwidth and sidelobes",
    },
    "Design words": {
        "optimize": "find the best word for each polarization, and write a table",
        "analyze": "give a table's sidelobes, cross-polarization and other figures",
        "report": "draw a table's patterns: an HTML page, a plot, or data for a paper",
    },
    "Use your own antenna": {
        "pattern": "summarize or plot a far field from HFSS, CST, FEKO, GRASP, NEC or a CSV",
        "refine": "alternate the search with full-wave solves, to allow for coupling",
        "solve": "solve the paper's ring-slot antenna in full wave, with a port at each diode",
    },
    "Design other arrays' beams": {
        "synth": "find weights for shaped beams, or for any direction and polarization",
    },
    "Set up the hardware": {
        "init": "write a profile to edit, or a file of instruments",
        "wiring": "list the register pin of every diode",
        "boards": "list the FPGA boards, or the pins of one",
        "build": "build a bitstream, or a project for Vivado or Quartus",
        "flash": "build a bitstream and program the board",
        "export": "write plain Verilog and pin templates for other vendors' tools",
    },
}
COMMANDS = {name: summary for group in COMMAND_GROUPS.values() for name, summary in group.items()}

_TERMINATED_EXIT_CODES = {
    "sim": 0,
    "chamber": 0,
    "serve": 0,
    "panel": 0,
    "calibrate": 1,
    "measure": 1,
    "align": 1,
}
"""The commands whose exit code after SIGTERM or SIGHUP is not that of Ctrl-C."""


class _Parser(argparse.ArgumentParser):
    """A command's argument parser, which raises `InputError` where argparse would exit."""

    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        # By default, argparse takes -22,5 and -30deg for flags.
        self._negative_number_matcher = re.compile(r"-[.,]?\d")

    def error(self, message: str) -> NoReturn:
        """Raises argparse's message as an `InputError`."""
        raise InputError(f"{message.rstrip('.')}.", f"See `{self.prog} --help`.")


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command line, by default the process's own, and returns the exit code."""
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    with guarded_streams(), signals_as_interrupts() as interrupts:
        try:
            _run_with_messages(arguments)
        except KeyboardInterrupt:
            pass
        except Exception as error:
            if isinstance(error, PolarrayError) or interrupts.first is None:
                return _report_failure(error)
            # Otherwise a library has turned the interrupt into an error, or the terminal is gone.
        else:
            return 0
        exit_code = INTERRUPTED_EXIT_CODE
        if interrupts.first not in (None, signal.SIGINT):
            exit_code = _TERMINATED_EXIT_CODES.get("".join(arguments[:1]), exit_code)
        if exit_code:
            _print_to_stderr("interrupted")
        return exit_code


def _run_with_messages(arguments: list[str]) -> None:
    """Runs a command line, with its notes and its progress on standard error."""
    require_standard_output()
    progress.listeners.append(_print_to_stderr)
    try:
        with warnings.catch_warnings(action="always", category=PolarrayWarning), inputs_protected():
            warnings.showwarning = _print_warning
            _run_command(arguments)
        sys.stdout.flush()
    finally:
        progress.listeners.remove(_print_to_stderr)


def _report_failure(error: Exception) -> int:
    """Prints an error in words, and returns its exit code. A bug's exception is raised again."""
    if isinstance(error, BrokenPipeError):  # as in `polarray wiring | head`
        return PolarrayError.exit_code
    error = memory_error(error) or error
    if isinstance(error, OSError):
        error = PolarrayError(f"{error.strerror or error}.", source=error.filename)
    if not isinstance(error, PolarrayError):
        raise error
    _print_to_stderr(f"error: {error}")
    return error.exit_code


def _run_command(arguments: list[str]) -> None:
    """Runs the named command. It imports no other command, so that `set` starts quickly."""
    name, *rest = arguments or [""]
    if name == "help" and rest:
        name, rest = rest[0], ["--help"]
    if name in ("-h", "--help", "help"):
        print(_overview())
    elif name == "--version":
        print(f"polarray {__version__}")
    elif name in COMMANDS:
        check_memory_limit(name)
        command = import_module(f"{__package__}.{name}")
        parser = _Parser(prog=f"polarray {name}", description=command.__doc__, allow_abbrev=False)
        command.add_arguments(parser)
        command.run(parser.parse_args(rest))
    elif not name:
        raise InputError(f"a command is needed.\n\n{_overview()}")
    elif name.startswith("-"):
        raise InputError("flags follow the command's name, as in `polarray set 30 --port sim`.")
    elif name == "save":
        raise InputError("there is no command 'save'.", "Use `polarray load TABLE --save`.")
    else:
        raise InputError(f"there is no command {quoted(name)}.", hint(name, COMMANDS))


def _overview() -> str:
    lines = ["usage: polarray COMMAND [options]"]
    for task, commands in COMMAND_GROUPS.items():
        lines += ["", f"{task}:", *(f"  {name:<11}{text}" for name, text in commands.items())]
    lines += [
        "",
        "`polarray COMMAND --help` gives a command's options, and `--version` the version.",
        "Exit codes: 0 done, 1 failed, 2 bad usage or input, 3 no board or link lost, "
        "130 interrupted.",
    ]
    return "\n".join(lines)


def _print_to_stderr(message: str) -> None:
    print(message, file=sys.stderr)


def _print_warning(message: Warning | str, *_: object, **__: object) -> None:
    _print_to_stderr(f"note: {message}")
