"""Summarizes a far-field file, prints its field in one direction, or plots it.

It reads HFSS (.ffd, a map of per-element files, a report's CSV), CST (.ffs, ASCII), FEKO (.ffe),
GRASP (.cut, .grd), NEC listings and a plain CSV. The format is recognized from the content.
"""

import json
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace

import numpy as np

from polarray_formats.errors import InputError, note, quoted

from ..antenna.far_field import FarField
from ..antenna.polarization import axial_ratio_db, handedness, major_axis_deg
from ..report.far_field_summary import (
    far_field_summary_text,
    file_summary,
    map_summary,
    polarization_text,
)
from ..solvers.far_field_files.element_map import ElementMap
from ..solvers.far_field_files.pattern_file import PatternFile
from ..solvers.far_field_files.read import read_pattern, read_pattern_or_map
from . import flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a far-field file, or an HFSS element map")
    parser.add_argument(
        "--at",
        type=_parse_direction,
        metavar="THETA,PHI",
        help="print E_theta and E_phi at these angles in degrees, in the file's own scale and sign",
    )
    parser.add_argument(
        "--frequency-ghz",
        type=flags.number,
        metavar="GHZ",
        help="pick one of the file's frequencies",
    )
    parser.add_argument(
        "--part",
        type=flags.whole_number,
        metavar="N",
        help="pick a map's element, or one of a file's far-field requests; counted from 1",
    )
    parser.add_argument("--out", "--plot", metavar="FILE", help="write a plot: .png, .svg or .pdf")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: Namespace) -> None:
    if arguments.out:
        from ..report.plot_files import plot_kind

        plot_kind(arguments.out)
    file, part = read_pattern_or_map(arguments.file), arguments.part
    if isinstance(file, ElementMap):
        if not (part or arguments.at or arguments.out):
            return _print_summary(map_summary(file), arguments.json)
        if not 1 <= (part or 0) <= len(file.entries):
            raise InputError(f"pick an element with --part 1 to {len(file.entries)}.").at(
                file.source
            )
        file, part = read_pattern(file.entries[part - 1].path), None
    if arguments.frequency_ghz is not None and not file.frequencies_ghz:
        note(f"{file.source} states no frequency, so --frequency-ghz picks nothing.")
    if arguments.out:
        from ..report.far_field_plot import far_field_plot
        from ..report.plot_files import write_plot

        write_plot(arguments.out, far_field_plot(file, file.field(arguments.frequency_ghz, part)))
        print(f"wrote {arguments.out}", file=sys.stderr)
    if arguments.at:
        return _print_field(
            file, _field_covering(file, arguments, part), arguments.at, arguments.json
        )
    fields = list(file.fields)
    if arguments.frequency_ghz is not None or part is not None:
        frequency = arguments.frequency_ghz
        fields = file.parts(frequency) if part is None else [file.field(frequency, part)]
    _print_summary(file_summary(file, fields), arguments.json)


def _parse_direction(text: str) -> list[float]:
    angles_deg = flags.numbers(text)
    if len(angles_deg) != 2:
        raise ArgumentTypeError(f"{quoted(text)} is not THETA,PHI, such as 30,45")
    return angles_deg


def _print_summary(summary: dict[str, object], as_json: bool) -> None:
    print(json.dumps(summary) if as_json else far_field_summary_text(summary))


def _field_covering(file: PatternFile, arguments: Namespace, part: int | None) -> FarField:
    """Returns the file's field that covers the direction of `--at`.

    `--part` is needed only if several parts cover that direction, and differ there.
    """
    parts = file.parts(arguments.frequency_ghz) if part is None else []
    reaching = [field for field in parts if not np.isnan(field.at(*arguments.at)).any()]
    values = [field.at(*arguments.at) for field in reaching]
    if values and np.allclose(values, values[0], rtol=1e-4, atol=0):
        return reaching[0]
    return file.field(arguments.frequency_ghz, part)


def _print_field(file: PatternFile, field: FarField, at: list[float], as_json: bool) -> None:
    e_theta, e_phi = values = field.at(*at)
    if np.isnan(values).any():
        raise InputError(
            f"it has no field at theta {at[0]:g}, phi {at[1]:g}.",
            "Without --at, the summary shows what it covers.",
        ).at(file.source)
    if not field.holds(*at):
        note("that direction lies between the file's, so the field is interpolated.")
    parts = {"e_theta": complex(e_theta), "e_phi": complex(e_phi)}
    if as_json:
        print(json.dumps({name: [e.real + 0.0, e.imag + 0.0] for name, e in parts.items()}))
        return
    for name, e in parts.items():
        polar = f"{abs(e):.6g} at {np.angle(e, deg=True):z.2f} deg"
        print(f"{name:<8} {e.real:z.6g} {e.imag:+z.6g}j = {polar}  ({file.unit})")
    if hand := values.any() and handedness(values):
        ellipse = polarization_text(major_axis_deg(*values), axial_ratio_db(values), hand)
        print(f"ellipse  {ellipse}")
