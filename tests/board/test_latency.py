"""Clock cycles from the last byte of a frame to the latch, on the iCEBreaker's clock."""

import pytest

from boards import random_table
from lines import Line
from polarray import Controller
from polarray_gateware.fpga.pinmap import PinMap

SHIFT_CYCLES = 256 * 4  # 3 MHz from 12
LIMIT_CYCLES = 1200  # 100 us


@pytest.mark.parametrize("entry", [0, 511])
@pytest.mark.parametrize("by", ["angle", "label", "word"])
def test_the_latch_comes_within_100_us(board, entry, by):
    assert board.design.clock_hz == PinMap.read("icebreaker").clock_hz == 12_000_000
    array, table = Controller(line := Line(board)), random_table(512, labels=True)
    array.load(table)
    wanted = table[entry]
    cycles = []
    for before in (array.off, lambda: array.set_word(0)):
        before()
        if by == "word":
            array.set_word(wanted.word)
        else:
            array.set(wanted.label if by == "label" else wanted.angle_deg)
        cycles.append(round((board.changes[-1].time_ns / 1e9 - line.last_byte_s) * 12e6))
    assert SHIFT_CYCLES < min(cycles) <= max(cycles) <= LIMIT_CYCLES
    assert cycles == ([1068, 1065] if by == "word" else [1081, 1078])  # as the docs give them
