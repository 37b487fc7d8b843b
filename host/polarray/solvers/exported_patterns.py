"""Reads a set of files as element patterns, each with its phase referred to its own centre."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from polarray_formats.antenna import Antenna
from polarray_formats.errors import InputError, note
from polarray_formats.word import WordFormat

from ..antenna.far_field import FarField
from ..antenna.values import LIGHT_MM_GHZ, Band, Reals
from .far_field_files.file_set import SetMember, list_members
from .far_field_files.pattern_file import SAME_FREQUENCY, PatternFile, listed_ghz
from .far_field_files.read import read_pattern

OFF_CENTRE_WAVELENGTHS = 0.35
"""A pattern's phase centre that is further than this from its element looks like a mistake."""
_SAME_PLACE_MM = 1e-3


@dataclass(frozen=True, eq=False)
class ExportedPattern:
    """One element pattern from a file, at one frequency."""

    source: str
    element: int | None
    """The element, counted from 0, or None for a pattern that all share."""
    state: int | None
    """The state that it was solved in, or None if that is not yet known."""
    field: FarField


class ExportedPatternSet:
    """The far-field files that a path stands for, read as an array's element patterns.

    `warn` is given a message for each phase centre that looks wrong but may be right.
    """

    def __init__(
        self,
        path: str,
        word_format: WordFormat,
        antenna: Antenna,
        warn: Callable[[str], None] = note,
    ) -> None:
        self.path, self._elements, self._antenna = path, word_format.elements, antenna
        self._warn, self.note = cache(warn), cache(note)  # each message is given only once
        self.members = list_members(path, word_format)
        self.places_mm = np.array(antenna.places_mm)
        """Each element's x, y and z: the map's if it tells them apart, or else the profile's."""
        self._map_mm = self._map_places_mm()
        self.has_map_places = self._map_mm is not None and bool(
            np.ptp(self._map_mm, axis=0).max() > _SAME_PLACE_MM
        )
        if self._map_mm is not None and self.has_map_places:
            self.places_mm = self._map_mm
        self._by_frequency: dict[float, list[ExportedPattern]] = {}

    def at(self, frequency_ghz: float) -> list[ExportedPattern]:
        """Returns every file's pattern at this frequency, which is read only once."""
        if frequency_ghz not in self._by_frequency:
            self._load(lambda file: (frequency_ghz,))
        return self._by_frequency[frequency_ghz]

    def within(self, band_ghz: Band) -> tuple[float, ...]:
        """Returns the files' frequencies in a band. Nothing is interpolated between them."""
        low, high = band_ghz[0] * (1 - SAME_FREQUENCY), band_ghz[1] * (1 + SAME_FREQUENCY)

        def choose_frequencies(file: PatternFile) -> tuple[float, ...]:
            inside = tuple(sorted(f for f in file.frequencies_ghz if low <= f <= high))
            if len(inside) < 2:
                has = listed_ghz(file.frequencies_ghz) if file.frequencies_ghz else "none"
                raise InputError(f"a band needs two of its frequencies; it has {has}.").at(
                    file.source
                )
            return inside

        used = self._load(choose_frequencies)
        if used[0] > band_ghz[0] * 1.002 or used[-1] < band_ghz[1] / 1.002:
            self.note(f"the files lack an edge of the band, which is taken at {listed_ghz(used)}.")
        return used

    def _load(
        self, choose_frequencies: Callable[[PatternFile], tuple[float, ...]]
    ) -> tuple[float, ...]:
        """Reads every file at the frequencies that are chosen from the first, and returns those."""
        found: dict[float, list[ExportedPattern]] = {}
        for member in self.members:
            file = read_pattern(member.path)
            if not found:
                found = {frequency: [] for frequency in choose_frequencies(file)}
                unit = _kind_of_unit(file)
                if not file.frequencies_ghz:
                    self.note(
                        f"{self.path} states no frequency, and is taken as {listed_ghz((*found,))}."
                    )
            elif _kind_of_unit(file) != unit:
                raise InputError(f"its unit is {file.unit}, unlike the others'.").at(file.source)
            for frequency, patterns in found.items():
                patterns += self._patterns_in(member, file, frequency)
        self._by_frequency |= {
            f: self._refer_to_centres(patterns, f) for f, patterns in found.items()
        }
        return tuple(found)

    def _patterns_in(
        self, member: SetMember, file: PatternFile, frequency: float
    ) -> list[ExportedPattern]:
        parts = [field.scaled(file.scale) for field in file.parts(frequency)]
        if len(parts) == 1:
            return [ExportedPattern(file.source, member.element, member.state, parts[0])]
        if member.element is not None or len(parts) != self._elements:
            raise InputError(
                f"it has {len(parts)} far fields at this frequency.",
                f"Export one, or one for each of the {self._elements} elements in their order.",
            ).at(file.source)
        return [ExportedPattern(file.source, n, member.state, part) for n, part in enumerate(parts)]

    def _map_places_mm(self) -> Reals | None:
        """Returns the places that a map gives as (element, xyz), or None if there is no map."""
        places = {member.element: member.place_mm for member in self.members}
        if None in places.values() or None in places:
            return None
        return np.array([places[element] for element in range(self._elements)], float)

    def _refer_to_centres(
        self, patterns: list[ExportedPattern], frequency_ghz: float
    ) -> list[ExportedPattern]:
        """Returns the patterns with each phase referred to its element's centre."""
        exported, wavelengths_per_mm = self._antenna.exported, frequency_ghz / LIGHT_MM_GHZ
        if patterns[0].element is None:
            centre_mm = exported.pattern_centre_mm
            if centre_mm is None and exported.phase_reference != "element":
                self.note(
                    f"the phase in {self.path} is taken to be referred to the element's centre. "
                    "Confirm with --phase-reference element, or give --pattern-centre-mm X,Y,Z."
                )
            patterns = _refer_to(patterns, np.array(centre_mm or (0, 0, 0)) * wavelengths_per_mm)
            self._check_centres(patterns, wavelengths_per_mm, "--pattern-centre-mm")
            return patterns
        origin_mm = 0 if self._map_mm is None or self.has_map_places else self._map_mm[0]
        options = {
            "element": patterns,
            "origin": _refer_to(patterns, (self.places_mm - origin_mm) * wavelengths_per_mm),
        }
        reference = exported.phase_reference
        if reference is None and self._map_mm is not None:
            reference = "element" if self.has_map_places else "origin"
        misses = {
            name: np.median(_off_centre_wavelengths(option)) for name, option in options.items()
        }
        fitting = [name for name, miss in misses.items() if miss < OFF_CENTRE_WAVELENGTHS]
        suggestion = (
            f" The phases look like --phase-reference {fitting[0]}." if len(fitting) == 1 else ""
        )
        if reference is None:
            raise InputError(
                "the files don't say where their phase is referred to.",
                "Give --phase-reference origin for one point of the model, or element for each "
                f"element's centre.{suggestion}",
            ).at(self.path)
        if suggestion and reference not in fitting:
            self._warn(
                f"{self.path}: the phase is taken as referred to the {reference}.{suggestion}"
            )
        else:
            self._check_centres(
                options[reference], wavelengths_per_mm, "the elements' order and positions_mm"
            )
        return options[reference]

    def _check_centres(
        self, patterns: list[ExportedPattern], wavelengths_per_mm: float, cause: str
    ) -> None:
        misses = _off_centre_wavelengths(patterns)
        if max(misses) > OFF_CENTRE_WAVELENGTHS:
            worst = patterns[int(np.argmax(misses))]
            x, y = np.asarray(worst.field.phase_centre()) / wavelengths_per_mm
            self._warn(
                f"{worst.source}: its waves seem to come from x = {x:z.3g} mm, y = {y:z.3g} mm off "
                f"the element's centre. Check the frequency, and {cause}."
            )


def _refer_to(patterns: list[ExportedPattern], wavelengths: Reals) -> list[ExportedPattern]:
    """Moves the patterns' phase reference to one place, or to one place for each element."""
    return [
        replace(p, field=p.field.referred_to(wavelengths[... if p.element is None else p.element]))
        for p in patterns
    ]


def _off_centre_wavelengths(patterns: list[ExportedPattern]) -> list[float]:
    """Returns how far each pattern's phase centre is from its reference, or 0 if it shows none."""
    centres = (pattern.field.phase_centre() for pattern in patterns)
    return [0.0 if centre is None else float(np.hypot(*centre)) for centre in centres]


def _kind_of_unit(file: PatternFile) -> str:
    return "V" if file.unit.endswith("V") else file.unit
