"""The power that a word radiates over the whole sphere."""

import math

import numpy as np

from .array import AntennaArray, Directions

_AROUND = 64


class Sphere:
    """Integrates on cones round the x axis, on each of which the elements' phases are constant.

    Only the front half is sampled: a patch radiates nothing behind, and a dipole the same again.
    """

    def __init__(self, array: AntennaArray, frequency_ghz: float | None = None) -> None:
        cones = 96 + math.ceil(2 * math.pi * array.length_wavelengths(frequency_ghz))
        from_x = (np.arange(cones)[:, None] + 0.5) * math.pi / cones
        around = (np.arange(_AROUND) + 0.5) * math.pi / _AROUND
        x, y, z = np.cos(from_x), np.sin(from_x) * np.cos(around), np.sin(from_x) * np.sin(around)
        theta_deg, phi_deg = np.degrees(np.arccos(z)), np.degrees(np.arctan2(y, x))
        self._field = Directions(array, theta_deg, phi_deg, x, frequency_ghz)
        halves = 1 if array.antenna.element == "patch" else 2
        self._shares = halves * np.sin(from_x) * math.pi / (4 * cones * _AROUND)

    def mean_power(self, word: int | str) -> float:
        """That of an isotropic antenna which radiates as much in all."""
        return float(sum((abs(field) ** 2 * self._shares).sum() for field in self._field(word)))
