"""A word's realized gain, reflection, efficiency and axial ratio, also against frequency."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from functools import cache, partial

import numpy as np

from polarray_formats.errors import InputError
from polarray_formats.progress import progress
from polarray_formats.state import Polarization
from polarray_formats.target import Direction, Target

from ..antenna.directions import Directions
from ..antenna.field_sum import FieldSum
from ..antenna.polarization import axial_ratio_db, co_and_cross
from ..antenna.ports import Ports
from ..antenna.threads import one_thread
from ..antenna.values import FREE_SPACE_OHMS, Band, Reals, decibels
from .array import AntennaArray, frequencies_ghz

_SWEEP_STEPS = 24
"""The least number of steps in a sweep, if the solve can be interpolated."""
_MANY_WORDS = 50
"""A sweep of more words than this takes long enough to be announced."""


@dataclass(frozen=True)
class GainFigures:
    """What a word makes of the power into an ideal divider.

    All but the axial ratio need an antenna with a port at each diode, and are otherwise NaN.
    """

    realized_gain_dbi: float
    """The co-polar gain in the beam's direction, with the mismatch and all losses."""
    reflection_db: float
    """The reflection at the divider's input."""
    efficiency: float
    """The share of the power that is radiated, from 0 to 1. NaN if the patterns lack directions."""
    axial_ratio_db: float
    """The major over the minor axis in that direction. A linear polarization gives 100."""


GAIN_NAMES = [field.name for field in fields(GainFigures)]
NO_GAIN_FIGURES = GainFigures(*[math.nan] * 4)


def toward_beam(ports: Ports, direction: Direction = (0, 0)) -> FieldSum:
    """Returns the sum in a beam's direction, which serves for all words at one frequency."""
    return FieldSum(ports, Directions.at(*direction))


def gain_figures(
    array: AntennaArray, beam: FieldSum, word: int, wanted: Polarization
) -> GainFigures:
    """Returns a word's figures for a wanted polarization. `beam` is from `toward_beam`."""
    states, phi_deg = array.port_states(word), beam.directions.angles_deg[1]
    field = beam.fields(states)
    if not (budget := beam.ports.power_budget(states)):
        return GainFigures(math.nan, math.nan, math.nan, axial_ratio_db(field))
    watts = array.input_watts
    gain = gain_per_square_volt(watts) * abs(co_and_cross(field, wanted, phi_deg)[0]) ** 2
    reflected = abs(budget.returned_wave / watts) ** 2
    # Only a solver's error, or the coupling that an assembled line lacks, can give more.
    efficiency = float(np.minimum(budget.radiated_watts / watts, max(1 - reflected, 0)))
    return GainFigures(
        float(decibels(gain)), float(decibels(reflected)), efficiency, axial_ratio_db(field)
    )


def gain_per_square_volt(input_watts: float) -> float:
    """Returns the factor that takes the square of rE in peak volts to a realized gain."""
    return 2 * math.pi / FREE_SPACE_OHMS / input_watts


def worst_gain(figures: Sequence[GainFigures]) -> GainFigures:
    """Returns the worst case over a band: the highest reflection, and the lowest of the others."""
    rows = np.array(list(map(astuple, figures)))
    gain_dbi, _, efficiency, ratio_db = rows.min(axis=0).tolist()
    return GainFigures(gain_dbi, float(rows[:, 1].max()), efficiency, ratio_db)


def frequency_sweep(
    array: AntennaArray, words: Sequence[tuple[int, Target]], band_ghz: Band | None = None
) -> tuple[Reals, Reals]:
    """Returns frequencies, and the `GainFigures` at each as (word, frequency, figure).

    `words` pairs each word with its wanted beam. The default band is the whole solve's.
    """
    if not array.diode_ports:
        raise InputError(
            "gain and reflection against frequency need an antenna with a port at each diode.",
            "Give a profile with [ports], or --element ring-slot.",
        )
    data = array.diode_ports.data
    known = frequencies_ghz(array, band_ghz) if band_ghz else data.frequencies_ghz
    steps = math.ceil(_SWEEP_STEPS / max(len(known) - 1, 1))
    between = np.interp(np.arange(steps * (len(known) - 1) + 1) / steps, range(len(known)), known)
    swept_ghz = [frequency for frequency in between.tolist() if data.holds(frequency)]

    def figures_at(ports: Ports) -> list[tuple[float, ...]]:
        toward = cache(partial(toward_beam, ports))
        own = (gain_figures(array, toward(x.toward_deg), word, x.polarization) for word, x in words)
        return list(map(astuple, own))

    if len(words) > _MANY_WORDS:
        progress(f"Solving the ports for {len(words)} words at {len(swept_ghz)} frequencies")
    with one_thread():
        figures = list(map(figures_at, map(array.ports, swept_ghz)))
    return np.array(swept_ghz), np.array(figures).swapaxes(0, 1)
