"""The forms in which an instrument or a program gives its readings, and their parsing."""

import math
import re
from dataclasses import dataclass

import numpy as np

from polarray_formats.errors import InstrumentError, format_count, quoted
from polarray_formats.numbers import plain, to_number

from ...antenna.values import Reals
from ..levels import DB, is_no_reading, to_decibels

_WITH_HERTZ = "hz,"
_POINT_FORMS = ("db", "watts", "mw", "re,im", "db,deg", "mag,deg", "db,ignored")
FORMS = (*_POINT_FORMS, *(_WITH_HERTZ + form for form in _POINT_FORMS))
"""The numbers of one point. A trace repeats them."""
_UNIT = re.compile(r"(?<=[\d.]) ?(db[a-z]{0,2}|m?w)\b")
_NOT_FINITE = {"-inf": -math.inf, "-infinity": -math.inf, "inf": math.inf, "nan": math.nan}

Value = float | complex
"""A level in dB or a complex field. NaN is no reading."""


@dataclass(frozen=True)
class Reply:
    """The points of one reply, and their frequencies if the instrument gave those."""

    values: list[Value]
    frequencies_hz: Reals | None = None


def reply_numbers(text: str, count: int | None = None) -> list[float]:
    """Returns a reply's numbers. Commas part them, unless only decimal commas give `count`."""
    line = _UNIT.sub("", re.sub(r"[\[\]()]", " ", plain(text))).strip(" ,;")
    words = re.split(r"[\s,;]+", line)
    if len(words) != count and "." not in line:
        with_decimals = re.split(r",?\s+|;\s*", line)
        if len(with_decimals) == count and None not in map(to_number, with_decimals):
            words = with_decimals
    numbers = [_NOT_FINITE.get(word, to_number(word)) for word in words]
    if None in numbers:
        raise InstrumentError(f"{quoted(text.strip())} is not one reading, nor a list of numbers.")
    return [number for number in numbers if number is not None]


def parse_reply(text: str, form: str, points: int = 1) -> Reply:
    """Returns the points of a reply in one of `FORMS`. Refuses any other count or unit."""
    names = form.split(",")
    numbers = reply_numbers(text, points * len(names))
    if len(numbers) != points * len(names):
        raise InstrumentError(
            f"{quoted(text.strip())} holds {format_count(len(numbers), 'number', 'numbers')}, "
            f"where {format_count(points, 'point', 'points')} of {form} should come.",
            "Check the number of points, and the form that `reply` states.",
        )
    columns = dict(zip(names, np.reshape(numbers, (points, -1)).T, strict=True))
    frequencies_hz = columns.pop("hz", None)
    name, first = next(iter(columns.items()))
    unit = _UNIT.search(plain(text))
    if unit and not (unit[1].startswith(name[:2]) or (unit[1], name) == ("w", "watts")):
        raise InstrumentError(f"{quoted(text.strip())} is in another unit than {form}.")
    if name == "re":  # whose parts may be a receiver's counts, far below -999
        is_missing = is_no_reading(abs(first)) | is_no_reading(abs(columns["im"]))
    else:
        is_missing = is_no_reading(first) & (first != -math.inf)
        is_missing |= is_no_reading(columns.get("deg", 0))
    first, second = (np.where(is_missing, 0, x) for x in (first, [*columns.values()][-1]))
    if name == "re":
        values = first + 1j * second
    elif "deg" in columns:
        values = (10 ** (first.clip(max=600) / 20) if name == DB else first) * np.exp(
            1j * np.radians(second)
        )
    else:
        values = to_decibels(first, name)
    return Reply(np.where(is_missing, math.nan, values).tolist(), frequencies_hz)


def parse_reading(text: str, form: str | None = None, comma_separates: bool = False) -> Value:
    """Returns the one reading in a text. With no `form`, it is a level in dB, or re and im.

    Text such as `-32,5` is then one level with a decimal comma, unless `comma_separates`.
    """
    if form is None:
        count = len(reply_numbers(text[:200], 2 if comma_separates else 1))
        count = 2 if count == 4 and len(reply_numbers(text[:200], 2)) == 2 else count
        if count > 2:
            raise InstrumentError(
                f"{quoted(text.strip())} is not one reading: a level in dB, or two numbers, re "
                "and im."
            )
        unit = _UNIT.search(plain(text))
        form = (
            "re,im" if count == 2 else {"w": "watts", "mw": "mw"}.get(unit[1], DB) if unit else DB
        )
    return parse_reply(text, form).values[0]


def form_of_unit(reply: str) -> str:
    """Returns the form of the readings of a meter that names its unit so."""
    unit = plain(reply).strip("\"'")
    if not (form := DB if unit.startswith("db") else {"w": "watts", "watt": "watts"}.get(unit)):
        raise InstrumentError(f"{quoted(reply)} is no unit of power: W, DBM or the like.")
    return form
