"""The sections and keys of a file of instruments. docs/instruments.md describes them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Annotated, ClassVar, Literal

from polarray_formats.errors import hint
from polarray_formats.settings import ONE_OR_MORE, Section, TopSection, between, matching

from .placeholders import PLACEHOLDER

_Text = Annotated[str, matching("[ -~]*")]
_Commands = Annotated[tuple[Annotated[str, matching("[ -~]+")], ...], ONE_OR_MORE]
_Timeout = Annotated[float, between(0.001, 1e5)]
_Termination = Literal["lf", "crlf", "cr"]
SERIAL_KEYS = ("baud", "data_bits", "parity", "stop_bits", "flow_control")


class InstrumentsTopSection(TopSection):
    """The keys above the first heading. An empty `visa_library` is PyVISA's own choice."""

    visa_library: Annotated[str, matching(".*")] = ""


class InstrumentSection(Section):
    """The keys that every instrument has."""

    resource: _Text = ""
    timeout_s: _Timeout = 120.0
    termination: _Termination = "lf"
    reply_termination: _Termination = "lf"
    baud: Annotated[int, between(50, 20_000_000)] = 9600
    data_bits: Annotated[int, between(5, 8)] = 8
    parity: Literal["none", "odd", "even"] = "none"
    stop_bits: Annotated[int, between(1, 2)] = 1
    flow_control: Literal["none", "xon_xoff", "rts_cts"] = "none"
    acknowledgement: _Text = ""
    prompt: _Text = ""
    quiet_s: Annotated[float, between(0.001, 60)] = 0.02
    setup: _Commands = ()
    errors: _Commands = ()
    poll: _Commands = ()
    poll_reply: _Text = "1"

    def commands(
        self, key: str, needs: Collection[str] = (), may_hold: Collection[str] = ()
    ) -> Sequence[str]:
        """Returns a key's commands, which must hold one of the placeholders `needs`."""
        commands: Sequence[str] = getattr(self, key)
        named = {name for command in commands for name in PLACEHOLDER.findall(command)}
        for name in named - {*needs, *may_hold}:
            self.fail(key, f"{key} can't hold {{{name}}}.", hint(name, [*needs, *may_hold]))
        if needs and key in self and not named & {*needs}:
            self.fail(key, f"{key} needs {{{next(iter(needs))}}} in it, for the value.")
        return commands

    def query(self, key: str) -> str:
        """Returns a key's one query, or nothing if the key is not given."""
        if len(commands := self.commands(key)) > 1:
            self.fail(key, f"{key} must be one query.")
        return "".join(commands)


class AnalyserSection(InstrumentSection):
    """The keys of `[analyser]`, which may also be a power meter."""

    exclusive: ClassVar = [("reply", "unit")]

    timeout_s: _Timeout = 10.0
    identify: _Commands = ()
    tune: _Commands = ()
    tunes_source: bool = True
    frequency: _Commands = ()
    points: Annotated[int, between(1, 100_001)] = 1
    sweep: _Commands = ()
    frequencies: _Commands = ()
    max_points: Annotated[int, between(2, 1_000_001)] = 1601
    read: _Commands
    reflection: _Commands = ()
    reply: _Text = ""
    unit: _Commands = ()
    discard: Annotated[int, between(0, 1000)] = 0


class AxisSection(InstrumentSection):
    """The keys of `[positioner]`, `[probe]` and `[roll]`, each of which is one axis of rotation."""

    move: _Commands
    position: _Commands = ()
    tolerance_deg: Annotated[float, between(0, 10)] = 0.1
    settle_s: Annotated[float, between(0, 3600)] = 0.0
    sense: Annotated[int, between(-1, 1)] = 1
    zero_deg: Annotated[float, between(-360, 360)] = 0.0


class ReferenceSection(InstrumentSection):
    """The keys of `[reference]`, the switch that selects the reference antenna."""

    on: _Commands
    off: _Commands


SCHEMAS: dict[str, type[InstrumentSection]] = {
    "analyser": AnalyserSection,
    "positioner": AxisSection,
    "probe": AxisSection,
    "roll": AxisSection,
    "reference": ReferenceSection,
}
