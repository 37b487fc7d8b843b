"""An array as the mathematics sees it, and its far field."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polarray_formats.antenna_keys import ANTENNA_KEYS, WIDTH_KEYS, antenna_values, read_antenna
from polarray_formats.errors import InputError, hint
from polarray_formats.files import StrPath
from polarray_formats.profile import Antenna, Drive, Profile
from polarray_formats.profile_reader import usual_drive
from polarray_formats.settings import Section
from polarray_formats.word import WordFormat, parse_word

from .elements import element_field
from .values import Complexes, Reals

LIGHT_MM_GHZ = 299.792458
_STATES_NAMED = 16
_BLOCK_SAMPLES = 1_500_000


@dataclass(frozen=True)
class AntennaArray:
    """`drive` serves only to draw the diodes, and is None where they are not known."""

    word_format: WordFormat
    antenna: Antenna
    drive: Drive | None = None

    @staticmethod
    def of(profile: Profile | StrPath | None = None, **keys: Any) -> "AntennaArray":
        """A profile's array, or the paper's, with any keys of `[antenna]` replaced."""
        if not isinstance(profile, Profile):
            profile = Profile.read(profile)
        return AntennaArray(profile.word_format, profile.antenna, profile.drive).changed(**keys)

    def changed(self, **keys: Any) -> "AntennaArray":
        """The same array with these keys of `[antenna]` replaced. None leaves a key as it is."""
        for key in keys.keys() - ANTENNA_KEYS:
            raise TypeError(f"an array has no key {key}.{hint(key, ANTENNA_KEYS)}")
        keys = {key: _plain(value) for key, value in keys.items() if value is not None}
        if not keys:
            return self
        values = antenna_values(self.word_format, self.antenna)
        outdated = ["positions_mm"] if "spacing_mm" in keys else []
        outdated += WIDTH_KEYS if str(keys.get("element", "patch")).lower() != "patch" else ()
        kept = {key: value for key, value in values.items() if key not in outdated}
        word_format, antenna = read_antenna(Section("", kept | keys, {}))
        same_states = word_format.angles_deg == self.word_format.angles_deg
        drive = self.drive if same_states else usual_drive(word_format)
        return AntennaArray(word_format, antenna, drive)

    def __str__(self) -> str:
        return self.described()

    def described(self, frequency: str | None = None) -> str:
        """In one line, where `frequency` stands for the array's own."""
        antenna, values = self.antenna, antenna_values(self.word_format, self.antenna)
        parts = [str(self.word_format), antenna.element]
        if values.keys() & WIDTH_KEYS:
            parts[-1] += f" {antenna.e_plane_width_deg:g} by {antenna.h_plane_width_deg:g} deg wide"
        on_average = " on average" * ("positions_mm" in values)
        parts.append(f"{antenna.spacing_mm:.4g} mm apart{on_average}")
        if self.word_format.listed_angles_deg and self.word_format.states <= _STATES_NAMED:
            parts[0] += f" ({' '.join(f'{a:g}' for a in self.word_format.angles_deg)} deg)"
        parts.append(frequency or f"{antenna.frequency_ghz:g} GHz")
        if any(feed != 1 for feed in antenna.feeds):
            parts.append("unequal feeds")
        parts += [f"element {n} dead" for n in antenna.dead]
        parts += [f"element {n} stuck in state {state}" for n, state in antenna.stuck]
        return ", ".join(parts)

    @cached_property
    def feeds(self) -> Complexes:
        """One per element, and 0 for a dead one."""
        feeds = np.array(self.antenna.feeds, complex)
        feeds[[element - 1 for element in self.antenna.dead]] = 0
        return feeds

    @cached_property
    def positions_mm(self) -> Reals:
        return np.array(self.antenna.positions_mm)

    @cached_property
    def state_turns_deg(self) -> Reals:
        """Where each element really points in each state, which differs only if it is stuck."""
        turns_deg = np.tile(self.word_format.angles_deg, (self.word_format.elements, 1))
        for element, state in self.antenna.stuck:
            turns_deg[element - 1] = self.word_format.angles_deg[state]
        return turns_deg

    def turns_deg(self, word: int | str) -> Reals:
        """Where each element really points under this word."""
        states = self.word_format.unpack(parse_word(word) if isinstance(word, str) else word)
        return self.state_turns_deg[np.arange(len(states)), states]

    def uniform_word(self, angle_deg: float) -> int:
        """Every element in the one state whose polarization is nearest to this angle."""
        agreement = np.cos(np.radians(np.subtract(self.word_format.angles_deg, angle_deg)))
        state = int(np.argmax(np.round(np.abs(agreement), 9) + 1e-10 * (agreement > 0)))
        return self.word_format.pack([state] * self.word_format.elements)

    def wavelength_mm(self, frequency_ghz: float | None = None) -> float:
        frequency_ghz = self.antenna.frequency_ghz if frequency_ghz is None else frequency_ghz
        if not 0 < frequency_ghz < np.inf:
            raise InputError(f"a frequency must be above 0 GHz, not {frequency_ghz:g}.")
        return LIGHT_MM_GHZ / frequency_ghz

    def length_wavelengths(self, frequency_ghz: float | None = None) -> float:
        """Elements times spacing. A uniform array's sidelobes are 1 / this wide in sin(theta)."""
        length_mm = self.word_format.elements * self.antenna.spacing_mm
        return length_mm / self.wavelength_mm(frequency_ghz)

    def excitation(
        self, along_x: ArrayLike, frequency_ghz: float | None = None, elements: slice = slice(None)
    ) -> Complexes:
        """Each element's feed and phase of position, as (element, ...), for direction cosines."""
        wavelengths = self.positions_mm[elements] / self.wavelength_mm(frequency_ghz)
        phases = np.exp(2j * np.pi * np.multiply.outer(wavelengths, along_x))
        return np.asarray((self.feeds[elements] * phases.T).T)

    def far_field(
        self,
        word: int | str,
        theta_deg: ArrayLike,
        phi_deg: ArrayLike = 0,
        frequency_ghz: float | None = None,
    ) -> tuple[Complexes, Complexes]:
        """F_theta and F_phi, anywhere on the sphere. One element with a feed of 1 gives 1."""
        along_x = np.sin(np.radians(theta_deg)) * np.cos(np.radians(phi_deg))
        return Directions(self, theta_deg, phi_deg, along_x, frequency_ghz)(word)


class Directions:
    """Gives F_theta and F_phi of any word toward fixed directions, from what all words share.

    `along_x` is their cosines from +x. It may leave out an axis along which they are constant.
    """

    def __init__(
        self,
        array: AntennaArray,
        theta_deg: ArrayLike,
        phi_deg: ArrayLike,
        along_x: Reals,
        frequency_ghz: float | None,
    ) -> None:
        self._array, self._shape = array, np.broadcast(theta_deg, phi_deg).shape
        size = max(_BLOCK_SAMPLES // max(along_x.size, 1), 1)
        self._starts = range(0, len(array.feeds), size)
        self._excitation = lru_cache(1)(
            lambda start: array.excitation(along_x, frequency_ghz, slice(start, start + size))
        )
        self._element = lru_cache(max(_BLOCK_SAMPLES // max(math.prod(self._shape), 1), 1))(
            lambda turn_deg: element_field(array.antenna, turn_deg, theta_deg, phi_deg)
        )

    def blocks(self) -> Iterator[tuple[slice, Complexes]]:
        """Runs of elements with their excitation, so that a long array needs no more memory."""
        for start in self._starts:
            yield slice(start, start + self._starts.step), self._excitation(start)

    def __call__(self, word: int | str) -> tuple[Complexes, Complexes]:
        all_turns_deg = self._array.turns_deg(word)
        f_theta, f_phi = np.zeros(self._shape, complex), np.zeros(self._shape, complex)
        for elements, excitation in self.blocks():
            turns_deg = all_turns_deg[elements]
            for turn_deg in set(turns_deg.tolist()):
                e_theta, e_phi = self._element(turn_deg)
                factor = excitation[turns_deg == turn_deg].sum(axis=0)
                f_theta += factor * e_theta
                f_phi += factor * e_phi
        return f_theta, f_phi


def ludwig3(
    f_theta: Complexes, f_phi: Complexes, angle_deg: float, phi_deg: ArrayLike = 0
) -> tuple[Complexes, Complexes]:
    """The co- and cross-polar fields for a wanted polarization, by Ludwig's third definition."""
    turn = np.radians(np.subtract(angle_deg, phi_deg))
    cos, sin = np.cos(turn), np.sin(turn)
    return f_theta * cos + f_phi * sin, f_phi * cos - f_theta * sin


def _plain(value: Any) -> Any:
    """A value as TOML would hold it: lists and Python's own numbers."""
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple | set | range | np.ndarray):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
