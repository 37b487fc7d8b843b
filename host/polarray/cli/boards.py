"""Lists the FPGA boards that --board takes, or the pins of one. No real board has been tried."""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

from polarray_gateware.fpga.pinmap import PinMap, bundled_boards
from polarray_gateware.fpga.platforms import ON_THE_BOARD

from ..report.terminal import format_columns


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "board", metavar="BOARD", nargs="?", help="a board or a pin map file, whose pins to list"
    )
    parser.add_argument("--json", action="store_true", help="print a list of the boards as JSON")


def run(arguments: Namespace) -> None:
    names = [arguments.board] if arguments.board else list(bundled_boards())
    boards = [_facts(PinMap.read(name)) for name in names]
    if arguments.json:
        print(json.dumps(boards))
        return
    header = ["name", "fpga", "oscillator_mhz", "tools", "serial", "lanes", "saves_tables", "title"]
    print(format_columns(header, [[_cell(board[key]) for key in header] for board in boards]))
    if arguments.board:
        (board,) = boards
        rows = [[port, pin["place"] or "-", pin["pin"]] for port, pin in board["pins"].items()]
        table = format_columns(["signal", "place", "package_pin"], rows)
        print(f"\n{table}\n\n{board['note']}".rstrip())
    print("\nWhat was checked, with no real board:")
    for checked in dict.fromkeys(board["checked"] for board in boards):
        own = ", ".join(board["name"] for board in boards if board["checked"] == checked)
        print(f"  {own}: {checked or 'nothing'}.")
    if not arguments.board:
        print("\n`polarray boards NAME` lists a board's pins.")


def _facts(board: PinMap) -> dict[str, Any]:
    """Returns a board's object in the JSON."""
    is_on_connector = board.pins["uart_rx"].place not in ("", ON_THE_BOARD)
    return {
        "name": board.name,
        "title": board.about.title,
        "fpga": board.device,
        "oscillator_mhz": board.clock_hz / 1e6,
        "tools": "open" if board.has_open_tools else board.platform.toolchain,
        "serial": "adapter" if is_on_connector else "usb",
        "lanes": board.lanes(),
        "saves_tables": board.has_flash,
        "checked": board.about.tested,
        "note": board.about.note,
        "pins": {port: {"pin": x.name, "place": x.place} for port, x in board.pins.items()},
    }


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value)
