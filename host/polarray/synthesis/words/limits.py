"""The limits that a word must keep, and the measure of how far a word is past them."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from typing import TypeVar

import numpy as np

from polarray_formats.errors import InputError
from polarray_formats.target import Direction, direction_text

from ...antenna.figures import LOSS, TILT, WIDENING
from ...antenna.values import Reals
from ...compiled import allow_in_compiled, inlined

Values = TypeVar("Values", float, Reals)
_ROUNDING = 2e-5
"""The slack that the search adds to each limit, so that single precision rejects no word on it."""
_TILT_UNIT_DEG, _WIDENING_UNIT = 5, 0.25
"""The excess tilt and the excess widening that each count as much as 1 dB of excess loss."""
PURITY_UNIT_DB = 10
"""The lack of purity, or of a null's depth, that counts as much."""
USUAL_TILT_DEG, USUAL_LOSS_DB, USUAL_PURITY_DB, USUAL_NULL_DEPTH_DB = 0.5, 1.5, 30.0, 30.0
LOSS_MARGIN_DB = 0.75


@dataclass(frozen=True)
class Limits:
    """The limits that a word must keep while its sidelobe and cross-polar levels are lowered.

    Args:
        max_tilt_deg: The largest angle between a linear beam's polarization and the wanted one.
            None means 0.5 for a plain line at boresight, and no limit for any other beam.
        max_loss_db: How far the beam may be below that of ideal elements, which all have the wanted
            polarization. None means 1.5. For a beam that is rated over the hemisphere, it means
            0.75 over the least possible loss if that is more.
        max_widening: The largest distance between the main lobe's first minima, over that of a
            uniform array. Over the hemisphere, it sizes the rectangle that counts as the main lobe.
        max_reflection_db: The highest reflection at the divider's input, such as -10, or None for
            no limit. It needs an antenna with a port at each diode.
        min_purity_db: Over the hemisphere, the least co- over cross-polar power in the beam's
            direction. None means 30, or the best that the states allow.
        null_depth_db: How far each null must be under the beam. None means 30.

    Raises:
        InputError: The limit on tilt or loss is negative, that on widening is not above 0, that on
            reflection is not below 0, or that on purity or on the nulls is not within 90 dB.
    """

    max_tilt_deg: float | None = USUAL_TILT_DEG
    max_loss_db: float | None = USUAL_LOSS_DB
    max_widening: float = 1.3
    max_reflection_db: float | None = None
    min_purity_db: float | None = None
    null_depth_db: float | None = None

    def __post_init__(self) -> None:
        for name, value in (("tilt", self.max_tilt_deg), ("loss", self.max_loss_db)):
            if value is not None and not value >= 0:
                raise InputError(f"the limit on {name} must be 0 or more, not {value:g}.")
        if not self.max_widening > 0:
            raise InputError(f"the limit on widening must be above 0, not {self.max_widening:g}.")
        if self.max_reflection_db is not None and not -200 <= self.max_reflection_db < 0:
            raise InputError(
                "the limit on reflection is in dB below 0, such as -10; "
                f"not {self.max_reflection_db:g}."
            )
        if self.min_purity_db is not None and not -200 <= self.min_purity_db <= 90:
            raise InputError(f"the purity must be at most 90 dB, not {self.min_purity_db:g}.")
        if self.null_depth_db is not None and not 0 < self.null_depth_db <= 90:
            raise InputError(
                "a null's depth is in dB above 0 and up to 90, such as 35; "
                f"not {self.null_depth_db:g}."
            )

    def for_cut(self) -> "Limits":
        """Returns the limits of a plain line at boresight, with usual ones for any left open."""
        return replace(
            self,
            max_tilt_deg=USUAL_TILT_DEG if self.max_tilt_deg is None else self.max_tilt_deg,
            max_loss_db=USUAL_LOSS_DB if self.max_loss_db is None else self.max_loss_db,
        )

    def __str__(self) -> str:
        return ", ".join(f"{name} {limit:g}{unit}" for name, unit, limit in self._named())

    def _named(self) -> list[tuple[str, str, float]]:
        """Returns the name, the unit and the value of each limit that is set."""
        names = (("tilt", " deg"), ("loss", " dB"), ("widening", ""), ("reflection", " dB"))
        limits = zip(names, astuple(self.for_cut()), strict=False)
        return [(*name, limit) for name, limit in limits if limit is not None]

    def bounds(self) -> Reals:
        """Returns the limits on tilt, loss and widening as an array, for compiled code.

        Each is capped at a finite value, and has a little slack for rounding.
        """
        return np.asarray(np.minimum(astuple(self.for_cut())[:3], (90, 200, 1e6)) + _ROUNDING)

    def shortfalls_db(
        self, purity_db: float, null_depths_db: Mapping[Direction, float]
    ) -> dict[str, float]:
        """Returns a phrase for a purity or a null that falls short, and by how much it does."""
        reached = [("purity", purity_db, self.min_purity_db)]
        for null, depth_db in null_depths_db.items():
            reached.append((f"a null at {direction_text(null)} of", depth_db, self.null_depth_db))
        shortfalls = {}
        for name, value, limit in reached:
            if limit is not None and value < limit:
                phrase = f"{name} {value:.{_decimals_for(limit - value)}f} dB (limit {limit:.4g})"
                shortfalls[phrase] = limit - value
        return shortfalls

    def broken(
        self, tilt_deg: float, loss_db: float, widening: float, reflection_db: float = -math.inf
    ) -> tuple[str, ...]:
        """Returns a phrase for each limit that a word with these figures breaks.

        An example is "loss 1.62 dB (limit 1.5)". The arguments are the figures with the
        same names, and the tilt may have either sign.
        """
        values = (abs(tilt_deg), loss_db, widening, reflection_db)
        return tuple(
            f"{name} {value:.{_decimals_for(value - limit)}f}{unit} (limit {limit:g})"
            for (name, unit, limit), value in zip(self._named(), values, strict=False)
            if value > limit + 2 * _ROUNDING
        )


def _decimals_for(excess: float) -> int:
    """Returns how many decimals a figure needs to show that it is this far past its limit."""
    return max(2, 1 - math.floor(math.log10(excess)))


def excess(tilt_deg: Values, loss_db: Values, widening: Values, bounds: Reals) -> Values:
    """Returns how far figures are past the limits, as one number that is 0 within them.

    Each figure's excess is scaled to count like dB of loss, and the three are added. The figures
    are numbers or arrays, and `bounds` is from `Limits.bounds`. Compiled searches call it too.
    """
    return (  # type: ignore[no-any-return]
        np.maximum(np.abs(tilt_deg) - bounds[0], 0.0) / _TILT_UNIT_DEG
        + np.maximum(loss_db - bounds[1], 0.0)
        + np.maximum(widening - bounds[2], 0.0) / _WIDENING_UNIT
    )


allow_in_compiled(excess)


@inlined
def tilt_excess(
    co_re: float, co_im: float, cross_re: float, cross_im: float, cos: float, sin: float
) -> float:
    """Returns a smooth measure of a boresight field's tilt past a limit, which is 0 within it.

    `cos` and `sin` are those of twice the limit.
    """
    in_phase = 2 * abs(co_re * cross_re + co_im * cross_im)
    difference = (co_re * co_re + co_im * co_im) - (cross_re * cross_re + cross_im * cross_im)
    return max(in_phase * cos - difference * sin, 0.0)


@inlined
def excess_of(figures: Reals, bounds: Reals) -> float:
    """Returns the `excess` of a row of figures, as `fill_figures` writes it."""
    return excess(float(figures[TILT]), float(figures[LOSS]), float(figures[WIDENING]), bounds)
