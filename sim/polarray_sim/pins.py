"""The log of what the modelled registers drive."""

import json
import os
import tempfile
from dataclasses import dataclass

from polarray_formats.errors import InputError
from polarray_formats.files import StrPath


@dataclass(frozen=True)
class PinChange:
    time_ns: int
    diodes: list[int]
    """One integer per element, element 1 first. Bit i is set while diode i conducts."""


class PinLog:
    """The file that the harness appends JSON lines to: the user's, or a temporary one."""

    def __init__(self, path: StrPath | None) -> None:
        self._changes: list[PinChange] = []
        self._read_to = 0
        if path is None:
            self.descriptor, name = tempfile.mkstemp(prefix="polarray-pins-")
            os.unlink(name)
            return
        try:
            flags = os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_APPEND
            self.descriptor = os.open(path, flags, 0o666)
        except OSError as error:
            raise InputError(f"{path}: can't be written: {error.strerror}.") from None

    def changes(self) -> list[PinChange]:
        """Every change so far, oldest first."""
        if self.descriptor >= 0:
            size = os.fstat(self.descriptor).st_size
            news = os.pread(self.descriptor, max(0, size - self._read_to), self._read_to)
            whole_lines = news[: news.rfind(b"\n") + 1]
            self._read_to += len(whole_lines)
            self._changes += [PinChange(**json.loads(line)) for line in whole_lines.splitlines()]
        return self._changes

    def close(self) -> None:
        if self.descriptor >= 0:
            os.close(self.descriptor)
            self.descriptor = -1
