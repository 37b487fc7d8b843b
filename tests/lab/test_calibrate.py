"""`calibrate` on the real gateware, in a chamber that shares none of its code."""

import numpy as np
import pytest

import paper
from plain_chamber import X_MM, PlainChamber, feed_errors
from polarray import (
    AntennaArray,
    FeedErrors,
    PolarrayError,
    PolarrayWarning,
    Profile,
    Table,
    VirtualChamber,
    analyze,
    calibrate,
    optimize,
)
from sampling import in_soak

pytestmark = pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")


def named(found):
    return [(fault.element, fault.kind) for fault in found.faults]


def test_healthy_arrays_raise_no_fault_and_every_feed_is_found(board, array, count):
    worst = np.zeros(2)
    for seed in range(count(1, 100)):
        chamber = PlainChamber(board, seed)
        found = calibrate(array, chamber.bench(turns=False), probe_deg=30)
        assert (found.faults, found.readings) == ((), chamber.readings)
        assert chamber.readings <= 300
        assert found.noise_db == pytest.approx(-60, abs=1.2)
        worst = np.maximum(worst, feed_errors(found.feeds, chamber.feeds))
    print(f"largest errors: {worst[0]:.3f} dB, {worst[1]:.2f} deg, in {chamber.readings} readings")
    assert (worst < (0.15, 1)).all()


def test_levels_alone_give_the_feeds_but_for_the_sign_of_all_phases(board, array, count):
    errors, readings = [], []
    for seed in count([43], range(100)):  # with this seed, a narrow search finds false signs
        chamber = PlainChamber(board, seed, probe_deg=[0, 77][seed % 2])
        with pytest.warns(PolarrayWarning, match="other sign"):
            found = calibrate(array, chamber.level)
        assert found.faults == ()
        readings.append(chamber.readings)
        assert (found.probe_deg - chamber.probe_deg + 90) % 180 == pytest.approx(90, abs=0.5)
        both = (feed_errors(found.feeds, feeds) for feeds in (chamber.feeds, chamber.feeds.conj()))
        errors.append(min(both, key=lambda error: error[1]))
    print(f"largest errors: {np.max(errors, axis=0)}; most readings: {max(readings)}")
    assert max(readings) <= 300
    assert (np.max(errors, axis=0) < (0.15, 1)).all()


def test_words_for_the_found_feeds_beat_the_default_table(board, array, count, tmp_path):
    default, gains_db = Table.read("default"), []
    for seed in range(count(4, 20)):
        chamber = PlainChamber(board, seed)
        calibrate(array, chamber.read, probe_deg=30).write(tmp_path / "found.toml")
        design = optimize(count([10, 75], range(0, 180, 15)), tmp_path / "found.toml")
        for result in design.results:
            words = (default[round(result.angle_deg)].word, result.word)
            old, new = (chamber.model.worst(word, result.angle_deg) for word in words)
            gains_db.append(old - new)
    print(f"mean gain: {np.mean(gains_db):.2f} dB")
    assert np.mean(gains_db) >= 0.3


FAULTS = {
    "mirrored": (lambda t: -t, {"shift_deg": 0}),
    "stuck": (lambda t: 67.5, {"state": 3}),
    "mirrored from diode 0": (lambda t: 22.5 - t, {"shift_deg": 22.5}),
    "shifted": (lambda t: t - 22.5, {"shift_deg": -22.5}),
    "shifted far": (lambda t: t + 112.5, {"shift_deg": 112.5}),
    "shifted half a turn": (lambda t: t + 180, {"shift_deg": -180}),
    "stuck across the probe": (lambda t: 292.5, {"state": 13}),
    "uneven": (lambda t: t + 25 * (t % 90 == 0), {}),
    "dead": (lambda t: t, {}),
}


@pytest.mark.parametrize("name", ["mirrored", "stuck", *in_soak(*list(FAULTS)[2:])])
def test_each_fault_is_named_for_its_element(board, array, count, name):
    turned, expected = FAULTS[name]
    for step in range(count(1, 16)):
        element = (len(name) + 5 * step) % 16 + 1
        chamber = PlainChamber(board, step, turned={element: turned})
        chamber.feeds[element - 1] *= name != "dead"
        found = calibrate(array, chamber.bench())
        assert named(found) == [(element, name.split()[0])]
        assert {key: getattr(found.faults[0], key) for key in expected} == expected
        assert (chamber.theta_deg, chamber.probe_deg) == (0, 28.125)
        others = np.arange(16) != element - 1 if name[:4] in ("stuc", "dead", "unev") else slice(16)
        errors = feed_errors(np.array(found.feeds)[others], chamber.feeds[others])
        assert name == "uneven" or np.less(errors, (0.15, 1)).all()


@pytest.mark.parametrize("has_phase", [False, *in_soak(True)])
def test_a_fixed_probe_names_several_faults_at_once(board, array, has_phase):
    turned = {2: lambda t: -t, 9: lambda t: t + 45, 14: lambda t: 0}
    chamber = PlainChamber(board, 3, turned=turned)
    found = calibrate(array, chamber.bench(has_phase, False, False), probe_deg=30)
    assert named(found) == [(2, "mirrored"), (9, "shifted"), (14, "stuck")]
    assert "A probe that can be turned" in found.faults[2].detail


@pytest.mark.soak
def test_a_positioner_finds_the_order_and_tells_which_silent_element_radiates(board, array):
    chamber = PlainChamber(board, 4, turned={11: lambda t: 135})
    chamber.feeds[3], chamber.x_mm = 0, X_MM[::-1]
    found = calibrate(array, chamber.bench())
    assert named(found) == [(None, "reversed"), (4, "dead"), (11, "stuck")]
    assert (found.array.antenna.dead, found.array.antenna.stuck) == ((4,), ((11, 6),))
    with pytest.warns(PolarrayWarning, match="order is not checked"):
        found = calibrate(array, chamber.bench(moves=False))
    assert ["at least one still radiates" in fault.detail for fault in found.faults] == [True] * 2


@pytest.mark.soak
def test_rings_that_are_all_backwards_show_against_the_probes_angle(board, array):
    chamber = PlainChamber(board, 5, turned=dict.fromkeys(range(1, 17), lambda t: -t))
    with pytest.warns(PolarrayWarning, match="most rings look wrong"):
        found = calibrate(array, chamber.read, probe_deg=30)
    assert named(found) == [(element, "mirrored") for element in range(1, 17)]


@pytest.mark.soak
def test_a_probe_that_is_a_little_off_or_blind_to_mirrors_is_no_fault(board, array):
    with pytest.warns(PolarrayWarning, match="mirrored ring looks correct"):
        found = calibrate(array, PlainChamber(board, probe_deg=3).read, probe_deg=0)
    assert (found.faults, found.probe_deg) == ((), pytest.approx(3, abs=0.2))


@pytest.mark.soak
def test_a_short_range_is_taken_out_of_the_feeds(board, array):
    chamber = PlainChamber(board)
    chamber.range_mm = 3000
    found = calibrate(array, chamber.bench(), range_m=3)
    assert (found.faults, feed_errors(found.feeds, chamber.feeds)[1] < 1) == ((), True)


@pytest.mark.parametrize("kind", ["noise", *in_soak("constant")])
def test_with_no_signal_it_says_so_and_puts_the_state_back(board, array, kind):
    array.set(45)
    read = PlainChamber(board, noise_db=0).read if kind == "noise" else lambda: -90.0
    with pytest.raises(PolarrayError, match="no clear signal"):
        calibrate(array, read)
    assert (array.status().angle_deg, board.diodes) == (45, paper.diodes(array.dump()[45].word))


def test_the_profile_keeps_its_other_keys_and_comments(board, array, saved, tmp_path):
    text = "# rig 2\n[Antenna]\nSpacing_mm = 28 # ruler\nDead = [\n 3,\n]\n[drive]\nsettle_us = 9\n"
    source, chamber = saved(text, "rig.toml"), PlainChamber(board)
    chamber.feeds[4] = 0
    found = calibrate(array, chamber.read, source, probe_deg=30)
    found.write(source, source)
    profile = Profile.read(source)
    assert (profile.drive.settle_us, profile.antenna.spacing_mm) == (9, 28)
    assert list(AntennaArray.of(profile).feeds) == pytest.approx(found.feeds)
    assert (profile.antenna.dead, found.feeds[4]) == ((5,), 0)
    assert "# ruler" in source.read_text()
    assert (tmp_path / "rig.toml.bak").read_text() == text


def test_the_virtual_chamber_calibrate_and_analyze_agree_on_a_short_range(board, array):
    """At 0.8 m the end elements are seen 16 degrees off their axes, and so 0.3 to 0.7 dB weaker."""
    errors = FeedErrors(0, 0)
    with VirtualChamber(board, errors, noise_db=-200, probe_deg=28, range_m=0.8) as chamber:
        found = calibrate(array, chamber.room.transmission, probe_deg=28, range_m=0.8)
        entry, chamber.room.probe_deg = array.set(30), 30
        level = abs(chamber.room.transmission()) / chamber.room.hidden.uniform_beam_field
    gain_db, phase_deg = feed_errors(found.feeds, np.ones(16))
    assert gain_db < 0.03 and phase_deg < 0.1
    (predicted,) = analyze(Table([entry]), range_m=0.8)
    assert -20 * np.log10(level) - 50 == pytest.approx(predicted.probe.loss_db, abs=0.001)
