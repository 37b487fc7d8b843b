"""Text for a terminal, with a drawing of the elements' directions."""

import math
import shutil
import sys

from polarray_formats.word import WordFormat

_COLUMNS, _ROWS = 6, 3  # of Braille characters, whose 2 x 4 dots make a square of 12 x 12
_DOT_BITS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))
_BRAILLE = 0x2800
_MARGIN = len("element ")
_CELL = _COLUMNS + 2


def counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"


def entry_name(angle_deg: float | None, label: str | None, unit: str = " deg") -> str:
    angle = None if angle_deg is None else f"{angle_deg:g}{unit}"
    return f"{angle} ({label})" if angle and label else angle or label or ""


def directions(word_format: WordFormat, word: int) -> str:
    """An arrow for each element, 0 degrees to the right and 90 up, to suit standard output."""
    arrow = _braille_arrow if _can_print(chr(_BRAILLE)) else _ascii_arrow
    cells = []
    for element, state in enumerate(word_format.unpack(word), 1):
        angle_deg = 180 - (180 - word_format.angles_deg[state]) % 360
        cells.append([str(element), *arrow(angle_deg), f"{angle_deg:.4g}"])
    fitting = max(1, (shutil.get_terminal_size().columns - _MARGIN) // _CELL)
    per_row = math.ceil(len(cells) / math.ceil(len(cells) / fitting))
    titles = ["element", *[""] * _ROWS, "degrees"]
    blocks = [
        "\n".join(
            (title.ljust(_MARGIN) + "".join(part.center(_CELL) for part in parts)).rstrip()
            for title, *parts in zip(titles, *cells[first : first + per_row], strict=True)
        )
        for first in range(0, len(cells), per_row)
    ]
    return "\n\n".join(blocks)


def _can_print(text: str) -> bool:
    return bool(text.encode(sys.stdout.encoding or "ascii", "ignore"))


def _braille_arrow(angle_deg: float) -> list[str]:
    grid = [[0] * _COLUMNS for _ in range(_ROWS)]

    def stroke(x: float, y: float, toward_deg: float, length: float) -> tuple[float, float]:
        dx, dy = math.cos(math.radians(toward_deg)), -math.sin(math.radians(toward_deg))
        steps = round(length * max(abs(dx), abs(dy)))
        for step in range(steps + 1):
            column, row = (round(at + d * length * step / steps) for at, d in ((x, dx), (y, dy)))
            if 0 <= column < 2 * _COLUMNS and 0 <= row < 4 * _ROWS:
                grid[row // 4][column // 2] |= _DOT_BITS[row % 4][column % 2]
        return column, row

    stroke(6, 6, angle_deg + 180, 5)
    tip = stroke(6, 6, angle_deg, 5)
    for side in (-140, 140):
        stroke(*tip, angle_deg + side, 3)
    return ["".join(chr(_BRAILLE + dots) if dots else " " for dots in row) for row in grid]


def _ascii_arrow(angle_deg: float) -> list[str]:
    """The nearest of eight directions: a line with `o` at its head."""
    octant = round(angle_deg / 45)
    dx, dy = (round(f(octant * math.pi / 4)) for f in (math.cos, math.sin))
    grid = [[" "] * 5 for _ in range(_ROWS)]
    grid[1][2] = grid[1 + dy][2 - 2 * dx] = "-/|\\"[octant % 4]
    if not dy:
        grid[1] = ["-"] * 5
    grid[1 - dy][2 + 2 * dx] = "o"
    return ["".join(row) for row in grid]


def aligned(header: list[str], rows: list[list[str]]) -> str:
    """To the right, but for the last column, which holds text."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)][:-1]
    lines = ("  ".join([*map(str.rjust, row, widths), row[-1]]) for row in (header, *rows))
    return "\n".join(line.rstrip() for line in lines)
