"""The ring-slot element of Chen et al. (2022), alone or in a line, as a `Structure`.

The lower board has a ground plane below and a round patch above. A ring slot parts the patch into
a centre-fed disc and 16 sectors, and a diode joins each sector to the disc. The upper board, above
an air gap, carries a parasitic disc. Diode i lies at (i + 0.5) x 22.5 degrees from +x toward +y.
"""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from polarray_formats.antenna import even_positions_mm
from polarray_formats.errors import InputError

from ...antenna.values import Complexes
from .structure import Box, LumpedPort, Metal, Polygon, Slab, Structure

DIODES = 16
PORTS_PER_ELEMENT = 1 + DIODES
"""Each element's ports are its feed and then its diodes, in the order of their bias lines."""
MAX_ELEMENTS = 32

_SECTOR_RAD = 2 * np.pi / DIODES
_LEAST_METAL_MM = 0.1


def _size(default: float, low: float, high: float, meaning: str) -> Any:
    return field(default=default, metadata={"range": (low, high), "meaning": meaning})


@dataclass(frozen=True)
class RingSlot:
    """The antenna's dimensions, and the fineness of its mesh.

    The defaults are matched at 5 GHz. docs/ring-slot.md lists those that differ from the paper's.

    Raises:
        InputError: A value is out of its range, or the parts would overlap.
    """

    elements: int = _size(1, 1, MAX_ELEMENTS, "the number of elements along x")
    spacing_mm: float = _size(30.0, 1, 300, "the distance between elements")
    disc_radius_mm: float = _size(3.6, 0.3, 100, "the inner disc, the paper's R1")
    patch_radius_mm: float = _size(9.75, 0.5, 100, "the sectors' outer edge, R2")
    parasitic_radius_mm: float = _size(11.3, 0.5, 100, "the upper disc, R3")
    slot_mm: float = _size(0.5, 0.05, 10, "the width of the ring slot, g1")
    gap_mm: float = _size(0.2, 0.05, 10, "the gap between sectors, g2")
    air_gap_mm: float = _size(2.5, 0.1, 50, "the air between the boards, h")
    lower_board_mm: float = _size(0.6, 0.1, 10, "the thickness of the lower board")
    upper_board_mm: float = _size(0.3, 0.1, 10, "the thickness of the upper board")
    permittivity: float = _size(4.4, 1, 15, "the boards' relative permittivity")
    loss_tangent: float = _size(0.009, 0, 0.1, "the boards' loss tangent")
    board_mm: float = _size(50.0, 1, 400, "the boards' width, and their length for one element")
    diode_width_mm: float = _size(0.6, 0.05, 10, "the width of a diode")
    probe_radius_mm: float = _size(0.635, 0.05, 5, "the radius of the feed's pin")
    cell_mm: float = _size(0.7, 0.05, 5, "the size of the mesh's cells along the patch's edges")
    margin_mm: float = _size(45.0, 3, 300, "the air between the boards and the absorbing walls")

    def __post_init__(self) -> None:
        for one in fields(self):
            (low, high), value = one.metadata["range"], getattr(self, one.name)
            if not low <= value <= high:
                raise InputError(f"{one.name} must be from {low:g} to {high:g}, not {value:g}.")
        side_mm = _SECTOR_RAD * self.disc_radius_mm
        across_mm = 2 * max(self.patch_radius_mm, self.parasitic_radius_mm) * 1.01
        for room_mm, cause in (
            (self.disc_radius_mm - 1.1 * self.probe_radius_mm, "the probe is wider than the disc"),
            (
                0.95 * self.patch_radius_mm - self.disc_radius_mm - self.slot_mm,
                "the disc and the slot leave no room for the sectors",
            ),
            (side_mm - self.gap_mm - self.diode_width_mm, "the diodes are wider than the sectors"),
            (self.board_mm - across_mm, "the patches are wider than the boards"),
            (self.spacing_mm - across_mm if self.elements > 1 else 1, "neighbouring patches touch"),
        ):
            if room_mm < _LEAST_METAL_MM:
                raise InputError(f"with these dimensions, {cause}.")

    @property
    def length_mm(self) -> float:
        """The boards' length along x."""
        return self.board_mm + (self.elements - 1) * self.spacing_mm

    def structure(self) -> Structure:
        """Returns the whole antenna, centred on the z axis with its ground plane at z = 0."""
        patch_z = self.lower_board_mm
        upper_z = patch_z + self.air_gap_mm
        top_z = upper_z + self.upper_board_mm
        corner = (self.length_mm + 1j * self.board_mm) / 2

        def board(low_z: float, high_z: float) -> Box:
            return np.array(
                [[-corner.real, -corner.imag, low_z], [corner.real, corner.imag, high_z]]
            )

        disc = _round(self.disc_radius_mm, DIODES)
        slot_start = abs(disc[0] + disc[1]) / 2
        diode = slot_start + _rectangle(self.slot_mm + 1j * self.diode_width_mm) + self.slot_mm / 2
        sector, pin = self._sector(slot_start + self.slot_mm), _round(self.probe_radius_mm, 8)
        radii = np.exp(1j * _SECTOR_RAD * (np.arange(DIODES) + 0.5))
        patches, parasitics, ports = [], [], []
        for x in even_positions_mm(self.elements, self.spacing_mm):
            patches += [_flat(x + shape, patch_z) for shape in (disc, *np.outer(radii, sector))]
            parasitics.append(_flat(x + _round(self.parasitic_radius_mm, 2 * DIODES), top_z))
            sides = [x + np.array(ends) for ends in zip(pin, np.roll(pin, -1), strict=True)]
            walls = [np.vstack([_flat(side, 0), _flat(side[::-1], patch_z)]) for side in sides]
            ports.append(LumpedPort(walls, np.array([0.0, 0, 1]), patch_z))
            ports += [
                LumpedPort([_flat(x + r * diode, patch_z)], _flat(r, 0)[0], self.slot_mm)
                for r in radii
            ]
        return Structure(
            board(0, top_z) + np.array([[-self.margin_mm], [self.margin_mm]]),
            [
                Slab(board(*heights), self.permittivity, self.loss_tangent)
                for heights in ((0, patch_z), (upper_z, top_z))
            ],
            [
                Metal(patches, self.cell_mm),
                Metal(parasitics, 2 * self.cell_mm),
                Metal([_flat(_rectangle(2 * corner), 0)], 8 * self.cell_mm),
            ],
            ports,
            largest_cell_wavelengths=0.2,
        )

    def _sector(self, inner_mm: float) -> Complexes:
        """Returns the corners of the sector that is centred on +x. Its arc is three chords."""
        half = _SECTOR_RAD / 2
        inner = complex(inner_mm, inner_mm * np.tan(half) - self.gap_mm / 2 / np.cos(half))
        reach = half - np.arcsin(self.gap_mm / 2 / self.patch_radius_mm)
        arc = np.exp(1j * np.linspace(-reach, reach, 4))
        outer = arc * _corner_radius(self.patch_radius_mm, 2 * reach / 3)
        return np.array([inner.conjugate(), *outer, inner])


def _corner_radius(radius: float, step_rad: float) -> float:
    """Returns the radius at which chords of this angle enclose as much as the arc of `radius`."""
    return float(radius * np.sqrt(step_rad / np.sin(step_rad)))


def _round(radius: float, sides: int) -> Complexes:
    """Returns the regular polygon that stands for a circle, as x + jy, with a corner on +x."""
    step = 2 * np.pi / sides
    return np.asarray(_corner_radius(radius, step) * np.exp(1j * step * np.arange(sides)))


def _rectangle(size: complex) -> Complexes:
    """Returns the corners of a rectangle about 0, as x + jy."""
    half = size / 2
    return np.array([-half, half.conjugate(), half, -half.conjugate()])


def _flat(corners: Complexes, z: float) -> Polygon:
    corners = np.atleast_1d(corners)
    return np.column_stack([corners.real, corners.imag, np.full(len(corners), float(z))])
