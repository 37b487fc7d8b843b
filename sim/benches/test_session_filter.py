"""Which requests the session filter lets run."""

import struct

import cocotb

from polarray_formats.wire import Command, Outcome
from ports import Block, bench

test_session_filter = bench(__file__)
RUNS = "runs"


async def offer(block, command, connection, sequence, length=0, outcome=Outcome.OK):
    header, echo = struct.pack("<BIH", command, connection, sequence), []
    block.length = length
    await block.part("header").send(header)
    await block.tick(2)
    result = RUNS if block.admitted else Outcome(block.refusal)
    await block.part("record").give([outcome] * block.admitted)
    while block.has_header:
        echo += [block.echo_payload] * block.echo_valid
        await block.strobe("echo_ready")
    assert bytes(echo) == header
    return result


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def only_a_hello_opens_a_connection(dut):
    block = await Block.start(dut, "session_filter", job_running=0)
    assert await offer(block, Command.OFF, 0, 1) == Outcome.NOT_CONNECTED
    assert await offer(block, Command.HELLO, 7, 1) == RUNS
    assert await offer(block, Command.OFF, 8, 2) == Outcome.NOT_CONNECTED
    assert await offer(block, 0x55, 7, 2) == Outcome.UNKNOWN_COMMAND
    assert await offer(block, Command.OFF, 7, 2, length=1) == Outcome.BAD_LENGTH
    assert await offer(block, Command.OFF, 7, 2) == RUNS


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def a_repeat_gets_the_first_answer_and_a_reading_runs_again(dut):
    block = await Block.start(dut, "session_filter", job_running=0)
    await offer(block, Command.HELLO, 7, 1)
    assert await offer(block, Command.SET_WORD, 7, 3, 8, Outcome.BAD_WORD) == RUNS
    assert await offer(block, Command.STATUS, 7, 2) == RUNS
    assert await offer(block, Command.HELLO, 7, 1) == RUNS
    assert await offer(block, Command.SET_WORD, 7, 3, 8) == Outcome.BAD_WORD
    assert await offer(block, Command.OFF, 7, 2) == Outcome.STALE


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def every_byte_of_the_connection_and_of_the_sequence_counts(dut):
    block = await Block.start(dut, "session_filter", job_running=0)
    for newest in (0x00FF, 0x0100, 0x8000, 0xFFFF):
        connection = 0x11223344 + newest
        await offer(block, Command.HELLO, connection, newest)
        for byte in range(4):
            other = connection ^ 1 << 8 * byte
            assert await offer(block, Command.STATUS, other, 0) == Outcome.NOT_CONNECTED
        for behind in (1, 0x100, 0x8000):
            sequence = (newest - behind) % 0x10000
            assert await offer(block, Command.OFF, connection, sequence) == Outcome.STALE
        for ahead in (0x100, 0x101, 0x8100):
            assert await offer(block, Command.OFF, connection, (newest + ahead) % 0x10000) == RUNS


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def a_change_waits_for_the_job_under_way(dut):
    block = await Block.start(dut, "session_filter", job_running=1)
    assert await offer(block, Command.HELLO, 7, 1) == RUNS
    assert await offer(block, Command.OFF, 7, 2) == Outcome.BUSY
    block.job_running = 0
    assert await offer(block, Command.OFF, 7, 2) == RUNS


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def only_a_hello_runs_while_the_flash_has_the_store(dut):
    block = await Block.start(dut, "session_filter", job_running=0, store_busy=1)
    assert await offer(block, Command.HELLO, 7, 1) == RUNS
    assert await offer(block, Command.STATUS, 7, 2) == Outcome.BUSY
    assert await offer(block, Command.WRITE, 7, 3, length=9) == Outcome.BUSY
