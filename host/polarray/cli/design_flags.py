"""Flags that decide what goes into the gateware."""

from argparse import ArgumentParser, Namespace

from polarray_formats.profile import Profile
from polarray_formats.table import Table
from polarray_gateware.design import Design

from .flags import add_baud, add_encoding, add_profile


def add_first_table(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--table", help="what the board holds at power-up (default: the default table, if it fits)"
    )
    add_encoding(parser)


def first_table(arguments: Namespace, profile: Profile) -> Table | None:
    if arguments.table is None:
        return None
    return Table.read(arguments.table, profile.word_format, arguments.encoding)


def add_design(parser: ArgumentParser) -> None:
    add_profile(parser)
    add_baud(parser)
    add_first_table(parser)


def design(arguments: Namespace, clock_hz: int) -> Design:
    profile = Profile.read(arguments.profile)
    return Design.of(profile, clock_hz, arguments.baud, first_table(arguments, profile))


def add_board(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--board",
        default="icebreaker",
        help="icebreaker (default), ulx3s, tangnano9k, or a pin map file",
    )
