"""The words with which the bench is checked: a beam, nulls, and words at half the beam's field."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...antenna.directions import Directions
from ...antenna.polarization import co_polar
from ...antenna.values import Complexes, Integers
from ...switched.array import AntennaArray
from ...switched.rounding import rounded_states
from .null_words import null_words

_NULL_CANDIDATES, _DEEP_SHARE = 48, 0.012
_PARTS = 4
_MIN_ELEMENTS = 8
"""A smaller array has too few different nulls and halves to show a noise floor or a slope."""


@dataclass(frozen=True)
class CheckWords:
    """Words for a probe at boresight in one polarization, by a model with no coupling."""

    array: AntennaArray
    probe_deg: float

    @cached_property
    def beam(self) -> int:
        """The word with the strongest field."""
        return self._packed(self._beam_states)

    @cached_property
    def nulls(self) -> list[int]:
        """Different words that should give almost no field, the deepest first. One at least."""
        states = np.unique(
            null_words(self._fields, 0, _NULL_CANDIDATES, np.random.default_rng(0)), axis=0
        )
        shares = np.array([abs(self._field(row)) for row in states]) / self._beam_field
        order = np.argsort(shares.round(9), kind="stable")
        deep = order[shares[order] < _DEEP_SHARE] if self._is_large else order[:0]
        return [self._packed(states[index]) for index in (deep if len(deep) else order[:1])]

    @cached_property
    def halves(self) -> list[int]:
        """Words that each reverse another quarter of the beam's elements. Some arrays have none.

        Whatever the feeds are, the mean of their fields is half of the beam's.
        """
        elements = np.arange(len(self._fields))
        own = self._fields[elements, self._beam_states]
        sums = abs(self._fields + own[:, None])
        if not self._is_large or sums.min(axis=1).max() > 1e-6 * abs(own).max():
            return []
        opposite = sums.argmin(axis=1)
        parts = (elements % _PARTS == part for part in range(_PARTS))
        return [self._packed(np.where(part, opposite, self._beam_states)) for part in parts]

    @property
    def _is_large(self) -> bool:
        return bool(np.count_nonzero(self.array.feeds) >= _MIN_ELEMENTS)

    @cached_property
    def _raw_fields(self) -> Complexes:
        ports, states = self.array.ports(), self.array.word_format.all_states
        along = co_polar(np.array([state.jones for state in states], complex), self.probe_deg)
        feeds = ports.feeds * ports.path_factors(Directions.at(0))
        return np.asarray(feeds[:, None] * along[self.array.taken_states])

    @cached_property
    def _beam_states(self) -> Integers:
        return rounded_states(self._raw_fields)

    @cached_property
    def _fields(self) -> Complexes:
        """Each element's field as (element, state), turned so that the beam's is real."""
        beam = self._raw_fields[np.arange(len(self._raw_fields)), self._beam_states].sum()
        return np.asarray(self._raw_fields * np.exp(-1j * np.angle(beam)))

    @property
    def _beam_field(self) -> float:
        return max(abs(self._field(self._beam_states)), 1e-300)

    def _field(self, states: Integers) -> complex:
        return complex(self._fields[np.arange(len(states)), states].sum())

    def _packed(self, states: Integers) -> int:
        return self.array.word_format.pack(states.tolist())
