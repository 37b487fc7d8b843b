"""The virtual chamber's analyser and positioner, as SCPI devices."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from polarray_formats import __version__

from ...scpi import syntax
from ...scpi.device import Handler, ScpiDevice
from ...scpi.syntax import ScpiError, number_reply
from .hidden_array import HiddenArray

PATH_DB = -50.0
"""The level of S21 with an isotropic antenna in the array's place."""
HORN_DBI = 15.0


@dataclass
class Room:
    """The state of the virtual chamber, which the analyser and the positioner share."""

    hidden: HiddenArray
    diodes: Callable[[], Sequence[int]]
    """Returns the diodes that the board drives at this moment."""
    noise_db: float
    """The rms noise of a transmission reading, relative to the beam of a uniform word."""
    random: np.random.Generator
    frequency_ghz: float
    probe_deg: float = 0
    theta_deg: float = 0
    has_horn: bool = False
    """Whether the reference horn is in the array's place."""
    phi_deg: float = 0
    """The cut that the array is rolled to. The probe's angle counts from the plane of that cut."""

    def transmission(self) -> complex:
        """Returns one reading of S21, with noise, from the array or the horn to the probe."""
        if self.has_horn:
            field = complex(
                10 ** (HORN_DBI / 20) * max(math.cos(math.radians(self.theta_deg)), 0) ** 8
            )
        else:
            place = (self.theta_deg, self.probe_deg, self.frequency_ghz, self.phi_deg)
            field = self.hidden.field(self.diodes(), *place)
        noise = complex(*self.random.normal(size=2)) * 10 ** (self.noise_db / 20) / 2**0.5
        return complex((field + noise * self.hidden.uniform_beam_field) * 10 ** (PATH_DB / 20))

    def reflection(self) -> complex:
        """Returns one reading of the array's S11, with no noise."""
        return self.hidden.reflection(self.diodes(), self.frequency_ghz)


class _VirtualInstrument(ScpiDevice):
    """The base of both instruments, which gives each its `*IDN?`."""

    def __init__(self, name: str, commands: dict[str, Handler]) -> None:
        super().__init__({"*IDN?": lambda: f"polarray,virtual {name},0,{__version__}", **commands})


class Analyser(_VirtualInstrument):
    """A virtual network analyser that takes the commands of the Keysight preset.

    A data query returns the reading of its last sweep.
    """

    def __init__(self, room: Room) -> None:
        self._room, self._is_reflection = room, False
        self._data: complex | None = None
        super().__init__(
            "analyser",
            {
                "FORMat[:DATA]": lambda kind, digits="0": _require_choice(kind, "ASCii"),
                "TRIGger[:SEQuence]:SOURce": lambda source: _require_choice(source, "IMMediate"),
                "SENSe:SWEep:TYPE": lambda kind: _require_choice(kind, "CW"),
                "SENSe:SWEep:POINts": lambda points: _require_choice(points, "1"),
                "SENSe:SWEep:MODE": self._sweep,
                "SENSe:FREQuency[:CW]": self._tune,
                "SENSe:FREQuency[:CW]?": lambda: number_reply(room.frequency_ghz * 1e9),
                "CALCulate:MEASure:PARameter": self._select_parameter,
                "CALCulate:MEASure:DATA:SDATa?": lambda: self._data_reply(in_db=False),
                "CALCulate:MEASure:DATA:FDATa?": lambda: self._data_reply(in_db=True),
            },
        )

    def _tune(self, text: str) -> None:
        design_ghz = self._room.hidden.array.antenna.frequency_ghz
        if (
            not design_ghz / 4
            <= (frequency_ghz := syntax.parse_number(text, syntax.FREQUENCY_SUFFIXES) / 1e9)
            <= design_ghz * 4
        ):
            raise ScpiError(-222, f"it covers {design_ghz / 4:g} to {design_ghz * 4:g} GHz")
        self._room.frequency_ghz = frequency_ghz

    def _select_parameter(self, name: str) -> None:
        self._is_reflection = syntax.parse_choice(
            syntax.parse_string(name), {"S21": False, "S11": True}
        )

    def _sweep(self, mode: str) -> None:
        _require_choice(mode, "SINGle")
        self._data = self._room.reflection() if self._is_reflection else self._room.transmission()

    def _data_reply(self, in_db: bool) -> str:
        if self._data is None:
            return syntax.NOT_A_NUMBER
        if in_db:
            return f"{20 * math.log10(max(abs(self._data), 1e-15)):+.9E}"
        return f"{self._data.real:+.9E},{self._data.imag:+.9E}"


class Positioner(_VirtualInstrument):
    """A virtual positioner. It moves the array and the probe, and swaps in a horn."""

    def __init__(self, room: Room) -> None:
        def setter(name: str) -> Handler:
            return lambda angle: setattr(room, name, syntax.parse_angle_deg(angle))

        super().__init__(
            "positioner",
            {
                "THETa": setter("theta_deg"),
                "THETa?": lambda: number_reply(room.theta_deg),
                "PROBe": setter("probe_deg"),
                "PROBe?": lambda: number_reply(room.probe_deg),
                "PHI": setter("phi_deg"),
                "PHI?": lambda: number_reply(room.phi_deg),
                "HORN": lambda state: setattr(room, "has_horn", syntax.parse_boolean(state)),
            },
        )


def _require_choice(text: str, form: str) -> None:
    """Raises a SCPI error unless the parameter is the one choice that is supported."""
    syntax.parse_choice(text, {form: None})
