"""Words for planar, circular and steered beams, judged by a plain sum on a fine grid."""

import numpy as np
import pytest

from plain_plane import ONE_BIT, RHCP_2_BITS, SIX_STATES, Plane, example, uv
from polarray import AntennaArray, InputError, Limits, PolarrayWarning, Table, analyze, optimize
from sampling import in_soak
from shell import polarray

pytestmark = pytest.mark.xdist_group("beams")

EXAMPLES = {  # the wanted beam, the limit on loss, and what plain annealing reaches
    "ring_8x8": (30, None, 1.5, -19.06),
    "six_states": ("lhcp", None, 1.5, -14.41),
    "circular_8x8": ("rhcp", (30, 45), 1.0, -17.06),
    "one_bit_16x16": (0, (30, 0), 4.5, -17.18),
}
RING = [[round(40 * np.cos(a), 1), round(40 * np.sin(a), 1)] for a in np.arange(6) * np.pi / 3]


def found(array, wanted, toward=None, limits=None, **options):
    array = AntennaArray.of(**array) if isinstance(array, dict) else AntennaArray.of(array)
    steer = [toward] * bool(toward)
    (result,) = optimize(wanted, array, limits, steer=steer, **options).results
    return result, array.word_format.unpack(result.word)


def reported(result):
    names = ("sll_db", "xpl_db", "loss_db")
    return {x: getattr(result.figures, x) for x in names} | {"purity_db": result.beam.purity_db}


def checked(result, true):
    assert reported(result) == pytest.approx(true, abs=0.1)
    assert result.broken == ()
    return max(true["sll_db"], true["xpl_db"])


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_reach_their_references(name, count):
    wanted, toward, loss_db, reference_db = EXAMPLES[name]
    plane, levels_db = Plane.of_example(name), []
    for seed in range(count(1, 9)):
        result, states = found(example(name), wanted, toward, Limits(None, loss_db), seed=seed)
        true = plane.figures(states, wanted, toward or (0, 0), count(301, 801))
        levels_db.append(checked(result, true))
        assert true["loss_db"] <= loss_db + 1e-4 and true["purity_db"] >= 30
    print(name, np.round(levels_db, 3))
    # The reference of six_states is the uniform word, whose top a coarser grid missed by 0.01 dB.
    assert max(levels_db[0], np.median(levels_db)) <= reference_db + 0.015 * (name == "six_states")


@pytest.mark.soak
@pytest.mark.parametrize("name", ["ring_8x8", "circular_8x8"])
def test_the_examples_are_near_the_bound_for_continuous_weights(name):
    """Each element may have any co-polar weight of size 1 or less, with no cross-polar field."""
    import cvxpy

    wanted, toward, loss_db, _ = EXAMPLES[name]
    plane, weights = Plane.of_example(name), cvxpy.Variable(64, complex=True)
    (at, is_outside), beam = plane.sky(toward or (0, 0), 41), plane.paths(uv(*toward or (0, 0)))[0]
    highest = cvxpy.norm(plane.paths(at[is_outside]) @ weights, "inf")
    least = abs(beam).sum() * 10 ** (-loss_db / 20)
    problem = cvxpy.Problem(
        cvxpy.Minimize(highest), [beam @ weights == least, cvxpy.abs(weights) <= 1]
    )
    bound_db = 20 * np.log10(problem.solve(cvxpy.SCS, eps=1e-5) / least)
    worst_db = found(example(name), wanted, toward, Limits(None, loss_db))[0].figures.worst_db
    print(name, "bound", bound_db, "found", worst_db)
    assert bound_db < worst_db < bound_db + 1


SMALL = [
    ({"elements": 12, "rows": 3, "states": ONE_BIT, "horn_mm": [20, 0, 90]}, 0, (20, 30), 5, 30),
    ({"elements": 9, "rows": 3, "states": RHCP_2_BITS}, "rhcp", (25, 60), 2, 30),
    ({"elements": 6, "rows": 2, "states": SIX_STATES}, 45, None, 3, 15),
    *in_soak(
        ({"elements": 7, "states": 8, "positions_mm": [[0, 0], *RING]}, 20, None, 2, 25),
        ({"elements": 8, "states": RHCP_2_BITS}, "rhcp", (-20, 0), 2, 30),
        ({"elements": 8, "rows": 2, "states": SIX_STATES, "dead": [3]}, "lhcp", None, 2, 20),
        ({"elements": 16, "rows": 4, "states": ONE_BIT, "horn_mm": [0, 0, 100]}, 0, (15, 0), 5, 30),
    ),
]


@pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")
@pytest.mark.parametrize("case", SMALL)
def test_on_small_arrays_the_search_equals_enumeration(case, count):
    keys, wanted, toward, loss_db, purity_db = case
    plane, limits = Plane(**keys), Limits(None, loss_db, min_purity_db=purity_db)
    best_db, _ = plane.best_of_all(wanted, toward or (0, 0), loss_db, purity_db)
    for seed in range(count(1, 5)):
        result, states = found(keys, wanted, toward, limits, seed=seed)
        true_db = checked(result, plane.figures(states, wanted, toward or (0, 0), 201))
        assert true_db == pytest.approx(best_db, abs=0.011)


@pytest.mark.soak
@pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")
def test_on_seeded_small_arrays_the_search_equals_enumeration():
    kinds = [(ONE_BIT, 0, 5, 16), (RHCP_2_BITS, "rhcp", 2, 9), (SIX_STATES, 45, 3, 6)]
    misses_db = []
    for seed in range(45):
        draw, (states, wanted, loss_db, most) = np.random.default_rng(seed), kinds[seed % 3]
        rows = int(draw.integers(2, 4))
        keys = {"elements": most // rows * rows, "rows": rows, "states": states}
        keys |= {"feed_phase_deg": draw.normal(0, 10, keys["elements"]), "spacing_mm": 33}
        keys |= {"horn_mm": [*draw.uniform(-30, 30, 2), 100]} if states is ONE_BIT else {}
        toward = int(draw.integers(10 if states is SIX_STATES else 35)), int(draw.integers(360))
        plane, limits = Plane(**keys), Limits(None, loss_db, min_purity_db=15)
        best_db, _ = plane.best_of_all(wanted, toward, loss_db, 15)
        result, own = found(keys, wanted, toward, limits, seed=seed)
        true = plane.figures(own, wanted, toward, 201)
        if not (result.beam.second_beam or result.broken):
            misses_db.append(max(true["sll_db"], true["xpl_db"]) - best_db)
        assert bool(result.broken) == (best_db == np.inf)
    print(len(misses_db), "arrays:", np.round(misses_db, 3))
    assert len(misses_db) > 30 and max(misses_db) < 0.02


@pytest.mark.parametrize("name", ["circular_8x8", *in_soak("ring_8x8", "one_bit_16x16")])
def test_nulls_are_as_deep_as_asked(name):
    (wanted, toward, *_), nulls = EXAMPLES[name], [(10, 200), (55, 120)]
    limits = Limits(None, None, null_depth_db=35)
    if name == "ring_8x8":  # a null on the highest sidelobe, which costs over 1.5 dB of gain
        nulls[0] = (21, 180)
    result, states = found(example(name), wanted, toward, limits, nulls=nulls, runs=2)
    plane, toward = Plane.of_example(name), toward or (0, 0)
    true_db = {null: plane.depth_db(states, wanted, toward, null) for null in nulls}
    assert min(true_db.values()) >= 35
    assert result.beam.null_depths_db == pytest.approx(true_db, abs=0.05)
    assert checked(result, plane.figures(states, wanted, toward)) < -14


def test_a_null_that_the_states_cannot_make_is_refused_with_its_depth(tmp_path):
    flags = "--elements 4 --rows 2 --states rhcp,rhcp:180 --angles rhcp --null 20@30 --max-loss 2"
    out = tmp_path / "words.csv"
    error = polarray(
        "optimize", *flags.split(), "--null-depth-db", 35, "--out", out, exit_code=1
    ).err
    plane = Plane(4, [{"polarization": "rhcp", "phase_deg": x} for x in (0, 180)], 2)
    reached_db = plane.depth_db([0] * 4, "rhcp", (0, 0), (20, 30))
    assert f"a null at 20@30 of {reached_db:.2f} dB (limit 35)" in error and not out.exists()


@pytest.mark.soak
def test_a_line_gets_a_null_too():
    result, states = found({}, 30, None, Limits(None, None, null_depth_db=35), nulls=[(11, 0)])
    assert Plane(16).depth_db(states, 30, (0, 0), (11, 0)) >= 35 and result.broken == ()


def test_faults_feeds_and_a_band_on_elements_in_space():
    draw = np.random.default_rng(3)
    row, column = np.divmod(np.arange(20), 5)
    places = np.transpose([28 * column + 14 * (row % 2), 26 * row, 3 * (column - 2) ** 2]).tolist()
    states = [*RHCP_2_BITS, {"polarization": "rhcp", "phase_deg": 45, "gain_db": -4}, 0]
    keys = {"elements": 20, "states": states, "positions_mm": places, "dead": [7]}
    keys |= {"feed_gain_db": draw.normal(0, 1, 20), "feed_phase_deg": draw.normal(0, 20, 20)}
    result, states = found(keys | {"stuck": [[2, 1]]}, "rhcp", (15, 300), band_ghz=(4.9, 5.1))
    assert states[1] == 1
    each = [
        Plane(**keys, frequency_ghz=f).figures(states, "rhcp", (15, 300)) for f in (4.9, 5, 5.1)
    ]
    worst = {x: (min if x == "purity_db" else max)(own[x] for own in each) for x in each[0]}
    checked(result, worst)


def test_a_codebook_is_labelled_and_analyzed_from_its_file_alone(tmp_path):
    keys = {"elements": 20, "rows": 4, "row_spacing_mm": 26, "states": RHCP_2_BITS}
    steer, shares = [(-20, 0), (12.5, 135)], []
    design = optimize("rhcp", AntennaArray.of(**keys), steer=steer, on_progress=shares.append)
    design.write(tmp_path / "book.csv")
    table, plane = Table.read(tmp_path / "book.csv"), Plane(**keys)
    assert [(x.angle_deg, x.label) for x in table] == [
        (None, "rhcp -20@0"),
        (None, "rhcp 12.5@135"),
    ]
    assert shares == sorted(shares) and shares[-1] == 1 and len(shares) > 2
    for result, toward in zip(analyze(tmp_path / "book.csv"), steer, strict=True):
        states = design.array.word_format.unpack(result.entry.word)
        assert reported(result) == pytest.approx(plane.figures(states, "rhcp", toward), abs=0.1)
        true_dbi = plane.directivity_dbi(states, "rhcp", toward)
        assert result.directivity_dbi == pytest.approx(true_dbi, abs=0.02)
        assert (result.handedness, result.gain.axial_ratio_db) == (
            "rhcp",
            pytest.approx(0, abs=1e-6),
        )


def test_a_one_bit_line_loses_no_more_than_rounding_and_its_mirror_lobe_is_named():
    keys, toward = {"elements": 32, "states": ONE_BIT}, (23, 0)
    with pytest.warns(PolarrayWarning, match="mirror lobe at 2[23]@180.*A horn, or fixed feed"):
        result, _ = found(keys, 0, toward)
    paths = Plane(**keys).paths(uv(*toward))[0]
    turned = np.outer(np.exp(1j * np.radians(np.arange(360))), paths)
    rounding_db = -20 * np.log10(abs(np.sign(turned.real) @ paths).max() / abs(paths).sum())
    assert result.figures.loss_db <= rounding_db + 1e-3 < 3.93


def test_a_line_that_cannot_steer_across_itself_says_where_its_beam_is():
    with pytest.warns(PolarrayWarning, match="rhcp 20@90: the beam peaks at 0@0"):
        result, _ = found({"elements": 6, "states": RHCP_2_BITS}, "rhcp", (20, 90), runs=1)
    assert result.beam.squint_deg == pytest.approx(20, abs=0.1)


def test_a_grating_lobe_and_a_purity_that_the_states_forbid_are_named():
    with pytest.warns(PolarrayWarning, match="grating lobe at"):
        found({"elements": 9, "rows": 3, "states": RHCP_2_BITS, "spacing_mm": 58}, "rhcp", (30, 0))
    with pytest.warns(PolarrayWarning, match="lhcp: the states allow a purity of only 0.0 dB"):
        found({"elements": 9, "rows": 3}, "lhcp", runs=1)


@pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")
@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"elements": 1024, "rows": 32, "spacing_mm": 90}, {}, "too large to be sampled"),
        ({}, {"steer": [(91, 0)]}, "91@0 is not in front"),
        ({}, {"steer": [(20, 10)], "nulls": [(-20, 190)]}, "is in the direction of 0 20@10"),
        ({}, {"steer": [(n / 100, 0) for n in range(-5001, 5001)]}, "10,000 is the limit"),
        ({}, {"nulls": [(n, 0) for n in range(20, 85)]}, "up to 64 nulls"),
        ({"rows": 4}, {"prove": True}, "a proof needs linear beams at boresight"),
        ({}, {"limits": Limits(null_depth_db=35)}, "but no null"),
        ({"rows": 4, "states": [90, 270]}, {}, "the states can't make 0 deg"),
        ({}, {"steer": [(90, 0)]}, "radiate nothing toward 0 90@0"),
    ],
)
def test_what_cannot_be_searched_is_refused(keys, options, message):
    with pytest.raises(InputError, match=message):
        optimize(0, AntennaArray.of(**keys), **options)
