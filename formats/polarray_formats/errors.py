"""The errors that polarray raises on purpose. Each knows the exit code that it stands for."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager


class PolarrayError(Exception):
    """The job failed."""

    exit_code = 1


class InputError(PolarrayError, ValueError):
    """A file, flag or value is wrong. Nothing was changed."""

    exit_code = 2

    def at(self, source: str | None, line: int | None = None) -> "InputError":
        """The same error, saying where in which file it is."""
        place = ", ".join(part for part in (source, line and f"line {line}") if part)
        return InputError(f"{place}: {self}") if place else self


class LinkError(PolarrayError):
    """There is no board, or the link to it was lost."""

    exit_code = 3


class FaultError(PolarrayError):
    """The board found something wrong with the registers, their wiring or its flash."""


class ToolError(PolarrayError):
    """An outside program is missing or has failed."""


class InstrumentError(PolarrayError):
    """An instrument or a positioner has failed, or its reply is no reading."""


class PolarrayWarning(UserWarning):
    """The job goes on, under an assumption that the user should know of."""


def note(message: str) -> None:
    warnings.warn(message, PolarrayWarning, stacklevel=2)


@contextmanager
def located(source: str | None, line: int | None = None) -> Iterator[None]:
    """Adds the file and line to any InputError from within."""
    try:
        yield
    except InputError as error:
        raise error.at(source, line) from None


def quoted(text: str, limit: int = 48) -> str:
    """A user's text as an error shows it: short, and with control characters spelled out."""
    return repr(text if len(text) <= limit else text[:limit] + "...")


def hint(name: str, options: Collection[str]) -> str:
    """What to add to an error about an unknown name: the closest option, or else a short list."""
    from difflib import get_close_matches

    spellings = {option.lower(): option for option in options}
    if close := get_close_matches(name.lower(), spellings, 1):
        return f" Did you mean {spellings[close[0]]}?"
    return f" There are: {', '.join(options)}." if 0 < len(options) <= 30 else ""
