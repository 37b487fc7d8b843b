"""Predicts the pattern of the word on the diodes, in a thread of its own."""

import threading
from typing import Any

from polarray_formats.entry import Entry
from polarray_formats.errors import PolarrayError
from polarray_formats.table import Table

from ..report.hemisphere_content import HemisphereContent
from ..report.hemisphere_page import beam_data
from ..report.table_content import TableContent
from ..report.table_page import entry_data
from ..switched.array import AntennaArray
from .bulletin import Bulletin


class Predictor:
    """Posts the pattern and figures of the newest word, and skips words that came meanwhile."""

    def __init__(self, bulletin: Bulletin) -> None:
        self._bulletin = bulletin
        self._wanted: tuple[int, AntennaArray, Entry] | None = None
        self._has_news, self._is_closed = threading.Event(), False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def follow(self, array: AntennaArray, entry: Entry | None) -> int | None:
        """Asks for an entry's pattern, and returns the key with which that will be posted."""
        if entry is None:
            return None
        if not self._wanted or self._wanted[1] is not array or self._wanted[2] != entry:
            self._wanted = (self._wanted[0] + 1 if self._wanted else 1), array, entry
            self._has_news.set()
        return self._wanted[0]

    def close(self) -> None:
        self._is_closed = True
        self._has_news.set()
        self._thread.join()

    def _work(self) -> None:
        while self._has_news.wait():
            self._has_news.clear()
            if self._is_closed or not self._wanted:
                return
            key, array, entry = self._wanted
            try:
                pattern = _pattern(TableContent(Table([entry]), array))
            except PolarrayError as error:
                pattern = {"error": str(error)}
            self._bulletin.post("pattern", pattern | {"key": key})


def _pattern(content: TableContent) -> dict[str, Any]:
    """Returns the only entry as a report's page holds it, with what it is judged for."""
    own = (
        beam_data(HemisphereContent(content), 0)
        if content.has_beams
        else entry_data(content, 0, content.curves(0))
    )
    return own | {"target": str(content.results[0].target).replace(" deg", "°")}
