"""`pattern`, as a user runs it."""

import json
import subprocess
import sys

import numpy as np
import pytest

import exports as ex
from polarray.cli.main import main


@pytest.fixture
def run(capsys):
    def call(*arguments, exit_code=0):
        assert main(["pattern", *map(str, arguments)]) == exit_code
        return capsys.readouterr()

    return call


def test_the_field_in_one_direction(run, saved):
    path = saved(ex.ffs())
    for at, is_between in (((-45, 210), False), ((50, 200), True)):
        printed = run(path, "--at", "{},{}".format(*at), "--frequency-ghz", 4, "--json")
        got = json.loads(printed.out)
        assert (list(got), "interpolated" in printed.err) == (["e_theta", "e_phi"], is_between)
        assert [complex(*x) for x in got.values()] == pytest.approx(ex.field(*at, 4), abs=1e-3)
    assert "has 4, 5 GHz" in run(path, "--at", "0,0", exit_code=2).err
    assert "is not THETA,PHI" in run(path, "--at", "0", exit_code=2).err
    path = saved(ex.ffd(frequencies=(), phis=[0]))
    assert "no field at theta 30, phi 90" in run(path, "--at", "30,90", exit_code=2).err


def test_the_summary_tells_the_polarization_and_where_the_waves_come_from(run, saved):
    def field(theta_deg, phi_deg, ghz):
        theta, phi = np.radians(theta_deg), np.radians(phi_deg)
        wave = np.cos(theta / 2) * np.exp(2j * np.pi * 0.25 * np.sin(theta) * np.sin(phi))
        x, y = np.exp(1j * np.radians(40)).real + 0j, np.exp(1j * np.radians(40)).imag + 0j
        x, y = x - 0.1j * y, y + 0.1j * x
        return wave * (x * np.cos(phi) + y * np.sin(phi)), wave * (
            y * np.cos(phi) - x * np.sin(phi)
        )

    path = saved(ex.ffd(field, (2.99792458,)))
    (summary,) = json.loads(run(path, "--json").out)["fields"]
    assert summary["boresight"] == {
        "polarization_deg": 40,
        "axial_ratio_db": 20,
        "handedness": "lhcp",
    }
    assert summary["phase_centre_mm"] == pytest.approx([0, 25], abs=0.01)
    assert "theta: 13 from 0 to 180 deg; phi: 12 from 0 to 330 deg" in run(path).out


def test_a_map_is_listed_and_leads_to_its_files(run, saved):
    saved(ex.ffd(frequencies=()), "B.ffd")
    path = saved("Source Name;File Name;X;Y;Z\nA[1,1];a;0;0;0\nA[1,2];b;0,03;0;0\n", "eep.txt")
    assert "a.ffd (missing) at 0, 0, 0 mm: A[1,1]\n2    B.ffd at 30, 0, 0 mm" in run(path).out
    got = json.loads(run(path, "--part", 2, "--at", "30,60", "--json").out)
    assert complex(*got["e_phi"]) == pytest.approx(ex.field(30, 60)[1])


def test_a_plot_keeps_the_files_name_as_text(run, saved, tmp_path):
    run(saved(ex.cut(), "$a^{$ <b>.cut"), "--out", tmp_path / "plot.svg")
    assert "$a^{$ &lt;b&gt;.cut" in (tmp_path / "plot.svg").read_text()
    assert "must end in" in run("x", "--out", tmp_path / "plot.txt", exit_code=2).err


def test_reading_a_file_loads_no_compiler(saved):
    code = "import sys, polarray.cli.main as m; m.main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, "pattern", saved(ex.ffd())]
    loaded = subprocess.check_output(command, text=True).split()
    assert "HFSS" in loaded and not {"numba", "matplotlib"} & set(loaded)
