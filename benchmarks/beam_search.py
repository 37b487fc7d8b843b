"""`optimize` on planar arrays as a whole process, beside a plain genetic algorithm."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from set_process import POLARRAY, measure

import polarray

EXAMPLES = Path(__file__).parents[1] / "examples"
CASES = {
    "ring_8x8": "--angles 30 --max-loss 1.5",
    "six_states": "--angles lhcp --max-loss 1.5",
    "circular_8x8": "--angles rhcp --steer 30@45 --max-loss 1",
    "one_bit_16x16": "--angles 0 --steer 30@0 --max-loss 4.5",
}
TIMES_LONGER = 20


def optimized(profile: Path, flags: str, out: Path) -> tuple[float, float]:
    """Prints a run's figures, and returns its seconds and its poorest word's level in dB."""
    command = [POLARRAY, "optimize", "--profile", str(profile), "--out", str(out), *flags.split()]
    seconds, size_mb = sorted(measure(command) for _ in range(3))[1]
    results = json.loads(subprocess.check_output([POLARRAY, "analyze", out, "--json"]))
    worst_db = max(result["worst_db"] for result in results)
    print(f"  {seconds:5.1f} s {size_mb:4.0f} MB {worst_db:7.2f} dB  {profile.stem} {flags}")
    return seconds, worst_db


def genetic(table_path: Path, goal_db: float, seconds: float) -> tuple[float, float]:
    """Returns the time and the level at which pymoo's GA reaches the goal, or runs out of time.

    It has 100 random words, uniform crossover, and one random state for each child. A word is rated
    on the search's own lattice, as one product of matrices for the whole generation.
    """
    import numpy as np
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.mutation import Mutation
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.sampling.rnd import IntegerRandomSampling

    from polarray.antenna.directions import Directions
    from polarray.switched.array import table_and_array
    from polarray.switched.beam_rating import BeamRater, target_of
    from polarray_formats.state import jones_vector

    table, array = table_and_array(table_path, None)
    rater, random = BeamRater(array, [array.ports()]), np.random.default_rng(0)
    target, count = target_of(table[0], rater), array.word_format.states
    sky, least_power = rater.hemispheres[0], 10 ** (-float(table.notes["max_loss_db"]) / 10)
    region = sky.region(target)
    toward = np.vstack([region.beam, sky.table[sky.is_visible], region.rim(sky.lobes.min() / 4)])
    paths = sky.ports.path_factors(Directions.along(toward)) * sky.ports.feeds[:, None]
    paths = (paths * toward[:, 2] / rater.in_phase_fields(target).sum()).astype(np.complex64)
    (x, y), is_outside = jones_vector(target.polarization), region.holds(toward)
    jones = np.array([state.jones for state in array.word_format.all_states])
    parts = (np.array([[x.conjugate(), y.conjugate()], [-y, x]]) @ jones.T).astype(np.complex64)

    class Words(Problem):  # type: ignore[misc]
        def _evaluate(self, words: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            co, cross = abs(parts[:, words.astype(int)] @ paths) ** 2
            highest = np.maximum(co[:, is_outside].max(axis=1), cross.max(axis=1))
            out["F"] = 10 * np.log10(highest / co[:, 0])
            out["G"] = np.transpose([least_power - co[:, 0], cross[:, 0] - co[:, 0] / 1000])

    class OneRandomState(Mutation):  # type: ignore[misc]
        def _do(self, problem: Any, words: Any, **_: Any) -> Any:
            rows, changed = len(words), np.array(words)
            columns = random.integers(problem.n_var, size=rows)
            changed[np.arange(rows), columns] = random.integers(count, size=rows)
            return changed

    algorithm = GA(100, IntegerRandomSampling(), crossover=UniformCrossover())
    algorithm.mating.mutation = OneRandomState()
    words = Words(n_var=len(paths), n_obj=1, n_ieq_constr=2, xl=0, xu=count - 1, vtype=int)
    algorithm.setup(words, termination=("n_gen", 10**9), seed=0)
    started, level_db, rated = time.perf_counter(), 0.0, None
    while level_db > goal_db + 0.01 and time.perf_counter() - started < seconds:
        algorithm.next()
        word = array.word_format.pack(algorithm.opt[0].X.astype(int).tolist())
        if algorithm.opt[0].feas and word != rated:
            level_db, rated = min(level_db, rater.rate(word, target).levels.worst_db), word
    return time.perf_counter() - started, level_db


def main() -> None:
    """A child's peak memory starts at its parent's, so this process loads NumPy only at the end."""
    measure([POLARRAY, "optimize", "--elements", "4", "--rows", "2", "--angles", "0"])  # compiles
    print(f"polarray {polarray.__version__} optimize, median of 3, on {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as name:
        folder, surface = Path(name), EXAMPLES / "one_bit_16x16.toml"
        ours = {
            name: optimized(EXAMPLES / f"{name}.toml", flags, folder / f"{name}.csv")
            for name, flags in CASES.items()
        }
        optimized(surface, "--angles 0 --steer=-60:60:2", folder / "book.csv")
        large = folder / "one_bit_32x32.toml"
        large.write_text(surface.read_text().replace("[0, 0, 400]", "[0, 0, 800]"))
        optimized(large, "--elements 1024 --rows 32 --angles 0 --steer 30", folder / "large.csv")
        print(f"A plain genetic algorithm, with up to {TIMES_LONGER} times as long")
        for name, (seconds, goal_db) in ours.items():
            taken_s, level_db = genetic(folder / f"{name}.csv", goal_db, TIMES_LONGER * seconds)
            print(f"  {taken_s:5.1f} s ({taken_s / seconds:4.1f}x) {level_db:7.2f} dB  {name}")


if __name__ == "__main__":
    main()
