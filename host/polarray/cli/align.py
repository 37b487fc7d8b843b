"""Finds an incoming signal's polarization from a few readings, and switches to the nearest entry.

With no clear signal, or a table whose angles leave a gap over 45 degrees, the exit code is 1 and
the array is as it was.
"""

import json
from argparse import ArgumentParser, Namespace

from ..lab.align import READINGS, align
from ..report.terminal import entry_name
from . import bench_flags, flags
from .signals import leave_on_signals


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--readings",
        type=flags.whole_number,
        default=READINGS,
        metavar="N",
        help=f"more give a finer estimate (default: {READINGS})",
    )
    parser.add_argument("--json", action="store_true", help="print estimate_deg and angle_deg")
    bench_flags.add_frequency(parser)
    bench_flags.add_bench(parser, moves=False)


def run(arguments: Namespace) -> None:
    leave_on_signals(1)
    with bench_flags.connected(arguments) as (board, bench, array):
        found = align(board, bench, array, readings=arguments.readings)
    estimate_deg, entry = round(found.estimate_deg, 2) % 180, found.entry
    if arguments.json:
        print(json.dumps({"estimate_deg": estimate_deg, "angle_deg": entry.angle_deg}))
    else:
        print(
            f"The signal is polarized at {estimate_deg:g} deg, give or take {found.error_deg:.2f}. "
            f"Switched to {entry_name(entry.angle_deg, entry.label)}."
        )
