"""Takes the noise out of a measured cut, and leaves its lobes as they are.

An aperture's power pattern is a sum of slowly varying cosines of sin(theta), and noise is not. So
the power is fitted with such cosines, and the Bayesian information criterion chooses how many.
Over a whole turn, where the sine folds back, the cosines are of theta itself.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.fft import dct
from scipy.interpolate import PchipInterpolator, make_interp_spline
from scipy.linalg import solve_triangular

from ...antenna.lobes import half_power_width
from ...antenna.values import Integers, Reals
from .cuts import Trace

MIN_SAMPLES = 7
"""A trace with fewer readings is not smoothed, and gives no sidelobe level or beamwidth."""
_POLYNOMIAL_TERMS = 2
_USUAL_TERMS, _MAX_TERMS = 128, 1024
"""The number of terms that is tried unless the beam needs more, and the highest number."""
_UNIFORM_WIDTH = 0.886
"""A uniform aperture's half-power width in sin(theta), times its length in wavelengths."""
_MIN_SPARE_TERMS_RATIO = 1.3
"""The readings must allow this many times a uniform aperture's terms: a tapered one needs more."""
_MAX_STEP_BEAMWIDTHS = 0.5
"""The widest step at which the readings still determine the power between them (Nyquist)."""
_MAX_FITTED_SAMPLES = 4000
"""A longer trace is first averaged in groups of neighbouring readings."""
_TERMS_MARGIN = 1.08
"""The fit uses this many times the number of terms that the criterion chooses."""
_OVERSAMPLING = 8
"""The smoothed trace has this many samples for each reading."""
_GRID_STEPS_PER_TERM = 128
_WEIGHT_FLOOR = 1e-3
"""Limits the weight of a weak reading in the fit. It is a share of the peak power."""
_MIN_NOISE = 2e-4
"""The least weighted rms residual that is believed, so that exact data don't take every term."""


@dataclass(frozen=True)
class SmoothedTrace:
    """A trace's field magnitude on a fine grid of theta, with its noise taken out if possible."""

    theta_deg: Reals
    field: Reals
    """Linear, in the instrument's own scale."""
    noise: float | None
    """The rms of the readings' complex noise, in that scale. None if they are too few to tell."""


@dataclass(frozen=True)
class LobeScale:
    """The axis along which a cut's lobes are about equally wide, and the beam's width on it."""

    is_whole_turn: bool
    """Whether the axis is theta in radians. Otherwise it is sin(theta)."""
    beamwidth: float = 0

    @staticmethod
    def of(co: Trace, is_whole_turn: bool = False) -> "LobeScale":
        """Returns the scale of a cut, from the highest lobe of its co-polar trace."""
        top, places = int(co.level_db.argmax()), LobeScale(is_whole_turn).places(co.theta_deg)
        power = 10 ** ((co.level_db - co.level_db[top]) / 10)
        return LobeScale(is_whole_turn, float(half_power_width(places, power, top, 1)[0]))

    def places(self, theta_deg: Reals) -> Reals:
        return np.radians(theta_deg) if self.is_whole_turn else np.sin(np.radians(theta_deg))


def smooth_trace(trace: Trace, lobes: LobeScale) -> SmoothedTrace:
    """Returns the trace smoothed, or interpolated if it is too coarse. Gaps are not bridged."""
    starts = find_gaps(trace, lobes) + 1
    pieces = map(Trace, np.split(trace.theta_deg, starts), np.split(trace.level_db, starts))
    curves = [_smooth_piece(piece, lobes) for piece in pieces]
    theta_deg, field = np.hstack([[curve.theta_deg, curve.field] for curve in curves])
    return SmoothedTrace(theta_deg, field, max(curves, key=lambda curve: len(curve.field)).noise)


def find_gaps(trace: Trace, lobes: LobeScale) -> Integers:
    """Returns the index of each reading that is followed by a gap wide enough to hide a lobe."""
    if len(trace.theta_deg) < 3:
        return np.zeros(0, int)
    steps, widths = np.diff(trace.theta_deg), np.diff(lobes.places(trace.theta_deg))
    return np.flatnonzero(
        (steps > 1.5 * np.median(steps)) & (widths > _MAX_STEP_BEAMWIDTHS * lobes.beamwidth)
    )


def _smooth_piece(trace: Trace, lobes: LobeScale) -> SmoothedTrace:
    top_db = trace.level_db.max()
    theta_deg, power = trace.theta_deg, 10 ** ((trace.level_db - top_db) / 10)
    scale = 10 ** (top_db / 20)
    if len(power) < MIN_SAMPLES:
        return SmoothedTrace(theta_deg, scale * np.sqrt(power), None)
    if (group := math.ceil(len(power) / _MAX_FITTED_SAMPLES)) > 1:
        whole = len(power) // group * group
        theta_deg, power = (x[:whole].reshape(-1, group).mean(axis=1) for x in (theta_deg, power))
    fine_deg = np.linspace(
        theta_deg[0], theta_deg[-1], min(_OVERSAMPLING * len(power), 2 * _MAX_FITTED_SAMPLES)
    )
    places, fine_places = lobes.places(theta_deg), lobes.places(fine_deg)
    if lobes.beamwidth > 0 and (
        fitted := _fit_cosines(places, power, fine_places, lobes.beamwidth)
    ):
        fine, noise = fitted[0], scale * fitted[1] * group**0.5
    elif np.diff(places).max() <= _MAX_STEP_BEAMWIDTHS * lobes.beamwidth:
        fine, noise = make_interp_spline(theta_deg, power, 5)(fine_deg), None
    else:  # a spline would ring between such coarse steps, and PCHIP never overshoots
        fine, noise = PchipInterpolator(theta_deg, np.sqrt(power))(fine_deg) ** 2, None
    return SmoothedTrace(fine_deg, scale * np.sqrt(np.maximum(fine, 0)), noise)


def _fit_cosines(
    places: Reals, power: Reals, fine: Reals, beamwidth: float
) -> tuple[Reals, float] | None:
    """Returns the fitted power at the places `fine` and the rms noise, or None with too few."""
    span = np.ptp(places)
    places, fine = ((x - places[0]) / span for x in (places, fine))
    count = len(places)
    max_terms = min(int(0.9 / np.diff(places).max()), int(0.7 * count), _MAX_TERMS)
    # A uniform aperture with this beamwidth needs this many terms. Fewer would smooth its lobes.
    min_terms = _POLYNOMIAL_TERMS + math.ceil(2 * _UNIFORM_WIDTH * span / beamwidth)
    if max_terms < _MIN_SPARE_TERMS_RATIO * min_terms:
        return None
    weights = 1 / np.sqrt(power + _WEIGHT_FLOOR)  # the noise of a power grows with the field
    terms = min(max(_USUAL_TERMS, 32 * math.ceil(3 * min_terms / 32)), max_terms)
    basis, to_factors = _basis(places.round(12).tobytes(), terms)
    weighted, target = basis * weights, power * weights
    # The basis is orthonormal and the weights are bounded, so the normal equations lose nothing.
    lower = np.linalg.cholesky(weighted @ weighted.T)
    projections = solve_triangular(lower, weighted @ target, lower=True, check_finite=False)
    final_residual = target @ target - projections @ projections
    residuals = final_residual + np.append(np.cumsum(projections[:0:-1] ** 2)[::-1], 0)
    residuals = np.maximum(residuals, count * _MIN_NOISE**2)
    criterion = count * np.log(residuals) + np.arange(terms) * math.log(count)
    used_terms = min(
        math.ceil(_TERMS_MARGIN * (min_terms + np.argmin(criterion[min_terms - 1 :]))), terms
    )
    noise = math.sqrt(
        residuals[used_terms - 1] / (count - used_terms) / (2 * np.mean(power * weights**2))
    )
    used = slice(used_terms)
    parts = solve_triangular(lower[used, used].T, projections[used], check_finite=False)
    return _series(to_factors[used, used] @ parts, fine), noise


def _series(factors: Reals, places: Reals) -> Reals:
    """Returns a sum of the fit's terms, by a cosine transform on a dense grid.

    A linear and a square term come first. They give the slopes at the ends, where cosines are flat.
    """
    linear, square, *cosines = factors
    steps = 2 ** math.ceil(math.log2(_GRID_STEPS_PER_TERM * len(factors)))
    dense = (dct(cosines, 1, steps + 1) + cosines[0]) / 2
    waves = np.interp(places, np.linspace(0, 1, steps + 1), dense)
    return np.asarray(linear * places + square * places**2 + waves)


@lru_cache(4)  # the cuts of a file share their angles
def _basis(packed_places: bytes, terms: int) -> tuple[Reals, Reals]:
    """Returns the fit's terms at places from 0 to 1, made orthonormal, as (term, sample).

    It also returns the triangular matrix that turns their factors into those of `_series`.

    """
    places = np.frombuffer(packed_places)
    cosines = np.cos(np.pi * np.outer(np.arange(terms - _POLYNOMIAL_TERMS), places))
    q, r = np.linalg.qr(np.vstack([places, places**2, cosines]).T)
    return np.ascontiguousarray(q.T), solve_triangular(r, np.eye(terms))
