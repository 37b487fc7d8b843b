"""One reading of an instrument, from whatever a bench's function returns."""

import cmath
import math
from dataclasses import dataclass
from numbers import Complex, Real

from polarray_formats.errors import InstrumentError, quoted

from ..levels import is_no_reading
from .replies import parse_reading

LEVEL_LIMIT_DB = 300.0
"""Levels lie within this many dB of 0. A lower one stands for no signal."""


@dataclass(frozen=True)
class Reading:
    """One reading as a linear field value: complex, or a magnitude if only a level was read.

    The value is NaN if the instrument gave a mark for no reading, such as 9.91E37.
    """

    value: complex
    has_phase: bool

    @staticmethod
    def of(result: object) -> "Reading":
        """Returns the reading for a level in dB, a complex number, a pair (re, im), or text."""
        if isinstance(result, str):
            result = parse_reading(result)
        if isinstance(result, tuple | list) and len(result) == 2:
            result = complex(*result)
        if isinstance(result, Real) and not isinstance(result, bool):
            if is_no_reading(float(result)) and float(result) != -math.inf:
                return Reading(math.nan, False)
            if float(result) < LEVEL_LIMIT_DB:
                return Reading(10 ** (max(float(result), -LEVEL_LIMIT_DB) / 20), False)
        elif not isinstance(result, Complex) or isinstance(result, bool):
            raise InstrumentError(f"{quoted(repr(result))} is no level in dB or complex number.")
        elif abs(complex(result)) < 10 ** (LEVEL_LIMIT_DB / 20):
            return Reading(complex(result), True)
        else:
            return Reading(complex(math.nan), True)
        raise InstrumentError(f"the reading {result} can't be a level in dB.", "State its unit.")

    @property
    def is_missing(self) -> bool:
        return cmath.isnan(self.value)

    @property
    def level_db(self) -> float:
        return 20 * math.log10(max(abs(self.value), 10 ** (-LEVEL_LIMIT_DB / 20)))

    @property
    def phase_deg(self) -> float | None:
        return math.degrees(cmath.phase(self.value)) if self.has_phase else None
