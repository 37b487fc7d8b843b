"""The conformal solver beside cvxpy with Clarabel, on larger and larger arcs.

Both take the same directions, on one core. It ends at the first size that takes Clarabel more than
ten minutes, so it runs for about half an hour.
"""

import math
import multiprocessing
import time

import numpy as np

from polarray.antenna.directions import angles_deg
from polarray.antenna.field_sum import response
from polarray.antenna.geometry import Arc
from polarray.antenna.polarization import of_ellipse
from polarray.antenna.region import Region
from polarray.antenna.threads import one_thread
from polarray.synthesis.beams.polarized.convex import FeasibleWeights
from polarray.synthesis.beams.polarized.solver import solve_free_weights
from polarray.synthesis.beams.polarized.spec_reader import arc_ports
from polarray.synthesis.beams.polarized_problem import PolarizedGoal, PolarizedProblem

LIMIT_S = 600


def problem_of(size: int) -> PolarizedProblem:
    """At size 10 it is examples/conformal.toml. The main lobe widens as the array shrinks."""
    region = Region(45, 90, "+y", "ellipse", (min(150 / size, 40), 100 / size))
    ports = arc_ports(Arc(size, size, size, 14.9896229, 90, 33.7), 10)
    return PolarizedProblem(ports, PolarizedGoal("beam", region, of_ellipse(10, 20)))


def clarabel(size: int) -> tuple[float, float]:
    """Its optimum in dB, and its time without the import and the matrices."""
    import cvxpy as cp

    problem = problem_of(size)
    finder, goal = problem.sidelobe_finder(), problem.goal
    ports, region = problem.ports, goal.region
    directions = np.vstack([finder.lattice.directions, region.edges(finder.step)])
    rows = np.array([response(ports, *pair) for pair in np.transpose(angles_deg(directions))])
    most = np.linalg.norm(FeasibleWeights(problem).least_power_weights) * 10 ** (
        goal.max_loss_db / 20
    )
    started = time.perf_counter()
    w, peak = cp.Variable(rows.shape[2], complex=True), cp.Variable()
    fields = [part(rows[:, k] @ w) for k in (0, 1) for part in (cp.real, cp.imag)]
    limits = [
        cp.norm(cp.vstack(fields), axis=0) <= peak,
        problem.response @ w == goal.polarization,
        cp.norm(w) <= most,
    ]
    best = cp.Problem(cp.Minimize(peak), limits).solve("CLARABEL", max_threads=1)
    return 20 * math.log10(best), time.perf_counter() - started


def main() -> None:
    print("Ports: Clarabel's optimum and time; polarray's true peak, bound and time")
    for size in range(3, 11):
        problem = problem_of(size)
        ports = len(problem.ports)
        with one_thread():
            started = time.perf_counter()
            figures = solve_free_weights(problem).figures
            own_s = time.perf_counter() - started
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            try:
                best_db, seconds = pool.apply_async(clarabel, [size]).get(LIMIT_S)
            except multiprocessing.TimeoutError:
                print(f"{ports:5}: over {LIMIT_S} s; polarray {own_s:.2f} s")
                return
        print(
            f"{ports:5}: {best_db:.2f} dB in {seconds:5.1f} s; {figures['sll_db']:.2f} and "
            f"{figures['bound_db']:.2f} dB in {own_s:.2f} s ({seconds / own_s:.0f}x as fast)",
            flush=True,
        )


if __name__ == "__main__":
    main()
