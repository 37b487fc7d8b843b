"""Says what each reply holds, and where each of its bytes comes from."""

from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from polarray_formats import wire
from polarray_formats.wire import Command, Outcome

from ..config import GatewareConfig
from ..drive.readback import REPORT_STRUCT
from ..drive.sequencer import OUTPUT_STATUS
from ..fields import COMMAND_BITS, OUTCOME_BITS, struct_of
from ..table.finder import FOUND_STRUCT
from ..table.store import TABLE_CURSOR, TABLE_SIZE_STRUCT
from .frames import REPLY_STREAM
from .hello import hello_body
from .serializer import ReplySerializer, Step

REPLY_ORDER = stream.Signature(
    data.StructLayout(
        {"command": COMMAND_BITS, "outcome": OUTCOME_BITS, "read_count": 8, "state": 16}
    )
)
"""One item for each reply, which is taken with the reply's last byte.

`read_count` is READ's argument, and `state` is STATE_ANGLE's.
"""

_NOTHING, _HEADER, _TABLE, _WORD, _SNAPSHOT, _FIRST_LIVE = range(6)
"""The sources of a script's bytes. From `_FIRST_LIVE` on, each is one byte of a register."""


class ReplyBuilder(wiring.Component):
    """The block that writes the script of every reply, and connects the sources of its bytes.

    A sweep may step while a reply is being sent. So STATUS reports a snapshot of the outputs and
    the step counts, from the clock in which the reply began.

    Ports:
        orders, header: From the `Dispatcher`: what to reply, and the request's header.
        table, outputs, faults, chain_report, saved: The values that STATUS reports.
        found: The result of the latest search.
        cursor: Reads the table's id, or the body of a READ. The `Dispatcher` does the seek.
        replies: The messages, to the `FrameSender`.
    """

    orders: In(REPLY_ORDER)
    header: In(stream.Signature(8))
    table: In(TABLE_SIZE_STRUCT)
    outputs: In(OUTPUT_STATUS)
    faults: In(len(wire.Fault))
    chain_report: In(REPORT_STRUCT)
    saved: In(struct_of(wire.SAVED_STATE))
    found: In(FOUND_STRUCT)
    cursor: Out(TABLE_CURSOR)
    replies: Out(REPLY_STREAM)

    def __init__(self, config: GatewareConfig) -> None:
        self._config = config
        self._live_bytes: list[Any] = []
        self._snapshot_bytes: list[Any] = []
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        order = self.orders.payload
        header = [Step(_HEADER, wire.REPLY_FLAG), *[Step(_HEADER)] * (wire.REQUEST_HEADER.size - 1)]
        table_id = [Step(_TABLE)] * wire.TABLE_SUMMARY.sizes["table_id"]
        summary = table_id + self._live(self.table)
        parts: dict[tuple[Command, ...], list[Step]] = {
            (): header + self._live(order.outcome),
            (Command.HELLO,): [Step(_NOTHING, byte) for byte in hello_body(self._config)],
            (Command.STATUS,): summary + self._status(),
            (Command.FIND_ANGLE, Command.FIND_LABEL): summary + self._live(self.found),
            (Command.STATE_ANGLE,): self._live(self._state_angle(m)),
            (Command.READ,): [Step(_TABLE)] * wire.CHUNK_BYTES,
        }
        script: list[Step] = []
        first_steps = {}
        for commands, steps in parts.items():
            if steps:
                first_steps[commands] = len(script)
                script += [*steps[:-1], steps[-1]._replace(ends_part=True)]
        m.submodules.serializer = serializer = ReplySerializer(script)
        wiring.connect(m, serializer.replies, wiring.flipped(self.replies))
        body, has_body = serializer.bodies.payload, Signal()
        m.d.comb += serializer.bodies.valid.eq(self.orders.valid)
        m.d.comb += self.orders.ready.eq(serializer.bodies.ready)
        with m.Switch(order.command):
            with m.Case(Command.READ):  # it enters its run of steps `read_count` from the end
                m.d.comb += body.first_step.eq(len(script) - order.read_count)
                m.d.comb += has_body.eq(order.read_count != 0)
            for commands, first_step in first_steps.items():
                with m.Case(*(x for x in commands if x != Command.READ)):
                    m.d.comb += [body.first_step.eq(first_step), has_body.eq(1)]
        is_answered = order.outcome.matches(Outcome.OK, Outcome.AMBIGUOUS)
        m.d.sync += body.is_present.eq(has_body & is_answered)
        self._connect_sources(m, serializer)
        return m

    def _live(self, value: Any) -> list[Step]:
        """Returns the steps that send the present value of a field."""
        first = _FIRST_LIVE + len(self._live_bytes)
        self._live_bytes += _bytes_of(value)
        return [Step(source) for source in range(first, _FIRST_LIVE + len(self._live_bytes))]

    def _snapshot(self, value: Any, size: int) -> list[Step]:
        """Returns the steps that send the value which a field had when the reply began."""
        own = _bytes_of(value)
        self._snapshot_bytes += own
        return [Step(_SNAPSHOT)] * len(own) + [Step(_NOTHING)] * (size - len(own))

    def _status(self) -> list[Step]:
        """Returns the steps of STATUS that follow the table's summary."""
        outputs, progress = self.outputs, self.outputs.progress
        word_bytes = self._config.profile.word_format.word_bytes
        sizes = wire.status_reply(word_bytes).sizes | wire.SWEEP_PROGRESS.sizes
        return [
            *self._snapshot(outputs.entry, sizes["entry"]),
            *self._snapshot(outputs.enabled, sizes["enabled"]),
            *self._snapshot(self.faults, sizes["faults"]),
            *[Step(_WORD)] * word_bytes,
            *self._snapshot(progress.sweep, sizes["sweep"]),
            *self._snapshot(progress.steps, sizes["steps"]),
            *self._snapshot(progress.early, sizes["early"]),
            *self._live(progress.first_early),
            *self._live(self.chain_report),
            *self._live(self.saved),
        ]

    def _connect_sources(self, m: Module, serializer: ReplySerializer) -> None:
        """Gives the serializer the bytes of the source that it names."""
        fetched, snapshot = serializer.fetched, Signal(8 * len(self._snapshot_bytes))
        m.d.comb += [fetched.valid.eq(1), self.outputs.hold_word.eq(self.orders.valid)]
        streams = {_HEADER: self.header, _TABLE: self.cursor.bytes, _WORD: self.outputs.word}
        with m.Switch(serializer.source):
            for source, own in streams.items():
                with m.Case(source):
                    m.d.comb += [fetched.payload.eq(own.payload), fetched.valid.eq(own.valid)]
                    m.d.comb += own.ready.eq(fetched.ready)
            for source, byte in enumerate([snapshot[:8], *self._live_bytes], _SNAPSHOT):
                with m.Case(source):
                    m.d.comb += fetched.payload.eq(byte)
        with m.If(~self.orders.valid):
            m.d.sync += snapshot.eq(Cat(self._snapshot_bytes))
        with m.Elif(fetched.ready & (serializer.source == _SNAPSHOT)):
            m.d.sync += snapshot.eq(snapshot >> 8)

    def _state_angle(self, m: Module) -> Any:
        """Returns the body of STATE_ANGLE, which is empty if the states are evenly spaced."""
        word_format = self._config.profile.word_format
        if not word_format.listed_angles_deg:
            return Const(0, 0)
        layout = wire.STATE_REPLY if word_format.listed_states else wire.STATE_ANGLE_REPLY
        body = Signal(8 * layout.size)
        with m.Switch(self.orders.payload.state[: word_format.bits_per_element]):
            for number, state in enumerate(word_format.all_states):
                with m.Case(number):
                    fields = layout.pack(**wire.state_fields(state))
                    m.d.comb += body.eq(int.from_bytes(fields, "little"))
        return body


def _bytes_of(value: Any) -> list[Any]:
    """Splits a value into whole bytes, the lowest first."""
    bits = Cat(value)
    return [Cat(bits[first : first + 8], Const(0, 8))[:8] for first in range(0, len(bits), 8)]
