"""A state of an element: the polarization, phase and gain with which it radiates."""

import cmath
import math
from dataclasses import dataclass

from .errors import InputError, quoted
from .numbers import checked_degrees, plain, to_degrees

LHCP, RHCP = HANDS = ("lhcp", "rhcp")
MAX_GAIN_DB = 200

Polarization = float | str
"""The angle of a linear polarization in degrees, from +x toward +y; or one of `HANDS`."""


def parse_polarization(value: object) -> Polarization:
    """Returns the polarization that a number or a text spells."""
    if (text := plain(str(value))) in HANDS:
        return text
    if (angle_deg := to_degrees(text)) is None:
        raise InputError(f"a polarization is an angle, lhcp or rhcp; not {quoted(str(value))}.")
    return checked_degrees(angle_deg)


def polarization_text(polarization: Polarization) -> str:
    return polarization if isinstance(polarization, str) else f"{polarization:z.10g}"


def jones_vector(polarization: Polarization) -> tuple[complex, complex]:
    """Returns a polarization's parts along x and y. Time goes as exp(+jwt), and waves along +z."""
    if isinstance(polarization, str):
        return math.sqrt(0.5), math.sqrt(0.5) * (1j if polarization == LHCP else -1j)
    return math.cos(math.radians(polarization)), math.sin(math.radians(polarization))


@dataclass(frozen=True)
class State:
    """What an element radiates in one state.

    Attributes:
        polarization: An angle in degrees, "lhcp" or "rhcp". Opposite angles have opposite fields.
        phase_deg: The phase that the state adds. A positive one leads.
        gain_db: The gain that the state adds.
    """

    polarization: Polarization
    phase_deg: float = 0.0
    gain_db: float = 0.0

    def __str__(self) -> str:
        """Returns the text that `parse` reads, such as "45", "lhcp" or "rhcp:22.5:-1"."""
        extras = [self.phase_deg, self.gain_db][: 2 if self.gain_db else bool(self.phase_deg)]
        return ":".join(map(polarization_text, [self.polarization, *extras]))

    @staticmethod
    def parse(text: str) -> "State":
        """Reads POLARIZATION, POLARIZATION:PHASE or POLARIZATION:PHASE:GAIN."""
        polarization, *extras = text.split(":")
        numbers = [number for number in map(to_degrees, extras) if number is not None]
        if not len(numbers) == len(extras) <= 2 or abs(sum(numbers[1:])) > MAX_GAIN_DB:
            raise InputError(f"the state {quoted(text)} is not POLARIZATION:PHASE:GAIN_DB.")
        return State(parse_polarization(polarization), *map(checked_degrees, numbers))

    @property
    def is_circular(self) -> bool:
        return isinstance(self.polarization, str)

    @property
    def factor(self) -> complex:
        """The gain and the phase as one factor on the field."""
        return cmath.rect(10 ** (self.gain_db / 20), math.radians(self.phase_deg))

    @property
    def jones(self) -> tuple[complex, complex]:
        """The field at boresight along x and y."""
        x, y = jones_vector(self.polarization)
        return x * self.factor, y * self.factor

    @property
    def linear_parts(self) -> tuple[tuple[float, complex], ...]:
        """The turns of a linear element whose weighted fields add up to this state's."""
        if isinstance(self.polarization, str):
            return tuple(zip((0.0, 90.0), self.jones, strict=True))
        return ((self.polarization, self.factor),)

    @property
    def turn_deg(self) -> float:
        """A linear state's angle. For a circular one, the turn that would give it its phase."""
        if isinstance(self.polarization, str):
            return (self.phase_deg if self.polarization == RHCP else -self.phase_deg) % 360
        return self.polarization % 360

    def is_like(self, other: "State", tolerance: float = 1e-9) -> bool:
        """Returns whether both radiate the same field, to within this share of it."""
        misses = (abs(a - b) for a, b in zip(self.jones, other.jones, strict=True))
        return math.hypot(*misses) <= tolerance * abs(self.factor)
