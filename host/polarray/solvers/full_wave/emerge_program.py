"""Meshes and solves one structure with EMerge, the finite-element solver.

This file is a program of its own. It runs in the solver's Python environment, and imports nothing
of polarray. Its one argument is a folder that holds `job.json`, which emerge_run.py writes. For
each frequency and each choice of walls it writes S and the far fields into that folder, and then
prints `solved FILE`.

EMerge meshes and assembles. Its own port model takes a voltage along one line, which gives an S
that is neither reciprocal nor passive for ports at an angle to the axes. So the ports are driven
and read here, through EMerge's private interface, and its version is pinned.
"""

import ctypes
import json
import sys
from pathlib import Path
from typing import Any

import emerge
import gmsh
import numpy as np
from emerge._emerge.physics.microwave.assembly.robinbc import assemble_robin_bc_bvec
from emerge._emerge.solve_interfaces.pardiso_interface import PardisoInterface, PARDISOMType
from numpy.typing import NDArray
from scipy import constants, sparse

Array = NDArray[Any]
METRES_PER_MM = 1e-3
FREE_SPACE_OHMS = constants.mu_0 * constants.c
CELL_GROWTH = 0.8
"""A cell grows by this share of its distance from the nearest metal edge."""
PORTS_AT_ONCE = 18


class SymmetricPardiso(PardisoInterface):  # type: ignore[misc]
    """EMerge's sparse solver, for a symmetric matrix and many right-hand sides at once.

    EMerge's own stores both triangles, and passes PARDISO a fixed 1 as its argument `nrhs`.
    """

    def __init__(self) -> None:
        super().__init__()
        pardiso, self.nrhs = self._pardiso_interface, ctypes.c_int(1)  # type: ignore[has-type]
        self._pardiso_interface = lambda *given: pardiso(*given[:10], self.nrhs, *given[11:])
        # PARDISO's defaults would refine each solution twice, at three times the cost. These are
        # its settings, counted from 1, for METIS, tiny pivots at 1e-13, and Bunch-Kaufman pivoting.
        self.IPARM[:] = 0
        for number, value in {1: 1, 2: 2, 10: 13, 21: 1}.items():
            self.IPARM[number - 1] = value

    def _configure(self, upper_triangle: Any) -> None:
        self.MATRIX_TYPE, self.complex = PARDISOMType.COMP_SYM, True


def add_box(corners_mm: Any) -> Any:
    low, high = np.array(corners_mm) * METRES_PER_MM
    return emerge.geo.Box(*(high - low), tuple(low))


def add_sheet(corners_mm: Any) -> Any:
    """Adds a horizontal polygon, or an upright rectangle."""
    corners = np.array(corners_mm) * METRES_PER_MM
    if np.ptp(corners[:, 2]):
        return emerge.geo.Plate(corners[0], corners[1] - corners[0], corners[-1] - corners[0])
    plane = emerge.GCS.displace(0, 0, corners[0, 2])
    return emerge.geo.XYPolygon(corners[:, 0], corners[:, 1]).geo(plane)


def tags_of(sheets: list[Any]) -> list[int]:
    return [tag for sheet in sheets for tag in sheet.tags]


def check_areas(sheets: list[Any], polygons_mm: list[Any]) -> None:
    """Exits if the mesher's faces for some sheets don't have the area that was asked for."""
    doubled = (np.cross(p, np.roll(p, -1, axis=0)).sum(axis=0) for p in polygons_mm)
    wanted = sum(map(np.linalg.norm, doubled)) / 2
    built = sum(gmsh.model.occ.getMass(2, tag) for tag in tags_of(sheets)) / METRES_PER_MM**2
    if abs(built / wanted - 1) > 1e-4:
        sys.exit(f"a sheet of {wanted:.4g} mm2 came out of the mesher as {built:.4g} mm2.")


def refine_edges(simulation: Any, sheets: list[Any], cell_mm: float) -> None:
    """Makes the mesh fine along the edges of these sheets."""
    edges = [
        tag for _, tag in gmsh.model.getBoundary([(2, t) for t in tags_of(sheets)], True, False)
    ]
    longest = max(gmsh.model.occ.getMass(1, edge) for edge in edges)
    sizes = gmsh.model.mesh.field
    distance, size = sizes.add("Distance"), sizes.add("MathEval")
    sizes.setNumbers(distance, "CurvesList", edges)
    sizes.setNumber(distance, "Sampling", 2 + round(4 * longest / (cell_mm * METRES_PER_MM)))
    sizes.setString(size, "F", f"{cell_mm * METRES_PER_MM} + {CELL_GROWTH} * F{distance}")
    simulation.mesher.mesh_fields.append(size)


class MeshedStructure:
    """The job's structure in a mesh, with its boundary conditions."""

    def __init__(self, job: dict[str, Any]) -> None:
        structure = job["structure"]
        simulation = emerge.Simulation("polarray", loglevel="WARNING")
        for slab in structure["slabs"]:
            material = emerge.Material(er=slab["permittivity"], tand=slab["loss_tangent"])
            add_box(slab["box"]).set_material(material)
        add_box(structure["air"]).background()
        metals = [list(map(add_sheet, metal["polygons"])) for metal in structure["metals"]]
        gaps = [list(map(add_sheet, port["polygons"])) for port in structure["ports"]]
        self._physics = physics = simulation.mw
        physics.set_resolution(structure["largest_cell_wavelengths"])
        physics.set_frequency(job["mesh_ghz"] * 1e9)
        simulation.commit_geometry()
        for part, sheets in zip(
            structure["metals"] + structure["ports"], metals + gaps, strict=True
        ):
            check_areas(sheets, part["polygons"])
        for metal, sheets in zip(structure["metals"], metals, strict=True):
            refine_edges(simulation, sheets, metal["cell_mm"])
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        # EMerge would add a size field for every face. They change nothing, and are slow.
        simulation.mesher._set_size_on_face = lambda *_: None
        simulation.generate_mesh()  # before the ports, each of which would force tiny cells
        self.mesh = simulation.mesh

        outside = simulation.mesher.domain_boundary_face_tags
        self._planes = [
            [tag for tag in outside if abs(gmsh.model.occ.getCenterOfMass(2, tag)[axis]) < 1e-9]
            for axis in job["mirror_axes"]
        ]
        self.absorbing = [tag for tag in outside if not any(tag in on for on in self._planes)]
        physics.bc.AbsorbingBoundary(emerge.FaceSelection(self.absorbing))
        physics.bc.PEC(emerge.FaceSelection([tag for own in metals for tag in tags_of(own)]))
        for plane in self._planes:  # `unknowns` makes a wall electric where that is asked for
            physics.bc.PMC(emerge.FaceSelection(plane))
        for port, sheets, width_mm in zip(structure["ports"], gaps, job["widths_mm"], strict=True):
            physics.bc.LumpedElement(
                emerge.FaceSelection(tags_of(sheets)),
                lambda _, ohms=complex(*port["ohms"]): ohms,
                width_mm * METRES_PER_MM,
                port["length_mm"] * METRES_PER_MM,
            )
        physics.set_basis_space(2, complete=True)  # the default basis resonates 1% too low
        physics._initialize_field()
        physics._initialize_bc_data()
        self.basis = physics.basis
        self._materials = physics._get_material_assignment(simulation.mesher.volumes)

        driven = [n for n, port in enumerate(structure["ports"]) if port["is_driven"]]
        self.port_ohms = np.array([structure["ports"][n]["ohms"][0] for n in driven])
        self.voltmeters = sparse.vstack(
            [
                self._voltmeter(gaps[n], structure["ports"][n]["direction"], job["widths_mm"][n])
                for n in driven
            ],
            "csr",
        )
        """Takes a solution to each driven port's voltage, averaged over its width."""

    def _voltmeter(self, sheets: list[Any], direction: list[float], width_mm: float) -> Any:
        weight = np.array(direction, complex)[:, None] / (width_mm * METRES_PER_MM)
        triangles = self.mesh.get_triangles(tags_of(sheets))
        row = assemble_robin_bc_bvec(self.basis, triangles, lambda x, y, z: weight + 0 * x)
        return sparse.csr_array(row[None])

    def system(self, frequency_ghz: float) -> tuple[Any, Array]:
        """Returns the finite-element matrix's upper triangle, and the unknowns off the metal."""
        assembled, _ = self._physics.assembler.assemble_freq_matrix(
            self.basis, self._materials, self._physics.bc.boundary_conditions, frequency_ghz * 1e9
        )
        self._physics.assembler.cached_matrices = None  # as large as the matrix's factors
        return sparse.triu(assembled.A, format="csr"), assembled.solve_ids

    def unknowns(self, off_metal: Array, walls: list[int]) -> Array:
        """Returns the unknowns that are left if each plane whose wall is -1 is made electric."""
        faces = [
            tag for on, wall in zip(self._planes, walls, strict=True) if wall < 0 for tag in on
        ]
        if not faces:
            return np.sort(off_metal)
        return np.setdiff1d(off_metal, self.basis.tri_to_field[:, self.mesh.get_triangles(faces)])


class Radiator:
    """Integrates the equivalent currents on the absorbing walls to the far field."""

    def __init__(self, meshed: MeshedStructure, axes: Array) -> None:
        """`axes` has the unit vectors of r and of the two components, as (3, direction, xyz)."""
        mesh, self._basis, self._axes = meshed.mesh, meshed.basis, axes
        triangles = mesh.get_triangles(meshed.absorbing)
        corners = mesh.nodes.T[mesh.tris[:, triangles]]
        areas = np.cross(corners[1] - corners[0], corners[2] - corners[0]) / 2
        areas *= np.sign(np.einsum("ti,ti->t", areas, corners[0]))[:, None]  # outward
        # The three-point rule of second order, a hair inside the cell that holds each triangle.
        rule = (np.eye(3) * 3 + 1) / 6
        self._points = np.tensordot(rule, corners, 1).reshape(-1, 3) * (1 - 1e-7)
        self._areas = np.tile(areas / 3, (3, 1))
        self._cells = np.tile(mesh.tri_to_tet[0, triangles], 3).astype(np.int64)

    def far_fields(self, wavenumber: float, solutions: Array) -> Array:
        """Returns rE in peak volts, as (solution, component, direction)."""
        where, outward, first, second = self._points.T.copy(), *self._axes
        curl_to_volts = np.full(self._basis.mesh.n_tets, 1j / wavenumber)
        currents = []
        for solution in solutions:
            e = self._basis.interpolate(solution, *where, self._cells)
            eta_h = self._basis.interpolate_curl(solution, *where, curl_to_volts, self._cells)
            currents.append([np.cross(self._areas, np.transpose(x)) for x in (eta_h, e)])
        paths = np.exp(1j * wavenumber * outward @ self._points.T)
        electric, reversed_magnetic = np.tensordot(paths, currents, (1, 2)).transpose(2, 1, 0, 3)
        field = electric + np.cross(outward, reversed_magnetic)
        components: Array = np.einsum("sdi,cdi->scd", field, [first, second])
        return -1j * wavenumber / (4 * np.pi) * components


def solve_ports(
    meshed: MeshedStructure, radiator: Radiator, matrix: Any, unknowns: Array, frequency_ghz: float
) -> dict[str, Array]:
    """Drives each port with 1 W in turn, and returns S and the far fields."""
    wavenumber = 2e9 * np.pi * frequency_ghz / constants.c
    matrix, solver = matrix[unknowns][:, unknowns].sorted_indices(), SymmetricPardiso()
    if error := solver.numeric(matrix):
        sys.exit(f"PARDISO failed: {solver.get_error(error)}")
    incident_volts = np.sqrt(2 * meshed.port_ohms)
    sources = 2j * wavenumber * FREE_SPACE_OHMS * incident_volts / meshed.port_ohms
    volts, fields = [], []
    for first in range(0, len(sources), PORTS_AT_ONCE):
        some = slice(first, first + PORTS_AT_ONCE)
        solutions = meshed.voltmeters[some].toarray() * sources[some, None]
        solver.nrhs.value = len(solutions)
        solved, error = solver.solve(matrix, np.asfortranarray(solutions[:, unknowns].T))
        if error:
            sys.exit(f"PARDISO failed: {solver.get_error(error)}")
        solutions[:], solutions[:, unknowns] = 0, solved.T
        volts.append(meshed.voltmeters @ solutions.T)
        fields.append(radiator.far_fields(wavenumber, solutions))
    solver.clear_memory()
    s = np.hstack(volts) / incident_volts[:, None] - np.eye(len(sources))
    return {"s": s, "fields": np.concatenate(fields)}


def main(folder: Path) -> None:
    job = json.loads((folder / "job.json").read_text())
    meshed = MeshedStructure(job)
    radiator = Radiator(meshed, np.array(job["axes"]))
    print("meshed", meshed.basis.n_field, flush=True)
    for number, frequency_ghz in enumerate(job["frequencies_ghz"]):
        matrix, off_metal = meshed.system(frequency_ghz)
        for choice, walls in enumerate(job["walls"]):
            unknowns, name = meshed.unknowns(off_metal, walls), f"{number}-{choice}.npz"
            found = solve_ports(meshed, radiator, matrix, unknowns, frequency_ghz)
            np.savez(folder / name, s=found["s"], fields=found["fields"])
            print("solved", name, flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
