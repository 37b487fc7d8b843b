"""Settings with a section that repeats: as `[[beam]]`, `[beam.NAME]` or `beam = [{...}, ...]`.

Each repeat is read as a section of its own, `beam_1` and so on.
"""

import re
from collections.abc import Collection, Mapping

from .errors import InputError
from .files import StrPath
from .settings import TYPOGRAPHY, Section, parse_settings, settings_text

_NAME = r"""\.\s*(?:"([^"]*)"|'([^']*)'|([^\]#]*?))\s*"""


def read_with_list(
    path: StrPath, known: Mapping[str, Collection[str]], repeated: str, most: int
) -> tuple[dict[str, Section], list[Section]]:
    """The other sections, and the repeats in order. A name in a heading becomes the key `name`."""
    heading = re.compile(rf"\s*\[\[?\s*{repeated}s?\s*(?:{_NAME})?\]\]?\s*(?:#.*)?", re.I)
    lines = settings_text(path).split("\n")
    names: dict[str, str | None] = {}
    numbered = [f"{repeated}_{number}" for number in range(1, most + 1)]
    for index, line in enumerate(lines):
        if len(line) < 1000 and (match := heading.fullmatch(line.translate(TYPOGRAPHY))):
            if len(names) == most:
                message = f"there are more than {most} of [[{repeated}]]."
                raise InputError(message).at(str(path), index + 1)
            names[own := numbered[len(names)]] = match[1] or match[2] or match[3]
            lines[index] = f"[{own}]"
    known = {**known, **dict.fromkeys(numbered, known[repeated])}
    try:
        sections = parse_settings(str(path), "\n".join(lines), known)
    except InputError as error:
        message = re.sub(
            rf"(, )?\b{repeated}_\d+\b", lambda m: "" if m[1] else repeated, str(error)
        )
        raise InputError(message) from None
    repeats = []
    for own in numbered:
        section = sections.pop(own)
        if own in names or any(key in section for key in known[repeated]):
            repeats.append(section.with_defaults(name=names[own]) if names.get(own) else section)
    return sections, repeats
