"""Tables of measured figures beside simulated ones, and the curves that plots and pages draw."""

from collections.abc import Sequence

import numpy as np

from polarray_formats.text import text_cell

from ..antenna.values import Integers, Reals
from ..lab.measured.comparison import ComparedCuts, Comparison
from ..lab.measured.cuts import VIRTUAL_CHAMBER
from ..lab.measured.figures import is_much_smoothed
from .terminal import entry_name, format_columns

_BREAK_STEP_RATIO = 5
"""A curve is broken at a step in theta that is over this many times both neighbouring steps."""
FIGURE_TITLES = {
    "sll_db": "SLL (dB)",
    "xpl_db": "XPL (dB)",
    "beamwidth_deg": "Beamwidth (°)",
    "gain_dbi": "Gain (dBi)",
    "peak_db": "Peak level (dB)",
    "peak_deg": "Peak at (°)",
    "reflection_db": "S11 (dB)",
    "noise_db": "Noise (dB)",
    "axial_ratio_db": "Axial ratio (dB)",
    "raw_sll_db": "Raw SLL (dB)",
}
_ADDED_FIGURES = ("axial_ratio_db", "raw_sll_db")
"""The figures whose columns come last in a CSV file, after the simulated ones."""


def figure_pairs(result: Comparison) -> dict[str, tuple[float | None, float | None]]:
    """Returns each figure as (measured, simulated). The simulated gain is the directivity."""
    simulated: dict[str, float] = {}
    if model := result.simulated:
        simulated = vars(model.figures) | {"gain_dbi": model.directivity_dbi}
        simulated["axial_ratio_db"] = model.axial_ratio_db
    known = {name: value for name, value in simulated.items() if not np.isnan(value)}
    return {name: (getattr(result.measured, name), known.get(name)) for name in FIGURE_TITLES}


def measured_figure_names(compared: ComparedCuts) -> list[str]:
    """Returns the figures to show: those that any cut has, without those that add nothing."""
    names = [
        n
        for n in FIGURE_TITLES
        if any(getattr(r.measured, n) is not None for r in compared.results)
    ]
    is_smoothed = any(is_much_smoothed(result.measured) for result in compared.results)
    needless = {"peak_db": "gain_dbi" in names, "raw_sll_db": not is_smoothed}
    return [name for name in names if not needless.get(name)]


def cut_name(result: Comparison) -> str:
    """Returns a cut's entry and its own name, without its frequency."""
    cut = result.cut
    return ", ".join(filter(None, [entry_name(cut.angle_deg, cut.label, "°"), cut.name]))


def cut_title(result: Comparison) -> str:
    """Returns a cut's name with its frequency, if that is known."""
    frequency = result.frequency_text and f"{result.frequency_text} GHz"
    return ", ".join(filter(None, [cut_name(result), frequency]))


def frequency_series(results: Sequence[Comparison]) -> dict[str, list[Comparison]]:
    """Returns the cuts of each entry that was measured at several frequencies, by its name."""
    series: dict[tuple[str, int | None], list[Comparison]] = {}
    for result in sorted(results, key=lambda result: result.frequency_ghz):
        series.setdefault((cut_name(result), result.cut.word), []).append(result)
    return {name: own for (name, _), own in series.items() if len(own) > 1}


def frequency_figure_names(series: dict[str, list[Comparison]]) -> list[str]:
    """Returns the figures to draw against frequency. The peak's level stands in for a gain."""
    every = [result.measured for own in series.values() for result in own]
    known = [name for name in FIGURE_TITLES if any(getattr(x, name) is not None for x in every)]
    level = "gain_dbi" if "gain_dbi" in known else "peak_db"
    return [name for name in (level, "sll_db", "xpl_db", "axial_ratio_db") if name in known]


def relative_traces(result: Comparison) -> list[tuple[Reals, Reals] | None]:
    """Returns the co- and cross-polar traces as (theta, level relative to the co-polar peak).

    A trace that was not measured is None. With no co-polar peak, the highest reading is 0 dB.
    """
    traces = (result.cut.co, result.cut.cross)
    peak_db = result.measured.peak_db
    if peak_db is None:
        peak_db = max((trace.level_db.max() for trace in traces if trace), default=0)
    return [(x.theta_deg, x.level_db - peak_db) if x else None for x in traces]


def curve_breaks(theta_deg: Reals) -> Integers:
    """Returns the index of the first reading after each gap that a curve should not bridge."""
    steps = np.diff(theta_deg)
    around = np.pad(steps, 1)
    beside = np.maximum(around[:-2], around[2:])
    return 1 + np.flatnonzero((steps > _BREAK_STEP_RATIO * beside) & (beside > 0))


def measured_text(compared: ComparedCuts) -> str:
    """Returns a table for a terminal, with each cut's figures as measured / simulated."""
    names, rows = measured_figure_names(compared), []
    for result in compared.results:
        pairs = figure_pairs(result)
        cells = [
            " / ".join(
                [_format_number(pairs[n][0]) or "-", *filter(None, [_format_number(pairs[n][1])])]
            )
            for n in names
        ]
        label = ", ".join(filter(None, [result.cut.label, result.cut.name]))
        rows.append([*_name_cells(result), *cells, label])
    has_labels = any(row[-1] for row in rows)
    table = format_columns(["angle_deg", "frequency_ghz", *names, "label" * has_labels], rows)
    if not any(result.simulated for result in compared.results):
        return f"{compared.origin}:\n{table}"
    return f"Array: {compared.model}\n\n{compared.origin} / simulated:\n{table}"


def measured_figures_csv(compared: ComparedCuts) -> str:
    """Returns CSV text with a row for each cut, of its measured and simulated figures."""
    simulated = ["sll_db", "xpl_db", "beamwidth_deg", "gain_dbi"]
    measured = [name for name in FIGURE_TITLES if name not in _ADDED_FIGURES]
    header = ["angle_deg", "frequency_ghz", "word", "label", *measured]
    header += [f"simulated_{n.replace('gain', 'directivity')}" for n in simulated]
    lines = [[*header, *_ADDED_FIGURES, "simulated_axial_ratio_db", "name", "origin"]]
    for result in compared.results:
        pairs, word = figure_pairs(result), result.cut.word
        lines.append(
            [
                *_name_cells(result),
                "" if word is None else compared.array.word_format.hex(word),
                text_cell(result.cut.label or ""),
                *(_format_number(pairs[name][0]) for name in measured),
                *(_format_number(pairs[name][1]) for name in simulated),
                *(_format_number(pairs[name][0]) for name in _ADDED_FIGURES),
                _format_number(pairs["axial_ratio_db"][1]),
                text_cell(result.cut.name),
                compared.origin,
            ]
        )
    return "".join(",".join(line) + "\n" for line in lines)


def measured_cut_csv(result: Comparison) -> str:
    """Returns one cut's measured and simulated levels as CSV text, at the measured angles.

    The text can be read again as a file of cuts.
    """
    traces = relative_traces(result)
    theta_deg = np.unique(np.concatenate([[], *(trace[0] for trace in traces if trace)]))
    columns = {"theta_deg": [f"{theta:zg}" for theta in theta_deg]}
    for name, trace in zip(("co_db", "cross_db"), traces, strict=True):
        if trace:
            known = dict(zip(*trace, strict=True))
            columns[name] = [_format_number(known.get(theta), 3) for theta in theta_deg]
    if model := result.simulated:
        for name, levels_db in zip(("co", "cross"), model.levels_db, strict=True):
            levels = np.interp(theta_deg, model.theta_deg, levels_db, np.nan, np.nan)
            columns[f"simulated_{name}_db"] = [
                _format_number(x, 3).replace("nan", "") for x in levels
            ]
    if result.cut.is_virtual:
        columns["origin"] = [VIRTUAL_CHAMBER] * len(theta_deg)
    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    return "".join(",".join(row) + "\n" for row in rows)


def _name_cells(result: Comparison) -> list[str]:
    angle_deg = result.cut.angle_deg
    return ["" if angle_deg is None else f"{angle_deg:g}", result.frequency_text]


def _format_number(value: float | None, digits: int = 2) -> str:
    return "" if value is None else f"{value:z.{digits}f}"
