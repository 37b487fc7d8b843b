"""Reading a file within a size limit, and replacing one atomically."""

import os
from pathlib import Path

from .errors import InputError

StrPath = str | os.PathLike[str]


def read_bytes(path: StrPath, limit_mb: int) -> bytes:
    """The file's contents. A larger file than the limit is refused without being read."""
    limit = limit_mb * 1_000_000
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}.") from None
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit_mb} MB for such a file.")
    return data


def make_folder(path: StrPath) -> Path:
    """The folder, made with its parents if need be."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{path}: is a file, and a folder is needed.") from None
    except OSError as error:
        raise InputError(f"{path}: the folder can't be made: {error.strerror}.") from None
    return Path(path)


def check_writable(path: StrPath) -> None:
    """Refuses an output path before a long job rather than after it."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: is a folder, and a file name is needed.")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: no permission to write there.")


def write_atomic(path: StrPath, content: str | bytes) -> None:
    """Writes text (as UTF-8) or bytes, so that a crash leaves the old file or the new one."""
    data = content.encode() if isinstance(content, str) else content
    check_writable(path)
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a pipe or a terminal can't be replaced
            target.write_bytes(data)
        else:
            _replace(target.resolve(), data)
    except OSError as error:
        raise InputError(f"{path}: can't be written: {error.strerror}.") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".polarray-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode & 0o777)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
