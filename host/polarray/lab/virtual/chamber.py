"""The virtual chamber: serves its instruments on this computer, and describes them in a file."""

import re
import threading
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

import numpy as np

from polarray_formats.errors import InputError

from ...antenna.feed_errors import FeedErrors
from ...scpi.device import ScpiDevice
from ...scpi.server import DEFAULT_HOST, ScpiServer
from ..bench.presets import preset_text
from .flaws import Flaws
from .hidden_array import HiddenArray
from .instruments import Analyser, Positioner
from .room import HORN_DBI, Room

if TYPE_CHECKING:
    from polarray_sim.board import SteppedBoard, VirtualBoard

FILE_HEADER = (
    "# The instruments of polarray's virtual chamber. Each start of it writes this file anew."
)
"""The first line of the chamber's file of instruments, which marks it as safe to replace."""
DEFAULT_NOISE_DB = -60.0


class VirtualChamber:
    """A simulated chamber round a virtual board, with a SCPI network analyser and positioner.

    Each reading is the field of the diodes that the board drives at that moment, with hidden feed
    errors, faults and noise. Close the chamber afterwards, or use it in a `with` block.

    Args:
        board: A `VirtualBoard`. Its profile describes the array.
        feed_errors: The rms errors of the feeds, and the seed of those errors and of the noise. The
            default is `FeedErrors()`: 0.5 dB and 5 degrees.
        faults: Faults of the array, each one of "dead:ELEMENT", "stuck:ELEMENT:STATE",
            "mirrored:ELEMENT", "shifted:ELEMENT:DIODES", "dead-diode:ELEMENT:DIODE" and "reversed".
            Elements count from 1, and states and diodes from 0.
        noise_db: The rms noise of each transmission reading, in dB relative to the beam of a
            uniform word. It may be from -300 to 100.
        probe_deg: The probe's polarization in degrees, until it is turned.
        range_m: The distance to the probe in metres, or None for the far field.
        flaws: Flaws of the analyser, such as "lag:1", "floor:-25", "slope:0.9" or "watts".
            docs/chamber.md lists them.

    Attributes:
        analyser: The VISA address of the network analyser.
        positioner: The VISA address of the positioner. It turns and rolls the array, turns the
            probe, and swaps a reference horn for the array.
        room: The chamber's state. `room.transmission()` returns one reading with no use of
            SCPI, and `room.hidden.array` is the `AntennaArray` with the true feeds.

    Raises:
        InputError: A fault or a flaw is misspelled or does not fit the array, or `noise_db` or
            `range_m` is out of range.
    """

    def __init__(
        self,
        board: "VirtualBoard | SteppedBoard",
        feed_errors: FeedErrors | None = None,
        *,
        faults: Sequence[str] = (),
        noise_db: float = DEFAULT_NOISE_DB,
        probe_deg: float = 0,
        range_m: float | None = None,
        flaws: Sequence[str] = (),
    ) -> None:
        if not -300 <= noise_db <= 100:
            raise InputError(f"the noise must be from -300 to 100 dB, not {noise_db:g}.")
        errors = feed_errors or FeedErrors()
        hidden = HiddenArray(board.design.profile, errors, faults, range_m)
        random = np.random.default_rng([errors.seed, 1])
        frequency_ghz = hidden.array.antenna.frequency_ghz
        state = (noise_db, random, frequency_ghz, probe_deg)
        self.room = Room(hidden, lambda: board.diodes, *state, flaws=Flaws.parse(flaws))
        with ExitStack() as stack:
            if baud := int(self.room.flaws.get("baud")):
                from .serial_line import serve_on_serial_line

                self.analyser = serve_on_serial_line(Analyser(self.room), baud, stack)
            else:
                self.analyser = _start_server(Analyser(self.room), stack)
            self.positioner = _start_server(Positioner(self.room), stack)
            self._cleanup = stack.pop_all()

    def instruments_text(self) -> str:
        """Returns the text of a file of these instruments, for `--instruments` or `Bench.open`.

        The analyser's commands are those of the preset for a Keysight PNA.
        """
        text, flaws = preset_text(), self.room.flaws
        if not flaws.has_phase:
            text = text.replace("SDATA?", "FDATA?").replace('reply = "re,im"', 'reply = "db"')
        analyser = re.findall(r"(?m)^(?:\[analyser\]|\w+ = .*)", text)
        analyser += [f"baud = {flaws.get('baud'):.0f}"] * ("baud" in flaws)
        resource = f'resource = "{self.positioner}"'
        lines = [FILE_HEADER, *analyser]
        lines[lines.index('resource = ""')] = f'resource = "{self.analyser}"'
        for name, header in (("positioner", "THET"), ("probe", "PROB"), ("roll", "PHI")):
            lines += ["", f"[{name}]", resource, f'move = ["{header} {{angle_deg}};*OPC?"]']
        lines += ["", f"# A horn of {HORN_DBI:g} dBi.", "[reference]", resource]
        return "\n".join([*lines, 'on = ["HORN ON;*OPC?"]', 'off = ["HORN OFF;*OPC?"]', ""])

    def close(self) -> None:
        """Stops the instruments' servers. The board keeps running."""
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _start_server(device: ScpiDevice, stack: ExitStack) -> str:
    """Serves a device on a free port until `stack` is closed, and returns its VISA address."""
    server = stack.enter_context(ScpiServer(lambda: device, DEFAULT_HOST, 0))
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
    stack.callback(server.shutdown)
    return server.resource
