"""What annealing asks of a field that is no plain sum of rows, and which function answers for each.

`Currents` has one current for each element, with the coupling that `refine` has fitted. `Loads` is
exact, for an antenna with a port at each diode. `SampledBeam` watches the whole hemisphere. Numba
picks the function when it compiles.
"""

from collections.abc import Callable
from typing import Any

from ...compiled import by_first_argument
from . import currents, loads, sampled_beam, scorer
from .currents import Currents
from .loads import Loads
from .sampled_beam import SampledBeam

Coupling = Currents | Loads | SampledBeam


def _by_kind(*functions: Callable[..., Any]) -> Callable[..., Any]:
    return by_first_argument(dict(zip((Currents, Loads, SampledBeam), functions, strict=True)))


restart = _by_kind(currents.solve_currents, loads.restart, sampled_beam.restart)
try_move = _by_kind(currents.try_move, loads.try_move, sampled_beam.try_move)
take_move = _by_kind(currents.take_move, loads.take_move, sampled_beam.take_move)
tried_field = _by_kind(currents.tried_field, loads.tried_field, sampled_beam.tried_field)
tried_limits = _by_kind(currents.tried_limits, loads.tried_limits, sampled_beam.tried_limits)
score_present_word = _by_kind(
    scorer.score_coupled_word, loads.score_present_word, sampled_beam.score_present_word
)
