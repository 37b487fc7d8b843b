"""The gain and the measured level of the reference antenna, which turn a level into a gain."""

import re
from collections.abc import Sequence

import numpy as np

from polarray_formats.errors import InputError
from polarray_formats.files import StrPath
from polarray_formats.sheet import FREQUENCY, Columns

from ...antenna.values import Reals, decibels

NumberOrFile = float | StrPath
"""One value in dB for all frequencies, or the path of a file of values over frequency."""

_GAIN_COLUMN = r"\w*(?:gain|dbi)\w*"


def reference_gains_dbi(
    value_or_file: NumberOrFile, frequencies_ghz: Sequence[float]
) -> list[float]:
    """Returns the reference antenna's gain at each frequency, from a number or a CSV file."""
    if isinstance(value_or_file, int | float):
        return _constant(value_or_file, frequencies_ghz)
    file = Columns(
        value_or_file,
        lambda names: all(
            any(re.fullmatch(p, n) for n in names) for p in (FREQUENCY, _GAIN_COLUMN)
        ),
        "frequency_ghz and gain_dbi",
    )
    known_ghz = np.array(file.frequencies_ghz(file.need(FREQUENCY, "frequency_ghz")))
    gains = np.array(file.numbers(file.need(_GAIN_COLUMN, "gain_dbi"), -100, 100))
    return _interpolate(
        value_or_file, np.sort(known_ghz), gains[known_ghz.argsort()], frequencies_ghz
    )


def reference_levels_db(
    value_or_file: NumberOrFile, frequencies_ghz: Sequence[float]
) -> list[float]:
    """Returns the level read with the reference antenna, at each frequency.

    A file is a Touchstone file, whose S21 is that level.
    """
    if isinstance(value_or_file, int | float):
        return _constant(value_or_file, frequencies_ghz)
    from ...solvers.touchstone import measured_parameter, read_touchstone

    known_ghz, s = read_touchstone(value_or_file)
    levels_db = decibels(abs(measured_parameter(value_or_file, s, 2, 1)) ** 2)
    return _interpolate(value_or_file, known_ghz, levels_db, frequencies_ghz)


def _constant(value_db: float, frequencies_ghz: Sequence[float]) -> list[float]:
    if not abs(value_db) <= 300:
        raise InputError(f"{value_db:g} dB can't be the reference's.")
    return [float(value_db)] * len(frequencies_ghz)


def _interpolate(
    path: StrPath, known_ghz: Reals, values: Reals, wanted_ghz: Sequence[float]
) -> list[float]:
    for frequency_ghz in wanted_ghz:
        if not known_ghz[0] - 1e-6 <= frequency_ghz <= known_ghz[-1] + 1e-6:
            raise InputError(
                f"it covers {known_ghz[0]:g} to {known_ghz[-1]:g} GHz, "
                f"and {frequency_ghz:g} is needed."
            ).at(path)
    return [float(value) for value in np.interp(wanted_ghz, known_ghz, values)]
