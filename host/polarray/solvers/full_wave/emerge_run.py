"""Installs the field solver EMerge on request, and runs it as a separate program.

EMerge and its mesher Gmsh are under the GPL, and bring Intel's MKL. They live in a Python
environment of their own, in the cache, and no part of polarray imports them.
"""

import json
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from polarray_formats.cache import cache_folder
from polarray_formats.errors import ToolError
from polarray_formats.files import make_folder
from polarray_formats.progress import progress

from ...antenna.values import Complexes
from ...compiled import cores
from .cone_grid import ConeGrid
from .mirrors import Mirrors

EMERGE_VERSION = "2.8.9"
INSTALL_GB = 2.1

_PINS = (f"emerge=={EMERGE_VERSION}", "emsutil==0.8.3", "gmsh==4.14.1")
_PROGRAM = Path(__file__).with_name("emerge_program.py")
_DEBIAN_LIBRARIES = "libglu1-mesa libgl1 libgomp1 libxcursor1 libxft2 libxinerama1 libxrender1"


def environment_folder() -> Path:
    """Returns the folder of the solver's Python environment. Deleting it removes the solver."""
    return cache_folder() / f"emerge-{EMERGE_VERSION}"


def is_installed() -> bool:
    return (environment_folder() / "installed").exists() and _python().exists()


def check_installed() -> None:
    if not is_installed():
        raise ToolError(
            "the field solver is not installed.",
            f"`polarray solve --install` fetches it: EMerge, under the GPL, {INSTALL_GB} GB.",
        )


def install() -> None:
    """Installs the solver from the Python package index, unless it is there already."""
    if is_installed():
        return
    if platform.machine().lower() not in ("x86_64", "amd64"):
        raise ToolError(f"the solver needs Intel's MKL, which has none for {platform.machine()}.")
    folder = environment_folder()
    progress(f"Installing EMerge {EMERGE_VERSION} and Gmsh, once ({INSTALL_GB} GB in {folder})")
    make_folder(folder)
    pip = [_python(), "-m", "pip", "install", "-q", "--disable-pip-version-check", *_PINS]
    for command, advice in (
        ([sys.executable, "-m", "venv", folder], "On Debian or Ubuntu: apt install python3-venv"),
        (pip, "Check the network and the disk. EMerge needs Python 3.13 or older."),
        (
            [_python(), "-I", "-c", "import gmsh"],
            f"On Debian or Ubuntu: sudo apt-get install {_DEBIAN_LIBRARIES}",
        ),
    ):
        done = subprocess.run(list(map(str, command)), capture_output=True, errors="replace")
        if done.returncode:
            raise ToolError(f"the solver could not be installed: {_last_line(done.stderr)}", advice)
    (folder / "installed").touch()


def solve_frequencies(
    mirrors: Mirrors,
    grid: ConeGrid,
    frequencies_ghz: Sequence[float],
    mesh_ghz: float,
    on_progress: Callable[[float], object] = lambda share: None,
) -> Generator[tuple[Complexes, Complexes], None, None]:
    """Yields `Mirrors.combined` for each frequency as soon as it is solved.

    The mesh is made for `mesh_ghz`. Closing the generator stops the solver.
    """
    check_installed()
    job: dict[str, Any] = {
        "structure": asdict(mirrors.part),
        "widths_mm": [port.width_mm for port in mirrors.part.ports],
        "mirror_axes": mirrors.axes,
        "walls": mirrors.walls,
        "frequencies_ghz": frequencies_ghz,
        "mesh_ghz": mesh_ghz,
        "axes": grid.axes().reshape(3, -1, 3),
    }
    for port in job["structure"]["ports"]:
        port["ohms"] = [port["ohms"].real, port["ohms"].imag]
    done, solves, total = 0, [], len(frequencies_ghz) * len(mirrors.walls)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="polarray-")))
        (folder / "job.json").write_text(json.dumps(job, default=np.ndarray.tolist))
        progress("Meshing. The solver's first run also compiles itself, for some minutes")
        for word, value in stack.enter_context(closing(_messages(folder))):
            if word == "meshed":
                progress(f"Solving for {int(value):,} unknowns")
            else:
                with np.load(folder / value) as found:
                    fields = found["fields"].reshape(-1, 2, grid.cones, grid.per_cone)
                    solves.append((found["s"], fields))
                done += 1
            if len(solves) == len(mirrors.walls):
                yield mirrors.combined(grid, solves)
                solves = []
            on_progress(done / total)


def _messages(folder: Path) -> Generator[list[str], None, None]:
    """Runs the solver's program on the job in a folder, and yields each message as two words."""
    threads = {f"{name}_NUM_THREADS": str(cores()) for name in ("MKL", "OMP", "NUMBA")}
    log = folder / "errors.txt"
    with log.open("wb") as errors:
        options: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stderr": errors, "cwd": folder}
        program = subprocess.Popen(
            [_python(), "-I", _PROGRAM, folder],
            stdout=subprocess.PIPE,
            errors="replace",
            env=threads | {"EMERGE_STD_LOGLEVEL": "WARNING"} | dict(os.environ),
            **options,
        )
    with program:
        try:
            for line in program.stdout or ():
                if line.startswith(("meshed ", "solved ")):
                    yield line.split()
            program.wait()
        finally:
            program.kill()
    if program.returncode < 0:
        raise ToolError(
            f"the solver was stopped by signal {-program.returncode}.",
            "It may have run out of memory. The same command resumes it.",
        )
    if program.returncode:
        raise ToolError(f"the solver failed: {_last_line(log.read_text(errors='replace'))}")


def _python() -> Path:
    return environment_folder() / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2][:300]
