"""Time and memory of `polarray set` as a whole process, beside the least that any script needs."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RUNS = 31
POLARRAY = str(Path(sys.executable).with_name("polarray"))


def measure(command: list[str]) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} failed")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def compare(link: str) -> None:
    commands = {
        "baseline: python -c 'import serial'": [sys.executable, "-c", "import serial"],
        "polarray set 30 --port DEVICE": [POLARRAY, "set", "30", "--port", link],
        "polarray set 30 --port sim": [POLARRAY, "set", "30", "--port", "sim"],
    }
    rounds = [[measure(command) for command in commands.values()] for _ in range(RUNS)]
    results = [
        (statistics.median(seconds for seconds, _ in runs), max(size for _, size in runs))
        for runs in zip(*rounds, strict=True)
    ]
    base_s, base_mb = results[0]
    print(f"Whole process, median time and largest size of {RUNS} runs")
    for name, (seconds, size_mb) in zip(commands, results, strict=True):
        print(
            f"  {name:<38}{seconds:6.3f} s ({seconds / base_s:.1f}x)"
            f"{size_mb:7.1f} MB ({size_mb / base_mb:.1f}x)"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["POLARRAY_SIM_LINK"] = link = os.path.join(folder, "board")
        with subprocess.Popen([POLARRAY, "sim"], stdout=subprocess.PIPE) as sim:
            try:
                assert sim.stdout and sim.stdout.readline()
                compare(link)
            finally:
                sim.terminate()


if __name__ == "__main__":
    main()
