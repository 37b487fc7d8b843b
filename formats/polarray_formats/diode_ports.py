"""A profile's `[ports]` and `[diode]`: an antenna that was solved with a port at each diode.

A table's notes, a chamber run and `AntennaArray.of` have no sections. There, each key has its
section's name in front, as in `ports_network` and `diode_on_ohms`.
"""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

from .settings import Section, between, described, length
from .toml_file import RawSection

MAX_PORTS = 1024
PhaseReference = Literal["element", "origin"]


@dataclass(frozen=True)
class PortFiles:
    """A solver's exports, and which port is which. Ports count from 1, as in the files."""

    network: str
    patterns: str
    feeds: tuple[int, ...]
    diodes: tuple[tuple[int, ...], ...]
    incident_watts: float | None = None
    source_volts: float | None = None
    phase_reference: str | None = None


@dataclass(frozen=True)
class Diode:
    """The diodes' equivalent circuit, and those that are faulty. The default is the BAR50-02V."""

    on_ohms: float = 3.0
    off_ohms: float = 5000.0
    off_pf: float = 0.1
    series_nh: float = 0.6
    dead: tuple[tuple[int, ...], ...] = ()
    """Diodes that never conduct, as pairs of the element from 1 and its diode from 0."""
    shorted: tuple[tuple[int, ...], ...] = ()
    """Diodes that are always 0 ohms behind their inductance, as the same pairs."""


_Port = Annotated[int, between(1, MAX_PORTS)]
_PortsOfElement = Annotated[
    tuple[_Port, ...],
    length(1, MAX_PORTS),
    described("one list of ports per element, as in [[2, 3], [5, 6]]"),
]
_DiodePair = Annotated[
    tuple[int, ...], length(2, 2), described("pairs of element and diode, as in [[3, 0], [7, 12]]")
]


class PortsSection(Section):
    """The keys of `[ports]`. docs/ports.md describes them."""

    network: str
    patterns: str
    feeds: Annotated[tuple[_Port, ...], length(1, MAX_PORTS)]
    diodes: tuple[_PortsOfElement, ...]
    incident_watts: Annotated[float, between(1e-9, 1e6)] | None = None
    source_volts: Annotated[float, between(1e-6, 1e6)] | None = None
    phase_reference: PhaseReference | None = None

    exclusive = (("incident_watts", "source_volts"),)


class DiodeSection(Section):
    """The keys of `[diode]`."""

    on_ohms: Annotated[float, between(0, 1e6)] = Diode.on_ohms
    off_ohms: Annotated[float, between(1, 1e15)] = Diode.off_ohms
    off_pf: Annotated[float, between(0, 1e4)] = Diode.off_pf
    series_nh: Annotated[float, between(0, 1e4)] = Diode.series_nh
    dead: tuple[_DiodePair, ...] = ()
    shorted: tuple[_DiodePair, ...] = ()


PORTS_KEYS = tuple(f"ports_{key}" for key in PortsSection.key_names())
DIODE_KEYS = tuple(f"diode_{key}" for key in DiodeSection.key_names())
PATH_KEYS = ("ports_network", "ports_patterns")
NESTED_KEYS = ("ports_diodes", "diode_dead", "diode_shorted")
"""The keys whose value is a list of lists."""


def prefixed_section(raw: RawSection, name: str) -> RawSection:
    """Returns the section `name` from values whose keys have that name in front."""
    prefix = f"{name}_"
    values, lines = (
        {key.removeprefix(prefix): x for key, x in items.items() if key.startswith(prefix)}
        for items in (raw.values, raw.lines)
    )
    return RawSection(values, raw.source, lines, name)


def read_port_files(section: PortsSection, elements: int, lines: int | None) -> PortFiles:
    """Checks `[ports]` against itself, and against the array's elements and their bias `lines`."""
    feeds, diodes = section.feeds, section.diodes
    if len(diodes) != len(feeds):
        cause = f"feeds lists {len(feeds)} and diodes {len(diodes)}; each needs one per element."
        section.fail("diodes", cause)
    if len(feeds) > elements:
        cause = f"feeds lists {len(feeds)} elements, and the array has {elements}."
        section.fail("feeds", cause, "Set elements under [antenna].")
    for element, own in enumerate(diodes, 1):
        if len(own) != (lines or len(diodes[0])):
            wanted = f"[drive] has {lines} lines" if lines else f"element 1 has {len(diodes[0])}"
            section.fail(
                "diodes",
                f"element {element} has {len(own)} diode ports, and {wanted}.",
                "List one port for each bias line, and say under [drive] which a state turns on.",
            )
    seen: set[int] = set()
    for key, ports in (("feeds", feeds), *(("diodes", own) for own in diodes)):
        for port in ports:
            if port in seen:
                section.fail(key, f"port {port} is listed twice.")
            seen.add(port)
    if (count := elements * (1 + len(diodes[0]))) > MAX_PORTS:
        section.fail("", f"the array would have {count:,} ports, and {MAX_PORTS:,} is the limit.")
    paths = []
    for key in ("network", "patterns"):
        if not (text := getattr(section, key)) or "\0" in text:
            section.fail(key, f"{key} needs a path.")
        paths.append(os.path.normpath(os.path.join(section.folder, os.path.expanduser(text))))
    return PortFiles(
        paths[0],
        paths[1],
        feeds,
        diodes,
        section.incident_watts,
        section.source_volts,
        section.phase_reference,
    )


def read_diode(section: DiodeSection, elements: int, diodes: int) -> Diode:
    """Checks `[diode]` against the counts of elements and of each one's diodes."""
    if section.on_ohms >= section.off_ohms:
        section.fail("on_ohms", "on_ohms must be less than off_ohms.")
    for key, pairs in (("dead", section.dead), ("shorted", section.shorted)):
        for element, diode in pairs:
            if not (1 <= element <= elements and 0 <= diode < diodes):
                section.fail(
                    key,
                    f"there is no diode {diode} of element {element}: elements are 1 to "
                    f"{elements}, and their diodes 0 to {diodes - 1}.",
                )
    for element, diode in set(section.dead) & set(section.shorted):
        cause = f"diode {diode} of element {element} is given as both dead and shorted."
        section.fail("shorted", cause)
    return Diode(
        section.on_ohms,
        section.off_ohms,
        section.off_pf,
        section.series_nh,
        tuple(sorted(set(section.dead))),
        tuple(sorted(set(section.shorted))),
    )


def prefixed_values(files: PortFiles | None, diode: Diode) -> dict[str, Any]:
    """Returns the keys that these were read from, less the defaults, each with its prefix."""
    usual = asdict(Diode())
    values = {f"ports_{k}": v for k, v in (asdict(files) if files else {}).items() if v is not None}
    values |= {f"diode_{k}": v for k, v in asdict(diode).items() if v != usual[k]}
    return {key: _in_lists(value) for key, value in values.items()}


def _in_lists(value: Any) -> Any:
    return list(map(_in_lists, value)) if isinstance(value, tuple) else value
