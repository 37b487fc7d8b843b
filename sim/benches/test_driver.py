"""Shift, latch, enable, settle: in that order, and for the 74HC595's times at 12 MHz."""

from itertools import groupby

import cocotb

from ports import Block, bench

test_driver = bench(__file__)


def runs(rows):
    return [(row, len(list(group))) for row, group in groupby(rows)]


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def latches_once_after_a_whole_frame_and_only_then_enables(dut):
    driver = await Block.start(dut, "driver")
    control = driver.part("driving")
    await control.strobe("apply", word=0x0123456789ABCDEF)
    rows = driver.trace("srclk", "rclk", "driving_enabled")
    await control.until_idle()
    shifting = [((0, 0, 0), 2), ((1, 0, 0), 2)] * 256  # 3 MHz
    # 220 ns from RCLK to the outputs are 3 clocks, and 5 us of settling are 60.
    assert runs(rows) == [*shifting, ((0, 0, 0), 2), ((0, 1, 0), 3), ((0, 0, 1), 60)]


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def off_disables_without_touching_the_chain(dut):
    driver = await Block.start(dut, "driver")
    control = driver.part("driving")
    await control.strobe("apply", word=0)
    await control.until_idle()
    await control.strobe("off")
    rows = driver.trace("srclk", "rclk", "driving_enabled")
    await control.until_idle()
    assert runs(rows) == [((0, 0, 0), 60)]
