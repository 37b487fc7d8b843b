"""Gathers measured cuts from a run or from the user's files, and adds their words and gains."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from polarray_formats.errors import InputError, note, note_each
from polarray_formats.files import StrPath
from polarray_formats.numbers import centidegrees_apart, to_degrees
from polarray_formats.state import Polarization
from polarray_formats.table import Table, picked

from ...antenna.polarization import axial_ratio_db, co_and_cross
from ...antenna.values import Complexes, decibels
from ...switched.array import AntennaArray
from ..measured.cut_files.choices import CutChoices
from ..measured.cut_files.read import read_cut_file
from ..measured.cuts import MeasuredCut, Reflection, Trace
from ..measured.reference import NumberOrFile, reference_gains_dbi, reference_levels_db
from .plan import PATTERN, REFLECTION, MeasurePoint
from .run import Run

_SAME_PROBE_DEG = 0.5
"""A probe within this angle of a polarization counts as having read it."""
_MIN_PROBE_SPREAD_DEG = 30
"""Readings at other probe angles are combined only if two of those are this far apart."""


def cuts_of_run(run: Run) -> list[MeasuredCut]:
    """Returns a cut for each entry and frequency. A trace that lacks a reading is left out."""
    if missing := len(run.missing):
        note(f"the run lacks {missing:,} readings. Give its `measure` command again.")
    if marked := [point for point, reading in run.readings.items() if reading.is_missing]:
        note(
            f"the instrument gave no reading at {len(marked):,} points, which are left out. To "
            "take them again, delete the rows with nan from readings.csv, and resume the run."
        )
    for warning in (*assumption_warnings(run), *(f"during the run, {x}" for x in run.warnings)):
        note(warning)
    cuts, unread = [], []
    reflections = [reflection_of_run(run, index) for index in range(len(run.plan.entries))]
    for frequency_ghz, gain_offset_db in zip(
        run.plan.frequencies_ghz, _gain_offsets_db(run), strict=True
    ):
        for index, entry in enumerate(run.plan.entries):
            fields, has_phase = _fields_by_probe_angle(run, index, frequency_ghz)
            wanted = run.plan.polarization(entry)
            wanted = run.plan.probes_deg(entry)[0] if wanted is None else wanted
            both = _co_and_cross(fields, wanted, has_phase)
            if fields and both[0] is None and not run.missing and not isinstance(wanted, str):
                probes = " and ".join(f"{probe_deg:g}" for probe_deg in fields)
                unread.append(
                    f"the probe was at {probes} deg, which can't give the co-polar level of the "
                    f"entry at {wanted:g} deg. Its readings are in readings.csv."
                )
            co, cross = (_make_trace(run, field) for field in both)
            name = (entry.angle_deg, entry.label, entry.word, frequency_ghz)
            cut = MeasuredCut(*name, co, cross, gain_offset_db, reflections[index])
            ratio_db = _axial_ratio_db(fields, both[0], has_phase)
            cut = replace(cut, phi_deg=run.plan.phi_deg, is_virtual=run.is_virtual)
            cuts.append(replace(cut, axial_ratio_db=ratio_db))
    note_each(unread)
    return cuts


def assumption_warnings(run: Run) -> Iterator[str]:
    """Yields a warning for each setting of the run that nothing set or confirmed."""
    plan = run.plan
    probe_deg = plan.probes_deg(plan.entries[0])[0]
    for name, cause, value in (
        (
            "phi_deg",
            "rolls the array, so it is taken to be mounted at phi",
            f"{plan.phi_deg:g} deg",
        ),
        (
            "probe_deg",
            "turns the probe, so its polarization is taken to be at",
            f"{probe_deg:g} deg",
        ),
        ("theta_deg", "turns the array, so the probe is taken to be at", "boresight"),
        (
            "frequency_ghz",
            "sets the source's frequency, so it is taken to be",
            f"{plan.frequencies_ghz[0]:g} GHz",
        ),
    ):
        if name in run.assumed:
            yield f"nothing {cause} {value}."


def reflection_of_run(run: Run, index: int) -> Reflection | None:
    """Returns the S11 of the plan's entry with this index, or None unless it was read in full."""
    points = [MeasurePoint(REFLECTION, index, None, None, f) for f in run.plan.reflection_ghz]
    if not points or not all(point in run.readings for point in points):
        return None
    values = np.array([run.readings[point].value for point in points], complex)
    if not (is_read := ~np.isnan(values)).any():
        return None
    has_phase = run.readings[points[is_read.argmax()]].has_phase
    return Reflection(np.array(run.plan.reflection_ghz)[is_read], values[is_read], has_phase)


def cuts_of_file(name: str, choices: CutChoices) -> list[MeasuredCut]:
    """Returns a file's cuts. The name `30=FILE` gives them the polarization 30 degrees."""
    angle, _, path = name.partition("=")
    if os.path.exists(name) or not path or (angle_deg := to_degrees(angle)) is None:
        return read_cut_file(name, choices).cuts
    return [replace(c, angle_deg=angle_deg % 180) for c in read_cut_file(path, choices).cuts]


def merge_cuts(cuts: list[MeasuredCut]) -> list[MeasuredCut]:
    """Joins co- and cross-polar traces from separate files, and sorts the cuts by frequency."""
    by_key: dict[tuple[Any, ...], MeasuredCut] = {}
    for cut in cuts:
        key = (cut.angle_deg, cut.label, cut.word, cut.frequency_ghz, cut.name, cut.phi_deg)
        if other := by_key.get(key):
            if (cut.co and other.co) or (cut.cross and other.cross):
                raise InputError(
                    "two files hold the same cut.",
                    "Give each one's polarization, as in 30=FILE, and title a cross-polar column "
                    "cross_db.",
                )
            with_co = cut if cut.co else other  # its scale is the one that gives the gain
            cut = replace(with_co, cross=cut.cross or other.cross)
        by_key[key] = cut
    return sorted(by_key.values(), key=lambda cut: cut.frequency_ghz or 0)


def with_word(
    cut: MeasuredCut, table: Table, angle_deg: float | None, label: str | None
) -> MeasuredCut:
    """Returns the cut with the word, angle and label of its entry in the table.

    The cut's own angle or label picks the entry. If it has neither, `angle_deg` or `label` does. A
    cut that has a word is returned as it is.
    """
    if cut.word is not None:
        return cut
    if cut.angle_deg is not None or cut.label is not None:
        angle_deg, label = cut.angle_deg, cut.label if cut.angle_deg is None else None
    if (index := picked(table, angle_deg, label)) is None:
        raise InputError("the cuts don't say which entry they are of.", "Give --angle or --label.")
    entry = table[index]
    return replace(cut, angle_deg=entry.angle_deg, label=entry.label, word=entry.word)


def select_cuts(
    cuts: list[MeasuredCut], angle_deg: float | None, label: str | None, frequency_ghz: float | None
) -> list[MeasuredCut]:
    """Returns the cuts of this polarization, label and frequency. None stands for any.

    If no cut names its entry, they are all taken to be of the one that is asked for.
    """
    if all(cut.angle_deg is None and cut.label is None for cut in cuts):
        cuts = [replace(cut, angle_deg=angle_deg, label=label) for cut in cuts]

    def is_wanted(cut: MeasuredCut) -> bool:
        cut_deg, cut_ghz = cut.angle_deg, cut.frequency_ghz
        return (
            (
                angle_deg is None
                or (cut_deg is not None and centidegrees_apart(cut_deg, angle_deg) <= 50)
            )
            and label in (None, cut.label)
            and (frequency_ghz is None or cut_ghz is None or abs(cut_ghz - frequency_ghz) < 1e-6)
        )

    if not (wanted := [cut for cut in cuts if is_wanted(cut)]):
        angles, frequencies = (
            " ".join(f"{x:g}" for x in sorted({getattr(c, name) for c in cuts} - {None})[:20])
            for name in ("angle_deg", "frequency_ghz")
        )
        raise InputError(
            "no such cut was measured.",
            f"Angles: {angles or 'none'}. GHz: {frequencies or 'none'}.",
        )
    return wanted


def with_gains(
    cuts: list[MeasuredCut],
    array: AntennaArray,
    reference_dbi: NumberOrFile | None,
    reference: NumberOrFile | None,
) -> list[MeasuredCut]:
    """Returns the cuts with `gain_offset_db`, from the reference antenna's gain and level."""
    if reference_dbi is None and reference is None:
        return cuts
    if reference_dbi is None or reference is None:
        raise InputError("a gain needs both --reference and --reference-dbi.")
    frequencies = [cut.frequency_ghz or array.antenna.frequency_ghz for cut in cuts]
    both = zip(
        cuts,
        reference_gains_dbi(reference_dbi, frequencies),
        reference_levels_db(reference, frequencies),
        strict=True,
    )
    return [replace(cut, gain_offset_db=gain_dbi - level_db) for cut, gain_dbi, level_db in both]


def with_reflections(cuts: list[MeasuredCut], paths: Sequence[StrPath]) -> list[MeasuredCut]:
    """Returns the cuts with their S11, from a Touchstone file for each entry, in order."""
    if not paths:
        return cuts

    entries = list(dict.fromkeys((cut.angle_deg, cut.label, cut.word) for cut in cuts))
    if len(paths) != len(entries):
        raise InputError(f"--reflection needs a file for each of the {len(entries)} entries.")
    found = dict(zip(entries, map(Reflection.read, paths), strict=True))
    return [replace(cut, reflection=found[cut.angle_deg, cut.label, cut.word]) for cut in cuts]


def _gain_offsets_db(run: Run) -> list[float | None]:
    """Returns the reference antenna's gain minus its level at each frequency, where known."""
    readings = [run.readings.get(point) for point in run.plan.reference_points()]
    levels_db: Sequence[float | None] = run.reference_db or [
        r.level_db if r and not r.is_missing else None for r in readings
    ]
    gains_dbi: Sequence[float | None] = run.reference_dbi or [None] * len(readings)
    return [
        None if gain is None or level is None else gain - level
        for gain, level in zip(gains_dbi, levels_db, strict=True)
    ]


def _fields_by_probe_angle(
    run: Run, index: int, frequency_ghz: float
) -> tuple[dict[float, Complexes], bool]:
    """Returns an entry's fields along theta by probe angle, and whether they all have phases."""
    fields, has_phase = {}, True
    for probe_deg in run.plan.probes_deg(run.plan.entries[index]):
        points = [
            MeasurePoint(PATTERN, index, t, probe_deg, frequency_ghz) for t in run.plan.theta_deg
        ]
        if all(point in run.readings for point in points):
            fields[probe_deg] = np.array([run.readings[point].value for point in points], complex)
            has_phase &= all(
                x.has_phase or x.is_missing for x in map(run.readings.__getitem__, points)
            )
    return fields, has_phase


def _co_and_cross(
    fields: dict[float, Complexes], wanted: Polarization, has_phase: bool
) -> list[Complexes | None]:
    """Returns the fields along theta in the wanted polarization and the other, where known."""
    if not isinstance(wanted, str):
        return [_field_along(fields, wanted + turn_deg, has_phase) for turn_deg in (0, 90)]
    linear = [_field_along(fields, angle_deg, has_phase) for angle_deg in (0, 90)]
    if not has_phase or linear[0] is None or linear[1] is None:
        return [None, None]
    return list(co_and_cross(np.array(linear), wanted))


def _axial_ratio_db(
    fields: dict[float, Complexes], co: Complexes | None, has_phase: bool
) -> float | None:
    """Returns the axial ratio at the co-polar peak: from two complex readings, or three levels."""
    if co is None or np.isnan(co).all():
        return None
    top = np.nanargmax(abs(co))
    at_peak = {angle: field[top : top + 1] for angle, field in fields.items()}
    if np.isnan(list(at_peak.values())).any():
        return None
    if has_phase:
        x, y = (_field_along(at_peak, angle_deg, True) for angle_deg in (0, 90))
        return None if x is None or y is None else axial_ratio_db(np.append(x, y))
    doubled = 2 * np.radians(list(at_peak))
    terms = np.transpose([np.ones(len(doubled)), np.cos(doubled), np.sin(doubled)])
    if np.linalg.matrix_rank(terms, 0.3) < 3:
        return None
    mean, *parts = np.linalg.lstsq(terms, abs(np.ravel(list(at_peak.values()))) ** 2)[0]
    swing = math.hypot(*parts)
    return float(-decibels((mean - swing) / (mean + swing))) if mean > swing else None


def _field_along(
    fields: dict[float, Complexes], angle_deg: float, has_phase: bool
) -> Complexes | None:
    """Returns the field in one polarization along theta, or None if it can't be known.

    If the probe was never at that angle, the field is combined from complex readings at others.
    """
    for probe_deg, field in fields.items():
        if abs((probe_deg - angle_deg + 90) % 180 - 90) <= _SAME_PROBE_DEG:
            return field if math.cos(math.radians(probe_deg - angle_deg)) > 0 else -field
    turns = np.radians(np.subtract(list(fields), angle_deg))
    apart = np.abs(np.sin(turns[:, None] - turns)).max(initial=0)
    if not has_phase or apart < math.sin(math.radians(_MIN_PROBE_SPREAD_DEG)):
        return None
    inverse = np.linalg.pinv(np.transpose([np.cos(turns), np.sin(turns)]))
    return np.asarray(inverse[0] @ np.array(list(fields.values())))


def _make_trace(run: Run, field: Complexes | None) -> Trace | None:
    if field is None or np.isnan(field).all():
        return None
    theta_deg, order = np.unique((np.array(run.plan.theta_deg) + 180) % 360 - 180, True)
    is_read = ~np.isnan(field[order])
    return Trace(theta_deg[is_read], decibels(abs(field[order][is_read]) ** 2))
