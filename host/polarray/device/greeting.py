"""Asks a board that has just been flashed for its hello, and checks that it runs the new design."""

import os
import time

from polarray_formats.errors import LinkError
from polarray_formats.profile import Profile

from .connect import connect, find_port

START_S = 8
"""How long a board may take to load its flash, and the system to bring its port back."""
_RETRY_S = 0.5


def greet(
    port: str | None, usb_serial: str | None, profile: Profile, baud: int, clock_hz: int
) -> str:
    """Returns the port on which the board answered as the design should. Raises LinkError if not.

    With no `port`, it is POLARRAY_PORT unless that is the virtual board, or else the attached board
    with the serial number `usb_serial`.
    """
    usual = os.environ.get("POLARRAY_PORT")
    port = port or (usual if usual != "sim" and not usb_serial else None)
    deadline = time.monotonic() + START_S
    while True:
        try:
            with connect(name := port or find_port(usb_serial), baud=baud) as board:
                info = board.info
            break
        except LinkError:
            if time.monotonic() > deadline:
                raise
            time.sleep(_RETRY_S)
    wiring = profile.wiring
    for what, found, wanted in (
        ("array", info.fingerprint, profile.fingerprint),
        ("clock", info.clock_hz, clock_hz),
        ("capacity", info.capacity, profile.capacity),
        ("wiring", (info.lane_chips, info.has_readback), (wiring.lane_chips, wiring.readback)),
    ):
        if found != wanted:
            raise LinkError(f"the board at {name} runs another design: its {what} differs.")
    return name
