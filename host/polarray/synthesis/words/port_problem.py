"""The search's problem for one angle of an antenna with a port at each diode."""

import copy
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...antenna.directions import Directions
from ...antenna.figures import ideal_field
from ...antenna.polarization import ludwig3
from ...antenna.values import Complexes, Integers, Singles
from ...switched.array import AntennaArray
from .coarse_patterns import coarse_patterns
from .limits import Limits
from .loads import Loads, Network
from .patterns import uniform_word_patterns
from .port_network import Sampler, check_network_size, port_network
from .problem import WordProblem
from .scorer import ExactScorer
from .symmetry import fixed_states

_MARGINS = np.array([2e-3, 5e-4, 5e-4])
"""How far inside the limits on tilt, loss and widening the search stays. It updates its waves in
single precision, and its words must keep the limits in double."""


class PortProblem(WordProblem):
    """A problem whose words are rated by the port network. `for_angle` makes it ready to search.

    Its `stack` has the embedded patterns of the uniform words. They only guide the choice of moves
    and of samples.
    """

    most_default_runs = 8
    """A run costs far more than with plain patterns, and further ones gain under 0.1 dB."""
    _network: Network
    _row_length: int

    def __init__(
        self, array: AntennaArray, frequencies_ghz: Sequence[float], limits: Limits
    ) -> None:
        cuts = [uniform_word_patterns(array, frequency) for frequency in frequencies_ghz]
        super().__init__(cuts, limits)
        assert array.diode_ports
        self._array, self._frequencies_ghz = array, frequencies_ghz
        self._port_fields = [
            array.diode_ports.multiport(frequency).radiate(Directions.at(cut.theta_deg))
            for frequency, cut in zip(frequencies_ghz, cuts, strict=True)
        ]
        check_network_size(len(self._port_fields[0]), len(cuts), 2 * len(self.stack.theta_rad))
        fixed = np.array(list(fixed_states(array, 0)), int) - 1
        self.free_elements = np.setdiff1d(np.arange(self.elements), fixed)
        self.states_deg, self.is_mirrored = np.array(array.word_format.angles_deg), False

    def for_angle(self, angle_deg: float) -> "PortProblem":
        """Returns the problem for one wanted polarization, which sets the field of no loss."""
        own, aligned = copy.copy(self), partial(self._array.aligned, angle_deg)
        references = np.array([ideal_field(aligned(f)) for f in self._frequencies_ghz])
        own.stack = self.stack._replace(references=references)
        (start,) = own.lowest_loss_words(angle_deg)
        cuts = [np.hstack(ludwig3(e[:, 0], e[:, 1], angle_deg)) for e in self._port_fields]
        sampler, limit_db = own._sampler(angle_deg, start, cuts), self.limits.max_reflection_db
        own._network, own._row_length = port_network(
            self._array, self._frequencies_ghz, start, limit_db, sampler, cuts
        )
        return own

    def lowest_loss_words(self, angle_deg: float) -> list[Integers]:
        states = np.full(self.elements, self._array.word_format.nearest_state(angle_deg))
        for element, state in fixed_states(self._array, angle_deg).items():
            states[element - 1] = state
        return [states]

    def new_coupling(self) -> Loads:
        return Loads.of(self._network, self._row_length)

    def scorer(self, angle_deg: float) -> ExactScorer:
        scorer = super().scorer(angle_deg)
        return scorer._replace(bounds=scorer.bounds - np.minimum(_MARGINS, scorer.bounds / 10))

    def _sampler(self, angle_deg: float, start: Integers, cuts: Sequence[Complexes]) -> Sampler:
        """Returns the sampler of `coarse_patterns`. `cuts` has each port's co and then cross."""

        def sample(cut: int, waves: Complexes) -> tuple[Singles, Complexes]:
            scale = 1 / self.stack.references[cut]
            co, cross = (waves @ part for part in np.hsplit(cuts[cut], 2))

            def own_samples(wanted_cut: int, samples: Integers) -> tuple[Complexes, Complexes]:
                if wanted_cut != cut:
                    return (np.zeros((len(waves), 1, len(samples)), complex),) * 2
                return co[:, None, samples] * scale, cross[:, None, samples] * scale

            rows = coarse_patterns(self, angle_deg, start, own_samples).rows[:, 0]
            at_boresight = (field[:, self.boresights[cut]] * scale for field in (co, cross))
            return rows, np.transpose([*at_boresight, rows[:, 4] + 1j * rows[:, 5]])

        return sample
