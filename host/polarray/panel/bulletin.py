"""Holds the newest message on each topic, for the pages that follow the panel."""

import json
import threading
from collections.abc import Callable
from typing import Any


class Bulletin:
    """Any thread may post. A page that falls behind skips to the newest, so no queue builds up.

    Attributes:
        readers: A function for each open page, which is called after every post.
    """

    def __init__(self) -> None:
        self.readers: list[Callable[[], None]] = []
        self._lock = threading.Lock()
        self._count = 0
        self._newest: dict[str, tuple[int, str]] = {}

    def post(self, topic: str, content: Any) -> None:
        """Replaces a topic's message with `content`, which JSON must be able to hold."""
        text = json.dumps({"topic": topic, "content": content}, allow_nan=False)
        with self._lock:
            self._count += 1
            self._newest[topic] = self._count, text
        for wake in list(self.readers):
            wake()

    def since(self, count: int) -> list[tuple[int, str]]:
        """Returns the messages that are newer than the post with this number, with theirs."""
        with self._lock:
            return sorted(post for post in self._newest.values() if post[0] > count)
