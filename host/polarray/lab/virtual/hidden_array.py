"""The array in the virtual chamber: what given diodes radiate, with hidden errors and faults."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from polarray_formats.errors import InputError, hint, quoted
from polarray_formats.profile import Profile
from polarray_formats.target import Target

from ...antenna.directions import Directions
from ...antenna.directivity import Sphere
from ...antenna.feed_errors import FeedErrors
from ...antenna.field_sum import FieldSum
from ...antenna.polarization import ludwig3
from ...antenna.values import Complexes
from ...solvers.switched_ports import HeldPorts, LitDiodes
from ...switched.array import AntennaArray
from ...switched.beam_rating import BeamRater
from ...switched.gain import gain_per_square_volt

FAULT_FORMS = {
    "dead": "dead:ELEMENT",
    "stuck": "stuck:ELEMENT:STATE",
    "mirrored": "mirrored:ELEMENT",
    "shifted": "shifted:ELEMENT:DIODES",
    "dead-diode": "dead-diode:ELEMENT:DIODE",
    "reversed": "reversed",
}
_RING_FAULTS = ("mirrored", "shifted", "dead-diode")
_QUALITY_FACTOR, _DETUNING, _RELATIVE_RESISTANCE = 7.0, 0.012, 1.2
"""The resonator that stands for an element in `reflection`.

The detuning is the share by which a parallel neighbour lowers its resonant frequency. The
resistance is relative to the feed line's impedance.
"""


def _plain_beam(array: AntennaArray) -> tuple[int, float]:
    """Returns a word with a beam at boresight and no taper, and that beam's field."""
    if array.is_plain_line:
        return array.uniform_word(0), abs(array.aligned(0).sum())
    word = BeamRater(array, [array.ports()]).rounded_word(
        Target(array.word_format.all_states[0].polarization)
    )
    return word, float(np.linalg.norm(array.far_field(word, 0)))


class HiddenArray:
    """The true array in the virtual chamber, with the errors and faults that a user must find.

    With a port at each diode, any lit diodes radiate and reflect as the network says. Otherwise a
    ring radiates as the sum of its lit diodes, each a short current along its own radius.
    """

    def __init__(
        self,
        profile: Profile,
        errors: FeedErrors,
        faults: Sequence[str] = (),
        range_m: float | None = None,
    ) -> None:
        self._drive, self._range_m = profile.drive, range_m
        self._state_of = {lines: state for state, lines in enumerate(profile.drive.state_lines)}
        ideal = AntennaArray.of(profile)
        plain_word, uniform_field = _plain_beam(ideal)
        self._faults = [self._parse_fault(text, profile) for text in faults]
        gains, phases = np.random.default_rng(errors.seed).normal(size=(2, len(ideal.feeds)))
        feeds = np.array(ideal.antenna.feeds)
        self.array = ideal.changed(
            feed_gain_db=20 * np.log10(abs(feeds)) + gains * errors.gain_db,
            feed_phase_deg=np.degrees(np.angle(feeds)) + phases * errors.phase_deg,
        )
        """The array with its true feeds, in order along x. `faults` are not applied to it."""
        self._field_sum_toward = lru_cache(1024)(
            lambda theta_deg, ghz, phi_deg=0: FieldSum(
                self.array.ports(ghz), Directions.at(theta_deg, phi_deg), range_m
            )
        )
        self._field_sum_toward(0, ideal.antenna.frequency_ghz)  # refuses a wrong range now
        plain_states = ideal.port_states(plain_word)
        self._mean_power = cache(lambda ghz: Sphere(ideal.ports(ghz)).mean_power(plain_states))
        self.uniform_beam_field = uniform_field * self._gain_scale(ideal.antenna.frequency_ghz)
        """The boresight field of `_plain_beam` with no errors, in the scale of `field`."""

    def field(
        self,
        diodes: Sequence[int],
        theta_deg: float,
        probe_deg: float,
        frequency_ghz: float,
        phi_deg: float = 0,
    ) -> complex:
        """Returns the field along the probe's polarization. Its squared magnitude is a gain.

        `diodes` has an integer for each element, with a bit set for each diode that is driven.
        """
        field_sum = self._field_sum_toward(theta_deg, frequency_ghz, phi_deg)
        if source := self.array.diode_ports:
            lit, is_live = self._with_faults(diodes)
            held = replace(field_sum.ports, pattern=HeldPorts(source, lit))
            field_sum = FieldSum(held, field_sum.directions, self._range_m)
            f_theta, f_phi = field_sum.fields(weights=np.array(is_live, complex))
        elif self.array.word_format.listed_states:
            lit, is_live = self._with_faults(diodes)
            numbers = np.array([self._state_of.get(lines, -1) for lines in lit])
            weights = np.array(is_live, complex) * (numbers >= 0)
            f_theta, f_phi = field_sum.fields(self.array.each_state[numbers], weights)
        else:
            currents = self._currents(diodes)
            turns_deg = np.degrees(np.angle(currents)).round(6) % 360
            f_theta, f_phi = field_sum.fields(turns_deg, abs(currents).astype(complex))
        return complex(ludwig3(f_theta, f_phi, probe_deg)[0]) * self._gain_scale(frequency_ghz)

    def reflection(self, diodes: Sequence[int], frequency_ghz: float) -> complex:
        """Returns S11 at the divider's input.

        Without diode ports it is only plausible, and predicts nothing about a real array. Each
        element is then a resonator, which is detuned as far as its neighbour is parallel to it.
        """
        if source := self.array.diode_ports:
            lit, is_live = self._with_faults(diodes)
            returned = source.returned_wave(lit, self.array.feeds * is_live, frequency_ghz)
            return returned / self.array.input_watts
        currents = self._currents(diodes)
        parallel = np.cos(np.angle(currents * np.roll(currents, 1).conj())) ** 2
        ratio = frequency_ghz / (self.array.antenna.frequency_ghz * (1 - _DETUNING * parallel))
        impedance = _RELATIVE_RESISTANCE * (1 + 1j * _QUALITY_FACTOR * (ratio - 1 / ratio))
        return complex(np.where(currents == 0, 1, (impedance - 1) / (impedance + 1)).mean())

    def _gain_scale(self, frequency_ghz: float) -> float:
        """Returns the factor that makes a field's power a gain.

        With diode ports that is the realized gain, and otherwise a uniform word's directivity.
        """
        if self.array.diode_ports:
            return math.sqrt(gain_per_square_volt(self.array.input_watts))
        power = self._mean_power(frequency_ghz)
        return 1 / math.sqrt(power) if power > 0 else 1

    def _currents(self, diodes: Sequence[int]) -> Complexes:
        """Returns each element's current with the faults applied, in the order of places along x.

        A current is a complex number whose angle is its direction in the array's plane.
        """
        lit, is_live = self._with_faults(diodes)
        return np.where(is_live, list(map(self._current, lit)), 0)

    def _with_faults(self, diodes: Sequence[int]) -> tuple[LitDiodes, list[bool]]:
        """Returns each element's conducting diodes and whether it is fed, in order along x."""
        lit, lines = list(diodes), self._drive.lines
        for element, state in self.array.antenna.stuck:
            lit[element - 1] = self._drive.state_lines[state]
        for kind, n, value in self._faults:
            bits = f"{lit[n]:0{lines}b}"
            if kind == "stuck":
                lit[n] = self._drive.state_lines[value]
            elif kind == "mirrored":
                lit[n] = int(bits[::-1], 2)
            elif kind == "shifted":
                lit[n] = int(bits[value % lines :] + bits[: value % lines], 2)
            elif kind == "dead-diode":
                lit[n] &= ~(1 << value)
        dead = {n for kind, n, _ in self._faults if kind == "dead"}
        order = range(len(lit))[:: -1 if ("reversed", 0, 0) in self._faults else 1]
        return tuple(lit[n] for n in order), [n not in dead for n in order]

    def _current(self, lit: int) -> complex:
        """Returns the current of one element with these lit diodes. A valid state's has size 1."""
        drive, angles_deg = self._drive, self.array.word_format.angles_deg
        if lit in drive.state_lines:
            return complex(np.exp(1j * np.radians(angles_deg[drive.state_lines.index(lit)])))
        if drive.kind != "ring" or not lit:
            return 0
        current, state_0_current = (
            sum(np.exp(2j * np.pi * i / drive.lines) for i in range(drive.lines) if bits >> i & 1)
            for bits in (lit, drive.state_lines[0])
        )
        return complex(current / state_0_current * np.exp(1j * np.radians(angles_deg[0])))

    def _parse_fault(self, text: str, profile: Profile) -> tuple[str, int, int]:
        """Returns a fault's kind, its element counted from 0, and its last number or else 0."""
        kind, *numbers = text.strip().lower().split(":")
        if kind not in FAULT_FORMS:
            raise InputError(f"there is no fault {quoted(kind)}.", hint(kind, FAULT_FORMS))
        are_integers = all(re.fullmatch(r"[+-]?[0-9]{1,6}", number) for number in numbers)
        if len(numbers) != FAULT_FORMS[kind].count(":") or not are_integers:
            raise InputError(f"the fault {quoted(text)} is not {FAULT_FORMS[kind]}.")
        is_modelled = kind == "dead-diode" and profile.antenna.has_diode_ports
        if kind in _RING_FAULTS and profile.drive.kind != "ring" and not is_modelled:
            raise InputError(f"the fault {kind} needs a ring, and the profile's drive is none.")
        element, value = [*map(int, numbers), *[1, 0][len(numbers) :]]
        counts = {"stuck": profile.word_format.states, "dead-diode": profile.drive.lines}
        if not 1 <= element <= profile.word_format.elements:
            raise InputError(f"there is no element {element}: they count from 1.")
        if kind in counts and not 0 <= value < counts[kind]:
            raise InputError(f"{quoted(text)}: the last number is from 0 to {counts[kind] - 1}.")
        return kind, element - 1, value
