"""Holds the table in RAM, and replaces it only with a whole, checked table."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from polarray_formats.entry import LABEL_BYTES
from polarray_formats.flash_layout import PAGE_BYTES
from polarray_formats.image import ANGLE_BYTES, HEADER, IMAGE_VERSION
from polarray_formats.wire import CRC_BYTES, Outcome

from ..config import GatewareConfig
from ..crc import Crc32
from ..fields import OUTCOME_BITS
from ..memories import ram, rom

TABLE_CURSOR = wiring.Signature(
    {
        "rewind": Out(1),
        "seek": Out(1),
        "offset": Out(16),
        "in_idle_bank": Out(1),
        "bytes": In(stream.Signature(8)),
    }
)
"""Reads the table in use, or the idle bank while `in_idle_bank` is high.

A strobe of `rewind` moves the store's position to 0, and one of `seek` moves it to `offset`. The
`bytes` come from that position on.
"""

WORD_FETCH = wiring.Signature(
    {
        "offsets": Out(stream.Signature(16)),
        "bytes": In(stream.Signature(8, always_ready=True)),
    }
)
"""Reads the table in use, with priority over every cursor. Each byte takes one clock."""

TABLE_SIZE_STRUCT = data.StructLayout({"entries": 16, "label_bytes": 8})
"""The entry count and the label width of the table in use."""

TABLE_LOAD = wiring.Signature(
    {
        "bytes": Out(stream.Signature(8, always_ready=True)),
        "commit": Out(1),
        "outcome": In(OUTCOME_BITS),
        "busy": In(1),
    }
)
"""Loads a table image into the idle bank.

The `bytes` are written from the store's position on, which a cursor sets. Then strobe `commit`, and
read `outcome` once `busy` has fallen.
"""


class TableStore(wiring.Component):
    """The table's RAM, in two banks: one is in use while the other, idle one is loaded.

    The banks swap only once the idle one holds a whole image with a valid header and CRC. After
    reset, the store loads the built-in table from a ROM, through the same check. Both banks are in
    one single-port RAM with no initial contents, which is what the iCE40UP5K has room for.

    Only one client at a time may write, commit or use a cursor. All three are ignored while an
    image is being checked. The public signals that are not ports are there for sim/proofs.

    Ports:
        loads: One load port for each of the `loaders` clients.
        cursors: One read port for each of the `cursors` clients. They share one position.
        fetch: The sequencer's read port, which also works during a check.
        table: The size of the table in use.
        last_page: The last 256-byte page that the table in use reaches into.
        swapping: A strobe in the clock in which the banks swap.
    """

    def __init__(self, config: GatewareConfig, cursors: int, loaders: int = 1) -> None:
        self._config = config
        bank_bytes = config.bank_bytes + -config.bank_bytes % PAGE_BYTES
        self.banks = ram(8, 2 * bank_bytes)
        self.write, self.read = self.banks.write_port(), self.banks.read_port()
        self.active_bank, self.offset = Signal(), Signal(range(bank_bytes))
        self.check_cursor = TABLE_CURSOR.create(path=("check_cursor",))
        self.crc = Crc32()
        self.new_entries = Signal(range(config.profile.capacity + 1))
        self.new_label_bytes = Signal(range(LABEL_BYTES + 1))
        self.is_bad_image, self.is_wrong_array = Signal(), Signal()
        entry_bytes = ANGLE_BYTES + config.profile.word_format.word_bytes + LABEL_BYTES
        self.entries_read = Signal.like(self.new_entries)
        self.bytes_left = Signal(range(entry_bytes + 1))
        super().__init__(
            {
                "loads": In(TABLE_LOAD).array(loaders),
                "cursors": In(TABLE_CURSOR).array(cursors),
                "fetch": In(WORD_FETCH),
                "table": Out(TABLE_SIZE_STRUCT),
                "last_page": Out(8),
                "swapping": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.banks = self.banks
        write, read, fetch, offset = self.write, self.read, self.fetch, self.offset
        checking, is_read, was_in_idle_bank = Signal(), Signal(), Signal()
        in_idle_bank = checking | Cat(cursor.in_idle_bank for cursor in self.cursors).any()
        is_fetching = fetch.offsets.valid & ~write.en
        # The banks are interleaved, so a bank's size need not be a power of two.
        own = Cat(self.active_bank ^ (in_idle_bank | write.en), offset)
        address = Signal.like(write.addr)
        m.d.comb += [
            fetch.offsets.ready.eq(~write.en),
            address.eq(Mux(is_fetching, Cat(self.active_bank, fetch.offsets.payload), own)),
            write.addr.eq(address),
            read.addr.eq(address),
            read.en.eq(~write.en),
            fetch.bytes.payload.eq(read.data),
        ]
        m.d.sync += [
            is_read.eq(~write.en & ~fetch.offsets.valid),
            was_in_idle_bank.eq(in_idle_bank),
            write.en.eq(0),
            fetch.bytes.valid.eq(is_fetching),
        ]
        valid = is_read & (was_in_idle_bank == in_idle_bank)
        for cursor in (self.check_cursor, *self.cursors):
            m.d.comb += [cursor.bytes.payload.eq(read.data), cursor.bytes.valid.eq(valid)]

        def serve(cursors: Sequence[Any]) -> None:
            with m.If(write.en | valid & Cat(cursor.bytes.ready for cursor in cursors).any()):
                m.d.sync += [offset.eq(offset + 1), is_read.eq(0)]
            for cursor in cursors:
                with m.If(cursor.seek):
                    m.d.sync += [offset.eq(cursor.offset), is_read.eq(0)]
            with m.If(Cat(cursor.rewind for cursor in cursors).any()):
                m.d.sync += [offset.eq(0), is_read.eq(0)]

        with m.If(checking):
            serve([self.check_cursor])
        with m.Else():
            serve(self.cursors)
            for load in self.loads:
                with m.If(load.bytes.valid):
                    self._write_idle_bank(m, load.bytes.payload)
        self._check_and_swap(m, checking)
        return m

    def _write_idle_bank(self, m: Module, byte: Any) -> None:
        m.d.sync += [self.write.en.eq(1), self.write.data.eq(byte)]

    def _check_header_byte(self, m: Module, byte: Any) -> None:
        """Adds the check of the header's byte at `offset`, and keeps the table's size."""
        profile, entries = self._config.profile, Signal(16)
        position, expected = self.offset[: HEADER.size.bit_length()], Signal(8)
        fixed = {"word_bytes": profile.word_format.word_bytes, "fingerprint": profile.fingerprint}
        with m.Switch(position):
            with m.Case(HEADER.offset("version")):
                m.d.comb += expected.eq(IMAGE_VERSION)
                m.d.sync += self.is_bad_image.eq(byte != expected)
            for name, value in fixed.items():
                for index, own in enumerate(value.to_bytes(HEADER.sizes[name], "little")):
                    with m.Case(HEADER.offset(name) + index):
                        m.d.comb += expected.eq(own)
                        with m.If(byte != expected):
                            m.d.sync += self.is_wrong_array.eq(1)
            with m.Case(HEADER.offset("label_bytes")):
                m.d.sync += self.new_label_bytes.eq(byte)
                with m.If(byte > LABEL_BYTES):
                    m.d.sync += self.is_bad_image.eq(1)
            for index in range(HEADER.sizes["entries"]):
                with m.Case(HEADER.offset("entries") + index):
                    m.d.comb += entries.eq(byte << 8 * index)
                    if len(self.new_entries) > 8 * index:
                        m.d.sync += self.new_entries[8 * index :][:8].eq(byte)
                    with m.If(entries[len(self.new_entries) :].any()):
                        m.d.sync += self.is_bad_image.eq(1)

    def _check_and_swap(self, m: Module, checking: Signal) -> None:
        """Adds the state machine that copies the ROM, checks the idle bank, and swaps the banks."""
        profile, image = self._config.profile, self._config.boot_image
        cursor, stored, offset = self.check_cursor, self.check_cursor.bytes, self.offset
        m.submodules.crc = crc = self.crc
        m.submodules.rom = boot_rom = rom(8, image)
        rom_read = boot_rom.read_port()
        outcome, page = Signal(OUTCOME_BITS), Signal(len(offset) - 8)
        m.d.comb += [crc.data.payload.eq(stored.payload), rom_read.addr.eq(offset)]
        for load in self.loads:
            m.d.comb += [load.busy.eq(checking), load.outcome.eq(outcome)]

        def take_byte(is_checked: Any = 1) -> Any:
            """Feeds the CRC a byte, and returns the `m.If` of the clock in which it is taken."""
            m.d.comb += stored.ready.eq(crc.data.ready)
            m.d.comb += crc.data.valid.eq(stored.valid & is_checked)
            return m.If(stored.valid & stored.ready)

        def finish(result: Outcome) -> None:
            m.d.sync += outcome.eq(result)
            m.next = "IDLE"

        with m.FSM(init="COPY") as self.fsm:
            with m.State("COPY"), m.If(stored.valid & ~self.write.en):  # so is the ROM's byte
                self._write_idle_bank(m, rom_read.data)
                with m.If(offset[: len(image).bit_length()] == len(image) - 1):
                    m.next = "REWIND"
            with m.State("IDLE"), m.If(Cat(load.commit for load in self.loads).any()):
                m.next = "REWIND"
            with m.State("REWIND"):
                m.d.comb += [cursor.rewind.eq(1), crc.clear.eq(1)]
                m.d.sync += [self.entries_read.eq(0), self.is_wrong_array.eq(0), page.eq(0)]
                m.next = "HEADER"
            with m.State("HEADER"), take_byte(is_checked=offset[:4] >= CRC_BYTES):
                self._check_header_byte(m, stored.payload)
                with m.If(offset[:4] == HEADER.size - 1):
                    m.next = "CHECK_HEADER"
            with m.State("CHECK_HEADER"):
                with m.If(self.is_bad_image | (self.new_entries > profile.capacity)):
                    finish(Outcome.BAD_IMAGE)
                with m.Elif(self.is_wrong_array):
                    finish(Outcome.WRONG_ARRAY)
                with m.Else():
                    m.next = "NEXT_ENTRY"
            with m.State("NEXT_ENTRY"):  # counting entry by entry needs no multiplier
                record_bytes = ANGLE_BYTES + profile.word_format.word_bytes
                m.d.sync += self.bytes_left.eq(self.new_label_bytes + record_bytes)
                with m.If(self.entries_read == self.new_entries):
                    m.d.comb += cursor.rewind.eq(1)
                    m.next = "APPEND_ID"
                with m.Else():
                    m.d.sync += self.entries_read.eq(self.entries_read + 1)
                    m.next = "ENTRY"
            with m.State("ENTRY"), take_byte():
                m.d.sync += [self.bytes_left.eq(self.bytes_left - 1), page.eq(offset[8:])]
                with m.If(self.bytes_left == 1):
                    m.next = "NEXT_ENTRY"
            with m.State("APPEND_ID"), take_byte(), m.If(offset[:2] == CRC_BYTES - 1):
                m.next = "COMPARE"
            with m.State("COMPARE"):
                with m.If(crc.data.ready & crc.residue_ok):
                    m.next = "SWAP"
                with m.Elif(crc.data.ready):
                    finish(Outcome.BAD_CHECKSUM)
            with m.State("SWAP"):
                m.d.comb += self.swapping.eq(1)
                m.d.sync += [
                    self.active_bank.eq(~self.active_bank),
                    self.last_page.eq(page),
                    self.table.entries.eq(self.new_entries),
                    self.table.label_bytes.eq(self.new_label_bytes),
                ]
                finish(Outcome.OK)
        m.d.comb += checking.eq(~self.fsm.ongoing("IDLE"))
