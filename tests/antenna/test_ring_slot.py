"""The bundled ring-slot line and its table, and the parts of `solve` that need no solver."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import polarray
from in_process import output_of
from polarray import AntennaArray, Entry, InputError, RingSlot, Table, analyze
from polarray.antenna.directions import Directions, unit_vectors
from polarray.solvers.full_wave import solve_line
from polarray.solvers.full_wave.cone_grid import ConeGrid
from polarray.solvers.full_wave.mirrors import Mirrors
from polarray.solvers.full_wave.solved_line import BUNDLED_FOLDER, SolvedLine
from shell import polarray as command

PAPER_ANGLES = (0, 30, 45, 60, 90)


@pytest.fixture(scope="module")
def array():
    return AntennaArray.of(element="ring-slot")


def uniform(array, angle_deg):
    return analyze(Table([Entry(array.uniform_word(angle_deg), angle_deg)]), array)[0]


def test_the_table_holds_at_the_papers_angles(array):
    entries = [
        json.loads(output_of(f"analyze ring-slot --element ring-slot --angle {angle} --json"))[0]
        for angle in PAPER_ANGLES
    ]
    for entry in entries:
        assert entry["worst_db"] <= -16.0 and abs(entry["tilt_deg"]) <= 1
        assert entry["reflection_db"] < -10
        plain = uniform(array, entry["angle_deg"])
        assert entry["realized_gain_dbi"] >= plain.gain.realized_gain_dbi - 1.5
    assert np.mean([entry["worst_db"] for entry in entries]) <= -16.6


def test_every_entry_keeps_the_limits_and_points_along_its_angle(array):
    results = analyze("ring-slot")
    assert [x.entry.angle_deg for x in results] == list(range(180))
    for x in results:
        figures = x.figures
        assert abs(figures.tilt_deg) <= 1 and figures.loss_db <= 1.5 and figures.widening <= 1.3
        assert figures.worst_db < -16 and x.gain.reflection_db < -10
        assert np.cos(np.radians(array.turns_deg(x.entry.word) - x.wanted_deg)).sum() > 0


def test_the_search_does_as_well_as_plain_annealing_did_on_a_like_model(array):
    """Plain annealing reached -16.5 dB at 30 degrees on a line with the paper's dimensions."""
    found, mirrored = polarray.optimize([30, 150], array, polarray.Limits(1), runs=2).results
    assert found.figures.worst_db < -16.5 and found.broken == mirrored.broken == ()
    assert mirrored.figures.worst_db == pytest.approx(found.figures.worst_db, abs=1e-3)


def test_the_network_is_reciprocal_and_passive(array):
    for frequency_ghz in (4.6, 4.85, 5.0, 5.4):
        line = array.diode_ports.multiport(frequency_ghz)
        assert np.abs(line.s - line.s.T).max() < 1e-6 and np.linalg.norm(line.s, 2) < 1


@pytest.mark.parametrize("frequency_ghz", [4.6, 4.85, 5.0, 5.2])
def test_a_word_radiates_less_than_the_line_accepts(array, frequency_ghz):
    """The far fields and S come from different parts of the solution, so this checks both."""
    ports = array.changed(frequency_ghz=frequency_ghz).ports()
    for states in np.random.default_rng(0).integers(16, size=(10, 16)).tolist():
        budget = ports.power_budget(array.turns_deg(array.word_format.pack(states)))
        accepted_watts = 16 - abs(budget.returned_wave) ** 2 / 16  # of 1 W into each feed
        assert 0.1 < budget.radiated_watts / accepted_watts < 1


def test_the_absorbing_walls_add_under_a_tenth_of_the_power_of_any_excitation(array):
    line = array.diode_ports.multiport(5.0)
    excess = np.linalg.eigvalsh(line.radiation - line.acceptance)[-1]
    assert excess < 0.1 * np.linalg.eigvalsh(line.acceptance)[-1]


def test_state_0_points_along_x_and_the_states_turn_toward_y(array):
    """Coupling pulls the oblique states by a few degrees. Half a diode would be 11.25."""
    for state, angle_deg in enumerate(array.word_format.angles_deg):
        x, y = array.far_field(array.word_format.pack([state] * 16), 0)
        phase = np.exp(-1j * np.angle(array.far_field(0, 0)[0]))
        miss = np.angle(complex((x * phase).real, (y * phase).real), deg=True) - angle_deg
        assert abs((miss + 180) % 360 - 180) < (0.01 if state % 4 == 0 else 5)


def test_a_frequency_that_is_left_out_is_interpolated_well(array):
    """The gap is twice as wide as any that a user meets."""
    whole = SolvedLine.read(BUNDLED_FOLDER)
    data = replace(whole, frequencies_ghz=tuple(f for f in whole.frequencies_ghz if f != 5))
    sparse, _ = AntennaArray.of(element="ring-slot"), array.source
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "polarray.solvers.full_wave.solved_line.bundled_line", lambda: data.port_data("")
        )
        table = Table(
            [entry for entry in Table.read("ring-slot") if entry.angle_deg in PAPER_ANGLES]
        )
        for near, exact in zip(analyze(table, sparse), analyze(table, array), strict=True):
            assert near.figures.worst_db == pytest.approx(exact.figures.worst_db, abs=0.1)
            assert near.gain.realized_gain_dbi == pytest.approx(
                exact.gain.realized_gain_dbi, abs=0.02
            )


def test_the_bundle_is_the_default_antenna_and_is_under_5_mb():
    assert SolvedLine.read(BUNDLED_FOLDER).antenna == RingSlot(elements=16, margin_mm=25)
    assert sum(path.stat().st_size for path in BUNDLED_FOLDER.iterdir()) < 5_000_000


def test_another_spacing_is_refused_and_another_count_is_assembled(array):
    with pytest.raises(InputError, match="the solved elements are 30 mm apart"):
        uniform(array.changed(spacing_mm=32), 0)
    with pytest.warns(polarray.PolarrayWarning, match="line of 8 is assembled from a solve of 16"):
        half = uniform(array.changed(elements=8), 90)
    whole_dbi = uniform(array, 90).gain.realized_gain_dbi
    assert half.gain.realized_gain_dbi == pytest.approx(whole_dbi - 3.01, abs=0.15)


def test_calibrating_in_the_virtual_chamber_sees_through_the_coupling():
    profile = polarray.Profile.parse('[antenna]\nelement = "ring-slot"')
    with polarray.VirtualBoard(profile) as virtual, polarray.connect(virtual.port) as board:
        with polarray.VirtualChamber(virtual, faults=["dead:5"], probe_deg=28) as chamber:
            with pytest.warns(polarray.PolarrayWarning, match="order is not checked"):
                found = polarray.calibrate(board, chamber.room.transmission, profile, probe_deg=28)
            with pytest.raises(polarray.PolarrayError, match="Strong coupling looks the same"):
                polarray.calibrate(board, chamber.room.transmission, probe_deg=28)
    assert [(fault.element, fault.kind) for fault in found.faults] == [(5, "dead")]
    ratios = np.delete(np.divide(found.array.antenna.feeds, chamber.room.hidden.array.feeds), 4)
    assert ratios / ratios.mean() == pytest.approx(1, abs=0.01)


def dipoles(places_wavelengths, axes, directions):
    """The field of short dipoles as vectors in x, y and z."""
    total = np.exp(2j * np.pi * directions @ np.transpose(places_wavelengths)) @ np.array(axes)
    return total - directions * (total * directions).sum(axis=-1, keepdims=True)


def test_the_cone_grid_holds_a_lines_whole_field_and_its_mirror_images():
    places, axes = np.array([[-4.4, 0.3, 0], [3, -0.35, 0.1]]), np.array([[1, 2j, 0.5], [0, 1, -1]])
    grid = ConeGrid.of(9, 0.7)
    outward, *components = grid.axes()
    samples = (dipoles(places, axes, outward) * components).sum(axis=-1)
    theta_deg, phi_deg = np.random.default_rng(0).uniform(-180, 180, (2, 300))
    theta_deg[:3], phi_deg[:3] = (0, 90, -90), 0
    outward, *components = unit_vectors(theta_deg, phi_deg)
    for signs, own in (
        ([1, 1, 1], samples),
        ([-1, 1, 1], grid.mirrored(samples, 0)),
        ([1, -1, 1], grid.mirrored(samples, 1)),
    ):
        expected = (dipoles(places * signs, axes * signs, outward) * components).sum(axis=-1)
        assert grid.toward(own, Directions.at(theta_deg, phi_deg)) == pytest.approx(
            expected, abs=5e-3
        )


def test_the_structure_has_the_dimensions_that_were_asked_for():
    whole = RingSlot(patch_radius_mm=8.65, parasitic_radius_mm=10.5).structure()

    def area(polygon):
        return np.linalg.norm(np.cross(polygon, np.roll(polygon, 1, 0)).sum(axis=0)) / 2

    patch, parasitic, ground = (sum(map(area, metal.polygons)) for metal in whole.metals)
    sectors = np.pi * (8.65**2 - 4.1**2) - 16 * 0.2 * (8.65 - 4.1)
    assert patch == pytest.approx(np.pi * 3.6**2 + sectors, rel=1e-3)
    assert (parasitic, ground) == pytest.approx((np.pi * 10.5**2, 2500))
    places_deg = [np.degrees(np.arctan2(*port.centre_mm[1::-1])) % 360 for port in whole.ports[1:]]
    assert places_deg == pytest.approx(
        [wire["place_deg"] for wire in json.loads(output_of("wiring --json"))[:16]]
    )
    quarter = Mirrors(whole, (0, 1)).part
    assert [port.ohms for port in quarter.ports] == pytest.approx([200, 50, 50, 50, 50])
    assert sum(map(area, quarter.metals[0].polygons)) == pytest.approx(patch / 4)


@pytest.mark.parametrize("elements", range(1, 6))
def test_each_sheet_that_the_mirrors_cut_stays_level_or_an_upright_rectangle(elements):
    """The solver's program takes any sheet with two heights for an upright rectangle."""
    for air_gap_mm in (2.5, 3, 3.7):
        part = Mirrors(RingSlot(elements, air_gap_mm=air_gap_mm).structure(), (0, 1)).part
        for polygon in (p for sheets in part.metals + part.ports for p in sheets.polygons):
            height_mm = np.ptp(polygon[:, 2])
            assert height_mm == 0 or (height_mm, len(polygon)) == (0.6, 4)


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("", 1, "the field solver is not installed. `polarray solve --install` fetches it"),
        ("--elements 2 --spacing-mm 20", 2, "neighbouring patches touch"),
        ("--disc-radius-mm 9.5", 2, "leave no room for the sectors"),
        ("--elements 33", 2, "elements must be from 1 to 32, not 33"),
        ("--band 5.4:4.6", 2, "a band runs from a lower frequency"),
        ("--points 1", 2, "a band takes from 2 to 41 frequencies"),
        ("--band 90:99 --elements 32", 1, "GB of memory, and this computer has"),
    ],
)
def test_solve_refuses_before_it_writes(tmp_path, monkeypatch, flags, code, message):
    monkeypatch.setenv("POLARRAY_CACHE", str(tmp_path / "cache"))
    assert (
        message in command("solve", "--out", tmp_path / "out", *flags.split(), exit_code=code).err
    )
    assert not (tmp_path / "out").exists()


def test_a_finished_folder_gives_exports_that_agree_with_the_bundle(array, tmp_path):
    """The exports take another way: text files, a grid of theta and phi, and the power check."""
    line = replace(SolvedLine.read(BUNDLED_FOLDER), folder=tmp_path / solve_line.SOLVED_FOLDER)
    shutil.copytree(BUNDLED_FOLDER, line.folder)
    with pytest.raises(InputError, match="it holds a solve whose elements is 16, not 1"):
        polarray.solve(tmp_path)
    line.path(4.7).write_bytes(line.path(4.7).read_bytes()[:-100])
    assert line.missing_ghz() == [4.7]

    profile = solve_line.write_exports(replace(line, frequencies_ghz=(5.0, 5.4)), tmp_path)
    table = Table([entry for entry in Table.read("ring-slot") if entry.angle_deg == 30])
    (read,), (bundled,) = (
        analyze(table, AntennaArray.of(profile, frequency_ghz=5)),
        analyze(table, array),
    )
    assert vars(read.figures) == pytest.approx(vars(bundled.figures), abs=0.03)
    assert read.gain.efficiency == pytest.approx(bundled.gain.efficiency, abs=0.002)
    assert read.gain.reflection_db == pytest.approx(bundled.gain.reflection_db, abs=0.001)
