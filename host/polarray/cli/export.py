"""Writes the design as plain Verilog for any clock and baud rate, with pin templates."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from polarray_formats.files import make_folder, write_atomic
from polarray_gateware.fpga.export import export_files

from . import design_flags, flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", type=Path, default="export", help="default: export")
    parser.add_argument(
        "--clock-mhz", type=flags.number, default=12, metavar="MHZ", help="default: 12"
    )
    design_flags.add_design(parser)


def run(arguments: Namespace) -> None:
    files = export_files(design_flags.design(arguments, round(arguments.clock_mhz * 1e6)))
    make_folder(arguments.out)
    for name, text in files.items():
        write_atomic(arguments.out / name, text)
        print(arguments.out / name)
