"""What was measured of one entry at one frequency, whatever took it."""

from dataclasses import dataclass

from ..values import Complexes, Reals


@dataclass(frozen=True)
class Trace:
    """Levels in the instrument's own scale. `theta_deg` rises."""

    theta_deg: Reals
    level_db: Reals


@dataclass(frozen=True)
class Reflection:
    """`frequencies_ghz` rise."""

    frequencies_ghz: Reals
    s11: Complexes
    has_phase: bool = True


@dataclass(frozen=True)
class MeasuredCut:
    """What is not known is None."""

    angle_deg: float | None = None
    label: str | None = None
    word: int | None = None
    frequency_ghz: float | None = None
    co: Trace | None = None
    cross: Trace | None = None
    to_dbi: float | None = None
    """What turns a level into a gain, when it is added."""
    reflection: Reflection | None = None
    titled_ghz: float | None = None
    """A frequency that its file names above the header, which may be about anything."""
