"""Renders a Matplotlib figure as a PNG, SVG or PDF file, and holds the styles that plots share."""

import io
import math
import os
import warnings
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from polarray_formats.errors import InputError, note
from polarray_formats.files import StrPath, check_writable, write_atomic

CO_COLOUR, CROSS_COLOUR, GREY_COLOUR = "#0b62a4", "#c8500a", "#8a8f98"
LEVEL_COLOURS, PHASE_COLOURS = "viridis", "twilight"
PLOT_KINDS = ("png", "svg", "pdf")


def style_polar(axes: Any, widest_deg: int, lowest_db: float, highest_db: float) -> None:
    """Gives polar axes of levels boresight at the top, and positive angles to the right."""
    axes.set(theta_zero_location="N", theta_direction=-1)
    axes.set_thetalim(-math.radians(widest_deg), math.radians(widest_deg))
    angles_deg = range(-widest_deg + 30 * (widest_deg == 180), widest_deg + 1, 30)
    axes.set_thetagrids(angles_deg, [f"{angle}°".replace("-", "−") for angle in angles_deg])
    axes.set_rlabel_position(112)
    levels_db = range(round(lowest_db) + 10, 1, 10)
    axes.set_yticks(
        levels_db, [f"{level}".replace("-", "−") + " dB" * (not level) for level in levels_db]
    )
    axes.set_ylim(lowest_db, highest_db)
    axes.tick_params(labelsize="x-small")
    axes.grid(alpha=0.3)


def plot_kind(path: StrPath) -> str:
    """Returns png, svg or pdf, by the path's ending. Raises if no plot can be written there."""
    check_writable(path)
    if (kind := os.path.splitext(path)[1][1:].lower()) not in PLOT_KINDS:
        raise InputError(f"a plot's name must end in one of .{', .'.join(PLOT_KINDS)}.").at(path)
    return kind


def write_plot(path: StrPath, figure: Figure) -> None:
    """Writes the figure in the format that the path's ending names."""
    write_atomic(path, render_plot(figure, plot_kind(path)))


def render_plot(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    """Returns the bytes of a plot's file. They hold no date or random id, so they never vary."""
    file = io.BytesIO()
    metadata = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind, {})
    with (
        rc_context({"svg.hashsalt": "polarray", "svg.fonttype": "none", "pdf.fonttype": 42}),
        warnings.catch_warnings(record=True, action="always") as raised,
    ):
        figure.savefig(file, format=kind, dpi=dpi, metadata=metadata, facecolor="white")
    if kind != "svg" and any("missing from font" in str(warning.message) for warning in raised):
        note(f"the plot's font lacks some of the label's characters. SVG keeps them, {kind} not.")
    return file.getvalue()
