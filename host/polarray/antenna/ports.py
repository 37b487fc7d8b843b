"""The field of ports anywhere in space, each isotropic or a short dipole."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .values import Complexes, ComplexSingles, Integers, Reals


def path_phases(cosines: ArrayLike, wavelengths: ArrayLike) -> Complexes:
    """What a place along one axis adds toward a direction's cosine to it, for every pair."""
    return np.asarray(np.exp(2j * np.pi * np.multiply.outer(cosines, wavelengths)))


def phasors(angles: Reals) -> ComplexSingles:
    """In single precision, which is many times quicker."""
    angles = angles.astype(np.float32, copy=False)
    values = np.empty(angles.shape, np.complex64)
    values.real, values.imag = np.cos(angles), np.sin(angles)
    return values


def unit_vectors(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[Reals, Reals, Reals]:
    """Those of r, theta and phi, each as (..., xyz)."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    sin, cos = np.sin(theta), np.cos(theta)
    return (
        np.stack([sin * np.cos(phi), sin * np.sin(phi), cos], axis=-1),
        np.stack([cos * np.cos(phi), cos * np.sin(phi), -sin], axis=-1),
        np.stack([-np.sin(phi), np.cos(phi), 0 * phi], axis=-1),
    )


def angles_deg(directions: Reals) -> tuple[Reals, Reals]:
    """Theta and phi."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x))


def transverse(directions: NDArray[np.floating], currents: ComplexSingles) -> ComplexSingles:
    """The part of a summed current, as (direction, xyz), that radiates."""
    return np.asarray(currents - directions * np.einsum("ij,ij->i", directions, currents)[:, None])


def powers(fields: Complexes | ComplexSingles) -> Reals:
    parts = np.ascontiguousarray(fields).view(fields.real.dtype)
    return np.asarray(np.einsum("ij,ij->i", parts, parts))


@dataclass(frozen=True)
class Dipoles:
    """Short dipoles. Those of one element share its place, and so its phase."""

    wavelengths: Reals
    """Each element's place, as (element, xyz)."""
    element: Integers
    """Each port's."""
    axes: Reals
    """As (port, xyz), of unit length."""

    @property
    def places(self) -> Reals:
        """Each port's, in wavelengths."""
        return self.wavelengths[self.element]

    @cached_property
    def extent(self) -> Reals:
        """Along each axis, in wavelengths."""
        return np.asarray(np.ptp(self.wavelengths, axis=0) + 0.5)

    def currents(self, weights: Complexes) -> Complexes:
        """As (element, xyz)."""
        parts = (weights[:, None] * self.axes).T
        sums = [
            np.bincount(self.element, part, len(self.wavelengths))
            for part in (*parts.real, *parts.imag)
        ]
        return np.transpose(sums[:3]) + 1j * np.transpose(sums[3:])

    def along_axes(self, vectors: ComplexSingles) -> Complexes:
        """The adjoint of `currents`."""
        return np.asarray(np.einsum("ij,ij->i", vectors[self.element], self.axes))

    def phases(self, directions: Reals) -> ComplexSingles:
        """As (direction, element), from the array's middle."""
        places = 2 * np.pi * (self.wavelengths - self.wavelengths.mean(axis=0))
        return phasors(directions.astype(np.float32) @ places.T.astype(np.float32))

    def response(self, theta_deg: float, phi_deg: float) -> Complexes:
        """As (E_theta and E_phi, port), in full precision."""
        direction, *across = unit_vectors(theta_deg, phi_deg)
        return np.asarray(np.array(across) @ self.axes.T * path_phases(1, self.places @ direction))
