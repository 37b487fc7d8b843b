"""The array factor: the sum of the elements' excitations, each with the phase of its path.

`path_factors` defines that phase. The classes here are the fast paths of `FieldSum`, for searches
that sample a whole half space. They sum in single precision, which reaches -120 dB, and each
refers its phase to a point of its own, so they serve for powers and not for phases.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from polarray_formats.errors import InputError

from .directions import Directions
from .values import Complexes, ComplexSingles, Integers, Reals

MAX_PAIRS = 150_000_000
"""The most directions times columns of elements, where there is no grid. Each takes 8 bytes."""


def path_factors(wavelengths: Reals, directions: Directions, is_quick: bool = False) -> Complexes:
    """Returns exp(+jk r.p) as (place, ...), for places in wavelengths as (place, xyz).

    With `is_quick`, it is in single precision.
    """
    axes = [axis for axis in range(3) if wavelengths[:, axis].any()] or [0]
    cosines = np.array(np.broadcast_arrays(*(directions.cosines[axis] for axis in axes)))
    if is_quick:
        places = (2 * np.pi * wavelengths.take(axes, axis=1)).astype(np.float32)
        return np.asarray(_phasors(np.tensordot(places, cosines.astype(np.float32), 1)))
    paths = np.tensordot(wavelengths.take(axes, axis=1), cosines, 1)
    return np.asarray(np.exp(2j * np.pi * paths))


def _phasors(angles: Reals) -> ComplexSingles:
    """Returns exp(j angles) in single precision, which is many times quicker."""
    angles = angles.astype(np.float32, copy=False)
    values = np.empty(angles.shape, np.complex64)
    values.real, values.imag = np.cos(angles), np.sin(angles)
    return values


class ArrayFactor(ABC):
    """A linear map from currents as (element, xyz) to their sums as (direction, xyz).

    The constructors take `places` in wavelengths, as (element, xyz). Where they take `axes`, it
    lists those of x, y and z along which any current flows, so that the others can be skipped.
    """

    directions: Reals
    """Unit vectors, as (direction, xyz)."""

    @abstractmethod
    def forward(self, currents: ComplexSingles) -> ComplexSingles:
        """Returns the sum of the currents in each direction."""

    @abstractmethod
    def backward(self, sums: ComplexSingles) -> ComplexSingles:
        """Applies the adjoint of `forward`, which gives a search its gradient."""


class MatrixFactor(ArrayFactor):
    """The array factor of any places in any directions, by one matrix of phases."""

    def __init__(self, places: Reals, directions: Reals) -> None:
        centred = (2 * np.pi * (places - places.mean(axis=0))).T.astype(np.float32)
        self.directions, self._phases = (
            directions,
            _phasors(directions.astype(np.float32) @ centred),
        )

    def forward(self, currents: ComplexSingles) -> ComplexSingles:
        return self._phases @ currents

    def backward(self, sums: ComplexSingles) -> ComplexSingles:
        counts = np.flatnonzero(sums.any(axis=1))
        if 2 * len(counts) > len(sums):
            return np.asarray((sums.conj().T @ self._phases).conj().T)
        return np.asarray((sums[counts].conj().T @ self._phases[counts]).conj().T)


class RingFactor(ArrayFactor):
    """The array factor on rings of constant theta: the rows of `table`, where `is_used`.

    Elements above one another are summed first, so an array that is the same along z is cheap. The
    products are written in real numbers, for which BLAS has quicker small kernels.
    """

    def __init__(self, places: Reals, table: Reals, is_used: NDArray[np.bool_]) -> None:
        self.directions, kept = table[is_used], np.ix_(is_used.any(axis=1), is_used.any(axis=0))
        table, self._cells = table[kept], np.flatnonzero(is_used[kept])
        places = 2 * np.pi * (places - places.mean(axis=0))
        feet, column = np.unique(places[:, :2].round(9), axis=0, return_inverse=True)
        if (pairs := table[..., 0].size * len(feet)) > MAX_PAIRS:
            raise too_large(pairs / MAX_PAIRS)
        up = _phasors(np.outer(table[:, 0, 2], places[:, 2]))
        rings, elements = np.indices(up.shape).reshape(2, -1)
        rows = rings * len(feet) + column[elements]
        from scipy.sparse import csr_array  # SciPy is slow to import, and a word's cut needs none

        self._up = csr_array((up.ravel(), (rows, elements)), (len(up) * len(feet), len(places)))
        """From the elements to each ring's columns."""
        self._down = self._up.conj().T.tocsr()
        self._across = np.empty((*table.shape[:2], 2 * len(feet)), np.float32)
        for ring, across in zip(table, self._across, strict=True):
            across[:] = _phasors(ring[:, :2] @ feet.T).view(np.float32)

    def forward(self, currents: ComplexSingles) -> ComplexSingles:
        columns = (self._up @ currents).reshape(len(self._across), -1, 3)
        both = np.stack([columns, 1j * columns], axis=2).view(np.float32)
        sums = self._across @ both.reshape(len(columns), -1, 6)
        return np.asarray(sums.view(np.complex64).reshape(-1, 3).take(self._cells, axis=0))

    def backward(self, sums: ComplexSingles) -> ComplexSingles:
        table = np.zeros((*self._across.shape[:2], 3), np.complex64)
        table.reshape(-1, 3)[self._cells] = sums
        both = (self._across.swapaxes(1, 2) @ table.view(np.float32)).view(np.complex64)
        columns = both[:, ::2] - 1j * both[:, 1::2]
        return np.asarray(self._down @ columns.reshape(-1, 3))


class GridFactor(ArrayFactor):
    """The array factor of a grid in any directions. Each phase is a row's times a column's."""

    def __init__(
        self, places: Reals, grid: tuple[int, int], directions: Reals, axes: Sequence[int] = ()
    ) -> None:
        self.directions, self._grid, self._used = directions, grid, axes
        places = places.reshape(*grid, 3)
        self.along_x, self.along_y = (
            _phasors(np.outer(directions[:, axis].astype(np.float32), np.float32(2 * np.pi * line)))
            for axis, line in enumerate((places[:, 0, 0], places[0, :, 1]))
        )

    def scalar(self, values: ComplexSingles) -> ComplexSingles:
        """Returns the array factor of one value for each element."""
        return np.asarray(
            np.einsum("ij,ij->i", self.along_x @ values.reshape(self._grid), self.along_y)
        )

    def scalar_backward(self, sums: ComplexSingles) -> ComplexSingles:
        """Applies the adjoint of `scalar`."""
        rows = np.flatnonzero(sums)
        return np.asarray(
            ((self.along_x[rows].T * sums[rows].conj()) @ self.along_y[rows]).conj().ravel()
        )

    def forward(self, currents: ComplexSingles) -> ComplexSingles:
        sums = np.zeros((len(self.directions), 3), np.complex64)
        for axis in self._used:
            sums[:, axis] = self.scalar(np.ascontiguousarray(currents[:, axis]))
        return sums

    def backward(self, sums: ComplexSingles) -> ComplexSingles:
        currents = np.zeros((math.prod(self._grid), 3), np.complex64)
        for axis in self._used:
            currents[:, axis] = self.scalar_backward(sums[:, axis])
        return currents


class FftFactor(ArrayFactor):
    """The array factor of a grid by an FFT of `sizes`. `cells` are the directions' places in it."""

    def __init__(
        self,
        grid: tuple[int, int],
        sizes: tuple[int, int],
        directions: Reals,
        cells: Integers,
        axes: Sequence[int],
    ) -> None:
        self.directions, self._grid, self._sizes = directions, grid, sizes
        self._cells, self._used = cells, axes
        self._repeats = len(np.unique(cells)) < len(cells)

    def forward(self, currents: ComplexSingles) -> ComplexSingles:
        from scipy import fft

        sums = np.zeros((len(self.directions), 3), np.complex64)
        for axis in self._used:
            table = currents[:, axis].reshape(self._grid)
            for side, size in enumerate(self._sizes):
                table = fft.ifft(table, size, side, "forward")
            sums[:, axis] = table.ravel()[self._cells]
        return sums

    def backward(self, sums: ComplexSingles) -> ComplexSingles:
        from scipy import fft

        currents = np.zeros((math.prod(self._grid), 3), np.complex64)
        for axis in self._used:
            table = np.zeros(math.prod(self._sizes), np.complex64)
            if self._repeats:  # grating lobes
                np.add.at(table, self._cells, sums[:, axis])
            else:
                table[self._cells] = sums[:, axis]
            rows = fft.fft(table.reshape(self._sizes), axis=1, overwrite_x=True)[:, : self._grid[1]]
            currents[:, axis] = fft.fft(rows, axis=0)[: self._grid[0]].ravel()
        return currents


class JoinedFactor(ArrayFactor):
    """Two array factors as one, with the directions of the first and then those of the second."""

    def __init__(self, first: ArrayFactor, second: ArrayFactor) -> None:
        self._first, self._second = first, second
        self.directions = np.vstack([first.directions, second.directions])

    def forward(self, currents: ComplexSingles) -> ComplexSingles:
        return np.vstack([self._first.forward(currents), self._second.forward(currents)])

    def backward(self, sums: ComplexSingles) -> ComplexSingles:
        own, rest = np.split(sums, [len(self._first.directions)])
        return self._first.backward(own) + self._second.backward(rest)


def too_large(times: float) -> InputError:
    """Returns the error for an array that is so many times too large to be sampled."""
    return InputError(
        f"the array is {max(times, 1.1):.2g} times too large to be sampled.",
        "Check that its lengths are in mm and the frequency in GHz.",
    )
