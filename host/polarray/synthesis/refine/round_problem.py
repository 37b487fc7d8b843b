"""One round's search for one angle, on the patterns that the solves so far predict."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...antenna.cut import cut_deg
from ...antenna.directions import Directions
from ...antenna.field_sum import FieldSum
from ...antenna.ports import Ports
from ...antenna.values import Complexes, ComplexSingles, Integers, Reals
from ...solvers.coupling import Prediction
from ...solvers.solve import Solve
from ...switched.array import AntennaArray
from ..words.currents import Currents
from ..words.limits import Limits
from ..words.patterns import Patterns, element_patterns
from ..words.problem import WordProblem
from ..words.symmetry import fixed_states, state_map


@dataclass(frozen=True)
class CoupledPatterns:
    """The model that a round searches: bare element patterns along the cut, and their coupling."""

    e: Complexes
    """The bare patterns without the feeds, as (component, element, state, direction)."""
    pair_coupling: ComplexSingles
    """The coupling K for every pair of states, as (element, state, element, state)."""
    theta_deg: Reals

    @staticmethod
    def of(array: AntennaArray, prediction: Prediction) -> "CoupledPatterns":
        """Returns the model that a prediction gives for every state of the array."""
        theta_deg, turns_deg = cut_deg(array.ports(), thinned=True), array.state_turns_deg
        halves = np.array([0.0, 180.0])
        bare_patterns = [
            Solve(t, prediction.bare_patterns(t, halves).astype("F")) for t in turns_deg.T
        ]
        states = (
            Ports.of(array.geometry, solve, array.antenna.frequency_ghz) for solve in bare_patterns
        )
        terms = [FieldSum(ports, Directions.at(theta_deg)).terms() for ports in states]
        e = np.stack(terms, axis=2).swapaxes(0, 1)
        coupling = prediction.coupling
        pair_coupling = (
            coupling.pair_coupling(turns_deg) if coupling else np.zeros(turns_deg.shape * 2)
        )
        return CoupledPatterns(e, pair_coupling.astype(np.complex64), theta_deg)

    @staticmethod
    def of_formula(array: AntennaArray) -> "CoupledPatterns":
        """Returns the model for the first round, before any solve: uncoupled patches."""
        flat = [0] * len(array.feeds)
        even = array.changed(element="patch", feed_gain_db=flat, feed_phase_deg=flat, dead=[])
        patterns = element_patterns(even)
        pair_coupling = np.zeros(array.state_turns_deg.shape * 2, np.complex64)
        return CoupledPatterns(
            np.array([patterns.e_theta, patterns.e_phi]), pair_coupling, patterns.theta_deg
        )


class RoundProblem(WordProblem):
    """A `WordProblem` with coupling, in which each element may take only some of the states.

    `choices` lists those states as (element, choice), and the search's own states are indices into
    its rows. `reference` is the boresight field that counts as no loss. `solved_states` holds the
    words that are solved already, as (word, element); the search returns neither these nor their
    equivalents.
    """

    def __init__(
        self,
        array: AntennaArray,
        model: CoupledPatterns,
        choices: Integers,
        angle_deg: float,
        limits: Limits,
        reference: float,
        solved_states: Integers,
    ) -> None:
        self._array, self._choices, self._angle_deg = array, choices, angle_deg
        rows = np.arange(len(choices))[:, None]
        e_theta, e_phi = model.e[:, rows, choices]
        null_width = 2 / array.length_wavelengths()
        super().__init__(Patterns(e_theta, e_phi, model.theta_deg, null_width, reference), limits)
        self._pair_coupling = np.ascontiguousarray(
            model.pair_coupling[rows, choices][:, :, rows, choices]
        )
        self._turns_deg = array.state_turns_deg[rows, choices]
        matches = _with_equivalent_words(array, angle_deg, solved_states)[..., None] == choices
        self._excluded_words = np.ascontiguousarray(matches.argmax(-1)[matches.any(-1).all(-1)])

    @cached_property
    def is_mirrored(self) -> bool:
        """False, since coupled currents are not real."""
        return False

    @cached_property
    def states_deg(self) -> Reals:
        """The angle of each choice of the middle free element."""
        return np.asarray(self._turns_deg[self.free_elements[len(self.free_elements) // 2]])

    def new_coupling(self) -> Currents:
        """Returns one run's own `Currents`."""
        feeds = self._array.feeds
        boresight_shares = (
            np.cos(np.radians(self._turns_deg - self._angle_deg)) * (feeds / feeds.sum())[:, None]
        )
        return Currents.of(self._pair_coupling, feeds, boresight_shares, self._excluded_words)

    def word_of(self, found: tuple[int, ...]) -> int:
        """Returns the word for the choices that a search found."""
        states = self._choices[np.arange(len(found)), found]
        return self._array.word_format.pack(states.tolist())


def state_choices(
    array: AntennaArray, angle_deg: float, near_word: int | None, steps: int
) -> Integers:
    """Returns the states that each element may take, as (element, choice).

    These are all states, or those within `steps` of the element's state in `near_word`. Dead and
    stuck elements have only their `fixed_states`.
    """
    word_format = array.word_format
    choices = np.tile(np.arange(word_format.states), (word_format.elements, 1))
    if near_word is not None and 2 * steps + 1 < word_format.states:
        order = np.argsort(word_format.angles_deg)
        places = np.argsort(order)[list(word_format.unpack(near_word))]
        choices = order[(places[:, None] + np.arange(-steps, steps + 1)) % word_format.states]
    for element, state in fixed_states(array, angle_deg).items():
        choices[element - 1] = state
    return choices


def _with_equivalent_words(array: AntennaArray, angle_deg: float, words: Integers) -> Integers:
    """Returns the words, as (word, element), and those that would solve to the same figures.

    Where the array's symmetry allows, these are turned by 180 degrees, mirrored or reversed.
    """
    maps = [state_map(array, 1, 180), state_map(array, -1, 0) if angle_deg % 90 == 0 else None]
    for new_states in maps:
        words = words if new_states is None else np.concatenate([words, new_states[words]])
    places, feeds = array.positions_mm, array.feeds
    is_even = np.ptp(places + places[::-1]) < 1e-6 and np.allclose(feeds, feeds[::-1])
    return np.concatenate([words, words[:, ::-1]]) if is_even and not array.antenna.stuck else words
