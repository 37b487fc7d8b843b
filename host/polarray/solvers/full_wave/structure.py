"""What the field solver is given: dielectric slabs, flat metal and lumped ports, in a box of air.

All lengths are in mm.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...antenna.values import Reals

PORT_OHMS = 50.0
Polygon = Reals
"""The corners of a flat, convex polygon in their order, as (corner, xyz)."""
Box = Reals
"""The lowest and the highest corner of a box, as (corner, xyz)."""

_ON_PLANE_MM = 1e-6


@dataclass(frozen=True, eq=False)
class Slab:
    """A box of dielectric."""

    box: Box
    permittivity: float
    loss_tangent: float


@dataclass(frozen=True, eq=False)
class Metal:
    """Sheets of perfect conductor, and the size of the mesh's cells along their edges."""

    polygons: list[Polygon]
    cell_mm: float


@dataclass(frozen=True, eq=False)
class LumpedPort:
    """A gap between two conductors that a sheet of impedance bridges."""

    polygons: list[Polygon]
    direction: Reals
    """The unit vector across the gap, along which the voltage is taken."""
    length_mm: float
    """The length of the gap along `direction`."""
    ohms: complex = PORT_OHMS
    is_driven: bool = True
    """If False, this is only a load, and has no row in S."""

    @property
    def width_mm(self) -> float:
        """The sheet's extent at right angles to `direction`."""
        doubled = (np.cross(p, np.roll(p, -1, axis=0)).sum(axis=0) for p in self.polygons)
        return float(sum(map(np.linalg.norm, doubled))) / 2 / self.length_mm

    @property
    def centre_mm(self) -> Reals:
        return np.asarray(np.concatenate(self.polygons).mean(axis=0))


@dataclass(frozen=True, eq=False)
class Structure:
    """An antenna in a box of air with absorbing walls."""

    air: Box
    slabs: list[Slab]
    metals: list[Metal]
    ports: list[LumpedPort]
    largest_cell_wavelengths: float

    def half(self, axis: int) -> "Structure":
        """Returns the part in which a coordinate is positive. `axis` is 0 for x and 1 for y.

        A port that the plane cuts keeps its sheet impedance, so its own impedance doubles.
        """

        def half_box(box: Box) -> Box:
            return np.where(np.arange(3) == axis, box.clip(0), box)

        def half_polygons(polygons: list[Polygon]) -> list[Polygon]:
            return [part for whole in polygons if len(part := _clipped(whole, axis))]

        ports = []
        for port in self.ports:
            if (part := replace(port, polygons=half_polygons(port.polygons))).polygons:
                ports.append(replace(part, ohms=port.ohms * port.width_mm / part.width_mm))
        return replace(
            self,
            air=half_box(self.air),
            slabs=[replace(slab, box=half_box(slab.box)) for slab in self.slabs],
            metals=[replace(m, polygons=half_polygons(m.polygons)) for m in self.metals],
            ports=ports,
        )


def _clipped(polygon: Polygon, axis: int) -> Polygon:
    """Returns the part of a polygon on the positive side of a coordinate plane, or no corners."""
    polygon = np.where(np.abs(polygon) < _ON_PLANE_MM, 0, polygon)
    corners = []
    for corner, following in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        here, there = corner[axis], following[axis]
        if here >= 0:
            corners.append(corner)
        if here * there < 0:
            # This form keeps a horizontal sheet's height exact, to the last bit.
            corners.append(corner + (following - corner) * (here / (here - there)))
    return np.array(corners if polygon[:, axis].max() > 0 else [])
