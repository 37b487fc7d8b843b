"""Searches among the hardware's real steps.

A few weights at a time are put on a step, and the rest move to make up for them. Some are then let
go and stepped again, many times over.
"""

import numpy as np
from numpy.typing import NDArray

from ....antenna.values import Integers, Reals
from .newton import descended
from .objective import Objective
from .tabu import tabu_search

P = 48
_BATCHES = 7
_LOOSENED = 8
_STEPS = 4


class Stepper:
    def __init__(self, objective: Objective, random: np.random.Generator) -> None:
        self._objective, self._random = objective, random
        hardware = objective.hardware
        self._is_stepped = np.zeros(objective.size, bool)
        self._is_stepped[objective.phases] = hardware.is_stepped
        self._is_stepped[objective.amplitudes] = hardware.amplitudes is not None
        self._smooth = objective.free & ~self._is_stepped

    def stepped(self, x: Reals) -> tuple[float, Reals]:
        objective, x = self._objective, x.copy()
        if objective.hardware.amplitudes is not None:
            factor = 1 / abs(x[objective.amplitudes]).max()
            x[objective.amplitudes] *= factor
            x[objective.levels] += np.log(factor)
        if not objective.hardware.arc:  # a common phase changes only how the steps fall
            x[objective.phases] += self._random.uniform(0, 2 * np.pi, (len(objective.phases), 1))
        return self._restepped(x, objective.amplitudes, _BATCHES)

    def shaken(self, x: Reals) -> tuple[float, Reals]:
        objective = self._objective
        count = min(max(_LOOSENED, objective.ports // 4), objective.ports)
        ports = self._random.choice(objective.ports, count, replace=False)
        _, x = descended(objective, x, P, _STEPS, self._loose(ports))
        return self._restepped(x, ports, 3)

    def searched(self, x: Reals, moves: int) -> tuple[float, Reals]:
        """Single steps, with the smooth variables held; and then those alone."""
        objective, x = self._objective, x.copy()
        for beam, phases, weights in zip(
            objective.beams, objective.phases, objective.weights(x), strict=True
        ):
            found = tabu_search(beam, objective.hardware, weights, moves, self._random)
            signs = np.where(x[objective.amplitudes] < 0, -1, 1)
            change = np.angle(found * signs * np.exp(-1j * x[phases]))
            flips = (
                (abs(change) > np.pi / 2)
                & objective.hardware.is_signed
                & (len(objective.beams) == 1)
            )
            x[phases] += np.where(found == 0, 0, change - flips * np.copysign(np.pi, change))
            x[objective.amplitudes] = abs(found) * signs * np.where(flips, -1, 1)
        x = objective.variables(x[objective.amplitudes], x[objective.phases])
        return descended(objective, x, P, 3 * _STEPS, self._smooth)

    def _loose(self, ports: Integers) -> NDArray[np.bool_]:
        objective, free = self._objective, self._smooth.copy()
        free[objective.amplitudes[ports]] = free[objective.phases[:, ports]] = True
        return np.asarray(free & objective.free)

    def _restepped(self, x: Reals, ports: Integers, batches: int) -> tuple[float, Reals]:
        """The strongest go first, as their errors need the most making up for."""
        objective, hardware, x = self._objective, self._objective.hardware, x.copy()
        order = np.argsort(-abs(x[ports]) * self._random.lognormal(0, 0.4, len(ports)))
        waiting, value = ports[order], 0.0
        for batch in np.array_split(waiting, min(batches, len(ports))):
            x[batch] = hardware.nearest_amplitudes(x[batch])
            for phases in objective.phases[:, batch]:
                x[phases] = hardware.nearest_phases(x[batch], x[phases])
            waiting = waiting[len(batch) :]
            value, x = descended(
                objective, x, P, _STEPS * (1 if len(waiting) else 2), self._loose(waiting)
            )
        return value, x
