"""Reads a bench's analyser or power meter again and again, while a page is open."""

import threading
from typing import Any

from polarray_formats.errors import PolarrayError

from ..lab.bench.bench import VIRTUAL_IDENTITY, Bench
from ..lab.bench.reading import Reading
from .bulletin import Bulletin

_PAUSE_S, _PAUSE_AFTER_ERROR_S = 0.2, 2.0


class Meter:
    """Posts each reading. A bench that can be tuned is first set to `frequency_ghz`."""

    def __init__(self, bench: Bench, frequency_ghz: float, bulletin: Bulletin) -> None:
        self._bench, self._frequency_ghz, self._bulletin = bench, frequency_ghz, bulletin
        self._is_closed = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._is_closed.set()
        self._thread.join()

    def _work(self) -> None:
        setting, pause_s = None, 0.0
        while not self._is_closed.wait(pause_s):
            pause_s = _PAUSE_S
            if not self._bulletin.readers:
                setting = None
                continue
            try:
                setting = setting or self._set_up()
                self._bulletin.post("reading", setting | self._read())
            except PolarrayError as error:
                setting, pause_s = None, _PAUSE_AFTER_ERROR_S
                self._bulletin.post("reading", {"error": str(error)})

    def _set_up(self) -> dict[str, Any]:
        bench = self._bench
        if bench.tune:
            bench.tune(self._frequency_ghz)
        return {
            "ghz": self._frequency_ghz if bench.tune and bench.tunes_source else None,
            "isVirtual": bool(bench.identify and bench.identify().startswith(VIRTUAL_IDENTITY)),
        }

    def _read(self) -> dict[str, Any]:
        if not self._bench.read:
            raise PolarrayError("the file of instruments has no [analyser].")
        reading = Reading.of(self._bench.read())
        if reading.is_missing:
            return {"error": "the instrument gives its mark for no reading."}
        return {"levelDb": reading.level_db, "phaseDeg": reading.phase_deg}
