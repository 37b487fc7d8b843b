"""`solve`: solves the ring-slot antenna, and writes the files of `[ports]` with their profile."""

import io
import json
import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import numpy as np
import psutil
import tomlkit

from polarray_formats.diode_ports import Diode
from polarray_formats.errors import InputError, PolarrayError, format_count, note
from polarray_formats.files import StrPath, back_up, make_folder, write_atomic
from polarray_formats.profile import PROFILE_FORMAT
from polarray_formats.progress import progress

from ...antenna.directions import Directions
from ...antenna.values import LIGHT_MM_GHZ, Band, Complexes, Reals
from ..touchstone import touchstone_text
from .emerge_run import check_installed, solve_frequencies
from .ring_slot import PORTS_PER_ELEMENT, RingSlot
from .solved_line import MANIFEST_FILE, SolvedLine

DEFAULT_BAND_GHZ = (4.6, 5.4)
MAX_FREQUENCIES = 41
SOLVED_FOLDER, PROFILE_FILE = "solved", "profile.toml"

_STEP_SHARE = 0.02
"""The default step between frequencies, as a share of the band's middle."""


def solve(
    out: StrPath,
    antenna: RingSlot | None = None,
    *,
    band_ghz: Band = DEFAULT_BAND_GHZ,
    points: int | None = None,
    on_progress: Callable[[float], object] = lambda share: None,
) -> Path:
    """Solves the paper's ring-slot antenna in full wave, with a port at each feed and diode.

    The solver must have been installed with `polarray solve --install`. Each frequency is stored as
    soon as it is solved, so the same call resumes after a stop.

    Args:
        out: The folder for the Touchstone file, the ports' patterns and `profile.toml`.
        antenna: The dimensions and the number of elements. The default is one element.
        band_ghz: The lowest and the highest frequency, which may be the same.
        points: The number of evenly spaced frequencies. The default gives steps of 2% at most.
        on_progress: Is called with the share of the work that is done, from 0 to 1.

    Returns:
        The path of the profile.

    Raises:
        InputError: The band is wrong, or the folder holds the solve of something else.
        PolarrayError: The solve would need more memory than this computer has.
        ToolError: The solver is not installed, or it failed.
    """
    frequencies_ghz = solved_frequencies_ghz(band_ghz, points)
    line = SolvedLine(Path(out, SOLVED_FOLDER), antenna or RingSlot(), frequencies_ghz)
    _check_resumable(line)
    if missing := line.missing_ghz():
        _check_memory(line)
        check_installed()
        make_folder(line.folder)
        manifest = json.dumps(line.manifest(), indent=1) + "\n"
        write_atomic(line.folder / MANIFEST_FILE, manifest, is_update=True)
        if done := len(frequencies_ghz) - len(missing):
            progress(f"Resuming: {done} of {len(frequencies_ghz)} frequencies are solved")
        solves = solve_frequencies(
            line.mirrors, line.grid, missing, frequencies_ghz[-1], on_progress
        )
        with closing(solves):
            for frequency_ghz, solved in zip(missing, solves, strict=True):
                line.save(frequency_ghz, *solved)
    return write_exports(line, Path(out))


def solved_frequencies_ghz(band_ghz: Band, points: int | None) -> tuple[float, ...]:
    """Returns the frequencies at which a band is solved."""
    low, high = band_ghz
    if not 0.1 <= low <= high <= min(2 * low, 100):
        raise InputError(
            "a band runs from a lower frequency to one at most twice as high, within 0.1 to 100 "
            f"GHz; not from {low:g} to {high:g}."
        )
    if points is None:
        points = 1 + 2 * math.ceil((high - low) / (high + low) / _STEP_SHARE - 1e-6)
    if not (2 if low < high else 1) <= points <= MAX_FREQUENCIES:
        raise InputError(f"a band takes from 2 to {MAX_FREQUENCIES} frequencies, not {points}.")
    return tuple(np.unique(np.linspace(low, high, points).round(4)).tolist())


def memory_gb(antenna: RingSlot, highest_ghz: float) -> float:
    """Returns an estimate of the solver's peak memory. docs/ring-slot.md says how good it is."""
    # Cells gather along the metal's edges, and fill the air at a size that follows the wavelength.
    edges_mm = antenna.elements * 16 * (antenna.patch_radius_mm + antenna.disc_radius_mm)
    air_mm3 = float(np.prod(np.ptp(antenna.structure().air, axis=0)))
    air_wavelengths = air_mm3 * (highest_ghz / LIGHT_MM_GHZ) ** 3
    return 0.6 + 0.0012 * edges_mm / antenna.cell_mm + 0.1 * air_wavelengths


def _check_memory(line: SolvedLine) -> None:
    needed_gb, memory = memory_gb(line.antenna, line.frequencies_ghz[-1]), psutil.virtual_memory()
    ports = line.antenna.elements * PORTS_PER_ELEMENT
    frequencies = format_count(len(line.frequencies_ghz), "frequency", "frequencies")
    needs = f"about {needed_gb:.2g} GB of memory"
    progress(
        f"{ports} ports at {frequencies} need {needs}; {memory.available / 1e9:.2g} GB is free"
    )
    if needed_gb > memory.total / 1e9:
        raise PolarrayError(
            f"the solve needs {needs}, and this computer has {memory.total / 1e9:.2g} GB.",
            "Solve fewer elements, from which the line is assembled, or raise --cell-mm.",
        )


def _check_resumable(line: SolvedLine) -> None:
    if not (line.folder / MANIFEST_FILE).exists():
        return
    earlier = SolvedLine.read(line.folder)
    old, new = (asdict(x.antenna) | {"frequencies_ghz": x.frequencies_ghz} for x in (earlier, line))
    for key in (key for key in new if old[key] != new[key]):
        raise InputError(
            f"it holds a solve whose {key} is {old[key]}, not {new[key]}.",
            "Give the same flags to resume it, or another folder.",
        ).at(line.folder.parent)


def write_exports(line: SolvedLine, folder: Path) -> Path:
    """Writes a finished solve as a solver's exports, with their profile. Returns its path."""
    data, frequencies_ghz = line.port_data(str(line.folder)), np.array(line.frequencies_ghz)
    ports, digits = data.ohms.size, len(str(data.ohms.size))
    progress(f"Writing the network and {ports} patterns")
    comment = "The ring-slot antenna. Each element has its feed, and then its diodes 0 to 15."
    formats = {"format_spec_A": "{:.6f}", "format_spec_B": "{:.5f}"}
    text = touchstone_text(frequencies_ghz, np.array(data.s.values, complex), comment, **formats)
    write_atomic(folder / f"network.s{ports}p", text, is_update=True)

    # The boards' far ends put a fine ripple on a long line's patterns.
    theta_deg = np.linspace(0, 180, 37 if line.antenna.elements <= 3 else 91)
    phi_deg = np.linspace(0, 360, 37)
    directions = Directions.at(theta_deg[:, None], phi_deg)
    fields = np.array(
        [data.multiport(f, data.geometry).radiate(directions) for f in frequencies_ghz],
        np.complex64,
    )
    for port in range(ports):
        text = _ffd_text(theta_deg, phi_deg, frequencies_ghz, fields[:, port].astype(complex))
        write_atomic(folder / f"port{port + 1:0{digits}}.ffd", text, is_update=True)

    path, text = folder / PROFILE_FILE, _profile_text(line)
    if path.is_file() and path.read_bytes() != text.encode():
        note(f"the file that was at {path} is kept as {back_up(path)}.")
    write_atomic(path, text, is_update=True)
    return path


def _ffd_text(theta_deg: Reals, phi_deg: Reals, frequencies_ghz: Reals, fields: Complexes) -> str:
    """Returns an HFSS .ffd file of fields that are given as (frequency, component, theta, phi)."""
    file = io.StringIO()
    file.writelines(f"{x[0]:g} {x[-1]:g} {len(x)}\n" for x in (theta_deg, phi_deg))
    file.write(f"Frequencies {len(frequencies_ghz)}\n")
    for frequency_ghz, e in zip(frequencies_ghz, fields, strict=True):
        numbers = np.ascontiguousarray(e.reshape(2, -1).T).view(float)
        file.write(f"Frequency {frequency_ghz * 1e9:.0f}\n")
        file.write("%.5f %.5f %.5f %.5f\n" * len(numbers) % tuple(numbers.ravel().tolist()))
    return file.getvalue()


def _profile_text(line: SolvedLine) -> str:
    antenna, frequencies_ghz = line.antenna, line.frequencies_ghz
    numbers = np.arange(1, antenna.elements * PORTS_PER_ELEMENT + 1).reshape(antenna.elements, -1)
    diodes = tomlkit.array().multiline(True)
    diodes.extend(numbers[:, 1:].tolist())
    profile = {
        "format": PROFILE_FORMAT,
        "antenna": {
            "elements": antenna.elements,
            "spacing_mm": antenna.spacing_mm,
            "frequency_ghz": round((frequencies_ghz[0] + frequencies_ghz[-1]) / 2, 4),
        },
        "ports": {
            "network": f"network.s{numbers.size}p",
            "patterns": "port*.ffd",
            "feeds": numbers[:, 0].tolist(),
            "diodes": diodes,
        },
        "diode": {key: value for key, value in asdict(Diode()).items() if value},
    }
    title = f"# From `polarray solve`. The dimensions are in {SOLVED_FOLDER}/{MANIFEST_FILE}."
    return f"{title}\n{tomlkit.dumps(profile)}"
