"""The settings of the next sweep, and the SCPI commands that set and query them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ..device.controller import Controller
from ..device.sweep import MAX_STEPS, POLL_S, PULSE_US, SweepPlan
from . import syntax
from .device import Handler
from .parameters import parse_table_angle
from .syntax import NamedValues, ScpiError

DEFAULT_DWELL_US = 1000.0

_PACE_OF_SOURCE = {
    "TIMer": "timer",
    "IMMediate": "timer",
    "EXTernal": "trigger",
    "BUS": "trigger",
    "HANDshake": "handshake",
}
_IS_ACTIVE_LOW = {"POSitive": False, "NEGative": True}
_DEFAULTS: dict[str, Any] = {
    **vars(SweepPlan(period_us=DEFAULT_DWELL_US)),
    "source": "TIMer",
    "timeout_s": None,
}
_TIME_FIELDS = {
    "period_us": ("period", 1e-6),
    "pulse_us": ("pulse", 1e-6),
    "filter_ns": ("filter", 1e-9),
}
"""For each time of a `SweepPlan`, its name in `clock_limits` and its unit in seconds."""


class SweepSettings:
    """The settings of the next sweep. `board` gives the controller, whose limits MIN and MAX name.

    Attributes:
        commands: The handlers of each setting's command and query, by header.
    """

    def __init__(self, board: Callable[[], Controller]) -> None:
        self._board = board
        self.reset()
        self.commands: dict[str, Handler] = {}
        sources = {source: source for source in _PACE_OF_SOURCE}
        slopes = {**_IS_ACTIVE_LOW, "DEFault": None}
        self._add_choice("TRIGger[:SEQuence]:SOURce", "source", sources)
        self._add_choice("TRIGger[:SEQuence]:SLOPe", "input_low", slopes)
        self._add_time("TRIGger[:SEQuence]:FILTer", "filter_ns")
        self._add_time("SWEep:DWELl", "period_us")
        self._add_number("SWEep:COUNt", "loops", _parse_loops, _or_infinity, self._named_loops)
        self._add_number(
            "SWEep:TIMeout",
            "timeout_s",
            _parse_timeout_s,
            _or_infinity,
            lambda: (POLL_S, None, None),
        )
        self._add("SWEep:FIRSt", "first_at_once", syntax.parse_boolean, "{:d}".format)
        self._add("SWEep:READback", "readback", syntax.parse_boolean, "{:d}".format)
        self._add_choice("OUTPut:TRIGger:POLarity", "trigger_out_low", _IS_ACTIVE_LOW)
        self._add_time("OUTPut:TRIGger:WIDTh", "pulse_us")
        self._add_choice("OUTPut:READy:POLarity", "ready_low", _IS_ACTIVE_LOW)
        self.commands["SWEep:ANGLes"] = self._set_angles
        self.commands["SWEep:ANGLes?"] = lambda: (
            ",".join(map(syntax.number_reply, self._values["angles_deg"] or ())) or "ALL"
        )
        self.commands["SWEep:LABels"] = self._set_labels
        self.commands["SWEep:LABels?"] = lambda: (
            ",".join(map(syntax.string_reply, self._values["labels"] or ())) or "ALL"
        )

    def reset(self) -> None:
        """Restores the settings that apply after `*RST`."""
        self._values: dict[str, Any] = dict(_DEFAULTS)

    @property
    def timeout_s(self) -> float | None:
        """How long the sweep may go without a step, or None for no limit."""
        seconds: float | None = self._values["timeout_s"]
        return seconds

    def plan(self) -> SweepPlan:
        """Returns the settings as a `SweepPlan`. The dwell applies only on the timer."""
        values = dict(self._values)
        pace, _ = _PACE_OF_SOURCE[values.pop("source")], values.pop("timeout_s")
        timed = SweepPlan(**values)
        return timed if pace == "timer" else replace(timed, pace=pace, period_us=None)

    def _add(
        self, form: str, key: str, parse: Callable[[str], Any], reply: Callable[[Any], str]
    ) -> None:
        self.commands[form] = lambda text: self._values.update({key: parse(text)})
        self.commands[f"{form}?"] = lambda: reply(self._values[key])

    def _add_choice(self, form: str, key: str, meanings: Mapping[str, object]) -> None:
        parse = partial(syntax.parse_choice, meanings=meanings)
        self._add(form, key, parse, partial(syntax.choice_reply, meanings=meanings))

    def _add_number(
        self,
        form: str,
        key: str,
        parse: Callable[[str], Any],
        reply: Callable[[Any], str],
        named: NamedValues[Any],
    ) -> None:
        self._add(form, key, lambda text: syntax.parse_named(text, named, parse), reply)
        self.commands[f"{form}?"] = lambda name=None: reply(
            syntax.queried_value(name, named, lambda: self._values[key])
        )

    def _add_time(self, form: str, key: str) -> None:
        unit_s = _TIME_FIELDS[key][1]
        self._add_number(
            form,
            key,
            lambda text: _parse_duration_s(text) / unit_s,
            lambda value: syntax.number_reply((PULSE_US if value is None else value) * unit_s),
            partial(self._named_times, key),
        )

    def _named_times(self, key: str) -> tuple[float, float, float | None]:
        (field, unit_s), plan, info = _TIME_FIELDS[key], self.plan(), self._board().info
        least, most = plan.clock_limits(info)[field]
        if field == "pulse" and plan.period_us is not None:  # it must end before the next step
            room = round(plan.period_us * info.clock_hz / 1e6) - info.settle
            most = max(least, min(most, room))
        return least / info.clock_hz / unit_s, most / info.clock_hz / unit_s, _DEFAULTS[key]

    def _named_loops(self) -> tuple[int, int, int]:
        steps = (
            len(self._values["angles_deg"] or self._values["labels"] or ())
            or self._board().status().entries
        )
        return 1, MAX_STEPS // max(steps, 1), _DEFAULTS["loops"]

    def _set_angles(self, first: str, *others: str) -> None:
        self._choose(
            "angles_deg", lambda text: parse_table_angle(text, self._board), first, *others
        )

    def _set_labels(self, first: str, *others: str) -> None:
        self._choose("labels", syntax.parse_string, first, *others)

    def _choose(self, key: str, parse: Callable[[str], object], *texts: str) -> None:
        """Chooses the entries by their angles or labels, in place of any earlier choice."""
        is_all = len(texts) == 1 and syntax.is_keyword(texts[0], "ALL", "DEFault")
        chosen = None if is_all else list(map(parse, texts))
        self._values |= {"angles_deg": None, "labels": None, key: chosen}


def _parse_duration_s(text: str) -> float:
    if not 0 <= (seconds := syntax.parse_time_s(text)) < math.inf:
        raise ScpiError(-222, "a time can't be negative or infinite")
    return seconds


def _parse_timeout_s(text: str) -> float | None:
    return None if syntax.parse_time_s(text) == math.inf else _parse_duration_s(text)


def _parse_loops(text: str) -> int | None:
    return None if syntax.is_infinity(text) else syntax.parse_integer(text, 1, MAX_STEPS)


def _or_infinity(value: float | None) -> str:
    return syntax.INFINITY if value is None else syntax.number_reply(value)
