"""The table store's two banks, and the check before they swap."""

import cocotb

from polarray import Entry, Profile, Table
from polarray_formats.image import pack_image
from polarray_formats.wire import Outcome
from ports import Block, bench

test_store = bench(__file__)


def image_of(*entries):
    profile = Profile.read()
    return pack_image(Table(entries), profile.word_format, profile.fingerprint)


FIRST = image_of(Entry(0xABC, 30, "first"))
FULL = image_of(*(Entry(n, n, str(n) * 24) for n in range(8)))


async def started(dut):
    store = await Block.start(dut, "store")
    await store.part("loads_0").until_idle()
    return store


async def write(store, image):
    await store.strobe("cursors_0_rewind")
    await store.part("loads_0_bytes").give(image)


async def commit(store):
    load = store.part("loads_0")
    await load.strobe("commit")
    await load.until_idle()
    return load.outcome


async def holds(store, image, in_idle_bank=0):
    cursor, data = store.part("cursors_0"), bytearray()
    await cursor.strobe("rewind", in_idle_bank=in_idle_bank)
    while len(data) < len(image):
        data += bytes([cursor.bytes_payload] * cursor.bytes_valid)
        await cursor.strobe("bytes_ready")
    return data == image


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def wakes_with_its_table_and_swaps_only_on_commit(dut):
    store = await started(dut)
    await write(store, FULL)
    assert await holds(store, FULL, in_idle_bank=1)
    assert await holds(store, FIRST)
    assert await commit(store) == Outcome.OK
    assert await holds(store, FULL)
    assert store.table == 8 | 24 << 16


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def a_wrong_byte_anywhere_keeps_the_old_table(dut):
    store, image = await started(dut), image_of(Entry(1, 2, "ab"), Entry(3, 4))
    for position in range(len(image)):
        await write(store, bytes(byte ^ (n == position) for n, byte in enumerate(image)))
        assert await commit(store) != Outcome.OK
    assert await holds(store, FIRST)
