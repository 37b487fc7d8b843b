"""Recognizes and reads a CSV file of measured cuts. docs/measuring.md describes its columns."""

import math
import os
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polarray_formats.entry import clean_label
from polarray_formats.errors import InputError, located, note, quoted
from polarray_formats.files import StrPath
from polarray_formats.numbers import plain
from polarray_formats.sheet import FREQUENCY, GHZ, HEADER_WITHIN_LINES, Columns, find_sheet
from polarray_formats.table_file import BUNDLED
from polarray_formats.text import decode
from polarray_formats.word import parse_word

from ...antenna.values import FLOOR_DB, Reals, decibels
from .cuts import MeasuredCut, Trace

MAX_CUTS = 4000
_HEAD_BYTES = 400_000
"""How much of a file is read to tell measured cuts from a table."""
_NO_READING_DB = -999
"""A level at or below this marks a missing reading."""

# These match a column's name: its title in lower case, with only its letters and digits.
_ANGLE_UNIT = "(?:in)?(?:deg|degrees?|rad|radians?)?"
_THETA_COLUMN = f"(?:theta|θ|ϑ|azimuth|az|position|positioner|scan)(?:angle)?{_ANGLE_UNIT}"
_ANGLE_COLUMN = f"angle{_ANGLE_UNIT}"
_POLARIZATION_COLUMN = f"(?:pol|polari[sz]ation)(?:angle)?{_ANGLE_UNIT}"
_LEVEL_COLUMN = re.compile(
    r"(?:norm[a-z]*?|rel[a-z]*?|measured|meas|\d+(?:deg)?)?"
    r"(?:co(?!de|mment)|cross|xp|cx|level|mag|amp|gain|power|s21|s12|db|pattern)"
)

# These match words within a column's title.
_CROSS_TITLE = re.compile(r"cross|xpol|x pol|\b(?:cx|xp)\b")
_CO_TITLE = re.compile(r"\bco(?:pol\w*|db[im]?)?\b")
_LEVEL_TITLE = re.compile(
    r"\b(?:level|mag|magnitude|amp|amplitude|gain|power|s21|s12|db[im]?|pattern)"
)
_IGNORED_TITLE = re.compile(r"phase|\b(?:sim\w*|uniform|re|im|real|imag\w*|s11|s22)\b")
_NUMBER = r"(?<![a-z\d.,])-?\d+(?:[.,]\d+)?"


@dataclass(frozen=True)
class _LevelColumn:
    """One column of levels, with the polarization and the frequency that its title names."""

    column: int
    component: str
    """`co`, `cross`, or empty if the title doesn't say."""
    angle_deg: float | None
    frequency_ghz: float | None


def is_measurement(path: StrPath, encoding: str | None = None) -> bool:
    """Returns whether a path holds measurements, as a folder or a file of cuts, and no table.

    The header decides. A column `theta` means cuts. A column `angle` may be a table's polarization,
    so it means cuts only beside levels, and with no column of words or elements.
    """
    if str(path) in BUNDLED or not os.path.isfile(path):
        return os.path.isdir(path) and str(path) not in BUNDLED

    def names_cuts(names: list[str]) -> bool:
        if any(re.fullmatch(_THETA_COLUMN, name) for name in names):
            return len(names) > 1 and (_is_cut_header(names) or "word" not in names)
        return _is_cut_header(names) and not any(re.match(r"word|e\d|element", n) for n in names)

    try:
        with open(path, "rb") as file:
            lines = decode(file.read(_HEAD_BYTES), encoding).content.split("\n")
    except (InputError, OSError):
        return False
    return find_sheet(str(path), lines[:HEADER_WITHIN_LINES], names_cuts) is not None


def read_cut_file(
    path: StrPath, boresight_deg: float = 0, encoding: str | None = None
) -> list[MeasuredCut]:
    """Returns a file's cuts, one for each entry and frequency.

    `boresight_deg` is the theta that boresight has in the file. It is subtracted from all angles.
    """
    file = Columns(
        path, _is_cut_header, "theta_deg and co_db, and may have cross_db", encoding=encoding
    )
    theta = file.find(_THETA_COLUMN)
    polarization = file.find(
        _POLARIZATION_COLUMN if theta is None else f"{_POLARIZATION_COLUMN}|{_ANGLE_COLUMN}"
    )
    theta = file.need(_ANGLE_COLUMN, "theta_deg") if theta is None else theta
    theta_deg = (_read_degrees(file, theta) - boresight_deg + 180) % 360 - 180
    levels = _find_level_columns(file, {theta, polarization})
    groups: dict[tuple[Any, ...], list[int]] = {}
    for index, key in enumerate(zip(*_row_keys(file, polarization), strict=True)):
        groups.setdefault(key, []).append(index)
    if len(groups) * len(levels) > 2 * MAX_CUTS:
        file.fail(None, f"the file holds more than {MAX_CUTS:,} cuts.")
    cuts: dict[tuple[Any, ...], MeasuredCut] = {}
    title_frequency_ghz = _split_frequency(plain(" ".join(file.preamble)[:10_000]))[0]
    for level in levels:
        level_db = _read_levels_db(file, level.column)
        for (angle_deg, label, word, frequency_ghz), rows in groups.items():
            key = (
                angle_deg if level.angle_deg is None else level.angle_deg % 180,
                label,
                word,
                level.frequency_ghz or frequency_ghz,
            )
            cut = cuts.get(key) or MeasuredCut(*key, title_frequency_ghz=title_frequency_ghz)
            if getattr(cut, level.component):
                file.fail(
                    None,
                    f"{quoted(file.titles[level.column])} is a second {level.component}-polar "
                    "column of one cut.",
                    "Title the columns co_db and cross_db, or with each one's polarization, as in "
                    "co_30_db.",
                )
            if trace := _make_trace(file, np.array(rows), theta_deg, level_db):
                gain_offset_db = 0.0 if "dbi" in file.names[level.column] else None
                changes: dict[str, Any] = {level.component: trace, "gain_offset_db": gain_offset_db}
                cuts[key] = replace(cut, **changes)
    if not cuts:
        file.fail(None, "the columns of levels are empty.")
    return list(cuts.values())


def _is_cut_header(names: list[str]) -> bool:
    has_angle = any(re.fullmatch(f"{_THETA_COLUMN}|{_ANGLE_COLUMN}", name) for name in names)
    return has_angle and any(map(_LEVEL_COLUMN.match, names))


def _find_level_columns(file: Columns, angle_columns: set[int | None]) -> list[_LevelColumn]:
    """Returns the columns of levels, each marked as co- or cross-polar.

    A column whose title names neither is ignored if another is titled co-polar. Otherwise it is
    co-polar, unless only the file's name says that it is cross-polar.
    """
    levels = []
    for column, title in enumerate(file.titles):
        text = re.sub(r"(?<=[a-z])-|[_()\[\]/]", " ", plain(title))
        text = re.sub(r"\b(co|copol|cross|xpol|cx)(?=\d)", r"\1 ", text)
        component = "cross" if _CROSS_TITLE.search(text) else "co" if _CO_TITLE.search(text) else ""
        if (
            column in angle_columns
            or _IGNORED_TITLE.search(text)
            or not (component or _LEVEL_TITLE.search(text))
        ):
            continue
        frequency_ghz, rest = _split_frequency(text)
        angle = re.search(_NUMBER, rest)
        levels.append(
            _LevelColumn(
                column, component, _parse_decimal(angle[0]) if angle else None, frequency_ghz
            )
        )
    if not levels:
        file.fail(
            None, "no column holds levels.", "Give magnitudes in dB, under co_db and cross_db."
        )
    if any(level.component == "co" for level in levels):
        return [level for level in levels if level.component]
    name = re.sub("[_.-]", " ", os.path.basename(file.source).lower())
    is_cross = _CROSS_TITLE.search(name) and not any(level.component for level in levels)
    return [
        replace(level, component=level.component or ("cross" if is_cross else "co"))
        for level in levels
    ]


def _row_keys(file: Columns, polarization: int | None) -> list[list[Any]]:
    """Returns four lists with an item for each row: polarization, label, word and frequency."""
    keys: list[list[Any]] = [[None] * len(file.rows) for _ in range(4)]
    if polarization is not None:
        angles_deg = _read_degrees(file, polarization, missing=()) % 180
        keys[0] = [None if math.isnan(angle) else round(angle, 2) for angle in angles_deg.tolist()]
    for index, name, read in ((1, "label", clean_label), (2, "word", parse_word)):
        if (column := file.find(name)) is not None:
            known: dict[str, Any] = {"": None}
            for row in file.rows:
                if (cell := row.cells[column]) not in known:
                    with located(file.source, row.line):
                        known[cell] = read(cell.removeprefix("'"))
            keys[index] = [known[row.cells[column]] for row in file.rows]
    if (column := file.find(FREQUENCY)) is not None:
        keys[3] = file.frequencies_ghz(column)
    return keys


def _read_degrees(file: Columns, column: int, missing: tuple[()] | None = None) -> Reals:
    angles = np.array(file.numbers(column, -720, 720, missing))
    return np.degrees(angles) if re.search("rad(ians?)?$", file.names[column]) else angles


def _read_levels_db(file: Columns, column: int) -> Reals:
    """Returns a column in dB, converted if it is linear. A missing reading is NaN."""
    name = file.names[column]
    values = np.array(file.numbers(column, missing=("-inf", "-infinity")))
    is_linear = re.search(
        r"lin|volt|\b[mu]?v\b|watt|\b[mu]?w\b", plain(file.titles[column]).replace("_", " ")
    )
    if "db" in name or ((values < 0).any() and not is_linear):
        if len(too_high := np.flatnonzero(values > -FLOOR_DB)):
            file.fail(file.rows[too_high[0]], f"{values[too_high[0]]:g} dB can't be a level.")
        if len(no_readings := np.flatnonzero(values <= _NO_READING_DB)):
            line = file.rows[no_readings[0]].line
            note(f"{file.source}, line {line}: {values[no_readings[0]]:g} is taken for no reading.")
        return np.where(values <= _NO_READING_DB, np.nan, values.clip(FLOOR_DB))
    if not is_linear:
        file.fail(
            None,
            f"the values under {quoted(file.titles[column])} could be decibels or not.",
            "Add db or linear to its title.",
        )
    is_power = re.search(r"power|gain|watt|w$", name)
    return decibels(abs(values) ** (1 if is_power else 2))


def _make_trace(file: Columns, rows: Any, theta_deg: Reals, level_db: Reals) -> Trace | None:
    """Returns the trace of these rows, or None if they hold no level.

    Readings at the same angle, such as the two ends of a full turn, are averaged in power.
    """
    rows = rows[~np.isnan(level_db[rows])]
    if not len(rows):
        return None
    angles, first, places = np.unique(theta_deg[rows].round(6), True, True)
    counts = np.bincount(places)
    if len(angles) > 2 and np.mean(counts > 1) > 0.5:
        repeated_row = rows[np.setdiff1d(np.arange(len(rows)), first)[0]]
        file.fail(
            file.rows[repeated_row],
            "the angles repeat from here, so these are several cuts.",
            "Tell them apart by a column polarization_deg or frequency_ghz.",
        )
    return Trace(angles, decibels(np.bincount(places, 10 ** (level_db[rows] / 10)) / counts))


def _split_frequency(text: str) -> tuple[float | None, str]:
    """Returns the frequency in GHz that a text names, if any, and the text without it."""
    if match := re.search(f"({_NUMBER}) ?([kmg]?hz)", text):
        return _parse_decimal(match[1]) * GHZ[match[2]], text.replace(match[0], "")
    return None, text


def _parse_decimal(text: str) -> float:
    return float(text.replace(",", "."))
