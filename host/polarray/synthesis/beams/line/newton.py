"""Newton's method with Levenberg's damping, on some of the objective's variables."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv

from ....antenna.values import Reals
from .objective import Objective

ENOUGH = 0.25
"""A design that takes only this share of every allowance is not improved further."""
_SETTLED = 2e-4
_TRIES = 12


def descended(
    objective: Objective, x: Reals, p: float, steps: int, free: NDArray[np.bool_] | None = None
) -> tuple[float, Reals]:
    """The objective's value, and the variables."""
    places = np.flatnonzero(objective.free if free is None else free)
    (value, worst), damping, calm = objective.value(x, p), 0.3, 0
    for _ in range(steps):
        if worst < ENOUGH and value < 0 and not objective.thrift:
            break
        gradient, hessian = objective.slopes(x, p)
        gradient, hessian = gradient[places], hessian[np.ix_(places, places)]
        for _ in range(_TRIES):
            _, step, is_indefinite = dposv(hessian + damping * np.eye(len(places)), -gradient)
            if not is_indefinite and (found := _along(objective, x, places, step, p, value)):
                break
            damping *= 4
        else:
            break
        gain, (value, worst, x, is_whole) = value - found[0], found
        damping = max(damping / 3, 1e-6) if is_whole else damping * 2
        if (calm := calm + 1 if gain < _SETTLED else 0) == 3:
            break
    return value, x


def _along(
    objective: Objective, x: Reals, places: NDArray[np.intp], step: Reals, p: float, value: float
) -> tuple[float, float, Reals, bool] | None:
    for share in (1, 0.35):
        moved = x.copy()
        moved[places] += share * step
        if (found := objective.value(moved, p))[0] < value:
            return *found, moved, share == 1
    return None
