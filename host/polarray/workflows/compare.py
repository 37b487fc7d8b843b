"""Compares measured cuts with the array model: gathers the cuts, and finds both sets of figures."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from polarray_formats.display import displayed
from polarray_formats.errors import InputError, note_each
from polarray_formats.files import StrPath
from polarray_formats.table import Table

from ..lab.bench.bench import ArrayOrProfile
from ..lab.measured.comparison import ComparedCuts, compare_cuts, comparison_warnings
from ..lab.measured.cut_files.choices import CutChoices
from ..lab.measured.reference import NumberOrFile
from ..lab.measuring.gathering import (
    assumption_warnings,
    cuts_of_file,
    cuts_of_run,
    merge_cuts,
    select_cuts,
    with_gains,
    with_reflections,
    with_word,
)
from ..lab.measuring.run import JOURNAL_FILE, Run
from ..switched.array import AntennaArray, table_and_array


@displayed
@dataclass(frozen=True)
class Measurement(ComparedCuts):
    """The result of `compare`: each measured cut's figures, beside the simulated ones.

    Attributes:
        title: The name of the run's folder or of the files, which heads the report.
        array: The `AntennaArray` that was simulated.
        results: An item for each cut. Its `cut` holds the readings, and `frequency_ghz` their
            frequency. Its `measured` has `sll_db`, `xpl_db`, `beamwidth_deg`, `peak_deg`,
            `peak_db`, `gain_dbi`, `noise_db`, `reflection_db`, `axial_ratio_db` and `raw_sll_db`,
            each None if the readings can't give it. Its `simulated` has the model's `figures` and
            `directivity_dbi`, or is None if the cut's word is not known.
        range_m: The distance of the simulated probe in metres, or None for the far field.
        sources: The paths of input files, which `write` refuses to replace.
        is_picked: Whether one entry was asked for, by its angle or its label.
        bench_warnings: What a run's check found wrong with the bench, and what nothing set.
    """

    def write(
        self,
        out: StrPath | Sequence[StrPath],
        *,
        polar: bool = False,
        against_frequency: bool = False,
    ) -> None:
        """Writes a report of the measured cuts over the simulated ones.

        Args:
            out: A path, or a list of them. Each one's ending gives its kind. An .html page and a
                .png, .svg or .pdf plot show every cut. A .csv file has the table of figures, or the
                curves if one entry was asked for and it has only one cut. A .tex file has the table
                for LaTeX, and a .mat file the figures and the curves for MATLAB.
            polar: Whether a plot's cuts are polar.
            against_frequency: Whether a plot shows gain, sidelobes, cross-polarization and axial
                ratio against frequency, in place of the cuts.

        Raises:
            InputError: A path has another ending, is one of the inputs or can't be written; or
                there are too many cuts for a page or a plot, or none to plot.
        """
        from ..report.write import write_measured

        write_measured(self, out, polar, against_frequency)


def compare(
    measured: Run | StrPath | Sequence[StrPath],
    table: Table | StrPath | None = None,
    array: ArrayOrProfile = None,
    *,
    angle_deg: float | None = None,
    label: str | None = None,
    range_m: float | None = None,
    reference_dbi: NumberOrFile | None = None,
    reference: NumberOrFile | None = None,
    reflections: Sequence[StrPath] = (),
    boresight_deg: float = 0,
    encoding: str | None = None,
    column: str | None = None,
    angle_column: str | None = None,
    unit: str | None = None,
    frequency_unit: str | None = None,
    cut: str | None = None,
    step_deg: float | None = None,
    **keys: Any,
) -> Measurement:
    """Finds the figures of measured cuts, and those that the model gives for the same words.

    A `PolarrayWarning` names anything that makes a figure missing or unreliable.

    Args:
        measured: A `Run` or its folder; or the path of a file of cuts, or a list of such paths.
            "30=FILE" says that a file is of the polarization 30 degrees.
        table: A `Table`, its path or a bundled table's name. It gives the words of cuts that name
            none. A cut with no word is not simulated.
        array: The array to simulate: an `AntennaArray`, a `Profile` or a profile's path. The
            default is the run's own, or else the one that the table was made for, or the paper's.
        angle_deg: Takes only the cuts of this polarization, in degrees. For cuts that don't name
            their entry, it says which entry they are of.
        label: Picks the entry by its label, as `angle_deg` does by its angle.
        range_m: Simulates a probe at this distance in metres. None is the far field.
        reference_dbi: The reference antenna's gain in dBi, or a CSV file of `frequency_ghz` and
            `gain_dbi`. Together with `reference`, it turns levels into gains.
        reference: The level in dB that was read with the reference antenna in the array's place, or
            a Touchstone file whose S21 is that level.
        reflections: The paths of Touchstone files of S11, one for each entry, in the cuts' order.
        boresight_deg: The theta that boresight has in the files of cuts, in degrees.
        encoding: The code page of the files of cuts and of the table, if not UTF-8 or UTF-16.
        column: The column of levels in those files, as for `read_cuts`.
        angle_column: Their column of the swept angle.
        unit: The unit of their levels.
        frequency_unit: The unit of their frequencies.
        cut: Takes only their cuts of this name.
        step_deg: The angle of one step, if they count a motor's steps.
        **keys: Keys of the profile's `[antenna]` section to replace in the array. `frequency_ghz`
            also picks the cuts at that frequency.

    Returns:
        A `Measurement`.

    Raises:
        InputError: A file can't be read or has a mistake, no cut fits what was asked for, a cut's
            entry is not in the table, or only one of `reference_dbi` and `reference` is given.
    """
    sources = [measured] if isinstance(measured, Run | str | os.PathLike) else list(measured)
    if not sources:
        raise InputError("no run or file of cuts was given.")
    first = sources[0]
    if isinstance(first, Run) or os.path.isdir(first):
        if len(sources) > 1:
            raise InputError("give one run at a time.")
        if any((column, angle_column, unit, frequency_unit, cut, boresight_deg, step_deg)):
            raise InputError(
                "a column, a unit, a cut's name or a boresight is for files, not runs."
            )
        run = first if isinstance(first, Run) else Run.read(first)
        cuts, array, title = cuts_of_run(run), array or run.array, run.path.resolve().name
        inputs: list[StrPath | None] = [run.path / JOURNAL_FILE]
        bench_warnings = [*assumption_warnings(run), *run.warnings]
    else:
        files = [str(source) for source in sources]
        picks = (column, angle_column, unit, frequency_unit, cut, keys.get("frequency_ghz"))
        choices = CutChoices(*picks, boresight_deg, encoding, step_deg)
        cuts = merge_cuts([found for file in files for found in cuts_of_file(file, choices)])
        cuts = [replace(x, frequency_ghz=x.frequency_ghz or choices.frequency_ghz) for x in cuts]
        bench_warnings = []
        title = ", ".join(map(os.path.basename, files))
        inputs = [*files, *(file.partition("=")[2] for file in files)]
    if table is not None:
        table, array = table_and_array(table, array, encoding, **keys)
        inputs.append(table.source)
        cuts = [with_word(found, table, angle_deg, label) for found in cuts]
    elif isinstance(array, AntennaArray):
        array = array.changed(**keys)
    else:
        array = AntennaArray.of(array, **keys)
    cuts = select_cuts(cuts, angle_deg, label, keys.get("frequency_ghz"))
    cuts = with_reflections(with_gains(cuts, array, reference_dbi, reference), reflections)
    results = compare_cuts(cuts, array, range_m)
    note_each(warning for result in results for warning in comparison_warnings(result))
    inputs += [reference_dbi] if isinstance(reference_dbi, str | os.PathLike) else []
    is_picked = angle_deg is not None or label is not None
    return Measurement(title, array, results, range_m, inputs, is_picked, bench_warnings)
