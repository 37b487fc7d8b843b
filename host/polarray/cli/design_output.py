"""What `optimize` and `refine` share: the flags of angles and limits, and the table's output."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from polarray_formats.errors import InputError, PolarrayError, format_count, note
from polarray_formats.files import back_up, check_writable

from ..report.table_text import array_title, design_text, limits_text
from ..switched.beam_rating import NULLS_NOTE
from ..synthesis.words.design import Design
from ..synthesis.words.limits import LOSS_MARGIN_DB, USUAL_LOSS_DB, USUAL_TILT_DEG, Limits
from ..synthesis.words.optimize import Interrupted, distinct_angles
from . import flags
from .angle_list import parse_angles
from .signals import interrupts_held

_MAX_MISSES_SHOWN = 10
_OPEN_DEFAULTS = {
    "--max-tilt": f"{USUAL_TILT_DEG:g} for a line at boresight, and otherwise any",
    "--max-loss": f"{USUAL_LOSS_DB:g}; over the hemisphere, at least {LOSS_MARGIN_DB:g} dB above "
    "the least possible",
}
_NON_TABLE_ENDINGS = (".toml", ".xls", ".xlsx", ".ods", ".json", ".html", ".png", ".svg", ".pdf")


def add_angles(parser: ArgumentParser, more_help: str = "") -> None:
    """Adds `--angles` and `--out`."""
    parser.add_argument(
        "--angles",
        "--angle",
        action="extend",
        nargs="+",
        required=True,
        metavar="LIST",
        help="polarizations in degrees: 0,30,45 or FROM:TO:STEP, where TO is included" + more_help,
    )
    parser.add_argument("--out", metavar="TABLE", help="the CSV file to write (default: only show)")


def add_limits(parser: ArgumentParser, defaults: Limits, for_optimize: bool = False) -> None:
    """Adds the flags of the limits, and `--keep-nearest`."""
    limits = parser.add_argument_group("limits")
    for flag, unit, default, text in (
        ("--max-tilt", "DEG", defaults.max_tilt_deg, "the largest error of a linear polarization"),
        ("--max-loss", "DB", defaults.max_loss_db, "the most gain lost against ideal elements"),
        (
            "--max-widening",
            "RATIO",
            defaults.max_widening,
            "the widest main lobe, over a uniform one",
        ),
    ):
        text += f" (default: {_OPEN_DEFAULTS[flag] if default is None else f'{default:g}'})"
        limits.add_argument(flag, type=flags.number, default=default, metavar=unit, help=text)
    if for_optimize:
        for flag, text in (
            (
                "--min-purity",
                "over the hemisphere: the least co- over cross-polar power in the beam "
                "(default: 30, or the best that the states allow)",
            ),
            ("--null-depth-db", "how far each --null must be under the beam (default: 30)"),
        ):
            limits.add_argument(flag, type=flags.number, metavar="DB", help=text)
        limits.add_argument(
            "--max-reflection",
            type=flags.number,
            metavar="DB",
            help="with [ports] or ring-slot: the highest reflection, such as -10 (default: any)",
        )
    limits.add_argument(
        "--keep-nearest",
        action="store_true",
        help="for an angle with no word within the limits, write the nearest word, and mark it",
    )


def read_angles_deg(arguments: Namespace) -> list[float]:
    """Returns the distinct polarization angles of all `--angles` flags."""
    return distinct_angles(angle for text in arguments.angles for angle in parse_angles(text))


def read_limits(arguments: Namespace) -> Limits:
    """Returns the limits that the flags give."""
    return Limits(
        arguments.max_tilt,
        arguments.max_loss,
        arguments.max_widening,
        *(
            getattr(arguments, name, None)
            for name in ("max_reflection", "min_purity", "null_depth_db")
        ),
    )


def check_table_path(path: str | None) -> None:
    """Raises if no table can be written to `path`."""
    if path is None:
        return
    check_writable(path)
    if path.lower().endswith(_NON_TABLE_ENDINGS):
        raise InputError("a table is written as CSV.", "End its name in .csv.").at(path)


@contextmanager
def keep_results_on_interrupt(arguments: Namespace) -> Iterator[None]:
    """Writes and prints the finished angles if the search in its block is interrupted.

    A table that is already at `--out` is backed up first.
    """
    try:
        yield
    except Interrupted as interrupted:
        _write_and_print(interrupted.design, arguments, keeps_old=True)
        if interrupted.design.misses:
            note(str(_misses_error(interrupted.design, arguments.keep_nearest)))
        raise


def output_design(design: Design, arguments: Namespace) -> None:
    """Writes and prints the design's table.

    An angle with no word within the limits then raises, or only warns with `--keep-nearest`.
    """
    _write_and_print(design, arguments)
    if design.misses:
        error = _misses_error(design, arguments.keep_nearest)
        if not arguments.keep_nearest:
            raise error
        note(str(error))


def _write_and_print(design: Design, arguments: Namespace, keeps_old: bool = False) -> None:
    """Writes and prints the words within the limits, or all words with `--keep-nearest`.

    Either may fail, on a full disk or a closed pipe, without the other being lost.
    """
    kept = design if arguments.keep_nearest else design.within_limits()
    if kept.results:
        try:
            if arguments.out is not None:
                with interrupts_held():
                    if keeps_old and (old := back_up(arguments.out)):
                        note(f"the table that was in {arguments.out} is kept as {old}.")
                    kept.write(arguments.out, arguments.keep_nearest)
        finally:
            if keeps_old or not getattr(arguments, "json", False):
                title = array_title(design.array, getattr(arguments, "band", None))
                stream = sys.stderr if getattr(arguments, "json", False) else sys.stdout
                text = f"{title}\nLimits: {limits_text(design)}\n\n{design_text(kept)}"
                print(text, file=stream, flush=True)
    if arguments.out is not None:
        entries = format_count(len(kept.results), "entry", "entries")
        done = f"wrote {entries} to" if kept.results else "wrote nothing to"
        print(f"{done} {arguments.out}", file=sys.stderr)


def _misses_error(design: Design, keep_nearest: bool) -> PolarrayError:
    """Returns the error that names the angles with no word within the limits."""
    lines = [result.miss for result in design.misses[:_MAX_MISSES_SHOWN]]
    if more := len(design.misses) - len(lines):
        lines.append(f"And so for {format_count(more, 'more angle', 'more angles')}.")
    has_beams = any(result.beam for result in design.misses)
    is_used = {
        "--max-tilt": design.limits.max_tilt_deg is not None or not has_beams,
        "--max-loss": True,
        "--max-reflection": design.limits.max_reflection_db is not None,
        "--min-purity": has_beams,
        "--null-depth-db": NULLS_NOTE in design.notes,
        "--max-widening": not has_beams,
    }
    *others, last = filter(is_used.get, is_used)
    advice = f"Loosen {', '.join(others)} or {last}, or take such words with --keep-nearest."
    return PolarrayError("\n".join(lines), None if keep_nearest else advice)
