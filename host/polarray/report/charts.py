"""Charts as plain data, which a page draws with chart.js and a file with chart_plots.py."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from polarray_formats.text import text_cell

PICTURE_STEPS = 254
"""A picture's bytes run from 0 to this. The next value is a pixel that is left empty."""


@dataclass(frozen=True)
class Axis:
    """An axis with its range. One with no title is not drawn."""

    title: str
    low: float
    high: float

    @staticmethod
    def holding(title: str, *values: ArrayLike) -> "Axis":
        """Returns the axis that holds all the values, with a margin."""
        every = np.concatenate([np.ravel(own) for own in values]).astype(float)
        low, high = float(np.nanmin(every)), float(np.nanmax(every))
        margin = max(0.06 * (high - low), 0.02)
        return Axis(title, low - margin, high + margin)


@dataclass(frozen=True)
class Curve:
    """A curve, which breaks at a y of None. `style` holds classes of page.css, as in `co dots`."""

    name: str
    xs: list[float]
    ys: list[float | None]
    style: str = "co"

    @staticmethod
    def of(name: str, xs: ArrayLike, ys: ArrayLike, style: str = "co") -> "Curve":
        """Returns the curve through these points. A single y stands for a level line."""
        own_xs, own_ys = (np.round(x, 4).tolist() for x in np.broadcast_arrays(xs, ys))
        return Curve(name, own_xs, [y if np.isfinite(y) else None for y in own_ys], style)

    @staticmethod
    def through(name: str, points: np.ndarray, style: str = "co") -> "Curve":
        """Returns the curve through points that are given as (x or y, point)."""
        return Curve.of(name, points[0], points[1], style)


@dataclass(frozen=True)
class Picture:
    """Pixels that fill a chart, as base64 bytes in rows from the bottom up.

    Each byte picks one of `colours`. With `bar`, the bytes stand for the values along that axis.
    """

    columns: int
    pixels: str
    colours: list[list[int]]
    bar: Axis | None = None

    @staticmethod
    def of(shares: ArrayLike, colours: list[list[int]], bar: Axis | None = None) -> "Picture":
        """Returns the picture of shares from 0 to 1 as (row, column). NaN is left empty."""
        pixels = np.atleast_2d(picture_bytes(shares))
        return Picture(pixels.shape[1], base64.b64encode(pixels.tobytes()).decode(), colours, bar)

    def rows(self) -> np.ndarray:
        return np.frombuffer(base64.b64decode(self.pixels), np.uint8).reshape(-1, self.columns)


@dataclass(frozen=True)
class Chart:
    """One plot. Each of `areas` is the outline of a region to shade."""

    title: str
    x: Axis
    y: Axis
    curves: list[Curve] = field(default_factory=list)
    areas: list[Curve] = field(default_factory=list)
    picture: Picture | None = None
    has_equal_scales: bool = False


def picture_bytes(shares: ArrayLike) -> np.ndarray:
    """Returns shares from 0 to 1 as a picture's bytes."""
    steps = np.rint(np.clip(np.asarray(shares, float), 0, 1) * PICTURE_STEPS)
    return np.asarray(np.nan_to_num(steps, nan=PICTURE_STEPS + 1).astype(np.uint8))


def colour_map(name: str) -> list[list[int]]:
    """Returns one of Matplotlib's colour maps as the red, green and blue of each picture byte."""
    from matplotlib import colormaps

    return list(colormaps[name](np.linspace(0, 1, PICTURE_STEPS + 1), bytes=True)[:, :3].tolist())


def area_beyond(name: str, xs: ArrayLike, ys: ArrayLike, far: float, style: str) -> Curve:
    """Returns the outline of the region between a curve and the level `far`."""
    xs, ys = np.broadcast_arrays(xs, ys)
    return Curve.of(name, [*xs, xs[-1], xs[0]], [*ys, far, far], style)


def charts_csv(charts: Sequence[tuple[str, Chart]]) -> str:
    """Returns a row for each point of each curve. Each chart comes with its beam's name."""
    lines = ["beam,plot,curve,x_title,y_title,x,y"]
    for name, chart in charts:
        for curve in chart.curves if chart.x.title else ():
            texts = (name, chart.title, curve.name, chart.x.title, chart.y.title)
            start = ",".join(map(text_cell, texts))
            points = zip(curve.xs, curve.ys, strict=True)
            lines += [f"{start},{x:z.10g},{y:z.10g}" for x, y in points if y is not None]
    return "\n".join(lines) + "\n"
