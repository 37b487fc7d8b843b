"""Finds words in which the elements nearly cancel at the probe."""

import numpy as np

from ...antenna.values import Complexes, Integers, Reals


def null_words(
    fields: Reals | Complexes, constant: complex, count: int, random: np.random.Generator
) -> Integers:
    """Returns states as (word, element), from each element's field as (element, state).

    Most elements are at their strongest along the real axis, with a random sign. So one reading
    near a null is as sensitive to every feed as a step of one element is to that element's feed.
    """
    elements = np.arange(len(fields))
    extreme_states = np.array([fields.real.argmin(axis=1), fields.real.argmax(axis=1)])
    words = extreme_states[random.integers(2, size=(count, len(fields))), elements]
    for word in words:
        for element in random.permutation(elements):
            rest = constant + fields[elements, word].sum() - fields[element, word[element]]
            word[element] = abs(rest + fields[element]).argmin()
            if abs(rest.real) < abs(fields[element]).max():
                break
    return np.asarray(words)
