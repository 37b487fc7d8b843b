"""Prints a KiCad board as JSON, with what its design-rule check finds. Debian's Python runs this.

After the board's path, `short` or `open` breaks the board first.
"""

import json
import sys
from pathlib import Path

import pcbnew

sys.path.insert(0, str(Path(__file__).parents[2] / "hardware/script"))
from fabrication import rule_violations

board = pcbnew.LoadBoard(sys.argv[1])
clock = [
    x for x in board.GetTracks() if x.GetNetname() == "SRCLK_S" and x.GetClass() == "PCB_TRACK"
]
if "open" in sys.argv[2:]:
    board.Remove(max(clock, key=lambda track: track.GetLength()))
if "short" in sys.argv[2:]:
    other = next(x for x in board.GetTracks() if x.GetNetname() == "RCLK_S")
    clock[0].SetEnd(other.GetStart())
    clock[0].SetLayer(other.GetLayer())
board.BuildConnectivity()
origin = board.GetDesignSettings().GetAuxOrigin()


def place(point):
    x_mm, y_mm = pcbnew.ToMM(point - origin)
    return round(x_mm, 3), round(-y_mm, 3)


def pad_of(pad):
    return {
        "net": pad.GetNetname(),
        "at": place(pad.GetPosition()),
        "drill": pad.GetDrillSizeX() / 1e6,
    }


def track_of(track):
    ends = [place(track.GetStart()), place(track.GetEnd())]
    layer = "via" if track.GetClass() == "PCB_VIA" else track.GetLayerName()
    return {
        "net": track.GetNetname(),
        "ends": ends,
        "layer": layer,
        "width": track.GetWidth() / 1e6,
    }


parts = {
    part.GetReference(): {
        "value": part.GetValue(),
        "pads": {x.GetNumber(): pad_of(x) for x in part.Pads() if x.IsOnLayer(pcbnew.F_Cu)},
    }
    for part in board.GetFootprints()
}
tracks = sorted(map(track_of, board.GetTracks()), key=json.dumps)
print(
    json.dumps({"violations": rule_violations(board), "parts": parts, "tracks": tracks}), flush=True
)
