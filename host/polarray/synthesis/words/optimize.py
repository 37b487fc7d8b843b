"""`optimize`: finds the best word for each wanted beam, for a formula, files or diode ports."""

import math
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from polarray_formats.antenna import PLAIN_LINE
from polarray_formats.errors import InputError
from polarray_formats.files import StrPath
from polarray_formats.numbers import centidegrees, checked_degrees
from polarray_formats.profile import Profile
from polarray_formats.state import Polarization
from polarray_formats.target import Direction, Target, checked_direction, direction_text

from ...antenna.cut import Cut, cut_deg
from ...antenna.figures import worst_of
from ...antenna.values import Band, Integers
from ...switched.array import AntennaArray, frequencies_ghz
from ...switched.beam_rating import NULLS_NOTE, BeamRater, note_first, note_second_beams
from ...switched.gain import gain_figures, toward_beam, worst_gain
from .beam_problem import check_beam_size
from .beam_search import search_beams
from .design import Design, Result
from .limits import USUAL_PURITY_DB, Limits
from .patterns import element_patterns
from .port_problem import PortProblem
from .problem import Found, WordProblem, check_size
from .search import OnProgress, check_free, check_search, check_without_ports, search_problem
from .symmetry import equivalent_angle, normalize_word

MAX_BEAMS = 10_000
_MAX_SQUINT_DEG = 10


class Interrupted(KeyboardInterrupt):
    """The `KeyboardInterrupt` that `optimize`, or `refine` with NEC, raises at Ctrl-C.

    Attributes:
        design: The `Design` so far. From `optimize` it has the beams that were finished, and from
            `refine` the best words of the rounds that were.
    """

    def __init__(self, design: Design) -> None:
        super().__init__()
        self.design = design


def optimize(
    angles_deg: Polarization | Iterable[Polarization],
    array: AntennaArray | Profile | StrPath | None = None,
    limits: Limits | None = None,
    *,
    band_ghz: Band | None = None,
    seed: int = 0,
    method: str = "anneal",
    runs: int | None = None,
    prove: bool = False,
    on_progress: OnProgress = lambda share: None,
    steer: Iterable[Direction] = (),
    nulls: Iterable[Direction] = (),
) -> Design:
    """Finds, for each polarization and direction, the word with the lowest max(SLL, XPL).

    A plain line at boresight is rated in its xz cut, and any other beam over the hemisphere.

    Args:
        angles_deg: One wanted polarization, or several. Each is "lhcp", "rhcp", or an angle, which
            is taken modulo 180 and to 0.01 degree. Repeats are dropped.
        array: An `AntennaArray`, a `Profile` or a profile's path. The default is the paper's array.
        limits: The limits that a word must keep. The default is `Limits(None, None)`, which leaves
            those on tilt and loss to the array.
        band_ghz: The lowest and highest frequency of a band, over which each figure counts at its
            worst. The default is the array's one frequency.
        seed: The seed of the random numbers, 0 or more.
        method: `"anneal"` for simulated annealing, or `"bga"` for the paper's genetic algorithm.
        runs: The number of independent runs for each angle, from 1 to 100,000. The default follows
            the array's size, and is 4 for `"bga"`.
        prove: Whether to go on by branch and bound until the best of all words is known.
        on_progress: Is called with the share of the work that is done, from 0 to 1.
        steer: The beams' directions, each as (theta, phi) in degrees. A word is found for each
            polarization in each direction. The default is boresight.
        nulls: Directions in which every word must have a null, as deep as the limits say.

    Returns:
        A `Design` with a `Result` for each beam. A beam with no word within the limits raises
        nothing: it gets the nearest word, and is among `Design.misses`.

    Raises:
        InputError: An argument, the profile or a pattern file is wrong; the array is too large for
            the search or the proof; or its elements are NEC's wires, which need `refine`.
        Interrupted: Ctrl-C stopped the search. The exception holds the finished beams.
    """
    array = array if isinstance(array, AntennaArray) else AntennaArray.of(array)
    limits, frequencies = limits or Limits(None, None), frequencies_ghz(array, band_ghz)
    own_ghz = array.antenna.frequency_ghz
    if not (
        own_ghz in frequencies if array.source else frequencies[0] <= own_ghz <= frequencies[-1]
    ):
        array = array.retuned(frequencies[len(frequencies) // 2])
    targets = distinct_targets(angles_deg, steer)
    nulls = tuple(dict.fromkeys(map(checked_direction, nulls)))
    angles = [x.linear_deg for x in targets if array.is_rated_by_cut(x) and not nulls]
    beams = [x for x in targets if x.angle_deg not in angles]
    free = array.word_format.elements - len(array.antenna.dead) - len(array.antenna.stuck)
    _check_options(array, limits, bool(angles), bool(beams), nulls, method, prove)
    searches, first_share = [], len(angles) / len(targets)
    if angles:
        limits = limits if beams else limits.for_cut()
        options = seed, method, runs, prove, lambda share: on_progress(share * first_share)
        searches.append(_cut_results(array, frequencies, limits.for_cut(), angles, free, *options))
    if beams:
        check_search(array.word_format.states, free, seed, method, runs, prove)
        rater = BeamRater(array, list(map(array.ports, frequencies)), limits.max_widening, nulls)

        def show(share: float) -> None:
            on_progress(first_share + share * (1 - first_share))

        searches.append(_beam_results(rater, limits, beams, seed, runs, show))
    results: dict[Target, Result] = {}

    def design_so_far() -> Design:
        band = band_ghz and f"{band_ghz[0]:g}:{band_ghz[1]:g}"
        notes: dict[str, object] = {"band_ghz": band, "method": method, "runs": runs, "seed": seed}
        notes |= {NULLS_NOTE: " ".join(map(direction_text, nulls))} if nulls else {}
        return Design(array, limits, tuple(results[x] for x in targets if x in results), notes)

    try:
        for search in searches:
            with closing(search):
                for result in search:
                    results[result.target] = result
    except KeyboardInterrupt:
        count = f"after {len(results)} of {len(targets)} {'beams' if beams else 'angles'}"
        unfinished = design_so_far()
        raise Interrupted(
            replace(unfinished, notes=unfinished.notes | {"interrupted": count})
        ) from None
    note_beams(list(results.values()), limits)
    return design_so_far()


def distinct_targets(
    polarizations: Polarization | Iterable[Polarization], steer: Iterable[Direction] = ()
) -> list[Target]:
    """Returns a target for each polarization in each direction, in order and without repeats."""
    if isinstance(polarizations, str) or not isinstance(polarizations, Iterable):
        polarizations = [polarizations]
    wanted = [x if isinstance(x, str) else checked_degrees(x) for x in polarizations]
    if not wanted:
        raise InputError("no angle was given.")
    directions: list[Direction | None] = [*steer]
    if (count := len(wanted) * len(directions)) > MAX_BEAMS:
        raise InputError(f"that is {count:,} steered beams, and {MAX_BEAMS:,} is the limit.")
    return list(dict.fromkeys(Target(x, at) for x in wanted for at in directions or [None]))


def _check_options(
    array: AntennaArray,
    limits: Limits,
    has_cuts: bool,
    has_beams: bool,
    nulls: Sequence[Direction],
    method: str,
    prove: bool,
) -> None:
    """Raises for an option that some of the wanted beams can't be held to."""
    if limits.null_depth_db is not None and not nulls:
        raise InputError("a null's depth is given, but no null.", "Give --null THETA@PHI.")
    if has_cuts and limits.min_purity_db is not None:
        raise InputError("a line at boresight has no limit on purity.", "Give --max-tilt.")
    if has_beams and (prove or method == "bga"):
        job = "a proof" if prove else "the method bga"
        raise InputError(f"{job} needs linear beams at boresight with no null, from {PLAIN_LINE}.")
    if has_beams and array.source and not (array.source.is_separable or array.diode_ports):
        raise InputError(
            "here an element's pattern depends on its neighbours' states, and `refine` makes only "
            "linear beams at boresight.",
            "Use far-field files of the elements, or a port at each diode.",
        )
    if not array.diode_ports:
        check_without_ports(limits)


def _cut_results(
    array: AntennaArray,
    frequencies: Sequence[float],
    limits: Limits,
    angles: Sequence[float],
    free: int,
    seed: int,
    method: str,
    runs: int | None,
    prove: bool,
    on_progress: OnProgress,
) -> Generator[Result, None, None]:
    """Yields the results for a plain line at boresight. One search serves equivalent angles."""
    directions = sum(len(cut_deg(array.ports(ghz), thinned=True)) for ghz in frequencies)
    check_size(array.word_format.elements, array.word_format.states, directions)
    check_search(array.word_format.states, free, seed, method, runs, prove)
    equivalents = {angle_deg: equivalent_angle(array, angle_deg) for angle_deg in angles}
    angles_served: dict[float, list[float]] = {}
    for angle_deg in angles:
        angles_served.setdefault(equivalents[angle_deg].angle_deg, []).append(angle_deg)
    problem = _problem(array, frequencies, limits, method, prove)
    found = search_problem(problem, list(angles_served), seed, method, runs, prove, on_progress)
    cuts = [Cut(array.ports(frequency)) for frequency in frequencies]
    with closing(found):
        for one, group in zip(found, angles_served.values(), strict=True):
            for angle_deg in group:
                states = equivalents[angle_deg].map_states(one.states)
                yield _make_result(array, cuts, limits, angle_deg, states, one)


def _beam_results(
    rater: BeamRater,
    limits: Limits,
    targets: Sequence[Target],
    seed: int,
    runs: int | None,
    on_progress: OnProgress,
) -> Generator[Result, None, None]:
    """Yields the results for beams that are rated over the hemisphere."""
    array = rater.array
    check_beam_size(rater)
    with closing(search_beams(rater, targets, limits, seed, runs, on_progress)) as found:
        for problem, best in found:
            states, own = np.array(best.states), problem.limits
            rating = problem.rate(states)
            word = array.word_format.pack(
                array.states(array.word_format.pack(best.states)).tolist()
            )
            figures, gain = rating.figures, problem.gain(word) if array.diode_ports else None
            reflection_db = gain.reflection_db if gain else -math.inf
            broken = own.broken(figures.tilt_deg, figures.loss_db, 0, reflection_db)
            broken += tuple(own.shortfalls_db(rating.purity_db, rating.null_depths_db))
            angle_deg = problem.target.angle_deg
            yield Result(angle_deg, word, figures, broken, False, gain, rating.beam, own)


def note_beams(results: Sequence[Result], limits: Limits) -> None:
    """Warns of a second beam, a large squint, and a purity that the states keep low."""
    beams = [result.beam for result in results if result.beam]
    note_second_beams(beams)
    note_first(
        [
            f"{x.target}: the beam peaks at {direction_text(x.peak_deg)}. "
            "The array is too small in that plane to steer so far."
            for x in beams
            if x.squint_deg > _MAX_SQUINT_DEG
        ]
    )
    impure = [
        x for x in beams if round(x.purity_db, 1) < USUAL_PURITY_DB and limits.min_purity_db is None
    ]
    note_first(
        [f"{x.target}: the states allow a purity of only {x.purity_db:z.1f} dB." for x in impure]
    )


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
        boresights = (toward_beam(cut.ports) for cut in cuts)
        gain = worst_gain([gain_figures(array, up, word, angle_deg) for up in boresights])
    reflection_db = gain.reflection_db if gain else -math.inf
    broken = limits.broken(figures.tilt_deg, figures.loss_db, figures.widening, reflection_db)
    is_proven = found.proven and found.within_limits != bool(broken)
    return Result(angle_deg, word, figures, broken, is_proven, gain)
