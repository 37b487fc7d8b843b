"""With each flaw of the virtual chamber, a result is right, or the job stops or warns."""

import json
import re
import warnings
from collections import Counter
from contextlib import contextmanager

import numpy as np
import pytest

from plain_chamber import PlainChamber
from polarray import (
    Bench,
    FeedErrors,
    InputError,
    InstrumentError,
    MeasurePlan,
    PolarrayError,
    PolarrayWarning,
    Run,
    Table,
    VirtualChamber,
    align,
    calibrate,
    compare,
    measure,
)
from reference import Model
from sampling import in_soak

pytestmark = pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")
ENTRY = Table.read("default")[30]
CUT = MeasurePlan([ENTRY], range(-60, 61, 2), ["co"])


@pytest.fixture
def over_scpi(board, saved):
    @contextmanager
    def opened(flaws, *change):
        with VirtualChamber(board, flaws=flaws.split(), noise_db=-70, probe_deg=30) as chamber:
            text = chamber.instruments_text().replace("resource =", "quiet_s = 0.005\nresource =")
            with Bench.open(saved(text.replace(*change or ("", "")), "bench.toml")) as bench:
                yield bench, chamber

    return opened


def true_sll_db(chamber):
    feeds = chamber.room.hidden.array.feeds
    model = Model(feed_gain_db=20 * np.log10(abs(feeds)), feed_phase_deg=np.angle(feeds, True))
    return model.figures(ENTRY.word, 30)[0]


@pytest.mark.parametrize(
    ("flaws", "change"),
    [
        ("averaging:16", ()),
        ("watts", ('reply = "db"', 'reply = "watts"')),
        ("blank-line acknowledge", ()),
        ("db-phase", ('"re,im"', '"db,deg"')),
        ("no-reading:0.2", ()),
        *[
            pytest.param(*case, marks=pytest.mark.soak)
            for case in (
                ("baud:19200", ()),
                ("extra-line delayed-ack", ()),
                ("two-points", ("max_points", "points = 2\nmax_points")),
                ("lag:2", ("max_points", "discard = 2\nmax_points")),
            )
        ],
    ],
)
def test_the_sidelobe_is_right_within_a_fifth_of_a_decibel(
    array, over_scpi, tmp_path, flaws, change
):
    with over_scpi(flaws, *change) as (bench, chamber):
        run = measure(array, bench, tmp_path / "run", CUT)
    (result,) = compare(run.path).results
    assert result.measured.sll_db == pytest.approx(true_sll_db(chamber), abs=0.2)
    assert (result.measured.peak_deg, run.warnings) == (pytest.approx(0, abs=0.3), [])


@pytest.mark.parametrize(
    ("flaws", "change", "cause"),
    [
        ("averaging:16", ('"SENS1:AVER OFF", ', ""), "the readings lag.*averaging off"),
        ("lag:1 levels", (), "the readings lag"),
        ("watts", (), "look like watts"),
        ("db-phase", (), "like dB and phase"),
        ("two-points", (), "holds 4 numbers, where 1 point"),
        ("two-points levels", (), "holds 2 numbers, where 1 point of db"),
        ("no-reading:1", (), "no reading in 5 tries"),
        pytest.param(
            "baud:19200",
            ("baud = 19200", "baud = 9600"),
            "serial settings.*9600 baud",
            marks=pytest.mark.soak,
        ),
    ],
)
def test_or_the_job_stops_and_names_the_cause(array, over_scpi, tmp_path, flaws, change, cause):
    with over_scpi(flaws, *change) as (bench, _), pytest.raises(InstrumentError, match=cause):
        measure(array, bench, tmp_path / "run", CUT)
    assert Run.read(tmp_path / "run").readings == {}


def test_a_mark_in_a_trace_is_read_again(array, over_scpi, tmp_path):
    plan = MeasurePlan([ENTRY], range(-9, 10, 2), ["co"], [4.9, 5, 5.1])
    with over_scpi("no-reading:0.15") as (bench, _):
        run = measure(array, bench, tmp_path / "run", plan)
    assert [x.is_missing for x in run.readings.values()] == [False] * 30


def test_a_serial_instrument_is_read_at_its_own_baud_rate(array, over_scpi):
    array.set_word(ENTRY.word)
    with over_scpi("baud:19200") as (bench, chamber):
        assert bench.read() == pytest.approx(chamber.room.transmission(), rel=0.01)


def test_two_levels_are_never_read_as_re_and_im_where_no_form_is_stated(board, array, tmp_path):
    chamber = PlainChamber(board)
    bench = chamber.bench()
    bench.read = lambda: f"{chamber.level():.3f}, {chamber.level():.3f}"
    with pytest.raises(InstrumentError, match="two points in dB"):
        measure(array, bench, tmp_path, CUT)


def test_a_mark_that_stays_is_a_missing_point_and_no_level(board, array, tmp_path):
    chamber = PlainChamber(board, noise_db=-300)
    bench = chamber.bench()
    bench.read = lambda: {-10: -9.9e37, 2: 9.9e37}.get(chamber.theta_deg) or chamber.level()
    measure(array, bench, tmp_path, CUT)
    assert Run.read(tmp_path).missing == []
    with pytest.warns(PolarrayWarning, match="no reading at 2 points"):
        (result,) = compare(tmp_path).results
    assert set(CUT.theta_deg) - set(result.cut.co.theta_deg) == {-10, 2}


@contextmanager
def in_process(board, flaws, seed=0, **options):
    """A bench with no SCPI between, whose readings are quick."""
    with VirtualChamber(board, FeedErrors(seed=seed), flaws=flaws, **options) as chamber:
        room = chamber.room

        def setter(name):
            return lambda value: setattr(room, name, value)

        yield (
            Bench(room.transmission, *map(setter, ("frequency_ghz", "theta_deg", "probe_deg"))),
            room,
        )


@pytest.mark.parametrize(
    ("flaws", "options", "said"),
    [
        (["floor:-25"], {}, "no null reads more than 25 dB under the beam"),
        (["slope:0.9", "levels"], {}, "slope is 0.90 dB per dB"),
        (["drift:2"], {}, r"drifted by \+0.\d+ dB"),
        ([], {"noise_db": -25}, r"the noise is only 2\d dB under"),
        (["clip:0"], {}, "hardly follow the array"),
    ],
    ids=["floor", "slope", "drift", "noise", "flat"],
)
def test_a_run_keeps_the_warning_of_its_check_for_every_later_report(
    board, array, tmp_path, flaws, options, said
):
    with (
        in_process(board, flaws, **options) as (bench, _),
        pytest.warns(PolarrayWarning, match=said),
    ):
        measure(array, bench, tmp_path, MeasurePlan([ENTRY], range(12), ["co"]))
    with pytest.warns(PolarrayWarning, match=f"during the run, .*{said}"):
        compare(tmp_path).write(tex := tmp_path / "figures.tex")
    assert re.search(f"^%.*Warning: .*{said}", tex.read_text())


def test_a_bench_that_changed_while_a_run_stood_is_named(board, array, tmp_path):
    chamber, plan = PlainChamber(board), MeasurePlan([ENTRY], [-3, 0, 3], ["co"])
    measure(array, chamber.bench(), tmp_path, plan)
    journal = tmp_path / "readings.csv"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:-1]))
    chamber.cable *= 10 ** (-0.5 / 20)
    with pytest.warns(PolarrayWarning, match=r"drifted by -0.[45]\d dB while the run stood"):
        measure(array, chamber.bench(), tmp_path)


def test_one_angle_or_frequency_that_nothing_sets_is_refused_or_marked(board, array, tmp_path):
    read = PlainChamber(board).read
    for theta_deg, ghz, cause in ((30, 5, "needs a positioner"), (0, 5.2, "--prompt frequency")):
        with pytest.raises(InputError, match=cause):
            measure(array, read, tmp_path, MeasurePlan([ENTRY], [theta_deg], [30], [ghz]))
    measure(array, read, tmp_path, MeasurePlan([ENTRY], [0], [30]))
    assumed = json.loads((tmp_path / "run.json").read_text())["assumed"]
    assert assumed == ["frequency_ghz", "probe_deg", "theta_deg"]
    with pytest.warns(PolarrayWarning, match="frequency, so it is taken to be 5 GHz"):
        compare(tmp_path)


def misses(found, true):
    """The largest phase error in degrees, and the largest error over its stated uncertainty."""
    results = []
    for feeds in (true, true.conj())[: 2 - found.has_phase]:
        ratios = np.array(found.feeds) / feeds
        logs = np.log(ratios / ratios.mean())
        logs -= logs.mean()
        errors = np.array([abs(logs.real) * 20 / np.log(10), abs(np.degrees(logs.imag))])
        stated = [found.gain_uncertainty_db, found.phase_uncertainty_deg]
        results.append((errors[1].max(), (errors / np.array(stated, float)).max()))
    return min(results)


@pytest.mark.parametrize(
    ("flaws", "fitted"),
    [
        (["floor:-25"], {"floor_db": -25}),
        (["slope:0.9", "levels"], {"slope": 0.9}),
        # 5 degrees in 100 readings, over 4 uniform words, 16 x 15 steps and 40 nulls
        (["phase-drift:5", "slope:0.9"], {"slope": 0.9, "drift_deg": 5 * (4 + 240 + 40) / 100}),
    ],
    ids=["floor", "slope", "drift"],
)
def test_calibrate_fits_the_meters_flaw_and_says_so(board, array, flaws, fitted):
    with in_process(board, flaws) as (bench, room):
        found = calibrate(array, bench)
    assert found.meter_flaws == pytest.approx(fitted, rel=0.02)
    assert "The fit allows for that" in found.warnings[0]
    error_deg, ratio = misses(found, room.hidden.array.feeds)
    assert error_deg < 1 and ratio < 3


@pytest.mark.parametrize(
    ("flaws", "cause"),
    [
        ("lag:1", "the readings lag"),
        pytest.param("clip:-25", "can't be fitted", marks=pytest.mark.soak),
    ],
)
def test_or_it_says_that_it_cannot(board, array, flaws, cause):
    with in_process(board, [flaws]) as (bench, _), pytest.raises(InstrumentError, match=cause):
        calibrate(array, bench)


def test_align_stops_at_a_meter_that_is_one_behind_and_can_discard_a_reading(board, array):
    with in_process(board, ["lag:1", "levels"], probe_deg=70) as (bench, _):
        with pytest.raises(InstrumentError, match="the readings lag"):
            align(array, bench)
        bench.discard = 1
        found = align(array, bench)
    assert abs(found.estimate_deg - 70) < found.error_deg < 1.5


def drawn_flaws(draw):
    """Each flaw comes with its own chance, in sizes from harmless to ruinous."""
    flaws = [
        (0.4, "levels"),
        (0.25, f"floor:{draw.uniform(-55, -20)}"),
        (0.1, f"clip:{draw.uniform(-55, -20)}"),
        (0.3, f"slope:{draw.uniform(0.85, 1.15)}"),
        (0.3, f"jitter:{10 ** draw.uniform(-2.5, -0.8)}"),
        (0.3, f"drift:{draw.normal(0, 0.2)}"),
        (0.3, f"phase-drift:{draw.normal(0, 5)}"),
        (0.15, f"slow:{10 ** draw.uniform(-3, -0.5)}"),
        (0.1, f"no-reading:{draw.uniform(0, 0.05)}"),
        (0.04, f"lag:{draw.integers(1, 4)}"),
        (0.04, f"averaging:{draw.integers(2, 33)}"),
        (0.03, draw.choice(["watts", "db-phase"])),
    ]
    return [flaw for chance, flaw in flaws if draw.random() < chance] or drawn_flaws(draw)


def outcomes(board, array, folder, seed, flaws, noise_db):
    """For each job: whether it stopped or warned, and its largest error over its uncertainty."""
    probe_deg = np.random.default_rng(seed).uniform(0, 180)
    with in_process(board, flaws, seed, noise_db=noise_db, probe_deg=probe_deg) as (bench, room):

        def calibrating():
            found = calibrate(array, bench.read)
            if found.faults:
                return True, 0
            return bool(found.warnings), misses(found, room.hidden.array.feeds)[1]

        def aligning():
            found = align(array, bench.read)
            return bool(found.warnings), abs(
                (found.estimate_deg - probe_deg + 90) % 180 - 90
            ) / found.error_deg

        def measuring():
            return bool(
                measure(array, bench, folder, MeasurePlan([ENTRY], [0], ["co"])).warnings
            ), 0

        for job in (calibrating, aligning, measuring):
            try:
                yield job.__name__, *job()
            except PolarrayError:
                yield job.__name__, "stopped", 0


@pytest.mark.parametrize("part", [0, *in_soak(1)])
def test_over_many_benches_a_wrong_result_is_rarely_silent(board, array, tmp_path, count, part):
    """The soak's two parts have 250 benches each, and each part must keep to the share of 1%."""
    tally, seeds, silent = Counter(), range(part, count(2, 500), 2), set()
    for seed in seeds:
        draw = np.random.default_rng([seed, 1])
        flaws = drawn_flaws(draw)
        for job, warned, ratio in outcomes(
            board, array, tmp_path / str(seed), seed, flaws, draw.uniform(-70, -45)
        ):
            tally[job, warned, "beyond" if ratio > 3 else "within"] += 1
            silent |= {(seed, *flaws)} if ratio > 3 and not warned else set()
    print(f"silent in {len(silent)} of {len(seeds)}: {silent}\n{sorted(tally.items(), key=str)}")
    assert len(silent) <= 0.01 * len(seeds)


@pytest.mark.parametrize("part", [0, *in_soak(1)])
def test_a_sound_bench_rarely_gets_a_warning(board, array, tmp_path, count, part):
    seeds, warned, ratios = range(1000 + part, 1000 + count(2, 500), 2), set(), []
    for seed in seeds:
        draw = np.random.default_rng([seed, 2])
        flaws = ["levels"] * draw.integers(2) + [f"jitter:{draw.uniform(0, 0.02)}"]
        with warnings.catch_warnings(action="ignore"):
            for job, has_warned, ratio in outcomes(
                board, array, tmp_path / str(seed), seed, flaws, draw.uniform(-70, -50)
            ):
                warned |= {(seed, job)} if has_warned else set()
                ratios.append(ratio)
    print(
        f"warned in {len(warned)} of {len(seeds)}: {warned}; beyond: "
        f"{np.sum(np.greater(ratios, 3))}"
    )
    assert len(warned) <= 0.02 * len(seeds) and np.sum(np.greater(ratios, 3)) <= 0.01 * len(seeds)
