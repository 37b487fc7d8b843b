"""Finds the header and rows in delimited text, as spreadsheets and people save it."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .errors import InputError
from .numbers import plain

HEADER_WITHIN_LINES = 200

_SEPARATORS = ",;\t|"
_UNIT = re.compile(r"[(\[]? ?(°|deg|degrees?|hex|text|string|state|bin|binary|-|n/a)? ?[)\]]?")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    marked: bool
    """The line starts with a bare `#`: a comment, unless the reader knows better."""


@dataclass(frozen=True)
class Sheet:
    """`names` are the header's cells in lower case, with only their letters and digits."""

    source: str
    lines: list[str]
    header_line: int
    names: list[str]
    separator: str

    @property
    def preamble(self) -> list[str]:
        return self.lines[: self.header_line - 1]

    @property
    def titles(self) -> list[str]:
        """The header's cells as they were typed."""
        header = self.lines[self.header_line - 1]
        return _split(header.lstrip("# ") if header.startswith("#") else header, self.separator)[
            : len(self.names)
        ]

    def rows(self) -> Iterator[Row]:
        """The rows below the header that hold something, padded to the header's width."""
        for line, text in enumerate(self.lines[self.header_line :], self.header_line + 1):
            text = text.lstrip("\ufeff")
            if re.fullmatch(r"```|[\s|:-]*", text):  # a code fence or a Markdown rule
                continue
            marked = text.lstrip().startswith("#")
            try:
                cells = _split(text, self.separator)
            except csv.Error as error:
                if marked:
                    continue
                raise InputError(f"{error}.").at(self.source, line) from None
            if any(cells):
                yield Row(line, cells + [""] * (len(self.names) - len(cells)), marked)

    def is_header(self, row: Row) -> bool:
        """Whether the row repeats the header, as where two files were joined."""
        return _names(row.cells) == self.names


def find_sheet(
    source: str, lines: list[str], is_header: Callable[[list[str]], bool]
) -> Sheet | None:
    """The sheet whose header is the first line that `is_header` accepts.

    A header behind a `#`, as NumPy writes it, counts only if there is no other.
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
                    names = _names(_split(text, separator))
                except csv.Error:
                    continue
                if is_header(names):
                    return Sheet(source, lines, line, names, separator)
    return None


def column_name(title: str) -> str:
    return re.sub(r"[\W_]+", "", plain(title).replace("°", "deg"))


def is_sheet_error(cell: str) -> bool:
    """Whether it is a spreadsheet's error, such as #DIV/0!, and no comment."""
    return bool(re.fullmatch(r"#(?:N/[AD]|NV|[A-Z/0]+[!?])", cell))


def is_unit(cell: str) -> bool:
    """Whether a cell could be part of a row of units below the header."""
    return bool(_UNIT.fullmatch(plain(cell)))


def _split(text: str, separator: str) -> list[str]:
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
