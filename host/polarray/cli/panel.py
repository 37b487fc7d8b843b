"""Opens a live page that drives the board, until Ctrl-C.

The first line of output is the page's address, with the token that it needs. The token is new at
each start, unless POLARRAY_PANEL_TOKEN gives one. Meanwhile, `set` and `status` still work from
your other shells, and the page follows. The pattern is predicted for the array of --profile.
"""

import os
import threading
import webbrowser
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack

from polarray_formats.errors import note
from polarray_formats.profile import Profile
from polarray_formats.progress import progress

from ..lab.bench.bench import Bench
from ..panel.access import Access
from ..panel.panel import Panel
from ..panel.server import DEFAULT_PORT, serve_panel
from ..scpi import server as scpi
from . import flags, server_flags


def add_arguments(parser: ArgumentParser) -> None:
    server_flags.add_listen(parser, DEFAULT_PORT)
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.add_argument(
        "--scpi",
        nargs="?",
        const=str(scpi.DEFAULT_PORT),
        type=server_flags.address_parser(scpi.DEFAULT_PORT),
        metavar="HOST:PORT",
        help="also take SCPI commands, as `serve` does, and print their VISA resource name "
        f"(default: {scpi.DEFAULT_HOST}:{scpi.DEFAULT_PORT})",
    )
    parser.add_argument(
        "--instruments",
        metavar="FILE",
        help="show the live reading of this file's analyser or power meter",
    )
    flags.add_connection(parser)


def run(arguments: Namespace) -> None:
    profile = Profile.read(arguments.profile) if arguments.profile else None
    with ExitStack() as stack:
        bench = (
            stack.enter_context(Bench.open(arguments.instruments))
            if arguments.instruments
            else None
        )
        host, port = arguments.listen
        access = stack.enter_context(Access(host, port, os.environ.get("POLARRAY_PANEL_TOKEN")))
        instrument = server_flags.open_instrument(arguments)
        stack.callback(instrument.shut_down)
        scpi_server = arguments.scpi and stack.enter_context(
            scpi.ScpiServer(lambda: instrument, *arguments.scpi)
        )
        panel = stack.enter_context(Panel(instrument, profile, bench))
        if not access.is_loopback:
            note("whoever has this address can switch the array, and it is not encrypted.")
        print(access.url, flush=True)
        if scpi_server:
            server_flags.announce_scpi(scpi_server)
            threading.Thread(target=scpi_server.serve_forever, args=[0.1], daemon=True).start()
            stack.callback(scpi_server.shutdown)
        if not arguments.no_browser:
            threading.Thread(target=webbrowser.open, args=[access.url], daemon=True).start()
        progress("The panel is at that address. Ctrl-C ends it, and the array stays as it is.")
        serve_panel(panel, access)
