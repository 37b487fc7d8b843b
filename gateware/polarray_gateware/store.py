"""The table store: two banks of table images, of which one is in use."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from polarray_formats.image import ANGLE_BYTES, HEADER, IMAGE_VERSION, table_id
from polarray_formats.table import LABEL_BYTES
from polarray_formats.wire import CRC_BYTES, TABLE_SUMMARY, Outcome

from .crc import Crc32
from .design import Design
from .fields import shift_in, struct_of

CURSOR = wiring.Signature(
    {"seek": Out(1), "offset": Out(16), "data": In(8), "valid": In(1), "ready": Out(1)}
)
"""Reads the table in use: after `seek`, the bytes from `offset` on come as a stream."""

SUMMARY = struct_of(TABLE_SUMMARY)

LOADING = wiring.Signature(
    {
        "write": Out(1),
        "offset": Out(16),
        "data": Out(8),
        "commit": Out(1),
        "table_id": Out(32),
        "outcome": In(8),
        "busy": In(1),
    }
)
"""Writes the idle bank. After `commit`, hold `table_id` until `busy` falls; then read `outcome`."""

_ROM_STEP = 16
"""Yosys 0.71 loses initial bits in a row of iCE40 block RAM that a memory fills only in part."""


class TableStore(wiring.Component):
    """Swaps banks only once the idle one holds a whole, checked image with the promised CRC.

    After reset it loads the design's own table from a ROM, through the same check. The banks are
    one single-port RAM with no initial contents, which is what the iCE40UP5K has room for.
    Only one user at a time may write, commit or use a cursor.
    """

    def __init__(self, design: Design, cursors: int) -> None:
        self._design = design
        super().__init__(
            {"loading": In(LOADING), "cursors": In(CURSOR).array(cursors), "table": Out(SUMMARY)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.banks = banks = memory.Memory(
            shape=8, depth=2 * self._design.bank_bytes, init=[]
        )
        write, read = banks.write_port(), banks.read_port()
        active = Signal()
        offset = Signal(range(self._design.bank_bytes))
        bank = Signal()
        address = Cat(bank, offset)  # interleaved, so a bank's size need not be a power of two
        m.d.comb += [write.addr.eq(address), read.addr.eq(address), read.en.eq(~write.en)]

        own = CURSOR.create(path=("own",))
        valid = Signal()
        m.d.sync += [valid.eq(~write.en), write.en.eq(0)]
        for cursor in (own, *self.cursors):
            m.d.comb += [cursor.data.eq(read.data), cursor.valid.eq(valid)]
        with m.If(valid & Cat(cursor.ready for cursor in (own, *self.cursors)).any()):
            m.d.sync += [offset.eq(offset + 1), valid.eq(0)]
        for cursor in (own, *self.cursors):
            with m.If(cursor.seek):
                m.d.sync += [offset.eq(cursor.offset), valid.eq(0)]
                m.d.sync += bank.eq(~active if cursor is own else active)

        def write_idle_bank(at: Any, byte: Any) -> None:
            m.d.sync += [write.en.eq(1), write.data.eq(byte), offset.eq(at), bank.eq(~active)]

        with m.If(self.loading.write):
            write_idle_bank(self.loading.offset, self.loading.data)
        self._load(m, own, active, write_idle_bank)
        return m

    def _load(
        self, m: Module, own: Any, active: Signal, write_idle_bank: Callable[[Any, Any], None]
    ) -> None:
        profile, image = self._design.profile, self._design.boot_image
        word_bytes = profile.word_format.word_bytes
        m.submodules.crc = crc = Crc32()
        padded = image + bytes(-len(image) % _ROM_STEP)
        m.submodules.rom = rom = memory.Memory(shape=8, depth=len(padded), init=padded)
        rom_read = rom.read_port()
        rom_at = Signal(range(len(image) + 1))
        crc_byte = Signal(range(CRC_BYTES))
        booting = Signal(init=1)
        header = Signal(struct_of(HEADER))
        entries_left = Signal(range(profile.capacity + 1))
        bytes_left = Signal(range(HEADER.size + ANGLE_BYTES + word_bytes + LABEL_BYTES))
        m.d.comb += [crc.data.payload.eq(own.data), rom_read.addr.eq(rom_at)]

        def finish(outcome: Outcome) -> None:
            m.d.sync += [self.loading.outcome.eq(outcome), booting.eq(0)]
            m.next = "IDLE"

        with m.FSM(init="COPY") as fsm:
            with m.State("COPY"):  # the ROM's byte comes a clock after its address
                m.d.sync += rom_at.eq(rom_at + 1)
                with m.If(rom_at != 0):
                    write_idle_bank(rom_at - 1, rom_read.data)
                with m.If(rom_at == len(image)):
                    m.next = "REWIND"
            with m.State("IDLE"):
                with m.If(self.loading.commit):
                    m.next = "REWIND"
            with m.State("REWIND"):
                m.d.comb += [own.seek.eq(1), crc.clear.eq(1)]
                m.d.sync += bytes_left.eq(HEADER.size)
                m.next = "HEADER"
            with m.State("HEADER"):
                m.d.comb += own.ready.eq(crc.data.ready)
                with m.If(own.valid & own.ready):
                    m.d.comb += crc.data.valid.eq(bytes_left <= HEADER.size - CRC_BYTES)
                    m.d.sync += [shift_in(header, own.data), bytes_left.eq(bytes_left - 1)]
                    with m.If(bytes_left == 1):
                        m.next = "IDENTIFY"
            with m.State("IDENTIFY"):
                with m.If(header.table_id != Mux(booting, table_id(image), self.loading.table_id)):
                    finish(Outcome.BAD_CHECKSUM)
                with m.Else():
                    m.next = "INSPECT"
            with m.State("INSPECT"):
                m.d.sync += entries_left.eq(header.entries)
                with m.If(
                    (header.version != IMAGE_VERSION)
                    | (header.label_bytes > LABEL_BYTES)
                    | (header.entries > profile.capacity)
                ):
                    finish(Outcome.BAD_IMAGE)
                with m.Elif(
                    (header.fingerprint != profile.fingerprint) | (header.word_bytes != word_bytes)
                ):
                    finish(Outcome.WRONG_ARRAY)
                with m.Else():
                    m.next = "NEXT_ENTRY"
            with m.State("NEXT_ENTRY"):  # counting bytes by entries spares a multiplier
                m.d.sync += [
                    entries_left.eq(entries_left - 1),
                    bytes_left.eq(header.label_bytes + (ANGLE_BYTES + word_bytes)),
                ]
                with m.If(entries_left == 0):
                    m.next = "APPEND_CRC"
                with m.Else():
                    m.next = "ENTRY"
            with m.State("ENTRY"):
                m.d.comb += [own.ready.eq(crc.data.ready), crc.data.valid.eq(own.valid)]
                with m.If(own.valid & own.ready):
                    m.d.sync += bytes_left.eq(bytes_left - 1)
                    with m.If(bytes_left == 1):
                        m.next = "NEXT_ENTRY"
            with m.State("APPEND_CRC"):
                m.d.comb += crc.data.payload.eq(header.table_id.word_select(crc_byte, 8))
                m.d.comb += crc.data.valid.eq(1)
                with m.If(crc.data.ready):
                    m.d.sync += crc_byte.eq(crc_byte + 1)
                    with m.If(crc_byte == CRC_BYTES - 1):
                        m.next = "COMPARE"
            with m.State("COMPARE"):
                with m.If(crc.data.ready & crc.residue_ok):
                    m.next = "SWAP"
                with m.Elif(crc.data.ready):
                    finish(Outcome.BAD_CHECKSUM)
            with m.State("SWAP"):
                m.d.sync += [
                    active.eq(~active),
                    self.table.table_id.eq(header.table_id),
                    self.table.entries.eq(header.entries[: len(entries_left)]),
                    self.table.label_bytes.eq(header.label_bytes[: LABEL_BYTES.bit_length()]),
                ]
                finish(Outcome.OK)
        m.d.comb += self.loading.busy.eq(~fsm.ongoing("IDLE"))
