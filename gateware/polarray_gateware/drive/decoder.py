"""Holds the next word in RAM, and decodes it into the level of each shift register output."""

from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from polarray_formats.profile import Profile

from ..memories import ram

WORD_STREAM = stream.Signature(data.StructLayout({"data": 8, "index": 8}), always_ready=True)
"""The bytes of a word, the lowest first, each with its index in the word."""


class WordDecoder(wiring.Component):
    """The look-up from a word to the bits of its frame, one bit per lane at a time.

    In a frame of N bits, bit k ends up N-1-k places down its lane. Register outputs that drive no
    bias line get the inactive level.

    Each lane has a RAM with the bytes of its own elements. A code may begin in an earlier
    byte, so each byte is stored in a window, together with the bits just below it.

    Ports:
        word: One state code per element, with element 1 in the highest bits.
        bit_index: The place in the frame, from 0 for the bit that is sent first.
        bits: The level of that bit, for each lane. It follows `bit_index` by one clock, and the
            word's last byte by two.
        word_ok: Low if the word has a code with no state, or has a spare bit set. It follows the
            word's last byte by one clock.
    """

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._width = width = profile.word_format.bits_per_element
        lowest_bits = range(profile.word_format.word_bits - width, -1, -width)
        last_bytes = [(bit + width - 1) // 8 for bit in lowest_bits]
        shifts = [bit - 8 * byte for bit, byte in zip(lowest_bits, last_bytes, strict=True)]
        self._bits_below = -min(shifts)
        # For each element: the byte in which its code ends, and the code's place in that window.
        self._places = [(b, s + self._bits_below) for b, s in zip(last_bytes, shifts, strict=True)]
        super().__init__(
            {
                "word": In(WORD_STREAM),
                "bit_index": In(range(profile.wiring.frame_bits)),
                "bits": Out(profile.wiring.lanes),
                "word_ok": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        chain_wiring, below = self._profile.wiring, Signal(self._bits_below)
        window = Cat(below, self.word.payload.data)
        with m.If(self.word.valid):
            m.d.sync += below.eq(window[8:])
            is_first = self.word.payload.index == 0
            m.d.sync += self.word_ok.eq((self.word_ok | is_first) & ~self._is_invalid(window))

        line_maps: list[dict[int, tuple[int, int]]] = [{} for _ in range(chain_wiring.lanes)]
        for element in range(len(self._places)):
            for line in range(self._profile.drive.lines):
                lane, position = chain_wiring.place(element, line)
                line_maps[lane][chain_wiring.frame_bits - 1 - position] = (element, line)
        for lane, line_at in enumerate(line_maps):
            on = self._line_is_on(m, f"lane{lane}", line_at, window) if line_at else Const(0)
            m.d.comb += self.bits[lane].eq(on if self._profile.drive.active_high else ~on)
        return m

    def _is_invalid(self, window: Any) -> Any:
        """Returns whether the arriving byte ends a code with no state or has a spare bit."""
        word_format, index = self._profile.word_format, self.word.payload.index
        spare_bits = self.word.payload.data[(word_format.word_bits - 1) % 8 + 1 :]
        faults = [(index == word_format.word_bytes - 1) & spare_bits.any()]
        if word_format.states < 2**self._width:
            for shift in sorted({shift for _, shift in self._places}):
                ends_here = index.matches(*(b for b, own in self._places if own == shift))
                faults.append(ends_here & (window[shift:][: self._width] >= word_format.states))
        return Cat(faults).any()

    def _line_is_on(
        self, m: Module, name: str, line_at: dict[int, tuple[int, int]], window: Any
    ) -> Any:
        """Adds one lane's decoder, and returns whether the bias line at `bit_index` is on.

        `line_at` maps a bit index to its element and line. The element's code is read first, so
        that the lane needs only one table of states.
        """
        drive, places = self._profile.drive, [self._places[x] for x, _ in line_at.values()]
        first, last = min(places)[0], max(places)[0]
        shifts = sorted({shift for _, shift in places})
        # The low bits of a byte's index are enough to tell this lane's bytes apart.
        depth = 1 << max(last - first, 1).bit_length()
        m.submodules[f"{name}_windows"] = windows = ram(len(window), depth)
        write, read, index = windows.write_port(), windows.read_port(), self.word.payload.index
        m.d.comb += [write.addr.eq(index), write.data.eq(window)]
        m.d.comb += write.en.eq(self.word.valid & (index >= first) & (index <= last))

        shift_index = Signal(range(len(shifts)), name=f"{name}_shift_index")
        code = Signal(self._width, name=f"{name}_code")
        line = Signal(range(drive.lines), name=f"{name}_line")
        used = Signal(name=f"{name}_used")
        lines = Signal(drive.lines, name=f"{name}_lines")
        m.d.sync += [shift_index.eq(0), line.eq(0), used.eq(0)]
        with m.Switch(self.bit_index):
            for bit_index, (element, its_line) in sorted(line_at.items()):
                byte, shift = self._places[element]
                with m.Case(bit_index):
                    m.d.comb += read.addr.eq(byte % depth)
                    m.d.sync += [shift_index.eq(shifts.index(shift)), line.eq(its_line), used.eq(1)]
        with m.Switch(shift_index):
            for number, shift in enumerate(shifts):
                with m.Case(number):
                    m.d.comb += code.eq(read.data[shift:])
        if drive.kind == "bits":
            m.d.comb += lines.eq(code)
        else:
            with m.Switch(code):
                for state, state_lines in enumerate(drive.state_lines):
                    with m.Case(state):
                        m.d.comb += lines.eq(Const(state_lines, drive.lines))
        return used & lines.bit_select(line, 1)
