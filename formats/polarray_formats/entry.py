"""One entry of a table: a word, and the angle or the label by which it is found."""

from __future__ import annotations

import operator
import unicodedata
from dataclasses import dataclass, field

from .display import displayed
from .errors import InputError, quoted
from .numbers import centidegrees

LABEL_BYTES = 24


def clean_label(text: str) -> str:
    """Returns a label as it is stored: in Unicode's NFC form, and trimmed. Refuses a long one."""
    if any("\ud800" <= character <= "\udfff" for character in text):  # bytes left undecoded
        raise InputError("the label is not UTF-8.", "Type it in a terminal that is set to UTF-8.")
    label = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()
    if any(unicodedata.category(character) in ("Cc", "Zl", "Zp") for character in label):
        raise InputError(f"label {quoted(label)} holds a line break or a control character.")
    if (size := len(label.encode())) > LABEL_BYTES:
        raise InputError(
            f"label {quoted(label)} takes {size} bytes of UTF-8, and {LABEL_BYTES} is the most."
        )
    return label


@displayed
@dataclass(frozen=True)
class Entry:
    """One row of a table: a word, with a polarization angle, a label, or both.

    `angle_deg` is kept modulo 180, to 0.01 degree. `label` may take 24 bytes of UTF-8. `line` is
    the row's line in its file, for error messages.
    """

    word: int
    angle_deg: float | None = None
    label: str | None = None
    line: int | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "word", operator.index(self.word))
        if self.angle_deg is not None:
            object.__setattr__(self, "angle_deg", centidegrees(self.angle_deg) / 100)
        if self.label is not None:
            object.__setattr__(self, "label", clean_label(self.label) or None)
        if self.angle_deg is None and self.label is None:
            raise InputError("an entry needs an angle_deg or a label, and this one has neither.")
