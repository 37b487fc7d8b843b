"""Flags that decide what goes into the gateware."""

from argparse import ArgumentParser, Namespace

from polarray_formats.profile import Profile
from polarray_formats.table import Table
from polarray_gateware.config import GatewareConfig
from polarray_gateware.fpga.pinmap import PinMap

from .flags import add_baud, add_encoding, add_profile

DEFAULT_BOARD = "icebreaker"


def add_first_table(parser: ArgumentParser) -> None:
    """Adds `--table`, the table that is built into the gateware, and its `--encoding`."""
    parser.add_argument(
        "--table",
        help="the table at power-up, if none is saved (default: the default table, if it fits)",
    )
    add_encoding(parser)


def read_first_table(arguments: Namespace, profile: Profile) -> Table | None:
    """Returns the table of `--table`, or None if the flag is not given."""
    if arguments.table is None:
        return None
    return Table.read(arguments.table, profile.word_format, arguments.encoding)


def add_config(parser: ArgumentParser) -> None:
    """Adds the flags that `read_config` reads: the profile, the baud rate and the table."""
    add_profile(parser)
    add_baud(parser)
    add_first_table(parser)


def read_config(arguments: Namespace, pin_map: PinMap) -> GatewareConfig:
    """Returns the gateware's configuration for the flags, on the board of this pin map."""
    profile = Profile.read(arguments.profile)
    return pin_map.design(profile, arguments.baud, read_first_table(arguments, profile))


def add_board(parser: ArgumentParser) -> None:
    """Adds `--board`, which names the FPGA board's pin map."""
    parser.add_argument(
        "--board",
        default=DEFAULT_BOARD,
        help="the FPGA board: one that `polarray boards` lists, or a pin map (default: icebreaker)",
    )
