"""Plots measured cuts over simulated ones, for a paper."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from polarray_formats.errors import InputError

from ..antenna.values import decibels
from ..lab.measured.comparison import ComparedCuts, Comparison
from .measured_tables import (
    FIGURE_TITLES,
    curve_breaks,
    cut_name,
    cut_title,
    figure_pairs,
    frequency_figure_names,
    frequency_series,
    relative_traces,
)
from .plot_files import CO_COLOUR, CROSS_COLOUR, GREY_COLOUR
from .table_plots import cut_points, style_cut

_MAX_PANELS = 24
_MAX_SERIES = 8
_DASHES = ("-", "--", "-.", ":")
_SIMULATED: dict[str, Any] = {"lw": 4.5, "alpha": 0.28, "zorder": 1}
"""A wide, pale band, which still shows where a measured curve lies on it."""


def measured_plot(compared: ComparedCuts, polar: bool = False) -> Figure:
    """Returns a plot with a panel for each cut, and one for any S11 that spans a band."""
    results = compared.results
    cuts = [result for result in results if any(relative_traces(result))]
    reflections = {
        cut_name(result): reflection
        for result in results
        if (reflection := result.cut.reflection) and len(reflection.frequencies_ghz) > 1
    }
    if not (count := len(cuts) + bool(reflections)):
        raise InputError("there is no whole cut to draw yet.")
    if count > _MAX_PANELS:
        raise InputError(
            f"a plot holds up to {_MAX_PANELS} cuts, and there are {len(cuts)}.",
            "Pick with --angle, --frequency-ghz or --cut, give --against-frequency, or write an "
            ".html page.",
        )
    columns = 1 if count == 1 else 2 if count <= 8 else 3
    rows = math.ceil(count / columns)
    size = (7, 4.2) if count == 1 else (3.7 * columns, (2.5 + polar) * rows + 0.5)
    figure = Figure(figsize=size, layout="constrained")
    panels = [
        figure.add_subplot(rows, columns, n + 1, polar=polar and n < len(cuts))
        for n in range(count)
    ]
    for axes, result in zip(panels, cuts, strict=False):
        _draw_cut(axes, result, compared.origin, polar)
    _add_legend(figure, panels)
    if reflections:
        axes = panels[-1]
        curves = [
            axes.plot(
                reflection.frequencies_ghz, decibels(abs(reflection.s11) ** 2), _DASHES[i % 4], lw=1
            )[0]
            for i, reflection in enumerate(reflections.values())
        ]
        axes.axhline(-10, c=GREY_COLOUR, lw=0.6)
        axes.set(xlabel="Frequency (GHz)", ylabel=f"{compared.origin} S11 (dB)", xmargin=0)
        for text in axes.legend(curves, list(reflections), fontsize="x-small").get_texts():
            text.set_parse_math(False)
    for axes in panels:
        axes.grid(alpha=0.3)
    return figure


def _draw_cut(axes: Axes, result: Comparison, origin: str, polar: bool) -> None:
    traces, model = relative_traces(result), result.simulated
    for index, (name, colour, dashes) in enumerate(
        (("co", CO_COLOUR, "-"), ("cross", CROSS_COLOUR, "--"))
    ):
        if trace := traces[index]:
            marker = "o" if len(trace[0]) < 40 else ""
            axes.plot(
                *np.insert(cut_points(*trace, polar), curve_breaks(trace[0]), np.nan, axis=1),
                dashes + marker,
                c=colour,
                lw=1,
                ms=2.5,
                label=f"{origin}, {name}",
            )
        if model:
            curve = cut_points(model.theta_deg, model.levels_db[index], polar)
            axes.plot(*curve, c=colour, label=f"Simulated, {name}", **_SIMULATED)
    widest = 180 if any(trace and np.abs(trace[0]).max() > 100 for trace in traces) else 90
    highest = max(trace[1].max() for trace in traces if trace)
    style_cut(axes, widest, max(highest, 0) + 1, polar)
    figures = {"SLL": result.measured.sll_db, "XPL": result.measured.xpl_db}
    levels = ", ".join(f"{name} {x:.1f} dB" for name, x in figures.items() if x is not None)
    title = cut_title(result)
    title += f": {levels.replace('-', '−')}" * bool(levels)
    place: dict[str, Any] = {"y": 0.85} if polar and widest == 90 else {}
    axes.set_title(title, parse_math=False, fontsize="small", **place)


def measured_frequency_plot(compared: ComparedCuts) -> Figure:
    """Returns a panel for each figure against frequency, with a curve for each entry."""
    series = frequency_series(compared.results)
    if not (names := frequency_figure_names(series)):
        raise InputError("no entry was measured at more than one frequency.")
    if len(series) > _MAX_SERIES:
        cause = f"a plot holds up to {_MAX_SERIES} entries, and there are {len(series)}."
        raise InputError(cause, "Pick with --angle, --label or --cut, or write a .csv file.")
    figure = Figure(figsize=(7, 1.2 + 1.6 * len(names)), layout="constrained")
    panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for axes, name in zip(panels, names, strict=True):
        for index, (label, own) in enumerate(series.items()):
            frequencies_ghz = [result.frequency_ghz for result in own]
            measured, simulated = np.array([figure_pairs(x)[name] for x in own], float).T
            style = _DASHES[index % 4] + "o" * (len(own) < 25)
            label = ", ".join(filter(None, [compared.origin, label]))
            axes.plot(frequencies_ghz, measured, style, c=f"C{index}", lw=1.4, ms=3, label=label)
            if not np.isnan(simulated).all():
                axes.plot(
                    frequencies_ghz, simulated, c=GREY_COLOUR, label="Simulated", **_SIMULATED
                )
        axes.set(ylabel=FIGURE_TITLES[name], xmargin=0)
        axes.grid(alpha=0.3)
    panels[-1].set_xlabel("Frequency (GHz)")
    figure.align_ylabels()
    _add_legend(figure, list(panels))
    return figure


def _add_legend(figure: Figure, panels: list[Axes]) -> None:
    legends = [dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True)) for axes in panels]
    if lines := {name: line for legend in legends for name, line in legend.items()}:
        place: dict[str, Any] = {"loc": "outside upper center", "ncols": 4, "frameon": False}
        for text in figure.legend(lines.values(), lines, fontsize="small", **place).get_texts():
            text.set_parse_math(False)
