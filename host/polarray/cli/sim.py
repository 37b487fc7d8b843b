"""Runs the virtual board until Ctrl-C: the gateware in Verilator, on a pseudo-terminal.

Other commands reach it with `--port sim`, or with `--port PATH` if --link is given.
"""

import signal
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import NoReturn

from polarray_formats.profile import Profile
from polarray_formats.progress import progress
from polarray_sim.link import claimed, default_link

from . import design_flags, flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--link", metavar="PATH", type=Path, help="where the port appears, once the board answers"
    )
    parser.add_argument(
        "--pins", metavar="FILE", help="write a JSON line here at each change of the diodes"
    )
    flags.add_profile(parser)
    design_flags.add_first_table(parser)


def run(arguments: Namespace) -> None:
    profile = Profile.read(arguments.profile)
    table = design_flags.first_table(arguments, profile)
    link = arguments.link or default_link()
    for stop in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop) == signal.SIG_DFL:
            signal.signal(stop, _leave)
    with claimed(link) as publish:  # first, so that `--port sim` waits for this board
        from polarray_sim.board import VirtualBoard

        from ..device.connect import connect

        with VirtualBoard(profile, table, arguments.pins) as board:
            connect(board.port, profile).close()
            publish(board.port)
            print(link, flush=True)
            port = link if arguments.link else "sim"
            progress(f"The virtual board is ready. In another shell: polarray status --port {port}")
            board.wait()


def _leave(*_: object) -> NoReturn:
    """Unwinds, so that the link is removed."""
    raise SystemExit(0)
