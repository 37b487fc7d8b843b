"""Shows words' reflection, gain, efficiency and axial ratio against frequency: a plot, or CSV."""

import csv
import io
from typing import TYPE_CHECKING

import numpy as np

from ..switched.gain import GAIN_NAMES
from .table_content import TableContent
from .terminal import entry_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES = {
    "reflection_db": "Reflection (dB)",
    "realized_gain_dbi": "Realized gain (dBi)",
    "efficiency": "Efficiency",
    "axial_ratio_db": "Axial ratio (dB)",
}
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
MAX_PLOTTED = len(_DASHES)
"""A plot shows up to this many entries, evenly spread through the table."""
_MATCHED_DB = -10


def frequency_csv(content: TableContent) -> str:
    """Returns CSV text with a row for each entry and frequency, with the uniform word's too."""
    frequencies_ghz, own, uniform = content.sweep
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    names = [*GAIN_NAMES, *(f"uniform_{name}" for name in GAIN_NAMES)]
    writer.writerow(["angle_deg", "word", "frequency_ghz", *names, *["label"] * content.has_beams])
    for result, rows in zip(content.results, np.concatenate([own, uniform], -1), strict=True):
        angle = "" if result.target.label else f"{result.wanted_deg:g}"
        entry = [angle, content.array.word_format.hex(result.entry.word)]
        label = [result.target.label or ""] * content.has_beams
        for frequency_ghz, row in zip(frequencies_ghz, rows, strict=True):
            cells = (f"{value:z.3f}".replace("nan", "") for value in row)
            writer.writerow([*entry, f"{frequency_ghz:.6g}", *cells, *label])
    return file.getvalue()


def frequency_plot(content: TableContent) -> "Figure":
    """Returns a panel for each figure, with a curve for each entry and each uniform word."""
    from matplotlib.figure import Figure

    from .plot_files import GREY_COLOUR

    frequencies_ghz, own, uniform = content.sweep
    figure = Figure(figsize=(7, 5.6), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True)
    marker = "o" if len(frequencies_ghz) < 10 else ""
    for axes, (name, title) in zip(panels.flat, _TITLES.items(), strict=True):
        column = GAIN_NAMES.index(name)
        for result, values, dashes in zip(content.results, own, _DASHES, strict=False):
            label = entry_name(result.entry.angle_deg, result.entry.label, "°")
            axes.plot(
                frequencies_ghz, values[:, column], ls=dashes, marker=marker, ms=3, label=label
            )
        curves = axes.plot(frequencies_ghz, uniform[..., column].T, c=GREY_COLOUR, lw=0.6, zorder=1)
        curves[0].set_label("Rounded" if content.has_beams else "Uniform")
        axes.set_ylabel(title)
        axes.grid(alpha=0.3)
    panels[0, 0].axhline(_MATCHED_DB, c="black", lw=0.6)
    panels[1, 0].set_ylim(0, 1)
    panels[1, 1].set_ylim(0, 60)
    for axes in panels[1]:
        axes.set_xlabel("Frequency (GHz)")
    legend = figure.legend(
        handles=panels[0, 1].lines[: len(own) + 1],
        loc="outside upper center",
        ncols=7,
        frameon=False,
    )
    for text in legend.texts:
        text.set(parse_math=False, fontsize="small")
    return figure
