"""Prints the figures of each entry of a table, from a formula, far-field files or a solver.

Given a run of `measure` or a file of measured cuts, it prints their figures beside the simulated
ones.
"""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import replace

from polarray_formats.errors import InputError, format_count
from polarray_formats.table import picked

from ..antenna.feed_errors import FeedErrors
from ..antenna.field_sum import far_field_range_m
from ..report.table_text import analysis_text, array_title, gain_text, probe_text, spread_text
from ..switched.analysis import analyses
from ..switched.beam_rating import note_second_beams
from . import array_flags, flags, measured_flags
from .progress_bar import progress_bar


def add_arguments(parser: ArgumentParser) -> None:
    array_flags.add_table(parser, angle_help="analyze only the entry for this angle")
    parser.add_argument(
        "--json", action="store_true", help="print a JSON list, one object per entry"
    )
    group = parser.add_argument_group("the effects of a real bench")
    for flag, kind, unit, text in (
        ("--feed-error-db", flags.number, "DB", "show the spread under this rms gain error"),
        ("--feed-error-deg", flags.number, "DEG", "show the spread under this rms phase error"),
        ("--trials", flags.whole_number, "N", f"random arrays (default: {FeedErrors.trials})"),
        ("--seed", flags.whole_number, "N", "the seed of the feed errors (default: 0)"),
        ("--range-m", flags.number, "M", "show what a probe at this distance would read"),
    ):
        group.add_argument(flag, type=kind, metavar=unit, help=text)
    measured_flags.add_measured(parser)


def run(arguments: Namespace) -> None:
    if measurement := measured_flags.read_measurement(arguments):
        from ..report.measured_tables import measured_text

        print(json.dumps(measurement.to_json()) if arguments.json else measured_text(measurement))
        return
    table, array = array_flags.read_table_and_array(arguments)
    if (index := picked(table, arguments.angle, arguments.label)) is not None:
        table = replace(table, entries=[table[index]])
    errors, results = _feed_errors(arguments), []
    with progress_bar(format_count(len(table), "entry", "entries")) as show:
        for result in analyses(table, array, arguments.band, errors, arguments.range_m):
            results.append(result)
            show(len(results) / len(table))
    note_second_beams([result.beam for result in results if result.beam])
    if arguments.json:
        print(json.dumps([result.to_json(array) for result in results]))
        return
    print(f"{array_title(array, arguments.band)}\n\n{analysis_text(array, results)}")
    if array.diode_ports:
        print(f"\nThrough an ideal divider, in the beam's direction\n\n{gain_text(results)}")
    if errors:
        print(
            f"\nWith feed errors of {errors.gain_db:g} dB and {errors.phase_deg:g} deg rms, in "
            f"{errors.trials} trials: median (5% to 95%)\n\n{spread_text(results)}"
        )
    if arguments.range_m is not None:
        far_m = far_field_range_m(array.ports(arguments.band and arguments.band[1]))
        print(
            f"\nAs a probe at {arguments.range_m:g} m reads it (2 D^2 / wavelength is "
            f"{far_m:.3g} m)\n\n{probe_text(results)}"
        )


def _feed_errors(arguments: Namespace) -> FeedErrors | None:
    gain_db, phase_deg = arguments.feed_error_db, arguments.feed_error_deg
    if gain_db is None and phase_deg is None:
        if arguments.trials is not None:
            raise InputError("--trials needs --feed-error-db or --feed-error-deg.")
        return None
    trials = FeedErrors.trials if arguments.trials is None else arguments.trials
    return FeedErrors(gain_db or 0, phase_deg or 0, trials, arguments.seed or 0)
