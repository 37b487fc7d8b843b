"""Lists the register pin of every diode, and the current that the array draws.

Elements count from 1. Diodes, lanes and chips count from 0, with each lane's first chip next to
the FPGA. Pin numbers are those of a 16-pin 595. place_deg is where a diode lies in its ring, seen
from the front: from +x, along the array toward the last element, toward +y. For a profile of
driver modules, such as `--profile modules`, it also names each module, connector and pin.
"""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from polarray_formats.driver_module import CHIPS
from polarray_formats.errors import InputError, format_count, note
from polarray_formats.profile import Profile
from polarray_formats.wiring_list import (
    CHIP_LIMIT_MA,
    chip_current_ma,
    supply_current_ma,
    wires,
)
from polarray_gateware.config import MAX_CLOCK_MHZ, GatewareConfig
from polarray_gateware.fpga.pinmap import PinMap

from . import flags
from .gateware_flags import DEFAULT_BOARD


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_profile(parser)
    parser.add_argument(
        "--board", help="also refuse a profile that this FPGA board or pin map can't drive"
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--csv", action="store_true", help="print only the list, as CSV")
    form.add_argument("--json", action="store_true", help="print only the list, as JSON")


def run(arguments: Namespace) -> None:
    profile = Profile.read(arguments.profile)
    _check_buildable(profile, arguments.board)
    chip_ma = chip_current_ma(profile)
    if chip_ma >= CHIP_LIMIT_MA and not profile.wiring.has_modules:
        note(
            f"one chip can carry {chip_ma:g} mA, and a 74HC595's absolute maximum is "
            f"{CHIP_LIMIT_MA} mA. Spread each element's lines over more chips, or add drivers."
        )
    if arguments.json:
        print(json.dumps([asdict(wire) for wire in wires(profile)]))
        return
    every = list(map(asdict, wires(profile)))
    names = list(every[0])
    if (
        profile.wiring.has_modules and not arguments.csv
    ):  # `pin` would be mistaken for the connector's
        names = [
            "element",
            "diode",
            "module",
            "connector",
            "connector_pin",
            "lane",
            "chip",
            "place_deg",
        ]
    rows = [
        names,
        *(["" if wire[name] is None else wire[name] for name in names] for wire in every),
    ]
    if arguments.csv:
        print("\n".join(",".join(map(str, row)) for row in rows))
    else:
        widths = [max(10, len(name) + 2) for name in names]
        print("\n".join("".join(map(str.rjust, map(str, row), widths)) for row in rows))
        print(f"\n{_summary(profile, chip_ma)}")


def _check_buildable(profile: Profile, board: str | None) -> None:
    """Raises as `build` would. With no board named, the limits of the default one only warn."""
    pin_map = PinMap.read(board or DEFAULT_BOARD)
    if board is None:
        GatewareConfig.of(profile, MAX_CLOCK_MHZ * 10**6)
    try:
        pin_map.design(profile)
        pin_map.ports_of(profile)
    except InputError as error:
        if board:
            raise
        note(f"`polarray build` refuses this profile for its default board: {error}")


def _ring_summary(profile: Profile) -> str:
    """Returns the line that says where a ring's first diodes lie, or nothing for other drives."""
    state_deg = profile.word_format.angles_deg[0]
    if not (places_deg := profile.drive.ring_angles_deg(state_deg)):
        return ""
    return (
        f"Diode 0 lies at {places_deg[0]:.5g} deg and diode 1 at {places_deg[1]:.5g}, so that the "
        f"diodes that state 0 turns on are centred on {state_deg:g} deg.\n"
    )


def _modules_summary(profile: Profile) -> str:
    """Returns the line that counts the driver modules, and says how to set their jumpers."""
    if not profile.wiring.has_modules:
        return ""
    modules = format_count(
        sum(profile.wiring.lane_chips) // CHIPS, "driver module", "driver modules"
    )
    if profile.wiring.lanes > 1:
        return f"{modules}: set the jumpers of each to LANES and END.\n"
    return (
        f"{modules}: set the jumpers to CHAIN and PASS, but the last module's to CHAIN and END.\n"
    )


def _summary(profile: Profile, chip_ma: float) -> str:
    chips = format_count(sum(profile.wiring.lane_chips), "chip", "chips")
    lanes = format_count(profile.wiring.lanes, "lane", "lanes")
    level = "high" if profile.drive.active_high else "low"
    return (
        f"{profile.word_format}: {chips} in {lanes}. A {level} output turns its diode on.\n"
        f"{_modules_summary(profile)}{_ring_summary(profile)}"
        f"At {profile.drive.line_ma:g} mA a diode, the array draws up to "
        f"{supply_current_ma(profile) / 1000:.3g} A, and one chip up to {chip_ma:g} mA."
    )
