"""The field solver itself, on the ring-slot antenna. It is installed first if it is missing."""

import re
import signal
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest

import polarray
from polarray import AntennaArray, Entry, RingSlot, Table, analyze
from polarray.antenna.directions import Directions
from polarray.solvers.full_wave.cone_grid import ConeGrid
from polarray.solvers.full_wave.emerge_run import solve_frequencies
from polarray.solvers.full_wave.mirrors import Mirrors
from polarray.solvers.full_wave.solved_line import BUNDLED_FOLDER, SolvedLine
from shell import finish, start
from shell import polarray as command

pytestmark = [pytest.mark.soak, pytest.mark.xdist_group("solver")]


@pytest.fixture(scope="module", autouse=True)
def installed():
    command("solve", "--install")


@pytest.fixture(scope="module")
def element(installed, tmp_path_factory):
    """One element, from a `solve` that is interrupted after its first frequency, and resumed."""
    folder = tmp_path_factory.mktemp("element")
    process = start("solve", "--out", folder)
    while not (done := list(folder.glob("solved/*.npz"))) and process.poll() is None:
        time.sleep(0.2)
    solvers, written = psutil.Process(process.pid).children(), done[0].stat().st_mtime_ns
    process.send_signal(signal.SIGINT)
    assert re.search(r"17 ports at 9 frequencies need about [\d.]+ GB", finish(process, 130).err)
    assert len(solvers) == 1 and not solvers[0].is_running()
    assert "Resuming: 1 of 9 frequencies are solved" in command("solve", "--out", folder).err
    assert done[0].stat().st_mtime_ns == written
    return AntennaArray.of(folder / "profile.toml")


def result(array, state=0, **keys):
    return analyze(Table([Entry(state, 22.5 * state)]), array.changed(**keys))[0]


def reflections_db(array, frequencies_ghz):
    return np.array([result(array, frequency_ghz=f).gain.reflection_db for f in frequencies_ghz])


def test_the_element_is_matched_at_5_ghz(element):
    frequencies_ghz = np.arange(4.6, 5.4, 0.01)
    matched = frequencies_ghz[reflections_db(element, frequencies_ghz) < -10]
    own = result(element)
    print(f"matched from {matched[0]:.2f} to {matched[-1]:.2f} GHz;", own.gain, own.figures)
    assert matched[0] < 4.95 < 5.05 < matched[-1]


def test_the_states_step_by_22_5_degrees(element):
    tilts_deg = [result(element, state).figures.tilt_deg for state in range(16)]
    steps_deg = np.diff(tilts_deg, append=tilts_deg[0])
    print("largest tilt and largest error of a step:", np.abs([tilts_deg, steps_deg]).max(axis=1))
    assert np.abs([tilts_deg, steps_deg]).max() < 0.5


def test_the_algebra_agrees_with_diodes_in_the_mesh(element):
    """Neither solve here has a mirror plane, so they also check the `element`'s four quarters.

    Those have another mesh. The reflection is near a null, so it is compared as a wave, not in dB.
    """
    jw, lit = 2e9j * np.pi * 5, (np.arange(16) + 4 - 1) % 16 < 8
    ohms = np.where(lit, 3, 1 / (1 / 5000 + jw * 0.1e-12)) + jw * 0.6e-9
    with_ports, grid = RingSlot().structure(), ConeGrid.of(1, 1)
    feed, *diodes = with_ports.ports
    loads = [replace(port, ohms=z, is_driven=False) for port, z in zip(diodes, ohms, strict=True)]
    (s, fields), (s11, loaded) = (
        next(solve_frequencies(Mirrors(structure, ()), grid, [5.0], 5.4))
        for structure in (with_ports, replace(with_ports, ports=[feed, *loads]))
    )
    reflections = np.append(0, (ohms - 50) / (ohms + 50))
    waves = np.linalg.solve(np.eye(17) - reflections[:, None] * s.T, np.eye(17)[0])
    theta_deg = np.array([0, 30, -60])
    by_algebra, in_mesh = (
        20 * np.log10(np.linalg.norm(grid.toward(e, Directions.at(theta_deg)), axis=0))
        for e in (np.tensordot(waves, fields, 1), loaded[0])
    )
    by_quarters = 20 * np.log10(np.linalg.norm(element.far_field(1, theta_deg), axis=0))
    s11_db = 20 * np.log10(np.abs([s[:, 0] @ waves, s11[0, 0]]))
    quarters_db = result(element, 1).gain.reflection_db
    print("field:", by_algebra - in_mesh, by_quarters - in_mesh, "S11:", s11_db, quarters_db)
    assert by_algebra == pytest.approx(in_mesh, abs=0.1)
    assert by_quarters == pytest.approx(in_mesh, abs=0.3)
    assert 10 ** (s11_db[0] / 20) == pytest.approx(abs(s11[0, 0]), abs=0.01)
    assert 10 ** (quarters_db / 20) == pytest.approx(abs(s11[0, 0]), abs=0.03)


def test_with_no_losses_the_accepted_power_is_radiated(tmp_path):
    profile = polarray.solve(tmp_path, RingSlot(loss_tangent=0), band_ghz=(5, 5))
    array = AntennaArray.of(profile, diode_on_ohms=0, diode_off_ohms=1e15)
    budget = array.ports().power_budget(array.turns_deg(0))
    share = budget.radiated_watts / (1 - abs(budget.returned_wave) ** 2)
    print("radiated share:", share)
    assert 0.99 <= share < 1.01


def test_the_resonance_holds_with_cells_of_half_the_size(element, tmp_path):
    finer = RingSlot(cell_mm=RingSlot.cell_mm / 2)
    profile = polarray.solve(tmp_path, finer, band_ghz=(4.8, 5.4), points=7)
    frequencies_ghz = np.arange(4.8, 5.2, 0.002)
    usual_ghz, finer_ghz = (
        frequencies_ghz[reflections_db(array, frequencies_ghz).argmin()]
        for array in (element, AntennaArray.of(profile))
    )
    print(f"resonance: {usual_ghz:.3f} GHz, and {finer_ghz:.3f} with the finer mesh")
    assert 4.85 < finer_ghz < 5.15 and usual_ghz == pytest.approx(finer_ghz, rel=0.005)


def test_a_line_that_is_assembled_from_three_is_near_the_whole(element, tmp_path):
    three = polarray.solve(tmp_path, RingSlot(elements=3), band_ghz=(5, 5))
    table, worst_db = Table.read("ring-slot")[:91:15], {}
    whole = analyze(Table(table), AntennaArray.of(element="ring-slot"))
    for solved, array in ((1, element), (3, AntennaArray.of(three))):
        with pytest.warns(polarray.PolarrayWarning, match="is assembled"):
            pairs = list(zip(analyze(Table(table), array.changed(elements=16)), whole, strict=True))
        worst_db[solved] = max(abs(a.figures.worst_db - b.figures.worst_db) for a, b in pairs)
        gains_db = [a.gain.realized_gain_dbi - b.gain.realized_gain_dbi for a, b in pairs]
        print(f"from {solved}: worst is off by {worst_db[solved]:.2f} dB, gain by", gains_db)
        assert np.abs(gains_db).max() < (0.5 if solved == 3 else 1.5)
    assert worst_db[3] < 1


def test_the_bundled_line_is_what_the_solver_gives(tmp_path):
    bundled = SolvedLine.read(BUNDLED_FOLDER)
    fresh = replace(bundled, folder=tmp_path, frequencies_ghz=(5.0, 5.4))
    ((columns, fields),) = solve_frequencies(fresh.mirrors, fresh.grid, [5.0], 5.4)
    with np.load(bundled.path(5.0)) as stored:
        assert np.abs(columns - stored["columns"]).max() < 2e-3
        misses = fields - stored["fields"].astype(float).view(complex)
    assert np.linalg.norm(misses) < 0.01 * np.linalg.norm(fields)
