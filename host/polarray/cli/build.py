"""Builds a bitstream with Yosys and nextpnr. It fails if the design does not meet its timing.

For a board that needs Vivado or Quartus, it writes a whole project with the board's pins. If that
tool is on PATH, it also runs it.
"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from polarray_formats.files import make_folder, write_atomic
from polarray_gateware.config import GatewareConfig
from polarray_gateware.fpga import vendor
from polarray_gateware.fpga.bitstream import build_bitstream
from polarray_gateware.fpga.pinmap import PinMap

from . import gateware_flags


def add_arguments(parser: ArgumentParser) -> None:
    gateware_flags.add_board(parser)
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        default="build",
        help="the folder to write (default: build)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    gateware_flags.add_config(parser)


def run(arguments: Namespace) -> None:
    pin_map = PinMap.read(arguments.board)
    config = gateware_flags.read_config(arguments, pin_map)
    if not pin_map.has_open_tools:
        _build_with_vendor_tools(arguments, config, pin_map)
        return
    make_folder(arguments.out)
    built = build_bitstream(config, pin_map)
    path = arguments.out / f"polarray-{pin_map.name}{built.path.suffix}"
    write_atomic(path, built.path.read_bytes())
    if arguments.json:
        figures = {"clock_mhz": built.clock_mhz, "fmax_mhz": built.fmax_mhz, "luts": built.luts}
        print(json.dumps({"bitstream": str(path.absolute()), **figures}))
    else:
        print(
            f"{path}: {built.luts} LUTs, clocked at {built.clock_mhz:g} MHz "
            f"and good for {built.fmax_mhz:g} MHz"
        )


def _build_with_vendor_tools(arguments: Namespace, config: GatewareConfig, board: PinMap) -> None:
    folder, tools, clock_mhz = arguments.out, board.platform.toolchain, config.clock_hz / 1e6
    vendor.write_project(config, board, folder)
    path = vendor.build_project(board, folder) if vendor.has_vendor_tools(board) else None
    if arguments.json:
        figures = {"clock_mhz": clock_mhz, "fmax_mhz": None, "luts": None}
        project = {"project": str(folder.absolute()), "command": vendor.BUILD_COMMAND}
        print(json.dumps({"bitstream": path and str(path.absolute()), **figures, **project}))
    elif path:
        print(f"{path}: built by {tools}, clocked at {clock_mhz:g} MHz")
    else:
        print(
            f"{folder}: a project for {tools}, which is not on PATH, so no bitstream was built.\n"
            f"Where {tools} is installed, run this in that folder:\n  {vendor.BUILD_COMMAND}\n"
            f"Then give {vendor.project_bitstream(board, folder)} to `polarray flash` as "
            "--bitstream."
        )
