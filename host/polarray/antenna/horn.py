"""The field with which a horn lights an array's elements."""

import numpy as np

from polarray_formats.antenna import Horn

from .geometry import Geometry
from .values import LIGHT_MM_GHZ, Complexes


def illumination(horn: Horn, geometry: Geometry, frequency_ghz: float) -> Complexes:
    """Returns cos(a)^q exp(-jkr) / r at each element, relative to that at the array's centre.

    An element is at the distance r from the horn, and at the angle a off its axis.
    """
    places_mm = geometry.positions_mm
    axis_mm = (places_mm.min(axis=0) + places_mm.max(axis=0)) / 2 - horn.place_mm
    rays_mm, centre_mm = places_mm - horn.place_mm, np.linalg.norm(axis_mm)
    distances_mm = np.linalg.norm(rays_mm, axis=1)
    cosines = (rays_mm @ axis_mm / (distances_mm * centre_mm)).clip(0)
    delays = np.exp(-2j * np.pi * (distances_mm - centre_mm) * frequency_ghz / LIGHT_MM_GHZ)
    return np.asarray(cosines**horn.q * delays * centre_mm / distances_mm)
