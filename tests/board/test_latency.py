"""Clock cycles to the latch, from a frame's last byte, from a trigger, and from the last latch."""

from itertools import pairwise

import pytest

import paper
from boards import CHECKED, FAST, FASTEST, clocks, edges_ns, random_table, running, shown
from lines import Line
from polarray import Controller, InputError, SweepPlan, Table
from polarray_formats.profile import REGISTER_PARTS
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
    assert cycles == ([1069, 1066] if by == "word" else [1076, 1073])  # as the docs give them


def test_with_read_back_the_latch_comes_within_200_us():
    with running(CHECKED) as (board, _):
        array, cycles = Controller(line := Line(board)), []
        for angle_deg in (30, 179):
            array.set(angle_deg)
            cycles.append(clocks(board, line.last_byte_s * 1e9, board.changes[-1].time_ns))
    assert 2 * SHIFT_CYCLES < min(cycles) <= max(cycles) <= 2 * LIMIT_CYCLES
    assert cycles == [2104, 2101]


@pytest.mark.parametrize(("profile", "limit_ns"), [("", 333), (FAST, 200)], ids=["default", "fast"])
def test_a_trigger_latches_within_4_clocks_at_any_phase_of_the_clock(profile, limit_ns):
    with running(profile) as (board, array):
        sweep = array.sweep(SweepPlan("trigger", filter_ns=0, entries=range(100)))
        board.play_triggers(100.001, 100)  # each comes 1 ns later within a clock
        sweep.wait()
        pairs = zip(edges_ns(board, "trigger_in"), edges_ns(board, "rclk"), strict=True)
        delays_ns = [latch - edge for edge, latch in pairs]
        clock_ns = 1e9 / board.design.clock_hz
    assert len(delays_ns) == 100
    assert max(delays_ns) <= min(4 * clock_ns, limit_ns)
    assert (min(delays_ns), max(delays_ns)) == pytest.approx((2 * clock_ns, 3 * clock_ns), abs=1.5)


@pytest.mark.parametrize(
    ("readback", "least_rate", "period"), [(False, 150_000, 152), (True, 75_000, 282)]
)
def test_the_fast_profile_steps_on_its_timer_with_no_jitter(readback, least_rate, period):
    with running(FAST) as (board, array):
        assert (
            board.design.clock_hz == PinMap.read("icebreaker").design(board.design.profile).clock_hz
        )
        assert (board.design.clock_hz, board.design.profile.drive.settle_us) == (24_000_000, 5)
        with pytest.raises(InputError, match="the period must be from"):
            array.sweep(SweepPlan(period_us=(period - 1) / 24, readback=readback))
        sweep = array.sweep(SweepPlan(period_us=period / 24, loops=10, readback=readback))
        while sweep.status().state == "running":
            array.dump()  # which reads the same RAM as the sweep
        sweep.wait()
        latches, ready = edges_ns(board, "rclk"), edges_ns(board, "ready")
        assert len(latches) == 1800
        assert {clocks(board, *pair) for pair in pairwise(latches)} == {period}
        assert {clocks(board, *pair) for pair in zip(latches, ready, strict=True)} == {122}
    assert 24e6 / period >= least_rate


@pytest.mark.parametrize(("readback", "least_rate"), [(False, 190_000), (True, 175_000)])
def test_the_fastest_profile_on_a_ulx3s(readback, least_rate):
    with running(FASTEST, board="ulx3s") as (board, array):
        profile = board.design.profile
        assert (board.design.clock_hz, profile.drive.settle_us) == (50_000_000, 5)
        assert profile.registers == REGISTER_PARTS["74AHC595"]
        sweep = array.sweep(SweepPlan(period_us=254 / 50, loops=2, readback=readback))
        while sweep.status().state == "running":
            array.dump()  # which reads the same RAM as the sweep
        sweep.wait()
        latches = edges_ns(board, "rclk")
        assert {clocks(board, *pair) for pair in pairwise(latches)} == {254}
        assert shown(board) == [paper.diodes(entry.word) for entry in Table.read("default")] * 2
        assert least_rate <= 50e6 / 254

        sweep = array.sweep(SweepPlan("trigger", filter_ns=0, entries=range(40), readback=readback))
        board.play_triggers(5.2005, 40)  # each comes 0.5 ns later within a clock
        sweep.wait()
        pairs = zip(edges_ns(board, "trigger_in"), edges_ns(board, "rclk")[360:], strict=True)
        assert 59 < max(latch - edge for edge, latch in pairs) <= 60
