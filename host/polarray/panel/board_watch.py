"""Follows the board, and posts only what it has confirmed: its array, its table and its state."""

from dataclasses import asdict, replace
from typing import Any

from polarray_formats.entry import Entry
from polarray_formats.errors import LinkError, PolarrayError
from polarray_formats.profile import Profile, fingerprint_of
from polarray_formats.table import Table
from polarray_formats.target import Target

from ..device.controller import Controller
from ..device.relay import BoardHolder
from ..device.session import BoardInfo
from ..device.status import Status
from ..lab.bench.bench import array_for_board
from ..report.hemisphere_page import surface_data
from ..report.table_page import elements_data
from ..switched.array import AntennaArray
from .bulletin import Bulletin
from .predictor import Predictor

_OWN_POLARIZATION = "word"
"""The label of a word that no entry holds. It names no target, so the word's own one counts."""


class BoardWatch:
    """What is known of the holder's board. Use it only while the holder's lock is held.

    Attributes:
        array: The array for which patterns are predicted.
        table: The board's table at the last `refresh`.
        shown: The word on the diodes at the last `refresh`, with the angle or the label for which
            it is judged. It is None while the outputs are off.
        turned: The last word that was made by turning an element, with the angle or the label of
            the entry that it came from.
        foreign_table: The identifier of the last loaded table that was made for another array, and
            the line of its file that shows this.
    """

    array: AntennaArray

    def __init__(self, holder: BoardHolder, profile: Profile | None, bulletin: Bulletin) -> None:
        self._holder, self._profile, self._bulletin = holder, profile, bulletin
        self._predictor = Predictor(bulletin)
        self._info: BoardInfo | None = None
        self._table_id: int | None = None
        self.table = Table([])
        self.shown: Entry | None = None
        self.turned: Entry | None = None
        self.foreign_table: tuple[int, str] | None = None
        self._follow_array(holder.board())

    def refresh(self) -> Status:
        """Asks the board for its state, and posts it. If the link is lost, it posts that."""
        try:
            board = self._holder.board()
            self._follow_array(board)
            while (status := board.status()).table_id != self._table_id:
                table = board.dump()
                if board.status().table_id == status.table_id:
                    self.table, self._table_id = table, status.table_id
                    self._bulletin.post("table", self._table_data())
        except PolarrayError as error:
            self.lose(error)
            raise
        self.shown = None if status.word is None else self._entry_of(status.word, status.entry)
        key = self._predictor.follow(self.array, self.shown)
        self._bulletin.post("board", self._state_data(status) | {"patternKey": key})
        return status

    def made_for(self) -> str | None:
        """Returns the line of `foreign_table`, while that is the board's table."""
        table_id, line = self.foreign_table or (None, None)
        return line if table_id == self._table_id else None

    def lose(self, error: PolarrayError) -> None:
        """Posts that the board's state is not known, and why."""
        if isinstance(error, LinkError):
            self._holder.lose(error)
        self._bulletin.post("board", {"lost": str(error)})

    def close(self) -> None:
        self._predictor.close()

    def _follow_array(self, board: Controller) -> None:
        if (info := board.info) == self._info:
            return
        array = array_for_board(board, self._profile)
        if array.drive and fingerprint_of(array.word_format, array.drive) != info.fingerprint:
            array = replace(array, drive=None)  # without a profile, this board's lines are unknown
        facts = {
            "about": str(array),
            "isLine": array.is_plain_line,
            "columns": array.word_format.elements // info.rows,
            "phasesDeg": [state.phase_deg % 360 for state in array.word_format.all_states],
            "hasFlash": info.has_flash,
        }
        self._bulletin.post("array", elements_data(array) | surface_data(array) | facts)
        self.array, self._info, self._table_id = array, info, None

    def _entry_of(self, word: int, index: int | None) -> Entry:
        if index is not None:
            return self.table[index]
        known = filter(None, [self.turned, *self.table])
        return next((x for x in known if x.word == word), Entry(word, label=_OWN_POLARIZATION))

    def _table_data(self) -> dict[str, Any]:
        def entry_data(entry: Entry) -> dict[str, Any]:
            target = Target.named_by(entry.angle_deg, entry.label)
            return {
                "angle": entry.angle_deg,
                "label": entry.label,
                "word": self.array.word_format.hex(entry.word),
                "polarization": target and target.polarization,
                "direction": target and target.direction,
            }

        return {"id": self._table_id, "entries": list(map(entry_data, self.table))}

    def _state_data(self, status: Status) -> dict[str, Any]:
        word_format, shown = self.array.word_format, self.shown
        index = status.entry
        if index is None and shown in self.table.entries:
            index = self.table.entries.index(shown)
        return {
            "word": shown and word_format.hex(shown.word),
            "states": shown and word_format.unpack(shown.word),
            "entry": index,
            "wanted": shown and shown.angle_deg,
            "faults": status.faults,
            "saved": status.saved,
            "madeFor": self.made_for(),
            "sweep": status.sweep and asdict(status.sweep),
        }
