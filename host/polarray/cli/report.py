"""Draws a table's patterns and figures, from a formula, far-field files or a solver.

An .html file works offline and holds every entry. A .png, .svg or .pdf shows the cuts of the entry
that --angle or --label picks, or else the figures across all angles. A .csv has that plot's data.
With --against-frequency, they show reflection, gain, efficiency and axial ratio instead.

Given a run of `measure` or measured cuts, it draws them over the simulated ones. A .csv then has
the table of figures, or with --angle or --label that one cut's curves.

Given a folder that `synth` wrote, it draws that design's plots again. --label picks one beam.

A .tex file has the table of figures for LaTeX, and a .mat file the figures and curves for MATLAB.
"""

import os
import sys
from argparse import ArgumentParser, Namespace

from polarray_formats.errors import InputError

from ..report.write import write_report
from . import array_flags, flags, measured_flags


def add_arguments(parser: ArgumentParser) -> None:
    array_flags.add_table(
        parser, angle_help="the angle of the entry to plot, or to open the page at"
    )
    parser.add_argument(
        "--out",
        action="append",
        required=True,
        metavar="FILE",
        help="a file to write: .html, .png, .svg, .pdf, .csv, .tex or .mat; may be repeated",
    )
    parser.add_argument(
        "--against-frequency",
        action="store_true",
        help="plot the figures against frequency: those of measured cuts, or with [ports] or "
        "ring-slot, those over --band or all solved frequencies",
    )
    parser.add_argument("--polar", action="store_true", help="draw the cuts as polar plots")
    measured_flags.add_measured(parser).add_argument(
        "--range-m", type=flags.number, metavar="M", help="simulate a probe at this distance"
    )


def run(arguments: Namespace) -> None:
    style = {"against_frequency": arguments.against_frequency, "polar": arguments.polar}
    if os.path.isfile(os.path.join(arguments.table, "result.json")):
        _redraw_synthesis(arguments)
    elif measurement := measured_flags.read_measurement(arguments):
        measurement.write(arguments.out, **style)
    elif arguments.range_m is not None:
        raise InputError("--range-m needs a run, or --measured.")
    else:
        table, array = array_flags.read_table_and_array(arguments)
        picks = {"angle_deg": arguments.angle, "label": arguments.label}
        write_report(table, arguments.out, array, band_ghz=arguments.band, **picks, **style)
    print(f"wrote {', '.join(arguments.out)}", file=sys.stderr)


def _redraw_synthesis(arguments: Namespace) -> None:
    from ..report.beams.redraw import write_synthesis_report

    for name, value in vars(arguments).items():
        if name not in ("table", "out", "label") and value is not None and value is not False:
            raise InputError("a folder of `synth` takes only --out and --label.")
    write_synthesis_report(arguments.table, arguments.out, arguments.label)
