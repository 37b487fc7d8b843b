"""Reads `--angles`: a list, in which each item is an angle or FROM:TO:STEP."""

import math
import re

from polarray_formats.errors import InputError, quoted
from polarray_formats.numbers import parse_degrees

MAX_ANGLES = 100_000
SMALLEST_STEP_DEG = 0.01


def parse_angles(text: str) -> list[float]:
    """A comma separates two items, unless semicolons do: then it is a decimal comma."""
    angles: list[float] = []
    for item in re.split(";" if ";" in text else ",", text.strip().rstrip(",;")):
        if item.count(":") not in (0, 2) or re.search(r"\d(-|\.\.)\d", item):
            raise InputError(f"--angles: {quoted(item)} is not FROM:TO:STEP, such as 0:179:1.")
        numbers = [parse_degrees(part, "--angles:") for part in item.split(":")]
        angles += numbers if len(numbers) == 1 else _steps(item, numbers, MAX_ANGLES - len(angles))
    return angles


def _steps(item: str, numbers: list[float], most: int) -> list[float]:
    first, last, step = numbers
    if abs(step) < SMALLEST_STEP_DEG:
        raise InputError(
            f"--angles: the step of {quoted(item)} must be at least {SMALLEST_STEP_DEG} degree. "
            "Write decimals with a point."
        )
    count = math.floor((last - first) / step + 1e-9) + 1
    if count < 1:
        raise InputError(f"--angles: steps of {step:g} never lead from {first:g} to {last:g}.")
    if count == 1 and first != last:
        raise InputError(
            f"--angles: the step of {quoted(item)} is longer than its range. "
            "The order is FROM:TO:STEP, with the step last."
        )
    if count > most:
        raise InputError(f"--angles gives more than {MAX_ANGLES:,} angles.")
    return [first + step * number for number in range(count)]
