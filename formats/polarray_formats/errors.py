"""The errors that polarray raises on purpose. Each class has the exit code that it stands for."""

from __future__ import annotations

import copy
import os
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Self

StrPath = str | os.PathLike[str]


class PolarrayError(Exception):
    """The job failed. This is the base of all of polarray's errors.

    `cause` says what is wrong, and `advice` what to do about it. `source` is the file at fault and
    `line` its line, counted from 1. All but `cause` may be None.
    """

    exit_code = 1

    def __init__(
        self,
        cause: str = "",
        advice: str | None = None,
        *,
        source: StrPath | None = None,
        line: int | None = None,
    ) -> None:
        self.cause, self.advice = cause, advice or None
        self.source, self.line = str(source) if source else None, line
        super().__init__(str(self))

    def __str__(self) -> str:
        place = ", ".join(filter(None, (self.source, f"line {self.line}" if self.line else None)))
        text = f"{place}: {self.cause}" if place else str(self.cause)
        if not self.advice:
            return text
        is_several_lines = "\n" in f"{text}{self.advice}"
        return text + ("\n" if is_several_lines else " ") + str(self.advice)

    def at(self, source: StrPath | None, line: int | None = None) -> Self:
        """Returns this error with a file and a line. If it names another file, that one stays."""
        source = str(source) if source else None
        if self.source not in (None, source):
            return self
        return self._replace(source=source, line=self.line or line)

    def about(self, subject: str) -> Self:
        """Returns this error with its subject, such as "element 3", before the cause."""
        return self._replace(cause=f"{subject}: {self.cause}")

    def with_advice(self, advice: str) -> Self:
        """Returns this error with other advice, for a caller that knows the remedy better."""
        return self._replace(advice=advice)

    def _replace(self, **fields: object) -> Self:
        other = copy.copy(self)
        vars(other).update(fields)
        other.args = (str(other),)
        return other


class InputError(PolarrayError, ValueError):
    """A file, flag or value is wrong. Nothing was changed."""

    exit_code = 2


class SeveralInputErrors(InputError):
    """Errors in several files at once. Its own fields are those of the first of `errors`."""

    errors: Sequence[InputError] = ()

    @classmethod
    def of(cls, errors: Sequence[InputError]) -> Self:
        first = errors[0]
        own = cls(first.cause, first.advice, source=first.source, line=first.line)
        return own._replace(errors=tuple(errors))

    def __str__(self) -> str:
        return "\n".join([super().__str__(), *map(str, self.errors[1:])])


class LinkError(PolarrayError):
    """There is no board, or the link to it was lost."""

    exit_code = 3


class FaultError(PolarrayError):
    """The board found something wrong with the registers, their wiring or its flash."""


class ToolError(PolarrayError):
    """An outside program is missing or has failed."""


class InstrumentError(PolarrayError):
    """An instrument or a positioner has failed, or its reply is not a reading."""


class PolarrayWarning(UserWarning):
    """A warning that the job goes on under an assumption which the user should know of."""


def format_count(count: int, singular: str, plural: str) -> str:
    """Returns a count with its noun, such as "1 entry" or "3 entries"."""
    return f"{count} {singular if count == 1 else plural}"


def note(message: str) -> None:
    """Issues a `PolarrayWarning`, which the command line prints as a note."""
    warnings.warn(message, PolarrayWarning, stacklevel=2)


def note_each(messages: Iterable[str], most: int = 12) -> None:
    """Issues a `note` for each different message. Beyond `most`, it gives only their number."""
    different = list(dict.fromkeys(messages))
    for message in different[:most]:
        note(message)
    if different[most:]:
        note(f"{format_count(len(different) - most, 'more note is', 'more notes are')} left out.")


@contextmanager
def located(source: StrPath | None, line: int | None = None) -> Iterator[None]:
    """Adds the file and line to any InputError that its block raises."""
    try:
        yield
    except InputError as error:
        raise error.at(source, line) from None


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Adds a subject, such as "element 3", to any InputError that its block raises."""
    try:
        yield
    except InputError as error:
        raise error.about(subject) from None


def quoted(text: str, limit: int = 48) -> str:
    """Returns a user's text as an error shows it: short, with control characters spelled out."""
    return repr(text if len(text) <= limit else text[:limit] + "...")


def hint(name: str, options: Collection[str], *, may_list: bool = True) -> str | None:
    """Returns the advice for an unknown name: the closest option, or else a short list of all."""
    from difflib import get_close_matches

    spellings = {option.lower(): option for option in options}
    if close := get_close_matches(name.lower(), spellings, 1):
        return f"Did you mean {spellings[close[0]]}?"
    return f"There are: {', '.join(options)}." if may_list and 0 < len(options) <= 30 else None
