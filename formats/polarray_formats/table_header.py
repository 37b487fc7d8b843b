"""Finds a table's header, and what each of its columns holds."""

import re
from dataclasses import dataclass
from difflib import get_close_matches

from .errors import InputError, note, quoted
from .sheet import Sheet, find_sheet

_ANGLE = re.compile("angle(in)?(deg|degrees)?")
_LABEL = re.compile("label")
_WORD = re.compile("word(hex)?")
_ELEMENT = re.compile("e0*([0-9]{1,6})(deg|degrees)?")


@dataclass(frozen=True)
class Columns:
    """Where each field is in a row. `elements` is used only if there is no `word`."""

    angle: int | None
    label: int | None
    word: int | None
    elements: list[int]
    in_degrees: bool

    @staticmethod
    def of(names: list[str]) -> "Columns":
        def only(title: str, pattern: re.Pattern[str]) -> int | None:
            found = [index for index, name in enumerate(names) if pattern.fullmatch(name)]
            if len(found) > 1:
                raise InputError(f"columns {found[0] + 1} and {found[1] + 1} are both {title}.")
            return found[0] if found else None

        angle, label, word = only("angle_deg", _ANGLE), only("label", _LABEL), only("word", _WORD)
        if word is not None:
            return Columns(angle, label, word, [], False)
        return Columns(angle, label, None, *_element_columns(names))

    @property
    def used(self) -> list[int]:
        return [i for i in (self.angle, self.label, self.word) if i is not None] + self.elements


def find_header(source: str, lines: list[str]) -> Sheet:
    if sheet := find_sheet(source, lines, lambda names: _has_word(names) and _has_key(names)):
        return sheet
    first = next((line.strip() for line in lines if line.strip()), None)
    if first is None:
        raise InputError("the file is empty.").at(source)
    for has, lacks in ((_has_key, "word (or e1, e2, ...)"), (_has_word, "angle_deg or label")):
        if sheet := find_sheet(source, lines, has):
            header = quoted(lines[sheet.header_line - 1])
            raise InputError(f"the header {header} has no column {lacks}.").at(
                source, sheet.header_line
            )
    raise InputError(
        f"there is no header row with the names angle_deg,word,label. The file starts "
        f"{quoted(first)}."
    ).at(source, 1)


def note_missed_columns(sheet: Sheet, columns: Columns) -> None:
    """Other columns are ignored in silence, unless one may be a misnamed angle or label."""
    used = set(columns.used)
    ignored = [name for index, name in enumerate(sheet.names) if name and index not in used]
    for title, column, suspects in (
        ("angle_deg", columns.angle, [name for name in ignored if not name.endswith("db")]),
        ("label", columns.label, get_close_matches("label", ignored, 1)),
    ):
        if column is None and suspects:
            note(
                f"{sheet.source} has no column {title}, and the column {quoted(suspects[0])} "
                "was ignored."
            )


def _has_word(names: list[str]) -> bool:
    return any(_WORD.fullmatch(name) or _ELEMENT.fullmatch(name) for name in names)


def _has_key(names: list[str]) -> bool:
    return any(_ANGLE.fullmatch(name) or _LABEL.fullmatch(name) for name in names)


def _element_columns(names: list[str]) -> tuple[list[int], bool]:
    """Element 1's first, and whether they hold degrees."""
    found = sorted(
        (int(match[1]), bool(match[2]), index)
        for index, name in enumerate(names)
        if (match := _ELEMENT.fullmatch(name))
    )
    if len({in_degrees for _, in_degrees, _ in found}) > 1:
        raise InputError("element columns must all be e1_deg, e2_deg, ... or all e1, e2, ...")
    for expected, (number, _, _) in enumerate(found, 1):
        if number != expected:
            raise InputError(
                f"element columns must count up from e1, once each; e{number} stands "
                f"where e{expected} should."
            )
    return [index for _, _, index in found], found[0][1]
