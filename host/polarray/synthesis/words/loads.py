"""Keeps the waves of an antenna with diode ports exact through a search's moves. Numba compiles it.

For each frequency it holds a matrix of *responses*. A row is an input: an extra wave into one
diode's port, or, in the last row, the feeds' own waves. A column is an output: the wave that comes
out of one diode's port, or one sample of the far field. Switching r diodes is the same as putting
extra waves into their ports, which an r x r system gives (Woodbury's identity). So trying a move
costs that system and r rows, and only a move that is taken updates the matrix.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...antenna.figures import level_db
from ...antenna.values import ComplexSingles, Integers, Singles
from ...compiled import inlined
from .limits import tilt_excess
from .scorer import ExactScorer, score_field
from .simd import (
    BLOCK_LENGTH,
    SIMD_WIDTH,
    aligned_zeros,
    broadcast,
    load,
    load_block,
    multiply_add,
    sample_of,
    store,
    store_block,
)

CO, CROSS, PEAK, REFLECTION = range(4)
"""The samples of the *head*, the block of outputs that follows the diodes' own: the co- and
cross-polar fields at boresight, the co-polar field at the beam's peak, and the reflection."""


class Network(NamedTuple):
    """What all runs of one angle share. A *cut* is one frequency. Samples are in blocks."""

    start_states: Integers
    start_responses: Singles
    """The responses with the `start_states`, as (cut, input, output). The outputs are the diodes,
    the head, and then those blocks of the coarse patterns that have samples of this cut."""
    head: int
    """The index in a row of responses at which the head starts."""
    ends: Integers
    """For each cut, the index in a row of responses at which its outputs end."""
    places: Integers
    """The index in a row of coarse patterns of each block after the head, as (cut, block)."""
    reflections: ComplexSingles
    """Each diode's reflection coefficient, as (cut, element, state, diode)."""
    patterns: Singles
    """The co- and then the cross-polar field along the full cut, as (cut, input, sample). For a
    diode it is that of a wave of 1 into its port, with the other ports matched."""
    max_reflection: float
    """The limit on the reflected power, as a share."""


class Loads(NamedTuple):
    """The arrays in which one annealing run tracks the present word."""

    network: Network
    states: Integers
    responses: Singles
    move: Integers
    """The move that was tried last, and then the count of the diodes that it switches."""
    switched: Integers
    """The inputs of those diodes."""
    factors: ComplexSingles
    """For each cut, the LU factors of their system, with each pivot inverted."""
    waves: ComplexSingles
    """The extra waves that stand for the move, or those of all diodes when a word is scored."""
    tried: Singles
    """The field after the tried move, as a row of the coarse patterns."""
    heads: Singles
    """Each cut's head after the tried move."""
    spare_rows: Singles

    @staticmethod
    def of(network: Network, row_length: int) -> "Loads":
        """Allocates the arrays. `restart` must fill them before a move is tried."""
        cuts, inputs, outputs = network.start_responses.shape
        most = 2 * network.reflections.shape[-1]
        return Loads(
            network,
            network.start_states.copy(),
            aligned_zeros(cuts, inputs, outputs),
            np.zeros(5, np.int64),
            np.zeros(most, np.int64),
            np.zeros((cuts, most, most), np.complex64),
            np.zeros(max(inputs, most), np.complex64),
            aligned_zeros(row_length + BLOCK_LENGTH),
            aligned_zeros(cuts, BLOCK_LENGTH),
            aligned_zeros(most, max(outputs, network.patterns.shape[-1])),
        )


@inlined
def _add_scaled(sums: tuple[Any, Any], block: tuple[Any, Any], factor: complex) -> tuple[Any, Any]:
    return multiply_add(sums, block, (broadcast(factor.real), broadcast(factor.imag)))


@inlined
def _inverse(value: np.complex64) -> np.complex64:
    scale = np.float32(1) / (value.real * value.real + value.imag * value.imag)
    return np.complex64(complex(value.real * scale, -value.imag * scale))


@inlined
def _factorize(loads: Loads, cut: int, move: tuple[int, int, int, int]) -> int:
    """Sets up and factorizes the system of the diodes that a move switches. Returns their count.

    It needs no pivoting: each pivot is that of switching one more diode of a passive network.
    """
    u, reflections, count = np.uint64, loads.network.reflections[cut], 0
    responses, factors, switched = loads.responses[cut], loads.factors[cut], loads.switched
    diodes = reflections.shape[-1]
    for which in range(2 - (move[0] == move[2])):
        element, state = (move[2], move[3]) if which else (move[0], move[1])
        old, new = reflections[u(element), u(loads.states[element])], reflections[element, u(state)]
        for diode in range(diodes):
            switched[u(count)] = element * diodes + diode
            loads.waves[u(count)] = new[diode] - old[diode]
            count += new[diode] != old[diode]
            if count == len(switched):
                break
    for k in range(count):
        row = responses[u(switched[k])]
        for i in range(count):
            factors[i, k] = -sample_of(row, switched[i])
        factors[k, k] += _inverse(loads.waves[k])
    for k in range(count):
        factors[k, k] = pivot = _inverse(factors[k, k])
        for i in range(k + 1, count):
            factors[u(i), k] = factor = factors[u(i), k] * pivot
            for j in range(k + 1, count):
                factors[u(i), u(j)] -= factor * factors[k, u(j)]
    return count


@inlined
def _extra_waves(loads: Loads, cut: int, row: Singles, count: int) -> None:
    """Fills `waves` with the extra waves that stand for the move, for the input of this row."""
    u, factors, waves = np.uint64, loads.factors[cut], loads.waves
    for i in range(count):
        wave = sample_of(row, loads.switched[i])
        for k in range(i):
            wave -= factors[i, k] * waves[k]
        waves[i] = wave
    for i in range(count - 1, -1, -1):
        wave = waves[u(i)]
        for k in range(i + 1, count):
            wave -= factors[u(i), u(k)] * waves[u(k)]
        waves[u(i)] = wave * factors[u(i), u(i)]


@inlined
def try_move(loads: Loads, states: Integers, move: tuple[int, int, int, int]) -> None:
    """Computes the field and the heads that a move would give, and leaves the responses alone."""
    network, tried = loads.network, loads.tried
    cuts, inputs, outputs = loads.responses.shape
    for at in range(0, len(tried), SIMD_WIDTH):
        store(tried, at, broadcast(0))
    for cut in range(cuts):
        responses, count = loads.responses[cut], _factorize(loads, cut, move)
        _extra_waves(loads, cut, responses[inputs - 1], count)
        for block, at in enumerate(range(network.head, network.ends[cut], BLOCK_LENGTH)):
            sums = load_block(responses, (inputs - 1) * outputs + at)
            for k in range(count):
                row = loads.switched[k] * outputs
                sums = _add_scaled(sums, load_block(responses, row + at), loads.waves[k])
            if block:  # two cuts may share a block, each with zeros for the other's samples
                place = network.places[cut, block - 1]
                real, imaginary = load_block(tried, place)
                store_block(tried, place, (real + sums[0], imaginary + sums[1]))
            else:
                store_block(loads.heads, cut * BLOCK_LENGTH, sums)
        loads.move[4] = count
    for sample in (CO, CROSS, PEAK):
        tried[2 * sample] = loads.heads[0, sample]
        tried[2 * sample + 1] = loads.heads[0, SIMD_WIDTH + sample]
    for part in range(4):
        loads.move[part] = move[part]


@inlined
def take_move(loads: Loads, first: int, second: int) -> None:
    """Accepts the move that was tried last."""
    cuts, inputs, outputs = loads.responses.shape
    count, changes, length = loads.move[4], loads.spare_rows, loads.spare_rows.shape[1]
    waves, switched = loads.waves, loads.switched
    for cut in range(cuts):
        responses, end = loads.responses[cut], loads.network.ends[cut]
        _fill_changes(loads, cut, count)
        for row in range(inputs):
            for k in range(count):
                waves[k] = sample_of(responses[row], switched[k])
            for at in range(0, end, BLOCK_LENGTH):
                sums = load_block(responses, row * outputs + at)
                for k in range(count):
                    sums = _add_scaled(sums, load_block(changes, k * length + at), waves[k])
                store_block(responses, row * outputs + at, sums)
    loads.states[second], loads.states[first] = loads.move[3], loads.move[1]


@inlined
def _fill_changes(loads: Loads, cut: int, count: int) -> None:
    """Fills `spare_rows` with the outputs' change for a wave of 1 out of each switched diode.

    That solves the move's system, transposed, once for all inputs.
    """
    responses, factors, changes = loads.responses[cut], loads.factors[cut], loads.spare_rows
    outputs, length, zero = responses.shape[1], changes.shape[1], broadcast(0)
    for i in range(count):
        for at in range(0, loads.network.ends[cut], BLOCK_LENGTH):
            sums = load_block(responses, loads.switched[i] * outputs + at)
            for k in range(i):
                sums = _add_scaled(sums, load_block(changes, k * length + at), -factors[k, i])
            store_block(changes, i * length + at, _add_scaled((zero, zero), sums, factors[i, i]))
    for i in range(count - 2, -1, -1):
        for at in range(0, loads.network.ends[cut], BLOCK_LENGTH):
            sums = load_block(changes, i * length + at)
            for k in range(i + 1, count):
                sums = _add_scaled(sums, load_block(changes, k * length + at), -factors[k, i])
            store_block(changes, i * length + at, sums)


@inlined
def restart(loads: Loads, states: Integers) -> None:
    """Computes a word's responses from those of the start, so that rounding can't build up."""
    network = loads.network
    for at in range(0, loads.responses.size, SIMD_WIDTH):
        store(loads.responses, at, load(network.start_responses, at))
    for element in range(len(states)):
        loads.states[element] = network.start_states[element]
    for element in range(len(states)):
        if states[element] != loads.states[element]:
            try_move(loads, states, (element, states[element], element, states[element]))
            take_move(loads, element, element)


@inlined
def tried_field(loads: Loads, rows: Singles, real: int, imaginary: int) -> tuple[Any, Any]:
    """Returns the SIMD vectors at two indices of the coarse field after the tried move."""
    return load(loads.tried, real), load(loads.tried, imaginary)


@inlined
def tried_limits(
    loads: Loads, tilt: float, power: float, tilt_cos: float, tilt_sin: float
) -> tuple[float, float, float]:
    """Returns the worst tilt excess, boresight power and excess reflection at any frequency."""
    for head in loads.heads:
        co, cross = sample_of(head, CO), sample_of(head, CROSS)
        tilt = max(tilt, tilt_excess(co.real, co.imag, cross.real, cross.imag, tilt_cos, tilt_sin))
        power = min(power, co.real**2 + co.imag**2)
    return tilt, power, reflection_excess(loads)


@inlined
def reflection_excess(loads: Loads) -> float:
    """Returns how far the reflected wave is past its limit after the tried move, at the worst."""
    reflected = 0.0
    for head in loads.heads:
        reflection = sample_of(head, REFLECTION)
        reflected = max(reflected, reflection.real**2 + reflection.imag**2)
    return max(math.sqrt(reflected) - math.sqrt(loads.network.max_reflection), 0.0)


@inlined
def score_present_word(loads: Loads, scorer: ExactScorer, states: Integers) -> tuple[float, float]:
    """Returns the score on the full cuts of the word that the responses are for."""
    network, field, reflected = loads.network, loads.spare_rows[0], 0.0
    (cuts, inputs, length), diodes = network.patterns.shape, network.reflections.shape[-1]
    for cut in range(cuts):
        outgoing, patterns = loads.responses[cut, inputs - 1], network.patterns[cut]
        for at in range(0, length, SIMD_WIDTH):
            store(field, at, load(patterns, (inputs - 1) * length + at))
        for row in range(inputs - 1):
            element = row // diodes
            wave = network.reflections[cut, element, states[element], row % diodes] * sample_of(
                outgoing, row
            )
            for at in range(0, length, BLOCK_LENGTH):
                sums = _add_scaled(
                    load_block(field, at), load_block(patterns, row * length + at), wave
                )
                store_block(field, at, sums)
        start = scorer.stack.starts[cut]
        count = scorer.stack.starts[cut + 1] - start
        for i in range(count):
            scorer.co[start + i] = sample_of(field, i)
            scorer.cross[start + i] = sample_of(field, count + i)
        reflection = sample_of(outgoing, network.head // 2 + REFLECTION)
        reflected = max(reflected, reflection.real**2 + reflection.imag**2)
    excess, worst_db = score_field(scorer, -math.inf)
    return excess + max(level_db(reflected, network.max_reflection), 0.0), worst_db
