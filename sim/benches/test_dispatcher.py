"""The dispatcher, with the bench acting as the store, the sequencer and the reply builder."""

import struct

import cocotb

from polarray_formats.wire import Command, Outcome
from ports import Block, bench

test_dispatcher = bench(__file__)
TABLE_ID = 0xCAFEF00D


class DispatcherRig:
    """The dispatcher with a connection open, and a table of three entries."""

    async def start(self, dut):
        self.block = await Block.start(dut, "dispatcher", table=3)
        self.block.part("cursor").serve(TABLE_ID.to_bytes(4, "little"))
        self.block.set(sequencer_outcome=Outcome.OK, sequencer_sweeping=0)
        self.sequence = 0
        await self.ask(Command.HELLO)
        return self

    async def ask(self, command, arguments=b""):
        self.sequence += 1
        message = struct.pack("<BIH", command, 9, self.sequence) + arguments
        bytes_left = range(len(message) - 1, -1, -1)
        await self.block.part("requests").send(
            b | n << 8 for b, n in zip(message, bytes_left, strict=True)
        )
        await self.block.until("reply_valid")
        header = []
        while len(header) < 7:
            header += [self.block.header_payload] * self.block.header_valid
            await self.block.strobe("header_ready")
        assert bytes(header) == message[:7]
        await self.block.strobe("reply_ready")
        return Outcome(self.block.reply_payload >> 5 & 0x1F)

    def strobes(self, name, *values):
        """A function that gives the values at each strobe so far."""
        rows = self.block.trace(name, *values)
        return lambda: [row[1:] for row in rows if row[0]]


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def select_hands_the_sequencer_an_entry_of_this_table(dut):
    rig = await DispatcherRig().start(dut)
    selected = rig.strobes("sequencer_jobs_valid", "sequencer_jobs_payload")
    assert await rig.ask(Command.SELECT, struct.pack("<IH", TABLE_ID, 2)) == Outcome.OK
    assert await rig.ask(Command.SELECT, struct.pack("<IH", TABLE_ID, 3)) == Outcome.OUT_OF_RANGE
    for byte in range(4):
        other = struct.pack("<IH", TABLE_ID ^ 1 << 8 * byte, 1)
        assert await rig.ask(Command.SELECT, other) == Outcome.TABLE_CHANGED
    assert selected() == [(2 << 3,)]  # the job SELECT is 0


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def a_word_goes_to_the_sequencer_whose_verdict_is_the_answer(dut):
    rig = await DispatcherRig().start(dut)
    written = rig.strobes("sequencer_word_valid", "sequencer_word_payload")
    rig.block.sequencer_outcome = Outcome.BAD_WORD
    assert await rig.ask(Command.SET_WORD, b"abcdefgh") == Outcome.BAD_WORD
    assert bytes(byte for (byte,) in written()) == b"abcdefgh"


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def a_switch_waits_until_the_sweep_has_let_go(dut):
    rig = await DispatcherRig().start(dut)
    written = rig.strobes("sequencer_word_valid")
    rig.block.sequencer_sweeping = 1
    asking = cocotb.start_soon(rig.ask(Command.SET_WORD, bytes(8)))
    await rig.block.until("sequencer_stop")
    await rig.block.tick(50)
    assert written() == []
    rig.block.sequencer_sweeping = 0
    assert (await asking, len(written())) == (Outcome.OK, 8)


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def write_and_commit_reach_the_store(dut):
    rig = await DispatcherRig().start(dut)
    stored = rig.strobes("load_bytes_valid", "load_bytes_payload")
    sought, commits = rig.strobes("cursor_seek", "cursor_offset"), rig.strobes("load_commit")
    await rig.ask(Command.WRITE, b"\x05\0abc")
    assert (sought(), stored()) == ([(5,)], [(97,), (98,), (99,)])
    rig.block.load_outcome = Outcome.WRONG_ARRAY
    assert await rig.ask(Command.COMMIT, b"\1\2\3\4") == Outcome.BAD_CHECKSUM
    assert await rig.ask(Command.COMMIT, struct.pack("<I", TABLE_ID)) == Outcome.WRONG_ARRAY
    assert len(commits()) == 1
