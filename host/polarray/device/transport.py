"""Carries bytes to the board and back."""

import errno
import os
import threading
import time
from contextlib import suppress
from typing import Any, Protocol
from weakref import WeakValueDictionary

import serial

from polarray_formats.errors import InputError, LinkError, note

_POLL_S = 0.01
_WRITE_BYTES = 512
_WRITE_TIMEOUT_S = 0.6


class Transport(Protocol):
    """A two-way byte stream with its own clock, so that simulated time can replace real time."""

    name: str
    baud: int

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Returns the bytes that have arrived. Waits up to `timeout_s` seconds for the first."""

    def now(self) -> float:
        """The time in seconds, from an arbitrary start."""

    def close(self) -> None: ...


class PortInUseError(LinkError):
    """Another program holds the port."""


def device_of(name: str) -> str:
    """Returns the one name that a port has however it is spelled: its real path, or its URL."""
    return os.path.realpath(name) if os.path.exists(name) else name.upper()


_holders: "WeakValueDictionary[str, SerialTransport]" = WeakValueDictionary()
"""The transports of this process that are open, by their device's real path or their URL."""


class SerialTransport:
    """A `Transport` over a serial device or a pyserial URL, which it opens for exclusive use.

    It takes the port over from an earlier transport of the same thread, as when a notebook's cell
    is run again.
    """

    def __init__(self, name: str, baud: int) -> None:
        self.name, self.baud = name, baud
        self._device = self.shared_as = device_of(name)
        """The name under which a server offers this port to other programs."""
        self._thread = threading.get_ident()
        self._was_taken_over = self._last_write_timed_out = False
        if earlier := _holders.get(self._device):
            earlier._hand_over()
        try:
            self._port: Any = serial.serial_for_url(
                name, baudrate=baud, timeout=_POLL_S, exclusive=True, do_not_open=True
            )
            if not name.lower().startswith("rfc2217:"):  # RFC 2217 ports have no write time-out
                self._port.write_timeout = _WRITE_TIMEOUT_S + 10 * _WRITE_BYTES / baud
            # The gateware ignores DTR and RTS. Keep them off for whatever else is wired to them.
            self._port.dtr = self._port.rts = False
            self._port.open()
        except ValueError as error:
            raise InputError(f"{name} can't be opened at {baud} baud: {error}.") from None
        except OSError as error:
            raise _open_error(name, error) from None
        _holders[self._device] = self
        with suppress(AttributeError, NotImplementedError, ValueError):
            self._port.set_low_latency_mode(True)  # cuts FTDI's 16 ms delay to 1 ms on Linux

    def write(self, data: bytes) -> None:
        for start in range(0, len(data), _WRITE_BYTES):
            try:
                self._port.write(data[start : start + _WRITE_BYTES])
                self._last_write_timed_out = False
            except OSError as error:
                # One time-out may only mean that the host was paused. The link resends lost frames.
                is_timeout = isinstance(error, serial.SerialTimeoutException)
                if self._last_write_timed_out or not is_timeout:
                    raise self._lost(error) from None
                self._last_write_timed_out = True

    def read(self, timeout_s: float) -> bytes:
        # Setting the port's own time-out for each read would configure the device again.
        deadline = self.now() + timeout_s
        if not self._port.is_open:
            raise self._lost(serial.PortNotOpenError())
        try:
            while not (data := self._port.read(max(1, self._port.in_waiting))):
                if self.now() >= deadline:
                    break
        except OSError as error:
            raise self._lost(error) from None
        return bytes(data)

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        if _holders.get(self._device) is self:
            del _holders[self._device]
        self._port.close()

    def _hand_over(self) -> None:
        """Closes the port for a new transport. Raises if another thread may be using it."""
        if self._thread != threading.get_ident():
            raise LinkError(
                f"another thread of this program holds the port {self.name}.",
                "Close that connection first.",
            )
        note(f"this program was already connected to {self.name}. That connection is now closed.")
        self._was_taken_over = True
        self.close()

    def _lost(self, error: OSError) -> LinkError:
        if self._was_taken_over:
            return LinkError(
                f"this program has since connected to {self.name} again.",
                "Use the newer connection.",
            )
        return LinkError(
            f"the link to {self.name} was lost ({error}).\n"
            "A board that still has power keeps its state."
        )


def _open_error(name: str, error: OSError) -> LinkError:
    """Explains why the port `name` could not be opened."""
    busy_on_windows = os.name == "nt" and "PermissionError" in str(error)
    if error.errno in (errno.EAGAIN, errno.EBUSY) or busy_on_windows:
        return PortInUseError(f"the port {name} is in use by another program.")
    if error.errno == errno.EACCES:
        advice = "Join the group that owns it (often dialout), and log in again."
        return LinkError(f"no permission to open {name}.", advice)
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        advice = "Is the board plugged in, or the virtual one running?"
        return LinkError(f"there is no port {name}.", advice)
    return LinkError(f"{name} can't be opened as a serial port: {error}")
