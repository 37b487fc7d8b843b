"""Each measured cut beside what the model gives for its word."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..array import AntennaArray
from ..directivity import Sphere
from ..figures import Cut, Figures, polarization_deg, worst_of
from ..lobes import PEAK
from ..probe import probe_fields
from ..values import Reals, decibels, rounded_or_none
from .cuts import MeasuredCut
from .figures import MeasuredFigures, measured_figures


@dataclass(frozen=True)
class Simulated:
    figures: Figures
    directivity_dbi: float
    theta_deg: Reals
    levels_db: Reals
    """Co and cross, relative to the co-polar peak."""


@dataclass(frozen=True)
class Comparison:
    cut: MeasuredCut
    frequency_ghz: float
    measured: MeasuredFigures
    simulated: Simulated | None
    """None if the cut's word is not known."""

    def to_json(self, array: AntennaArray) -> dict[str, Any]:
        cut, simulated = self.cut, self.simulated
        return {
            "angle_deg": cut.angle_deg,
            "word": None if cut.word is None else array.word_format.hex(cut.word),
            "label": cut.label,
            "frequency_ghz": self.frequency_ghz,
            **_rounded(asdict(self.measured)),
            "simulated": simulated
            and _rounded(
                asdict(simulated.figures) | {"directivity_dbi": simulated.directivity_dbi}
            ),
        }


def comparisons(
    cuts: Sequence[MeasuredCut], array: AntennaArray, range_m: float | None = None
) -> list[Comparison]:
    models: dict[float, tuple[Cut, Sphere]] = {}
    results = []
    for cut in cuts:
        frequency_ghz, simulated = cut.frequency_ghz or array.antenna.frequency_ghz, None
        if cut.word is not None:
            if frequency_ghz not in models:
                models = {frequency_ghz: (Cut(array, frequency_ghz), Sphere(array, frequency_ghz))}
            angle_deg = (
                polarization_deg(array, cut.word) if cut.angle_deg is None else cut.angle_deg
            )
            simulated = _simulated(*models[frequency_ghz], cut.word, angle_deg, range_m)
        measured = measured_figures(cut, frequency_ghz)
        results.append(Comparison(cut, frequency_ghz, measured, simulated))
    return results


def _simulated(
    cut: Cut, sphere: Sphere, word: int, angle_deg: float, range_m: float | None
) -> Simulated:
    directivity = cut.row(word, angle_deg)[0, PEAK] / sphere.mean_power(word)
    fields = (
        cut.fields(word, angle_deg)
        if range_m is None
        else probe_fields(cut, word, angle_deg, range_m)
    )
    row = cut.rows(*fields, cut.reference(angle_deg))
    levels_db = decibels(np.abs(fields) ** 2 / row[0, PEAK])
    return Simulated(worst_of([row]), float(decibels(directivity)), cut.theta_deg, levels_db)


def _rounded(figures: dict[str, float | None]) -> dict[str, float | None]:
    return {k: None if v is None else rounded_or_none(v, 4) for k, v in figures.items()}
