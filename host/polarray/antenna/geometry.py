"""Where an array's elements are: on a line, a grid or an arc, or anywhere in space."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polarray_formats.antenna import even_positions_mm

from .values import LIGHT_MM_GHZ, Reals


@dataclass(frozen=True, eq=False)
class Geometry:
    """The places of an array's elements in three dimensions."""

    positions_mm: Reals
    """As (element, xyz)."""
    grid: tuple[int, int] | None = None
    """The counts along x and y, if the elements form a flat grid with y running fastest."""
    lone_spacing_mm: float = 0.0
    """The spacing to assume if all elements have the same x, so that none can be measured."""

    @staticmethod
    def of_line(x_mm: Reals | Sequence[float], lone_spacing_mm: float = 0.0) -> Geometry:
        """Elements along the x axis."""
        return Geometry(np.outer(x_mm, [1.0, 0, 0]), lone_spacing_mm=lone_spacing_mm)

    @staticmethod
    def of_grid(counts: tuple[int, int], spacings_mm: Sequence[float]) -> Geometry:
        """A grid in the xy plane about the origin, from its counts and spacings in x and y."""
        x, y = map(np.array, map(even_positions_mm, counts, spacings_mm))
        places = np.stack(np.broadcast_arrays(x[:, None], y, 0.0), axis=-1)
        return Geometry(places.reshape(-1, 3), counts)

    def __len__(self) -> int:
        return len(self.positions_mm)

    @property
    def x_mm(self) -> Reals:
        return self.positions_mm[:, 0]

    @cached_property
    def columns(self) -> int:
        """The number of different places along x."""
        return len(np.unique(self.x_mm.round(6)))

    @cached_property
    def spacing_mm(self) -> float:
        """The mean distance between neighbouring columns."""
        if self.columns == 1:
            return self.lone_spacing_mm
        return float(np.ptp(self.x_mm) / (self.columns - 1))

    @cached_property
    def closest_mm(self) -> float:
        """The least distance between elements as seen from the front, or 1 if none are apart."""
        seen = self.positions_mm[:, 0] + 1j * self.positions_mm[:, 1]
        apart = abs(seen[:, None] - seen)
        return float(apart[apart > 1e-6].min()) if apart.max() > 1e-6 else 1.0

    def wavelengths(self, frequency_ghz: float) -> Reals:
        """Returns the places in wavelengths, as (element, xyz)."""
        return self.positions_mm * frequency_ghz / LIGHT_MM_GHZ

    def length_wavelengths(self, frequency_ghz: float) -> float:
        """Returns columns times spacing. A uniform array's sidelobes are 1 / this wide in u."""
        if self.columns == 1:
            return self.lone_spacing_mm * frequency_ghz / LIGHT_MM_GHZ
        return self.sides_wavelengths(frequency_ghz)[0]

    def sides_wavelengths(self, frequency_ghz: float) -> tuple[float, float]:
        """Returns count times mean spacing along x and along y, or 0 where all have one place."""
        x, y, _ = np.ptp(self.wavelengths(frequency_ghz), axis=0).tolist()
        rows = len(np.unique(self.positions_mm[:, 1].round(6)))
        return x * self.columns / max(self.columns - 1, 1), y * rows / max(rows - 1, 1)


@dataclass(frozen=True)
class Arc:
    """A conformal shape: an arc about the z axis, facing +y, with a straight wing at each end."""

    rows: int
    arc_columns: int
    wing_columns: int
    spacing_mm: float
    arc_deg: float
    wing_deg: float
    """How far the wings are swept back from the x axis."""

    def surface(self) -> tuple[Geometry, Reals]:
        """Returns the elements' places, and the surface's horizontal tangent at each.

        The elements run column by column from -x, with z running fastest. The tangents are unit
        vectors, as (element, xyz).
        """
        around = np.radians(np.linspace(-0.5, 0.5, self.arc_columns) * self.arc_deg)
        radius = self.spacing_mm / (2 * np.sin((around[1] - around[0]) / 2))
        arc = radius * (np.sin(around) + 1j * np.cos(around))
        outward = np.exp(-1j * np.radians(self.wing_deg))
        wing = arc[-1] + outward * self.spacing_mm * np.arange(1, self.wing_columns + 1)
        columns = np.concatenate([-wing[::-1].conj(), arc, wing])
        along = np.full(self.wing_columns, outward)
        tangents = np.repeat(np.concatenate([along.conj(), np.exp(-1j * around), along]), self.rows)
        z = (np.arange(self.rows) - (self.rows - 1) / 2) * self.spacing_mm
        places = np.broadcast_arrays(columns.real[:, None], columns.imag[:, None], z)
        geometry = Geometry(np.stack(places, axis=-1).reshape(-1, 3))
        return geometry, np.transpose([tangents.real, tangents.imag, np.zeros(len(tangents))])
