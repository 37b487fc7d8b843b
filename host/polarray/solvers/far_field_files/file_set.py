"""Finds the files that a path stands for, and the element and state of each."""

import glob
import os
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from polarray_formats.errors import InputError, located
from polarray_formats.word import WordFormat

from .element_map import ElementMap, is_map
from .lines import to_utf8
from .read import read_pattern_or_map

MAX_FILES = 20_000

_ELEMENTS = "the array has {} elements"
_MAP_SUFFIXES = (".xml", ".json", ".txt", ".csv")
_PATTERN_SUFFIXES = (".ffd", ".ffs", ".ffe", ".cut", ".grd", ".out", ".csv", ".tsv", ".txt", ".dat")
_NUMBER = re.compile(r"((?<![a-z\d])-)?(\d+(?:[.p]\d+(?= ?_?deg))?)")
_BEFORE_A_STATE = re.compile(r"(state|(?<![a-z])s)[ _=-]?$")
_AFTER_AN_ANGLE = re.compile(r"[ _]?(deg|°)")


@dataclass(frozen=True)
class SetMember:
    """One file of a set of element patterns, and the element and state that it is for."""

    path: Path
    element: int | None = None
    """The element, counted from 0, or None if the file is for every element."""
    state: int | None = None
    """The state, or None if the file's name does not give it."""
    place_mm: tuple[float, ...] | None = None
    """The element's x, y and z, if a map gives them."""


def list_members(path: str, word_format: WordFormat, counted: str = _ELEMENTS) -> list[SetMember]:
    """Returns the files that `path` stands for: a file, a map, a folder, or a name with `*`.

    `counted` is the phrase, with `{}` for the number, in which an error gives the elements.
    """
    has = counted.format(word_format.elements)
    if os.path.isfile(path):
        return _members_of_file(Path(path), word_format, has)
    if os.path.isdir(path):
        found = _paths_in_folder(Path(path))
    elif re.search(r"[*?]", path):
        found = sorted(map(Path, glob.glob(path.replace("[", "[[]"))))
    else:
        raise InputError("no such file or folder.").at(path)
    if not found:
        raise InputError("no far-field file is there.").at(path)
    if len(found) > MAX_FILES:
        raise InputError(f"more than {MAX_FILES:,} files.").at(path)
    if len(found) == 1:
        return list_members(str(found[0]), word_format, counted)
    with located(path):
        named = _members_by_name(found, word_format, has)
    if not any(one.is_dir() or _is_map_file(one) for one in found):
        return named
    if any(member.state is None for member in named):
        raise InputError("holds several sets, so each needs its state's name: state_3.").at(path)
    return [
        replace(inner, state=member.state)
        for member in named
        for inner in list_members(str(member.path), word_format, counted)
    ]


def list_port_files(path: str, ports: int) -> list[SetMember]:
    """Returns a file for each of a network's ports in their order, or one file that holds all."""
    members = list_members(path, WordFormat(ports, 2), "the network has {} ports")
    if any(member.state is not None for member in members):
        raise InputError("the names give states.", "Name the files like port3.ffd.").at(path)
    return members


def _members_of_file(path: Path, word_format: WordFormat, has: str) -> list[SetMember]:
    found = read_pattern_or_map(path) if _is_map_file(path) else None
    if not isinstance(found, ElementMap):
        return [SetMember(path)]
    if len(found.entries) != word_format.elements:
        raise InputError(
            f"the map lists {len(found.entries)} sources, and {has}.",
            "Give --elements, or a profile.",
        ).at(str(path))
    if missing := [entry.path.name for entry in found.entries if not entry.path.is_file()]:
        raise InputError(f"the map names files that are missing: {_short_list(missing)}.").at(
            str(path)
        )
    return [SetMember(entry.path, n, None, entry.place_mm) for n, entry in enumerate(found.entries)]


def _is_map_file(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(4000)
    try:
        return is_map(to_utf8(str(path), head))
    except InputError:
        return False


def _paths_in_folder(folder: Path) -> list[Path]:
    """Returns a folder's maps; or else its files of the commonest kind; or else its folders."""
    inside = sorted(path for path in folder.iterdir() if path.name[0] not in ".~")
    for suffix in _MAP_SUFFIXES:
        if maps := [
            path for path in inside if path.suffix.lower() == suffix and _is_map_file(path)
        ]:
            return maps
    files = [path for path in inside if path.is_file() and path.suffix.lower() in _PATTERN_SUFFIXES]
    if not files:
        return [path for path in inside if path.is_dir() and not path.is_symlink()]
    counts = Counter(path.suffix.lower() for path in files)
    kind = max(_PATTERN_SUFFIXES, key=counts.__getitem__)
    return [path for path in files if path.suffix.lower() == kind]


def _members_by_name(paths: list[Path], word_format: WordFormat, has: str) -> list[SetMember]:
    """Gives each path its element and state, from the numbers that differ between the names."""
    shared = len(os.path.commonpath(paths)) if os.path.commonpath(paths) else -1
    names = [str(path)[shared + 1 :].lower() for path in paths]
    matches = [list(_NUMBER.finditer(name)) for name in names]
    if len(set(map(len, matches))) > 1:
        usual = Counter(map(len, matches)).most_common(1)[0][0]
        odd = next(path for path, own in zip(paths, matches, strict=True) if len(own) != usual)
        raise InputError(f"{odd.name} is not named like the other files.", "Move it away.")
    elements: list[int | None] = [None] * len(paths)
    states = elements.copy()
    for column in zip(*matches, strict=True):
        values = [float(match[0].replace("p", ".")) for match in column]
        before, after = names[0][: column[0].start()], names[0][column[0].end() :]
        if len(set(values)) == 1:
            continue
        if _AFTER_AN_ANGLE.match(after) and states[0] is None:
            states = [word_format.state_at(value) for value in values]
        elif _BEFORE_A_STATE.search(before) and states[0] is None:
            states = [int(value) for value in values]
            if not 0 <= min(values) <= max(values) < word_format.states:
                raise InputError(f"the states in the names must be 0 to {word_format.states - 1}.")
        elif elements[0] is None:
            elements = list(
                _count_from_zero([int(abs(value)) for value in values], word_format.elements, has)
            )
        else:
            raise InputError("which number in the names is which?", "Name them like e3_s12.ffd.")
    found = [SetMember(*each) for each in zip(paths, elements, states, strict=True)]
    if len({(member.element, member.state) for member in found}) < len(found):
        raise InputError(
            "two files have the same numbers in their names.", "Name them like e3.ffd."
        )
    return sorted(found, key=lambda member: (member.element or 0, member.state or 0))


def _count_from_zero(numbers: list[int], elements: int, has: str) -> list[int]:
    """Checks that numbers from 0 or from 1 cover every element, and returns them from 0."""
    first = 0 if 0 in numbers else 1
    wanted = set(range(first, first + elements))
    if extra := sorted(set(numbers) - wanted):
        raise InputError(f"there is a file with the number {extra[-1]}, and {has}.")
    if missing := sorted(wanted - set(numbers)):
        raise InputError(
            f"{has}, and the files numbered {_short_list(missing)} are "
            f"missing (counting from {first})."
        )
    return [number - first for number in numbers]


def _short_list(items: list[int] | list[str]) -> str:
    return ", ".join(map(str, items[:8])) + f" and {len(items) - 8} more" * (len(items) > 8)
