"""The panel behind its web server: polls the board, and does what a page asks for."""

import threading
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from polarray_formats.entry import Entry
from polarray_formats.errors import (
    InputError,
    LinkError,
    PolarrayError,
    PolarrayWarning,
    format_count,
    note,
    quoted,
)
from polarray_formats.numbers import to_number
from polarray_formats.profile import Profile
from polarray_formats.table import Table, table_of_file
from polarray_formats.table_file import TableFile
from polarray_formats.table_notes import antenna_notes
from polarray_formats.target import Target, parse_direction

from ..device.controller import Controller
from ..device.relay import BoardHolder
from ..device.sweep import Sweep, SweepPlan
from ..lab.bench.bench import Bench
from . import requests
from .board_watch import BoardWatch
from .bulletin import Bulletin
from .meter import Meter
from .optimizer import Optimizer

if TYPE_CHECKING:
    from ..synthesis.words.design import Result

POLL_S = 0.1


class Panel:
    """Drives the holder's board for any number of pages, which follow its `bulletin`.

    Its methods may be called from any thread. They block until the board has answered, and return
    any sentences for the user. Leaving its `with` block stops a sweep that a page started.
    """

    def __init__(self, holder: BoardHolder, profile: Profile | None, bench: Bench | None) -> None:
        self.bulletin, self.has_meter = Bulletin(), bench is not None
        self._holder, self._cleanup = holder, ExitStack()
        self._sweep: Sweep | None = None
        self._searched_table: int | None = None
        """The board's table at the start of the last search."""
        self._is_closed = threading.Event()
        with holder.lock:
            self._watch = BoardWatch(holder, profile, self.bulletin)
            self._watch.refresh()
        self._optimizer = Optimizer(self.bulletin, self._keep_result)
        poller = threading.Thread(target=self._poll, daemon=True)
        poller.start()
        for end in (self._watch.close, self._optimizer.close, self._stop_own_sweep, poller.join):
            self._cleanup.callback(end)
        if bench:
            frequency_ghz = self._watch.array.antenna.frequency_ghz
            self._cleanup.callback(Meter(bench, frequency_ghz, self.bulletin).close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._is_closed.set()
        self._cleanup.close()

    def do(self, request: requests.Request) -> list[str]:
        """Carries a request out. The board's new state is posted before this returns."""
        if isinstance(request, requests.Cancel):
            self._optimizer.cancel()
            return []
        return self._with_board(lambda board: self._do(board, request))

    def load_file(self, name: str, data: bytes) -> list[str]:
        """Loads the table in an uploaded file."""
        return self._with_board(lambda board: self._load(board, TableFile(name, data=data)))

    def table_csv(self) -> str:
        """Returns the board's table as the text of a file."""
        with self._holder.lock:
            self._watch.refresh()
            return self._watch.table.to_csv()

    def _poll(self) -> None:
        while not self._is_closed.wait(POLL_S):
            with self._holder.lock, suppress(PolarrayError):
                self._watch.refresh()

    def _with_board(self, job: Callable[[Controller], None]) -> list[str]:
        with (
            self._holder.lock,
            warnings.catch_warnings(
                record=True, action="always", category=PolarrayWarning
            ) as notes,
        ):
            try:
                job(self._holder.board())
            except LinkError as error:
                self._watch.lose(error)
                raise
            self._watch.refresh()
        return [str(x.message) for x in notes if x.category is PolarrayWarning]

    def _do(self, board: Controller, request: requests.Request) -> None:
        match request:
            case requests.Select(entry, table):
                if board.status().table_id != table:
                    raise InputError("the board's table has changed.", "Pick the entry again.")
                board.select(entry)
            case requests.Turn(element, by):
                self._turn(board, element, by)
            case requests.Off():
                board.off()
            case requests.Load(name):
                self._load(board, TableFile(name))
            case requests.Save(wake):
                self._save(board, wake)
            case requests.Optimize(polarization, direction):
                toward = parse_direction(direction) if direction.strip() else None
                table = board.status().table_id
                self._optimizer.start(self._watch.array, Target(polarization, toward))
                self._searched_table = table
            case requests.Sweep():
                self._sweep = board.sweep(_sweep_plan(request))
            case requests.Stop():
                board.stop_sweep()
            case requests.Clear():
                board.clear_faults()

    def _turn(self, board: Controller, element: int, by: int) -> None:
        self._watch.refresh()
        if (shown := self._watch.shown) is None:
            raise InputError("the outputs are off.", "Pick an entry first.")
        states = list(board.word_format.unpack(shown.word))
        if not 0 <= element < len(states):
            raise InputError(f"there is no element {element + 1}.")
        states[element] = (states[element] + by) % board.word_format.states
        self._watch.turned = replace(shown, word=board.word_format.pack(states))
        board.set_states(states)

    def _load(self, board: Controller, file: TableFile) -> None:
        board.load(table := table_of_file(file, board.word_format))
        note(f"loaded {format_count(len(table), 'entry', 'entries')} from {file.source}.")
        own = antenna_notes(self._watch.array.word_format, self._watch.array.antenna)
        if others := [f"{key} = {x}" for key, x in table.notes.items() if own.get(key, x) != x]:
            self._watch.foreign_table = board.status().table_id, others[0][:80]

    def _save(self, board: Controller, wake: bool) -> None:
        self._watch.refresh()
        shown = self._watch.shown
        if wake and shown not in self._watch.table.entries:
            raise InputError("no entry is in use, so there is none to wake at.", "Pick one first.")
        board.save((shown.label or shown.angle_deg) if wake and shown else None)
        note(f"saved. The board powers up {'at this entry' if wake else 'with its outputs off'}.")

    def _keep_result(self, result: "Result") -> list[str]:
        """Loads a search's word into the board's table, and returns the warnings about it."""
        from ..synthesis.words.limits import Limits
        from ..synthesis.words.optimize import note_beams

        def keep(board: Controller) -> None:
            status, word = self._watch.refresh(), board.word_format.hex(result.word)
            if status.sweep and status.sweep.state == "running":
                raise PolarrayError(f"loading it would end the running sweep. Its word is {word}.")
            if status.table_id != self._searched_table:
                raise PolarrayError(f"the table changed during the search. Its word is {word}.")
            note_beams([result], Limits())
            made_for = self._watch.made_for()
            board.load(_with_entry(self._watch.table, result.target.entry(result.word), board))
            if made_for:
                self._watch.foreign_table = board.status().table_id, made_for
                note("its word is for the array that is predicted here, and not for the table's.")

        return self._with_board(keep)

    def _stop_own_sweep(self) -> None:
        with self._holder.lock, suppress(PolarrayError):
            if self._sweep:
                self._sweep.stop()


def _with_entry(table: Table, new: Entry, board: Controller) -> Table:
    """Returns the table with an entry in place of its namesake, or else in its angle's order."""
    entries, key = list(table), "label" if new.label else "angle_deg"
    for index, old in enumerate(table):
        if getattr(old, key) == getattr(new, key):
            note(f"it replaces the word {board.word_format.hex(old.word)}.")
            entries[index] = replace(old, word=new.word)
            break
    else:
        is_later = (new.label is None and (x.angle_deg or 0) > (new.angle_deg or 0) for x in table)
        entries.insert([*is_later, True].index(True), new)
    return replace(table, entries=entries)


def _sweep_plan(request: requests.Sweep) -> SweepPlan:
    loops = None if request.repeat else 1
    if request.pace != "timer":
        return SweepPlan(request.pace, loops=loops)
    if (period_ms := to_number(request.period_ms)) is None:
        raise InputError(f"the period {quoted(request.period_ms)} is not a number of milliseconds.")
    return SweepPlan(period_us=1000 * period_ms, loops=loops)
