"""Stores the solve of a ring-slot line, in a file for each frequency, and reads it as `PortData`.

A file holds only the ports with x and y of 0 or more, since the others are their mirror images.
The solved line of 16 that comes with polarray is such a folder.
"""

import io
import zipfile
import zlib
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from polarray_formats.antenna import RING_SLOT, even_positions_mm
from polarray_formats.errors import InputError
from polarray_formats.files import read_bytes, read_manifest, write_atomic

from ...antenna.array_factor import path_factors
from ...antenna.directions import Directions
from ...antenna.geometry import Geometry
from ...antenna.values import LIGHT_MM_GHZ, Complexes
from ..port_data import PortData, Sampled, Samples
from .cone_grid import ConeGrid
from .mirrors import Mirrors
from .ring_slot import PORTS_PER_ELEMENT, RingSlot
from .structure import PORT_OHMS

FORMAT = 1
MANIFEST_FILE = "solve.json"
BUNDLED_FOLDER = Path(__file__).with_name("ring_slot_16")
_MAX_FILE_MB = 100


@dataclass(frozen=True, eq=False)
class ConePorts(PortData):
    """`PortData` whose patterns are sampled on a `ConeGrid`."""

    grid: ConeGrid

    def own_fields(self, samples: Samples, frequency_ghz: float, toward: Directions) -> Complexes:
        # The grid is just fine enough for phases that are referred to the line's middle.
        at_origin = samples * _port_paths(self.geometry, frequency_ghz, self.grid.directions())
        return self.grid.toward(at_origin, toward) / _port_paths(
            self.geometry, frequency_ghz, toward
        )


@dataclass(frozen=True)
class SolvedLine:
    """A folder for the solve of one antenna at these frequencies, which may be unfinished."""

    folder: Path
    antenna: RingSlot
    frequencies_ghz: tuple[float, ...]

    @staticmethod
    def read(folder: Path) -> "SolvedLine":
        def take(manifest: dict[str, Any]) -> SolvedLine:
            frequencies_ghz = tuple(map(float, manifest["frequencies_ghz"]))
            return SolvedLine(folder, RingSlot(**manifest["antenna"]), frequencies_ghz)

        return read_manifest(folder / MANIFEST_FILE, FORMAT, take)

    def manifest(self) -> dict[str, object]:
        antenna = asdict(self.antenna)
        return {"format": FORMAT, "antenna": antenna, "frequencies_ghz": self.frequencies_ghz}

    @cached_property
    def mirrors(self) -> Mirrors:
        return Mirrors(self.antenna.structure(), axes=(0, 1))

    @cached_property
    def grid(self) -> ConeGrid:
        per_mm = self.frequencies_ghz[-1] / LIGHT_MM_GHZ
        return ConeGrid.of(self.antenna.length_mm * per_mm, self.antenna.board_mm * per_mm)

    def path(self, frequency_ghz: float) -> Path:
        return self.folder / f"{frequency_ghz:.4f}-ghz.npz"

    def missing_ghz(self) -> list[float]:
        """Returns the frequencies that have no file yet, or a damaged one. The middle is first."""
        missing = []
        for frequency_ghz in self.frequencies_ghz:
            try:
                self._load(frequency_ghz)
            except InputError:
                missing.append(frequency_ghz)
        return sorted(missing, key=lambda ghz: abs(ghz - np.mean(self.frequencies_ghz)))

    def save(self, frequency_ghz: float, columns: Complexes, fields: Complexes) -> None:
        """Stores what `Mirrors.combined` returns. Half precision keeps each field to 0.005 dB."""
        file, parts = io.BytesIO(), np.ascontiguousarray(fields).view(float)
        np.savez_compressed(file, columns=columns.astype(np.complex64), fields=parts.astype("<f2"))
        write_atomic(self.path(frequency_ghz), file.getvalue(), is_update=True)

    def port_data(self, source: str) -> ConePorts:
        """Returns the finished solve. `source` is what errors call it."""
        line = Geometry.of_line(even_positions_mm(self.antenna.elements, self.antenna.spacing_mm))
        networks, patterns = [], []
        for frequency_ghz in self.frequencies_ghz:
            s, fields = self.mirrors.whole(self.grid, *self._load(frequency_ghz))
            networks.append(s)
            patterns.append(fields / _port_paths(line, frequency_ghz, self.grid.directions()))
        known_ghz = np.array(self.frequencies_ghz)
        return ConePorts(
            Sampled("S-parameters", source, known_ghz, np.array(networks)),
            Sampled("patterns", source, known_ghz, np.array(patterns, np.complex64)),
            np.full((len(line), PORTS_PER_ELEMENT), PORT_OHMS),
            line,
            self.grid,
        )

    def _load(self, frequency_ghz: float) -> tuple[Complexes, Complexes]:
        path = self.path(frequency_ghz)
        data = read_bytes(path, _MAX_FILE_MB)
        try:
            with np.load(io.BytesIO(data)) as file:
                return file["columns"].astype(complex), file["fields"].astype(float).view(complex)
        except (ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile, zlib.error):
            raise InputError("it is damaged.").at(path) from None


@cache
def bundled_line() -> ConePorts:
    """Returns the element `ring-slot`."""
    return SolvedLine.read(BUNDLED_FOLDER).port_data(RING_SLOT)


def _port_paths(line: Geometry, frequency_ghz: float, directions: Directions) -> Complexes:
    """Returns the path factor of each port's element, as (port, 1, ...)."""
    paths = path_factors(line.wavelengths(frequency_ghz), directions)
    return np.repeat(paths, PORTS_PER_ELEMENT, axis=0)[:, None]
