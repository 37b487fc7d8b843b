"""What `serve` and `panel` share: the addresses at which they listen, and their board."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from functools import partial

from polarray_formats.errors import InputError, note, quoted

from ..device.connect import connect, lasting_port
from ..scpi.server import DEFAULT_HOST, ScpiServer
from ..scpi.shared_instrument import SharedInstrument


def add_listen(parser: ArgumentParser, default_port: int) -> None:
    parser.add_argument(
        "--listen",
        type=address_parser(default_port),
        default=(DEFAULT_HOST, default_port),
        metavar="HOST:PORT",
        help="the address to listen on; port 0 takes any free port "
        f"(default: {DEFAULT_HOST}:{default_port}, which only this computer can reach)",
    )


def address_parser(default_port: int) -> Callable[[str], tuple[str, int]]:
    """Returns a parser of HOST:PORT. The host defaults to this computer alone."""

    def parse(text: str) -> tuple[str, int]:
        spelled = f":{text}" if text.isdigit() else text
        match = re.fullmatch(r"(?:\[([\w:.%]+)\]|([\w.-]*))(?::(\d{1,5}))?", spelled, re.ASCII)
        if not match or int(match[3] or 0) > 0xFFFF:
            raise ArgumentTypeError(
                f"{quoted(text)} is not HOST:PORT, such as {DEFAULT_HOST}:{default_port}"
            )
        return match[1] or match[2] or DEFAULT_HOST, int(match[3] or default_port)

    return parse


def open_instrument(arguments: Namespace) -> SharedInstrument:
    """Connects to the board that the flags name, and shares it with other programs."""
    if str(arguments.port).isdigit():
        raise InputError(
            "--port names the board.", f"For the TCP port, use --listen {arguments.port}."
        )
    port = lasting_port(arguments.port)
    return SharedInstrument(partial(connect, port, arguments.profile, arguments.baud))


def announce_scpi(server: ScpiServer) -> None:
    """Prints the VISA resource name, and warns if other computers can reach it."""
    if not server.is_loopback:
        note("anyone who can reach this address can switch the array and replace its table.")
    print(server.resource, flush=True)
