"""Finds which column of a table is the swept angle, from how its values change."""

from itertools import pairwise

import numpy as np

from polarray_formats.errors import note, quoted

from ....antenna.values import Integers, Reals
from .choices import listed, named_columns
from .columns import Column, DataTable
from .titles import Role, Title

JITTER_DEG = 0.3
"""An encoder's readings of one position lie this close to each other."""
_LARGEST_DEG = 3600
_MIN_STEADINESS = 0.65
_MIN_GRID_POSITIONS = 7
"""If a second angle takes this many positions, the cuts could as well run along that one."""


def positions(values: Reals, jitter: float) -> tuple[Integers, Reals]:
    """Returns the index of each value's position, and the positions. NaN is a position too.

    Values that are only `jitter` apart are one position, unless they are the steps of a fine sweep.
    """
    distinct, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    starts = np.flatnonzero(~(np.diff(distinct, prepend=-np.inf) <= jitter))
    widths = np.maximum.reduceat(distinct, starts) - distinct[starts]
    is_full_grid = counts.min() == counts.max() > 1
    if is_full_grid or (widths > 3 * jitter).any():
        return codes, distinct
    codes = np.searchsorted(starts, codes, "right") - 1
    return codes, np.bincount(codes, values) / np.bincount(codes)


def steadiness(values: Reals) -> float:
    """Returns the share of a column's steps that are like a positioner's: even, and one way."""
    steps = np.diff(values[~np.isnan(values)])
    steps = steps[steps != 0]
    if len(steps) < 2 or np.nanmax(abs(values)) > _LARGEST_DEG:
        return 0.0
    is_onward = np.sign(steps[1:]) == np.sign(steps[:-1])
    is_even = abs(abs(steps[1:]) / np.median(abs(steps)) - 1) <= 0.5
    return max(float(np.mean(is_onward & is_even)), _MIN_STEADINESS * bool(is_onward.all()))


def swept_columns(table: DataTable, name: str | None) -> list[Column]:
    """Returns the column of the swept angle, or none. Cuts side by side may each have their own."""
    if name is not None:
        return named_columns(table, name)[:1]
    numeric = [(x, Title.of(x.title)) for x in table.columns if not x.is_text]
    titled = [x for x, title in numeric if title.role == Role.ANGLE]
    phases = [b for (_, a), (b, own) in pairwise(numeric) if a.role == Role.LEVEL and own.is_angle]
    moving = [x for x in titled if _count(x) > 2]
    steady = [x for x in moving if steadiness(x.values) >= _MIN_STEADINESS]
    if _are_side_by_side(table, steady):
        return steady
    if moving:
        likely = steady or moving
        return [_most_swept(table, [x for x in likely if x not in phases] or likely)]
    unknown = [
        x
        for x, title in numeric
        if title.role == Role.UNKNOWN or title.words == "x" * (len(numeric) == 2)
    ]
    return _by_numbers_alone(table, unknown) or sorted(titled, key=_count, reverse=True)[:1]


def swept_degrees(table: DataTable, column: Column, step_deg: float | None) -> Reals:
    """Returns the swept angle in degrees. `step_deg` is the angle of one step of a motor."""
    if step_deg is not None:
        return table.numbers(column) * step_deg
    title, values = Title.of(column.title), table.numbers(column)
    advice = "If it counts a motor's steps, give the angle of one as --step-deg."
    if title.says(r"\b(?:(?:micro)?steps?|pulses?|ticks?|counts?)\b") and not title.says("°|deg"):
        table.fail(None, f"{quoted(column.name)} is not known to be in degrees.", advice)
    is_counter = len(values) > 9 and values[0] in (0, 1) and (np.diff(values) == 1).all()
    if is_counter and title.role != Role.ANGLE and len(values) not in (91, 180, 181, 360, 361):
        note(f"{table.source}: {quoted(column.name)} is taken to be in degrees. {advice}")
    return degrees(table, column)


def degrees(table: DataTable, column: Column) -> Reals:
    """Returns a column of angles in degrees. They may be in radians, by its title or its range."""
    values, title = table.numbers(column), Title.of(f"{column.title} {column.units[-1]}")
    for row in np.flatnonzero(abs(values) > _LARGEST_DEG)[:1]:
        table.fail(row, f"{values[row]:g} under {quoted(column.name)} can't be an angle.")
    if column.is_constant or title.says("°|deg"):
        return np.degrees(values) if title.says(r"\brad|radians?$") else values
    largest, span = np.nanmax(abs(values)), np.nanmax(values) - np.nanmin(values)
    if title.says(r"\brad|radians?$"):
        if span < 8 * np.pi:
            return np.degrees(values)
        note(f"{table.source}: {quoted(column.name)} spans {span:g}, so it is taken as degrees.")
    elif largest < 2.01 * np.pi and _count(column) >= _MIN_GRID_POSITIONS:
        quarter_turns = span / (np.pi / 2)
        step = span / (_count(column) - 1) / (np.pi / 2)
        if round(quarter_turns) and any(
            abs(quarter_turns + extra - round(quarter_turns + extra)) < 0.002 for extra in (0, step)
        ):
            note(f"{table.source}: {quoted(column.name)} spans {span:.4g}, so it is in radians.")
            return np.degrees(values)
    return values


def _count(column: Column) -> int:
    known = column.values[~np.isnan(column.values)]
    jitter = JITTER_DEG if len(known) and np.ptp(known) > 7 else 0.0  # else it may be in radians
    if len(known) and np.ptp(known) <= JITTER_DEG and steadiness(known) < _MIN_STEADINESS:
        return 1
    return len(positions(known, jitter)[1]) if len(known) else 0


def _are_side_by_side(table: DataTable, columns: list[Column]) -> bool:
    """Returns whether like-named columns of angles each have columns of their own beside them."""
    names = {Title.of(x.title).words.strip("0123456789. ") for x in columns}
    numbers = [x.number for x in columns] + [table.columns[-1].number + 1]
    return len(names) == 1 < len(columns) and int(min(np.diff(numbers))) > 1


def _most_swept(table: DataTable, columns: list[Column]) -> Column:
    """Returns the angle with the most positions, or theta in a grid over theta and phi."""
    first, *others = sorted(columns, key=_count, reverse=True)
    for other in (x for x in others if _count(x) >= _MIN_GRID_POSITIONS):
        if _count(first) * _count(other) <= 4 * len(table.lines):
            if Title.of(other.title).is_theta and Title.of(first.title).is_phi:
                first, other = other, first
            note(
                f"{table.source}: the cuts run along {quoted(first.name)}. For those along "
                f"{quoted(other.name)}, give that as --angle-column."
            )
            break
        apart = (degrees(table, first) - degrees(table, other) + 180) % 360 - 180
        if np.nanmedian(abs(apart)) > 1:
            _refuse_as_ambiguous(table, [first, other])
    return first


def _by_numbers_alone(table: DataTable, columns: list[Column]) -> list[Column]:
    """Returns the column that steps most like a positioner. A row counter is the last choice."""
    scores = {x.number: steadiness(x.values) for x in columns}
    steady = [x for x in columns if scores[x.number] >= _MIN_STEADINESS]
    steady = [x for x in steady if scores[x.number] > max(scores.values()) - 0.05]
    rows = np.arange(len(table.lines))
    steady = [x for x in steady if x.values[0] not in (0, 1) or np.ptp(x.values - rows)] or steady
    if _are_side_by_side(table, steady):
        return steady
    if len(steady) > 1 and any(scores[x.number] > _MIN_STEADINESS for x in steady):
        _refuse_as_ambiguous(table, steady)
    return steady[:1]


def _refuse_as_ambiguous(table: DataTable, columns: list[Column]) -> None:
    cause = f"each of {listed([x.name for x in columns])} could be the swept angle."
    table.fail(None, cause, "Pick one with --angle-column.")
