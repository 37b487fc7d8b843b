"""The requests that a page may send, as the JSON objects that `do` tells apart."""

from typing import Literal

import msgspec


class _Request(msgspec.Struct, tag_field="do", tag=str.lower, forbid_unknown_fields=True):
    pass


class Select(_Request):
    """Switches to an entry, if the board still has the table that the page shows."""

    entry: int
    table: int


class Turn(_Request):
    """Moves one element, counted from 0, on by some states."""

    element: int
    by: int


class Off(_Request):
    """Ends any sweep, and turns every diode off."""


class Load(_Request):
    """Loads a bundled table."""

    name: Literal["default", "paper", "ring-slot"]


class Save(_Request):
    """Writes the table to the flash. With `wake`, the board powers up at the entry in use."""

    wake: bool


class Optimize(_Request):
    """Finds a word, and adds it to the table. Both fields are text as it was typed."""

    polarization: str
    direction: str


class Cancel(_Request):
    """Ends the search."""


class Sweep(_Request):
    """Steps through the whole table. The period is text as it was typed."""

    pace: Literal["timer", "trigger", "handshake"]
    period_ms: str
    repeat: bool


class Stop(_Request):
    """Ends any sweep."""


class Clear(_Request):
    """Clears the board's faults."""


Request = Select | Turn | Off | Load | Save | Optimize | Cancel | Sweep | Stop | Clear
