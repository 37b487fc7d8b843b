"""Finds an incoming signal's polarization from a few readings, and switches to the nearest entry.

If there is no clear signal, or the table's angles leave a gap over 45 degrees, the array is
switched back and the exit code is 1.
"""

import json
from argparse import ArgumentParser, Namespace

from ..lab.align import DEFAULT_READINGS, align
from ..report.terminal import entry_name
from . import bench_flags, flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--readings",
        type=flags.whole_number,
        default=DEFAULT_READINGS,
        metavar="N",
        help=f"how many to take; more give a finer estimate (default: {DEFAULT_READINGS})",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    bench_flags.add_frequency(parser)
    bench_flags.add_bench(parser, with_motion=False)


def run(arguments: Namespace) -> None:
    with bench_flags.open_board_and_bench(arguments) as (board, bench, array):
        alignment = align(board, bench, array, readings=arguments.readings)
    estimate_deg, entry = round(alignment.estimate_deg, 2) % 180, alignment.entry
    if arguments.json:
        angles = {"estimate_deg": estimate_deg, "angle_deg": entry.angle_deg}
        doubts = {"error_deg": round(alignment.error_deg, 2), "warnings": alignment.warnings}
        print(json.dumps(angles | doubts))
    else:
        print(
            f"The signal is polarized at {estimate_deg:g} deg, "
            f"give or take {alignment.error_deg:.2f}. "
            f"Switched to {entry_name(entry.angle_deg, entry.label)}."
        )
