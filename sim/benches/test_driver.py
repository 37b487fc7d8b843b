"""Shift, latch, enable, settle: in that order, and for the 74HC595's times at 12 MHz."""

from collections import deque
from itertools import groupby

import cocotb
from cocotb.triggers import RisingEdge

from ports import Block, bench

test_driver = bench(__file__)


def runs(rows):
    return [(row, len(list(group))) for row, group in groupby(rows)]


async def prepare(control, word, size=8):
    await control.part("word").give_word(word, size)
    await control.tick()
    await control.strobe("prepare")
    await control.until("free")


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def latches_once_after_a_whole_frame_and_only_then_enables(dut):
    driver = await Block.start(dut, "driver")
    control = driver.part("control")
    rows = driver.trace("srclk", "rclk", "control_enabled")
    await prepare(control, 0x0123456789ABCDEF)
    await control.strobe("latch")
    await control.until("settled")
    shifting = [((1, 0, 0), 2), ((0, 0, 0), 2)] * 256  # 3 MHz
    # 220 ns from RCLK to the outputs are 3 clocks, and 5 us of settling are 60.
    assert runs(rows)[1:] == [*shifting, ((0, 1, 0), 3), ((0, 0, 1), 60)]


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def off_disables_without_touching_the_chain(dut):
    driver = await Block.start(dut, "driver")
    control = driver.part("control")
    await prepare(control, 0)
    await control.strobe("latch")
    await control.until("settled")
    await control.strobe("off")
    rows = driver.trace("srclk", "rclk", "control_enabled")
    await control.until("settled")
    assert runs(rows) == [((0, 0, 0), 60)]


@cocotb.test(timeout_time=50, timeout_unit="ms")
@cocotb.parametrize(length=[15, 16, 17])
async def a_checked_frame_goes_in_twice_and_arms_only_a_chain_of_its_length(dut, length):
    driver, sent = await Block.start(dut, "checked_driver", back=0), []

    async def registers():
        chain = deque([0] * length, length)
        while True:
            await RisingEdge(driver.pin("srclk"))
            sent.append(driver.ser)
            chain.appendleft(driver.ser)
            driver.back = chain[-1]

    cocotb.start_soon(registers())
    control = driver.part("control")
    control.checked = 1
    await prepare(control, 4, 1)  # diodes 0 to 7: QA to QD of both chips
    frame = [0, 0, 0, 0, 1, 1, 1, 1] * 2
    assert (sent[:33], control.armed) == ([*frame, 1, *frame], length == 16)
