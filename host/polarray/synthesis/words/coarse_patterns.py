"""Samples the patterns coarsely for one angle, so that annealing can rate its moves quickly."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...antenna.polarization import ludwig3
from ...antenna.values import Complexes, Integers, Reals, Singles
from .problem import WordProblem, nearest_samples
from .simd import FAR_START, SIMD_WIDTH, aligned_zeros, pack_blocks

_SAMPLES_PER_LOBE = 4
_FLANK_SAMPLES_PER_LOBE = 8
_MAX_WIDENING = 4
"""A looser limit on widening is sampled as if it were this."""


class CoarsePatterns(NamedTuple):
    """The few samples of each element's pattern on which annealing rates a move."""

    rows: Singles
    """The fields over the reference field, as (element, state, sample). A row has three parts:

    - co and cross at boresight, and co at the beam's peak, each as real and imaginary part;
    - blocks of *far samples*, which are cross-polar, or too far out to be in the main lobe;
    - blocks of *flank samples*, which lead from the beam out past the widest allowed main lobe.
    """
    flanks_start: int
    """The index in a row at which the flank samples start."""
    flank_lobes: Reals
    """Each flank sample's distance from the beam, as (side, sample). A uniform array's first
    minimum is at 1."""
    flank_weight: float
    """The weight of a flank sample in the cost, where each of the sparser far samples has 1."""
    squarings: int = 5
    """How often the cost squares each sample's power. Five make it the 32-norm."""


def coarse_patterns(
    problem: WordProblem,
    angle_deg: float,
    start: Integers,
    fields: Callable[[int, Integers], tuple[Complexes, Complexes]] | None = None,
) -> CoarsePatterns:
    """Returns a problem's coarse patterns for one polarization angle.

    `start` holds the states of a word whose beam points where that of a good word will. `fields`
    replaces the problem's own method of that name, to lay out other fields in the same way.
    """
    stack, is_mirrored = problem.stack, problem.is_mirrored
    elements = problem.elements
    widest = min(problem.limits.max_widening, _MAX_WIDENING)
    sides = (1,) if is_mirrored else (1, -1)

    fields = fields or partial(problem.fields, angle_deg)
    far = []
    for cut in reversed(range(len(stack.references))):
        sines, lobe = problem.sines(cut), stack.null_widths[cut] / 2
        boresight = beam = problem.boresights[cut]
        if not is_mirrored:
            span = slice(stack.starts[cut], stack.starts[cut + 1])
            e_theta, e_phi = (e[np.arange(elements), start, span].sum(0) for e in stack[:2])
            level = np.abs(ludwig3(e_theta, e_phi, angle_deg)[0])
            beam = int(np.argmax(level * (np.abs(sines) < lobe)))
        step = min(lobe, 0.25) / _SAMPLES_PER_LOBE
        outward = np.arange(step / 2, 1 + step / 2, step)
        beyond = np.arange((widest + 0.5) * lobe + step / 2, 1 + step / 2, step)
        if cut:  # only the first cut has flanks
            beyond = np.arange(widest * lobe, 1 + step / 2, step)
        across = nearest_samples(sines, np.outer(sides, outward).ravel())
        along = nearest_samples(sines, sines[beam] + np.outer(sides, beyond).ravel())
        far += [fields(cut, along)[0], fields(cut, across)[1]]

    length = SIMD_WIDTH * math.ceil((widest + 0.5) * _FLANK_SAMPLES_PER_LOBE / SIMD_WIDTH)
    wanted_lobes = np.linspace(0, widest + 0.5, length + 1)[1:]
    places = np.interp(
        sines[beam] + np.outer(sides, wanted_lobes) * lobe, sines, np.arange(len(sines))
    )
    flanks = np.rint(places).astype(np.int64)
    far_blocks = pack_blocks(np.concatenate(far, axis=-1))
    flank_blocks = pack_blocks(fields(0, flanks.ravel())[0])
    rows = aligned_zeros(
        *far_blocks.shape[:2], FAR_START + far_blocks.shape[-1] + flank_blocks.shape[-1]
    )
    np.concatenate([far_blocks, flank_blocks], axis=-1, out=rows[..., FAR_START:])
    co, cross = fields(0, np.array([boresight, beam]))
    centre = np.stack([co[..., 0], cross[..., 0], co[..., 1]], axis=-1)
    rows[..., :6] = centre.astype(np.complex64).view(np.float32)
    return CoarsePatterns(
        rows,
        FAR_START + far_blocks.shape[-1],
        np.abs(sines[flanks] - sines[beam]) / lobe,
        float(wanted_lobes[0] * lobe / step),
    )
