"""Directions in the far field, as angles and as unit vectors."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .values import Reals


class Directions:
    """An array of directions, held as their cosines to the x, y and z axes.

    The three cosines broadcast to `shape`. One that is constant along an axis of that shape may
    leave the axis out, which saves the far-field sum that much work.
    """

    def __init__(self, x: Reals, y: Reals, z: Reals) -> None:
        self.shape = np.broadcast(x, y, z).shape
        self.cosines = [np.array(cosine, ndmin=len(self.shape)) for cosine in (x, y, z)]

    @staticmethod
    def at(theta_deg: ArrayLike, phi_deg: ArrayLike = 0) -> Directions:
        """From angles, which broadcast. A negative theta lies across the z axis from its phi."""
        theta, phi = np.radians(theta_deg), np.radians(phi_deg)
        sine = np.sin(theta)
        directions = Directions(sine * np.cos(phi), sine * np.sin(phi), np.cos(theta))
        directions.angles_deg = np.asarray(theta_deg, float), np.asarray(phi_deg, float)
        return directions

    @staticmethod
    def along(vectors: Reals) -> Directions:
        """From unit vectors, which are given as (..., xyz)."""
        return Directions(*np.moveaxis(vectors, -1, 0))

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    @cached_property
    def angles_deg(self) -> tuple[Reals, Reals]:
        """Theta and phi, to which the components E_theta and E_phi refer."""
        return angles_deg(np.stack(np.broadcast_arrays(*self.cosines), axis=-1))


def unit_vectors(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[Reals, Reals, Reals]:
    """Returns the unit vectors of r, theta and phi, each as (..., xyz)."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    sin, cos = np.sin(theta), np.cos(theta)
    return (
        np.stack([sin * np.cos(phi), sin * np.sin(phi), cos], axis=-1),
        np.stack([cos * np.cos(phi), cos * np.sin(phi), -sin], axis=-1),
        np.stack([-np.sin(phi), np.cos(phi), 0 * phi], axis=-1),
    )


def angles_deg(directions: Reals) -> tuple[Reals, Reals]:
    """Returns theta and phi of unit vectors that are given as (..., xyz)."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x))


def apart_deg(a: Reals, b: Reals) -> float:
    """Returns the angle between two unit vectors."""
    return float(np.degrees(2 * np.arcsin(np.linalg.norm(a - b) / 2)))
