"""Plans a sweep in the user's units, starts it on the board, and follows its progress."""

import math
import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise

from polarray_formats.entry import Entry
from polarray_formats.errors import (
    FaultError,
    InputError,
    PolarrayError,
    format_count,
    hint,
    note,
    quoted,
)
from polarray_formats.table import Table, indices_of
from polarray_formats.wire import NO_ENTRY, SWEEP_PLAN, Command, Fault, Option, Outcome, Pace

from .faults import CHAIN_FAULTS, check_latched, mismatch_name
from .session import BoardInfo, FieldValues, Session, SweepRecord, fields_of
from .status import SweepStatus

PACES = {pace.name.lower(): pace for pace in Pace}
PULSE_US = 10.0
FILTER_NS = 250.0
MAX_LISTED = 100_000
MAX_STEPS = 2**32 - 1
POLL_S = 0.02


@dataclass(frozen=True)
class SweepPlan:
    """The settings of a sweep, in which the board steps through entries of its table by itself.

    With none of `angles_deg`, `labels` and `entries`, the sweep covers the whole table. The chosen
    entries must be evenly spaced in the table. docs/sweeps.md describes the signals.

    Args:
        pace: What starts each step: `timer`, `trigger` (an edge at `trigger_in`) or `handshake` (a
            network analyser's Ready at `trigger_in`).
        period_us: The time from step to step, in microseconds. Give it with `timer` only.
        angles_deg: The angles of the entries to step through, in degrees.
        labels: The labels of the entries to step through, in place of `angles_deg`.
        entries: The indices of the entries to step through, from 0, in place of `angles_deg`.
        loops: How many times to go through the entries, or None to go on until stopped.
        first_at_once: Whether a triggered sweep makes its first step without a trigger.
        input_low: Whether `trigger_in` is active low. By default, a trigger is active high and an
            analyser's Ready is active low.
        trigger_out_low: Whether `trigger_out` is active low.
        ready_low: Whether `ready` is active low.
        pulse_us: The width of the pulse on `trigger_out`, in microseconds. The default is 10, or
            less if the period leaves less.
        filter_ns: The longest glitch to ignore at `trigger_in`, in nanoseconds. Each edge is
            delayed by as much.
        readback: Whether to check each frame, on a board that has read-back. A checked frame is
            shifted twice.
    """

    pace: str = "timer"
    _: KW_ONLY
    period_us: float | None = None
    angles_deg: Sequence[float] | None = None
    entries: Sequence[int] | None = None
    loops: int | None = 1
    first_at_once: bool = False
    input_low: bool | None = None
    trigger_out_low: bool = False
    ready_low: bool = False
    pulse_us: float | None = None
    filter_ns: float = FILTER_NS
    readback: bool = True
    labels: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.pace not in PACES:
            raise InputError(f"there is no pace {quoted(self.pace)}.", hint(self.pace, PACES))
        if (self.pace == "timer") != (self.period_us is not None):
            raise InputError("a sweep on the timer needs a period, and no other sweep has one.")
        if self.angles_deg is not None and self.entries is not None:
            raise InputError("a sweep takes angles or entries, and not both.")
        if self.labels is not None and not (self.angles_deg is None and self.entries is None):
            raise InputError("a sweep by labels takes no angles and no entries.")
        if self.loops is not None and operator.index(self.loops) < 1:
            raise InputError(f"the count of loops must be 1 or more, not {self.loops}.")

    def order(self, table: Table) -> Sequence[int]:
        """The indices in `table` of the steps of one loop.

        Raises InputError unless they are evenly spaced, because the board adds a fixed stride to
        the index. The indices may wrap round the table's end.
        """
        lists = (self.entries, self.angles_deg, self.labels)
        chosen = next((one for one in lists if one is not None), None)
        if not (len(table) if chosen is None else len(chosen)):
            raise InputError("there are no entries to sweep.")
        if chosen is None:
            return range(len(table))
        if len(chosen) > MAX_LISTED:
            raise InputError(f"a loop may list {MAX_LISTED:,} steps, and this has {len(chosen):,}.")
        if self.entries is not None:
            indices = list(map(operator.index, self.entries))
        else:
            indices = indices_of(table, chosen)
        for index in indices:
            if not 0 <= index < len(table):
                raise InputError(f"there is no entry {index}: they are 0 to {len(table) - 1}.")
        if len({(b - a) % len(table) for a, b in pairwise(indices)}) > 1:
            raise InputError(
                "the board sweeps entries that are evenly spaced in its table, and these are not.",
                "Load a table that has them in this order, and sweep all of it.",
            )
        if self.loops != 1 and indices[-1] in indices[:-1]:
            raise InputError(
                "a sweep that loops can have each entry only once, and angles 180 degrees apart "
                "are one entry.",
                "Leave out the repeat, as in 0:175:5.",
            )
        return indices

    def fields(self, order: Sequence[int], entries: int, info: BoardInfo) -> dict[str, int]:
        """The arguments of the SWEEP command, by the names in `SWEEP_PLAN`, with times in clocks.

        Args:
            order: The indices of one loop, from `order()`.
            entries: The number of entries in the board's table.
            info: The board's clock and timing limits.
        """
        steps = len(order) * (self.loops or 0)
        if steps > MAX_STEPS:
            raise InputError(f"{steps:,} steps are more than the limit of {MAX_STEPS:,}.")
        input_low = self.pace == "handshake" if self.input_low is None else self.input_low
        options = {
            Option.INPUT_LOW: input_low,
            Option.TRIGGER_OUT_LOW: self.trigger_out_low,
            Option.READY_LOW: self.ready_low,
            Option.FIRST_AT_ONCE: self.first_at_once,
            Option.NO_READBACK: not self.readback,
        }
        return {
            "first": order[0],
            "last": NO_ENTRY if self.loops == 1 else order[-1],
            "stride": (order[1] - order[0]) % entries if len(order) > 1 else 0,
            "steps": steps,
            "pace": PACES[self.pace],
            "options": sum(option for option, chosen in options.items() if chosen),
            **self._times(info),
        }

    def clock_limits(self, info: BoardInfo) -> dict[str, tuple[int, int]]:
        """The fewest and the most clocks that the `period`, `pulse` and `filter` may have."""
        shortest = info.shortest_checked_step if self.readback else info.shortest_step
        least = {"period": shortest, "pulse": 1, "filter": 0}
        return {field: (clocks, _largest(field)) for field, clocks in least.items()}

    def _times(self, info: BoardInfo) -> dict[str, int]:
        """The times in clocks. The period is rounded to the nearest, and the others upward."""
        per_us = info.clock_hz / 1e6

        def clocks(field: str, microseconds: float) -> int:
            least, most = self.clock_limits(info)[field]
            exact = round(microseconds * per_us, 6)
            if math.isfinite(exact):
                count = round(exact) if field == "period" else math.ceil(exact)
                if exact >= 0 and least <= count <= most:
                    return count
            name = {"pulse": "trigger pulse", "filter": "glitch filter"}.get(field, field)
            raise InputError(
                f"the {name} must be from {least / per_us:.3f} to {most / per_us:,.0f} "
                f"us on this board, not {microseconds:g} us."
            )

        pulse = clocks("pulse", PULSE_US if self.pulse_us is None else self.pulse_us)
        period = 0
        if self.period_us is not None:
            period = clocks("period", self.period_us)
            room = period - info.settle
            if pulse > room and self.pulse_us is not None:
                raise InputError(
                    f"a trigger pulse of {self.pulse_us:g} us would last into the next step: "
                    f"this period leaves {room / per_us:.3f} us after the settling."
                )
            pulse = min(pulse, room)
        glitch_filter = clocks("filter", self.filter_ns / 1e3)
        return {"period": period, "pulse": pulse, "filter": glitch_filter}


def _largest(field: str) -> int:
    """The largest value that fits this field of the SWEEP command."""
    return (1 << 8 * SWEEP_PLAN.sizes[field]) - 1


class Sweep:
    """A sweep that the board is running, or has run. `Controller.sweep` starts one.

    The sweep goes on if the connection is closed. Used in a `with` statement, it is stopped at the
    end of the block. It speaks only of its own sweep: once a later one has started, it keeps the
    status with which it ended, and `stop` does nothing.

    Attributes:
        plan: The sweep's settings.
        table: The board's table when the sweep started.
        steps: The number of steps that the sweep is to make, or None if it has no end.
        period_us: The true period in microseconds, which is a whole number of clocks. It is None
            unless the pace is `timer`.
    """

    def __init__(self, session: Session, plan: SweepPlan, table: Table, state: FieldValues) -> None:
        self._session, self.table, self.plan = session, table, plan
        self._order = plan.order(table)
        fields = plan.fields(self._order, len(table), session.info)
        self.steps = fields["steps"] or None
        self.period_us = fields["period"] * 1e6 / session.info.clock_hz or None
        self._last_status = SweepStatus("running", 0, 0, None)
        self._old_faults = state["faults"]
        session.end_own_sweep()
        try:
            self._start({"table_id": state["table_id"], **fields})
            self._record = session.own_sweep = SweepRecord(session.link.sweeps_started)
            self._stepped_at = session.transport.now()
        except KeyboardInterrupt:  # the caller gets no `Sweep` with which to stop the board
            with suppress(PolarrayError):
                session.do(Command.STOP)
            raise

    def _start(self, fields: dict[str, int]) -> None:
        reply = self._session.ask(Command.SWEEP, **fields)
        if reply.outcome == Outcome.GLITCH:  # the glitch was in the word before the sweep
            check_latched(self._session, reply)
            self._old_faults |= Fault.GLITCH
            reply = self._session.ask(Command.SWEEP, **fields)
        if reply.outcome == Outcome.GLITCH:
            raise FaultError("frames keep changing in the registers, so no sweep was started.")
        check_latched(self._session, reply)

    def index(self, step: int) -> int:
        """The index in the table, from 0, of the entry for `step`.

        Steps count from 1. A step that the sweep does not have gives a warning.
        """
        if not 1 <= step <= (self.steps or math.inf):
            last = f" to {self.steps}" if self.steps else ""
            note(f"this sweep has no step {step}: its steps count from 1{last}.")
        return self._order[(step - 1) % len(self._order)]

    def entry(self, step: int) -> Entry:
        """The table's entry for `step`. Steps count from 1."""
        return self.table[self.index(step)]

    def status(self) -> SweepStatus:
        """Reads the sweep's progress from the board. Once it has ended, returns its last status.

        Raises:
            PolarrayError: The board restarted, or another program connected, before the sweep's end
                was seen. The board then no longer says how far this sweep got.
        """
        if not self._record.has_ended:
            self._session.state()
            if self._session.own_sweep is not self._record:
                raise PolarrayError(
                    "the board has restarted, or another program has connected to it, so this "
                    f"sweep can't be followed past step {self._last_status.steps}."
                )
        assert self._record.state
        now, before = SweepStatus.of(self._record.state), self._last_status
        if new_steps := (now.steps - before.steps) % 2**32:  # the board's count wraps
            self._stepped_at = self._session.transport.now()
        self._last_status = replace(now, steps=before.steps + new_steps)
        return self._last_status

    def stop(self) -> SweepStatus:
        """Ends the sweep if it is running, and returns its status. The last word stays on."""
        if self.status().state == "running":
            self._session.end_own_sweep()
        return self.status()

    def wait(
        self,
        timeout_s: float | None = None,
        on_progress: Callable[[SweepStatus], object] | None = None,
    ) -> SweepStatus:
        """Waits until the sweep has ended, and returns its status.

        Args:
            timeout_s: The longest wait for each new step, in seconds. With None there is no limit.
            on_progress: A function that is called with the status at each poll, about every 20 ms.

        Raises:
            FaultError: A frame failed its read-back, or a word was not valid.
            PolarrayError: A trigger came too early, or the time-out passed. A time-out also stops
                the sweep.
        """
        self._stepped_at = self._session.transport.now()
        while True:
            status = self.status()
            if on_progress:
                on_progress(status)
            if status.state != "running":
                self.check()
                return status
            self.stop_if_stalled(timeout_s)
            self._session.link.pause(POLL_S)

    def stop_if_stalled(self, timeout_s: float | None) -> None:
        """Stops the sweep and raises PolarrayError if no step was seen for `timeout_s` seconds.

        With None it does nothing.
        """

        def overdue() -> bool:
            idle_s = self._session.transport.now() - self._stepped_at
            return timeout_s is not None and idle_s > timeout_s

        if overdue() and self.status().state == "running" and overdue():
            steps = self.stop().steps
            raise PolarrayError(
                f"no step came for {timeout_s:g} s, so the sweep was stopped after "
                f"{format_count(steps, 'step', 'steps')}.{_HINTS[self.plan.pace]}"
            )

    def check(self) -> None:
        """Raises, as `wait` does, if the status last read shows a failure or an early trigger."""
        status = self._last_status
        if status.state == "failed":
            raise FaultError(f"the sweep failed after step {status.steps}: {self._failure()}.")
        if status.early:
            raise PolarrayError(
                f"{status.early}{' or more' * (status.early == 0xFFFF)} of the triggers came too "
                f"early and made no step, the first after step {status.first_early_after}. From "
                "there on, steps and triggers don't match.",
                "Slow the source, or have it wait for `ready`.",
            )

    def _failure(self) -> str:
        """Describes why the sweep failed, preferring faults that arose since it started."""
        state = self._record.state or {}
        faults, causes = state["faults"] & CHAIN_FAULTS, []
        faults = faults & ~self._old_faults or faults
        if faults & Fault.MISMATCH:
            name = mismatch_name(state, self._session.info.lane_chips)
            causes.append(f"the next word failed its read-back and was not latched.\n{name}")
        if faults & Fault.GLITCH:
            causes.append("glitch: this step's frame came out with wrong bits, so distrust it")
        return ".\nOr ".join(causes) or "the table has a word that the array can't take"

    def __enter__(self) -> "Sweep":
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with suppress(*[PolarrayError] * (error_type is not None)):  # don't hide the first error
            self.stop()


def send_trigger(session: Session) -> None:
    """Sends TRIGGER, which steps a triggered sweep."""
    reply = session.ask(Command.TRIGGER)
    if reply.outcome == Outcome.NO_SWEEP:
        raise InputError("no sweep is waiting for triggers.")
    fields_of(reply)


_HINTS = {
    "timer": "",
    "trigger": " Check the trigger's cable and level, and that it outlasts the glitch filter.",
    "handshake": " Check the polarities, and that the analyser waits for an external trigger.",
}
