"""No command overwrites its own input, or leaves a file half written."""

import os
import random
import re
import resource
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import polarray
from polarray import VirtualChamber
from polarray.cli.main import COMMANDS, main
from shell import COMMAND, finish, start
from snapshots import copy_of_samples

SYNTH_FILES = ["out/weights.csv", "out/report.html", "out/result.json"]
WRITERS = {
    "init --force out/a": ["out/a"],
    "dump --out out/a": ["out/a"],
    "export --out out": ["out/polarray.v", "out/polarray.xdc", "out/polarray.qsf"],
    "optimize --angles 0,45 --elements 8 --out out/a.csv": ["out/a.csv"],
    "report paper --out out/a.csv --out out/a.html": ["out/a.csv", "out/a.html"],
    "report run --out out/a.csv --out out/a.html": ["out/a.csv", "out/a.html"],
    "pattern element.ffd --out out/a.svg": ["out/a.svg"],
    "synth line_spec.toml --effort 0.1 --out out": SYNTH_FILES,
    "refine --solver nec --angles 0 --elements 4 --max-solves 1 --keep-nearest --out out/a.csv": [
        "out/a.csv"
    ],
}
SLOW_WRITERS = {
    "calibrate --instruments bench.toml --out out/a": ["out/a"],
    "demo --out out/a.html": ["out/a.html"],
    "build --out out": ["out/polarray-icebreaker.bin"],
}
EACH_WRITER = [*WRITERS, *(pytest.param(line, marks=pytest.mark.soak) for line in SLOW_WRITERS)]
OUTPUTS = WRITERS | SLOW_WRITERS

watchers = []
sys.addaudithook(lambda event, arguments: watchers and watchers[-1](event, arguments))


@pytest.fixture(autouse=True)
def bench(live_board, tmp_path, monkeypatch):
    """Works in a folder of sample files, with a board and a chamber."""
    monkeypatch.chdir(copy_of_samples("0.1.0", tmp_path))
    Path("profile.toml").write_text("format = 1\n")
    with VirtualChamber(live_board) as chamber:
        Path("bench.toml").write_text(chamber.instruments_text())
        yield


def contents(folder="out"):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def write_old(names):
    shutil.rmtree("out", ignore_errors=True)
    os.mkdir("out")
    for name in names:
        Path(name).write_text("old")


def ages(names, new):
    """Whether each file is the old or the new one. It fails for a file that is neither."""
    found = {name: Path(name).read_bytes() for name in names}
    return [{b"old": "old", new[Path(name)]: "new"}[data] for name, data in found.items()]


@contextmanager
def watched_by(watcher):
    """Calls the watcher before each operation on a file."""
    watchers.append(watcher)
    try:
        yield
    finally:
        watchers.pop()


@contextmanager
def disk_with_room_for(size):
    """A limit on the size of files makes a write fail halfway, as a full disk does."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    "line",
    [
        "sweep --period-us 500 --profile profile.toml --log profile.toml",
        "dump --profile profile.toml --out profile.toml",
        "sweep --period-us 500 --profile hard --log hard",
        "sweep --period-us 500 --log profile.toml",
        "dump --out out/polarray-icebreaker.bin",
        "sim --edges profile.toml",
        "dump --profile profile.toml --out symbolic",
        "dump --profile hard --out ./out/../profile.toml",
        "sim --profile profile.toml --pins profile.toml",
        "sim --table table.csv --pins element.ffd --edges table.csv",
        "chamber --profile profile.toml --truth profile.toml",
        "chamber --table table.csv --truth table.csv",
        "chamber --profile profile.toml --instruments profile.toml",
        "calibrate --instruments bench.toml --out bench.toml",
        "calibrate --read-command 'cat profile.toml' --out profile.toml",
        "optimize --angles 0 --element element.ffd --out element.ffd",
        "optimize --angles 0 --profile with_element.toml --out element.ffd",
        "refine --solver nec --angles 0 --profile hard --out hard",
        "refine --solver nec --angles 0 --profile named.svg --plot named.svg",
        "report table.csv --out table.csv",
        "report paper --profile named.svg --out named.svg",
        "report run --out run/readings.csv",
        "pattern field.svg --out field.svg",
        "export --profile out/polarray.v --out out",
        "synth out/weights.csv --effort 0.1 --out out",
        pytest.param(
            "build --profile out/polarray-icebreaker.bin --out out", marks=pytest.mark.soak
        ),
    ],
)
def test_an_output_that_is_an_input_is_refused(live_board, capsys, monkeypatch, line):
    monkeypatch.setattr(polarray.VirtualBoard, "wait", lambda board: None)
    os.mkdir("out")
    os.symlink("profile.toml", "symbolic")
    os.link("profile.toml", "hard")
    Path("with_element.toml").write_text('[antenna]\nelement = "element.ffd"\n')
    Path("table.csv").write_text("angle_deg,word\n0,0x0000000000000001\n")
    for name in ("named.svg", "out/polarray.v", "out/polarray-icebreaker.bin"):
        shutil.copy("profile.toml", name)
    shutil.copy("element.ffd", "field.svg")
    shutil.copy("line_spec.toml", "out/weights.csv")
    shutil.copy("mask.csv", "out")
    before = contents(".")
    assert main(shlex.split(line)) == 2
    error = capsys.readouterr().err
    assert any(text in error for text in ("overwritten", "another name", "spec's own")), error
    assert (contents("."), live_board.changes) == (before, [])


def test_every_command_that_writes_is_tested(capsys):
    writing = set()
    for name in COMMANDS:
        with pytest.raises(SystemExit):
            main([name, "--help"])
        if re.search(r"--(out|log) [A-Z]", capsys.readouterr().out):
            writing.add(name)
    assert writing == {line.split()[0] for line in OUTPUTS} | {"sweep", "measure", "solve"}


@pytest.mark.parametrize("line", EACH_WRITER)
def test_files_are_whole_at_every_moment_and_old_on_a_full_disk(capsys, count, line):
    """A kill leaves the files as they are between two file operations, so each is looked at."""
    write_old(names := OUTPUTS[line])
    moments = []

    def look(event, arguments):
        if event in ("open", "os.rename", "os.remove", "os.chmod") and "out" in str(arguments[0]):
            with watched_by(lambda *_: None):
                moments.append((event, [Path(name).read_bytes() for name in names]))

    with watched_by(look):
        assert main(line.split()) in (0, 1)
    new = [Path(name).read_bytes() for name in names]
    assert b"old" not in new and moments
    for event, found in moments:
        assert all(data in (b"old", whole) for data, whole in zip(found, new, strict=True))
        assert found in ([b"old"] * len(names), new) or event == "os.rename"

    largest, draw = max(map(len, new)), random.Random(line)
    for room in [
        int(largest * 0.9),
        *(draw.randrange(8, largest // 2) for _ in range(count(0, 3))),
    ]:
        write_old(names)
        capsys.readouterr()
        with ExitStack() as stack:

            def fill_disk(event, arguments, room=room):  # the programs that it runs have room
                if event == "open" and "out/" in str(arguments[0]):
                    stack.enter_context(disk_with_room_for(room))

            stack.enter_context(watched_by(fill_disk))
            exit_code = main(line.split())
        error = capsys.readouterr().err
        assert (exit_code, error.count("error: out/")) == (2, 1), error
        assert {path for path in contents() if path.suffix != ".bak"} == set(map(Path, names))
        assert set(contents().values()) == {b"old"}


@pytest.mark.parametrize(
    ("line", "result"),
    [
        ("optimize --angles 30 --out a.csv", "0x05E3021111111232"),
        ("synth line_spec.toml --effort 0.1 --out out", '"weights": '),
        ("calibrate --instruments bench.toml --out a.toml", "phase_deg"),
    ],
)
def test_a_result_that_cannot_be_written_is_printed(capsys, monkeypatch, line, result):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    assert main(line.split()) == 2
    shown = capsys.readouterr()
    assert (result in shown.out, "can't be written: No space" in shown.err) == (True, True)


def test_ctrl_c_between_two_renames_gives_the_whole_new_set(monkeypatch):
    write_old(names := ["out/a.csv", "out/a.html"])

    def replace(*paths):
        monkeypatch.setattr(os, "replace", real)
        real(*paths)
        raise KeyboardInterrupt

    real = os.replace
    monkeypatch.setattr(os, "replace", replace)
    assert main(["report", "paper", "--out", names[0], "--out", names[1]]) == 130
    assert (len(contents()), b"old" in contents().values()) == (2, False)


@pytest.mark.parametrize(
    ("line", "log"),
    [
        ("sweep --period-us 200 --forever --log a.csv", "a.csv"),
        ("measure --instruments bench.toml --angles 30 --out new", "new/readings.csv"),
    ],
)
def test_a_log_on_a_full_disk_ends_in_a_whole_row(count, line, log):
    draw = random.Random(line)
    for _ in range(count(1, 10)):
        shutil.rmtree("new", ignore_errors=True)
        with disk_with_room_for(draw.randrange(3000, 5000)):
            process = start(*line.split())
        assert f"error: {log}: can't be written" in finish(process, 2).err
        header, *rows = Path(log).read_text().splitlines(keepends=True)
        assert {(row.count(","), row[-1]) for row in rows} <= {(header.count(","), "\n")}
    with polarray.connect() as array:
        assert array.status().sweep is None or array.status().sweep.state == "stopped"


KILLED_AT_OPERATION = """
import os, signal, sys
from polarray.cli.main import main
left = int(sys.argv.pop(1))
def count(event, arguments):
    global left
    if event in ("open", "os.rename", "os.remove", "os.chmod") and "out/" in str(arguments[0]):
        if (left := left - 1) < 0:
            os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(count)
main()
"""


@pytest.mark.soak
@pytest.mark.parametrize("line", OUTPUTS)
def test_a_command_that_is_killed_leaves_whole_files(line):
    write_old(names := OUTPUTS[line])
    subprocess.run([*COMMAND, *line.split()], capture_output=True)
    new, draw = contents(), random.Random(line)
    for operation in draw.sample(range(4 * len(names)), 3):
        write_old(names)
        command = [*COMMAND[:2], "-c", KILLED_AT_OPERATION, str(operation), *line.split()]
        assert subprocess.run(command, capture_output=True).returncode == -signal.SIGKILL
        if line.startswith("calibrate"):  # whose readings have noise
            assert Path(names[0]).read_text() == "old" or polarray.Profile.read(names[0])
        else:
            assert len(ages(names, new)) == len(names)
