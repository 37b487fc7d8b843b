"""Takes the readings that a run lacks, point by point or as traces, and watches the bench."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from polarray_formats.errors import InputError

from ..bench.check import BenchCheck
from ..bench.reading import Reading
from ..bench.session import BenchSession
from .plan import CO, CROSS, PATTERN, REFLECTION, MeasurePoint
from .run import Run

_REPEATS = 3


class RunReader:
    """Reads a run's points. The bench's warnings and the instrument's name go into the run."""

    def __init__(self, session: BenchSession, run: Run) -> None:
        self._session, self._run = session, run
        own_ghz = run.array.antenna.frequency_ghz
        self._check_ghz = min(run.plan.frequencies_ghz, key=lambda ghz: abs(ghz - own_ghz))
        self._check = BenchCheck(session, run.array.retuned(self._check_ghz))
        self._is_checked = False

    def readings(self, points: Sequence[MeasurePoint]) -> Iterator[dict[MeasurePoint, Reading]]:
        """Yields the readings of each exchange with the instrument: one, or those of a sweep."""
        if (identity := self._session.identity()) and identity not in self._run.instruments:
            self._run.instruments.append(identity)
            self._run.save()
        for (kind, probe_deg), part in groupby(points, lambda x: (x.kind, x.probe_deg)):
            batches = self._batches(list(part))
            if kind == PATTERN and probe_deg is not None and self._session.bench.check:
                yield from self._watched_pass(batches, probe_deg)
            else:
                yield from map(self._read, batches)

    def _batches(self, points: list[MeasurePoint]) -> list[list[MeasurePoint]]:
        """Returns the points in groups that differ only in frequency, if the bench can sweep."""
        if not self._session.bench.sweep:
            return [[point] for point in points]
        batches: dict[tuple[object, ...], list[MeasurePoint]] = {}
        for point in points:
            batches.setdefault(point[:-1], []).append(point)
        return list(batches.values())

    def _watched_pass(
        self, batches: list[list[MeasurePoint]], probe_deg: float
    ) -> Iterator[dict[MeasurePoint, Reading]]:
        """Reads one pass of the positioner, between two looks at the beam that show any drift."""
        session, check = self._session, self._check
        session.configure(0, probe_deg, self._check_ghz)
        if not self._is_checked:
            check.before_patterns(probe_deg)
            self._compare_with_earlier(probe_deg)
            self._keep_warnings()
            self._is_checked = True
            session.configure(0, probe_deg, self._check_ghz)
        before = check.beam_readings(probe_deg)
        yield from map(self._read, batches)
        session.configure(0, probe_deg, self._check_ghz)
        check.check_drift(before, check.beam_readings(probe_deg), "during a pass of the positioner")
        self._keep_warnings()

    def _compare_with_earlier(self, probe_deg: float) -> None:
        """Takes the strongest reading of a resumed pass again, since the bench may have changed."""
        earlier = {
            point: reading.value
            for point, reading in self._run.readings.items()
            if (point.kind, point.probe_deg) == (PATTERN, probe_deg) and not reading.is_missing
        }
        if not earlier:
            return
        point = max(earlier, key=lambda point: abs(earlier[point]))
        now = np.array([self._read([point])[point].value for _ in range(_REPEATS)], complex)
        if not np.isnan(now).any():
            self._check.check_drift(np.array([earlier[point]], complex), now, "while the run stood")

    def _keep_warnings(self) -> None:
        if new := [x for x in self._session.warnings if x not in self._run.warnings]:
            self._run.warnings += new
            self._run.save()

    def _read(self, points: list[MeasurePoint]) -> dict[MeasurePoint, Reading]:
        session, plan, first = self._session, self._run.plan, points[0]
        entry = None if first.entry is None else plan.entries[first.entry]
        probe_deg = first.probe_deg if entry else plan.probes_deg(plan.entries[0])[0]
        session.configure(
            first.theta_deg or 0, probe_deg, None if points[1:] else first.frequency_ghz
        )
        if entry is None:
            session.use_reference()
        word, is_reflection = entry.word if entry else None, first.kind == REFLECTION
        if points[1:]:
            session.sweep([point.frequency_ghz for point in points])
            readings = session.read_trace(word, len(points), is_reflection)
        else:
            readings = [session.read(word, is_reflection, may_lack=first.kind == PATTERN)]
        is_circular = entry and isinstance(plan.polarization(entry), str)
        has_levels = any(not (x.has_phase or x.is_missing) for x in readings)
        if (
            entry
            and is_circular
            and {CO, CROSS} & {*plan.probes}
            and first.kind == PATTERN
            and has_levels
        ):
            raise InputError(
                f"co and cross of {entry.label} take complex readings, and these are levels.",
                "Read re and im, or give the probe's angles in degrees, in a new folder.",
            )
        return dict(zip(points, readings, strict=True))
