"""Turns the rows of one cut into traces: one for each pass of the positioner over the angles."""

from dataclasses import dataclass

import numpy as np

from ....antenna.values import Integers, Reals, decibels
from ..cuts import Trace

_MIN_PASS_POINTS = 5
_MIN_SPIKE_POINTS, _SPIKE_DB = 30, 10
_SAME_DB = 0.005
_MAX_REPEAT_DB = 3
"""Repeated readings near the peak that differ by more than this are not of one pattern."""


@dataclass(frozen=True)
class Averaged:
    """A trace, and what was lost when readings at one angle were averaged for it."""

    trace: Trace
    rows: int
    """The number of readings that were averaged with a different one."""
    apart_db: float
    """The largest difference between such readings, within 20 dB of the peak."""


def split_passes(theta_deg: Reals, level_db: Reals) -> list[Integers]:
    """Returns the indices of each pass. A pass ends where the angles go over old ground again."""
    steps = np.diff(theta_deg)
    moves = np.flatnonzero(steps)
    if len(moves) < _MIN_PASS_POINTS:
        return [np.arange(len(theta_deg))]
    step_deg = float(np.median(abs(steps[moves])))
    moves = moves[abs(steps[moves]) > 0.3 * step_deg]
    if np.mean(np.diff(np.sign(steps[moves])) != 0) > 0.45:  # the rows are in no order
        return [np.arange(len(theta_deg))]
    runs = _one_way_runs(theta_deg, moves)
    bins = (theta_deg % 360 // max(2 * step_deg, 0.01)).astype(int)
    passes: list[list[Integers]] = []
    covered: set[int] = set()
    for run in runs:
        own = set(bins[run].tolist())
        again = len(own & covered)
        if not passes or (
            len(run) >= _MIN_PASS_POINTS and again > max(len(own), len(covered) / 2) / 2
        ):
            passes.append([])
            covered = set()
        passes[-1].append(run)
        covered |= own
    whole = [np.concatenate(parts) for parts in passes]
    return [rows[part] for rows in whole for part in _alternating(theta_deg[rows], level_db[rows])]


def averaged(theta_deg: Reals, level_db: Reals) -> Averaged:
    """Returns the trace of one pass, within 180 degrees of zero. Repeats are averaged in power."""
    angles, places, counts = np.unique(
        ((theta_deg + 180) % 360 - 180).round(6) + 0.0, return_inverse=True, return_counts=True
    )
    if len(angles) == len(places):
        return Averaged(Trace(angles, level_db[np.argsort(places)]), 0, 0)
    trace = Trace(angles, decibels(np.bincount(places, 10 ** (level_db / 10)) / counts))
    highest, lowest = np.full(len(angles), -np.inf), np.full(len(angles), np.inf)
    np.maximum.at(highest, places, level_db)
    np.minimum.at(lowest, places, level_db)
    apart_db = highest - lowest
    strong_db = apart_db[highest > highest.max() - 20].max()
    return Averaged(trace, int(counts[apart_db > _SAME_DB].sum()), float(strong_db))


def is_lone_spike(trace: Trace) -> bool:
    """Returns whether the highest reading stands far above its neighbours, as no beam's does."""
    top, levels_db = int(trace.level_db.argmax()), trace.level_db
    beside_db = np.delete(levels_db[max(top - 1, 0) : top + 2], min(top, 1))
    return len(levels_db) > _MIN_SPIKE_POINTS and levels_db[top] - beside_db.max() > _SPIKE_DB


def _one_way_runs(theta_deg: Reals, moves: Integers) -> list[Integers]:
    """Splits the rows where the positioner reverses, flies back, or begins another turn."""
    ways = np.sign(theta_deg[moves + 1] - theta_deg[moves])
    turns = np.flatnonzero(np.diff(ways)) + 1
    turns = turns[np.diff(turns, prepend=-1) > 1]  # a flyback is two turns, one move apart
    sizes = abs(theta_deg[moves + 1] - theta_deg[moves])
    # After a flyback, a run starts at the new angle. At a reversal, it starts with any repeat.
    starts = np.where(sizes[turns] > 5 * np.median(sizes), moves[turns] + 1, moves[turns - 1] + 2)
    runs = []
    for run in np.split(np.arange(len(theta_deg)), starts):
        turn = abs(theta_deg[run] - theta_deg[run[0]]) // 360
        runs += np.split(run, np.flatnonzero(np.diff(turn)) + 1)
    return runs


def _alternating(theta_deg: Reals, level_db: Reals) -> list[Integers]:
    """Splits a pass in which each angle has the same few rows, if those are different patterns."""
    rows = np.arange(len(theta_deg))
    counts = np.diff(np.flatnonzero(np.diff(theta_deg, prepend=np.nan, append=np.nan)))
    if counts.min() != counts.max() or counts[0] == 1:
        return [rows]
    peaks_db = level_db.reshape(len(counts), -1)
    strong = peaks_db[peaks_db.max(axis=1) > level_db.max() - 10]
    if np.median(np.ptp(strong, axis=1)) <= _MAX_REPEAT_DB:
        return [rows]
    return list(rows.reshape(len(counts), -1).T)
