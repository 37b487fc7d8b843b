"""Polar plots, LaTeX tables and MATLAB files, and what they call the virtual chamber's readings."""

import re

import numpy as np
import pytest
from scipy.io import loadmat

import paper
from in_process import output_of
from polarray import (
    Bench,
    Entry,
    InputError,
    MeasurePlan,
    Table,
    VirtualChamber,
    compare,
    measure,
    write_report,
)
from polarray.report.measured_plot import measured_frequency_plot, measured_plot
from reference import PAPER_FIGURES, Model

pytestmark = pytest.mark.filterwarnings("ignore:with no word")
LABEL = r"[a] 5% & \input{x}_#"


def test_a_tables_figures_and_cuts_go_to_latex_and_matlab(tmp_path):
    angle_deg, word, figures = PAPER_FIGURES[1]
    table = Table([Entry(word, None, LABEL), Entry(word, angle_deg)], 16, 16)
    write_report(table, [tmp_path / "t.tex", tmp_path / "t.mat"])
    rows = [line.split(" & ") for line in (tmp_path / "t.tex").read_text().splitlines()[5:7]]
    assert rows[0][0] == r"{[}a{]} 5\% \& \textbackslash{}input\{x\}\_\#"
    assert rows[1][:3] == [rf"{angle_deg}$^\circ$", *(f"${x:.1f}$" for x in figures[:2])]
    first, entry = loadmat(tmp_path / "t.mat", simplify_cells=True)["entries"]
    assert (first["label"], np.isnan(first["angle_deg"]), int(entry["word"], 16)) == (
        LABEL,
        True,
        word,
    )
    assert (entry["sll_db"], entry["cross_db"].max()) == pytest.approx(figures[:2], abs=0.02)


def test_a_polar_plot_has_positive_angles_to_the_right_of_boresight_at_the_top(saved, tmp_path):
    rows = "".join(f"{theta},{-abs(theta - 30) / 2}\n" for theta in range(-90, 91))
    (axes,) = measured_plot(compare(saved(f"theta,dB\n{rows}"), "paper", angle_deg=0), True).axes
    axes.figure.draw_without_rendering()
    points = axes.lines[0].get_xydata()
    peak, centre = axes.transData.transform([points[points[:, 1].argmax()], [0, -40]])
    assert np.degrees(np.arctan2(*(peak - centre))) == pytest.approx(30, abs=0.5)
    output_of(f"report paper --angle 30 --polar --out {tmp_path / 'p.svg'}")
    assert "0 dB" in (tmp_path / "p.svg").read_text()
    with pytest.raises(InputError, match="cuts of one entry"):
        write_report("paper", tmp_path / "p.svg", polar=True)


def test_no_output_calls_the_virtual_chamber_a_measurement(board, array, saved, tmp_path):
    plan = MeasurePlan([Entry(paper.WORDS[30], 30)], range(-60, 61, 2), ["co"], [4.9, 5.1])
    with VirtualChamber(board, noise_db=-100) as chamber:
        with Bench.open(saved(chamber.instruments_text(), "bench.toml")) as bench:
            measure(array, bench, run := tmp_path / "run", plan)
        feeds = chamber.room.hidden.array.feeds
    names = [tmp_path / f"out.{kind}" for kind in ("svg", "tex", "csv", "mat")]
    compare(run).write(names)
    compare(run, angle_deg=30, frequency_ghz=5.1).write(cut := tmp_path / "cut.csv")
    texts = [output_of(f"analyze {run}"), output_of(f"analyze {cut}")]
    for text in texts + [name.read_text() for name in names[:3]]:
        assert "Virtual chamber" in text and not re.search("Meas", text)
    saved_mat = loadmat(names[3], simplify_cells=True)
    assert saved_mat["origin"] == "Virtual chamber"
    keys = {"feed_gain_db": 20 * np.log10(abs(feeds)), "feed_phase_deg": np.angle(feeds, True)}
    true = [Model(frequency_ghz=x, **keys).figures(paper.WORDS[30], 30)[0] for x in (4.9, 5.1)]
    assert [x["sll_db"] for x in saved_mat["cuts"]] == pytest.approx(true, abs=0.1)
    assert saved_mat["cuts"][0]["co_theta_deg"] == pytest.approx(plan.theta_deg)
    curve = measured_frequency_plot(compare(run)).axes[1].lines[0]
    assert curve.get_xydata().T.tolist() == [[4.9, 5.1], pytest.approx(true, abs=0.1)]
