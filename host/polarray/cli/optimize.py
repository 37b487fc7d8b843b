"""Finds the word with the lowest sidelobes and cross-polarization for each wanted beam.

It minimizes worst = max(SLL, XPL), within limits on polarization, loss and widening. A line at
boresight is rated in its xz cut, and any other beam over the hemisphere. Ctrl-C keeps the beams
that are finished. A beam with no word within the limits is left out, and the exit code is 1.
"""

from argparse import ArgumentParser, Namespace

from polarray_formats.errors import format_count, note

from ..antenna.values import FLOOR_DB
from ..synthesis.words.limits import Limits
from ..synthesis.words.optimize import distinct_targets, optimize
from ..synthesis.words.search import METHODS
from . import array_flags, design_output, flags
from .angle_list import parse_directions, parse_polarizations
from .progress_bar import progress_bar


def add_arguments(parser: ArgumentParser) -> None:
    design_output.add_angles(parser, "; or lhcp and rhcp")
    for flag, text in (
        ("--steer", "the beams' directions in degrees, as THETA@PHI: 30@45,20@0 or -60:60:2"),
        ("--null", "directions in which every beam must have a null, as THETA@PHI"),
    ):
        parser.add_argument(flag, action="extend", nargs="+", default=[], metavar="LIST", help=text)
    array_flags.add_array(parser)
    design_output.add_limits(parser, Limits(None, None), for_optimize=True)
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
        help="independent runs per beam (default: 2 to 48, by the array; 4 for bga)",
    )
    search.add_argument(
        "--prove",
        action="store_true",
        help="cover all words, which proves that the result is the best",
    )


def run(arguments: Namespace) -> None:
    polarizations = [x for text in arguments.angles for x in parse_polarizations(text)]
    steer, nulls = (
        [x for text in texts for x in parse_directions(text, flag)]
        for flag, texts in (("--steer", arguments.steer), ("--null", arguments.null))
    )
    count = len(distinct_targets(polarizations, steer))
    array = array_flags.array_from_flags(arguments)
    nouns = ("beam", "beams") if steer else ("angle", "angles")
    limits = design_output.read_limits(arguments)
    design_output.check_table_path(arguments.out)
    with (
        design_output.keep_results_on_interrupt(arguments),
        progress_bar(format_count(count, *nouns)) as show,
    ):
        design = optimize(
            polarizations,
            array,
            limits,
            band_ghz=arguments.band,
            seed=arguments.seed,
            method=arguments.method,
            runs=arguments.runs,
            prove=arguments.prove,
            on_progress=show,
            steer=steer,
            nulls=nulls,
        )
    if any(result.figures.sll_db <= FLOOR_DB for result in design.results):
        note(
            "an SLL of -200 dB means no sidelobe: the main lobe reaches the horizon, where its "
            "widening stops counting. To keep the beam narrow, lower --max-widening."
        )
    design_output.output_design(design, arguments)
