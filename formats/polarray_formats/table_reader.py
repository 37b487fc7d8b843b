"""Reads a table from CSV: one `word` column, or one column per element."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .errors import InputError, PolarrayWarning, located, quoted
from .files import StrPath, read_bytes
from .numbers import parse_degrees, plain, to_number
from .sheet import Row, Sheet, find_sheet, is_unit
from .table import Entry, Table
from .text import decode, split_lines
from .word import WordFormat, parse_word

MAX_TABLE_MB = 16
MAX_ROWS = 50_000
MAX_LINES = 4 * MAX_ROWS
BUNDLED = {"paper": "paper.csv", "default": "paper.csv"}

_ANGLE = re.compile("angle(in)?(deg|degrees)?")
_ELEMENT = re.compile("e0*([0-9]{1,6})(deg|degrees)?")


@dataclass(frozen=True)
class _Columns:
    """Where each field is in a row. `elements` is used only if there is no `word`."""

    angle: int | None
    label: int | None
    word: int | None
    elements: list[int]
    in_degrees: bool

    @property
    def used(self) -> list[int]:
        return [i for i in (self.angle, self.label, self.word) if i is not None] + self.elements


class TableFile:
    """A table's file, read and checked as far as that is possible without knowing the array."""

    def __init__(self, source: StrPath, encoding: str | None = None) -> None:
        self._name = name = str(source)
        bundled = isinstance(source, str) and source in BUNDLED
        path = Path(__file__).with_name("tables") / BUNDLED[name] if bundled else source
        data = read_bytes(path, MAX_TABLE_MB)
        with located(name):
            text = decode(data, encoding)
        self._sheet = sheet = _find_table(name, split_lines(name, text.content, MAX_LINES))
        with located(name, sheet.header_line):
            self._columns = columns = _columns(sheet.names)
        self._rows = _data_rows(sheet, columns)
        self._elements, self._states = _stated(sheet, "elements"), _stated(sheet, "states")
        if not self._rows and self._elements is None:  # only an empty board's dump is meant so
            raise InputError("there are no rows below the header.").at(name, sheet.header_line)
        self._entries = self._with_words(_word_reader(sheet, columns.word, self._rows))
        labels = (entry.label for entry in self._entries if entry.label)
        if text.guessed and (foreign := next((x for x in labels if not x.isascii()), None)):
            warnings.warn(
                f"{name} is not UTF-8, and was read as {text.guessed}. "
                f"If the label {quoted(foreign)} looks wrong, name the code page with --encoding.",
                PolarrayWarning,
                stacklevel=3,
            )

    def table(self, word_format: WordFormat | None = None) -> Table:
        """The table, checked against the array if that is given."""
        table = Table(self._entries, self._elements, self._states, self._name)
        if word_format is not None:
            table.check(word_format)
        if self._columns.word is not None:
            return table
        if word_format is None:
            with located(self._name):
                elements = self._elements or len(self._columns.elements)
                word_format = WordFormat(elements, self._states or WordFormat().states)
        word_of = _element_reader(self._sheet, self._columns, self._rows, word_format)
        return Table(
            self._with_words(word_of), word_format.elements, word_format.states, self._name
        )

    def _with_words(self, word_of: Callable[[Row], int]) -> list[Entry]:
        entries = []
        for row in self._rows:
            with located(self._name, row.line):
                entries.append(_entry(row, self._columns, word_of(row)))
        return entries


def _has_word(names: list[str]) -> bool:
    return "word" in names or any(_ELEMENT.fullmatch(name) for name in names)


def _has_key(names: list[str]) -> bool:
    return "label" in names or any(_ANGLE.fullmatch(name) for name in names)


def _find_table(name: str, lines: list[str]) -> Sheet:
    if sheet := find_sheet(name, lines, lambda names: _has_word(names) and _has_key(names)):
        return sheet
    if not "".join(lines).strip():
        raise InputError("the file is empty.").at(name)
    for has, lacks in ((_has_key, "word (or e1, e2, ...)"), (_has_word, "angle_deg or label")):
        if sheet := find_sheet(name, lines, has):
            raise InputError(f"the header has no column {lacks}.").at(name, sheet.header_line)
    raise InputError("there is no header row, such as angle_deg,word,label.").at(name, 1)


def _columns(names: list[str]) -> _Columns:
    def only(title: str, pattern: re.Pattern[str]) -> int | None:
        found = [index for index, name in enumerate(names) if pattern.fullmatch(name)]
        if len(found) > 1:
            raise InputError(f"columns {found[0] + 1} and {found[1] + 1} are both {title}.")
        return found[0] if found else None

    angle = only("angle_deg", _ANGLE)
    label = only("label", re.compile("label"))
    word = only("word", re.compile("word"))
    if word is not None:
        return _Columns(angle, label, word, [], False)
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
    return _Columns(angle, label, None, [index for _, _, index in found], found[0][1])


def _stated(sheet: Sheet, key: str) -> int | None:
    pattern = re.compile(rf"(?:^\W*#|[,;] )\s*{key}\s*[:=][\s,;\"]*([0-9]{{1,6}})\b", re.I)
    comments = (line for line in sheet.preamble if line.lstrip(' ",;\t').startswith("#"))
    return next((int(match[1]) for line in comments if (match := pattern.search(line))), None)


def _data_rows(sheet: Sheet, columns: _Columns) -> list[Row]:
    rows: list[Row] = []
    for row in sheet.rows():
        if _is_comment(sheet, columns, row) or sheet.is_header(row):
            continue
        if not rows and all(is_unit(row.cells[index]) for index in columns.used):
            continue
        if any(row.cells[len(sheet.names) :]):
            raise InputError(
                f"the row has more cells than the header's {len(sheet.names)}. Put quotes round "
                f"a cell that holds {sheet.separator!r}, such as a number with a decimal comma."
            ).at(sheet.source, row.line)
        if len(rows) == MAX_ROWS:
            raise InputError(f"more than {MAX_ROWS:,} rows.").at(sheet.source, row.line)
        rows.append(row)
    return rows


def _is_comment(sheet: Sheet, columns: _Columns, row: Row) -> bool:
    if not row.cells[0].startswith("#"):
        return False
    if not any(row.cells[1:]):
        return True
    if re.match("#(N/A|[A-Z/0]+[!?])$", row.cells[0]):  # a spreadsheet's error, not a comment
        return False
    word = row.cells[columns.elements[0] if columns.word is None else columns.word]
    if row.marked and columns.label == 0 and re.fullmatch("(0x)?[-+.,0-9a-f]+", plain(word)):
        raise InputError(
            f"{quoted(row.cells[0])} could be a label, or the start of a comment. "
            "Put quotes round the label, or delete the line."
        ).at(sheet.source, row.line)
    return row.marked


def _entry(row: Row, columns: _Columns, word: int) -> Entry:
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
                f"the file ends in the short word {quoted(cell)}, as if it was cut off. "
                "If the word is whole, write its leading zeros."
            )
        return word

    return word_of


def _element_reader(
    sheet: Sheet, columns: _Columns, rows: list[Row], word_format: WordFormat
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
            try:
                states.append(state_of(row.cells[index]))
            except InputError as error:
                raise InputError(f"element {element}: {error}") from None
        return word_format.pack(states)

    return word_of


def _is_binary(sheet: Sheet, columns: _Columns, rows: list[Row], word_format: WordFormat) -> bool:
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
    if odd or too_large:
        return not odd
    for line, cell in codes:
        if int(cell) != int(cell, 2):
            raise InputError(
                f"{quoted(cell)} could be state {int(cell)}, or state {int(cell, 2)} in binary, "
                f"and no other cell settles it. Write {int(cell)} or 0b{cell}, "
                "and the other cells alike."
            ).at(sheet.source, line)
    return False
