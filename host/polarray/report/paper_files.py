"""Writes figures for a paper: as a LaTeX table, and with their curves as a MATLAB file."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from polarray_formats import __version__
from polarray_formats.errors import InputError

from ..antenna.values import FLOOR_DB
from .hemisphere_content import HemisphereContent
from .table_content import CURVE_NAMES, TableContent, figures_by_name
from .terminal import entry_name

if TYPE_CHECKING:
    from ..lab.measured.comparison import ComparedCuts

_MAX_SAMPLES = 20_000_000
_TABLE_TITLES = {
    "sll_db": "SLL (dB)",
    "xpl_db": "XPL (dB)",
    "beamwidth_deg": "Beamwidth (°)",
    "loss_db": "Loss (dB)",
    "directivity_dbi": "Directivity (dBi)",
    "realized_gain_dbi": "Gain (dBi)",
    "axial_ratio_db": "Axial ratio (dB)",
}
_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "°": r"$^\circ$",
}


def table_tex(content: TableContent) -> str:
    """Returns a LaTeX table of each entry's simulated figures."""
    every = list(map(figures_by_name, content.results))
    names = [name for name in _TABLE_TITLES if any(name in figures for figures in every)]
    rows = [
        [_text(entry_name(x.entry.angle_deg, x.entry.label, "°"))]
        + [_number(figures.get(name)) for name in names]
        for x, figures in zip(content.results, every, strict=True)
    ]
    header = [_text(title) for title in ("Entry", *map(_TABLE_TITLES.__getitem__, names))]
    return _tabular(f"Simulated for {content.array}.", [header], rows)


def measured_tex(compared: "ComparedCuts") -> str:
    """Returns a LaTeX table of each cut's figures, beside any simulated ones."""
    from .measured_tables import FIGURE_TITLES, cut_name, figure_pairs, measured_figure_names

    pairs = list(map(figure_pairs, compared.results))
    widths = {
        name: 1 + any(own[name][1] is not None for own in pairs)
        for name in measured_figure_names(compared)
        if name not in ("noise_db", "peak_deg")
    }
    sides = ["Virt." if compared.is_virtual else "Meas.", "Sim."]
    titles = [rf"\multicolumn{{{n}}}{{c}}{{{_text(FIGURE_TITLES[x])}}}" for x, n in widths.items()]
    header = [
        ["Cut", "$f$ (GHz)", *titles],
        ["", "", *(x for n in widths.values() for x in sides[:n])],
    ]
    rows = [
        [_text(cut_name(result)), result.frequency_text or "--"]
        + [_number(value) for name, width in widths.items() for value in own[name][:width]]
        for result, own in zip(compared.results, pairs, strict=True)
    ]
    remark = (
        "Virt.: readings of polarray's virtual chamber, and no measurement." * compared.is_virtual
    )
    about = " Warning: ".join([f"{compared.origin}: {compared.title}.", *compared.bench_warnings])
    return _tabular(about, header, rows, remark)


def text_table_tex(about: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Returns a LaTeX table of cells that are already text. Numbers get a true minus sign."""

    def cell(text: str) -> str:
        return f"${text}$" if re.fullmatch(r"-?[\d.]+", text) else _text(text)

    return _tabular(about, [list(map(_text, header))], [list(map(cell, row)) for row in rows])


def table_mat(content: TableContent) -> bytes:
    """Returns a MATLAB file with the struct array `entries`: each one's figures and xz cut."""
    if len(content.table) * len(content.theta_deg) * len(CURVE_NAMES) > _MAX_SAMPLES:
        raise InputError(
            "that is too many curves for a .mat file.", "Pick with --angle or --label."
        )
    hemisphere, entries = HemisphereContent(content), []
    for index, result in enumerate(content.results):
        curves = hemisphere.cuts(index)[0, :2] if content.has_beams else content.curves(index)
        word = content.array.word_format.hex(result.entry.word)
        entry = {
            "angle_deg": result.entry.angle_deg,
            "label": result.entry.label or "",
            "word": word,
        }
        named = dict(zip(CURVE_NAMES, curves, strict=False))
        entries.append(entry | figures_by_name(result) | {"theta_deg": content.theta_deg} | named)
    return _mat("entries", entries, origin="Simulated", array=str(content.array))


def measured_mat(compared: "ComparedCuts") -> bytes:
    """Returns a MATLAB file with the struct array `cuts`: each one's figures and curves."""
    cuts = []
    for result in compared.results:
        own = result.to_json(compared.array)
        own["is_virtual"] = compared.is_virtual
        own |= {name: own[name] or "" for name in ("word", "label", "name")}
        own |= {f"simulated_{name}": x for name, x in (own.pop("simulated") or {}).items()}
        for name, trace in (("co", result.cut.co), ("cross", result.cut.cross)):
            own[f"{name}_theta_deg"] = trace.theta_deg if trace else []
            own[f"{name}_db"] = trace.level_db if trace else []
        if model := result.simulated:
            own["simulated_theta_deg"] = model.theta_deg
            own["simulated_co_db"], own["simulated_cross_db"] = model.levels_db
        cuts.append(own)
    warnings = "\n".join(compared.bench_warnings)
    return _mat("cuts", cuts, origin=compared.origin, array=compared.model, warnings=warnings)


def _tabular(about: str, header: list[list[str]], rows: list[list[str]], remark: str = "") -> str:
    """Returns a tabular environment that needs no package."""
    width = len(header[-1])

    def lines(table: list[list[str]]) -> list[str]:
        return [*(" & ".join(row) + r" \\" for row in table), r"\hline"]

    remarks = [rf"\multicolumn{{{width}}}{{l}}{{\footnotesize {remark}}} \\"] * bool(remark)
    comment = " ".join(f"% {about} Written by polarray {__version__}.".split())
    opening = [comment, rf"\begin{{tabular}}{{l{'r' * (width - 1)}}}", r"\hline"]
    return "\n".join([*opening, *lines(header), *lines(rows), *remarks, r"\end{tabular}", ""])


def _text(text: str) -> str:
    return re.sub(r"\s+", " ", "".join(_ESCAPES.get(character, character) for character in text))


def _number(value: float | None) -> str:
    is_known = value is not None and not math.isnan(value) and value > FLOOR_DB
    return f"${value:z.1f}$" if is_known else "--"


def _mat(name: str, items: Sequence[Mapping[str, object]], **texts: str) -> bytes:
    """Returns a file with one struct array, in which a number that is not known is NaN."""
    from scipy.io import savemat

    fields = list(dict.fromkeys(field for item in items for field in item))
    structs = np.empty(len(items), [(field, object) for field in fields])
    for field in fields:
        for index, item in enumerate(items):
            value = item.get(field)
            structs[field][index] = (
                math.nan if value is None else float(value) if type(value) is int else value
            )
    file = io.BytesIO()
    savemat(file, {name: structs, **texts}, do_compression=True, oned_as="column")
    return file.getvalue()
