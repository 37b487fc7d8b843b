"""Makes the routed board of a circuit, with KiCad's pcbnew."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any

import pcbnew

from circuit import GRID_MM, HALF_HEIGHT, HALF_WIDTH, PLANES, Circuit, Part
from parts import PMOD_SYMBOL
from router import DRILL_MM, TRACK_MM, VIA_MM, Pad, Point, routed
from schematic import symbol_id

FOOTPRINTS = Path("/usr/share/kicad/footprints")
CLEARANCE_MM, WIDE_TRACK_MM = 0.15, 1.0
_CENTRE_MM = 150, 100
_STEP = pcbnew.FromMM(GRID_MM)
_SIGNAL_LAYERS = pcbnew.F_Cu, pcbnew.B_Cu
_CORNERS = [(x * HALF_WIDTH, y * HALF_HEIGHT) for x, y in ((-1, 1), (1, 1), (1, -1), (-1, -1))]


def _point(at: Point) -> Any:
    return pcbnew.wxPoint(
        *(round(pcbnew.FromMM(c) + _STEP * x) for c, x in zip(_CENTRE_MM, at, strict=True))
    )


def make_board(circuit: Circuit, path: Path) -> Any:
    """Writes the board and its project's design rules, and returns the board."""
    pcbnew.KIID.SeedGenerator(1)  # so that the same circuit gives the same file
    board = pcbnew.NewBoard(str(path))
    board.SetFileName(str(path))
    _set_rules(board)
    for name in sorted({net for part in circuit.parts for net in part.nets.values()}):
        board.Add(pcbnew.NETINFO_ITEM(board, name))
    for start, end in pairwise([*_CORNERS, _CORNERS[0]]):
        edge = pcbnew.PCB_SHAPE(board, pcbnew.SHAPE_T_SEGMENT)
        _add_line(board, edge, start, end, pcbnew.Edge_Cuts, 0.1)
    pads = [pad for part in circuit.parts if part.kind.footprint for pad in _place(board, part)]
    for text, (x, y, turn), height_mm in circuit.texts:
        _add_text(board, text, (x, y), turn, height_mm)
    _add_copper(board, circuit, pads)
    for net, layer in zip(PLANES, (pcbnew.In1_Cu, pcbnew.In2_Cu), strict=True):
        _add_plane(board, net, layer)
    board.BuildConnectivity()
    pcbnew.ZONE_FILLER(board).Fill(board.Zones())
    pcbnew.SaveBoard(str(path), board)
    return board


def _set_rules(board: Any) -> None:
    board.SetCopperLayerCount(4)
    rules = board.GetDesignSettings()
    rules.m_MinClearance = rules.m_TrackMinWidth = pcbnew.FromMM(CLEARANCE_MM)
    rules.m_ViasMinSize, rules.m_MinThroughDrill = map(pcbnew.FromMM, (VIA_MM, DRILL_MM))
    rules.m_CopperEdgeClearance = rules.m_HoleToHoleMin = pcbnew.FromMM(0.5)
    rules.m_MaxError = pcbnew.FromMM(0.02)
    usual = rules.GetNetClasses().GetDefault()
    usual.SetClearance(pcbnew.FromMM(CLEARANCE_MM))
    usual.SetTrackWidth(pcbnew.FromMM(TRACK_MM))
    usual.SetViaDiameter(pcbnew.FromMM(VIA_MM))
    usual.SetViaDrill(pcbnew.FromMM(DRILL_MM))
    rules.SetAuxOrigin(_point(_CORNERS[0]))


def _place(board: Any, part: Part) -> list[Pad]:
    """Adds a part's footprint, and returns its pads for the router."""
    library, name = part.kind.footprint.split(":")
    footprint = pcbnew.FootprintLoad(str(FOOTPRINTS / f"{library}.pretty"), name)
    board.Add(footprint)
    footprint.SetFPID(pcbnew.LIB_ID(library, name))
    footprint.SetPath(pcbnew.KIID_PATH(f"/{symbol_id(part.reference)}"))
    footprint.SetReference(part.reference)
    footprint.SetValue(part.kind.value)
    footprint.Reference().SetVisible(False)  # the assembly drawing has it
    footprint.Value().SetVisible(False)
    footprint.SetPosition(_point(part.place[:2]))
    footprint.SetOrientationDegrees(part.place[2])
    if part.kind.symbol == PMOD_SYMBOL:
        _number_as_pmod(footprint)
    origin, pads = _point((0, 0)), []
    for pad in (pad for pad in footprint.Pads() if pad.IsOnLayer(pcbnew.F_Cu)):
        if net := part.nets.get(int(pad.GetNumber() or 0), ""):
            pad.SetNet(board.FindNet(net))
        box, at = pad.GetBoundingBox(), pad.GetPosition() - origin
        half = box.GetWidth() / 2 / _STEP, box.GetHeight() / 2 / _STEP
        layers = (0, 1) if pad.GetDrillSizeX() else (0,)
        is_round = pad.GetShape() in (pcbnew.PAD_SHAPE_CIRCLE, pcbnew.PAD_SHAPE_OVAL)
        radius = min(half) * is_round + 2.5 * (part.kind.prefix == "H")  # room for a screw's head
        flat = (0, 0) if is_round else half
        pads.append(Pad(net, (at.x / _STEP, at.y / _STEP), flat, radius, layers))
    return pads


def _number_as_pmod(footprint: Any) -> None:
    """Gives a header's pads a Pmod's numbers, which start at its other end and run along each row.

    The header's outline leaves the silkscreen, since it marks the wrong pin and runs off the board.
    """
    for pad in footprint.Pads():
        column, row = divmod(int(pad.GetNumber()) - 1, 2)
        pad.SetNumber(str(number := 6 * row + 6 - column))
        pad.SetShape(pcbnew.PAD_SHAPE_RECT if number == 1 else pcbnew.PAD_SHAPE_OVAL)
    for line in footprint.GraphicalItems():
        if line.GetLayer() == pcbnew.F_SilkS:
            line.SetLayer(pcbnew.Dwgs_User)


def _add_copper(board: Any, circuit: Circuit, pads: list[Pad]) -> None:
    """Adds the supply's wide tracks as they are given, and routes every other net round them."""
    wide = {"", *(net for net, _ in circuit.wide_tracks)}
    obstacles = [pad for pad in pads if pad.net in wide]
    for net, points in circuit.wide_tracks:
        for start, end in pairwise(points):
            _add_track(board, net, start, end, 0, WIDE_TRACK_MM)
            centre = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
            half = abs(start[0] - centre[0]), abs(start[1] - centre[1])
            obstacles.append(Pad(net, centre, half, WIDE_TRACK_MM / GRID_MM / 2, (0,)))
    router = routed([pad for pad in pads if pad.net not in wide], obstacles, [])
    for net, start, end, layer in router.tracks:
        _add_track(board, net, start, end, layer, TRACK_MM)
    for net, at in router.vias:
        via = pcbnew.PCB_VIA(board)
        via.SetPosition(_point(at))
        via.SetWidth(pcbnew.FromMM(VIA_MM))
        via.SetDrill(pcbnew.FromMM(DRILL_MM))
        via.SetNet(board.FindNet(net))
        board.Add(via)


def _add_track(board: Any, net: str, start: Point, end: Point, layer: int, width_mm: float) -> None:
    track = pcbnew.PCB_TRACK(board)
    track.SetNet(board.FindNet(net))
    _add_line(board, track, start, end, _SIGNAL_LAYERS[layer], width_mm)


def _add_line(board: Any, line: Any, start: Point, end: Point, layer: int, width_mm: float) -> None:
    line.SetStart(_point(start))
    line.SetEnd(_point(end))
    line.SetLayer(layer)
    line.SetWidth(pcbnew.FromMM(width_mm))
    board.Add(line)


def _add_text(board: Any, text: str, at: Point, turn: int, height_mm: float) -> None:
    item = pcbnew.PCB_TEXT(board)
    item.SetText(text)
    item.SetLayer(pcbnew.F_SilkS)
    item.SetPosition(_point(at))
    item.SetTextAngle(10 * turn)
    item.SetTextSize(pcbnew.wxSizeMM(0.85 * height_mm, height_mm))
    item.SetTextThickness(pcbnew.FromMM(max(0.15, height_mm / 7)))
    board.Add(item)


def _add_plane(board: Any, net: str, layer: int) -> None:
    zone = pcbnew.ZONE(board)
    zone.SetNet(board.FindNet(net))
    zone.SetLayer(layer)
    zone.SetLocalClearance(pcbnew.FromMM(0.25))
    zone.Outline().NewOutline()
    for x, y in _CORNERS:
        corner = _point((x - math.copysign(1, x), y - math.copysign(1, y)))
        zone.Outline().Append(corner.x, corner.y)
    board.Add(zone)
