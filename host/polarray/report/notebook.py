"""The tables and plots with which the library's objects show in a notebook."""

import base64
import html
from collections.abc import Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from polarray_formats.errors import InputError, format_count
from polarray_formats.table import Table
from polarray_formats.word import WordFormat

from ..device.status import Status
from ..lab.measured.comparison import ComparedCuts
from ..switched.analysis import Analyses, Analysis
from ..synthesis.beams.result import Beam, SynthesizedBeams
from ..synthesis.words.design import Design, remark
from .beams.figure_words import in_plain_words, limits_table, verdict
from .beams.page import beam_charts
from .beams.tables import figures_table, main_beams
from .chart_plots import charts_plot
from .hemisphere_plots import beam_plot, scan_plot
from .measured_plot import measured_plot
from .measured_tables import FIGURE_TITLES, cut_title, figure_pairs, measured_figure_names
from .plot_files import render_plot
from .table_content import TableContent, figures_by_name
from .table_plots import cut_plot, figures_plot
from .table_text import array_title
from .terminal import entry_name

_MAX_ROWS, _MAX_CELL_CHARACTERS, _MAX_PLOTTED_BEAMS = 12, 70, 4


def notebook_html(value: object) -> str | None:
    """Returns an object as HTML, or None if its repr is all that there is to show."""
    match value:
        case Table():
            return _entries(value)
        case Status():
            return _status(value)
        case Design() if value.results:
            return _design(value)
        case Analyses() if value:
            table = replace(value.table, entries=[result.entry for result in value])
            content = TableContent(table, value.array, value.band_ghz)
            vars(content)["results"] = list(value)
            return _figures(content)
        case Analysis():
            return _table(*_figure_rows([value], None))
        case Beam():
            return _beams([value])
        case SynthesizedBeams():
            return _beams(main_beams(value))
        case ComparedCuts():
            return _measured(value)
    return None


def _entries(table: Table) -> str:
    has_format = table.elements and table.states
    word_format = WordFormat(table.elements or 1, table.states or 2) if has_format else None
    rows = [
        [
            "" if x.angle_deg is None else f"{x.angle_deg:g}",
            _hex(x.word, word_format),
            x.label or "",
        ]
        for x in table
    ]
    return _table(["angle_deg", "word", "label"], rows) + _line(
        format_count(len(table), "entry", "entries")
    )


def _status(status: Status) -> str:
    sweep = status.sweep and f"{status.sweep.state}, at step {status.sweep.steps}"
    facts = {
        "entry": entry_name(status.angle_deg, status.label, "°"),
        "word": status.word is not None and _hex(status.word, None),
        "table": format_count(status.entries, "entry", "entries") + ", saved" * bool(status.saved),
        "sweep": sweep,
    }
    rows = [[name, text] for name, text in facts.items() if text]
    faults = "".join(_line(f"Fault: {fault}") for fault in status.faults)
    return _table(["outputs", "on" if status.enabled else "off"], rows) + faults


def _design(design: Design) -> str:
    low, _, high = str(design.notes.get("band_ghz") or "").partition(":")
    band_ghz = (float(low), float(high)) if low else None
    misses = [f"{x.target}: {remark(x)}" for x in design.misses[:_MAX_ROWS]]
    content = TableContent(design.table(keep_nearest=True), design.array, band_ghz)
    return "".join(map(_line, misses)) + _figures(content)


def _figures(content: TableContent) -> str:
    one, many = (beam_plot, scan_plot) if content.has_beams else (cut_plot, figures_plot)
    return (
        _line(array_title(content.array, content.band_ghz))
        + _table(*_figure_rows(content.results, content.array.word_format))
        + _picture((one if len(content.table) == 1 else many)(content))
    )


def _figure_rows(
    results: Sequence[Analysis], word_format: WordFormat | None
) -> tuple[list[str], list[list[str]]]:
    every = list(map(figures_by_name, results))
    names = list(dict.fromkeys(name for figures in every for name in figures))
    rows = [
        [entry_name(x.entry.angle_deg, x.entry.label, "°"), _hex(x.entry.word, word_format)]
        + [_number(figures.get(name)) for name in names]
        for x, figures in zip(results, every, strict=True)
    ]
    return ["entry", "word", *names], rows


def _beams(beams: list[Beam]) -> str:
    figures = in_plain_words(figures_table(beams))
    parts = [_table(figures.header, figures.rows)]
    for beam in beams[:_MAX_PLOTTED_BEAMS]:
        limits = limits_table(beam, [])
        parts.append(_line(f"{beam.name}: {verdict([beam])}"))
        parts += [_table(limits.header, limits.rows)] * bool(limits.rows)
        if beam.problem:
            parts.append(_picture(charts_plot([("", chart) for chart in beam_charts(beam)])))
    return "".join(parts)


def _measured(compared: ComparedCuts) -> str:
    names, rows = measured_figure_names(compared), []
    for result in compared.results:
        pairs = figure_pairs(result)
        cells = (" / ".join(_number(x) or "-" for x in pairs[name]) for name in names)
        rows.append([cut_title(result), *cells])
    lines = [f"{compared.origin} / simulated", *(f"Warning: {x}" for x in compared.bench_warnings)]
    text = "".join(map(_line, lines)) + _table(["Cut", *(FIGURE_TITLES[x] for x in names)], rows)
    try:
        return text + _picture(measured_plot(compared))
    except InputError:  # too many cuts for a plot, or no whole one
        return text


def _hex(word: int, word_format: WordFormat | None) -> str:
    return word_format.hex(word) if word_format else f"0x{word:X}"


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:z.2f}".replace("nan", "")


def _text(text: str) -> str:
    """Escapes text. Each dollar sign gets an element of its own, so that it starts no formula."""
    return html.escape(text).replace("$", "<span>$</span>")


def _line(text: str) -> str:
    return f"<p>{_text(text)}</p>"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Returns a table. Of a long one, it keeps the first and the last rows."""
    if len(rows) > _MAX_ROWS:
        rows = [*rows[: _MAX_ROWS // 2], ["..."] * len(header), *rows[-_MAX_ROWS // 2 :]]

    def row(tag: str, cells: Sequence[str]) -> str:
        short = (f"{x[:32]}..." if x[:2] == "0x" and x[_MAX_CELL_CHARACTERS:] else x for x in cells)
        return f"<tr>{''.join(f'<{tag}>{_text(x)}</{tag}>' for x in short)}</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return f"<table><thead>{row('th', header)}</thead><tbody>{body}</tbody></table>"


def _picture(figure: Figure) -> str:
    png = base64.b64encode(render_plot(figure, "png", dpi=100)).decode()
    return f'<img alt="plot" style="max-width:100%" src="data:image/png;base64,{png}">'
