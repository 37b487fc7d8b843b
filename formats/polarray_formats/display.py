"""How the library's objects show themselves: in a short repr, and as HTML in a notebook."""

import dataclasses
import reprlib
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T", bound=type)

MAX_CHARACTERS = 600

html_makers: list[Callable[[Any], str | None]] = []
"""The package `polarray` adds the function that makes an object's table and plot."""


class _ShortRepr(reprlib.Repr):
    """Writes words in hexadecimal, and leaves out the depths of an object and most of a list."""

    def __init__(self) -> None:
        super().__init__()
        self.maxlevel, self.maxlist, self.maxtuple, self.maxstring, self.maxother = 3, 3, 3, 80, 60

    def repr1(self, value: Any, level: int) -> str:
        if isinstance(value, float):
            return repr(float(f"{value:.6g}"))
        if getattr(value, "ndim", 0):
            return f"<array of {' x '.join(map(str, value.shape))}>"
        if isinstance(value, list):
            return self.repr_list(value, level)
        if not dataclasses.is_dataclass(value):
            return super().repr1(value, level)
        names = [field.name for field in dataclasses.fields(value) if field.repr]
        items = (f"{name}={self._field(name, getattr(value, name), level - 1)}" for name in names)
        return f"{type(value).__name__}({', '.join(items) if level > 0 else '...'})"

    def _field(self, name: str, value: Any, level: int) -> str:
        if name == "word" and isinstance(value, int):
            return f"0x{value:X}" if value < 1 << 256 else f"0x{f'{value:X}'[:32]}..."
        return self.repr1(value, level if name in ("entries", "entry") else min(level, 1))


def short_repr(value: Any) -> str:
    """Returns a repr of at most `MAX_CHARACTERS`."""
    text = _ShortRepr().repr(value)
    return text if len(text) <= MAX_CHARACTERS else f"{text[: MAX_CHARACTERS - 3]}..."


def _html(value: Any) -> str | None:
    return next(filter(None, (make(value) for make in html_makers)), None)


def displayed(kind: T) -> T:
    """Gives a class the short repr, and the method through which a notebook asks for HTML."""
    for name, method in (("__repr__", short_repr), ("_repr_html_", _html)):
        setattr(kind, name, method)
    return kind
