"""Keeps the coupled elements' currents up to date through a search's moves. Numba compiles it.

The currents solve (1 + K) currents = feeds, where K is the coupling matrix of the present word. A
move changes two rows and columns of K, so by Woodbury's identity it costs two products with the
inverse, and no new inversion.
"""

from typing import Any, NamedTuple

import numpy as np

from ...antenna.values import Complexes, ComplexSingles, Integers, Singles
from ...compiled import inlined
from .simd import SIMD_WIDTH, aligned_zeros, broadcast, horizontal_sum, load, multiply_add, store

_PRESENT, _TRIED, _CHANGES, _RESPONSES, _INVERSE = 0, 1, 2, 4, 8
"""Indices into `Currents.vectors`. It holds the present currents, those after the tried move, the
move's two changes to K, the four responses of Woodbury's identity, and the inverse of 1 + K."""


class Currents(NamedTuple):
    """The coupling of an array, and the arrays in which one annealing run tracks its currents."""

    pair_coupling: ComplexSingles
    """K for every pair of states, as (element, state, element, state)."""
    feeds: Complexes
    boresight_shares: Complexes
    """Each (element, state)'s share of the co-polar boresight field, without coupling."""
    excluded_words: Integers
    """The words that the search must not return, as (word, element)."""
    vectors: Singles
    """Complex vectors as (vector, real and imaginary, element), padded to the SIMD width."""
    tried_states: Integers
    """The states after the move that was tried last."""
    woodbury: Complexes
    """Working room for the 4 x 4 matrix that Woodbury's identity inverts."""
    system: Complexes
    """Working room for 1 + K and its inversion."""

    @staticmethod
    def of(
        pair_coupling: ComplexSingles,
        feeds: Complexes,
        boresight_shares: Complexes,
        excluded_words: Integers,
    ) -> "Currents":
        """Allocates the working arrays. `solve_currents` must fill them before a move is tried."""
        count = len(feeds)
        return Currents(
            pair_coupling,
            feeds,
            boresight_shares,
            excluded_words,
            aligned_zeros(_INVERSE + count, 2, -(-count // SIMD_WIDTH) * SIMD_WIDTH),
            np.zeros(count, np.int64),
            np.zeros((4, 4), complex),
            np.zeros((count, count), complex),
        )


@inlined
def _get_entry(vectors: Singles, vector: int, element: int) -> complex:
    u = np.uint64
    return complex(vectors[u(vector), 0, u(element)], vectors[u(vector), 1, u(element)])


@inlined
def _set_entry(vectors: Singles, vector: int, element: int, value: complex) -> None:
    u = np.uint64
    vectors[u(vector), 0, u(element)], vectors[u(vector), 1, u(element)] = value.real, value.imag


@inlined
def _load_simd(vectors: Singles, vector: int, at: int) -> tuple[Any, Any]:
    width = vectors.shape[2]
    return load(vectors, 2 * vector * width + at), load(vectors, (2 * vector + 1) * width + at)


@inlined
def _store_simd(vectors: Singles, vector: int, at: int, value: tuple[Any, Any]) -> None:
    width = vectors.shape[2]
    store(vectors, 2 * vector * width + at, value[0])
    store(vectors, (2 * vector + 1) * width + at, value[1])


@inlined
def _broadcast_entry(vectors: Singles, vector: int, element: int) -> tuple[Any, Any]:
    u = np.uint64
    return broadcast(vectors[u(vector), 0, u(element)]), broadcast(
        vectors[u(vector), 1, u(element)]
    )


@inlined
def _dot(vectors: Singles, a: int, b: int) -> complex:
    sums = broadcast(0), broadcast(0)
    for at in range(0, vectors.shape[2], SIMD_WIDTH):
        sums = multiply_add(sums, _load_simd(vectors, a, at), _load_simd(vectors, b, at))
    return complex(horizontal_sum(sums[0]), horizontal_sum(sums[1]))


@inlined
def _invert(matrix: Complexes, count: int) -> None:
    """Inverts a matrix in place. It is near the identity, and so needs no pivoting."""
    for k in range(count):
        pivot = matrix[k, k]
        scale = pivot.conjugate() * (1 / (pivot.real * pivot.real + pivot.imag * pivot.imag))
        matrix[k, k] = 1
        for j in range(count):
            matrix[k, j] *= scale
        for i in range(count):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0
                for j in range(count):
                    matrix[i, j] -= factor * matrix[k, j]


@inlined
def solve_currents(currents: Currents, states: Integers) -> None:
    """Computes a word's currents, and the inverse of its 1 + K, by a full inversion."""
    matrix, count = currents.system, len(states)
    for n in range(count):
        for m in range(count):
            matrix[n, m] = currents.pair_coupling[n, states[n], m, states[m]] + (n == m)
    _invert(matrix, count)
    for n in range(count):
        current = 0j
        for m in range(count):
            _set_entry(currents.vectors, _INVERSE + n, m, matrix[n, m])
            current += matrix[n, m] * currents.feeds[m]
        _set_entry(currents.vectors, _PRESENT, n, current)


@inlined
def _project(vectors: Singles, vector: int, first: int, second: int) -> tuple[complex, ...]:
    """Returns a vector's entries at the moved elements, and its products with their changes."""
    return (
        _get_entry(vectors, vector, first),
        _get_entry(vectors, vector, second),
        _dot(vectors, _CHANGES, vector),
        _dot(vectors, _CHANGES + 1, vector),
    )


@inlined
def _apply_woodbury(currents: Currents, old: int, new: int, first: int, second: int) -> None:
    """Corrects the vector `old`, a solution from before the tried move, and stores it as `new`."""
    vectors, woodbury = currents.vectors, currents.woodbury
    a, b, c, d = _project(vectors, old, first, second)
    for at in range(0, vectors.shape[2], SIMD_WIDTH):
        sums = _load_simd(vectors, old, at)
        for k in range(4):
            weight = -(
                woodbury[k, 0] * a + woodbury[k, 1] * b + woodbury[k, 2] * c + woodbury[k, 3] * d
            )
            response = _load_simd(vectors, _RESPONSES + k, at)
            sums = multiply_add(sums, response, (broadcast(weight.real), broadcast(weight.imag)))
        _store_simd(vectors, new, at, sums)


@inlined
def try_move(currents: Currents, states: Integers, move: tuple[int, int, int, int]) -> None:
    """Computes the currents that a move would give, and leaves the present ones as they are.

    `move` is an element and its new state, and then a second element and its new state.
    """
    first, new_first, second, new_second = move
    vectors = currents.vectors
    tried = currents.tried_states
    woodbury = currents.woodbury
    u = np.uint64
    for n in range(len(states)):
        tried[n] = states[n]
    tried[second], tried[first] = new_second, new_first
    for which, element in enumerate((first, second)):
        new = currents.pair_coupling[u(element), u(tried[element])]
        old = currents.pair_coupling[u(element), u(states[element])]
        for m in range(len(states)):
            _set_entry(vectors, _CHANGES + which, m, new[m, u(tried[m])] - old[m, u(states[m])])
    for m in range(len(states)) if first == second else range(first, first + 1):
        _set_entry(vectors, _CHANGES + 1, m, 0j)  # the first change holds these already
    for at in range(0, vectors.shape[2], SIMD_WIDTH):
        one = other = broadcast(0), broadcast(0)
        for m in range(len(states)):
            column = _load_simd(vectors, _INVERSE + m, at)
            one = multiply_add(one, column, _broadcast_entry(vectors, _CHANGES, m))
            other = multiply_add(other, column, _broadcast_entry(vectors, _CHANGES + 1, m))
        _store_simd(vectors, _RESPONSES, at, one)
        _store_simd(vectors, _RESPONSES + 1, at, other)
        _store_simd(vectors, _RESPONSES + 2, at, _load_simd(vectors, _INVERSE + first, at))
        _store_simd(vectors, _RESPONSES + 3, at, _load_simd(vectors, _INVERSE + second, at))
    for k in range(4):
        projection = _project(vectors, _RESPONSES + k, first, second)
        woodbury[0, k], woodbury[1, k], woodbury[2, k], woodbury[3, k] = projection
        woodbury[k, k] += 1
    _invert(woodbury, 4)
    _apply_woodbury(currents, _PRESENT, _TRIED, first, second)


@inlined
def take_move(currents: Currents, first: int, second: int) -> None:
    """Accepts the move that was tried last, which changed the elements `first` and `second`."""
    for column in range(_INVERSE, len(currents.vectors)):
        _apply_woodbury(currents, column, column, first, second)
    for at in range(0, currents.vectors.shape[2], SIMD_WIDTH):
        _store_simd(currents.vectors, _PRESENT, at, _load_simd(currents.vectors, _TRIED, at))


@inlined
def tried_field(currents: Currents, rows: Singles, real: int, imaginary: int) -> tuple[Any, Any]:
    """Returns the real and imaginary SIMD vectors of the array's field after the tried move.

    `rows` is `CoarsePatterns.rows`. `real` and `imaginary` are the indices in a row at which the
    two parts are read.
    """
    _, count, length = rows.shape
    sums = broadcast(0), broadcast(0)
    for element in range(len(currents.tried_states)):
        row = (element * count + currents.tried_states[element]) * length
        samples = load(rows, row + real), load(rows, row + imaginary)
        sums = multiply_add(sums, samples, _broadcast_entry(currents.vectors, _TRIED, element))
    return sums


@inlined
def current_of(currents: Currents, element: int) -> complex:
    """Returns an element's present current."""
    return _get_entry(currents.vectors, _PRESENT, element)


@inlined
def taper_power(currents: Currents, states: Integers) -> float:
    """Returns the co-polar power at boresight from the turns alone, with 1 for no loss."""
    field = 0j
    for element in range(len(states)):
        field += currents.boresight_shares[element, np.uint64(states[element])]
    return field.real * field.real + field.imag * field.imag


@inlined
def tried_limits(
    currents: Currents, tilt: float, power: float, tilt_cos: float, tilt_sin: float
) -> tuple[float, float, float]:
    """Returns the tilt excess, the boresight power that counts for the loss, and no reflection."""
    return tilt, min(power, taper_power(currents, currents.tried_states)), 0.0


@inlined
def is_excluded(currents: Currents, states: Integers) -> bool:
    """Returns whether a word is among the `excluded_words`."""
    for word in currents.excluded_words:
        same = 0
        for element in range(len(states)):
            same += word[element] == states[element]
        if same == len(states):
            return True
    return False
