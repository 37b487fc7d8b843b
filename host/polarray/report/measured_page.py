"""Builds the HTML page of measured cuts over simulated ones."""

from typing import Any

import numpy as np

from polarray_formats import __version__
from polarray_formats.errors import InputError

from ..antenna.values import Reals, decibels, rounded_or_none
from ..lab.measured.comparison import ComparedCuts, Comparison
from .charts import Curve
from .html_page import build_page
from .measured_tables import (
    FIGURE_TITLES,
    curve_breaks,
    cut_title,
    figure_pairs,
    frequency_figure_names,
    frequency_series,
    measured_figure_names,
    relative_traces,
)

_MAX_SIMULATED_SAMPLES = 2_000_000
"""The most cuts times simulated directions that a page may hold."""


def measured_page(compared: ComparedCuts) -> str:
    """Returns the text of a page with every cut, and the table of their figures."""
    samples = sum(len(r.simulated.theta_deg) for r in compared.results if r.simulated)
    if samples > _MAX_SIMULATED_SAMPLES:
        raise InputError(
            "that is too many cuts for a page.", "Pick with --angle or --frequency-ghz."
        )
    names = measured_figure_names(compared)
    data = {
        "titles": [FIGURE_TITLES[name] for name in names],
        "cuts": [_cut_data(compared, result, names) for result in compared.results],
        "origin": compared.origin,
        "bands": _bands_data(compared),
    }
    is_simulated = any(result.simulated for result in compared.results)
    about = f"Simulated for {compared.model}." if is_simulated else "Nothing is simulated."
    about += "".join(f" Warning: {warning}" for warning in compared.bench_warnings)
    kind = "Cuts from the virtual chamber" if compared.is_virtual else "Measured cuts"
    return build_page(
        ["entry_header.html", "measured.html"],
        ["measured.js"],
        data,
        title=compared.title,
        about=f"{kind}, drawn by polarray {__version__}. {about}",
        menu_label="Cut",
        slider_label="Cut",
    )


def _cut_data(compared: ComparedCuts, result: Comparison, names: list[str]) -> dict[str, Any]:
    cut, model, pairs = result.cut, result.simulated, figure_pairs(result)
    lines = []
    if model:
        for levels_db, style in zip(model.levels_db, ("co", "cross"), strict=True):
            lines.append(
                _curve_data(f"Simulated, {style}", model.theta_deg, levels_db, f"{style} wide")
            )
    for trace, style in zip(relative_traces(result), ("co", "cross"), strict=True):
        pieces = np.hsplit(np.array(trace), curve_breaks(trace[0])) if trace else []
        lines += [_curve_data(f"{compared.origin}, {style}", xs, ys, style) for xs, ys in pieces]
    reflection = cut.reflection
    return {
        "name": cut_title(result) or "Cut",
        "word": "" if cut.word is None else compared.array.word_format.hex(cut.word),
        "figures": [
            [x if x is None else rounded_or_none(x, 2) for x in pairs[name]] for name in names
        ],
        "lines": lines,
        "reflection": reflection
        and _curve_data("S11", reflection.frequencies_ghz, decibels(abs(reflection.s11) ** 2)),
    }


def _bands_data(compared: ComparedCuts) -> list[dict[str, Any]]:
    """Returns, for each entry that has several frequencies, its cuts' places and its charts."""
    places = {id(result): place for place, result in enumerate(compared.results)}
    series, bands = frequency_series(compared.results), []
    for own in series.values():
        frequencies_ghz, charts = np.array([result.frequency_ghz for result in own]), []
        for name in frequency_figure_names(series):
            both = np.array([figure_pairs(result)[name] for result in own], float).T
            lines = [
                _curve_data(whose, frequencies_ghz[known], values[known], style)
                for values, whose, style in zip(
                    both, (compared.origin, "Simulated"), ("co", "co wide"), strict=True
                )
                if (known := ~np.isnan(values)).any()
            ]
            charts += [{"title": FIGURE_TITLES[name], "lines": lines[::-1]}] * bool(lines)
        bands.append({"cuts": [places[id(result)] for result in own], "charts": charts})
    return bands


def _curve_data(name: str, xs: Reals, ys: Reals, style: str = "co") -> dict[str, Any]:
    return vars(Curve.of(name, xs, np.round(ys, 2), style))
