"""The parsers of flag values, and the flags that several commands share."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace, _ActionsContainer
from typing import TYPE_CHECKING

from polarray_formats.errors import quoted
from polarray_formats.numbers import checked_degrees, to_degrees, to_number

if TYPE_CHECKING:
    from ..device.controller import Controller


def number(text: str) -> float:
    """Parses a flag's value as a finite number, which may have a decimal comma."""
    value = to_number(text)
    if value is None or not abs(value) < 1e15:
        raise ArgumentTypeError(f"{quoted(text)} is not a number")
    return value


def degrees(text: str) -> float:
    """Parses a flag's value as an angle in degrees, which may have a unit."""
    angle_deg = to_degrees(text)
    return number(text) if angle_deg is None else angle_deg


def numbers(text: str) -> list[float]:
    """Parses a list of numbers. Commas separate them, or mark decimals if there is a semicolon."""
    return [number(item) for item in text.split(";" if ";" in text else ",")]


def whole_number(text: str) -> int:
    """Parses a flag's value as an integer."""
    value = number(text)
    if value != int(value):
        raise ArgumentTypeError(f"{quoted(text)} is not a whole number")
    return int(value)


def seconds(text: str) -> float:
    """Parses a flag's value as a time from 0 to a million seconds."""
    value = number(text)
    if not 0 <= value <= 1e6:
        raise ArgumentTypeError(f"{quoted(text)} is not from 0 to a million seconds")
    return value


def angle_or_label(text: str) -> float | str:
    """Returns the angle in degrees if the text is one, or else the text as a label."""
    angle_deg = to_degrees(text)
    return text if angle_deg is None else checked_degrees(angle_deg)


def add_active_level(parser: _ActionsContainer, flag: str, help_text: str) -> None:
    """Adds a flag that says whether a pin is active high or low."""
    parser.add_argument(flag, choices=("high", "low"), type=str.lower, help=help_text)


def add_profile(parser: _ActionsContainer, default: str = "the paper's array") -> None:
    """Adds `--profile`. `default` names, for the help, the array that is used without it."""
    parser.add_argument(
        "--profile",
        metavar="FILE",
        help=f"the array's profile: a TOML file, or the bundled fast, fastest, modules or "
        f"modules-fast (default: {default})",
    )


def add_baud(parser: ArgumentParser) -> None:
    """Adds `--baud`."""
    parser.add_argument(
        "--baud", type=whole_number, help="the serial rate (default: the profile's, or 1000000)"
    )


def add_encoding(parser: ArgumentParser, what: str = "table") -> None:
    """Adds `--encoding`, for a command that reads a table or another text file."""
    parser.add_argument(
        "--encoding",
        metavar="NAME",
        help=f"the {what}'s code page, such as cp1250 (default: detected)",
    )


def add_connection(parser: ArgumentParser) -> None:
    """Adds the flags that `connect_board` reads: `--port`, `--baud` and `--profile`."""
    parser.add_argument(
        "--port",
        help="a serial device, a pyserial URL, or sim for the virtual board (default: "
        "POLARRAY_PORT, or the one attached board)",
    )
    add_baud(parser)
    add_profile(parser, default="what the board reports")


def connect_board(arguments: Namespace) -> "Controller":
    """Connects to the board that the flags name."""
    from ..device.connect import connect

    return connect(arguments.port, arguments.profile, arguments.baud)
