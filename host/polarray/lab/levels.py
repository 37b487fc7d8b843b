"""The units in which instruments and files give a level, and their marks for no reading."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..antenna.values import Reals, decibels

DB, POWER, FIELD = "db", "power", "field"
MILLIWATTS = {"watts": 1e3, "mw": 1.0, "uw": 1e-3, "nw": 1e-6}
"""The size of each unit of power, in milliwatts."""
UNITS = (DB, *MILLIWATTS, POWER, FIELD)
"""`power` and `field` are linear ratios, such as a gain and the magnitude of S21."""

_LOWEST_READING, _SCPI_INFINITY = -999, 9e37


def is_no_reading(values: ArrayLike) -> NDArray[np.bool_]:
    """Returns where values are NaN, -999 or less, or SCPI's -9.9E37, +9.9E37 or 9.91E37."""
    values = np.asarray(values)
    return np.asarray(~((values > _LOWEST_READING) & (values < _SCPI_INFINITY)))


def to_decibels(values: ArrayLike, unit: str) -> Reals:
    """Returns levels in one of `UNITS` as dB, with watts as dBm.

    A power of zero or less, which a meter's noise gives in a null, counts as no power at all.
    """
    values = np.asarray(values, float)
    if unit == DB:
        return values
    return decibels(values**2 if unit == FIELD else values * MILLIWATTS.get(unit, 1))
