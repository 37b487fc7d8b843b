"""Arrays that differ from the paper's need a profile, and no code."""

import random

import pytest

from boards import SHIFTERS, RawHost, running
from polarray import Entry, InputError, Table
from polarray_formats.wire import Command, Outcome

SMALL = """
[antenna]
elements = 8
states = [0, 45, 90, 135]
[drive]
table = [[0], [0, 1], [1, 2], []]
active = "low"
settle_us = 20000
[wiring]
outputs = [[23, 0, 9], [1, 2, 3], [6, 5, 4], [7, 8, 10], [11, 12, 13], [30, 15, 16],
           [17, 18, 19], [20, 21, 39]]
lanes = 2
[board]
capacity = 10
baud = 115200
"""
WIDE = """
[antenna]
elements = 24
states = 12
[wiring]
order = "packed"
"""


def ring_of_12(state):
    return sum(1 << diode % 12 for diode in range(state - 3, state + 3))


@pytest.mark.parametrize(
    ("profile", "elements", "states", "bits", "lines_of"),
    [
        (SMALL, 8, 4, 2, [0b001, 0b011, 0b110, 0b000].__getitem__),
        pytest.param(WIDE, 24, 12, 4, ring_of_12, marks=pytest.mark.soak),
        (SHIFTERS, 21, 64, 6, int),
    ],
    ids=["8 elements, active low", "96-bit words", "126-bit words"],
)
def test_every_state_of_every_element(profile, elements, states, bits, lines_of):
    draw = random.Random(1)
    columns = [draw.sample(range(states), states) for _ in range(elements)]
    rows = list(zip(*columns, strict=True))
    words = [int("".join(f"{state:0{bits}b}" for state in row), 2) for row in rows]
    table = Table([Entry(word, n, f"row {n}") for n, word in enumerate(words)], elements, states)
    with running(profile) as (board, array):
        assert (array.status().entries, board.changes) == (0, [])
        array.load(table)
        assert array.dump() == table
        for n, row in enumerate(rows):
            array.set(n if n % 2 else f"row {n}")
            assert board.diodes == list(map(lines_of, row))
            assert array.status().word == words[n]
        array.off()
        assert board.diodes == [0] * elements


@pytest.mark.parametrize(
    ("profile", "word", "size"),
    [pytest.param(WIDE, 0xC << 40, 12, marks=pytest.mark.soak), (SHIFTERS, 1 << 126, 16)],
    ids=["code", "bit"],
)
def test_host_and_board_each_refuse_a_word_that_means_nothing(profile, word, size):
    with running(profile) as (board, array):
        with pytest.raises(InputError, match=r"has no state|127 bits"):
            array.set_word(word)
        host = RawHost(board)
        host.ask(Command.HELLO)
        assert host.ask(Command.SET_WORD, word.to_bytes(size, "little"))[0] == Outcome.BAD_WORD
        assert board.changes == []


def test_the_board_reports_listed_angles_so_that_no_profile_is_needed(saved):
    header = ",".join(f"e{n}_deg" for n in range(1, 9))
    with running(SMALL) as (_, array):
        array.load(saved(f"label,{header}\nfan,0,45,90,135,135,90,45,0\n"))
        assert array.set("fan").word == 0b00_01_10_11_11_10_01_00


def test_a_table_for_states_that_point_elsewhere_is_refused(saved):
    table = "# polarray table\n# elements: 8\n# states: 4\n# element: patch\n"
    table += "{}angle_deg,word\n0,0x0001\n"
    with running(SMALL) as (_, array):
        array.load(saved(table.format("# state_angles_deg: 0 45 90 135\n")))
        with pytest.raises(InputError, match="made for a state 1 at"):
            array.load(saved(table.format("# state_angles_deg: 0 90 180 270\n")))


def test_a_slow_switch_answers_busy_and_returns_once_it_has_settled():
    with running(SMALL) as (board, array):
        array.set_word(1)
        assert 0.02 < board.now() - board.changes[-1].time_ns / 1e9 < 0.04
        host = RawHost(board)
        host.ask(Command.HELLO)
        assert host.ask(Command.SET_WORD, b"\2\0")[0] == Outcome.BUSY
        board.sleep(0.02)
        assert host.ask(Command.SET_WORD, b"\2\0", host.sequence)[0] == Outcome.OK
        assert len(board.changes) == 2
