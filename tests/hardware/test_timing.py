"""Set-up, hold and clean clock edges along a row of driver modules, from the routed board."""

import copy
import math
import re
import subprocess
from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest

from chained_modules import DRIVER, RCLK, REGISTER, SCHMITT, SER, SRCLK, Modules, board_dump
from polarray import Profile
from polarray_gateware.config import PAD_DELAY_NS, GatewareConfig

pytestmark = [pytest.mark.soak, pytest.mark.xdist_group("hardware")]

DELAYS_NS = {REGISTER: (1, 18.5), DRIVER: (1.5, 6.3), SCHMITT: (1.5, 5.5)}
OUTPUT_OHMS = {REGISTER: 130, DRIVER: 34, SCHMITT: 34}
INPUT_PF = {REGISTER: 10, DRIVER: 5.5, SCHMITT: 4.5, "Pmod in": 2}
LOWEST_THRESHOLD = {REGISTER: 0.3, DRIVER: 0.24, SCHMITT: 0.29}
"""The share of the supply down to which an input may read high. So a fall is the slower edge."""
PF_PER_MM, NH_PER_MM = 0.095, 0.39
"""A track of 0.2 mm on 0.21 mm of FR-4: a microstrip of 64 ohms."""
PIN_SKEW_NS = 5


def fitted_pf(row, node):
    return sum(float(value[:-1]) for value, _ in row.beyond(node, "C"))


def stray_pf(row, node):
    inputs_pf = sum(INPUT_PF.get(row.value(pin), 0) for pin in row.pins[node])
    return inputs_pf + PF_PER_MM * row.length_mm(node)


@cache
def stage_ns(row, stage):
    """The shortest and the longest delay of an output, its series resistor and its load."""
    output, series_ohms, node = stage
    if isinstance(output, str):
        return np.zeros(2)
    kinds, kind = [row.value(pin) for pin in row.pins[node]], row.value(output)
    if not series_ohms:  # the data sheets' delays hold up to 50 pF
        assert stray_pf(row, node) < 50
        return np.add(DELAYS_NS[kind], [0, 0.006 * row.length_mm(node)])
    fastest = slowest = so_far = 0
    for resistance, pin in row.feeds(node)[0][1]:  # Elmore's sum of time constants
        own_pf, so_far = fitted_pf(row, row.node(pin)), so_far + resistance
        fastest += 0.99 * so_far * 0.95 * own_pf
        slowest += (1.01 * so_far + OUTPUT_OHMS[kind]) * (
            1.05 * own_pf + stray_pf(row, row.node(pin))
        )
    earliest = -math.log(0.51 if SCHMITT in kinds else 0.7)  # a Schmitt input switches late
    latest = -math.log(min((LOWEST_THRESHOLD[x] for x in kinds if x in DELAYS_NS), default=0.24))
    return np.add(DELAYS_NS[kind], [earliest * fastest / 1000, latest * slowest / 1000])


def delay_ns(row, stages):
    return sum((stage_ns(row, stage) for stage in stages), np.zeros(2))


def margins_ns(row, config):
    """The least spare time of each limit of the 74AHC595, over all registers."""
    cycles = config.chain_cycles
    low, high, before_latch, latch = (
        1e9 / config.clock_hz * x
        for x in (cycles.low, cycles.high, cycles.before_latch, cycles.latch)
    )
    found = {}

    def note(name, spare_ns):
        found[name] = min(found.get(name, math.inf), round(float(spare_ns), 1))

    def path(chip, pin):
        return row.path_to(row.node((*chip[:2], pin)))

    for chip in row.parts(REGISTER):
        clock, data = path(chip, SRCLK), path(chip, SER)
        (early, late), (first, last), latches = (
            delay_ns(row, x) for x in (clock, data, path(chip, RCLK))
        )
        note("pulse", min(min(low, high) - (late - early), latch - np.ptp(latches)) - 5)
        note("latch", high + before_latch + latches[0] - late - 8.5 - PIN_SKEW_NS)
        note("enable", latch - latches[1] - 17)
        if isinstance(sender := data[0][0], str):
            note("set-up", low + early - last - 3.5 - PIN_SKEW_NS)
            note("hold", high + first - late - 1.5 - PIN_SKEW_NS)
            continue
        # What two clocks share delays both alike. On one net, only their thresholds still differ.
        sent = path(sender, SRCLK)
        shared = min(sum(a == b for a, b in zip(sent, clock, strict=False)), len(clock) - 1)
        launch, capture = delay_ns(row, sent[shared:]), delay_ns(row, clock[shared:])
        note("set-up", low + high + capture[0] - launch[1] - last - 3.5)
        note("hold", launch[0] + first - capture[1] - 1.5)
    for lane in range(config.profile.wiring.lanes):
        back = row.path_to(row.fpga[f"back{lane}"])
        note(
            "read-back",
            low + high - delay_ns(row, path(back[0][0], SRCLK) + back)[1] - PAD_DELAY_NS,
        )
    return found


@pytest.mark.parametrize(("modules", "lanes"), [(1, 1), (2, 2), (4, 1), (4, 4), (16, 1)])
def test_every_limit_is_met_at_the_profiles_rate(modules, lanes):
    text = f"[antenna]\nelements = {4 * modules}\n[wiring]\nlanes = {lanes}\nreadback = true\n"
    profile = Profile.parse(text + '[registers]\npart = "driver-module"')
    row = Modules(board_dump(), modules, lanes)
    for clock_mhz in (12, 24, 50, 1000):
        config = GatewareConfig.of(profile, clock_mhz * 10**6)
        period = config.chain_cycles.low + config.chain_cycles.high
        print(
            f"{clock_mhz} MHz, SRCLK at {clock_mhz / period:.2f}:", found := margins_ns(row, config)
        )
        assert min(found.values()) >= 0


def test_the_rate_of_bare_registers_would_be_too_fast():
    config = GatewareConfig.of(Profile.read("fast"), 24 * 10**6)
    assert margins_ns(Modules(board_dump(), 4, 4), config)["set-up"] < 0


def waveforms(row, node, source_ohms, edge_ns, load_share, cable_ns, folder):
    """ngspice's voltage at each input on a node, for one pulse of 80 ns.

    Each track is a ladder of 5 mm sections. The FPGA is at the far end of a cable of 110 ohms.
    """
    names = {}

    def at(module, point):
        return names.setdefault((module, *point), f"n{len(names)}")

    def pad(pin):
        return at(pin[0], row.at(pin))

    ((output, series),) = row.feeds(node)
    of_kind = {row.value(pin): pad(pin) for pin in row.pins[node]}
    lines = [f"V source 0 PULSE(0 3.3 5n {edge_ns}n {edge_ns}n 80n 1)"]
    if cable_ns:
        lines += [
            f"R source fpga {source_ohms}",
            f"T fpga 0 {of_kind['Pmod in']} 0 Z0=110 TD={cable_ns}n",
        ]
    else:
        lines.append(f"R source {pad(output)} {source_ohms}")
    lines += [f"R {pad((*x[:2], 3 - x[2]))} {pad(x)} {resistance}" for resistance, x in series]
    if "Pmod out" in of_kind:
        lines += [
            f"L {of_kind['Pmod out']} {of_kind['Pmod in']} 25n",
            f"C {of_kind['Pmod in']} 0 1p",
        ]
    for own in [node, *(row.node((*x[:2], 3 - x[2])) for _, x in series)]:
        lines += [f"C {pad(x)} 0 {row.value(x)}" for x in row.pins[own] if x[1][0] == "C"]
        for module, track in row.tracks(own):
            (a, b), length_mm = (
                (at(module, end) for end in track["ends"]),
                math.dist(*track["ends"]),
            )
            joints = [a, *(f"{a}_{b}_{n}" for n in range(int(length_mm / 5))), b]
            for a, b in pairwise(joints) if length_mm else ():
                mm = length_mm / (len(joints) - 1)
                lines += [
                    f"L {a} {b} {NH_PER_MM * mm}n",
                    f"R {a} {b} {3000 * mm}",
                    f"C {b} 0 {PF_PER_MM * mm}p",
                ]
    inputs = [pin for pin in row.pins[node] if row.value(pin) in DELAYS_NS]
    for pin in inputs:
        lines += [
            f"C {pad(pin)} 0 {load_share * INPUT_PF[row.value(pin)]}p",
            f"D 0 {pad(pin)} clamp",
        ]
    deck = ["clock", *(f"{line[0]}{n}{line[1:]}" for n, line in enumerate(lines))]
    deck += [".model clamp D(RS=5)", ".control", "set wr_singlescale", "tran 0.05n 165n"]
    deck += [f"wrdata out {' '.join(map(pad, inputs))}", "quit", ".endc", ".end"]
    (folder / "clock.cir").write_text("\n".join(deck))
    said = subprocess.check_output(
        ["ngspice", "-b", "clock.cir"], cwd=folder, stderr=subprocess.STDOUT
    )
    assert not re.search(b"(?i)error|aborted", said), said
    return zip(map(row.value, inputs), np.loadtxt(folder / "out").T[1:], strict=True)


def edge_faults(kind, volts):
    """What is wrong with a pulse: a second edge at any threshold, or a voltage past the limits."""
    faults = ["overshoot"] * bool(volts.max() > 6.5)
    if kind == SCHMITT:  # with the least hysteresis, 0.51 V, anywhere between the limits
        windows = [(low, low + 0.51) for low in np.linspace(0.96, 1.6, 9)]
    else:
        windows = [(x, x) for x in np.linspace(0.9, 2.35, 15)]
    for low, high in windows:
        levels = volts[(volts < low) | (volts > high)] > high
        faults += [f"a second edge at {high:.2f} V"] * bool(np.diff(levels).sum() != 2)
    return faults


@pytest.mark.parametrize("pin", [SRCLK, RCLK])
def test_each_clock_has_one_clean_edge_from_the_fpga_to_the_last_module(pin, tmp_path):
    row = Modules(board_dump(), 4, 1)
    paths = [row.path_to(row.node((*chip, pin))) for chip in row.parts(REGISTER) if chip[0] == 3]
    stages = {stage for path in paths for stage in path[-3:] if stage[1]}
    assert len(stages) == 3  # from the module before, and to each row of registers
    cases = [(stage, source, 0) for stage in stages for source in (8, 34)]
    cases += [(paths[0][0], source, cable_ns) for source in (25, 250) for cable_ns in (0.1, 0.75)]
    for (stage, source, cable_ns), edge_ns, share in product(cases, (1, 3), (0.3, 1)):
        for kind, volts in waveforms(row, stage[2], source, edge_ns, share, cable_ns, tmp_path):
            assert edge_faults(kind, volts) == [], (stage, source, cable_ns, edge_ns, share)


def test_without_its_capacitor_a_rows_clock_would_have_a_second_edge(tmp_path):
    board = copy.deepcopy(board_dump())
    board["parts"] = {name: x for name, x in board["parts"].items() if x["value"] != "68p"}
    row = Modules(board, 1, 1)
    node = row.node((*row.parts(REGISTER)[0], SRCLK))
    assert any(edge_faults(*each) for each in waveforms(row, node, 8, 1, 0.3, 0, tmp_path))
