"""Decides whether a request may run, so that a repeated frame takes effect only once."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from polarray_formats.wire import ONCE_ONLY, REQUEST_HEADER, ByteLayout, Command, Outcome

from ..fields import COMMAND_BITS, OUTCOME_BITS
from ..memories import ram


class SessionFilter(wiring.Component):
    """The check of each request's header against the host's session.

    A RAM has two slots: one for the header of this request, and one for that of the newest request
    that has run. Each byte is compared with the newest header as it arrives. `arguments` gives the
    layout of each known command's arguments.

    Ports:
        header: The bytes of a request's header.
        echo: The same bytes again, for the reply. No new header is taken until they have all gone.
        has_header: High from a header's last byte until the last byte of its echo.
        command: The header's first byte.
        length: The number of bytes after the header.
        job_running: High while the sequencer is busy. Commands that run only once then get BUSY.
        store_busy: High while the table store is in use. All commands but HELLO then get BUSY.
        admitted: High if the request may run. It is valid two clocks after the header and `length`,
            and one clock after the other inputs.
        refusal: The outcome to reply with if the request is not admitted. For a repeat, that is the
            outcome of its first run.
        record: The outcome of each request that has run. Give it before the echo.
    """

    header: In(stream.Signature(8))
    echo: Out(stream.Signature(8))
    has_header: Out(1)
    command: Out(8)
    length: In(8)
    job_running: In(1)
    store_busy: In(1)
    admitted: Out(1)
    refusal: Out(OUTCOME_BITS)
    record: In(stream.Signature(OUTCOME_BITS, always_ready=True))

    def __init__(self, arguments: dict[Command, ByteLayout]) -> None:
        self._arguments = arguments
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        connected, is_newest, newest_outcome = Signal(), Signal(), Signal(OUTCOME_BITS)
        same_connection, repeat, older = self._compare_headers(m, connected, is_newest)
        hello, once_only, known, length_ok = (
            Signal(name=name) for name in ("hello", "once_only", "known", "length_ok")
        )
        m.d.sync += [
            hello.eq(self.command == Command.HELLO),
            once_only.eq(self.command.matches(*ONCE_ONLY)),
            known.eq(self.command.matches(*self._arguments)),
        ]
        with m.Switch(self.command[:COMMAND_BITS]):
            for command, layout in self._arguments.items():
                with m.Case(command):
                    if command == Command.HELLO:  # a later version may add arguments
                        m.d.sync += length_ok.eq(1)
                    elif command == Command.WRITE:
                        m.d.sync += length_ok.eq(self.length >= layout.size)
                    else:
                        m.d.sync += length_ok.eq(self.length == layout.size)

        m.d.sync += self.admitted.eq(0)
        with m.If(~known):
            m.d.sync += self.refusal.eq(Outcome.UNKNOWN_COMMAND)
        with m.Elif(~length_ok):
            m.d.sync += self.refusal.eq(Outcome.BAD_LENGTH)
        with m.Elif(~same_connection & ~hello):
            m.d.sync += self.refusal.eq(Outcome.NOT_CONNECTED)
        with m.Elif(once_only & older):
            m.d.sync += self.refusal.eq(Outcome.STALE)
        with m.Elif(once_only & self.job_running | ~hello & self.store_busy):
            m.d.sync += self.refusal.eq(Outcome.BUSY)
        with m.Elif(once_only & repeat):
            m.d.sync += self.refusal.eq(newest_outcome)
        with m.Else():
            m.d.sync += self.admitted.eq(1)

        with m.If(self.record.valid & (~same_connection | ~older & ~repeat)):
            m.d.sync += [connected.eq(1), is_newest.eq(1), newest_outcome.eq(Outcome.STALE)]
            with m.If(once_only):
                m.d.sync += newest_outcome.eq(self.record.payload)
        return m

    def _compare_headers(self, m: Module, connected: Signal, is_newest: Signal) -> list[Signal]:
        """Adds the RAM and its two streams, and returns `same_connection`, `repeat` and `older`.

        If `is_newest` is set when the echo ends, this header's slot becomes the newest one's.
        """
        position, slot, is_read = Signal(range(REQUEST_HEADER.size)), Signal(), Signal()
        same_connection, repeat, older, borrow = Signal(), Signal(), Signal(), Signal()
        m.submodules.headers = headers = ram(8, 2 << len(position))
        write, read, byte = headers.write_port(), headers.read_port(), self.header.payload
        m.d.comb += [
            self.header.ready.eq(is_read & ~self.has_header),
            write.addr.eq(Cat(position, slot)),
            write.data.eq(byte),
            write.en.eq(self.header.valid & self.header.ready),
            read.addr.eq(Cat(position, slot ^ ~self.has_header)),
            self.echo.valid.eq(is_read & self.has_header),
            self.echo.payload.eq(read.data),
        ]
        m.d.sync += is_read.eq(1)
        with m.If(write.en | self.echo.valid & self.echo.ready):
            m.d.sync += [position.eq(position + 1), is_read.eq(0)]
            with m.If(position == REQUEST_HEADER.size - 1):
                m.d.sync += [position.eq(0), self.has_header.eq(~self.has_header)]
                m.d.sync += [slot.eq(slot ^ is_newest), is_newest.eq(0)]
        with m.If(write.en):
            with m.If(position == 0):
                m.d.sync += [self.command.eq(byte), same_connection.eq(connected)]
                m.d.sync += [repeat.eq(1), borrow.eq(0)]
            with m.Elif(position < REQUEST_HEADER.offset("sequence")):
                m.d.sync += same_connection.eq(same_connection & (byte == read.data))
            with m.Else():  # subtracts the newest sequence number, low byte first
                difference = (Cat(0, byte) - Cat(borrow, read.data))[1:]
                m.d.sync += [borrow.eq(difference[8]), older.eq(difference[7])]
                m.d.sync += repeat.eq(repeat & (byte == read.data))
        return [same_connection, repeat, older]
