"""CRC-32 of a byte stream, a bit per clock: a quarter of the logic of a byte-wide one."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_BZIP2
from amaranth.lib.wiring import In, Out


class Crc32(wiring.Component):
    """The CRC that `zlib.crc32` computes, of the bytes since `clear`.

    `value` and `residue_ok` hold while `data.ready` is high. `residue_ok` means that the last
    four bytes were the CRC of those before them.
    """

    clear: In(1)
    data: In(stream.Signature(8))
    value: Out(32)
    residue_ok: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # zlib's CRC is this one with each byte's low bit first and the result mirrored. Left to
        # the library, the mirroring would cost a simulator a sixth of every clock.
        m.submodules.serial = serial = CRC32_BZIP2(data_width=1).create()
        bits = Signal(8)
        bits_left = Signal(8)  # a run of ones, as long as the bits still to go
        m.d.comb += [
            serial.start.eq(self.clear),
            serial.data.eq(bits[0]),
            serial.valid.eq(bits_left[0]),
            self.data.ready.eq(~bits_left[0]),
            self.value.eq(serial.crc[::-1]),
            self.residue_ok.eq(serial.match_detected),
        ]
        m.d.sync += [bits.eq(bits >> 1), bits_left.eq(bits_left >> 1)]
        with m.If(self.data.valid & self.data.ready):
            m.d.sync += [bits.eq(self.data.payload), bits_left.eq(0xFF)]
        return m
