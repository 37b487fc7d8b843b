"""Plots beams that are rated over the hemisphere: one entry's maps and cuts, or a codebook."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from polarray_formats.state import LHCP

from ..antenna.values import Reals
from .hemisphere_content import HemisphereContent, cut_titles
from .plot_files import (
    CO_COLOUR,
    CROSS_COLOUR,
    GREY_COLOUR,
    LEVEL_COLOURS,
    PHASE_COLOURS,
    style_polar,
)
from .table_content import TableContent, figures_by_name
from .table_plots import LOWEST_DB, levels_title

_MAX_ARROWS = 300
_MAX_NAMED_CURVES = 8
_HIGHEST_AXIAL_RATIO_DB = 12
_MARKERS = "os^vD<>p"


def beam_plot(content: TableContent) -> Figure:
    """Returns the first entry's maps and elements, above its cuts and their polar plot."""
    own, result = HemisphereContent(content), content.results[0]
    figure = Figure(figsize=(11, 7.2), layout="constrained")
    upper, lower = figure.subfigures(2, 1, False, height_ratios=[1.1, 1]).flat
    *maps, places = upper.subplots(1, 3)
    for axes, levels_db, title in zip(maps, own.maps(0), ("Co-polar", "Cross-polar"), strict=True):
        image = _draw_map(axes, levels_db, title)
    upper.colorbar(image, ax=maps, label="Level (dB)", shrink=0.8)
    u, v, half_u, half_v = own.main_lobe(0)
    maps[0].add_patch(
        Rectangle((u - half_u, v - half_v), 2 * half_u, 2 * half_v, fill=False, ec="w", ls="--")
    )
    for theta, phi in np.radians(list(result.beam.null_depths_db if result.beam else ())):
        maps[0].plot(np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), "rx")
    nulls = ", ×: null" * bool(result.beam and result.beam.null_depths_db)
    maps[0].set_title(f"Co-polar (dashes: main lobe{nulls})", fontsize="medium")
    upper.colorbar(
        _draw_elements(places, own),
        label="Phase of the state (°)",
        shrink=0.8,
        ticks=range(0, 361, 90),
    )
    cuts, handles = own.cuts(0), []
    for number, (curves, title) in enumerate(zip(cuts, cut_titles(result.target), strict=True), 1):
        axes = lower.add_subplot(1, 3, number)
        handles = _draw_curves(axes, content.theta_deg, curves)
        axes.set(xlim=(-90, 90), xticks=range(-90, 91, 30), xlabel=title, ylabel="Level (dB)")
        if result.target.is_circular:
            ratios = axes.twinx()
            handles += ratios.plot(
                content.theta_deg, curves[3], ":", c="black", label="Axial ratio"
            )
            ratios.set(ylim=(-0.2, _HIGHEST_AXIAL_RATIO_DB), ylabel="Axial ratio (dB)")
    polar: Any = lower.add_subplot(1, 3, 3, projection="polar")
    _draw_curves(polar, np.radians(content.theta_deg), cuts[0].clip(LOWEST_DB))
    style_polar(polar, 90, *polar.get_ylim())
    polar.set_title(cut_titles(result.target)[0], fontsize="medium", y=0.92)
    lower.legend(handles=handles, loc="outside upper center", ncols=4, frameon=False)
    ratio = f"axial ratio {result.gain.axial_ratio_db:.1f} dB ({result.handedness})"
    title = levels_title(
        content, f"loss {result.figures.loss_db:z.1f} dB", *[ratio] * bool(result.handedness)
    )
    rounded = f"{content.uniform[0].figures.sll_db:.1f}".replace("-", "−")
    figure.suptitle(
        f"{title}\nThe rounded word's SLL over the hemisphere: {rounded} dB", parse_math=False
    )
    return figure


def _draw_map(axes: Axes, levels_db: Reals, title: str) -> Any:
    edge = 1 + 1 / (len(levels_db) - 1)
    image = axes.imshow(
        levels_db,
        LEVEL_COLOURS,
        vmin=LOWEST_DB,
        vmax=0,
        origin="lower",
        extent=(-edge, edge, -edge, edge),
    )
    axes.add_patch(Circle((0, 0), 1, fill=False, ec=GREY_COLOUR, lw=1.5))
    axes.set(
        xlabel="u = sin θ cos φ", ylabel="v = sin θ sin φ", xlim=(-1.02, 1.02), ylim=(-1.02, 1.02)
    )
    axes.set_title(title, fontsize="medium")
    return image


def _draw_curves(axes: Axes, angles: Reals, curves: Reals) -> list[Any]:
    lines = [
        *axes.plot(angles, curves[0], c=CO_COLOUR, lw=1.5, label="Co-polar", zorder=3),
        *axes.plot(angles, curves[1], "--", c=CROSS_COLOUR, lw=1.5, label="Cross-polar"),
        *axes.plot(angles, curves[2], c=GREY_COLOUR, lw=0.8, label="Rounded, co", zorder=1),
    ]
    axes.set_ylim(LOWEST_DB, max(curves[:2].max(), 0) + 1)
    axes.grid(True, alpha=0.3)
    return lines


def _draw_elements(axes: Axes, own: HemisphereContent) -> EllipseCollection:
    """Draws each element where it is: its phase as a colour, and its polarization on that."""
    array, word = own.of.array, own.of.results[0].entry.word
    states, live = array.states(word), array.feeds != 0
    places, size = array.geometry.positions_mm[:, :2], 0.9 * array.geometry.closest_mm
    phases_deg = np.angle(own.state_fields(0)[states], deg=True).round(6) % 360
    discs = EllipseCollection(
        size, size, 0, units="xy", offsets=places[live], offset_transform=axes.transData
    )
    discs.set(
        array=phases_deg[live],
        cmap=PHASE_COLOURS,
        clim=(0, 360),
        edgecolor=GREY_COLOUR,
        linewidth=0.3,
    )
    axes.add_collection(discs)
    axes.plot(*places[~live].T, "x", c=GREY_COLOUR)
    if len(states) <= _MAX_ARROWS:
        for place, state, phase_deg in zip(
            places[live], states[live], phases_deg[live], strict=True
        ):
            ink = "white" if np.cos(np.radians(phase_deg)) < 0.3 else "black"
            taken = array.word_format.all_states[state]
            if taken.is_circular:
                letter, points = "L" if taken.polarization == LHCP else "R", 70 / len(states) ** 0.5
                axes.annotate(letter, place, c=ink, ha="center", va="center_baseline", size=points)
            else:
                turn = np.radians(taken.turn_deg)
                half = 0.35 * size * np.array([np.cos(turn), np.sin(turn)])
                axes.plot(*np.transpose([place - half, place + half]), c=ink, lw=1)
    (left, bottom), (right, top) = places.min(axis=0) - size, places.max(axis=0) + size
    axes.set(
        xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="x (mm)", ylabel="y (mm)"
    )
    axes.set_title("Elements, from the front", fontsize="medium")
    return discs


def scan_plot(content: TableContent) -> Figure:
    """Returns a plot of the entries' gain, levels and loss, against their scan angle."""
    scan, has_gain = HemisphereContent(content).scan, bool(content.array.diode_ports)
    names = {"realized_gain_dbi": "Realized gain (dBi)"} if has_gain else {}
    names |= {"directivity_dbi": "Directivity (dBi)", "sll_db": "SLL (dB)", "loss_db": "Loss (dB)"}
    if max(x.figures.xpl_db for x in content.results) > 2 * LOWEST_DB:
        names["xpl_db"] = "XPL (dB)"
    figure = Figure(figsize=(7, 1 + 1.7 * len(names)), layout="constrained")
    panels = figure.subplots(len(names), sharex=True)
    for axes, (key, title) in zip(panels, names.items(), strict=True):
        for number, (name, indices) in enumerate(scan.curves.items()):
            places = np.take(scan.places, indices)
            own, rounded = (
                [figures_by_name(x[i])[key] for i in indices]
                for x in (content.results, content.uniform)
            )
            marker, label = _MARKERS[number % len(_MARKERS)], "Rounded" * (not number)
            axes.plot(places, own, marker=marker, ms=3, label=name or "This table")
            axes.plot(places, rounded, ".-", c=GREY_COLOUR, lw=0.8, ms=2, zorder=1, label=label)
        axes.set_ylabel(title)
        if key in ("sll_db", "xpl_db") and axes.get_ylim()[0] < 2 * LOWEST_DB:
            axes.set_ylim(1.5 * LOWEST_DB, 0)
        axes.grid(alpha=0.3)
    if len(scan.curves) <= _MAX_NAMED_CURVES:
        panels[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    panels[-1].set_xlabel(scan.title)
    figure.align_ylabels()
    return figure
