"""An array's sidelobe region, sampled on a lattice: a table in which neighbours are neighbours."""

import math

import numpy as np
from scipy import fft

from ....antenna.ports import Dipoles, unit_vectors
from ....antenna.values import Complexes, Integers, Reals
from .region import Region
from .sums import Listed, Rings, Separable, Sums, Transformed, radiated, too_large

MAX_LATTICE = 6_000_000
_BLOCK = 500_000


class Aperture:
    """One array at one frequency, with `per_lobe` samples to a uniform array's sidelobe."""

    def __init__(
        self, dipoles: Dipoles, grid: tuple[int, int] | None, region: Region, per_lobe: float
    ) -> None:
        self.dipoles, self.region = dipoles, region
        self.grid = grid = grid if region.half_space[1] == "z" else None
        extent = dipoles.extent.max() if grid else np.linalg.norm(dipoles.extent)
        self.lobe = 1 / max(float(extent), 2)
        """The narrowest, in radians."""
        self.step = self.lobe / per_lobe
        self.sums: Sums
        if grid:
            table, cells, sizes = self._uv_table(grid, per_lobe)
            self.is_used = used = region.holds(table) & (cells >= 0)
            """As the lattice's table."""
            self.sums = Transformed(dipoles, grid, sizes, table[used], cells[used])
        else:
            table = self._sphere_table(per_lobe)
            self.is_used = used = region.holds(table)
            self.sums = Rings(dipoles, table, used) if used.any() else self.toward(table[used])

    def beside(self, directions: Reals, offsets: Reals) -> Reals:
        """Each moved by a pair of small offsets: in u and v for a grid, and else on the sphere."""
        if self.grid:
            return self.region.lifted(*np.moveaxis(directions[:, :2] + offsets, -1, 0))
        first = np.cross(directions, np.eye(3)[abs(directions).argmin(axis=1)])
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        moved = (
            directions + offsets[..., :1] * first + offsets[..., 1:] * np.cross(directions, first)
        )
        return np.asarray(moved / np.linalg.norm(moved, axis=-1, keepdims=True))

    def toward(self, directions: Reals) -> Sums:
        if self.grid:
            return Separable(self.dipoles, self.grid, directions)
        return Listed(self.dipoles, directions)

    def powers(self, weights: Complexes, directions: Reals) -> Reals:
        width = sum(self.grid) if self.grid else len(self.dipoles.wavelengths)
        currents = self.dipoles.currents(weights).astype(np.complex64)
        blocks = np.array_split(directions, 1 + len(directions) * width // _BLOCK)
        return np.concatenate([radiated(self.toward(block), currents) for block in blocks])

    def _uv_table(
        self, grid: tuple[int, int], per_lobe: float
    ) -> tuple[Reals, Integers, tuple[int, int]]:
        """And each direction's cell in the FFT, or -1 if it is not in view; and the FFT's sizes."""
        places, sizes, cosines = self.dipoles.wavelengths.reshape(*grid, 3), [], []
        for count, line in zip(grid, (places[:, 0, 0], places[0, :, 1]), strict=True):
            spacing = np.ptp(line) / (count - 1) if count > 1 else 0.5
            sizes.append(fft.next_fast_len(math.ceil(per_lobe * max(count, 4 / spacing))))
            cosines.append((sizes[-1] * spacing, math.floor(sizes[-1] * spacing)))
        size = max(math.prod(2 * last + 1 for _, last in cosines), math.prod(sizes) / 4)
        if size > MAX_LATTICE:
            raise too_large(size / MAX_LATTICE)
        i, j = np.meshgrid(*(np.arange(-last, last + 1) for _, last in cosines), indexing="ij")
        u, v = i / cosines[0][0], j / cosines[1][0]
        cells = np.where(u * u + v * v <= 1, i % sizes[0] * sizes[1] + j % sizes[1], -1)
        return self.region.lifted(u, v), cells, (sizes[0], sizes[1])

    def _sphere_table(self, per_lobe: float) -> Reals:
        across, along = max(math.hypot(*self.dipoles.extent[:2]), 2), max(self.dipoles.extent[2], 2)
        if (size := 20 * per_lobe**2 * across * max(across, along)) > MAX_LATTICE:
            raise too_large(size / MAX_LATTICE)
        theta = np.linspace(0, np.pi, 721)
        lobes = np.cumsum(np.hypot(across * np.cos(theta), along * np.sin(theta))) * theta[1]
        rings = np.interp(np.arange(0.5, lobes[-1] * per_lobe) / per_lobe, lobes, theta)
        around = np.linspace(-180, 180, math.ceil(2 * np.pi * across * per_lobe), endpoint=False)
        return unit_vectors(np.degrees(rings)[:, None], around)[0]
