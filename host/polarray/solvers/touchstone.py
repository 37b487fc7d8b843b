"""Reads and writes Touchstone files, through scikit-rf."""

import io
import os
import re
import warnings

import numpy as np
import skrf

from polarray_formats.errors import InputError, located
from polarray_formats.files import StrPath, read_bytes
from polarray_formats.text import decode

from ..antenna.values import Complexes, Reals

MAX_MB, MAX_NETWORK_MB = 50, 500
_FILLER_DB = -180
"""No analyser measures a whole trace below this. It writes such values for what it left out."""


def read_touchstone(path: StrPath) -> tuple[Reals, Complexes]:
    """Returns a file's rising frequencies in GHz, and S as (frequency, port, port)."""
    return _read(path, MAX_MB)[:2]


def measured_parameter(path: StrPath, s: Complexes, row: int, column: int) -> Complexes:
    """Returns one S-parameter of a file, by its ports from 1. Refuses one that is only filler."""
    name = f"S{row}{column}"
    if s.shape[1] < max(row, column):
        raise InputError(f"it holds no {name}.").at(path)
    values = s[:, row - 1, column - 1]
    if abs(values).max() < 10 ** (_FILLER_DB / 20):
        raise InputError(
            f"it holds no {name}, which was not measured: its values are filler, such as -200 dB.",
            f"Save the file again with a trace of {name} on the analyser's screen.",
        ).at(path)
    return values


def read_network(path: StrPath) -> tuple[Reals, Complexes, Reals]:
    """Returns what `read_touchstone` does, and each port's reference impedance in ohms."""
    frequencies_ghz, s, ohms = _read(path, MAX_NETWORK_MB)
    real = ohms.real.mean(axis=0)
    if not ((real > 0).all() and np.allclose(ohms, real, rtol=0.01, atol=0)):
        raise InputError(
            "its reference impedances are complex, or change with the frequency.",
            "Renormalize the ports to a fixed resistance, such as 50 ohms, and export again.",
        ).at(path)
    return frequencies_ghz, s, real


def _read(path: StrPath, limit_mb: int) -> tuple[Reals, Complexes, Complexes]:
    if not re.search(r"\.(s\d{1,4}p|ts)$", os.fspath(path), re.I):
        raise InputError("a Touchstone file's name ends in .s1p, .s2p and so on, or .ts.").at(path)
    data = read_bytes(path, limit_mb)
    with located(str(path)):
        text = decode(data).content
        # Given a path, scikit-rf would first try it as a pickle, which can run code.
        file = io.StringIO(
            re.sub(r"(?<=\d),(?=\d)", ".", text) if "." not in _data_rows(text) else text
        )
        file.name = os.path.basename(path).lower()
        network = skrf.Network()
        try:
            with warnings.catch_warnings(action="ignore"):
                network.read_touchstone(file)
        except Exception as error:  # it raises whatever its parser happens to meet
            raise InputError(f"it can't be read as Touchstone: {str(error)[:200]}.") from None
        if not len(network.f) or not np.isfinite(network.s).all():
            raise InputError("it holds no S-parameters, or some that are not numbers.")
    order = np.argsort(network.f)
    return network.f[order] / 1e9, network.s[order], network.z0[order]


def touchstone_text(frequencies_ghz: Reals, s: Complexes, comment: str, **options: str) -> str:
    """Returns the text of a file for 50 ohms. `options` go to scikit-rf's `write_touchstone`."""
    frequency = skrf.Frequency.from_f(frequencies_ghz, unit="GHz")
    network = skrf.Network(frequency=frequency, s=s, name="network")
    network.comments = comment
    return str(
        network.write_touchstone(return_string=True, form="db", skrf_comment=False, **options)
    )


def _data_rows(text: str) -> str:
    """Returns the start of a file without its comments, options and keywords."""
    return re.sub(r"(?m)[!#\[].*", "", text[:100_000])
