"""Prints the table that the board holds, as CSV that `load` takes."""

import sys
from argparse import ArgumentParser, Namespace

from polarray_formats.files import check_writable

from . import flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FILE", help="write this file instead")
    flags.add_connection(parser)


def run(arguments: Namespace) -> None:
    if arguments.out:
        check_writable(arguments.out)
    with flags.connect(arguments) as array:
        table = array.dump()
    if arguments.out:
        table.write(arguments.out)
    else:  # UTF-8 in any locale, or a label could be lost
        sys.stdout.buffer.write(table.to_csv().encode())
