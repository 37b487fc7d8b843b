"""Writes the report of a table or of measured cuts, in the format that each file's name gives."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from polarray_formats.errors import InputError
from polarray_formats.files import StrPath, check_writable, is_same_file, write_together
from polarray_formats.profile import Profile
from polarray_formats.table import Table, picked

from ..antenna.values import Band
from ..switched.array import AntennaArray, table_and_array
from .frequency_report import MAX_PLOTTED, frequency_csv, frequency_plot
from .hemisphere_content import hemisphere_cut_csv
from .paper_files import measured_mat, measured_tex, table_mat, table_tex
from .table_content import TableContent, table_cut_csv, table_figures_csv
from .table_page import table_page

if TYPE_CHECKING:  # SciPy is slow to import, and a table's report needs none
    from ..lab.measured.comparison import ComparedCuts

REPORT_KINDS = ("html", "png", "svg", "pdf", "csv", "tex", "mat")


def report_kind(path: StrPath) -> str:
    """Returns the one of `REPORT_KINDS` that a path's ending names. Raises for any other."""
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in (*REPORT_KINDS, "htm"):
        raise InputError(f"a report's name must end in one of .{', .'.join(REPORT_KINDS)}.").at(
            path
        )
    return "html" if kind == "htm" else kind


def write_report(
    table: Table | StrPath,
    out: StrPath | Sequence[StrPath],
    array: AntennaArray | Profile | StrPath | None = None,
    *,
    band_ghz: Band | None = None,
    angle_deg: float | None = None,
    label: str | None = None,
    against_frequency: bool = False,
    polar: bool = False,
) -> None:
    """Writes a report of a table's patterns and figures, as `polarray report` does.

    Args:
        table: A `Table`, its path or a bundled table's name.
        out: A path, or a list of them. Each one's ending gives its kind. An .html page works
            offline, and holds every entry. A .png, .svg or .pdf plot shows the cuts of the picked
            entry, or else the figures over all angles. For beams that are rated over the
            hemisphere, it shows maps too, or else the gain against the scan angle. A .csv file has
            that plot's curves. A .tex file has the table of figures for LaTeX, and a .mat file the
            figures and the cuts for MATLAB.
        array: An `AntennaArray`, a `Profile` or a profile's path. The default is the array that the
            table was made for, or else the paper's.
        band_ghz: The lowest and the highest frequency in GHz, to show the worst case over that
            band. With None, the array's own frequency is used.
        angle_deg: Picks the entry within 0.5 degree of this polarization. A page opens at it. The
            entry of a table that has only one is always picked.
        label: Picks the entry with this label instead.
        against_frequency: Whether a plot or a .csv file shows reflection, realized gain, efficiency
            and axial ratio against frequency: over the band, or else over all that was solved. It
            needs an antenna with a port at each diode. A plot shows up to six entries.
        polar: Whether the plot of the picked entry's cuts is polar. A beam's plot always has one.

    Raises:
        InputError: The table or the array is wrong, or no entry has that angle or label; a path has
            another ending, is the table itself or can't be written; or the table is too long for a
            page.
    """
    table, array = table_and_array(table, array)
    paths = checked_paths(out, [table.source], "the table itself")
    index = picked(table, angle_deg, label)
    all_entries = TableContent(table, array, band_ghz)
    one_entry = (
        None
        if index is None
        else replace(all_entries, table=replace(table, entries=[table[index]]))
    )

    if polar and (against_frequency or one_entry is None):
        raise InputError(
            "a polar plot shows the cuts of one entry.", "Pick it with --angle or --label."
        )

    def render(kind: str) -> str | bytes:
        if kind in ("tex", "mat"):
            return (table_tex if kind == "tex" else table_mat)(one_entry or all_entries)
        if against_frequency and kind != "html":
            return _frequency_report(one_entry or all_entries, kind)
        if (all_entries if kind == "html" else one_entry or all_entries).has_beams:
            return _hemisphere_report(all_entries, one_entry, index or 0, kind)
        if kind == "html":
            return table_page(all_entries, index or 0)
        if kind == "csv":
            return table_cut_csv(one_entry) if one_entry else table_figures_csv(all_entries)
        from .plot_files import render_plot
        from .table_plots import cut_plot, figures_plot

        return render_plot(
            cut_plot(one_entry, polar) if one_entry else figures_plot(all_entries), kind
        )

    write_each(paths, render)


def _hemisphere_report(
    all_entries: TableContent, one_entry: TableContent | None, index: int, kind: str
) -> str | bytes:
    if kind == "csv":
        return hemisphere_cut_csv(one_entry) if one_entry else table_figures_csv(all_entries)
    from .hemisphere_page import hemisphere_page
    from .hemisphere_plots import beam_plot, scan_plot
    from .plot_files import render_plot

    if kind == "html":
        return hemisphere_page(all_entries, index)
    return render_plot(beam_plot(one_entry) if one_entry else scan_plot(all_entries), kind)


def _frequency_report(content: TableContent, kind: str) -> str | bytes:
    if kind == "csv":
        return frequency_csv(content)
    from .plot_files import render_plot

    entries = list(content.table)[:: math.ceil(len(content.table) / MAX_PLOTTED)]
    content = replace(content, table=replace(content.table, entries=entries))
    return render_plot(frequency_plot(content), kind)


def write_measured(
    compared: "ComparedCuts", out: StrPath | Sequence[StrPath], polar: bool, against_frequency: bool
) -> None:
    """Writes a report of measured cuts to each path, as `Measurement.write` describes."""
    from . import measured_tables
    from .measured_page import measured_page

    if polar and against_frequency:
        raise InputError("a plot is either polar or against frequency.")

    def render(kind: str) -> str | bytes:
        if kind in ("tex", "mat"):
            return (measured_tex if kind == "tex" else measured_mat)(compared)
        if kind == "html":
            return measured_page(compared)
        if kind == "csv":
            is_picked = compared.is_picked and len(compared.results) == 1
            return (
                measured_tables.measured_cut_csv(compared.results[0])
                if is_picked
                else measured_tables.measured_figures_csv(compared)
            )
        from .measured_plot import measured_frequency_plot, measured_plot
        from .plot_files import render_plot

        figure = (
            measured_frequency_plot(compared)
            if against_frequency
            else measured_plot(compared, polar)
        )
        return render_plot(figure, kind)

    write_each(checked_paths(out, compared.sources, "one of the inputs"), render)


def checked_paths(
    out: StrPath | Sequence[StrPath], inputs: Sequence[StrPath | None], inputs_name: str
) -> list[StrPath]:
    """Returns `out` as a list, after checking that each can be written and is not an input."""
    paths = [out] if isinstance(out, str | os.PathLike) else list(out)
    for path in paths:
        report_kind(path)
        if any(is_same_file(path, other) for other in inputs):
            raise InputError(f"is {inputs_name}.", "Give the report another name.").at(path)
        check_writable(path)
    return paths


def write_each(paths: list[StrPath], render: Callable[[str], str | bytes]) -> None:
    write_together({path: render(report_kind(path)) for path in paths})
