"""How a word's figures scatter when each feed is off by a random gain and phase."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polarray_formats.errors import InputError

from .far_field import ludwig3
from .figures import COLUMNS, Cut, Figures, worst_rows
from .values import Complexes, Reals

MAX_TRIALS = 100_000
_BATCH = 100


@dataclass(frozen=True)
class FeedErrors:
    """The standard deviations of normal errors, independent from element to element."""

    gain_db: float = 0.5
    phase_deg: float = 5.0
    trials: int = 200
    seed: int = 0

    def __post_init__(self) -> None:
        for name, value, low, high in (
            ("the feeds' error in dB", self.gain_db, 0, 20),
            ("the feeds' error in degrees", self.phase_deg, 0, 180),
            ("the trials", self.trials, 2, MAX_TRIALS),
        ):
            if not low <= value <= high:
                raise InputError(f"{name} must be from {low} to {high:,}, not {value:g}.")
        if self.seed < 0:
            raise InputError(f"the seed must be 0 or more, not {self.seed}.")

    def factors(self, gain: Reals, phase: Reals) -> Complexes:
        """On the feeds, for draws of a standard normal distribution."""
        sizes = 10 ** (gain * self.gain_db / 20)
        return np.asarray(sizes * np.exp(1j * np.radians(phase * self.phase_deg)))


@dataclass(frozen=True)
class Spread:
    """Each figure's 5th, 50th and 95th percentile, and its standard deviation."""

    p5: Figures
    median: Figures
    p95: Figures
    std: Figures


def spread(cuts: Sequence[Cut], word: int | str, angle_deg: float, errors: FeedErrors) -> Spread:
    """Every word meets the same faulty arrays, so that two words compare fairly."""
    array, random = cuts[0].array, np.random.default_rng(errors.seed)
    batches = []
    for first in range(0, errors.trials, _BATCH):
        count = min(_BATCH, errors.trials - first)
        gain, phase = np.moveaxis(random.normal(size=(count, len(array.feeds), 2)), -1, 0)
        factors = errors.factors(gain, phase)
        rows = [
            cut.rows(
                *_fields(cut, word, angle_deg, factors), np.abs(factors @ cut.aligned(angle_deg))
            )
            for cut in cuts
        ]
        batches.append(worst_rows(np.array(rows))[:, COLUMNS])
    trials = np.concatenate(batches)
    summary = [*np.percentile(trials, [5, 50, 95], axis=0), trials.std(axis=0, ddof=1)]
    return Spread(*(Figures(*row.tolist()) for row in summary))


def _fields(
    cut: Cut, word: int | str, angle_deg: float, factors: Complexes
) -> tuple[Complexes, Complexes]:
    """Co and cross as (trial, direction), for factors on the feeds as (trial, element)."""
    co, cross = np.zeros((2, len(factors), len(cut.theta_deg)), complex)
    for elements, excitation, fields in cut.directions.blocks(word):
        e_theta, e_phi = np.swapaxes(fields, 0, 1) * excitation
        parts = ludwig3(e_theta, e_phi, angle_deg)
        co += factors[:, elements] @ parts[0]
        cross += factors[:, elements] @ parts[1]
    return co, cross
