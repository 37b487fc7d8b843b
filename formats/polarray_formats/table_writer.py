"""Writes a table as CSV that a spreadsheet opens without changing or running any of it."""

import re
from collections.abc import Mapping, Sequence

from . import __version__
from .table import Table
from .table_notes import TITLE
from .word import WordFormat


def table_csv(
    table: Table, notes: Mapping[str, object], columns: Mapping[str, Sequence[str]]
) -> str:
    facts = {"elements": table.elements, "states": table.states, **notes, "version": __version__}
    lines = [TITLE]
    lines += [f"# {name}: {_note(value)}" for name, value in facts.items() if value is not None]
    lines.append(",".join(["angle_deg", "word", "label", *columns]))
    if table.elements and table.states:
        digits = WordFormat(table.elements, table.states).hex_digits
    else:
        digits = max(((entry.word.bit_length() + 3) // 4 for entry in table), default=1)
    for index, entry in enumerate(table):
        cells = [
            "" if entry.angle_deg is None else f"{entry.angle_deg:g}",
            f"0x{entry.word:0{digits}X}",
            text_cell(entry.label or ""),
            *(column[index] for column in columns.values()),
        ]
        lines.append(",".join(cells))
    return "\n".join(lines) + "\n"


def text_cell(text: str) -> str:
    """A CSV cell that stays text: a leading `'` keeps a spreadsheet from seeing a formula."""
    if text.startswith(("=", "+", "-", "@", "'")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"]', text) else text


def _note(value: object) -> str:
    """A note stays on its line and in its one cell."""
    return re.sub(r'[\x00-\x20,;"]+', " ", str(value)).strip()
