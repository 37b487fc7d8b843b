"""The half-power width of a lobe in a sampled cut."""

import numpy as np

from .values import Reals


def half_power_width(angles: Reals, powers: Reals, top: int) -> float | None:
    """Of the lobe that peaks at sample `top`. None if the cut ends before it falls that far."""
    half, edges = powers[top] / 2, []
    for side in (slice(top, None, -1), slice(top, None)):
        if not len(below := np.flatnonzero(powers[side] < half)):
            return None
        pair = [below[0], below[0] - 1]
        edges.append(np.interp(half, powers[side][pair], angles[side][pair]))
    return float(edges[1] - edges[0])
