"""Finds a word for one new beam in the background, and posts the progress."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from polarray_formats.errors import InputError, PolarrayError
from polarray_formats.target import Target

from ..switched.array import AntennaArray
from .bulletin import Bulletin

if TYPE_CHECKING:
    from ..synthesis.words.design import Result


class Optimizer:
    """Runs one search at a time. `keep` is given its result, and returns sentences for the user."""

    def __init__(self, bulletin: Bulletin, keep: Callable[["Result"], list[str]]) -> None:
        self._bulletin, self._keep = bulletin, keep
        self._thread: threading.Thread | None = None
        self._is_running = self._is_cancelled = False

    def start(self, array: AntennaArray, target: Target) -> None:
        if self._is_running:
            raise InputError("a search is already running.")
        self._is_running, self._is_cancelled = True, False
        self._show_progress(target, 0)
        self._thread = threading.Thread(target=self._work, args=[array, target], daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        self._is_cancelled = True

    def close(self) -> None:
        self.cancel()
        if self._thread:
            self._thread.join()

    def _show_progress(self, target: Target, share: float) -> None:
        if self._is_cancelled:
            raise KeyboardInterrupt  # which `optimize` takes as the wish to stop
        self._bulletin.post("search", {"text": f"Searching for {target}", "share": share})

    def _work(self, array: AntennaArray, target: Target) -> None:
        outcome: dict[str, object] = {"text": "The search failed. The terminal shows why."}
        try:
            outcome = self._search(array, target)
        except KeyboardInterrupt:
            outcome = {"text": "The search was cancelled."}
        except PolarrayError as error:
            outcome = {"text": f"No entry was added: {error}"}
        finally:
            self._is_running = False
            self._bulletin.post("search", outcome)

    def _search(self, array: AntennaArray, target: Target) -> dict[str, object]:
        from ..synthesis.words.optimize import optimize  # Numba is slow to import

        (result,) = optimize(
            target.polarization,
            array,
            steer=[target.direction] if target.direction else [],
            on_progress=lambda share: self._show_progress(target, share),
        ).results
        if result.broken:
            raise PolarrayError(result.miss)
        self._show_progress(target, 1)
        notes, entry = self._keep(result), target.entry(result.word)
        text = (
            f"{target} is in the table, with SLL and XPL at most {result.figures.worst_db:.2f} dB."
        )
        found = {"angle": entry.angle_deg, "label": entry.label}
        return {"text": text, "notes": notes, "found": found}
