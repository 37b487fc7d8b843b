"""Finds the word with the lowest sidelobes and cross-polarization for each angle.

It minimizes worst = max(SLL, XPL), within limits on tilt, loss and widening. Ctrl-C keeps the
angles that are finished. An angle with no word within the limits is left out, and the exit code
is 1.
"""

import sys
from argparse import ArgumentParser, Namespace

from polarray_formats.errors import InputError, PolarrayError, note
from polarray_formats.files import back_up, check_writable, is_same_file

from ..report.figure_rows import array_title, design_rows
from ..report.terminal import counted
from ..synthesis.design import Design
from ..synthesis.limits import Limits
from ..synthesis.optimize import Interrupted, distinct_angles, optimize
from ..synthesis.search import METHODS
from . import array_flags, flags
from .angle_list import parse_angles
from .progress_bar import progress_bar

_MISSES_SHOWN = 10
_NOT_TABLES = (".toml", ".xls", ".xlsx", ".ods", ".json", ".html", ".png", ".svg", ".pdf")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--angles",
        "--angle",
        action="extend",
        nargs="+",
        required=True,
        metavar="LIST",
        help="polarizations in degrees: 0,30,45 or FROM:TO:STEP, where TO is included",
    )
    parser.add_argument("--out", metavar="TABLE", help="the CSV file to write (default: only show)")
    array_flags.add_array(parser)
    limits = parser.add_argument_group("limits")
    for flag, unit, default, text in (
        ("--max-tilt", "DEG", Limits.max_tilt_deg, "the polarization's miss at boresight"),
        ("--max-loss", "DB", Limits.max_loss_db, "beside all elements turned to the angle"),
        ("--max-widening", "RATIO", Limits.max_widening, "the main lobe, beside a uniform array's"),
    ):
        text += f" (default: {default:g})"
        limits.add_argument(flag, type=flags.number, default=default, metavar=unit, help=text)
    limits.add_argument(
        "--keep-nearest",
        action="store_true",
        help="where no word keeps the limits, write the nearest, and mark it",
    )
    search = parser.add_argument_group("the search")
    search.add_argument(
        "--seed", type=flags.whole_number, default=0, metavar="N", help="(default: 0)"
    )
    search.add_argument(
        "--method",
        type=str.lower,
        choices=METHODS,
        default="anneal",
        help="bga is the paper's genetic algorithm (default: anneal)",
    )
    search.add_argument(
        "--runs",
        type=flags.whole_number,
        metavar="N",
        help="independent runs per angle (default: 4 to 48, by size; 4 for bga)",
    )
    search.add_argument(
        "--prove", action="store_true", help="cover all words, so that the result is the best"
    )


def run(arguments: Namespace) -> None:
    angles_deg = distinct_angles(a for text in arguments.angles for a in parse_angles(text))
    array = array_flags.array(arguments)
    limits = Limits(arguments.max_tilt, arguments.max_loss, arguments.max_widening)
    if arguments.out is not None:
        _check_out(arguments.out, arguments.profile)
    try:
        with progress_bar(counted(len(angles_deg), "angle", "angles")) as show:
            design = optimize(
                angles_deg,
                array,
                limits,
                band_ghz=arguments.band,
                seed=arguments.seed,
                method=arguments.method,
                runs=arguments.runs,
                prove=arguments.prove,
                on_progress=show,
            )
    except Interrupted as interrupted:
        if arguments.out and interrupted.design.results and (old := back_up(arguments.out)):
            note(f"the table that was in {arguments.out} is kept as {old}.")
        if misses := _deliver(interrupted.design, arguments):
            note(misses)
        raise
    if misses := _deliver(design, arguments):
        if not arguments.keep_nearest:
            raise PolarrayError(misses)
        note(misses)


def _check_out(path: str, profile: str | None) -> None:
    check_writable(path)
    if is_same_file(path, profile):
        raise InputError(f"{path}: is the profile. Give the table another name.")
    if path.lower().endswith(_NOT_TABLES):
        raise InputError(f"{path}: a table is written as CSV, so end its name in .csv.")


def _deliver(design: Design, arguments: Namespace) -> str:
    """Writes and shows what is to be kept. Gives what must be said of the other angles."""
    kept = design if arguments.keep_nearest else design.within_limits()
    if kept.results:
        if arguments.out is not None:  # first, in case nobody reads the output to its end
            kept.write(arguments.out, arguments.keep_nearest)
        print(f"{array_title(design.array, arguments.band)}\nLimits: {design.limits}\n")
        print(design_rows(kept), flush=True)
    if arguments.out is not None:
        entries = counted(len(kept.results), "entry", "entries")
        done = f"wrote {entries} to" if kept.results else "wrote nothing to"
        print(f"{done} {arguments.out}", file=sys.stderr)
    if not design.misses:
        return ""
    lines = [result.miss for result in design.misses[:_MISSES_SHOWN]]
    if more := len(design.misses) - len(lines):
        lines.append(f"And so for {counted(more, 'more angle', 'more angles')}.")
    if not arguments.keep_nearest:
        lines.append(
            "Loosen --max-tilt, --max-loss or --max-widening, or take such words with "
            "--keep-nearest."
        )
    return "\n".join(lines)
