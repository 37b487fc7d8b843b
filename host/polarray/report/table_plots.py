"""Plots a table's cuts and figures for a paper. Lines differ in style too, for print in grey."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..antenna.values import FLOOR_DB, Reals
from ..switched.analysis import Analysis
from ..switched.array import AntennaArray
from .plot_files import CO_COLOUR, CROSS_COLOUR, GREY_COLOUR, style_polar
from .table_content import TableContent, figures_by_name
from .terminal import entry_name

LOWEST_DB = -40
_MAX_ARROWS = 48
"""More elements than this are drawn as dots, and not as arrows."""
_MAX_MARKERS = 40
"""With more entries than this, the figures' curves have no markers."""
_MAX_BOLD_WAVELENGTHS = 24
"""A longer array has so many lobes that its cuts are drawn in thin lines."""


def cut_plot(content: TableContent, polar: bool = False) -> Figure:
    """Returns a plot of the first entry's cuts: polar, or else above its elements' directions."""
    result, array = content.results[0], content.array
    figure = Figure(figsize=(7, 4.4), layout=None if polar else "constrained")
    if polar:  # Matplotlib centres the half circle in a square, whose rest may leave the page
        axes = figure.add_axes((0.07, -0.18, 0.86, 1.37), polar=True)
    else:
        axes, strip = figure.subplots(2, height_ratios=[7, 1])
    co, cross, uniform_co, uniform_cross = content.curves(0)
    bold = 1.6 if array.length_wavelengths() < _MAX_BOLD_WAVELENGTHS else 0.85
    for curve, name, colour, dashes, width in (
        (co, "Co-polar", CO_COLOUR, "-", bold),
        (cross, "Cross-polar", CROSS_COLOUR, "--", bold),
        (uniform_co, "Uniform, co", GREY_COLOUR, "-", 0.8),
        (uniform_cross, "Uniform, cross", GREY_COLOUR, "--", 0.8),
    ):
        points = cut_points(content.theta_deg, curve, polar)
        axes.plot(*points, dashes, c=colour, lw=width, label=name, zorder=width + 1)
    style_cut(axes, 90, max(cross.max(), 0) + 1, polar)
    if polar:
        figure.legend(loc="lower center", ncols=4, frameon=False)
        figure.suptitle(levels_title(content), parse_math=False, fontsize="medium")
        return figure
    axes.legend(loc="upper right", fontsize="small")
    axes.set_title(levels_title(content), parse_math=False, fontsize="medium")
    _draw_elements(strip, array, result)
    return figure


def cut_points(theta_deg: Reals, levels_db: Reals, polar: bool) -> tuple[Reals, Reals]:
    """Returns a cut's coordinates in a plot. In a polar one, low levels stop at the centre."""
    return (np.radians(theta_deg), levels_db.clip(LOWEST_DB)) if polar else (theta_deg, levels_db)


def style_cut(axes: Axes, widest_deg: int, highest_db: float, polar: bool) -> None:
    """Sets the scales of a plot of levels from -`widest_deg` to `widest_deg`."""
    if polar:
        style_polar(axes, widest_deg, LOWEST_DB, highest_db)
        return
    ticks = range(-widest_deg, widest_deg + 1, widest_deg // 3)
    axes.set(xlim=(-widest_deg, widest_deg), xticks=ticks, xlabel="θ (°)")
    axes.set(ylim=(LOWEST_DB, highest_db), ylabel="Level (dB)")
    axes.grid(alpha=0.3)


def levels_title(content: TableContent, *more: str) -> str:
    """Returns the first entry's name and its levels, followed by any further figures."""
    result = content.results[0]
    name, figures = entry_name(result.entry.angle_deg, result.entry.label, "°"), result.figures
    levels = ", ".join([f"SLL {figures.sll_db:.1f} dB", f"XPL {figures.xpl_db:.1f} dB", *more])
    levels = levels.replace(f"{FLOOR_DB:.1f} dB", "none").replace("-", "−")
    band = ", highest over {:g} to {:g} GHz".format(*content.band_ghz) if content.band_ghz else ""
    return f"{name}: {levels}{band}"


def _draw_elements(axes: Axes, array: AntennaArray, result: Analysis) -> None:
    """Draws an arrow for each element. A dead one is a cross, and a stuck one's arrow is grey."""
    turns_deg, wanted_deg = array.turns_deg(result.entry.word), result.wanted_deg
    live = array.feeds != 0
    count = len(turns_deg)
    places = np.arange(1, count + 1)
    axes.set(xlim=(0.4, count + 0.6), xlabel="Element")
    if count > _MAX_ARROWS:
        axes.plot(
            places[live], (turns_deg[live] - wanted_deg + 180) % 360 - 180, ".", c=CO_COLOUR, ms=2
        )
        axes.set(ylabel="Turn (°)", ylim=(-200, 200), yticks=[-180, 180])
        return
    arrows = (part(np.radians(turns_deg[live])) for part in (np.cos, np.sin))
    size: dict[str, Any] = {"units": "inches", "scale": max(count, 16) / 5.2, "width": 0.018}
    colours = [GREY_COLOUR if n in dict(array.antenna.stuck) else CO_COLOUR for n in places[live]]
    axes.quiver(places[live], np.zeros(live.sum()), *arrows, pivot="mid", color=colours, **size)
    axes.plot(places[~live], np.zeros(count - live.sum()), "x", c=GREY_COLOUR)
    axes.set(xticks=places[:: 1 + count // 25], yticks=[], ylim=(-1, 1), frame_on=False)
    axes.tick_params(length=0, labelsize="small")


def figures_plot(content: TableContent) -> Figure:
    """Returns a plot of each figure over the table's polarization angles."""
    names = {
        "worst_db": "Higher of SLL\nand XPL (dB)",
        "tilt_deg": "Tilt (°)",
        "loss_db": "Loss (dB)",
    }
    names |= {"widening": "Widening", "directivity_dbi": "Directivity\n(dBi)"}
    if content.array.diode_ports:
        names |= {"realized_gain_dbi": "Realized\ngain (dBi)", "reflection_db": "Reflection\n(dB)"}
    figure = Figure(figsize=(7, 3 + len(names)), layout="constrained")
    panels = figure.subplots(1 + len(names), sharex=True, height_ratios=[2.5] + [1] * len(names))
    order = np.argsort([result.wanted_deg for result in content.results], kind="stable")
    marker = "o" if len(order) <= _MAX_MARKERS else ""

    def points(results: Sequence[Analysis], key: str) -> Reals:
        every = [
            (x.wanted_deg, {"worst_db": x.figures.worst_db, **figures_by_name(x)}[key])
            for x in results
        ]
        return np.array(every)[order].T

    bold: dict[str, Any] = {"lw": 1.6, "marker": marker, "ms": 3}
    panels[0].plot(*points(content.results, "sll_db"), c=CO_COLOUR, label="SLL", **bold)
    panels[0].plot(*points(content.results, "xpl_db"), "--", c=CROSS_COLOUR, label="XPL", **bold)
    angles_deg, levels = points(content.results, "worst_db")
    worst = angles_deg[levels.argmax()], levels.max()
    ring: dict[str, Any] = {"ms": 10, "mfc": "none", "c": CROSS_COLOUR}
    panels[0].plot(*worst, "o", label=f"Worst, at {worst[0]:g}°", **ring)
    # A word with no cross-polar field at all would squeeze the other curves.
    lowest = max(panels[0].get_ylim()[0], levels.min() - 4)
    panels[0].set(ylim=(lowest, worst[1] + 0.1 * (worst[1] - lowest)), ylabel="Level (dB)")
    for axes, (key, name) in zip(panels[1:], names.items(), strict=True):
        uniform = axes.plot(
            *points(content.uniform, key), c=GREY_COLOUR, **bold | {"lw": 0.8}, label="Uniform"
        )
        axes.plot(*points(content.results, key), c=CO_COLOUR, **bold)
        axes.set_ylabel(name)
        axes.ticklabel_format(axis="y", useOffset=False)
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 4}
    panels[0].legend(handles=[*panels[0].lines, *uniform], frameon=False, **place)
    for axes in panels:
        axes.grid(alpha=0.3)
    panels[-1].set_xlabel("Polarization (°)")
    panels[-1].xaxis.set_major_locator(MaxNLocator(7, steps=[1, 1.5, 3, 5, 10]))
    figure.align_ylabels()
    return figure
