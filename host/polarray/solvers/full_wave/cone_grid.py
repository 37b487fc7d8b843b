"""A grid of directions on which few samples hold the whole far field of a long, narrow antenna.

Its rings are cones about the x axis. The field of an antenna of limited size is a short Fourier
series in both the angle from x and the angle round x, so samples at that rate give it everywhere.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...antenna.directions import Directions, unit_vectors
from ...antenna.far_field import around
from ...antenna.values import Complexes, Reals

_SPARE_ORDERS = (9, 5)
"""The Fourier orders that are kept beyond k times the antenna's radius, along x and round it."""


@dataclass(frozen=True)
class ConeGrid:
    """The counts of cones and of directions on each. Both angles start half a step from 0.

    A field on the grid is (..., component, cone, direction on it). The components point along the
    rising angle from x, and along the rising angle round x, which runs from +y toward +z.
    """

    cones: int
    per_cone: int

    @staticmethod
    def of(length_wavelengths: float, width_wavelengths: float) -> "ConeGrid":
        """Returns the grid for an antenna of this length along x, and this width across it."""
        along = math.pi * math.hypot(length_wavelengths, width_wavelengths) + _SPARE_ORDERS[0]
        across = math.pi * width_wavelengths + _SPARE_ORDERS[1]
        return ConeGrid(math.ceil(along), 2 * math.ceil(across))

    def axes(self) -> Reals:
        """Returns the unit vectors of r and of the two components, as (3, cone, direction, xyz)."""
        from_x = (np.arange(self.cones)[:, None] + 0.5) * 180 / self.cones
        return _axes(from_x, (np.arange(self.per_cone) + 0.5) * 360 / self.per_cone)

    def directions(self) -> Directions:
        return Directions(*np.moveaxis(self.axes()[0], -1, 0))

    def mirrored(self, fields: Complexes, axis: int) -> Complexes:
        """Returns the fields of the sources' mirror image in x = 0 (axis 0) or y = 0 (axis 1)."""
        if axis == 0:
            return np.asarray(fields[..., ::-1, :] * np.array([-1, 1])[:, None, None])
        across = self.per_cone // 2 - 1 - np.arange(self.per_cone)
        return np.asarray(fields[..., across] * np.array([1, -1])[:, None, None])

    def toward(self, fields: Complexes, directions: Directions) -> Complexes:
        """Returns E_theta and E_phi in any directions, as (..., component, *directions.shape)."""
        outward, *spherical = (x.reshape(-1, 3) for x in unit_vectors(*directions.angles_deg))
        x, y, z = outward.T
        from_x, round_x = np.degrees([np.arctan2(np.hypot(y, z), x), np.arctan2(z, y)])
        # Carried on past 180 degrees, a cone's angle comes back on the other side of the axis,
        # where both components are reversed.
        along = around(np.eye(2 * self.cones, dtype=complex), from_x - 90 / self.cones).real
        across = around(np.eye(self.per_cone, dtype=complex), round_x - 180 / self.per_cone).real
        opposite = np.roll(across, self.per_cone // 2, axis=0)
        weights = along[: self.cones, None] * across - along[::-1][: self.cones, None] * opposite
        own = np.tensordot(fields, weights, 2)
        turned = np.einsum("adi,bdi->abd", spherical, _axes(from_x, round_x)[1:])
        e = (own[..., None, :, :] * turned).sum(axis=-2)
        return np.asarray(e.reshape(*e.shape[:-1], *directions.shape))


def _axes(from_x_deg: Reals, round_x_deg: Reals) -> Reals:
    """Returns the spherical unit vectors for a pole along x."""
    return np.roll(unit_vectors(from_x_deg, round_x_deg), 1, axis=-1)
