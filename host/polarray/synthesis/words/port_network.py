"""Lays out an antenna with a port at each diode as the `Network` that `Loads` updates."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from polarray_formats.errors import InputError

from ...antenna.values import Complexes, Integers, Singles
from ...switched.array import AntennaArray
from .loads import Network
from .simd import BLOCK_LENGTH, FAR_START, aligned_zeros, pack_blocks

MAX_MB = 2000
"""The most memory that one run's responses may take."""
_REFLECTION_MARGIN_DB = 2e-3

Sampler = Callable[[int, Complexes], tuple[Singles, Complexes]]
"""Takes a frequency's index, and each input's waves into the ports as (input, port). Returns each
input's row of coarse samples, with zeros for the other frequencies'; and its co, cross and peak for
the head, as (input, 3)."""


def check_network_size(ports: int, frequencies: int, samples: int) -> None:
    if (needed_mb := ports * (frequencies * ports + samples) * 16 / 1e6) > MAX_MB:
        raise InputError(
            f"searching {ports} ports at {frequencies} frequencies takes {needed_mb:,.0f} MB a "
            f"core, and {MAX_MB:,} is the limit.",
            "Narrow the band, or export the patterns at fewer frequencies.",
        )


def port_network(
    array: AntennaArray,
    frequencies_ghz: Sequence[float],
    start: Integers,
    max_reflection_db: float | None,
    sampler: Sampler,
    full_cuts: Sequence[Complexes] = (),
) -> tuple[Network, int]:
    """Returns the network with the states `start`, and the length of a row of coarse samples.

    `full_cuts` has the fields of `Network.patterns` for each frequency, as (port, sample).
    """
    source, elements = array.diode_ports, np.arange(len(start))
    assert source
    lit = list(map(source.lit_diodes, array.each_state[array.taken_states].T))
    reflections = np.array([[source.reflections(x, ghz) for x in lit] for ghz in frequencies_ghz])
    reflections = np.ascontiguousarray(reflections.swapaxes(1, 2))
    responses, patterns, places = [], [], []
    for cut, multiport in enumerate(map(source.multiport, frequencies_ghz)):
        # Each input's waves into all ports, with the others matched and with the diodes in.
        matched = np.delete(np.eye(len(multiport.s), dtype=complex), multiport.feed_ports, 0)
        matched = np.vstack([matched, np.zeros(len(multiport.s))])
        matched[-1, multiport.feed_ports] = array.feeds
        waves = multiport.waves(reflections[cut, elements, start], matched.T).T
        patterns.append(pack_blocks(matched @ full_cuts[cut] if full_cuts else matched[:, :1]))
        (rows, head), outgoing = sampler(cut, waves), waves @ multiport.s.T
        blocks = rows[:, FAR_START:].reshape(len(rows), -1, BLOCK_LENGTH)
        used = np.flatnonzero(blocks.any(axis=(0, 2)))
        reflected = outgoing[:, multiport.feed_ports] @ array.feeds / array.input_watts
        parts = np.delete(outgoing, multiport.feed_ports, 1), np.column_stack([head, reflected])
        responses.append(
            np.hstack([*map(pack_blocks, parts), blocks[:, used].reshape(len(rows), -1)])
        )
        places.append(FAR_START + used * BLOCK_LENGTH)
    limit_db = math.inf if max_reflection_db is None else max_reflection_db - _REFLECTION_MARGIN_DB
    network = Network(
        start,
        _stacked(responses),
        responses[0].shape[1] - BLOCK_LENGTH * (1 + len(places[0])),
        np.array([own.shape[1] for own in responses]),
        np.array([np.resize(own, max(map(len, places))) for own in places], np.int64),
        reflections.astype(np.complex64),
        _stacked(patterns),
        10 ** (limit_db / 10),
    )
    return network, rows.shape[1]


def _stacked(matrices: Sequence[Singles]) -> Singles:
    """Returns matrices as one aligned array, with the shorter rows padded by zeros."""
    stack = aligned_zeros(len(matrices), len(matrices[0]), max(x.shape[1] for x in matrices))
    for room, matrix in zip(stack, matrices, strict=True):
        room[:, : matrix.shape[1]] = matrix
    return stack
