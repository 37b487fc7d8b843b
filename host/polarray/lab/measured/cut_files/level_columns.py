"""Finds a table's columns of levels, and turns each into decibels."""

import os
import re
from dataclasses import dataclass, replace

import numpy as np

from polarray_formats.errors import format_count, note, quoted
from polarray_formats.numbers import plain

from ....antenna.values import FLOOR_DB, Reals, decibels
from ...levels import DB, FIELD, MILLIWATTS, UNITS, is_no_reading, to_decibels
from .cells import COMPLEX
from .choices import COMPLEX_UNIT, LOSS_UNIT, CutChoices, listed, named_columns
from .columns import Column, DataTable
from .titles import Role, Title

FORMULA_ADVICE = "If it should hold formulas, open and save the file in a spreadsheet."
_WIDEST_DB = 200
"""An untitled column that spans more than this is a phase or a count, and no level."""
_VOLTS_DB = {"v": 0, "mv": -60, "uv": -120, "μv": -120, "nv": -180}
"""The size of each unit of voltage that a cell may name, in dB over a volt."""


@dataclass(frozen=True)
class LevelColumn:
    """A column of levels, or the real parts of complex ones."""

    column: Column
    title: Title
    component: str = ""
    """`co` or `cross`, or empty if nothing says which."""
    imaginary: Column | None = None
    has_negative_siblings: bool = False
    """Whether it is one of a matrix's columns, and another of those is clearly in dB."""

    @property
    def name(self) -> str:
        real = r"(?i)[\s._]*(?<![a-z])(?:real|re)(?![a-z])(?: part)?" if self.imaginary else "^$"
        return re.sub(real, "", self.column.name) or self.column.name


def find_level_columns(
    table: DataTable, columns: list[Column], choices: CutChoices
) -> list[LevelColumn]:
    """Returns those of `columns` that hold levels: by the user's choice, or by their titles.

    If no title names a level, every column is one that nothing else explains.
    """
    every = [LevelColumn(x, Title.of(x.title)) for x in columns]

    def with_role(*roles: Role) -> list[LevelColumn]:
        return [x for x in every if x.title.role in roles and not x.column.is_text]

    reals, imaginaries = with_role(Role.REAL), with_role(Role.IMAGINARY)
    pairs = [replace(a, imaginary=b.column) for a, b in zip(reals, imaginaries, strict=False)]
    untitled = with_role(Role.UNKNOWN) + [x for x in every if x.title.words == "y"]
    if choices.unit == COMPLEX_UNIT and not pairs and np.isnan(columns[-1].seconds).all():
        both = zip(untitled[::2], untitled[1::2], strict=False)
        pairs, untitled = [replace(a, imaginary=b.column) for a, b in both], []
    if choices.column is not None:
        numbers = {x.number for x in named_columns(table, choices.column)}
        found = [x for x in pairs if x.column.number in numbers]
        found = found or [x for x in every if x.column.number in numbers]
    else:
        titled = [x for x in every if x.title.role == Role.LEVEL and _has_numbers(x.column)]
        found = (
            _received(_varying(titled)) or pairs or _varying(list(filter(_is_like_level, untitled)))
        )
        found = found or titled or untitled
        for empty in (x for x in with_role(Role.LEVEL) if not _has_numbers(x.column) and found):
            note(f"{table.source}: {quoted(empty.name)} is empty. {FORMULA_ADVICE}")
        if any(x.title.component == "co" for x in found):
            found = [x for x in found if x.title.component]
    name = re.sub("[_.-]", " ", os.path.basename(table.source))
    is_cross = Title.of(name).component == "cross" and not any(x.title.component for x in found)
    in_db = {x.title.words for x in found if x.column.title and (x.column.values < -1).any()}
    return [
        replace(
            x,
            component="cross" if is_cross else x.title.component,
            has_negative_siblings=x.title.words in in_db,
        )
        for x in found
    ]


def refuse_lack_of_levels(table: DataTable) -> None:
    names = listed([x.name for x in table.columns])
    table.fail(None, f"no column holds levels, among {names}.", "Name one with --column.")


def levels_db(table: DataTable, level: LevelColumn, unit: str | None) -> Reals:
    """Returns a column in dB, with NaN for a missing reading. `unit` overrides the file's."""
    column = level.column
    values = table.numbers(column)
    is_marked = is_no_reading(values) & ~np.isnan(values)
    imaginary = table.numbers(level.imaginary) if level.imaginary else column.seconds
    if _is_complex(table, level, unit):
        is_marked = (np.maximum(abs(values), abs(imaginary)) > 1e30) & ~np.isnan(values)
        levels = decibels(values**2 + imaginary**2)
    else:
        values = np.where(is_marked, np.nan, values)
        levels = np.full(len(values), np.nan)
        by_unit = _rows_by_unit(table, level, values, DB if unit == LOSS_UNIT else unit)
        for (own, offset_db), rows in by_unit.items():
            levels[rows] = to_decibels(values[rows], own) + offset_db
            if own not in (DB, FIELD) and (negative := np.flatnonzero(rows & (values < 0))).size:
                _check_negative_powers(table, column, negative)
    if len(marked := np.flatnonzero(is_marked)):
        others = f", and so are {len(marked) - 1:,} more" * (len(marked) > 1)
        note(f"{table.place(marked[0])}: {column.text(marked[0])} is taken for no reading{others}.")
    levels[is_marked] = np.nan
    for row in np.flatnonzero(levels > -FLOOR_DB)[:1]:
        cause = f"{levels[row]:g} dB under {quoted(column.name)} can't be a level."
        table.fail(row, cause, "If the column is not in dB, give its --unit.")
    return np.asarray((-levels if _is_loss(table, level, levels, unit) else levels).clip(FLOOR_DB))


def _is_loss(table: DataTable, level: LevelColumn, levels: Reals, unit: str | None) -> bool:
    """Returns whether the levels count downward from the peak, and says so if that is in doubt."""
    if unit == LOSS_UNIT or (levels < 0).any():
        return unit == LOSS_UNIT
    name = f"{table.source}: {quoted(level.name)}"
    if level.title.says(r"\bloss|atten|\b(?:down|below)\b|-db\b"):
        note(f"{name} is a loss, so its levels are negated.")
        return True
    if not unit and (levels == 0).any() and (levels > 3).any():
        note(f"{name} rises from exactly 0 dB. If it is in dB below the peak, give --unit loss.")
    return False


def _has_numbers(column: Column) -> bool:
    return not np.isnan(column.values).all()


def _varying(levels: list[LevelColumn]) -> list[LevelColumn]:
    """Leaves out columns that never change."""
    return [x for x in levels if x.title.component or not x.column.is_constant]


def _received(levels: list[LevelColumn]) -> list[LevelColumn]:
    """Leaves out the transmitter's own level, if there is another."""
    return [x for x in levels if not x.title.says(r"^(?:tx|transmit\w*) (?:power|pwr)")] or levels


def _is_like_level(level: LevelColumn) -> bool:
    values = level.column.values[~is_no_reading(level.column.values)]
    if len(values) < 2:
        return len(values) > 0
    is_counter = len(values) > 9 and (np.diff(values) == 1).all()
    return not (is_counter or (np.ptp(values) > _WIDEST_DB and abs(values).max() <= 360))


def _is_complex(table: DataTable, level: LevelColumn, unit: str | None) -> bool:
    """Returns whether the levels are re and im. In any other pair, the first is the level."""
    column = level.column
    if level.imaginary or COMPLEX in column.units:
        return True
    if np.isnan(column.seconds).all():
        if unit == COMPLEX_UNIT:
            table.fail(None, f"{quoted(column.name)} holds single numbers, and no re and im.")
        return False
    if unit or level.title.level_unit:
        return unit == COMPLEX_UNIT
    if not level.title.says(r"\bre(?:al)?\b"):
        cause = f"the pairs under {quoted(column.name)} could be dB and phase, or re and im."
        table.fail(None, cause, f"Give --unit db or --unit {COMPLEX_UNIT}.")
    return True


def _rows_by_unit(
    table: DataTable, level: LevelColumn, values: Reals, unit: str | None
) -> dict[tuple[str, float], np.ndarray]:
    """Returns the rows of each unit, keyed by the unit and by its prefix in dB.

    A cell may name its unit, or a column of units beside it may.
    """
    column, rows = level.column, dict[tuple[str, float], np.ndarray]()
    near = [x for x in table.columns if abs(x.number - column.number) < 4 and _holds_units(x)]
    after = [x for x in near if x.number > column.number] or near
    codes, names = (after[0].codes, after[0].spellings) if after else (column.codes, column.units)
    if after and after[0].number != column.number + 1 and level.title.level_unit:
        codes, names = column.codes, column.units
    distinct, indices = np.unique(list(map(plain, names)), return_inverse=True)
    indices, references = indices[codes], dict[str, str]()
    for index in np.unique(indices[~np.isnan(values)]):
        name = str(distinct[index])
        named = FIELD if name in _VOLTS_DB else Title.of(name).level_unit
        if named:
            is_power = named in MILLIWATTS or name == "dbm"
            references["dbm" if is_power else "v" if named == FIELD else name] = name
        if len(references) > 1:
            cause = f"{quoted(column.name)} mixes {listed(list(references.values()))}."
            table.fail(int(np.argmax(indices == index)), cause, "Convert them to one unit.")
        own = unit or named or level.title.level_unit or _unit_by_values(table, level, values)
        key = (own, _VOLTS_DB.get(name, 0) if own == FIELD else 0)
        rows[key] = rows.get(key, False) | (indices == index)
    return rows


def _holds_units(column: Column) -> bool:
    names = [plain(name) for name in column.spellings[:20] if name]
    return bool(names) and all(re.fullmatch(r"db\w{0,2}|[munμ]?[wv](?:atts?)?", x) for x in names)


def _unit_by_values(table: DataTable, level: LevelColumn, values: Reals) -> str:
    """Returns dB if the values can be nothing else, or if the text above the table says so."""
    column, low, high = level.column, np.nanmin(values), np.nanmax(values)
    is_said = level.has_negative_siblings or re.search(
        r"\bdb", plain(" ".join(table.preamble)[:10_000])
    )
    is_tiny = max(high, -low) < (1 if high > 0 else 0.01)
    if not is_tiny and (low < 0 or is_said):
        return DB
    table.fail(
        None,
        f"the values under {quoted(column.name)}, from {low:.3g} to {high:.3g}, could be decibels "
        "or not.",
        f"Give --unit with one of {', '.join(UNITS)}, or {COMPLEX_UNIT}; or add db, watts or "
        "linear to the title.",
    )


def _check_negative_powers(table: DataTable, column: Column, rows: np.ndarray) -> None:
    """Allows powers that noise has put just under zero, and refuses any others."""
    values = column.values[~is_no_reading(column.values)]
    if -column.values[rows].min() > 0.1 * values.max():
        cause = f"{column.text(rows[0])} under {quoted(column.name)} can't be a linear power."
        table.fail(rows[0], cause, "If it is in dB, give --unit db.")
    readings = format_count(len(rows), "power is", "powers are")
    note(f"{table.place(rows[0])}: {readings} just under zero, and taken for no power.")
