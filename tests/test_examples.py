"""What is in examples/ runs as written."""

import json
import re
import socket
import subprocess
import sys

import pytest

from polarray import Table
from shell import ROOT, polarray, serve, sim

EXAMPLES = ROOT / "examples"


def test_step_through():
    command = [sys.executable, EXAMPLES / "step_through.py"]
    lines = subprocess.check_output(command, text=True).splitlines()
    assert [line.split()[0] for line in lines] == ["0", "30", "45", "60", "90"]


def test_analyser_sweep():
    command = [sys.executable, EXAMPLES / "analyser_sweep.py"]
    lines = subprocess.check_output(command, text=True).splitlines()
    assert lines == [f"measurement {n + 1} was at {15 * n} degrees" for n in range(12)]


def test_pyvisa_client(live_board):
    with serve() as resource:
        command = [sys.executable, EXAMPLES / "pyvisa_client.py", resource]
        lines = subprocess.check_output(command, text=True).splitlines()
    assert [line.split()[0] for line in lines[1:]] == ["0", "30", "60", "90"]
    assert len(live_board.changes) >= 4


def test_the_matlab_clients_commands_step_the_array(live_board):
    """MATLAB is not at hand, so its strings are sent in the same order from here."""
    source = (EXAMPLES / "matlab_client.m").read_text()
    commands = re.findall(r'writeread\(array, (?:sprintf\()?"(.*?)"', source)
    with serve() as resource, socket.create_connection(resource.split("::")[1:3]) as client:
        client.sendall("".join(f"{x}\n" for x in commands).replace("%g", "30").encode())
        with client.makefile() as lines:
            replies = [lines.readline().strip() for _ in commands]
    word = Table.read("default")[30].word
    assert replies[1:] == ["1", '0,"No error"', "30", f"#H{word:016X}"]


@pytest.mark.soak
def test_eight_elements(tmp_path):
    profile, table = (EXAMPLES / f"eight_elements.{kind}" for kind in ("toml", "csv"))
    with sim("--profile", profile, "--table", table, "--pins", tmp_path / "pins"):
        polarray("set", 22.5, "--port", "sim")
    assert json.loads((tmp_path / "pins").read_text())["diodes"] == [0x11, 0x22, 0x22, 0x11] * 2
