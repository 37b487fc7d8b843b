"""A connection to one instrument through PyVISA, which retries after a failure."""

import re
import socket
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import pyvisa

from polarray_formats.errors import InstrumentError, quoted
from polarray_formats.progress import progress

from .conversation import Conversation, Manners, Meaning, Parser

MAX_TRIES = 3
RETRY_WAIT_S = 0.5
POLL_S = 0.05
SLOW_REPLY_S = 20
"""After this long without a reply, the user is told what is being waited for."""
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.I)


@dataclass(frozen=True)
class VisaSettings:
    """How to reach one instrument: its VISA address, and the settings of the connection."""

    resource: str
    library: str
    manners: Manners
    attributes: Mapping[str, object] = field(default_factory=dict)
    """The values of PyVISA's attributes, such as `write_termination` and `baud_rate`."""
    setup: Sequence[str] = ()
    """The commands that are sent whenever the connection is opened."""
    error_query: str = ""
    """The query that reads the instrument's error queue. It is empty if there is none."""
    poll: tuple[str, str] | None = None
    """A query, and the reply that it gives once a sweep or a move has ended."""


class VisaConnection:
    """A connection to one instrument, which is opened when it is first used.

    After a failure it is opened anew, so that a late reply is never taken for the next one. Tests
    replace `opener` and `sleep`.
    """

    def __init__(
        self,
        settings: VisaSettings,
        opener: Callable[[VisaSettings], Any] | None = None,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._settings, self._opener, self._sleep = settings, opener or _open_resource, sleep
        self.name, self._timeout_s = settings.manners.name, settings.manners.timeout_s
        self._resource: Any = None
        self._last_setting: Sequence[str] = ()

    def close(self) -> None:
        """Closes the connection. The next command opens it again."""
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(pyvisa.Error, OSError):
                resource.close()

    def send(self, commands: Sequence[str], then_poll: bool = False) -> None:
        """Sends the commands in order. One with a `?` is a query, whose reply is awaited."""

        def job(conversation: Conversation) -> None:
            self._say_each(conversation, commands)
            if then_poll:
                self._poll(conversation)

        self._attempt(commands, job)

    def send_setting(self, commands: Sequence[str]) -> None:
        """Sends a setting, such as the frequency, and repeats it after each reconnection."""
        self._last_setting = ()
        self.send(commands)
        self._last_setting = commands

    def ask(self, commands: Sequence[str], parse: Parser[Meaning], polls: bool = False) -> Meaning:
        """Sends the commands, and returns the meaning of the reply to the last query.

        That is the last command with a `?`, or with none but `*OPC?`, the last command. With
        `polls`, the poll comes just before it.
        """
        queries = [n for n, x in enumerate(commands) if "?" in x and not _waits(x)]
        last = queries[-1] if queries else len(commands) - 1

        def job(conversation: Conversation) -> Any:
            self._say_each(conversation, commands[:last])
            if polls:
                self._poll(conversation)
            meaning = conversation.say(commands[last], parse)
            self._say_each(conversation, commands[last + 1 :])
            return meaning

        return self._attempt(commands, job)  # type: ignore[no-any-return]

    def wait_for(self, query: str, angle_deg: float, tolerance_deg: float) -> None:
        """Repeats a position query until it gives this angle, modulo 360, or time runs out."""
        for _ in range(1 + int(self._timeout_s / POLL_S)):
            reached_deg = self.ask([query], _first_number)
            if abs((reached_deg - angle_deg + 180) % 360 - 180) <= tolerance_deg:
                return
            self._sleep(POLL_S)
        raise InstrumentError(
            f"{self.name} has not reached {angle_deg:g} deg after {self._timeout_s:g} s. It is at "
            f"{reached_deg:g}."
        )

    def _attempt(self, commands: Sequence[str], job: Callable[[Conversation], Meaning]) -> Meaning:
        """Runs a job. After a time-out or a lost connection, it runs all of it again."""
        for tries_left in reversed(range(MAX_TRIES)):
            try:
                if self._resource is None:
                    self._open()
                with _report_if_slow(
                    f"Waiting for {self.name}, after {quoted('; '.join(commands))}"
                ):
                    self._conversation.begin()
                    result = job(self._conversation)
                    self._check_errors(commands)
                    return result
            except (pyvisa.Error, OSError, UnicodeError) as error:
                self.close()
                failure = f"{self.name} at {self._settings.resource}: {self._describe(error)}"
                if tries_left:
                    progress(f"{failure}. Trying again")
                    self._sleep(RETRY_WAIT_S)
            except BaseException:
                self.close()
                raise
        baud = self._settings.attributes.get("baud_rate")
        advice = (
            f"Check its serial settings and termination: it is sent {baud} baud." if baud else None
        )
        raise InstrumentError(f"{failure}, in {MAX_TRIES} tries.", advice)

    def _open(self) -> None:
        self._resource = self._opener(self._settings)
        self._conversation = Conversation(self._resource, self._settings.manners)
        commands = [*self._settings.setup, *self._last_setting]
        self._say_each(self._conversation, commands)
        self._check_errors(commands)

    def _say_each(self, conversation: Conversation, commands: Sequence[str]) -> None:
        for command in commands:
            parse: Parser[object] = _first_number if _waits(command) else str
            conversation.say(command, parse if "?" in command else None)

    def _poll(self, conversation: Conversation) -> None:
        if not self._settings.poll:
            return
        (query, wanted), waited_s, wait_s = self._settings.poll, 0.0, 0.002
        while (reply := conversation.say(query, str) or "").lstrip(
            "+"
        ).casefold() != wanted.casefold():
            if waited_s > self._timeout_s:
                raise InstrumentError(
                    f"after {self._timeout_s:g} s, {self.name} still answers {quoted(query)} with "
                    f"{quoted(reply)}, and not {quoted(wanted)}."
                )
            self._sleep(wait_s)
            waited_s, wait_s = waited_s + wait_s, min(2 * wait_s, POLL_S)

    def _check_errors(self, commands: Sequence[str]) -> None:
        if self._settings.error_query and commands:
            reply = self._conversation.say(self._settings.error_query, _starting_with_number) or ""
            if _first_number(reply):
                sent = quoted("; ".join(commands), 200)
                raise InstrumentError(f"{self.name} reports {quoted(reply, 200)} after {sent}.")

    def _describe(self, error: Exception) -> str:
        if getattr(error, "error_code", None) == pyvisa.constants.StatusCode.error_timeout:
            return f"no reply within {self._timeout_s:g} s"
        if isinstance(error, UnicodeError):
            return "its reply is not ASCII text"
        return str(getattr(error, "strerror", None) or error).rstrip(".")


def _waits(command: str) -> bool:
    """Returns whether a command's only query is `*OPC?`."""
    return command.count("?") == 1 and "*OPC?" in command.upper()


def _first_number(reply: str) -> float:
    if not (number := _NUMBER.search(reply)):
        raise InstrumentError(f"{quoted(reply)} holds no number.")
    return float(number[0])


def _starting_with_number(reply: str) -> str:
    if not _NUMBER.match(reply):
        raise InstrumentError(f"{quoted(reply)} is no error's number.")
    return reply


@contextmanager
def _report_if_slow(text: str) -> Iterator[None]:
    """Shows the text as progress if the `with` block lasts longer than `SLOW_REPLY_S`."""
    timer = threading.Timer(SLOW_REPLY_S, progress, [text])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _open_resource(settings: VisaSettings) -> Any:
    timeout_ms = max(round(settings.manners.timeout_s * 1000), 1)
    try:
        with warnings.catch_warnings(action="ignore"):  # they are about unused backends
            manager = pyvisa.ResourceManager(settings.library)
        resource: Any = manager.open_resource(settings.resource, open_timeout=timeout_ms)
        resource.timeout = timeout_ms
        for name, value in settings.attributes.items():
            setattr(resource, name, value)
    except Exception as error:  # pyvisa-py raises a bare Exception, or ValueError with no driver
        raise OSError(" ".join(str(error).split())) from None
    if isinstance(resource, pyvisa.resources.TCPIPSocket):
        _send_without_delay(resource)
    elif not settings.manners.is_stream:  # on a bus, only a device clear drops an old reply
        with suppress(pyvisa.Error, NotImplementedError):
            resource.clear()
    return resource


def _send_without_delay(resource: Any) -> None:
    """Keeps a write from waiting 40 ms for the last one's acknowledgement.

    That is the default of VISA libraries. PyVISA-py has it off, and refuses the attribute.
    """
    if session := getattr(resource.visalib, "sessions", {}).get(resource.session):
        session.interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
