"""Draws a circuit's schematic, as a KiCad file and as an SVG picture.

Each group gets a frame, in which its parts stand in columns in the order of the circuit. Pins with
the same label are joined. Places are complex numbers in mm, with the y axis down.
"""

import html
import math
import uuid
from itertools import groupby, pairwise

from circuit import Circuit, Part
from symbols import read_symbol

_WIDTH, _MARGIN = 470, 15.24
_GRID, _FONT, _COLUMN_HEIGHT = 1.27, 1.27, 74
_FONT_TEXT = f"(font (size {_FONT} {_FONT}))"


def symbol_id(reference: str) -> uuid.UUID:
    """Returns the identifier that ties a symbol to its footprint."""
    return uuid.uuid5(uuid.NAMESPACE_OID, reference)


def _snapped(mm: float) -> float:
    return _GRID * math.ceil(mm / _GRID)


class Schematic:
    """The drawing of a circuit. Each method adds the same thing to both kinds of file."""

    def __init__(self, circuit: Circuit) -> None:
        self._kicad: list[str] = []
        self._svg: list[str] = []
        self._parts = circuit.parts
        corner, bottom = complex(_MARGIN, _MARGIN), 0.0
        for title, group in groupby(circuit.parts, lambda part: part.group):
            places, size = _arranged(list(group), 1.8 * len(title) + 6)
            if corner.real + size.real > _WIDTH - _MARGIN:
                corner = complex(_MARGIN, bottom + 4 * _GRID)
            self._frame(title, corner, size)
            for part, place in places:
                self._symbol(part, corner + place)
            bottom = max(bottom, corner.imag + size.imag)
            corner += size.real + 4 * _GRID
        self._bottom = bottom + _MARGIN

    def kicad_text(self) -> str:
        symbols = [read_symbol(x).text for x in dict.fromkeys(x.kind.symbol for x in self._parts)]
        instances = [
            f'(path "/{symbol_id(x.reference)}" (reference "{x.reference}") (unit 1) '
            f'(value "{x.kind.value}") (footprint "{x.kind.footprint}"))'
            for x in self._parts
        ]
        head = f"(kicad_sch (version 20211123) (generator polarray) (uuid {symbol_id('')})"
        head += f' (paper "User" {_WIDTH} {self._bottom + 35:g})'  # with room for the title block
        tail = [
            '(sheet_instances (path "/" (page "1")))',
            "(symbol_instances",
            *instances,
            "))",
            "",
        ]
        title = '(title_block (title "polarray driver module") (rev "1"))'
        return "\n".join([head, title, "(lib_symbols", *symbols, ")", *self._kicad, *tail])

    def svg_text(self) -> str:
        head = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}mm" '
            f'viewBox="0 0 {_WIDTH} {self._bottom:g}" font-family="sans-serif" font-size="1.6">'
            '<rect width="100%" height="100%" fill="#fff"/>'
        )
        return "\n".join([head, *self._svg, "</svg>", ""])

    def _frame(self, title: str, corner: complex, size: complex) -> None:
        corners = [corner + x for x in (0, size.real, size, 1j * size.imag, 0)]
        self._line(corners, "#999")
        for a, b in pairwise(corners):
            self._kicad.append(f"(polyline (pts (xy {_xy(a)}) (xy {_xy(b)})))")
        at = corner + 2.54 + 5.08j
        self._text(title, at, 1, "#000", 3)
        effects = "(effects (font (size 2.54 2.54)) (justify left))"
        self._kicad.append(f'(text "{title}" (at {_xy(at)} 0) {effects})')

    def _symbol(self, part: Part, at: complex) -> None:
        symbol, kind, turn = read_symbol(part.kind.symbol), part.kind, _turn(part)

        def placed(point: complex) -> complex:
            return at + (point * turn).conjugate()

        for line in symbol.lines:
            self._line(list(map(placed, line)), "#840000")
        for pin in symbol.pins:
            tip, root = placed(pin.at), placed(pin.at - pin.length * pin.outward)
            outward = (pin.outward * turn).conjugate()
            self._line([tip, root], "#840000")
            if len(symbol.pins) > 2:
                self._text(
                    str(pin.number),
                    root + 0.4 * outward - (1 if outward.imag else 1j),
                    outward,
                    "#840000",
                    1.2,
                )
            if symbol.shows_pin_names and pin.name != "~" and pin.length:
                name = pin.name.replace("~{", "/").replace("}", "")
                self._text(name, root - 0.5 * outward, -outward, "#006464", 1.3)
            self._label(part.nets.get(pin.number), tip, outward)
        top = at - 1j * (_body(part)[0].imag + 1.3)
        names = {"Reference": (part.reference, -1), "Value": (kind.value, 1)}
        angle, shift = (90 if turn != 1 else 0), 7 * (len(symbol.pins) > 2)
        properties = []
        for index, (key, (text, side)) in enumerate(names.items()):
            place = top + (shift + 6 * index if shift else 4 * side)
            self._text(text, place - 0.45 * len(text) * (not shift) * 1, 1, "#006464")
            justify = "(justify left)" * bool(shift)
            properties.append(
                f'"{key}" "{text}" (id {index}) (at {_xy(place)} {angle}) '
                f"(effects {_FONT_TEXT} {justify})"
            )
        for index, (key, text) in enumerate(
            (("Footprint", kind.footprint), ("Datasheet", ""), ("MPN", kind.number)), 2
        ):
            properties.append(
                f'"{key}" "{text}" (id {index}) (at {_xy(at)} 0) (effects {_FONT_TEXT} hide)'
            )
        self._kicad.append(
            f'(symbol (lib_id "{kind.symbol}") (at {_xy(at)} {angle}) (unit 1) (in_bom yes) '
            f"(on_board yes) (uuid {symbol_id(part.reference)}) "
            + " ".join(f"(property {text})" for text in properties)
            + ")"
        )

    def _label(self, net: str | None, tip: complex, outward: complex) -> None:
        if net is None:
            self._kicad.append(f"(no_connect (at {_xy(tip)}))")
            for slant in (0.6 + 0.6j, 0.6 - 0.6j):
                self._line([tip - slant, tip + slant], "#0000c2")
            return
        angle = {1: 0, -1j: 90, -1: 180, 1j: 270}[outward]
        effects = f"(effects {_FONT_TEXT} (justify {'left' if angle < 180 else 'right'}))"
        self._kicad.append(
            f'(global_label "{net}" (shape passive) (at {_xy(tip)} {angle}) {effects})'
        )
        self._text(net, tip + 0.5 * outward, outward, "#000")

    def _line(self, points: list[complex], colour: str) -> None:
        style = f'fill="none" stroke="{colour}" stroke-width="0.2"'
        self._svg.append(f'<polyline points="{" ".join(map(_xy, points))}" {style}/>')

    def _text(
        self, text: str, at: complex, toward: complex, colour: str, size: float = 1.6
    ) -> None:
        """Adds text to the picture alone. It starts at a point, and runs in a direction."""
        place = f"translate({_xy(at)})" + " rotate(-90)" * bool(toward.imag)
        anchor = "end" if toward in (-1, 1j) else "start"
        style = f'fill="{colour}" font-size="{size}" text-anchor="{anchor}" y="{size / 3:.1f}"'
        self._svg.append(f'<text transform="{place}" {style}>{html.escape(text)}</text>')


def _xy(point: complex) -> str:
    return f"{round(point.real, 3):g} {round(point.imag, 3):g}"


def _turn(part: Part) -> complex:
    """Returns the factor that lays a part with one or two pins on its side."""
    pins = read_symbol(part.kind.symbol).pins
    return 1j if 0 < len(pins) < 3 and pins[0].outward.imag else 1


def _body(part: Part, label_mm: float = 0) -> tuple[complex, complex]:
    """Returns how far a symbol reaches to the left and up, and to the right and down.

    Each character of its labels takes `label_mm`.
    """
    symbol = read_symbol(part.kind.symbol)
    points = [point for line in symbol.lines for point in line]
    for pin in symbol.pins if label_mm else ():
        points.append(pin.at + pin.outward * (2.5 + label_mm * len(part.nets.get(pin.number, ""))))
    xs, ys = zip(*(((x * _turn(part)).real, (x * _turn(part)).imag) for x in points), strict=True)
    return complex(-min(xs), max(ys)), complex(max(xs), -min(ys))


def _arranged(group: list[Part], least_width: float) -> tuple[list[tuple[Part, complex]], complex]:
    """Returns each part's place in its frame, and the frame's size."""
    columns: list[list[tuple[Part, float]]] = []
    y = bottom = math.inf
    for part in group:
        before, after = _body(part, 1.3)
        if y + before.imag + after.imag > _COLUMN_HEIGHT or before.imag > 12:
            columns.append([])
            y = 8
        columns[-1].append((part, y := _snapped(y + before.imag + 3.5)))
        y += after.imag
        bottom = y if bottom == math.inf else max(bottom, y)
    places, x = [], 0.0
    for column in columns:
        left, right = (max(_body(part, 1.3)[side].real for part, _ in column) for side in (0, 1))
        x = _snapped(x + max(left, 6) + 2)
        places += [(part, complex(x, y)) for part, y in column]
        x += max(right, 6) + 6
    return places, complex(_snapped(max(x + 2, least_width)), _snapped(bottom + 3))
