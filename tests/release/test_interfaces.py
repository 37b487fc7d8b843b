"""A program that was written for a release still works: its names, flags, keys and SCPI."""

import pytest

import polarray
from command_flags import describe_commands
from command_outputs import describe_outputs
from in_process import output_of
from public_names import describe_library
from scpi_replies import SPELLINGS, converse
from shell import serve
from snapshots import RELEASES, assert_kept, copy_of_samples, recorded

SLOW = {"building": [pytest.mark.soak, pytest.mark.xdist_group("bitstreams")]}


def test_the_first_release_is_recorded():
    assert RELEASES[0] == "0.1.0"


@pytest.mark.parametrize("release", RELEASES)
def test_the_library_keeps_its_names_and_arguments(release, tmp_path):
    assert_kept(recorded(release, "library"), describe_library(copy_of_samples(release, tmp_path)))


@pytest.mark.parametrize("release", RELEASES)
def test_the_commands_keep_their_flags(release):
    released = recorded(release, "commands")
    if release == "0.1.0":  # these defaults follow the array, and are the released ones for a line
        tilt, loss = (released["optimize"][f"--max-{x}"].pop("default") for x in ("tilt", "loss"))
        assert f"tilt {tilt} deg, loss {loss} dB" in output_of("optimize --angles 30 --elements 8")
    assert_kept(released, describe_commands(released))
    assert output_of("--version").split() == ["polarray", polarray.__version__]


@pytest.mark.parametrize(
    ("release", "group"),
    [
        pytest.param(release, group, marks=SLOW.get(group, ()))
        for release in RELEASES
        for group in recorded(release, "outputs")
    ],
)
def test_the_outputs_keep_their_keys_and_columns(release, group, tmp_path):
    now = describe_outputs(group, copy_of_samples(release, tmp_path))
    assert_kept(recorded(release, "outputs")[group], now)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("release", RELEASES)
def test_each_scpi_command_gets_the_same_reply(release, spelling):
    released = recorded(release, "scpi")
    for message, found in released.items():
        if release == "0.1.0" and message.endswith("SOURce BUS;:TRIGger:SOURce?"):
            found["reply"] = found["reply"].removesuffix("EXT") + "BUS"  # a corrected wrong reply
    with polarray.VirtualBoard() as board, serve("--port", board.port) as resource:
        assert_kept(released, converse(resource, released, spelling))
