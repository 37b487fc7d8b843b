"""Reads the file that holds the instruments' addresses and commands, and makes a bench of it."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from pyvisa.constants import ControlFlow, Parity, StopBits
from pyvisa.rname import InvalidResourceName, parse_resource_name

from polarray_formats.errors import InputError, quoted
from polarray_formats.files import StrPath
from polarray_formats.settings import Settings
from polarray_formats.toml_file import settings_text

from .analyser import VisaAnalyser
from .conversation import Manners
from .instrument_keys import (
    SCHEMAS,
    SERIAL_KEYS,
    AnalyserSection,
    AxisSection,
    InstrumentSection,
    InstrumentsTopSection,
)
from .placeholders import ANGLE_PLACEHOLDER, fill_placeholders
from .visa import VisaConnection, VisaSettings

FORMAT = 1
_TERMINATIONS = {"lf": "\n", "crlf": "\r\n", "cr": "\r"}
_AXIS_FUNCTIONS = {"positioner": "move", "probe": "turn_probe", "roll": "roll"}


def open_instruments(path: StrPath, cleanup: ExitStack) -> dict[str, Any]:
    """Returns the fields of a `Bench`, by name. Closing `cleanup` closes their connections."""
    settings = Settings(str(path), settings_text(path), {"": InstrumentsTopSection, **SCHEMAS})
    top = InstrumentsTopSection.checked(settings[""])
    top.check_format(FORMAT, "file")
    functions: dict[str, Any] = {}
    for name in (name for name in SCHEMAS if settings[name].values):
        section = SCHEMAS[name].checked(settings[name])
        connection = VisaConnection(_visa_settings(name, section, top.visa_library))
        cleanup.callback(connection.close)
        if isinstance(section, AnalyserSection):
            functions |= VisaAnalyser(connection, section).functions()
        elif isinstance(section, AxisSection):
            functions[_AXIS_FUNCTIONS[name]] = _mover(connection, section)
        else:
            _add_reference_switch(functions, _reference_switch(connection, section))
    if not functions:
        raise InputError("it describes no instrument.").at(path)
    return functions


def _visa_settings(name: str, section: InstrumentSection, library: str) -> VisaSettings:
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
    is_serial = resource.upper().startswith(("ASRL", "COM"))
    if "::" in resource and not is_serial:
        section.refuse(SERIAL_KEYS, "an address that is no serial port")
    prompt = section.prompt.strip()
    reply_end = section.reply_termination if "reply_termination" in section else section.termination
    attributes: dict[str, object] = {
        "write_termination": _TERMINATIONS[section.termination],
        "read_termination": prompt[-1:] or _TERMINATIONS[reply_end],
    }
    if is_serial or any(key in section for key in SERIAL_KEYS):
        is_serial, attributes = True, attributes | _serial_attributes(section)
    is_stream = is_serial or resource.upper().endswith("SOCKET")
    manners = Manners(
        f"the {name}",
        section.timeout_s,
        section.quiet_s,
        is_stream,
        section.acknowledgement,
        prompt,
    )
    poll = (section.query("poll"), section.poll_reply.lstrip("+")) if section.poll else None
    setup, errors = section.commands("setup"), section.query("errors")
    return VisaSettings(resource, library, manners, attributes, setup, errors, poll)


def _serial_attributes(section: InstrumentSection) -> dict[str, object]:
    return {
        "baud_rate": section.baud,
        "data_bits": section.data_bits,
        "parity": Parity[section.parity],
        "stop_bits": StopBits.two if section.stop_bits == 2 else StopBits.one,
        "flow_control": ControlFlow[section.flow_control],
    }


def _mover(connection: VisaConnection, section: AxisSection) -> Callable[[float], None]:
    """Returns a function that turns the axis to an angle in degrees, and waits for it."""
    commands, position = section.commands("move", [ANGLE_PLACEHOLDER]), section.query("position")
    waits = (position, section.settle_s, section.poll, section.acknowledgement, section.prompt)
    if not (any(waits) or any("?" in command for command in commands)):
        section.fail(
            "move",
            "nothing here waits for the move to end.",
            "Add *OPC? to move, or give position, poll or settle_s.",
        )
    if not section.sense:
        section.fail("sense", "sense is 1, or -1 for a scale that runs the other way.")

    def move(angle_deg: float) -> None:
        angle_deg = section.zero_deg + section.sense * angle_deg
        filled = [fill_placeholders(x, {ANGLE_PLACEHOLDER: angle_deg}) for x in commands]
        connection.send(filled, then_poll=True)
        if position:
            connection.wait_for(position, angle_deg, section.tolerance_deg)
        time.sleep(section.settle_s)

    return move


def _reference_switch(
    connection: VisaConnection, section: InstrumentSection
) -> Callable[[bool], None]:
    """Returns a function that selects the reference antenna (True) or the array (False)."""
    commands = {True: section.commands("on"), False: section.commands("off")}
    return lambda is_in_place: connection.send(commands[is_in_place], then_poll=True)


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
    for name in filter(functions.get, ("read", "read_reflection")):
        functions[name] = with_known_position(functions[name])
