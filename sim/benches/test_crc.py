"""The CRC, against the catalogue's check value and zlib."""

import random
import zlib

import cocotb

from ports import Block, bench

test_crc = bench(__file__)


async def feed(crc, data):
    await crc.strobe("clear")
    await crc.part("data").send(data)
    await crc.tick(9)


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def gives_the_check_value_of_crc_32(dut):
    crc = await Block.start(dut, "crc")
    await feed(crc, b"123456789")
    assert (crc.value, crc.residue_ok) == (0xCBF43926, 0)


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def knows_a_message_that_ends_in_its_crc(dut):
    crc = await Block.start(dut, "crc")
    for length in (0, 1, 7, 40):
        message = random.randbytes(length)
        for error in (0, 1 << random.randrange(32)):
            await feed(crc, message + (zlib.crc32(message) ^ error).to_bytes(4, "little"))
            assert crc.residue_ok == (error == 0)
