"""Labelled beams on the virtual board and in the virtual chamber, from the profile to the pins."""

import json
import re
import shlex
from contextlib import ExitStack

import numpy as np
import pytest

from boards import running, shown
from plain_chamber import feed_errors
from plain_plane import RHCP_2_BITS, Plane, example, uv
from polarray import (
    AntennaArray,
    Bench,
    Entry,
    FeedErrors,
    InputError,
    Limits,
    MeasurePlan,
    PolarrayWarning,
    Profile,
    State,
    SweepPlan,
    Table,
    VirtualChamber,
    analyze,
    calibrate,
    compare,
    measure,
    optimize,
)
from polarray.cli.main import main
from polarray.report.terminal import draw_elements
from sampling import in_soak
from scpi_clients import error_codes, sessions_of
from shell import ROOT
from shell import running as started

pytestmark = pytest.mark.xdist_group("beams")

KEYS = {"elements": 20, "rows": 4, "states": RHCP_2_BITS}
SMALL = """
[antenna]
elements = 20
rows = 4
states = ["rhcp", "rhcp:90", "rhcp:180", "rhcp:270"]
[wiring]
order = "packed"
"""
DIRECTIONS = [(-20, 45), (0, 45), (20, 45)]


def rounded(plane, wanted, toward):
    gains = plane.paths(uv(*toward)).T * plane.parts(range(len(plane.jones)), wanted)[0]
    return gains.real.argmax(axis=1).tolist()


@pytest.fixture
def small():
    """A board with a rounded word for each of `DIRECTIONS`, and those words' states."""
    words = [rounded(Plane(**KEYS), "rhcp", toward) for toward in DIRECTIONS]
    with running(SMALL) as (board, array):
        labels = ["rhcp {}@{}".format(*toward) for toward in DIRECTIONS]
        pairs = zip(map(array.word_format.pack, words), labels, strict=True)
        array.load(Table([Entry(word, label=label) for word, label in pairs]))
        yield board, array, words


@pytest.mark.parametrize("is_example", [False, pytest.param(True, marks=pytest.mark.soak)])
def test_a_steered_circular_word_is_set_by_its_label_and_is_on_the_pins(tmp_path, is_example):
    text = example("circular_8x8").read_text() if is_example else SMALL
    plane = Plane.of_example("circular_8x8") if is_example else Plane(**KEYS)
    design = optimize("rhcp", Profile.parse(text), Limits(None, 1), steer=[(30, 45)], runs=1)
    design.write(tmp_path / "beam.csv")
    with running(text) as (board, array):
        array.load(tmp_path / "beam.csv")
        array.set("rhcp 30@45")
        on_pins = plane.figures(board.diodes, "rhcp", (30, 45))
        assert on_pins["loss_db"] <= 1.0001 and on_pins["purity_db"] == 100
        assert on_pins["sll_db"] == pytest.approx(design.results[0].figures.sll_db, abs=0.1)
        assert [entry.label for entry in array.dump()] == ["rhcp 30@45"]


def test_the_board_tells_its_rows_and_states_and_status_draws_them(small):
    _, array, words = small
    assert array.info.rows == 4
    assert array.word_format.all_states == tuple(State("rhcp", 90 * n) for n in range(4))
    drawing = draw_elements(array.word_format, array.set("rhcp 20@45").word, array.info.rows)
    names = np.array(["rhcp", "rhcp:90", "rhcp:180", "rhcp:270"])[words[2]].reshape(4, 5)
    assert [line.split() for line in drawing.splitlines()[:4]] == names[::-1].tolist()


def test_a_dump_has_the_boards_rows_and_states_and_says_what_it_lacks(small, tmp_path):
    _, array, words = small
    array.dump().write(tmp_path / "dump.csv")
    with pytest.warns(PolarrayWarning, match="records no spacing, frequency or horn.*5 x 4, 30 mm"):
        result = analyze(tmp_path / "dump.csv")[2]
    true_db = Plane(**KEYS).figures(words[2], "rhcp", DIRECTIONS[2])["sll_db"]
    assert result.figures.sll_db == pytest.approx(true_db, abs=0.1)


def test_a_sweep_and_scpi_step_through_labels(small):
    board, array, words = small
    array.sweep(SweepPlan(period_us=500, labels=["rhcp 20@45", "rhcp 0@45"])).wait()
    assert shown(board) == [words[2], words[1]]
    ask = sessions_of(board, 1)[0].answer
    assert ask('LAB "rhcp -20@45";LAB?') == '"rhcp -20@45"' and board.diodes == words[0]
    ask('SWE:LAB "rhcp 0@45","rhcp 20@45";:INIT;*WAI')
    assert shown(board)[3:] == words[1:] and error_codes(ask) == []
    assert ask("SWE:LAB?;ANGL?") == '"rhcp 0@45","rhcp 20@45";ALL'
    ask('SWE:LAB "lhcp";:INIT')
    assert len(error_codes(ask)) == 1 and board.diodes == words[2]


class PlainRoom:
    """A linear probe before a plain array with hidden feeds. It reads the board's pins."""

    def __init__(self, board, keys, seed=0, taken=lambda states: states):
        self.board, self.taken, self.draw = board, taken, np.random.default_rng(seed)
        self.gain_db, self.phase_deg = self.draw.normal(size=(2, keys["elements"])) * [[0.5], [5]]
        self.plane = Plane(**keys, feed_gain_db=self.gain_db, feed_phase_deg=self.phase_deg)
        self.feeds = 10 ** (self.gain_db / 20) * np.exp(1j * np.radians(self.phase_deg))
        self.theta_deg = self.phi_deg = self.probe_deg = 0

    def read(self):
        along = self.plane.parts(self.taken(self.board.diodes), self.probe_deg + self.phi_deg)[0]
        noise = 1e-3 * abs(self.plane.feeds).sum() * complex(*self.draw.normal(size=2)) / 2**0.5
        return 0.01j * (self.plane.paths(uv(self.theta_deg, self.phi_deg))[0] @ along + noise)

    def bench(self):
        move, turn, roll = (
            lambda deg, name=name: setattr(self, name, deg)
            for name in ("theta_deg", "probe_deg", "phi_deg")
        )
        return Bench(self.read, lambda ghz: None, move, turn, roll=roll)


def test_measure_gives_a_circular_beams_cut_in_its_own_plane(small, tmp_path):
    board, array, words = small
    room, plan = (
        PlainRoom(board, KEYS),
        MeasurePlan(array.dump()[2:], range(-90, 91, 2), phi_deg=45),
    )
    run = measure(array, room.bench(), tmp_path / "run", plan, array=Profile.parse(SMALL))
    (result,) = compare(run.path).results
    theta_deg, levels_db = result.cut.co.theta_deg, result.cut.co.level_db
    true = room.plane.powers(words[2], "rhcp", uv(theta_deg, 45))[0] ** 0.5
    assert 10 ** ((levels_db - levels_db.max()) / 20) == pytest.approx(true / true.max(), abs=0.01)
    assert result.measured.xpl_db < -45
    ideal = Plane(**KEYS).powers(words[2], "rhcp", uv(result.simulated.theta_deg, 45))[0]
    assert 10 ** (result.simulated.levels_db[0] / 10) == pytest.approx(
        ideal / ideal.max(), abs=1e-3
    )


def test_levels_alone_are_refused_for_circular_states(small, tmp_path):
    board, array, _ = small
    bench, profile = PlainRoom(board, KEYS).bench(), Profile.parse(SMALL)
    bench.read, bench.check = lambda: -20.0, False
    with pytest.raises(InputError, match="take complex readings"):
        measure(array, bench, tmp_path / "run", MeasurePlan(array.dump()[1:2]), array=profile)
    with pytest.raises(InputError, match="only from complex readings"):
        calibrate(array, bench, profile)


def test_calibrate_finds_the_feeds_of_circular_states(small, count):
    board, array, _ = small
    for seed in range(count(1, 20)):
        room = PlainRoom(board, KEYS, seed)
        found = calibrate(array, room.bench(), Profile.parse(SMALL))
        assert found.faults == ()
        assert np.less(feed_errors(found.array.feeds, room.feeds), (0.06, 0.4)).all()


@pytest.mark.filterwarnings("ignore:the readings miss the fit")
@pytest.mark.parametrize(
    "fault",
    [
        (lambda states: [*states[:6], 3, *states[7:]], 7, "stuck"),
        *in_soak(
            (lambda states: [*states[:2], states[2] & 2, *states[3:]], 3, "uneven"),
            (lambda states: states[::-1], None, "reversed"),
        ),
    ],
)
def test_calibrate_names_a_fault(small, fault):
    (board, array, _), (taken, element, kind) = small, fault
    found = calibrate(array, PlainRoom(board, KEYS, 1, taken).bench(), Profile.parse(SMALL))
    assert [(x.element, x.kind) for x in found.faults] == [(element, kind)]


def test_the_virtual_chamber_radiates_circular_states_and_hides_a_dead_element(small):
    board, array, words = small
    array.select(2)
    with VirtualChamber(board, FeedErrors(0, 0), faults=["dead:4"], noise_db=-200) as chamber:
        room, readings = chamber.room, []
        for room.theta_deg, room.phi_deg, room.probe_deg in [(20, 45, 0), (-35, 100, 70)]:
            readings.append(room.transmission())
    plane = Plane(**KEYS, dead=[4])
    true = [
        plane.paths(uv(*at))[0] @ plane.parts(words[2], deg)[0]
        for at, deg in [((20, 45), 45), ((-35, 100), 170)]
    ]
    assert readings[1] / readings[0] == pytest.approx(true[1] / true[0], abs=1e-6)


@pytest.mark.soak
def test_the_reflecting_surfaces_walk_through_runs_as_written(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("examples", "run"):
        (tmp_path / name).symlink_to(ROOT / name)
    page = (ROOT / "docs/surface.md").read_text(encoding="utf-8")
    blocks = "".join(re.findall(r"(?s)```sh\n(.*?)```", page)).replace("\\\n", "")
    lines, said = [shlex.split(line, comments=True) for line in blocks.splitlines()], {}
    with ExitStack() as server:
        for program, *words in lines:
            if program == "export":
                monkeypatch.setenv(*words[0].split("="))
            elif words[0] in ("sim", "chamber"):
                server.close()
                server.enter_context(started(*words))
            else:
                assert main(words) == 0, words
                said[words[0]] = capsys.readouterr().out
    book, plane = Table.read("book.csv"), Plane.of_example("one_bit_16x16")
    with open("pins.jsonl") as file:
        changes = [json.loads(line)["diodes"] for line in file]
    for theta_deg, states in zip(range(-60, 61, 10), changes[1:], strict=False):
        true = plane.figures(states, 0, (theta_deg, 0))
        assert true["sll_db"] < -14 and true["loss_db"] < 4.6
    assert len(changes) == 1 + len(book) + 6 and len(said["status"].splitlines()) <= 24
    hidden, found = (AntennaArray.of(name).feeds for name in ("hidden.toml", "surface.toml"))
    assert np.less(feed_errors(found, hidden), (0.6, 4)).all()
    (cut,) = compare("cuts").results
    assert cut.measured.peak_deg == pytest.approx(30, abs=1)
    assert cut.measured.sll_db == pytest.approx(cut.simulated.figures.sll_db, abs=0.3)
