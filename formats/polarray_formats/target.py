"""What a word is for: a polarization and a beam direction, and the label that names them."""

import math
from contextlib import suppress
from dataclasses import dataclass

from .entry import Entry
from .errors import InputError, quoted
from .numbers import centidegrees, checked_degrees, parse_degrees
from .state import Polarization, parse_polarization, polarization_text

Direction = tuple[float, float]
"""Theta from +z and phi from +x, in degrees. A negative theta lies across the z axis from phi."""


def checked_direction(direction: Direction) -> Direction:
    """Returns a direction to 0.01 degree. Refuses one that is not in front of the array."""
    theta_deg, phi_deg = (round(checked_degrees(angle), 2) + 0.0 for angle in direction)
    if abs(theta_deg) > 90 or abs(phi_deg) > 360:
        raise InputError(
            f"the direction {direction_text(direction)} is not in front of the array.",
            "THETA counts from boresight, from -90 to 90, and PHI is within 360 of zero.",
        )
    return theta_deg, phi_deg


def parse_direction(text: str) -> Direction:
    """Reads THETA@PHI, or THETA alone for a phi of 0."""
    if text.count("@") > 1:
        raise InputError(f"{quoted(text)} is not THETA@PHI, such as 30@45.")
    theta, phi = (text if "@" in text else f"{text}@0").split("@")
    return checked_direction((parse_degrees(theta, "theta"), parse_degrees(phi, "phi")))


def direction_text(direction: Direction) -> str:
    return "{:zg}@{:zg}".format(*direction)


@dataclass(frozen=True)
class Target:
    """The polarization and the direction of a wanted beam.

    Attributes:
        polarization: An angle in degrees, which is kept modulo 180; or "lhcp" or "rhcp". Off
            boresight it is meant by Ludwig's third definition.
        direction: The beam's theta and phi in degrees, or None for a beam that is not steered.

    Raises:
        InputError: The polarization is unknown, or the direction is behind the array.
    """

    polarization: Polarization
    direction: Direction | None = None

    def __post_init__(self) -> None:
        wanted = parse_polarization(self.polarization)
        wanted = wanted if isinstance(wanted, str) else centidegrees(wanted) / 100
        object.__setattr__(self, "polarization", wanted)
        if self.direction is not None:
            object.__setattr__(self, "direction", checked_direction(self.direction))

    def __str__(self) -> str:
        return self.label or f"{self.angle_deg:g} deg"

    @staticmethod
    def named_by(angle_deg: float | None, label: str | None) -> "Target | None":
        """Returns what an entry's angle or label says that it is for, or None if neither does."""
        if angle_deg is not None:
            return Target(angle_deg)
        polarization, _, direction = (label or "").partition(" ")
        with suppress(InputError):
            if "@" in direction:
                return Target(polarization, parse_direction(direction))
            if not direction and (target := Target(polarization)).is_circular:
                return target
        return None

    @property
    def is_circular(self) -> bool:
        return isinstance(self.polarization, str)

    @property
    def linear_deg(self) -> float:
        """The polarization's angle, or NaN if it is circular."""
        return math.nan if isinstance(self.polarization, str) else self.polarization

    @property
    def toward_deg(self) -> Direction:
        """The beam's theta and phi, which are 0 if it is not steered."""
        return self.direction or (0.0, 0.0)

    @property
    def angle_deg(self) -> float | None:
        """The angle of this target's entry. A steered or circular one has none."""
        return None if self.is_circular or self.direction else self.linear_deg

    @property
    def label(self) -> str | None:
        """The label of an entry with no angle, such as "rhcp 30@45", "lhcp" or "0 -20@0"."""
        name = polarization_text(self.polarization)
        if self.direction:
            return f"{name} {direction_text(self.direction)}"
        return name if self.is_circular else None

    def entry(self, word: int) -> Entry:
        """Returns the table entry that holds a word for this target."""
        return Entry(word, self.angle_deg, self.label)
