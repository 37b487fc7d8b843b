"""The search's problem for one angle of an antenna with a port at each diode."""

import copy
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from polarray_formats.errors import InputError

from ...antenna.directions import Directions
from ...antenna.figures import ideal_field
from ...antenna.polarization import ludwig3
from ...antenna.values import Complexes, Integers, Singles
from ...switched.array import AntennaArray
from .coarse_patterns import FAR_START, coarse_patterns
from .limits import Limits
from .loads import Loads, Network
from .patterns import uniform_word_patterns
from .problem import WordProblem
from .scorer import ExactScorer
from .simd import BLOCK_LENGTH, aligned_zeros, pack_blocks
from .symmetry import fixed_states

MAX_MB = 2000
"""The most memory that one run's responses may take."""
_MARGINS = np.array([2e-3, 5e-4, 5e-4])
"""How far inside the limits on tilt, loss and widening the search stays. It updates its waves in
single precision, and its words must keep the limits in double."""
_REFLECTION_MARGIN_DB = 2e-3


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
        self._array, self._source, self._frequencies_ghz = array, array.diode_ports, frequencies_ghz
        self._multiports = list(map(self._source.multiport, frequencies_ghz))
        self._port_fields = [
            multiport.radiate(Directions.at(cut.theta_deg))
            for multiport, cut in zip(self._multiports, cuts, strict=True)
        ]
        ports, directions = len(self._port_fields[0]), len(self.stack.theta_rad)
        if (needed_mb := ports * (len(cuts) * ports + 2 * directions) * 16 / 1e6) > MAX_MB:
            raise InputError(
                f"searching {ports} ports at {len(cuts)} frequencies takes {needed_mb:,.0f} MB a "
                f"core, and {MAX_MB:,} is the limit.",
                "Narrow the band, or export the patterns at fewer frequencies.",
            )
        fixed = np.array(list(fixed_states(array, 0)), int) - 1
        self.free_elements = np.setdiff1d(np.arange(self.elements), fixed)
        self.states_deg, self.is_mirrored = np.array(array.word_format.angles_deg), False

    def for_angle(self, angle_deg: float) -> "PortProblem":
        """Returns the problem for one wanted polarization, which sets the field of no loss."""
        own, aligned = copy.copy(self), partial(self._array.aligned, angle_deg)
        references = np.array([ideal_field(aligned(f)) for f in self._frequencies_ghz])
        own.stack = self.stack._replace(references=references)
        own._network = own._new_network(angle_deg)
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

    def _new_network(self, angle_deg: float) -> Network:
        (start,) = self.lowest_loss_words(angle_deg)
        cuts = range(len(self._multiports))
        reflections = np.array([self._reflections(cut) for cut in cuts])
        responses, patterns, places = [], [], []
        for cut, multiport in enumerate(self._multiports):
            # Each input's waves into all ports, with the others matched and with the diodes in.
            matched = np.delete(np.eye(len(multiport.s), dtype=complex), multiport.feed_ports, 0)
            matched = np.vstack([matched, np.zeros(len(multiport.s))])
            matched[-1, multiport.feed_ports] = self._array.feeds
            waves = multiport.waves(reflections[cut, np.arange(self.elements), start], matched.T).T
            fields = self._port_fields[cut]
            co, cross = ludwig3(fields[:, 0], fields[:, 1], angle_deg)
            patterns.append(pack_blocks(matched @ np.hstack([co, cross])))
            outputs, own_places = self._outputs(
                angle_deg, start, cut, waves, waves @ co, waves @ cross
            )
            responses.append(outputs)
            places.append(own_places)
        limit_db = self.limits.max_reflection_db
        return Network(
            start,
            _stacked(responses),
            responses[0].shape[1] - BLOCK_LENGTH * (1 + len(places[0])),
            np.array([own.shape[1] for own in responses]),
            np.array([np.resize(own, max(map(len, places))) for own in places], np.int64),
            reflections.astype(np.complex64),
            _stacked(patterns),
            math.inf if limit_db is None else 10 ** ((limit_db - _REFLECTION_MARGIN_DB) / 10),
        )

    def _reflections(self, cut: int) -> Complexes:
        """Returns each diode's reflection coefficient, as (element, state, diode)."""
        lit = map(self._source.lit_diodes, self._array.state_turns_deg.T)
        return np.stack([self._source.reflections(x, self._frequencies_ghz[cut]) for x in lit], 1)

    def _outputs(
        self, angle_deg: float, start: Integers, cut: int, waves: Complexes, *fields: Complexes
    ) -> tuple[Singles, Integers]:
        """Returns a cut's `Network.start_responses` and `Network.places`.

        `waves` has each input's waves into the ports, and `fields` its co- and cross-polar fields.
        """
        multiport, scale = self._multiports[cut], 1 / self.stack.references[cut]

        def own_samples(wanted_cut: int, samples: Integers) -> tuple[Complexes, Complexes]:
            if wanted_cut != cut:
                return (np.zeros((len(waves), 1, len(samples)), complex),) * 2
            return fields[0][:, None, samples] * scale, fields[1][:, None, samples] * scale

        rows = coarse_patterns(self, angle_deg, start, own_samples).rows[:, 0]
        self._row_length = rows.shape[1]
        blocks = rows[:, FAR_START:].reshape(len(rows), -1, BLOCK_LENGTH)
        used = np.flatnonzero(blocks.any(axis=(0, 2)))
        outgoing = waves @ multiport.s.T
        head = [
            *(field[:, self.boresights[cut]] * scale for field in fields),
            rows[:, 4] + 1j * rows[:, 5],
            outgoing[:, multiport.feed_ports] @ self._array.feeds / self._array.input_watts,
        ]
        parts = np.delete(outgoing, multiport.feed_ports, 1), np.transpose(head)
        outputs = np.hstack([*map(pack_blocks, parts), blocks[:, used].reshape(len(rows), -1)])
        return outputs, FAR_START + used * BLOCK_LENGTH


def _stacked(matrices: Sequence[Singles]) -> Singles:
    """Returns matrices as one aligned array, with the shorter rows padded by zeros."""
    stack = aligned_zeros(len(matrices), len(matrices[0]), max(x.shape[1] for x in matrices))
    for room, matrix in zip(stack, matrices, strict=True):
        room[:, : matrix.shape[1]] = matrix
    return stack
