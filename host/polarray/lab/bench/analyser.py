"""Drives the network analyser or power meter of a file of instruments: one point, or a trace."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from polarray_formats.errors import InstrumentError, hint, quoted

from .instrument_keys import AnalyserSection
from .placeholders import (
    FREQUENCY_PLACEHOLDERS,
    PLACEHOLDER,
    SWEEP_PLACEHOLDERS,
    fill_placeholders,
    frequency_placeholders,
    sweep_placeholders,
)
from .replies import FORMS, Value, form_of_unit, parse_reading, parse_reply, reply_numbers
from .visa import VisaConnection

_SAME_FREQUENCY = 1e-5
"""A frequency that an instrument reports must be within this share of the one that was set."""

_Segment = tuple[float, ...]
"""Evenly spaced frequencies in GHz, which one sweep gives."""


class VisaAnalyser:
    """The functions of a `Bench` that an `[analyser]` section gives."""

    def __init__(self, connection: VisaConnection, section: AnalyserSection) -> None:
        self._connection, self._section = connection, section
        self._tune = section.commands("tune", FREQUENCY_PLACEHOLDERS)
        self._sweep = section.commands("sweep", SWEEP_PLACEHOLDERS)
        self._reads = {
            key: section.commands(key, may_hold=(*FREQUENCY_PLACEHOLDERS, *SWEEP_PLACEHOLDERS))
            for key in ("read", "reflection")
        }
        self._queries = {
            k: section.query(k) for k in ("identify", "frequency", "frequencies", "unit")
        }
        self._stated_form = section.reply.lower().replace(" ", "").replace("dbm", "db")
        self._in_reads = set(PLACEHOLDER.findall("".join(self._reads["read"])))
        self._can_sweep = bool(self._sweep or self._in_reads & {*SWEEP_PLACEHOLDERS})
        self._segments: list[_Segment] = []
        self._is_sweeping = False
        self._segment_now: _Segment = ()
        self._check_keys()

    def functions(self) -> dict[str, Any]:
        """Returns the fields of a `Bench`."""
        can_tune = self._tune or self._in_reads or self._queries["frequency"]
        identify = partial(self._connection.ask, [self._queries["identify"]], str)
        return {
            "read": partial(self._read, "read"),
            "read_reflection": partial(self._read, "reflection")
            if self._reads["reflection"]
            else None,
            "tune": self.tune if can_tune else None,
            "sweep": self.sweep if self._can_sweep else None,
            "identify": identify if self._queries["identify"] else None,
            "discard": self._section.discard,
            "tunes_source": self._section.tunes_source,
        }

    def tune(self, frequency_ghz: float) -> None:
        """Sets one frequency. With only a query of it, this checks that it is already set."""
        self._segments, self._is_sweeping = [(frequency_ghz,)], False
        self._set_up(self._segments[0])

    def sweep(self, frequencies_ghz: Sequence[float]) -> None:
        """Has each reading give these rising frequencies, in as few sweeps as they allow."""
        self._segments = _even_segments(frequencies_ghz, self._section.max_points)
        self._is_sweeping = True
        self._set_up(self._segments[0])

    @cached_property
    def _form(self) -> str | None:
        query = self._queries["unit"]
        return self._connection.ask([query], form_of_unit) if query else self._stated_form or None

    def _read(self, key: str) -> Value | list[Value]:
        values = [x for segment in self._segments or [()] for x in self._read_segment(key, segment)]
        return values if self._is_sweeping else values[0]

    def _read_segment(self, key: str, segment: _Segment) -> list[Value]:
        if segment != self._segment_now:
            self._set_up(segment)
        commands = [fill_placeholders(x, self._placeholders(segment)) for x in self._reads[key]]
        if (form := self._form) is None:
            parse = partial(parse_reading, comma_separates=True)
            return [self._connection.ask(commands, parse, polls=True)]
        points = len(segment) if len(segment) > 1 else self._section.points
        reply = self._connection.ask(commands, lambda x: parse_reply(x, form, points), polls=True)
        if len(segment) > 1 and reply.frequencies_hz is not None:
            self._confirm(segment, reply.frequencies_hz.tolist())
        elif segment and reply.frequencies_hz is not None and not self._queries["frequency"]:
            self._confirm(segment, reply.frequencies_hz[-1:].tolist())
        return reply.values if len(segment) > 1 else reply.values[-1:]

    def _placeholders(self, segment: _Segment) -> dict[str, float]:
        if not segment:
            return {}
        points = len(segment) if len(segment) > 1 else self._section.points
        return frequency_placeholders(segment[0]) | sweep_placeholders(
            segment[0], segment[-1], points
        )

    def _set_up(self, segment: _Segment) -> None:
        self._segment_now = ()
        commands = self._sweep if len(segment) > 1 else self._tune or self._sweep
        if commands:
            values = self._placeholders(segment)
            self._connection.send_setting([fill_placeholders(x, values) for x in commands])
        if query := self._queries["frequencies" if len(segment) > 1 else "frequency"]:
            self._confirm(segment, self._connection.ask([query], reply_numbers))
        self._segment_now = segment

    def _confirm(self, segment: _Segment, reported_hz: list[float]) -> None:
        reported_ghz = np.array(reported_hz) / 1e9
        if len(reported_ghz) != len(segment) or not np.allclose(
            reported_ghz, segment, rtol=_SAME_FREQUENCY, atol=0
        ):
            raise InstrumentError(
                f"{self._connection.name} is at {_described(reported_ghz.tolist())}, where "
                f"{_described(segment)} is wanted.",
                "Check its range of frequencies and of points, and that its sweep is linear.",
            )

    def _check_keys(self) -> None:
        section = self._section
        if self._stated_form not in ("", *FORMS):
            cause = f"there is no form of reply {quoted(section.reply)}."
            section.fail("reply", cause, hint(self._stated_form, FORMS))
        needs_form = self._can_sweep or section.points > 1
        if needs_form and not (self._stated_form or self._queries["unit"]):
            section.fail("read", "a trace needs the key reply, for the numbers of each point.")
        if not self._reads["read"]:
            section.fail("read", "read needs a query that gives the reading.")


def _even_segments(frequencies_ghz: Sequence[float], max_points: int) -> list[_Segment]:
    segments: list[list[float]] = []
    for frequency_ghz in frequencies_ghz:
        last = segments[-1] if segments else []
        is_even = len(last) < 2 or abs(frequency_ghz - 2 * last[-1] + last[-2]) < 3e-9
        if last and is_even and len(last) < max_points:
            last.append(frequency_ghz)
        else:
            segments.append([frequency_ghz])
    return list(map(tuple, segments))


def _described(frequencies_ghz: Sequence[float]) -> str:
    first, last, count = frequencies_ghz[0], frequencies_ghz[-1], len(frequencies_ghz)
    return f"{first:.9g} GHz" if count == 1 else f"{first:.9g} to {last:.9g} GHz in {count} points"
