"""A solver's S-parameters and port patterns at several frequencies, and the `Multiport` at any.

Between the solved frequencies, S and the patterns are interpolated before the diodes are put in.
With matched ports an antenna has no sharp resonance, so few frequencies suffice.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polarray_formats.errors import InputError

from ..antenna.array_factor import path_factors
from ..antenna.directions import Directions
from ..antenna.far_field import stencil
from ..antenna.geometry import Geometry
from ..antenna.multiport import Multiport
from ..antenna.values import Complexes, ComplexSingles, Integers, Reals
from .far_field_files.pattern_file import SAME_FREQUENCY, MissingFrequencyError, listed_ghz

Samples = Complexes | ComplexSingles
_POINTS = 6
"""The most frequencies that one interpolation uses."""
MAX_INTERPOLATION_ERROR = {"S-parameters": 0.003, "patterns": 0.02}
"""The most by which leaving one frequency out may move the interpolated values, relative to their
rms size. It is a rough upper bound on their error."""


@dataclass(frozen=True, eq=False)
class Sampled:
    """Values at rising frequencies, as (frequency, ...)."""

    name: str
    """A key of `MAX_INTERPOLATION_ERROR`."""
    source: str
    frequencies_ghz: Reals
    values: Samples

    def at(self, frequency_ghz: float) -> Samples:
        """Returns the values at a frequency. Refuses one at which they are uncertain."""
        known = self.frequencies_ghz
        nearest = int(np.argmin(np.abs(known - frequency_ghz)))
        if abs(known[nearest] - frequency_ghz) <= SAME_FREQUENCY * frequency_ghz:
            return np.asarray(self.values[nearest])
        lacks = f"the {self.name} are at {listed_ghz(tuple(known))}"
        if not known[0] < frequency_ghz < known[-1]:
            cause = f"{lacks}, and {frequency_ghz:g} GHz is outside them."
            raise MissingFrequencyError(cause).at(self.source)
        points = min(_POINTS, len(known))
        best, rougher = (self._interpolated(frequency_ghz, n) for n in (points, points - 1))
        if np.linalg.norm(best - rougher) > MAX_INTERPOLATION_ERROR[self.name] * np.linalg.norm(
            best
        ):
            raise MissingFrequencyError(
                f"{lacks}, too far apart to interpolate at {frequency_ghz:g} GHz.",
                "Use one of those frequencies, or export more of them.",
            ).at(self.source)
        return best

    def _interpolated(self, frequency_ghz: float, points: int) -> Complexes:
        places, weights = stencil(self.frequencies_ghz, np.array(frequency_ghz), points)
        return np.asarray(np.tensordot(weights, self.values[places], 1), complex)


@dataclass(frozen=True, eq=False)
class PortData(ABC):
    """The solved elements. Their ports are in the order of a `Multiport`."""

    s: Sampled
    patterns: Sampled
    """Samples of each port's far field, with the phase referred to the centre of its element."""
    ohms: Reals
    geometry: Geometry
    """The places of the solved elements."""

    @abstractmethod
    def own_fields(self, samples: Samples, frequency_ghz: float, toward: Directions) -> Complexes:
        """Takes the `patterns` of one frequency to E_theta and E_phi, as (port, component, ...)."""

    def check(self, solved: Multiport, frequency_ghz: float) -> None:  # noqa: B027
        """Raises if the solved elements' data contradict each other at a frequency."""

    @cached_property
    def frequencies_ghz(self) -> tuple[float, ...]:
        """The frequencies of the patterns at which S is known too."""
        known = self.patterns.frequencies_ghz
        return tuple(f for f in known.tolist() if self.holds(f))

    def holds(self, frequency_ghz: float) -> bool:
        """Returns whether S and the patterns are known at a frequency, or can be interpolated."""
        try:
            self.s.at(frequency_ghz), self.patterns.at(frequency_ghz)
        except MissingFrequencyError:
            return False
        return True

    def multiport(self, frequency_ghz: float, geometry: Geometry) -> Multiport:
        """Returns the array whose elements are at these places.

        If that is another count than was solved, each element is a copy of the solved one in the
        most similar place, and two elements couple as a solved pair that is equally far apart.
        """
        solved, each = self.ohms.shape
        roles = _nearest_roles(len(geometry), solved)
        s = _assembled(self.s.at(frequency_ghz).reshape(solved, each, solved, each), roles)
        wavelengths = geometry.wavelengths(frequency_ghz)

        def radiate(directions: Directions) -> Complexes:
            own = self.own_fields(self.patterns.at(frequency_ghz), frequency_ghz, directions)
            placed = own.reshape(solved, each, *own.shape[1:])[roles]
            placed *= path_factors(wavelengths, directions)[:, None, None]
            return placed.reshape(-1, *own.shape[1:])

        return Multiport(s, self.ohms[roles], wavelengths, radiate)


def check_passive(s: Complexes, frequency_ghz: float, source: str) -> None:
    """Raises if some excitation would come back from the ports with over 1% more power."""
    if (gain := np.linalg.norm(s, 2) ** 2) > 1.01:
        raise InputError(
            f"the network is not passive: at {frequency_ghz:g} GHz, it can give back {gain:.3g} "
            "times the power that goes in.",
            "Refine the solver's mesh or its sweep, and check the file's format line.",
        ).at(source)


def _nearest_roles(elements: int, solved: int) -> Integers:
    """Returns for each element the solved one that is as near an end, or else the middle one."""
    n, middle = np.arange(elements), (solved - 1) // 2
    from_start, from_end = np.minimum(n, middle), np.maximum(solved - elements + n, middle)
    return np.where(n < elements / 2, from_start, from_end)


def _assembled(blocks: Samples, roles: Integers) -> Complexes:
    """Returns a line's S from the solved one's, given as (element, port, element, port)."""
    solved, each = blocks.shape[:2]
    s = np.zeros((len(roles), each) * 2, complex)
    for n, role in enumerate(roles):
        for apart in range(min(solved, len(roles) - n)):
            first = min(role, solved - 1 - apart)
            s[n, :, n + apart] = blocks[first, :, first + apart]
            s[n + apart, :, n] = blocks[first + apart, :, first]
    return s.reshape(len(roles) * each, -1)
