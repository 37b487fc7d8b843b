"""Replaces the board's table, all at once or not at all. The outputs stay as they are.

The table lasts until the power goes. `polarray flash --table` makes one the power-up table.
"""

from argparse import ArgumentParser, Namespace

from polarray_formats.table_reader import TableFile

from ..report.terminal import counted
from . import flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("table", metavar="TABLE", help="a CSV file, or paper, or default")
    flags.add_encoding(parser)
    flags.add_connection(parser)


def run(arguments: Namespace) -> None:
    file = TableFile(arguments.table, arguments.encoding)  # refused before the port is opened
    with flags.connect(arguments) as array:
        table = file.table(array.word_format)
        array.load(table)
        print(f"loaded {counted(len(table), 'entry', 'entries')}")
