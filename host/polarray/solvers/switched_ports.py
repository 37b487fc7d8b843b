"""The element patterns of an antenna with a port at each diode, for any word."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from polarray_formats.antenna import RING_SLOT, RING_SLOT_DIODES, Antenna
from polarray_formats.errors import InputError, format_count, note
from polarray_formats.state import State
from polarray_formats.word import WordFormat

from ..antenna.array_factor import path_factors
from ..antenna.directions import Directions
from ..antenna.elements import ElementPattern, MissingDirectionError, PortPatterns, PowerBudget
from ..antenna.geometry import Geometry
from ..antenna.multiport import Multiport
from ..antenna.polarization import co_polar, major_axis_deg, nearest_polarization
from ..antenna.values import Band, Complexes, PortStates
from .far_field_files.pattern_file import SAME_FREQUENCY, listed_ghz
from .port_data import PortData

LitDiodes = tuple[int, ...]
"""An integer for each element, with a bit set for each diode that is driven to conduct."""

MAX_STATE_ERROR_DEG = 10
"""Coupling turns the polarization of a uniform word by less than this."""
_DIRECTIONS_AT_ONCE = 4000
_KEPT_FREQUENCIES = 48


class SwitchedPorts(ElementPattern):
    """Each element's embedded pattern, as rE in peak volts for 1 W incident on its feed."""

    is_separable = False
    origin = "a full-wave solve with a port at each diode"

    def __init__(self, word_format: WordFormat, antenna: Antenna) -> None:
        self._word_format, self._antenna = word_format, antenna
        self.data = data = _port_data(antenna)
        self.name = RING_SLOT if antenna.element == RING_SLOT else "diode ports"
        solved, diodes = len(data.ohms), data.ohms.shape[1] - 1
        as_solved = antenna.element == RING_SLOT and solved == word_format.elements
        self.has_mirror_symmetry = (
            as_solved and not word_format.listed_states and self._has_mirrored_states()
        )
        if not antenna.state_diodes or max(antenna.state_diodes) >> diodes:
            raise InputError(
                f"each element has {format_count(diodes, 'diode', 'diodes')}, and the states are "
                "not made of those.",
                "Say which diodes each state turns on under [drive], in a profile.",
            )
        self._geometry = Geometry(np.array(antenna.places_mm))
        _check_places(antenna, data)
        self.coupling = "exact" if solved == len(self._geometry) else f"from {solved} solved"
        if solved != len(self._geometry):
            self.name += f" from {solved} solved"
            note(_assembly_note(antenna, solved))
        self.unchecked = lru_cache(_KEPT_FREQUENCIES)(
            lambda ghz: data.multiport(ghz, self._geometry)
        )
        """Returns the `Multiport` at a frequency, without the time that its checks take."""
        self.multiport = lru_cache(_KEPT_FREQUENCIES)(self._checked)
        """Returns the `Multiport` at a frequency."""
        self._waves = lru_cache(64)(
            lambda lit, ghz, with_faults=True: self.unchecked(ghz).waves(
                self.reflections(lit, ghz, with_faults)
            )
        )
        self._check_states_once = cache(lambda: self._check_states(antenna.frequency_ghz))

    def lit_diodes(self, states: PortStates) -> LitDiodes:
        """Returns the diodes that conduct when the elements are in these states."""
        listed = self._word_format.listed_states
        numbers = map(listed.index if listed else self._word_format.state_at, states.tolist())
        return tuple(self._antenna.state_diodes[number] for number in numbers)

    def reflections(
        self, lit: LitDiodes, frequency_ghz: float, with_faults: bool = True
    ) -> Complexes:
        """Returns each diode's reflection coefficient, as (element, diode)."""
        diode, j_omega = self._antenna.diode, 2j * math.pi * frequency_ghz
        off_ohms = 1 / (1 / diode.off_ohms + j_omega * diode.off_pf / 1000)
        count = self.data.ohms.shape[1] - 1
        ohms = np.where([[x >> i & 1 for i in range(count)] for x in lit], diode.on_ohms, off_ohms)
        for faulty, own_ohms in ((diode.dead, off_ohms), (diode.shorted, 0)) if with_faults else ():
            for element, number in faulty:
                ohms[element - 1, number] = own_ohms
        return self.unchecked(frequency_ghz).reflections(ohms + j_omega * diode.series_nh)

    def toward(self, directions: Directions, frequency_ghz: float) -> PortPatterns:
        patterns = self.embedded(directions, frequency_ghz)
        return lambda states, ports: patterns(self.lit_diodes(states), ports)

    def embedded(
        self, directions: Directions, frequency_ghz: float
    ) -> Callable[[LitDiodes, slice], Complexes]:
        """Returns what `toward` does, for any lit diodes in place of states."""
        multiport = self.multiport(frequency_ghz)
        theta_deg, phi_deg = (x.ravel() for x in np.broadcast_arrays(*directions.angles_deg))
        steps = range(0, len(theta_deg), _DIRECTIONS_AT_ONCE)

        @lru_cache(1)
        def port_fields(first: int) -> Complexes:
            some = slice(first, first + _DIRECTIONS_AT_ONCE)
            return multiport.fields(Directions.at(theta_deg[some], phi_deg[some]))

        def patterns(lit: LitDiodes, elements: slice) -> Complexes:
            waves = self._waves(lit, frequency_ghz)[:, elements].T
            e = np.concatenate([np.tensordot(waves, port_fields(i), 1) for i in steps], axis=-1)
            paths = path_factors(multiport.wavelengths[elements], directions)
            return np.asarray(e.reshape(len(e), 2, *directions.shape) / paths[:, None])

        return patterns

    def aligned(self, angle_deg: float, frequency_ghz: float) -> Complexes:
        """Returns the boresight fields of the nearest uniform word, along its own polarization.

        No element can turn to an angle between its states, so that word stands for no loss. It is
        taken with no faulty diodes.
        """
        fields = self._uniform_fields(self._word_format.nearest_state(angle_deg), frequency_ghz)
        own_deg = major_axis_deg(*fields.sum(axis=0))
        return co_polar(fields, angle_deg + (own_deg - angle_deg + 90) % 180 - 90)

    def power_budget(
        self, states: PortStates, feeds: Complexes, frequency_ghz: float
    ) -> PowerBudget:
        multiport, lit = self.multiport(frequency_ghz), self.lit_diodes(states)
        waves = self._waves(lit, frequency_ghz) @ feeds
        try:
            radiated = float(np.vdot(waves, multiport.radiation @ waves).real)
        except MissingDirectionError:
            radiated = math.nan
        return PowerBudget(self.returned_wave(lit, feeds, frequency_ghz), radiated)

    def returned_wave(self, lit: LitDiodes, feeds: Complexes, frequency_ghz: float) -> complex:
        """Returns d^T S a, for the waves d into the feeds."""
        multiport = self.unchecked(frequency_ghz)
        rows = multiport.s[multiport.feed_ports]
        return complex(feeds @ rows @ self._waves(lit, frequency_ghz) @ feeds)

    def frequencies_within(self, band_ghz: Band) -> tuple[float, ...]:
        """Returns the band's edges, and the solved frequencies between them."""
        low, high = band_ghz
        known = self.data.frequencies_ghz
        inside = [f for f in known if low * (1 + SAME_FREQUENCY) < f < high * (1 - SAME_FREQUENCY)]
        edges = [edge for edge in band_ghz if self.data.holds(edge)]
        used = tuple(sorted({*edges, *inside}))
        if len(used) < len(set(band_ghz)):
            cause = f"a band needs two of the solved frequencies, which are {listed_ghz(known)}."
            raise InputError(cause).at(self.data.patterns.source)
        if len(edges) < 2:
            note(f"the solve lacks an edge of the band, which is taken at {listed_ghz(used)}.")
        return used

    def _checked(self, frequency_ghz: float) -> Multiport:
        multiport: Multiport = self.unchecked(frequency_ghz)
        is_whole = len(self._geometry) == len(self.data.geometry)
        solved = multiport if is_whole else self.data.multiport(frequency_ghz, self.data.geometry)
        self.data.check(solved, frequency_ghz)
        self._check_states_once()
        return multiport

    def _uniform_fields(self, state: int, frequency_ghz: float) -> Complexes:
        """Returns each element's boresight field as (element, x and y), with all in one state."""
        lit = (self._antenna.state_diodes[state],) * len(self._geometry)
        up = self.unchecked(frequency_ghz).fields(Directions.at(np.zeros(1), np.zeros(1)))[..., 0]
        return np.asarray(self._waves(lit, frequency_ghz, False).T @ up)

    def _check_states(self, frequency_ghz: float) -> None:
        """Warns if the states don't polarize the array as the profile says."""
        known, states = self.data.frequencies_ghz, self._word_format.all_states
        if not self.data.holds(frequency_ghz):
            frequency_ghz = known[len(known) // 2] if known else math.nan
        for number in range(0, len(states), 1 + len(states) // 17) if known else ():
            field = self._uniform_fields(number, frequency_ghz).sum(axis=0)
            if wrong := _wrong_polarization(field, states[number]):
                note(
                    f"with every element in state {number}, the array is {wrong}. The figures are "
                    "those of this wiring. Check the order of the diodes' ports, and [drive]."
                )
                return

    def _has_mirrored_states(self) -> bool:
        """Returns whether mirroring a ring-slot in x = 0 takes each state at t to 180 - t."""
        antenna, count = self._antenna, RING_SLOT_DIODES
        states = dict(zip(self._word_format.angles_deg, antenna.state_diodes, strict=False))
        return not (antenna.diode.dead or antenna.diode.shorted) and all(
            states.get((180 - angle_deg) % 360)
            == sum(1 << (count // 2 - 1 - i) % count for i in range(count) if lit >> i & 1)
            for angle_deg, lit in states.items()
        )


@dataclass(frozen=True, eq=False)
class HeldPorts(ElementPattern):
    """The patterns with these diodes lit, which need not be a word's. States are ignored."""

    source: SwitchedPorts
    lit: LitDiodes

    def toward(self, directions: Directions, frequency_ghz: float) -> PortPatterns:
        patterns = self.source.embedded(directions, frequency_ghz)
        return lambda _, ports: patterns(self.lit, ports)


def _wrong_polarization(field: Complexes, state: State) -> str | None:
    """Returns a phrase for how a boresight field misses its state's polarization, if it does."""
    if state.is_circular:
        is_right = nearest_polarization(field) == state.polarization
        return None if is_right else f"not {state.polarization}"
    own_deg = major_axis_deg(*field)
    if abs((own_deg - state.turn_deg + 90) % 180 - 90) <= MAX_STATE_ERROR_DEG:
        return None
    return f"polarized at {own_deg:.1f} deg and not at {state.turn_deg:g}"


def _port_data(antenna: Antenna) -> PortData:
    if antenna.port_files:
        from .port_files import read_port_data  # here, since scikit-rf is slow to import

        return read_port_data(antenna.port_files, antenna)
    from .full_wave.solved_line import bundled_line

    return bundled_line()


def _check_places(antenna: Antenna, data: PortData) -> None:
    """Raises unless neighbours are as far apart as in the solve, whose coupling they are given."""
    if antenna.off_axis_mm:
        if len(data.geometry) == 1 or np.array_equal(data.geometry.positions_mm, antenna.places_mm):
            return
        raise InputError(
            f"the solve is of a line of {len(data.geometry)}, and the array is no line along x.",
            "Give a solve of the whole array, or of one element, as `polarray solve` makes.",
        )
    steps_mm, solved_mm = np.diff(antenna.positions_mm), np.diff(data.geometry.x_mm)
    is_as_solved = len(steps_mm) == len(solved_mm) and np.allclose(steps_mm, solved_mm, 1e-3)
    if len(solved_mm) and not is_as_solved and not np.allclose(steps_mm, solved_mm[0], 1e-3):
        raise InputError(
            f"the solved elements are {solved_mm[0]:g} mm apart, so the array's must all be too.",
            "Solve the line again for another spacing.",
        )


def _assembly_note(antenna: Antenna, solved: int) -> str:
    elements, shape = len(antenna.feeds), "array" if antenna.off_axis_mm else "line"
    made = f"the {shape} of {elements} is assembled from a solve of {solved}"
    if solved == 1:
        return (
            f"{made}. That leaves out all coupling, and the longer ground plane, so sidelobes "
            "can be some dB off, and gain and efficiency 1 dB or more."
        )
    left_out = f"coupling between elements {solved} or more apart, and " * (elements > solved)
    return f"{made}. That leaves out {left_out}the change in the ground plane's length."
