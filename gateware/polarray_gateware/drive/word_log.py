"""Keeps the word that was latched last, so that STATUS can report it while a sweep goes on."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..memories import ram
from .decoder import WORD_STREAM


class WordLog(wiring.Component):
    """A triple buffer in RAM: one word is being written, one is being read, and one lies between.

    Ports:
        word: Each word as it goes to the driver.
        latched: A strobe when that word has been latched.
        hold: While this is high, `latest` stays with the word that was the latest when it rose.
        latest: The bytes of that word, the lowest first. They are zeros before the first latch.
    """

    word: In(WORD_STREAM)
    latched: In(1)
    hold: In(1)
    latest: Out(stream.Signature(8))

    def __init__(self, word_bytes: int) -> None:
        self._word_bytes = word_bytes
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        index = Signal(range(self._word_bytes))
        writing, between, reading = Signal(2, init=0), Signal(2, init=1), Signal(2, init=2)
        is_newer, has_word = Signal(), Signal()  # of the words `between` and `reading`
        m.submodules.words = words = ram(8, 4 << len(index))
        write, read = words.write_port(), words.read_port()
        m.d.comb += [
            write.addr.eq(Cat(self.word.payload.index[: len(index)], writing)),
            write.data.eq(self.word.payload.data),
            write.en.eq(self.word.valid),
            read.addr.eq(Cat(index, reading)),
            self.latest.payload.eq(Mux(has_word, read.data, 0)),
        ]
        catches_up = is_newer & ~self.hold
        with m.If(catches_up):
            m.d.sync += [reading.eq(between), between.eq(reading), is_newer.eq(0), has_word.eq(1)]
        with m.If(self.latched):
            m.d.sync += [writing.eq(Mux(catches_up, reading, between)), between.eq(writing)]
            m.d.sync += is_newer.eq(1)
        m.d.sync += self.latest.valid.eq(self.hold)
        with m.If(~self.hold):
            m.d.sync += index.eq(0)
        with m.Elif(self.latest.valid & self.latest.ready):
            m.d.sync += [index.eq(index + 1), self.latest.valid.eq(0)]
        return m
