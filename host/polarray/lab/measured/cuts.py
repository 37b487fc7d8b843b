"""The measured data of one entry at one frequency, from a run or from the user's own files."""

from __future__ import annotations

from dataclasses import dataclass

from polarray_formats.files import StrPath

from ...antenna.values import Complexes, Reals

VIRTUAL_CHAMBER = "Virtual chamber"
"""What reports call readings from there. A column of it marks a file of such cuts."""


@dataclass(frozen=True)
class Trace:
    """The levels of one polarization along a cut, in the instrument's scale. `theta_deg` rises."""

    theta_deg: Reals
    level_db: Reals


@dataclass(frozen=True)
class Reflection:
    """The array's S11 at rising frequencies. Without `has_phase`, it holds only magnitudes."""

    frequencies_ghz: Reals
    s11: Complexes
    has_phase: bool = True

    @staticmethod
    def read(path: StrPath) -> Reflection:
        """Reads S11 from a Touchstone file."""
        from ...solvers.touchstone import measured_parameter, read_touchstone

        frequencies_ghz, s = read_touchstone(path)
        return Reflection(frequencies_ghz, measured_parameter(path, s, 1, 1))


@dataclass(frozen=True)
class MeasuredCut:
    """The co- and cross-polar traces of one entry at one frequency. Unknown fields are None."""

    angle_deg: float | None = None
    """The entry's polarization."""
    label: str | None = None
    word: int | None = None
    frequency_ghz: float | None = None
    co: Trace | None = None
    cross: Trace | None = None
    gain_offset_db: float | None = None
    """Adding this to a level gives a gain in dBi."""
    reflection: Reflection | None = None
    title_frequency_ghz: float | None = None
    """A frequency that the file names above its header. It may not be the cut's own."""
    phi_deg: float | None = None
    """The plane of the cut. If it is not known, it is taken as the one that the beam lies in."""
    name: str = ""
    """What else tells it from the other cuts of its file, such as "phi 90" or "pass 2"."""
    is_plane_unknown: bool = False
    """Whether it is one of several cuts whose planes the model can't place, as at elevations."""
    axial_ratio_db: float | None = None
    """The axial ratio at the co-polar peak, if the readings give it."""
    is_virtual: bool = False
    """Whether the readings come from the virtual chamber."""
