"""The virtual chamber's analyser and positioner, as SCPI devices."""

from collections.abc import Iterable

import numpy as np

from ...scpi import syntax
from ...scpi.device import Handler, ScpiDevice
from ...scpi.syntax import ScpiError, number_reply
from .room import Room, identity

_MAX_POINTS = 20_001


class _VirtualInstrument(ScpiDevice):
    """The base of both instruments, which gives each its `*IDN?` and any stray lines."""

    def __init__(self, name: str, room: Room, commands: dict[str, Handler]) -> None:
        super().__init__({"*IDN?": lambda: identity(name), **commands})
        self._room, self.acknowledges_at_once = room, "delayed-ack" not in room.flaws

    def framed(self, reply: str | None) -> bytes:
        flaws = self._room.flaws
        if reply is None:
            return b"\n" * ("acknowledge" in flaws)
        extras = b"\n" * ("blank-line" in flaws) + b"OK\n" * ("extra-line" in flaws)
        return super().framed(reply) + extras


class Analyser(_VirtualInstrument):
    """A virtual network analyser that takes the commands of the preset for a Keysight PNA.

    A data query returns the points of its last sweep.
    """

    def __init__(self, room: Room) -> None:
        self._is_reflection, self._is_linear, self._points = False, False, 1
        self._span_ghz = [room.frequency_ghz] * 2
        self._data: list[complex] = []
        super().__init__(
            "analyser",
            room,
            {
                "FORMat[:DATA]": lambda kind, digits="0": _require_choice(kind, "ASCii"),
                "TRIGger[:SEQuence]:SOURce": lambda source: _require_choice(source, "IMMediate"),
                "SENSe:AVERage[:STATe]": self._average,
                "SENSe:AVERage:CLEar": room.receiver.restart,
                "SENSe:SWEep:TYPE": self._set_type,
                "SENSe:SWEep:POINts": self._set_points,
                "SENSe:SWEep:MODE": self._sweep,
                "SENSe:FREQuency[:CW]": self._tune,
                "SENSe:FREQuency[:CW]?": lambda: number_reply(room.frequency_ghz * 1e9),
                "SENSe:FREQuency:STARt": lambda text: self._set_edge(0, text),
                "SENSe:FREQuency:STOP": lambda text: self._set_edge(1, text),
                "CALCulate:MEASure:SMOothing[:STATe]": lambda state: _require_choice(state, "OFF"),
                "CALCulate:MEASure:PARameter": self._select_parameter,
                "CALCulate:MEASure:X?": lambda: _list_reply(x * 1e9 for x in self._frequencies_ghz),
                "CALCulate:MEASure:DATA:SDATa?": lambda: self._data_reply(in_db=False),
                "CALCulate:MEASure:DATA:FDATa?": lambda: self._data_reply(in_db=True),
            },
        )

    @property
    def _frequencies_ghz(self) -> list[float]:
        if self._is_linear:
            return list(np.linspace(self._span_ghz[0], self._span_ghz[1], self._points).round(9))
        return [self._room.frequency_ghz] * max(
            self._points, 2 * ("two-points" in self._room.flaws)
        )

    def _average(self, state: str) -> None:
        self._room.receiver.is_averaging = syntax.parse_boolean(state)

    def _set_type(self, kind: str) -> None:
        self._is_linear = syntax.parse_choice(kind, {"CW": False, "LINear": True})

    def _set_points(self, text: str) -> None:
        self._points = syntax.parse_integer(text, 1, _MAX_POINTS)

    def _set_edge(self, edge: int, text: str) -> None:
        self._span_ghz[edge] = self._parse_ghz(text)

    def _tune(self, text: str) -> None:
        self._room.frequency_ghz = self._parse_ghz(text)

    def _parse_ghz(self, text: str) -> float:
        design_ghz = self._room.hidden.array.antenna.frequency_ghz
        frequency_ghz = syntax.parse_number(text, syntax.FREQUENCY_SUFFIXES) / 1e9
        if not design_ghz / 4 <= frequency_ghz <= design_ghz * 4:
            raise ScpiError(-222, f"it covers {design_ghz / 4:g} to {design_ghz * 4:g} GHz")
        return frequency_ghz

    def _select_parameter(self, name: str) -> None:
        self._is_reflection = syntax.parse_choice(
            syntax.parse_string(name), {"S21": False, "S11": True}
        )

    def _sweep(self, mode: str) -> None:
        _require_choice(mode, "SINGle")
        room, frequencies_ghz = self._room, self._frequencies_ghz
        if self._is_reflection:
            self._data = list(map(room.reflection, frequencies_ghz))
        else:
            self._data = room.swept(frequencies_ghz).tolist()

    def _data_reply(self, in_db: bool) -> str:
        numbers = (x for value in self._data for x in self._room.numbers_of(value, in_db))
        return _list_reply(numbers) or syntax.NOT_A_NUMBER


class Positioner(_VirtualInstrument):
    """A virtual positioner. It moves the array and the probe, and swaps in a horn."""

    def __init__(self, room: Room) -> None:
        def setter(name: str) -> Handler:
            return lambda angle: setattr(room, name, syntax.parse_angle_deg(angle))

        super().__init__(
            "positioner",
            room,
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


def _list_reply(numbers: Iterable[float]) -> str:
    return ",".join(f"{number:+.11E}" for number in numbers)


def _require_choice(text: str, form: str) -> None:
    """Raises a SCPI error unless the parameter is the one choice that is supported."""
    syntax.parse_choice(text, {form: None})
