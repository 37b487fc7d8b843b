"""A switched array: makes the array model's ports of a profile, and their states of a word."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from polarray_formats.antenna import (
    ANTENNA_KEYS,
    DIODE_PORT_KEYS,
    EXPORT_KEYS,
    FORMULAS,
    NEC,
    RING_SLOT,
    WIDTH_KEYS,
    Antenna,
    antenna_values,
    as_path,
    is_plain_line,
    read_antenna,
)
from polarray_formats.diode_ports import PORTS_KEYS
from polarray_formats.display import displayed
from polarray_formats.errors import InputError, hint, note
from polarray_formats.files import StrPath
from polarray_formats.profile import Drive, Profile, default_drive
from polarray_formats.state import Polarization, State, polarization_text
from polarray_formats.table import Table, table_of_file
from polarray_formats.table_file import TableFile
from polarray_formats.table_notes import noted_antenna
from polarray_formats.target import Target
from polarray_formats.toml_file import RawSection
from polarray_formats.word import WordFormat, parse_word

from ..antenna.array_factor import path_factors
from ..antenna.directions import Directions
from ..antenna.elements import ElementPattern, Formula
from ..antenna.field_sum import FieldSum
from ..antenna.geometry import Geometry
from ..antenna.horn import illumination
from ..antenna.polarization import major_axis_deg
from ..antenna.ports import Ports
from ..antenna.values import Band, Complexes, Integers, PortStates, Reals

if TYPE_CHECKING:
    from ..solvers.switched_ports import SwitchedPorts

_STATES_NAMED = 16
_KEYS_OUTSIDE_PORTS = {"frequency_ghz", "feed_gain_db", "feed_phase_deg", "dead", "stuck"}
"""The keys of `[antenna]` on which `SwitchedPorts` does not depend."""
_STATE_KEYS = ("pattern_state", "pattern_word")
_GRID_KEYS = ("spacing_mm", "rows", "row_spacing_mm")
MAX_BAND_RATIO = 2
_BAND_STEP = 0.05


@displayed
@dataclass(frozen=True)
class AntennaArray:
    """A switched array: elements whose states a word sets, with their places, feeds and patterns.

    Make one with `AntennaArray.of`. `drive` says which diodes each state turns on, and may be None.
    Wherever a method takes `frequency_ghz`, None means the array's own.
    """

    word_format: WordFormat
    antenna: Antenna
    drive: Drive | None = None

    def __post_init__(self) -> None:
        antenna, drive = self.antenna, self.drive
        if antenna.has_diode_ports and drive and not antenna.state_diodes:
            object.__setattr__(self, "antenna", replace(antenna, state_diodes=drive.state_lines))
        elif antenna.has_diode_ports and drive and antenna.state_diodes != drive.state_lines:
            object.__setattr__(self, "drive", None)  # a table's notes name other diodes

    @staticmethod
    def of(profile: Profile | StrPath | None = None, **keys: Any) -> "AntennaArray":
        """Returns the array of a profile or a profile's path, or with neither the paper's array.

        `keys` replace keys of the profile's `[antenna]`, as in `elements=12, dead=[5]`. Those of
        `[ports]` and `[diode]` have that name in front, as in `diode_dead=[[3, 0]]`.
        """
        if not isinstance(profile, Profile):
            profile = Profile.read(profile)
        return AntennaArray(profile.word_format, profile.antenna, profile.drive).changed(**keys)

    def changed(self, **keys: Any) -> "AntennaArray":
        """Returns a copy with these keys of `[antenna]` replaced. None leaves a key as it is."""
        for key in keys.keys() - ANTENNA_KEYS:
            raise TypeError(f"an array has no key {key}. {hint(key, ANTENNA_KEYS) or ''}".strip())
        keys = {key: _plain(value) for key, value in keys.items() if value is not None}
        if not keys:
            return self
        values = antenna_values(self.word_format, self.antenna)
        outdated = ["positions_mm"] if keys.keys() & _GRID_KEYS else []
        outdated += _GRID_KEYS if "positions_mm" in keys else ()
        outdated += WIDTH_KEYS if str(keys.get("element", "patch")).lower() != "patch" else ()
        outdated += EXPORT_KEYS if "element" in keys and self.antenna.has_files else ()
        outdated += _STATE_KEYS if keys.keys() & _STATE_KEYS else ()
        outdated += ["state_diodes"] if "states" in keys else []
        if str(keys.get("element", RING_SLOT)).lower() != RING_SLOT:
            outdated += DIODE_PORT_KEYS
        outdated += PORTS_KEYS if "element" in keys else ()
        outdated += ("element", *WIDTH_KEYS, *EXPORT_KEYS) if "ports_network" in keys else ()
        kept = {key: value for key, value in values.items() if key not in outdated}
        word_format, antenna = read_antenna(RawSection(kept | keys))
        same_states = word_format.all_states == self.word_format.all_states
        drive = self.drive if same_states else default_drive(word_format)
        other = AntennaArray(word_format, antenna, drive)
        if (
            antenna.has_diode_ports
            and keys.keys() <= _KEYS_OUTSIDE_PORTS
            and "source" in vars(self)
        ):
            vars(other)["source"] = self.source
        return other

    def retuned(self, frequency_ghz: float) -> "AntennaArray":
        """Returns a copy for another frequency, which shares any far-field files already read."""
        other = self.changed(frequency_ghz=frequency_ghz)
        if self.source and self.source.is_separable:
            vars(other)["source"] = self.source
        return other

    def __str__(self) -> str:
        return self.described()

    def described(self, frequency: str | None = None) -> str:
        """Returns a one-line description. The text `frequency` replaces the array's own."""
        antenna, values = self.antenna, antenna_values(self.word_format, self.antenna)
        parts = [str(self.word_format), self.ports().pattern.name]
        if values.keys() & WIDTH_KEYS:
            parts[-1] += f" {antenna.e_plane_width_deg:g} by {antenna.h_plane_width_deg:g} deg wide"
        parts.append(self._layout_text(values))
        if listed := self.word_format.listed_states:
            names = list(dict.fromkeys(polarization_text(x.polarization) for x in listed))
            parts[0] += f" ({' '.join(names)})" * (len(names) <= _STATES_NAMED)
        elif self.word_format.listed_angles_deg and self.word_format.states <= _STATES_NAMED:
            parts[0] += f" ({' '.join(f'{a:g}' for a in self.word_format.angles_deg)} deg)"
        if antenna.horn:
            parts.append("a horn at ({:g}, {:g}, {:g}) mm".format(*antenna.horn.place_mm))
        parts.append(frequency or f"{antenna.frequency_ghz:g} GHz")
        if any(feed != 1 for feed in antenna.feeds):
            parts.append("unequal feeds")
        parts += [f"element {n} dead" for n in antenna.dead]
        parts += [f"element {n} stuck in state {state}" for n, state in antenna.stuck]
        for fault, diodes in (("dead", antenna.diode.dead), ("shorted", antenna.diode.shorted)):
            parts += [f"diode {diode} of element {n} {fault}" for n, diode in diodes]
        return ", ".join(parts)

    def _layout_text(self, values: dict[str, Any]) -> str:
        spacing = f"{self.spacing_mm:.4g}"
        if rows := values.get("rows"):
            spacing += f" by {values['row_spacing_mm']:.4g}" if "row_spacing_mm" in values else ""
            return f"{self.word_format.elements // rows} x {rows}, {spacing} mm apart"
        if self.antenna.off_axis_mm:
            return "spread over {:.4g} by {:.4g} mm".format(
                *np.ptp(self.geometry.positions_mm, axis=0)
            )
        return f"{spacing} mm apart" + " on average" * ("positions_mm" in values)

    @property
    def is_plain_line(self) -> bool:
        """Whether it is a line along x with no horn, whose states all turn a linear element."""
        return is_plain_line(self.word_format, self.antenna)

    def is_rated_by_cut(self, target: Target) -> bool:
        """Returns whether a beam's figures are those of the xz cut, and not of the hemisphere."""
        return self.is_plain_line and target.angle_deg is not None

    @cached_property
    def source(self) -> ElementPattern | None:
        """The element patterns from a solver or its files, or None for a formula."""
        if self.antenna.element in FORMULAS:
            return None
        if self.antenna.has_diode_ports:
            from ..solvers.switched_ports import SwitchedPorts

            return SwitchedPorts(self.word_format, self.antenna)
        from ..solvers.nec import NecWires  # here, so that a formula loads no file reader
        from ..solvers.refinement_folder import RefinedArray, is_refinement
        from ..solvers.turned_patterns import TurnedPatterns

        if self.antenna.element == NEC:
            return NecWires(self.word_format, self.antenna)
        kind = RefinedArray if is_refinement(self.antenna.element) else TurnedPatterns
        return kind(self.word_format, self.antenna)

    @property
    def diode_ports(self) -> "SwitchedPorts | None":
        """The `source` of an antenna with a port at each diode, and None for any other."""
        return cast("SwitchedPorts", self.source) if self.antenna.has_diode_ports else None

    @property
    def input_watts(self) -> float:
        """The power into the divider, if a feed of 1 takes 1 W. A dead element's share is lost."""
        return sum(abs(feed) ** 2 for feed in self.antenna.feeds)

    @cached_property
    def geometry(self) -> Geometry:
        """The elements' places: those of an HFSS element map, or else the profile's."""
        if self.source and self.source.positions_mm is not None:
            return Geometry(self.source.positions_mm, lone_spacing_mm=self.antenna.spacing_mm)
        return Geometry(np.array(self.antenna.places_mm), lone_spacing_mm=self.antenna.spacing_mm)

    def ports(self, frequency_ghz: float | None = None) -> Ports:
        """Returns the array model at a frequency, by default the array's own."""
        frequency_ghz = self.antenna.frequency_ghz if frequency_ghz is None else frequency_ghz
        if not 0 < frequency_ghz < np.inf:
            raise InputError(f"a frequency must be above 0 GHz, not {frequency_ghz:g}.")
        pattern = self.source or Formula(self.antenna)
        horn = self.antenna.horn
        feeds = (
            self.feeds * illumination(horn, self.geometry, frequency_ghz) if horn else self.feeds
        )
        return Ports.of(self.geometry, pattern, frequency_ghz, feeds=feeds)

    @cached_property
    def feeds(self) -> Complexes:
        """Each element's complex feed, which is 0 for a dead one. A horn's field multiplies it."""
        return np.array(self.antenna.live_feeds, complex)

    @property
    def positions_mm(self) -> Reals:
        """Each element's place along x."""
        return self.geometry.x_mm

    @property
    def columns(self) -> int:
        """The number of places along x. Only an element map with rows has fewer than elements."""
        return self.geometry.columns

    @property
    def spacing_mm(self) -> float:
        """The mean distance between neighbouring columns."""
        return self.geometry.spacing_mm

    @cached_property
    def each_state(self) -> PortStates:
        """All the states, in the form that the array model takes."""
        return np.array(self.word_format.listed_states or self.word_format.angles_deg)

    @cached_property
    def taken_states(self) -> Integers:
        """The state that each element takes when asked for each, as (element, state)."""
        taken = np.tile(np.arange(self.word_format.states), (self.word_format.elements, 1))
        for element, state in self.antenna.stuck:
            taken[element - 1] = state
        return taken

    @cached_property
    def state_turns_deg(self) -> Reals:
        """Each element's turn in each state, as (element, state). A stuck one's never changes."""
        return np.array(self.word_format.angles_deg)[self.taken_states]

    def states(self, word: int | str) -> Integers:
        """Returns the number of each element's state under a word, an integer or hex text."""
        asked = self.word_format.unpack(parse_word(word) if isinstance(word, str) else word)
        return self.taken_states[np.arange(len(asked)), asked]

    def port_states(self, word: int | str) -> PortStates:
        """Returns the `states` of a word, in the form that the array model takes."""
        return self.each_state[self.states(word)]

    def turns_deg(self, word: int | str) -> Reals:
        """Returns the angle at which each element points under a word, an integer or hex text."""
        return np.array(self.word_format.angles_deg)[self.states(word)]

    def uniform_word(self, angle_deg: Polarization) -> int:
        """Returns the word with every element in the state nearest to a polarization."""
        state = self.word_format.nearest_state(angle_deg)
        return self.word_format.pack([state] * self.word_format.elements)

    def wavelength_mm(self, frequency_ghz: float | None = None) -> float:
        """Returns the wavelength in free space."""
        return self.ports(frequency_ghz).wavelength_mm

    def length_wavelengths(self, frequency_ghz: float | None = None) -> float:
        """Returns columns times spacing. A uniform array's sidelobes are 1 / this wide in u."""
        return self.ports(frequency_ghz).length_wavelengths

    def aligned(self, angle_deg: float, frequency_ghz: float | None = None) -> Complexes:
        """Returns each element's co-polar field at boresight, with all turned to the angle."""
        return self.ports(frequency_ghz).aligned(angle_deg)

    def far_field(
        self,
        word: int | str,
        theta_deg: ArrayLike,
        phi_deg: ArrayLike = 0,
        frequency_ghz: float | None = None,
    ) -> tuple[Complexes, Complexes]:
        """Returns a word's complex F_theta and F_phi, in any directions on the sphere.

        `word` is an integer or hex text. The angles broadcast, and theta may be negative. One
        element of a formula, with a feed of 1, gives a field of 1 at boresight. With diode ports,
        the field is rE in peak volts, where a feed of 1 takes 1 W.
        """
        field_sum = FieldSum(self.ports(frequency_ghz), Directions.at(theta_deg, phi_deg))
        f_theta, f_phi = field_sum.fields(self.port_states(word))
        return f_theta, f_phi

    def position_phases(
        self, along_x: ArrayLike, frequency_ghz: float | None = None, elements: slice = slice(None)
    ) -> Complexes:
        """Returns the phase factor of each element's x as (element, ...), for cosines to +x."""
        across = np.zeros(())
        directions = Directions(np.asarray(along_x, float), across, across)
        return path_factors(self.ports(frequency_ghz).wavelengths[elements], directions)

    def excitation(
        self, along_x: ArrayLike, frequency_ghz: float | None = None, elements: slice = slice(None)
    ) -> Complexes:
        """Returns `position_phases` times each element's feed."""
        phases = self.position_phases(along_x, frequency_ghz, elements)
        return np.asarray((self.ports(frequency_ghz).feeds[elements] * phases.T).T)

    def element_fields(
        self, theta_deg: ArrayLike, phi_deg: ArrayLike, frequency_ghz: float | None = None
    ) -> Callable[[Reals], Complexes]:
        """Returns a function from the turns to each element's field, less its `excitation`."""
        own = self.ports(frequency_ghz)
        off_axis = Geometry(self.geometry.positions_mm * [0, 1, 1])
        ports = Ports.of(off_axis, own.pattern, own.frequency_ghz)
        return FieldSum(ports, Directions.at(theta_deg, phi_deg)).terms


def _plain(value: Any) -> Any:
    """Returns a value as TOML would hold it: in lists and Python's own numbers."""
    if isinstance(value, State):
        return str(value)
    if isinstance(value, dict) and "polarization" in value:
        return value
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple | set | range | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return as_path(os.fspath(value))
    return value.item() if isinstance(value, np.generic) else value


def table_and_array(
    table: Table | StrPath,
    array: AntennaArray | Profile | StrPath | None = None,
    encoding: str | None = None,
    **keys: Any,
) -> tuple[Table, AntennaArray]:
    """Reads a table if need be, and returns it with the array that it is checked against.

    With no `array`, that is the one which the table's notes name, or else the paper's. `keys`
    replace keys of its `[antenna]`, and `encoding` is the table's code page.
    """
    file = table if isinstance(table, Table) else TableFile(table, encoding)
    if isinstance(array, AntennaArray):
        array = array.changed(**keys)
    elif array is not None:
        array = AntennaArray.of(array, **keys)
    else:
        lines = {} if isinstance(file, Table) else file.note_lines
        word_format, antenna = read_antenna(
            noted_antenna(file.notes, file.elements, file.states, file.source, lines)
        )
        array = AntennaArray(word_format, antenna, default_drive(word_format)).changed(**keys)
        has_beams = any(
            x.angle_deg is None and Target.named_by(None, x.label) for x in file.entries
        )
        if "element" not in file.notes and (has_beams or not array.is_plain_line):
            note(
                "the table records no spacing, frequency or horn, so the figures are for "
                f"{array}. For your own array, give --profile."
            )
    table = file if isinstance(file, Table) else table_of_file(file, array.word_format)
    if table.notes.get("made_by") == "synth":
        raise InputError(
            "its words set phase shifters.", "Their figures are in result.json and report.html."
        ).at(table.source)
    table.check(array.word_format)
    if not len(table):
        raise InputError("the table has no entries.").at(table.source)
    return table, array


def frequencies_ghz(array: AntennaArray, band_ghz: Band | None) -> tuple[float, ...]:
    """Returns the frequencies at which a band is sampled, or with no band the array's own.

    They are the band's edges and its middle, in steps of at most 5%. With far-field files, they are
    those that the files hold.
    """
    if band_ghz is None:
        return (array.antenna.frequency_ghz,)
    low, high = band_ghz
    if not 0 < low <= high <= MAX_BAND_RATIO * low:
        raise InputError(
            f"a band runs from a lower frequency to one at most {MAX_BAND_RATIO} times as high, "
            f"in GHz; not from {low:g} to {high:g}."
        )
    if array.source and (known := array.source.frequencies_within(band_ghz)):
        return known
    steps = 2 * math.ceil((high - low) / (high + low) / _BAND_STEP)
    return tuple(np.linspace(low, high, steps + 1).tolist())


def polarization_deg(array: AntennaArray, word: int | str) -> float:
    """Returns a word's polarization angle at boresight, from 0 up to 180."""
    return major_axis_deg(*map(complex, array.far_field(word, 0)))
