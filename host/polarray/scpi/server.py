"""Serves SCPI on a raw TCP socket, with a thread for each client and one instrument for all."""

import ipaddress
import os
import re
import select
import socket
import socketserver
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from typing import Any

from polarray_formats.errors import InputError, quoted
from polarray_formats.progress import progress

from .device import ScpiDevice
from .session import ClientGoneError, ScpiSession
from .syntax import ScpiError

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 5025
MAX_LINE_BYTES = 65536
MAX_CLIENTS = 8
SLOT_WAIT_S = 0.25
"""How long a new client waits for a free slot, in case another has only just left."""
SEND_TIMEOUT_S = 10.0
"""A client that reads nothing for this long, while its replies fill the socket, is dropped."""
KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPALIVE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}
"""TCP keep-alive options that detect a vanished client in about a minute.

Each system has only some of them.
"""

_HTTP = re.compile(rb"[A-Z]+ \S+ HTTP/\d|Host: ")


class ScpiServer(socketserver.ThreadingTCPServer):
    """A TCP server that gives each client a `ScpiSession` with the same instrument.

    `make_instrument` is called only once the address has been bound. Port 0 takes any free port.
    """

    daemon_threads = True
    allow_reuse_address = os.name != "nt"  # on Windows, two servers could then share the port
    request_queue_size = 2 * MAX_CLIENTS

    def __init__(
        self,
        make_instrument: Callable[[], ScpiDevice],
        host: str = DEFAULT_HOST,
        port: int = DEFAULT_PORT,
    ) -> None:
        self._slots = threading.Semaphore(MAX_CLIENTS)
        self._instrument: ScpiDevice | None = None
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), socketserver.BaseRequestHandler)
        except (OSError, TypeError) as error:  # a malformed host name raises TypeError
            raise listen_error(host, port, error) from None
        try:
            self._instrument = make_instrument()
        except BaseException:
            self.server_close()
            raise

    @property
    def is_loopback(self) -> bool:
        """Whether only this computer can reach the server."""
        return ipaddress.ip_address(str(self.server_address[0])).is_loopback

    @property
    def resource(self) -> str:
        """The VISA address at which clients reach the server."""
        host = reachable_host(str(self.server_address[0]))
        return f"TCPIP::{host}::{self.server_address[1]}::SOCKET"

    def server_close(self) -> None:
        """Closes the listening socket, stops a client's sweep, and closes the instrument."""
        super().server_close()
        if self._instrument:
            self._instrument.shut_down()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """Returns whether a new client is admitted, and takes one of the slots for it."""
        admitted = self._slots.acquire(timeout=SLOT_WAIT_S)
        if not admitted:
            progress(f"{client_address[0]}: refused, as {MAX_CLIENTS} clients are connected")
        return admitted

    def finish_request(self, request: Any, client_address: Any) -> None:
        """Serves a client until it leaves, and then frees its slot."""
        try:
            with suppress(OSError, ClientGoneError):
                self._serve_client(request, lambda text: progress(f"{client_address[0]}: {text}"))
        finally:
            self._slots.release()

    def _serve_client(self, client: socket.socket, log: Callable[[str], None]) -> None:
        assert self._instrument
        _set_socket_options(client)
        with closing(ScpiSession(self._instrument, lambda: _has_left(client), log)) as session:
            _converse(client, self._instrument, session, log)


def listen_error(host: str, port: int, error: Exception) -> InputError:
    """Returns the error for an address that can't be bound."""
    cause = getattr(error, "strerror", None) or error
    return InputError(f"can't listen on {quoted(f'{host}:{port}')}: {cause}.")


def reachable_host(bound: str) -> str:
    """Returns the host at which clients reach a bound IP address, as a URL spells it."""
    address = ipaddress.ip_address(bound)
    host = f"[{address}]" if address.version == 6 else str(address)
    return socket.gethostname() if address.is_unspecified else host


def _converse(
    client: socket.socket, device: ScpiDevice, session: ScpiSession, log: Callable[[str], None]
) -> None:
    for line in _read_lines(client, device.acknowledges_at_once):
        if line is None:
            session.queue_error(ScpiError(-363, f"a line may have {MAX_LINE_BYTES} bytes"))
        elif _HTTP.match(line):  # otherwise a web page could send commands through a browser
            return log("dropped, as this is not a web server")
        else:
            try:
                reply = session.answer(line.decode("utf-8-sig"))
            except UnicodeDecodeError:
                session.queue_error(ScpiError(-101, "the line is not UTF-8"))
                continue
            if data := device.framed(reply):
                client.sendall(data)


def _set_socket_options(client: socket.socket) -> None:
    client.settimeout(SEND_TIMEOUT_S)
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in KEEPALIVE.items():
        with suppress(AttributeError, OSError):
            client.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def _has_left(client: socket.socket) -> bool:
    return bool(select.select([client], [], [], 0)[0]) and not client.recv(1, socket.MSG_PEEK)


def _read_lines(client: socket.socket, acknowledges_at_once: bool) -> Iterator[bytes | None]:
    """Yields each complete line that the client sends, or None for one that is too long."""
    unfinished = b""
    while select.select([client], [], []) and (data := client.recv(MAX_LINE_BYTES)):
        # Without a quick ACK, a client that writes twice before it reads is delayed by 40 ms.
        if acknowledges_at_once and (quick_ack := getattr(socket, "TCP_QUICKACK", None)):
            client.setsockopt(socket.IPPROTO_TCP, quick_ack, 1)
        *lines, unfinished = (unfinished + data).split(b"\n")
        unfinished = unfinished[: MAX_LINE_BYTES + 1]
        yield from (line if len(line) <= MAX_LINE_BYTES else None for line in lines)
