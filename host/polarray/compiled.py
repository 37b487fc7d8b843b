"""Compiles a function with Numba, once, into the user's cache."""

import pickle
import sys
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, serialize
from numba.extending import overload, register_jitable

from polarray_formats.cache import cache_folder, content_key
from polarray_formats.errors import InputError
from polarray_formats.files import make_folder, write_atomic
from polarray_formats.progress import progress

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILED_FOLDERS = [Path(__file__).parent / name for name in ("antenna", "synthesis/words")]
"""The only folders that may hold compiled code, or code that it calls."""
_CONFIG: Any = numba.config
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def compiled(function: Function) -> Function:
    """Compiles a function that Python calls. It runs without the interpreter's lock.

    Compiled code has no memory manager, so it makes no arrays: its caller passes in room to work.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    others, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(_folder())
    try:
        with suppress(RuntimeError):  # no folder can be written, so each run compiles
            dispatcher._cache = caching.FunctionCache(function)
            dispatcher._cache._cache_file = _CheckedFiles(function)
    finally:
        _CONFIG.CACHE_DIR = others
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compiles a function that only compiled ones call."""
    options = {"forceinline": True, "no_cpython_wrapper": True, **_OPTIONS}
    return cast(Function, numba.njit(no_cfunc_wrapper=True, **options)(function))


def by_first_argument(functions: Mapping[type, Any]) -> Callable[..., Any]:
    """Returns a function for compiled code that is one of these, by its first argument's class.

    The classes are named tuples, and the functions are `inlined` or `compiled` ones.
    """

    def stand_in(*arguments: Any) -> Any:
        raise NotImplementedError("only compiled code calls this")

    def choose(*types: Any) -> Any:
        return functions[types[0].instance_class].py_func

    overload(stand_in, {"forceinline": True, **_OPTIONS}, strict=False)(choose)
    return stand_in


def allow_in_compiled(*functions: Callable[..., Any]) -> None:
    """Lets compiled code call these plain functions, which Python can go on calling as they are."""
    for function in functions:
        register_jitable(forceinline=True, error_model="numpy", _nrt=False)(function)


def cores() -> int:
    """Returns the number of cores that this process may use, or `NUMBA_NUM_THREADS`."""
    return int(_CONFIG.NUMBA_NUM_THREADS)


@cache
def _folder() -> Path:
    """Returns the cache's folder. Numba watches only a function's own file, not those it calls."""
    sources = (Path(__file__).read_bytes(), *COMPILED_FOLDERS)
    return cache_folder() / "numba" / content_key(*sources, numba.__version__, sys.version)


class _CheckedFiles:
    """Stores a function's machine code for Numba, with a checksum.

    Numba's own files have none, so damaged ones crash it. Here a file that is damaged, or can't be
    written, only means that the function is compiled again.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"

    def load(self, key: object) -> object:
        with suppress(OSError):
            data = self._path(key).read_bytes()
            if data[:4] == _crc(data[4:]) and len(data) > 4:
                stored_key, code = pickle.loads(data[4:])
                return code if stored_key == key else None
        return None

    def save(self, key: object, code: object) -> None:
        data = serialize.dumps((key, code))
        with suppress(InputError):
            make_folder(_folder())
            write_atomic(self._path(key), _crc(data) + data, is_update=True)

    def _path(self, key: object) -> Path:
        return _folder() / f"{self._name}-{content_key(key)}.bin"


def _crc(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")


class _Notice(event.Listener):
    """A listener that says why a first run takes longer. Cached functions don't reach it."""

    given = False

    def on_start(self, event: Any) -> None:
        if not self.given and event.data["dispatcher"].__module__.startswith("polarray."):
            self.given = True
            progress("Compiling for this processor (once)")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Notice())
