"""From a word to the level of each register output."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from polarray_formats.profile import Profile


class WordDecoder(wiring.Component):
    """Gives the bit that each lane needs at one step of a frame. It has no clock.

    Of N bits, the one sent at step k ends N-1-k places down its lane. Outputs that drive no line
    get the inactive level. `word_ok` is low if the word has a code with no state, or spare bits.
    """

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        super().__init__(
            {
                "word": In(8 * profile.word_format.word_bytes),
                "step": In(range(profile.wiring.frame_bits)),
                "bits": Out(profile.wiring.lanes),
                "word_ok": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word_format, drive, chains = (
            self._profile.word_format,
            self._profile.drive,
            self._profile.wiring,
        )
        width = word_format.bits_per_element
        codes = [
            self.word[shift : shift + width]
            for shift in range(word_format.word_bits - width, -1, -width)
        ]
        stateless = [code >= word_format.states for code in codes if word_format.states < 2**width]
        m.d.comb += self.word_ok.eq(~Cat(*stateless, self.word[word_format.word_bits :], 0).any())

        steps: list[dict[int, Any]] = [{} for _ in range(chains.lanes)]
        for element, code in enumerate(codes):
            lines = self._lines(m, code, f"element{element + 1}_lines")
            for line in range(drive.lines):
                lane, position = chains.place(element, line)
                steps[lane][chains.frame_bits - 1 - position] = lines[line]
        for lane, line_at in enumerate(steps):
            on = Signal(name=f"lane{lane}_on")
            with m.Switch(self.step):
                for step, value in sorted(line_at.items()):
                    with m.Case(step):
                        m.d.comb += on.eq(value)
            m.d.comb += self.bits[lane].eq(on if drive.active_high else ~on)
        return m

    def _lines(self, m: Module, code: Any, name: str) -> Signal:
        drive = self._profile.drive
        lines = Signal(drive.lines, name=name)
        if drive.kind == "bits":
            m.d.comb += lines.eq(code)
            return lines
        with m.Switch(code):
            for state, state_lines in enumerate(drive.state_lines):
                with m.Case(state):
                    m.d.comb += lines.eq(state_lines)
        return lines
