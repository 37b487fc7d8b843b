"""Other programs reach the board through a running `polarray serve`."""

import json
import signal
import socket

import pytest

import paper
from boards import random_table
from polarray import LinkError, PolarrayError, SweepPlan, align, connect
from polarray.device import relay
from shell import polarray, running, serve, sim


def scpi(resource, line):
    with (
        socket.create_connection(resource.split("::")[1:3]) as client,
        client.makefile() as replies,
    ):
        client.sendall(f"{line}\n".encode())
        return replies.readline().strip()


def test_commands_and_the_library_work_beside_serve(live_board):
    with serve() as resource:
        polarray("set", 30)
        assert scpi(resource, "POL?;POL 45;*OPC?") == "30;1"
        assert json.loads(polarray("status", "--json").out)["angle_deg"] == 45
        with connect() as array:
            array.load(table := random_table(300, labels=True))
            assert array.dump() == table
            array.set_word(paper.WORDS[60])
            assert live_board.diodes == paper.diodes(paper.WORDS[60])
            array.load("default")
            with pytest.raises(LinkError, match="could switch it between two readings"):
                align(array, lambda: 0)
        guest = connect()
    with guest, pytest.raises(LinkError, match="has ended"):
        guest.status()
    polarray("off")


def test_nobody_takes_anothers_sweep_for_its_own(live_board):
    with serve() as resource, connect() as array:
        sweep = array.sweep(SweepPlan("trigger"))
        array.trigger()
        assert scpi(resource, "TRIG:SOUR BUS;:INIT;*TRG;*TRG;:SWE:STEP?") == "2"
        with pytest.raises(PolarrayError, match="can't be followed"):
            sweep.status()
        sweep = array.sweep(SweepPlan("trigger"))
        assert sweep.status().state == "running"
    with connect() as array:  # the server has not stopped it as its own
        assert array.status().sweep.state == "running"


def test_a_board_that_comes_back_is_shared_again_and_an_old_guest_is_told():
    with sim() as first, serve("--port", "sim") as resource, connect("sim") as guest:
        first.terminate()
        first.wait()
        assert scpi(resource, "*IDN?;:POL 30;:SYST:ERR:COUN?").endswith("1")
        with sim():
            assert scpi(resource, "POL 60;*OPC?") == "1"
            assert "60 deg" in polarray("status", "--port", "sim").out
            with pytest.raises(LinkError, match="has restarted"):
                guest.status()
            assert guest.status().angle_deg == 60


def test_a_suspended_or_killed_server_holds_nobody_up(live_board, monkeypatch):
    monkeypatch.setattr(relay, "_HELLO_S", 0.2)
    with running("serve", "--listen", "0") as server:
        server.send_signal(signal.SIGSTOP)
        with pytest.raises(LinkError, match="If it is suspended"):
            connect()
        server.kill()
        server.wait()
    with connect() as array:
        assert not array.is_shared
