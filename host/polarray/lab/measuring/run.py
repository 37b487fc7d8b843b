"""A run's folder: its plan and array in run.json, and its readings in the journal readings.csv.

Each reading is appended to the journal as a line and synced to the disk, so a kill loses none.
"""

import cmath
import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import Any

from polarray_formats.antenna import antenna_values, paths_from, read_antenna
from polarray_formats.display import displayed
from polarray_formats.entry import Entry
from polarray_formats.errors import InputError
from polarray_formats.files import (
    StrPath,
    make_folder,
    open_log,
    read_bytes,
    read_manifest,
    write_atomic,
)
from polarray_formats.numbers import plain
from polarray_formats.profile import default_drive
from polarray_formats.sheet import Columns
from polarray_formats.toml_file import RawSection
from polarray_formats.word import parse_word

from ...switched.array import AntennaArray
from ..bench.bench import VIRTUAL_IDENTITY
from ..bench.reading import LEVEL_LIMIT_DB, Reading
from .plan import MAX_READINGS, MeasurePlan, MeasurePoint

FORMAT = 1
MANIFEST_FILE, JOURNAL_FILE = "run.json", "readings.csv"

_PLAN_KEYS = [item.name for item in fields(MeasurePlan)][1:]
"""The plan's fields other than `entries`, which run.json holds under the same names."""

_TEXT_KEYS = ("instruments", "assumed", "warnings")

_JOURNAL_COLUMNS = ["kind", "entry", "angle_deg", "theta_deg", "probe_deg", "frequency_ghz"]
_JOURNAL_COLUMNS += ["level_db", "phase_deg"]
_MAX_JOURNAL_MB = 200
_NO_READING = "nan"


def is_run(path: StrPath) -> bool:
    """Returns whether the path is the folder of a run."""
    return Path(path, MANIFEST_FILE).is_file()


@displayed
@dataclass
class Run:
    """A run of `measure`: its plan, and the readings that have been taken. `compare` takes it.

    Attributes:
        path: The run's folder.
        plan: The `MeasurePlan`.
        array: The `AntennaArray` that was measured, which `compare` simulates by default.
        reference_dbi: The reference antenna's gain in dBi at each of the plan's frequencies, or
            None.
        reference_db: The reference antenna's level in dB at each of those frequencies, if it was
            given. None if it is read as part of the run, or not at all.
        readings: Maps each of `points` that has been read to its reading. A reading's `value` is
            the linear complex field, or its magnitude if only a level was read. It is NaN where the
            instrument marked the reading as none.
        instruments: The identity of each instrument that took readings, if it gave one.
        assumed: The settings that nothing set or confirmed: any of "theta_deg", "probe_deg",
            "phi_deg" and "frequency_ghz".
        warnings: The text of each warning from the checks of the bench.
    """

    path: Path
    plan: MeasurePlan
    array: AntennaArray
    reference_dbi: list[float] | None = None
    reference_db: list[float] | None = None
    readings: dict[MeasurePoint, Reading] = field(default_factory=dict, repr=False)
    instruments: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @staticmethod
    def read(path: StrPath) -> "Run":
        """Returns the run in the folder `path`, whether it is complete or not.

        Raises:
            InputError: The folder holds no run, or one of its files is damaged.
        """
        if not is_run(path):
            raise InputError(f"is not the folder of a run: it has no {MANIFEST_FILE}.").at(path)
        run = read_manifest(
            Path(path, MANIFEST_FILE), FORMAT, partial(_run_from_manifest, Path(path))
        )
        run.readings = _read_journal(Path(path, JOURNAL_FILE), run.plan)
        return run

    @property
    def is_virtual(self) -> bool:
        """Whether any of its readings come from the virtual chamber."""
        return any(name.startswith(VIRTUAL_IDENTITY) for name in self.instruments)

    @property
    def points(self) -> list[MeasurePoint]:
        """The settings of all the run's readings in order, with any of the reference antenna."""
        reads_reference = self.reference_dbi is not None and self.reference_db is None
        return [*self.plan.points(), *self.plan.reference_points() * reads_reference]

    @property
    def missing(self) -> list[MeasurePoint]:
        """The `points` that have not been read yet."""
        return [point for point in self.points if point not in self.readings]

    def save(self) -> None:
        """Writes run.json, which holds everything but the readings. `measure` writes those.

        Raises:
            InputError: The folder can't be written.
        """
        word_format, antenna = self.array.word_format, self.array.antenna
        values = antenna_values(word_format, antenna) | paths_from(self.path, antenna)
        manifest = {
            "format": FORMAT,
            "antenna": values,
            "entries": [
                {"angle_deg": e.angle_deg, "word": word_format.hex(e.word), "label": e.label}
                for e in self.plan.entries
            ],
            **{name: getattr(self.plan, name) for name in _PLAN_KEYS},
            "reference_dbi": self.reference_dbi,
            "reference_db": self.reference_db,
            **{name: getattr(self, name) for name in _TEXT_KEYS},
        }
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in manifest.items())
        make_folder(self.path)
        write_atomic(self.path / MANIFEST_FILE, "{\n" + ",\n".join(lines) + "\n}\n", is_update=True)


@contextmanager
def open_journal(
    path: Path, plan: MeasurePlan, readings: dict[MeasurePoint, Reading]
) -> Iterator[Callable[[dict[MeasurePoint, Reading]], None]]:
    """Rewrites the journal from `readings`, and yields a function that adds readings to both."""
    lines = (_journal_line(plan, *item) for item in readings.items())
    text = "".join([",".join(_JOURNAL_COLUMNS) + "\n", *lines])
    with open_log(path, text, is_update=True, sync=True) as append_line:

        def append(new: dict[MeasurePoint, Reading]) -> None:
            append_line("".join(_journal_line(plan, *item) for item in new.items()))
            readings.update(new)

        yield append


def _run_from_manifest(path: Path, manifest: dict[str, Any]) -> Run:
    word_format, antenna = read_antenna(RawSection(manifest["antenna"], str(path / MANIFEST_FILE)))
    entries = [
        Entry(parse_word(e["word"]), e["angle_deg"], e["label"]) for e in manifest["entries"]
    ]
    for entry in entries:
        word_format.unpack(entry.word)
    manifest.setdefault("phi_deg", 0)
    plan = MeasurePlan(entries, *(manifest[name] for name in _PLAN_KEYS))
    dbi, db = (
        values and [float(x) for x, _ in zip(values, plan.frequencies_ghz, strict=True)]
        for values in (manifest["reference_dbi"], manifest["reference_db"])
    )
    array = AntennaArray(word_format, antenna, default_drive(word_format))
    texts = (list(map(str, manifest.get(name, []))) for name in _TEXT_KEYS)
    return Run(path, plan, array, dbi, db, {}, *texts)


def _read_journal(path: Path, plan: MeasurePlan) -> dict[MeasurePoint, Reading]:
    """Returns the journal's readings.

    A last line with no line end was being written when the run was cut off, and is left out.
    """
    data = read_bytes(path, _MAX_JOURNAL_MB) if path.exists() else b""
    if not data.startswith((b"\xff\xfe", b"\xfe\xff")):
        data = data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
    if len(data.strip().splitlines()[:2]) < 2:
        return {}
    names = [title.replace("_", "") for title in _JOURNAL_COLUMNS]
    file = Columns(
        path,
        lambda found: set(names) <= set(found),
        ", ".join(_JOURNAL_COLUMNS),
        most_rows=MAX_READINGS + 100_000,
        data=data,
    )
    kinds, *columns = (file.names.index(name) for name in names)
    numbers = [[None if math.isnan(x) else x for x in file.numbers(c, missing=())] for c in columns]
    planned, readings = {*plan.points(), *plan.reference_points()}, {}
    for row, entry, _, theta, probe, ghz, level, phase in zip(file.rows, *numbers, strict=True):
        index = None if entry is None else round(entry) - 1
        point = MeasurePoint(plain(row.cells[kinds]), index, theta, probe, ghz or 0)
        is_marked = level is None and plain(row.cells[columns[-2]]) == _NO_READING
        if point not in planned or not (
            is_marked or (level is not None and level <= LEVEL_LIMIT_DB)
        ):
            file.fail(row, "this is no reading of the run's plan.", "Mend the row, or delete it.")
        size = math.nan if level is None else 10 ** (level / 20)
        value = cmath.rect(size, math.radians(phase or 0))
        readings[point] = Reading(value, phase is not None)
    return readings


def _journal_line(plan: MeasurePlan, point: MeasurePoint, reading: Reading) -> str:
    index, phase_deg = point.entry, None if reading.is_missing else reading.phase_deg
    values = (
        None if index is None else index + 1,
        None if index is None else plan.entries[index].angle_deg,
        *point[2:],
        math.nan if reading.is_missing else round(reading.level_db, 4),
        None if phase_deg is None else round(phase_deg, 3),
    )
    return ",".join([point.kind, *("" if x is None else f"{x:z.13g}" for x in values)]) + "\n"
