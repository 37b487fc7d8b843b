"""Reads a symbol from KiCad's libraries: its text, its pins, and its drawing."""

import math
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import sexpdata

SYMBOLS = Path("/usr/share/kicad/symbols")


@dataclass(frozen=True)
class Pin:
    """A pin's tip is at `at`, and `outward` points away from the body. The y axis points up."""

    number: int
    name: str
    at: complex
    outward: complex
    length: float


@dataclass(frozen=True)
class Symbol:
    """`lines` holds the points of each stroke of the drawing, in mm."""

    text: str
    pins: list[Pin]
    lines: list[list[complex]]
    shows_pin_names: bool


def _all(node: list[Any], name: str) -> list[list[Any]]:
    return [x[1:] for x in node if isinstance(x, list) and x[0] == sexpdata.Symbol(name)]


def _point(node: list[Any], name: str) -> complex:
    return complex(*_all(node, name)[0][:2])


@cache
def read_symbol(name: str) -> Symbol:
    """Returns the symbol LIBRARY:NAME, which must not be derived from another."""
    library, own = name.split(":")
    source = (SYMBOLS / f"{library}.kicad_sym").read_text()
    text = re.findall(rf'(?ms)^  \(symbol "{re.escape(own)}".*?^  \)', source)[0]
    body = [item for unit in _all(sexpdata.loads(text), "symbol") for item in unit]
    pins = [
        Pin(
            int(_all(pin, "number")[0][0]),
            _all(pin, "name")[0][0],
            _point(pin, "at"),
            # A gate's hidden supply pins point the other way.
            1j ** (_all(pin, "at")[0][2] // 90) * (1 if sexpdata.Symbol("hide") in pin else -1),
            _all(pin, "length")[0][0],
        )
        for pin in _all(body, "pin")
    ]
    lines = [[complex(*xy) for xy in _all(_all(x, "pts")[0], "xy")] for x in _all(body, "polyline")]
    lines += [[_point(arc, end) for end in ("start", "mid", "end")] for arc in _all(body, "arc")]
    for box in _all(body, "rectangle"):
        a, b = _point(box, "start"), _point(box, "end")
        lines.append([a, complex(a.real, b.imag), b, complex(b.real, a.imag), a])
    for circle in _all(body, "circle"):
        centre, radius = _point(circle, "center"), _all(circle, "radius")[0][0]
        lines.append([centre + radius * math.e ** (1j * math.tau * n / 24) for n in range(25)])
    named = text.replace(f'"{own}"', f'"{name}"', 1)
    named = named.replace("(length 0) hide", "(length 0)")  # hidden, it would join a net VCC
    return Symbol(named, pins, lines, not re.search(r"\(pin_names[^\n]* hide\)", text))
