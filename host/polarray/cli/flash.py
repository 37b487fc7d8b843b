"""Builds a bitstream, and writes it to the board's boot flash so that it outlasts a power cycle.

It verifies the flash, and then asks the board for its hello.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from polarray_formats.errors import InputError, LinkError, ToolError, format_count, note
from polarray_formats.progress import progress
from polarray_gateware.config import GatewareConfig
from polarray_gateware.fpga import vendor
from polarray_gateware.fpga.bitstream import build_bitstream
from polarray_gateware.fpga.pinmap import PinMap
from polarray_gateware.fpga.programmer import loader_command, program

from ..device.greeting import greet
from . import gateware_flags


def add_arguments(parser: ArgumentParser) -> None:
    gateware_flags.add_board(parser)
    parser.add_argument(
        "--usb-serial", metavar="TEXT", help="the USB serial number of one board among several"
    )
    parser.add_argument(
        "--unprotect-flash", action="store_true", help="lift the flash's write protection first"
    )
    parser.add_argument(
        "--bitstream",
        metavar="FILE",
        type=Path,
        help="write this file, which was built with the same flags, and build nothing",
    )
    hello = parser.add_mutually_exclusive_group()
    hello.add_argument("--port", help="the board's serial port, for its hello (default: find it)")
    hello.add_argument("--no-hello", action="store_true", help="don't ask the board for its hello")
    gateware_flags.add_config(parser)


def run(arguments: Namespace) -> None:
    pin_map = PinMap.read(arguments.board)
    config = gateware_flags.read_config(arguments, pin_map)
    command = loader_command(pin_map, arguments.usb_serial, arguments.unprotect_flash)
    if arguments.bitstream:
        _check_bitstream(arguments.bitstream, pin_map)
    program(command, arguments.bitstream or _built(config, pin_map))
    if arguments.no_hello:
        note("the board was not asked for its hello. `polarray status` shows whether it runs.")
    else:
        _greet(arguments, config)
    entries = format_count(len(config.table), "entry", "entries")
    print(f"flashed {pin_map.name}: {config.profile.word_format}, {entries}, {config.baud} baud")


def _check_bitstream(path: Path, pin_map: PinMap) -> None:
    if not path.is_file():
        raise InputError("there is no such file.").at(path)
    if path.suffix.lower() != pin_map.family.bitstream:
        cause = f"{pin_map.name} needs a {pin_map.family.bitstream} file, and this is none."
        raise InputError(cause).at(path)


def _built(config: GatewareConfig, pin_map: PinMap) -> Path:
    if pin_map.has_open_tools:
        return build_bitstream(config, pin_map).path
    if not vendor.has_vendor_tools(pin_map):
        raise ToolError(
            f"{pin_map.name} needs {pin_map.platform.toolchain}, which is not on PATH.",
            "`polarray build` writes its project. Build that where the tool is, and give the "
            "result as --bitstream.",
        )
    folder = Path("build")
    vendor.write_project(config, pin_map, folder)
    return vendor.build_project(pin_map, folder)


def _greet(arguments: Namespace, config: GatewareConfig) -> None:
    try:
        port = greet(
            arguments.port, arguments.usb_serial, config.profile, config.baud, config.clock_hz
        )
    except LinkError as error:
        raise LinkError(
            "the flash was written, but the board gave no hello from the new design: "
            f"{error.cause}",
            "Cycle its power, and try `polarray status`. Name a USB adapter's port with --port, or "
            "give --no-hello.",
        ) from None
    progress(f"The board answers at {port}")
