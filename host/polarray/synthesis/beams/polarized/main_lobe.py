"""The main lobe that an array's own shape gives it: an ellipsoid round the beam, cut by the sphere.

That is a narrow ellipse for a long array, a wider one for a beam that is steered far, and a fan for
a row.
"""

from itertools import product

import numpy as np

from ....antenna.values import Reals

_CORNERS = np.array([*product((-1, 1), repeat=3)])


def spread_matrix(wavelengths: Reals) -> Reals:
    """Its product with a change of direction has length 1 at about a uniform beam's first null."""
    values, axes = np.linalg.eigh(12 * np.cov(wavelengths.T, bias=True))
    return np.asarray(np.sqrt(values.clip(0))[:, None] * axes.T)


def rim(matrix: Reals, beam: Reals, step: float) -> Reals:
    """Directions about `step` apart, in no order, where |matrix (direction - beam)| is just over 1.

    Cubes are halved as long as both the sphere and the ellipsoid may pass through them.
    """
    middles, half, reach = np.zeros((1, 3)), 1.0, np.linalg.norm(_CORNERS @ matrix.T, axis=1).max()
    while half > step / 2:
        half /= 2
        middles = (middles[:, None] + half * _CORNERS).reshape(-1, 3)
        middles = middles[abs(np.linalg.norm(middles, axis=1) - 1) <= half * 3**0.5]
        middles = middles[
            abs(np.linalg.norm((middles - beam) @ matrix.T, axis=1) - 1) <= half * reach
        ]
    for _ in range(6):  # Newton's steps along the sphere
        middles /= np.linalg.norm(middles, axis=1, keepdims=True)
        offsets = (middles - beam) @ matrix.T
        misses, slopes = (offsets**2).sum(axis=1, keepdims=True) - 1.0001, 2 * offsets @ matrix
        slopes -= middles * (slopes * middles).sum(axis=1, keepdims=True)
        found, middles = (
            middles,
            middles - misses * slopes / (slopes**2 + 1e-30).sum(axis=1)[:, None],
        )
    found = found[abs(misses[:, 0]) < 1e-4]
    return np.asarray(found[np.unique((found / step).round(), True, axis=0)[1]])
