"""Lets other programs reach a board whose port a server holds.

The server listens on a local socket that is named after the port, and that only its own user can
open. Another program sends its requests there, and the server passes them on over its own link.
"""

import json
import os
import socket
import threading
import time
import zlib
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from multiprocessing.connection import Client, Connection, Listener
from pathlib import Path
from typing import Any, Protocol

from platformdirs import user_cache_path

from polarray_formats.errors import LinkError, PolarrayError, note
from polarray_formats.wire import Command, Outcome

from .controller import Controller
from .link import BUSY_LIMIT_S, BoardReply, BoardRequest, Link

_HELLO_S = 5.0
"""How long a server may take to greet a guest. One that takes longer is probably suspended."""
_MAX_MESSAGE_BYTES = 16_000_000
_own_addresses: set[str] = set()


class BoardHolder(Protocol):
    """The server's side of the board. Its methods are called only while `lock` is held."""

    @property
    def lock(self) -> AbstractContextManager[Any]: ...

    def board(self) -> Controller:
        """Returns the controller, which is connected anew if the link was lost."""

    def lose(self, error: LinkError) -> None:
        """Closes the controller, whose link has failed."""


def _address(device: str) -> str:
    name = f"{zlib.crc32(f'{socket.gethostname()} {device}'.encode()):08x}"
    if os.name == "nt":
        return rf"\\.\pipe\polarray-{name}"
    return str(user_cache_path("polarray") / "ports" / name)


class BoardRelay:
    """Passes other programs' requests on to a holder's board, with a thread for each program."""

    def __init__(self, holder: BoardHolder) -> None:
        self._holder = holder
        self._listener: Listener | None = None
        self._device: str | None = None
        self._is_closed = False

    def listen(self, device: str) -> None:
        """Takes the requests that are meant for `device`, in place of any earlier device's."""
        if device == self._device or self._is_closed:
            return
        self._stop_listening()
        self._device, address = device, _address(device)
        try:
            if os.name != "nt":
                Path(address).parent.mkdir(0o700, parents=True, exist_ok=True)
                Path(address).unlink(missing_ok=True)  # left by a server that was killed
            self._listener = Listener(address, backlog=16)
            _own_addresses.add(address)
        except OSError as error:
            return note(f"other programs can't share the board: {address}: {error}.")
        threading.Thread(target=self._accept, args=[self._listener], daemon=True).start()

    def close(self) -> None:
        with self._holder.lock:
            self._is_closed = True
            self._stop_listening()

    def _stop_listening(self) -> None:
        listener, self._listener = self._listener, None
        if listener:
            _own_addresses.discard(listener.address)
            with suppress(OSError):
                Client(listener.address).close()  # wakes the thread that waits in `accept`
            with suppress(OSError):
                listener.close()

    def _accept(self, listener: Listener) -> None:
        with suppress(OSError):
            while self._listener is listener:
                threading.Thread(target=self._serve, args=[listener.accept()], daemon=True).start()

    def _serve(self, guest: Connection) -> None:
        greeted: Controller | None = None
        with guest, suppress(OSError, EOFError, ValueError):
            while True:
                asked = json.loads(guest.recv_bytes(_MAX_MESSAGE_BYTES))
                requests = [BoardRequest(Command(x), bytes.fromhex(data)) for x, data in asked]
                with self._holder.lock:
                    if self._is_closed:
                        return
                    try:
                        greeted = self._board() if asked[0][0] == Command.HELLO else greeted
                        answer = self._exchange(greeted, requests)
                    except PolarrayError as error:
                        if isinstance(error, LinkError):
                            self._holder.lose(error)
                        answer = {"cause": error.cause, "advice": error.advice}
                guest.send_bytes(json.dumps(answer).encode())

    def _board(self) -> Controller:
        """Returns a board that knows the holder. Passing a HELLO on would hide its restart."""
        try:
            self._holder.board().status()
        except LinkError as error:
            self._holder.lose(error)
        return self._holder.board()

    def _exchange(self, greeted: Controller | None, requests: list[BoardRequest]) -> dict[str, Any]:
        if greeted is not self._holder.board():
            return {"replies": [[Outcome.NOT_CONNECTED, ""]] * len(requests), "sweeps": -1}
        replies = [[x.outcome, x.body.hex()] for x in greeted.link.exchange(requests)]
        return {"replies": replies, "sweeps": greeted.link.sweeps_started}


class RelayedLink(Link):
    """A link through another program's `BoardRelay`. It is its own `Transport`, with no bytes."""

    def __init__(self, name: str, baud: int, server: Connection) -> None:
        super().__init__(self)
        self.name, self.baud, self._server = name, baud, server
        self._replies_due = 0

    @staticmethod
    def join(name: str, device: str, baud: int) -> "RelayedLink | None":
        """Returns a link through the server that holds `device`, or None if there is none."""
        if _address(device) in _own_addresses:  # the server itself, which is connecting again
            return None
        try:
            return RelayedLink(name, baud, Client(_address(device)))
        except OSError:
            return None

    def _collect_replies(self, requests: Sequence[BoardRequest]) -> list[BoardReply]:
        patience_s = _HELLO_S if requests[0].command == Command.HELLO else 2 * BUSY_LIMIT_S
        try:
            asked = [[request.command, request.arguments.hex()] for request in requests]
            self._server.send_bytes(json.dumps(asked).encode())
            self._replies_due += 1  # more than one, if an earlier wait was interrupted
            while self._replies_due:
                if not self._server.poll(patience_s):
                    raise LinkError(
                        f"the `panel` or `serve` that holds {self.name} doesn't answer.",
                        "If it is suspended, resume it or end it.",
                    )
                answer = json.loads(self._server.recv_bytes())
                self._replies_due -= 1
        except (OSError, EOFError):
            raise LinkError(
                f"the `panel` or `serve` that held {self.name} has ended.",
                "Connect again. `polarray status` shows whether the last command took effect.",
            ) from None
        if "cause" in answer:
            raise LinkError(answer["cause"], answer["advice"])
        self.sweeps_started = answer["sweeps"]
        return [BoardReply(outcome, bytes.fromhex(body)) for outcome, body in answer["replies"]]

    def write(self, data: bytes) -> None:
        """Does nothing, since the server keeps its own line clean."""

    def read(self, timeout_s: float) -> bytes:
        time.sleep(timeout_s)
        return b""

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        self._server.close()
