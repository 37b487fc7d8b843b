"""How the library's objects show in a notebook."""

import pickle
import re
import subprocess
import sys

import nbformat
import pytest

import paper
from polarray import AntennaArray, Entry, Table, analyze, compare, element_patterns
from reference import PAPER_FIGURES
from shell import ROOT


def cells_of(html):
    return [re.findall(r"<t[dh]>(.*?)</t[dh]>", row) for row in html.split("<tr>")[1:]]


def test_the_example_notebook_runs_and_shows_tables_and_plots(tmp_path):
    run = "import sys; from nbclient.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", run, "tour.ipynb", f"--output={tmp_path / 'run'}"]
    subprocess.run(command, cwd=ROOT / "examples", check=True)
    cells = nbformat.read(tmp_path / "run.ipynb", 4).cells
    shown = [cell.outputs[-1].data for cell in cells if cell.cell_type == "code"]
    table, analyses, design, status, beam = (data["text/html"] for data in shown)
    assert cells_of(table)[2][:2] == ["30", f"0x{paper.WORDS[30]:016X}"]
    assert list(map(float, cells_of(analyses)[2][2:7])) == pytest.approx(
        PAPER_FIGURES[1][2], abs=0.03
    )
    assert cells_of(status)[:2] == [["outputs", "on"], ["entry", "37.5°"]]
    assert int(cells_of(status)[2][1], 16) == int(cells_of(design)[1][1], 16)
    assert all('src="data:image/png' in html for html in (analyses, design, beam))
    assert max(len(data["text/plain"]) for data in shown) <= 600


@pytest.mark.filterwarnings("ignore::polarray.PolarrayWarning")
def test_reprs_are_short_and_words_are_in_hex(saved):
    rows = [f"0x0,0,{theta / 4},{-abs(theta) / 9}" for theta in range(-360, 361)]
    found = compare(saved("\n".join(["word,angle_deg,theta_deg,co_db", *rows])))
    analyses = analyze("default")
    for value in (found, found.results[0], analyses, Table.read("default"), AntennaArray.of()):
        assert len(repr(value)) <= 600
    assert len(repr(element_patterns(AntennaArray.of()))) <= 600
    assert "Measured / simulated" in found._repr_html_()
    entry = Table.read("paper")[1]
    assert repr(entry) == "Entry(word=0x2F11211121214E40, angle_deg=30.0, label=None)"
    assert f"0x{analyses[7].entry.word:X}" in repr(analyses[7])
    assert len(cells_of(analyses._repr_html_())) == 14
    assert pickle.loads(pickle.dumps(analyses))[7].figures == analyses[7].figures


def test_a_label_stays_text():
    html = Table([Entry(1, label="<b>$x$")])._repr_html_()
    assert "&lt;b&gt;<span>$</span>x" in html and "<b>" not in html
