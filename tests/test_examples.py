"""What is in examples/ runs as written."""

import json
import subprocess
import sys

import pytest

from shell import ROOT, polarray, sim

EXAMPLES = ROOT / "examples"


def test_step_through():
    command = [sys.executable, EXAMPLES / "step_through.py"]
    lines = subprocess.check_output(command, text=True).splitlines()
    assert [line.split()[0] for line in lines] == ["0", "30", "45", "60", "90"]


@pytest.mark.soak
def test_eight_elements(tmp_path):
    profile, table = (EXAMPLES / f"eight_elements.{kind}" for kind in ("toml", "csv"))
    with sim("--profile", profile, "--table", table, "--pins", tmp_path / "pins"):
        polarray("set", 22.5, "--port", "sim")
    assert json.loads((tmp_path / "pins").read_text())["diodes"] == [0x11, 0x22, 0x22, 0x11] * 2
