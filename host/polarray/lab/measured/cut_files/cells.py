"""What one cell of a measured file holds: a number, a number with a unit, a pair, or text."""

import math
import re
from typing import NamedTuple

from polarray_formats.numbers import plain, to_number
from polarray_formats.sheet import MISSING

_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_WITH_POINT, _WITH_COMMA = rf"[+-]?{_UNSIGNED}", r"[+-]?\d+,\d+(?:e[+-]?\d+)?"
_PAIRS = [
    re.compile(rf"[(\[]?({number}) ?[,;/] ?({number})[)\]]?")
    for number in (_WITH_POINT, _WITH_COMMA)
]
_COMPLEX = re.compile(rf"\(?({_WITH_POINT}) ?([+-]) ?({_UNSIGNED})[ij]\)?")
_UNIT_AFTER = re.compile(
    r"(?<=[\d.]) ?(°|deg|degrees?|rad|db[a-zμ]{0,2}|[kmg]?hz|[munμ]?[wv]|[mc]?m|m?s)$"
)
_SPACED_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?")
_INFINITE = ("inf", "+inf", "-inf", "infinity", "-infinity", "-nan")
COMPLEX = "complex"


class Cell(NamedTuple):
    """A cell that is no text. A missing value is NaN."""

    value: float
    second: float = math.nan
    """The second number of a pair."""
    unit: str = ""
    """The unit that follows the number, or `COMPLEX` for a number such as 1+2j."""


def parse_cell(typed: str) -> Cell | None:
    """Returns a cell's numbers, or None if it is text."""
    text = plain(typed[:100]).removeprefix("'")
    if (value := to_number(text)) is not None:
        return Cell(value)
    if _SPACED_THOUSANDS.fullmatch(text):
        return Cell(float(text.replace(" ", "").replace(",", ".")))
    if text in MISSING or text in _INFINITE:
        return Cell(math.nan)
    for pattern in _PAIRS:
        if pair := pattern.fullmatch(text):
            return Cell(float(pair[1].replace(",", ".")), float(pair[2].replace(",", ".")))
    if (unit := _UNIT_AFTER.search(text)) and (
        value := to_number(text[: unit.start()])
    ) is not None:
        return Cell(value, unit=unit[1])
    if parts := _COMPLEX.fullmatch(text.replace(",", ".")):
        return Cell(float(parts[1]), float(parts[2] + parts[3]), COMPLEX)
    return None


def is_number(typed: str) -> bool:
    """Returns whether a cell holds a number, in any of the forms of `parse_cell`."""
    cell = parse_cell(typed)
    return cell is not None and not math.isnan(cell.value)
