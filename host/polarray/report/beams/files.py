"""Writes the folder of a synthesis: result.json, the CSV files, the report and its plots."""

import json
import math
import os
from collections.abc import Iterable

import msgspec
import numpy as np

from polarray_formats import __version__
from polarray_formats.errors import InputError, note
from polarray_formats.files import (
    StrPath,
    is_same_file,
    make_folder,
    write_together,
)
from polarray_formats.text import text_cell

from ...synthesis.beams.result import Beam, SynthesizedBeams

PLOTS_FILE = "plots.json"
_OPTIONAL_FILES = ("table.csv", "cell_settings.csv")
"""The files that only some designs write, so that an old one may be left in the folder."""


def write_folder(synthesis: SynthesizedBeams, folder: StrPath) -> list[str]:
    """Writes the files of a synthesis into the folder, and returns their names."""
    from .page import beams_page, beams_report  # Matplotlib is slow to import

    report = beams_report(synthesis)
    texts = {"weights.csv": weights_csv(synthesis), "report.html": beams_page(report)}
    texts[PLOTS_FILE] = json.dumps(msgspec.to_builtins(report), separators=(",", ":")) + "\n"
    if synthesis.table:
        texts["table.csv"] = synthesis.table.to_csv({"seed": synthesis.seed})
    if "turn_deg" in synthesis.beams[0].settings:
        texts["cell_settings.csv"] = cell_settings_csv(synthesis)
    texts["result.json"] = result_json(synthesis) + "\n"
    make_folder(folder)
    for path in (os.path.join(folder, name) for name in texts):
        if any(is_same_file(path, other) for other in synthesis.inputs):
            raise InputError("is one of the spec's own files.", "Give another folder.").at(path)
    write_together({os.path.join(folder, name): text for name, text in texts.items()})
    for name in set(_OPTIONAL_FILES) - texts.keys():
        if os.path.exists(path := os.path.join(folder, name)):
            note(f"{path} is not from this design.")
    return list(texts)


def result_json(synthesis: SynthesizedBeams) -> str:
    """Returns the text of result.json, with each beam on a line of its own."""
    head = {"format": 1, "version": __version__, "method": synthesis.method, "seed": synthesis.seed}
    beams = ",\n".join(json.dumps(beam.to_json()) for beam in synthesis.beams)
    return f'{json.dumps(head | {"met": not synthesis.shortfalls})[:-1]}, "beams": [\n{beams}\n]}}'


def weights_csv(synthesis: SynthesizedBeams) -> str:
    """Returns CSV text with a row for each port of each beam: its place, weight and settings."""
    lines: list[str] = []
    for beam in synthesis.beams:
        columns = _weight_columns(beam)
        lines = lines or [",".join(["beam", "port", *columns])]
        name, rows = text_cell(beam.name), np.transpose(list(columns.values())).tolist()
        lines += [f"{name},{port},{_csv_numbers(row)}" for port, row in enumerate(rows, 1)]
    return "\n".join(lines) + "\n"


def cell_settings_csv(synthesis: SynthesizedBeams) -> str:
    """Returns CSV text with a row for each cell: its turn and gap at each beam's frequency."""
    columns = {"x_mm": synthesis.beams[0].positions_m[:, 0] * 1000}
    for beam in synthesis.beams:
        for name, values in beam.settings.items():
            if not np.isnan(values).all():
                columns[name.replace("_", f"_{beam.frequency_hz / 1e9:g}ghz_")] = values
    rows = enumerate(np.transpose(list(columns.values())).tolist(), 1)
    return "\n".join(
        [",".join(["cell", *columns]), *(f"{n},{_csv_numbers(row)}" for n, row in rows), ""]
    )


def _weight_columns(beam: Beam) -> dict[str, Iterable[float]]:
    weights = beam.weights
    return {
        "frequency_ghz": np.full(len(weights), beam.frequency_hz / 1e9),
        **{f"{n}_mm": x * 1000 for n, x in zip("xyz", beam.positions_m.T, strict=True)},
        **{
            f"axis_{n}": x
            for n, x in zip("xyz", () if beam.dipoles is None else beam.dipoles.T, strict=False)
        },
        "re": weights.real,
        "im": weights.imag,
        "amplitude": abs(weights),
        "phase_deg": np.angle(weights, deg=True),
        **beam.settings,
    }


def _csv_numbers(values: list[float]) -> str:
    return ",".join("" if math.isnan(x) else f"{round(x, 12):z.10g}" for x in values)
