"""Copies of the routed driver module, plugged into each other, and traced pin by pin.

Only the board's file is read. A net's name just tells it from the others. The chips' pins are
those of TI's data sheets SCLS373K, SCAS218X, SCES351Y and SCES296AC.
"""

import json
import math
import shutil
import subprocess
from collections import defaultdict
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from shell import ROOT

KICAD_PYTHON = ["/usr/bin/python3", "-B", "-E"]
REGISTER, DRIVER, SCHMITT, OPEN_DRAIN = "74AHC595", "74LVC245A", "74LVC1G17", "74LVC1G07"
SUPPLY_PINS = {REGISTER: (16, 8), DRIVER: (20, 10), SCHMITT: (5, 3), OPEN_DRAIN: (5, 3)}
Q_PINS = (15, 1, 2, 3, 4, 5, 6, 7)
SER, SRCLK, RCLK, CARRY = 14, 11, 12, 9
INPUT_OF_OUTPUT = {
    DRIVER: {20 - pin: pin for pin in range(2, 10)},
    SCHMITT: {4: 2},
    OPEN_DRAIN: {4: 2},
}
OUTPUTS = INPUT_OF_OUTPUT | {REGISTER: (*Q_PINS, CARRY)}
PMOD_SIGNALS = [
    {
        1: "ser0",
        2: "srclk",
        3: "rclk",
        4: "oe_n",
        7: "back0",
        8: "trigger_in",
        9: "trigger_out",
        10: "ready",
    },
    {1: "ser1", 2: "ser2", 3: "ser3", 7: "back1", 8: "back2", 9: "back3"},
]


@cache
def board_dump(folder=ROOT / "hardware/kicad", *breakages):
    with TemporaryDirectory() as copy:  # KiCad writes a settings file beside what it opens
        shutil.copytree(folder, copy, dirs_exist_ok=True)
        command = [
            *KICAD_PYTHON,
            Path(__file__).with_name("kicad_dump.py"),
            f"{copy}/driver.kicad_pcb",
        ]
        return json.loads(subprocess.check_output([*command, *breakages]).splitlines()[0])


def ohms(value):
    whole, unit, fraction = value.partition("K" if "K" in value else "R")
    return float(f"{whole}.{fraction}") * (1000 if unit == "K" else 1)


class Modules:
    """A row of modules on two Pmods. A part is (module, reference), and a pin adds its number.

    Attributes:
        fpga: The node of each of the FPGA's signals, and of its "VIO" and "GND".
    """

    def __init__(self, board, count, lanes):
        self.board, self.count, self._joined = board, count, {}
        plugs, sockets = (self._pmods(value) for value in ("Pmod in", "Pmod out"))
        for module in range(count):
            is_end = lanes > 1 or module == count - 1
            for jumper, side in (("JP1", 3 if lanes > 1 else 1), ("JP2", 1 if is_end else 3)):
                self._join((module, jumper, 2), (module, jumper, side))
            for plug, socket in zip(plugs, sockets, strict=True) if module else ():
                for number in plug:
                    assert self.at(plug[number])[1] == self.at(socket[number])[1]
                    self._join((module, *plug[number]), (module - 1, *socket[number]))
        self.fpga = {
            name: self.node((0, *plug[number]))
            for plug, names in zip(plugs, PMOD_SIGNALS, strict=True)
            for number, name in (names | {5: "GND", 6: "VIO"}).items()
        }
        for plug in plugs:
            assert [self.node((0, *plug[n])) for n in (5, 11, 6, 12)] == [
                self.fpga[x] for x in ("GND", "GND", "VIO", "VIO")
            ]
        self.pins = defaultdict(list)
        for module in range(count):
            for reference, part in board["parts"].items():
                for pin in ((module, reference, int(x)) for x in part["pads"] if x):
                    self.pins[self.node(pin)].append(pin)

    def _pmods(self, value):
        """The pads of each Pmod by its own numbers, found from their places. A is to the south.

        Digilent's Pmod specification has pin 1 at the upper right, seen from outside the host's
        socket. That is north here, and the upper row is soldered farther from the edge.
        """
        found = []
        for _, reference in self.parts(value, 1):
            pads = [(reference, int(number)) for number in self.board["parts"][reference]["pads"]]
            pads.sort(key=lambda pad: (abs(self.at(pad)[0] - 57), -self.at(pad)[1]))
            assert [number for _, number in pads] == list(range(1, 13))  # as the schematic has them
            found.append(dict(enumerate(pads, 1)))
        return sorted(found, key=lambda pmod: self.at(pmod[1])[1])

    def _pad(self, pin):
        return self.board["parts"][pin[-2]]["pads"][str(pin[-1])]

    def _join(self, pin, other):
        if (node := self.node(pin)) != self.node(other):
            self._joined[node] = self.node(other)

    def at(self, pin):
        return tuple(self._pad(pin)["at"])

    def net(self, pin):
        return pin[0], self._pad(pin)["net"] or pin

    def node(self, pin):
        node = self.net(pin)
        while node in self._joined:
            node = self._joined[node]
        return node

    def value(self, part):
        return self.board["parts"][part[1]]["value"]

    def parts(self, value, modules=None):
        own = sorted(name for name, part in self.board["parts"].items() if part["value"] == value)
        return [(module, name) for module in range(modules or self.count) for name in own]

    def supply(self, chip):
        """The name of what powers a chip: the FPGA's "VIO", or its own module's "3V3"."""
        high, low = (self.node((*chip[:2], pin)) for pin in SUPPLY_PINS[self.value(chip)])
        assert low == self.fpga["GND"]
        return self.rail(high)

    def rail(self, node):
        is_regulated = any(self.value(x) == "NCP1117-3.3" and x[2] == 2 for x in self.pins[node])
        return "3V3" if is_regulated else {self.fpga[x]: x for x in ("GND", "VIO")}.get(node)

    def beyond(self, node, kind="R"):
        """Each resistor or capacitor on a node: its value, and its pin on the other side."""
        own = (pin for pin in self.pins[node] if pin[1][0] == kind)
        return [(self.value(pin), (*pin[:2], 3 - pin[2])) for pin in own]

    def output_on(self, node):
        """The one output that is on a node, as a pin or as the name of the FPGA's, or None."""
        found = [x for x in self.pins[node] if x[2] in OUTPUTS.get(self.value(x), ())]
        found += [
            x
            for x, own in self.fpga.items()
            if own == node and not x.startswith(("back", "trigger_in"))
        ]
        found += ["3V3"] * (self.rail(node) == "3V3")
        assert len(found) < 2, f"{found} drive against each other"
        return found[0] if found else None

    def feeds(self, node, came_from=None):
        """Each output that reaches a node, with the ohms and last pin of each resistor between."""
        if output := self.output_on(node):
            return [(output, [])]
        return [
            (output, [*series, (ohms(value), (*pin[:2], 3 - pin[2]))])
            for value, pin in self.beyond(node)
            if self.node(pin) != came_from and not self.rail(self.node(pin))
            for output, series in self.feeds(self.node(pin), node)
        ]

    def path_to(self, node):
        """The stages from a signal's origin to a node, each as (output, series ohms, node).

        The origin is the first stage's output: a register's pin, an FPGA's signal or a rail.
        """
        feeds = [(output, sum(x for x, _ in series)) for output, series in self.feeds(node)]
        assert len(feeds) == 1, f"{node} is driven by {feeds}"
        output, stage = feeds[0][0], (*feeds[0], node)
        if isinstance(output, str) or self.value(output) == REGISTER:
            return [stage]
        assert self.supply(output)
        if self.value(output) == DRIVER:
            assert self.origin((*output[:2], 1)) == self.supply(output)  # DIR high: from A to B
            assert self.supply(output) == "3V3" or self.origin((*output[:2], 19)) == "GND"
        source = (*output[:2], INPUT_OF_OUTPUT[self.value(output)][output[2]])
        return [*self.path_to(self.node(source)), stage]

    def origin(self, pin):
        return self.path_to(self.node(pin))[0][0]

    def tracks(self, node):
        """The tracks of a node, each with its module."""
        nets = {self.net(pin) for pin in self.pins[node]}
        return [(m, x) for m, net in sorted(nets) for x in self.board["tracks"] if x["net"] == net]

    def length_mm(self, node):
        return sum(math.dist(*track["ends"]) for _, track in self.tracks(node))
