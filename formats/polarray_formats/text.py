"""Text in and out: decoding the files that people save, and writing cells that stay text."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass

from .errors import InputError

MAX_LINE_CHARACTERS = 200_000
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"),
    *("utf-32", "utf-32-le", "utf-32-be"),
    *(f"cp{page}" for page in range(1250, 1258)),
    *("cp932", "gb18030", "euc-kr"),
)
"""What Windows programs save text in. Thai and Big5 are left out: in a file of numbers, chardet
takes a Western degree sign for one of their characters."""
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


@dataclass(frozen=True)
class Text:
    """A file's text, with `\\n` line ends, and the name of the encoding that it was read in."""

    content: str
    encoding: str


def decode(data: bytes, encoding: str | None = None) -> Text:
    """Decodes a file. chardet names the encoding, unless it is given and the file has no BOM."""
    if data.startswith(WORKBOOK_MARKS):
        raise InputError("this is a workbook or an archive, not text.", "Save it as CSV.")
    if encoding is None or data.startswith(_BYTE_ORDER_MARKS):
        import chardet  # here, because `set` reads no file and must start quickly

        found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS)
        encoding = found["encoding"] or "utf-8"
    try:
        content = data.decode(encoding)
    except LookupError:
        raise InputError(f"there is no text encoding called {encoding!r}.") from None
    except UnicodeError:
        raise InputError(
            f"this is not a text file, or it is damaged, or it is not in {encoding}."
        ) from None
    content = content.lstrip("\ufeff").rstrip("\x1a\0")
    return Text(content.replace("\r\n", "\n").replace("\r", "\n"), codecs.lookup(encoding).name)


def split_lines(source: str, content: str, most: int) -> list[str]:
    """Returns the text's lines, and refuses more than `most` or one that is too long.

    The empty rows with which a spreadsheet may end a file count as one line.
    """
    body = content.rstrip(",;\t \n")
    last_line, newline, _ = content[len(body) :].partition("\n")
    if body.count("\n") >= most:
        raise InputError(f"more than {most:,} lines.").at(source, most + 1)
    lines = (body + last_line + newline).split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(f"more than {MAX_LINE_CHARACTERS:,} characters.").at(source, number)
    return lines


def text_cell(text: str) -> str:
    """Returns a CSV cell that stays text: a leading `'` keeps a spreadsheet from running it."""
    if text.startswith(("=", "+", "-", "@", "'")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"]', text) else text
