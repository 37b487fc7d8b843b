"""Finds an entry of the table in use by its angle or its label."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from polarray_formats.entry import LABEL_BYTES
from polarray_formats.image import ANGLE_BYTES, HEADER
from polarray_formats.wire import Outcome

from ..config import GatewareConfig
from ..fields import OUTCOME_BITS, shift_in
from ..memories import ram
from .store import TABLE_CURSOR, TABLE_SIZE_STRUCT

HALF_TURN_CENTIDEG = 18000
QUARTER_TURN_CENTIDEG = HALF_TURN_CENTIDEG // 2

_KEY_BYTE = data.StructLayout({"index": range(LABEL_BYTES), "data": 8})
FINDER_CONTROL = wiring.Signature(
    {
        "key": Out(stream.Signature(_KEY_BYTE, always_ready=True)),
        "searches": Out(stream.Signature(data.StructLayout({"by_label": 1, "angle": 16}))),
        "outcome": In(OUTCOME_BITS),
    }
)
"""Runs a search for an angle in 0.01 degree, or for the label whose bytes were given as `key`.

A search is taken when it is done. `outcome` is then valid until the next one.
"""

FOUND_STRUCT = data.StructLayout({"entry": 16, "angle": 16})
"""The entry that the latest search found, and its angle."""


class EntryFinder(wiring.Component):
    """A linear search of the table, for the nearest angle modulo 180 degrees or an equal label.

    The earlier entry wins a tie. The outcome is AMBIGUOUS if a later entry has the winner's angle
    or label but a different word. It is NOT_FOUND if no entry has an angle, or none has the label.

    Ports:
        control: From the `Dispatcher`.
        table: The size of the table in use.
        found: The result.
        cursor: Reads the entries from the `TableStore`.
    """

    control: In(FINDER_CONTROL)
    table: In(TABLE_SIZE_STRUCT)
    found: Out(FOUND_STRUCT)
    cursor: Out(TABLE_CURSOR)

    def __init__(self, config: GatewareConfig) -> None:
        self._config = config
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        control, cursor, table = self.control, self.cursor, self.table
        search, stored = control.searches.payload, cursor.bytes
        record_bytes = ANGLE_BYTES + self._config.profile.word_format.word_bytes
        index = Signal(range(self._config.profile.capacity + 1))
        record_at = Signal(range(HEADER.size + self._config.profile.capacity * record_bytes))
        best_at = Signal.like(record_at)
        label_at = Signal(range(self._config.bank_bytes))
        byte_index = Signal(range(max(LABEL_BYTES, record_bytes) + 1))
        angle = Signal(16)
        distance = Signal(range(-HALF_TURN_CENTIDEG, HALF_TURN_CENTIDEG))
        best_distance = Signal(range(QUARTER_TURN_CENTIDEG + 2))
        best_byte = Signal(8)

        m.submodules.key = key = ram(8, 32)
        key_write, key_read = key.write_port(), key.read_port()
        m.d.comb += [
            key_write.en.eq(control.key.valid),
            key_write.addr.eq(control.key.payload.index),
            key_write.data.eq(control.key.payload.data),
            key_read.addr.eq(byte_index),
        ]

        base = Signal.like(label_at)
        m.d.comb += cursor.offset.eq(base + byte_index)

        def seek(start: Signal, then: str) -> None:
            m.d.comb += [cursor.seek.eq(1), base.eq(start)]
            m.next = then

        with m.FSM():
            with m.State("IDLE"):
                with m.If(control.searches.valid):
                    m.d.sync += [
                        index.eq(0),
                        byte_index.eq(0),
                        record_at.eq(HEADER.size),
                        label_at.eq(HEADER.size + table.entries * record_bytes),
                        best_distance.eq(QUARTER_TURN_CENTIDEG + 1),
                        control.outcome.eq(Outcome.NOT_FOUND),
                    ]
                    m.next = "ENTRY"
            with m.State("ENTRY"):
                with m.If(index == table.entries):
                    m.next = "DONE"
                with m.Else():
                    seek(record_at, "ANGLE")
            with m.State("ANGLE"):
                m.d.comb += stored.ready.eq(1)
                with m.If(stored.valid):
                    m.d.sync += [shift_in(angle, stored.payload), byte_index.eq(~byte_index[0])]
                    with m.If(byte_index[0]):
                        m.next = "SUBTRACT"
            with m.State("SUBTRACT"):
                m.d.sync += distance.eq(angle - search.angle)
                with m.If(search.by_label):
                    seek(label_at, "LABEL")
                with m.Elif(angle[-1]):  # the entry has no angle
                    m.next = "ADVANCE"
                with m.Else():
                    m.next = "WRAP"
            with m.State("WRAP"):  # folds the difference into 0..90 degrees
                with m.If(distance[-1] | (distance[:-1] > QUARTER_TURN_CENTIDEG)):
                    m.d.sync += distance.eq(Mux(distance[-1], 0, HALF_TURN_CENTIDEG) - distance)
                with m.Else():
                    m.next = "COMPARE_ANGLE"
            with m.State("COMPARE_ANGLE"):
                m.d.sync += byte_index.eq(ANGLE_BYTES)
                with m.If(distance[: len(best_distance)] < best_distance):
                    m.next = "NEW_BEST"
                with m.Elif(angle == self.found.angle):
                    m.next = "SEEK_BEST"
                with m.Else():
                    m.next = "ADVANCE"
            with m.State("LABEL"):  # the key and the cursor both take a clock to answer
                m.d.comb += stored.ready.eq(1)
                with m.If(stored.valid):
                    m.d.sync += byte_index.eq(byte_index + 1)
                    with m.If(
                        key_read.data != Mux(byte_index < table.label_bytes, stored.payload, 0)
                    ):
                        m.next = "ADVANCE"
                    with m.Elif(byte_index == LABEL_BYTES - 1):
                        m.next = "SAME_LABEL"
            with m.State("SAME_LABEL"):
                m.d.sync += byte_index.eq(ANGLE_BYTES)
                with m.If(control.outcome == Outcome.NOT_FOUND):
                    m.next = "NEW_BEST"
                with m.Else():
                    m.next = "SEEK_BEST"
            with m.State("NEW_BEST"):
                m.d.sync += [
                    control.outcome.eq(Outcome.OK),
                    self.found.entry.eq(index),
                    self.found.angle.eq(angle),
                    best_distance.eq(distance),
                    best_at.eq(record_at),
                ]
                m.next = "ADVANCE"
            with m.State("SEEK_BEST"):  # compares the two words, a byte of each in turn
                with m.If(byte_index == record_bytes):
                    m.next = "ADVANCE"
                with m.Else():
                    seek(best_at, "READ_BEST")
            with m.State("READ_BEST"):
                m.d.sync += best_byte.eq(stored.payload)
                with m.If(stored.valid):
                    seek(record_at, "READ_THIS")
            with m.State("READ_THIS"):
                with m.If(stored.valid):
                    m.d.sync += byte_index.eq(byte_index + 1)
                    with m.If(stored.payload != best_byte):
                        m.d.sync += control.outcome.eq(Outcome.AMBIGUOUS)
                    m.next = "SEEK_BEST"
            with m.State("DONE"):
                m.d.comb += control.searches.ready.eq(1)
                m.next = "IDLE"
            with m.State("ADVANCE"):
                m.d.sync += [
                    index.eq(index + 1),
                    byte_index.eq(0),
                    record_at.eq(record_at + record_bytes),
                    label_at.eq(label_at + table.label_bytes),
                ]
                m.next = "ENTRY"
        return m
