"""The state of the virtual chamber, and what its analyser reads there."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from polarray_formats import __version__

from ...antenna.values import Complexes
from ..bench.bench import VIRTUAL_IDENTITY
from .flaws import Flaws, Receiver, is_mark
from .hidden_array import HiddenArray

PATH_DB = -50.0
"""The level of S21 with an isotropic antenna in the array's place."""
HORN_DBI = 15.0


def identity(instrument: str) -> str:
    """Returns a virtual instrument's reply to `*IDN?`."""
    return f"{VIRTUAL_IDENTITY} {instrument},0,{__version__}"


@dataclass
class Room:
    """The state of the virtual chamber, which the analyser and the positioner share."""

    hidden: HiddenArray
    diodes: Callable[[], Sequence[int]]
    """Returns the diodes that the board drives at this moment."""
    noise_db: float
    """The rms noise of a transmission reading, relative to the beam of a uniform word."""
    random: np.random.Generator
    frequency_ghz: float
    probe_deg: float = 0
    theta_deg: float = 0
    has_horn: bool = False
    """Whether the reference horn is in the array's place."""
    phi_deg: float = 0
    """The cut that the array is rolled to. The probe's angle counts from the plane of that cut."""
    flaws: Flaws = field(default_factory=lambda: Flaws({}))

    def __post_init__(self) -> None:
        self._beam = self.hidden.uniform_beam_field * 10 ** (PATH_DB / 20)
        self.receiver = Receiver(self.flaws, self._beam, self.random)

    def transmission(self) -> complex:
        """Returns one reading of S21, from the array or the horn to the probe.

        With a flaw that leaves no phase it is a level in dB, or with `watts` a power.
        """
        numbers = self.numbers_of(complex(self.swept([self.frequency_ghz])[0]))
        return complex(*numbers) if len(numbers) > 1 else numbers[0]

    transmission.identity = identity("analyser")  # type: ignore[attr-defined]

    def swept(self, frequencies_ghz: Sequence[float]) -> Complexes:
        """Returns one sweep of S21 as the receiver shows it, with noise and flaws."""
        if self.has_horn:
            pattern = max(math.cos(math.radians(self.theta_deg)), 0) ** 8
            fields = [complex(10 ** (HORN_DBI / 20) * pattern)] * len(frequencies_ghz)
        else:
            diodes, angles_deg = self.diodes(), (self.theta_deg, self.probe_deg)
            fields = [
                self.hidden.field(diodes, *angles_deg, x, self.phi_deg) for x in frequencies_ghz
            ]
        noise = self.random.normal(size=(len(fields), 2)) @ [1, 1j] * 10 ** (self.noise_db / 20)
        return self.receiver.shown(
            np.array(fields) * 10 ** (PATH_DB / 20) + noise * self._beam / 2**0.5
        )

    def numbers_of(self, value: complex, in_db: bool = False) -> list[float]:
        """Returns the numbers with which the analyser gives one point."""
        is_level = in_db or not self.flaws.has_phase
        if is_mark(value):
            return [value.real] * (1 if is_level else 2)
        level_db = 20 * math.log10(max(abs(value), 1e-15))
        if is_level:
            return [abs(value) ** 2 / 1000 if "watts" in self.flaws else level_db]
        if "db-phase" in self.flaws:
            return [level_db, float(np.angle(value, deg=True))]
        return [value.real, value.imag]

    def reflection(self, frequency_ghz: float | None = None) -> complex:
        """Returns one reading of the array's S11, with no noise."""
        return self.hidden.reflection(self.diodes(), frequency_ghz or self.frequency_ghz)
