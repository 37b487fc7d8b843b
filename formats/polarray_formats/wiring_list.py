"""What a profile means at the bench: each diode's pin, the currents, and a check with a meter."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from .driver_module import module_place
from .profile import Profile
from .wire import OUTPUTS_PER_CHIP

CHIP_LIMIT_MA = 70
"""The absolute maximum through a 74HC595's VCC or GND pin."""

_PINS = {"QA": 15, "QB": 1, "QC": 2, "QD": 3, "QE": 4, "QF": 5, "QG": 6, "QH": 7}


@dataclass(frozen=True)
class Wire:
    """The connection of one diode to a register's output. Elements count from 1, the rest from 0.

    `pin` is the output's pin number on the chip's package. `place_deg` is where the diode lies in
    its ring, from +x toward +y as seen from the front, or None if the diodes form no ring.
    """

    element: int
    diode: int
    lane: int
    chip: int
    output: str
    pin: int
    place_deg: float | None = None


@dataclass(frozen=True)
class ModuleWire(Wire):
    """A `Wire` that ends at a driver module's connector. Modules count from 1 at the FPGA."""

    module: int = 1
    connector: str = "J1"
    connector_pin: int = 1


def wires(profile: Profile) -> list[Wire]:
    """Returns the connection of every diode, element by element."""
    names = list(_PINS)
    places_deg = profile.drive.ring_angles_deg(profile.word_format.angles_deg[0])
    found = []
    for element, outputs in enumerate(profile.wiring.outputs):
        for diode, output in enumerate(outputs):
            lane, _ = profile.wiring.place(element, diode)
            chip, index = divmod(output, OUTPUTS_PER_CHIP)
            name, place_deg = names[index], round(places_deg[diode], 3) if places_deg else None
            own = element + 1, diode, lane, chip, name, _PINS[name], place_deg
            found.append(
                ModuleWire(*own, *module_place(output))
                if profile.wiring.has_modules
                else Wire(*own)
            )
    return found


def supply_current_ma(profile: Profile) -> float:
    """Returns the highest bias current that any word draws in all."""
    most_lines = max(lines.bit_count() for lines in profile.drive.state_lines)
    return profile.word_format.elements * most_lines * profile.drive.line_ma


def chip_current_ma(profile: Profile) -> float:
    """Returns the highest bias current that any word draws through one chip."""
    lit: Counter[int] = Counter()
    most_of: dict[int, int] = {}
    for outputs in profile.wiring.outputs:
        masks: Counter[int] = Counter()
        for line, output in enumerate(outputs):
            masks[output // OUTPUTS_PER_CHIP] |= 1 << line
        for chip, mask in masks.items():
            if mask not in most_of:
                most_of[mask] = max((mask & on).bit_count() for on in profile.drive.state_lines)
            lit[chip] += most_of[mask]
    return max(lit.values()) * profile.drive.line_ma


def walk(profile: Profile) -> Iterator[tuple[list[int], str]]:
    """Yields the steps of a check with a meter: the elements' states, and the levels to expect.

    One element at a time goes through its states, while the others stay in state 0.
    """
    elements, lines = profile.word_format.elements, profile.drive.state_lines
    all_wires = wires(profile)
    for element, its_wires in groupby(all_wires, lambda wire: wire.element):
        own = list(its_wires)
        for state in _telling_states(lines):
            states = [state if n == element else 0 for n in range(1, elements + 1)]
            yield states, _describe(profile, own, state)


def _telling_states(lines: tuple[int, ...]) -> list[int]:
    """Returns a few states in which each line that can change is seen both on and off."""
    states, changed = [0], 0
    while True:
        news = [((on ^ lines[0]) & ~changed).bit_count() for on in lines]
        if not max(news):
            return states
        states.append(news.index(max(news)))
        changed |= lines[states[-1]] ^ lines[0]


def _describe(profile: Profile, own: list[Wire], state: int) -> str:
    lit = [wire for wire in own if profile.drive.state_lines[state] >> wire.diode & 1]
    level, other = ("high", "low") if profile.drive.active_high else ("low", "high")
    name = profile.word_format.state_name(state)
    text = [f"element {own[0].element} at {name}: these are {level}, the rest {other}"]
    pins: dict[str, list[str]] = {}
    for wire in lit if profile.wiring.has_modules else sorted(lit, key=lambda wire: wire.chip):
        place, pin = f"chip {wire.chip}", wire.pin
        if isinstance(wire, ModuleWire):
            place, pin = f"module {wire.module}, {wire.connector}", wire.connector_pin
        pins.setdefault(place, []).append(f"{pin} (diode {wire.diode})")
    text += [f"  {place}, pins {', '.join(own)}" for place, own in pins.items()]
    return "\n".join(text if lit else [*text, "  none"])
