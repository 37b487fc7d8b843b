"""Placeholders: the names in braces, such as {angle_deg}, in a program's or a SCPI command."""

import re
from collections.abc import Mapping

PLACEHOLDER = re.compile(r"\{([a-z_]+)\}")
FREQUENCY_PLACEHOLDERS = ("frequency_hz", "frequency_mhz", "frequency_ghz")
SWEEP_PLACEHOLDERS = ("start_hz", "stop_hz", "points")
ANGLE_PLACEHOLDER = "angle_deg"


def frequency_placeholders(frequency_ghz: float) -> dict[str, float]:
    """Returns the value of each frequency placeholder: the frequency in Hz, MHz and GHz."""
    scaled = (frequency_ghz * 1e9, frequency_ghz * 1e3, frequency_ghz)
    return dict(zip(FREQUENCY_PLACEHOLDERS, scaled, strict=True))


def sweep_placeholders(start_ghz: float, stop_ghz: float, points: int) -> dict[str, float]:
    """Returns the value of each sweep placeholder. The frequencies are whole numbers of Hz."""
    values = (round(start_ghz * 1e9), round(stop_ghz * 1e9), points)
    return dict(zip(SWEEP_PLACEHOLDERS, values, strict=True))


def fill_placeholders(text: str, values: Mapping[str, float]) -> str:
    """Returns the text with the values in place of their placeholders. Other braces are kept."""
    return PLACEHOLDER.sub(lambda m: f"{values[m[1]]:z.13g}" if m[1] in values else m[0], text)
