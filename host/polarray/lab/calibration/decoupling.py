"""Takes the coupling out of a calibration's readings, for an antenna with a port at each diode.

Calibration fits one cosine to each element. Coupling can make the readings miss those cosines by a
quarter of a feed, which would hide both feeds and faults. The port model predicts that miss.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...antenna.directions import Directions
from ...antenna.field_sum import FieldSum
from ...antenna.polarization import co_polar
from ...antenna.values import Complexes
from ...switched.array import AntennaArray
from .fit import WordReadings

_TRIED_PROBES_DEG = np.arange(0, 180, 0.25)


@dataclass(frozen=True)
class Decoupling:
    """Corrects complex readings at boresight to those of uncoupled elements with the same feeds."""

    array: AntennaArray
    paths: Complexes
    """Each element's field at the probe, for a feed of 1 and turned to the probe's polarization."""
    range_m: float | None

    def __call__(self, readings: WordReadings) -> WordReadings:
        """Returns the corrected readings. They must be enough to give every feed roughly."""
        ports = replace(self.array.ports(), feeds=np.ones(len(self.paths), complex))
        field_sum = FieldSum(ports, Directions.at(0), self.range_m)
        fields = np.array([field_sum.terms(turns) for turns in np.degrees(readings.turns_rad)])
        fits = []
        for probe_deg in _TRIED_PROBES_DEG:
            coupled = co_polar(fields, probe_deg)
            feeds = np.linalg.lstsq(coupled, readings.values)[0]
            fits.append((np.linalg.norm(coupled @ feeds - readings.values), probe_deg, feeds))
        _, probe_deg, feeds = min(fits, key=lambda fit: fit[0])
        uncoupled = self.paths * np.cos(readings.turns_rad - np.radians(probe_deg))
        misses = (co_polar(fields, probe_deg) - uncoupled) @ feeds
        return replace(readings, values=readings.values - misses)
