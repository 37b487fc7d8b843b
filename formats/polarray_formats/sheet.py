"""Reads delimited text as spreadsheets and people save it: its header, rows and numbers."""

import csv
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NoReturn

from .errors import InputError, located, quoted
from .files import StrPath, read_bytes
from .numbers import plain, to_number
from .text import decode, split_lines

HEADER_WITHIN_LINES = 200

_SEPARATORS = ",;\t|"
_UNIT = re.compile(r"[(\[]? ?(°|deg|degrees?|hex|text|string|state|bin|binary|-|n/a)? ?[)\]]?")

MAX_MB = 100
MAX_ROWS = 1_000_000
FREQUENCY = "(?:f|freq|frequency)(?:in)?(?:[kmg]?hz)?"
GHZ = {"hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "ghz": 1.0, "thz": 1e3}

COMMENT_MARKS = ("#", "%", "!", "//")
MISSING = ("", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none")
_UNIT_AFTER = re.compile(r"(?<=[\d.]) ?(°|deg|db[im]?)$")


@dataclass(frozen=True)
class Row:
    """One row of cells, with its line in the file."""

    line: int
    cells: list[str]
    marked: bool
    """Whether the line starts with an unquoted `#`, which usually makes it a comment."""


@dataclass(frozen=True)
class Sheet:
    """The lines of a delimited file, with the header and the separator that were found in it.

    `names` are the header's cells as `column_name` spells them.
    """

    source: str
    lines: list[str]
    header_line: int
    names: list[str]
    separator: str

    @property
    def preamble(self) -> list[str]:
        """The lines above the header."""
        return self.lines[: self.header_line - 1]

    @property
    def titles(self) -> list[str]:
        """The header's cells as they were typed."""
        header = self.lines[self.header_line - 1]
        return split_cells(
            header.lstrip("# ") if header.startswith("#") else header, self.separator
        )[: len(self.names)]

    def rows(self) -> Iterator[Row]:
        """Yields the rows below the header that are not empty, padded to the header's width."""
        for line, text in enumerate(self.lines[self.header_line :], self.header_line + 1):
            text = text.lstrip("\ufeff")
            if re.fullmatch(r"```|[\s|:-]*", text):  # a code fence or a Markdown rule
                continue
            marked = text.lstrip().startswith("#")
            try:
                cells = split_cells(text, self.separator)
            except csv.Error as error:
                if marked:
                    continue
                raise InputError(f"{error}.").at(self.source, line) from None
            if any(cells):
                yield Row(line, cells + [""] * (len(self.names) - len(cells)), marked)

    def is_header(self, row: Row) -> bool:
        """Returns whether the row repeats the header, as it does where two files were joined."""
        return _names(row.cells) == self.names


def find_sheet(
    source: str, lines: list[str], is_header: Callable[[list[str]], bool]
) -> Sheet | None:
    """Returns the sheet whose header is the first line that `is_header` accepts, or None.

    Each usual separator is tried. A header behind a `#`, as NumPy writes it, counts only if there
    is no other.
    """
    head = list(enumerate(lines[:HEADER_WITHIN_LINES], 1))
    plain_lines = [item for item in head if not item[1].lstrip(' "').startswith("#")]
    comments = [(line, text.lstrip("# ")) for line, text in head[::-1] if text.startswith("#")]
    for candidates, separators in (
        (plain_lines, _SEPARATORS),
        (comments, _SEPARATORS),
        ([item for item in plain_lines + comments if not re.search("[,;|]", item[1])], " "),
    ):
        for line, text in candidates:
            for separator in separators:
                try:
                    names = _names(split_cells(text, separator))
                except csv.Error:
                    continue
                if is_header(names):
                    return Sheet(source, lines, line, names, separator)
    return None


def column_name(title: str) -> str:
    """Returns a column's title in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]+", "", plain(title).replace("°", "deg"))


def is_sheet_error(cell: str) -> bool:
    """Returns whether a cell is a spreadsheet's error, such as #DIV/0!, and not a comment."""
    return bool(re.fullmatch(r"#(?:N/[AD]|NV|[A-Z/0]+[!?])", cell))


def is_unit(cell: str) -> bool:
    """Returns whether a cell could belong to a row of units below the header."""
    return bool(_UNIT.fullmatch(plain(cell)))


def split_cells(text: str, separator: str) -> list[str]:
    """Returns a line's cells. Raises `csv.Error` if a quote is not closed."""
    if separator == " ":
        text = text.replace("\t", " ").strip()
    # A reader that finds a quote open at the end of the line takes the empty second line too.
    reader = csv.reader([text, ""], delimiter=separator, skipinitialspace=True)
    cells = next(reader)
    if reader.line_num > 1:
        raise csv.Error("a quote is not closed, or a cell holds a line break")
    return [cell.strip() for cell in cells]


def _names(cells: list[str]) -> list[str]:
    used = max((index for index, cell in enumerate(cells, 1) if cell), default=0)
    return [column_name(cell) for cell in cells[:used]]


class Columns:
    """A CSV file of numbers under a header, read as people save it.

    `is_header` takes a line's `column_name`s and tells whether they are the header. If no line is,
    the error says that the header needs `wanted`. `data` replaces the file's own bytes. The
    attribute `names` holds the header's names, each with any unit from a row of units added.
    """

    def __init__(
        self,
        path: StrPath,
        is_header: Callable[[list[str]], bool],
        wanted: str,
        *,
        most_rows: int = MAX_ROWS,
        encoding: str | None = None,
        data: bytes | None = None,
    ) -> None:
        self.source = str(path)
        data = read_bytes(path, MAX_MB) if data is None else data
        with located(self.source):
            content = decode(data, encoding).content
        lines = split_lines(self.source, content, 2 * most_rows + 1000)
        if not (sheet := find_sheet(self.source, lines, is_header)):
            cause = f"no line names the columns as expected. The header needs {wanted}."
            raise InputError(cause if content.strip() else "the file is empty.").at(self.source)
        self.header_line, self.preamble = sheet.header_line, sheet.preamble
        self.titles, self.names = sheet.titles, list(sheet.names)
        self.rows = self._data_rows(sheet)
        if len(self.rows) > most_rows:
            self.fail(self.rows[most_rows], f"more than {most_rows:,} rows.")

    def fail(self, row: Row | None, cause: str, advice: str | None = None) -> NoReturn:
        """Raises an InputError at a row's line, or with no row at the header's."""
        raise InputError(cause, advice).at(self.source, row.line if row else self.header_line)

    def find(self, pattern: str) -> int | None:
        """Returns the column whose name matches the regular expression, or None. Refuses two."""
        found = [index for index, name in enumerate(self.names) if re.fullmatch(pattern, name)]
        if len(found) > 1:
            first, second = (quoted(self.titles[index]) for index in found[:2])
            self.fail(None, f"the columns {first} and {second} mean the same.", "Keep one.")
        return found[0] if found else None

    def need(self, pattern: str, name: str) -> int:
        """Returns the column that `find` gives. If there is none, the error calls it `name`."""
        column = self.find(pattern)
        return self.fail(None, f"there is no column {name}.") if column is None else column

    def scale(self, column: int, units: Mapping[str, float]) -> float | None:
        """Returns the factor of the longest unit that ends the column's name, or None."""
        fitting = [unit for unit in units if self.names[column].endswith(unit)]
        return units[max(fitting, key=len)] if fitting else None

    def numbers(
        self,
        column: int,
        low: float = -1e15,
        high: float = 1e15,
        missing: Collection[str] | None = None,
    ) -> list[float]:
        """Returns a column's numbers, each of which must be from `low` to `high`.

        If `missing` is given, those texts and the usual marks for no value are read as NaN.
        """
        values, unit = [], self._last_word(column)
        for row in self.rows:
            cell = row.cells[column]
            value = to_number(cell)
            if value is None:
                text = plain(cell).removeprefix("'")
                if missing is not None and (text in MISSING or text in missing):
                    values.append(math.nan)
                    continue
                value = to_number(_UNIT_AFTER.sub("", text).removesuffix(unit))
            title = quoted(self.titles[column])
            if value is None:
                self.fail(
                    row,
                    f"{quoted(cell) if cell else 'an empty cell'} under {title} is not a number.",
                )
            if not low <= value <= high:
                self.fail(row, f"{cell} under {title} is not from {low:g} to {high:g}.")
            values.append(value)
        return values

    def whole_numbers(self, column: int, low: int, high: int) -> list[int]:
        """Returns a column's `numbers`, each of which must be whole."""
        values = self.numbers(column, low, high)
        for row, value in zip(self.rows, values, strict=True):
            if value % 1:
                self.fail(row, f"{value:g} under {quoted(self.titles[column])} is no whole number.")
        return list(map(int, values))

    def frequencies_ghz(self, column: int) -> list[float]:
        """Returns a column's frequencies in GHz. Its title must give their unit."""
        if (scale := self.scale(column, GHZ)) is None:
            self.fail(None, "the frequency needs its unit in its title, as in frequency_ghz.")
        return [round(value * scale, 9) for value in self.numbers(column, 1e-6)]

    def _last_word(self, column: int) -> str:
        """Returns the last word of a title. If it is a unit, the cells may repeat it."""
        return str(["", *re.findall(r"[^\W\d_]+", plain(self.titles[column]))][-1])

    def _data_rows(self, sheet: Sheet) -> list[Row]:
        """Leaves out comments, repeats of the header and a closing remark."""
        width = len(self.names)
        rows = [row for row in sheet.rows() if not _is_comment(row) and not sheet.is_header(row)]
        if rows and not any(re.search(r"\d", cell) for cell in rows[0].cells):
            for column, unit in enumerate(rows.pop(0).cells[:width]):
                if unit and column_name(unit) != self._last_word(column):
                    self.titles[column] += f" {unit}"
                    self.names[column] += column_name(unit)
        while rows and _is_remark(rows[-1]):
            rows.pop()
        if not rows:
            self.fail(None, "there are no rows below the header.")
        for row in rows:
            if any(row.cells[width:]):
                advice = "With decimal commas, part the cells by semicolons."
                self.fail(
                    row,
                    f"the row has more cells than the header's {width}.",
                    advice if sheet.separator == "," else None,
                )
        return rows


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return first.startswith(COMMENT_MARKS) and not is_sheet_error(first)


def _is_remark(row: Row) -> bool:
    first = next(cell for cell in row.cells if cell)
    is_footer = re.match(r"(?i)(total|sum|mean|average|max|min)", first)
    return bool(is_footer) or not any(to_number(cell) is not None for cell in row.cells[:400])
