"""Fits readings with one cosine for each element, plus a constant.

An element that is turned to t adds feed x cos(t - angle), where the angle is the probe's if all is
well. The constant is what never turns: stuck elements, and leakage.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from ...antenna.values import Complexes, Reals

_SIGN_STARTS = 400
_SIGN_ROUNDS = 30
_POLISHED = 3


@dataclass(frozen=True)
class Readings:
    turns: Reals
    """As (reading, element), in radians."""
    values: Complexes
    has_phase: bool

    def __getitem__(self, rows: slice) -> "Readings":
        return Readings(self.turns[rows], self.values[rows], self.has_phase)

    def __add__(self, other: "Readings") -> "Readings":
        turns, values = np.vstack([self.turns, other.turns]), np.append(self.values, other.values)
        return Readings(turns, values, self.has_phase)


@dataclass(frozen=True)
class Fit:
    feeds: Complexes
    angles: Reals
    constant: complex

    def fields(self, turns: Reals) -> Complexes:
        return np.asarray(np.cos(turns - self.angles) @ self.feeds + self.constant)

    def misses(self, readings: Readings) -> Complexes:
        fields = self.fields(readings.turns)
        return np.asarray(readings.values - (fields if readings.has_phase else abs(fields)))

    def scatter(self, readings: Readings) -> float:
        return float(np.sqrt(np.mean(abs(self.misses(readings)) ** 2)))


def linear_fit(readings: Readings) -> Fit:
    """Levels about a strong background give the part of each feed that is in phase with it."""
    turns = readings.turns
    terms = np.hstack([np.cos(turns), np.sin(turns), np.ones((len(turns), 1))])
    *parts, constant = np.linalg.lstsq(terms, readings.values)[0]
    a, b = np.reshape(parts, (2, -1))
    angles = np.arctan2(2 * (a * b.conj()).real, abs(a) ** 2 - abs(b) ** 2) / 2
    return Fit(a * np.cos(angles) + b * np.sin(angles), angles, constant)


def with_phases(fit: Fit, nulls: Readings, everything: Readings) -> Fit:
    """Where the in-phase parts cancel, a level is the size of the quadrature parts' sum. Its sign
    is lost, so signs and parts are guessed in turn, from many starts."""
    terms = np.hstack([np.cos(nulls.turns - fit.angles), np.ones((len(nulls.turns), 1))])
    sizes = np.sqrt(np.maximum(abs(nulls.values) ** 2 - fit.fields(nulls.turns).real ** 2, 0))
    solver = np.linalg.pinv(terms, rcond=0.05)  # the feeds' common phase can't be seen
    parts = np.random.default_rng(0).normal(size=(terms.shape[1], _SIGN_STARTS))
    for _ in range(_SIGN_ROUNDS):
        parts = solver @ (np.sign(terms @ parts) * sizes[:, None])
    misses = np.linalg.norm(abs(terms @ parts) - sizes[:, None], axis=0)
    starts = [
        Fit(fit.feeds.real + 1j * best[:-1], fit.angles, complex(fit.constant.real, best[-1]))
        for best in parts.T[np.unique(misses.round(12), return_index=True)[1][:_POLISHED]]
    ]
    return min((polished(s, everything) for s in starts), key=lambda f: f.scatter(everything))


def polished(fit: Fit, readings: Readings, holds_angles: bool = False) -> Fit:
    """The least-squares fit that is nearest to this one."""
    count, turns = len(fit.feeds), readings.turns
    scale = float(abs(fit.feeds).max())

    def unpacked(x: Reals) -> Fit:
        both = scale * np.asarray(x[: count + 1] + 1j * x[count + 1 : 2 * count + 2], complex)
        angles = fit.angles if holds_angles else x[2 * count + 2 :]
        return replace(fit, feeds=both[:-1], angles=angles, constant=both[-1])

    def real(values: Complexes) -> Reals:
        return np.concatenate([values.real, values.imag]) if readings.has_phase else values.real

    def slopes(x: Reals) -> Reals:
        now = unpacked(x)
        terms = np.hstack([np.cos(turns - now.angles), np.ones((len(turns), 1))])
        turning = [] if holds_angles else [np.sin(turns - now.angles) * now.feeds / scale]
        columns = np.hstack([terms, 1j * terms, *turning])
        if not readings.has_phase:
            columns *= np.exp(-1j * np.angle(now.fields(turns)))[:, None]
        return -real(columns)

    both = np.append(fit.feeds, fit.constant) / scale
    start = np.concatenate([both.real, both.imag, [] if holds_angles else fit.angles])
    found = least_squares(
        lambda x: real(unpacked(x).misses(readings)) / scale, start, slopes, ftol=1e-6, max_nfev=40
    )
    return unpacked(found.x)
