"""Parses a flag's list of angles, directions or frequencies. An item may be FROM:TO:STEP."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from polarray_formats.errors import InputError, about, note, quoted
from polarray_formats.numbers import parse_degrees, plain, to_number
from polarray_formats.state import HANDS, Polarization
from polarray_formats.target import Direction, checked_direction

MAX_VALUES = 100_000
SMALLEST_STEP_DEG = 0.01
SMALLEST_STEP_GHZ = 1e-6


def parse_angles(text: str, flag: str = "--angles") -> list[float]:
    """Returns the angles of a list, in degrees. `flag` names the list in errors."""
    return _ListParser(flag, parse_degrees, SMALLEST_STEP_DEG, "degree", "0:179:1", "angles").parse(
        text
    )


def parse_polarizations(text: str) -> list[Polarization]:
    """Returns the polarizations of `--angles`, whose items may also be lhcp and rhcp."""
    found: list[Polarization] = []
    for item in _items(text):
        if plain(item) in HANDS:
            found.append(plain(item))
        elif re.search("[hr]|cp", plain(item).removesuffix("degrees")):
            raise InputError(f"--angles: {quoted(item)} is not a number of degrees, lhcp or rhcp.")
        else:
            found += parse_angles(f"{item};")
        if len(found) > MAX_VALUES:
            raise InputError(f"--angles gives more than {MAX_VALUES:,} angles.")
    return found


def parse_directions(text: str, flag: str) -> list[Direction]:
    """Returns the directions of a list of THETA@PHI. Either side may be FROM:TO:STEP."""
    found: list[Direction] = []
    if "@" in text and (bare := [item for item in _items(text) if "@" not in item]):
        note(
            f"{flag}: {quoted(bare[0])} has no @PHI of its own, so its phi is 0. "
            "With decimal commas, end each item with a semicolon."
        )
    for item in _items(text):
        if not re.fullmatch("[^@/]+(@[^@/]+)?", item):
            raise InputError(f"{flag}: {quoted(item)} is not THETA@PHI, such as 30@45.")
        sides = (item if "@" in item else f"{item}@0").split("@")
        thetas_deg, phis_deg = (parse_angles(f"{side};", flag) for side in sides)
        if len(found) + len(thetas_deg) * len(phis_deg) > MAX_VALUES:
            raise InputError(f"{flag} gives more than {MAX_VALUES:,} directions.")
        with about(flag):
            found += [checked_direction((theta, phi)) for phi in phis_deg for theta in thetas_deg]
    return found


def _items(text: str) -> list[str]:
    """Commas separate the items of a list, or mark decimals if there is a semicolon."""
    return re.split(";" if ";" in text else ",", text.strip().rstrip(",;"))


def parse_frequencies(text: str, flag: str) -> list[float]:
    """Returns the frequencies of a list, in GHz. `flag` names the list in errors."""
    return _ListParser(
        flag, _parse_ghz, SMALLEST_STEP_GHZ, "GHz", "4.8:5.2:0.1", "frequencies"
    ).parse(text)


def _parse_ghz(text: str, name: str) -> float:
    value = to_number(plain(text).removesuffix("ghz"))
    if value is None or not 0 < value < 1e15:
        raise InputError(f"{name} {quoted(text)} is not a number of GHz.")
    return value


@dataclass(frozen=True)
class _ListParser:
    """A parser for one flag's list. `unit`, `example` and `plural` are words for its errors."""

    flag: str
    parse_item: Callable[[str, str], float]
    smallest_step: float
    unit: str
    example: str
    plural: str

    def parse(self, text: str) -> list[float]:
        values: list[float] = []
        for item in _items(text):
            if item.count(":") not in (0, 2) or re.search(r"\d(-|\.\.)\d", item):
                raise InputError(
                    f"{self.flag}: {quoted(item)} is not FROM:TO:STEP, such as {self.example}."
                )
            numbers = [self.parse_item(part, f"{self.flag}:") for part in item.split(":")]
            max_count = MAX_VALUES - len(values)
            values += numbers if len(numbers) == 1 else self._expand_range(item, numbers, max_count)
        return values

    def _expand_range(self, item: str, numbers: list[float], max_count: int) -> list[float]:
        first, last, step = numbers
        if abs(step) < self.smallest_step:
            raise InputError(
                f"{self.flag}: the step of {quoted(item)} must be at least {self.smallest_step} "
                f"{self.unit}.",
                "Write decimals with a point.",
            )
        count = math.floor((last - first) / step + 1e-9) + 1
        if count < 1:
            raise InputError(
                f"{self.flag}: steps of {step:g} never lead from {first:g} to {last:g}."
            )
        if count == 1 and first != last:
            raise InputError(
                f"{self.flag}: the step of {quoted(item)} is longer than its range.",
                "The order is FROM:TO:STEP, with the step last.",
            )
        if count > max_count:
            raise InputError(f"{self.flag} gives more than {MAX_VALUES:,} {self.plural}.")
        return [first + step * index for index in range(count)]
