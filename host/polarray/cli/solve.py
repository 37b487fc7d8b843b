"""Solves the paper's ring-slot antenna in full wave, with a port at each feed and diode.

DIR gets a Touchstone file, a far field for each port, and profile.toml, which the other commands
take with --profile. After a stop, the same command resumes. The solver is EMerge, which is large
and under the GPL, so only --install fetches it.
"""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import fields

from polarray_formats.errors import InputError

from ..solvers.full_wave import emerge_run
from ..solvers.full_wave.ring_slot import RingSlot
from ..solvers.full_wave.solve_line import DEFAULT_BAND_GHZ, solve
from . import array_flags, flags
from .progress_bar import progress_bar


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="the folder to write, or to resume in")
    parser.add_argument(
        "--install",
        action="store_true",
        help=f"first install the solver, if it is missing ({emerge_run.INSTALL_GB} GB)",
    )
    parser.add_argument(
        "--band",
        type=array_flags.parse_band,
        default=DEFAULT_BAND_GHZ,
        metavar="FROM:TO",
        help="the frequencies in GHz, or 5:5 for one (default: {}:{})".format(*DEFAULT_BAND_GHZ),
    )
    parser.add_argument(
        "--points",
        type=flags.whole_number,
        metavar="N",
        help="the number of frequencies (default: steps of at most 2%%)",
    )
    group = parser.add_argument_group("the antenna and its mesh")
    for field in fields(RingSlot):
        is_count = field.type is int
        group.add_argument(
            f"--{field.name.replace('_', '-')}",
            type=flags.whole_number if is_count else flags.number,
            default=field.default,
            metavar="N" if is_count else "MM" if field.name.endswith("_mm") else "X",
            help=f"{field.metadata['meaning']} (default: {field.default:g})",
        )


def run(arguments: Namespace) -> None:
    if arguments.out is None and not arguments.install:
        raise InputError("give --out DIR, for the results.")
    antenna = RingSlot(**{field.name: getattr(arguments, field.name) for field in fields(RingSlot)})
    if arguments.install:
        emerge_run.install()
    if arguments.out is None:
        print(f"the solver is in {emerge_run.environment_folder()}", file=sys.stderr)
        return
    with progress_bar("Solving") as show:
        options = {"band_ghz": arguments.band, "points": arguments.points}
        profile = solve(arguments.out, antenna, on_progress=show, **options)
    print(f"wrote {profile}", file=sys.stderr)
