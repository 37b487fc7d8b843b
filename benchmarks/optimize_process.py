"""Time, memory and result of `polarray optimize` as a whole process, beside one angle of 16."""

import json
import os
import subprocess
import tempfile
import time

from set_process import POLARRAY, measure

import polarray

CASES = (
    "--angles 30",
    "--angles 0:179:1",
    "--angles 0:179:1 --prove",
    "--angles 30 --elements 160",
    "--angles 30 --elements 8 --prove",
    "--angles 30 --elements 8 --prove --element dipole-table8 --max-tilt 90 --max-loss 10",
    "--angles 30 --max-tilt 1 --element ring-slot --band 4.9:5.1",
    "--angles 30 --max-tilt 1 --element ring-slot",
)


def search_s(elements: int) -> float:
    started = time.perf_counter()
    polarray.optimize(30, polarray.AntennaArray.of(elements=elements))
    return time.perf_counter() - started


def main() -> None:
    """A child's peak memory starts at its parent's, so this process loads NumPy only at the end."""
    for flags in (CASES[-3], CASES[-1]):  # compiles, if need be
        measure([POLARRAY, "optimize", *flags.split()])
    print(f"polarray optimize as a whole process, on {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as folder:
        out, base_s = os.path.join(folder, "table.csv"), 0.0
        for flags in CASES:
            seconds, size_mb = measure([POLARRAY, "optimize", "--out", out, *flags.split()])
            base_s = base_s or seconds
            results = json.loads(subprocess.check_output([POLARRAY, "analyze", out, "--json"]))
            worst_db = max(result["worst_db"] for result in results)
            print(
                f"  {seconds:5.1f} s ({seconds / base_s:4.1f}x){size_mb:5.0f} MB"
                f"{worst_db:8.2f} dB  {flags}"
            )
    search_s(8)
    small_s, large_s = search_s(16), search_s(160)
    print(
        f"  Without the start-up, 16 elements take {small_s:.2f} s and 160 take {large_s:.1f} s "
        f"({large_s / small_s:.0f}x)"
    )


if __name__ == "__main__":
    main()
