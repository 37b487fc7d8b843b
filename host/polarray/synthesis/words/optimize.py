"""`optimize`: finds the best word for each angle, for a formula, files or diode ports."""

import math
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace

from polarray_formats.errors import InputError
from polarray_formats.files import StrPath
from polarray_formats.numbers import centidegrees
from polarray_formats.profile import Profile

from ...antenna.cut import Cut, cut_deg
from ...antenna.figures import worst_of
from ...antenna.values import Band, Integers
from ...switched.array import AntennaArray, frequencies_ghz
from ...switched.gain import gain_figures, toward_boresight, worst_gain
from .design import Design, Result
from .limits import Limits
from .patterns import element_patterns
from .port_problem import PortProblem
from .problem import Found, WordProblem, check_size
from .search import OnProgress, check_free, check_search, check_without_ports, search_problem
from .symmetry import equivalent_angle, normalize_word


class Interrupted(KeyboardInterrupt):
    """The `KeyboardInterrupt` that `optimize`, or `refine` with NEC, raises at Ctrl-C.

    Attributes:
        design: The `Design` so far. From `optimize` it has the angles that were finished, and from
            `refine` the best words of the rounds that were.
    """

    def __init__(self, design: Design) -> None:
        super().__init__()
        self.design = design


def optimize(
    angles_deg: float | Iterable[float],
    array: AntennaArray | Profile | StrPath | None = None,
    limits: Limits | None = None,
    *,
    band_ghz: Band | None = None,
    seed: int = 0,
    method: str = "anneal",
    runs: int | None = None,
    prove: bool = False,
    on_progress: OnProgress = lambda share: None,
) -> Design:
    """Finds, for each polarization angle, the word with the lowest max(SLL, XPL) in the limits.

    Args:
        angles_deg: One wanted polarization angle, or several. They are taken modulo 180 and to 0.01
            degree, and repeats are dropped.
        array: An `AntennaArray`, a `Profile` or a profile's path. The default is the paper's array.
        limits: The limits on tilt, loss, widening and reflection. The default is `Limits()`.
        band_ghz: The lowest and highest frequency of a band, over which each figure counts at its
            worst. The default is the array's one frequency.
        seed: The seed of the random numbers, 0 or more.
        method: `"anneal"` for simulated annealing, or `"bga"` for the paper's genetic algorithm.
        runs: The number of independent runs for each angle, from 1 to 100,000. The default follows
            the array's size, and is 4 for `"bga"`.
        prove: Whether to go on by branch and bound until the best of all words is known.
        on_progress: Is called with the share of the work that is done, from 0 to 1.

    Returns:
        A `Design` with a `Result` for each angle. An angle with no word within the limits raises
        nothing: it gets the nearest word, and is among `Design.misses`.

    Raises:
        InputError: An argument, the profile or a pattern file is wrong; the array is too large for
            the search or the proof; or its elements are NEC's wires, which need `refine`.
        Interrupted: Ctrl-C stopped the search. The exception holds the finished angles.
    """
    array = array if isinstance(array, AntennaArray) else AntennaArray.of(array)
    limits, frequencies = limits or Limits(), frequencies_ghz(array, band_ghz)
    own_ghz = array.antenna.frequency_ghz
    if not (
        own_ghz in frequencies if array.source else frequencies[0] <= own_ghz <= frequencies[-1]
    ):
        array = array.retuned(frequencies[len(frequencies) // 2])
    angles = distinct_angles(angles_deg)
    directions = sum(
        len(cut_deg(array.ports(frequency), thinned=True)) for frequency in frequencies
    )
    elements, states = array.word_format.elements, array.word_format.states
    check_size(elements, states, directions)
    free = elements - len(array.antenna.dead) - len(array.antenna.stuck)
    check_search(states, free, seed, method, runs, prove)
    equivalents = {angle_deg: equivalent_angle(array, angle_deg) for angle_deg in angles}
    angles_served: dict[float, list[float]] = {}
    for angle_deg in angles:
        angles_served.setdefault(equivalents[angle_deg].angle_deg, []).append(angle_deg)
    problem = _problem(array, frequencies, limits, method, prove)
    found = search_problem(problem, list(angles_served), seed, method, runs, prove, on_progress)
    cuts = [Cut(array.ports(frequency)) for frequency in frequencies]
    results: dict[float, Result] = {}

    def design_so_far() -> Design:
        band = band_ghz and f"{band_ghz[0]:g}:{band_ghz[1]:g}"
        notes: dict[str, object] = {"band_ghz": band, "method": method, "runs": runs, "seed": seed}
        return Design(array, limits, tuple(results[a] for a in angles if a in results), notes)

    try:
        with closing(found):
            for one, group in zip(found, angles_served.values(), strict=True):
                for a in group:
                    results[a] = _make_result(
                        array, cuts, limits, a, equivalents[a].map_states(one.states), one
                    )
    except KeyboardInterrupt:
        unfinished, count = design_so_far(), f"after {len(results)} of {len(angles)} angles"
        raise Interrupted(
            replace(unfinished, notes=unfinished.notes | {"interrupted": count})
        ) from None
    return design_so_far()


def distinct_angles(angles_deg: float | Iterable[float]) -> list[float]:
    """Returns the angles modulo 180 and to 0.01 degree, in the order given and without repeats."""
    angles_deg = angles_deg if isinstance(angles_deg, Iterable) else [angles_deg]
    angles = list(dict.fromkeys(centidegrees(angle_deg) / 100 for angle_deg in angles_deg))
    if not angles:
        raise InputError("no angle was given.")
    return angles


def _problem(
    array: AntennaArray, frequencies: Sequence[float], limits: Limits, method: str, prove: bool
) -> WordProblem:
    if not array.diode_ports:
        check_without_ports(limits)
        problem = WordProblem([element_patterns(array, ghz) for ghz in frequencies], limits)
        check_free(len(problem.free_elements))
        return problem
    if prove or method != "anneal":
        job = "a proof" if prove else f"the method {method}"
        raise InputError(f"{job} needs uncoupled elements, and diode ports are coupled.")
    return PortProblem(array, frequencies, limits)


def _make_result(
    array: AntennaArray,
    cuts: Sequence[Cut],
    limits: Limits,
    angle_deg: float,
    states: Integers,
    found: Found,
) -> Result:
    """Returns the `Result` for these states.

    Its figures are computed anew from the far field, on the full cut and in double precision.
    """
    word = array.word_format.pack(states.tolist())
    word = normalize_word(array, angle_deg, word, may_negate=array.source is None)
    figures = worst_of([cut.pattern(array.turns_deg(word), angle_deg).figures for cut in cuts])
    gain = None
    if array.diode_ports:
        boresights = (toward_boresight(cut.ports) for cut in cuts)
        gain = worst_gain([gain_figures(array, up, word, angle_deg) for up in boresights])
    reflection_db = gain.reflection_db if gain else -math.inf
    broken = limits.broken(figures.tilt_deg, figures.loss_db, figures.widening, reflection_db)
    is_proven = found.proven and found.within_limits != bool(broken)
    return Result(angle_deg, word, figures, broken, is_proven, gain)
