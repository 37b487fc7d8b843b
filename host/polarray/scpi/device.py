"""The base of every instrument that a SCPI server offers."""

import threading
from collections.abc import Callable
from contextlib import closing

from polarray_formats.errors import LinkError, PolarrayError, note

from .status import ClientStatus
from .syntax import ScpiError

Handler = Callable[..., str | None]
"""The function behind a command. It takes the parameters as text, and returns a query's reply."""


class ScpiDevice:
    """An instrument that several clients share. By itself, it finishes each command at once.

    Attributes:
        commands: The handler of each header, which is written as manuals print it.
        lock: Is held while a client's line runs, and whenever a client's status changes.
        clients: The status of each client that is connected.
    """

    acknowledges_at_once = True
    """Whether TCP's delay of acknowledgements is turned off for its clients."""

    def __init__(self, commands: dict[str, Handler]) -> None:
        self.commands = commands
        self.lock = threading.Condition()
        self.clients: list[ClientStatus] = []
        self.operation = self.questionable = 0

    def framed(self, reply: str | None) -> bytes:
        """Returns the bytes to send after a line of commands, which may have had no reply."""
        return b"" if reply is None else reply.encode() + b"\n"

    def tell_clients(self, error: ScpiError) -> None:
        """Queues an error for every client."""
        for client in self.clients:
            client.queue_error(error)

    def set_conditions(self, operation: int, questionable: int) -> None:
        """Gives every client's OPERation and QUEStionable register the instrument's state."""
        self.operation, self.questionable = operation, questionable
        for client in self.clients:
            client.operation.update(operation)
            client.questionable.update(questionable)

    def lose(self, error: LinkError) -> None:
        """Closes a link that has failed. If it was open, every client is told."""
        if self.close():
            self.tell_clients(ScpiError.of(error))

    def shut_down(self) -> None:
        """Ends any operation that a client started, and releases the hardware."""
        with self.lock, closing(self):
            try:
                self.abort()
            except PolarrayError as error:
                note(f"a sweep may still be running: {error}")

    def read_conditions(self) -> None:
        """Brings the conditions up to date with the hardware."""

    def poll_operation(self) -> bool:
        """Tells the clients of any new failure, and returns whether `*OPC?` must still wait."""
        return False

    def selftest(self) -> list[str]:
        """Runs the self-test, and returns a text for each fault that it finds."""
        return []

    def abort(self) -> None:
        """Ends any operation that a client started, because the server is ending."""

    def close(self) -> bool:
        """Releases the hardware until the next command, and returns whether it was held."""
        return False
