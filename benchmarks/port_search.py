"""The search on the 272 ports of ring-slot: the time of a move, beside a fresh solve."""

import statistics
import time

import numpy as np
from threadpoolctl import threadpool_limits

import polarray
from polarray.synthesis.words.port_problem import PortProblem
from polarray.synthesis.words.search import annealing_runs, annealing_schedule

ANGLE_DEG = 30
LIMITS = polarray.Limits(max_tilt_deg=1)


def fresh_solve_s(array: polarray.AntennaArray) -> float:
    """Returns the time of one word's linear system by LAPACK, with no far field after it."""
    assert array.diode_ports
    line, lit = array.diode_ports.multiport(5.0), array.diode_ports.lit_diodes(array.turns_deg(0))
    reflections, drive = array.diode_ports.reflections(lit, 5.0), np.ones((len(line.s), 1), complex)
    times = []
    for _ in range(101):
        started = time.perf_counter()
        line.waves(reflections, drive)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def move_s(array: polarray.AntennaArray) -> float:
    """Returns the mean time of a move, with the updates and scores of those that are taken."""
    problem = PortProblem(array, [5.0], LIMITS).for_angle(ANGLE_DEG)
    stages, steps = annealing_schedule(problem)
    times = []
    for run in annealing_runs(problem, ANGLE_DEG, seed=0, runs=5):
        started = time.perf_counter()
        run(np.zeros(1, np.uint8))
        times.append(time.perf_counter() - started)
    return statistics.median(times) / (len(stages) * steps)


def main() -> None:
    array = polarray.AntennaArray.of(element="ring-slot")
    with threadpool_limits(1):
        move, solve = move_s(array), fresh_solve_s(array)
    print(f"On one core, a move of the search takes {move * 1e6:.2f} us")
    print(f"A fresh solve takes {solve * 1e6:.0f} us, which is {solve / move:.0f} times as long")


if __name__ == "__main__":
    main()
