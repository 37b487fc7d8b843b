"""A maze router for two signal layers, on a square grid. Lengths are in steps of that grid."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

from circuit import GRID_MM, HALF_HEIGHT, HALF_WIDTH, PLANES

TRACK_MM, VIA_MM, DRILL_MM = 0.2, 0.6, 0.3
_GAP = 0.235 / GRID_MM
"""More than the design rules ask for, since clearance is checked only at each half step."""
_TRACK, _VIA = TRACK_MM / GRID_MM / 2, VIA_MM / GRID_MM / 2
_STEPS = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]
_VIA_COST, _BEND_COST, _CROSSWISE_COST, _DOORSTEP_COST = 9, 1.5, 0.6, 2
_EDGE, _EVERY_NET = 3, "*"

Point = tuple[float, float]
Cell = tuple[int, int, int]
"""An x, a y and a layer, which is 0 for the front."""


@dataclass(frozen=True)
class Pad:
    """A pad as a rectangle with half-sides, widened all round by `radius`."""

    net: str
    centre: Point
    half: Point
    radius: float
    layers: tuple[int, ...]

    @property
    def cells(self) -> list[Cell]:
        return [(round(self.centre[0]), round(self.centre[1]), layer) for layer in self.layers]


class Router:
    """Joins each net's pads, and takes each pad of a plane to a via.

    Attributes:
        tracks: Each straight track's net, ends and layer.
        vias: Each via's net and place.
    """

    def __init__(self, pads: list[Pad]) -> None:
        self.tracks: list[tuple[str, Point, Point, int]] = []
        self.vias: list[tuple[str, Point]] = []
        self._owners: dict[tuple[float, float, int | None], str] = {}
        """The net that alone may have a track at a point of a layer, or with None a via."""
        self._doorsteps: set[Cell] = set()
        """The cells beside pads, which other nets avoid so that every pad can still be left."""
        for pad in pads:
            self.claim(pad.net or _EVERY_NET, pad.centre, pad.half, pad.radius, pad.layers, True)
            x, y, _ = pad.cells[0]
            self._doorsteps |= set(product(range(x - 3, x + 4), range(y - 3, y + 4), pad.layers))

    def claim(
        self,
        net: str,
        centre: Point,
        half: Point,
        radius: float,
        layers: tuple[int, ...],
        is_pad: bool,
    ) -> None:
        """Keeps other nets clear of some copper. No via at all may touch a pad or another via."""
        reach = radius + _GAP + _VIA
        xs, ys = (
            [
                n / 2
                for n in range(
                    math.ceil(2 * (at - side - reach)), math.floor(2 * (at + side + reach)) + 1
                )
            ]
            for at, side in zip(centre, half, strict=True)
        )
        for x, y in product(xs, ys):
            outside = max(abs(x - centre[0]) - half[0], 0), max(abs(y - centre[1]) - half[1], 0)
            apart = math.hypot(*outside) - radius - _GAP
            for layer in (*layers * (apart < _TRACK), *[None] * (apart < _VIA)):
                is_own = self._owners.get((x, y, layer), net) == net and not (
                    is_pad and layer is None
                )
                self._owners[x, y, layer] = net if is_own else _EVERY_NET

    def route(self, net: str, pads: list[Pad]) -> bool:
        """Routes a net, and returns whether that was possible. The nearest pad joins first."""
        paths = []
        if net in PLANES:
            for pad in (pad for pad in pads if len(pad.layers) == 1):
                for _ in range(1 + min(int(pad.half[0] * pad.half[1]), 11)):  # more for more heat
                    paths.append(self._claimed(net, self._search(net, pad.cells, None)))
        else:
            rest, tree = pads[1:], set(pads[0].cells)
            while rest:
                pad = min(rest, key=lambda x: min(math.dist(x.centre, cell[:2]) for cell in tree))
                rest.remove(pad)
                paths.append(self._claimed(net, self._search(net, pad.cells, tree)))
                tree |= {*paths[-1], *pad.cells}
        if not all(paths):
            return False
        self.tracks += [(net, a[:2], b[:2], a[2]) for a, b in _straight_runs(paths)]
        for pad in pads:
            if len(pad.layers) == 1 and math.dist(pad.centre, pad.cells[0][:2]) > 0.01:
                self.tracks.append((net, pad.centre, pad.cells[0][:2], 0))
        return True

    def _claimed(self, net: str, path: list[Cell]) -> list[Cell]:
        for a, b in pairwise(path):
            if a[2] != b[2]:
                self.vias.append((net, a[:2]))
                self.claim(net, a[:2], (0, 0), _VIA, (0, 1), True)
                continue
            for point in (a[:2], ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2), b[:2]):
                self.claim(net, point, (0, 0), _TRACK, (a[2],), False)
        return path

    def _search(self, net: str, starts: list[Cell], goals: set[Cell] | None) -> list[Cell]:
        """Returns a cheap path to any goal, or with None to the back layer, by the A* method."""
        aim = goals and min(sorted(goals), key=lambda cell: math.dist(cell[:2], starts[0][:2]))
        queue = [(0.0, 0.0, cell, cell, -1) for cell in starts]
        came_from: dict[Cell, Cell] = {}
        while queue:
            _, cost, cell, before, heading = heapq.heappop(queue)
            if cell in came_from:
                continue
            came_from[cell] = before
            if cell in goals if goals else cell[2]:
                path = [cell]
                while came_from[path[-1]] != path[-1]:
                    path.append(came_from[path[-1]])
                return path
            for other, turned, price in self._moves(net, cell, heading):
                if other not in came_from:
                    left = 1.2 * math.dist(other[:2], aim[:2]) if aim else 0
                    heapq.heappush(queue, (cost + price + left, cost + price, other, cell, turned))
        return []

    def _moves(self, net: str, cell: Cell, heading: int) -> Iterator[tuple[Cell, int, float]]:
        """Yields each next cell with its heading and its cost. Tracks bend by 45 degrees."""
        (x, y, layer), owner = cell, self._owners.get
        if owner((x, y, None), net) == net:
            yield (x, y, 1 - layer), -1, _VIA_COST
        for turned in range(8) if heading < 0 else ((heading + n) % 8 for n in (0, 1, -1)):
            dx, dy = _STEPS[turned]
            other = x + dx, y + dy, layer
            if abs(other[0]) > HALF_WIDTH - _EDGE or abs(other[1]) > HALF_HEIGHT - _EDGE:
                continue
            if owner(other, net) == owner((x + dx / 2, y + dy / 2, layer), net) == net:
                price = math.hypot(dx, dy) + _BEND_COST * (heading not in (-1, turned))
                price += _CROSSWISE_COST * abs(dy if layer else dx)  # the back runs east to west
                yield other, turned, price + _DOORSTEP_COST * (other in self._doorsteps)


def _straight_runs(paths: list[list[Cell]]) -> list[tuple[Cell, Cell]]:
    """Returns the paths as straight pieces, which also end wherever two paths meet."""
    ends = {cell for path in paths for cell in path[:1] + path[-1:]}
    runs: list[tuple[Cell, Cell]] = []
    for path in paths:
        last_step = None
        for a, b in pairwise(path):
            step = tuple(to - at for at, to in zip(a, b, strict=True))
            if step == last_step and a not in ends:
                runs[-1] = runs[-1][0], b
            elif a[2] == b[2]:
                runs.append((a, b))
            last_step = step
    return list(dict.fromkeys(runs))


def routed(pads: list[Pad], obstacles: list[Pad], urgent: list[str]) -> Router:
    """Routes the planes, the `urgent` nets, and then the rest from the shortest on.

    A net that is blocked becomes the most urgent, and routing starts again.
    """
    nets = defaultdict(list)
    for pad in pads:
        nets[pad.net].append(pad)

    def span(net: str) -> float:
        return max(math.dist(pad.centre, nets[net][0].centre) for pad in nets[net])

    for _ in range(60):
        router = Router(pads + obstacles)
        order = dict.fromkeys([*PLANES, *urgent, *sorted(nets, key=span)])
        blocked = next((net for net in order if not router.route(net, nets[net])), None)
        if blocked is None:
            return router
        urgent = [blocked, *urgent]
    raise SystemExit(f"error: the net {blocked} can't be routed. Move the parts apart.")
