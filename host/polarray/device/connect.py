"""Finds a board's port, real or virtual, and opens a connection to it."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from polarray_formats.errors import LinkError, note
from polarray_formats.files import StrPath
from polarray_formats.wire import DEFAULT_BAUD, check_baud

from .controller import Controller
from .transport import PortInUseError, SerialTransport, Transport, device_of

if TYPE_CHECKING:
    from polarray_formats.profile import Profile


_FTDI = 0x0403
_FT2232 = 0x6010  # most boards: channel A programs, channel B is the UART
_FT231X = 0x6015  # ULX3S


def connect(
    port: StrPath | None = None, profile: Profile | StrPath | None = None, baud: int | None = None
) -> Controller:
    """Connects to a board, and returns its `Controller`. The outputs stay as they are.

    If the same thread is already connected to the port, as when a notebook's cell is run again,
    that connection is closed with a warning. If your own `polarray panel` or `polarray serve` holds
    the port, the connection runs through that program.

    Args:
        port: A serial device, a pyserial URL, or `"sim"` for the virtual board. The default is the
            environment variable POLARRAY_PORT, or else the only attached board. If no `polarray
            sim` is running, `"sim"` starts a virtual board that ends with the connection.
        profile: A `Profile` or its path. If it is given, a board that was built for another array
            is refused.
        baud: The serial rate in bits per second. The default is the profile's, or 1,000,000.

    Raises:
        LinkError: There is no board, or it does not answer.
        InputError: The profile or the baud rate is wrong.
    """
    if isinstance(profile, str | os.PathLike):
        from polarray_formats.profile import Profile

        profile = Profile.read(profile)
    if baud is None:
        baud = profile.baud if profile else DEFAULT_BAUD
    check_baud(baud)
    name = _port_name(port) or find_port()
    if sys.platform != "win32" and os.path.islink(name):
        _refuse_stale_symlink(name)
    transport = _virtual_transport(profile, baud) if name == "sim" else _open_port(name, baud)
    try:
        return Controller(transport, profile)
    except BaseException:
        transport.close()
        raise


def is_temporary(port: StrPath | None) -> bool:
    """Whether `connect` would start a virtual board that ends with the connection."""
    if _port_name(port) != "sim":
        return False
    from polarray_sim.symlink import default_symlink, has_running_board

    if has_running_board(default_symlink()):
        return False
    if server := _join_server("sim", str(default_symlink()), DEFAULT_BAUD):
        server.close()
    return server is None


def lasting_port(port: StrPath | None) -> StrPath | None:
    """Returns the port at which to connect again and again.

    For "sim" that is the path of the running virtual board, so that no new one replaces it unseen.
    """
    if _port_name(port) != "sim":
        return port
    from polarray_sim.symlink import default_symlink, has_running_board

    return default_symlink() if has_running_board(default_symlink()) else port


def _open_port(name: str, baud: int) -> Transport:
    """Opens a port, or joins the server that holds it. A URL has no lock that would tell of one."""
    if "://" in name and (server := _join_server(name, device_of(name), baud)):
        return server
    try:
        return SerialTransport(name, baud)
    except PortInUseError:
        if server := _join_server(name, device_of(name), baud):
            return server
        raise


def _join_server(name: str, device: str, baud: int) -> Transport | None:
    from .relay import RelayedLink

    return RelayedLink.join(name, device, baud)


def _port_name(port: StrPath | None) -> str:
    return os.fspath(port or os.environ.get("POLARRAY_PORT", ""))


def _refuse_stale_symlink(name: str) -> None:
    from polarray_sim.symlink import is_stale

    if is_stale(name):
        raise LinkError(f"the virtual board at {name} has stopped.", "Start `polarray sim` again.")


def _virtual_transport(profile: Profile | None, baud: int) -> Transport:
    """Opens the running `polarray sim`, or a server's temporary board, or starts such a board."""
    from polarray_sim.symlink import default_symlink, has_running_board

    if has_running_board(default_symlink()):
        return _open_port(str(default_symlink()), baud)
    if server := _join_server("sim", str(default_symlink()), baud):
        return server
    note(
        "no `polarray sim` is running, so this virtual board is new, "
        "and its state ends with this command."
    )
    return _TemporaryBoardTransport(profile, baud)


class _TemporaryBoardTransport(SerialTransport):
    """The port of a virtual board that is started for one connection, and stopped with it."""

    def __init__(self, profile: Profile | None, baud: int) -> None:
        from polarray_sim.board import VirtualBoard
        from polarray_sim.symlink import default_symlink

        self._board = VirtualBoard(profile, pins=os.devnull, edges=os.devnull)
        super().__init__(self._board.port, baud)
        self.shared_as = str(default_symlink())

    def close(self) -> None:
        super().close()
        self._board.close()


def board_ports(ports: Iterable[Any]) -> list[str]:
    """The device names of those `ports`, as pyserial lists them, that could be a board's UART."""
    bridges = [port for port in ports if port.vid == _FTDI and port.pid in (_FT2232, _FT231X)]
    return sorted(
        port.device for port in bridges if port.pid == _FT231X or _is_channel_b(port, bridges)
    )


def _is_channel_b(port: Any, bridges: list[Any]) -> bool:
    """Whether `port` is the second channel of an FT2232. Each system shows that differently."""
    if interface := re.search(r":\w+\.(\d+)$", port.location or ""):  # Linux
        return interface[1] == "1"
    if re.fullmatch(r"COM\d+", port.device):  # FTDI's Windows driver appends the channel's letter
        return not (port.serial_number or "").endswith("A")
    # macOS gives both channels one location, and names them in order.
    channels = [other.device for other in bridges if other.location == port.location]
    return bool(port.device == max(channels))


def _has_serial_number(port: Any, wanted: str | None) -> bool:
    """FTDI's Windows driver appends the channel's letter to a serial number."""
    return not wanted or port.serial_number in (wanted, f"{wanted}A", f"{wanted}B")


def find_port(usb_serial: str | None = None) -> str:
    """The port of the only attached board, or of the only one with this USB serial number.

    Boards are found by their USB ids. Nothing is sent to any device.
    """
    from serial.tools.list_ports import comports

    found = board_ports(x for x in comports() if _has_serial_number(x, usb_serial))
    if not found:
        raise LinkError(
            "no board was found.",
            "Plug one in, name its port with --port, or use the virtual board with --port sim.",
        )
    if len(found) > 1:
        raise LinkError(f"{' and '.join(found)} could each be the board.", "Choose with --port.")
    return found[0]
