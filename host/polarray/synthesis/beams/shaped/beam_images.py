"""Finds copies of a beam that no weights can remove: grating lobes, and a mirror image."""

import math
from dataclasses import replace

import numpy as np

from ....antenna.values import Reals
from ..shaped_problem import Ceiling, ShapedProblem
from .hardware import Hardware

_MIRROR = (
    "with no phases but 0 and 180 deg, the pattern is symmetric, so the beam has a mirror lobe. "
    "Fixed feed phases that don't rise evenly remove it"
)
_SHIFTS_PER_LOBE = 16


def beam_images(problem: ShapedProblem, hardware: Hardware) -> list[tuple[str, Reals]]:
    """Returns the images whose top lies within a ceiling's range of angles.

    Each is a phrase that gives its cause, and the lowest and highest theta that it takes up.
    """
    mask, gaps = problem.mask, np.diff(problem.wavelengths)
    top_deg = mask.theta_deg[mask.target_db.argmax()]
    ends_deg = np.ravel([c.theta_deg[[0, -1]] for c in mask.ceilings if c.figure != "null_db"])
    left = ends_deg[ends_deg < top_deg].max(initial=-90)
    right = ends_deg[ends_deg > top_deg].min(initial=90)
    sines, images = np.sin(np.radians([left, top_deg, right])), []
    if np.ptp(gaps) < 1e-9:
        spacing = abs(gaps[0])
        cause = f"the ports are {spacing:.2f} wavelengths apart, so a grating lobe is in view"
        orders = np.arange(1, 2 * spacing + 1)
        images += [(cause, sines + order / spacing) for order in (*orders, *-orders)]
    if hardware.is_one_bit:
        images += [(_MIRROR, shift - sines[::-1]) for shift in _mirror_shifts(problem, hardware)]
    in_view = [
        (cause, np.degrees(np.arcsin(x.clip(-1, 1)))) for cause, x in images if abs(x[1]) <= 1
    ]
    return [
        (cause, theta_deg[::2])
        for cause, theta_deg in in_view
        if any(c.theta_deg[0] <= theta_deg[1] <= c.theta_deg[-1] for c in mask.ceilings)
    ]


def _mirror_shifts(problem: ShapedProblem, hardware: Hardware) -> Reals:
    """Returns each s for which real weights give the same level at sin(theta) = u and at s - u.

    There is one wherever the squares of the fixed feeds add in phase, as at 0 for equal feeds.
    """
    steps = math.ceil(2 * _SHIFTS_PER_LOBE * problem.length)
    shifts = np.linspace(-2, 2, 2 * steps + 1)
    squares = hardware.with_feeds(np.ones(len(problem.wavelengths), complex)) ** 2
    sums = abs(np.exp(2j * np.pi * np.outer(shifts, problem.wavelengths)) @ squares)
    is_top = (sums > np.roll(sums, 1)) & (sums > np.roll(sums, -1))
    return np.asarray(shifts[is_top & (sums > 0.9 * abs(squares).sum())])


def without_images(problem: ShapedProblem, hardware: Hardware) -> ShapedProblem:
    """Returns the problem with no ceiling over its `beam_images`.

    With those ceilings, the search would let every other lobe rise as high as the images.
    """
    ceilings = problem.mask.ceilings
    for _, (low_deg, high_deg) in beam_images(problem, hardware):
        sides = (
            _clip_ceiling(ceiling, *side)
            for ceiling in ceilings
            for side in ((-90, low_deg), (high_deg, 90))
        )
        ceilings = tuple(filter(None, sides))
    return replace(problem, mask=replace(problem.mask, ceilings=ceilings))


def _clip_ceiling(ceiling: Ceiling, low_deg: float, high_deg: float) -> Ceiling | None:
    """Returns the part of a ceiling between two angles, or None if it has none there."""
    if high_deg <= ceiling.theta_deg[0] or low_deg >= ceiling.theta_deg[-1]:
        return None
    theta_deg = ceiling.theta_deg.clip(low_deg, high_deg)
    level_db = np.interp(theta_deg, ceiling.theta_deg, ceiling.level_db)
    return replace(ceiling, theta_deg=theta_deg, level_db=level_db)
