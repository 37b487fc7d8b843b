"""Measures patterns over positioner angle, probe polarization, table entry and frequency.

Each reading is written to disk as it is taken. To resume a run that was stopped, give the same
command, or just its --out and the instruments. `analyze` and `report` read the run's folder.
"""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

from polarray_formats.errors import PolarrayError, format_count
from polarray_formats.numbers import plain
from polarray_formats.progress import progress
from polarray_formats.table import Table, indices_of
from polarray_formats.target import Target

from ..device.controller import Controller
from ..lab.measuring.measure import measure
from ..lab.measuring.plan import CO, CROSS, MeasurePlan
from ..lab.measuring.run import Run, is_run
from ..switched.array import AntennaArray
from . import bench_flags, flags, measured_flags
from .angle_list import parse_angles, parse_frequencies
from .progress_bar import reading_counter


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="FOLDER", help="the folder of the run")
    parser.add_argument("--json", action="store_true", help="print the figures as a JSON list")
    plan = parser.add_argument_group("the plan (a LIST is 0,30,45 or FROM:TO:STEP)")
    plan.add_argument(
        "--table", metavar="TABLE", help="the table to take entries from (default: the board's)"
    )
    flags.add_encoding(parser)
    plan.add_argument(
        "--angles", metavar="LIST", help="the angles of the entries to measure (default: all)"
    )
    plan.add_argument(
        "--label",
        action="append",
        metavar="TEXT",
        help="the label of an entry to measure; may be repeated",
    )
    plan.add_argument(
        "--theta-deg", metavar="LIST", help="the positioner's angles (default: -90:90:1)"
    )
    plan.add_argument(
        "--phi-deg",
        type=flags.degrees,
        metavar="DEG",
        help="the plane of the cuts, from the array's x axis (default: 0; or with an axis that "
        "rolls the array, the plane that the steered entries share)",
    )
    plan.add_argument(
        "--probe-deg",
        metavar="LIST",
        help="the probe's angles; or co,cross, which are relative to each entry (the default)",
    )
    plan.add_argument(
        "--frequencies-ghz",
        "--frequency-ghz",
        metavar="LIST",
        help="the frequencies of the patterns (default: the profile's)",
    )
    plan.add_argument(
        "--reflection-ghz", metavar="LIST", help="also read each entry's S11 at these frequencies"
    )
    measured_flags.add_reference(parser.add_argument_group("gain"), can_read=True)
    bench_flags.add_bench(parser, with_reflection=True)


def run(arguments: Namespace) -> None:
    with bench_flags.open_board_and_bench(arguments) as (board, bench, array):
        old_run = Run.read(arguments.out) if is_run(arguments.out) else None
        array = old_run.array if old_run and not arguments.profile else array
        plan = _read_plan(arguments, board, array, old_run.plan if old_run else None)
        if arguments.phi_deg is None and bench.roll and not old_run:
            plan = replace(plan, phi_deg=_shared_plane_deg(plan))
        try:
            with reading_counter() as show:
                finished = measure(
                    board,
                    bench,
                    arguments.out,
                    plan,
                    array,
                    reference_dbi=arguments.reference_dbi,
                    reference=arguments.reference,
                    on_progress=show,
                )
        except (PolarrayError, KeyboardInterrupt) as error:
            if getattr(error, "exit_code", 1) != 2 and is_run(arguments.out):
                progress(f"The readings so far are in {arguments.out}. The same command goes on.")
            raise
    progress(
        f"{format_count(len(finished.readings), 'reading is', 'readings are')} in {arguments.out}"
    )
    from ..report.measured_tables import measured_text
    from ..workflows.compare import compare

    measurement = compare(finished)
    print(json.dumps(measurement.to_json()) if arguments.json else measured_text(measurement))


def _shared_plane_deg(plan: MeasurePlan) -> float:
    """Returns the phi of the plane in which all steered entries' beams lie, or else 0."""
    targets = filter(None, (Target.named_by(e.angle_deg, e.label) for e in plan.entries))
    planes_deg = {x.toward_deg[1] % 180 for x in targets if x.toward_deg[0]}
    return planes_deg.pop() if len(planes_deg) == 1 else 0


def _read_plan(
    arguments: Namespace, board: Controller, array: AntennaArray, old_plan: MeasurePlan | None
) -> MeasurePlan:
    """Returns the flags' plan. Where a flag is not given, a resumed run keeps its own value."""
    values: dict[str, Any] = {"frequencies_ghz": [array.antenna.frequency_ghz]}
    values |= vars(old_plan) if old_plan else {}
    if not old_plan or arguments.table or arguments.angles or arguments.label:
        table = (
            Table.read(arguments.table, board.word_format, arguments.encoding)
            if arguments.table
            else board.dump()
        )
        angles_deg = parse_angles(arguments.angles) if arguments.angles else []
        targets = [*angles_deg, *(arguments.label or [])]
        values["entries"] = [table[i] for i in indices_of(table, targets)] or table.entries
    if arguments.theta_deg:
        values["theta_deg"] = parse_angles(arguments.theta_deg, "--theta-deg")
    if arguments.phi_deg is not None:
        values["phi_deg"] = arguments.phi_deg
    if arguments.probe_deg:
        names = plain(arguments.probe_deg).replace(" ", "").split(",")
        is_named = set(names) & {CO, CROSS}
        values["probes"] = names if is_named else parse_angles(arguments.probe_deg, "--probe-deg")
    for name in ("frequencies_ghz", "reflection_ghz"):
        if text := getattr(arguments, name):
            values[name] = parse_frequencies(text, f"--{name.replace('_', '-')}")
    return MeasurePlan(**values)
