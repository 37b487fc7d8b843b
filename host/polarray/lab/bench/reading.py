"""One reading: a level, or a complex value."""

import cmath
import math
import re
from dataclasses import dataclass
from numbers import Complex, Real

from polarray_formats.errors import InstrumentError, quoted
from polarray_formats.numbers import plain, to_number

LIMIT_DB = 300.0
"""Less stands for no signal. More is no reading: SCPI sends 9.9E37 for an overload."""


@dataclass(frozen=True)
class Reading:
    value: complex
    """Its magnitude alone, if it has no phase."""
    has_phase: bool

    @staticmethod
    def of(result: object) -> "Reading":
        """From a level in dB, a complex number, a pair (re, im), or the text of one of them."""
        if isinstance(result, str):
            result = parsed(result)
        if isinstance(result, tuple | list) and len(result) == 2:
            result = complex(*result)
        if isinstance(result, Real) and not isinstance(result, bool):
            if float(result) < LIMIT_DB:
                return Reading(10 ** (max(float(result), -LIMIT_DB) / 20), False)
        elif not isinstance(result, Complex) or isinstance(result, bool):
            raise InstrumentError(f"{quoted(repr(result))} is no level in dB or complex number.")
        elif abs(complex(result)) < 10 ** (LIMIT_DB / 20):
            return Reading(complex(result), True)
        raise InstrumentError(
            f"the reading is {result}: the instrument is overloaded, or has none."
        )

    @property
    def level_db(self) -> float:
        return 20 * math.log10(max(abs(self.value), 10 ** (-LIMIT_DB / 20)))

    @property
    def phase_deg(self) -> float | None:
        return math.degrees(cmath.phase(self.value)) if self.has_phase else None


def parsed(text: str, commas_part: bool = False) -> float | complex:
    """A level in dB, or `re im`. Unless `commas_part`, the comma of `-32,5` marks decimals."""
    line = re.sub(r" ?db[a-z]{0,2}$", "", plain(text[:200]))
    words = re.split(r",?\s+|;\s*", line)
    if commas_part or (len(words) == 1 and to_number(line) is None):
        words = re.split(r"\s*,\s*|\s+", line)
    values = [-math.inf if word in ("-inf", "-infinity") else to_number(word) for word in words]
    match values:
        case [float(level_db)]:
            return level_db
        case [float(real), float(imaginary)]:
            return complex(real, imaginary)
    raise InstrumentError(
        f"{quoted(text.strip())} is not one reading: a level in dB, or two numbers, re and im."
    )
