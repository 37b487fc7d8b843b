"""What the readings at boresight say of each element."""

from dataclasses import replace

import numpy as np

from polarray_formats.errors import note

from ...antenna.values import Complexes
from .fit import Fit, polished
from .result import ElementFault
from .rings import Ring, best_probe_deg, probe_angle, rings, wrapped
from .survey import Survey

SILENT = 0.12
"""Beside a typical feed, allowing for any taper that the profile gives."""
_ROUGH = 2.2
"""Times the median element's miss of its cosine."""
_LEAST_ROUGHNESS = 0.02


class Diagnosis:
    """`expected` are the feeds as the profile has them, as they would reach the probe."""

    def __init__(
        self, survey: Survey, expected: Complexes, stated_deg: float | None, step_deg: float
    ) -> None:
        self.survey, self._step_deg = survey, step_deg
        sizes = abs(survey.fit.feeds)
        shares = sizes / abs(expected)
        is_live = (shares > SILENT * np.percentile(shares, 75)) & (sizes > 3 * survey.error)
        self.live, self.silent = np.flatnonzero(is_live), np.flatnonzero(~is_live)
        peaks_deg = np.degrees(survey.fit.angles[is_live])
        self.probe_deg = probe_angle(peaks_deg, stated_deg, step_deg)
        errors_deg = np.degrees(survey.error / sizes[is_live])
        found = rings(peaks_deg, errors_deg, self.probe_deg, step_deg)
        self._rings = dict(zip(self.live.tolist(), found, strict=True))
        self.fit = self._with_half_turns(self._refitted(), expected)
        self.senses = np.array([self._rings.get(n, Ring()).sense for n in range(len(sizes))])
        self._note_blind_spots(stated_deg)

    def faults(self) -> list[ElementFault]:
        faults = [self._fault(n + 1, ring) for n, ring in self._rings.items() if ring != Ring()]
        roughness, sizes = self.survey.roughness, abs(self.fit.feeds)
        usual = _ROUGH * float(np.median(roughness[self.live]))
        for n in self.live.tolist():
            if roughness[n] > max(usual, _LEAST_ROUGHNESS * sizes[n]):
                detail = (
                    f"its states miss a cosine by {roughness[n] / sizes[n]:.0%}, far more than the "
                    "others' do. Look for a dead diode with `polarray selftest --walk`."
                )
                faults.append(ElementFault(n + 1, "uneven", detail))
        return faults

    def _refitted(self) -> Fit:
        """With each angle where its ring puts it, only the feeds are left to fit."""
        free, readings, live = self.survey.fit, self.survey.readings, self.live
        angles = np.radians([ring.peak_deg(self.probe_deg) for ring in self._rings.values()])
        start = Fit(free.feeds[live] * np.cos(free.angles[live] - angles), angles, free.constant)
        held = polished(start, replace(readings, turns=readings.turns[:, live]), holds_angles=True)
        fit = Fit(np.zeros_like(free.feeds), np.zeros_like(free.angles), held.constant)
        fit.feeds[live], fit.angles[live] = held.feeds, held.angles
        return fit

    def _with_half_turns(self, fit: Fit, expected: Complexes) -> Fit:
        """Half a turn more only flips the feed's sign. The sign that agrees with the rest wins."""
        phases = np.exp(1j * np.angle(fit.feeds / expected))
        sound = [n for n, ring in self._rings.items() if ring == Ring()] or [int(self.live[0])]
        agreement = (phases * np.exp(-1j * np.angle(phases[sound].sum()))).real
        are_alike = np.mean(abs(agreement[sound]) > 0.7) > 0.9
        for n, ring in self._rings.items():
            if agreement[n] < (0 if ring != Ring() else -0.7 if are_alike else -np.inf):
                self._rings[n] = replace(ring, shift_deg=ring.shift_deg - 180)
                fit.feeds[n], fit.angles[n] = -fit.feeds[n], fit.angles[n] + np.pi
        return fit

    def _fault(self, element: int, ring: Ring) -> ElementFault:
        shift_deg = round(float(ring.shift_deg), 3)
        steps = f"{shift_deg:+g} deg ({round(shift_deg / self._step_deg):+d} in diodes)"
        if ring.sense < 0:
            kind, other = "mirrored", "shifted"
            detail = "its ring runs backwards" + f", from {steps}" * bool(shift_deg)
        else:
            kind, other = "shifted", "mirrored"
            detail = f"its ring is off by {steps}"
            detail += ", or its feed is in opposite phase" * (shift_deg == -180)
        detail += f". At this probe angle it could be {other} instead" * ring.could_be_other
        return ElementFault(element, kind, f"{detail}. Check its wiring.", shift_deg=shift_deg)

    def _note_blind_spots(self, stated_deg: float | None) -> None:
        better = f"Turn the probe to {best_probe_deg(self._step_deg):.0f} deg"
        if abs(wrapped(2 * self.probe_deg)) < 0.4 * self._step_deg:
            note(f"a mirrored ring looks sound at this probe angle. {better} to check for it.")
        elif any(ring.could_be_other for ring in self._rings.values()):
            note(f"{better} to tell a mirrored ring from a shifted one.")
        if stated_deg is None:
            note(
                f"the probe is taken to be at {self.probe_deg:.1f} deg, as most elements say. A "
                "fault that all rings share shows only if its angle is given."
            )
        elif 2 * sum(ring != Ring() for ring in self._rings.values()) > len(self._rings):
            note(
                "most rings look wrong. Check the probe's angle first: it counts from the array's "
                "axis, in the sense of the states, and the probe faces the other way."
            )
