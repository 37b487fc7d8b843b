"""Reads the file that holds the instruments' addresses and SCPI strings.

docs/instruments.md describes the keys.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, Literal

from polarray_formats.errors import InputError, hint, quoted
from polarray_formats.files import StrPath
from polarray_formats.settings import ONE_OR_MORE, Section, Settings, TopSection, between, matching
from polarray_formats.toml_file import settings_text

from .placeholders import (
    ANGLE_PLACEHOLDER,
    FREQUENCY_PLACEHOLDERS,
    PLACEHOLDER,
    fill_placeholders,
    frequency_placeholders,
)
from .reading import parse_reading

FORMAT = 1
_TERMINATIONS = {"lf": "\n", "crlf": "\r\n", "cr": "\r"}
_Commands = Annotated[tuple[Annotated[str, matching("[ -~]+")], ...], ONE_OR_MORE]
_Timeout = Annotated[float, between(0.001, 1e5)]


class InstrumentsTopSection(TopSection):
    """The keys above the first heading. An empty `visa_library` is PyVISA's own choice."""

    visa_library: Annotated[str, matching(".*")] = ""


class InstrumentSection(Section):
    """The keys that every instrument has."""

    resource: Annotated[str, matching("[ -~]*")] = ""
    timeout_s: _Timeout = 120.0
    termination: Literal["lf", "crlf", "cr"] = "lf"
    setup: _Commands = ()
    errors: _Commands = ()


class AnalyserSection(InstrumentSection):
    """The keys of `[analyser]`."""

    timeout_s: _Timeout = 10.0
    tune: _Commands = ()
    read: _Commands
    reflection: _Commands = ()


class AxisSection(InstrumentSection):
    """The keys of `[positioner]`, `[probe]` and `[roll]`, each of which is one axis of rotation."""

    move: _Commands
    position: _Commands = ()
    tolerance_deg: Annotated[float, between(0, 10)] = 0.1
    settle_s: Annotated[float, between(0, 3600)] = 0.0
    sense: Annotated[int, between(-1, 1)] = 1
    zero_deg: Annotated[float, between(-360, 360)] = 0.0


class ReferenceSection(InstrumentSection):
    """The keys of `[reference]`, the switch that selects the reference antenna."""

    on: _Commands
    off: _Commands


_SCHEMAS: dict[str, type[InstrumentSection]] = {
    "analyser": AnalyserSection,
    "positioner": AxisSection,
    "probe": AxisSection,
    "roll": AxisSection,
    "reference": ReferenceSection,
}
_AXIS_FUNCTIONS = {"positioner": "move", "probe": "turn_probe", "roll": "roll"}


def keysight_preset() -> str:
    """Returns the text of the commented file of instruments for a Keysight network analyser."""
    return Path(__file__).with_name("keysight_vna.toml").read_text(encoding="utf-8")


def open_instruments(path: StrPath, cleanup: ExitStack) -> dict[str, Any]:
    """Returns the functions of a `Bench`, by name. Closing `cleanup` closes their connections."""
    settings = Settings(str(path), settings_text(path), {"": InstrumentsTopSection, **_SCHEMAS})
    top = InstrumentsTopSection.checked(settings[""])
    top.check_format(FORMAT, "file")
    functions: dict[str, Any] = {}
    for name in (name for name in _SCHEMAS if settings[name].values):
        section = _SCHEMAS[name].checked(settings[name])
        instrument = _VisaInstrument(name, section, top.visa_library)
        cleanup.callback(instrument.connection.close)
        if isinstance(section, AnalyserSection):
            functions["read"] = instrument.make_reader("read")
            functions["tune"] = instrument.make_tuner() if "tune" in section else None
            if "reflection" in section:
                functions["read_reflection"] = instrument.make_reader("reflection")
        elif isinstance(section, AxisSection):
            functions[_AXIS_FUNCTIONS[name]] = instrument.make_mover(section)
        else:
            _add_reference_switch(functions, instrument.make_reference_switch())
    if not functions:
        raise InputError("it describes no instrument.").at(path)
    return functions


class _VisaInstrument:
    """One instrument of the file. It checks its section, and makes the bench's functions of it."""

    def __init__(self, name: str, section: InstrumentSection, library: str) -> None:
        from pyvisa.rname import InvalidResourceName, parse_resource_name

        from .visa import VisaConnection, VisaSettings

        self._section = section
        if not (resource := section.resource):
            section.fail("resource", f"give the {name}'s VISA address as its resource.")
        try:
            if "::" in resource or "." in resource:  # anything else may be an alias
                parse_resource_name(resource)
        except InvalidResourceName:
            section.fail(
                "resource",
                f"{quoted(resource)} is not a VISA address, such as TCPIP::HOST::5025::SOCKET.",
            )
        visa_settings = VisaSettings(
            f"the {name}",
            resource,
            library,
            section.timeout_s,
            _TERMINATIONS[section.termination],
            self._commands("setup"),
            self._query("errors") if "errors" in section else "",
        )
        self.connection = VisaConnection(visa_settings)

    def make_reader(self, key: str) -> Callable[[], float | complex]:
        """Returns a function that sends the commands under `key`, and parses the last reply."""
        commands = self._commands(key)
        if not any("?" in command for command in commands):
            self._section.fail(key, f"{key} needs a query, with a `?`, that gives the reading.")
        return lambda: parse_reading(self.connection.send(commands), comma_separates=True)

    def make_tuner(self) -> Callable[[float], None]:
        """Returns a function that sets a frequency in GHz."""
        commands = self._commands("tune", FREQUENCY_PLACEHOLDERS)
        return lambda ghz: self.connection.send_setting(
            [fill_placeholders(s, frequency_placeholders(ghz)) for s in commands]
        )

    def make_mover(self, section: AxisSection) -> Callable[[float], None]:
        """Returns a function that turns the axis to an angle in degrees, and waits for it."""
        commands = self._commands("move", [ANGLE_PLACEHOLDER])
        position = self._query("position") if "position" in section else None
        if not (position or section.settle_s or any("?" in command for command in commands)):
            section.fail(
                "move",
                "nothing here waits for the move to end.",
                "Add *OPC? to move, or give position or settle_s.",
            )

        if not section.sense:
            section.fail("sense", "sense is 1, or -1 for a scale that runs the other way.")

        def move(angle_deg: float) -> None:
            angle_deg = section.zero_deg + section.sense * angle_deg
            self.connection.send(
                [fill_placeholders(command, {ANGLE_PLACEHOLDER: angle_deg}) for command in commands]
            )
            if position:
                self.connection.wait_for(position, angle_deg, section.tolerance_deg)
            time.sleep(section.settle_s)

        return move

    def make_reference_switch(self) -> Callable[[bool], str]:
        """Returns a function that selects the reference antenna (True) or the array (False)."""
        commands = {True: self._commands("on"), False: self._commands("off")}
        return lambda is_in_place: self.connection.send(commands[is_in_place])

    def _query(self, key: str) -> str:
        commands = self._commands(key)
        if len(commands) != 1 or "?" not in commands[0]:
            self._section.fail(key, f"{key} must be one query, with a `?`.")
        return commands[0]

    def _commands(self, key: str, placeholders: Collection[str] = ()) -> Sequence[str]:
        """Returns the commands under a key, after checking their placeholders.

        They may hold only the given `placeholders`, and must hold one if any are given.
        """
        section = self._section
        commands: Sequence[str] = getattr(section, key)
        named = {name for command in commands for name in PLACEHOLDER.findall(command)}
        for name in named - set(placeholders):
            section.fail(key, f"{key} can't hold {{{name}}}.", hint(name, placeholders))
        if placeholders and not named:
            section.fail(key, f"{key} needs {{{next(iter(placeholders))}}} in it, for the value.")
        return commands


def _add_reference_switch(functions: dict[str, Any], select: Callable[[bool], object]) -> None:
    """Adds `use_reference` to a bench's functions, and has the first reading select the array.

    A job that was killed may have left the reference antenna in the array's place.
    """
    is_position_known = False

    def use_reference(is_in_place: bool) -> None:
        nonlocal is_position_known
        select(is_in_place)
        is_position_known = True

    def with_known_position(read: Callable[[], object]) -> Callable[[], object]:
        def checked_read() -> object:
            if not is_position_known:
                use_reference(False)
            return read()

        return checked_read

    functions["use_reference"] = use_reference
    for name in functions.keys() & {"read", "read_reflection"}:
        functions[name] = with_known_position(functions[name])
