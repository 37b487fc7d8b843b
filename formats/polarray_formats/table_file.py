"""Reads a table's CSV file: finds its header, and takes a word from each row.

A row gives its word in one `word` column, or as one state or angle for each element.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from .entry import Entry
from .errors import InputError, about, located, note, quoted
from .files import StrPath, read_bytes
from .numbers import parse_degrees, plain, to_number
from .sheet import Row, Sheet, find_sheet, is_sheet_error, is_unit
from .table_notes import read_notes
from .text import decode, split_lines
from .word import WordFormat, parse_word

MAX_TABLE_MB = 16
MAX_ROWS = 50_000
MAX_LINES = 4 * MAX_ROWS
BUNDLED = {"paper": "paper.csv", "default": "default.csv", "ring-slot": "ring-slot.csv"}

_ANGLE = re.compile("angle(in)?(deg|degrees)?")
_LABEL = re.compile("label")
_WORD = re.compile("word(hex)?")
_ELEMENT = re.compile("e0*([0-9]{1,6})(deg|degrees)?")


class TableFile:
    """A table's file, read and checked as far as that is possible without knowing the array.

    `data` gives the bytes of a file that was uploaded, and `source` is then only its name.
    """

    def __init__(
        self, source: StrPath, encoding: str | None = None, data: bytes | None = None
    ) -> None:
        self.source = name = str(source)
        bundled = data is None and isinstance(source, str) and source in BUNDLED
        path = Path(__file__).with_name("tables") / BUNDLED[name] if bundled else source
        data = read_bytes(path, MAX_TABLE_MB) if data is None else data
        with located(name):
            text = decode(data, "utf-8" if bundled else encoding)
        self._sheet = sheet = _find_header(name, split_lines(name, text.content, MAX_LINES))
        with located(name, sheet.header_line):
            self._columns = columns = _TableColumns.of(sheet.names)
        self._rows = _data_rows(sheet, columns)
        self.elements, self.states = _stated(sheet, "elements"), _stated(sheet, "states")
        self.notes, self.note_lines = read_notes(sheet.preamble)
        if not self._rows and self.elements is None:  # only an empty board's dump is meant so
            raise InputError("there are no rows below the header.").at(name, sheet.header_line)
        self.entries = self._with_words(_word_reader(sheet, columns.word, self._rows))
        labels = (entry.label for entry in self.entries if entry.label)
        is_guess = encoding is None and not text.encoding.startswith("utf")
        if is_guess and (foreign := next((x for x in labels if not x.isascii()), None)):
            note(
                f"{name} is not UTF-8, and was read as {text.encoding}. "
                f"If the label {quoted(foreign)} looks wrong, name the code page with --encoding."
            )
        _note_missed_columns(sheet, columns)

    @property
    def has_word_column(self) -> bool:
        """Whether the file has a column `word`. If not, `entries_from_states` gives the words."""
        return self._columns.word is not None

    def assumed_word_format(self) -> WordFormat:
        """Returns the array that the file names, or else one element per column with 16 states."""
        with located(self.source):
            elements = self.elements or len(self._columns.elements)
            return WordFormat(elements, self.states or WordFormat().states)

    def entries_from_states(self, word_format: WordFormat) -> list[Entry]:
        """Returns the entries of a file that has one column per element."""
        return self._with_words(_state_reader(self._sheet, self._columns, self._rows, word_format))

    def note_short_word(self, word_format: WordFormat) -> None:
        """Warns of a word with too few digits: a dropped digit shifts the elements' states."""
        column = self._columns.word or 0
        for row, entry in zip(self._rows, self.entries, strict=True):
            digits = re.sub("^'?0x|[^0-9a-f]", "", plain(row.cells[column]))
            if len(digits) < word_format.hex_digits:
                note(
                    f"{self.source}, line {row.line}: the word has {len(digits)} of "
                    f"{word_format.hex_digits} digits, and means {word_format.hex(entry.word)}."
                )
                return

    def _with_words(self, word_of: Callable[[Row], int]) -> list[Entry]:
        entries = []
        for row in self._rows:
            with located(self.source, row.line):
                entries.append(_entry(row, self._columns, word_of(row)))
        return entries


def _stated(sheet: Sheet, key: str) -> int | None:
    pattern = re.compile(rf"(?:^\W*#|[,;] )\s*{key}\s*[:=][\s,;\"]*([0-9]{{1,6}})\b", re.I)
    comments = (line for line in sheet.preamble if line.lstrip(' ",;\t').startswith("#"))
    return next((int(match[1]) for line in comments if (match := pattern.search(line))), None)


def _data_rows(sheet: Sheet, columns: _TableColumns) -> list[Row]:
    rows: list[Row] = []
    for row in sheet.rows():
        if _is_comment(sheet, columns, row) or sheet.is_header(row):
            continue
        if not rows and all(is_unit(row.cells[index]) for index in columns.used):
            units = (plain(row.cells[index]) for index in columns.elements)
            if not columns.in_degrees and any(re.search("deg|°", unit) for unit in units):
                raise InputError(
                    "columns e1, e2, ... hold states.", "For degrees, name them e1_deg, e2_deg, ..."
                ).at(sheet.source, row.line)
            continue
        if any(row.cells[len(sheet.names) :]):
            raise InputError(
                f"the row has more cells than the header's {len(sheet.names)}.",
                f"Put quotes round a cell that holds {sheet.separator!r}, such as a number with a "
                "decimal comma.",
            ).at(sheet.source, row.line)
        if len(rows) == MAX_ROWS:
            raise InputError(f"more than {MAX_ROWS:,} rows.").at(sheet.source, row.line)
        rows.append(row)
    return rows


def _is_comment(sheet: Sheet, columns: _TableColumns, row: Row) -> bool:
    if not row.cells[0].startswith("#"):
        return False
    if not any(row.cells[1:]):
        return True
    if is_sheet_error(row.cells[0]):
        return False
    word = row.cells[columns.elements[0] if columns.word is None else columns.word]
    if row.marked and columns.label == 0 and re.fullmatch("(0x)?[-+.,0-9a-f]+", plain(word)):
        raise InputError(
            f"{quoted(row.cells[0])} could be a label, or the start of a comment.",
            "Put quotes round the label, or delete the line.",
        ).at(sheet.source, row.line)
    return row.marked


def _entry(row: Row, columns: _TableColumns, word: int) -> Entry:
    angle = "" if columns.angle is None else row.cells[columns.angle]
    label = "" if columns.label is None else row.cells[columns.label].removeprefix("'")
    return Entry(word, parse_degrees(angle, "angle_deg") if angle else None, label, row.line)


def _word_reader(sheet: Sheet, column: int | None, rows: list[Row]) -> Callable[[Row], int]:
    if column is None:  # the words must wait for the array, but the other cells need not
        return lambda row: 0
    widths = {len(row.cells[column]) for row in rows[:-1]}

    def word_of(row: Row) -> int:
        cell = row.cells[column]
        if not cell:
            raise InputError("the word is missing.")
        word = parse_word(cell)
        ends_file = row.line == len(sheet.lines) and sheet.lines[-1].endswith(cell)
        if ends_file and len(widths) == 1 and len(cell) < min(widths):
            raise InputError(
                f"the file ends in the short word {quoted(cell)}, as if it was cut off.",
                "If the word is whole, write its leading zeros.",
            )
        return word

    return word_of


@dataclass(frozen=True)
class _TableColumns:
    """The column of each field of a table. `elements` is used only if there is no `word`."""

    angle: int | None
    label: int | None
    word: int | None
    elements: list[int]
    in_degrees: bool

    @staticmethod
    def of(names: list[str]) -> _TableColumns:
        def only(title: str, pattern: re.Pattern[str]) -> int | None:
            found = [index for index, name in enumerate(names) if pattern.fullmatch(name)]
            if len(found) > 1:
                raise InputError(f"columns {found[0] + 1} and {found[1] + 1} are both {title}.")
            return found[0] if found else None

        angle, label, word = only("angle_deg", _ANGLE), only("label", _LABEL), only("word", _WORD)
        if word is not None:
            return _TableColumns(angle, label, word, [], False)
        return _TableColumns(angle, label, None, *_element_columns(names))

    @property
    def used(self) -> list[int]:
        return [i for i in (self.angle, self.label, self.word) if i is not None] + self.elements


def _find_header(source: str, lines: list[str]) -> Sheet:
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


def _note_missed_columns(sheet: Sheet, columns: _TableColumns) -> None:
    """Warns of an ignored column that may be a misnamed angle or label."""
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
    """Returns the elements' columns, element 1 first, and whether they hold degrees."""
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


def _state_reader(
    sheet: Sheet, columns: _TableColumns, rows: list[Row], word_format: WordFormat
) -> Callable[[Row], int]:
    if len(columns.elements) != word_format.elements:
        raise InputError(
            f"there are columns for {len(columns.elements)} elements, "
            f"but the array has {word_format.elements}."
        ).at(sheet.source, sheet.header_line)
    binary = not columns.in_degrees and _is_binary(sheet, columns, rows, word_format)

    def state_of(cell: str) -> int:
        if columns.in_degrees:
            return word_format.state_at(parse_degrees(cell, "the angle"))
        text = plain(cell)
        if binary or re.fullmatch("0b[01]{1,64}", text):
            number: float | None = int(text, 2)
        else:
            number = to_number(text)
        if number is None or not 0 <= number < word_format.states or number != int(number):
            raise InputError(
                f"{quoted(cell)} is not a state from 0 to {word_format.states - 1}. Cells are "
                f"binary only if every one has exactly {word_format.bits_per_element} bits."
            )
        return int(number)

    def word_of(row: Row) -> int:
        states = []
        for element, index in enumerate(columns.elements, 1):
            with about(f"element {element}"):
                states.append(state_of(row.cells[index]))
        return word_format.pack(states)

    return word_of


def _is_binary(
    sheet: Sheet, columns: _TableColumns, rows: list[Row], word_format: WordFormat
) -> bool:
    code = re.compile(f"[01]{{{word_format.bits_per_element}}}")
    cells = [(row.line, plain(row.cells[index])) for row in rows for index in columns.elements]
    odd = [(line, cell) for line, cell in cells if not code.fullmatch(cell)]
    codes = [(line, cell) for line, cell in cells if code.fullmatch(cell)]
    too_large = any(int(cell) >= word_format.states for _, cell in codes)
    if odd and too_large and len(odd) < len(codes):
        raise InputError(
            f"{quoted(odd[0][1])} is not a code of {word_format.bits_per_element} bits like the "
            "other cells. A spreadsheet drops leading zeros unless the column is text."
        ).at(sheet.source, odd[0][0])
    above_one = {cell for _, cell in cells} - {"0", "1"}
    if odd and above_one and above_one <= {"10", "11"}:
        note(
            f"{sheet.source}: the cells 10 and 11 were read as decimal states. If they are "
            "binary codes that lost their leading zeros, write them as 0b10 and 0b11."
        )
    if odd or too_large:
        return not odd
    for line, cell in codes:
        if int(cell) != int(cell, 2):
            raise InputError(
                f"{quoted(cell)} could be state {int(cell)}, or state {int(cell, 2)} in binary, "
                "and no other cell settles it.",
                f"Write {int(cell)} or 0b{cell}, and the other cells alike.",
            ).at(sheet.source, line)
    return False
