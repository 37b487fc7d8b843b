"""The chamber's commands as whole processes: the manual's walk-through, kills, and programs."""

import csv
import json
import random
import re
import shlex
import sys
import time

import numpy as np
import pytest

import paper
from plain_chamber import feed_errors
from polarray import AntennaArray, Table, VirtualBoard
from polarray.cli.main import main
from reference import Model
from shell import ROOT, finish, polarray, running, start

SIM = ("--port", "sim", "--instruments", "virtual-chamber.toml")


@pytest.fixture(autouse=True)
def in_own_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def test_the_walk_through_runs_as_written(capsys, monkeypatch, tmp_path):
    page = (ROOT / "docs/chamber.md").read_text(encoding="utf-8")
    blocks = "".join(re.findall(r"(?s)```sh\n(.*?)```", page)).replace("\\\n", "")
    first, *others = (shlex.split(line, comments=True) for line in blocks.splitlines())
    said = {}
    (tmp_path / "run").touch()  # as in a checkout
    with running(*first[1:]):
        for program, *words in others:
            if program == "export":
                monkeypatch.setenv(*words[0].split("="))
                continue
            assert main(words) == 0, words
            said[words[0]] = capsys.readouterr().out
    hidden, found = (AntennaArray.of(name).feeds for name in ("hidden.toml", "array.toml"))
    assert np.less(feed_errors(found, hidden), (0.15, 1)).all()
    model = Model(feed_gain_db=20 * np.log10(abs(hidden)), feed_phase_deg=np.angle(hidden, True))
    with open("figures.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 3
    for row in rows:
        true = model.figures(int(row["word"], 16), float(row["angle_deg"]))[:2]
        assert (float(row["sll_db"]), float(row["xpl_db"])) == pytest.approx(true, abs=0.15)
        assert float(row["gain_dbi"]) == pytest.approx(
            float(row["simulated_directivity_dbi"]), abs=1.5
        )
        assert row["sll_db"] in said["analyze"]
    assert "Switched to 30 deg" in said["align"]
    assert all((tmp_path / name).stat().st_size > 10_000 for name in ("cuts.html", "patterns.pdf"))


def test_a_run_that_is_killed_or_loses_its_instruments_goes_on(tmp_path, count):
    draw, journal = random.Random(1), tmp_path / "run/readings.csv"
    plan = ("--angles", "20,75", f"--theta-deg=-90:90:{count(2, 0.05)}", "--out", "run")
    hidden = ("--noise-db", -300, "--feed-error-db", 0, "--feed-error-deg", 0)

    def lines():
        text = journal.read_text() if journal.exists() else ""
        return text[: text.rfind("\n") + 1].splitlines()

    def under_way():
        before = lines()
        process, wanted = start("measure", *SIM, *plan), len(before) + draw.randrange(2, 60)
        while len(lines()) < wanted and process.poll() is None:
            time.sleep(draw.random() / 200)
        assert lines()[: len(before)] == before
        return process

    with running("chamber", *hidden) as chamber:
        for _ in range(count(1, 60)):
            (process := under_way()).kill()
            finish(process, -9)
        process = under_way()
        chamber.kill()
        process.wait()
        assert (
            "The same command goes on" in finish(process, 3 if process.returncode == 3 else 1).err
        )
    with running("chamber", *hidden):
        polarray("measure", *SIM, "--out", "run")
    rows = list(csv.DictReader(lines()))
    assert len(rows) == len({tuple(row.values())[:6] for row in rows}) == 4 * count(91, 3601)
    table, model, offsets = Table.read("default"), Model(), []
    for row in rows:
        theta, probe = np.radians([float(row["theta_deg"]), float(row["probe_deg"])])
        field = model.field(table[int(row["angle_deg"])].word, theta, 0) @ [
            np.cos(probe),
            np.sin(probe),
        ]
        offsets += [float(row["level_db"]) - 20 * np.log10(abs(field))] if abs(field) > 1e-6 else []
    assert np.ptp(offsets) < 0.001


READER = """
import cmath, json, math, sys
lit = json.loads(open("pins").readlines()[-1])["diodes"]
turns = [next(k for k in range(16) if x >> (k - 4) % 16 & 1 > x >> (k - 5) % 16 & 1) for x in lit]
shares = [math.cos(k * math.pi / 8 - 1.2) for k in turns]
f = sum(cmath.rect(n != 5, n / 50) * share for n, share in enumerate(shares, 1))
print(*([20 * math.log10(abs(f))] if sys.argv[1:] else [f.real, f.imag]))
"""


def test_a_read_command_serves_calibrate_and_align(saved, capsys, count):
    command = shlex.join([sys.executable, "-IS", str(saved(READER, "my reader.py"))])
    with VirtualBoard(pins="pins") as board:
        flags = ["--port", board.port, "--json", "--read-command"]
        assert main(["align", *flags, f"{command} db"]) == 0
        found = json.loads(capsys.readouterr().out)
        assert found == {
            "estimate_deg": pytest.approx(68.75, abs=3),
            "angle_deg": round(found["estimate_deg"]),
            "error_deg": pytest.approx(2, abs=1),
            "warnings": [],
        }
        before = board.diodes
        assert before == paper.diodes(Table.read("default")[round(found["angle_deg"])].word)
        assert main(["align", *flags, "echo -70"]) == 1
        assert main(["align", *flags, "echo ready"]) == 1
        assert "--read-command's last line: 'ready' is not one reading" in capsys.readouterr().err
        if count(False, True):  # 284 processes
            assert main(["calibrate", "--probe-deg", "68.75", *flags, command]) == 1
            found = json.loads(capsys.readouterr().out)
            assert (found["faults"], found["feeds"][4]) == (
                [{"element": 5, "kind": "dead"}],
                [0, 0],
            )
        assert board.diodes == before


def test_calibrate_names_the_chambers_faults_and_exits_with_1(capsys):
    faults = ["dead:5", "mirrored:1", "shifted:16:3", "stuck:8:2", "dead-diode:12:1", "reversed"]
    with running("chamber", "--seed", 2, *(f"--fault={fault}" for fault in faults)):
        assert main(["calibrate", *SIM, "--json", "--out", "found.toml"]) == 1
    out, err = capsys.readouterr()
    kinds = {None: "reversed", 1: "mirrored", 5: "dead", 8: "stuck", 12: "uneven", 16: "shifted"}
    assert json.loads(out)["faults"] == [{"element": n, "kind": kind} for n, kind in kinds.items()]
    assert "element 16 is shifted: its ring is off by +67.5 deg" in err
    antenna = AntennaArray.of("found.toml").antenna
    assert (antenna.dead, antenna.stuck) == ((5,), ((8, 2),))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("align", "a way to take readings is needed"),
        ("calibrate --read-command 'no-such-program 1'", "no program 'no-such-program'"),
        ("calibrate --read-command true --out x/y.toml", "the folder x does not exist"),
        ("chamber --fault dead:17", "no element 17"),
        ("chamber --fault stuck:3", "is not stuck:ELEMENT:STATE"),
        ("chamber --instruments mine.toml", "is not a virtual chamber's"),
        ("analyze default --reference 3", "--reference needs a run"),
        ("analyze default --measured cuts.csv", "which entry"),
        ("analyze .", "not the folder of a run"),
        ("report cuts.csv --out cuts.csv", "is one of the inputs"),
    ],
)
def test_bad_usage_changes_nothing(saved, capsys, tmp_path, line, cause):
    files = {saved("theta,co\n0,-1\n", "cuts.csv"), saved("[analyser]", "mine.toml")}
    assert main(shlex.split(line)) == 2
    assert cause in capsys.readouterr().err
    assert set(tmp_path.iterdir()) == files
