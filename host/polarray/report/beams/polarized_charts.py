"""The charts of a polarized beam: its map, cuts and ellipse, and those of its sweeps and frames."""

from functools import partial

import numpy as np

from ...antenna.beam_cuts import BeamCut, beam_cuts
from ...antenna.sidelobes import SidelobeFinder
from ...antenna.values import Complexes, Reals, decibels
from ...synthesis.beams.result import Beam, polarized_problem
from ..charts import Axis, Chart, Curve, Picture, area_beyond, colour_map
from ..plot_files import LEVEL_COLOURS
from .array_chart import array_chart
from .figure_words import figure_title
from .tables import frame_figure_names

_CUT_AXIS_TITLES = {"theta": "θ (°), φ held", "phi": "φ (°), θ held", "across": "θ (°), at φ + 90°"}
_SWEEP_AXIS_TITLES = {"arc_deg": "Arc (°)", "wing_deg": "Wings' sweep (°)"}
_MAX_MAP_PIXELS, _MAX_RIM_DOTS, _MAX_FRAME_CHARTS = 480, 200, 24


def polarized_charts(beam: Beam) -> list[Chart]:
    """Returns the charts of a beam's map of power, two cuts, its array and its ellipse."""
    finder = polarized_problem(beam).sidelobe_finder(0.25)
    charts = [_map_chart(finder, beam.weights, _lowest_shown_db(beam))]
    for cut in beam_cuts(finder, 12):
        width = beam.figures.get(f"beamwidth_{cut.name}_deg")
        title = "No half-power points" if width is None else f"Beamwidth {width:.2f}°"
        chart = _cut_chart(title, finder, cut, beam, beam)
        sll_db, ends_deg = beam.figures["sll_db"], cut.angles_deg[[0, -1]]
        reached = Curve.of(f"Highest sidelobe, {sll_db:.1f} dB", ends_deg, sll_db, "reached")
        levels_db = _relative_levels_db(finder, beam.weights, cut.directions)
        chart.curves.extend([reached, Curve.of("As built", cut.angles_deg, levels_db)])
        charts.append(chart)
    return [*charts, array_chart(beam), _ellipse_chart(beam)]


def sweep_charts(nominal: Beam, steps: list[Beam]) -> list[Chart]:
    """Returns a chart of the peak sidelobe and its lower bound over each swept shape parameter."""
    charts = []
    for key, title in _SWEEP_AXIS_TITLES.items():
        if beams := {x.studies["sweep"][key]: x for x in steps if key in x.studies["sweep"]}:
            beams[nominal.studies["shape"][key]] = nominal
            found, bounds = (
                [beams[x].figures[name] for x in sorted(beams)] for name in ("sll_db", "bound_db")
            )
            curves = [
                Curve.of("Found", sorted(beams), found, "co marked"),
                Curve.of("Lower bound", sorted(beams), bounds, "reached marked"),
            ]
            x, y = Axis.holding(title, list(beams)), Axis.holding("SLL (dB)", found, bounds)
            charts.append(Chart("Other shapes, each solved anew", x, y, curves))
    return charts


def frame_charts(nominal: Beam, frames: list[Beam]) -> list[Chart]:
    """Returns the charts of a bending array, with corrected and uncorrected weights.

    The first have the figures of all frames. Each later one has the one of a frame's cuts that the
    bending harms most. Of very many frames, an evenly spaced few get a chart.
    """
    numbers, charts = [frame.studies["frame"] for frame in frames], []
    for name in frame_figure_names(nominal):
        both = [[frame.figures[x + name] for frame in frames] for x in ("", "uncorrected_")]
        curves = [
            Curve.of("Corrected", numbers, both[0], "co marked"),
            Curve.of("Uncorrected", numbers, both[1], "cross marked"),
        ]
        axes = Axis.holding("Frame", numbers), Axis.holding(figure_title(name), both)
        charts.append(Chart(f"{figure_title(name)} in each frame", *axes, curves))
    for index in np.unique(np.linspace(0, len(frames) - 1, _MAX_FRAME_CHARTS).round().astype(int)):
        frame = frames[index]
        finder = polarized_problem(frame).sidelobe_finder(0.25)
        cut = max(beam_cuts(finder, 8), key=partial(_uncorrected_excess, finder, nominal, frame))
        chart = _cut_chart(f"Frame {frame.studies['frame']}", finder, cut, frame, nominal)
        for name, own, style in (("Uncorrected", nominal, "cross"), ("Corrected", frame, "co")):
            levels_db = _relative_levels_db(finder, own.weights, cut.directions)
            chart.curves.append(Curve.of(name, cut.angles_deg, levels_db, style))
        charts.append(chart)
    return charts


def _cut_chart(
    title: str, finder: SidelobeFinder, cut: BeamCut, beam: Beam, nominal: Beam
) -> Chart:
    """Returns a chart with the main lobe's region and any limit on sidelobes, but no pattern."""
    angles_deg, is_sidelobe = cut.angles_deg, finder.region.holds(cut.directions)
    inside = finder.region.is_visible(cut.directions) & ~is_sidelobe
    x = Axis(_CUT_AXIS_TITLES[cut.name], float(angles_deg[0]), float(angles_deg[-1]))
    y = Axis("Level (dB)", _lowest_shown_db(nominal), 5 + beam.figures["squint_db"])
    chart = Chart(title, x, y)
    if inside.any():
        ends_deg = angles_deg[inside][[0, -1]]
        chart.areas.append(area_beyond("Main-lobe region", ends_deg, y.low, y.high, "co"))
    if (limit_db := beam.limits.get("sll_db")) is not None:
        is_end = np.diff(inside, prepend=True) | np.diff(inside, append=True)
        levels_db = np.where(inside, np.nan, limit_db)[is_end]
        name = f"Limit, {limit_db:g} dB"
        chart.curves.append(Curve.of(name, angles_deg[is_end], levels_db, "limit"))
    return chart


def _lowest_shown_db(beam: Beam) -> float:
    lowest_db = max(10 * (min(beam.figures["sll_db"], -30) // 10) - 20, -120)
    return min(lowest_db, beam.limits.get("sll_db", 0) - 5)


def _relative_levels_db(finder: SidelobeFinder, weights: Complexes, directions: Reals) -> Reals:
    """Returns the power in each direction, relative to that in the beam's direction."""
    powers = finder.powers(weights, np.vstack([finder.region.beam, directions]))
    return decibels(powers[1:] / (powers[0] + 1e-30))


def _map_chart(finder: SidelobeFinder, weights: Complexes, lowest_db: float) -> Chart:
    region, count = finder.region, int(np.clip(8 / finder.lobe, 161, _MAX_MAP_PIXELS))
    u, v = np.meshgrid(*[(2 * np.arange(count) + 1) / count - 1] * 2)
    inside, image = u * u + v * v <= 1, np.full(u.shape, np.nan)
    image[inside] = _relative_levels_db(finder, weights, region.lifted(u[inside], v[inside]))
    bar = Axis("Level (dB)", lowest_db, max(float(np.nanmax(image)), 0))
    picture = Picture.of((image - bar.low) / (bar.high - bar.low), colour_map(LEVEL_COLOURS), bar)
    rim = region.rim(finder.lobe / 12)
    rim = rim[rim @ region.frame[2] > 0] @ region.frame[:2].T
    dots = Curve.through("", rim[:: len(rim) // _MAX_RIM_DOTS + 1].T, "rim dots")
    first, second, third = ("xyz"[int(abs(axis).argmax())] for axis in region.frame)
    side = "+−"[int(region.frame[2].sum() < 0)] + third
    axes = Axis(f"u, along {first}", -1, 1), Axis(f"v, along {second}", -1, 1)
    title = f"Total power toward {side}. White bounds the main lobe"
    return Chart(title, *axes, [dots], picture=picture, has_equal_scales=True)


def _ellipse_chart(beam: Beam) -> Chart:
    """Returns the polarization ellipse as seen facing the array."""
    problem = polarized_problem(beam)
    turns = np.exp(2j * np.pi * np.linspace(0, 1, 121))
    wanted, built = (
        np.outer(e / np.linalg.norm(e), turns).real
        for e in (problem.goal.polarization, problem.response @ beam.weights)
    )
    tilt, ellipticity = beam.figures["tilt_deg"], beam.figures["ellipticity_deg"]
    hand = "left-hand" if ellipticity > 0 else "right-hand"
    title = f"Tilt {tilt:z.1f}°, ellipticity {ellipticity:z.1f}°, "
    title += "linear" if abs(ellipticity) < 0.005 else hand
    curves = [Curve.through("Wanted", wanted, "limit wide"), Curve.through("As built", built)]
    return Chart(title, Axis("Eθ", -1.1, 1.1), Axis("Eφ", -1.1, 1.1), curves, has_equal_scales=True)


def _uncorrected_excess(finder: SidelobeFinder, nominal: Beam, frame: Beam, cut: BeamCut) -> float:
    """Returns the most by which the uncorrected field exceeds the corrected one along a cut."""
    before, after = (
        10 ** (_relative_levels_db(finder, x.weights, cut.directions) / 20)
        for x in (nominal, frame)
    )
    return float((before - after).max())
