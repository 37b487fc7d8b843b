"""The figures of synthesized beams in plain words, and the verdict on each limit."""

from collections.abc import Sequence

from ...synthesis.beams.result import Beam
from .tables import TextTable

_FIGURES = {
    "sll_db": ("Sidelobe level, SLL", "The highest level outside the main lobe, under the beam"),
    "peak_sll_db": ("Peak sidelobe", ""),
    "region_sll_db": ("Sidelobe outside the region", ""),
    "cuts_sll_db": ("Sidelobe in the two cuts", ""),
    "off": ("Share turned off", ""),
    "bound_db": ("Proven lower bound", ""),
    "span_db": ("Ripple", "The error from the target shape, from its lowest to its highest"),
    "mean_db": ("Mean ripple", "The mean distance from the target shape"),
    "null_db": ("Level in the nulls", "The highest level in any null, under the peak"),
    "squint_db": ("Loss to squint", "How far the wanted direction lies under the peak"),
    "outside_db": ("Outside the corridor", "How far the pattern strays from the mask's corridor"),
    "over_db": ("Over the ceilings", "How far the pattern rises above the mask's ceilings"),
}
"""The name of each figure that its key doesn't spell, and for one with a limit, what it judges."""
_UNITS = {"db": "dB", "dbi": "dBi", "deg": "°", "mm": "mm"}


def figure_title(key: str) -> str:
    """Returns a figure's name with its unit, such as "Tilt (°)" for `tilt_deg`."""
    words, _, unit = key.rpartition("_")
    words = words if unit in _UNITS else key
    name = _FIGURES[key][0] if key in _FIGURES else words.replace("_", " ").capitalize()
    return name + f" ({_UNITS.get(unit)})" * (unit in _UNITS)


def in_plain_words(table: TextTable) -> TextTable:
    """Returns a table whose figures have titles in place of their keys."""
    header = [x if x[:1].isdigit() else figure_title(x) for x in table.header]
    has_keys = table.header[0] == "figure"
    rows = [[figure_title(name) if has_keys else name, *cells] for name, *cells in table.rows]
    return TextTable(table.title, header, rows)


def limits_table(beam: Beam, frames: Sequence[Beam]) -> TextTable:
    """Returns a row for each limit: its result, its margin, and what was judged."""
    rows = []
    for key, limit in beam.limits.items():
        worst = max((beam, *frames), key=lambda own: own.figures[key])
        judged = _FIGURES[key][1]
        if key == "sll_db" and beam.dipoles is not None:
            is_whole = beam.figures["sll_db"] == beam.figures["peak_sll_db"]
            judged += ", in every direction" if is_whole else ", in two cuts through the beam only"
        if frames:
            judged += f". The worst of {len(frames) + 1} shapes of the array"
        margin = limit - worst.figures[key]
        numbers = [f"{worst.figures[key]:z.2f}", f"{limit:g}", f"{margin:+.2f}"]
        rows.append([figure_title(key), "Met" if margin >= 0 else "Missed", *numbers, judged])
    return TextTable("Limits", ["Figure", "Verdict", "Result", "At most", "Margin", "Judged"], rows)


def verdict(beams: Sequence[Beam]) -> str:
    """Returns a sentence on whether a beam and its frames meet their limits, and on any cause."""
    shortfalls = [text for beam in beams for text in beam.shortfalls]
    if not shortfalls:
        return "It meets every limit." if beams[0].limits else "The spec gives it no limit."
    text = f"Falls short: {'; '.join(shortfalls[:12])}."
    for key in beams[0].limits:
        text = text.replace(f"{key} is", f"the {_FIGURES[key][0].split(',')[0].lower()} is")
    return text
