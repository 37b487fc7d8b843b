"""Replaces the board's table, all at once or not at all. The outputs stay as they are.

The table lasts until the power is turned off, unless --save writes it to the board's flash as well.
The board then loads it at each power-up, with no computer attached.
"""

from argparse import ArgumentParser, Namespace

from polarray_formats.errors import InputError, format_count
from polarray_formats.table import table_of_file
from polarray_formats.table_file import TableFile

from . import flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "table", metavar="TABLE", help="a CSV file, or the bundled paper, default or ring-slot"
    )
    parser.add_argument("--save", action="store_true", help="also write it to the board's flash")
    parser.add_argument(
        "--power-up",
        metavar="ANGLE|LABEL",
        help="with --save: the entry to apply at power-up (default: the outputs stay off)",
    )
    flags.add_encoding(parser)
    flags.add_connection(parser)


def run(arguments: Namespace) -> None:
    power_up = None if arguments.power_up is None else flags.angle_or_label(arguments.power_up)
    if power_up is not None and not arguments.save:
        raise InputError("--power-up needs --save.")
    file = TableFile(arguments.table, arguments.encoding)  # a bad file fails before the port opens
    with flags.connect_board(arguments) as board:
        table = table_of_file(file, board.word_format)
        board.load(table, save=arguments.save, power_up=power_up)
        done = "loaded and saved" if arguments.save else "loaded"
        power_up_text = "" if power_up is None else f"; the board wakes at {arguments.power_up}"
        print(f"{done} {format_count(len(table), 'entry', 'entries')}{power_up_text}")
