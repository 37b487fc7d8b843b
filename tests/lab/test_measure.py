"""`measure`: its figures, and that no stop loses a reading or misfiles one."""

import csv
import random
from dataclasses import replace

import numpy as np
import pytest
import skrf

from plain_chamber import PlainChamber
from polarray import (
    Bench,
    InputError,
    InstrumentError,
    MeasurePlan,
    PolarrayError,
    PolarrayWarning,
    Run,
    Table,
    compare,
    measure,
)

DEFAULT = Table.read("default")
SMALL = MeasurePlan([DEFAULT[30], DEFAULT[120]], [-10, 0, 7], frequencies_ghz=[4.9, 5.1])


@pytest.mark.parametrize("has_phase", [True, False])
def test_the_figures_are_the_hidden_arrays_with_noise_50_db_down(
    board, array, tmp_path, count, has_phase
):
    misses = []
    for seed in range(count(1, 50)):
        chamber, entry = PlainChamber(board, seed, -50), DEFAULT[(37 * seed + has_phase) % 180]
        true = chamber.model.figures(entry.word, entry.angle_deg)
        chamber.noise /= 10 ** (true[3] / 20)  # under this word's beam
        run = measure(array, chamber.bench(has_phase), tmp_path / str(seed), MeasurePlan([entry]))
        got = compare(run.path).results[0].measured
        misses.append(abs(np.subtract((got.sll_db, got.xpl_db), true[:2])))
        assert got.noise_db == pytest.approx(-50, abs=3)
    print(f"largest misses of SLL and XPL: {np.max(misses, axis=0)}")
    assert np.max(misses) < 0.3


def test_two_fixed_probe_angles_serve_every_entry_if_there_is_phase(board, array, tmp_path):
    chamber = PlainChamber(board, noise_db=-300)
    plan = MeasurePlan([DEFAULT[30]], range(-90, 91, 2), [0, 90])
    (result,) = compare(measure(array, chamber.bench(), tmp_path / "a", plan)).results
    true = chamber.model.figures(DEFAULT[30].word, 30)[:2]
    assert (result.measured.sll_db, result.measured.xpl_db) == pytest.approx(true, abs=0.03)
    plan = MeasurePlan([DEFAULT[30]], [0], [0, 90])
    with pytest.warns(PolarrayWarning, match="no whole co-polar cut|can't give the co-polar"):
        (result,) = compare(measure(array, chamber.bench(False), tmp_path / "b", plan)).results
    assert result.measured.peak_db is None


def assert_each_is_of_its_point(board, array, folder, chamber):
    """Sets everything up again as each row says, and compares."""
    with (folder / "readings.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len({tuple(row.values())[:6] for row in rows}) == 24
    for row in rows:
        array.set(float(row["angle_deg"]))
        settings = (float(row[name]) for name in ("theta_deg", "probe_deg", "frequency_ghz"))
        chamber.theta_deg, chamber.probe_deg, chamber.ghz = settings
        value = 10 ** (float(row["level_db"]) / 20) * np.exp(
            1j * np.radians(float(row["phase_deg"]))
        )
        assert value == pytest.approx(chamber.cable * chamber.field(), rel=1e-4)


def test_a_run_that_fails_anywhere_and_is_torn_goes_on_where_it_stopped(
    board, array, tmp_path, count
):
    for seed in range(count(3, 200)):
        draw, folder = random.Random(seed), tmp_path / str(seed)
        chamber = PlainChamber(board, noise_db=-300)

        def failing(function, draw=draw):
            def call(*arguments):
                if draw.random() < 0.08:
                    raise draw.choice([KeyboardInterrupt, InstrumentError])
                return function(*arguments)

            return call

        own = chamber.bench()
        bench, stops = Bench(*map(failing, (own.read, own.tune, own.move, own.turn_probe))), 0
        bench.check = False  # so that every reading that is counted is one of the run's
        while True:
            try:
                measure(array, bench, folder, None if stops else SMALL)
                break
            except (KeyboardInterrupt, InstrumentError):
                stops += 1
                assert len(Run.read(folder).readings) == chamber.readings
                torn = "pattern,1,30,7,120,5.1,-33.25,17.5"[: draw.randrange(35)]
                if chamber.readings < 24:  # after the last there is no line to tear
                    with (folder / "readings.csv").open("a") as file:
                        file.write(torn + "\0" * draw.randrange(3))
                chamber.theta_deg, chamber.probe_deg, chamber.ghz = 55, 1, 3
                array.load("paper")
        assert chamber.readings == 24
        array.load("default")
        assert_each_is_of_its_point(board, array, folder, chamber)


def test_a_reading_during_which_the_array_changed_is_dropped(board, array, tmp_path):
    bench = PlainChamber(board).bench()
    bench.read = lambda: array.off() or -50.0
    with pytest.raises(PolarrayError, match="left its word"):
        measure(array, bench, tmp_path, SMALL)
    assert Run.read(tmp_path).readings == {}


def test_readings_that_a_spreadsheet_has_saved_go_on(board, array, tmp_path):
    chamber = PlainChamber(board, noise_db=-300)
    measure(array, chamber.bench(), tmp_path, SMALL)
    lines = (tmp_path / "readings.csv").read_text().splitlines()[:-5]
    text = "\ufeff" + "\r\n".join(lines).replace(",", ";").replace(".", ",") + "\r\n"
    (tmp_path / "readings.csv").write_bytes(text.encode())
    chamber.readings = 0
    measure(array, replace(chamber.bench(), check=False), tmp_path)
    assert chamber.readings == 5
    assert_each_is_of_its_point(board, array, tmp_path, chamber)


@pytest.mark.parametrize(
    ("lacking", "cause"),
    [("move", "a positioner"), ("turn_probe", "a probe that turns"), ("tune", "set the frequency")],
)
def test_a_setting_that_the_bench_cannot_make_is_refused_first(
    board, array, tmp_path, lacking, cause
):
    bench = PlainChamber(board).bench()
    setattr(bench, lacking, None)
    with pytest.raises(InputError, match=cause):
        measure(array, bench, tmp_path / "run", SMALL)
    assert (board.changes, (tmp_path / "run").exists()) == ([], False)


def test_another_plan_or_a_damaged_run_is_refused(board, array, tmp_path):
    bench = PlainChamber(board).bench()
    measure(array, bench, tmp_path, SMALL)
    with pytest.raises(InputError, match="other theta_deg"):
        measure(array, bench, tmp_path, MeasurePlan(SMALL.entries, [0], frequencies_ghz=[4.9, 5.1]))
    for name, old, new, cause in (
        ("readings.csv", "pattern,2", "pattern,3", r"readings.csv, line 3: this is no reading"),
        ("run.json", '"format": 1', '"format": 2', "run.json: .*newer polarray"),
        ("run.json", '"entries"', "entries", "run.json, line 4: it is damaged"),
    ):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        with pytest.raises(InputError, match=cause):
            Run.read(tmp_path)
    with pytest.raises(InputError, match="13,032,000 readings"):
        MeasurePlan(DEFAULT, frequencies_ghz=np.linspace(4, 6, 200))


def test_gain_is_against_the_reference_and_reflection_goes_to_touchstone(
    board, array, tmp_path, saved
):
    chamber, horn = PlainChamber(board, noise_db=-300, probe_deg=30), []
    bench = chamber.bench()
    bench.read = lambda: -20.0 * chamber.ghz / 5 if horn == [True] else chamber.level()
    bench.use_reference = horn.append
    bench.read_reflection = lambda: (
        0.1j * (chamber.ghz - 4) * (1 + (array.status().word == DEFAULT[30].word))
    )
    gains = saved("Horn 7\nFrequency (MHz);Gain (dBi)\n4000;14,0\n6000;16,0\n", "horn.csv")
    plan = MeasurePlan([DEFAULT[30], DEFAULT[31]], [0], ["co"], [5, 5.5], [4.5, 5, 6])
    run = measure(array, bench, tmp_path / "run", plan, reference_dbi=gains)
    assert horn == [True, False]
    array.set(30)
    chamber.probe_deg = 30
    level_db = chamber.level()
    results = compare(run.path, angle_deg=30).results
    assert [x.measured.gain_dbi for x in results] == pytest.approx(
        [15 + level_db + 20, 15.5 + level_db + 22], abs=1e-3
    )
    assert [x.measured.reflection_db for x in results] == pytest.approx(
        20 * np.log10([0.2, 0.3]), abs=1e-3
    )
    network = skrf.Network(run.path / "reflection-001.s1p")
    assert (*network.f, *network.s[:, 0, 0]) == pytest.approx(
        [4.5e9, 5e9, 6e9, 0.1j, 0.2j, 0.4j], rel=1e-4
    )
    s2p = saved(
        "# MHz S DB R 50\n4000 -9 0 -30 0 -99 0 -9 0\n6000 -9 0 -34 0 -99 0 -9 0\n", "h.s2p"
    )
    (result,) = compare(run, angle_deg=30, frequency_ghz=5, reference=s2p, reference_dbi=10).results
    assert result.measured.gain_dbi == pytest.approx(10 + level_db + 32, abs=1e-3)
