"""The chart of a polarized beam's array: a grid from the front, or another shape in perspective."""

import numpy as np

from ...synthesis.beams.result import Beam, polarized_problem
from ..charts import PICTURE_STEPS, Axis, Chart, Curve, Picture

_AXIS_COLOURS = ((11, 98, 164), (200, 80, 10), (138, 143, 152))
_SHADES = (PICTURE_STEPS + 1) // len(_AXIS_COLOURS)
_VIEW_ELEVATION, _VIEW_AZIMUTH = np.radians([25, 62])
_MAX_DOTS = 5000


def array_chart(beam: Beam) -> Chart:
    """Returns the chart of the elements and the strengths of their weights."""
    ports, amplitudes = polarized_problem(beam).ports, abs(beam.weights)
    places, grid = ports.geometry.positions_mm, ports.geometry.grid
    assert beam.dipoles is not None
    if not grid or len(amplitudes) != len(places):
        return _in_perspective(beam)
    shades = np.rint(amplitudes / amplitudes.max() * (_SHADES - 1))
    steps = abs(beam.dipoles).argmax(axis=1) * _SHADES + shades
    colours = [
        [round(255 + (own - 255) * shade / (_SHADES - 1)) for own in colour]
        for colour in _AXIS_COLOURS
        for shade in range(_SHADES)
    ]
    x, y = (
        Axis(f"{name} (mm)", *(places[[0, -1], axis] + pitch * np.array([-0.5, 0.5])).tolist())
        for axis, name in enumerate("xy")
        for pitch in [np.ptp(places[:, axis]) / max(grid[axis] - 1, 1) or ports.geometry.closest_mm]
    )
    picture = Picture.of(steps.reshape(grid).T / PICTURE_STEPS, colours)
    title = "Dipoles: blue along x, orange along y; paler is weaker"
    return Chart(title, x, y, picture=picture, has_equal_scales=True)


def _in_perspective(beam: Beam) -> Chart:
    problem = polarized_problem(beam)
    places = problem.ports.geometry.positions_mm
    right = np.array([-np.sin(_VIEW_AZIMUTH), np.cos(_VIEW_AZIMUTH), 0])
    toward = np.array([np.cos(_VIEW_AZIMUTH), np.sin(_VIEW_AZIMUTH), 0])
    up = np.cos(_VIEW_ELEVATION) * np.array([0, 0, 1]) - np.sin(_VIEW_ELEVATION) * toward
    view, reach = np.array([right, up]), max(np.ptp(places, axis=0).max(), 1)
    strengths = np.sqrt(np.bincount(problem.ports.element, abs(beam.weights) ** 2))
    thirds = np.minimum(3 * strengths // strengths.max(), 2)
    is_drawn = np.arange(len(places)) % (len(places) // _MAX_DOTS + 1) == 0
    curves = [
        Curve.through(name, view @ places[is_drawn & (thirds == third)].T, f"co dots {shade}")
        for third, (name, shade) in enumerate(
            [("Weak", "faint"), ("Medium", "medium"), ("Strong", "")]
        )
    ]
    for name, direction, style in (
        ("The beam", problem.goal.region.beam, "limit"),
        ("The z axis", [0, 0, 1], "reached"),
    ):
        ray = places.mean(axis=0) + np.outer([0, 0.35 * reach], direction)
        curves.append(Curve.through(name, view @ ray.T, style))
    x = Axis.holding("", *(curve.xs for curve in curves))
    y = Axis.holding("", *(np.array(curve.ys, float) for curve in curves))
    return Chart(
        "The elements, by the strength of their weights", x, y, curves, has_equal_scales=True
    )
