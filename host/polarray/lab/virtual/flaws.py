"""The flaws that the virtual chamber's analyser can have, and its receiver, which applies them."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from polarray_formats.errors import InputError, hint, quoted
from polarray_formats.numbers import to_number

from ...antenna.values import Complexes

FLAWS = {
    "levels": ("", 0, 0, "it is a power meter, with no phase"),
    "floor": ("DB", -200, 0, "levels only, with noise power added this far from the beam"),
    "clip": ("DB", -200, 0, "levels only, and none lower than this from the beam"),
    "slope": ("RATIO", 0.2, 5, "it reads this many dB for each dB"),
    "jitter": ("DB", 0, 10, "each reading's gain has this rms error"),
    "drift": ("DB", -10, 10, "its gain changes by this much in 100 readings"),
    "phase-drift": ("DEG", -360, 360, "its phase changes by this much in 100 readings"),
    "lag": ("READINGS", 1, 100, "it is this many readings behind"),
    "slow": ("SHARE", 0, 0.99, "each reading holds this share of the one before"),
    "averaging": ("SWEEPS", 2, 1000, "averaging is on, until a command turns it off"),
    "no-reading": ("SHARE", 0, 1, "this share of the readings is a mark, such as -9.9E37"),
    "watts": ("", 0, 0, "it answers in watts, though its file says dB"),
    "db-phase": ("", 0, 0, "it answers with dB and phase, though its file says re and im"),
    "two-points": ("", 0, 0, "it gives two points where one is set"),
    "blank-line": ("", 0, 0, "an empty line follows each reply, the positioner's too"),
    "extra-line": ("", 0, 0, "the line OK follows each reply, the positioner's too"),
    "acknowledge": ("", 0, 0, "it answers each write with an empty line"),
    "delayed-ack": ("", 0, 0, "its TCP acknowledgements come late, as most instruments' do"),
    "baud": ("RATE", 300, 230400, "it is on a serial line, and understands only this rate"),
}
"""For each flaw: the name of its number if it takes one, that number's range, and what it does."""
_MARKS = (-9.9e37, 9.9e37, 9.91e37)


@dataclass(frozen=True)
class Flaws:
    """The flaws of one chamber, each with its number."""

    values: dict[str, float]

    @staticmethod
    def parse(texts: Sequence[str]) -> "Flaws":
        values = {}
        for text in texts:
            name, _, typed = text.strip().lower().partition(":")
            if name not in FLAWS:
                raise InputError(f"there is no flaw {quoted(name)}.", hint(name, FLAWS))
            unit, low, high, _ = FLAWS[name]
            value = to_number(typed) if unit or typed else 0
            if value is None or not low <= value <= high:
                form = f"{name}:{unit}, from {low:g} to {high:g}" if unit else f"{name} alone"
                raise InputError(f"the flaw {quoted(text)} is not {form}.")
            values[name] = value
        return Flaws(values)

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def get(self, name: str, default: float = 0) -> float:
        return self.values.get(name, default)

    @property
    def has_phase(self) -> bool:
        return not self.values.keys() & {"levels", "floor", "clip", "watts"}


class Receiver:
    """Turns the true transmission of each sweep into what a flawed analyser shows."""

    def __init__(self, flaws: Flaws, beam: float, random: np.random.Generator) -> None:
        self._flaws, self._beam, self._random = flaws, beam, random
        self.is_averaging = "averaging" in flaws
        self._sweeps = 0
        self._averaged: deque[Any] = deque(maxlen=int(flaws.get("averaging", 1)))
        self._delayed: deque[Any] = deque(maxlen=int(flaws.get("lag")) + 1)
        self._held: Any = None

    def restart(self) -> None:
        """Forgets the earlier sweeps, as a change of the frequencies does."""
        self._averaged.clear()
        self._delayed.clear()
        self._held = None

    def shown(self, fields: Complexes) -> Complexes:
        """Returns the sweep as it is shown: complex, or magnitudes. A mark stands as it is."""
        flaws, self._sweeps = self._flaws, self._sweeps + 1
        drift_db, drift_deg = (flaws.get(x) * self._sweeps / 100 for x in ("drift", "phase-drift"))
        shares = fields / self._beam * 10 ** (drift_db / 20) * np.exp(1j * np.radians(drift_deg))
        values = self._with_memory(shares if flaws.has_phase else abs(shares) ** 2)
        if not flaws.has_phase:
            floor, clip = (10 ** (flaws.get(name, -999) / 10) for name in ("floor", "clip"))
            values = np.sqrt(np.maximum(values + floor, clip))
        values = self._beam * values * (abs(values) + 1e-30) ** (flaws.get("slope", 1) - 1)
        if "jitter" in flaws:
            values = values * 10 ** (self._random.normal(0, flaws.get("jitter"), len(values)) / 20)
        if "no-reading" in flaws:
            is_marked = self._random.random(len(values)) < flaws.get("no-reading")
            values = np.where(is_marked, self._random.choice(_MARKS, len(values)), values)
        return np.asarray(values, complex)

    def _with_memory(self, values: Any) -> Any:
        if self._held is not None and len(self._held) != len(values):
            self.restart()
        self._averaged.append(values)
        values = np.mean(self._averaged, axis=0) if self.is_averaging else values
        share = self._flaws.get("slow") * (self._held is not None)
        self._held = values * (1 - share) + (self._held * share if share else 0)
        self._delayed.append(self._held)
        return self._delayed[0]


def is_mark(value: complex) -> bool:
    return abs(value) > 1e30
