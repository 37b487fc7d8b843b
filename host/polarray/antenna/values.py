"""The types of NumPy array that the mathematics uses, decibels, and rounding for JSON."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Reals = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]
Complexes = NDArray[np.complex128]
ComplexSingles = NDArray[np.complex64]
PortStates = NDArray[Any]
"""Each port's state: its turn in degrees, or a `State` if a turn can't describe it."""

Band = tuple[float, float]
"""The lowest and the highest frequency, in GHz."""

LIGHT_MM_GHZ = 299.792458
FREE_SPACE_OHMS = 376.730313

FLOOR_DB = -200.0
"""Stands for no power at all, which neither JSON nor a plot can hold as minus infinity."""
FLOOR = 10 ** (FLOOR_DB / 10)


def decibels(power: ArrayLike) -> Reals:
    """Returns 10 log10 of a power, and `FLOOR_DB` for none."""
    return np.asarray(10 * np.log10(np.maximum(power, FLOOR)))


def powers(fields: Complexes | ComplexSingles) -> Reals:
    """Returns the squared length of each row of complex components."""
    parts = np.ascontiguousarray(fields).view(fields.real.dtype)
    return np.asarray(np.einsum("ij,ij->i", parts, parts))


def rounded(figures: Mapping[str, float]) -> dict[str, float]:
    """Returns figures as JSON holds them: plain floats of four decimals."""
    return {name: round(float(value), 4) + 0.0 for name, value in figures.items()}


def rounded_or_none(value: float, digits: int) -> float | None:
    """Returns a number rounded for JSON, or None for NaN, which JSON can't hold."""
    return None if np.isnan(value) else round(value, digits) + 0.0
