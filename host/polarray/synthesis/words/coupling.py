"""What annealing asks of coupled elements, and which function answers for each kind of coupling.

`Currents` has one current for each element, with the coupling that `refine` has fitted. `Loads` is
exact, for an antenna with a port at each diode. Numba picks the function when it compiles.
"""

from ...compiled import by_first_argument
from . import currents, loads, scorer
from .currents import Currents
from .loads import Loads

Coupling = Currents | Loads

restart = by_first_argument({Currents: currents.solve_currents, Loads: loads.restart})
try_move = by_first_argument({Currents: currents.try_move, Loads: loads.try_move})
take_move = by_first_argument({Currents: currents.take_move, Loads: loads.take_move})
tried_field = by_first_argument({Currents: currents.tried_field, Loads: loads.tried_field})
tried_limits = by_first_argument({Currents: currents.tried_limits, Loads: loads.tried_limits})
score_present_word = by_first_argument(
    {Currents: scorer.score_coupled_word, Loads: loads.score_present_word}
)
