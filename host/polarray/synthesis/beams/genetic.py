"""The loop that the papers' genetic algorithms share."""

from collections.abc import Callable

import numpy as np

from ...antenna.values import Reals

_ELITE = 2
_CROSSOVER = 0.85


def evolved(
    population: Reals,
    costs_of: Callable[[Reals], Reals],
    crossed: Callable[[Reals, Reals], Reals],
    mutated: Callable[[Reals, float], Reals],
    generations: int,
    random: np.random.Generator,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Reals:
    """The best individual, with tournaments of two. `mutated` also gets the share that is done."""
    costs, size = costs_of(population), len(population) - _ELITE
    for generation in range(generations):
        rivals = random.integers(len(population), size=(2, 2, size))
        mothers, fathers = population[np.where(costs[rivals[0]] <= costs[rivals[1]], *rivals)]
        children = np.where(
            random.random((size, 1)) < _CROSSOVER, crossed(mothers, fathers), mothers
        )
        children, elite = mutated(children, generation / generations), costs.argsort()[:_ELITE]
        population = np.vstack([population[elite], children])
        costs = np.append(costs[elite], costs_of(children))
        on_progress((generation + 1) / generations)
    return np.asarray(population[costs.argmin()])
