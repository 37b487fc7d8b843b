"""Puts a reply's message together."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .frames import REPLIES
from .store import CURSOR


class ReplyWriter(wiring.Component):
    """Sends the first `length` bytes of `fields`, then `table_bytes` from where the cursor stands.

    Hold the inputs from `start` until `busy` falls.
    """

    def __init__(self, field_bytes: int) -> None:
        super().__init__(
            {
                "start": In(1),
                "fields": In(8 * field_bytes),
                "length": In(range(field_bytes + 1)),
                "table_bytes": In(8),
                "busy": Out(1),
                "cursor": Out(CURSOR),
                "replies": Out(REPLIES),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        index = Signal.like(self.length)
        byte = Signal(8)
        table_left = Signal(8)
        out = self.replies
        with m.FSM() as fsm:
            with m.State("IDLE"):
                with m.If(self.start):
                    m.d.sync += [index.eq(0), table_left.eq(self.table_bytes)]
                    m.next = "PICK"
            with m.State("PICK"):
                m.d.sync += index.eq(index + 1)
                with m.Switch(index):
                    for position in range(len(self.fields) // 8):
                        with m.Case(position):
                            m.d.sync += byte.eq(self.fields.word_select(position, 8))
                m.next = "FIELD"
            with m.State("FIELD"):
                m.d.comb += [
                    out.valid.eq(1),
                    out.payload.data.eq(byte),
                    out.payload.last.eq((index == self.length) & (table_left == 0)),
                ]
                with m.If(out.ready):
                    with m.If(out.payload.last):
                        m.next = "IDLE"
                    with m.Elif(index == self.length):
                        m.next = "TABLE"
                    with m.Else():
                        m.next = "PICK"
            with m.State("TABLE"):
                m.d.comb += [
                    out.valid.eq(self.cursor.valid),
                    out.payload.data.eq(self.cursor.data),
                    out.payload.last.eq(table_left == 1),
                    self.cursor.ready.eq(out.ready),
                ]
                with m.If(out.valid & out.ready):
                    m.d.sync += table_left.eq(table_left - 1)
                    with m.If(out.payload.last):
                        m.next = "IDLE"
        m.d.comb += self.busy.eq(~fsm.ongoing("IDLE"))
        return m
