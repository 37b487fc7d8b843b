"""Finds angles whose best words are turned or mirrored copies, so that one search serves all.

Mirroring every element in the xz plane (a turn t becomes -t) only negates the cross-polar field.
Turning every element by 180 degrees negates the whole field. Patches that are as wide in both
planes can all be turned by any angle. A symmetry is used only if it takes states to states.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...antenna.values import Integers
from ...switched.array import AntennaArray

_FULL_TURN = 360_000_000
"""A whole turn in millionths of a degree, the unit in which angles are compared here."""
_SAME_ANGLE = 3
"""Angles that differ by no more than this are the same."""


@dataclass(frozen=True)
class EquivalentAngle:
    """An angle whose best word, with its states mapped, is also the best for a requested angle."""

    angle_deg: float
    """The angle to search for."""
    state_for: Integers
    """For each state of that angle's word, the state that takes its place at the requested one."""
    is_reversed: bool = False
    """Whether the elements also change ends."""

    def map_states(self, found: Sequence[int]) -> Integers:
        """Returns the states for the requested angle, from those found for `angle_deg`."""
        return self.state_for[list(reversed(found) if self.is_reversed else found)]


def equivalent_angle(array: AntennaArray, angle_deg: float) -> EquivalentAngle:
    """Returns the lowest angle, from 0 up to 180, to which a symmetry takes `angle_deg`."""
    antenna, states = array.antenna, _state_microdegrees(array)
    if array.source:  # a solver's patterns have no symmetry unless they say so
        is_even = len(set(array.feeds)) == 1 and not antenna.stuck
        if array.source.has_mirror_symmetry and is_even and angle_deg % 180 > 90:
            mirrored = state_map(array, -1, 180)
            assert mirrored is not None
            return EquivalentAngle(round(180 - angle_deg % 180, 4), mirrored, is_reversed=True)
        return EquivalentAngle(angle_deg % 180, np.arange(len(states)))
    is_round = antenna.element == "patch" and antenna.e_plane_width_deg == antenna.h_plane_width_deg
    wanted = round(angle_deg * 1e6)
    maps = [
        (sign, int(turn))
        for sign in (1, -1)
        for turn in ((states - sign * states[0]) % _FULL_TURN if is_round else (0, _FULL_TURN // 2))
    ]

    def mapped_angle_deg(pair: tuple[int, int]) -> float:
        return round((pair[0] * wanted + pair[1]) / 1e6, 4) % 180

    for sign, turn in sorted(maps, key=mapped_angle_deg):
        if (new_states := state_map(array, sign, turn / 1e6)) is not None:
            return EquivalentAngle(round(mapped_angle_deg((sign, turn)), 4), np.argsort(new_states))
    raise AssertionError("leaving the states as they are is always among the maps")


def state_map(array: AntennaArray, sign: int, turn_deg: float) -> Integers | None:
    """Returns, for each state at the angle t, the state at sign x t + turn_deg.

    Returns None if one of those does not exist, or if a stuck element's state would change.
    """
    states = _state_microdegrees(array)
    moved = sign * states + round(turn_deg * 1e6)
    misses = np.abs((moved[:, None] - states + _FULL_TURN // 2) % _FULL_TURN - _FULL_TURN // 2)
    new_states = np.asarray(misses.argmin(axis=1))
    keeps_stuck = all(new_states[state] == state for _, state in array.antenna.stuck)
    return new_states if misses.min(axis=1).max() <= _SAME_ANGLE and keeps_stuck else None


def normalize_word(
    array: AntennaArray, angle_deg: float, word: int, may_negate: bool = True
) -> int:
    """Returns the standard one of the words that radiate alike.

    With `may_negate`, a word whose field points away from the angle is replaced by its opposite, if
    it has one. Dead and stuck elements are given their `fixed_states`.
    """
    word_format = array.word_format
    states = np.array(word_format.unpack(word))
    co = np.cos(np.radians(array.turns_deg(word) - angle_deg)) @ array.feeds / array.feeds.sum()
    if may_negate and co.real < 0 and (opposite := state_map(array, 1, 180)) is not None:
        states = opposite[states]
    for element, state in fixed_states(array, angle_deg).items():
        states[element - 1] = state
    return word_format.pack(states.tolist())


def fixed_states(array: AntennaArray, angle_deg: float) -> dict[int, int]:
    """Returns the states of the dead and stuck elements, by their numbers from 1.

    A stuck element keeps its state, and a dead one takes that of the uniform word.
    """
    uniform = array.word_format.unpack(array.uniform_word(angle_deg))[0]
    return dict.fromkeys(array.antenna.dead, uniform) | dict(array.antenna.stuck)


def _state_microdegrees(array: AntennaArray) -> Integers:
    return np.rint(np.multiply(array.word_format.angles_deg, 1e6)).astype(np.int64)
