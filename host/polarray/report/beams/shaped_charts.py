"""The charts of a shaped beam: its pattern on its mask, a close-up of the beam, and its weights."""

import numpy as np

from ...synthesis.beams.result import Beam
from ...synthesis.beams.shaped_problem import ShapedProblem
from ..charts import Axis, Chart, Curve, area_beyond

_MAX_SAMPLES = 4000
_TOP_DB = 5
_BARRED = "Barred by the mask"


def shaped_charts(problem: ShapedProblem, beam: Beam) -> list[Chart]:
    """Returns the charts, in the order in which a page shows them."""
    mask = problem.mask
    theta_deg = np.linspace(-90, 90, int(np.clip(100 * problem.length, 901, _MAX_SAMPLES)))
    levels_db = problem.levels_db(beam.weights, theta_deg)
    peak_db = levels_db.max()
    lowest_db = float(min([-30, *(ceiling.level_db.min() for ceiling in mask.ceilings)]) - 15)
    axes = Axis("θ from broadside (°)", -90, 90), Axis("Level (dB)", lowest_db, _TOP_DB)
    pattern = Chart("The pattern on its mask", *axes)
    close_up = (_add_pencil_mask if mask.is_pencil else _add_shaped_mask)(
        pattern, problem, beam, peak_db
    )
    for ceiling in mask.ceilings:
        style = "limit marked" if np.ptp(ceiling.theta_deg) < 1 else "limit"
        edge = ceiling.theta_deg, ceiling.level_db
        pattern.areas.append(area_beyond(_BARRED, *edge, _TOP_DB, "limit"))
        pattern.curves.append(Curve.of("Limit", *edge, style))
    pattern.curves.append(Curve.of("As built", theta_deg, levels_db - peak_db))
    ports = np.arange(1, len(beam.weights) + 1)
    port_axis, amplitudes = Axis("Port", 0, len(ports) + 1), abs(beam.weights)
    amplitude_axis = Axis("Amplitude", 0, 1.05 * float(amplitudes.max()))
    phases = Curve.of("Phase", ports, np.angle(beam.weights, deg=True), "co dots")
    return [
        pattern,
        close_up,
        Chart(
            "Amplitudes",
            port_axis,
            amplitude_axis,
            [Curve.of("Amplitude", ports, amplitudes, "co dots")],
        ),
        Chart("Phases", port_axis, Axis("Phase (°)", -200, 200), [phases]),
    ]


def _add_shaped_mask(pattern: Chart, problem: ShapedProblem, beam: Beam, peak_db: float) -> Chart:
    """Adds the corridor to `pattern`, and returns the chart of the error within it."""
    theta_deg = np.linspace(problem.mask.theta_deg[0], problem.mask.theta_deg[-1], 400)
    target_db, tolerance_db = problem.mask.target(theta_deg)
    error_db = problem.levels_db(beam.weights, theta_deg) - peak_db - target_db
    shift_db = ((error_db - tolerance_db).max() + (error_db + tolerance_db).min()) / 2
    curves = []
    for sign, far_db in ((1, _TOP_DB), (-1, pattern.y.low)):
        edge_db = target_db + shift_db + sign * tolerance_db
        pattern.areas.append(area_beyond(_BARRED, theta_deg, edge_db, far_db, "limit"))
        pattern.curves.append(Curve.of("Limit", theta_deg, edge_db, "limit"))
        curves.append(Curve.of("Limit", theta_deg, sign * tolerance_db, "limit"))
    curves.append(Curve.of("As built", theta_deg, error_db - shift_db))
    errors = Axis.holding("Error (dB)", error_db - shift_db, tolerance_db, -tolerance_db)
    return Chart("The error within the beam", Axis.holding("θ (°)", theta_deg), errors, curves)


def _add_pencil_mask(pattern: Chart, problem: ShapedProblem, beam: Beam, peak_db: float) -> Chart:
    """Adds the least level in the beam's direction to `pattern`, and returns the close-up."""
    theta_deg = (problem.mask.theta_deg + np.linspace(-30, 30, 101) / problem.length).clip(-90, 90)
    levels_db = problem.levels_db(beam.weights, theta_deg) - peak_db
    least = Curve.of("Least level", problem.mask.theta_deg, -problem.mask.width_db, "limit dots")
    pattern.curves.append(least)
    axes = (
        Axis.holding("θ (°)", theta_deg),
        Axis.holding("Level (dB)", levels_db, -problem.mask.width_db),
    )
    return Chart("The top of the beam", *axes, [Curve.of("As built", theta_deg, levels_db), least])
