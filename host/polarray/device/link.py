"""Sends requests to the board and collects its replies, over a line that may damage both."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from polarray_formats import wire
from polarray_formats.errors import LinkError
from polarray_formats.wire import Command, Outcome

from .transport import Transport

RESEND_AFTER_S = 0.1
GIVE_UP_AFTER_S = 1.3
"""The longest wait with no valid reply. It lets a command report a dead link within 2 s.

Only the time spent listening counts, and not the time for which the host was suspended.
"""
BUSY_POLL_S = 0.005
BUSY_LIMIT_S = 30.0


@dataclass(frozen=True)
class BoardRequest:
    """A command for the board, with its packed arguments."""

    command: Command
    arguments: bytes = b""


@dataclass(frozen=True)
class BoardReply:
    """The board's reply: an `Outcome` code, and the bytes that follow it."""

    outcome: int
    body: bytes


class Link:
    """The serial link to the board. It sends requests in bursts, and repeats unanswered ones.

    A reply counts only if it has this connection's number and the sequence number of a waiting
    request, so stale bytes do no harm. Repeating is safe, because the board runs a request that
    changes something only once.
    """

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._decoder = wire.FrameDecoder()
        self._connection = self._sequence = 0
        self._heard_anything = False
        self.is_open = False
        """False before `hello`, and again after an exchange that did not finish."""
        self.sweeps_started = 0
        """The number of SWEEP requests so far, those of programs that share the link included."""

    def hello(self) -> BoardReply:
        """Starts a new connection with a random number, and returns the board's reply to HELLO."""
        self._connection = int.from_bytes(os.urandom(4), "little")
        self._sequence = 0
        self._transport.write(wire.ABORT)
        return self.exchange([BoardRequest(Command.HELLO)])[0]

    def is_still_known(self) -> bool:
        """Asks whether the board still has this connection, after an exchange that did not finish.

        If it has, the board has not restarted, and no other program has connected to it.
        """
        self._transport.write(wire.ABORT)
        (reply,) = self._collect_replies([BoardRequest(Command.STATUS)])
        return reply.outcome != Outcome.NOT_CONNECTED

    def exchange(self, requests: Sequence[BoardRequest]) -> list[BoardReply]:
        """Sends `requests`, and returns their replies in the same order.

        Only the last request may be one of `wire.ONCE_ONLY`. Raises LinkError if the board stops
        answering, stays busy, or no longer knows this connection.
        """
        self.is_open = False
        self.sweeps_started += any(request.command == Command.SWEEP for request in requests)
        replies = self._collect_replies(requests)
        if any(reply.outcome == Outcome.NOT_CONNECTED for reply in replies):
            raise LinkError(
                "the board has restarted, or another program has connected to it. "
                "Its table and outputs may have changed."
            )
        self.is_open = True
        return replies

    def pause(self, seconds: float) -> None:
        """Waits for `seconds` on the transport's clock, and discards whatever arrives."""
        deadline = self._transport.now() + seconds
        while (left := deadline - self._transport.now()) > 0:
            self._receive(left)

    def _collect_replies(self, requests: Sequence[BoardRequest]) -> list[BoardReply]:
        headers = [self._next_header(request.command) for request in requests]
        waiting = {
            _reply_header(header): wire.encode_frame(header + request.arguments)
            for header, request in zip(headers, requests, strict=True)
        }
        replies: dict[bytes, BoardReply] = {}
        now = self._transport.now
        slow_line_s = 2 * wire.MAX_FRAME_BYTES * 10 / self._transport.baud
        patience_s = RESEND_AFTER_S + slow_line_s
        waited_s = unanswered_s = 0.0
        silent = False
        while waiting:
            # After silence, resend only one frame. Sending all would fill a dead port and block.
            frames = list(waiting.values())
            self._transport.write(frames[0] if silent else b"".join(frames))
            silent = True
            started = now()
            deadline = started + patience_s
            while waiting and (wait_s := deadline - now()) > 0:
                for header, reply in self._receive(wait_s):
                    if header not in waiting:
                        continue
                    silent = False
                    if reply.outcome == Outcome.BUSY:
                        deadline = now() + BUSY_POLL_S
                        if waited_s > BUSY_LIMIT_S:
                            raise LinkError(f"the board was still busy after {BUSY_LIMIT_S:g} s.")
                    else:
                        deadline = now() + patience_s
                        replies[header] = reply
                        del waiting[header]
            # A round counts for no longer than it was meant to last, in case the host was paused.
            waited_s += min(now() - started, patience_s)
            unanswered_s = unanswered_s + patience_s if silent else 0
            if unanswered_s > GIVE_UP_AFTER_S + slow_line_s:
                raise self._no_answer(requests[-1].command)
        return [replies[_reply_header(header)] for header in headers]

    def _next_header(self, command: Command) -> bytes:
        self._sequence = (self._sequence + 1) % 0x10000
        return wire.REQUEST_HEADER.pack(
            command=command, connection=self._connection, sequence=self._sequence
        )

    def _receive(self, timeout_s: float) -> list[tuple[bytes, BoardReply]]:
        data = self._transport.read(timeout_s)
        self._heard_anything |= bool(data)
        size = wire.REQUEST_HEADER.size
        return [
            (message[:size], BoardReply(message[size], message[size + 1 :]))
            for message in self._decoder.feed(data)
            if len(message) > size
        ]

    def _no_answer(self, command: Command) -> LinkError:
        name, baud = self._transport.name, self._transport.baud
        if command == Command.HELLO:
            heard = "no valid reply" if self._heard_anything else "no reply"
            return LinkError(
                f"{heard} from {name} at {baud} baud.",
                "Check the cable, the port and the baud rate, and that the board was programmed "
                "with `polarray flash`.",
            )
        doubt = "may or may not have taken effect" if command in wire.ONCE_ONLY else "failed"
        return LinkError(
            f"the link to {name} was lost, or is too noisy. The command {doubt}.",
            "`polarray status` shows the array's state once the link is back.",
        )


def _reply_header(header: bytes) -> bytes:
    """The bytes with which the reply to the request with this `header` begins."""
    return bytes([header[0] | wire.REPLY_FLAG]) + header[1:]
