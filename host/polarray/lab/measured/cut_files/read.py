"""The one reader of measured cuts. docs/measured-files.md describes the layouts that it takes."""

import os
import re
from dataclasses import dataclass, replace

import numpy as np

from polarray_formats.errors import InputError, located, note, quoted
from polarray_formats.files import StrPath, read_bytes
from polarray_formats.sheet import HEADER_WITHIN_LINES, MAX_MB, column_name, find_sheet
from polarray_formats.table_file import BUNDLED
from polarray_formats.text import WORKBOOK_MARKS, decode, split_lines

from ..cuts import MeasuredCut, Trace
from .choices import CutChoices, listed
from .columns import read_table
from .layout import find_layout
from .planet import is_planet, read_planet
from .table_cuts import cuts_of_table
from .workbook import sheets

MAX_LINES, MAX_CUTS = 2_500_000, 10_000
_HEAD_BYTES = 400_000
"""How much of a file is read to tell measured cuts from a table of words."""
_MATLAB_MARK = b"MATLAB "
_TOUCHSTONE = re.compile(r"(?im)^[ \t]*#[ \t,;]*[kmg]?hz[ \t,;]+s[ \t,;]+(?:db|ma|ri)\b")
_THETA_NAME = re.compile(r"(?:theta|θ|ϑ|azimuth|az|position|positioner|scan)(?:angle)?\w{0,9}")
_LEVEL_NAME = re.compile(
    r"(?:norm[a-z]*?|rel[a-z]*?|measured|meas|\d+(?:deg)?)?"
    r"(?:co(?!de|mment)|cross|xp|cx|level|mag|amp|gain|power|s21|s12|db|pattern)"
)


@dataclass(frozen=True)
class CutFile:
    """The cuts of a file, and a sentence that says where in it they were found."""

    cuts: list[MeasuredCut]
    description: str


def is_measurement(path: StrPath, encoding: str | None = None) -> bool:
    """Returns whether a path holds measurements, as a folder or a file of cuts, and no table.

    A column of words or of elements means a table, unless theta and a level stand beside it.
    """
    if str(path) in BUNDLED or not os.path.isfile(path):
        return os.path.isdir(path) and str(path) not in BUNDLED
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
        if head.startswith((*WORKBOOK_MARKS, _MATLAB_MARK)):
            return True
        lines = decode(head, encoding).content.split("\n")
    except (InputError, OSError):
        return False

    def has(pattern: re.Pattern[str], names: list[str]) -> bool:
        return any(map(pattern.fullmatch if pattern is _THETA_NAME else pattern.match, names))

    words = re.compile(r"word|e\d+(?:deg\w*)?$|element\d*$")
    top = lines[:HEADER_WITHIN_LINES]
    if sheet := find_sheet(str(path), top, lambda names: len(names) > 1 and has(words, names)):
        if has(_THETA_NAME, sheet.names) and has(_LEVEL_NAME, sheet.names):
            return True
        if has(re.compile("angle|label"), sheet.names):
            return False
    has_theta = find_sheet(str(path), top, lambda names: len(names) > 1 and has(_THETA_NAME, names))
    return bool(has_theta or find_layout(lines))


def read_cut_file(path: StrPath, choices: CutChoices) -> CutFile:
    """Returns the cuts of a file that `choices` picks."""
    source, data = str(path), read_bytes(path, MAX_MB)
    if data.startswith(_MATLAB_MARK):
        cause = "this is a MATLAB file, whose variables could mean anything."
        raise InputError(cause, "Save angles and levels with writematrix, as CSV.").at(source)
    if data.startswith(WORKBOOK_MARKS):
        found = _read_workbook(source, data, choices)
    else:
        with located(source):
            content = decode(data, choices.encoding).content
        if _TOUCHSTONE.search(content[:_HEAD_BYTES]) or re.search(r"(?i)\.s\d+p$", source):
            raise InputError(
                "a Touchstone file holds S-parameters over frequency and no angles, so it is no "
                "cut.",
                "It can serve as --reference or --reflection.",
            ).at(source)
        found = _read_lines(source, split_lines(source, content, MAX_LINES), choices)
    return replace(found, cuts=_picked(source, _with_halves_joined(source, found.cuts), choices))


def _read_lines(source: str, lines: list[str], choices: CutChoices) -> CutFile:
    if is_planet(lines):
        cuts = read_planet(source, lines, choices.boresight_deg)
        return CutFile(cuts, "It is an MSI Planet file. The levels are its gain less each loss.")
    if not (layout := find_layout(lines)):
        is_empty = not any(line.strip() for line in lines[:HEADER_WITHIN_LINES])
        cause = (
            "the file is empty."
            if is_empty
            else "there are no rows with two numbers: an angle and a level."
        )
        raise InputError(cause).at(source)
    return CutFile(*cuts_of_table(read_table(source, lines, layout), choices))


def _read_workbook(source: str, data: bytes, choices: CutChoices) -> CutFile:
    """Reads every sheet that holds cuts. If none does, it raises the first one's error."""
    found, errors = {}, []
    for name, lines in sheets(source, data):
        if any(line.strip() for line in lines):
            try:
                found[name] = _read_lines(f"{source}, sheet {quoted(name)}", lines, choices)
            except InputError as error:
                errors.append((not find_layout(lines), error))
    if not found:
        raise (
            min(errors, key=lambda x: x[0])[1] if errors else InputError("it is empty.").at(source)
        )
    for _, refusal in errors:
        note(f"a sheet is left out. {refusal}")
    cuts = [
        replace(cut, name=", ".join(filter(None, [name * (len(found) > 1), cut.name])))
        for name, sheet in found.items()
        for cut in sheet.cuts
    ]
    return CutFile(cuts, next(iter(found.values())).description)


def _with_halves_joined(source: str, cuts: list[MeasuredCut]) -> list[MeasuredCut]:
    """Joins the half cut at each phi, with theta from 0 to 180, to the one at phi + 180."""

    def place(cut: MeasuredCut, turn_deg: float = 0) -> tuple[object, ...] | None:
        traces = [x for x in (cut.co, cut.cross) if x]
        if cut.phi_deg is None or any((x.theta_deg % 360 > 180).any() for x in traces):
            return None
        name = re.sub(rf"(?<= ){re.escape(f'{cut.phi_deg:g}')}(?=,|$)", "", cut.name, count=1)
        facts = (cut.angle_deg, cut.label, cut.frequency_ghz, bool(cut.co), bool(cut.cross), name)
        return *facts, round((cut.phi_deg + turn_deg) % 360, 2)

    halves = {key: cut for cut in cuts if (key := place(cut))}
    joined, used = [], set()
    for cut in (cut for cut in cuts if id(cut) not in used):
        if (key := place(cut, 180)) and (other := halves.get(key)) and id(other) not in used:
            used |= {id(cut), id(other)}
            cut = replace(cut, co=_whole(cut.co, other.co), cross=_whole(cut.cross, other.cross))
        joined.append(cut)
    if used:
        note(f"{source}: each half cut is joined to the one at phi + 180, as its negative theta.")
    return joined


def _whole(own: Trace | None, opposite: Trace | None) -> Trace | None:
    if not (own and opposite):
        return None
    angles_deg = np.append(own.theta_deg, -abs(opposite.theta_deg))
    theta_deg, first = np.unique(angles_deg + 0.0, return_index=True)
    return Trace(theta_deg, np.append(own.level_db, opposite.level_db)[first])


def _picked(source: str, cuts: list[MeasuredCut], choices: CutChoices) -> list[MeasuredCut]:
    if (wanted_ghz := choices.frequency_ghz) is not None:
        known = sorted({cut.frequency_ghz for cut in cuts if cut.frequency_ghz})
        cuts = [x for x in cuts if abs((x.frequency_ghz or wanted_ghz) - wanted_ghz) < 1e-6]
        if not cuts:
            nearest = min(known, key=lambda ghz: abs(ghz - wanted_ghz))
            raise InputError(
                f"no cut is at {wanted_ghz:g} GHz.",
                f"They run from {known[0]:.10g} to {known[-1]:.10g}, and the nearest is "
                f"{nearest:.10g}.",
            ).at(source)
    if (name := choices.cut) is not None:
        names = list(dict.fromkeys(cut.name for cut in cuts if cut.name))
        cuts = [cut for cut in cuts if _is_named(cut.name, name)]
        if not cuts:
            advice = f"There are: {listed(names)}." if names else "Its cuts have no names."
            raise InputError(f"there is no cut {quoted(name)}.", advice).at(source)
    if len(cuts) > MAX_CUTS:
        cause = f"it holds {len(cuts):,} cuts, and {MAX_CUTS:,} is the limit."
        raise InputError(cause, "Pick with --frequency-ghz, --column or --cut.").at(source)
    return cuts


def _is_named(name: str, wanted: str) -> bool:
    """Returns whether each comma-separated part of `wanted` is a part of a cut's name."""

    def parts(text: str) -> set[str]:
        return {column_name(re.sub(r"-(?=\d)", "minus", part)) for part in text.split(", ")}

    return parts(wanted) <= parts(name)
