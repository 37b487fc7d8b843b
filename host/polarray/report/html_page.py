"""Builds a self-contained HTML page from the templates, style and scripts in page_parts/."""

import html
import json
from collections.abc import Sequence
from pathlib import Path
from string import Template
from typing import Any

from polarray_formats import __version__
from polarray_formats.files import StrPath

_PARTS = Path(__file__).with_name("page_parts")
_SHARED = ("page.css", "chart.js", "pictures.js", "saving.js", "page.js")


def build_page(
    templates: Sequence[StrPath], scripts: Sequence[StrPath], data: Any, **texts: str
) -> str:
    """Returns a page whose body is the `templates` in order, and whose `scripts` draw `data`.

    Parts are named by their files in page_parts/, or by whole paths. A .css file among `scripts`
    adds to the style. `texts` are escaped, and fill the templates' placeholders.
    One of them must be `title`.
    """

    def joined(ending: str) -> str:
        return "\n".join(_read_part(x) for x in (*_SHARED, *scripts) if str(x).endswith(ending))

    escaped = {k: html.escape(text.encode(errors="replace").decode()) for k, text in texts.items()}
    body = Template("".join(map(_read_part, (*templates, "terms.html"))))
    return Template(_read_part("frame.html")).substitute(
        title=escaped["title"],
        style=joined(".css"),
        body=body.substitute(escaped, version=__version__),
        # With no `<` in it, the data can't close its script element, whatever a label holds.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script=joined(".js"),
    )


def _read_part(name: StrPath) -> str:
    return (_PARTS / name).read_text(encoding="utf-8")
