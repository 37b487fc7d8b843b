"""Builds the HTML page of a table, with each entry's cuts, figures and elements."""

import base64
from typing import Any

import numpy as np

from polarray_formats import __version__
from polarray_formats.errors import InputError

from ..antenna.values import Reals, rounded_or_none
from ..switched.analysis import Analysis
from ..switched.array import AntennaArray
from ..switched.gain import GAIN_NAMES
from .html_page import build_page
from .table_content import TableContent, figures_by_name
from .table_text import array_title

_MAX_SAMPLES = 8_000_000
"""The most entries times directions that a page may hold. Each takes 11 bytes of it."""


def table_page(content: TableContent, first_entry: int) -> str:
    """Returns the text of the page, which opens at the entry with the index `first_entry`."""
    check_page_size(content, len(content.theta_deg))
    entries = [entry_data(content, i, content.curves(i)) for i in range(len(content.table))]
    data = table_data(content, first_entry) | {"entries": entries}
    return build_table_page(content, "table", ["cut.js", "elements.js"], data, "Polarization")


def check_page_size(content: TableContent, samples_per_entry: int) -> None:
    if len(content.table) > (max_entries := _MAX_SAMPLES // samples_per_entry):
        raise InputError(
            f"a page holds up to {max_entries:,} entries of this array, and the table has "
            f"{len(content.table):,}."
        ).at(content.table.source)


def build_table_page(
    content: TableContent, kind: str, scripts: list[str], data: dict[str, Any], menu_label: str
) -> str:
    """Returns a page whose template and last script are named `kind`."""
    array = array_title(content.array, content.band_ghz)
    origin = content.array.ports().pattern.origin
    return build_page(
        ["entry_header.html", f"{kind}.html"],
        ["entries.js", "all_entries.js", *scripts, f"{kind}.js"],
        data,
        title=content.title,
        about=f"{array}. Computed by polarray {__version__} from {origin}.",
        menu_label=menu_label,
        slider_label="Entry",
    )


def entry_data(content: TableContent, index: int, curves_db: Reals) -> dict[str, Any]:
    """Returns what entries.js needs of an entry. `curves_db` is (curve, theta)."""
    result, word_format = content.results[index], content.array.word_format

    def figures(own: Analysis) -> dict[str, float | None]:
        return {name: rounded_or_none(value, 2) for name, value in figures_by_name(own).items()}

    hundredths = np.nan_to_num(np.rint(curves_db.clip(max=300) * 100), nan=-(2**15))
    return {
        "angle": result.entry.angle_deg,
        "wanted": rounded_or_none(result.wanted_deg, 9),
        "label": result.entry.label,
        "word": word_format.hex(result.entry.word),
        "states": word_format.unpack(result.entry.word),
        "figures": figures(result),
        "uniform": figures(content.uniform[index]),
        "curves": base64.b64encode(hundredths.astype("<i2").tobytes()).decode(),
    }


def sweep_data(content: TableContent) -> dict[str, Any] | None:
    """Returns the frequencies, and each figure as (entry, frequency), if a band was solved."""
    if not content.array.diode_ports:
        return None
    frequencies_ghz, *both = content.sweep

    def by_name(figures: Reals) -> dict[str, Any]:
        named = zip(GAIN_NAMES, np.moveaxis(figures.round(3), -1, 0), strict=True)
        return {name: x.tolist() for name, x in named if not np.isnan(x).any()}

    own, uniform = map(by_name, both)
    sweep = {"ghz": frequencies_ghz.tolist(), "figures": own, "uniform": uniform}
    return sweep if len(frequencies_ghz) > 1 else None


def table_data(content: TableContent, first_entry: int) -> dict[str, Any]:
    """Returns what both kinds of page need of the table as a whole."""
    own = {
        "first": first_entry,
        "isBand": content.band_ghz is not None,
        "sweep": sweep_data(content),
    }
    return own | elements_data(content.array)


def elements_data(array: AntennaArray) -> dict[str, Any]:
    """Returns what elements.js needs of the array."""
    drive = array.drive
    return {
        "statesDeg": array.word_format.angles_deg,
        "dead": array.antenna.dead,
        "stuck": dict(array.antenna.stuck),
        "deadDiodes": array.antenna.diode.dead,
        "shortedDiodes": array.antenna.diode.shorted,
        "drive": drive
        and {
            "ringDeg": drive.ring_angles_deg(array.word_format.angles_deg[0]),
            "lines": drive.lines,
            "lit": [f"{lines:0{drive.lines}b}"[::-1] for lines in drive.state_lines],
        },
    }
