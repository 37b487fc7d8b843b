"""Draws a table's patterns and figures, from the formulas for uncoupled elements.

An .html file works offline and holds every entry. A .png, .svg or .pdf shows the cuts of the entry
that --angle or --label picks, or else the figures across all angles. A .csv has that plot's data.
"""

import sys
from argparse import ArgumentParser, Namespace

from polarray_formats.numbers import parse_degrees

from ..report.write import write_report
from . import array_flags


def add_arguments(parser: ArgumentParser) -> None:
    array_flags.add_table(parser)
    parser.add_argument(
        "--out",
        action="append",
        required=True,
        metavar="FILE",
        help="ending in .html, .png, .svg, .pdf or .csv; give it again for more files",
    )
    entry = parser.add_mutually_exclusive_group()
    entry.add_argument("--angle", metavar="DEG", help="the entry to plot, or to open the page at")
    entry.add_argument("--label", metavar="TEXT", help="the same, by its label")


def run(arguments: Namespace) -> None:
    table, array = array_flags.table_and_array(arguments)
    write_report(
        table,
        arguments.out,
        array,
        band_ghz=arguments.band,
        angle_deg=None if arguments.angle is None else parse_degrees(arguments.angle, "--angle"),
        label=arguments.label,
    )
    print(f"wrote {', '.join(arguments.out)}", file=sys.stderr)
