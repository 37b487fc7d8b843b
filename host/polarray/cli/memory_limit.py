"""Explains a lack of memory in one line, above all under a limit such as `ulimit -v`."""

import errno
import os

from polarray_formats.errors import PolarrayError, ToolError

_NUMERICAL_COMMANDS = {
    *("demo", "chamber", "calibrate", "measure", "align", "cut", "panel"),
    *("optimize", "analyze", "report", "pattern", "refine", "solve", "synth"),
}
_LIMITS = {"RLIMIT_AS": ("ulimit -v", 600), "RLIMIT_DATA": ("ulimit -d", 350)}
"""Each limit's name in a shell, and the MB that NumPy, SciPy and Numba need under it."""


def check_memory_limit(command: str) -> None:
    """Refuses a command whose libraries don't fit the limit. They would crash or hang."""
    if command not in _NUMERICAL_COMMANDS:
        return
    for name, limit_mb, needed_mb in _limits():
        if limit_mb < needed_mb:
            raise PolarrayError(
                f"{command} needs at least {needed_mb} MB of memory, and `{name}` allows "
                f"{limit_mb} MB."
            )
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each further thread takes 80 MB


def memory_error(error: Exception) -> PolarrayError | None:
    """Returns the error to show if a lack of memory may be the cause of `error`.

    Under a limit, the lack also shows as a library that won't load or a thread that won't start.
    """
    number = error.errno if isinstance(error, OSError) else None
    is_certain = isinstance(error, MemoryError) or number == errno.ENOMEM
    if not (limits := _limits()):
        return PolarrayError("there is not enough memory.") if is_certain else None
    limit = " and ".join(f"`{name}` allows {limit_mb} MB" for name, limit_mb, _ in limits)
    if is_certain:
        return PolarrayError(f"there is not enough memory: {limit}.")
    if isinstance(error, ToolError):
        return error.with_advice(f"The cause may be a lack of memory, since {limit}.")
    if isinstance(error, ImportError | RuntimeError | SystemError | OSError) and number is None:
        detail = str(error).strip().rpartition("\n")[2][:120]
        return PolarrayError(f"there is probably not enough memory: {limit} ({detail}).")
    return None


def _limits() -> list[tuple[str, int, int]]:
    """Returns the name, the value and the least useful value of each limit that is set."""
    try:
        import resource
    except ImportError:  # Windows has no such limits
        return []
    values = ((resource.getrlimit(getattr(resource, key))[0], *_LIMITS[key]) for key in _LIMITS)
    return [
        (name, size // 10**6, needed_mb)
        for size, name, needed_mb in values
        if size != resource.RLIM_INFINITY
    ]
