"""Lists the cuts of a measured file, each with its figures over the whole turn."""

from dataclasses import dataclass, field
from typing import Any

from polarray_formats.display import displayed
from polarray_formats.errors import note_each
from polarray_formats.files import StrPath
from polarray_formats.progress import progress

from ...antenna.threads import one_thread
from ...antenna.values import Reals, rounded_or_none
from .cut_files.choices import CutChoices
from .cut_files.read import read_cut_file
from .cuts import MeasuredCut, Trace
from .figures import whole_turn_figures


@displayed
@dataclass(frozen=True)
class CutSummary:
    """One cut of a measured file, in one polarization. A value that is not known is None.

    Attributes:
        name: What tells it from the file's other cuts, apart from its frequency. It may be empty.
        frequency_hz: Its frequency, from a column or from a title.
        points: The number of angles that have a reading.
        peak_db: The highest of those readings, in the file's own reference, with watts as dBm.
        peak_deg: The angle of the beam's peak, from -180 to 180.
        beamwidth_deg: The beam's half-power width.
        sll_db: The highest sidelobe or back lobe relative to the peak, with the noise taken out.
        raw_sll_db: The same from the highest single reading.
        theta_deg: The angles, rising, as a NumPy array.
        level_db: The level at each of them.
    """

    name: str
    frequency_hz: float | None
    points: int
    peak_db: float
    peak_deg: float | None
    beamwidth_deg: float | None
    sll_db: float | None
    raw_sll_db: float | None
    theta_deg: Reals = field(repr=False, compare=False)
    level_db: Reals = field(repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        """Returns the cut's object in `polarray cut --json`: all but its angles and levels."""
        return {
            name: rounded_or_none(value, 4) if isinstance(value, float) else value
            for name, value in vars(self).items()
            if name not in ("theta_deg", "level_db")
        }


def read_cuts(
    path: StrPath,
    *,
    frequency_ghz: float | None = None,
    column: str | None = None,
    angle_column: str | None = None,
    unit: str | None = None,
    frequency_unit: str | None = None,
    cut: str | None = None,
    boresight_deg: float = 0,
    step_deg: float | None = None,
    encoding: str | None = None,
) -> list[CutSummary]:
    """Reads the cuts of a measured file, as `polarray cut` does.

    A `PolarrayWarning` names each reading that is left out or averaged, and each guess.

    Args:
        path: A text file, an MSI Planet file, or an Excel or OpenDocument workbook.
        frequency_ghz: Takes only the cuts at this frequency.
        column: The column of levels, by its title, a part of that, or its number from 1.
        angle_column: The column of the swept angle, named in the same way.
        unit: The unit of the levels: "db", "watts", "mw", "uw", "nw", "re,im", "loss" for dB
            below the peak, or for linear ratios "power" or "field".
        frequency_unit: The unit of the frequencies: "hz", "khz", "mhz" or "ghz".
        cut: Takes only the cuts of this name, such as "phi 90".
        boresight_deg: The angle that boresight has in the file. It is subtracted from all angles.
        step_deg: The angle of one step, if the file counts a motor's steps.
        encoding: The file's code page, if that is not UTF-8 or UTF-16 and is guessed wrongly.

    Returns:
        A `CutSummary` for each cut, in the file's order. A cross-polar trace has its own.

    Raises:
        InputError: The file can't be read, holds no cut, has a mistake, or is ambiguous. The advice
            then names the flag, and so the argument, that settles it.
    """
    picks = (column, angle_column, unit, frequency_unit, cut, frequency_ghz)
    found = read_cut_file(path, CutChoices(*picks, boresight_deg, encoding, step_deg))
    progress(found.description)
    summaries, warnings = [], dict[str, None]()
    with one_thread():
        for own in found.cuts:
            for component, trace in (("co" * bool(own.cross), own.co), ("cross", own.cross)):
                if trace:
                    summaries.append(_summary(own, component, trace, warnings))
    note_each(warnings)
    return summaries


def _summary(
    cut: MeasuredCut, component: str, trace: Trace, warnings: dict[str, None]
) -> CutSummary:
    figures, own_warnings = whole_turn_figures(trace)
    warnings |= dict.fromkeys(own_warnings)
    entry = "" if cut.angle_deg is None else f"polarization {cut.angle_deg:g}"
    frequency_ghz = cut.frequency_ghz or cut.title_frequency_ghz
    return CutSummary(
        ", ".join(filter(None, [entry, cut.label, cut.name, component])),
        frequency_ghz and float(round(frequency_ghz * 1e9)),
        len(trace.theta_deg),
        float(trace.level_db.max()),
        figures.peak_deg,
        figures.beamwidth_deg,
        figures.sll_db,
        figures.raw_sll_db,
        trace.theta_deg,
        trace.level_db,
    )
