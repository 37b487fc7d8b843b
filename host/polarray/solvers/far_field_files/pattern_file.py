"""The content of a far-field file, and the choice of one field from it."""

from dataclasses import dataclass

from polarray_formats.display import displayed
from polarray_formats.errors import InputError

from ...antenna.far_field import FarField

SAME_FREQUENCY = 5e-4
"""Frequencies within this share of each other are the same. NEC prints five digits, and people type
four."""


class MissingFrequencyError(InputError):
    """A far-field file lacks the frequency that was asked for, or has several to choose from."""


@displayed
@dataclass(frozen=True)
class PatternFile:
    """The far fields of one file, as `read_pattern` returns them.

    Attributes:
        source: The file's path.
        format: The name of its format, such as "HFSS .ffd".
        fields: A `FarField` for each frequency, and for each request or port at that frequency.
        unit: The unit of the fields' values, such as "V" or "mV", or a phrase if they are not in
            volts.
        scale: The factor that takes the values to volts. It is 1 unless their unit has a prefix.
        origin_mm: The x, y and z of the origin that the file states, or None. It is never applied
            to the phases.
    """

    source: str
    format: str
    fields: tuple[FarField, ...]
    unit: str = "V"
    scale: float = 1.0
    origin_mm: tuple[float, ...] | None = None

    @property
    def frequencies_ghz(self) -> tuple[float, ...]:
        """The distinct frequencies, in the order of `fields`. Empty if the file states none."""
        return tuple(dict.fromkeys(f.frequency_ghz for f in self.fields if f.frequency_ghz))

    def parts(self, frequency_ghz: float | None = None) -> list[FarField]:
        """Returns all the fields at one frequency, such as one for each request or port.

        Args:
            frequency_ghz: One of the file's frequencies, to 0.05%. It may be left out if the file
                has only one, and is ignored if the file states none.

        Raises:
            InputError: The file lacks that frequency, or has several and none was given.
        """
        known = self.frequencies_ghz
        if not known or (frequency_ghz is None and len(known) == 1):
            return list(self.fields)
        nearest = min(known, key=lambda other: abs(other - (frequency_ghz or 0)))
        if frequency_ghz is None or abs(nearest - frequency_ghz) > SAME_FREQUENCY * nearest:
            lacks = f"has nothing at {frequency_ghz:g} GHz, only at" if frequency_ghz else "has"
            raise MissingFrequencyError(
                f"the file {lacks} {listed_ghz(known)}.", "Pick with --frequency-ghz."
            ).at(self.source)
        return [field for field in self.fields if field.frequency_ghz == nearest]

    def field(self, frequency_ghz: float | None = None, part: int | None = None) -> FarField:
        """Returns one of the file's fields.

        Args:
            frequency_ghz: The frequency, as for `parts`.
            part: The field's number among those at that frequency, from 1. It may be left out if
                there is only one.

        Raises:
            InputError: There is no such frequency or part, or there are several and none was given.
        """
        parts = self.parts(frequency_ghz)
        if part is None and len(parts) == 1:
            return parts[0]
        if part is None or not 1 <= part <= len(parts):
            names = [f"{n} {field.name}".strip() for n, field in enumerate(parts[:16], 1)]
            raise InputError(
                f"pick one of its {len(parts)} far fields with --part: {', '.join(names)}."
            ).at(self.source)
        return parts[part - 1]


def listed_ghz(frequencies_ghz: tuple[float, ...]) -> str:
    """Returns frequencies as text for a message, with a long list shortened."""
    texts = [f"{frequency:g}" for frequency in frequencies_ghz]
    return ", ".join(texts if len(texts) <= 12 else [*texts[:8], "...", texts[-1]]) + " GHz"
