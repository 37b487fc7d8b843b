"""Programming. A serial number that no board has keeps these tests off a board that is attached."""

import os
import subprocess
from types import SimpleNamespace

import pytest

from polarray import LinkError, VirtualBoard
from polarray.cli.main import main
from polarray.device import greeting
from polarray.device.connect import find_port
from polarray_gateware.fpga.pinmap import PinMap, bundled_boards
from polarray_gateware.fpga.programmer import loader_command, program
from shell import polarray

# What openFPGALoader prints, by its source, on the way to a good flash and to each failure.
SUCCESS = (
    "Jtag frequency : requested 6.00MHz -> real 3.00MHz\nOpen file: DONE\nEnable configuration: "
    "DONE\nflash chip unknown: use basic protection detection\nErasing: [====] 100.00%\nDone\n"
    "Verifying write (May take time)\nRefresh: DONE\nCRC check: Success\n"
)
FAILURES = [
    "Enable configuration: FAIL",
    "CRC check : FAIL",
    "Wait for CDONE Fail",
    "Writing: [==  ] 40.00%\nFail",
    "Verification failed at 4096",
    "\tVerify Failed...",
    "Verify Failure",
    "DSM Verify: KO",
    "Failed to read flash",
    "disable protection failed",
    "flash overflow",
    "Error: can't enable write",
    "Error: Failed to program FPGA: Read ID failed",
    "SPIFlash Error: failed to enable write",
    "timeout: ff",
    "unknown spi flash model: can't lock sectors",
]


@pytest.fixture
def flash(saved, tmp_path, monkeypatch, capsys):
    """Runs `flash` with a stand-in programmer, and returns its exit code and what it said."""
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr(greeting, "START_S", 0)
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    bitstream = saved(b"bits", "design.bin")

    def run(*flags, printed=SUCCESS, exit_code=0):
        saved(printed, "printed")
        script = f'echo "$@" > "$0.got"; cat "{tmp_path}/printed"; exit {exit_code}'
        saved(f"#!/bin/sh\n{script}\n", "openFPGALoader").chmod(0o755)
        code = main(["flash", "--bitstream", str(bitstream), *map(str, flags)])
        return code, "".join(capsys.readouterr())

    return run


def test_openfpgaloader_knows_each_board_and_each_option():
    def said(flag):
        return subprocess.run(["openFPGALoader", flag], capture_output=True, text=True).stdout

    known, options = said("--list-boards").split(), said("--help")
    for board in map(PinMap.read, bundled_boards().keys() - {"icesugar"}):
        _, flag, name, *rest = loader_command(board, unprotect_flash=True)
        assert (flag, name in known, rest) == ("-b", True, ["--unprotect-flash", "--verify", "-f"])
    assert all(option in options for option in [*rest, "--ftdi-serial"])


def test_with_no_board_it_says_what_to_do(saved):
    command = loader_command(PinMap.read("tangnano9k"), "no-such-board")
    with pytest.raises(LinkError, match=r"(?s)found no board.*Zadig"):
        program(command, saved(b"\xff" * 64, "empty.fs"))


def test_with_no_openfpgaloader_it_says_how_to_get_it_before_building(tmp_path):
    environment = os.environ | {"PATH": str(tmp_path), "POLARRAY_CACHE": str(tmp_path / "cache")}
    assert "apt install openfpgaloader" in polarray("flash", env=environment, exit_code=1).err
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("failure", FAILURES)
def test_a_printed_failure_fails_whatever_the_exit_code(flash, failure):
    code, said = flash("--no-hello", printed=f"Open file: DONE\n{failure}\n" + "Done\n" * 20)
    assert (code, failure.splitlines()[-1] in said, "flashed" in said) == (1, True, False)


def test_so_does_an_exit_code_with_no_word_of_failure(flash):
    assert flash("--no-hello", exit_code=1)[0] == 1


def test_a_missing_bitstream_is_told_from_one_of_the_wrong_kind(flash, saved):
    assert "no such file" in flash("--bitstream", "missing.bin")[1]
    assert "needs a .bin file" in flash("--bitstream", saved(b"bits", "design.fs"))[1]


def test_a_protected_flash_names_the_flag_that_is_passed_on(flash, tmp_path):
    locked = "Error: block protection is set\n       can't unlock without --unprotect-flash\n"
    assert "give --unprotect-flash" in flash("--no-hello", printed=locked)[1]
    assert flash("--no-hello", "--unprotect-flash")[0] == 0
    assert "--unprotect-flash --verify -f " in (tmp_path / "openFPGALoader.got").read_text()


def test_a_flash_that_cannot_be_verified_is_said_to_be_so(flash):
    code, said = flash("--no-hello", printed=f"writing verification not supported\n{SUCCESS}")
    assert (code, "not verified" in said) == (0, True)


def test_a_serial_number_that_would_be_ignored_is_refused(flash, tmp_path):
    code, said = flash("--usb-serial", "ib4")
    assert (code, "would ignore" in said) == (2, True)
    assert not (tmp_path / "openFPGALoader.got").exists()
    assert "--ftdi-serial=K0042" in loader_command(PinMap.read("ulx3s"), "K0042")


def test_the_serial_number_also_picks_the_port_for_the_hello(monkeypatch):
    ports = [
        SimpleNamespace(vid=0x403, pid=0x6015, serial_number=f"K{n}", device=f"tty{n}")
        for n in (1, 2)
    ]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    assert find_port("K2") == "tty2"


def test_success_needs_a_hello_from_the_design_that_was_written(flash, monkeypatch):
    monkeypatch.setenv("POLARRAY_PORT", "sim")  # a virtual board's hello proves nothing
    code, said = flash()
    assert (code, "no hello" in said, "flashed" in said) == (3, True, False)
    with VirtualBoard() as board:
        code, said = flash("--port", board.port)
        assert (code, "flashed icebreaker" in said) == (0, True)
        code, said = flash("--port", board.port, "--profile", "fast")
        assert (code, "its clock differs" in said) == (3, True)


@pytest.mark.soak
@pytest.mark.xdist_group("bitstreams")
def test_the_programmer_gets_the_bitstream_that_build_writes(saved, tmp_path):
    saved('#!/bin/sh\nfor last; do :; done\ncp "$last" "$0.got"\n', "openFPGALoader").chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    assert "flashed icebreaker" in polarray("flash", "--no-hello", env=environment).out
    polarray("build", "--out", tmp_path)
    built = (tmp_path / "polarray-icebreaker.bin").read_bytes()
    assert (tmp_path / "openFPGALoader.got").read_bytes() == built
