"""Finds the table in a file from its numbers: the separator, the first row, and the titles."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate, takewhile, zip_longest

from polarray_formats.numbers import plain
from polarray_formats.sheet import COMMENT_MARKS, is_sheet_error, split_cells

from .cells import is_number, parse_cell
from .titles import Role, Title

_SEPARATORS = ";\t|, "
"""Of two that fit equally well, the earlier is taken: a comma may mark decimals."""
_SAMPLE_LINES, _SAMPLE_CHARACTERS, _SAMPLE_CELLS = 3000, 200_000, 100
_HEADER_WITHIN_LINES = 3
"""The header is one of this many lines with words just above the first row."""
_NEAR = 25
"""Neighbouring rows differ by less than this, in degrees or in dB."""
_STARTS_AS_NUMBER = re.compile(r"""[\s'"(]*[-+−–]?[.,]?\d""")
_SPACED_TITLE = re.compile(r"(?:\([^)]*\)|\[[^\]]*\]|[^\s(\[]|\s+(?=[(\[]))+")
_UNIT = re.compile(r"[(\[]? ?(°|deg\w*\.?|rad\w*|db\w*|[kmg]?hz|[mun]?[wv]|[mc]?m|s|-|) ?[)\]]?")


@dataclass(frozen=True)
class Layout:
    """Where a file's table is, and how its rows are split."""

    separator: str
    first_row: int
    """The index of the line that holds the first row of numbers."""
    header_row: int | None
    titles: list[str]
    """A title for each column, which is empty if it has none."""
    numeric: list[int]
    """The columns that hold a number in a typical row."""

    def cells(self, line: str) -> list[str]:
        return _cells(line, self.separator)

    def is_row(self, line: str) -> bool:
        """Returns whether a line below the header is meant as a row, even if it has a mistake."""
        cells = self.cells(line)
        if is_comment(line) or len(cells) <= self.numeric[0]:
            return False
        first, *others = (cells[n] for n in self.numeric if n < len(cells))
        if not any(others):
            return (cell := parse_cell(first)) is not None and is_number(first) and not cell.unit
        if parse_cell(first) is not None:
            return any(map(is_number, (first, *others)))
        return starts_as_number(first) or is_sheet_error(first)

    def is_plain_row(self, line: str) -> bool:
        """Returns whether a line holds as many numbers as a typical row, in the same places."""
        cells = self.cells(line)
        return [
            n for n, cell in enumerate(cells[:_SAMPLE_CELLS]) if is_number(cell)
        ] == self.numeric


def starts_as_number(cell: str) -> bool:
    return bool(_STARTS_AS_NUMBER.match(cell))


def is_comment(line: str) -> bool:
    text = line.lstrip(' \t"\ufeff')
    return text.startswith(COMMENT_MARKS) and not is_sheet_error(re.split("[,;\t| ]", text)[0])


def has_words(line: str) -> bool:
    """Returns whether a line holds more than separators and rules."""
    return bool(re.search(r"[^\W_]", line))


def find_layout(lines: list[str]) -> Layout | None:
    """Returns the layout of the first table, or None if no line holds two numbers."""
    sizes = accumulate(map(len, lines[:_SAMPLE_LINES]))
    count = max(sum(1 for _ in takewhile(lambda size: size < _SAMPLE_CHARACTERS, sizes)), 10)
    sample = {n: line for n, line in enumerate(lines[:count]) if has_words(line)}
    plain_lines = {n: line for n, line in sample.items() if not is_comment(line)}
    tries = [(s, _numeric_columns(plain_lines, s)) for s in _SEPARATORS if _uses(plain_lines, s)]
    separator, (score, numeric) = max(tries, key=lambda x: x[1][0], default=("", (0, [])))
    if not score:
        return None
    rows = {n: _cells(line, separator) for n, line in plain_lines.items()}
    first_row = _first_row(rows, numeric)
    body = [cells for n, cells in rows.items() if n >= first_row and _fits(cells, numeric)]
    filled = sorted({n for cells in body for n, cell in enumerate(cells) if cell})
    above = [(n, line) for n, line in sample.items() if n < first_row]
    header_row, titles = _find_titles(above, separator, filled)
    return Layout(separator, first_row, header_row, titles, numeric)


def _cells(line: str, separator: str) -> list[str]:
    try:
        return split_cells(line.lstrip("\ufeff"), separator)
    except csv.Error:
        return [cell.strip() for cell in line.split(None if separator == " " else separator)]


def _uses(lines: dict[int, str], separator: str) -> bool:
    return any(separator in line for line in lines.values())


def _numeric_columns(lines: dict[int, str], separator: str) -> tuple[float, list[int]]:
    """Returns how well a separator turns the lines into numbers, and the usual columns of those."""
    score, patterns = 0.0, Counter[tuple[int, ...]]()
    for line in lines.values():
        cells = _cells(line, separator)[:_SAMPLE_CELLS]
        numeric = tuple(n for n, cell in enumerate(cells) if is_number(cell))
        if len(numeric) > 1:
            score += len(numeric) / sum(map(bool, cells))
            patterns[numeric] += 1
    usual = max(patterns, key=lambda pattern: patterns[pattern], default=())
    return round(score, 6), list(usual)


def _fits(cells: list[str], numeric: list[int]) -> bool:
    """Returns whether a line is like a typical row. A first row with a mistake is not."""
    if len(cells) <= numeric[1] or not is_number(cells[numeric[0]]):
        return False
    return all(parse_cell(cells[n]) is not None for n in numeric if n < len(cells))


def _first_row(rows: dict[int, list[str]], numeric: list[int]) -> int:
    """Returns the line at which the rows begin.

    A few lines of numbers that a header follows, such as the counts of a scan, are no rows.
    """
    places, cells = list(rows), list(rows.values())
    fits = [_fits(row, numeric) for row in cells]

    def is_like_row(index: int) -> bool:
        return fits[index] or _is_damaged_row(cells[index], cells[min(index + 1, len(cells) - 1)])

    starts = [n for n, does_fit in enumerate(fits) if does_fit]
    first = next(
        (n for n in starts if all(map(is_like_row, range(n, min(n + 3, len(fits)))))), starts[0]
    )
    while first and is_like_row(first - 1):
        first -= 1
    return places[first]


def _is_damaged_row(cells: list[str], below: list[str]) -> bool:
    """Returns whether a line with a word in it holds numbers like those below it, and no titles."""
    if len(cells) != len(below):
        return False
    near, far = 0, 0
    for own, other in zip(cells, below, strict=True):
        if (a := parse_cell(own)) and (b := parse_cell(other)) and is_number(own):
            is_near = abs(a.value - b.value) <= max(_NEAR, 0.2 * abs(b.value))
            near, far = near + is_near, far + (not is_near)
        elif is_number(other) and Title.of(own).role in (Role.ANGLE, Role.FREQUENCY):
            return False
    return near > far


def _find_titles(
    above: list[tuple[int, str]], separator: str, filled: list[int]
) -> tuple[int | None, list[str]]:
    """Returns the header's line and its titles, with any row of units or of groups joined in."""
    headers = [(n, _titles(line, separator, filled)) for n, line in reversed(above)]
    comments = {n for n, line in above if is_comment(line)}
    headers.sort(key=lambda header: header[1] is not None and header[0] in comments)
    near = {n for n, _ in above[-_HEADER_WITHIN_LINES:]}
    found = [(n, titles) for n, titles in headers if titles and n in near]
    if not found:
        return None, [""] * (filled[-1] + 1)
    (row, titles), *higher = found
    if higher and all(_UNIT.fullmatch(plain(title)) for title in titles):
        (row, names), *higher = higher
        titles = [" ".join(pair).strip() for pair in zip_longest(names, titles, fillvalue="")]
    named = [title for title in titles if title and not is_number(title)]
    if len(set(named)) < len(named) and (earlier := [x for n, x in above if n < row]):
        groups = _cells(earlier[-1], separator)
        if sum(map(bool, groups)) > 1:  # cells that a spreadsheet merged over several columns
            groups = [*groups, *[""] * len(titles)]
            for n in range(1, len(groups)):
                groups[n] = groups[n] or groups[n - 1]
            titles = [f"{a} {b}".strip() for a, b in zip(groups, titles, strict=False)]
    return row, titles + [""] * (filled[-1] + 1 - len(titles))


def _titles(line: str, separator: str, filled: list[int]) -> list[str] | None:
    """Returns a title for each column, or None if the line can't be the header of these."""
    text = line.lstrip("\ufeff " + "".join(COMMENT_MARKS)) if is_comment(line) else line
    own = _cells(text, separator)
    spaced = [_SPACED_TITLE.findall(text), re.split(r"\s{2,}|\t", text.strip())] * (
        separator in " \t" and "\t" not in text.strip() * (separator == "\t")
    )
    others = [_cells(text, other) for other in ",;\t"] * (separator == " ")
    for cells in (own, *spaced, *others):
        if len(names := [cell for cell in cells if cell]) == len(filled):
            placed = dict(zip(filled, names, strict=True))
            return [placed.get(n, "") for n in range(filled[-1] + 1)]
    names = [cell for cell in own if cell]
    is_header = 2 * len(names) >= len(filled) and (len(names) > 1 or not own[0])
    return own if is_header and names and separator != " " else None
