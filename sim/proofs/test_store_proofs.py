"""Proves that the table in use changes only by a checked swap, for any inputs to the store.

The claims use the ports of the store, of its RAM and of its CRC unit. That the CRC unit agrees with
zlib is tested in a bench, and not proven.
"""

import pytest
from amaranth import Assert, Cat, Fragment, Module, Mux, Signal

from boards import design_of
from polarray_formats.image import HEADER
from polarray_gateware.fields import struct_of
from polarray_gateware.table.store import TableStore
from prover import before, broken, verdict

pytestmark = pytest.mark.soak  # and in CI. Yosys takes minutes to compile itself, the first time

HEADER_BYTES, ID_BYTES, ANGLE_BYTES = 13, 4, 2
DEPTH = 9  # clocks of induction: enough for a byte to leave the CRC unit
TINY = "[antenna]\nelements = 1\n[board]\ncapacity = 1"


def with_assertions(store_class, config, lemmas):
    m, profile = Module(), config.profile
    store = store_class(config, cursors=4, loaders=2)
    m.submodules.store = Fragment.get(store, None)  # now, so the lemmas can name its states
    write, read, crc, stored = store.write, store.read, store.crc, store.check_cursor.bytes
    word_bytes, swapping = profile.word_format.word_bytes, store.swapping

    # `count` bytes of the idle bank have been read, in order, since the CRC was cleared, and
    # `clean` means that nothing has been written since. Then the id's bytes are read again.
    count, appended, clean, is_appending = Signal(16), Signal(3), Signal(), Signal()
    header = Signal(struct_of(HEADER))
    taken, fed = stored.valid & stored.ready, crc.data.valid & crc.data.ready
    with m.If(crc.clear):
        m.d.sync += [count.eq(0), appended.eq(0), clean.eq(1), is_appending.eq(0)]
    with m.Elif(write.en):
        m.d.sync += clean.eq(0)
    with m.Elif(store.check_cursor.rewind):
        m.d.sync += is_appending.eq(1)
    with m.Elif(taken & is_appending):
        m.d.sync += appended.eq(appended + 1)
    with m.Elif(taken):
        m.d.sync += count.eq(count + 1)
        for position in range(HEADER_BYTES):
            with m.If(count == position):
                m.d.sync += header.as_value().word_select(position, 8).eq(read.data)
    entry_bytes = (ANGLE_BYTES + word_bytes + header.label_bytes)[:7]
    entries = header.entries[: profile.capacity.bit_length()]
    fits = (
        (header.version == 1)
        & (header.fingerprint == profile.fingerprint)
        & (header.word_bytes == word_bytes)
        & (header.entries <= profile.capacity)
        & (header.label_bytes <= 24)
    )
    # Counted entry by entry, as a product would cost the solver minutes.
    whole_entries, within = Signal.like(entries), Signal.like(entry_bytes)
    with m.If(crc.clear):
        m.d.sync += [whole_entries.eq(0), within.eq(0)]
    with m.Elif(taken & ~is_appending & (count >= HEADER_BYTES)):
        m.d.sync += within.eq(within + 1)
        with m.If(within + 1 == entry_bytes):
            m.d.sync += [within.eq(0), whole_entries.eq(whole_entries + 1)]
    all_read = (count >= HEADER_BYTES) & (whole_entries == entries) & (within == 0)
    has_size = (store.new_entries == entries) & (store.new_label_bytes == header.label_bytes)
    may_swap = clean & ~write.en & fits & has_size & all_read & (appended == ID_BYTES)
    may_swap &= crc.data.ready & crc.residue_ok

    in_use = Cat(store.active_bank, store.table, store.last_page)
    position = Mux(is_appending, appended, count)
    idle_address = Cat(~store.active_bank, position)
    from_idle_bank = before(m, read.en) & (before(m, read.addr) == idle_address)
    is_fetching = store.fetch.offsets.valid & store.fetch.offsets.ready
    m.d.comb += [
        Assert(~write.en | (write.addr[0] != store.active_bank)),
        Assert(~is_fetching | (read.addr[0] == store.active_bank)),
        Assert(before(m, swapping) | (in_use == before(m, in_use))),
        Assert(~taken | from_idle_bank & (crc.data.payload == read.data)),
        Assert(fed == taken & (count >= ID_BYTES)),
        Assert(~swapping | may_swap),
    ]
    if lemmas:
        checking = clean & ~write.en & (store.offset == position)
        checking &= ~stored.valid | from_idle_bank
        reading = checking & ~is_appending & (appended == 0)
        in_header = reading & (whole_entries == 0) & (within == 0)
        in_header &= _flags_agree(store, profile, header, count)
        in_body = reading & fits & has_size & (count >= HEADER_BYTES)
        in_body &= count <= HEADER_BYTES + whole_entries * (26 + word_bytes) + within
        in_body &= store.entries_read <= entries
        appending = checking & is_appending & fits & has_size & all_read
        holds_in = {
            "COPY": 1,
            "IDLE": 1,
            "REWIND": 1,
            "HEADER": in_header & (count < HEADER_BYTES) & (store.entries_read == 0),
            "CHECK_HEADER": in_header & (count == HEADER_BYTES) & (store.entries_read == 0),
            "NEXT_ENTRY": in_body & (whole_entries == store.entries_read) & (within == 0),
            "ENTRY": in_body
            & (whole_entries + 1 == store.entries_read)
            & (store.bytes_left != 0)
            & (within + store.bytes_left == entry_bytes),
            "APPEND_ID": appending & (appended < ID_BYTES),
            "COMPARE": appending & (appended == ID_BYTES),
            "SWAP": appending & may_swap,
        }
        states = {name: store.fsm.state == code for name, code in store.fsm.encoding.items()}
        m.d.comb += Assert(Cat(now & holds_in[name] for name, now in states.items()).any())
    return m, store


def _flags_agree(store, profile, header, count):
    """While the store's flags are low, each of the first `count` bytes of the header is right."""
    byte, bits = header.as_value().word_select, len(store.new_entries)
    fingerprint = profile.fingerprint.to_bytes(4, "little")
    is_right = {
        4: byte(4, 8) == 1,
        5: byte(5, 8) == profile.word_format.word_bytes,
        6: (byte(6, 8) <= 24) & (byte(6, 8) == store.new_label_bytes),
        7: byte(7, 8) == store.new_entries[:8],
        8: header.entries == store.new_entries[:bits],
        **{9 + n: byte(9 + n, 8) == own for n, own in enumerate(fingerprint)},
    }
    is_refused = store.is_wrong_array | store.is_bad_image & (count > 4)
    return is_refused | Cat((count <= n) | own for n, own in is_right.items()).all()


def test_the_claims_hold_for_all_time(tmp_path):
    assert (
        verdict(tmp_path, *with_assertions(TableStore, design_of(), lemmas=True), "prove", DEPTH)
        == "PASS"
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(in_idle_bank | write.en)", "in_idle_bank & ~write.en"),
        (
            'len(image) - 1):\n                    m.next = "REWIND"',
            '1):\n                    m.next = "SWAP"',
        ),
    ],
    ids=["writes the bank in use", "swaps unchecked"],
)
def test_a_broken_store_breaks_a_claim(tmp_path, old, new):
    m, store = with_assertions(broken(TableStore, old, new), design_of(TINY), lemmas=False)
    assert verdict(tmp_path, m, store, "bmc", 18) == "FAIL"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("crc.data.ready & crc.residue_ok", "crc.data.ready"),
        (', "fingerprint": profile.fingerprint', ""),
    ],
    ids=["ignores the CRC", "ignores the fingerprint"],
)
def test_a_store_that_checks_less_fails_the_proof(tmp_path, old, new):
    """A trace from power-up would take hundreds of clocks, so here the induction must fail."""
    m, store = with_assertions(broken(TableStore, old, new), design_of(), lemmas=True)
    assert verdict(tmp_path, m, store, "prove", DEPTH) == "UNKNOWN"
