"""Finds the figures of a measured cut, such as its sidelobe level, in spite of its noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...antenna.figures import level_db
from ...antenna.lobes import half_power_width, highest_sidelobe, main_lobe
from ...antenna.values import Reals, decibels
from .cuts import MeasuredCut, Trace
from .smoothing import MIN_SAMPLES, LobeScale, find_gaps, smooth_trace

_MIN_RISE = 1.0
"""A dip is a minimum only if the field then rises by this many times the rms noise."""
_ASSUMED_NOISE = 0.002
"""The noise as a share of the peak field, for a cut that is too coarse to show its own."""
_MAX_SMOOTHING_DB = 1
"""If smoothing lowers the highest sidelobe by more than this, the user is told."""


@dataclass(frozen=True)
class MeasuredFigures:
    """The figures of one measured cut. A figure that the readings can't give is None."""

    sll_db: float | None = None
    """The highest co-polar sidelobe, relative to the co-polar peak."""
    xpl_db: float | None = None
    """The highest cross-polar level, relative to the co-polar peak."""
    beamwidth_deg: float | None = None
    peak_deg: float | None = None
    """The angle theta of the co-polar peak."""
    peak_db: float | None = None
    """The level of that peak, in the instrument's own scale."""
    gain_dbi: float | None = None
    noise_db: float | None = None
    """The rms noise relative to the peak. None if the steps are too coarse to show it."""
    reflection_db: float | None = None
    """S11 at the cut's frequency."""
    axial_ratio_db: float | None = None
    """The axial ratio at the co-polar peak."""
    raw_sll_db: float | None = None
    """The highest single reading outside the main lobe, relative to the co-polar peak."""


def measured_figures(cut: MeasuredCut, frequency_ghz: float) -> MeasuredFigures:
    """Returns a cut's figures, from its smoothed traces within 90 degrees of boresight."""
    reflection_db = None
    if (reflection := cut.reflection) and _is_within(frequency_ghz, reflection.frequencies_ghz):
        reflection_db = float(
            decibels(np.interp(frequency_ghz, reflection.frequencies_ghz, abs(reflection.s11)) ** 2)
        )
    co_trace, cross_trace = front_half(cut.co), front_half(cut.cross)
    if co_trace is None:
        return MeasuredFigures(reflection_db=reflection_db)
    figures = _trace_figures(co_trace, cross_trace, LobeScale.of(co_trace))
    has_gain = cut.gain_offset_db is not None and figures.peak_db is not None
    return replace(
        figures,
        gain_dbi=(figures.peak_db or 0) + (cut.gain_offset_db or 0) if has_gain else None,
        reflection_db=reflection_db,
        axial_ratio_db=cut.axial_ratio_db,
    )


def whole_turn_figures(trace: Trace) -> tuple[MeasuredFigures, list[str]]:
    """Returns the figures of one trace over all its angles, back lobes too, and their warnings."""
    trace = _unrolled(trace)
    lobes = LobeScale.of(trace, is_whole_turn=True)
    figures = _trace_figures(trace, None, lobes)
    warnings = [*sampling_warnings(figures), *gap_warnings(trace, lobes)]
    return replace(figures, peak_deg=_wrapped(figures.peak_deg or 0)), warnings


def sampling_warnings(figures: MeasuredFigures) -> Iterator[str]:
    """Yields a warning if the steps are too wide, or the noise too high, for the sidelobe level."""
    if figures.sll_db is not None and figures.noise_db is None:
        yield "the readings are too few to take the noise out, and may miss a lobe's top."
    if is_much_smoothed(figures):
        yield (
            f"single readings stand over {_MAX_SMOOTHING_DB} dB above the smoothed sidelobe, and "
            "are taken for noise. If they are real lobes, the level is raw_sll_db."
        )


def is_much_smoothed(figures: MeasuredFigures) -> bool:
    """Returns whether a single reading stands well above the smoothed sidelobe."""
    if figures.raw_sll_db is None or figures.sll_db is None:
        return False
    return figures.raw_sll_db > figures.sll_db + _MAX_SMOOTHING_DB


def gap_warnings(trace: Trace, lobes: LobeScale) -> Iterator[str]:
    for index in find_gaps(trace, lobes)[:1]:
        first, last = map(_wrapped, trace.theta_deg[index : index + 2])
        yield f"a cut has no readings from {first:g} to {last:g} deg. Lobes there are lost."


def _unrolled(trace: Trace) -> Trace:
    """Returns the trace opened at its widest gap, or if it is a full circle, behind its peak."""
    theta_deg, level_db = trace.theta_deg, trace.level_db
    steps = np.diff(theta_deg, append=theta_deg[0] + 360)
    behind = abs((theta_deg - theta_deg[level_db.argmax()]) % 360 - 180).argmin()
    is_open = steps.max() > max(2.5 * np.median(steps), 10) or len(steps) < MIN_SAMPLES
    start = int(steps.argmax() + 1 if is_open else behind)
    theta_deg = np.append(theta_deg[start:], theta_deg[:start] + 360)
    return Trace(theta_deg, np.roll(level_db, -start))


def _wrapped(angle_deg: float) -> float:
    return float((angle_deg + 180) % 360 - 180)


def _trace_figures(co_trace: Trace, cross_trace: Trace | None, lobes: LobeScale) -> MeasuredFigures:
    co, cross = smooth_trace(co_trace, lobes), cross_trace and smooth_trace(cross_trace, lobes)
    top = int(co.field.argmax())
    peak = co.field[top]
    peak_db = float(decibels(peak**2))
    beside_gaps = np.add.outer(find_gaps(co_trace, lobes), [0, 1])
    has_lobes = len(co.field) >= MIN_SAMPLES and co_trace.level_db.argmax() not in beside_gaps
    # Ripple on the main lobe's top is no minimum, however large, so a dip must be 3 dB down.
    noise = _ASSUMED_NOISE * peak if co.noise is None else _MIN_RISE * co.noise
    lobe = main_lobe(co.field, top, noise=noise, below=peak / 2**0.5)
    sidelobe = highest_sidelobe(co.theta_deg, co.field, lobe, interpolate=False)
    width_deg, is_whole = half_power_width(co.theta_deg, co.field**2, top, peak**2)
    has_sidelobe, (left_deg, right_deg) = has_lobes and sidelobe, co.theta_deg[list(lobe)]
    outside_db = co_trace.level_db[
        (co_trace.theta_deg < left_deg) | (co_trace.theta_deg > right_deg)
    ]
    # A symmetric beam may peak between two samples, and rounding must not pick one of them.
    is_tied = (co.field >= peak * (1 - 1e-7)) & (abs(np.arange(len(co.field)) - top) <= 1)
    return MeasuredFigures(
        _relative_db(sidelobe if has_sidelobe else None, peak),
        _relative_db(cross.field.max() if cross else None, peak),
        float(width_deg) if has_lobes and is_whole else None,
        float(co.theta_deg[is_tied].mean()),
        peak_db,
        noise_db=_relative_db(co.noise, peak),
        raw_sll_db=float(outside_db.max()) - peak_db if has_sidelobe and len(outside_db) else None,
    )


def front_half(trace: Trace | None) -> Trace | None:
    """Returns the part of a trace within 90 degrees of boresight, or None if there is none."""
    if trace is None or not (inside := abs(trace.theta_deg) <= 90).any():
        return None
    return Trace(trace.theta_deg[inside], trace.level_db[inside])


def _is_within(frequency_ghz: float, known_ghz: Reals) -> bool:
    return bool(known_ghz[0] - 1e-6 <= frequency_ghz <= known_ghz[-1] + 1e-6)


def _relative_db(field: float | None, peak: float) -> float | None:
    return None if field is None else float(level_db(field**2, peak**2))
