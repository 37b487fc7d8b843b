"""The word: one state per element, element 1 in the top bits."""

import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from .errors import InputError, format_count, quoted
from .numbers import plain, to_number
from .state import Polarization, State, jones_vector

MAX_ELEMENTS = 1024
MAX_STATES = 4096

ON_STATE_DEG = 0.051  # lets 25.7 stand for 360/14


@dataclass(frozen=True)
class WordFormat:
    """The layout of a word: its number of elements, and the states that each can take.

    State k points at k x 360 / states degrees, unless `listed_angles_deg` gives the angles. States
    that are more than a turn of a linear element are in `listed_states`: see `of_states`.
    """

    elements: int = 16
    states: int = 16
    listed_angles_deg: tuple[float, ...] | None = None
    listed_states: tuple[State, ...] | None = None

    @staticmethod
    def of_states(elements: int, states: Sequence[State]) -> "WordFormat":
        """Returns the format for any states. If they are all plain turns, it lists only angles."""
        if any(s.is_circular or s.gain_db or s.phase_deg % 180 for s in states):
            angles = tuple(state.turn_deg for state in states)
            return WordFormat(elements, len(states), angles, tuple(states))
        angles = tuple((state.turn_deg + state.phase_deg) % 360 for state in states)
        even = WordFormat(elements, len(states))
        return even if angles == even.angles_deg else WordFormat(elements, len(states), angles)

    def __post_init__(self) -> None:
        if not 1 <= self.elements <= MAX_ELEMENTS:
            raise InputError(f"elements must be from 1 to {MAX_ELEMENTS}, not {self.elements}.")
        if not 2 <= self.states <= MAX_STATES:
            raise InputError(f"states must be from 2 to {MAX_STATES}, not {self.states}.")
        if self.listed_angles_deg is not None and len(self.listed_angles_deg) != self.states:
            raise InputError(f"{self.states} states need {self.states} angles.")

    def __str__(self) -> str:
        return f"{format_count(self.elements, 'element', 'elements')} of {self.states} states"

    @property
    def bits_per_element(self) -> int:
        return (self.states - 1).bit_length()

    @property
    def word_bits(self) -> int:
        return self.elements * self.bits_per_element

    @property
    def word_bytes(self) -> int:
        return (self.word_bits + 7) // 8

    @property
    def hex_digits(self) -> int:
        return (self.word_bits + 3) // 4

    @cached_property
    def angles_deg(self) -> tuple[float, ...]:
        """The angle at which each state points, which is its `State.turn_deg`."""
        return self.listed_angles_deg or tuple(k * 360 / self.states for k in range(self.states))

    @cached_property
    def all_states(self) -> tuple[State, ...]:
        """Each state's polarization, phase and gain."""
        return self.listed_states or tuple(map(State, self.angles_deg))

    def state_name(self, state: int) -> str:
        """Returns a state in words, such as "22.5 deg" or "rhcp:90"."""
        if self.listed_states:
            return str(self.listed_states[state])
        return f"{self.angles_deg[state]:g} deg"

    def pack(self, states: Sequence[int]) -> int:
        """Returns the word for one state per element, element 1 first."""
        if len(states) != self.elements:
            raise InputError(f"{len(states)} states were given for {self.elements} elements.")
        word = 0
        for element, state in enumerate(states, 1):
            if not 0 <= state < self.states:
                raise InputError(
                    f"element {element} has no state {state}: states are 0 to {self.states - 1}."
                )
            word = word << self.bits_per_element | operator.index(state)
        return word

    def unpack(self, word: int) -> tuple[int, ...]:
        """Returns each element's state, element 1 first. Refuses a word that does not fit."""
        if word < 0:
            raise InputError(f"a word can't be negative, and {word} is.")
        if word.bit_length() > self.word_bits:
            raise InputError(
                f"word {quoted(self.hex(word))} has {word.bit_length()} bits, "
                f"but {self} take {self.word_bits}."
            )
        bits = self.bits_per_element
        shifts = range(self.word_bits - bits, -1, -bits)
        codes = tuple(word >> shift & (1 << bits) - 1 for shift in shifts)
        for element, code in enumerate(codes, 1):
            if code >= self.states:
                raise InputError(
                    f"word {quoted(self.hex(word))} gives element {element} the code {code}, "
                    f"which has no state: states are 0 to {self.states - 1}."
                )
        return codes

    def hex(self, word: int) -> str:
        """Returns a word as text, such as 0x2F11211121214E40, with its leading zeros."""
        return f"0x{word:0{self.hex_digits}X}"

    def nearest_state(self, angle_deg: Polarization) -> int:
        """Returns the state nearest to a polarization, and of several the one nearest in phase."""
        wanted_x, wanted_y = jones_vector(angle_deg)

        def agreement(state: int) -> tuple[float, float]:
            x, y = self.all_states[state].jones
            co = x * wanted_x.conjugate() + y * wanted_y.conjugate()
            return round(abs(co), 9), round(co.real, 9)

        return max(range(self.states), key=agreement)

    def state_at(self, angle_deg: float) -> int:
        """Returns the state that points at this angle, modulo 360. Refuses any other angle."""
        if self.listed_states:
            raise InputError(
                "an angle can't name a state that is circular, or has a phase or a gain.",
                "Give the state's number.",
            )
        angles = self.angles_deg

        def miss(state: int) -> float:
            return abs((angles[state] - angle_deg + 180) % 360 - 180)

        if self.listed_angles_deg:
            state = min(range(self.states), key=miss)
        else:
            state = round(angle_deg * self.states / 360) % self.states
        if miss(state) > ON_STATE_DEG:
            raise InputError(
                f"no state points at {angle_deg:g} degrees; the nearest is {angles[state]:g}."
            )
        return state


def parse_word(text: str) -> int:
    """Reads hex. A word without `0x` is taken only if no spreadsheet could see a number in it."""
    digits = plain(text).removeprefix("'")
    if not digits.startswith("0x") and to_number(digits) is not None:
        if re.fullmatch("[0-9e]+", digits):
            raise InputError(
                f"word {quoted(text)} could be a number, which a spreadsheet may have rounded.",
                "Check its digits and write 0x before them.",
            )
        raise InputError(
            f"word {quoted(text)} looks as if a spreadsheet made a number of it.",
            "Take the word from its source again, and write 0x before it.",
        )
    if re.fullmatch("0b[01_]+", digits):
        raise InputError(
            f"word {quoted(text)} could be binary or hex.", "Write it in hex, after 0x."
        )
    digits = re.sub("[_ ]", "", digits[2:]) if digits.startswith("0x") else digits
    if not re.fullmatch("[0-9a-f]+", digits):
        raise InputError(f"word {quoted(text)} is not hex, such as 0x2F11211121214E40.")
    return int(digits, 16)
