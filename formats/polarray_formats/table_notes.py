"""The `#` lines in which a table says what antenna it was made for."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

from .errors import InputError
from .numbers import to_number
from .state import State
from .word import ON_STATE_DEG, WordFormat

if TYPE_CHECKING:  # `load` reads only the notes' text, and these take a while to import
    from .antenna import Antenna
    from .toml_file import RawSection

TITLE = "# polarray table"

_LISTED_ANGLES, _LISTED_STATES = "state_angles_deg", "state_list"
_SAME_STATE = 0.002
"""States whose fields differ by less than this share are the same. A board rounds its own."""
_NOTE = re.compile(r"#\s*(\w+)\s*[:=](.*)")
_PADDING = ' ",;|\t'
"""What a spreadsheet adds round a line that fills only its first cell."""
_PATH_NOTES = ("element", "ports_network", "ports_patterns")
_OF_THE_FILE = ("elements", "states", "version")


def antenna_notes(
    word_format: WordFormat, antenna: Antenna, folder: str | None = None
) -> dict[str, str]:
    """Returns the notes that describe an antenna, apart from its counts of elements and states.

    A path counts from the table's `folder`, and is escaped as in a URL to keep it in one cell.
    """
    from .antenna import antenna_values, paths_from

    values = antenna_values(word_format, antenna)
    for key, path in paths_from(folder, antenna).items():
        values[key] = quote(path, "/*:", errors="replace")
    values[_LISTED_STATES] = word_format.listed_states
    values[_LISTED_ANGLES] = None if word_format.listed_states else word_format.listed_angles_deg
    del values["elements"], values["states"]
    return {key: _text(value, " :") for key, value in values.items() if value is not None}


def board_notes(word_format: WordFormat, rows: int) -> dict[str, str]:
    """Returns the notes for what a board knows of a grid, or of states that are no plain turns."""
    notes = {"rows": str(rows)} if rows > 1 else {}
    if word_format.listed_states:
        notes[_LISTED_STATES] = _text(word_format.listed_states, " ")
    elif notes and word_format.listed_angles_deg:
        notes[_LISTED_ANGLES] = _text(word_format.listed_angles_deg, " ")
    return notes


def read_notes(preamble: Sequence[str]) -> tuple[dict[str, str], dict[str, int]]:
    """Returns each note's text and line. Lines count as notes only below our own title line."""
    texts = [line.strip(_PADDING).lower() for line in preamble]
    notes, lines = {}, {}
    for line, text in enumerate(texts if TITLE in texts else [], 1):
        if (match := _NOTE.fullmatch(text)) and match[1] not in _OF_THE_FILE:
            value = re.sub(r"(?<=\d),(?=\d)", ".", match[2].strip(_PADDING))
            if match[1] in _PATH_NOTES:  # a path keeps its letter case
                value = re.split("[:=]", preamble[line - 1], maxsplit=1)[1].strip(_PADDING)
            notes[match[1]], lines[match[1]] = value, line
    return notes, lines


def noted_antenna(
    notes: Mapping[str, str],
    elements: int | None,
    states: int | None,
    source: str | None,
    lines: Mapping[str, int],
) -> RawSection:
    """Returns the keys of `[antenna]` that a table's notes give. `lines` are the notes' lines."""
    from .antenna import ANTENNA_KEYS, LIST_KEYS
    from .diode_ports import NESTED_KEYS
    from .toml_file import RawSection

    values: dict[str, Any] = {"elements": elements, "states": states}
    for key in notes.keys() & ANTENNA_KEYS:
        values[key] = notes[key].split() if key in LIST_KEYS else notes[key]
    for key in values.keys() & _PATH_NOTES:
        values[key] = unquote(values[key])
    for key in values.keys() & {"stuck", *NESTED_KEYS}:
        values[key] = [inner.split(":") for inner in notes[key].split()]
    if ":" in notes.get("positions_mm", ""):
        values["positions_mm"] = [place.split(":") for place in values["positions_mm"]]
    places = dict(lines)
    for key in notes.keys() & {_LISTED_ANGLES, _LISTED_STATES}:
        values["states"] = notes[key].split()
        places |= {"states": lines[key]} if key in lines else {}
    return RawSection({k: v for k, v in values.items() if v is not None}, source or "", places)


def check_state_angles(notes: Mapping[str, str], word_format: WordFormat) -> None:
    """Raises InputError if a table was made for other states than the array's.

    A table that names its element and lists no angles was made for evenly spaced states.
    """
    if _LISTED_STATES in notes or word_format.listed_states:
        return _check_listed_states(notes, word_format)
    if _LISTED_ANGLES in notes:
        made_for = [to_number(text) for text in notes[_LISTED_ANGLES].split()]
    elif notes.keys() & _PATH_NOTES:
        made_for = list(WordFormat(1, word_format.states).angles_deg)
    else:
        return
    for state, (noted, real) in enumerate(zip(made_for, word_format.angles_deg, strict=False)):
        if noted is not None and abs((noted - real + 180) % 360 - 180) > ON_STATE_DEG:
            raise InputError(
                f"the table was made for a state {state} at {noted:g} degrees, "
                f"but the array's is at {real:g}."
            )


def _check_listed_states(notes: Mapping[str, str], word_format: WordFormat) -> None:
    listed = notes.get(_LISTED_STATES) or notes.get(_LISTED_ANGLES)
    even = WordFormat(1, word_format.states).all_states if notes.keys() & _PATH_NOTES else ()
    made_for = list(map(State.parse, listed.split())) if listed else even
    for number, (noted, real) in enumerate(zip(made_for, word_format.all_states, strict=False)):
        if not noted.is_like(real, _SAME_STATE):
            raise InputError(
                f"the table was made for a state {number} of {noted}, but the array's is {real}."
            )


def _text(value: Any, separators: str) -> str:
    if isinstance(value, list | tuple):
        return separators[0].join(_text(item, separators[1:]) for item in value)
    return f"{value:.12g}" if isinstance(value, float) else str(value)
