"""A session with one board: identifies the board, and sends it commands by name."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from polarray_formats import wire
from polarray_formats.errors import InputError, LinkError, PolarrayError
from polarray_formats.image import IMAGE_VERSION
from polarray_formats.wire import ByteLayout, Command, Feature, Outcome, SweepState, share_chips
from polarray_formats.word import WordFormat

from .link import BoardReply, BoardRequest, Link
from .transport import Transport

if TYPE_CHECKING:
    from polarray_formats.profile import Profile


_QUEUED_REQUEST_BYTES = 16  # the most that a READ or STATE_ANGLE takes of the board's queue
_NO_FIELDS = ByteLayout()


FieldValues = dict[str, int]
"""The fields of a reply, by the names that docs/protocol.md gives them."""


@dataclass(frozen=True)
class BoardInfo:
    """What a board reports about itself when a connection opens.

    Attributes:
        word_format: The array's elements and states.
        capacity: The most entries that a table may have.
        fingerprint: A CRC of the elements, the states and the lines that each state turns on.
        protocol: The version of the wire protocol.
        chunk_bytes: The most table bytes in one READ or WRITE.
        queue_bytes: The size of the board's request queue.
        has_flash: Whether the board can save a table.
        has_readback: Whether the board checks each frame that it shifts.
        lane_chips: The number of shift registers in each lane.
        clock_hz: The gateware's clock.
        settle: The clocks from a latch until the board signals that the step has settled.
        shortest_step: The shortest period of a sweep without read-back, in clocks.
        shortest_checked_step: The shortest period of a sweep with read-back, in clocks.
        rows: The number of rows in which the elements lie.
    """

    word_format: WordFormat
    capacity: int
    fingerprint: int
    protocol: int
    chunk_bytes: int
    queue_bytes: int
    has_flash: bool
    has_readback: bool
    lane_chips: tuple[int, ...]
    clock_hz: int
    settle: int
    shortest_step: int
    shortest_checked_step: int
    rows: int = 1

    def check(self, profile: "Profile") -> None:
        """Raises InputError if a word means something else in `profile` than on the board."""
        if profile.fingerprint != self.fingerprint:
            same_size = str(profile.word_format) == str(self.word_format)
            raise InputError(
                "the board was built for another array than the profile's: "
                + (
                    "its states turn on other lines."
                    if same_size
                    else f"{self.word_format}, not {profile.word_format}."
                ),
                "Flash it with this profile, or leave the profile out.",
            )


def fields_of(
    reply: BoardReply, layout: ByteLayout = _NO_FIELDS, *accepted: Outcome
) -> dict[str, int]:
    """Unpacks the body of `reply` by `layout`. Raises unless its outcome is OK or `accepted`."""
    if reply.outcome == Outcome.TABLE_CHANGED:
        raise PolarrayError(
            "the board's table changed meanwhile, so nothing was done.", "Try again."
        )
    if reply.outcome not in (Outcome.OK, *accepted):
        known = reply.outcome in set(Outcome)
        name = Outcome(reply.outcome).name if known else f"status {reply.outcome}"
        raise PolarrayError(f"the board refused the request: {name}.")
    try:
        return layout.unpack(reply.body)
    except ValueError as error:
        raise PolarrayError(f"the board's reply has {error}.") from None


def exchange_within_queue(
    link: Link, requests: list[BoardRequest], queue_bytes: int
) -> list[BoardReply]:
    """Exchanges `requests` in batches that fit the board's queue of `queue_bytes`.

    Use it when the replies are longer than the requests, because the requests then arrive faster
    than the board can answer them.
    """
    step = max(1, queue_bytes // _QUEUED_REQUEST_BYTES - 1)
    batches = (requests[start : start + step] for start in range(0, len(requests), step))
    return [reply for batch in batches for reply in link.exchange(batch)]


def identify(link: Link) -> BoardInfo:
    """Opens a connection on `link`, and reads what the board reports about itself.

    Raises PolarrayError if the board's gateware is from an incompatible version.
    """
    reply = link.hello()
    protocol = fields_of(reply, ByteLayout(protocol=1))["protocol"]
    if protocol == wire.PROTOCOL_VERSION:
        hello = fields_of(reply, wire.HELLO_REPLY)
    if protocol != wire.PROTOCOL_VERSION or hello["image_version"] != IMAGE_VERSION:
        raise PolarrayError(
            "the board runs gateware from a newer polarray.", "Upgrade, or flash the board again."
        )
    if not hello["features"] & Feature.SWEEP:
        raise PolarrayError("the board runs gateware from an older polarray.", "Flash it again.")
    rows = wire.HELLO_ROWS.sizes if hello["features"] & Feature.ROWS else {}
    layout = ByteLayout(**wire.HELLO_REPLY.sizes, **wire.HELLO_TIMING.sizes, **rows)
    hello = fields_of(reply, layout)
    return BoardInfo(
        _read_word_format(link, hello),
        hello["capacity"],
        hello["fingerprint"],
        protocol,
        hello["chunk_bytes"],
        hello["queue_bytes"],
        bool(hello["features"] & Feature.FLASH),
        bool(hello["features"] & Feature.READBACK),
        share_chips(hello["chips"], hello["lanes"]),
        hello["clock_hz"],
        hello["settle"],
        hello["shortest_step"],
        hello["shortest_checked_step"],
        hello.get("rows", 1),
    )


def _read_word_format(link: Link, hello: dict[str, int]) -> WordFormat:
    """Returns the board's word format. It asks for each state unless they are evenly spaced."""
    elements, states = hello["elements"], hello["states"]
    if not hello["features"] & Feature.LISTED_ANGLES:
        return WordFormat(elements, states)
    layout = wire.argument_layouts(0)[Command.STATE_ANGLE]
    asked = [BoardRequest(Command.STATE_ANGLE, layout.pack(state=k)) for k in range(states)]
    answers = exchange_within_queue(link, asked, hello["queue_bytes"])
    if hello["features"] & Feature.LISTED_STATES:
        fields = (fields_of(answer, wire.STATE_REPLY) for answer in answers)
        return WordFormat.of_states(elements, [wire.state_of_fields(**own) for own in fields])
    fields = (fields_of(answer, wire.STATE_ANGLE_REPLY) for answer in answers)
    return WordFormat(elements, states, tuple(own["millidegrees"] / 1000 for own in fields))


@dataclass
class SweepRecord:
    """The newest STATUS reply that describes one sweep.

    The board has no name for a sweep, and reports only its latest. So the session notes how a sweep
    ended before it starts the next. `number` is the link's count of sweeps after this one started.
    """

    number: int
    state: FieldValues | None = None

    @property
    def has_ended(self) -> bool:
        return self.state is not None and self.state["sweep"] != SweepState.RUNNING


class Session:
    """A connection to one board, which packs each command's arguments by name.

    After a failure of the link, the next request connects again.

    Attributes:
        own_sweep: The record of the board's running or latest sweep, if this session started it.
            It becomes None once the board may have forgotten or replaced that sweep.
    """

    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self._link = transport if isinstance(transport, Link) else Link(transport)
        self._closed = False
        self.own_sweep: SweepRecord | None = None
        self.info = identify(self._link)
        word_bytes = self.info.word_format.word_bytes
        self._arguments = wire.argument_layouts(word_bytes)
        self._status = wire.ByteLayout(
            **wire.status_reply(word_bytes).sizes, **wire.STATUS_DETAILS.sizes
        )

    @property
    def link(self) -> Link:
        """The open link. It is reconnected first if the last exchange failed."""
        if self._closed:
            raise LinkError("this connection has been closed.")
        if not self._link.is_open:
            if self._follows_sweep and not self._link.is_still_known():
                self.own_sweep = None
            if identify(self._link) != self.info:
                self._link.is_open = False
                raise LinkError("the board now runs other gateware.", "Connect again.")
        return self._link

    def request(self, command: Command, data: bytes = b"", **arguments: int) -> BoardRequest:
        """Packs a request without sending it. `data` follows the arguments, as WRITE needs."""
        return BoardRequest(command, self._arguments[command].pack(**arguments) + data)

    def ask(self, command: Command, **arguments: int) -> BoardReply:
        """Sends one command, and returns the reply whatever its outcome."""
        return self.link.exchange([self.request(command, b"", **arguments)])[0]

    def do(self, command: Command, **arguments: int) -> None:
        """Sends one command, and raises unless its outcome is OK."""
        fields_of(self.ask(command, **arguments))

    def state(self) -> FieldValues:
        """Sends STATUS, and returns the fields of the reply."""
        state = fields_of(self.ask(Command.STATUS), self._status)
        if self.own_sweep and not self.own_sweep.has_ended:
            if self.own_sweep.number == self._link.sweeps_started:
                self.own_sweep.state = state
            else:  # a program that shares the link has started another
                self.own_sweep = None
        return state

    def end_own_sweep(self) -> None:
        """Stops this session's sweep if it is running, and completes its record."""
        if self._follows_sweep:
            self.do(Command.STOP)
            self.state()
        self.own_sweep = None

    @property
    def _follows_sweep(self) -> bool:
        return self.own_sweep is not None and not self.own_sweep.has_ended

    def close(self) -> None:
        self._closed = True
        self.transport.close()
