"""The default method, for one shaped beam or for several that share their amplitudes.

Many starts are each improved a little, and the better ones go on with a sharper norm. The best are
then quantized to the hardware's steps. The effort is counted in steps and not in seconds, so that a
seed gives one result on one computer.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ....antenna.values import Complexes, Reals
from ..shaped_problem import ShapedProblem
from .beam_images import without_images
from .hardware import Hardware
from .objective import GOOD_ENOUGH_SHARE, Objective, minimize_objective
from .quantizing import Quantizer
from .rounding import no_worse_than_rounding
from .starts import StartGenerator

_STARTS = 30
_STAGES = ((4, 14, 1 / 3), (16, 25, 1 / 3), (64, 40, 1))
"""For each stage: the p of its norm, its Newton steps, and the share of the designs that go on."""
_COARSE, _MIDDLE, _FINE = 8, 14, 40
"""The samples to a lobe: in the early stages, in the last one and quantizing, and to finish."""
_QUANTIZINGS, _REQUANTIZINGS, _TABU_MOVES = 6, 14, 500
"""At an effort of 1: the calls of `quantize` and of `requantize_some`, and the tabu moves."""
_FULL_EFFORT_VARIABLES = 64
"""With more variables than this, the effort is scaled down."""
_LOSS_WEIGHTS = (0.1, 0.3, 1, 3, 10)
"""The values of `Objective.loss_weight` that are tried in turn."""
_MAX_LOW_LOSS_PORTS = 100
"""With more ports, trading margin for loss triples the time and gains little."""
_SPARE_SHARE, _SAFE_SHARE = 0.6, 0.9
"""A design of lower loss is used only if its worst share is within the first of these before it is
quantized, and within the second after."""


def search_weights(
    problems: Sequence[ShapedProblem],
    hardware: Hardware,
    random: np.random.Generator,
    effort: float = 1,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Complexes:
    """Returns the best weights found as (beam, port), without the hardware's fixed feeds."""
    whole, problems = problems, [without_images(problem, hardware) for problem in problems]
    coarse, middle, fine = (Objective(problems, hardware, n) for n in (_COARSE, _MIDDLE, _FINE))
    effort *= min(1, _FULL_EFFORT_VARIABLES / coarse.size) ** 1.3
    starts = StartGenerator(problems, coarse, random)
    designs = [starts.draw(number) for number in range(max(round(_STARTS * effort), 3))]
    for stage, (p, steps, kept) in enumerate(_STAGES):
        ranked = []
        for x in designs:
            ranked.append(
                minimize_objective(middle if stage == len(_STAGES) - 1 else coarse, x, p, steps)
            )
            on_progress((stage + len(ranked) / len(designs)) / (len(_STAGES) + 1))
            if coarse.evaluate(ranked[-1][1], p)[1] < GOOD_ENOUGH_SHARE and ranked[-1][0] < 0:
                break
        designs = [x for _, x in sorted(ranked, key=lambda pair: pair[0])]
        designs = designs[: max(round(len(designs) * kept), 2)]

    def finish(designs: list[Reals]) -> tuple[float, Complexes]:
        """Quantizes and polishes designs. Returns the best one's worst share, and its weights."""
        free = fine.is_free.copy()
        if hardware.has_phase_steps or hardware.amplitudes is not None:
            designs = _quantize_designs(middle, designs, random, effort)
            free[fine.phase_indices] &= not hardware.has_phase_steps
            free[fine.amplitude_indices] &= hardware.amplitudes is None
        built = [
            _build_weights(fine, minimize_objective(fine, x, 300, 30, free)[1]) for x in designs[:2]
        ]
        shares = [
            max(map(ShapedProblem.worst_share, problems, hardware.with_feeds(weights)))
            for weights in built
        ]
        return min(shares), built[int(np.argmin(shares))]

    share, best = np.inf, None
    if (
        middle.ports <= _MAX_LOW_LOSS_PORTS
        and (low_loss := _trade_margin_for_loss(middle, designs[0])) is not None
    ):
        fine.loss_weight = middle.loss_weight
        share, best = finish([low_loss])
    if best is None or share > _SAFE_SHARE:
        fine.loss_weight = middle.loss_weight = 0
        _, best = finish(designs)
    on_progress(1)
    return no_worse_than_rounding(whole, hardware, best)


def _trade_margin_for_loss(objective: Objective, x: Reals) -> Reals | None:
    """Returns a design that spends spare margin on a lower loss, or None if there is none to spend.

    It leaves `objective.loss_weight` at the value that gave this design.
    """
    (p, steps, _), accepted_weight = _STAGES[-1], 0.0
    for loss_weight in _LOSS_WEIGHTS if objective.evaluate(x, p)[1] < _SPARE_SHARE else ():
        objective.loss_weight = loss_weight
        moved = minimize_objective(objective, x, p, steps)[1]
        if objective.evaluate(moved, p)[1] > _SPARE_SHARE:
            break
        x, accepted_weight = moved, loss_weight
    objective.loss_weight = accepted_weight
    return x if accepted_weight else None


def _quantize_designs(
    objective: Objective, designs: list[Reals], random: np.random.Generator, effort: float
) -> list[Reals]:
    """Returns quantized designs made from the first few of these, with the best two in front."""
    quantizer, hardware = Quantizer(objective, random), objective.hardware
    tries = max(round(_QUANTIZINGS * effort), 2)
    ranked = [quantizer.quantize(designs[number % min(len(designs), 4)]) for number in range(tries)]
    is_all_steps = hardware.has_phase_steps and hardware.amplitudes is not None
    moves = (
        max(round(_TABU_MOVES * effort), 100) if is_all_steps else round(_TABU_MOVES * effort / 5)
    )
    ranked.sort(key=lambda pair: pair[0])
    ranked += [
        quantizer.try_single_steps(x, moves) for _, x in ranked[: tries if is_all_steps else 3]
    ]
    ranked.sort(key=lambda pair: pair[0])
    for number in range(round(_REQUANTIZINGS * effort)):
        place = number % 2
        if (requantized := quantizer.requantize_some(ranked[place][1]))[0] < ranked[place][0]:
            ranked[place] = requantized
    return [x for _, x in ranked]


def _build_weights(objective: Objective, x: Reals) -> Complexes:
    """Returns a design's weights as (beam, port), with every limit of the hardware kept exactly."""
    hardware, amplitudes = objective.hardware, x[objective.amplitude_indices]
    if hardware.cells:
        amplitudes = amplitudes / abs(amplitudes).max()
    return np.array(
        [hardware.nearest_weights(amplitudes, phases) for phases in x[objective.phase_indices]]
    )
