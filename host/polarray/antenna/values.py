"""The kinds of NumPy array that the mathematics passes round, and decibels."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Reals = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]
Complexes = NDArray[np.complex128]
ComplexSingles = NDArray[np.complex64]

FLOOR_DB = -200.0
"""Stands for no power at all, which neither JSON nor a plot can hold as minus infinity."""
FLOOR = 10 ** (FLOOR_DB / 10)


def decibels(power: ArrayLike) -> Reals:
    return np.asarray(10 * np.log10(np.maximum(power, FLOOR)))
