"""The driver module's KiCad project and its files for ordering, in KiCad and in gerbonara."""

import csv
import filecmp
import subprocess

import pytest
from gerbonara import LayerStack
from gerbonara.graphic_objects import Flash, Line

from chained_modules import KICAD_PYTHON, board_dump
from shell import ROOT

pytestmark = [pytest.mark.soak, pytest.mark.xdist_group("hardware")]
HARDWARE = ROOT / "hardware"


def test_the_design_rule_check_finds_nothing():
    assert board_dump()["violations"] == []


@pytest.mark.parametrize(
    ("breakage", "kinds"), [("open", "unconnected_items"), ("short", "clearance tracks_crossing")]
)
def test_it_finds_a_track_that_was_cut_or_moved(breakage, kinds):
    found = {
        text[1:].partition("]")[0]
        for text in board_dump(HARDWARE / "kicad", breakage)["violations"]
    }
    assert found & set(kinds.split())


def test_the_committed_files_are_what_the_script_makes(tmp_path):
    subprocess.run([*KICAD_PYTHON, HARDWARE / "script/make.py", tmp_path], check=True)
    assert board_dump(tmp_path / "kicad") == board_dump()
    names = ["schematic.svg", "kicad/driver.kicad_sch", "order/parts.csv", "order/placement.csv"]
    assert filecmp.cmpfiles(tmp_path, HARDWARE, names, shallow=False)[0] == names


@pytest.mark.filterwarnings("ignore:.*G90 header statement", "ignore::ResourceWarning")
def test_a_second_program_reads_the_boards_copper_and_holes_from_the_gerbers():
    stack, board = LayerStack.open(HARDWARE / "order/gerbers.zip"), board_dump()
    assert len(stack.copper_layers) == 4
    assert stack.board_bounds()[1] == pytest.approx((114.3, 119.38), abs=0.06)

    def same(found, wanted):
        found, wanted = (
            sorted(x, key=lambda item: [round(n + 1e-4, 1) for n in item]) for x in (found, wanted)
        )
        return len(found) == len(wanted) > 100 and all(
            a == pytest.approx(b, abs=0.002) for a, b in zip(found, wanted, strict=True)
        )

    for side, layer in (("top", "F.Cu"), ("bottom", "B.Cu")):
        lines = [x for x in stack[side, "copper"].objects if isinstance(x, Line)]
        found = [(x.x1, x.y1, x.x2, x.y2, x.aperture.diameter) for x in lines]
        wanted = [
            (*x["ends"][0], *x["ends"][1], x["width"])
            for x in board["tracks"]
            if x["layer"] == layer
        ]
        assert same(found, wanted)
    pads = [pad for part in board["parts"].values() for pad in part["pads"].values()]
    openings = [(x.x, x.y) for x in stack["top", "mask"].objects if isinstance(x, Flash)]
    assert same(openings, [tuple(pad["at"]) for pad in pads])
    holes = [(x.x, x.y, x.aperture.diameter) for layer in stack.drill_layers for x in layer.objects]
    vias = [(*x["ends"][0], 0.3) for x in board["tracks"] if x["layer"] == "via"]
    assert same(holes, vias + [(*pad["at"], pad["drill"]) for pad in pads if pad["drill"]])


def test_every_part_is_listed_with_its_makers_number_and_placed_where_its_pads_are():
    parts, order = board_dump()["parts"], HARDWARE / "order"
    listed, placed = (
        list(csv.DictReader((order / f"{x}.csv").read_text().splitlines()))
        for x in ("parts", "placement")
    )
    values = {name: row["Comment"] for row in listed for name in row["Designator"].split(",")}
    assert values == {
        name: x["value"] for name, x in parts.items() if not name.startswith(("TP", "H"))
    }
    assert all(row["Manufacturer"] and row["MPN"] for row in listed)
    assert {row["Designator"] for row in placed} == {x for x in values if not x.startswith("J")}
    for row in placed:
        xs, ys = zip(*(pad["at"] for pad in parts[row["Designator"]]["pads"].values()), strict=True)
        middle = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
        assert [float(row[key][:-2]) for key in ("Mid X", "Mid Y")] == pytest.approx(
            middle, abs=1.1
        )
