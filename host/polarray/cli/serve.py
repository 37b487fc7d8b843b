"""Takes SCPI commands on a TCP socket until Ctrl-C, for MATLAB, LabVIEW or PyVISA.

It prints the VISA resource name once it listens. There is no password: whoever can reach the
address can switch the array. Meanwhile, `set` and `status` still work from your other shells.
"""

from argparse import ArgumentParser, Namespace

from polarray_formats.progress import progress

from ..scpi.server import DEFAULT_PORT, ScpiServer
from . import flags, server_flags


def add_arguments(parser: ArgumentParser) -> None:
    server_flags.add_listen(parser, DEFAULT_PORT)
    flags.add_connection(parser)


def run(arguments: Namespace) -> None:
    with ScpiServer(lambda: server_flags.open_instrument(arguments), *arguments.listen) as server:
        server_flags.announce_scpi(server)
        progress("Listening for SCPI, with a line feed after each message. Ctrl-C ends it.")
        server.serve_forever()
