"""Serves a virtual instrument on a pseudo-terminal, which understands only one baud rate."""

import os
import select
import termios
import threading
import tty
from contextlib import ExitStack, closing

from polarray_formats.errors import InputError

from ...scpi.device import ScpiDevice
from ...scpi.session import ScpiSession

_OUTPUT_SPEED = 5
"""Its place in the list of `termios.tcgetattr`."""


def serve_on_serial_line(device: ScpiDevice, baud: int, stack: ExitStack) -> str:
    """Serves a device until `stack` is closed, and returns its VISA address."""
    if (speed := getattr(termios, f"B{baud}", None)) is None:
        raise InputError(f"{baud} baud is no standard rate, such as 9600 or 115200.")
    master, slave = os.openpty()
    stack.callback(os.close, master)
    stack.callback(os.close, slave)
    tty.setraw(slave)
    is_over = threading.Event()

    def converse() -> None:
        unfinished = b""
        with closing(ScpiSession(device, is_over.is_set, lambda _: None)) as session:
            while not is_over.is_set():
                if select.select([master], [], [], 0.05)[0]:
                    *lines, unfinished = (unfinished + os.read(master, 4096)).split(b"\n")
                    is_understood = termios.tcgetattr(slave)[_OUTPUT_SPEED] == speed
                    for line in lines * is_understood:
                        os.write(master, device.framed(session.answer(line.decode("latin-1"))))

    (thread := threading.Thread(target=converse, daemon=True)).start()
    stack.callback(thread.join)
    stack.callback(is_over.set)
    return f"ASRL{os.ttyname(slave)}::INSTR"
