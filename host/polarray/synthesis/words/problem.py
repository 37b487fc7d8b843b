"""The problem that every word search solves, and the form of its answer."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polarray_formats.display import displayed
from polarray_formats.errors import InputError

from ...antenna.polarization import ludwig3
from ...antenna.values import Complexes, Integers, Reals
from .coupling import Coupling
from .limits import Limits
from .patterns import Patterns
from .scorer import ExactScorer, PatternStack, score_word

MAX_ELEMENTS = 512
MAX_STATES = 360
MAX_SAMPLES = 64_000_000
"""The most samples that all the patterns together may have. Each takes 16 bytes."""


@displayed
@dataclass(frozen=True)
class Found:
    """The best word that `search` found for one angle. Check `within_limits` before using it.

    Attributes:
        states: Each element's state, as an index along the state axis of the `Patterns`.
        worst_db: The higher of the sidelobe and cross-polar levels, relative to the co-polar peak.
            Over a band, it is the highest at any frequency.
        excess: How far the word is past the limits, or 0 within them. It is a sum in which 1 dB of
            loss, 5 degrees of tilt and 0.25 of widening each count as 1.
        proven: Whether it is proven that no word is better. If the word is past the limits, it is
            instead proven that no word keeps them.
    """

    states: tuple[int, ...]
    worst_db: float
    excess: float
    proven: bool = False

    @property
    def within_limits(self) -> bool:
        """Whether the word keeps every limit. If not, it is the nearest that was found."""
        return self.excess == 0


def best_of(found: Iterable[Found]) -> Found:
    """Returns the word that is nearest to the limits, and of those the lowest in `worst_db`.

    Of words that differ only by rounding, as mirror images do, the earliest wins.
    """
    return min(found, key=lambda x: (x.excess > 0, round(x.excess, 5), round(x.worst_db, 4)))


def check_size(elements: int, states: int, directions: int) -> None:
    """Raises `InputError` if patterns of this shape are too large to search."""
    for name, count, limit in (
        ("elements", elements, MAX_ELEMENTS),
        ("states", states, MAX_STATES),
    ):
        if count > limit:
            raise InputError(f"the search takes up to {limit} {name}, not {count}.")
    if (samples := elements * states * directions) > MAX_SAMPLES:
        raise InputError(
            f"{elements} elements x {states} states x {directions:,} directions make "
            f"{samples:,} samples of pattern, and the search takes up to {MAX_SAMPLES:,}.",
            "A longer array and a wider band need more directions.",
        )


class WordProblem:
    """The element patterns and limits of a search, and what every method derives from them.

    A *cut* is the `Patterns` of one frequency. The methods take it by its index, and count samples
    from the start of that cut. `angle_deg` is always the wanted polarization angle.
    """

    most_default_runs = 48

    def __init__(self, patterns: Patterns | Sequence[Patterns], limits: Limits) -> None:
        cuts = [patterns] if isinstance(patterns, Patterns) else list(patterns)
        if len({cut.e_theta.shape[:2] for cut in cuts}) != 1:
            raise InputError("the patterns of all frequencies need the same elements and states.")
        self.elements, self.states = cuts[0].e_theta.shape[:2]
        check_size(self.elements, self.states, sum(len(cut.theta_deg) for cut in cuts))
        self.stack, self.limits = PatternStack.of(cuts), limits
        self.boresights = [cut.boresight for cut in cuts]
        """The sample of theta = 0 in each cut."""

    @cached_property
    def free_elements(self) -> Integers:
        """The elements whose pattern depends on their state: those neither dead nor stuck."""
        pairs = zip(self.stack.e_theta, self.stack.e_phi, strict=True)
        return np.flatnonzero([any((e != e[0]).any() for e in pair) for pair in pairs])

    @cached_property
    def is_mirrored(self) -> bool:
        """Whether every word's field at -theta is the conjugate of its field at theta.

        Real feeds give this symmetry, and a search then needs only one side of the cut.
        """
        stack = self.stack
        tolerance = 1e-6 * stack.references.max() / self.elements
        for span in map(slice, stack.starts, stack.starts[1:]):
            if np.abs(stack.theta_rad[span] + stack.theta_rad[span][::-1]).max() > 1e-9:
                return False
            for element in (*stack.e_theta[..., span], *stack.e_phi[..., span]):
                if np.abs(element - element[:, ::-1].conj()).max() > tolerance:
                    return False
        return True

    @cached_property
    def states_deg(self) -> Reals:
        """The angle at which each state points, from the middle free element's boresight field."""
        middle = self.free_elements[len(self.free_elements) // 2]
        x, y = (field[middle] for field in self.at_boresight(0))
        phase = np.exp(-0.5j * np.angle(np.sum(x * x + y * y)))
        return np.asarray(np.degrees(np.arctan2((y * phase).real, (x * phase).real)).round(3))

    def for_angle(self, angle_deg: float) -> "WordProblem":
        """Returns the problem as it is for one angle. Plain patterns serve every angle alike."""
        return self

    def sines(self, cut: int) -> Reals:
        """Returns sin(theta) for each sample of a cut."""
        return np.sin(self.stack.theta_rad[self.stack.starts[cut] : self.stack.starts[cut + 1]])

    def fields(self, angle_deg: float, cut: int, samples: Integers) -> tuple[Complexes, Complexes]:
        """Returns co and cross as (element, state, sample), over the cut's reference field."""
        stack = self.stack
        at, scale = stack.starts[cut] + samples, 1 / stack.references[cut]
        return ludwig3(stack.e_theta[..., at] * scale, stack.e_phi[..., at] * scale, angle_deg)

    def at_boresight(self, angle_deg: float, cut: int = 0) -> tuple[Complexes, Complexes]:
        """Returns the co- and cross-polar `fields` at boresight, as (element, state)."""
        co, cross = self.fields(angle_deg, cut, np.array([self.boresights[cut]]))
        return co[..., 0], cross[..., 0]

    def lowest_loss_words(self, angle_deg: float) -> list[Integers]:
        """Returns the states of the word with the least loss, for annealing to start from.

        The strongest word with the opposite sign of field follows, if it keeps the limit on loss.
        """
        co, elements = self.at_boresight(angle_deg)[0], np.arange(self.elements)
        phases = np.exp(-2j * np.pi * np.arange(16) / 16)
        words = [np.round((co * phase).real * self.elements, 5).argmax(1) for phase in phases]
        fields = np.round([abs(co[elements, word].sum()) for word in words], 5)
        best = int(np.argmax(fields))
        other = (best + 8) % 16
        can_keep = fields[other] >= 10 ** (-(self.limits.for_cut().max_loss_db or 0) / 20)
        return [words[best], words[other]] if can_keep else [words[best]]

    def new_coupling(self) -> Coupling | None:
        """Returns one run's own `Coupling` if the elements are coupled, and otherwise None."""
        return None

    def scorer(self, angle_deg: float) -> ExactScorer:
        """Returns a new scorer. It holds working arrays, so each task needs its own."""
        return ExactScorer.of(self.stack, angle_deg, self.limits)

    def score(self, angle_deg: float, states: Integers) -> Found:
        """Returns one word's exact score, without coupling."""
        excess, worst_db = score_word(self.scorer(angle_deg), np.array(states, np.int64))
        return Found(tuple(states.tolist()), worst_db, excess)


def nearest_samples(sines: Reals, wanted: Reals) -> Integers:
    """Returns the indices of the `sines` nearest to the wanted ones, sorted and each once."""
    between = np.interp(wanted, sines, np.arange(len(sines)))
    return np.unique(np.rint(between).astype(np.int64))


def run_seed(seed: int, angle_deg: float, run: int) -> np.random.SeedSequence:
    """Returns the seed of one run, which depends neither on the cores nor on the other angles."""
    return np.random.SeedSequence([seed, round(angle_deg % 180 * 1e4), run])
