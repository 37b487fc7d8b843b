"""The figures that rate a beam, each defined once. docs/model.md gives them in words.

A sidelobe or cross-polar level is `level_db` of the highest such power, relative to the beam's.
The tilt is in polarization.py, and the beamwidth and the first minima are in lobes.py.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import TypeVar

import numpy as np

from polarray_formats.errors import InputError

from .values import FLOOR, Complexes, Reals

Power = TypeVar("Power", float, Reals)
SLL, XPL, TILT, LOSS, WIDENING, BEAMWIDTH, PEAK = range(7)
"""The places in a row of figures: the fields of `Figures`, and then the co-polar peak's power."""
ROW_LENGTH = 7


@dataclass(frozen=True)
class Figures:
    """The figures of one word for one wanted beam.

    For a plain line at boresight they are taken in the xz cut, as described here. For any other
    beam they are taken over the hemisphere, and "boresight" and "the peak" stand for the wanted
    direction. `widening` is then NaN, as is a circular beam's `tilt_deg`.
    """

    sll_db: float
    """The highest co-polar sidelobe, relative to the co-polar peak."""
    xpl_db: float
    """The highest cross-polar level, relative to the co-polar peak."""
    tilt_deg: float
    """The polarization angle at boresight, minus the wanted one."""
    loss_db: float
    """How far the co-polar level at boresight is below that with all elements turned alike."""
    widening: float
    """The distance between the first minima, over that of a uniform array."""
    beamwidth_deg: float
    """The width of the main lobe between its half-power points."""

    @property
    def worst_db(self) -> float:
        """The higher of `sll_db` and `xpl_db`, which is what the optimizer lowers."""
        return max(self.sll_db, self.xpl_db)


def level_db(power: Power, reference: float) -> Power:
    """Returns a power relative to another, within +-200 dB. Compiled searches call it too."""
    ratio = np.minimum(np.maximum(power / reference, FLOOR), 1 / FLOOR)
    return 10 * np.log10(ratio)  # type: ignore[no-any-return]


def loss_db(power: Power, ideal_power: float) -> Power:
    """Returns the loss of a beam: how far its power lies below that of the ideal excitation.

    Both are taken in the beam's direction and polarization, for the same power into the array.
    For a word, the ideal is `ideal_field`. For free weights, it is found by `taper_loss_db`.
    """
    return -level_db(power, ideal_power)


def ideal_field(aligned: Complexes) -> float:
    """Returns the boresight field of a word with no loss, from the terms of `Ports.aligned`."""
    field = float(abs(aligned.sum()))
    if field <= 1e-6 * np.abs(aligned).sum():
        raise InputError("the feeds cancel at boresight, where tilt and loss are taken.")
    return field


def taper_loss_db(response: Complexes, weights: Complexes) -> float:
    """Returns the loss of free weights. `response` takes them to the field in the beam's direction.

    The ideal weights are those that make the same field from the least power.
    """
    least = np.linalg.lstsq(response, response @ weights, rcond=1e-6)[0]
    return float(loss_db(float(np.vdot(least, least).real), float(np.vdot(weights, weights).real)))


def worst_rows(rows: Reals) -> Reals:
    """Takes rows as (frequency, ..., figure) to each figure's highest, and the largest tilt."""
    worst, tilts = rows.max(axis=0), rows[..., TILT]
    worst[..., TILT] = np.where(worst[..., TILT] >= -tilts.min(0), worst[..., TILT], tilts.min(0))
    return np.asarray(worst)


def worst_of(figures: Sequence[Figures]) -> Figures:
    """Returns the worst case of one word's figures over the frequencies of a band."""
    return Figures(*worst_rows(np.array(list(map(astuple, figures)))).tolist())
