"""Grids, free places, a horn and states of any kind, with formulas, files and diode ports."""

import numpy as np
import pytest

import exports as ex
import switched_wires as wires
from in_process import output_of
from plain_plane import ONE_BIT, RHCP_2_BITS, SIX_STATES, Plane, example, jones, uv
from polarray import (
    AntennaArray,
    Entry,
    FeedErrors,
    InputError,
    Limits,
    PolarrayWarning,
    Profile,
    Table,
    analyze,
    optimize,
)
from shell import polarray

pytestmark = pytest.mark.xdist_group("beams")

GRID = {"thetas": np.arange(0, 181, 3.0), "phis": np.arange(0, 360, 10.0), "frequencies": (5,)}


def patch_file(state, size=1):
    """A .ffd of a patch in a state."""

    def field(theta_deg, phi_deg, ghz):
        (x, y), phi = size * jones(state), np.radians(phi_deg)
        along = np.array([x * np.cos(phi) + y * np.sin(phi), y * np.cos(phi) - x * np.sin(phi)])
        return along * np.cos(np.radians(theta_deg)).clip(0)

    return ex.ffd(field, **GRID)


def figures(array, states, label, **options):
    table = Table([Entry(array.word_format.pack(states), label=label)])
    (result,) = analyze(table, array, **options)
    levels = {name: getattr(result.figures, name) for name in ("sll_db", "xpl_db", "loss_db")}
    return levels | {"purity_db": result.beam.purity_db}, result


def test_seeded_words_on_seeded_arrays_have_the_plain_sums_figures(count):
    for seed in range(count(4, 150)):
        draw = np.random.default_rng(seed)
        rows, columns = draw.integers(2, 8, 2).tolist()
        states = [*SIX_STATES, *RHCP_2_BITS[1:], {"polarization": 30, "gain_db": -3}]
        keys = {"elements": rows * columns, "rows": rows, "states": states}
        keys |= dict(zip(("spacing_mm", "row_spacing_mm"), draw.uniform(22, 38, 2), strict=True))
        keys |= {"horn_mm": [30, -20, 150], "horn_q": 3} if seed % 2 else {}
        plane, wanted = Plane(**keys), ["rhcp", 20][seed // 2 % 2]
        toward = int(draw.integers(-45, 45)), int(draw.integers(360))
        gains = plane.paths(uv(*toward)).T * plane.parts(range(len(states)), wanted)[0]
        word = (gains.real / abs(gains).max() + draw.normal(0, 0.2, gains.shape)).argmax(1).tolist()
        own, _ = figures(AntennaArray.of(**keys), word, "{} {}@{}".format(wanted, *toward))
        assert own == pytest.approx(plane.figures(word, wanted, toward, 401), abs=0.1), seed


def test_a_lobe_inside_the_main_lobes_rectangle_counts():
    """Ends that are stronger than the middle narrow the beam, and lift the lobe beside it."""
    keys = {"elements": 16, "rows": 2, "feed_gain_db": [0, -20, -20, -20, -20, -20, -20, 0] * 2}
    own, _ = figures(AntennaArray.of(**keys), [0] * 16, "0 0@0")
    assert own["sll_db"] == pytest.approx(Plane(**keys).figures([0] * 16, 0)["sll_db"], abs=0.02)
    assert own["sll_db"] > -5


@pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")
@pytest.mark.parametrize("solved", [[0], [0, 4, 5], range(6)], ids=["one", "some", "all"])
def test_files_for_circular_states_give_the_formulas_figures(saved, tmp_path, solved):
    for number in solved:
        saved(patch_file(SIX_STATES[number], 7), f"state{number}.ffd")
    keys = {"elements": 12, "rows": 3, "states": SIX_STATES}
    array, word = AntennaArray.of(**keys, element=str(tmp_path / "state*.ffd")), [4] * 11 + [1]
    own, _ = figures(array, word, "lhcp")
    assert own == pytest.approx(Plane(**keys).figures(word, "lhcp"), abs=0.05)


@pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")
def test_loss_is_not_negative_with_circular_files_for_states_that_are_given_as_turns(
    saved, tmp_path
):
    for number, state in enumerate(RHCP_2_BITS):
        saved(patch_file(state), f"state{number}.ffd")
    array = AntennaArray.of(elements=8, states=4, element=str(tmp_path / "state*.ffd"))
    linear, circular = analyze(Table([Entry(0, 0), Entry(0, label="rhcp")]), array)
    assert linear.figures.loss_db == pytest.approx(10 * np.log10(2), abs=0.01)
    assert circular.figures.loss_db == pytest.approx(0, abs=0.01)


@pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")
def test_the_search_on_a_file_finds_what_it_does_on_the_formula(saved):
    keys, toward = {"elements": 9, "rows": 3, "states": RHCP_2_BITS}, (25, 60)
    array = AntennaArray.of(**keys, element=str(saved(patch_file("rhcp"), "patch.ffd")))
    (result,) = optimize("rhcp", array, Limits(None, 2), steer=[toward], runs=2).results
    best_db, _ = Plane(**keys).best_of_all("rhcp", toward, 2, 30)
    assert result.figures.worst_db == pytest.approx(best_db, abs=0.03)


def test_a_file_of_the_other_hand_is_refused(saved):
    path = saved(patch_file("lhcp"), "state0.ffd")
    with pytest.raises(InputError, match="it is polarized lhcp, and its state is rhcp"):
        AntennaArray.of(states=RHCP_2_BITS, element=str(path), phase_reference="element").far_field(
            0, 0
        )


@pytest.mark.soak
@pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")
def test_a_steered_word_on_diode_ports_is_the_best_of_all_and_has_necs_gain(tmp_path):
    phases_deg = (-34 * np.arange(4)).tolist()
    array = AntennaArray.of(wires.export(tmp_path, 4), feed_phase_deg=phases_deg)
    limits = Limits(None, 3, min_purity_db=5)
    (result,) = optimize(30, array, limits, steer=[(10, 0)], runs=2).results
    words = [array.word_format.pack(states) for states in np.ndindex(3, 3, 3, 3)]
    each = [analyze(Table([Entry(word, label="30 10@0")]), array)[0] for word in words]
    allowed = [x for x in each if x.figures.loss_db <= 3 and x.beam.purity_db >= 5]
    assert result.figures.worst_db == pytest.approx(
        min(x.figures.worst_db for x in allowed), abs=0.011
    )
    states, feeds = array.word_format.unpack(result.word), np.exp(1j * np.radians(phases_deg))
    nec = wires.loaded(states, 30, feeds=feeds)
    assert result.gain.realized_gain_dbi == pytest.approx(
        20 * np.log10(abs(nec["co"][400])), abs=0.05
    )


def test_a_grid_is_assembled_from_one_element_with_ports(tmp_path):
    with pytest.warns(PolarrayWarning, match="the array of 6 is assembled from a solve of 1"):
        grid = AntennaArray.of(wires.export(tmp_path, 1, elements=6), rows=2)
        field = grid.far_field(grid.word_format.pack([1] * 6), 25, 70)
    one = AntennaArray.of(wires.export(tmp_path, 1)).far_field(1, 25, 70)
    factor = Plane(6, rows=2, spacing_mm=33).paths(uv(25, 70)).sum() / np.cos(np.radians(25))
    assert np.array(field) == pytest.approx(np.array(one) * factor, rel=1e-4)
    with pytest.raises(InputError, match="the solve is of a line of 16"):
        AntennaArray.of(element="ring-slot", rows=4).far_field(0, 0)


def test_feed_errors_and_a_short_range_reach_the_hemispheres_figures():
    keys, errors = {"elements": 16, "rows": 4, "states": RHCP_2_BITS}, FeedErrors(0, 20, trials=60)
    _, result = figures(AntennaArray.of(**keys), [0] * 16, "rhcp", feed_errors=errors, range_m=0.13)
    # Ruze's formula, with the part of the scattered power that lands in the beam
    kept = np.exp(-(np.radians(20) ** 2))
    assert result.spread.median.loss_db == pytest.approx(
        -10 * np.log10(kept + (1 - kept) / 16), abs=0.1
    )
    assert result.probe.sll_db > result.figures.sll_db + 1


@pytest.mark.parametrize("name", ["ring_8x8", "six_states", "circular_8x8", "one_bit_16x16"])
def test_changing_a_key_keeps_the_rest_of_the_array(name):
    array = AntennaArray.of(example(name))
    assert array.changed(dead=[1]).changed(dead=[]) == array


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("rows = 5", "16 elements don't make 5 rows"),
        ("row_spacing_mm = 20", "row_spacing_mm needs rows"),
        ("horn_q = 4", "horn_q"),
        ("horn_mm = [0, 0, 0.4]", "half a wavelength or more in front"),
        ('states = [0, "rcp"]', "an angle, lhcp or rhcp; not"),
        ('states = [0, {polarization = "lhcp", phase = 9}]', "state 1: there is no key .phase"),
        ("states = [180, {polarization = 0, phase_deg = 180}]", "one angle twice"),
        ('states = ["lhcp", "LHCP"]', "states 0 and 1 radiate the same field"),
        ("positions_mm = [[0, 0], [1, 0, 0]]\nelements = 2", "element 2 other coordinates"),
    ],
)
def test_a_wrong_key_is_refused_with_its_line(saved, keys, message):
    with pytest.raises(InputError, match=f"array.toml, line 2: .*{message}"):
        Profile.read(saved(f"[antenna]\n{keys}", "array.toml"))


def test_a_word_with_the_wrong_label_has_no_purity_and_says_so():
    own, result = figures(AntennaArray.of(elements=9, rows=3, states=RHCP_2_BITS), [0] * 9, "lhcp")
    assert own["purity_db"] < -90 and "no beam of that polarization" in result.beam.second_beam


@pytest.mark.parametrize(
    ("keys", "is_odd"),
    [
        ("positions_mm = [[0, 0], [1, 30], [2, 60], [30, 9]]", False),
        ("rows = 2\nrow_spacing_mm = 1", True),
    ],
)
def test_the_note_on_spacing_goes_by_the_closest_elements(saved, keys, is_odd):
    profile, table = (
        saved(f"[antenna]\nelements = 4\n{keys}", "a.toml"),
        saved("angle_deg,word\n0,0x0000"),
    )
    assert (
        "too close to be real" in polarray("analyze", table, "--profile", profile).err
    ) == is_odd


def test_a_table_for_other_states_is_refused(saved):
    table = saved("# polarray table\n# state_list: rhcp rhcp:180\nlabel,word\nrhcp,0x0")
    with pytest.raises(InputError, match="made for a state 0 of rhcp, but the array's is 0"):
        Table.read(table, AntennaArray.of(elements=2, states=ONE_BIT).word_format)


@pytest.mark.parametrize(("hand", "name"), [("lhcp", "left"), ("rhcp", "right")])
def test_pattern_names_the_handedness(saved, hand, name):
    """By IEEE 145, x - jy turns from x toward y as it travels along z, and is right-handed."""
    assert f"{name}-hand ({hand})" in output_of(f"pattern {saved(patch_file(hand), 'patch.ffd')}")
