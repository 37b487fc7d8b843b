"""Sorts a table's rows into cuts, by the columns and headings that tell one cut from another."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polarray_formats.entry import clean_label
from polarray_formats.errors import format_count, located, note, quoted
from polarray_formats.numbers import plain
from polarray_formats.sheet import GHZ
from polarray_formats.word import parse_word

from ....antenna.values import Integers, Reals
from .angles import JITTER_DEG, degrees, positions
from .columns import Column, DataTable
from .layout import is_comment
from .titles import Role, Title

LOWEST_GHZ = 0.02
"""Few antenna ranges work below this frequency."""
_FREQUENCY_JITTER = 1e-5
_MIN_POINTS = 3
"""A column that would leave fewer points in each cut tells no cuts apart."""
_UNIT_RANGES = (("hz", 1e7, 1e13), ("mhz", 300, 2e5), ("ghz", 0.1, 50))
"""The values that an antenna range can mean in only one unit."""

Facts = dict[str, Any]
"""Fields of a `MeasuredCut`. `name` is a part of its name, and `component` is co or cross."""


@dataclass(frozen=True)
class RowKey:
    """One way to tell cuts apart: a code for each row, and what a row's code says of its cut."""

    codes: Integers
    facts: Callable[[int], Facts]
    column: Column | None = None


def facts_of_title(title: Title) -> Facts:
    facts = {"frequency_ghz": title.frequency_ghz, "phi_deg": title.phi_deg}
    return {name: value for name, value in facts.items() if value is not None}


def find_keys(
    table: DataTable, columns: list[Column], swept: Column, theta_deg: Reals, unit: str | None
) -> list[RowKey]:
    """Returns the keys among `columns` and the headings. `unit` is that of a frequency.

    A frequency, a polarization, a label, a word or a second angle is always one. Anything else is
    one only if the angles repeat without it.
    """
    keys, others = [], []
    places = np.unique(theta_deg.round(), return_inverse=True)[1]
    for column in columns:
        if key := _known_key(table, _filled_down(table, column), swept, unit):
            key = replace(key, column=column)
            if not _follows_sweep(key, Title.of(column.title), _count(places)):
                keys.append(key)
        elif Title.of(column.title).role != Role.OTHER or column.is_text:
            others.append(column)
    if _count(places) == _count(_joined([key.codes for key in keys], places)) == len(places):
        others = []  # no angle repeats
    headings = _heading_key(table)
    for key in filter(None, [*map(_plain_key, others), headings]):
        if _parts_repeats(key, _joined([key.codes for key in keys], np.zeros_like(places)), places):
            keys.append(key)
    _note_unused_remarks(table, has_headings=any(key is headings for key in keys))
    return keys


def group_rows(keys: list[RowKey], count: int) -> list[Integers]:
    """Returns the rows of each cut, in the file's order."""
    codes = _joined([key.codes for key in keys], np.zeros(count, int))
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return sorted(groups, key=lambda rows: rows[0])


def frequency_scale(table: DataTable, name: str, values: Reals, unit: str | None) -> float:
    """Returns the size in GHz of the unit of these frequencies. Their size may tell the unit."""
    low, high = np.nanmin(values), np.nanmax(values)
    if unit is None:
        fitting = (x for x, lowest, highest in _UNIT_RANGES if lowest <= low <= high <= highest)
        if (unit := next(fitting, None)) is None:
            cause = f"the frequencies under {quoted(name)}, such as {high:g}, have no unit."
            table.fail(None, cause, "Give --frequency-unit with one of hz, khz, mhz, ghz.")
        if unit != "hz":
            note(
                f"{table.source}: the frequency {high:g} is taken to be in {unit[0].upper()}Hz. "
                "If it is not, give --frequency-unit."
            )
    if high * GHZ[unit] < LOWEST_GHZ:
        note(
            f"{table.source}: the frequencies under {quoted(name)} are below 20 MHz. If a point "
            "or a comma marks their thousands, give the next larger --frequency-unit."
        )
    return GHZ[unit]


def _filled_down(table: DataTable, column: Column) -> Column:
    """Repeats a setting that a spreadsheet gives only in the first row of each block."""
    is_given = ~np.isnan(column.values)
    is_setting = Title.of(column.title).role in (Role.FREQUENCY, Role.ANGLE, Role.POLARIZATION)
    if not is_setting or not is_given[0] or is_given.mean() > 1 / _MIN_POINTS or column.is_text:
        return column
    note(f"{table.source}: each empty cell under {quoted(column.name)} is taken as the one above.")
    above = np.flatnonzero(is_given)[np.cumsum(is_given) - 1]
    return replace(column, plain_values=column.plain_values[above], codes=column.codes[above])


def _known_key(table: DataTable, column: Column, swept: Column, unit: str | None) -> RowKey | None:
    title, along = Title.of(column.title), Title.of(swept.title)
    role = title.role
    if role in (Role.LABEL, Role.WORD):
        return _entry_key(table, column, role)
    if column.is_text or np.isnan(column.values).all():
        return None
    if role == Role.FREQUENCY or (role == Role.UNKNOWN and np.nanmin(column.values) >= 1e7):
        return _frequency_key(table, column, unit or title.frequency_unit)
    if role not in (Role.ANGLE, Role.POLARIZATION):
        return None
    angles_deg = degrees(table, column)
    codes, angles_deg = positions(angles_deg, JITTER_DEG)
    is_entry = role == Role.POLARIZATION or (title.is_angle and along.says("theta|θ|ϑ|az|pos|scan"))

    def facts(row: int) -> Facts:
        angle_deg = float(angles_deg[codes[row]])
        if math.isnan(angle_deg):
            return {}
        if is_entry:
            return {"angle_deg": round(angle_deg % 180, 2)}
        is_jittered = abs(angle_deg - column.values[row]) % 1 > 1e-9
        angle_deg = round(angle_deg, 1 if is_jittered else 2) + 0.0
        name = {"name": f"{column.name} {angle_deg:g}"} if len(angles_deg) > 1 else {}
        if title.is_phi and along.is_theta:
            return name | {"phi_deg": angle_deg}
        return name | {"is_plane_unknown": True} if name else {}

    return RowKey(codes, facts, column)


def _follows_sweep(key: RowKey, title: Title, swept_count: int) -> bool:
    """Returns whether an angle changes along a cut, as an encoder's reading or a phase does."""
    rows, changes = len(key.codes), int(np.count_nonzero(np.diff(key.codes)))
    is_grid = _count(key.codes) * swept_count <= 4 * rows and _count(key.codes) < rows
    return title.role == Role.ANGLE and changes > rows / _MIN_POINTS and not is_grid


def _frequency_key(table: DataTable, column: Column, unit: str | None) -> RowKey:
    values = table.numbers(column)
    if any(column.units):
        scales = np.array([GHZ.get(own, math.nan) for own in column.units])[column.codes]
    else:
        scales = np.full(len(values), frequency_scale(table, column.name, values, unit))
    values_ghz = values * scales
    for row in np.flatnonzero(~(values_ghz > 0))[:1]:
        table.fail(row, f"{quoted(column.text(row))} under {quoted(column.name)} is no frequency.")
    codes, values_ghz = positions(values_ghz, _FREQUENCY_JITTER * values_ghz.max())
    return RowKey(
        codes, lambda row: {"frequency_ghz": round(float(values_ghz[codes[row]]), 9)}, column
    )


def _entry_key(table: DataTable, column: Column, role: Role) -> RowKey:
    def facts(row: int) -> Facts:
        text = column.text(row).removeprefix("'")
        with located(table.source, int(table.lines[row])):
            if role == Role.WORD:
                return {"word": parse_word(text) if text else None}
            return {"label": clean_label(text) if text else None}

    return RowKey(column.codes, facts, column)


def _plain_key(column: Column) -> RowKey:
    """Returns the key of a column whose meaning is not known. Its text may name a component."""
    if not column.is_text:
        codes = np.unique(column.values, return_inverse=True)[1]
        return RowKey(codes, lambda row: {"name": f"{column.name} {column.text(row)}"}, column)
    codes = np.unique([plain(text) for text in column.spellings], return_inverse=True)[1]
    return RowKey(codes[column.codes], lambda row: _facts_of_text(column.text(row)), column)


def _facts_of_text(text: str) -> Facts:
    title = Title.of(text)
    facts = facts_of_title(title) | ({"component": title.component} if title.component else {})
    is_used_up = len(title.words.split()) <= 2 * bool(title.component) and title.phi_deg is None
    return facts if facts and is_used_up else facts | {"name": text}


def _heading_key(table: DataTable) -> RowKey | None:
    """Returns the key of the blocks of rows, each named by what its heading has of its own."""
    starts = [row for row in table.remarks if row < len(table.lines)]
    if not starts:
        return None
    headings = [[line for _, line in table.remarks[row]] for row in starts]
    headings.insert(0, table.heading[-len(headings[0]) :])
    shared = set(headings[0]).intersection(*headings)
    texts = [
        " ".join(" ".join(x.strip('#%!;,\t" ') for x in own if x not in shared).split())[:200]
        for own in headings
    ]
    if not any(texts):
        return None
    blocks = np.searchsorted(starts, np.arange(len(table.lines)), "right")
    codes = np.unique(texts, return_inverse=True)[1][blocks]
    return RowKey(codes, lambda row: _facts_of_text(texts[blocks[row]]))


def _parts_repeats(key: RowKey, groups: Integers, places: Integers) -> bool:
    """Returns whether a key splits the groups into like parts that cover the same angles."""
    sizes = np.bincount(_joined([key.codes], groups))
    if len(sizes) == _count(groups) or np.median(sizes) < _MIN_POINTS:
        return False
    is_numeric = key.column is not None and not key.column.is_text
    if is_numeric and sizes.min() < 0.8 * sizes.max():
        return False
    before = _joined([groups], places)
    return _count(_joined([key.codes], before)) >= 1.3 * _count(before)


def _joined(parts: list[Integers], codes: Integers) -> Integers:
    """Returns a code from 0 for each combination of `codes` and `parts` that occurs."""
    for part in parts:
        codes = np.unique(codes * (part.max() + 1) + part, return_inverse=True)[1]
    return codes


def _count(codes: Integers) -> int:
    return int(codes.max()) + 1


def _note_unused_remarks(table: DataTable, has_headings: bool) -> None:
    """Names the lines among the rows that hold a number, and that nothing has used."""
    unused = [
        (number, line)
        for row, remarks in table.remarks.items()
        for number, line in remarks
        if not (has_headings and row < len(table.lines))
        and any(map(str.isdigit, line))
        and not is_comment(line)
        and line not in table.heading
    ]
    if unused:
        number, line = unused[0]
        others = f", as are {format_count(len(unused) - 1, 'more line', 'more lines')}"
        note(
            f"{table.source}, line {number}: {quoted(line.strip())} is no row of readings, and is "
            f"left out{others * (len(unused) > 1)}."
        )
