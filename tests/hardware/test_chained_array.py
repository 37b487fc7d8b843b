"""The gateware's pins drive the paper's array, built of copies of the routed driver module."""

import copy
import json
from itertools import groupby

import pytest
from vcd.reader import TokenKind, tokenize

import paper
from chained_modules import CARRY, Q_PINS, RCLK, REGISTER, SER, SRCLK, Modules, board_dump
from polarray import Profile, VirtualBoard, connect
from shell import polarray

pytestmark = [pytest.mark.soak, pytest.mark.xdist_group("hardware")]

WORDS = [int("".join(f"{(first + n) % 16:X}" for n in range(16)), 16) for first in range(16)]
"""Each element takes each of its states, and no two elements ever share one."""


def pin_changes(path):
    """The levels of the FPGA's pins after each change, with a name for each lane's bit."""
    names, changes, time = {}, [], 0
    with path.open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.VAR:
                names[token.var.id_code] = token.var.reference
            elif token.kind is TokenKind.CHANGE_TIME:
                time = token.time_change
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
                name = names[token.data.id_code]
                if name in ("srclk", "rclk", "oe_n", "ser"):
                    changes.append((time, name, int(token.data.value)))
    levels = {"GND": 0, "3V3": 1}
    for _, own in groupby(changes, lambda change: change[0]):
        for _, name, value in own:
            levels |= {name: value} | {f"{name}{lane}": value >> lane & 1 for lane in range(4)}
        yield dict(levels)


@pytest.fixture(scope="module", params=["modules", "modules-fast"])
def recorded(request, tmp_path_factory):
    """A profile's lanes, its list of wires, and the pins' changes while each word is set."""
    profile, path = Profile.read(request.param), tmp_path_factory.mktemp("pins") / "pins.vcd"
    with VirtualBoard(profile, vcd=path) as board, connect(board.port) as array:
        for word in WORDS:
            array.set_word(word)
        array.off()
    wires = json.loads(polarray("wiring", "--profile", request.param, "--json").out)
    return profile.wiring.lanes, wires, list(pin_changes(path))


def lit_diodes(board, lanes, wires, changes):
    """Each new pattern on the connectors' pins, as one integer for each element."""
    row = Modules(board, 4, lanes)
    registers = row.parts(REGISTER)
    origins = {
        (*chip, pin): row.origin((*chip, pin))
        for chip in registers
        for pin in (SER, SRCLK, RCLK, 10, 13)
    }
    assert all(
        (origins[*x, 10], origins[*x, 13], row.supply(x)) == ("3V3", "GND", "3V3")
        for x in registers
    )
    paths = [
        row.path_to(row.node((x["module"] - 1, x["connector"], x["connector_pin"]))) for x in wires
    ]
    enables = [row.origin((*path[-1][0][:2], 19)) for path in paths]
    backs = [row.path_to(row.fpga[f"back{lane}"])[0][0] for lane in range(lanes)]
    shifting, latched = (dict.fromkeys(registers, 0xA5) for _ in range(2))  # as at power-up
    before, shown, sent = changes[0], [], []

    def level(origin):
        if isinstance(origin, str):
            return before[origin]
        if origin[2] == CARRY:
            return shifting[origin[:2]] >> 7
        return latched[origin[:2]] >> Q_PINS.index(origin[2]) & 1

    for now in changes:
        rising = {name for name in now if now[name] > before[name]}
        if "srclk" in rising:  # a lane returns each bit when its whole length has followed
            sent.append([before[f"ser{lane}"] for lane in range(lanes)])
            if len(sent) > 256 // lanes:
                assert list(map(level, backs)) == sent[-1 - 256 // lanes]
        latched = {x: (shifting if origins[*x, RCLK] in rising else latched)[x] for x in registers}
        shifting = {
            x: (bits << 1 | level(origins[*x, SER])) & 0xFF
            if origins[*x, SRCLK] in rising
            else bits
            for x, bits in shifting.items()
        }
        may_show, before = now["oe_n"] != before["oe_n"] or "rclk" in rising or not shown, now
        if may_show:
            diodes = [0] * 16
            for wire, path, enable in zip(wires, paths, enables, strict=True):
                diodes[wire["element"] - 1] |= (level(path[0][0]) > level(enable)) << wire["diode"]
            shown.append(diodes)
    return [diodes for diodes, _ in groupby(shown)]


def test_each_state_of_each_element_lights_the_right_pins_and_is_read_back(recorded):
    assert lit_diodes(board_dump(), *recorded) == [[0] * 16, *map(paper.diodes, WORDS), [0] * 16]
    assert all(wire["connector_pin"] == wire["diode"] + 1 for wire in recorded[1])


@pytest.mark.parametrize(
    ("part", "pads"),
    [("J3", "5 7"), ("U6", "3 4"), ("U9", "11 12"), ("J7", "2 3"), ("J5", "1 7")],
)
def test_swapping_two_nets_is_noticed(recorded, part, pads):
    board = copy.deepcopy(board_dump())
    a, b = (board["parts"][part]["pads"][number] for number in pads.split())
    a["net"], b["net"] = b["net"], a["net"]
    with pytest.raises(AssertionError):
        assert lit_diodes(board, *recorded)[1:-1] == list(map(paper.diodes, WORDS))


def test_the_triggers_reach_their_header_and_each_connector_has_its_grounds():
    row = Modules(board_dump(), 2, 1)
    ((_, header),) = row.parts("Triggers", 1)
    assert [row.origin((0, header, pin)) for pin in range(2, 7)] == [
        "GND",
        "trigger_out",
        "GND",
        "ready",
        "GND",
    ]
    ((_, behind),) = row.beyond(row.fpga["trigger_in"])
    buffer = row.output_on(row.node(behind))
    assert (row.value(buffer), row.supply(buffer)) == ("74LVC1G17", "VIO")  # its input takes 5.5 V
    assert row.node((0, header, 1)) in [
        row.node(x) for _, x in row.beyond(row.node((*buffer[:2], 2)))
    ]
    assert {row.origin((*x, pin)) for x in row.parts("Element") for pin in range(17, 21)} == {"GND"}
