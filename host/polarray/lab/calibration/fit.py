"""Fits the readings of a calibration with one cosine for each element, plus a constant.

An element that is turned to the angle t adds feed x cos(t - peak) to the field. For a healthy
element, the peak is at the probe's polarization. The constant is the field that does not depend on
the word: that of stuck elements, and leakage. A `Meter` turns the field into the reading.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import least_squares

from ...antenna.values import Complexes, Reals
from .meter import HIGHEST_VALUES, LOWEST_VALUES, Meter, visible_values


@dataclass(frozen=True)
class WordReadings:
    """The readings of several words, with the angle to which each word turned each element."""

    turns_rad: Reals
    """The elements' angles, as (reading, element)."""
    values: Complexes
    has_phase: bool
    times: Reals
    """When each was taken, as a share of the job's planned readings."""
    weights: Reals
    """The weight of each in a fit, which is inversely as its noise."""

    def __getitem__(self, rows: slice) -> "WordReadings":
        turns_rad, values, times, weights = (x[rows] for x in self._arrays)
        return WordReadings(turns_rad, values, self.has_phase, times, weights)

    def __add__(self, other: "WordReadings") -> "WordReadings":
        turns_rad, values, times, weights = map(
            np.concatenate, zip(self._arrays, other._arrays, strict=True)
        )
        return WordReadings(turns_rad, values, self.has_phase, times, weights)

    @property
    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.turns_rad, self.values, self.times, self.weights


@dataclass(frozen=True)
class FeedFit:
    """A model of the readings: each element's feed and the angle of its peak, and a constant."""

    feeds: Complexes
    peaks_rad: Reals
    constant: complex
    meter: Meter = field(default_factory=Meter)

    def fields(self, turns_rad: Reals) -> Complexes:
        """Returns the predicted field for each row of the elements' angles."""
        return np.asarray(np.cos(turns_rad - self.peaks_rad) @ self.feeds + self.constant, complex)

    def residuals(self, readings: WordReadings) -> Complexes:
        """Returns each reading minus its prediction. Levels are compared as magnitudes."""
        fields = self.fields(readings.turns_rad)
        return readings.values - self.meter.readings(fields, readings.times, readings.has_phase)

    def rms_residual(self, readings: WordReadings) -> float:
        """Returns the root mean square of the `residuals`."""
        return float(np.sqrt(np.mean(abs(self.residuals(readings)) ** 2)))

    def misfit(self, readings: WordReadings) -> float:
        """Returns the sum of the squares of the weighted `residuals`."""
        return float(np.sum(abs(self.residuals(readings) * readings.weights) ** 2))


def fit_linear(readings: WordReadings) -> FeedFit:
    """Returns a first fit, by linear least squares. Of the meter's flaws it has only drift.

    If the readings are levels, taken while the other elements give a strong background, it finds
    only the part of each feed that is in phase with that background.
    """
    turns_rad = readings.turns_rad
    others = np.transpose([np.ones(len(turns_rad)), readings.times])
    terms = np.hstack([np.cos(turns_rad), np.sin(turns_rad), others])
    pivot = max(float(abs(readings.values).max()), 1e-100)
    # The steps hardly change the level, so a line through its logarithm gives most of the drift.
    gain = np.linalg.lstsq(others, np.log(abs(readings.values) + 1e-3 * pivot))[0][1].clip(-4, 4)
    values = readings.values * np.exp(-gain * readings.times)
    *parts, constant, change = np.linalg.lstsq(terms, values)[0]
    a, b = np.reshape(parts, (2, -1))
    peaks_rad = np.arctan2(2 * (a * b.conj()).real, abs(a) ** 2 - abs(b) ** 2) / 2
    rest = change / values.mean() if abs(change) < abs(values.mean()) else 0
    meter = Meter(pivot, drift=complex(gain + rest))
    return FeedFit(a * np.cos(peaks_rad) + b * np.sin(peaks_rad), peaks_rad, constant, meter)


class _Unknowns:
    """The values of a fit as one real vector: the feeds and the constant, any angles, the meter."""

    def __init__(self, fit: FeedFit, readings: WordReadings, fix_angles: bool) -> None:
        self._fit, self._readings, self._fix_angles = fit, readings, fix_angles
        self.scale = float(abs(fit.feeds).max()) or 1.0
        parts = np.append(fit.feeds, fit.constant) / self.scale
        angles = fit.peaks_rad[: 0 if fix_angles else None]
        self.visible = visible_values(readings.has_phase)
        self.start = np.concatenate(
            [parts.real, parts.imag, angles, fit.meter.values[self.visible]]
        )

    def fit(self, x: Reals) -> FeedFit:
        count = len(self._fit.feeds) + 1
        parts = self.scale * np.asarray(x[:count] + 1j * x[count : 2 * count], complex)
        peaks_rad = self._fit.peaks_rad if self._fix_angles else x[2 * count : -3]
        values = self._fit.meter.values
        values[self.visible] = x[-3:]
        return FeedFit(parts[:-1], peaks_rad, parts[-1], self._fit.meter.with_values(values))

    def residuals(self, x: Reals) -> Reals:
        return self._as_reals(self.fit(x).residuals(self._readings)[:, None])[:, 0]

    def jacobian(self, x: Reals) -> Reals:
        fit, readings = self.fit(x), self._readings
        turns_rad = readings.turns_rad - fit.peaks_rad
        terms = self.scale * np.hstack([np.cos(turns_rad), np.ones((len(turns_rad), 1))])
        by_angle = [] if self._fix_angles else [np.sin(turns_rad) * fit.feeds]
        changes = np.hstack([terms, 1j * terms, *by_angle])
        fields = fit.fields(readings.turns_rad)
        return -self._as_reals(
            fit.meter.derivatives(fields, changes, readings.times, readings.has_phase)
        )

    def _as_reals(self, values: Complexes) -> Reals:
        values = values * self._readings.weights[:, None] / self.scale
        return np.vstack([values.real, values.imag]) if self._readings.has_phase else values.real


def refine_fit(fit: FeedFit, readings: WordReadings, fix_angles: bool = False) -> FeedFit:
    """Returns the nonlinear least-squares fit to the readings, starting from `fit`.

    With `fix_angles`, the peaks' angles stay as they are.
    """
    unknowns = _Unknowns(fit, readings, fix_angles)
    free, visible = np.full(len(unknowns.start) - 3, np.inf), unknowns.visible
    low, high = np.append(-free, LOWEST_VALUES[visible]), np.append(free, HIGHEST_VALUES[visible])
    solution = least_squares(
        unknowns.residuals,
        unknowns.start.clip(low, high),
        unknowns.jacobian,
        (low, high),
        ftol=1e-5,
        x_scale=np.append(np.ones(len(free)), np.array([1, 0.01, 1, 1])[visible]),
        max_nfev=40,
    )
    return unknowns.fit(solution.x)


def standard_errors(fit: FeedFit, readings: WordReadings) -> tuple[Complexes, Reals]:
    """Returns the standard errors of the feeds' logarithms and of the meter's values.

    A feed's real part is the error of its gain in nepers, and its imaginary part that of its phase
    in radians. Both leave out the factor that all feeds share. The peaks' angles count as known.
    """
    unknowns, count = _Unknowns(fit, readings, fix_angles=True), len(fit.feeds)
    jacobian, residuals = unknowns.jacobian(unknowns.start), unknowns.residuals(unknowns.start)
    variance = max(
        float(residuals @ residuals) / max(len(residuals) - len(unknowns.start), 1), 1e-12
    )
    # What the readings don't determine at all is taken as uncertain by a whole feed.
    covariance = np.linalg.inv(jacobian.T @ jacobian / variance + np.eye(len(unknowns.start)))
    relative = (np.eye(count) - 1 / count) * unknowns.scale / fit.feeds
    logs = np.zeros((count, len(covariance)), complex)
    logs[:, :count], logs[:, count + 1 : 2 * count + 1] = relative, 1j * relative
    gains, phases = (
        np.einsum("ij,jk,ik->i", x, covariance, x) ** 0.5 for x in (logs.real, logs.imag)
    )
    meter_errors = np.full(4, np.inf)
    meter_errors[unknowns.visible] = np.diag(covariance)[-3:] ** 0.5
    return gains + 1j * phases, meter_errors


def with_weights(readings: WordReadings, weight: float) -> WordReadings:
    return replace(readings, weights=np.full(len(readings.values), weight))
