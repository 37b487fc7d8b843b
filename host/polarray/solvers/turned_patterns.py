"""Element patterns from files, for every state.

A state with no file takes the pattern of the nearest state that has one, turned about the element's
own centre, and given its own phase and gain. Two turns of a linear pattern make a circular one.
"""

import math
import os
from dataclasses import replace
from functools import lru_cache

import numpy as np

from polarray_formats.antenna import Antenna
from polarray_formats.errors import InputError, note
from polarray_formats.state import State
from polarray_formats.word import WordFormat

from ..antenna.directions import Directions
from ..antenna.elements import ElementPattern, MissingDirectionError, PortPatterns, sum_of_turns
from ..antenna.geometry import Geometry
from ..antenna.polarization import co_and_cross, co_polar, major_axis_deg, nearest_polarization
from ..antenna.values import Band, Complexes, Reals
from .exported_patterns import ExportedPattern, ExportedPatternSet

MAX_POLARIZATION_ERROR_DEG = 35
"""Coupling turns an element's polarization by less than this."""

_MIN_BORESIGHT_SHARE = 0.05
"""A pattern's field at boresight must be above this share of its largest value."""
_LEAST_ALIGNED_SHARE = 0.95
"""Files with less of their field along their states' angles, and in phase, are not plain turns."""
_CACHED_SAMPLES = 6_000_000


class TurnedPatterns(ElementPattern):
    """Element patterns from far-field files, for any turn."""

    def __init__(self, word_format: WordFormat, antenna: Antenna) -> None:
        self._word_format, self._exported = word_format, antenna.exported
        self._files = ExportedPatternSet(antenna.element, word_format, antenna)
        self._angles_deg = np.array(word_format.angles_deg)
        self._by_frequency: dict[float, list[list[ExportedPattern]]] = {}

        self.name = f"patterns from {os.path.basename(antenna.element) or antenna.element}"
        self.origin = "far-field files, turned to the states that they lack"
        self.coupling = "as in the files"
        if self._files.has_map_places:
            self.positions_mm = self._files.places_mm - self._files.places_mm.mean(axis=0)
            if not antenna.off_axis_mm:
                _check_line(Geometry(self.positions_mm), antenna.element)

    def frequencies_within(self, band_ghz: Band) -> tuple[float, ...]:
        """Returns the files' frequencies in a band."""
        return self._files.within(band_ghz)

    def toward(self, directions: Directions, frequency_ghz: float) -> PortPatterns:
        """Returns the function that gives the ports' fields in these directions, in any states."""
        known = self._patterns_by_element(frequency_ghz)
        theta_deg, phi_deg = directions.angles_deg

        @lru_cache(max(_CACHED_SAMPLES // directions.size, 1))
        def turned(pattern: ExportedPattern, by_deg: float) -> Complexes:
            e = pattern.field.at_or_behind(theta_deg, np.subtract(phi_deg, by_deg))
            if np.isnan(e).any():
                needs = " and every phi, to be turned" if by_deg else ", at phi 0 and 180"
                raise MissingDirectionError(f"it needs theta from 0 to 90{needs}.").at(
                    pattern.source
                )
            return e

        def from_nearest_state(own: list[ExportedPattern], turn_deg: float) -> Complexes:
            turns = (turn_deg - self._states_deg(own) + 180) % 360 - 180
            nearest = int(np.argmin(np.abs(turns).round(6)))
            return turned(own[nearest], round(float(turns[nearest]), 9))

        @lru_cache(max(_CACHED_SAMPLES // directions.size, 1))
        def in_listed_state(own: tuple[ExportedPattern, ...], state: State) -> Complexes:
            pattern, solved = self._source_of(own, state)
            if state.is_circular and solved.is_circular:
                return turned(pattern, 0.0) * state.factor / solved.factor
            field = sum_of_turns(state, lambda deg: turned(pattern, (deg - solved.turn_deg) % 360))
            return field / solved.factor

        def in_state(own: list[ExportedPattern], state: float | State) -> Complexes:
            if isinstance(state, State):
                return in_listed_state(tuple(own), state)
            return from_nearest_state(own, state)

        return lambda states, ports: list(map(in_state, known[ports], states[ports]))

    def _source_of(
        self, own: tuple[ExportedPattern, ...], wanted: State
    ) -> tuple[ExportedPattern, State]:
        """Returns the pattern from which a listed state's is made, and the state that it is for."""
        pairs = [(pattern, self._word_format.all_states[pattern.state or 0]) for pattern in own]
        same = [pair for pair in pairs if pair[1].polarization == wanted.polarization]
        if not (usable := same or [pair for pair in pairs if not pair[1].is_circular]):
            number = self._word_format.all_states.index(wanted)
            raise InputError(
                f"state {number} is {wanted}, and no file has a polarization that it follows from.",
                f"Export that state too, with state{number} in the file's name.",
            ).at(self._files.path)
        return min(
            usable, key=lambda pair: np.linalg.norm(np.subtract(pair[1].jones, wanted.jones))
        )

    def aligned(self, angle_deg: float, frequency_ghz: float) -> Complexes:
        """Returns each element's co-polar field at boresight, averaged over its files' states.

        It is therefore the same for every angle. Circular states, or ones that differ in phase,
        would cancel in that mean. The element's whole field then stands for no loss.
        """
        aligned = []
        for own in self._patterns_by_element(frequency_ghz):
            fields = _boresight_fields(own)
            along, sizes = co_polar(fields, self._states_deg(own)), np.linalg.norm(fields, axis=1)
            is_plain = abs(along.mean()) >= _LEAST_ALIGNED_SHARE * sizes.mean()
            aligned.append(
                along.mean() if is_plain else sizes.max() * np.exp(1j * np.angle(along[0]))
            )
        return np.array(aligned)

    def _states_deg(self, patterns: list[ExportedPattern]) -> Reals:
        return np.asarray(self._angles_deg[[pattern.state or 0 for pattern in patterns]])

    def _patterns_by_element(self, frequency_ghz: float) -> list[list[ExportedPattern]]:
        """Returns for each element its patterns, one for each state that has a file."""
        if frequency_ghz not in self._by_frequency:
            patterns = self._with_states(self._files.at(frequency_ghz))
            elements = range(self._word_format.elements)
            own: dict[int | None, list[ExportedPattern]] = {}
            for pattern in patterns:
                own.setdefault(pattern.element, []).append(pattern)
            self._by_frequency[frequency_ghz] = [own.get(n) or own[None] for n in elements]
        return self._by_frequency[frequency_ghz]

    def _with_states(self, patterns: list[ExportedPattern]) -> list[ExportedPattern]:
        """Returns the patterns, each with the state that is named, stated or inferred for it."""
        fields, word, state = _boresight_fields(patterns), *self._stated_word_and_state(patterns)
        is_inferred = patterns[0].state is None and word is None and state is None
        if is_inferred:
            state = self._likeliest_state(fields)
        if patterns[0].state is None:
            states = [state] * len(patterns) if word is None else self._word_format.unpack(word)
            patterns = [replace(p, state=s) for p, s in zip(patterns, states, strict=True)]
        if wrong := self._first_wrong(patterns, fields):
            cause = f"{patterns[wrong[0]].source}: {wrong[1]}."
            if is_inferred:
                raise InputError(f"{cause} Name the word that was solved, with --pattern-word.")
            self._files.note(cause)
        if is_inferred and not self._by_frequency:
            note(
                f"by its polarization, {self._files.path} is taken to be for state {state} "
                f"({self._word_format.state_name(state or 0)}). "
                f"Confirm with --pattern-state {state}."
            )
        return patterns

    def _first_wrong(
        self, patterns: list[ExportedPattern], fields: Complexes
    ) -> tuple[int, str] | None:
        """Returns what `first_wrong_polarization` does, for states of any kind."""
        own = list(map(nearest_polarization, fields))
        if not (listed := self._word_format.listed_states):
            is_turned_circle = isinstance(own[0], str) and len(set(own)) == 1
            turns_deg = self._states_deg(patterns)
            return None if is_turned_circle else first_wrong_polarization(fields, turns_deg)
        for number, (pattern, field) in enumerate(zip(patterns, fields, strict=True)):
            state = listed[pattern.state or 0]
            co, cross = abs(co_and_cross(field, state.polarization))
            if math.degrees(math.atan2(cross, co)) > MAX_POLARIZATION_ERROR_DEG:
                name = own[number] if isinstance(own[number], str) else f"at {own[number]:.0f} deg"
                return number, f"it is polarized {name}, and its state is {state}"
        return None

    def _stated_word_and_state(
        self, patterns: list[ExportedPattern]
    ) -> tuple[int | None, int | None]:
        word, state = self._exported.pattern_word, self._exported.pattern_state
        if word is not None and patterns[0].element is None:
            raise InputError(
                "a pattern_word needs a file for each element.", "Give --pattern-state."
            )
        return word, state

    def _likeliest_state(self, fields: Complexes) -> int:
        """Returns the state that best fits these boresight fields.

        Once one frequency has been read, the others take the same state.
        """
        if first := next(iter(self._by_frequency.values()), None):
            return first[0][0].state or 0
        wanted = (state.polarization for state in self._word_format.all_states)
        powers = [(np.abs(co_and_cross(fields.T, one)[0]) ** 2).sum() for one in wanted]
        return int(np.argmax(np.round(np.divide(powers, max(powers) or 1), 6)))


def _check_line(geometry: Geometry, path: str) -> None:
    """Checks an element map against a profile that describes a line along x."""
    if np.ptp(geometry.x_mm) < 0.5 * np.ptp(geometry.positions_mm[:, 1]):
        advice = "Export with x along the array, or give rows in the profile."
        raise InputError("the map's elements lie along y.", advice).at(path)
    if (columns := geometry.columns) < len(geometry):
        note(
            f"the map has rows. Figures are of the xz cut, across its {columns} columns. For those "
            "of the whole hemisphere, give rows in the profile."
        )


def first_wrong_polarization(boresights: Complexes, turns_deg: Reals) -> tuple[int, str] | None:
    """Finds the first boresight field that is not polarized as its element's turn says.

    `boresights` is (pattern, x and y). Returns that field's index and a phrase that says what is
    wrong, or None if all are right.
    """
    own = co_polar(boresights, turns_deg)
    for number, ((x, y), turn_deg) in enumerate(zip(boresights, turns_deg, strict=True)):
        axis_deg = major_axis_deg(x, y)
        if abs((axis_deg - turn_deg + 90) % 180 - 90) > MAX_POLARIZATION_ERROR_DEG:
            return number, f"it is polarized at {axis_deg:.0f} deg, and not at {turn_deg:g}"
        if (
            abs(np.angle(own[number] / (own.sum() or 1), deg=True))
            > 90 + MAX_POLARIZATION_ERROR_DEG
        ):
            return number, f"it points opposite to {turn_deg:g} deg, or its port is reversed"
    return None


def _boresight_fields(patterns: list[ExportedPattern]) -> Complexes:
    """Returns the fields at boresight as (pattern, x and y), and raises if one is too weak."""
    fields = np.array([pattern.field.boresight() for pattern in patterns])
    for pattern, field in zip(patterns, fields, strict=True):
        if not np.linalg.norm(field) > _MIN_BORESIGHT_SHARE * np.nanmax(np.abs(pattern.field.e)):
            raise InputError(
                "it has little or no field at theta 0.",
                "Export with +z as the element's boresight.",
            ).at(pattern.source)
    return fields
