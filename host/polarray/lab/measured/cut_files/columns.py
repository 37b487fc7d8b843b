"""Reads the rows of a file's table into columns of numbers, quickly enough for a million rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import NoReturn

import numpy as np

from polarray_formats.errors import InputError, note, quoted
from polarray_formats.sheet import column_name

from ....antenna.values import Integers, Reals
from .cells import Cell, parse_cell
from .layout import Layout, has_words, starts_as_number

MAX_COLUMNS = 5000
_CHARACTERS_AT_ONCE = 2_000_000
_NUMERALS = dict.fromkeys(map(ord, "0123456789+-.,eE \n"))
_TEXT_COLUMNS = ("label", "word")
"""The columns whose cells keep their spelling, even if they look like numbers."""


@dataclass(eq=False)
class Column:
    """One column of a table. Cells other than plain numbers are kept once, in `spellings`."""

    title: str
    number: int
    """Its place in the file, counted from 1."""
    plain_values: Reals
    codes: Integers
    """Each cell's index in `spellings`, or 0 for a plain number."""
    spellings: list[str]

    @staticmethod
    def of_numbers(title: str, number: int, values: Reals) -> "Column":
        return Column(title, number, values, np.zeros(len(values), int), [""])

    @property
    def name(self) -> str:
        return " ".join(self.title.split()) or f"column {self.number}"

    @cached_property
    def _cells(self) -> list[Cell | None]:
        return list(map(parse_cell, self.spellings))

    @cached_property
    def values(self) -> Reals:
        """Each cell's number, or the first of its pair. Text and missing values are NaN."""
        known = np.array([cell.value if cell else math.nan for cell in self._cells])
        return np.where(self.codes, known[self.codes], self.plain_values)

    @cached_property
    def seconds(self) -> Reals:
        """The second number of each cell that holds a pair, and otherwise NaN."""
        return np.array([cell.second if cell else math.nan for cell in self._cells])[self.codes]

    @cached_property
    def units(self) -> list[str]:
        """The unit that follows the number in each of `spellings`."""
        return [cell.unit if cell else "" for cell in self._cells]

    @cached_property
    def text_rows(self) -> Integers:
        return np.flatnonzero(np.array([cell is None for cell in self._cells])[self.codes])

    @cached_property
    def is_text(self) -> bool:
        return len(self.text_rows) > int(np.count_nonzero(~np.isnan(self.values)))

    @cached_property
    def is_constant(self) -> bool:
        known = self.values[~np.isnan(self.values)]
        return not len(known) or known.min() == known.max()

    def text(self, row: int) -> str:
        code = self.codes[row]
        return self.spellings[code] if code else f"{self.plain_values[row]:zg}"


@dataclass
class DataTable:
    """The rows of numbers in a file or in one sheet of a workbook, and the text around them."""

    source: str
    columns: list[Column]
    lines: Integers
    """Each row's line in the file, counted from 1."""
    header_line: int | None
    preamble: list[str]
    """The lines above the header."""
    remarks: dict[int, list[tuple[int, str]]] = field(default_factory=dict)
    """The lines that are no rows, each with its number, by the index of the row below them."""
    heading: list[str] = field(default_factory=list)
    """All lines with words above the first row."""

    def fail(self, row: int | None, cause: str, advice: str | None = None) -> NoReturn:
        """Raises an InputError at a row's line, or with no row at the header's."""
        line = self.header_line if row is None else int(self.lines[row])
        raise InputError(cause, advice).at(self.source, line)

    def place(self, row: int) -> str:
        return f"{self.source}, line {self.lines[row]}"

    def numbers(self, column: Column) -> Reals:
        """Returns a column's values, and refuses any text among them."""
        for row in column.text_rows[:1]:
            cause = f"{quoted(column.text(row))} under {quoted(column.name)} is not a number."
            self.fail(row, cause, "If it stands for no reading, empty the cell.")
        return column.values


class _ColumnReader:
    """Collects one column's cells, a block of rows at a time."""

    def __init__(self, title: str, number: int, rows_before: int) -> None:
        self._title, self._number = title, number
        self._codes_by_text: dict[str, int] = {"": 1}
        self._values = [np.full(rows_before, math.nan)]
        self._codes = [np.ones(rows_before, int)]

    def add(self, cells: Sequence[str]) -> None:
        values = self._as_numbers(cells)
        if values is None:
            known = self._codes_by_text
            codes = np.array([known.setdefault(cell.strip(), len(known) + 1) for cell in cells])
            values = np.full(len(cells), math.nan)
        else:
            codes = np.zeros(len(cells), int)
        self._values.append(values)
        self._codes.append(codes)

    def column(self) -> Column:
        values, codes = np.concatenate(self._values), np.concatenate(self._codes)
        return Column(self._title, self._number, values, codes, ["", *self._codes_by_text])

    def _as_numbers(self, cells: Sequence[str]) -> Reals | None:
        text = "\n".join(cells)
        if column_name(self._title) in _TEXT_COLUMNS or text.translate(_NUMERALS):
            return None
        numerals = text.replace(",", ".").split("\n") if "," in text else cells
        try:
            return np.array([x or "nan" for x in numerals] if "" in numerals else numerals, float)
        except ValueError:
            return None


def read_table(source: str, lines: list[str], layout: Layout) -> DataTable:
    """Returns the table that `layout` describes. No line with words in it is lost."""
    readers: list[_ColumnReader] = []
    row_lines: list[int] = []
    remarks: dict[int, list[tuple[int, str]]] = {}
    step = max(_CHARACTERS_AT_ONCE // (len(lines[layout.first_row]) + 1), 1)
    for start in range(layout.first_row, len(lines), step):
        rows_before = len(row_lines)
        block = lines[start : start + step]
        if columns_cells := _plain_columns(block, layout.separator):
            row_lines += range(start + 1, start + 1 + len(block))
        else:
            rows = _rows(block, start + 1, layout, row_lines, remarks)
            columns_cells = list(zip_longest(*rows, fillvalue=""))
        if (width := max(len(readers), len(layout.titles), len(columns_cells))) > MAX_COLUMNS:
            cause = f"the table has more than {MAX_COLUMNS:,} columns."
            raise InputError(cause).at(source, start + 1)
        for n in range(len(readers), width):
            readers.append(_ColumnReader("".join(layout.titles[n : n + 1]), n + 1, rows_before))
        for reader, cells in zip_longest(readers, columns_cells) if columns_cells else ():
            reader.add(cells or [""] * (len(row_lines) - rows_before))
    columns = [reader.column() for reader in readers]
    has_header = layout.header_row is not None
    table = DataTable(
        source,
        [x for x in columns if x.title or len(x.text_rows) or not np.isnan(x.values).all()],
        np.array(row_lines),
        (layout.header_row or 0) + 1 if has_header else None,
        lines[: layout.header_row if has_header else layout.first_row],
        remarks,
        list(filter(has_words, lines[: layout.first_row])),
    )
    _refuse_split_decimals(table, layout, lines)
    above = [n for n in range(layout.first_row) if layout.is_plain_row(lines[n])]
    if len(above) > 1:  # one such line is a count of points, or a row of frequencies
        note(
            f"{source}, line {above[0] + 1}: {len(above)} lines of numbers above the table are "
            "left out."
        )
    return table


def _plain_columns(lines: list[str], separator: str) -> list[Sequence[str]]:
    """Returns the columns of lines that hold only numbers, in equal counts, or else none."""
    text, counts = "\n".join(lines), {line.count(separator) for line in lines}
    is_ragged = len(counts) > 1 or counts == {0} or separator == " " or "--" in text
    if is_ragged or f"\n{separator}" in f"\n{text}" or text.translate(_NUMERALS).strip(separator):
        return []
    cells, width = text.replace("\n", separator).split(separator), counts.pop() + 1
    return [cells[column::width] for column in range(width)]


def _rows(
    lines: list[str],
    first_line: int,
    layout: Layout,
    row_lines: list[int],
    remarks: dict[int, list[tuple[int, str]]],
) -> list[list[str]]:
    """Returns the cells of the lines that are rows. It adds to `row_lines` and `remarks`."""
    separator = None if layout.separator == " " else layout.separator
    first, last, rows = layout.numeric[0], layout.numeric[-1], []
    for number, line in enumerate(lines, first_line):
        cells = layout.cells(line) if '"' in line else line.split(separator)
        is_usual = not first and len(cells) > last and cells[last] and starts_as_number(cells[0])
        if is_usual or _is_row_with_text_first(cells, first, last) or layout.is_row(line):
            rows.append(cells)
            row_lines.append(number)
        elif has_words(line):
            remarks.setdefault(len(row_lines), []).append((number, line))
    return rows


def _is_row_with_text_first(cells: list[str], first: int, last: int) -> bool:
    return (
        len(cells) > last
        and (not cells[0] or cells[0][0].isalnum())
        and starts_as_number(cells[first])
        and starts_as_number(cells[last])
    )


def _refuse_split_decimals(table: DataTable, layout: Layout, lines: list[str]) -> None:
    """Refuses rows in which commas both mark decimals and part the cells."""
    if layout.separator != "," or layout.header_row is None:
        return
    width = len(layout.cells(lines[layout.header_row]))
    for column in (column for column in table.columns if column.number > width):
        row = int(np.argmax(~np.isnan(column.values)))
        if not column.is_text and "." not in lines[table.lines[row] - 1]:
            cause = f"the row has more cells than the header's {width}."
            table.fail(row, cause, "With decimal commas, part the cells by semicolons.")
