"""The flags with which `analyze` and `report` take measurements."""

from argparse import ArgumentParser, Namespace, _ActionsContainer
from typing import TYPE_CHECKING, Any

from polarray_formats.errors import InputError
from polarray_formats.numbers import to_number
from polarray_formats.sheet import GHZ

from ..lab.measured.cut_files.choices import FILE_UNITS
from ..lab.measured.cut_files.read import is_measurement
from . import flags

if TYPE_CHECKING:
    from ..workflows.compare import Measurement

_FILE_FLAGS = (
    "column",
    "angle_column",
    "unit",
    "frequency_unit",
    "cut",
    "boresight_deg",
    "step_deg",
)
_MEASUREMENT_FLAGS = ("reference", "reference_dbi", "reflection", *_FILE_FLAGS)
"""The flags that are refused unless there is a run or a file of cuts."""


def add_measured(parser: ArgumentParser) -> _ActionsContainer:
    """Adds the flags of measured cuts, and returns their group."""
    group = parser.add_argument_group("measured cuts, to compare with the simulated ones")
    group.add_argument(
        "--measured",
        action="append",
        metavar="FILE",
        help="a file of the table's measured cuts, or ANGLE=FILE; may be repeated",
    )
    add_file_choices(group)
    group.add_argument(
        "--reflection",
        action="append",
        metavar="FILE",
        help="a Touchstone file of S11; give one for each entry",
    )
    add_reference(group, can_read=False)
    return group


def add_file_choices(group: _ActionsContainer) -> None:
    """Adds the flags that settle what a file of cuts leaves open."""
    for flag, text in (
        ("--column", "the column of levels, by its title or its number (default: all of them)"),
        ("--angle-column", "the column of the swept angle (default: the one that sweeps)"),
        ("--cut", "take only the cut of this name, such as 'phi 90' or 'pass 2'"),
    ):
        group.add_argument(flag, metavar="NAME", help=text)
    for flag, units, what in (
        ("--unit", FILE_UNITS, "levels"),
        ("--frequency-unit", tuple(GHZ), "frequencies"),
    ):
        text = f"the unit of the {what}, in place of the file's: {' | '.join(units)}"
        group.add_argument(flag, type=str.lower, metavar="UNIT", help=text)
    group.add_argument(
        "--step-deg",
        type=flags.degrees,
        metavar="DEG",
        help="the angle of one step, if the file counts a motor's steps",
    )
    group.add_argument(
        "--boresight-deg",
        type=flags.degrees,
        metavar="DEG",
        help="the angle that boresight has in the file (default: 0)",
    )


def file_choices(arguments: Namespace) -> dict[str, Any]:
    """Returns the given flags of `add_file_choices` and `--encoding`, as keyword arguments."""
    given = {name: getattr(arguments, name) for name in (*_FILE_FLAGS, "encoding")}
    return {name: value for name, value in given.items() if value is not None}


def add_reference(group: _ActionsContainer, can_read: bool) -> None:
    """Adds the reference antenna's flags. `can_read` says that the command can measure it."""
    group.add_argument(
        "--reference-dbi",
        type=_number_or_path,
        metavar="DBI|CSV",
        help="the reference antenna's gain: a number, or a CSV file of frequency_ghz and gain_dbi",
    )
    group.add_argument(
        "--reference",
        type=_number_or_path,
        metavar="DB|S2P",
        help="the level read with the reference antenna: a number, or a Touchstone file's S21"
        + " (default: read it at the end)" * can_read,
    )


def read_measurement(arguments: Namespace) -> "Measurement | None":
    """Returns the comparison of the measurements that the arguments name, or None with none.

    The argument TABLE may itself be a run's folder or a file of cuts.
    """
    has_no_table = is_measurement(arguments.table, arguments.encoding)
    if not (has_no_table or arguments.measured):
        for name in _MEASUREMENT_FLAGS:
            if getattr(arguments, name) is not None:
                raise InputError(f"--{name.replace('_', '-')} needs a run, or --measured.")
        return None
    for name in ("band", "feed_error_db", "feed_error_deg", "trials"):
        if getattr(arguments, name, None) is not None:
            raise InputError(
                f"--{name.replace('_', '-')} is for a table, and not for measurements."
            )
    from ..workflows.compare import compare
    from .array_flags import antenna_keys

    return compare(
        [arguments.table] * has_no_table + (arguments.measured or []),
        None if has_no_table else arguments.table,
        arguments.profile,
        angle_deg=arguments.angle,
        label=arguments.label,
        range_m=arguments.range_m,
        reference_dbi=arguments.reference_dbi,
        reference=arguments.reference,
        reflections=arguments.reflection or (),
        **file_choices(arguments),
        **antenna_keys(arguments),
    )


def _number_or_path(text: str) -> float | str:
    value = to_number(text.lower().removesuffix("dbi").removesuffix("db"))
    return text if value is None else value
