"""Directivity: a beam's power over the mean of all that the array radiates on the sphere."""

import math
from functools import cache

import numpy as np

from .directions import Directions
from .elements import MissingDirectionError
from .field_sum import FieldSum
from .ports import Ports
from .values import FREE_SPACE_OHMS, PortStates, Reals, decibels

_STEPS_PER_HALF_CONE = 64


def sphere_samples(cones: int, steps: int, halves: int) -> tuple[Directions, Reals]:
    """Returns directions, and the share of the sphere that each stands for.

    They lie on cones round the x axis, since a line's path factors are constant on each. A cone has
    `steps` directions in front of the array, and with two `halves` as many behind it.
    """
    from_x = (np.arange(cones)[:, None] + 0.5) * math.pi / cones
    around = (np.arange(steps * halves) + 0.5) * math.pi / steps
    x, y, z = np.cos(from_x), np.sin(from_x) * np.cos(around), np.sin(from_x) * np.sin(around)
    return Directions(x, y, z), np.sin(from_x) * math.pi / (4 * cones * steps)


def steps_across(wavelengths: Reals) -> int:
    """Returns the steps to half a cone that elements at these places need, as (element, xyz)."""
    return 24 + math.ceil(math.pi * math.hypot(*np.ptp(wavelengths[:, 1:], axis=0)))


class Sphere:
    """An integral of an array's power over the sphere.

    If the element pattern fixes the share of power that goes behind the array, only the front is
    sampled. If it knows the radiated power itself, nothing is.
    """

    def __init__(self, ports: Ports) -> None:
        self._ports, behind = ports, ports.pattern.back_to_front
        cones = 96 + math.ceil(2 * math.pi * ports.length_wavelengths)
        steps = max(_STEPS_PER_HALF_CONE, steps_across(ports.element_wavelengths))
        cones = max(cones, steps) if (is_wide := ports.element_wavelengths[:, 1:].any()) else cones
        directions, shares = sphere_samples(cones, steps, 2 if behind is None else 1)
        self._field_sum = cache(lambda: FieldSum(ports, directions, is_quick=bool(is_wide)))
        self._shares = (1 + (behind or 0)) * shares

    def mean_power(self, states: PortStates) -> float:
        """Returns the mean over all directions, or NaN if the element pattern lacks some."""
        if budget := self._ports.power_budget(states):
            return budget.radiated_watts * FREE_SPACE_OHMS / (2 * math.pi)
        try:
            return float((abs(self._field_sum().fields(states)) ** 2 * self._shares).sum())
        except MissingDirectionError:
            return math.nan

    def directivity_dbi(self, states: PortStates, beam_power: float) -> float:
        return float(decibels(np.divide(beam_power, self.mean_power(states))))
