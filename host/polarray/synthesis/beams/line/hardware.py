"""What the hardware allows: limits on the amplitudes, and the steps that a weight can take."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....antenna.values import Complexes, Integers, Reals
from .cells import Cells


@dataclass(frozen=True)
class Hardware:
    """A weight is its port's `offset` times an amplitude of up to 1, and a phase."""

    shared_amplitudes: bool = False
    max_ratio: float | None = None
    max_neighbour_ratio: float | None = None
    amplitudes: Reals | None = None
    """The allowed ones, rising to 1."""
    phases: Reals | None = None
    """The allowed ones, in radians."""
    offsets: Complexes | None = None
    cells: Cells | None = None
    """In place of both lists."""

    @property
    def is_stepped(self) -> bool:
        return self.phases is not None or self.cells is not None

    @property
    def least_amplitude(self) -> float:
        listed = 0 if self.amplitudes is None else float(self.amplitudes[0])
        return max(listed, 1 / (self.max_ratio or math.inf))

    @cached_property
    def _phasors(self) -> Complexes | None:
        if self.cells:
            strong = self.cells.values[abs(self.cells.values) > 0.3 * self.cells.strongest]
            return np.asarray(np.exp(1j * np.unique(np.angle(strong).round(3))))
        return None if self.phases is None else np.exp(1j * self.phases)

    @cached_property
    def is_signed(self) -> bool:
        """Whether an amplitude may pass through 0, to come out in the opposite phase."""
        if self.least_amplitude or self.max_neighbour_ratio:
            return False
        if self._phasors is None:
            return True
        opposites = np.sort(np.angle(-self._phasors))
        places = np.searchsorted(opposites, np.angle(self._phasors))
        near = np.exp(1j * opposites[[places - 1, places % len(opposites)]])
        is_even = abs(near - self._phasors).min(axis=0).max() < (0.3 if self.cells else 1e-6)
        return bool(is_even) and not (self.shared_amplitudes and self._arc(2) is not None)

    @cached_property
    def arc(self) -> tuple[float, float] | None:
        """The phases that the search may take before they are stepped. None for all."""
        return self._arc(2 if self.is_signed else 1)

    def _arc(self, folds: int) -> tuple[float, float] | None:
        if self._phasors is None:
            return None
        angles = np.unique(np.angle(self._phasors**folds).round(9) % (2 * np.pi))
        gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
        widest = int(gaps.argmax())
        if gaps[widest] < 1.6 or gaps[widest] < 1.5 * np.delete(gaps, widest).max(initial=0):
            return None
        first = angles[(widest + 1) % len(angles)]
        return first / folds, (first + max(2 * np.pi - gaps[widest], 0)) / folds

    def as_fed(self, weights: Complexes) -> Complexes:
        return weights if self.offsets is None else weights * self.offsets

    def phase_index(self, phases: Reals) -> Integers:
        """Of the nearest that is allowed."""
        assert self.phases is not None
        return np.asarray(np.cos(phases[:, None] - self.phases).argmax(axis=1))

    def nearest_phases(self, amplitudes: Reals, phases: Reals) -> Reals:
        """Near to these as numbers, too. An amplitude keeps its sign."""
        signs = np.where(amplitudes < 0, -1, 1)
        if self.cells:
            sizes = np.maximum(abs(amplitudes), 0.02)
            wanted = np.angle(signs * self.cells.nearest(signs * sizes * np.exp(1j * phases)))
        elif self.phases is not None:
            wanted = self.phases[self.phase_index(phases)]
        else:
            return phases
        return np.asarray(phases + (wanted - phases + np.pi) % (2 * np.pi) - np.pi)

    def nearest_amplitudes(self, amplitudes: Reals) -> Reals:
        if self.amplitudes is None:
            return amplitudes
        index = abs(abs(amplitudes)[:, None] - self.amplitudes).argmin(axis=1)
        return np.asarray(np.copysign(self.amplitudes[index], amplitudes))

    def built(self, amplitudes: Reals, phases: Reals) -> Complexes:
        """The nearest weights that keep every limit exactly, without their offsets."""
        if self.cells:
            return self.cells.nearest(amplitudes * np.exp(1j * phases))
        if self.amplitudes is None:
            amplitudes = amplitudes / max(abs(amplitudes).max(), 1e-300)
        phases = self.nearest_phases(amplitudes, phases) + np.pi * (amplitudes < 0) * self.is_signed
        sizes = abs(amplitudes) if self.is_signed else np.maximum(amplitudes, self.least_amplitude)
        sizes = self.nearest_amplitudes(sizes)
        sizes = sizes if sizes.any() else np.ones(len(sizes))  # a hopeless search can end at none
        while self.max_neighbour_ratio:  # raising the weaker of each pair ends, at equal amplitudes
            padded = np.pad(sizes, 1)
            least = np.maximum(padded[:-2], padded[2:]) / self.max_neighbour_ratio
            if (sizes >= least).all():
                break
            sizes = np.maximum(sizes, least)
            if self.amplitudes is not None:
                sizes = self.amplitudes[np.searchsorted(self.amplitudes, sizes)]
        return np.asarray(sizes * np.exp(1j * phases))

    def neighbours(self, weights: Complexes) -> Complexes:
        """As (port, option): what one step makes of each weight, with no limit broken."""
        options = []
        if self.cells:
            return self.cells.neighbours(weights)
        if self.phases is not None:
            order = np.sort(self.phases % (2 * np.pi))
            places = np.cos(np.angle(weights)[:, None] - order).argmax(axis=1)
            for step in {1, len(order) - 1} - {0}:
                options.append(abs(weights) * np.exp(1j * order[(places + step) % len(order)]))
        if self.amplitudes is not None and not (self.shared_amplitudes or self.max_neighbour_ratio):
            places = abs(abs(weights)[:, None] - self.amplitudes).argmin(axis=1)
            phasors = np.exp(1j * self.nearest_phases(np.abs(weights), np.angle(weights)))
            for step in (-1, 1):
                options.append(self.amplitudes.take(places + step, mode="clip") * phasors)
        return np.transpose(options or [weights])
