"""The array model: ports, each with a place, a pattern and a feed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .array_factor import path_factors
from .directions import Directions
from .elements import ElementPattern, PowerBudget, ShortDipoles
from .geometry import Geometry
from .values import LIGHT_MM_GHZ, Complexes, Integers, PortStates, Reals


@dataclass(frozen=True, eq=False)
class Ports:
    """An array at one frequency. An element has one port or more, which share its place."""

    geometry: Geometry
    pattern: ElementPattern
    frequency_ghz: float
    feeds: Complexes
    """Each port's fixed complex factor, which is 0 for a dead one."""
    element: Integers
    """Each port's element, counted from 0."""

    @staticmethod
    def of(
        geometry: Geometry,
        pattern: ElementPattern,
        frequency_ghz: float,
        *,
        feeds: Complexes | None = None,
        element: Integers | None = None,
    ) -> Ports:
        """Unless they are given, each element has one port, and each port a feed of 1."""
        element = np.arange(len(geometry)) if element is None else element
        feeds = np.ones(len(element), complex) if feeds is None else feeds
        return Ports(geometry, pattern, frequency_ghz, feeds, element)

    @staticmethod
    def of_dipoles(geometry: Geometry, axes: Reals, frequency_ghz: float) -> Ports:
        """Short dipoles, from their unit axes as (element, port of that element, xyz)."""
        element = np.repeat(np.arange(len(geometry)), axes.shape[1])
        return Ports.of(geometry, ShortDipoles(axes.reshape(-1, 3)), frequency_ghz, element=element)

    def __len__(self) -> int:
        return len(self.element)

    def retuned(self, frequency_ghz: float) -> Ports:
        return replace(self, frequency_ghz=frequency_ghz)

    @property
    def wavelength_mm(self) -> float:
        return LIGHT_MM_GHZ / self.frequency_ghz

    @cached_property
    def element_wavelengths(self) -> Reals:
        """Each element's place in wavelengths, as (element, xyz)."""
        return self.geometry.wavelengths(self.frequency_ghz)

    @cached_property
    def wavelengths(self) -> Reals:
        """Each port's place in wavelengths, as (port, xyz)."""
        return self.element_wavelengths[self.element]

    @cached_property
    def length_wavelengths(self) -> float:
        """The array's length along x: its columns times their spacing."""
        return self.geometry.length_wavelengths(self.frequency_ghz)

    @property
    def dipole_axes(self) -> Reals:
        """Each port's axis as (port, xyz). Only an array of short dipoles has them."""
        assert isinstance(self.pattern, ShortDipoles)
        return self.pattern.axes

    def path_factors(self, directions: Directions) -> Complexes:
        """Returns the phase factor of each port's place, as (port, ...)."""
        return path_factors(self.wavelengths, directions)

    def power_budget(self, states: PortStates) -> PowerBudget | None:
        """Returns what is reflected and radiated, if the pattern knows it."""
        return self.pattern.power_budget(states, self.feeds, self.frequency_ghz)

    def aligned(self, angle_deg: float) -> Complexes:
        """Returns each port's co-polar field at boresight, with all turned to the angle."""
        own = self.pattern.aligned(angle_deg, self.frequency_ghz)
        return np.asarray(self.feeds * own * self.path_factors(Directions.at(0)))
