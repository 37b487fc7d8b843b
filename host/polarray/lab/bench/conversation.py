"""Matches an instrument's lines to the commands that it was sent, whatever else it says.

Instruments echo commands, acknowledge writes, double their line ends and add lines of their own. On
a socket or a serial line, any of those would be taken for the next reply. So the line is watched
for a moment after the first use of each command, and after every use of one that brought extra
lines.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import pyvisa

from polarray_formats.errors import InstrumentError, note, quoted

Meaning = TypeVar("Meaning")
Parser = Callable[[str], Meaning]
"""Returns what a reply means, or raises an `InstrumentError` if it is not of the right form."""

_GLANCE_S = 0.001
_REST_OF_LINE_S = 0.5
_MAX_STRAY_LINES = 100
_COMPLAINT = re.compile(r"(?i)\berr|usage|invalid|exceeds|too many|unknown|\w\?$")
_NUMBER = re.compile(r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class Manners:
    """How an instrument takes turns on its line."""

    name: str
    """The instrument's name in messages, such as "the analyser"."""
    timeout_s: float
    quiet_s: float
    """The silence after which an instrument is taken to have said all."""
    is_stream: bool
    """Whether it is on a socket or a serial line. On a bus, it speaks only when it is read."""
    acknowledgement: str = ""
    prompt: str = ""


class Conversation:
    """The commands and replies on one open connection."""

    def __init__(self, resource: Any, manners: Manners) -> None:
        self._resource, self._manners = resource, manners
        self._brings_extras: dict[str, bool] = {}
        self._last_command = ""
        if manners.prompt:
            resource.write("")
        self._lines_until_quiet(manners.quiet_s)  # a greeting, or what an earlier client left

    def begin(self) -> None:
        """Clears the line before a list of commands. Refuses a late line that holds a number."""
        if late := self._lines_until_quiet(_GLANCE_S):
            self._refuse_complaint(late, self._last_command)
            self._brings_extras = dict.fromkeys(self._brings_extras, True)
            if numbers := [line for line in late if _NUMBER.match(line)]:
                raise InstrumentError(
                    f"{self._manners.name} sent an extra line, {quoted(numbers[0])}, long after "
                    f"{quoted(self._last_command)}, so its replies may be one behind.",
                    "Raise quiet_s, or give the instrument's acknowledgement.",
                )

    def say(self, command: str, parse: Parser[Meaning] | None) -> Meaning | None:
        """Sends a command. With `parse` it is a query, and the reply's meaning is returned."""
        self._set_timeout(self._manners.timeout_s)  # which holds for writes too
        self._resource.write(command)
        self._last_command = command
        if self._manners.prompt:
            lines = self._lines_until_prompt()
            if parse and not lines:  # a prompt of the greeting that came late
                lines = self._lines_until_prompt()
            self._refuse_complaint(lines, command)
            return parse(" ".join(lines)) if parse else None
        if parse is None and self._manners.acknowledgement:
            self._reply(command, self._parse_acknowledgement)
            return None
        if parse is None:
            self._extras(command)
            return None
        return self._reply(command, parse)

    def _reply(self, command: str, parse: Parser[Meaning]) -> Meaning:
        """Returns the meaning of the first line that `parse` takes. Mere words are passed over."""
        refusal = None
        for _ in range(_MAX_STRAY_LINES):
            try:
                line = self._line(self._manners.timeout_s)
            except pyvisa.VisaIOError as error:
                raise refusal or error from None
            if not line:
                continue
            try:
                meaning = parse(line)
            except InstrumentError as error:
                self._refuse_complaint([line], command)
                refusal = error.about(f"{self._manners.name}, after {quoted(command)}")
                if _NUMBER.match(line.lstrip("[(")) or not self._manners.is_stream:
                    raise refusal from None
                continue
            for extra in (x for x in self._extras(command) if _NUMBER.match(x) and x != line):
                raise InstrumentError(
                    f"{self._manners.name} answers {quoted(command)} with two lines, "
                    f"{quoted(line)} and {quoted(extra)}, and either could be the reply.",
                    "If the first answers an earlier write, give it as acknowledgement.",
                )
            return meaning
        raise refusal or InstrumentError(f"{self._manners.name} sends only empty lines.")

    def _extras(self, command: str) -> list[str]:
        """Returns the further lines that a command brings, if it is new or has brought any."""
        kind = _NUMBER.sub("", command)
        if not self._brings_extras.get(kind, True):
            return []
        lines = self._lines_until_quiet(self._manners.quiet_s)
        self._refuse_complaint(lines, command)
        if lines and not any(self._brings_extras.values()):
            note(
                f"{self._manners.name} adds the line {quoted(lines[0])} after {quoted(command)}. "
                "Such lines are skipped."
            )
        self._brings_extras[kind] = self._brings_extras.get(kind, False) or bool(lines)
        return lines

    def _parse_acknowledgement(self, line: str) -> None:
        if line.casefold() != (wanted := self._manners.acknowledgement).casefold():
            raise InstrumentError(f"{quoted(line)} is not the acknowledgement {quoted(wanted)}.")

    def _refuse_complaint(self, lines: list[str], command: str) -> None:
        for line in filter(_COMPLAINT.search, lines):
            if line not in (command, self._last_command) and "no error" not in line.lower():
                name = self._manners.name
                raise InstrumentError(f"{name} answers {quoted(line, 200)} to {quoted(command)}.")

    def _line(self, timeout_s: float, start: bytes = b"") -> str:
        """Returns the next line, which is empty if it is blank or an echo."""
        self._set_timeout(timeout_s)
        line = (start + self._resource.read_raw()).decode("ascii").strip()
        return "" if line == self._last_command else line

    def _lines_until_prompt(self) -> list[str]:
        text = ""
        while not text.endswith(self._manners.prompt):
            text += self._resource.read_raw().decode("ascii")
        lines = (line.strip() for line in text.removesuffix(self._manners.prompt).splitlines())
        return [line for line in lines if line and line != self._last_command]

    def _lines_until_quiet(self, quiet_s: float) -> list[str]:
        """Returns the lines with text that come before the line has been quiet for so long."""
        lines: list[str] = []
        for _ in range(_MAX_STRAY_LINES * self._manners.is_stream):
            try:
                self._set_timeout(quiet_s)
                if (first := self._resource.read_bytes(1)).strip():
                    lines.append(self._line(_REST_OF_LINE_S, first))
            except pyvisa.VisaIOError as error:
                if error.error_code != pyvisa.constants.StatusCode.error_timeout:
                    raise
                return list(filter(None, lines))
        if self._manners.is_stream:
            cause = f"{self._manners.name} keeps sending lines that nothing asked for."
            raise InstrumentError(cause, "Turn off its continuous output, in setup.")
        return []

    def _set_timeout(self, timeout_s: float) -> None:
        if self._resource.timeout != (timeout_ms := max(round(timeout_s * 1000), 1)):
            self._resource.timeout = timeout_ms
