"""Runs the user's own programs that drive instruments. No shell is involved."""

import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress

import mslex

from polarray_formats.errors import InputError, InstrumentError, quoted
from polarray_formats.input_guard import declare_input

from .placeholders import fill_placeholders

_SPELLS = 100


class InstrumentProgram:
    """A command line, given by the user, that takes a reading or turns an axis.

    `flag` is the command-line flag that gave it, by which errors name it.
    """

    def __init__(self, flag: str, command: str, timeout_s: float) -> None:
        self.flag, self._timeout_s = flag, timeout_s
        try:
            if sys.platform == "win32":
                self._arguments = mslex.split(command, like_cmd=False)
            else:
                self._arguments = shlex.split(command)
        except ValueError:
            raise InputError(f"{flag}: a quote is not closed in {quoted(command)}.") from None
        if not self._arguments:
            raise InputError(f"{flag} is empty.")
        if not (program := shutil.which(self._arguments[0])):
            raise InputError(
                f"{flag}: there is no program {quoted(self._arguments[0], 200)}.",
                "A script needs its interpreter before it, as in `python read.py`.",
            )
        self._arguments[0] = program  # Windows would search other folders, and for .exe alone
        for argument in self._arguments:
            declare_input(argument)

    def has_placeholder(self, *names: str) -> bool:
        """Returns whether the command holds a placeholder of any of these names."""
        return any(f"{{{name}}}" in argument for name in names for argument in self._arguments)

    def run(self, values: Mapping[str, float], *extra_arguments: str) -> str:
        """Runs the command with its placeholders filled in, and returns its last line of output."""
        arguments = [fill_placeholders(argument, values) for argument in self._arguments]
        try:
            process = subprocess.Popen(
                [*arguments, *extra_arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
            )
        except OSError as error:
            raise InstrumentError(f"{self.flag} can't be run: {error.strerror}.") from None
        with process:
            try:
                output, errors = self._wait_for_output(process)
            finally:
                process.kill()
        if process.returncode:
            message = _last_line(errors) or _last_line(output)
            raise InstrumentError(
                f"{self.flag} ended with exit code {process.returncode}"
                + (f": {quoted(message, 300)}" if message else ".")
            )
        return _last_line(output)

    def _wait_for_output(self, process: "subprocess.Popen[bytes]") -> tuple[bytes, bytes]:
        """Waits in short spells, so that a pause of this process uses up only one of them."""
        for _ in range(_SPELLS):
            with suppress(subprocess.TimeoutExpired):
                return process.communicate(timeout=self._timeout_s / _SPELLS)
        raise InstrumentError(
            f"{self.flag} did not end within {self._timeout_s:g} s.", "See --timeout-s."
        )


def _last_line(output: bytes) -> str:
    return output.decode("utf-8-sig", "replace").strip().rpartition("\n")[2].strip()
