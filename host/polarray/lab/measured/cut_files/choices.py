"""What the user says about a measured file, where the file itself leaves a choice."""

from collections.abc import Sequence
from dataclasses import dataclass

from polarray_formats.errors import InputError, hint, quoted
from polarray_formats.sheet import GHZ, column_name

from ...levels import UNITS
from .columns import Column, DataTable

COMPLEX_UNIT, LOSS_UNIT = "re,im", "loss"
FILE_UNITS = (*UNITS, LOSS_UNIT, COMPLEX_UNIT)
"""The units of a file's levels. A loss is in dB below the peak."""
_NAMES_LISTED = 12


@dataclass(frozen=True)
class CutChoices:
    """The arguments of `read_cuts`, which describes them."""

    column: str | None = None
    angle_column: str | None = None
    unit: str | None = None
    frequency_unit: str | None = None
    cut: str | None = None
    frequency_ghz: float | None = None
    boresight_deg: float = 0
    encoding: str | None = None
    step_deg: float | None = None

    def __post_init__(self) -> None:
        for value, known in ((self.unit, FILE_UNITS), (self.frequency_unit, GHZ)):
            if value is not None and value not in known:
                raise InputError(f"there is no unit {quoted(value)}.", hint(value, known))
        if self.step_deg is not None and not 0 < abs(self.step_deg) <= 90:
            raise InputError("a step must be more than 0 degrees, and at most 90.")


def named_columns(table: DataTable, name: str) -> list[Column]:
    """Returns the columns with this title, or with this number, or else with it in their title."""
    wanted, columns = column_name(name), table.columns
    found = (
        [x for x in columns if x.name == name]
        or [x for x in columns if column_name(x.name) == wanted]
        or [x for x in columns if wanted in (f"{x.number}", f"column{x.number}")]
        or [x for x in columns if wanted and wanted in column_name(x.name)]
    )
    if not found:
        there = listed([x.name for x in columns])
        table.fail(None, f"there is no column {quoted(name)}.", f"There are: {there}.")
    return found


def listed(names: Sequence[str]) -> str:
    """Returns the first few names, quoted, for a message."""
    more = len(names) - _NAMES_LISTED
    return ", ".join(quoted(x, 80) for x in names[:_NAMES_LISTED]) + f" and {more:,} more" * (
        more > 0
    )
