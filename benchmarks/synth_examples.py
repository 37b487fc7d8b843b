"""`synth` on its examples: as a whole process, beside each paper's method at equal time, with ten
times the elements, and from frame to frame."""

import csv
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from set_process import POLARRAY, measure

import polarray

EXAMPLES = Path(__file__).parents[1] / "examples"
FIGURES = ("span_db", "mean_db", "sll_db", "peak_sll_db", "bound_db")

T = TypeVar("T")


def timed(job: Callable[[], T]) -> tuple[T, float]:
    started = time.perf_counter()
    return job(), time.perf_counter() - started


def show(title: str, spec: Path, base_s: float = 0, method: str = "best") -> float:
    """A paper's method is given as many generations as fill `base_s`."""
    run, effort = partial(polarray.synthesize, spec, method=method), 1.0
    if method.endswith("ga"):
        run(effort=0.01)  # imports
        fixed_s, trial_s = (timed(partial(run, effort=x))[1] for x in (0.01, 0.51))
        effort = min(max(0.5 * (base_s - fixed_s) / max(trial_s - fixed_s, 0.01), 0.01), 1000)
    made, seconds = timed(partial(run, effort=effort))
    print(f"  {title}: {seconds:.1f} s ({seconds / (base_s or seconds):.1f}x)")
    for beam in made.beams:
        figures = (f"{name} {beam.figures[name]:.2f}" for name in FIGURES if name in beam.figures)
        print(f"    {beam.name:9}{', '.join(figures)}{'; falls short' * bool(beam.shortfalls)}")
    return seconds


def lines(spec: Path) -> None:
    for name, elements, methods in (
        ("phase_only", 16, ["ga"]),
        ("metasurface", 28, ["taylor", "taylor-ga"]),
    ):
        text = (EXAMPLES / f"{name}.toml").read_text()
        for times in (1, 10):
            print(f"{name} with {times * elements} elements")
            spec.write_text(
                text.replace(f"elements = {elements}", f"elements = {times * elements}")
            )
            base_s = show("best", spec)
            for method in methods:
                show(method, spec, base_s, method)


def planar(spec: Path) -> None:
    head, cuts, peak, tapered = (EXAMPLES / "planar.toml").read_text().split("[[beam]]")
    head = head.partition("[errors]")[0] + "[[beam]]"
    print("planar, each beam alone")
    for beam in (cuts, peak):
        spec.write_text(head + beam)
        show("ga", spec, show("best", spec), "ga")
    spec.write_text(head + tapered)
    base_s = show("60 x 60", spec)
    spec.write_text(head.replace("60, 60", "190, 190") + tapered.replace("0.067", "0.0212"))
    show("190 x 190, with the main lobe as much narrower", spec, base_s)


def frames() -> None:
    from polarray.antenna.threads import one_thread
    from polarray.synthesis.beams.polarized.solver import solve_free_weights
    from polarray.synthesis.beams.result import polarized_problem

    array, rows = polarray.FlexibleArray.of(EXAMPLES / "flexing.toml"), []
    with open(EXAMPLES / "flexing/strain.csv") as file:
        for row in csv.DictReader(file):
            warm, warm_s = timed(
                partial(array.update, [float(row[name]) for name in array.sensors])
            )
            with one_thread():
                cold, cold_s = timed(
                    partial(solve_free_weights, replace(polarized_problem(warm), uncorrected=None))
                )
            rows.append(
                (warm_s, cold_s, warm_s / cold_s, warm.figures["sll_db"] - cold.figures["sll_db"])
            )
    warm_s, cold_s, share, _ = map(statistics.median, zip(*rows, strict=True))
    *_, most_share, most_db = map(max, zip(*rows, strict=True))
    print(
        f"flexing: a warm frame takes {warm_s:.2f} s, and a cold solve {cold_s:.1f} s. The share "
        f"is {share:.2f} in the median and {most_share:.2f} at most, for {most_db:+.2f} dB"
    )


def main() -> None:
    """A child's peak memory starts at its parent's, so the processes come first."""
    warnings.simplefilter("ignore", polarray.PolarrayWarning)
    with tempfile.TemporaryDirectory() as folder:
        base_s, _ = measure([POLARRAY, "synth", "--help"])
        print(f"polarray synth as a whole process, beside its --help ({base_s:.1f} s)")
        for name in ("phase_only", "metasurface", "planar", "conformal", "flexing"):
            seconds, size_mb = measure(
                [POLARRAY, "synth", f"{EXAMPLES / name}.toml", "--out", folder]
            )
            print(f"  {seconds:5.1f} s ({seconds / base_s:3.0f}x){size_mb:5.0f} MB  {name}")
        lines(Path(folder, "spec.toml"))
        planar(Path(folder, "spec.toml"))
    frames()


if __name__ == "__main__":
    main()
