"""`synth` and the folder that it writes."""

import csv
import json

import pytest

from plain_beams import EXAMPLES, shaped_figures, weights_of
from polarray import PolarrayWarning, synthesize
from polarray.cli.main import main
from shell import polarray, sim

SPEC = """[array]
elements = 8
frequency_ghz = 5
[[beam]]
name = "=1+1"
shape = "flat"
range_deg = [-15, 15]
sidelobes_from_deg = [-20, 20]
max_sll_db = -30
"""


def test_a_mask_out_of_reach_gives_the_best_design_its_shortfall_and_1(saved, tmp_path, capsys):
    out = tmp_path / "new/out"
    assert main(["synth", str(saved(SPEC, "a.toml")), "--out", str(out), "--effort", "0.1"]) == 1
    result, said = json.loads((out / "result.json").read_text()), capsys.readouterr()
    (beam,) = result["beams"]
    assert (beam["name"], beam["frequency_hz"], beam["dipoles"]) == ("=1+1", 5e9, None)
    sll_db = shaped_figures(beam, (-15, 15), (-20, 20))["sll_db"]
    assert not result["met"] and f"sll_db is {sll_db:.2f}, {sll_db + 30:.2f} dB over" in said.err
    assert f"{sll_db:.2f}" in said.out
    with open(out / "weights.csv") as file:
        rows = list(csv.DictReader(file))
    assert {row["beam"] for row in rows} == {"'=1+1"}
    assert [complex(float(r["re"]), float(r["im"])) for r in rows] == pytest.approx(
        weights_of(beam)
    )


def test_bad_input_writes_nothing_and_no_input_is_written_over(saved, tmp_path, capsys):
    mask = saved("theta,level_db\n-20,0\n20,0\n", "weights.csv")
    spec = str(saved(SPEC.partition("name")[0] + "points = 'weights.csv'", "a.toml"))
    for flags, cause in (
        (["--out", str(tmp_path), "--method", "taylor"], "is one of the spec's own files"),
        (["--out", str(mask / "x")], "a folder is needed"),
        (["--effort", "0"], "the effort above 0"),
        (["--profile", str(EXAMPLES / "phase_shifters.toml")], "8 elements, and the profile 16"),
    ):
        assert main(["synth", spec, *flags]) == 2
        assert cause in capsys.readouterr().err
    assert len(list(tmp_path.iterdir())) == 2 and mask.read_text().startswith("theta")


def test_analyze_refuses_a_table_of_phases(tmp_path, capsys):
    spec, profile = EXAMPLES / "phase_only.toml", EXAMPLES / "phase_shifters.toml"
    with pytest.warns(PolarrayWarning, match="The feeds must give the amplitudes"):
        synthesize(spec, profile, method="ga", effort=0.001).table.write(tmp_path / "t.csv")
    assert main(["analyze", str(tmp_path / "t.csv"), "--profile", str(profile)]) == 2
    assert "its words set phase shifters" in capsys.readouterr().err


@pytest.mark.soak
def test_the_manuals_way_from_a_spec_to_the_board(tmp_path):
    profile, pins = EXAMPLES / "phase_shifters.toml", tmp_path / "pins"
    polarray("synth", EXAMPLES / "phase_only.toml", "--profile", profile, "--out", tmp_path)
    with sim("--profile", profile, "--pins", pins):
        polarray("load", tmp_path / "table.csv", "--port", "sim")
        polarray("set", "cosecant", "--port", "sim")
    with open(tmp_path / "weights.csv") as file:
        phases = [float(r["phase_deg"]) for r in csv.DictReader(file) if r["beam"] == "cosecant"]
    assert json.loads(pins.read_text())["diodes"] == [round(p / 5.625) % 64 for p in phases]


@pytest.mark.soak
@pytest.mark.parametrize(("name", "beams"), [("flexing", 9), ("conformal_sweep", 9)])
def test_the_longer_examples_run(tmp_path, name, beams):
    result = json.loads(
        polarray("synth", EXAMPLES / f"{name}.toml", "--out", tmp_path, "--json").out
    )
    assert len(result["beams"]) == beams
    for figures in (beam["figures"] for beam in result["beams"]):
        print(figures["sll_db"], figures.get("bound_db"))
        if "bound_db" in figures:
            assert figures["sll_db"] < figures["bound_db"] + 0.2
        else:
            assert figures["sll_db"] < figures["uncorrected_sll_db"] - 1.5


def test_report_draws_a_synthesis_folder_again(saved, tmp_path):
    spec = "[array]\nlayout = 'grid'\nelements = [4, 4]\nfrequency_ghz = 5\n"
    spec += "[[beam]]\nname = '=a_b'\ntheta_deg = 20\ntilt_deg = 30\nmax_sll_db = -10"
    folder = tmp_path / "beams"
    synthesize(saved(spec, "spec.toml"), effort=0.05).write(folder)
    out = {kind: tmp_path / f"again.{kind}" for kind in ("html", "svg", "csv", "tex")}
    polarray("report", folder, *(f"--out={path}" for path in out.values()))
    again, first = (
        json.loads(x.read_text().split('"application/json">')[1].partition("</script>")[0])
        for x in (out["html"], folder / "report.html")
    )
    assert again == first
    assert "Limit, -10 dB" in out["svg"].read_text()
    assert r"=a\_b" in out["tex"].read_text()
    rows = list(csv.DictReader(out["csv"].read_text().splitlines()))
    assert {(x["beam"], x["y"]) for x in rows if x["curve"].startswith("Limit")} == {
        ("'=a_b", "-10")
    }
    (folder / "plots.json").unlink()
    assert "run `synth` again" in polarray("report", folder, "--out", out["svg"], exit_code=2).err
