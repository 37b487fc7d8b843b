"""Reads the logs that the harness writes. Each `time_ns` is simulated time since power-up."""

import json
import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from polarray_formats.errors import InputError
from polarray_formats.files import StrPath

Line = TypeVar("Line")


@dataclass(frozen=True)
class PinChange:
    """A change of the shift registers' outputs, given as the diodes that conduct after it."""

    time_ns: int
    diodes: list[int]
    """One integer per element, element 1 first. Bit i is set while diode i conducts."""


@dataclass(frozen=True)
class Edge:
    """An edge on the FPGA's pin `pin`. `level` is the level after it, 0 or 1."""

    time_ns: int
    pin: str
    level: int


@dataclass(frozen=True)
class FlashCommand:
    """A command that the flash chip received. `command` is its SPI opcode."""

    time_ns: int
    command: int
    address: int
    end_ns: int
    """The time at which the chip finishes the command."""


def emptied_log(path: StrPath) -> int:
    """Opens a file for the harness to append to, and returns its descriptor."""
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_APPEND, 0o666)
    except OSError as error:
        raise InputError(f"can't be written: {error.strerror}.").at(path) from None


class Log(Generic[Line]):
    """A file to which the harness appends JSON lines. With no `path`, the file is temporary.

    Each line is read back as an instance of `kind`.
    """

    def __init__(self, kind: Callable[..., Line], path: StrPath | None = None) -> None:
        self._kind = kind
        self._lines: list[Line] = []
        self._read_to = 0
        if path is None:
            self.descriptor, name = tempfile.mkstemp(prefix="polarray-log-")
            os.unlink(name)
            return
        self.descriptor = emptied_log(path)

    def lines(self) -> list[Line]:
        """Every line so far, oldest first."""
        if self.descriptor >= 0:
            size = os.fstat(self.descriptor).st_size
            unread = os.pread(self.descriptor, max(0, size - self._read_to), self._read_to)
            whole_lines = unread[: unread.rfind(b"\n") + 1]
            self._read_to += len(whole_lines)
            self._lines += [self._kind(**json.loads(line)) for line in whole_lines.splitlines()]
        return self._lines

    def close(self) -> None:
        if self.descriptor >= 0:
            os.close(self.descriptor)
            self.descriptor = -1
