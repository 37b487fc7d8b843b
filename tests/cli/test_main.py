"""The frame around the commands, and those that need no board."""

import json
import subprocess
import sys

import numpy as np
import pytest

from in_process import output_of
from polarray import Profile
from polarray.cli.main import COMMANDS, main
from shell import finish, polarray, start


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_is_listed_and_has_help(capsys, name):
    assert main(["--help"]) == 0
    assert f"\n  {name} " in capsys.readouterr().out
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert f"usage: polarray {name}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "a command is needed"),
        (["statsu"], "Did you mean status"),
        (["--port", "sim", "off"], "flags follow the command's name"),
        (["off", "--bogus"], "polarray off --help"),
    ],
)
def test_bad_usage_exits_2(capsys, arguments, cause):
    assert main(arguments) == 2
    assert cause in capsys.readouterr().err


def test_init_writes_a_profile_and_spares_an_edited_one(tmp_path):
    polarray("init", cwd=tmp_path)
    path = tmp_path / "profile.toml"
    assert Profile.read(path) == Profile.read()
    path.write_text("edited")
    assert "--force" in polarray("init", path, exit_code=2).err
    assert path.read_text() == "edited"
    polarray("init", path, "--force")
    assert Profile.read(path) == Profile.read()


@pytest.mark.parametrize(
    "drive", ["", "lit = 7", "offset = 0", "lines = 32\nlit = 3", "lit = 15\noffset = 5"]
)
def test_wiring_places_the_diodes_so_that_each_state_points_at_its_angle(saved, drive):
    path = saved(f"[antenna]\nelements = 1\n[drive]\n{drive}")
    wires = json.loads(output_of(f"wiring --json --profile {path}"))
    radii = np.exp(1j * np.radians([wire["place_deg"] for wire in wires]))
    for state in range(16):
        (lit,) = Profile.read(path).diodes(state)
        middle = sum(radius for diode, radius in enumerate(radii) if lit >> diode & 1)
        assert middle / abs(middle) == pytest.approx(np.exp(1j * np.radians(22.5 * state)))


def test_wiring_lists_every_diode_and_warns_of_an_overloaded_chip(saved):
    assert "1.28 A, and one chip up to 40 mA" in polarray("wiring").out
    rows = polarray("wiring", "--csv").out.splitlines()
    assert (len(rows), rows[0]) == (257, "element,diode,lane,chip,output,pin,place_deg")
    assert rows[-1] == "16,15,0,31,QH,7,348.75"
    result = polarray(
        "wiring", "--json", "--profile", saved('[wiring]\norder = "packed"\nlanes = 2')
    )
    assert list(json.loads(result.out)[8 * 16 + 1].values()) == [9, 1, 1, 16, "QB", 1, 33.75]
    assert "80 mA" in result.err


def test_a_closed_pipe_is_no_error_message():
    process = start("wiring")
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 1)
    process.stderr.close()


AS_ON_WINDOWS = """
import sys, serial, shutil, subprocess
from polarray.cli.main import main
sys.modules.update(dict.fromkeys(["fcntl", "termios", "tty", "pty", "resource", "pwd", "grp"]))
sys.platform = "win32" if "sim" in sys.argv or "demo" in sys.argv else sys.platform
sys.exit(main())
"""


@pytest.mark.parametrize(
    ("arguments", "exit_code"),
    [
        *(([name], 0) for name in ("status", "wiring", "init")),
        (["optimize", "--angles", "30", "--elements", "8"], 0),
        (["report", "paper", "--out", "a.html", "--out", "a.png"], 0),
        *(([name, "--help"], 0) for name in ("build", "flash", "export", "load")),
        *((words, 1) for words in (["sim"], ["demo"], ["off", "--port", "sim"])),
    ],
    ids=str,
)
def test_without_posix_modules_only_the_virtual_board_is_refused(
    live_board, tmp_path, arguments, exit_code
):
    command = [sys.executable, "-c", AS_ON_WINDOWS, *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    result = finish(subprocess.Popen(command, cwd=tmp_path, **pipes), exit_code)
    assert ("WSL" in result.err) == bool(exit_code)


@pytest.mark.parametrize(
    ("profile", "flags"),
    [
        ("[antenna]\nelements = 300", []),
        ("[antenna]\nelements = 64\n[board]\ncapacity = 4000", []),
        ("[wiring]\nlanes = 9", ["--board", "ulx3s"]),
        ("[board]\nclock_mhz = 48", ["--board", "tangnano9k"]),
    ],
)
def test_wiring_refuses_a_profile_as_build_does(capsys, saved, tmp_path, profile, flags):
    flags = ["--profile", str(saved(profile)), *flags]
    assert main(["build", "--out", str(tmp_path), *flags]) == 2
    refusal = capsys.readouterr()
    assert (main(["wiring", *flags]), capsys.readouterr()) == (2, refusal)


def test_wiring_warns_of_a_profile_that_needs_another_board(capsys, saved):
    assert main(["wiring", "--profile", str(saved("[wiring]\nlanes = 8"))]) == 0
    assert "ser lists pins for 4" in capsys.readouterr().err


def test_wiring_names_each_diodes_module_connector_and_pin(capsys):
    assert main(["wiring", "--profile", "modules"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split()[:5] == ["element", "diode", "module", "connector", "connector_pin"]
    assert lines[1 + 6 * 16 + 11].split()[:5] == ["7", "11", "2", "J3", "12"]
    assert "4 driver modules: set the jumpers to CHAIN and PASS" in lines[-3]
