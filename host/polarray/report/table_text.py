"""Formats the figures of words as columns for a terminal."""

from collections.abc import Sequence
from dataclasses import astuple, fields
from typing import TYPE_CHECKING

from ..antenna.figures import Figures
from ..antenna.values import Band
from ..switched.analysis import Analysis
from ..switched.array import AntennaArray
from ..switched.beam_rating import NULLS_NOTE, BeamFigures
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


def limits_text(design: Design) -> str:
    """Returns the limits. Those that were filled in for each beam are given as their range."""
    if not (filled := [result.limits for result in design.results if result.limits]):
        return str(design.limits)
    parts = []
    for form, key, is_used in (
        ("tilt {} deg", "max_tilt_deg", design.limits.max_tilt_deg is not None),
        ("loss {} dB", "max_loss_db", True),
        ("purity {} dB", "min_purity_db", True),
        ("widening {}", "max_widening", True),
        ("nulls {} dB", "null_depth_db", NULLS_NOTE in design.notes),
        ("reflection {} dB", "max_reflection_db", design.limits.max_reflection_db is not None),
    ):
        values = sorted(getattr(limits, key) for limits in filled) if is_used else []
        ends = dict.fromkeys(f"{value:z.3g}" for value in values[:1] + values[-1:])
        parts += [form.format(" to ".join(ends))] * is_used
    return ", ".join(parts)


def design_text(design: Design) -> str:
    """Returns a table of each beam's word and figures, with any remark on it."""
    rows = []
    for x in design.results:
        figures = dict(zip(_FIGURE_NAMES[:-1], _figure_cells(x.figures), strict=False))
        gains = dict(zip(GAIN_NAMES[:2], _gain_cells(x.gain), strict=False)) if x.gain else {}
        word = _word_cell(design.array, x.word)
        rows.append({"word": word, **figures, **_beam_cells(x.beam), **gains})
    header, cells = _shared_columns(rows)
    has_labels = any(x.target.label for x in design.results)
    return format_columns(
        ["beam" if has_labels else "angle_deg", *header, ""],
        [
            [x.target.label or f"{x.angle_deg:g}", *row, remark(x)]
            for x, row in zip(design.results, cells, strict=True)
        ],
    )


def _beam_cells(beam: BeamFigures | None) -> dict[str, str]:
    if beam is None:
        return {}
    nulls = {"null_db": f"{min(beam.null_depths_db.values()):z.2f}"} if beam.null_depths_db else {}
    return {"purity_db": f"{beam.purity_db:z.2f}", **nulls}


def _shared_columns(rows: list[dict[str, str]]) -> tuple[list[str], list[list[str]]]:
    """Returns the header and the cells, without a tilt or a widening that no row has."""
    names = dict.fromkeys(name for row in rows for name in row)
    header = [n for n in names if n not in _FIGURE_NAMES or any(row[n] != "-" for row in rows)]
    return header, [[row.get(name, "-") for name in header] for row in rows]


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
    rows = []
    for x in results:
        row = dict(zip(_FIGURE_NAMES, _figure_cells(x.figures), strict=True))
        row["directivity_dbi"] = f"{x.directivity_dbi:.2f}".replace("nan", "-")
        if x.beam:
            row["squint_deg"] = f"{x.beam.squint_deg:.1f}"
            row |= _beam_cells(x.beam) | {"axial_ratio_db": _gain_cells(x.gain)[-1]}
            row["hand"] = x.handedness or "linear"
        rows.append({"word": _word_cell(array, x.entry.word), **row})
    return _format_entries(results, *_shared_columns(rows))


def gain_text(results: Sequence[Analysis]) -> str:
    """Returns a table of each entry's realized gain, reflection, efficiency and axial ratio."""
    return _format_entries(results, GAIN_NAMES, [_gain_cells(x.gain) for x in results])


def spread_text(results: Sequence[Analysis]) -> str:
    """Returns a table of each figure's median and 5% to 95% range under feed errors."""
    rows = [
        [
            median if median == "-" else f"{median} ({low} to {high})"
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
    return [f"{value:z.2f}".replace("nan", "-") for value in astuple(figures)]


def _gain_cells(gain: GainFigures) -> list[str]:
    return [f"{value:z.2f}".replace("nan", "-") for value in astuple(gain)]


def _word_cell(array: AntennaArray, word: int) -> str:
    text = array.word_format.hex(word)
    return text if len(text) <= _MAX_WORD_WIDTH else text[: _MAX_WORD_WIDTH - 3] + "..."


def _format_entries(results: Sequence[Analysis], header: list[str], rows: list[list[str]]) -> str:
    """Returns the rows as columns, each with its entry's angle and label."""
    entries = [result.entry for result in results]
    if all(result.beam and result.entry.angle_deg is None for result in results):
        named = [[entry.label or "", *row] for entry, row in zip(entries, rows, strict=True)]
        return format_columns(["beam", *header], named)
    return format_columns(
        ["angle_deg", *header, "label" if any(entry.label for entry in entries) else ""],
        [
            ["" if entry.angle_deg is None else f"{entry.angle_deg:g}", *row, entry.label or ""]
            for entry, row in zip(entries, rows, strict=True)
        ],
    )
