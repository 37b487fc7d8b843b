"""The word that STATUS reports, while other words come and are latched."""

import random

import cocotb

from ports import Block, bench

test_word_log = bench(__file__)


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def a_held_word_stays_whole_while_a_sweep_goes_on(dut):
    log, latest = await Block.start(dut, "log"), [0]
    read = log.part("latest").collect(lambda: random.random() < 0.2)

    async def sweep():
        await log.tick(40)
        while True:
            await log.part("word").give_word(word := random.getrandbits(24), 3)
            if random.random() < 0.8:  # the other words are never latched
                await log.strobe("latched")
                latest.append(word)

    cocotb.start_soon(sweep())
    for _ in range(200):
        await log.tick(random.randint(0, 5))
        await log.settle()
        wanted = latest[-1]  # as it is in the last clock before the hold
        await log.tick()
        read.clear()
        log.hold = 1
        while len(read) < 3:
            await log.tick()
        log.hold = 0
        assert bytes(read[:3]) == wanted.to_bytes(3, "little")
        await log.tick()
