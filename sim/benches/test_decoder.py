"""The word decoder: from a word to each bit of its frame."""

import random

import cocotb

import paper
from ports import Block, bench

test_decoder = bench(__file__)


async def frame(decoder, word, size, frame_bits):
    await decoder.part("word").give_word(word, size)
    bits = []
    for bit_index in range(frame_bits):
        decoder.bit_index = bit_index
        await decoder.tick()
        bits.append(decoder.bits)
    return bits


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def decodes_every_state_of_every_element(dut):
    decoder = await Block.start(dut, "decoder")
    for word in paper.every_state():
        assert paper.diodes_of_frame(await frame(decoder, word, 8, 256)) == paper.diodes(word)


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def follows_another_wiring(dut):
    """Elements in states 0, 1 and 2 pull outputs 0; 2; and 23 and 16 low. The rest stay high."""
    decoder = await Block.start(dut, "odd_decoder")
    bits = await frame(decoder, 0b00_01_10, 1, 16)
    assert "".join(str(pair & 1) for pair in bits) == "11111111" + "11111010"
    assert "".join(str(pair >> 1) for pair in bits) == "11111111" + "01111110"


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def refuses_codes_with_no_state_and_spare_bits(dut):
    decoder = await Block.start(dut, "odd_decoder")
    good = {a << 4 | b << 2 | c for a in range(3) for b in range(3) for c in range(3)}
    for word in range(256):
        await decoder.part("word").give_word(word, 1)
        assert decoder.word_ok == (word in good)


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def decodes_and_checks_codes_that_straddle_bytes(dut):
    decoder, verdicts = await Block.start(dut, "wide_decoder"), set()
    for _ in range(60):
        codes = [random.randrange(23) for _ in range(5)]
        word = sum(code << 5 * n for n, code in enumerate(reversed(codes)))
        bits = await frame(decoder, word, 4, 32)
        assert decoder.word_ok == (max(codes) < 20)
        lines = [code >> line & 1 for code in codes for line in range(5)]
        assert max(codes) >= 20 or bits[::-1] == lines + [0] * 7
        verdicts.add(decoder.word_ok)
    assert verdicts == {0, 1}
