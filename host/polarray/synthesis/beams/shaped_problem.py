"""The mask that a shaped beam must meet, and a pattern's figures against that mask."""

import math
from dataclasses import dataclass

import numpy as np

from ...antenna.directions import Directions
from ...antenna.field_sum import FieldSum, response
from ...antenna.figures import taper_loss_db
from ...antenna.lobes import first_minimum, highest_sidelobe
from ...antenna.ports import Ports
from ...antenna.values import Complexes, Reals, decibels

NEPERS_PER_DB = math.log(10) / 20
_SAMPLES_PER_LOBE = 96
_HALF_MAX_STEP_DEG = 0.01


@dataclass(frozen=True)
class Ceiling:
    """Levels that the pattern must stay under, relative to its peak, over rising `theta_deg`."""

    figure: str
    """The figure that reports it. `sll_db` and `null_db` give the highest level under a flat
    ceiling, and `over_db` gives how far the pattern rises over a ceiling from a file."""
    theta_deg: Reals
    level_db: Reals


@dataclass(frozen=True)
class Mask:
    """What a shaped beam must look like: a target over its shaped range, and ceilings beside it.

    `theta_deg` spans the shaped range, which for a pencil beam is one angle. `target_db` and
    `width_db` have a value at each of those angles.
    """

    theta_deg: Reals
    target_db: Reals
    width_db: Reals
    """The width of the allowed band round the target."""
    ceilings: tuple[Ceiling, ...]
    max_mean_db: float | None = None
    """The limit on the error's mean distance from its median."""
    min_peak_field: float = 1
    """The least peak field over the strongest weight. It rules out superdirective weights."""
    is_corridor: bool = False
    """Whether a file gives a lower and an upper level, so that no one span describes the width."""

    @property
    def is_pencil(self) -> bool:
        return len(self.theta_deg) == 1

    @property
    def limits(self) -> dict[str, float]:
        """The highest value that each figure may have."""
        limits = {c.figure: 0.0 if c.figure == "over_db" else c.level_db[0] for c in self.ceilings}
        if self.is_corridor:
            limits["outside_db"] = 0
        else:
            limits["squint_db" if self.is_pencil else "span_db"] = self.width_db[0]
        if self.max_mean_db is not None:
            limits["mean_db"] = self.max_mean_db
        return {name: float(limit) for name, limit in limits.items()}

    def target(self, theta_deg: Reals) -> tuple[Reals, Reals]:
        """Returns the target level and half the allowed width at these angles, in dB."""
        level, width = (
            np.interp(theta_deg, self.theta_deg, x) for x in (self.target_db, self.width_db)
        )
        return level, width / 2


@dataclass(frozen=True)
class ShapedProblem:
    """A shaped beam's mask, and the isotropic ports along x that are to meet it."""

    name: str
    ports: Ports
    mask: Mask

    @property
    def wavelengths(self) -> Reals:
        """The ports' places along x, in wavelengths."""
        return self.ports.wavelengths[:, 0]

    @property
    def length(self) -> float:
        """The array's length in wavelengths, but at least 1. It sets how finely to sample."""
        return max(self.ports.length_wavelengths, 1)

    def steering(self, theta_deg: Reals) -> Complexes:
        """Returns each port's field for a weight of 1, as (direction, port)."""
        return np.ascontiguousarray(FieldSum(self.ports, Directions.at(theta_deg)).terms()[:, 0].T)

    def levels_db(self, weights: Complexes, theta_deg: Reals) -> Reals:
        """Returns the pattern of these weights in dB, where one port of weight 1 gives 0."""
        field, _ = FieldSum(self.ports, Directions.at(theta_deg)).fields(weights=weights)
        return decibels(abs(field) ** 2)

    def fine_angles_deg(self, low_deg: float = -90, high_deg: float = 90) -> Reals:
        """Returns the evenly spaced angles at which figures are taken over a range."""
        step = min(_HALF_MAX_STEP_DEG * 2, math.degrees(1 / (_SAMPLES_PER_LOBE * self.length)))
        return np.linspace(low_deg, high_deg, 1 + math.ceil((high_deg - low_deg) / step))

    def figures(self, weights: Complexes) -> dict[str, float]:
        """Returns the figures of these weights by name, as docs/synth.md defines them."""
        mask, everywhere = self.mask, self.fine_angles_deg()
        pattern_db = self.levels_db(weights, everywhere)
        shaped = self.fine_angles_deg(mask.theta_deg[0], mask.theta_deg[-1])
        target_db, half_db = mask.target(shaped)
        shaped_db = self.levels_db(weights, shaped)
        error, peak_db = shaped_db - target_db, max(pattern_db.max(), shaped_db.max())
        if mask.is_pencil:
            figures = {"squint_db": peak_db - shaped_db[0]}
        else:
            figures = {"span_db": np.ptp(error), "mean_db": abs(error - np.median(error)).mean()}
        if mask.is_corridor:
            figures["outside_db"] = ((error - half_db).max() - (error + half_db).min()) / 2
        for ceiling in mask.ceilings:
            theta_deg = self.fine_angles_deg(ceiling.theta_deg[0], ceiling.theta_deg[-1])
            levels_db = self.levels_db(weights, theta_deg) - peak_db
            if ceiling.figure == "over_db":
                levels_db -= np.interp(theta_deg, ceiling.theta_deg, ceiling.level_db)
            figures[ceiling.figure] = max(levels_db.max(), figures.get(ceiling.figure, -np.inf))
        if lobe := _highest_other_lobe(everywhere, pattern_db, shaped):
            figures["peak_sll_db"] = decibels(np.array(lobe)) - peak_db
        magnitudes = abs(weights)
        top_deg = np.append(everywhere, shaped)[np.append(pattern_db, shaped_db).argmax()]
        figures["peak_deg"] = everywhere[pattern_db.argmax()]
        figures["peak_field"] = 10 ** (peak_db / 20) / magnitudes.max()
        figures["loss_db"] = taper_loss_db(response(self.ports, top_deg), weights)
        if magnitudes.min() > 1e-9 * magnitudes.max():
            figures["amplitude_ratio"] = magnitudes.max() / magnitudes.min()
            figures["neighbour_ratio"] = np.exp(abs(np.diff(np.log(magnitudes))).max())
        return {name: float(value) for name, value in figures.items()}

    def worst_share(self, weights: Complexes) -> float:
        """Returns the largest share of its allowance that any figure takes.

        The weights meet the mask if it is no more than 1.
        """
        figures, shares = self.figures(weights), []
        for name, limit in self.mask.limits.items():
            if name in ("span_db", "mean_db", "squint_db"):
                shares.append(figures[name] / limit)
            elif name == "outside_db":
                shares.append(1 + 2 * figures[name] / self.mask.width_db.min())
            else:
                shares.append(math.exp((figures[name] - limit) * NEPERS_PER_DB))
        if (short := self.mask.min_peak_field / figures["peak_field"]) > 1:
            shares.append(short)
        return max(shares)


def _highest_other_lobe(theta_deg: Reals, pattern_db: Reals, shaped_deg: Reals) -> float:
    """Returns the highest power beyond the first deep minimum on each side of the shaped range."""
    power, last = 10 ** (pattern_db / 10), len(theta_deg) - 1
    edges = np.searchsorted(theta_deg, shaped_deg[[0, -1]]).clip(0, last).tolist()
    left, right = (
        first_minimum(power, edge, end, below=power[edge] / 2)
        for edge, end in zip(edges, (0, last), strict=True)
    )
    return highest_sidelobe(theta_deg, power, (left, right), interpolate=False)
