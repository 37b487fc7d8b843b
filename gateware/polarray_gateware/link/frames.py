"""Decodes and encodes serial frames: a message and its CRC-32, in COBS, between zero bytes.

COBS (consistent overhead byte stuffing) replaces each zero in the data with a code, which is the
distance to the next zero. One more code comes first. So a zero on the line always ends a frame.
"""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from polarray_formats.wire import CRC_BYTES, MAX_FRAME_BYTES, QUEUE_BYTES, REQUEST_HEADER

from ..crc import Crc32
from ..memories import ram

REQUEST_STREAM = stream.Signature(data.StructLayout({"data": 8, "bytes_left": 8}))
"""The bytes of requests. `bytes_left` counts the bytes of the message that follow this one."""

REPLY_STREAM = stream.Signature(data.StructLayout({"data": 8, "last": 1}))
"""The bytes of replies. `last` is high with the last byte of a message."""


class FrameReceiver(wiring.Component):
    """The frame decoder and request queue. A message is delivered only after its CRC has passed.

    A frame is dropped if it is damaged, too short, too long, or does not fit the queue. Every zero
    byte restarts the decoder, so an error does not affect later frames. The queue is a ring buffer:

        ring:  ... | length | message ... | (length) | frame so far ... |
                   ^ tail                 ^ head                        ^ write_at

    Ports:
        received: The bytes from the UART. They must be at least ten clocks apart.
        requests: The messages, without their CRC.
        busy: High while a message is queued or the CRC unit is working.
    """

    received: In(stream.Signature(8, always_ready=True))
    requests: Out(REQUEST_STREAM)
    busy: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ring = ring = ram(8, QUEUE_BYTES)
        head = Signal(range(QUEUE_BYTES))
        tail = Signal(range(QUEUE_BYTES))
        self._decode(m, ring.write_port(), head, tail)
        self._deliver(m, ring.read_port(), head, tail)
        return m

    def _decode(self, m: Module, write: Any, head: Signal, tail: Signal) -> None:
        """Adds the logic that writes frames into the ring, and moves `head` past each good one."""
        m.submodules.crc = crc = Crc32()
        byte = self.received.payload
        write_at = Signal.like(head, init=1)
        count = Signal(range(MAX_FRAME_BYTES + 1))
        until_code = Signal(8)  # bytes until the next COBS code
        started = Signal()
        overflowed = Signal()
        m.d.comb += self.busy.eq((head != tail) | ~crc.data.ready)
        frame_ok = Signal()
        no_room = Signal()
        m.d.sync += [
            frame_ok.eq(
                crc.residue_ok
                & ~overflowed
                & (until_code == 0)
                & (count >= REQUEST_HEADER.size + CRC_BYTES)
            ),
            no_room.eq((count == MAX_FRAME_BYTES) | (write_at == tail)),
        ]

        decoded = Mux(until_code == 0, 0, byte)  # each code but the first stands for a zero
        m.d.comb += [crc.data.payload.eq(decoded), write.addr.eq(write_at), write.data.eq(decoded)]
        with m.If(self.received.valid & (byte == 0)):
            m.d.comb += crc.clear.eq(1)
            m.d.sync += [count.eq(0), until_code.eq(0), started.eq(0), overflowed.eq(0)]
            with m.If(frame_ok):
                m.d.comb += [write.addr.eq(head), write.data.eq(count - CRC_BYTES), write.en.eq(1)]
                m.d.sync += [head.eq(write_at - CRC_BYTES), write_at.eq(write_at - (CRC_BYTES - 1))]
            with m.Else():
                m.d.sync += write_at.eq(head + 1)
        with m.Elif(self.received.valid):
            m.d.sync += [started.eq(1), until_code.eq(Mux(until_code == 0, byte, until_code) - 1)]
            with m.If(started & no_room):
                m.d.sync += overflowed.eq(1)
            with m.Elif(started):
                m.d.comb += [crc.data.valid.eq(1), write.en.eq(1)]
                m.d.sync += [count.eq(count + 1), write_at.eq(write_at + 1)]

    def _deliver(self, m: Module, read: Any, head: Signal, tail: Signal) -> None:
        """Adds the logic that reads messages from the ring's `tail` into `requests`."""
        bytes_left = self.requests.payload.bytes_left
        m.d.comb += [read.addr.eq(tail), self.requests.payload.data.eq(read.data)]
        with m.FSM():
            with m.State("EMPTY"):
                with m.If(head != tail):
                    m.next = "LENGTH"
            with m.State("LENGTH"):
                m.d.sync += [bytes_left.eq(read.data), tail.eq(tail + 1)]
                m.next = "FETCH"
            with m.State("FETCH"):
                m.d.sync += [bytes_left.eq(bytes_left - 1), self.requests.valid.eq(1)]
                m.next = "OFFER"
            with m.State("OFFER"):
                with m.If(self.requests.ready):
                    m.d.sync += [tail.eq(tail + 1), self.requests.valid.eq(0)]
                    with m.If(bytes_left == 0):
                        m.next = "EMPTY"
                    with m.Else():
                        m.next = "FETCH"


class FrameSender(wiring.Component):
    """The frame encoder. It buffers a whole message, appends the CRC, and then sends the frame.

    COBS is done in the buffer. Each zero leaves its slot empty, and the slot gets its code when the
    next zero arrives. Slot 0 holds the first code.

    Ports:
        replies: The messages. No byte is taken while a frame is being sent.
        sent: The bytes for the UART.
        busy: High from a message's last byte until the UART has taken the whole frame.
    """

    replies: In(REPLY_STREAM)
    sent: Out(stream.Signature(8))
    busy: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crc = crc = Crc32()
        m.submodules.buffer = buffer = ram(8, 256)
        write, read = buffer.write_port(), buffer.read_port()
        end = Signal(8, init=1)
        code_slot = Signal(8)
        crc_byte = Signal(range(CRC_BYTES))

        byte = Signal(8)
        store_byte = Signal()
        m.d.sync += store_byte.eq(0)
        with m.If(store_byte):
            m.d.comb += write.en.eq(1)
            m.d.sync += end.eq(end + 1)
            with m.If(byte == 0):
                m.d.comb += [write.addr.eq(code_slot), write.data.eq(end - code_slot)]
                m.d.sync += code_slot.eq(end)
            with m.Else():
                m.d.comb += [write.addr.eq(end), write.data.eq(byte)]

        m.d.comb += crc.data.payload.eq(self.replies.payload.data)
        with m.FSM() as fsm:
            with m.State("FILL"):
                m.d.comb += [
                    self.replies.ready.eq(crc.data.ready),
                    crc.data.valid.eq(self.replies.valid),
                ]
                with m.If(self.replies.valid & self.replies.ready):
                    m.d.sync += [byte.eq(self.replies.payload.data), store_byte.eq(1)]
                    with m.If(self.replies.payload.last):
                        m.next = "AWAIT_CRC"
            with m.State("AWAIT_CRC"):
                with m.If(crc.data.ready):
                    m.next = "CRC"
            with m.State("CRC"):
                m.d.sync += [
                    byte.eq(crc.value.word_select(crc_byte, 8)),
                    store_byte.eq(1),
                    crc_byte.eq(crc_byte + 1),
                ]
                with m.If(crc_byte == CRC_BYTES - 1):
                    m.next = "LAST_CODE"
            with m.State("LAST_CODE"):  # storing a zero fills in the last code
                m.d.comb += crc.clear.eq(1)
                m.d.sync += [byte.eq(0), store_byte.eq(1), read.addr.eq(0)]
                m.next = "OPENING_ZERO"
            with m.State("OPENING_ZERO"):
                m.d.comb += self.sent.valid.eq(1)
                with m.If(self.sent.ready):
                    m.next = "FETCH"
            with m.State("FETCH"):
                with m.If(read.addr == code_slot):
                    m.next = "CLOSING_ZERO"
                with m.Else():
                    m.next = "SEND"
            with m.State("SEND"):
                m.d.comb += [self.sent.valid.eq(1), self.sent.payload.eq(read.data)]
                with m.If(self.sent.ready):
                    m.d.sync += read.addr.eq(read.addr + 1)
                    m.next = "FETCH"
            with m.State("CLOSING_ZERO"):
                m.d.comb += self.sent.valid.eq(1)
                with m.If(self.sent.ready):
                    m.d.sync += [end.eq(1), code_slot.eq(0)]
                    m.next = "FILL"
        m.d.comb += self.busy.eq(~fsm.ongoing("FILL"))
        return m
