"""Flags that several commands share, and what each set of them stands for."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace, _ActionsContainer
from typing import TYPE_CHECKING

from polarray_formats.errors import quoted
from polarray_formats.numbers import checked_degrees, to_degrees, to_number

if TYPE_CHECKING:
    from ..device.controller import Controller


def number(text: str) -> float:
    value = to_number(text)
    if value is None or not abs(value) < 1e15:
        raise ArgumentTypeError(f"{quoted(text)} is not a number")
    return value


def degrees(text: str) -> float:
    angle_deg = to_degrees(text)
    return number(text) if angle_deg is None else angle_deg


def numbers(text: str) -> list[float]:
    """Commas part them, unless semicolons do."""
    return [number(item) for item in text.split(";" if ";" in text else ",")]


def whole_number(text: str) -> int:
    value = number(text)
    if value != int(value):
        raise ArgumentTypeError(f"{quoted(text)} is not a whole number")
    return int(value)


def seconds(text: str) -> float:
    value = number(text)
    if not 0 <= value <= 1e6:
        raise ArgumentTypeError(f"{quoted(text)} is not from 0 to a million seconds")
    return value


def angle_or_label(text: str) -> float | str:
    angle_deg = to_degrees(text)
    return text if angle_deg is None else checked_degrees(angle_deg)


def add_level(parser: _ActionsContainer, flag: str, meaning: str) -> None:
    parser.add_argument(flag, choices=("high", "low"), type=str.lower, help=meaning)


def add_profile(parser: _ActionsContainer, default: str = "the paper's array") -> None:
    parser.add_argument(
        "--profile", metavar="FILE", help=f"the array: a file, or fast (default: {default})"
    )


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
