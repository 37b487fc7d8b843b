"""Finding entries, against a plain search in Python."""

import random

import cocotb

from polarray import Entry, Table, WordFormat
from polarray_formats.image import pack_image
from polarray_formats.wire import Outcome
from ports import Block, bench

test_finder = bench(__file__)


async def find(finder, entries, angle=0, label=None):
    image = pack_image(Table(entries), WordFormat(), 0)
    finder.table = len(entries) | image[6] << 16
    server, control = finder.part("cursor").serve(image), finder.part("control")
    key = label.encode().ljust(24, b"\0") if label else b""
    await control.part("key").give(index | byte << 5 for index, byte in enumerate(key))
    await control.part("searches").send([bool(label) | angle << 1])
    server.cancel()
    return control.outcome, None if control.outcome == Outcome.NOT_FOUND else finder.found & 0xFFFF


def expected(entries, matching):
    if not matching:
        return Outcome.NOT_FOUND, None
    words = {entries[index].word for index in matching}
    return Outcome.OK if len(words) == 1 else Outcome.AMBIGUOUS, matching[0]


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def finds_the_nearest_angle(dut):
    finder, outcomes = await Block.start(dut, "finder"), set()
    marks = [0, 1, 4500, 8999, 9000, 9001, 13500, 17999]
    for _ in range(60):
        angles = random.choices([*marks, None], k=random.choice([0, 1, 2, 8, 8]))
        entries = [Entry(random.choice([1, 1 + 2**63]), a and a / 100, "x") for a in angles]
        wanted = random.choice(marks)
        known = [angle for angle in angles if angle is not None]
        best = min(known, key=lambda a: min((a - wanted) % 18000, (wanted - a) % 18000), default=-1)
        result = await find(finder, entries, wanted)
        assert result == expected(entries, [n for n, angle in enumerate(angles) if angle == best])
        outcomes.add(result[0])
    assert len(outcomes) == 3


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def finds_a_label(dut):
    finder, outcomes = await Block.start(dut, "finder"), set()
    labels = ["a", "ab", "b", "a" * 24, "a" * 23 + "b"]
    for _ in range(30):
        entries = [Entry(random.choice([1, 2]), 0, x) for x in random.choices([*labels, None], k=6)]
        wanted = random.choice(labels)
        result = await find(finder, entries, label=wanted)
        assert result == expected(entries, [n for n, e in enumerate(entries) if e.label == wanted])
        outcomes.add(result[0])
    assert len(outcomes) == 3
