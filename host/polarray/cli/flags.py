"""Flags that several commands share, and what each set of them stands for."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING

from polarray_formats.errors import quoted
from polarray_formats.numbers import to_number
from polarray_formats.profile import Profile
from polarray_formats.table import Table

if TYPE_CHECKING:
    from polarray_gateware.design import Design

    from ..device.controller import Controller


def number(text: str) -> float:
    value = to_number(text)
    if value is None or not abs(value) < 1e15:
        raise ArgumentTypeError(f"{quoted(text)} is not a number")
    return value


def whole_number(text: str) -> int:
    value = number(text)
    if value != int(value):
        raise ArgumentTypeError(f"{quoted(text)} is not a whole number")
    return int(value)


def add_profile(parser: ArgumentParser, default: str = "the paper's array") -> None:
    parser.add_argument("--profile", metavar="FILE", help=f"the array (default: {default})")


def add_baud(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--baud", type=whole_number, help="the serial rate (default: the profile's, or 1000000)"
    )


def add_encoding(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--encoding", metavar="NAME", help="the table's code page, if it is not UTF-8 or UTF-16"
    )


def add_connection(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        help="a device, a pyserial URL or sim (default: POLARRAY_PORT, or the one attached board)",
    )
    add_baud(parser)
    add_profile(parser, default="what the board reports")


def connect(arguments: Namespace) -> "Controller":
    from ..device.connect import connect

    return connect(arguments.port, arguments.profile, arguments.baud)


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


def design(arguments: Namespace, clock_hz: int) -> "Design":
    from polarray_gateware.design import Design

    profile = Profile.read(arguments.profile)
    return Design.of(profile, clock_hz, arguments.baud, first_table(arguments, profile))


def add_board(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--board",
        default="icebreaker",
        help="icebreaker (default), ulx3s, tangnano9k, or a pin map file",
    )
