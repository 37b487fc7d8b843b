"""Finds the word with the lowest sidelobes and cross-polarization for each angle.

It minimizes worst = max(SLL, XPL), within limits on tilt, loss and widening. Ctrl-C keeps the
angles that are finished. An angle with no word within the limits is left out, and the exit code
is 1.
"""

from argparse import ArgumentParser, Namespace

from polarray_formats.errors import format_count, note

from ..antenna.values import FLOOR_DB
from ..synthesis.words.limits import Limits
from ..synthesis.words.optimize import optimize
from ..synthesis.words.search import METHODS
from . import array_flags, design_output, flags
from .progress_bar import progress_bar


def add_arguments(parser: ArgumentParser) -> None:
    design_output.add_angles(parser)
    array_flags.add_array(parser)
    design_output.add_limits(parser, Limits(), with_reflection=True)
    search = parser.add_argument_group("the search")
    search.add_argument(
        "--seed",
        type=flags.whole_number,
        default=0,
        metavar="N",
        help="the random seed (default: 0)",
    )
    search.add_argument(
        "--method",
        type=str.lower,
        choices=METHODS,
        default="anneal",
        help="the search method; bga is the paper's genetic algorithm (default: anneal)",
    )
    search.add_argument(
        "--runs",
        type=flags.whole_number,
        metavar="N",
        help="independent runs per angle (default: 4 to 48, by the array; 4 for bga)",
    )
    search.add_argument(
        "--prove",
        action="store_true",
        help="cover all words, which proves that the result is the best",
    )


def run(arguments: Namespace) -> None:
    angles_deg, array = (
        design_output.read_angles_deg(arguments),
        array_flags.array_from_flags(arguments),
    )
    limits = design_output.read_limits(arguments)
    design_output.check_table_path(arguments.out)
    with (
        design_output.keep_results_on_interrupt(arguments),
        progress_bar(format_count(len(angles_deg), "angle", "angles")) as show,
    ):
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
    if any(result.figures.sll_db <= FLOOR_DB for result in design.results):
        note(
            "an SLL of -200 dB means no sidelobe: the main lobe reaches the horizon, where its "
            "widening stops counting. To keep the beam narrow, lower --max-widening."
        )
    design_output.output_design(design, arguments)
