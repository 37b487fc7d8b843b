"""`polarray cut` on a million readings in three layouts, beside NumPy reading the bare rows."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from set_process import POLARRAY, measure

BASELINE = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"
ANGLES_DEG, FREQUENCIES_MHZ = np.linspace(-180, 179.64, 1000), np.arange(4500, 5500)


def levels_db(theta_deg: np.ndarray) -> np.ndarray:
    """A line of 8 patches, with noise 50 dB under its beam."""
    theta = np.radians(theta_deg)
    field = np.sinc(4 * np.sin(theta)) * np.cos(theta / 2) ** 2
    noise = np.random.default_rng(0).normal(0, 0.002, (*theta.shape, 2)) @ [1, 1j]
    return np.asarray(20 * np.log10(abs(field + noise)) - 40)


def lines(layout: str) -> Iterator[str]:
    if layout == "log":
        theta_deg = np.linspace(0, 360, 1_000_000).round(2)
        yield "time_s;position_deg;level_dbm\n"
        rows = zip(np.arange(1e6) / 1e3, theta_deg, levels_db(theta_deg), strict=True)
        yield from ("{:.3f};{:.2f};{:.2f}\n".format(*row).replace(".", ",") for row in rows)
        return
    levels = levels_db(np.repeat(ANGLES_DEG[:, None], len(FREQUENCIES_MHZ), 1))
    if layout == "matrix":
        yield "Angle (deg) / Frequency (MHz)," + ",".join(map(str, FREQUENCIES_MHZ)) + "\n"
    else:
        yield "theta_deg,frequency_mhz,s21_db\n"
    for theta, row in zip(ANGLES_DEG, levels, strict=True):
        if layout == "matrix":
            yield f"{theta:.2f}," + ",".join(f"{level:.2f}" for level in row) + "\n"
        else:
            cells = zip(FREQUENCIES_MHZ, row, strict=True)
            yield from (f"{theta:.2f},{mhz},{level:.2f}\n" for mhz, level in cells)


def main() -> None:
    """A child's peak memory starts at its parent's, so another child writes the files."""
    print("A million readings, as a whole process with every cut's figures; best of 3")
    with tempfile.TemporaryDirectory() as folder:
        base_s = 0.0
        for layout in ("baseline", "long", "matrix", "log"):
            path = Path(folder, layout.replace("baseline", "long"))
            subprocess.run([sys.executable, __file__, path], check=True)
            ours = [POLARRAY, "cut", str(path), "--json"]
            command = ours if base_s else [sys.executable, "-c", BASELINE, str(path)]
            seconds, size_mb = min(measure(command) for _ in range(3))
            base_s = base_s or seconds
            print(f"  {layout:9}{seconds:5.2f} s ({seconds / base_s:.1f}x){size_mb:5.0f} MB")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        with open(sys.argv[1], "w") as file:
            file.writelines(lines(Path(sys.argv[1]).name))
    else:
        main()
