"""Draws charts with Matplotlib, for PNG, SVG and PDF files."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from .charts import Chart, Picture
from .plot_files import CO_COLOUR, CROSS_COLOUR, GREY_COLOUR

_COLUMNS = 3
_STYLES: dict[str, dict[str, Any]] = {
    "co": {"color": CO_COLOUR},
    "cross": {"color": CROSS_COLOUR, "ls": "--"},
    "uniform": {"color": GREY_COLOUR, "lw": 0.8},
    "limit": {"color": CROSS_COLOUR},
    "reached": {"color": GREY_COLOUR, "ls": ":"},
    "wide": {"lw": 4, "alpha": 0.3},
    "rim": {"color": "white", "ms": 0.8},
    "marked": {"marker": "o", "ms": 3},
    "dots": {"marker": "o", "ls": ""},
    "faint": {"alpha": 0.25},
    "medium": {"alpha": 0.6},
}
"""How each class of page.css is drawn."""


def charts_plot(charts: Sequence[tuple[str, Chart]]) -> Figure:
    """Returns a figure with a panel for each chart. Each comes with a name for its title."""
    columns = min(len(charts), _COLUMNS)
    rows = math.ceil(len(charts) / columns)
    figure = Figure(figsize=(4.4 * columns, 3.7 * rows), layout="constrained")
    for place, (name, chart) in enumerate(charts, 1):
        axes = figure.add_subplot(rows, columns, place)
        _draw(axes, chart)
        title = "\n".join(filter(None, [name, chart.title]))
        axes.set_title(title, fontsize="small", parse_math=False, wrap=True)
    return figure


def _draw(axes: Axes, chart: Chart) -> None:
    if chart.picture:
        _draw_picture(axes, chart, chart.picture)
    for area in chart.areas:
        colour = _style(area.style)["color"]
        axes.fill(area.xs, np.array(area.ys, float), c=colour, alpha=0.15, lw=0, label=area.name)
    for curve in chart.curves:
        axes.plot(curve.xs, np.array(curve.ys, float), label=curve.name, **_style(curve.style))
    x, y = chart.x, chart.y
    axes.set(xlim=(x.low, x.high), ylim=(y.low, y.high), xlabel=x.title, ylabel=y.title)
    axes.set_aspect("equal" if chart.has_equal_scales else "auto")
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0 if chart.picture else 0.3)
    axes.axis("on" if x.title else "off")
    named = dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
    if len(named) > 1:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncols": 2}
        axes.legend(named.values(), named.keys(), fontsize="x-small", frameon=False, **place)


def _draw_picture(axes: Axes, chart: Chart, picture: Picture) -> None:
    colours = np.array([[*own, 255] for own in picture.colours], np.uint8)
    palette = np.vstack([colours, np.zeros((256 - len(colours), 4), np.uint8)])
    extent = (chart.x.low, chart.x.high, chart.y.low, chart.y.high)
    axes.imshow(palette[picture.rows()], origin="lower", extent=extent, interpolation="nearest")
    if bar := picture.bar:
        scale = ScalarMappable(Normalize(bar.low, bar.high), ListedColormap(colours / 255))
        axes.figure.colorbar(scale, ax=axes, label=bar.title)


def _style(classes: str) -> dict[str, Any]:
    style: dict[str, Any] = {"lw": 1.1, "ms": 2.5}
    for name in classes.split():
        style |= _STYLES.get(name, {})
    return style
