"""Polarization: Ludwig's third definition of co and cross, and the polarization ellipse.

A polarization is the pair (E_theta, E_phi), of unit length. (1, +j) is left-hand circular.
"""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from polarray_formats.state import LHCP, RHCP, Polarization, jones_vector

from .values import Complexes, Reals, decibels

NAMED = {"theta": (0, 0), "phi": (90, 0), "lhcp": (0, 45), "rhcp": (0, -45)}
"""The polarizations that have names, each as its tilt and its ellipticity in degrees."""
LINEAR_FROM_DB = 30
"""A polarization with this axial ratio or more counts as linear, and has no handedness."""
Field = TypeVar("Field", complex, Complexes)


def ludwig3(
    f_theta: Complexes, f_phi: Complexes, angle_deg: ArrayLike, phi_deg: ArrayLike = 0
) -> tuple[Complexes, Complexes]:
    """Returns the co- and cross-polar fields, by Ludwig's third definition.

    `f_theta` and `f_phi` are the complex field's components at the azimuth `phi_deg`. `angle_deg`
    is the wanted polarization, from +x toward +y. All four broadcast.
    """
    turn = np.radians(np.subtract(angle_deg, phi_deg))
    cos, sin = np.cos(turn), np.sin(turn)
    return f_theta * cos + f_phi * sin, f_phi * cos - f_theta * sin


def co_and_cross(e: Complexes, wanted: Polarization, phi_deg: ArrayLike = 0) -> Complexes:
    """Does what `ludwig3` does to E_theta and E_phi, for a linear or a circular polarization."""
    if not isinstance(wanted, str):
        return np.stack(ludwig3(e[0], e[1], wanted, phi_deg))
    (x, y), (wanted_x, wanted_y) = to_ludwig3(e, phi_deg), jones_vector(wanted)
    return np.stack([x * np.conj(wanted_x) + y * np.conj(wanted_y), y * wanted_x - x * wanted_y])


def from_ludwig3(pair: Complexes, phi_deg: ArrayLike) -> Complexes:
    """Returns E_theta and E_phi, from Ludwig's third components along x and y."""
    return to_ludwig3(pair, np.negative(phi_deg))


def to_ludwig3(e: Complexes, phi_deg: ArrayLike) -> Complexes:
    """Returns Ludwig's third components along x and y, from E_theta and E_phi."""
    return np.stack(ludwig3(e[0], e[1], 0, phi_deg))


def from_circular(left: Complexes, right: Complexes) -> Complexes:
    """Returns two linear components, from the left- and right-hand circular ones."""
    return np.stack([left + right, 1j * (left - right)]) / math.sqrt(2)


def co_polar(boresight: Complexes, angle_deg: ArrayLike) -> Complexes:
    """Returns the part along an angle of boresight fields that are given as (..., x and y)."""
    return ludwig3(boresight[..., 0], boresight[..., 1], angle_deg)[0]


def tilt_deg(first: Field, second: Field) -> Reals:
    """Returns the angle of the ellipse's major axis from the first component, within +-90 degrees.

    It takes numbers or arrays, and the compiled searches call it too.
    """
    mixed = first.real * second.real + first.imag * second.imag
    difference = (first.real**2 + first.imag**2) - (second.real**2 + second.imag**2)
    return np.degrees(np.arctan2(2 * mixed, difference)) / 2  # type: ignore[no-any-return]


def major_axis_deg(x: complex, y: complex) -> float:
    """Returns the tilt from x as a polarization angle, from 0 up to 180."""
    return round(float(tilt_deg(x, y)), 9) % 180


def axial_ratio_db(field: Complexes) -> float:
    """Returns the ellipse's major axis over its minor one. A linear polarization gives 100 dB."""
    ratio = max(abs(math.tan(math.radians(ellipticity_deg(field)))), 1e-5)
    return -float(decibels(ratio**2))


def handedness(field: Complexes) -> str | None:
    """Returns the sense in which a field of (E_theta, E_phi) turns, or None if it is linear."""
    if axial_ratio_db(field) >= LINEAR_FROM_DB:
        return None
    return LHCP if ellipticity_deg(field) > 0 else RHCP


def nearest_polarization(field: Complexes) -> Polarization:
    """Returns the linear or circular polarization that holds the most of a field of (x, y)."""
    is_round = abs(ellipticity_deg(field)) > 22.5
    return str(handedness(field)) if is_round else major_axis_deg(*field)


def of_ellipse(tilt_deg: float, ellipticity_deg: float) -> Complexes:
    """Returns the polarization with this tilt from E_theta. A positive ellipticity is left-hand."""
    a, b = np.radians([tilt_deg, ellipticity_deg])
    turn = np.array([[math.cos(a), -math.sin(a)], [math.sin(a), math.cos(a)]])
    return np.asarray(turn @ [math.cos(b), 1j * math.sin(b)])


def of_ratio(gamma_deg: float, eta_deg: float) -> Complexes:
    """Returns the polarization (cos gamma, sin gamma exp(j eta))."""
    gamma, eta = np.radians([gamma_deg, eta_deg])
    return np.array([math.cos(gamma), math.sin(gamma) * np.exp(1j * eta)])


def signed_tilt_deg(field: Complexes) -> float:
    """Returns the tilt from above -90 up to 90 degrees. A circular polarization gives 0."""
    return (
        0.0 if is_circular(field) else 90 - float(90 - major_axis_deg(*field) + 1e-9) % 180 + 1e-9
    )


def ellipticity_deg(field: Complexes) -> float:
    """Returns the ellipticity angle: 0 for linear, +45 for left-hand and -45 for right-hand."""
    roundness = 2 * (field[0].conjugate() * field[1]).imag / (np.vdot(field, field).real + 1e-300)
    return math.degrees(math.asin(np.clip(roundness, -1, 1))) / 2


def is_circular(field: Complexes) -> bool:
    """Returns whether the polarization is too nearly circular to have a tilt."""
    return abs(ellipticity_deg(field)) > 45 - 1e-4


def polarization_figures(field: Complexes, wanted: Complexes) -> dict[str, float]:
    """Returns a field's tilt, ellipticity and purity, which is its co- over its cross-polar power.

    The tilt is given within 90 degrees of the wanted one, so that its spread does not wrap.
    """
    cross, near_deg = abs(wanted[0] * field[1] - wanted[1] * field[0]) ** 2, signed_tilt_deg(wanted)
    return {
        "tilt_deg": near_deg + (signed_tilt_deg(field) - near_deg + 90) % 180 - 90,
        "ellipticity_deg": ellipticity_deg(field),
        "purity_db": -float(decibels(cross / (abs(np.vdot(wanted, field)) ** 2 + 1e-300))),
    }
