"""The plan of a run: which readings it takes, and in which order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from polarray_formats.entry import Entry
from polarray_formats.errors import InputError, quoted
from polarray_formats.state import Polarization
from polarray_formats.target import Target

CO, CROSS = "co", "cross"
PATTERN, REFLECTION, REFERENCE = "pattern", "reflection", "reference"
MAX_READINGS = 1_000_000
DEFAULT_THETA_DEG = tuple(float(theta) for theta in range(-90, 91))


class MeasurePoint(NamedTuple):
    """The settings of one reading. A field that does not apply to its kind is None."""

    kind: str
    """`pattern`, `reflection` or `reference`."""
    entry: int | None
    """The entry's index in the plan."""
    theta_deg: float | None
    probe_deg: float | None
    frequency_ghz: float


@dataclass(frozen=True)
class MeasurePlan:
    """What `measure` reads: each entry at each theta, probe angle and frequency.

    Repeated values are dropped, and frequencies are sorted.

    Attributes:
        entries: The `Entry` objects to measure, such as `board.dump()[:3]`.
        theta_deg: The positioner's angles in degrees, in the order in which it visits them. The
            default is -90 to 90 in steps of 1.
        probes: The probe's polarizations. Each is an angle in degrees, or "co" or "cross", which
            are relative to each entry's polarization. For a circular one they are 0 and 90, whose
            complex readings are combined. Those two need entries that name their polarization.
        frequencies_ghz: The frequencies of the patterns, in GHz.
        reflection_ghz: The frequencies at which each entry's S11 is read too, in GHz.
        phi_deg: The plane of the cuts, from the array's x axis. The probe's angles count from that
            plane.

    Raises:
        InputError: A list other than `reflection_ghz` is empty, a value is out of range, an entry
            lacks the angle that "co" or "cross" needs, or the plan has over 1,000,000 readings.
        TypeError: An entry is not an `Entry`.
    """

    entries: Sequence[Entry]
    theta_deg: Sequence[float] = DEFAULT_THETA_DEG
    probes: Sequence[float | str] = (CO, CROSS)
    frequencies_ghz: Sequence[float] = (5.0,)
    reflection_ghz: Sequence[float] = ()
    phi_deg: float = 0.0

    def __post_init__(self) -> None:
        if not all(isinstance(entry, Entry) for entry in self.entries):
            raise TypeError("a plan's entries must be Entry objects, as a Table holds.")
        probes = [
            p if isinstance(p, str) else _checked_angles_deg("the probe", [p])[0]
            for p in self.probes
        ]
        for name, value in {
            "entries": tuple(dict.fromkeys(self.entries)),
            "theta_deg": _checked_angles_deg("theta", self.theta_deg),
            "probes": tuple(dict.fromkeys(probes)),
            "frequencies_ghz": _checked_frequencies_ghz(self.frequencies_ghz),
            "reflection_ghz": _checked_frequencies_ghz(self.reflection_ghz),
        }.items():
            if not value and name != "reflection_ghz":
                raise InputError(f"the plan has no {name}.")
            object.__setattr__(self, name, value)
        object.__setattr__(self, "phi_deg", _checked_angles_deg("phi", [self.phi_deg])[0])
        unnamed = (e.label for e in self.entries if not Target.named_by(e.angle_deg, e.label))
        label = next(unnamed, None)
        for probe in (probe for probe in self.probes if isinstance(probe, str)):
            if probe not in (CO, CROSS):
                raise InputError(f"the probe is co, cross or an angle; not {quoted(probe)}.")
            if label:
                raise InputError(
                    f"the entry {quoted(label)} has no angle, so the probe can't be {probe} to it.",
                    "Give the probe's angles in degrees.",
                )
        cuts = sum(len(self.probes_deg(entry)) for entry in self.entries)
        count = cuts * len(self.theta_deg) * len(self.frequencies_ghz)
        count += len(self.entries) * len(self.reflection_ghz)
        if count > MAX_READINGS:
            raise InputError(f"that is {count:,} readings, and a run holds {MAX_READINGS:,}.")

    def polarization(self, entry: Entry) -> Polarization | None:
        """Returns the polarization that an `Entry` names, with an angle as the probe counts it."""
        if (target := Target.named_by(entry.angle_deg, entry.label)) is None:
            return None
        return (
            target.polarization
            if target.is_circular
            else round((target.linear_deg - self.phi_deg) % 180, 2)
        )

    def probes_deg(self, entry: Entry) -> list[float]:
        """Returns the probe's angles in degrees for an `Entry`, with "co" and "cross" resolved."""
        wanted = self.polarization(entry)
        if isinstance(wanted, str):
            angles = [x for p in self.probes for x in ((0.0, 90.0) if isinstance(p, str) else [p])]
            return list(dict.fromkeys(angles))
        named_deg = {CO: wanted or 0, CROSS: round(((wanted or 0) + 90) % 180, 2)}
        return list(dict.fromkeys(named_deg[p] if isinstance(p, str) else p for p in self.probes))

    def points(self) -> Iterator[MeasurePoint]:
        """Yields the settings of each pattern and reflection reading, in the order taken.

        The slowest thing changes least often: first the probe, then the positioner, the frequency
        and the entry. The reflections come last. Each point is a named tuple of `kind`, `entry`
        (its index), `theta_deg`, `probe_deg` and `frequency_ghz`.
        """
        entries_by_probe: dict[float, list[int]] = {}
        for index, entry in enumerate(self.entries):
            for probe_deg in self.probes_deg(entry):
                entries_by_probe.setdefault(probe_deg, []).append(index)
        for probe_deg in sorted(entries_by_probe):
            for theta_deg in self.theta_deg:
                for frequency_ghz in self.frequencies_ghz:
                    for index in entries_by_probe[probe_deg]:
                        yield MeasurePoint(PATTERN, index, theta_deg, probe_deg, frequency_ghz)
        for frequency_ghz in self.reflection_ghz:
            for index in range(len(self.entries)):
                yield MeasurePoint(REFLECTION, index, None, None, frequency_ghz)

    def reference_points(self) -> list[MeasurePoint]:
        """Returns the points at which the reference antenna is read, one for each frequency."""
        return [MeasurePoint(REFERENCE, None, None, None, f) for f in self.frequencies_ghz]


def _checked_angles_deg(name: str, angles_deg: Sequence[float]) -> tuple[float, ...]:
    for angle_deg in angles_deg:
        if not abs(angle_deg) <= 360:
            raise InputError(f"{name} must be within 360 degrees of zero, not at {angle_deg:g}.")
    return tuple(dict.fromkeys(round(float(angle), 4) + 0.0 for angle in angles_deg))


def _checked_frequencies_ghz(values_ghz: Sequence[float]) -> tuple[float, ...]:
    for value in values_ghz:
        if not 0.001 <= value <= 2000:
            raise InputError(f"a frequency must be from 0.001 to 2000 GHz, not {value:g}.")
    return tuple(sorted({round(float(value), 9) for value in values_ghz}))
