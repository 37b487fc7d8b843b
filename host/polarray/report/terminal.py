"""Formats text for a terminal: counts, names, columns, and a drawing of the elements."""

import math
import shutil
import sys

from polarray_formats.word import WordFormat

_COLUMNS, _ROWS = 6, 3
"""The size of an arrow in Braille characters. Each has 2 x 4 dots, which makes 12 x 12."""
_DOT_BITS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))
_BRAILLE_BLANK = 0x2800
_TITLE_WIDTH = len("element ")
_CELL_WIDTH = _COLUMNS + 2
_MAX_ARROWS, _CELLS_PER_LINE = 32, 16


def entry_name(angle_deg: float | None, label: str | None, unit: str = " deg") -> str:
    """Returns an entry's angle, its label, or both, such as "30 deg (flat)"."""
    angle = None if angle_deg is None else f"{angle_deg:g}{unit}"
    return f"{angle} ({label})" if angle and label else angle or label or ""


def format_columns(header: list[str], rows: list[list[str]]) -> str:
    """Returns a table as lines of right-aligned columns. The last column is left-aligned."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)][:-1]
    lines = ("  ".join([*map(str.rjust, row, widths), row[-1]]) for row in (header, *rows))
    return "\n".join(line.rstrip() for line in lines)


def draw_elements(word_format: WordFormat, word: int, rows: int = 1) -> str:
    """Returns a drawing of the elements' states: as arrows for a short line, or else as a grid."""
    if rows == 1 and word_format.elements <= _MAX_ARROWS and not word_format.listed_states:
        return draw_directions(word_format, word)
    states, width = word_format.unpack(word), shutil.get_terminal_size().columns
    columns = len(states) // rows if rows > 1 else _CELLS_PER_LINE
    names = [
        word_format.state_name(state).removesuffix(" deg") for state in range(word_format.states)
    ]
    key = "Each state's polarization" + " and phase" * any(":" in name for name in names)
    if word_format.states == 2:
        names = [".", "#"]
        key = f". is {word_format.state_name(0)} and # is {word_format.state_name(1)}"
    elif columns * (1 + max(map(len, names))) > width:
        names, key = list(map(str, range(len(names)))), "Each state's number"
    cells = [names[state].rjust(max(map(len, names))) for state in states]
    lines = [" ".join(cells[first : first + columns]) for first in range(0, len(cells), columns)]
    if rows == 1:
        return "\n".join([*lines, f"{key}. Element 1 comes first."])
    return "\n".join([*reversed(lines), f"{key}. Element 1 is at the lower left."])


def draw_directions(word_format: WordFormat, word: int) -> str:
    """Returns a drawing of each element's direction, with 0 degrees to the right and 90 up.

    It fits the terminal's width, and uses Braille dots if standard output can encode them.
    """
    arrow = _braille_arrow if _can_print(chr(_BRAILLE_BLANK)) else _ascii_arrow
    cells = []
    for element, state in enumerate(word_format.unpack(word), 1):
        angle_deg = 180 - (180 - word_format.angles_deg[state]) % 360
        cells.append([str(element), *arrow(angle_deg), f"{angle_deg:.4g}"])
    fitting = max(1, (shutil.get_terminal_size().columns - _TITLE_WIDTH) // _CELL_WIDTH)
    per_row = math.ceil(len(cells) / math.ceil(len(cells) / fitting))
    titles = ["element", *[""] * _ROWS, "degrees"]
    blocks = [
        "\n".join(
            (
                title.ljust(_TITLE_WIDTH) + "".join(part.center(_CELL_WIDTH) for part in parts)
            ).rstrip()
            for title, *parts in zip(titles, *cells[first : first + per_row], strict=True)
        )
        for first in range(0, len(cells), per_row)
    ]
    return "\n\n".join(blocks)


def _can_print(text: str) -> bool:
    return bool(text.encode(sys.stdout.encoding or "ascii", "ignore"))


def _braille_arrow(angle_deg: float) -> list[str]:
    grid = [[0] * _COLUMNS for _ in range(_ROWS)]

    def draw_line(x: float, y: float, toward_deg: float, length: float) -> tuple[float, float]:
        dx, dy = math.cos(math.radians(toward_deg)), -math.sin(math.radians(toward_deg))
        steps = round(length * max(abs(dx), abs(dy)))
        for step in range(steps + 1):
            column, row = (round(at + d * length * step / steps) for at, d in ((x, dx), (y, dy)))
            if 0 <= column < 2 * _COLUMNS and 0 <= row < 4 * _ROWS:
                grid[row // 4][column // 2] |= _DOT_BITS[row % 4][column % 2]
        return column, row

    draw_line(6, 6, angle_deg + 180, 5)
    tip = draw_line(6, 6, angle_deg, 5)
    for side in (-140, 140):
        draw_line(*tip, angle_deg + side, 3)
    return ["".join(chr(_BRAILLE_BLANK + dots) if dots else " " for dots in row) for row in grid]


def _ascii_arrow(angle_deg: float) -> list[str]:
    """Returns the rows of a line with `o` at its head, in the nearest of eight directions."""
    octant = round(angle_deg / 45)
    dx, dy = (round(f(octant * math.pi / 4)) for f in (math.cos, math.sin))
    grid = [[" "] * 5 for _ in range(_ROWS)]
    grid[1][2] = grid[1 + dy][2 - 2 * dx] = "-/|\\"[octant % 4]
    if not dy:
        grid[1] = ["-"] * 5
    grid[1 - dy][2 + 2 * dx] = "o"
    return ["".join(row) for row in grid]
