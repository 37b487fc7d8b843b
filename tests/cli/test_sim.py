"""`sim` and `--port sim`."""

import json
import os
import signal
from pathlib import Path

import pytest

import paper
from polarray import connect
from shell import finish, polarray, sim


def test_sim_links_its_port_logs_the_pins_and_cleans_up(tmp_path):
    link, pins = tmp_path / "board", tmp_path / "pins.jsonl"
    with sim("--link", link, "--pins", pins) as process:
        assert pins.read_text() == ""
        polarray("set", "--word", "0x2F11211121214E40", "--port", link)
        polarray("off", "--port", link)
        lit, dark = map(json.loads, pins.read_text().splitlines())
        assert (lit["diodes"], dark["diodes"]) == (paper.diodes(paper.WORDS[30]), [0] * 16)
        assert 0 < lit["time_ns"] < dark["time_ns"]
        assert "already runs" in polarray("sim", "--link", link, exit_code=2).err
        process.terminate()
        finish(process)
    assert os.listdir(tmp_path) == ["pins.jsonl"]


def test_port_sim_joins_the_running_board_or_else_starts_its_own():
    with sim() as process:
        assert polarray("set", 30, "--port", "sim").err == ""
        assert json.loads(polarray("status", "--json", "--port", "sim").out)["angle_deg"] == 30
        process.kill()  # which leaves its link behind
        process.wait()
    link = os.environ["POLARRAY_SIM_LINK"]  # and may now lead to anyone's terminal
    assert "has stopped" in polarray("status", "--port", link, exit_code=3).err
    result = polarray("status", "--json", "--port", "sim")
    assert not json.loads(result.out)["enabled"]
    assert "its state ends with this command" in result.err
    with sim() as process:
        process.send_signal(signal.SIGINT)
        finish(process, exit_code=130)


def test_sim_does_not_replace_a_users_file(saved):
    path = saved("mine")
    assert "is not the link" in polarray("sim", "--link", path, exit_code=2).err
    assert path.read_text() == "mine"


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="reads Linux's /proc")
def test_an_idle_board_sleeps_in_the_kernel(live_board):
    def state():
        status = Path(f"/proc/{live_board.pid}/status").read_text()
        return [line for line in status.splitlines() if line.startswith(("State", "voluntary"))]

    with connect() as array:
        array.set(30)
    polarray("--version")  # time in which it may settle, and then in which it may not stir
    before = state()
    polarray("--version")
    assert state() == before
    assert "sleeping" in before[0]
