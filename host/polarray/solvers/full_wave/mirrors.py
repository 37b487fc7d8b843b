"""Gets a whole antenna's S-parameters and far fields from solves of a part between mirror planes.

Any excitation is a sum of parts that are even or odd about each plane. An even one sees a magnetic
wall there, and an odd one an electric wall. So with two planes, four solves of a quarter replace
one of the whole, in far less memory. Ports must point the way of their mirror images.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import product

import numpy as np

from ...antenna.values import Complexes, Integers, Reals
from .cone_grid import ConeGrid
from .structure import Structure


class Mirrors:
    """The symmetry of a structure about the planes x = 0 (axis 0) and y = 0 (axis 1) in `axes`."""

    def __init__(self, structure: Structure, axes: Sequence[int]) -> None:
        self.axes, self.part = axes, reduce(Structure.half, axes, structure)
        centres = np.array([port.centre_mm for port in structure.ports if port.is_driven])
        self.kept = np.flatnonzero((centres[:, list(axes)].round(6) >= 0).all(axis=1))
        """The driven ports that are in `part`, by their numbers in the whole from 0."""
        self._images = [_image_of_each(centres, axis) for axis in axes]
        self._count = len(centres)
        self.walls = list(product((1, -1), repeat=len(axes)))
        """For each solve of `part`, each plane's wall: 1 for magnetic and -1 for electric."""

    def combined(
        self, grid: ConeGrid, solves: Sequence[tuple[Complexes, Complexes]]
    ) -> tuple[Complexes, Complexes]:
        """Returns the `kept` ports' columns of S, as (kept port, port), and their far fields.

        `solves` has the part's S and far fields for each of the `walls`. Its far fields are what
        the part's own absorbing walls radiate.
        """
        columns = np.zeros((len(self.kept), self._count), complex)
        fields = np.zeros_like(solves[0][1])
        for signs, (s, own) in zip(self.walls, solves, strict=True):
            waves = np.eye(self._count)[self.kept]
            for axis, images, sign in zip(self.axes, self._images, signs, strict=True):
                waves = waves + sign * waves[:, images]
                own = (own + sign * grid.mirrored(own, axis)) / np.sqrt(2)
            # A port that an electric wall cuts in two has no odd excitation, and so a row of zeros.
            waves /= np.linalg.norm(waves, axis=1, keepdims=True).clip(1)
            shares = waves[np.arange(len(waves)), self.kept]
            columns += shares[:, None] * (s.T @ waves)
            fields += shares[:, None, None, None] * own
        return columns, fields

    def whole(
        self, grid: ConeGrid, columns: Complexes, fields: Complexes
    ) -> tuple[Complexes, Complexes]:
        """Returns all of S and every port's far field, from what `combined` returns."""
        s = np.zeros((self._count, self._count), complex)
        every = np.zeros((self._count, *fields.shape[1:]), complex)
        known, s[:, self.kept], every[self.kept] = self.kept, columns.T, fields
        for axis, images in zip(self.axes, self._images, strict=True):
            s[:, images[known]] = s[images][:, known]
            every[images[known]] = grid.mirrored(every[known], axis)
            known = np.union1d(known, images[known])
        return s, every


def _image_of_each(centres: Reals, axis: int) -> Integers:
    """Returns, for each port, the number of the port at its mirror image."""
    images = np.where(np.arange(3) == axis, -centres, centres)
    return np.asarray(np.linalg.norm(images[:, None] - centres, axis=-1).argmin(axis=1))
