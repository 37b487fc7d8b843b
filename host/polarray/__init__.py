"""polarray: control and design of polarization-programmable antenna arrays.

    with polarray.connect("sim") as array:
        array.load(polarray.Table.read("paper"))
        array.set(30)

__init__.pyi lists the public names. Each loads on first use, so that a script pays only for
what it needs.
"""

import lazy_loader

from polarray_formats import __version__ as __version__
from polarray_formats.display import html_makers as _html_makers

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _notebook_html(value: object) -> str | None:
    from .report.notebook import notebook_html

    return notebook_html(value)


_html_makers.append(_notebook_html)
