"""Sends a reply byte by byte, by following a script in a ROM."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..memories import rom
from .frames import REPLY_STREAM


class Step(NamedTuple):
    """One byte of a script: the next byte of a source, ORed with a constant."""

    source: int
    constant: int = 0
    ends_part: bool = False


class ReplySerializer(wiring.Component):
    """The block that plays a script as a byte stream: first the header, and then any body.

    The header is the script's first part. A body is any run of steps up to the end of a part.

    Ports:
        bodies: One item for each reply: whether it has a body, and that body's first step. It is
            taken with the reply's last byte.
        source: The source whose byte is wanted.
        fetched: The bytes of that source.
        replies: The message.
    """

    def __init__(self, script: Sequence[Step]) -> None:
        self._script = script
        sources = range(1 + max(step.source for step in script))
        self._step = data.StructLayout({"source": sources, "constant": 8, "ends_part": 1})
        body = data.StructLayout({"is_present": 1, "first_step": range(len(script))})
        super().__init__(
            {
                "bodies": In(stream.Signature(body)),
                "source": Out(sources),
                "fetched": In(stream.Signature(8)),
                "replies": Out(REPLY_STREAM),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        words = [self._step.const(step._asdict()).as_bits() for step in self._script]
        m.submodules.script = script = rom(self._step.size, words)
        read, body, out = script.read_port(), self.bodies.payload, self.replies
        step, is_read, in_body = self._step(read.data[: self._step.size]), Signal(), Signal()
        address = Signal.like(read.addr)
        m.d.comb += [
            read.addr.eq(address),
            self.source.eq(step.source),
            self.fetched.ready.eq(is_read & out.ready),
            out.valid.eq(is_read & self.fetched.valid),
            out.payload.data.eq(self.fetched.payload | step.constant),
            out.payload.last.eq(step.ends_part & (in_body | ~body.is_present)),
        ]
        m.d.sync += is_read.eq(self.bodies.valid)
        with m.If(out.valid & out.ready):
            m.d.sync += [address.eq(address + 1), is_read.eq(0)]
            with m.If(out.payload.last):
                m.d.comb += self.bodies.ready.eq(1)
                m.d.sync += [address.eq(0), in_body.eq(0)]
            with m.Elif(step.ends_part):
                m.d.sync += [address.eq(body.first_step), in_body.eq(1)]
        return m
