"""The weights that a line's hardware can make, as the spec and a profile describe it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polarray_formats.antenna import is_plain_line
from polarray_formats.errors import InputError
from polarray_formats.profile import Profile

from ....antenna.values import Complexes, Integers, Reals
from ..spec import HardwareSection, Spec
from .cells import PAPER_CELLS, CellSettings, CellTable

_RATIO_KEYS = ("max_amplitude_ratio", "max_neighbour_ratio")
_AMPLITUDE_KEYS = ("amplitude_step_db", "amplitudes", "amplitudes_db")

_ATTENUATOR_RANGE_DB = 31.5
"""How far down amplitude steps go, if no limit on the ratio says."""


@dataclass(frozen=True)
class Hardware:
    """The limits and steps that one beam's weights must keep.

    A port's weight is its fixed feed, times an amplitude of up to 1, times a phase factor. A field
    that is None sets no limit.
    """

    shared_amplitudes: bool = False
    max_ratio: float | None = None
    """The limit on the strongest amplitude over the weakest."""
    max_neighbour_ratio: float | None = None
    amplitudes: Reals | None = None
    """The allowed amplitudes, rising to 1."""
    phases: Reals | None = None
    """The allowed phases, in radians."""
    fixed_feeds: Complexes | None = None
    """Each port's complex feed as built, from a profile."""
    cells: CellSettings | None = None
    """A metasurface cell's settings, which take the place of `amplitudes` and `phases`."""

    @property
    def has_phase_steps(self) -> bool:
        return self.phases is not None or self.cells is not None

    @property
    def least_amplitude(self) -> float:
        listed = 0 if self.amplitudes is None else float(self.amplitudes[0])
        return max(listed, 1 / (self.max_ratio or math.inf))

    @cached_property
    def _phasors(self) -> Complexes | None:
        """The allowed phases as unit phasors, or None for all. Weak cell settings don't count."""
        if self.cells:
            strong = self.cells.transmissions[
                abs(self.cells.transmissions) > 0.3 * self.cells.strongest
            ]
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
        return bool(is_even) and not (self.shared_amplitudes and self._phase_arc(2) is not None)

    @cached_property
    def phase_arc(self) -> tuple[float, float] | None:
        """The range of phases, in radians, that the search keeps to before it quantizes them.

        It is None if the allowed phases leave no wide gap round the circle.
        """
        return self._phase_arc(2 if self.is_signed else 1)

    @property
    def is_one_bit(self) -> bool:
        """Whether there are no phases but two opposite ones."""
        return bool((arc := self._phase_arc(2)) and np.ptp(arc) < 0.05)

    def _phase_arc(self, folds: int) -> tuple[float, float] | None:
        """Returns the `phase_arc`. With `folds` of 2, opposite phases count as the same."""
        if self._phasors is None:
            return None
        angles = np.unique(np.angle(self._phasors**folds).round(9) % (2 * np.pi))
        gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
        widest = int(gaps.argmax())
        if gaps[widest] < 1.6 or gaps[widest] < 1.5 * np.delete(gaps, widest).max(initial=0):
            return None
        first = angles[(widest + 1) % len(angles)]
        return first / folds, (first + max(2 * np.pi - gaps[widest], 0)) / folds

    def with_feeds(self, weights: Complexes) -> Complexes:
        """Returns the weights times the fixed feeds."""
        return weights if self.fixed_feeds is None else weights * self.fixed_feeds

    def phase_index(self, phases: Reals) -> Integers:
        """Returns the index of the allowed phase that is nearest to each of these."""
        assert self.phases is not None
        return np.asarray(np.cos(phases[:, None] - self.phases).argmax(axis=1))

    def nearest_phases(self, amplitudes: Reals, phases: Reals) -> Reals:
        """Returns the nearest allowed phases for weights of these signed amplitudes.

        They are not wrapped: each is within pi of the phase that it replaces.
        """
        signs = np.where(amplitudes < 0, -1, 1)
        if self.cells:
            magnitudes = np.maximum(abs(amplitudes), 0.02)
            wanted = np.angle(signs * self.cells.nearest(signs * magnitudes * np.exp(1j * phases)))
        elif self.phases is not None:
            wanted = self.phases[self.phase_index(phases)]
        else:
            return phases
        return np.asarray(phases + (wanted - phases + np.pi) % (2 * np.pi) - np.pi)

    def nearest_amplitudes(self, amplitudes: Reals) -> Reals:
        """Returns the nearest allowed amplitudes, each with the sign that it had."""
        if self.amplitudes is None:
            return amplitudes
        index = abs(abs(amplitudes)[:, None] - self.amplitudes).argmin(axis=1)
        return np.asarray(np.copysign(self.amplitudes[index], amplitudes))

    def nearest_weights(self, amplitudes: Reals, phases: Reals) -> Complexes:
        """Returns the nearest weights that keep every limit exactly, without the fixed feeds."""
        if self.cells:
            return self.cells.nearest(amplitudes * np.exp(1j * phases))
        if self.amplitudes is None:
            amplitudes = amplitudes / max(abs(amplitudes).max(), 1e-300)
        phases = self.nearest_phases(amplitudes, phases) + np.pi * (amplitudes < 0) * self.is_signed
        magnitudes = (
            abs(amplitudes) if self.is_signed else np.maximum(amplitudes, self.least_amplitude)
        )
        magnitudes = self.nearest_amplitudes(magnitudes)
        # A search for a mask that is far out of reach can end with every amplitude at 0.
        magnitudes = magnitudes if magnitudes.any() else np.ones(len(magnitudes))
        # Raises the weaker of each pair. At the latest, this ends when all amplitudes are equal.
        while self.max_neighbour_ratio:
            padded = np.pad(magnitudes, 1)
            least = np.maximum(padded[:-2], padded[2:]) / self.max_neighbour_ratio
            if (magnitudes >= least).all():
                break
            magnitudes = np.maximum(magnitudes, least)
            if self.amplitudes is not None:
                magnitudes = self.amplitudes[np.searchsorted(self.amplitudes, magnitudes)]
        return np.asarray(magnitudes * np.exp(1j * phases))

    def single_steps(self, weights: Complexes) -> Complexes:
        """Returns what one step can make of each weight within the limits, as (port, option)."""
        options = []
        if self.cells:
            return self.cells.single_steps(weights)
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


def read_hardware(
    spec: Spec, frequencies_ghz: list[float], profile: Profile | None
) -> list[Hardware]:
    """Returns each beam's hardware, from the spec's `[hardware]` and any profile."""
    section = spec.hardware
    if section.cells:
        return _cell_hardware(spec, section, frequencies_ghz, profile)
    section.refuse(["turn_step_deg"], "hardware with no cells")
    ratio, neighbours = section.max_amplitude_ratio, section.max_neighbour_ratio
    if (amplitudes := _allowed_amplitudes(section, ratio)) is None:
        # Tightens the ratios a little, so that rounding can't break them.
        ratio, neighbours = (x and max(x * (1 - 1e-9), 1) for x in (ratio, neighbours))
    hardware = Hardware(
        profile is not None if section.shared_amplitudes is None else section.shared_amplitudes,
        ratio,
        neighbours,
        amplitudes,
        _allowed_phases(section),
    )
    if profile:
        hardware = _with_phase_shifters(hardware, section, profile)
    return [hardware] * len(frequencies_ghz)


def _allowed_phases(section: HardwareSection) -> Reals | None:
    """Returns the allowed phases in radians, or None if any will do."""
    if section.phases_deg:
        return np.asarray(np.radians(np.unique(np.array(section.phases_deg) % 360)))
    if section.phase_bits:
        count = 2**section.phase_bits
        return np.asarray(np.arange(count) * 2 * np.pi / count)
    if section.phase_step_deg:
        return np.asarray(np.radians(np.arange(0, 360 - 1e-6, section.phase_step_deg)))
    return None


def _allowed_amplitudes(section: HardwareSection, ratio: float | None) -> Reals | None:
    """Returns the allowed amplitudes, rising to 1, or None if any will do."""
    if section.amplitude_step_db:
        deepest_db = 20 * math.log10(ratio) if ratio else _ATTENUATOR_RANGE_DB
        values = 10 ** (-np.arange(0, deepest_db + 1e-9, section.amplitude_step_db) / 20)
    elif section.amplitudes:
        values = np.array(section.amplitudes)
    elif section.amplitudes_db:
        values = 10 ** (np.array(section.amplitudes_db) / 20)
    else:
        return None
    if not values.any():
        section.fail("amplitudes", "amplitudes needs a value above 0.")
    values = np.unique(values / values.max())
    return values[values >= (1 - 1e-12) / ratio] if ratio else values


def _cell_hardware(
    spec: Spec, section: HardwareSection, frequencies_ghz: list[float], profile: Profile | None
) -> list[Hardware]:
    section.refuse(["shared_amplitudes", *_RATIO_KEYS, *_AMPLITUDE_KEYS], "cells")
    if profile:
        section.fail("cells", "cells are not switched, so they take no profile.")
    if len(set(frequencies_ghz)) < len(frequencies_ghz):
        section.fail(
            "cells",
            "a row of cells makes one beam in each band, so each needs its own frequency_ghz.",
        )
    is_bundled = str(section.cells).lower() == "paper"
    table = CellTable(PAPER_CELLS if is_bundled else spec.path(section, "cells"))
    step_deg = section.turn_step_deg
    try:
        return [Hardware(cells=table.at(frequency, step_deg)) for frequency in frequencies_ghz]
    except InputError as error:
        raise section.raw.located("cells", error) from None


def _with_phase_shifters(
    hardware: Hardware, section: HardwareSection, profile: Profile
) -> Hardware:
    """Returns the hardware with a profile's states as its phases.

    A word sets only phases. If the profile's feeds differ in amplitude, they are taken as built,
    and no amplitudes are designed.
    """
    if not hardware.shared_amplitudes:
        section.fail(
            "shared_amplitudes",
            "a word sets only phases, so with a profile the amplitudes are shared.",
        )
    antenna = profile.antenna
    if profile.drive.kind == "ring":
        raise InputError(
            "synth needs phase shifters, and the profile's elements are rings of diodes.",
            'Give kind = "bits" or "table" under [drive].',
        )
    if not is_plain_line(profile.word_format, antenna):
        cause = "synth needs a line of phase shifters, whose states are given as angles."
        raise InputError(cause, "For this array, use `optimize --steer`.")
    if antenna.stuck:
        raise InputError("synth can't work round a stuck element.", "Mend it, or give it as dead.")
    hardware = replace(hardware, phases=np.radians(profile.word_format.angles_deg))
    feeds = np.array(antenna.live_feeds, complex)
    if np.ptp(abs(feeds)) > 1e-9:
        return Hardware(
            True,
            amplitudes=np.ones(1),
            phases=hardware.phases,
            fixed_feeds=feeds / abs(feeds).max(),
        )
    return (
        replace(hardware, fixed_feeds=feeds / abs(feeds).max())
        if np.angle(feeds).any()
        else hardware
    )
