"""Finds the cuts in one table of numbers, and says whenever it leaves out or averages a reading."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from polarray_formats.errors import format_count, note, quoted
from polarray_formats.numbers import plain

from ....antenna.values import Integers, Reals
from ..cuts import VIRTUAL_CHAMBER, MeasuredCut, Trace
from .angles import swept_columns, swept_degrees
from .choices import CutChoices, listed
from .columns import Column, DataTable
from .level_columns import (
    FORMULA_ADVICE,
    LevelColumn,
    find_level_columns,
    levels_db,
    refuse_lack_of_levels,
)
from .matrix import with_plain_titles
from .passes import averaged, is_lone_spike, split_passes
from .planet import DIPOLE_DBI
from .row_keys import LOWEST_GHZ, Facts, facts_of_title, find_keys, group_rows
from .titles import Role, Title

MAX_CUTS_IN_FILE = 100_000
_PLACE = re.compile(r" ?\(?column \d+\)?$")
_NEAR_FIELD = re.compile(r"near[- _]?field")


@dataclass
class _Tally:
    """What the reader did to the rows, so that each kind is told once."""

    blank_rows: list[int] = field(default_factory=list)
    spike_rows: list[int] = field(default_factory=list)
    averaged_rows: int = 0
    apart_db: float = 0
    passes: int = 1


def cuts_of_table(table: DataTable, choices: CutChoices) -> tuple[list[MeasuredCut], str]:
    """Returns the table's cuts, and a sentence that says which columns they come from."""
    table = with_plain_titles(table, choices)
    swept = swept_columns(table, choices.angle_column)
    _check_far_field(table, swept)
    tally, used = _Tally(), list[str]()
    traces: list[tuple[Facts, Trace]] = []
    for angle, end in zip(swept, [*(x.number for x in swept[1:]), np.inf], strict=True):
        start = 0 if angle is swept[0] else angle.number
        columns = [x for x in table.columns if start < x.number < end and x is not angle]
        traces += _traces(table, angle, columns, choices, tally, used, len(swept) > 1)
    if not used:
        refuse_lack_of_levels(table)
    if not traces:
        table.fail(None, "the column of levels holds no reading.", FORMULA_ADVICE)
    _note_tally(table, tally)
    traces = _unfolded(table, traces) if len(swept) > 1 else traces
    reading = f"The swept angle is {quoted(swept[0].name)}. The levels are {listed(used)}."
    return _paired(table, traces), reading


def _check_far_field(table: DataTable, swept: list[Column]) -> None:
    """Refuses a scan over lengths, and any other table with no swept angle."""
    text = plain(" ".join(table.preamble)[:10_000])
    is_near_field = _NEAR_FIELD.search(text) and not re.search("far[- _]?field", text)
    if swept and not swept[0].is_constant:
        if is_near_field:
            note(f"{table.source} says that it is a near field, whose figures are no far field's.")
        return
    moving = [(x.name, Title.of(x.title).role) for x in table.columns if not x.is_constant]
    if lengths := [name for name, role in moving if role == Role.LENGTH]:
        cause = f"this is a near-field scan over {listed(lengths)}, and no far-field cut."
        table.fail(None, cause, "Transform it to the far field, and export a cut over an angle.")
    if not swept:
        cause = f"no column sweeps an angle, among {listed([x.name for x in table.columns])}."
        table.fail(None, cause, "If one does, name it with --angle-column.")


def _traces(
    table: DataTable,
    angle: Column,
    columns: list[Column],
    choices: CutChoices,
    tally: _Tally,
    used: list[str],
    has_neighbours: bool,
) -> Iterator[tuple[Facts, Trace]]:
    """Yields each trace along one column of angles. It adds its columns of levels to `used`."""
    theta_deg = swept_degrees(table, angle, choices.step_deg) - choices.boresight_deg
    keys = find_keys(table, columns, angle, theta_deg, choices.frequency_unit)
    columns = [x for x in columns if not any(x is key.column for key in keys)]
    levels = find_level_columns(table, columns, choices) if columns else []
    groups = group_rows(keys, len(theta_deg))
    if len(groups) * len(levels) > MAX_CUTS_IN_FILE:
        table.fail(None, f"the file holds more than {MAX_CUTS_IN_FILE:,} cuts.")
    row_facts = [[key.facts(int(rows[0])) for key in keys] for rows in groups]
    for level, own in zip(levels, _facts_of_levels(levels, has_neighbours), strict=True):
        used += [x.name for x in (level.column, level.imaginary) if x]
        level_db = levels_db(table, level, choices.unit)
        for row in np.flatnonzero(np.isnan(theta_deg) & ~np.isnan(level_db))[:1]:
            table.fail(row, f"the row has a level, and no angle under {quoted(angle.name)}.")
        for rows, others in zip(groups, row_facts, strict=True):
            is_read = ~np.isnan(level_db[rows])
            if is_read.any():
                is_blank = np.isnan(level.column.values[rows]) & ~np.isnan(theta_deg[rows])
                tally.blank_rows += rows[is_blank].tolist()
                facts = _joined_facts([*others, own])
                yield from _passes(table, rows[is_read], theta_deg, level_db, facts, tally)


def _facts_of_levels(levels: list[LevelColumn], has_neighbours: bool) -> list[Facts]:
    """Returns what each column's title says. A column is named where that leaves two alike."""
    facts = []
    for level in levels:
        own = facts_of_title(level.title) | {"angle_deg": level.title.polarization_deg}
        own |= {"gain_offset_db": _gain_offset_db(level.title)}
        own |= {"component": level.component or None}
        own |= {"name": f"phi {own['phi_deg']:g}"} if "phi_deg" in own else {}
        facts.append({name: value for name, value in own.items() if value is not None})
    identities = [(*_identity(own), own.get("component", "co")) for own in facts]
    is_needed = len(set(identities)) < len(identities)
    titles = [level.column.title for level in levels]
    for own, level in zip(facts, levels, strict=True):
        if is_needed or (has_neighbours and not own.keys() - {"gain_offset_db"}):
            is_twice = has_neighbours or titles.count(level.column.title) > 1
            place = f" (column {level.column.number})" * bool(is_twice and level.column.title)
            own["name"] = level.name + place
    return facts


def _gain_offset_db(title: Title) -> float | None:
    return 0.0 if title.says(r"dbi\b") else DIPOLE_DBI if title.says(r"dbd\b") else None


def _unfolded(table: DataTable, traces: list[tuple[Facts, Trace]]) -> list[tuple[Facts, Trace]]:
    """Joins traces side by side that have one title and different angles, as in a data sheet."""
    alike: dict[str, list[tuple[Facts, Trace]]] = {}
    for facts, trace in traces:
        name = _PLACE.sub("", facts["name"])
        alike.setdefault(repr(facts | {"name": name}), []).append((facts, trace))
    found = []
    for parts in alike.values():
        theta_deg = np.concatenate([trace.theta_deg for _, trace in parts])
        if len(parts) > 1 and len(theta_deg) - len(np.unique(theta_deg)) <= len(parts):
            note(f"{table.source}: {len(parts)} columns of different angles are joined as one cut.")
            whole = averaged(theta_deg, np.concatenate([trace.level_db for _, trace in parts]))
            name = _PLACE.sub("", parts[0][0]["name"]) * (len(alike) > 1)
            parts = [(parts[0][0] | {"name": name}, whole.trace)]
        found += parts
    return found


def _joined_facts(parts: list[Facts]) -> Facts:
    names = ", ".join(part["name"] for part in parts if part.get("name"))
    return {name: value for part in parts for name, value in part.items()} | {"name": names}


def _passes(
    table: DataTable, rows: Integers, theta_deg: Reals, level_db: Reals, facts: Facts, tally: _Tally
) -> Iterator[tuple[Facts, Trace]]:
    passes = split_passes(theta_deg[rows], level_db[rows])
    tally.passes = max(tally.passes, len(passes))
    for number, part in enumerate(passes, 1):
        result = averaged(theta_deg[rows[part]], level_db[rows[part]])
        if len(result.trace.theta_deg) == 1 and len(part) > 2:
            cause = f"all {len(part):,} rows of a cut are at one angle, so nothing is swept."
            table.fail(rows[0], cause, "If another column is the angle, give --angle-column.")
        if is_lone_spike(result.trace):
            tally.spike_rows.append(int(rows[part][level_db[rows[part]].argmax()]))
        tally.averaged_rows += result.rows
        tally.apart_db = max(tally.apart_db, result.apart_db)
        name = [{"name": f"pass {number}"}] * (len(passes) > 1)
        yield _joined_facts([facts, *name]), result.trace


def _identity(facts: Facts) -> tuple[object, ...]:
    names = ("angle_deg", "label", "word", "frequency_ghz", "phi_deg")
    return (*map(facts.get, names), facts.get("name") or "")


def _paired(table: DataTable, traces: list[tuple[Facts, Trace]]) -> list[MeasuredCut]:
    """Returns the cuts, each with the co- and the cross-polar trace that share all other facts."""
    title_ghz = _title_frequency_ghz(table.preamble)
    is_virtual = any(VIRTUAL_CHAMBER in column.spellings[:3] for column in table.columns)
    cuts: dict[tuple[object, ...], MeasuredCut] = {}
    for facts, trace in traces:
        facts["is_virtual"] = is_virtual
        key, component = _identity(facts), facts.pop("component", "co")
        if getattr(cuts.get(key), component, None):
            key = (*key, len(cuts))
            facts["name"] = f"{facts['name']} ({len(cuts) + 1})".strip()
        cut = cuts.get(key)
        if cut is None or component == "co":  # the co-polar column's scale gives the gain
            cut = MeasuredCut(
                cross=cut.cross if cut else None, title_frequency_ghz=title_ghz, **facts
            )
        cuts[key] = replace(cut, **{component: trace})  # type: ignore[arg-type]
    return list(cuts.values())


def _title_frequency_ghz(preamble: list[str]) -> float | None:
    """Returns the one frequency that the lines name, or that those name which say "frequency"."""
    named = {line: ghz for line in preamble[:500] if (ghz := Title.of(line).frequency_ghz)}
    labelled = {ghz for line, ghz in named.items() if "freq" in line.lower()}
    found = labelled or {ghz for ghz in named.values() if ghz > LOWEST_GHZ}  # no IF bandwidth
    return found.pop() if len(found) == 1 else None


def _note_tally(table: DataTable, tally: _Tally) -> None:
    if tally.blank_rows:
        readings = format_count(len(tally.blank_rows), "reading is", "readings are")
        note(f"{table.place(min(tally.blank_rows))}: a level is blank. {readings} missing in all.")
    if tally.spike_rows:
        note(
            f"{table.place(min(tally.spike_rows))}: this one reading stands far above its "
            "neighbours, "
            "and is taken for the beam. If it is a dropout or a glitch, empty the cell."
        )
    if tally.averaged_rows:
        note(
            f"{table.source}: {tally.averaged_rows:,} readings share their angle with another, and "
            f"are averaged in power. Within 20 dB of the peak they differ by up to "
            f"{tally.apart_db:.2g} dB."
        )
    if tally.passes > 1:
        note(
            f"{table.source}: the angles repeat, so there are {tally.passes} passes, each a cut of "
            "its own. Pick one with --cut."
        )
