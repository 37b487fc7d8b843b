"""Chooses states for the strongest beam, with no regard to sidelobes."""

from collections.abc import Sequence

import numpy as np

from ..antenna.hemisphere import CO
from ..antenna.values import Complexes, Integers, Reals

_ROUNDING_PHASES = 720
_SAMPLES_AT_ONCE = 2_000_000
_UNWANTED_WEIGHTS = (0.5, 1, 2, 4, 8, 16)
_MOST_LOST_DB = 6
"""With no limit on loss, this much may be given up for purity, and as much again for nulls."""
_MAX_PAIRED_FIELDS = 720_000
"""Every change of two elements is tried too, if that takes no more fields than this."""


def rounded_states(co: Complexes) -> Integers:
    """Returns the states with the strongest sum, from each element's field as (element, state)."""
    return np.asarray(roundings(co)[0])


def roundings(co: Complexes) -> Integers:
    """Returns each element's nearest state for every common phase, with the strongest sum first."""
    phases = np.exp(-2j * np.pi * np.arange(_ROUNDING_PHASES) / _ROUNDING_PHASES)
    scaled = co / max(abs(co).max(), 1e-300)
    blocks = np.array_split(phases, min(1 + co.size * len(phases) // _SAMPLES_AT_ONCE, len(phases)))
    words = np.vstack([(scaled * x[:, None, None]).real.round(9).argmax(axis=-1) for x in blocks])
    sums = abs(scaled[np.arange(len(co)), words].sum(axis=1)).round(6)
    return np.asarray(words[np.argsort(-sums, kind="stable")])


def with_purity_and_nulls(
    fields: Complexes, states: Integers, depths_db: Sequence[float], max_loss_db: float | None
) -> Integers:
    """Returns states with little loss whose unwanted fields are low enough, or else the nearest.

    `fields` is (part, element, state), over the field of no loss. Its first part is the beam, and
    the others must stay `depths_db` under that. From `states`, it takes the best change again and
    again, while the unwanted fields are given ever more weight.
    """
    states, (count, choices) = states.copy(), fields.shape[1:]
    elements, allowed = np.arange(count), 10 ** (-np.array(depths_db) / 20)
    strongest = abs(fields[CO, elements, states].sum())
    least = strongest * 10 ** (-_MOST_LOST_DB / 20)
    least = least if max_loss_db is None else 10 ** (-max_loss_db / 20)
    owners = np.repeat(elements, choices)

    def costs(sums: Complexes, weight: float) -> Reals:
        co = abs(sums[CO]) + 1e-12
        over = np.linalg.norm(np.maximum((abs(sums[1:]) / co).T - allowed, 0), axis=-1).T
        return np.where(co >= min(least, strongest), weight * over - np.log(co), np.inf)

    for weight in _UNWANTED_WEIGHTS:
        while True:
            own = fields[:, elements, states]
            sums, changes = own.sum(axis=1), (fields - own[..., None]).reshape(len(fields), -1)
            if (abs(sums[1:]) <= allowed * abs(sums[CO])).all():
                return states
            after, now = costs(sums[:, None] + changes, weight), costs(sums, weight) - 1e-9
            if after.min() >= now and changes.size * len(owners) <= _MAX_PAIRED_FIELDS:
                after = costs(sums[:, None, None] + changes[:, None] + changes[..., None], weight)
                after[owners[:, None] == owners] = np.inf
            if after.min() >= now:
                break
            for choice in np.unravel_index(after.argmin(), after.shape):
                states[choice // choices] = choice % choices
    return states
