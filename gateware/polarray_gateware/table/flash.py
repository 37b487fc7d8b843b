"""Saves the table in use to the flash, and restores it at power-up."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from polarray_formats.flash_layout import FLASH_VERSION, PAGE_BYTES, RECORD, RECORD_PAGE
from polarray_formats.wire import NO_ENTRY, SAVED_STATE, Fault, Outcome, Saved

from ..config import GatewareConfig
from ..fields import OUTCOME_BITS, packed, struct_of
from .spi_flash import FLASH_CONTROL, FlashOperation
from .store import TABLE_CURSOR, TABLE_LOAD

SAVE_CONTROL = wiring.Signature(
    {
        "start": Out(1),
        "entry": Out(16),
        "table_changed": Out(1),
        "busy": In(1),
        "outcome": In(OUTCOME_BITS),
        "state": In(struct_of(SAVED_STATE)),
    }
)
"""Starts a save, and tells what the flash holds.

Strobe `start`, and hold `entry`, the entry for power-up, until `busy` falls. `outcome` is then
valid. `busy` is also high during the restore at power-up. Do not use the table store while it is
high. Strobe `table_changed` when another table replaces the one in use.
"""


class TableFlash(wiring.Component):
    """The state machine that saves the table to the flash and restores it.

    The flash has two slots. Each holds a table image, and a record that marks the image as valid. A
    save never touches the slot that the board would start from, so a power cut can't lose the saved
    table. It erases the other slot, writes the image, verifies it, and writes the record last. At
    power-up, the slot with the newer record is tried first, and then the other. The table store
    checks each image as it does for COMMIT.

    Ports:
        control: From the `Dispatcher`.
        flash: To the `SpiFlashController`.
        load: Writes a restored image to the `TableStore`.
        cursor, last_page: The bytes and the extent of the table in use, for a save.
        power_up: The entry that the `Sequencer` is to switch to after a restore.
        faults: The `Fault` bits that arise in this clock.
    """

    control: In(SAVE_CONTROL)
    flash: Out(FLASH_CONTROL)
    load: Out(TABLE_LOAD)
    cursor: Out(TABLE_CURSOR)
    last_page: In(8)
    power_up: Out(stream.Signature(16, always_ready=True))
    faults: Out(len(Fault))

    def __init__(self, config: GatewareConfig) -> None:
        self._entry_bits = config.profile.capacity.bit_length()
        self._record = Signal(struct_of(RECORD), name="record")
        self._slot = Signal(name="slot")
        self._page = Signal(8, name="page")
        self._bad_data = Signal(name="bad_data")
        self._reading_record = Signal(name="reading_record")
        self._verifying = Signal(name="verifying")
        self._saved = Signal(range(len(Saved)), name="saved")
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        entry, state = self._record.power_up_entry, self.control.state
        has_entry = ~entry[-1] & (self._saved != Saved.NOTHING)
        m.d.comb += [
            self.flash.slot.eq(self._slot),
            self.flash.data_valid.eq(1),
            self.power_up.payload.eq(entry[: self._entry_bits]),
            state.saved.eq(self._saved),
            state.power_up_entry.eq(Mux(has_entry, self.power_up.payload, NO_ENTRY)),
        ]
        with m.If(self.control.table_changed & (self._saved == Saved.IN_USE)):
            m.d.sync += self._saved.eq(Saved.REPLACED)
        self._receive_bytes(m)
        with m.FSM() as fsm:
            self._power_up(m)
            self._save(m)
        m.d.comb += self.control.busy.eq(~fsm.ongoing("IDLE"))
        return m

    def _operate(self, m: Module, operation: Any, page: Any = 0, last: Any = 0) -> Any:
        """Runs a flash operation, and returns the `m.If` of the clock in which it is done."""
        flash = self.flash
        m.d.comb += [flash.start.eq(1), flash.operation.eq(operation)]
        m.d.comb += [flash.page.eq(page), flash.last.eq(last)]
        return m.If(flash.done)

    def _transfer_record(self, m: Module, operation: Any) -> Any:
        """Reads or programs the slot's record, and returns the `m.If` of the clock it ends in."""
        return self._operate(m, operation, RECORD_PAGE, self.flash.index == 2 * RECORD.size - 1)

    def _transfer_image(self, m: Module, operation: Any, last_page: Any, then: str) -> None:
        """Reads or programs the pages up to `last_page`, and then goes to the state `then`."""
        with self._operate(m, operation, self._page, self.flash.index == PAGE_BYTES - 1):
            m.d.sync += self._page.eq(self._page + 1)
            with m.If(self._page == last_page):
                m.d.sync += self._page.eq(0)
                m.next = then

    def _power_up(self, m: Module) -> None:
        """Adds the states that choose a slot and restore its table."""
        flash, load, record = self.flash, self.load, self._record
        slot, bad_data = self._slot, self._bad_data
        slot0_generation = Signal(8, name="slot0_generation")
        slot0_valid = Signal(name="slot0_valid")
        second_try = Signal(name="second_try")

        def read_record(then: str) -> None:
            m.d.comb += self._reading_record.eq(1)
            with self._transfer_record(m, FlashOperation.READ):
                m.next = then

        def give_up_slot(fault: Any) -> None:
            m.d.comb += self.faults.eq(fault)
            m.d.sync += second_try.eq(1)
            with m.If(second_try):
                m.next = "IDLE"
            with m.Else():
                m.d.sync += slot.eq(~slot)
                m.next = "READ_RECORD"

        with m.State("WAKE"):
            with self._operate(m, FlashOperation.WAKE):
                m.next = "FIRST_RECORD"
            with m.If(flash.failed):  # a board with no flash has no saved table, and no fault
                m.next = "IDLE"
        with m.State("FIRST_RECORD"):
            read_record("KEEP_GENERATION")
        with m.State("KEEP_GENERATION"):
            m.d.sync += [
                slot0_generation.eq(record.generation),
                slot0_valid.eq(~bad_data),
                slot.eq(1),
                bad_data.eq(0),
            ]
            m.next = "SECOND_RECORD"
        with m.State("SECOND_RECORD"):
            read_record("CHOOSE_SLOT")
        with m.State("CHOOSE_SLOT"):
            slot0_is_newer = (record.generation - slot0_generation)[7]
            m.d.sync += [slot.eq(~slot0_valid | ~bad_data & ~slot0_is_newer), bad_data.eq(0)]
            m.next = "READ_RECORD"
        with m.State("READ_RECORD"):
            read_record("CHECK_RECORD")
        with m.State("CHECK_RECORD"):
            m.d.sync += bad_data.eq(0)
            with m.If(bad_data):
                give_up_slot(0)
            with m.Elif(record.version != FLASH_VERSION):
                give_up_slot(Fault.SAVED_UNUSABLE.value)
            with m.Elif(~load.busy):  # the store has finished loading its ROM
                m.d.comb += self.cursor.rewind.eq(1)
                m.next = "LOAD"
        with m.State("LOAD"):
            m.d.comb += load.bytes.valid.eq(flash.byte_done)
            self._transfer_image(m, FlashOperation.READ, record.last_page, "COMMIT")
        with m.State("COMMIT"):
            m.d.comb += load.commit.eq(1)
            m.next = "CHECK"
        with m.State("CHECK"), m.If(~load.busy):
            with m.If(load.outcome == Outcome.OK):
                m.d.comb += self.power_up.valid.eq(~record.power_up_entry[-1])
                m.d.sync += self._saved.eq(Saved.IN_USE)
                m.next = "IDLE"
            with m.Elif(load.outcome == Outcome.WRONG_ARRAY):
                give_up_slot(Fault.SAVED_FOR_ANOTHER.value)
            with m.Else():
                give_up_slot(Fault.SAVED_UNUSABLE.value)

    def _receive_bytes(self, m: Module) -> None:
        """Routes each byte read from the flash: to the store, the record or the comparison.

        In a record, each byte is followed by its complement. `_bad_data` is set if a complement is
        wrong, or if a byte being verified differs from the byte that was written.
        """
        flash, previous = self.flash, Signal(8, name="previous")
        m.d.comb += self.load.bytes.payload.eq(flash.received)
        with m.If(self._reading_record & flash.byte_done):
            m.d.sync += previous.eq(flash.received)
            with m.If(flash.index[0] & (flash.received != ~previous)):
                m.d.sync += self._bad_data.eq(1)
            with m.Switch(flash.index[:4]):
                for byte in range(RECORD.size):
                    with m.Case(2 * byte):
                        m.d.sync += self._record.as_value().word_select(byte, 8).eq(flash.received)
        with m.If(self._verifying & flash.byte_done & (flash.received != flash.data)):
            m.d.sync += self._bad_data.eq(1)

    def _save(self, m: Module) -> None:
        """Adds the states of a save. `_record` keeps the old slot's values until it succeeds."""
        flash, cursor, record, slot = self.flash, self.cursor, self._record, self._slot
        generation = (record.generation + 1)[:8]
        new_record = packed(
            RECORD,
            version=FLASH_VERSION,
            generation=generation,
            last_page=self.last_page,
            power_up_entry=self.control.entry,
        )

        def offer_table_byte() -> None:
            m.d.comb += [
                flash.data.eq(cursor.bytes.payload),
                flash.data_valid.eq(cursor.bytes.valid),
            ]
            m.d.comb += cursor.bytes.ready.eq(flash.byte_done)

        def offer_record_byte() -> None:
            byte = new_record.word_select(flash.index[1:4], 8)
            m.d.comb += flash.data.eq(byte ^ flash.index[0].replicate(8))

        def fail_if(failure: Any) -> None:
            with m.If(failure):
                m.d.comb += self.faults.eq(Fault.FLASH_FAILED.value)
                m.d.sync += [self.control.outcome.eq(Outcome.FLASH_FAILED), slot.eq(~slot)]
                m.next = "IDLE"

        with m.State("IDLE"), m.If(self.control.start):
            m.d.sync += [slot.eq(~slot), self._page.eq(0), self._bad_data.eq(0)]
            m.next = "ERASE"
        with m.State("ERASE"):
            m.d.comb += cursor.rewind.eq(1)
            with self._operate(m, FlashOperation.ERASE):
                m.next = "PROGRAM"
            fail_if(flash.failed)
        with m.State("PROGRAM"):
            offer_table_byte()
            self._transfer_image(m, FlashOperation.PROGRAM, self.last_page, "REWIND")
            fail_if(flash.failed)
        with m.State("REWIND"):
            m.d.comb += cursor.rewind.eq(1)
            m.next = "VERIFY"
        with m.State("VERIFY"):
            offer_table_byte()
            m.d.comb += self._verifying.eq(1)
            self._transfer_image(m, FlashOperation.READ, self.last_page, "VERIFIED")
        with m.State("VERIFIED"):
            m.next = "PROGRAM_RECORD"
            fail_if(self._bad_data)
        with m.State("PROGRAM_RECORD"):
            offer_record_byte()
            with self._transfer_record(m, FlashOperation.PROGRAM):
                m.next = "VERIFY_RECORD"
            fail_if(flash.failed)
        with m.State("VERIFY_RECORD"):
            offer_record_byte()
            m.d.comb += self._verifying.eq(1)
            with self._transfer_record(m, FlashOperation.READ):
                m.next = "RECORD_VERIFIED"
        with m.State("RECORD_VERIFIED"):
            fail_if(self._bad_data)
            with m.Else():
                m.d.sync += [
                    record.generation.eq(generation),
                    record.power_up_entry.eq(self.control.entry),
                    self._saved.eq(Saved.IN_USE),
                    self.control.outcome.eq(Outcome.OK),
                ]
                m.next = "IDLE"
