"""A table: the words that a board holds, each found by its angle or its label."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from . import __version__
from .display import displayed
from .entry import Entry, clean_label
from .errors import InputError, about, hint, located, quoted
from .files import StrPath, write_atomic
from .numbers import centidegrees, centidegrees_apart, check_near
from .text import text_cell
from .word import WordFormat

if TYPE_CHECKING:
    from .table_file import TableFile


@displayed
@dataclass(frozen=True)
class Table:
    """The entries that a board holds, in order. It has a length, and can be indexed and iterated.

    `elements` and `states` describe the array that it was made for, and are None if that is not
    known. `source` is its file, for error messages.
    """

    entries: Sequence[Entry]
    elements: int | None = None
    states: int | None = None
    source: str | None = field(default=None, compare=False)
    notes: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    """The other `#` lines of a table that polarray wrote: its antenna, and how it was made."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "entries", tuple(self.entries))

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries)

    def __getitem__(self, index: int) -> Entry:
        return self.entries[index]

    @staticmethod
    def read(
        source: StrPath, word_format: WordFormat | None = None, encoding: str | None = None
    ) -> Table:
        """Reads the CSV file `source`, or the bundled table "paper" or "default".

        With `word_format`, the table is checked against that array. Without it, a file with one
        column per element is read for the states that it names, or else for the paper's 16.
        `encoding` names the file's code page, which is otherwise detected.
        """
        from .table_file import TableFile

        return table_of_file(TableFile(source, encoding), word_format)

    def to_csv(
        self,
        notes: Mapping[str, object] | None = None,
        columns: Mapping[str, Sequence[str]] | None = None,
    ) -> str:
        """Returns the table as the text of a CSV file.

        Each of `notes` becomes a `#` line. `columns` maps further titles to one cell for each
        entry.
        """
        return _csv_text(self, {**self.notes, **(notes or {})}, columns or {})

    def write(self, path: StrPath) -> None:
        """Writes the table as CSV. The file is replaced atomically."""
        write_atomic(path, self.to_csv())

    def check(self, word_format: WordFormat) -> None:
        """Raises InputError if the table was made for another array, or a word does not fit."""
        for name in ("elements", "states"):
            stated, wanted = getattr(self, name), getattr(word_format, name)
            if stated not in (None, wanted):
                raise InputError(
                    f"the table was made for {stated} {name}, but the array has {wanted}."
                ).at(self.source)
        if self.notes:
            from .table_notes import check_state_angles

            with located(self.source):
                check_state_angles(self.notes, word_format)
        for number, entry in enumerate(self.entries, 1):
            with located(self.source, entry.line) if entry.line else about(f"entry {number}"):
                word_format.unpack(entry.word)


def table_of_file(file: TableFile, word_format: WordFormat | None = None) -> Table:
    """Returns the table in a file that has been read, checked against the array if one is given."""
    table = Table(file.entries, file.elements, file.states, file.source, file.notes)
    if word_format is not None:
        table.check(word_format)
    if file.has_word_column:
        if word_format is not None:
            file.note_short_word(word_format)
        return table
    word_format = word_format or file.assumed_word_format()
    entries = file.entries_from_states(word_format)
    return Table(entries, word_format.elements, word_format.states, file.source, file.notes)


def picked(table: Table, angle_deg: float | None, label: str | None) -> int | None:
    """Returns the index of the entry that a label or an angle means.

    That is the first entry with the label, or the nearest within 0.5 degree. With neither given, it
    is the only entry, or None if there are several.
    """
    if label is not None:
        labels = [entry.label for entry in table]
        if clean_label(label) not in labels:
            others = list(dict.fromkeys(filter(None, labels)))
            error = InputError(f"no entry has the label {quoted(label)}.", hint(label, others))
            raise error.at(table.source)
        return labels.index(clean_label(label))
    if angle_deg is None:
        return 0 if len(table) == 1 else None
    misses = [
        (centidegrees_apart(entry.angle_deg, angle_deg), index, entry.angle_deg)
        for index, entry in enumerate(table)
        if entry.angle_deg is not None
    ]
    if not misses:
        raise InputError("no entry has an angle.", "Pick one by its label.").at(table.source)
    _, index, nearest_deg = min(misses)
    with located(table.source):
        check_near(angle_deg, nearest_deg)
    return index


def indices_of(table: Table, targets: Sequence[float | str]) -> list[int]:
    """Returns, for each angle or label, the index of the entry that `set` would switch to."""
    places: dict[float | str | None, list[int]] = {}
    key: float | str | None
    for index, entry in enumerate(table):
        for key in (entry.angle_deg, entry.label):
            places.setdefault(key, []).append(index)
    found = []
    for target in targets:
        if isinstance(target, str):
            key = table[picked(table, None, target) or 0].label
        elif (key := centidegrees(target) / 100) not in places:
            key = table[picked(table, target, None) or 0].angle_deg
        if len({table[index].word for index in places[key]}) > 1:
            name = f"label {quoted(key)}" if isinstance(key, str) else f"angle {key:g}"
            raise InputError(f"the table repeats the {name} with different words.")
        found.append(places[key][0])
    return found


def _csv_text(
    table: Table, notes: Mapping[str, object], columns: Mapping[str, Sequence[str]]
) -> str:
    from .table_notes import TITLE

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


def _note(value: object) -> str:
    """Returns a note's text without the characters that would end its line or its cell."""
    return re.sub(r'[\x00-\x20,;"]+', " ", str(value)).strip()
