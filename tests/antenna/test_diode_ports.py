"""An antenna with a port at each diode, against NEC's own solves of the loaded wires."""

import json
import random
import re
import warnings

import numpy as np
import pytest

import exports
import switched_wires as wires
from in_process import output_of
from polarray import (
    AntennaArray,
    Entry,
    InputError,
    MeasurePlan,
    PolarrayWarning,
    Profile,
    Run,
    Table,
    Target,
    analyze,
)
from polarray.antenna.feed_errors import FeedErrors
from polarray.lab.calibration.result import write_profile
from polarray.lab.virtual.hidden_array import HiddenArray
from polarray.switched.gain import frequency_sweep
from shell import ROOT

BAND = (4.8, 4.9, 5.0, 5.1, 5.2)
THETA_DEG = np.linspace(-90, 90, 721)


def figures(array, states, angle_deg=45, **options):
    array = array if isinstance(array, AntennaArray) else AntennaArray.of(array)
    table = Table([Entry(array.word_format.pack(states), angle_deg)])
    return analyze(table, array, **options)[0]


def assert_as_nec(result, nec, db=0.05):
    assert result.gain.realized_gain_dbi == pytest.approx(nec["realized_gain_dbi"], abs=db)
    assert result.gain.reflection_db == pytest.approx(nec["reflection_db"], abs=db)
    assert result.gain.efficiency == pytest.approx(nec["efficiency"], abs=0.003)
    assert 10 ** (-result.gain.axial_ratio_db / 20) == pytest.approx(nec["axial_ratio"], abs=2e-3)
    xpl_db = 20 * np.log10(abs(nec["cross"]).max() / abs(nec["co"]).max())
    assert result.figures.xpl_db == pytest.approx(xpl_db, abs=db) or xpl_db < -40


def test_seeded_words_have_necs_gain_reflection_and_pattern(tmp_path, count):
    array, draw, errors = AntennaArray.of(wires.export(tmp_path, 4)), random.Random(1), []
    for _ in range(count(12, 200)):
        states, angle_deg = draw.choices(range(3), k=4), draw.uniform(20, 70)
        result, nec = figures(array, states, angle_deg), wires.loaded(states, angle_deg)
        assert_as_nec(result, nec)
        errors.append([abs(vars(result.gain)[k] - nec[k]) for k in nec if k in vars(result.gain)])
        e_theta, _ = array.far_field(result.entry.word, THETA_DEG)
        own = e_theta * np.sqrt(2 * np.pi / 376.73 / 4)
        assert own == pytest.approx(wires.loaded(states, 0)["co"], abs=0.01)
    print("largest errors of gain, reflection and efficiency:", np.max(errors, axis=0))


@pytest.mark.parametrize(("feed_ohms", "diode_ohms"), [(75, 75), (50, 200), (25, 10)])
@pytest.mark.filterwarnings("ignore:the feeds are driven from")
def test_other_reference_impedances(tmp_path, feed_ohms, diode_ohms):
    profile = wires.export(tmp_path, 2, feed_ohms=feed_ohms, diode_ohms=diode_ohms)
    assert_as_nec(figures(profile, [1, 2]), wires.loaded([1, 2], 45, feed_ohms=feed_ohms))


def test_unequal_feeds_stuck_elements_and_faulty_diodes(tmp_path):
    faults = {"dead": [(1, 2), (4, 1)], "shorted": [(2, 3)]}
    array = AntennaArray.of(
        wires.export(tmp_path, 4),
        feed_gain_db=[0, -6, 2, 0],
        feed_phase_deg=[0, 30, 0, -20],
        stuck=[[3, 2]],
        **{f"diode_{kind}": pairs for kind, pairs in faults.items()},
    )
    feeds = 10 ** np.array([0, -0.3, 0.1, 0]) * np.exp(1j * np.radians([0, 30, 0, -20]))
    nec = wires.loaded([1, 0, 2, 1], 45, feeds=feeds, **faults)
    assert_as_nec(figures(array, [1, 0, 0, 1]), nec)
    assert "diode 3 of element 2 shorted" in str(array)


def test_a_dead_elements_share_of_the_power_is_lost(tmp_path):
    result = figures(AntennaArray.of(wires.export(tmp_path, 2), dead=[2]), [1, 1])
    alone = wires.loaded([1, 1], 45, feeds=[1, 1e-9])
    assert result.gain.realized_gain_dbi == pytest.approx(
        alone["realized_gain_dbi"] - 3.01, abs=0.05
    )


def test_between_the_solved_frequencies_and_over_a_band(tmp_path):
    array = AntennaArray.of(wires.export(tmp_path, 2, ghz=BAND))
    necs = {ghz: wires.loaded([0, 1], 45, ghz) for ghz in (4.85, 4.9, 5.0, 5.1, 5.15)}
    assert_as_nec(figures(array.changed(frequency_ghz=4.85), [0, 1]), necs[4.85])
    over_band = figures(array, [0, 1], band_ghz=(4.85, 5.15)).gain
    for name, worst in (("realized_gain_dbi", min), ("reflection_db", max)):
        assert vars(over_band)[name] == pytest.approx(
            worst(x[name] for x in necs.values()), abs=0.05
        )
    ghz, (swept,) = frequency_sweep(array, [(array.word_format.pack([0, 1]), Target(45))])
    assert (ghz[0], ghz[-1], len(ghz)) == (4.8, 5.2, 25)
    assert (ghz[3], swept[3, 1]) == pytest.approx((4.85, necs[4.85]["reflection_db"]), abs=0.05)
    with pytest.raises(InputError, match="4.8, 4.9, 5, 5.1, 5.2 GHz, and 5.3 GHz is outside"):
        figures(array.changed(frequency_ghz=5.3), [0, 1])


def test_frequencies_that_are_far_apart_are_not_interpolated(tmp_path):
    array = AntennaArray.of(wires.export(tmp_path, 2, ghz=(4.0, 5.0, 6.0)), frequency_ghz=5.5)
    with pytest.raises(InputError, match="too far apart to interpolate at 5.5 GHz"):
        figures(array, [0, 1])


def test_a_line_from_a_few_elements_is_nearer_to_the_whole_than_one_from_one(tmp_path):
    states, misses = [0, 1, 1, 2, 1, 0, 1, 2], {}
    nec = wires.loaded(states, 45)
    for solved in (1, 3, 5):
        with pytest.warns(PolarrayWarning, match=f"from a solve of {solved}. That leaves out"):
            array = AntennaArray.of(wires.export(tmp_path / str(solved), solved, elements=8))
            e_theta, e_phi = array.far_field(array.word_format.pack(states), THETA_DEG)
        co = (e_theta + e_phi) * np.sqrt(np.pi / 376.73 / 8)
        misses[solved] = abs(co - nec["co"]).max() / abs(nec["co"]).max()
    print("largest error of the field, over the beam:", misses)
    assert misses[5] < 0.01 and misses[5] < misses[3] < 0.03 < misses[1] < 0.3, misses


def write_patterns(folder, kind, fields, names=None):
    """Writes each port's field, which is (component, theta, phi), as one solver would."""
    for port, e in enumerate(fields):
        rows = [
            (t, p, *exports.parts(e[:, i, j]))
            for j, p in enumerate(wires.PHIS)
            for i, t in enumerate(wires.THETAS)
        ]
        lines = {
            "ffd": ["0 90 19", "0 350 36", "Frequencies 1", "Frequency 5e9"]
            + [exports.row(row[2:]) for row in sorted(rows)],
            "ffs": [  # CST drives a port with 0.5 W, and says so
                *("// CST Farfield Source File", "// #Frequencies", "1"),
                *("// Radiated/Accepted/Stimulated Power , Frequency", "0.1", "0.2", "0.5", "5e9"),
                *("// >> Total #phi samples, total #theta samples", "36 19", "// >> Phi, Theta"),
                *(exports.row([p, t, *np.multiply(x, 0.5**0.5)]) for t, p, *x in rows),
            ],
            "ffe": [
                *("##File Type: Far field", "#Frequency: 5E+09", "#No. of Theta Samples: 19"),
                "#No. of Phi Samples: 36",
                '# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)"',
                *map(exports.row, rows),
            ],
        }[kind]
        (folder / f"Port {(names or range(1, 99))[port]}.{kind}").write_text(exports.text(*lines))


@pytest.fixture
def exported(tmp_path):
    """Writes two elements with a file for each port, after any change to S, fields or profile."""

    def export(
        kind="ffd", s=lambda s: s, fields=lambda e: e, text=lambda text: text, more="", **options
    ):
        _, own_s, own_fields = wires.port_solve(2, **options)
        write_patterns(tmp_path, kind, fields(own_fields[0].copy()))
        own_s = s(own_s.copy())
        (tmp_path / f"Wires.s{own_s.shape[1]}p").write_text(wires.touchstone([5], own_s))
        network = f"Wires.s{own_s.shape[1]}p"
        profile = wires.profile_text(2, network=network, patterns=f"Port*.{kind}", more=more)
        (tmp_path / "profile.toml").write_text(text(profile))
        return tmp_path / "profile.toml"

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* ends at theta 90")
        yield export


@pytest.mark.parametrize("kind", ["ffd", "ffs", "ffe"])
def test_patterns_from_hfss_cst_and_feko(exported, kind):
    assert_as_nec(figures(exported(kind), [2, 1]), wires.loaded([2, 1], 45))


def test_other_conventions_of_level_phase_and_order(exported):
    nec, order = wires.loaded([2, 1], 45), [3, 9, 0, 5, 1, 7, 2, 8, 6, 4]
    weaker = exported(fields=lambda e: e / 2, more="incident_watts = 0.25")
    assert_as_nec(figures(weaker, [2, 1]), nec)
    assert_as_nec(figures(exported(shift_mm=150), [2, 1]), nec)
    along = np.outer(np.sin(np.radians(wires.THETAS)), np.cos(np.radians(wires.PHIS)))
    paths = np.exp(2j * np.pi / 59.958 * np.multiply.outer(np.repeat([-16.5, 16.5], 5), along))
    own_centres = exported(fields=lambda e: e / paths[:, None], more='phase_reference = "element"')
    assert_as_nec(figures(own_centres, [2, 1]), nec)

    def renumbered(text):
        numbers = (np.argsort(order) + 1).reshape(2, 5)
        text = re.sub("feeds = .*", f"feeds = {numbers[:, 0].tolist()}", text)
        return re.sub("diodes = .*", f"diodes = {numbers[:, 1:].tolist()}", text)

    mixed = exported(
        s=lambda s: s[:, order][..., order], fields=lambda e: e[order], text=renumbered
    )
    assert_as_nec(figures(mixed, [2, 1]), nec)


def test_a_network_that_is_not_reciprocal_is_taken_as_it_is(exported):
    """A phase shifter that acts one way only, at feed 1, turns the wave that comes back there."""
    one_way = np.diag([1j, *[1] * 9])
    array = AntennaArray.of(exported(s=lambda s: one_way @ s), feed_gain_db=[0, -200])
    returned = array.ports().power_budget(array.turns_deg(0)).returned_wave
    assert returned == pytest.approx(1j * wires.loaded([0, 0], 0, feeds=[1, 1e-9])["s11"], abs=1e-3)


def replaced(old, new):
    return {"text": lambda text: text.replace(old, new)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"s": lambda s: 1.1 * s}, r"Wires.s10p: the network is not passive: at 5 GHz"),
        ({"s": lambda s: s[:, :9, :9]}, r"s9p: it has 9 ports, and \[ports\] names port 10"),
        ({"s": lambda s: np.pad(s, [(0, 0), (0, 1), (0, 1)])}, "port 11 is no feed and no diode"),
        ({"fields": lambda e: e[:9]}, "the network has 10 ports, and the files numbered 10 are"),
        ({"fields": lambda e: e * 2**0.5}, r"carry (2|1\.9|2\.0)\d* times the power that the"),
        ({"fields": lambda e: e / 20}, r"carry at most 0.2\d*% of the power .* source_volts"),
        ({"fields": lambda e: e[[0, 2, 1, 3, 4, 5, 6, 7, 8, 9]]}, "Check the files' order"),
        ({"fields": lambda e: e * np.c_[[1, -1, *[1] * 8]][..., None, None]}, "ports together"),
        (replaced("feeds = [1, 6]", "feeds = [1, 2]"), "toml, line 11: port 2 is listed twice"),
        (replaced("feeds = [1, 6]", "feeds = [1]"), "line 11: feeds lists 1 and diodes 2"),
        (replaced("9, 10]", "9]"), r"line 11: element 2 has 3 diode ports, and \[drive\] has 4"),
        (
            replaced("elements = 2", "elements = 1"),
            "line 10: feeds lists 2 elements, and the array",
        ),
        (replaced("[drive]", 'element = "dipole"\n[drive]'), r"line 5: \[ports\] describes the"),
        (
            replaced("[diode]", "[diode]\ndead = [[2, 4]]"),
            "line 14: there is no diode 4 of element",
        ),
        (replaced("network =", "# "), "line 7: the key network is missing"),
        (replaced("Wires", "Other"), "Other.s10p: no such file"),
    ],
    ids=lambda value: value[-40:] if isinstance(value, str) else "",
)
def test_wrong_input_is_refused_with_its_cause(exported, change, message):
    with pytest.raises(InputError, match=message):
        figures(exported(**change), [0, 1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fields": lambda e: e / 2**0.5}, r"at most (50|49|51)[.\d]*% .* Is the antenna so lossy"),
        ({"fields": lambda e: e * 1.05}, r"carry 1\.[01]\d* times the power"),
        (replaced("[0, 2], [0", "[1, 3], [0"), "state 0, the array is polarized at .* not at 0"),
        (
            replaced("spacing_mm = 33", "spacing_mm = 90"),
            "seem to come from .* mm beside its place",
        ),
    ],
)
def test_doubtful_input_draws_a_warning(exported, change, message):
    with pytest.warns(PolarrayWarning) as notes:
        figures(exported(**change), [0, 1])
    assert any(re.search(message, str(note.message)) for note in notes), notes.list


def test_complex_reference_impedances_are_refused(exported):
    profile = exported()
    network = profile.with_name("Wires.s10p")
    network.write_text(network.read_text() + "! Port Impedance" + " 48 9" * 10 + "\n")
    with pytest.raises(InputError, match="complex, or change with the frequency. Renormalize"):
        figures(profile, [0, 1])


def test_a_table_remembers_its_ports_wherever_the_folder_moves(tmp_path, monkeypatch):
    wires.export(tmp_path / "My Model", 2)
    monkeypatch.chdir(tmp_path)
    limits = "--max-tilt 20 --max-widening 3 --dead-diodes 1:3 --runs 1"
    output_of(f"optimize --angles 10 --profile 'My Model/profile.toml' {limits} --out t.csv")
    monkeypatch.chdir(tmp_path.rename(tmp_path.with_name(tmp_path.name + "-moved")))
    (entry,) = json.loads(output_of("analyze t.csv --json"))
    word = int(entry["word"], 16)
    nec = wires.loaded([word >> 2, word & 3], 10, dead=[(1, 3)])
    for key in ("realized_gain_dbi", "reflection_db", "efficiency"):
        assert entry[key] == pytest.approx(nec[key], abs=0.02)


def test_a_calibrated_profile_and_a_run_keep_the_ports_from_another_folder(tmp_path):
    source = wires.export(tmp_path / "model", 2)
    array = AntennaArray.of(source, feed_gain_db=[1, 0])
    (tmp_path / "bench").mkdir()
    write_profile(tmp_path / "bench/copy.toml", source, array)
    assert Profile.read(tmp_path / "bench/copy.toml").antenna.port_files == array.antenna.port_files
    Run(tmp_path / "run", MeasurePlan([Entry(1, 20)]), array).save()
    (tmp_path / "run/readings.csv").touch()
    assert Run.read(tmp_path / "run").array.antenna == array.antenna


def test_the_manuals_profile_reads_the_files_that_it_names(exported):
    folder = exported().parent
    (folder / "Wires.s10p").rename(folder / "array.s10p")
    for path in folder.glob("*.ffd"):
        path.rename(folder / path.name.lower())
    text = re.search(r"(?s)```toml\n(.*?)```", (ROOT / "docs/ports.md").read_text())[1]
    (folder / "array.toml").write_text(text)
    array = AntennaArray.of(
        folder / "array.toml", **{f"diode_{k}": v for k, v in wires.DIODE.items()}
    )
    assert_as_nec(figures(array, [2, 1]), wires.loaded([2, 1], 45))


def test_other_models_give_an_axial_ratio_and_no_gain():
    (entry,) = json.loads(output_of("analyze paper --angle 30 --json"))
    keys = ("realized_gain_dbi", "reflection_db", "efficiency", "axial_ratio_db")
    assert [entry[key] for key in keys] == [None, None, None, 100]
    with pytest.raises(InputError, match="line 2: the diodes count only in an antenna that has"):
        Profile.parse("[diode]\non_ohms = 2")


def test_the_virtual_chamber_radiates_and_reflects_as_nec_does_with_any_diodes(tmp_path):
    profile = Profile.read(wires.export(tmp_path, 2, ghz=BAND))
    hidden = HiddenArray(profile, FeedErrors(0, 0), ["dead-diode:2:1"])
    nec = wires.loaded([0, 0], 30, 5.05, lit=[[0, 3], [0, 2]])
    assert hidden.field([0b1001, 0b0111], 20, 30, 5.05) == pytest.approx(nec["co"][440], abs=3e-3)
    assert hidden.reflection([0b1001, 0b0111], 5.05) == pytest.approx(nec["s11"], abs=2e-3)
