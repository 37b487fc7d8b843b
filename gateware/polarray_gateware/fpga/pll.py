"""Finds the dividers of each family's PLL for a wanted clock."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from polarray_formats.errors import InputError

_FILTER_STEPS_MHZ = (17, 26, 44, 66, 101)


@dataclass(frozen=True)
class _Setting:
    """One setting of a PLL. Its class lists those that the data sheet allows, the best first."""

    output_hz: int

    @classmethod
    def settings(cls, input_hz: int) -> Iterator[Self]:
        raise NotImplementedError

    @classmethod
    def slowest(cls, input_hz: int, least_mhz: float) -> Self:
        """The setting with the slowest output of at least `least_mhz`."""
        enough = [x for x in cls.settings(input_hz) if x.output_hz >= round(least_mhz * 1e6)]
        if not enough:
            raise InputError(f"the PLL can't make {least_mhz:g} MHz from {input_hz / 1e6:g} MHz.")
        return min(enough, key=lambda setting: setting.output_hz)

    @classmethod
    def reaching(cls, input_hz: int, least_mhz: float | None) -> Self | None:
        """The same, or None if `least_mhz` is None or the input is fast enough."""
        if least_mhz is None or input_hz >= round(least_mhz * 1e6):
            return None
        return cls.slowest(input_hz, least_mhz)


@dataclass(frozen=True)
class Pll(_Setting):
    """An iCE40's PLL with simple feedback, by Lattice's FPGA-TN-02052.

    Its output is input x (divf + 1) / ((divr + 1) x 2^divq).
    """

    divr: int
    divf: int
    divq: int
    filter_range: int

    @classmethod
    def settings(cls, input_hz: int) -> Iterator[Self]:
        for divider, detector_hz in _divided(input_hz, 16, (10, 133)):
            filter_range = 1 + sum(detector_hz >= mhz * 10**6 for mhz in _FILTER_STEPS_MHZ)
            for divf in range(128):
                oscillator_hz = detector_hz * (divf + 1)
                for divq in range(1, 7) if _within(oscillator_hz, (533, 1066)) else ():
                    if _within(output_hz := oscillator_hz / 2**divq, (16, 275)):
                        yield cls(round(output_hz), divider - 1, divf, divq, filter_range)


@dataclass(frozen=True)
class Ecp5Pll(_Setting):
    """An ECP5's PLL with feedback from its output, by Lattice's FPGA-DS-02012.

    Its output is input x clkfb_div / clki_div. Its oscillator runs `clkop_div` times as fast, near
    the middle of its range of 400 to 800 MHz.
    """

    clki_div: int
    clkfb_div: int
    clkop_div: int

    @classmethod
    def settings(cls, input_hz: int) -> Iterator[Self]:
        for divider, detector_hz in _divided(input_hz, 128, (10, 400)):
            for factor in range(1, 81):
                output_hz = detector_hz * factor
                clkop_div = round(600_000_000 / output_hz)
                if output_hz <= 400e6 and _within(output_hz * clkop_div, (400, 800)):
                    yield cls(round(output_hz), divider, factor, clkop_div)


@dataclass(frozen=True)
class Series7Pll(_Setting):
    """The MMCM of an Artix-7 or a Spartan-7 of the slowest grade, by AMD's DS181 and UG472.

    Its output is input x factor / (input_divider x output_divider).
    """

    input_divider: int
    factor: int
    output_divider: int

    @classmethod
    def settings(cls, input_hz: int) -> Iterator[Self]:
        for divider, detector_hz in _divided(input_hz, 106, (10, 450)):
            for factor in range(64, 1, -1):
                oscillator_hz = detector_hz * factor
                for last in range(2, 129) if _within(oscillator_hz, (600, 1200)) else ():
                    yield cls(round(oscillator_hz / last), divider, factor, last)


def _divided(hertz: int, most: int, megahertz: tuple[int, int]) -> list[tuple[int, Fraction]]:
    """Returns each divider up to `most` that puts a clock within a range, with the result."""
    every = ((divider, Fraction(hertz, divider)) for divider in range(1, most + 1))
    return [(divider, result) for divider, result in every if _within(result, megahertz)]


def _within(hertz: Fraction, megahertz: tuple[int, int]) -> bool:
    return megahertz[0] * 10**6 <= hertz <= megahertz[1] * 10**6
