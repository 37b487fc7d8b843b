"""A far field that is sampled on a grid of directions, and its interpolation between them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from polarray_formats.display import displayed

from .array_factor import path_factors
from .directions import Directions
from .polarization import to_ludwig3
from .values import Complexes, Integers, Reals

_WIDEST_GAP_DEG = 90
_DENSE_CUTS = 72
_PRINTED_DEG = 0.011
"""How far rounding in a file may part two angles that are meant to be one."""
_CONE_DEG = 45

SAME_DEG = 1e-6


@displayed
@dataclass(frozen=True, eq=False)
class FarField:
    """One complex far field, sampled on a grid of theta and phi.

    `e` is E_theta and E_phi as (component, theta, phi), with NaN where there is no value.
    `theta_deg` rises within 0 to 180, and `phi_deg` within 0 up to 360. `name` is what its file
    calls it. `incident_watts` is the power that drove the antenna, if the file states it.
    """

    theta_deg: Reals
    phi_deg: Reals
    e: Complexes
    frequency_ghz: float | None = None
    name: str = ""
    incident_watts: float | None = None

    @staticmethod
    def folded(
        theta_deg: Reals,
        phi_deg: Reals,
        e: Complexes,
        frequency_ghz: float | None = None,
        name: str = "",
    ) -> "FarField":
        """Returns the field of a grid with any ranges of angles, folded into the usual ones.

        (-theta, phi) is (theta, phi + 180), with both components negated. If a direction is given
        twice, the sample with a positive theta is kept, and after that the one with the earlier
        phi.
        """
        theta_deg = np.round(180 - (180 - theta_deg) % 360, 9)
        theta_deg, first = np.unique(theta_deg, return_index=True)
        e = e[:, first]
        if theta_deg[-1] == 180 and theta_deg[0] < 0:  # the circle closes there
            theta_deg, e = np.append(-180, theta_deg), np.concatenate([e[:, -1:], e], axis=1)
        rings, halves = theta_deg, [(phi_deg, e)]
        if theta_deg[0] < 0:
            pole = [0.0] if theta_deg[-1] >= 0 else []
            rings = _merged(np.append(np.abs(theta_deg), pole), _tolerance(theta_deg))
            ahead, behind = (_along(e, theta_deg, sign * rings) for sign in (1, -1))
            halves = [(phi_deg, ahead), (phi_deg + 180, -behind)]
        close = _tolerance(phi_deg)
        turned = [np.round((phi + close) % 360 - close, 9).clip(0) for phi, _ in halves]
        cuts = _merged(np.concatenate(turned), close)
        whole = np.full((2, len(rings), len(cuts)), np.nan, complex)
        for angles_deg, (_, half) in zip(turned, halves, strict=True):
            columns = np.searchsorted(cuts, angles_deg, "right") - 1
            columns, first = np.unique(columns, return_index=True)
            known = whole[..., columns]
            whole[..., columns] = np.where(np.isnan(known), half[..., first], known)
        used = ~np.isnan(whole).all(axis=(0, 1))
        return FarField(rings, cuts[used], whole[..., used], frequency_ghz, name)

    def at(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> Complexes:
        """Returns E_theta and E_phi as (component, ...), interpolated, or NaN outside the grid.

        The angles broadcast, and theta may be negative.
        """
        theta = 180 - (180 - np.asarray(theta_deg, float)) % 360
        phi = (np.asarray(phi_deg, float) + 180 * (theta < 0)) % 360
        cuts_deg, e = self._wrapped
        e = interpolated(e, self.theta_deg, cuts_deg, abs(theta), phi)
        return np.where(theta < 0, -e, e)

    def at_or_behind(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> Complexes:
        """Returns `at`, with 0 past a last theta of 90 or more, as over a ground plane."""
        e, last_deg = self.at(theta_deg, phi_deg), self.theta_deg[-1]
        return np.where(np.abs(theta_deg) > last_deg, 0, e) if last_deg >= 90 else e

    def boresight(self) -> Complexes:
        """Returns the field at theta 0, as its components along x and y."""
        return to_ludwig3(self.at(0, self.phi_deg[0]), self.phi_deg[0])

    def holds(self, theta_deg: float, phi_deg: float) -> bool:
        """Returns whether the direction is on the grid, and so needs no interpolation."""
        theta = 180 - (180 - theta_deg) % 360
        apart = (self.phi_deg - phi_deg - 180 * (theta < 0) + 180) % 360 - 180
        return bool(max(np.abs(self.theta_deg - abs(theta)).min(), np.abs(apart).min()) < 1e-3)

    def scaled(self, factor: complex) -> "FarField":
        """Returns the field times a complex factor."""
        return replace(self, e=self.e * factor)

    def referred_to(self, place_wavelengths: ArrayLike) -> "FarField":
        """Returns the field with its phase reference moved by x, y and z, in wavelengths."""
        place = -np.asarray(place_wavelengths, float)[None]
        return replace(self, e=self.e * path_factors(place, self._directions()))

    def phase_centre(self) -> Reals | None:
        """Returns x and y of the phase centre in wavelengths, or None with too few samples.

        It is a least-squares fit to the phase within 45 degrees of boresight.
        """
        rings = int(np.searchsorted(self.theta_deg, _CONE_DEG, "right"))
        steps = (self.e[:, 1:rings] * self.e[:, : max(rings - 1, 0)].conj()).sum(axis=0)
        moves = np.diff(
            np.stack(np.broadcast_arrays(*self._directions().cosines))[:, :rings], axis=1
        )[:, ~np.isnan(steps)]
        steps = steps[~np.isnan(steps)]
        if len(steps) < 4 or not steps.any():
            return None
        weights = np.sqrt(np.abs(steps))
        fit = np.linalg.lstsq((moves * weights).T, np.angle(steps) * weights, rcond=1e-3)[0]
        return np.asarray(fit[:2] / (2 * math.pi))

    def _directions(self) -> Directions:
        return Directions.at(self.theta_deg[:, None], self.phi_deg)

    @cached_property
    def _wrapped(self) -> tuple[Reals, Complexes]:
        """The phi angles and the field, continued past 0 and 360, with NaN in any wide gap.

        A few evenly spread cuts are first filled in trigonometrically, since a field varies as
        cos(phi).
        """
        cuts, e = self.phi_deg, self.e
        gaps = np.diff(cuts, append=cuts[0] + 360)
        if 4 <= len(cuts) < _DENSE_CUTS and np.ptp(gaps) < _PRINTED_DEG:
            more = math.ceil(_DENSE_CUTS / len(cuts))
            offsets = np.arange(more * len(cuts)) * 360 / (more * len(cuts))
            dense = around(e, offsets)
            dense[..., ::more] = e
            cuts, e = np.add.outer(cuts, offsets[:more]).ravel(), dense
        elif len(wide := np.flatnonzero(gaps > min(_WIDEST_GAP_DEG, 2.01 * np.median(gaps)))):
            cuts = np.insert(cuts, wide + 1, cuts[wide] + gaps[wide] / 2)
            e = np.insert(e, wide + 1, np.nan, axis=-1)
        beyond = int((cuts >= 360).sum())
        turns, columns = np.divmod(np.arange(-2 - beyond, len(cuts) + 2), len(cuts))
        return cuts[columns] + 360 * turns, e[..., columns]


def _tolerance(angles_deg: Reals) -> float:
    steps = np.diff(np.unique(angles_deg))
    return max(min(_PRINTED_DEG, steps.min(initial=360) / 4), SAME_DEG)


def _merged(angles_deg: Reals, close: float) -> Reals:
    angles_deg = np.unique(angles_deg)
    return angles_deg[np.diff(angles_deg, prepend=-np.inf) > close]


def _along(e: Complexes, theta_deg: Reals, wanted_deg: Reals) -> Complexes:
    places, weights = stencil(theta_deg, wanted_deg, 4)
    total = np.zeros((2, len(wanted_deg), e.shape[2]), complex)
    for rows, weight in zip(places, weights[..., None], strict=True):
        total += np.where(weight == 0, 0, e[:, rows] * weight)
    return total


def stencil(nodes: Reals, wanted: Reals, points: int) -> tuple[Integers, Reals]:
    """Returns the nodes' indices and weights of Lagrange interpolation, each as (point, ...).

    Outside the nodes the weights are NaN. On a node, the other nodes' weights are exactly 0.
    """
    points = min(points, len(nodes))
    above = np.searchsorted(nodes, wanted - SAME_DEG).clip(max=len(nodes) - 1)
    wanted = np.where(np.abs(nodes[above] - wanted) <= SAME_DEG, nodes[above], wanted)
    places = np.add.outer(np.arange(points), (above - points // 2).clip(0, len(nodes) - points))
    near, weights = nodes[places], np.ones(places.shape)
    for own in range(points):
        for other in set(range(points)) - {own}:
            weights[own] *= (wanted - near[other]) / (near[own] - near[other])
    return places, np.where((wanted < nodes[0]) | (wanted > nodes[-1]), np.nan, weights)


def interpolated(
    values: Complexes, rows: Reals, columns: Reals, row: Reals, column: Reals
) -> Complexes:
    """Returns `values`, given as (..., row, column), at the coordinates `row` and `column`.

    The interpolation is cubic, or linear beside a missing value. Within a gap it gives NaN.
    """
    flat, has_holes = values.reshape(*values.shape[:-2], -1), np.isnan(values).any()

    def of_order(points: int) -> Complexes:
        total = np.zeros((*values.shape[:-2], *np.broadcast(row, column).shape), complex)
        across = list(zip(*stencil(columns, column, points), strict=True))
        for i, row_weight in zip(*stencil(rows, row, points), strict=True):
            for j, column_weight in across:
                if (weight := row_weight * column_weight).any():
                    part = flat.take(i * len(columns) + j, axis=-1) * weight
                    total += np.where(weight == 0, 0, part) if has_holes else part
        return total

    cubic = of_order(4)
    return np.where(np.isnan(cubic), of_order(2), cubic) if has_holes else cubic


def around(values: Complexes, from_deg: Reals) -> Complexes:
    """Returns `values` at the angles `from_deg`, as (..., angle), by trigonometric interpolation.

    The last axis of `values` must span a circle in even steps from 0.
    """
    count = values.shape[-1]
    orders = np.fft.fftfreq(count, 1 / count)
    waves = np.exp(1j * np.outer(orders, np.radians(from_deg)))
    if count % 2 == 0:
        waves[count // 2] = waves[count // 2].real
    return np.asarray(np.fft.fft(values) @ waves / count)
