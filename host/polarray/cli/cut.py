"""Lists the cuts in a measured file, with each one's peak, beamwidth and sidelobe level.

It reads long and wide tables, matrices, Excel workbooks, MSI Planet files, solvers' plot exports
and logs of a turntable. The sidelobe level counts the whole turn. `analyze` and `report` read the
same files, and compare them with the simulation.
"""

import json
from argparse import ArgumentParser, Namespace

from ..lab.measured.summary import CutSummary, read_cuts
from ..report.terminal import format_columns
from . import flags, measured_flags

_FIGURES = ("peak_db", "peak_deg", "beamwidth_deg", "sll_db", "raw_sll_db")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the measured file")
    parser.add_argument(
        "--frequency-ghz", type=flags.number, metavar="GHZ", help="take only this frequency"
    )
    parser.add_argument("--json", action="store_true", help="print the cuts as JSON")
    group = parser.add_argument_group("where the file leaves a choice")
    measured_flags.add_file_choices(group)
    flags.add_encoding(parser, "file")


def run(arguments: Namespace) -> None:
    choices = measured_flags.file_choices(arguments)
    cuts = read_cuts(arguments.file, frequency_ghz=arguments.frequency_ghz, **choices)
    if arguments.json:
        print(json.dumps({"cuts": [cut.to_json() for cut in cuts]}))
    else:
        header = ["frequency_ghz", "points", *_FIGURES, "name" * any(cut.name for cut in cuts)]
        print(format_columns(header, list(map(_row, cuts))))


def _row(cut: CutSummary) -> list[str]:
    figures = (getattr(cut, name) for name in _FIGURES)
    return [
        f"{cut.frequency_hz / 1e9:.10g}" if cut.frequency_hz else "-",
        str(cut.points),
        *("-" if value is None else f"{value:z.2f}" for value in figures),
        cut.name,
    ]
