"""Framing, against the host's codec, which tests/formats checks against COBS's examples."""

import random

import cocotb

from polarray_formats.wire import encode_frame
from ports import Block, bench

test_frames = bench(__file__)
MESSAGES = [bytes(7), b"\xff" * 246, b"\0ab\0\0cd\0", bytes(range(100))]


async def arrive(receiver, data):
    for byte in data:
        await receiver.part("received").strobe("valid", payload=byte)
        await receiver.tick(11)


def as_requests(*messages):
    return [byte | (len(m) - 1 - n) << 8 for m in messages for n, byte in enumerate(m)]


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def delivers_messages_with_their_lengths(dut):
    receiver = await Block.start(dut, "frames_in")
    requests = receiver.part("requests").collect(lambda: random.random() < 0.5)
    await arrive(receiver, b"".join(map(encode_frame, MESSAGES * 3)))  # past the ring's end
    await receiver.until_idle()
    assert requests == as_requests(*MESSAGES * 3)


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def delivers_nothing_of_a_bad_frame(dut):
    receiver = await Block.start(dut, "frames_in")
    requests = receiver.part("requests").collect(lambda: True)
    good = encode_frame(b"1234567")
    short, cut, long = encode_frame(b"123456"), good[:-2] + b"\0", b"\xfe" * 400
    await arrive(receiver, short + cut + long + good.replace(b"4", b"5") + good[:-1])
    assert requests == []
    await arrive(receiver, b"\0")
    await receiver.until_idle()
    assert requests == as_requests(b"1234567")


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def a_full_queue_drops_whole_frames(dut):
    receiver = await Block.start(dut, "frames_in", requests_ready=0)
    messages = [bytes([n]) * 200 for n in range(1, 7)]
    await arrive(receiver, b"".join(map(encode_frame, messages)))
    requests = receiver.part("requests").collect(lambda: True)
    await receiver.until_idle()
    assert requests == as_requests(*messages[:5])  # 5 x 201 bytes fit in 1,024


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def sends_frames(dut):
    sender = await Block.start(dut, "frames_out")
    sent = sender.part("sent").collect(lambda: random.random() < 0.5)
    for message in MESSAGES:
        await sender.part("replies").send([*message[:-1], message[-1] | 1 << 8])
    await sender.until_idle()
    assert bytes(sent) == b"".join(map(encode_frame, MESSAGES))
