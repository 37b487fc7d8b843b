"""Plots for papers, and their data."""

import csv
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

import paper
import switched_wires as wires
from plain_plane import SIX_STATES, Plane, uv
from polarray import AntennaArray, Entry, InputError, PolarrayWarning, Table, write_report
from polarray.cli.main import main
from polarray.report.frequency_report import frequency_plot
from polarray.report.hemisphere_plots import beam_plot, scan_plot
from polarray.report.table_content import TableContent
from polarray.report.table_plots import cut_plot, figures_plot
from reference import NAMES, PAPER_FIGURES, Model


def test_one_command_writes_a_cut_in_every_form(tmp_path):
    paths = {kind: tmp_path / f"cut.{kind}" for kind in ("PNG", "svg", "pdf", "csv")}
    assert main(["report", "paper", "--angle", "210", *(f"--out={p}" for p in paths.values())]) == 0
    assert imread(paths["PNG"]).shape[:2] == (1320, 2100)
    assert paths["pdf"].read_bytes().startswith(b"%PDF")
    texts = "".join(ElementTree.parse(paths["svg"]).getroot().itertext())
    assert re.search(r"30°: SLL −18\.[89] dB, XPL −17\.2 dB", texts)
    data = np.genfromtxt(paths["csv"], delimiter=",", names=True)
    for prefix, word in (("", paper.WORDS[30]), ("uniform_", 0x1111111111111111)):
        f_theta, f_phi = Model().field(word, np.radians(data["theta_deg"]), 0)
        levels = abs(np.array([f_theta * 3**0.5 + f_phi, f_phi * 3**0.5 - f_theta]))
        written = np.array([data[f"{prefix}co_db"], data[f"{prefix}cross_db"]])
        assert 10 ** (written / 20) == pytest.approx(levels / levels.max(), abs=1e-4)


def test_the_plots_draw_the_figures_that_they_name():
    table, array = Table.read("paper"), AntennaArray.of()
    lines = {x.get_label(): x for x in cut_plot(TableContent(table, array)).axes[0].lines}
    assert lines["Cross-polar"].get_ydata().max() == pytest.approx(-16.73, abs=0.03)
    levels, _, tilt, loss, widening, _ = figures_plot(TableContent(table, array)).axes
    lines = {line.get_label(): line for line in levels.lines}
    curves = [lines["SLL"], lines["XPL"], *(axes.lines[-1] for axes in (tilt, loss, widening))]
    expected = np.transpose([row[2] for row in PAPER_FIGURES[:5]])
    assert np.array([curve.get_ydata() for curve in curves]) == pytest.approx(expected, abs=0.03)


def test_a_beams_maps_cuts_and_scan_are_the_plain_sums(tmp_path):
    keys, word = {"elements": 12, "rows": 3, "states": SIX_STATES}, [4, 4, 0, 4, 5, *[4] * 7]
    array, plane = AntennaArray.of(**keys), Plane(**keys)
    table = Table([Entry(array.word_format.pack(word), label=f"lhcp {t}@70") for t in (5, 0)])
    beam = plane.powers(word, "lhcp", uv(5, 70))[0]
    maps = [x.images[0].get_array() for x in beam_plot(TableContent(table, array)).axes[:2]]
    cosines = np.linspace(-1, 1, len(maps[0]))
    true = plane.powers(word, "lhcp", cosines + 1j * cosines[:, None]) / beam
    assert np.nan_to_num(10 ** (np.array(maps) / 10)) == pytest.approx(
        true.reshape(np.shape(maps)), abs=1e-3
    )

    write_report(table, [tmp_path / "cuts.csv", tmp_path / "beam.svg"], array, label="lhcp 5@70")
    cuts = np.genfromtxt(tmp_path / "cuts.csv", delimiter=",", names=True)
    cut = cuts[: len(cuts) // 2][abs(cuts["angle_deg"][: len(cuts) // 2]) < 15]
    co, cross = plane.powers(word, "lhcp", uv(cut["angle_deg"], 70)) ** 0.5
    assert cut["axial_ratio_db"] == pytest.approx(
        20 * np.log10((co + cross) / (co - cross)), abs=0.01
    )
    assert "(lhcp)" in "".join(ElementTree.parse(tmp_path / "beam.svg").getroot().itertext())

    scan = scan_plot(TableContent(table, array)).axes[0].lines[0].get_xydata()
    true_dbi = [[t, plane.directivity_dbi(word, "lhcp", (t, 70))] for t in (0, 5)]
    assert scan == pytest.approx(np.array(true_dbi), abs=0.02)


def test_the_figures_csv_keeps_a_label_from_being_a_formula(tmp_path):
    table = Table([Entry(paper.WORDS[30], 30, "=1+1"), Entry(paper.WORDS[0], 0, 'a,"b')])
    write_report(table, tmp_path / "all.csv")
    rows = list(csv.DictReader((tmp_path / "all.csv").read_text().splitlines()))
    assert [row["label"] for row in rows] == ["'=1+1", 'a,"b']
    for prefix, expected in (("", PAPER_FIGURES[1][2]), ("uniform_", PAPER_FIGURES[5][2])):
        assert [float(rows[0][prefix + name]) for name in NAMES] == pytest.approx(
            expected, abs=0.03
        )


def test_a_label_stays_text_in_a_plot_and_a_missing_glyph_is_noted(tmp_path):
    table = Table([Entry(0, label=r"<script>$\frac$ deg"), Entry(0, label="水平")])
    write_report(table, tmp_path / "a.svg", label=table[0].label)
    texts = ElementTree.parse(tmp_path / "a.svg").getroot().itertext()
    assert any(text.startswith(r"<script>$\frac$ deg:") for text in texts)
    with pytest.warns(PolarrayWarning, match="font lacks"):
        write_report(table, tmp_path / "a.png", label="水平")


@pytest.mark.parametrize(
    ("out", "options", "cause"),
    [
        ("a.jpg", {}, "must end in one of .html"),
        ("table.csv", {}, "is the table itself"),
        ("a.png", {"angle_deg": 31}, "the nearest is 30"),
        ("a.png", {"label": "thirty"}, "no entry has the label"),
    ],
)
def test_a_refusal_writes_no_file_at_all(saved, tmp_path, out, options, cause):
    table = saved(paper.WORDS_CSV)
    with pytest.raises(InputError, match=cause):
        write_report(table, [tmp_path / "good.html", tmp_path / out], **options)
    assert (list(tmp_path.iterdir()), table.read_text()) == ([table], paper.WORDS_CSV)


def test_against_frequency_the_plot_and_its_data_are_necs(tmp_path):
    array = AntennaArray.of(wires.export(tmp_path, 2, ghz=(4.8, 4.9, 5.0, 5.1, 5.2)))
    table, out = Table([Entry(0b0110, 60, "$a")]), [tmp_path / "band.csv", tmp_path / "band.svg"]
    write_report(table, out, array, band_ghz=(4.9, 5.2), against_frequency=True)
    data = np.genfromtxt(out[0], delimiter=",", names=True)
    assert (data["frequency_ghz"][[0, -1]] == [4.9, 5.2]).all()
    assert "60° ($a)" in "".join(ElementTree.parse(out[1]).getroot().itertext())
    panels = frequency_plot(TableContent(table, array)).axes
    own, uniform = wires.loaded([1, 2], 60, 5.2), wires.loaded([1, 1], 60, 5.2)
    for axes, key in zip(
        panels, ("reflection_db", "realized_gain_dbi", "efficiency"), strict=False
    ):
        assert key.split("_")[0] in axes.get_ylabel().lower()
        expected = pytest.approx([own[key], uniform[key]], abs=0.01)
        assert [line.get_ydata()[-1] for line in axes.lines[:2]] == expected
        assert [data[key][-1], data[f"uniform_{key}"][-1]] == expected
    with pytest.raises(InputError, match="need an antenna with a port at each diode"):
        write_report("paper", out, against_frequency=True)
