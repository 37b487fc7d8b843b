"""The sidelobe region of a beam: the directions of a half space that lie outside its main lobe."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from .directions import angles_deg, unit_vectors
from .values import Reals

_EDGE = 1e-7

_CORNERS = np.array([*product((-1, 1), repeat=3)])


@dataclass(frozen=True)
class Region:
    """A beam's direction and main lobe, and the half space in which the rest counts as sidelobes.

    `half_space` is "+z", "-y" or the like, or "all". Directions are unit vectors, as (..., xyz).
    """

    theta_deg: float
    phi_deg: float
    half_space: str
    kind: str
    """The main lobe's shape: a `cone` or an `ellipse` in degrees, an ellipse in `uv`, a `rectangle`
    in u and v, or `own`."""
    sizes: tuple[float, ...]
    """The main lobe's radius, half-axes or half-sides. For `own`, its width in uniform beams."""
    spread: Reals | None = None
    """For `own`, the `spread_matrix` by which the array's shape sets the main lobe's."""

    @cached_property
    def beam(self) -> Reals:
        """The beam's own direction."""
        return unit_vectors(self.theta_deg, self.phi_deg)[0]

    @cached_property
    def frame(self) -> Reals:
        """The axes of u and v, and the half space's normal. For "all", that is nearest the beam."""
        axis = int(abs(self.beam).argmax())
        sign = np.sign(self.beam[axis])
        if self.half_space != "all":
            axis, sign = "xyz".index(self.half_space[1]), float(f"{self.half_space[0]}1")
        return np.vstack([np.delete(np.eye(3), axis, axis=0), sign * np.eye(3)[axis]])

    def moved(self, direction: Reals, factor: float) -> "Region":
        """Returns the region for a beam in another direction, with its main lobe scaled."""
        theta_deg, phi_deg = map(float, angles_deg(direction))
        sizes = tuple(size * factor for size in self.sizes)
        return replace(self, theta_deg=theta_deg, phi_deg=phi_deg, sizes=sizes)

    def is_visible(self, directions: Reals) -> NDArray[np.bool_]:
        """Returns whether each direction lies in the half space."""
        return np.asarray((directions @ self.frame[2] >= -_EDGE) | (self.half_space == "all"))

    def holds(self, directions: Reals) -> NDArray[np.bool_]:
        """Returns whether each direction counts as a sidelobe."""
        if self.kind in ("uv", "own"):
            matrix = self.frame[:2] if self.spread is None else self.spread
            reach = np.linalg.norm((directions - self.beam) @ matrix.T / self.sizes, axis=-1)
        elif self.kind == "rectangle":
            reach = abs((directions - self.beam) @ self.frame[:2].T / self.sizes).max(axis=-1)
        elif self.kind == "cone":
            reach = np.degrees(np.arccos((directions @ self.beam).clip(-1, 1))) / self.sizes[0]
        else:
            theta_deg, phi_deg = angles_deg(directions)
            around_deg = (phi_deg - self.phi_deg + 180) % 360 - 180
            reach = np.hypot(
                (theta_deg - self.theta_deg) / self.sizes[0], around_deg / self.sizes[1]
            )
        return np.asarray((reach >= 1 - _EDGE) & self.is_visible(directions))

    def rim(self, step: float) -> Reals:
        """Returns directions along the edge of the main lobe, about `step` radians apart."""
        if self.spread is not None:
            return _ellipsoid_rim(self.spread / self.sizes[0], self.beam, step)
        if self.kind == "rectangle":
            return self._rectangle_rim(step)
        radius = max(self.sizes) if self.kind == "uv" else np.radians(max(self.sizes))
        cos, sin = _circle(2 * np.pi * radius / step)
        if self.kind == "ellipse":
            angles = self.theta_deg + self.sizes[0] * cos, self.phi_deg + self.sizes[1] * sin
            return unit_vectors(*angles)[0]
        if self.kind == "cone":
            beam, *across = unit_vectors(self.theta_deg, self.phi_deg)
            return np.asarray(
                np.cos(radius) * beam + np.sin(radius) * np.transpose([cos, sin]) @ across
            )
        u, v = self.frame[:2] @ self.beam
        return self.lifted(u + self.sizes[0] * cos, v + self.sizes[-1] * sin)

    def _rectangle_rim(self, step: float) -> Reals:
        middle = self.frame[:2] @ self.beam
        (left, bottom), (right, top) = np.clip([middle - self.sizes, middle + self.sizes], -1, 1)
        corners = np.array([left, right, right, left, left]) + 1j * np.repeat(
            [bottom, top, bottom], [2, 2, 1]
        )
        sides = (np.linspace(a, b, 2 + int(abs(b - a) / step)) for a, b in pairwise(corners))
        visible = (rim := np.concatenate(list(sides)))[abs(rim) <= 1]
        return self.lifted(visible.real, visible.imag)

    def edges(self, step: float) -> Reals:
        """Returns directions along the rim and the horizon, where a peak need not be a top."""
        both = np.vstack([self.rim(step / 2), self.horizon(step)])
        return np.asarray(both[self.holds(both)])

    def horizon(self, step: float) -> Reals:
        """Returns directions along the edge of the half space, of which "all" has none."""
        horizon = np.transpose(_circle(2 * np.pi / step)) @ self.frame[:2]
        return np.asarray(horizon[: 0 if self.half_space == "all" else None])

    def lifted(self, u: Reals, v: Reals) -> Reals:
        """Returns the directions of these u and v. Outside the unit disc, they go to its edge."""
        both = np.stack(np.broadcast_arrays(u, v), axis=-1)
        squares = (both**2).sum(axis=-1, keepdims=True)
        parts = [both / np.sqrt(np.maximum(squares, 1)), np.sqrt(np.maximum(1 - squares, 0))]
        return np.asarray(np.concatenate(parts, axis=-1) @ self.frame)


def _circle(count: float) -> tuple[Reals, Reals]:
    angles = np.linspace(0, 2 * np.pi, max(int(count), 32), endpoint=False)
    return np.cos(angles), np.sin(angles)


def spread_matrix(wavelengths: Reals) -> Reals:
    """Returns the matrix that gives an array's own main lobe, from its places in wavelengths.

    Its product with a change of direction has length 1 at about a uniform beam's first null. That
    ellipsoid, cut by the sphere, is a narrow ellipse for a long array, a wider one for a beam that
    is steered far, and a fan for a single row.
    """
    values, axes = np.linalg.eigh(12 * np.cov(wavelengths.T, bias=True))
    return np.asarray(np.sqrt(values.clip(0))[:, None] * axes.T)


def _ellipsoid_rim(matrix: Reals, beam: Reals, step: float) -> Reals:
    """Returns directions about `step` apart, for which matrix (direction - beam) has length 1.

    They come in no order, and lie just outside. Cubes are halved for as long as both the sphere and
    the ellipsoid may pass through them.
    """
    middles, half, reach = np.zeros((1, 3)), 1.0, np.linalg.norm(_CORNERS @ matrix.T, axis=1).max()
    while half > step / 2:
        half /= 2
        middles = (middles[:, None] + half * _CORNERS).reshape(-1, 3)
        middles = middles[abs(np.linalg.norm(middles, axis=1) - 1) <= half * 3**0.5]
        middles = middles[
            abs(np.linalg.norm((middles - beam) @ matrix.T, axis=1) - 1) <= half * reach
        ]
    for _ in range(6):  # Newton's steps along the sphere
        middles /= np.linalg.norm(middles, axis=1, keepdims=True)
        offsets = (middles - beam) @ matrix.T
        misses, slopes = (offsets**2).sum(axis=1, keepdims=True) - 1.0001, 2 * offsets @ matrix
        slopes -= middles * (slopes * middles).sum(axis=1, keepdims=True)
        found, middles = (
            middles,
            middles - misses * slopes / (slopes**2 + 1e-30).sum(axis=1)[:, None],
        )
    found = found[abs(misses[:, 0]) < 1e-4]
    return np.asarray(found[np.unique((found / step).round(), True, axis=0)[1]])
