"""`sim --vcd`, read back by pyvcd."""

import io
from collections import defaultdict

import pytest
from vcd.reader import TokenKind, tokenize

import paper
from boards import design_of, edges_ns, random_table
from polarray import Controller, VirtualBoard, connect
from polarray_sim.board import SteppedBoard
from shell import polarray

traced = pytest.mark.xdist_group("waveforms")


def signals(path):
    """Each signal's changes as (time in ps, value), by its path."""
    scopes, names, changes, now = [], {}, defaultdict(list), 0
    for token in tokenize(io.BytesIO(path.read_bytes())):
        if token.kind is TokenKind.TIMESCALE:
            assert str(token.data) == "1 ps"
        elif token.kind is TokenKind.SCOPE:
            scopes.append(token.scope.ident)
        elif token.kind is TokenKind.UPSCOPE:
            scopes.pop()
        elif token.kind is TokenKind.VAR:
            names[".".join([*scopes[2:], token.var.reference])] = token.var.id_code
        elif token.kind is TokenKind.CHANGE_TIME:
            now = token.time_change
        elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
            changes[token.data.id_code].append((now, int(token.data.value)))
    return {name: changes[code] for name, code in names.items()}


@traced
def test_the_file_shows_a_switch_while_the_board_still_runs(tmp_path):
    with VirtualBoard(vcd=(path := tmp_path / "pins.vcd")) as board, connect(board.port) as array:
        array.set_word(paper.WORDS[30])
        board.mend()  # its answer comes once the board has been through its loop again
        found, (latch_ns,) = signals(path), edges_ns(board, "rclk")
    assert {name.split(".")[0] for name in found} == {"pins"} and len(found) == 14
    assert found["pins.rclk"][1] == (pytest.approx(latch_ns * 1000, abs=1000), 1)
    rises = [time for time, level in found["pins.srclk"] if level]
    frame = [[bit for time, bit in found["pins.ser"] if time < rise][-1] for rise in rises]
    assert paper.diodes_of_frame(frame) == paper.diodes(paper.WORDS[30])


@traced
def test_a_board_that_writes_a_waveform_keeps_up_with_a_whole_table(tmp_path):
    with VirtualBoard(vcd=(path := tmp_path / "pins.vcd")) as board, connect(board.port) as array:
        array.load(table := random_table(512))
        assert (array.dump(), array.set(2).word) == (table, table[8].word)
    assert "module fpga" not in path.read_text()  # tracing it unasked would slow the board


@traced
def test_the_inner_signals_come_on_request(tmp_path):
    with SteppedBoard(design_of(), vcd=(path := tmp_path / "all.vcd"), vcd_inner=True) as board:
        Controller(board).off()
    commands = values_of(path, "fpga.dispatcher.session_filter.command")
    assert commands[0] == 0 and commands[1] == 1 and 7 in commands  # HELLO, and later OFF


def values_of(path, name):
    """One signal, from a file that is too long to parse whole."""
    head, _, body = path.read_text().partition("$enddefinitions $end\n")
    *scopes, own = name.split(".")
    for scope in scopes:
        head = head.partition(f"$scope module {scope} $end")[2]
    code = next(x.split()[3] for x in head.splitlines() if x.split()[4:5] == [own])
    return [int(x[1:].split()[0], 2) for x in body.splitlines() if x.endswith(f" {code}")]


def test_flags_that_do_not_fit_are_refused(tmp_path):
    assert "needs --vcd" in polarray("sim", "--vcd-inner", exit_code=2).err
    flags = ("--link", tmp_path / "link", "--board", "icebreaker", "--profile", "fastest")
    assert "8 lanes" in polarray("sim", *flags, exit_code=2).err
