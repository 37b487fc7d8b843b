"""Reads CST's far-field source, .ffs, in which comments label the numbers below them."""

import re
from dataclasses import replace

import numpy as np

from .grid import field_from_rows, note_turned_axes
from .lines import Lines
from .pattern_file import PatternFile

_SIGNATURE = re.compile(r"//.*(farfield source|# ?frequencies|# ?phi samples)")


def read(lines: Lines) -> PatternFile | None:
    """Returns the fields of an .ffs, or None if the file is in another format."""
    if not any(map(_SIGNATURE.match, lines.head)):
        return None
    labels = {int(index): lines.words(int(index)).lower() for index in lines.text_lines}

    def numbers_below(label: str) -> list[float]:
        first = next((i + 1 for i, text in labels.items() if re.match(f"//.*{label}", text)), None)
        rows = range(first, first + lines.count_number_lines(first)) if first else ()
        return [number for row in rows for number in lines.numbers(row) or ()]

    blocks = [index for index, text in labels.items() if re.match(r"//.*# ?phi", text)]
    if not blocks:
        lines.fail(
            None, "it has no samples: it is cut short, or holds multipoles and no far field."
        )
    powers, stated = numbers_below("stimulated"), numbers_below("# ?frequencies")
    frequencies = [float(f"{hertz / 1e9:.12g}") for hertz in powers[3::4]]
    count = int(stated[0]) if stated else len(frequencies) or len(blocks)
    if powers and len(powers) != 4 * count:
        lines.fail(blocks[0], f"the header should give 3 powers and a frequency, {count} times.")
    fields = []
    for number, label in enumerate(blocks):
        phis, thetas = lines.header_numbers(label + 1, "the counts of phi and theta", 0, 2)
        if min(phis, thetas) < 1:
            lines.fail(label + 1, "the block has no samples.")
        first = label + 2
        while labels.get(first, "").startswith("//"):
            first += 1
        values = lines.read_block(first, int(phis * thetas), 6)
        rows = np.arange(first, first + values.shape[1])
        lines.refuse_more_rows(rows[-1] + 1)
        frequency = frequencies[number] if number < len(frequencies) else None
        e, stimulated = values[2::2] + 1j * values[3::2], powers[4 * number + 2 :][:1]
        field = field_from_rows(lines, rows, values[1::-1], e, frequency)
        fields.append(replace(field, incident_watts=next((x for x in stimulated if x > 0), None)))
    if len(fields) != count:
        cause = "is cut short: it has" if len(fields) < count else "has"
        lines.fail(len(lines), f"the file {cause} {len(fields)} blocks for {count} frequencies.")
    note_turned_axes(lines, numbers_below("zaxis") + numbers_below("xaxis"), [0, 0, 1, 1, 0, 0])
    origin_mm = tuple(metres * 1000 for metres in numbers_below("position"))
    return PatternFile(lines.source, "CST .ffs", tuple(fields), origin_mm=origin_mm or None)
