"""Turns every diode off, until the next `set`. The table stays."""

from argparse import ArgumentParser, Namespace

from . import flags


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_connection(parser)


def run(arguments: Namespace) -> None:
    with flags.connect(arguments) as array:
        array.off()
        print("off")
