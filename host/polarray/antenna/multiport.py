"""An antenna with a port at each feed and each diode, at one frequency.

An antenna is linear, and a diode is only a load. So the scattering matrix S and one far field per
port give the field of any word exactly, with all coupling:

    a = (I - G S)^-1 d        E = sum over the ports of a_p E_p

Here d holds the waves into the feeds, and the diagonal G each diode's reflection coefficient.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .directions import Directions
from .directivity import sphere_samples, steps_across
from .values import FREE_SPACE_OHMS, Complexes, Reals

_KEPT_SETS, _KEPT_DIRECTIONS = 40, 1000
"""How many sets of directions a `Multiport` keeps the fields of, and the largest such set."""


@dataclass(frozen=True, eq=False)
class Multiport:
    """The ports run element by element, each with its feed first and then its diodes."""

    s: Complexes
    ohms: Reals
    """Each port's reference impedance, as (element, port of that element)."""
    wavelengths: Reals
    """Each element's place in wavelengths, as (element, xyz)."""
    radiate: Callable[[Directions], Complexes]
    """Returns rE in peak volts as (port, component, ...), for 1 W incident on each port with the
    others matched. The phases are referred to the origin."""
    _kept: dict[tuple[object, ...], Complexes] = field(default_factory=dict)

    @property
    def feed_ports(self) -> slice:
        return slice(0, None, self.ohms.shape[1])

    def fields(self, directions: Directions) -> Complexes:
        """Returns `radiate` of the directions, and keeps it if they are few."""
        if directions.size > _KEPT_DIRECTIONS:
            return self.radiate(directions)
        key = (directions.shape, *(angles.tobytes() for angles in directions.angles_deg))
        if key not in self._kept:
            if len(self._kept) >= _KEPT_SETS:
                self._kept.clear()
            self._kept[key] = self.radiate(directions)
        return self._kept[key]

    def reflections(self, diode_ohms: Complexes) -> Complexes:
        """Takes the diodes' impedances as (element, diode) to their reflection coefficients."""
        return np.asarray((diode_ohms - self.ohms[:, 1:]) / (diode_ohms + self.ohms[:, 1:]))

    def waves(self, reflections: Complexes, drives: Complexes | None = None) -> Complexes:
        """Returns the waves a as (port, drive), with these `reflections` of the diodes.

        `drives` has the waves d as (port, drive). By default, 1 W goes into each feed in turn.
        """
        identity = np.eye(len(self.s), dtype=complex)
        system = identity - np.insert(reflections, 0, 0, axis=1).reshape(-1, 1) * self.s
        drives = identity[:, self.feed_ports] if drives is None else drives
        return np.asarray(np.linalg.solve(system, drives), complex)

    @cached_property
    def radiation(self) -> Complexes:
        """The matrix P for which the waves a radiate a^H P a watts."""
        cones = 24 + math.ceil(math.pi * np.linalg.norm(np.ptp(self.wavelengths, axis=0)))
        directions, shares = sphere_samples(cones, steps_across(self.wavelengths), halves=2)
        weighted = self.radiate(directions) * np.sqrt(shares * 2 * math.pi / FREE_SPACE_OHMS)
        weighted = weighted.reshape(len(self.s), -1)
        return np.asarray(weighted.conj() @ weighted.T)

    @cached_property
    def acceptance(self) -> Complexes:
        """The matrix A for which the antenna accepts a^H A a watts of the waves a."""
        return np.asarray(np.eye(len(self.s)) - self.s.conj().T @ self.s)
