"""Makes sure that no pencil beam from stepped phases is worse than plain rounding would be."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....antenna.values import Complexes, Reals
from ....switched.rounding import roundings
from ..shaped_problem import ShapedProblem
from .beam_images import beam_images, without_images
from .hardware import Hardware

_MOST_TRIED = 16


def no_worse_than_rounding(
    problems: Sequence[ShapedProblem], hardware: Hardware, found: Complexes
) -> Complexes:
    """Returns the found weights as (beam, port), with rounded ones wherever those are better.

    Beams that share amplitudes take equal ones only if all of them gain by it.
    """
    if not hardware.has_phase_steps:
        return found
    pairs = list(zip(problems, found, strict=True))
    uniform = [_if_better(problem, hardware, own, np.ones(len(own))) for problem, own in pairs]
    if all(new is not own for new, (_, own) in zip(uniform, pairs, strict=True)):
        return np.array(uniform)
    if hardware.cells:
        return found
    return np.array([_if_better(problem, hardware, own, abs(own)) for problem, own in pairs])


def _if_better(
    problem: ShapedProblem, hardware: Hardware, found: Complexes, amplitudes: Reals
) -> Complexes:
    """Returns the strongest rounded beam that meets the mask as well as `found` does.

    Where an image is as high as the beam, only meeting the rest of the ceilings counts as a gain.
    """
    if not problem.mask.is_pencil:
        return found
    phases = hardware.phases
    steps = hardware.cells.transmissions if hardware.cells else np.exp(1j * np.asarray(phases))
    choices = np.outer(amplitudes, steps)
    paths = hardware.with_feeds(problem.steering(problem.mask.theta_deg)[0])
    rounded = choices[np.arange(len(found)), roundings(paths[:, None] * choices)]
    rest, has_image = without_images(problem, hardware), bool(beam_images(problem, hardware))
    if has_image:
        rest = replace(rest, mask=replace(rest.mask, width_db=np.array([np.inf])))
    found_share = rest.worst_share(hardware.with_feeds(found))
    allowed = np.inf if found_share > 1 and has_image else max(found_share, 1)
    gains = abs(rounded @ paths) / np.linalg.norm(rounded, axis=1)
    _, firsts = np.unique(-gains.round(6), return_index=True)
    stronger = firsts[gains[firsts] > abs(paths @ found) / np.linalg.norm(found)]
    tried = rounded[stronger[:_MOST_TRIED]]
    return next((x for x in tried if rest.worst_share(hardware.with_feeds(x)) <= allowed), found)
