"""Runs the command line as a user does."""

import os
import select
import subprocess
import sys
import tty
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-P", "-m", "polarray"]


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options)


def finish(process, exit_code=0):
    """Waits for the process, checks how it ended, and gives it `out` and `err`."""
    process.out, process.err = process.communicate(timeout=900)
    assert "Traceback" not in process.err, process.err
    assert process.returncode == exit_code, process.err
    return process


def polarray(*arguments, exit_code=0, **options):
    return finish(start(*arguments, **options), exit_code)


def sim(*arguments):
    return running("sim", *arguments)


@contextmanager
def running(*arguments):
    """A `polarray sim` or `chamber` that answers."""
    with start(*arguments) as process:
        try:
            assert process.stdout.readline(), process.stderr.read()
            yield process
        finally:
            process.terminate()


class Cable:
    """A port of its own, which carries bytes to a board's port only while it is told to."""

    def __init__(self, board_port):
        self._board = os.open(board_port, os.O_RDWR | os.O_NOCTTY)
        self._near, self._host = os.openpty()
        tty.setraw(self._host)
        self.port = os.ttyname(self._host)

    def carry(self, count):
        """Carries both ways until exactly this many bytes have gone to the board."""
        while count:
            ready, _, _ = select.select([self._near, self._board], [], [], 60)
            assert ready, "the host sent too little"
            if self._board in ready:
                os.write(self._near, os.read(self._board, 4096))
            if self._near in ready:
                count -= os.write(self._board, os.read(self._near, count))

    def pull(self):
        for descriptor in (self._board, self._near, self._host):
            os.close(descriptor)


@contextmanager
def panel(*arguments, listen="127.0.0.1:0"):
    """A `polarray panel` that listens. Its `url` is the page's address."""
    with start("panel", "--no-browser", "--listen", listen, *arguments) as process:
        try:
            process.url = process.stdout.readline().strip()
            assert process.url, process.stderr.read()
            yield process
        finally:
            process.terminate()
        finish(process)


@contextmanager
def serve(*arguments):
    """The VISA resource name of a `polarray serve` that listens."""
    with start("serve", "--listen", "127.0.0.1:0", *arguments) as process:
        try:
            resource = process.stdout.readline().strip()
            assert resource, process.stderr.read()
            yield resource
        finally:
            process.terminate()
        finish(process)
