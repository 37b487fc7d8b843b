"""Element patterns: what each port radiates, with its phase referred to its own place.

The isotropic source, the short dipole and the formulas are here. Patterns from a field solver
have the same interface, and are in the package `solvers`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from polarray_formats.antenna import Antenna
from polarray_formats.errors import InputError
from polarray_formats.state import State

from .directions import Directions, unit_vectors
from .values import Band, Complexes, PortStates, Reals

PortPatterns = Callable[[PortStates, slice], Sequence[Complexes] | Complexes]
"""Takes every port's state, and a range of ports. Returns E_theta and E_phi of each of
those ports, as (component, ...). Ports with the same pattern may share one array."""
_KEPT_SAMPLES = 1_500_000


class MissingDirectionError(InputError):
    """A pattern lacks a direction that is needed."""


@dataclass(frozen=True)
class PowerBudget:
    """What becomes of the waves d into an array's feeds, where a wave of 1 carries 1 W."""

    returned_wave: complex
    """The sum over the feeds of d times the wave that comes back."""
    radiated_watts: float
    """NaN if the patterns lack directions."""


class ElementPattern(ABC):
    """The patterns of an array's ports. A port's turn rotates its pattern about its z axis."""

    name = ""
    """What the array's title calls the pattern."""
    origin = "formulas for ideal, uncoupled elements"
    """What a report says that it is computed from."""
    coupling = "none"
    """What a table's notes say of mutual coupling."""
    positions_mm: Reals | None = None
    """The elements' places as (element, xyz), if the pattern's files give them."""
    is_separable = True
    """Whether each port's pattern depends on its own turn alone."""
    has_mirror_symmetry = False
    """For a solver's patterns, whether the antenna is its own mirror image in the plane x = 0."""
    back_to_front: float | None = None
    """The power radiated behind the xy plane over that in front of it, if it is always the same."""

    @abstractmethod
    def toward(self, directions: Directions, frequency_ghz: float) -> PortPatterns:
        """Returns the function that gives the ports' fields in these directions."""

    def aligned(self, angle_deg: float, frequency_ghz: float) -> Complexes | float:
        """Returns each port's co-polar field at boresight, with all of them turned to the angle."""
        return 1.0

    def power_budget(
        self, states: PortStates, feeds: Complexes, frequency_ghz: float
    ) -> PowerBudget | None:
        """Returns the budget if the patterns are rE in peak volts for 1 W, and otherwise None."""
        return None

    def frequencies_within(self, band_ghz: Band) -> tuple[float, ...] | None:
        """Returns the frequencies in a band at which the pattern is known, or None for all."""
        return None


class Isotropic(ElementPattern):
    """Point sources that radiate an E_theta of 1 in every direction."""

    def toward(self, directions: Directions, frequency_ghz: float) -> PortPatterns:
        field = np.multiply.outer([1 + 0j, 0], np.ones((1,) * len(directions.shape)))
        return lambda states, ports: [field] * len(states[ports])


@dataclass(frozen=True, eq=False)
class ShortDipoles(ElementPattern):
    """Short dipoles. Each radiates the part of its axis that lies across the direction."""

    axes: Reals
    """A unit vector for each port, as (port, xyz)."""

    def toward(self, directions: Directions, frequency_ghz: float) -> PortPatterns:
        across = np.array(unit_vectors(*directions.angles_deg)[1:])
        return lambda states, ports: np.moveaxis(across @ self.axes[ports].T, -1, 0)


class Formula(ElementPattern):
    """A patch or a half-wave dipole, by the formulas of docs/model.md. It gives 1 at boresight.

    A circular state is two such elements at right angles, fed in quadrature.
    """

    def __init__(self, antenna: Antenna) -> None:
        self._antenna, self.name = antenna, antenna.element
        self.back_to_front = 0 if antenna.element == "patch" else 1

    def toward(self, directions: Directions, frequency_ghz: float) -> PortPatterns:
        @lru_cache(max(_KEPT_SAMPLES // max(directions.size, 1), 1))
        def turned(turn_deg: float) -> Complexes:
            return np.array(_formula(self._antenna, turn_deg, *directions.angles_deg))

        @lru_cache(max(_KEPT_SAMPLES // max(directions.size, 1), 1))
        def in_state(state: float | State) -> Complexes:
            return sum_of_turns(state, turned) if isinstance(state, State) else turned(state)

        return lambda states, ports: list(map(in_state, states[ports].tolist()))


def sum_of_turns(state: State, turned: Callable[[float], Complexes]) -> Complexes:
    """Returns a state's pattern, from that of a linear element at any turn."""
    return np.asarray(sum(weight * turned(turn_deg) for turn_deg, weight in state.linear_parts))


def _formula(
    antenna: Antenna, turn_deg: ArrayLike, theta_deg: ArrayLike, phi_deg: ArrayLike
) -> tuple[Reals, Reals]:
    """Returns E_theta and E_phi. The arguments broadcast, and theta may be negative."""
    theta, around = np.radians(theta_deg), np.radians(np.subtract(phi_deg, turn_deg))
    cos_theta, along, across = np.cos(theta), np.cos(around), -np.sin(around)
    if antenna.element == "patch":
        front = np.maximum(cos_theta, 0)  # its ground plane hides the rest
        e_plane = front ** _exponent(antenna.e_plane_width_deg)
        h_plane = front ** _exponent(antenna.h_plane_width_deg)
        return e_plane * along, h_plane * across
    # With c the cosine of the angle from the wire, this is cos(90 c) / (1 - c^2), finite at c = 1.
    c = np.abs(np.sin(theta) * along)
    strength = math.pi / 2 * np.sinc((1 - c) / 2) / (1 + c)
    if antenna.element == "dipole-table8":
        strength = strength * np.sqrt(1 - c * c)
    return strength * cos_theta * along, strength * across


def _exponent(width_deg: float) -> float:
    """The power of cos(theta) that is 3 dB down at half of this width."""
    return round(math.log(0.5) / (2 * math.log(math.cos(math.radians(width_deg / 2)))), 12)
