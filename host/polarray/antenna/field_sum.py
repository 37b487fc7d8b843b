"""The one far-field sum. Toward the direction r, an array radiates

    F(r) = sum over its ports of  weight x feed x pattern(r, state) x exp(+jk r.p)

where p is the port's place. A word sets the states, and `synth` sets the weights.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polarray_formats.errors import InputError

from .array_factor import ArrayFactor, path_factors
from .directions import Directions, unit_vectors
from .elements import PortPatterns
from .ports import Ports
from .values import Complexes, ComplexSingles, PortStates, Reals, powers

MAX_RANGE_M = 1e6
_BLOCK_SAMPLES = 1_500_000


@dataclass(frozen=True)
class PortBlock:
    """A range of ports that is summed in one step, so that a long array needs no more memory."""

    ports: slice
    paths: Complexes
    """Each port's feed times the factor of its path, as (port, ...)."""
    patterns: PortPatterns

    def terms(self, states: PortStates) -> Complexes:
        """Returns each port's field for a weight of 1, as (port, component, ...)."""
        return np.asarray(np.asarray(self.patterns(states, self.ports)) * self.paths[:, None])


class FieldSum:
    """Adds up the ports' fields toward fixed directions, for one excitation after another.

    With `range_m` it gives what an ideal probe reads at that distance from the array's middle,
    scaled so that it tends to the far field. Each port is then a point source with its far-field
    pattern, seen from the probe's own place.

    Wherever they are taken, the states default to a turn of 0 and the weights to 1. With `is_quick`
    the paths' factors are in single precision, which reaches -100 dB and is several times quicker.
    """

    def __init__(
        self,
        ports: Ports,
        directions: Directions,
        range_m: float | None = None,
        is_quick: bool = False,
    ) -> None:
        self.ports, self.directions, self._range_m = ports, directions, range_m
        self._is_quick = is_quick
        self._unturned = np.zeros(len(ports))
        samples = directions.size
        if range_m is None:
            self._patterns = ports.pattern.toward(directions, ports.frequency_ghz)
            samples = path_factors(abs(ports.wavelengths).max(axis=0)[None], directions).size
        else:
            _check_range(ports, range_m)
        self._block_size = max(_BLOCK_SAMPLES // max(samples, 1), 1)
        self._kept: list[PortBlock] = []

    def blocks(self) -> Iterator[PortBlock]:
        """Yields the ports in blocks. An array that fits in one block computes it only once."""
        if len(self.ports) > self._block_size:
            return map(self._new_block, range(0, len(self.ports), self._block_size))
        self._kept = self._kept or [self._new_block(0)]
        return iter(self._kept)

    def fields(
        self, states: PortStates | None = None, weights: Complexes | None = None
    ) -> Complexes:
        """Returns F_theta and F_phi as (component, ...).

        Ports that share a pattern are first summed into one array factor.
        """
        total = np.zeros((2, *self.directions.shape), complex)
        for block in self.blocks():
            paths = block.paths if weights is None else (block.paths.T * weights[block.ports]).T

            patterns = list(block.patterns(self._states(states), block.ports))
            sharing: dict[int, list[int]] = {}
            for port, pattern in enumerate(patterns):
                sharing.setdefault(id(pattern), []).append(port)
            for group in sharing.values():  # not by BLAS, whose threads would slow a search's
                total += paths[group].sum(axis=0) * patterns[group[0]]
        return total

    def terms(self, states: PortStates | None = None) -> Complexes:
        """Returns each port's field for a weight of 1, as (port, component, ...)."""
        return np.concatenate([block.terms(self._states(states)) for block in self.blocks()])

    def fields_of_each(self, states: PortStates, weights: Complexes) -> Complexes:
        """Returns `fields` as (component, set, ...), for many sets of weights as (set, port)."""
        sums = (np.tensordot(weights[:, b.ports], b.terms(states), 1) for b in self.blocks())
        return np.asarray(sum(sums)).swapaxes(0, 1)

    def _states(self, states: PortStates | None) -> PortStates:
        return self._unturned if states is None else states

    def _new_block(self, start: int) -> PortBlock:
        ports = slice(start, start + self._block_size)
        if self._range_m is None:
            paths = path_factors(self.ports.wavelengths[ports], self.directions, self._is_quick)
            patterns = self._patterns
        else:
            paths, patterns = self._seen_by_probe(ports, 1000 * self._range_m)
        return PortBlock(ports, (paths.T * self.ports.feeds[ports].astype(paths.dtype)).T, patterns)

    def _seen_by_probe(self, block: slice, range_mm: float) -> tuple[Complexes, PortPatterns]:
        """Returns the spherical waves' path factors, and the patterns along the probe's axes."""
        ports = self.ports
        outward, *probe_axes = unit_vectors(*self.directions.angles_deg)
        places_mm = _from_middle_mm(ports)[block]
        rays = range_mm * outward - places_mm.reshape(-1, *[1] * (outward.ndim - 1), 3)
        distances_mm = np.linalg.norm(rays, axis=-1)
        delays = np.exp(-2j * np.pi * (distances_mm - range_mm) / ports.wavelength_mm)
        seen = [Directions(*np.moveaxis(ray, -1, 0)) for ray in rays / distances_mm[..., None]]
        projections = [
            np.einsum("a...i,b...i->ab...", probe_axes, unit_vectors(*own.angles_deg)[1:])
            for own in seen
        ]

        def patterns(states: PortStates, _: slice) -> list[Complexes]:
            fields = (
                ports.pattern.toward(own, ports.frequency_ghz)(states, slice(port, port + 1))[0]
                for port, own in enumerate(seen, block.start)
            )
            return [(both * e).sum(axis=1) for both, e in zip(projections, fields, strict=True)]

        return delays * range_mm / distances_mm, patterns


class FastFieldSum:
    """The same sum for short dipoles in very many directions, through a fast `ArrayFactor`.

    All dipoles are made of three patterns, those along x, y and z, so three array factors serve
    for every port. The fields are vectors in x, y and z, in single precision.
    """

    def __init__(self, ports: Ports, factor: ArrayFactor) -> None:
        self.ports, self.factor = ports, factor

    def vectors(self, weights: Complexes) -> ComplexSingles:
        """Returns the field as (direction, xyz)."""
        return self.radiated(element_currents(self.ports, weights))

    def radiated(self, currents: ComplexSingles) -> ComplexSingles:
        """Returns `vectors` from the `element_currents`: the part of their sum across each ray."""
        sums, rays = self.factor.forward(currents), self._rays
        return np.asarray(sums - rays * np.einsum("ij,ij->i", rays, sums)[:, None])

    def powers(self, weights: Complexes) -> Reals:
        """Returns the total power in each direction."""
        return powers(self.vectors(weights))

    def adjoint(self, vectors: ComplexSingles) -> Complexes:
        """Applies the adjoint of `vectors` to transverse fields, and returns a value per port."""
        ports, currents = self.ports, self.factor.backward(vectors)
        along_axes = np.einsum("ij,ij->i", currents[ports.element], ports.dipole_axes)
        return np.asarray(along_axes * ports.feeds.conj())

    @cached_property
    def _rays(self) -> Reals:
        return self.factor.directions.astype(np.float32)


def element_currents(ports: Ports, weights: Complexes) -> ComplexSingles:
    """Returns the summed current of each element's dipoles, as (element, xyz)."""
    parts = ((weights * ports.feeds)[:, None] * ports.dipole_axes).T
    sums = [np.bincount(ports.element, x, len(ports.geometry)) for x in (*parts.real, *parts.imag)]
    return (np.transpose(sums[:3]) + 1j * np.transpose(sums[3:])).astype(np.complex64)


def response(ports: Ports, theta_deg: float, phi_deg: float = 0) -> Complexes:
    """Returns the matrix that takes the weights to E_theta and E_phi in one direction."""
    return np.ascontiguousarray(FieldSum(ports, Directions.at(theta_deg, phi_deg)).terms().T)


def far_field_range_m(ports: Ports) -> float:
    """Returns the distance 2 D^2 / wavelength, with D as the array's length."""
    return 2e-3 * ports.length_wavelengths**2 * ports.wavelength_mm


def _from_middle_mm(ports: Ports) -> Reals:
    places_mm = ports.geometry.positions_mm[ports.element]
    return np.asarray(places_mm - (places_mm.min(axis=0) + places_mm.max(axis=0)) / 2)


def _check_range(ports: Ports, range_m: float) -> None:
    nearest_m = (np.linalg.norm(_from_middle_mm(ports), axis=1).max() + ports.wavelength_mm) / 1000
    if not nearest_m <= range_m <= MAX_RANGE_M:
        raise InputError(
            f"the range must be from {nearest_m:.3g} m, a wavelength past the array's end, "
            f"to {MAX_RANGE_M:,.0f} m; not {range_m:g}."
        )
