"""The flaws of a meter that a calibration fits beside the feeds: slope, noise floor and drift."""

import math
from dataclasses import dataclass

import numpy as np

from ...antenna.values import Complexes, Reals, decibels

_NEPER_DB = 20 / math.log(10)
_MIN_SIGNIFICANCE = 5
"""A flaw is reported if it is this many times its standard error, and above its limit here."""
_SLOPE_LIMIT, _FLOOR_LIMIT_DB, _DRIFT_LIMIT_DB, _DRIFT_LIMIT_DEG = 0.02, -40, 0.1, 1
_TINY = 1e-14
LOWEST_VALUES, HIGHEST_VALUES = np.array([0.2, 0, -5, -50]), np.array([5, 1, 5, 50])


def visible_values(has_phase: bool) -> list[int]:
    """Returns which of `Meter.values` can be fitted from such readings."""
    return [0, 2, 3] if has_phase else [0, 1, 2]


@dataclass(frozen=True)
class Meter:
    """How a meter turns a field into a reading. The defaults are a perfect meter.

    Attributes:
        pivot: The field that it reads rightly at the job's start, whatever its slope.
        slope: The dB that it reads for each dB of signal.
        floor: The power that it adds to a level, as a share of the pivot's.
        drift: The natural logarithm of the complex factor by which it changes in the whole job.
    """

    pivot: float = 1.0
    slope: float = 1.0
    floor: float = 0.0
    drift: complex = 0j

    @property
    def values(self) -> Reals:
        """The fitted values, in the order of `with_values`."""
        return np.array([self.slope, self.floor, self.drift.real, self.drift.imag])

    def with_values(self, values: Reals) -> "Meter":
        slope, floor, gain, phase = values.tolist()
        return Meter(self.pivot, slope, floor, complex(gain, phase))

    def readings(self, fields: Complexes, times: Reals, has_phase: bool) -> Complexes:
        """Returns what it reads of fields. `times` run from 0 to 1 through the job."""
        powers = self._powers(fields, has_phase)
        if has_phase:
            return np.asarray(
                fields * powers ** ((self.slope - 1) / 2) * np.exp(self.drift * times)
            )
        return np.asarray(self.pivot * powers ** (self.slope / 2) * np.exp(self.drift.real * times))

    def derivatives(
        self, fields: Complexes, changes: Complexes, times: Reals, has_phase: bool
    ) -> Complexes:
        """Returns how the readings change, as (reading, cause).

        The causes are the columns of `changes`, which are those of the fields, and then the
        `visible_values`.
        """
        readings, powers = self.readings(fields, times, has_phase), self._powers(fields, has_phase)
        growths = (fields.conj()[:, None] * changes).real / (powers * self.pivot**2)[:, None]
        shares = np.array([np.log(powers) / 2, self.slope / 2 / powers, times, 1j * times])
        own = (shares[visible_values(has_phase)] * readings).T
        by_fields = (self.slope - has_phase) * growths * readings[:, None]
        if has_phase:
            gains = powers ** ((self.slope - 1) / 2) * np.exp(self.drift * times)
            by_fields = by_fields + gains[:, None] * changes
        return np.hstack([by_fields, own])

    def field_powers(self, levels: Complexes, times: Reals) -> Reals:
        """Returns the power of the field behind each level. Under the floor, that is negative."""
        shares = abs(levels) * np.exp(-self.drift.real * times) / self.pivot
        return np.asarray((shares ** (2 / self.slope) - self.floor) * self.pivot**2)

    def flaws(self, errors: Reals) -> dict[str, float]:
        """Returns the flaws that are clearly there, by name. `errors` are those of `values`."""
        is_clear = abs(self.values - Meter().values) > _MIN_SIGNIFICANCE * errors
        floor_db = float(decibels(self.floor))
        drift_db, drift_deg = _NEPER_DB * self.drift.real, math.degrees(self.drift.imag)
        found = (
            ("slope", self.slope, abs(self.slope - 1) > _SLOPE_LIMIT),
            ("floor_db", floor_db, floor_db > _FLOOR_LIMIT_DB),
            ("drift_db", drift_db, abs(drift_db) > _DRIFT_LIMIT_DB),
            ("drift_deg", drift_deg, abs(drift_deg) > _DRIFT_LIMIT_DEG),
        )
        return {
            name: round(value, 3)
            for (name, value, matters), clear in zip(found, is_clear, strict=True)
            if matters and clear
        }

    def _powers(self, fields: Complexes, has_phase: bool) -> Reals:
        return np.asarray(abs(fields / self.pivot) ** 2 + (0 if has_phase else self.floor) + _TINY)


def flaws_text(flaws: dict[str, float]) -> str:
    """Returns a sentence on the flaws that a fit has allowed for."""
    forms = {
        "slope": "a slope of {:.2f} dB per dB",
        "floor_db": "a noise floor at {:.0f} dB of the beam",
        "drift_db": "a drift of {:+.2f} dB",
        "drift_deg": "a drift of {:+.1f} deg",
    }
    parts = " and ".join(forms[name].format(value) for name, value in flaws.items())
    return f"the readings show {parts}. The fit allows for that, but `measure` can't."
