"""Chooses the directions in which annealing watches a beam, and lays out their fields for it.

Most of the hemisphere lies far under the highest lobe, and needs no watching. So the samples are a
sparse lattice, with more of them wherever the run's words have lately been high: on a denser
lattice, along the main lobe's rim and the horizon, and on the lobes' very tops.
"""

import numpy as np

from ...antenna.directions import Directions, unit_vectors
from ...antenna.field_sum import FieldSum
from ...antenna.hemisphere import CO, CROSS, BeamPattern
from ...antenna.polarization import co_and_cross
from ...antenna.values import Complexes, Integers, Reals, Singles
from ...switched.beam_rating import BeamRating
from .beam_problem import BeamProblem
from .coarse_patterns import CoarsePatterns
from .loads import Loads
from .port_network import port_network
from .sampled_beam import SampledBeam, Uncoupled
from .simd import BLOCK_LENGTH, FAR_START, SIMD_WIDTH, aligned_zeros, pack_blocks

_DENSE_WITHIN_DB, _SPARSE_WITHIN_DB = 2, 20
"""A direction of either lattice is watched if it has lately been this near the highest lobe."""
_COOLING = 0.9
"""The share of its remembered level that a direction keeps from one round to the next."""
_EDGES_PER_LOBE = 4
_TOPS_WITHIN_DB, _MOST_TOPS = 1.5, 200
_ALL_UP_TO_ELEMENTS = 16
"""Each move changes so small an array's whole pattern, so all of its dense lattice is watched."""
_MAX_FIELDS = 16_000_000
"""The most elements times samples. Each takes 8 bytes."""
_MARGIN_DB = 2e-3
"""How far inside the limits on purity and nulls the search stays, in its single precision."""


class Watchlist:
    """The directions that one run may watch at one frequency, and how high each has lately been."""

    def __init__(self, pattern: BeamPattern) -> None:
        hemisphere, self._directions, self._is_sparse = pattern.hemisphere, [], []
        is_even = (np.indices(hemisphere.is_visible.shape) % 2 == 0).all(axis=0)
        self._finders = (pattern.co_finder, pattern.cross_finder)
        for finder in self._finders:
            edges = finder.region.edges(finder.lobe / _EDGES_PER_LOBE)
            self._directions.append(np.vstack([finder.used_directions, edges]))
            self._is_sparse.append(
                np.append(is_even[finder.is_used], np.arange(len(edges)) % 4 == 0)
            )
        self._heat = [np.zeros(len(own)) for own in self._directions]
        self._tops: list[list[Reals]] = [[], []]
        self._inner = np.zeros((0, 3))

    def add(self, pattern: BeamPattern, worst_db: float) -> None:
        """Takes note of where a word is high."""
        worst = pattern.beam_power * 10 ** (worst_db / 10)
        for part, finder in enumerate(self._finders):
            on_lattice = pattern.table[part][finder.is_used]
            if not pattern.has(part):
                continue
            edges = self._directions[part][len(on_lattice) :]
            levels = np.append(on_lattice, abs(pattern.fields(edges)[part]) ** 2) / worst
            self._heat[part] = np.maximum(self._heat[part] * _COOLING, levels)
            tops, powers = pattern.high_lobes[part]
            self._tops[part] = [
                *self._tops[part][-3:],
                tops[powers > worst * 10 ** (-_TOPS_WITHIN_DB / 10)],
            ]
        tops, powers = pattern.inner_lobes
        self._inner = np.vstack([self._inner, tops[powers > worst * 10 ** (-_TOPS_WITHIN_DB / 10)]])

    def samples(self, most: int, is_small: bool) -> tuple[Reals, Integers]:
        """Returns the directions to watch and the part of the field in each, the highest first."""
        directions = [self._inner]
        parts, heats = [np.full(len(self._inner), CO)], [np.ones(len(self._inner))]
        for part in (CO, CROSS):
            within_db = np.where(self._is_sparse[part], _SPARSE_WITHIN_DB, _DENSE_WITHIN_DB)
            is_high = self._heat[part] >= (0 if is_small else 10 ** (-within_db / 10))
            tops = np.vstack([np.zeros((0, 3)), *self._tops[part]])
            directions += [self._directions[part][is_high], tops]
            heats += [self._heat[part][is_high], np.ones(len(tops))]
            parts.append(np.full(is_high.sum() + len(tops), part))
        order = np.argsort(-np.concatenate(heats), kind="stable")[:most]
        return np.vstack(directions)[order], np.concatenate(parts)[order]


class BeamSamples:
    """One round's samples at every frequency, in the order of a row."""

    def __init__(self, problem: BeamProblem, lists: list[Watchlist], rating: BeamRating) -> None:
        self._problem, rater = problem, problem.rater
        elements = rater.array.word_format.elements
        most = _MAX_FIELDS // elements // len(lists)
        far = [own.samples(most, elements <= _ALL_UP_TO_ELEMENTS) for own in lists]
        count = sum(len(parts) for _, parts in far)
        self._probes_at = max(-(-count // SIMD_WIDTH), 1) * SIMD_WIDTH
        probes_deg = np.repeat([problem.target.toward_deg, *rater.nulls], 2, axis=0)
        probes = unit_vectors(*probes_deg.T)[0]
        self._count = self._probes_at + len(lists) * len(probes)
        sizes = np.sqrt([pattern.beam_power for pattern in rating.patterns])
        self._sets, first = [], 0
        for cut, (directions, parts) in enumerate(far):
            places = np.arange(len(probes)) + self._probes_at + cut * len(probes)
            # The cost is relative to the first frequency's beam, so the others are scaled to that.
            scales = sizes[0] / sizes[cut] / rating.ideal_fields[0], 1 / rating.ideal_fields[cut]
            self._sets.append(
                (
                    Directions.along(np.vstack([directions, probes])),
                    np.append(parts, np.arange(len(probes)) % 2),
                    np.repeat(scales, [len(parts), len(probes)]),
                    np.append(np.arange(first, first + len(parts)), places),
                )
            )
            first += len(parts)

    def for_annealing(self, states: Integers) -> tuple[CoarsePatterns, SampledBeam]:
        """Returns what `anneal` takes, for a run that goes on from these states."""
        rater, limits = self._problem.rater, self._problem.limits
        start = FAR_START + 2 * self._probes_at
        fields = self._loads(states) if rater.array.diode_ports else self._uncoupled(start)
        probes = aligned_zeros(-(-(self._count - self._probes_at) // SIMD_WIDTH) * BLOCK_LENGTH)
        max_cross, max_null = (
            10 ** (-((limit_db or 0) + _MARGIN_DB) / 20)
            for limit_db in (limits.min_purity_db, limits.null_depth_db)
        )
        coarse = CoarsePatterns(np.zeros((0, 1, start), np.float32), start, np.zeros((0, 0)), 0.0)
        counts = len(self._sets), len(rater.nulls)
        return coarse, SampledBeam(fields, start, *counts, max_cross, max_null, probes)

    def _watched(self, cut: int, e: Complexes) -> Complexes:
        """Takes E_theta and E_phi as (component, ..., sample) to each sample's watched part."""
        directions, parts, scales, _ = self._sets[cut]
        co, cross = co_and_cross(e, self._problem.target.polarization, directions.angles_deg[1])
        return np.asarray(np.where(parts == CO, co, cross) * scales)

    def _rows(self, fields: dict[int, Complexes]) -> Singles:
        """Returns rows, from the fields of some frequencies as (row, sample)."""
        samples = np.zeros((len(next(iter(fields.values()))), self._count), np.complex64)
        for cut, own in fields.items():
            samples[:, self._sets[cut][3]] = own
        blocks = pack_blocks(samples)
        rows = aligned_zeros(len(blocks), FAR_START + blocks.shape[1])
        rows[:, FAR_START:] = blocks
        return rows

    def _uncoupled(self, probes_start: int) -> Uncoupled:
        array, paths, patterns, numbers = self._problem.rater.array, {}, [], []
        for cut, ports in enumerate(self._problem.rater.band):
            blocks = list(FieldSum(ports, self._sets[cut][0], is_quick=True).blocks())
            paths[cut] = np.concatenate([block.paths for block in blocks])
            columns = array.each_state[array.taken_states].T
            own = [x for column in columns for x in blocks[0].patterns(column, slice(None))]
            _, firsts, shared = np.unique(list(map(id, own)), True, True)
            patterns.append(self._watched(cut, np.array([own[i] for i in firsts]).swapaxes(0, 1)))
            numbers.append(shared)
        kinds, pattern_of = np.unique(numbers, return_inverse=True, axis=1)
        rows = self._rows({cut: own[kinds[cut]] for cut, own in enumerate(patterns)})
        by_element = np.ascontiguousarray(pattern_of.reshape(len(columns), -1).T, np.int64)
        return Uncoupled.of(self._rows(paths), rows, by_element, probes_start)

    def _loads(self, states: Integers) -> Loads:
        array, band = self._problem.rater.array, self._problem.rater.band
        probes = (self._count - self._probes_at) // len(band)

        def sampler(cut: int, waves: Complexes) -> tuple[Singles, Complexes]:
            assert array.diode_ports
            multiport = array.diode_ports.multiport(band[cut].frequency_ghz)
            own = waves @ self._watched(cut, multiport.radiate(self._sets[cut][0]).swapaxes(0, 1))
            return self._rows({cut: own}), own[:, np.array([CO, CROSS, CO]) - probes]

        frequencies_ghz = [ports.frequency_ghz for ports in band]
        limit_db = self._problem.limits.max_reflection_db
        return Loads.of(*port_network(array, frequencies_ghz, states.copy(), limit_db, sampler))
