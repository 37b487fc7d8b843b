"""What a user stored with a release opens whole, and work that was stopped goes on."""

import dataclasses
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import polarray
import shell
from in_process import output_of
from snapshots import RELEASES, assert_kept, copy_of_samples, recorded
from stored_samples import content_of, refined

NO_BOARD = "--usb-serial no-such-board"

each_release = pytest.mark.parametrize("release", RELEASES)


@pytest.fixture(autouse=True)
def samples(release, tmp_path, monkeypatch):
    """Each test runs in a copy of its release's samples."""
    monkeypatch.chdir(folder := copy_of_samples(release, tmp_path))
    return folder


def toml(name):
    return tomllib.loads(Path(name).read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("release", "name"), [(r, name) for r in RELEASES for name in recorded(r, "samples")]
)
def test_a_sample_has_the_content_that_the_release_found_in_it(release, name, samples):
    assert_kept(recorded(release, "samples")[name], content_of(name, samples))


@each_release
def test_a_profile_keeps_the_keys_that_only_the_gateware_uses():
    """No field or wiring list shows these, so they are looked for in the `Profile` itself."""
    text, keys = Path("ring_profile.toml").read_text(), toml("ring_profile.toml")
    profile = polarray.Profile.parse(text)
    assert set(keys["registers"].values()) <= set(dataclasses.astuple(profile.registers))
    assert {keys["drive"]["settle_us"], keys["drive"]["line_ma"]} <= {
        value for value in dataclasses.astuple(profile.drive) if isinstance(value, float)
    }
    for line in ('active = "low"', "readback = true", "chips = 10"):
        assert polarray.Profile.parse(text.replace(line, "")) != profile, line
    listed = Path("listed_profile.toml").read_text()
    assert polarray.Profile.parse(listed).registers == polarray.Profile.read("fast").registers


@each_release
def test_a_stopped_run_takes_only_the_readings_that_it_lacks():
    whole, journal = polarray.Run.read("run"), Path("run/readings.csv")
    header, first, second, *rest = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join([header, *rest]))
    angles_deg = []
    bench = polarray.Bench(
        read=lambda: 0.5j,
        tune=lambda _: None,
        move=angles_deg.append,
        turn_probe=lambda _: None,
        read_reflection=lambda: pytest.fail("the run has every reflection"),
        use_reference=lambda _: None,
    )
    with polarray.VirtualBoard() as virtual, polarray.connect(virtual.port) as board:
        with pytest.warns(polarray.PolarrayWarning, match="hardly follow|drifted"):
            polarray.measure(board, bench, "run")
    now = polarray.Run.read("run")
    changed = [p for p in whole.points if now.readings[p].value != whole.readings[p].value]
    assert [now.readings[point].value for point in changed] == pytest.approx([0.5j] * 2, abs=1e-4)
    column = header.split(",").index("theta_deg")
    assert {float(row.split(",")[column]) for row in (first, second)} <= set(angles_deg)


@each_release
def test_a_refinement_goes_on_without_asking_again_for_what_is_solved_or_settled(release):
    stored = recorded(release, "samples")["refinement.zip"]
    settled_deg = {angle for angle, _ in stored["best"]} - set(stored["unsettled_deg"])
    asked = [solve["asked"] for solve in stored["solves"]]
    assert asked and settled_deg and stored["waiting"]

    shutil.unpack_archive("refinement.zip", "solves")
    subprocess.run([sys.executable, shell.ROOT / "examples/nec_as_hfss.py", "solves"], check=True)
    now = refined("solves")
    solves = [[s.number, s.round, hex(s.word), s.angle_deg] for s in now.solves]
    assert solves[: len(asked)] == asked
    assert [f"solve-{s.number:03}" for s in now.solves[len(asked) :]] == list(stored["waiting"])
    assert not settled_deg & set(now.unsettled_deg)
    states = [path.read_text() for path in Path("solves").glob("solve-*/states.csv")]
    assert len(set(states)) == len(states) == len(solves) + len(now.waiting)


def levels_db(beam, theta_deg):
    """The array factor of a line, relative to its peak."""

    def field(angles_deg):
        x = beam.positions_m[:, 0] * beam.frequency_hz / 299_792_458
        return abs(np.exp(2j * np.pi * np.outer(np.sin(np.radians(angles_deg)), x)) @ beam.weights)

    return 20 * np.log10(field(theta_deg) / field(np.linspace(-90, 90, 3601)).max())


@each_release
def test_a_line_spec_keeps_its_masks_and_its_hardware():
    """The figures match the weights only if they were taken over the angles that the spec gives."""
    spec, made = toml("line_spec.toml"), polarray.synthesize("line_spec.toml", effort=0.1)
    sector, spot = made["sector"], made["spot"]
    for beam, keys in zip((sector, spot), spec["beam"], strict=True):
        below, above = keys["sidelobes_from_deg"]
        outside_deg = np.r_[np.linspace(-90, below, 2000), np.linspace(above, 90, 2000)]
        assert beam.figures["sll_db"] == pytest.approx(levels_db(beam, outside_deg).max(), abs=0.05)
        steps = np.angle(beam.weights) / (2 * np.pi) * 2 ** spec["hardware"]["phase_bits"]
        assert steps == pytest.approx(steps.round(), abs=1e-6)
    flat_db = levels_db(sector, np.linspace(*spec["beam"][0]["range_deg"], 1000))
    assert sector.figures["span_db"] == pytest.approx(np.ptp(flat_db), abs=0.02)
    assert levels_db(spot, [spec["beam"][1]["direction_deg"]]) > -0.11
    null_db = levels_db(spot, np.linspace(*spec["beam"][1]["nulls_deg"][0], 200)).max()
    assert spot.figures["null_db"] == pytest.approx(null_db, abs=0.05)

    amplitudes = abs(sector.weights)
    assert abs(spot.weights) == pytest.approx(amplitudes)
    assert amplitudes.max() / amplitudes.min() < spec["hardware"]["max_amplitude_ratio"] + 0.01
    steepest = np.exp(abs(np.diff(np.log(amplitudes))).max())
    assert steepest < spec["hardware"]["max_neighbour_ratio"] + 0.01


@each_release
def test_a_polarized_spec_keeps_its_direction_and_its_polarization():
    (keys,) = toml("grid_spec.toml")["beam"]
    beam = polarray.synthesize("grid_spec.toml", effort=0.1)[keys["name"]]
    angles = ("theta_deg", "phi_deg", "tilt_deg", "ellipticity_deg")
    theta, phi, tilt, ellipticity = np.radians([keys[name] for name in angles])
    along_phi = np.array([-np.sin(phi), np.cos(phi), 0])
    outward = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    phases = np.exp(2j * np.pi * beam.frequency_hz / 299_792_458 * beam.positions_m @ outward)
    field = (beam.weights * phases) @ beam.dipoles
    e_theta, e_phi = field @ np.cross(along_phi, outward), field @ along_phi
    major = e_theta * np.cos(tilt) + e_phi * np.sin(tilt)
    minor = e_phi * np.cos(tilt) - e_theta * np.sin(tilt)
    assert minor / major == pytest.approx(1j * np.tan(ellipticity), abs=1e-6)


@each_release
def test_every_pin_of_a_pin_map_is_read(tmp_path, monkeypatch):
    """With no programmer on PATH, `flash` exits with 1 for a good map and with 2 for a bad one."""
    monkeypatch.setenv("PATH", str(tmp_path / "empty"))
    output_of(f"flash --board pin_map.toml {NO_BOARD}", exit_code=1)
    text = Path("pin_map.toml").read_text()
    pins = list(re.compile(r"\b\d+\b").finditer(text, text.index("uart_rx")))
    keys = toml("pin_map.toml")
    assert len(pins) == len(np.hstack([*keys["pins"].values(), *keys["flash"].values()])) - 1
    for pin in pins:  # each in turn clashes with the clock's
        clash = f"{text[: pin.start()]}{keys['pins']['clk']}{text[pin.end() :]}"
        Path("clash.toml").write_text(clash)
        output_of(f"flash --board clash.toml {NO_BOARD}", exit_code=2)


@pytest.mark.soak
@each_release
def test_a_pin_map_reaches_the_placer_and_the_programmer_whole(samples):
    """A script stands for the programmer. The pins are read from the file that nextpnr got."""
    programmer = Path("openFPGALoader")
    programmer.write_text('#!/bin/sh\necho "$@" > "$0.got"\n')
    programmer.chmod(0o755)
    Path("two_lanes.toml").write_text(
        "[antenna]\nelements = 2\n[wiring]\nlanes = 2\nreadback = true\n[board]\ncapacity = 8"
    )
    places = {"PATH": f"{samples}:{os.environ['PATH']}", "POLARRAY_CACHE": str(samples / "cache")}
    command = "flash --board pin_map.toml --profile two_lanes.toml --no-hello"
    shell.polarray(*command.split(), env=os.environ | places)

    keys = toml("pin_map.toml")
    wanted = {f"flash_{name}": pin for name, pin in keys["flash"].items()}
    for name, pins in keys["pins"].items():
        lanes = enumerate(pins) if isinstance(pins, list) else [("", pins)]
        wanted |= {f"{name}{lane}": pin for lane, pin in lanes}
    (constraints,) = Path("cache").rglob("*.pcf")
    given = re.findall(r"(?m)^set_io .*?(\w+) (\d+)$", constraints.read_text())
    assert {port: int(pin) for port, pin in given} == wanted
    options = Path("openFPGALoader.got").read_text()
    assert "-b {board} ".format(**keys["openfpgaloader"]) in options
    assert "-c {cable} ".format(**keys["openfpgaloader"]) in options
