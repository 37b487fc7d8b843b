"""Tells what a column holds from its title, in the words of HFSS, CST or a person."""

import re
from dataclasses import dataclass

from polarray_formats.columns import GHZ
from polarray_formats.numbers import plain

VOLTS = {"v": 1.0, "volts": 1.0, "kv": 1e3, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9, "pv": 1e-12}

_COMPONENTS = {
    "theta": "theta th t",
    "phi": "phi ph p",
    "co": "co copol",
    "cross": "cx cross xpol crosspol",
    "x": "l3x horiz horizontal",
    "y": "l3y verti vertical",
    "left": "left lhcp lhc",
    "right": "right rhcp rhc",
}
_PARTS = {
    "re": "re real",
    "im": "im imag imaginary",
    "magnitude": "mag abs magnitude amp amplitude",
    "phase": "phase pha ang cang arg angle",
}
_PART_OF = {word: part for part, words in _PARTS.items() for word in words.split()}
_COMPONENT_OF = {word: name for name, words in _COMPONENTS.items() for word in words.split()}
_POWERS = "realizedgain|gain|directivity|dir"
_FIELD = re.compile(
    f"({'|'.join(_PART_OF)})??(re|e|{_POWERS})?({'|'.join(_COMPONENT_OF)})({'|'.join(_PART_OF)})?"
)
_DEGREES = {"deg": "deg", "degree": "deg", "degrees": "deg", "rad": "rad", "radians": "rad"}
_DECIBELS = re.compile(r"db(10|20)?([imw]|sm|[mu]?v)?")
_TRACE = re.compile(r"(\w+) ?= ?'([^']*)'")
_OTHERS = {
    **dict.fromkeys(("freq", "frequency", "f"), "frequency"),
    **dict.fromkeys(("element", "port"), "element"),
    **dict.fromkeys(("elev", "elevation", "el", "azim", "azimuth", "az"), "elevation"),
}


@dataclass(frozen=True)
class Title:
    role: str
    """`theta`, `phi`, `frequency`, `element`, `elevation`, `field`, or empty for any other."""
    unit: str = ""
    component: str = ""
    part: str = ""
    """`re`, `im`, `magnitude`, `db` or `phase`."""
    is_power: bool = False
    per_decade: int = 20
    """The decibels in ten times the field."""
    trace: tuple[tuple[str, str], ...] = ()
    """What HFSS says of a trace after its name, as in Freq='5GHz' Phi='0deg'."""


def title_of(text: str) -> Title:
    text = plain(text[:400])
    for sign, word in (("θ", "theta"), ("ϑ", "theta"), ("φ", "phi"), ("°", " deg"), ("μ", "u")):
        text = text.replace(sign, word)
    trace = tuple(_TRACE.findall(text))
    text = re.sub(r"/ ?m\b", "", text.split(" - ")[0] if trace else text)
    words: list[str] = []
    units: list[str] = []
    for word in re.findall("[a-z0-9]+", text):
        is_unit = word in _DEGREES or word in VOLTS or word in GHZ or _DECIBELS.fullmatch(word)
        (units if is_unit else words).append(word)
    unit = next((_DEGREES.get(word, word) for word in units if word[:2] != "db"), "")
    decibels = next(filter(None, map(_DECIBELS.fullmatch, units)), None)
    if words in (["theta"], ["phi"], ["theta", "angle"], ["phi", "angle"]) and not decibels:
        return Title(words[0], unit)
    if len(words) == 1 and words[0] in _OTHERS:
        return Title(_OTHERS[words[0]], unit)
    parts = [_PART_OF[word] for word in words if word in _PART_OF]
    rest = "".join(word for word in words if word not in (*_PART_OF, "w", "m2", "pol", "field"))
    match = _FIELD.fullmatch(rest)
    if not match or (len(match[3]) < 3 and match[3] not in ("co", "cx") and not match[2]):
        return Title("", unit)
    parts += [_PART_OF[word] for word in (match[1], match[4]) if word]
    part = parts[0] if parts else "phase" if unit in ("deg", "rad") else "magnitude"
    is_power = bool(re.fullmatch(_POWERS, match[2] or "")) or "w" in words
    per_decade = int(decibels[1]) * (2 if is_power else 1) if decibels and decibels[1] else 20
    if decibels and part == "magnitude":
        part, unit = "db", decibels[2] or unit
    return Title("field", unit, _COMPONENT_OF[match[3]], part, is_power, per_decade, trace)
