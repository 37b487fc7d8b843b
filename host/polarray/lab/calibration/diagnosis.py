"""Diagnoses each element from the readings at boresight: healthy, silent, uneven or miswired.

A silent element is one whose states don't change the reading: it is dead or stuck. A miswired ring,
when it is asked for the angle t, turns to `sense x t + shift`. Its reading therefore peaks at t =
`sense x (probe - shift)`. Angles of peaks count modulo 180 degrees.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from polarray_formats.errors import note

from ...antenna.values import Complexes, Reals
from .fit import FeedFit, refine_fit, standard_errors
from .result import ElementFault
from .scan import BoresightScan

SILENT_SHARE = 0.12
"""An element is silent below this share of a typical feed, allowing for the profile's taper."""
_UNEVEN_RATIO = 2.2
"""An element is uneven if its residual is over this many times the median element's."""
_MIN_UNEVEN_SHARE = 0.02
"""An uneven element's residual must also be over this share of its own feed."""

_MIRRORED_COST, _SHIFTED_COST, _MIRRORED_AND_SHIFTED_COST = 0, 2, 7
"""The penalty on each kind of miswiring, in squared standard deviations. The simplest wins ties."""
_AMBIGUOUS_COST = 9
"""A wiring whose cost is within this of the best one's also fits the readings."""


@dataclass(frozen=True)
class RingWiring:
    """How the diodes of one element's ring are wired. The defaults are the correct wiring."""

    sense: int = 1
    """1, or -1 for a mirrored ring, whose diodes are wired in the opposite order."""
    shift_deg: float = 0
    """The angle by which the ring's wiring is rotated."""
    is_ambiguous: bool = False
    """Whether the readings fit a mirrored ring and a shifted one alike."""

    def peak_deg(self, probe_deg: float) -> float:
        """Returns the angle that this ring must be asked for to line up with the probe."""
        return self.sense * (probe_deg - self.shift_deg)


class Diagnosis:
    """What a scan at boresight shows about each element.

    Args:
        scan: The readings and their fit.
        expected_feeds: The field that each element should give at the probe, by the profile.
        stated_probe_deg: The probe's polarization, or None if it is not known.
        step_deg: The angle between neighbouring diodes of a ring, or else between states.

    Attributes:
        live: The indices of the elements that follow their states.
        silent: The indices of the elements that don't.
        probe_deg: The probe's polarization, as estimated from the elements' peaks.
        fit: The feeds that the elements will have once their wiring is corrected.
        errors: The `standard_errors` of those feeds, with NaN for a silent element.
        meter_flaws: The `Meter.flaws` that the fit has found.
        senses: Each element's `RingWiring.sense`.
    """

    def __init__(
        self,
        scan: BoresightScan,
        expected_feeds: Complexes,
        stated_probe_deg: float | None,
        step_deg: float,
    ) -> None:
        self.scan, self._step_deg = scan, step_deg
        magnitudes = abs(scan.fit.feeds)
        shares = magnitudes / abs(expected_feeds)
        is_above_noise = magnitudes > 3 * scan.feed_error
        is_live = (shares > SILENT_SHARE * np.percentile(shares, 75)) & is_above_noise
        self.live, self.silent = np.flatnonzero(is_live), np.flatnonzero(~is_live)
        peaks_deg = np.degrees(scan.fit.peaks_rad[is_live])
        self.probe_deg = _estimate_probe_deg(peaks_deg, stated_probe_deg, step_deg)
        errors_deg = np.degrees(scan.feed_error / magnitudes[is_live])
        wirings = _identify_wirings(peaks_deg, errors_deg, self.probe_deg, step_deg)
        self._wirings = dict(zip(self.live.tolist(), wirings, strict=True))
        self.fit = self._resolve_half_turns(self._refit_feeds(), expected_feeds)
        self.senses = np.array(
            [self._wirings.get(n, RingWiring()).sense for n in range(len(magnitudes))]
        )
        self._note_blind_spots(stated_probe_deg)

    def faults(self) -> list[ElementFault]:
        """Returns the faults of the live elements: mirrored, shifted or uneven."""
        faults = [
            self._wiring_fault(n + 1, wiring)
            for n, wiring in self._wirings.items()
            if wiring != RingWiring()
        ]
        element_residuals, magnitudes = self.scan.element_residuals, abs(self.fit.feeds)
        limit = _UNEVEN_RATIO * float(np.median(element_residuals[self.live]))
        for n in self.live.tolist():
            if element_residuals[n] > max(limit, _MIN_UNEVEN_SHARE * magnitudes[n]):
                share = element_residuals[n] / magnitudes[n]
                detail = (
                    f"its states miss a cosine by {share:.0%}, far more than the "
                    "others' do. Look for a dead diode with `polarray selftest --walk`."
                )
                faults.append(ElementFault(n + 1, "uneven", detail))
        return faults

    def _refit_feeds(self) -> FeedFit:
        """Fits the live elements' feeds again, with each peak fixed where its wiring puts it."""
        free, readings, live = self.scan.fit, self.scan.readings, self.live
        peaks_rad = np.radians(
            [wiring.peak_deg(self.probe_deg) for wiring in self._wirings.values()]
        )
        feeds = free.feeds[live] * np.cos(free.peaks_rad[live] - peaks_rad)
        readings = replace(readings, turns_rad=readings.turns_rad[:, live])
        fixed = refine_fit(replace(free, feeds=feeds, peaks_rad=peaks_rad), readings, True)
        self.errors = np.full(len(free.feeds), np.nan, complex)
        self.errors[live], meter_errors = standard_errors(fixed, readings)
        self.meter_flaws = fixed.meter.flaws(meter_errors)
        fit = replace(fixed, feeds=np.zeros_like(free.feeds), peaks_rad=0 * free.peaks_rad)
        fit.feeds[live], fit.peaks_rad[live] = fixed.feeds, fixed.peaks_rad
        return fit

    def _resolve_half_turns(self, fit: FeedFit, expected_feeds: Complexes) -> FeedFit:
        """Decides for each ring whether it is shifted by a further 180 degrees.

        Such a shift only flips the sign of the feed, so the sign that agrees with the healthy
        elements is chosen. An otherwise healthy ring is flipped only if nearly all healthy feeds
        are in line with each other, and its own is clearly opposite.
        """
        phases = np.exp(1j * np.angle(fit.feeds / expected_feeds))
        healthy = [n for n, wiring in self._wirings.items() if wiring == RingWiring()]
        healthy = healthy or [int(self.live[0])]
        agreement = (phases * np.exp(-1j * np.angle(phases[healthy].sum()))).real
        are_in_phase = np.mean(abs(agreement[healthy]) > 0.7) > 0.9
        for n, wiring in self._wirings.items():
            if agreement[n] < (0 if wiring != RingWiring() else -0.7 if are_in_phase else -np.inf):
                self._wirings[n] = replace(wiring, shift_deg=wiring.shift_deg - 180)
                fit.feeds[n], fit.peaks_rad[n] = -fit.feeds[n], fit.peaks_rad[n] + np.pi
        return fit

    def _wiring_fault(self, element: int, wiring: RingWiring) -> ElementFault:
        shift_deg = round(float(wiring.shift_deg), 3)
        steps = f"{shift_deg:+g} deg ({round(shift_deg / self._step_deg):+d} in diodes)"
        if wiring.sense < 0:
            kind, other = "mirrored", "shifted"
            detail = "its ring runs backwards" + f", from {steps}" * bool(shift_deg)
        else:
            kind, other = "shifted", "mirrored"
            detail = f"its ring is off by {steps}"
            detail += ", or its feed is in opposite phase" * (shift_deg == -180)
        detail += f". At this probe angle it could be {other} instead" * wiring.is_ambiguous
        return ElementFault(element, kind, f"{detail}. Check its wiring.", shift_deg=shift_deg)

    def _note_blind_spots(self, stated_probe_deg: float | None) -> None:
        """Warns of faults that this probe angle can't show, and of an angle that looks wrong."""
        advice = f"Turn the probe to {best_probe_deg(self._step_deg):.0f} deg"
        if abs(_wrap_deg(2 * self.probe_deg)) < 0.4 * self._step_deg:
            note(f"a mirrored ring looks correct at this probe angle. {advice} to check for it.")
        elif any(wiring.is_ambiguous for wiring in self._wirings.values()):
            note(f"{advice} to tell a mirrored ring from a shifted one.")
        miswired = sum(wiring != RingWiring() for wiring in self._wirings.values())
        if stated_probe_deg is None:
            note(
                f"the probe is taken to be at {self.probe_deg:.1f} deg, as most elements say. A "
                "fault that all rings share shows only if its angle is given."
            )
        elif 2 * miswired > len(self._wirings):
            note(
                "most rings look wrong. Check the probe's angle first: it counts from the array's "
                "axis, in the sense of the states, and the probe faces the other way."
            )


def best_probe_deg(step_deg: float) -> float:
    """Returns the probe angle near 30 degrees that best tells a mirrored ring from a shifted one.

    At that angle a mirrored ring peaks half way between the peaks of two shifted ones.
    """
    return (max(round(60 / step_deg - 0.5), 0) + 0.5) * step_deg / 2


def _estimate_probe_deg(peaks_deg: Reals, stated_probe_deg: float | None, step_deg: float) -> float:
    """Returns the probe's polarization, as the angle at which most elements peak.

    A stated angle is returned as it is, unless most elements peak near it.
    """
    tolerance_deg = min(step_deg / 3, 7)
    centre_deg = stated_probe_deg
    if centre_deg is None:
        neighbours = (abs(_wrap_deg(peaks_deg[:, None] - peaks_deg)) < tolerance_deg).sum(axis=1)
        centre_deg = float(peaks_deg[neighbours.argmax()]) % 180
    offsets_deg = _wrap_deg(peaks_deg - centre_deg)
    near = offsets_deg[abs(offsets_deg) < tolerance_deg]
    is_agreed = stated_probe_deg is None or 2 * len(near) > len(offsets_deg)
    return centre_deg + float(np.median(near)) if is_agreed else centre_deg


def _identify_wirings(
    peaks_deg: Reals, errors_deg: Reals, probe_deg: float, step_deg: float
) -> list[RingWiring]:
    """Returns the wiring that best explains each element's peak, given its standard error."""
    shifts = np.arange(0, 180 - 1e-9, step_deg)
    options = [(RingWiring(1, shift), _SHIFTED_COST) for shift in shifts[1:]]
    options += [
        (RingWiring(-1, shift), _MIRRORED_AND_SHIFTED_COST if shift else _MIRRORED_COST)
        for shift in shifts
    ]
    peaks = np.array([[probe_deg, *(wiring.peak_deg(probe_deg) for wiring, _ in options)]])
    offsets_deg = abs(_wrap_deg(peaks_deg[:, None] - peaks))
    spread_deg = max(1.5 * float(np.median(offsets_deg.min(axis=1))), 0.5)
    wirings = []
    for (healthy_offset, *faulty_offsets), error_deg in zip(offsets_deg, errors_deg, strict=True):
        if (
            healthy_offset < max(min(0.4 * step_deg, 15), 4 * error_deg)
            or healthy_offset < min(faulty_offsets) + 1e-6
        ):
            wirings.append(RingWiring())
            continue
        penalties = [penalty for _, penalty in options]
        costs = np.square(faulty_offsets) / max(spread_deg, error_deg / 2) ** 2 + penalties
        best = options[int(costs.argmin())][0]
        close = [options[int(i)][0] for i in np.flatnonzero(costs < costs.min() + _AMBIGUOUS_COST)]
        wirings.append(
            RingWiring(best.sense, best.shift_deg, any(r.sense != best.sense for r in close))
        )
    return wirings


def _wrap_deg(angle_deg: ArrayLike, period_deg: float = 180) -> Reals:
    return np.asarray((np.asarray(angle_deg) + period_deg / 2) % period_deg - period_deg / 2)
