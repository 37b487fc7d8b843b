"""The dispatcher, with the bench playing the store, the finder and the driver."""

import struct

import cocotb

from polarray_formats.wire import Command, Outcome
from ports import Block, bench

test_dispatcher = bench(__file__)
TABLE_ID = 0xCAFEF00D
IMAGE = bytes(range(100))


class Bench:
    async def start(self, dut):
        self.block = await Block.start(
            dut, "dispatcher", table=TABLE_ID | 3 << 32, driving_word_ok=1, driving_busy=0
        )
        self.replies, self.sequence = self.block.part("replies").collect(lambda: True), 0
        self.switches = self.block.trace("driving_apply", "driving_word")
        self.block.part("word_cursor").serve(IMAGE)
        await self.ask(Command.HELLO)
        return self

    async def ask(self, command, arguments=b""):
        self.sequence += 1
        self.replies.clear()
        message = struct.pack("<BIH", command, 9, self.sequence) + arguments
        lefts = range(len(message) - 1, -1, -1)
        await self.block.part("requests").send(
            b | n << 8 for b, n in zip(message, lefts, strict=True)
        )
        await self.block.until_idle()
        reply = bytes(payload & 0xFF for payload in self.replies)
        assert reply[:7] == bytes([command | 0x80]) + message[1:7]
        return Outcome(reply[7]), reply[8:]

    @property
    def applied(self):
        return [word for apply, word in self.switches if apply]


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def select_hands_the_driver_the_entrys_word(dut):
    rig = await Bench().start(dut)
    assert await rig.ask(Command.SELECT, struct.pack("<IH", TABLE_ID, 2)) == (Outcome.OK, b"")
    assert (await rig.ask(Command.SELECT, struct.pack("<IH", TABLE_ID, 3)))[
        0
    ] == Outcome.OUT_OF_RANGE
    assert rig.applied == [int.from_bytes(IMAGE[13 + 20 + 2 :][:8], "little")]


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def status_follows_the_latch_and_not_the_request(dut):
    rig = await Bench().start(dut)
    await rig.ask(Command.SET_WORD, struct.pack("<Q", 0x1234))
    for enabled, word in ((0, 0), (1, 0x1234)):
        _, body = await rig.ask(Command.STATUS)
        assert struct.unpack("<IHBHBHQ", body) == (TABLE_ID, 3, 0, 0xFFFF, enabled, 0, word)
        await rig.block.strobe("driving_latched")


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def a_word_that_the_decoder_refuses_is_not_applied(dut):
    rig = await Bench().start(dut)
    rig.block.driving_word_ok = 0
    assert (await rig.ask(Command.SET_WORD, bytes(8)))[0] == Outcome.BAD_WORD
    assert rig.applied == []


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def write_and_commit_reach_the_store(dut):
    rig = await Bench().start(dut)
    stored = rig.block.trace("loading_write", "loading_offset", "loading_data")
    await rig.ask(Command.WRITE, b"\x05\0abc")
    assert [row[1:] for row in stored if row[0]] == [(5, 97), (6, 98), (7, 99)]
    rig.block.loading_outcome = Outcome.WRONG_ARRAY
    assert (await rig.ask(Command.COMMIT, b"\1\2\3\4"))[0] == Outcome.WRONG_ARRAY
    assert rig.block.loading_table_id == 0x04030201
