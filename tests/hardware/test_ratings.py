"""Worst-case currents and levels of the driver module. docs/driver-module.md has the sources."""

import math

import pytest

from chained_modules import (
    DRIVER,
    OPEN_DRAIN,
    OUTPUTS,
    SCHMITT,
    SUPPLY_PINS,
    Modules,
    board_dump,
    ohms,
)

pytestmark = [pytest.mark.soak, pytest.mark.xdist_group("hardware")]

RAIL_V, SUPPLY_V, DIODE_V = (3.235, 3.365), (5.0, 5.25), (0.8, 1.1)
DRIVER_OHMS = (3 - 2.2) / 0.024
WIRE_OHMS, RETURN_V, LOGIC_A, AMBIENT_C = 1, 0.05, 0.03, 40


@pytest.fixture(scope="module")
def row():
    return Modules(board_dump(), 4, 1)


@pytest.fixture(scope="module")
def series_ohms(row):
    pins = [(*connector, pin) for connector in row.parts("Element") for pin in range(1, 17)]
    stages = [row.path_to(row.node(pin))[-1] for pin in pins]
    assert {(row.value(chip), row.supply(chip)) for chip, _, _ in stages} == {(DRIVER, "3V3")}
    assert len({chip for chip, _, _ in stages}) == 256
    (value,) = {value for _, value, _ in stages}
    return value


def test_each_diode_gets_8_to_12_ma(series_ohms):
    least = (RAIL_V[0] - DIODE_V[1] - RETURN_V) / (1.01 * series_ohms + DRIVER_OHMS + WIRE_OHMS)
    most = (RAIL_V[1] - DIODE_V[0]) / (0.99 * series_ohms)
    print(f"{1000 * least:.2f} to {1000 * most:.2f} mA")
    assert 0.008 <= least < most <= 0.012


def test_pins_chips_and_tracks_keep_their_ratings_with_every_output_on(row, series_ohms):
    line_a, shorted_a = ((RAIL_V[1] - x) / (0.99 * series_ohms) for x in (DIODE_V[0], 0))
    module_a = 64 * line_a + LOGIC_A
    junction_c = AMBIENT_C + 67 * (SUPPLY_V[1] - RAIL_V[0]) * module_a
    print(f"chip {8 * line_a:.3f} A, module {module_a:.3f} A, regulator {junction_c:.0f} C")
    assert shorted_a < 0.024 and shorted_a**2 * series_ohms < 0.1  # a pin, and its resistor
    assert 8 * line_a < 0.1  # through a driver's VCC
    assert module_a < 0.8 and junction_c < 150
    assert SUPPLY_V[0] - module_a * (0.21 + 0.085) > 4.75  # past the fuse and the transistor

    ((_, fuse),), ((_, regulator),) = row.parts("1.1A", 1), row.parts("NCP1117-3.3", 1)
    heavy = {row.net((0, *pin))[1] for pin in ((fuse, 1), (fuse, 2), (regulator, 3))}
    for track in row.board["tracks"]:
        square_mils = track["width"] / 0.0254 * 1.378
        rating_a = 0.048 * 10**0.44 * square_mils**0.725  # IPC-2221: an outer track 10 C warmer
        assert rating_a > (2.2 if track["net"] in heavy else 8 * line_a)  # the fuse trips at 2.2 A
    vias = [x["ends"][0] for _, x in row.tracks(row.node((0, regulator, 2))) if x["layer"] == "via"]
    assert sum(math.dist(via, row.at((regulator, 2))) < 5.5 for via in vias) >= 8


def test_the_supply_passes_a_fuse_and_a_guard_against_reversal(row):
    ((_, terminal),), ((_, fuse),), ((_, fet),), ((_, clamp),), ((_, regulator),) = (
        row.parts(value, 1) for value in ("5 V", "1.1A", "AO3401A", "SMBJ6.0A", "NCP1117-3.3")
    )
    gate, source, drain, cathode, anode = (fet, 1), (fet, 2), (fet, 3), (clamp, 1), (clamp, 2)
    for pins in (
        [(terminal, 2), (fuse, 1)],
        [(fuse, 2), drain],
        [source, cathode, (regulator, 3)],
        [(terminal, 1), gate, anode, (regulator, 1)],
    ):
        assert len({row.node((0, *pin)) for pin in pins}) == 1


def pull_up(row, node):
    ((value, rail),) = [
        (value, row.rail(row.node(x))) for value, x in row.beyond(node) if row.rail(row.node(x))
    ]
    return ohms(value), rail


def test_the_outputs_are_off_while_the_fpga_is_unconfigured_or_has_no_power(row):
    for driver in (x for x in row.parts(DRIVER) if row.supply(x) == "3V3"):
        (origin, _, pin), *_, (opener, _, released), (buffer, _, _) = row.path_to(
            row.node((*driver, 19))
        )
        resistance, rail = pull_up(row, pin)
        # An unconfigured ECP5 pulls down with up to 150 uA, and two inputs leak 5 uA each.
        assert (origin, rail) == ("oe_n", "VIO") and 3.0 - 160e-6 * 1.01 * resistance > 2.0
        # With no VIO, the open drain lets go but for 10 uA.
        assert (row.value(opener), row.supply(opener)) == (OPEN_DRAIN, "VIO")
        resistance, rail = pull_up(row, released)
        assert rail == "3V3" and RAIL_V[0] - 15e-6 * resistance > 2.2
        assert (row.value(buffer), row.supply(buffer)) == (SCHMITT, "3V3")


def test_neither_side_feeds_the_other_and_no_input_floats(row):
    for name in ("back0", "back1", "back2", "back3", "trigger_in"):
        outputs = [row.output_on(row.node(pin)) for _, pin in row.beyond(row.fpga[name])]
        assert [row.supply(x) for x in outputs] == ["VIO"]
    for node in list(row.pins):
        pulls = {row.rail(row.node(pin)) for _, pin in row.beyond(node)} - {None}
        feeders = [
            row.output_on(x) for x in (node, *(row.node(pin) for _, pin in row.beyond(node)))
        ]
        chips = [x for x in feeders if isinstance(x, tuple)]
        supplies = {row.supply(x) for x in chips if row.value(x) != OPEN_DRAIN}
        inputs = [
            x
            for x in row.pins[node]
            if row.value(x) in SUPPLY_PINS and x[2] not in OUTPUTS[row.value(x)]
        ]
        is_unused = all(x[2] == 1 and row.value(x) in (SCHMITT, OPEN_DRAIN) for x in inputs)
        if row.rail(node) or is_unused:
            continue
        assert len((supplies | pulls) - {"GND"}) <= 1, node
        # Where an input can have power while its source has none, it needs a resistor. A register
        # without power holds its own output low, through its body diode.
        assert pulls or supplies == {"3V3"} or {row.supply(x) for x in inputs} == supplies, node
