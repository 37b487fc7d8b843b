"""The `#` lines in which a table says what antenna it was made for."""

import re
from typing import Any

from .antenna_keys import ANTENNA_KEYS, LIST_KEYS, antenna_values
from .profile import Antenna
from .settings import Section
from .sheet import Sheet
from .word import WordFormat

TITLE = "# polarray table"

_LISTED_STATES = "state_angles_deg"
_NOTE = re.compile(r"#\s*(\w+)\s*[:=](.*)")
_PADDING = ' ",;|\t'
"""What a spreadsheet adds round a line that fills only its first cell."""


def antenna_notes(word_format: WordFormat, antenna: Antenna) -> dict[str, str]:
    """Beyond the counts of elements and states, which every table gives."""
    values = antenna_values(word_format, antenna)
    values[_LISTED_STATES] = word_format.listed_angles_deg
    del values["elements"], values["states"]
    return {key: _text(value, " :") for key, value in values.items() if value is not None}


def noted_antenna(sheet: Sheet, counts: dict[str, int]) -> Section:
    """Only under our own title do the other lines count: elsewhere they are anybody's remarks."""
    values: dict[str, Any] = dict(counts)
    lines: dict[str, int] = {}
    preamble = [line.strip(_PADDING).lower() for line in sheet.preamble]
    for line, text in enumerate(preamble if TITLE in preamble else [], 1):
        if not (match := _NOTE.fullmatch(text)):
            continue
        key, value = match[1], match[2].strip(_PADDING)
        if key == _LISTED_STATES:
            key, values["states"] = "states", value.split()
        elif key == "stuck":
            values[key] = [pair.split(":") for pair in value.split()]
        elif key in ANTENNA_KEYS and key not in ("elements", "states"):
            values[key] = value.split() if key in LIST_KEYS else value
        lines[key] = line
    return Section(sheet.source, values, lines)


def _text(value: Any, separators: str) -> str:
    if isinstance(value, list | tuple):
        return separators[0].join(_text(item, separators[1:]) for item in value)
    return f"{value:.12g}" if isinstance(value, float) else str(value)
