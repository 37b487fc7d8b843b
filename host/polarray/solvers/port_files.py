"""Reads the files that `[ports]` names: a Touchstone file, and one far field for each port."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polarray_formats.antenna import Antenna, even_positions_mm
from polarray_formats.diode_ports import PortFiles
from polarray_formats.errors import InputError, format_count, note

from ..antenna.array_factor import path_factors
from ..antenna.directions import Directions
from ..antenna.elements import MissingDirectionError
from ..antenna.far_field import FarField
from ..antenna.geometry import Geometry
from ..antenna.multiport import Multiport
from ..antenna.values import LIGHT_MM_GHZ, Complexes, ComplexSingles, Integers, Reals
from .exported_patterns import OFF_CENTRE_WAVELENGTHS
from .far_field_files.file_set import list_port_files
from .far_field_files.pattern_file import PatternFile, listed_ghz
from .far_field_files.read import read_pattern
from .port_data import PortData, Sampled, Samples, check_passive
from .touchstone import read_network

MAX_SAMPLES = 200_000_000
"""The most values that all the ports' patterns may hold together. Each takes 8 bytes."""

_SCALE_ADVICE = (
    "Each pattern must be rE in peak volts for 1 W incident on its port, with the other ports "
    "matched. For another level, give incident_watts or source_volts under [ports]."
)


@dataclass(frozen=True, eq=False)
class ExportedPorts(PortData):
    """`PortData` whose patterns are sampled on a grid of theta and phi."""

    theta_deg: Reals
    phi_deg: Reals

    def own_fields(self, samples: Samples, frequency_ghz: float, toward: Directions) -> Complexes:
        e = np.concatenate(
            [
                FarField(self.theta_deg, self.phi_deg, own.astype(complex)).at_or_behind(
                    *toward.angles_deg
                )
                for own in np.split(samples, len(self.ohms))
            ]
        )
        if np.isnan(e).any():
            cause = "the patterns need theta from 0 to 90 or more, at phi 0 and 180 at least."
            raise MissingDirectionError(cause).at(self.patterns.source)
        return e

    def check(self, solved: Multiport, frequency_ghz: float) -> None:
        """Compares the power in the patterns with the power that S says the antenna accepts."""
        check_passive(solved.s, frequency_ghz, self.s.source)
        try:
            radiation = solved.radiation
        except MissingDirectionError:
            return
        if doubt := _power_mismatch(radiation, solved.acceptance):
            cause, advice, is_certain = doubt
            error = InputError(f"at {frequency_ghz:g} GHz, the patterns {cause}", advice)
            if is_certain:
                raise error.at(self.patterns.source)
            note(str(error.at(self.patterns.source)))


def _power_mismatch(radiation: Complexes, acceptance: Complexes) -> tuple[str, str, bool] | None:
    """Returns a cause, advice and whether it is surely a fault; or None if the powers agree.

    The margins allow for a solver's own errors. NEC's reach 5% of the most that is accepted.
    """
    accepted, excitations = np.linalg.eigh(acceptance)
    if accepted[-1] < 1e-4:
        return "belong to a network that accepts no power.", "Check the Touchstone file.", True
    ratio, accepts = np.trace(radiation).real / accepted.clip(0).sum(), "that the network accepts."
    if ratio > 1.05:
        return f"carry {ratio:.3g} times the power {accepts}", _SCALE_ADVICE, ratio > 1.2
    if (excess := np.linalg.eigvalsh(radiation - acceptance)[-1] / accepted[-1]) > 0.1:
        advice = "Check the files' order, their phase_reference and the reference impedance."
        return f"of some ports together carry more than the power {accepts}", advice, excess > 0.25
    # Losses can explain too little power, so only the most efficient excitation counts here.
    strong = (excitations / np.sqrt(accepted.clip(1e-9)))[:, accepted > accepted[-1] / 5]
    if (best := np.linalg.eigvalsh(strong.conj().T @ radiation @ strong)[-1]) < 0.55:
        advice = f"Is the antenna so lossy? {_SCALE_ADVICE}"
        return f"carry at most {100 * best:.3g}% of the power {accepts}", advice, best < 0.03
    return None


def read_port_data(files: PortFiles, antenna: Antenna) -> ExportedPorts:
    """Reads the network and the patterns, and puts their ports in the order of a `Multiport`."""
    numbers = np.column_stack([files.feeds, files.diodes]) - 1
    network_ghz, s, ohms = read_network(files.network)
    _check_ports(files, numbers, len(ohms))
    order, is_whole = numbers.ravel(), len(numbers) == len(antenna.feeds)
    line = Geometry.of_line(even_positions_mm(len(numbers), antenna.spacing_mm))
    geometry = Geometry(np.array(antenna.places_mm)) if is_whole else line
    grid, pattern_ghz, fields = _read_patterns(files, ohms, antenna.frequency_ghz)
    fields = fields[:, order]
    _refer_to_elements(files, grid, pattern_ghz, fields, geometry, is_whole)
    if set(feed_ohms := ohms[numbers[:, 0]]) != {50}:
        note(f"the feeds are driven from {feed_ohms[0]:g} ohms, the network's reference impedance.")
    return ExportedPorts(
        Sampled("S-parameters", files.network, network_ghz, s[:, order[:, None], order]),
        Sampled("patterns", files.patterns, pattern_ghz, fields),
        ohms[numbers],
        geometry,
        grid.theta_deg,
        grid.phi_deg,
    )


def _check_ports(files: PortFiles, numbers: Integers, count: int) -> None:
    has = f"it has {format_count(count, 'port', 'ports')}, and [ports]"
    if numbers.max() >= count:
        raise InputError(f"{has} names port {numbers.max() + 1}.").at(files.network)
    if numbers.size < count:
        missing = np.setdiff1d(np.arange(count), numbers)[0] + 1
        raise InputError(
            f"{has} lists only {numbers.size}: port {missing} is no feed and no diode."
        ).at(files.network)


def _read_patterns(
    files: PortFiles, ohms: Reals, usual_ghz: float
) -> tuple[FarField, Reals, ComplexSingles]:
    """Returns a field on the patterns' grid, their frequencies, and the fields for 1 W incident.

    The fields are (frequency, port, component, theta, phi), with the ports in the files' order.
    """
    members, port = list_port_files(files.patterns, len(ohms)), 0
    has_places = len({member.place_mm for member in members}) > 1
    for member in members:
        file = read_pattern(member.path)
        own_ghz = sorted(file.frequencies_ghz) or [usual_ghz]
        if not port:
            grid, frequencies_ghz = file.fields[0], np.array(own_ghz)
            fields = _room_for(files, (len(own_ghz), len(ohms), *grid.e.shape))
            _note_assumptions(files, file, usual_ghz)
        elif len(own_ghz) != len(frequencies_ghz) or not np.allclose(
            own_ghz, frequencies_ghz, 1e-4
        ):
            cause = f"it is for {listed_ghz((*own_ghz,))}, unlike {members[0].path.name}."
            raise InputError(cause).at(member.path)
        ports = slice(port, port := port + len(ohms) // len(members))
        for index, frequency_ghz in enumerate(own_ghz):
            parts = file.parts(frequency_ghz)
            _check_parts(file, parts, grid, len(ohms[ports]), frequency_ghz)
            if has_places:  # in an HFSS element map, each phase is referred to the source's place
                origin = np.negative(member.place_mm or 0) * frequency_ghz / LIGHT_MM_GHZ
                parts = [part.referred_to(origin) for part in parts]
            scales = file.scale / np.sqrt(_incident_watts(files, parts, ohms[ports]))
            fields[index, ports] = [part.e * x for part, x in zip(parts, scales, strict=True)]
    return grid, frequencies_ghz, fields


def _room_for(files: PortFiles, shape: tuple[int, ...]) -> ComplexSingles:
    if (count := int(np.prod(shape))) > MAX_SAMPLES:
        raise InputError(
            f"the patterns hold {count:,} values, and {MAX_SAMPLES:,} is the limit.",
            "Export fewer frequencies or angles. Steps of 2 in theta and 10 in phi suffice.",
        ).at(files.patterns)
    return np.empty(shape, np.complex64)


def _note_assumptions(files: PortFiles, file: PatternFile, usual_ghz: float) -> None:
    grid = file.fields[0]
    if not file.frequencies_ghz:
        note(f"{files.patterns} states no frequency, and is taken as {usual_ghz:g} GHz.")
    if np.isnan(grid.at_or_behind(*np.ogrid[0:91:10, 0:360:10])).any():
        note(
            f"{files.patterns} lacks directions, so its level can't be checked against the network."
        )
    elif grid.theta_deg[-1] < 180 and file.format != "NEC listing":
        note(f"{files.patterns} ends at theta {grid.theta_deg[-1]:g}, and is taken as 0 beyond.")


def _check_parts(
    file: PatternFile, parts: Sequence[FarField], grid: FarField, count: int, frequency_ghz: float
) -> None:
    if not file.unit.endswith("V"):
        raise InputError(f"its unit is {file.unit}, and a port's rE is needed.").at(file.source)
    if len(parts) != count:
        has = format_count(len(parts), "far field", "far fields")
        raise InputError(
            f"it has {has} at {frequency_ghz:g} GHz, and {count} should be there.",
            "Export a file for each port of the network, or one file with all in their order.",
        ).at(file.source)
    for part in parts:
        pairs = (part.theta_deg, grid.theta_deg), (part.phi_deg, grid.phi_deg)
        if part.e.shape != grid.e.shape or not all(np.allclose(*x, atol=0.02) for x in pairs):
            raise InputError("its angles are not those of the first pattern.").at(file.source)


def _incident_watts(files: PortFiles, parts: Sequence[FarField], ohms: Reals) -> Reals:
    """Returns the power incident on each port: as the profile says, or as its file does."""
    if files.source_volts:
        return files.source_volts**2 / (8 * ohms)
    return np.array([files.incident_watts or part.incident_watts or 1.0 for part in parts])


def _refer_to_elements(
    files: PortFiles,
    grid: FarField,
    frequencies_ghz: Reals,
    fields: ComplexSingles,
    geometry: Geometry,
    is_whole: bool,
) -> None:
    """Refers each port's phase to the centre of its element, in place.

    The model's origin need not be the array's middle: the phase centres show where that is.
    """
    directions = Directions.at(grid.theta_deg[:, None], grid.phi_deg)
    by_element = fields.reshape(len(fields), len(geometry), -1, *grid.e.shape)

    def move(places_mm: Reals) -> None:
        for own, frequency_ghz in zip(by_element, frequencies_ghz, strict=True):
            paths = path_factors(Geometry(places_mm).wavelengths(frequency_ghz), directions)
            own /= paths[:, None, None]

    if files.phase_reference != "element":
        move(geometry.positions_mm)
    middle = len(frequencies_ghz) // 2
    centres = np.zeros((len(geometry), 3))
    for centre, own in zip(centres, by_element[middle], strict=True):
        found = FarField(
            grid.theta_deg, grid.phi_deg, own.reshape(-1, *own.shape[2:])
        ).phase_centre()
        centre[:2] = 0 if found is None else found
    wavelength_mm = LIGHT_MM_GHZ / frequencies_ghz[middle]
    common = np.median(centres, axis=0)
    if np.linalg.norm(common) > OFF_CENTRE_WAVELENGTHS:
        move(np.tile(common * wavelength_mm, (len(geometry), 1)))
    misses = np.linalg.norm(centres - common, axis=1)
    if misses.max() > OFF_CENTRE_WAVELENGTHS:
        cause = (
            f"the waves of element {misses.argmax() + 1} seem to come from "
            f"{misses.max() * wavelength_mm:.3g} mm beside its place."
        )
        advice = "Check the order of feeds and diodes, the spacing, and phase_reference in [ports]."
        if not is_whole:
            raise InputError(cause, advice).at(files.patterns)
        note(f"{files.patterns}: {cause} {advice}")
