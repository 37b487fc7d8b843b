"""Formats the figures of words as columns for a terminal."""

from collections.abc import Sequence
from dataclasses import astuple, fields
from typing import TYPE_CHECKING

from ..antenna.figures import Figures
from ..antenna.values import Band
from ..switched.analysis import Analysis
from ..switched.array import AntennaArray
from ..switched.gain import GAIN_NAMES, GainFigures
from ..synthesis.words.design import Design, remark
from .terminal import format_columns

if TYPE_CHECKING:
    from ..synthesis.refine.history import Solved

_FIGURE_NAMES = [field.name for field in fields(Figures)]
_MAX_WORD_WIDTH = 34


def array_title(array: AntennaArray, band_ghz: Band | None) -> str:
    """Returns the line that names the array, and any band, above a table of figures."""
    band = band_ghz and f"the worst case from {band_ghz[0]:g} to {band_ghz[1]:g} GHz"
    return f"Array: {array.described(band)}"


def design_text(design: Design) -> str:
    """Returns a table of each angle's word and figures, with any remark on it."""
    rows = [
        [
            f"{x.angle_deg:g}",
            _word_cell(design.array, x.word),
            *_figure_cells(x.figures)[:-1],
            *(_gain_cells(x.gain)[:2] if x.gain else ()),
            remark(x),
        ]
        for x in design.results
    ]
    gain_names = GAIN_NAMES[:2] if design.array.diode_ports else ()
    return format_columns(["angle_deg", "word", *_FIGURE_NAMES[:-1], *gain_names, ""], rows)


def round_text(array: AntennaArray, solves: Sequence["Solved"], with_header: bool) -> str:
    """Returns a table of one round of a refinement, with each figure as predicted / solved.

    The columns have the same widths in every round, so only the first round needs the header.
    """
    header = ["round", "solve", "angle_deg", "word".rjust(len(_word_cell(array, 0)))]
    header += [name.rjust(15 if name[:3] in ("sll", "xpl") else 13) for name in _FIGURE_NAMES[:-1]]
    rows = []
    for x in solves:
        predicted = _figure_cells(x.predicted) if x.predicted else ["-"] * len(_FIGURE_NAMES)
        pairs = [f"{a} / {b}" for a, b in zip(predicted, _figure_cells(x.figures), strict=True)]
        rows.append(
            [f"{x.round}", f"{x.number}", f"{x.angle_deg:g}", _word_cell(array, x.word), *pairs]
        )
    title, _, lines = format_columns([*header, ""], [[*row[:-1], ""] for row in rows]).partition(
        "\n"
    )
    return f"Predicted / solved:\n{title}\n{lines}" if with_header else lines


def analysis_text(array: AntennaArray, results: Sequence[Analysis]) -> str:
    """Returns a table of each entry's word, figures and directivity."""
    rows = [
        [
            _word_cell(array, x.entry.word),
            *_figure_cells(x.figures),
            f"{x.directivity_dbi:.2f}".replace("nan", "-"),
        ]
        for x in results
    ]
    return _format_entries(results, ["word", *_FIGURE_NAMES, "directivity_dbi"], rows)


def gain_text(results: Sequence[Analysis]) -> str:
    """Returns a table of each entry's realized gain, reflection, efficiency and axial ratio."""
    return _format_entries(results, GAIN_NAMES, [_gain_cells(x.gain) for x in results])


def spread_text(results: Sequence[Analysis]) -> str:
    """Returns a table of each figure's median and 5% to 95% range under feed errors."""
    rows = [
        [
            f"{median} ({low} to {high})"
            for low, median, high in zip(*map(_figure_cells, (s.p5, s.median, s.p95)), strict=True)
        ]
        for s in (result.spread for result in results)
        if s
    ]
    return _format_entries(results, _FIGURE_NAMES, rows)


def probe_text(results: Sequence[Analysis]) -> str:
    """Returns a table of each entry's figures as a probe at a finite range would read them."""
    return _format_entries(
        results, _FIGURE_NAMES, [_figure_cells(x.probe) for x in results if x.probe]
    )


def _figure_cells(figures: Figures) -> list[str]:
    return [f"{value:z.2f}" for value in astuple(figures)]


def _gain_cells(gain: GainFigures) -> list[str]:
    return [f"{value:z.2f}".replace("nan", "-") for value in astuple(gain)]


def _word_cell(array: AntennaArray, word: int) -> str:
    text = array.word_format.hex(word)
    return text if len(text) <= _MAX_WORD_WIDTH else text[: _MAX_WORD_WIDTH - 3] + "..."


def _format_entries(results: Sequence[Analysis], header: list[str], rows: list[list[str]]) -> str:
    """Returns the rows as columns, each between its entry's angle and its label."""
    entries = [result.entry for result in results]
    return format_columns(
        ["angle_deg", *header, "label" if any(entry.label for entry in entries) else ""],
        [
            ["" if entry.angle_deg is None else f"{entry.angle_deg:g}", *row, entry.label or ""]
            for entry, row in zip(entries, rows, strict=True)
        ],
    )
