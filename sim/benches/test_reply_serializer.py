"""The reply serializer's byte stream, for the script in simulators.py."""

import random

import cocotb

from ports import Block, bench

test_reply_serializer = bench(__file__)


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def sends_the_header_and_then_any_body_from_sources_that_stall(dut):
    serializer = await Block.start(dut, "serializer")
    replies = serializer.part("replies").collect(lambda: random.random() < 0.5)
    sources = {0: [0] * 9, 1: list(b"aAbBcCdD"), 2: list(b"xyz")}

    async def serve():
        while True:
            own = sources.get(serializer.source) or [0xEE]
            serializer.set(fetched_valid=random.random() < 0.5, fetched_payload=own[0])
            await serializer.settle()
            if serializer.fetched_valid and serializer.fetched_ready:
                own.pop(0)
            await serializer.tick()

    cocotb.start_soon(serve())
    await serializer.part("bodies").send([0, 1 | 2 << 1, 1 | 4 << 1, 1 | 5 << 1])
    messages = [b"\xe1A", b"\xe2B\7\x08", b"\xe3Cxy", b"\xe4Dz"]
    assert replies == [b | (n == len(x) - 1) << 8 for x in messages for n, b in enumerate(x)]
