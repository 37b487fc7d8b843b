"""Reads a matrix, whose titles are numbers: frequencies, or the angles of a cut along each row."""

import re
from dataclasses import replace

import numpy as np

from polarray_formats.sheet import column_name

from ....antenna.values import Reals
from .angles import steadiness
from .cells import parse_cell
from .choices import CutChoices
from .columns import Column, DataTable
from .row_keys import frequency_scale
from .titles import Role, Title

_MIN_ANGLES, _MIN_SPAN_DEG = 7, 30


def with_plain_titles(table: DataTable, choices: CutChoices) -> DataTable:
    """Returns a matrix as a table whose titles say what they mean, and any other table as it is."""
    cells = [parse_cell(x.title) if x.title else None for x in table.columns]
    titled = {x.number: cell for x, cell in zip(table.columns, cells, strict=True) if cell}
    corner = max((x.number for x in table.columns[:3] if x.number not in titled), default=0)
    titled = {number: cell for number, cell in titled.items() if number > corner}
    body = [x for x in table.columns if x.number in titled]
    sides = [x for x in table.columns if x.number <= corner]
    others = [x for x in table.columns if x.number > corner and x.number not in titled]
    if not (body and sides) or any(cell.unit.endswith("hz") for cell in titled.values()):
        return table
    numbers = np.array([cell.value for cell in titled.values()])
    # The corner may name both sides, as in "Angle (deg) / Frequency (MHz)".
    down, _, across = re.sub(r" ?[/\\] ?| vs\.? ", "/", sides[-1].title).partition("/")
    if Title.of(across).role not in (Role.ANGLE, Role.FREQUENCY, Role.POLARIZATION):
        down, across = sides[-1].title, ""
    sides = [replace(x, title="") if parse_cell(x.title) else x for x in sides[:-1]] + [
        replace(sides[-1], title=down)
    ]
    is_across = (
        column_name(choices.angle_column) == column_name(across or "angle")
        if choices.angle_column
        else Title.of(across).is_theta or not any(map(_is_angle_column, sides))
    )
    if is_across and _are_angles(numbers):
        return _as_rows(table, sides, body, numbers, across or "angle")
    above = Title.of(across or " ".join(table.preamble)[-500:])
    is_frequency = above.says("freq|hz") or (not across and numbers.min() > 360)
    if is_frequency and numbers.min() > 0:
        unit = choices.frequency_unit or above.frequency_unit
        scale = frequency_scale(table, across or "the header", numbers, unit)
        titles = [f"{x * scale:.9f}".rstrip("0").rstrip(".") + " GHz" for x in numbers]
    else:
        is_polarization = Title.of(across).role == Role.POLARIZATION
        name = "co" if is_polarization else f"{across} =" if across else ""
        titles = [f"{name} {x.title}".strip() for x in body]
    body = [replace(x, title=title) for x, title in zip(body, titles, strict=True)]
    return replace(table, columns=sides + body + others)


def _are_angles(numbers: Reals) -> bool:
    is_wide = len(numbers) >= _MIN_ANGLES and np.ptp(numbers) >= _MIN_SPAN_DEG
    return bool(is_wide and numbers.min() <= 0 and abs(numbers).max() <= 360) and (
        steadiness(numbers) > 0.9
    )


def _is_angle_column(column: Column) -> bool:
    role = Title.of(column.title).role
    if column.is_text or role not in (Role.ANGLE, Role.UNKNOWN):
        return False
    return _are_angles(column.values[~np.isnan(column.values)])


def _as_rows(
    table: DataTable, sides: list[Column], body: list[Column], angles_deg: Reals, title: str
) -> DataTable:
    """Returns a table with a row for each cell of a matrix whose cuts run along its rows."""
    width = len(body)
    columns = [
        replace(x, plain_values=x.plain_values.repeat(width), codes=x.codes.repeat(width))
        for x in sides
    ]
    levels = np.transpose([table.numbers(x) for x in body]).ravel()
    columns += [
        Column.of_numbers(title, body[0].number, np.tile(angles_deg, len(table.lines))),
        Column.of_numbers("level", body[0].number + 1, levels),
    ]
    remarks = {row * width: lines for row, lines in table.remarks.items()}
    return replace(table, columns=columns, lines=table.lines.repeat(width), remarks=remarks)
