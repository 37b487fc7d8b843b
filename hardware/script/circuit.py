"""The driver module: each part with its nets and its place, and the silkscreen's text.

Places are in steps of the routing grid from the board's centre, with x east and y south. A TSSOP
lies half a step off, which puts its pins on the grid. The FPGA is to the west, and the next module
to the east. Everything that faces the FPGA runs on the Pmod's supply VIO, and the registers and
drivers on the module's own 3V3. docs/driver-module.md gives the reasons and the sums.
"""

from dataclasses import dataclass, field

import parts
from parts import Kind, resistor

GRID_MM = 0.635
HALF_WIDTH, HALF_HEIGHT = 90, 94
PLANES = ("GND", "3V3")
"""The nets of the two inner layers."""

Place = tuple[float, float, int]
"""An x, a y, and a counter-clockwise turn in degrees."""


@dataclass
class Part:
    reference: str
    kind: Kind
    place: Place
    nets: dict[int, str]
    """The net of each pin that is connected, by the pin's number."""
    group: str
    """The title of the part's frame in the schematic."""


@dataclass
class Circuit:
    parts: list[Part] = field(default_factory=list)
    texts: list[tuple[str, Place, float]] = field(default_factory=list)
    """The silkscreen's texts, each with its centre and its height in mm."""
    wide_tracks: list[tuple[str, list[tuple[float, float]]]] = field(default_factory=list)
    group: str = ""

    def add(self, kind: Kind, place: Place, *nets: str) -> None:
        """Adds a part. `nets` go to its pins from 1 on, and "" leaves a pin open."""
        number = 1 + sum(part.kind.prefix == kind.prefix for part in self.parts)
        by_pin = {pin: net for pin, net in enumerate(nets, 1) if net}
        self.parts.append(Part(f"{kind.prefix}{number}", kind, place, by_pin, self.group))

    def write(self, text: str, x: float, y: float, height_mm: float = 1, turn: int = 0) -> None:
        self.texts.append((text, (x, y, turn), height_mm))

    def gate(self, kind: Kind, x: int, y: int, supply: str, source: str, output: str) -> None:
        """Adds a single buffer with its decoupling."""
        self.add(kind, (x, y, 0), "", source, "GND", output, supply)
        self.add(parts.DECOUPLING, (x + 1, y - 4, 180), supply, "GND")

    def driver(
        self, place: Place, supply: str, enable_n: str, channels: list[tuple[str, str]]
    ) -> None:
        """Adds a 74LVC245A, with an input and an output for each of its eight channels."""
        inputs, outputs = zip(*channels, strict=True)
        self.add(parts.DRIVER, place, supply, *inputs, "GND", *outputs[::-1], enable_n, supply)

    def pmod(self, kind: Kind, x: int, y: int, signals: list[str]) -> None:
        """Adds a Pmod connector, with `signals` on its pins 1 to 4 and 7 to 10. Pin 1 is north."""
        self.add(kind, (x, y + 10, 180), *signals[:4], "GND", "VIO", *signals[4:], "GND", "VIO")


def driver_module() -> Circuit:
    """Returns the whole module."""
    c = Circuit()
    for number in range(1, 5):
        _element(c, number)
    for add in (_bus, _clocks, _mechanics, _lanes, _triggers, _supply):
        add(c)
    return c


def _element(c: Circuit, number: int) -> None:
    """Adds one element's connector and its two chains of register, driver and resistors.

    The block is described as it lies at the north edge. Those at the south edge are turned round.
    """
    c.group = f"Element {number}: even diodes, then odd diodes"
    row, sign = ("S", -1) if number < 3 else ("N", 1)
    centre = -42 if number in (1, 4) else 42

    def at(x: float, y: float, turn: int) -> Place:
        return centre + sign * x, sign * y, (turn + 90 - 90 * sign) % 360

    lines = [f"E{number}_D{diode}" for diode in range(16)]
    for is_odd, x in enumerate((13, -13)):
        chip = 2 * (number - 1) + is_odd
        own = lines[is_odd::2]
        q = [f"{line}_Q" for line in own]
        source, carry = f"SER_{chip}" if chip else "SER0", f"CARRY_{chip}"
        control = "3V3", f"SRCLK_{row}", f"RCLK_{row}", "GND"  # /SRCLR, the clocks and /OE
        c.add(
            parts.REGISTER,
            at(x - 0.5, -37, 270),
            *q[1:],
            "GND",
            carry,
            *control,
            source,
            q[0],
            "3V3",
        )
        c.add(parts.DECOUPLING, at(x + 8, -34, 90), "3V3", "GND")
        # The delay makes the next register's hold time safe, whatever the skew of the clocks.
        c.add(resistor("1K"), at(x - 8, -34, 90), carry, f"SER_{chip + 1}")
        c.add(parts.SMALL_CAPACITOR, at(x - 11, -34, 270), f"SER_{chip + 1}", "GND")
        channels = [(f"{line}_Q", f"{line}_Y") for line in own[::-1]]
        c.driver(at(x - 0.5, -51, 90), "3V3", "OFF", channels)
        c.add(parts.DECOUPLING, at(x - 9, -53, 270), "3V3", "GND")
        for index, line in enumerate(own):
            c.add(resistor("220R"), at(x + 10 - 3 * index, -67, 90), f"{line}_Y", line)
        c.write(f"chip {chip}", *at(x + 7, -41, 0)[:2], 0.8, 90)
    c.add(parts.ELEMENT, at(18, -84, 270), *lines, *["GND"] * 4)
    for pin, text in enumerate([*range(16), *"GGGG"]):
        along = 18 - 4 * (pin // 2) + 2.5 * (pin == 0)  # diode 0 stands beside the arrow of pin 1
        c.write(str(text), *at(along, -73 if pin % 2 else -91, 0)[:2])
    c.write(f"J{number}", *at(-25, -72, 0)[:2], 1.5)


def _bus(c: Circuit) -> None:
    """Adds the Pmods from the FPGA or the module before, and those to the next module."""
    c.group = "Pmods A and B: in from the FPGA, and out to the next module"
    first = ["SER0", "SRCLK", "RCLK", "OE_N", "BACK0", "TRIGGER_IN", "TRIGGER_OUT", "READY"]
    second = ["SER1", "SER2", "SER3", "", "BACK1", "BACK2", "BACK3", ""]
    c.pmod(parts.PLUG, -80, 18, first)
    c.pmod(parts.PLUG, -80, -18, second)
    passed = [
        f"NEXT_{x}"
        for x in ("SER0", "SRCLK", "RCLK", "OE_N", "BACK0", "SER1", "SER2", "BACK1", "BACK2")
    ]
    c.pmod(parts.SOCKET, 70, 18, [*passed[:5], "", "", ""])
    c.pmod(parts.SOCKET, 70, -18, [*passed[5:7], "GND", "", *passed[7:], "", ""])
    for name, y in (("A", 33), ("B", -33)):
        c.write(f"IN {name}", -82, y, 1.5)
        c.write(f"OUT {name}", 81, y, 1.5)
    for pin, y in (("1", 8), ("6", 28), ("1", -28), ("6", -8)):
        c.write(pin, -76, y)
        c.write(pin, 66, y)
    # No input may float, whether the FPGA is unconfigured or a neighbour is missing.
    for index, net in enumerate([*second[:3], *first[:3], *first[6:]]):
        c.add(resistor("4K7"), (-69, -14 + 4 * index, 0), net, "GND")
    for index, net in enumerate(["NEXT_BACK2", "NEXT_BACK1", "NEXT_BACK0", "TO_NEXT", "TO_BACK"]):
        c.add(resistor("4K7"), (59, -8 + 4 * index, 180), net, "GND")


def _buffered(c: Circuit, x: int, channels: list[tuple[str, str, str]]) -> None:
    """Adds a driver on VIO. Each channel is an input, a series resistor, and the net beyond it."""
    c.driver((x, 0.5, 0), "VIO", "GND", [(source, f"{net}_Y") for source, _, net in channels])
    c.add(parts.DECOUPLING, (x + 3, -8, 180), "VIO", "GND")
    for index, (_, ohms, net) in enumerate(channels):
        c.add(resistor(ohms), (x + 16, -10 + 3 * index, 0), f"{net}_Y", net)


def _clocks(c: Circuit) -> None:
    """Adds the clocks' buffers, and the enable, which is off unless a powered FPGA pulls it low."""
    c.group = "Clocks and enable"
    c.gate(parts.SCHMITT, -52, -5, "VIO", "SRCLK", "SRCLK_B")
    c.gate(parts.SCHMITT, -52, 7, "VIO", "RCLK", "RCLK_B")
    rows = [f"{clock}_{row}" for row in "NS" for clock in ("SRCLK", "RCLK")]
    own = [(f"{net[:-2]}_B", "22R", f"{net}_F") for net in rows]
    onward = [(f"{clock}_B", "47R", f"NEXT_{clock}") for clock in ("SRCLK", "RCLK")]
    others = [("OE_N", "100R", "NEXT_OE_N"), ("TO_BACK", "100R", "BACK0")]
    _buffered(c, -32, [*own[:2], *onward, *others, *own[2:]])
    # A row's clock is first slowed, and then matched. With a sharp edge, the registers near the
    # source would see a step halfway up.
    for y, net in zip((-15, -9, 6, 12), rows, strict=True):
        c.add(parts.SMALL_CAPACITOR, (-10, y + 3, 0), f"{net}_F", "GND")
        c.add(resistor("47R"), (-10, y, 0), f"{net}_F", net)
        c.add(resistor("4K7"), (-4, y, 0), net, "GND")
    c.add(resistor("2K2"), (-69, 18, 0), "OE_N", "VIO")
    c.gate(parts.OPEN_DRAIN, -52, 20, "VIO", "OE_N", "OFF_SLOW")
    c.add(resistor("2K2"), (-43, 20, 90), "OFF_SLOW", "3V3")
    c.gate(parts.SCHMITT, -34, 20, "3V3", "OFF_SLOW", "OFF")


def _lanes(c: Circuit) -> None:
    """Adds the data's paths. Each module moves the other lanes down by one, so all take lane 0."""
    c.group = "Data, read-back and the jumpers"
    c.gate(parts.SCHMITT, -52, -18, "VIO", "SER_8", "CARRY_OUT")
    c.add(parts.JUMPER, (-4, -22, 90), "CARRY_OUT", "TO_NEXT", "SER1")
    c.add(parts.JUMPER, (-4, 22, 90), "CARRY_7", "TO_BACK", "NEXT_BACK0")
    for y, left, right in ((-22, "CHAIN", "LANES"), (22, "END", "PASS")):
        c.write(left, -8, y + 4)
        c.write(right, 8, y + 4)
    forward = [("SER2", "NEXT_SER1"), ("SER3", "NEXT_SER2"), ("TO_NEXT", "NEXT_SER0")]
    back = [(f"NEXT_BACK{lane}", f"BACK{lane + 1}") for lane in range(3)]
    outputs = [("READY", "220R", "READY_PIN"), ("TRIGGER_OUT", "220R", "TRIGGER_OUT_PIN")]
    _buffered(c, 26, [*((source, "100R", net) for source, net in back + forward), *outputs])


def _triggers(c: Circuit) -> None:
    c.group = "Triggers, on the first module"
    nets = ("TRIGGER_IN_PIN", "TRIGGER_OUT_PIN", "READY_PIN")
    c.add(parts.TRIGGERS, (-4, 86, 90), *(x for net in nets for x in (net, "GND")))
    c.add(resistor("1K"), (-4, 70, 90), "TRIGGER_IN_PIN", "TRIGGER_IN_A")
    c.add(resistor("100K"), (0, 70, 270), "TRIGGER_IN_A", "GND")
    c.gate(parts.SCHMITT, 0, 62, "VIO", "TRIGGER_IN_A", "TRIGGER_IN_Y")
    c.add(resistor("100R"), (7, 62, 90), "TRIGGER_IN_Y", "TRIGGER_IN")
    for text, x, y in (
        ("IN", -5, 91),
        ("OUT", 0, 91),
        ("RDY", 6, 91),
        ("GND", 11, 82),
        ("TRIGGER", 0, 77),
    ):
        c.write(text, x, y)


def _supply(c: Circuit) -> None:
    """Adds the 5 V input, with a resettable fuse, a guard against reversal, and a clamp."""
    c.group = "Supply"
    c.add(parts.TERMINAL, (4, -85, 180), "GND", "SUPPLY")
    c.add(parts.FUSE, (-4, -70, 270), "SUPPLY", "FUSED")
    c.add(parts.P_FET, (-4, -60, 90), "GND", "5V", "FUSED")
    c.add(parts.CLAMP, (7, -63, 90), "5V", "GND")
    c.add(parts.INPUT_CAPACITOR, (10, -53, 0), "5V", "GND")
    c.add(parts.REGULATOR, (0, -45, 270), "GND", "3V3", "5V")
    c.add(parts.OUTPUT_CAPACITOR, (11, -42, 90), "3V3", "GND")
    c.add(resistor("1K"), (-10, -44, 270), "3V3", "LED")
    c.add(parts.LED, (-10, -38, 90), "GND", "LED")
    for net in ("GND", "5V", "VIO"):
        c.add(parts.POWER_FLAG, (0, 0, 0), net)
    c.write("+5V", -10, -74)
    c.write("GND", 7, -74)
    c.wide_tracks += [
        ("SUPPLY", [(-4, -85), (-4, -73.4)]),
        ("FUSED", [(-4, -66.6), (-4, -61.6)]),
        ("5V", [(-2.8, -58.5), (7, -58.5), (7, -53), (8.5, -53)]),
        ("5V", [(-2.8, -58.5), (-2.8, -51.6)]),
    ]


def _mechanics(c: Circuit) -> None:
    c.group = "Test points, holes"
    points = [("3V3", "3V3"), ("GND", "GND"), ("VIO", "VIO"), ("OFF", "OFF")]
    points += [("SRCLK_S", "SRCLK"), ("RCLK_S", "RCLK"), ("CARRY_3", "DATA"), ("GND", "GND")]
    for index, (net, text) in enumerate(points):
        x, y = (-5, 5)[index % 2], 52 - 6 * (index // 2)
        c.add(parts.TEST_POINT, (x, y, 0), net)
        c.write(text, 2.3 * x, y, 0.8)
    for x in (-83, 83):
        for y in (-87, 87):
            c.add(parts.HOLE, (x, y, 0))
    c.write("polarray driver module", 80, -58, 1.5, 90)
    c.write("revision 1", 85, -58, 1, 90)
    c.write("Bias returns through the RF feed", -84, 58, 1, 90)
    c.write("Fit a bias tee and a DC block", -80, 58, 1, 90)
