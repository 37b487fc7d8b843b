"""Shows how far a long job is, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Never

from tqdm import tqdm

_FORM = "{desc} {percentage:3.0f}% |{bar}| {elapsed} gone, {remaining} left"
_READINGS_FORM = "{n} of {total} readings |{bar}| {elapsed} gone, {remaining} left"
_LOG_INTERVAL_S = 10
_STEPS = 1_000_000


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share that is done. A log gets a bar now and then."""
    bars: list[tqdm[Never]] = []

    def show(share: float) -> None:
        if not bars:  # only now, so that compiling is not part of its estimate
            bar = _bar(desc=title, total=_STEPS, bar_format=_FORM, smoothing=0)
            bars.append(stack.enter_context(bar))
        bars[0].update(round(share * _STEPS) - bars[0].n)

    with ExitStack() as stack:
        yield show


@contextmanager
def step_counter(steps: int | None, hidden: bool) -> Iterator[Callable[[int, str], None]]:
    """Gives a function to call with the steps that are done, and a remark."""
    with _bar(total=steps, unit=" steps", disable=hidden) as bar:

        def show(done: int, remark: str) -> None:
            bar.set_postfix_str(remark, refresh=False)
            bar.update(done - bar.n)

        yield show


@contextmanager
def reading_counter() -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the readings that are taken, and those that are needed."""
    with _bar(bar_format=_READINGS_FORM, smoothing=0) as bar:

        def show(done: int, needed: int) -> None:
            bar.total = needed
            bar.update(done - bar.n)

        yield show


def _bar(**options: Any) -> "tqdm[Never]":
    return tqdm(
        delay=0.3,
        miniters=0,
        mininterval=0.1 if sys.stderr.isatty() else _LOG_INTERVAL_S,
        maxinterval=2 * _LOG_INTERVAL_S,
        **options,
    )
