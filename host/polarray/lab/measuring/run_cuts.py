"""Sorts a run's readings into cuts."""

import math
from collections.abc import Sequence

import numpy as np

from ...antenna.measured.cuts import MeasuredCut, Reflection, Trace
from ...antenna.values import Complexes, decibels
from .plan import PATTERN, REFLECTION, Point
from .run import Run

_SAME_DEG = 0.5
_LEAST_APART_DEG = 30


def cuts_of(run: Run) -> list[MeasuredCut]:
    """One for each entry and frequency. A trace that lacks a reading is left out."""
    cuts = []
    reflections = [reflection_of(run, index) for index in range(len(run.plan.entries))]
    for frequency_ghz, to_dbi in zip(run.plan.frequencies_ghz, _to_dbi(run), strict=True):
        for index, entry in enumerate(run.plan.entries):
            fields, has_phase = _fields(run, index, frequency_ghz)
            wanted_deg = entry.angle_deg
            if wanted_deg is None:
                wanted_deg = run.plan.probes_deg(entry)[0]
            co, cross = (_trace(run, _along(fields, wanted_deg + d, has_phase)) for d in (0, 90))
            name = (entry.angle_deg, entry.label, entry.word, frequency_ghz)
            cuts.append(MeasuredCut(*name, co, cross, to_dbi, reflections[index]))
    return cuts


def reflection_of(run: Run, index: int) -> Reflection | None:
    points = [Point(REFLECTION, index, None, None, f) for f in run.plan.reflection_ghz]
    if not points or not all(point in run.readings for point in points):
        return None
    values = np.array([run.readings[point].value for point in points], complex)
    return Reflection(np.array(run.plan.reflection_ghz), values, run.readings[points[0]].has_phase)


def _to_dbi(run: Run) -> list[float | None]:
    readings = [run.readings.get(point) for point in run.plan.reference_points()]
    levels_db: Sequence[float | None] = run.reference_db or [
        r.level_db if r else None for r in readings
    ]
    gains_dbi: Sequence[float | None] = run.reference_dbi or [None] * len(readings)
    return [
        None if gain is None or level is None else gain - level
        for gain, level in zip(gains_dbi, levels_db, strict=True)
    ]


def _fields(run: Run, index: int, frequency_ghz: float) -> tuple[dict[float, Complexes], bool]:
    """Along theta, for each of the probe's angles."""
    fields, has_phase = {}, True
    for probe_deg in run.plan.probes_deg(run.plan.entries[index]):
        points = [Point(PATTERN, index, t, probe_deg, frequency_ghz) for t in run.plan.theta_deg]
        if all(point in run.readings for point in points):
            fields[probe_deg] = np.array([run.readings[point].value for point in points], complex)
            has_phase &= all(run.readings[point].has_phase for point in points)
    return fields, has_phase


def _along(fields: dict[float, Complexes], angle_deg: float, has_phase: bool) -> Complexes | None:
    """As it was read, or else put together from complex readings at other angles."""
    for probe_deg, field in fields.items():
        if abs((probe_deg - angle_deg + 90) % 180 - 90) <= _SAME_DEG:
            return field
    turns = np.radians(np.subtract(list(fields), angle_deg))
    apart = np.abs(np.sin(turns[:, None] - turns)).max(initial=0)
    if not has_phase or apart < math.sin(math.radians(_LEAST_APART_DEG)):
        return None
    solver = np.linalg.pinv(np.transpose([np.cos(turns), np.sin(turns)]))
    return np.asarray(solver[0] @ np.array(list(fields.values())))


def _trace(run: Run, field: Complexes | None) -> Trace | None:
    if field is None:
        return None
    theta_deg, order = np.unique((np.array(run.plan.theta_deg) + 180) % 360 - 180, True)
    return Trace(theta_deg, decibels(abs(field[order]) ** 2))
