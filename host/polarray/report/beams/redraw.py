"""Writes a report from the folder that `synth` left, with no new search."""

import os
from collections.abc import Sequence

import msgspec

from polarray_formats.errors import InputError, hint, quoted
from polarray_formats.files import StrPath, read_bytes

from ..chart_plots import charts_plot
from ..charts import charts_csv
from ..paper_files import text_table_tex
from ..plot_files import render_plot
from ..write import checked_paths, write_each
from .files import PLOTS_FILE
from .page import BeamsReport, beams_page

_MAX_MB, _MAX_PANELS = 200, 48


def write_synthesis_report(folder: StrPath, out: Sequence[StrPath], label: str | None) -> None:
    """Writes each path as its ending says. `label` picks one beam for a plot or a CSV file."""
    report = _read_report(path := os.path.join(folder, PLOTS_FILE))
    names = [beam.name for beam in report.beams]
    if label not in (None, *names):
        raise InputError(f"there is no beam {quoted(label or '')}.", hint(label or "", names)).at(
            folder
        )
    picked = [beam for beam in report.beams if label in (None, beam.name)]
    charts = [(beam.name, chart) for beam in picked for chart in beam.charts]

    def render(kind: str) -> str | bytes:
        if kind == "html":
            return beams_page(report)
        if kind == "csv":
            return charts_csv(charts)
        if kind == "tex":
            return text_table_tex(report.about, report.figures.header, report.figures.rows)
        if kind == "mat":
            raise InputError("a synthesis has no .mat file.", "MATLAB reads its weights.csv.")
        if len(charts) > _MAX_PANELS:
            raise InputError(f"that is {len(charts)} plots.", "Pick one beam with --label.")
        return render_plot(charts_plot(charts), kind, dpi=200)

    own_files = [os.path.join(folder, name) for name in os.listdir(folder) if name.endswith(".csv")]
    write_each(checked_paths(out, [path, *own_files], "a file of the synthesis"), render)


def _read_report(path: str) -> BeamsReport:
    if not os.path.exists(path):
        raise InputError(
            "is missing, as in the folders of version 0.1.0.",
            "Open the folder's report.html, or run `synth` again with the same seed.",
        ).at(path)
    try:
        report = msgspec.json.decode(read_bytes(path, _MAX_MB), type=BeamsReport)
    except msgspec.DecodeError as error:
        raise InputError(f"is damaged: {error}.", "Run `synth` again.").at(path) from None
    if report.format > BeamsReport.format:
        raise InputError("is from a newer polarray.", "Upgrade.").at(path)
    return report
