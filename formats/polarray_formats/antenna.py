"""A profile's `[antenna]`: the elements' places, feeds and pattern.

Flags, a table's notes and a chamber run give the same keys, and are read by the same schema.
"""

from __future__ import annotations

import cmath
import math
import os
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from typing import Annotated, Any, get_args

from .diode_ports import (
    DIODE_KEYS,
    PATH_KEYS,
    PORTS_KEYS,
    Diode,
    DiodeSection,
    PhaseReference,
    PortFiles,
    PortsSection,
    prefixed_section,
    prefixed_values,
    read_diode,
    read_port_files,
)
from .errors import InputError, about, hint, quoted
from .files import StrPath
from .settings import Section, between, checked_value, described, length, matching
from .state import MAX_GAIN_DB, State, parse_polarization
from .toml_file import RawSection, key_name
from .word import MAX_ELEMENTS, MAX_STATES, WordFormat, parse_word

FORMULAS = ("patch", "dipole", "dipole-table8")
"""The element patterns that are given by a formula."""
NEC = "nec"
RING_SLOT = "ring-slot"
"""The paper's antenna, whose full-wave solve comes with polarray."""
RING_SLOT_DIODES = 16
PORTS = "ports"
"""`Antenna.element` if `[ports]` describes the element. It is no value of the key `element`."""
_NAMES = (*FORMULAS, NEC, RING_SLOT)
PHASE_REFERENCES: tuple[str, ...] = get_args(PhaseReference)
PATCH_WIDTH_DEG = 90.0
MAX_LISTED_STATES = 256
USUAL_HORN_Q = 6.0
PLAIN_LINE = "a line along x with no horn, whose states are all turns of a linear element"
_LOOKS_LIKE_A_PATH = re.compile(r"[./\\*?]")


@dataclass(frozen=True)
class NecWire:
    """An element of the NEC array: a straight wire over perfect ground, fed in its middle."""

    length_wavelengths: float = 0.46
    height_wavelengths: float = 0.25
    radius_mm: float = 0.1
    segments: int = 9
    load_ohms: float = 75.0


@dataclass(frozen=True)
class ExportDetails:
    """How far-field files were exported, which the files themselves don't record."""

    phase_reference: str | None = None
    pattern_state: int | None = None
    pattern_word: int | None = None
    pattern_centre_mm: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Horn:
    """A horn that lights the elements. It points at the array's centre, and its field is cos^q."""

    place_mm: tuple[float, ...]
    q: float


@dataclass(frozen=True)
class Antenna:
    """The checked description of a switched array's antenna. Lists start with element 1."""

    frequency_ghz: float
    positions_mm: tuple[float, ...]
    """Each element's place along x."""
    feeds: tuple[complex, ...]
    spacing_mm: float = 30.0
    """The distance between neighbours along x, or its mean if they are unevenly spaced."""
    element: str = "patch"
    """One of `FORMULAS`, `nec`, `ring-slot` or `ports`, or the path of far-field files."""
    e_plane_width_deg: float = PATCH_WIDTH_DEG
    h_plane_width_deg: float = PATCH_WIDTH_DEG
    dead: tuple[int, ...] = ()
    """Elements that radiate nothing, counted from 1."""
    stuck: tuple[tuple[int, int], ...] = ()
    """Elements, counted from 1, each with the one state that it is always in."""
    wire: NecWire = NecWire()
    exported: ExportDetails = ExportDetails()
    port_files: PortFiles | None = None
    diode: Diode = Diode()  # noqa: RUF009, since it is frozen
    state_diodes: tuple[int, ...] = ()
    """With a port at each diode, `Drive.state_lines`. `AntennaArray` fills it in."""
    off_axis_mm: tuple[tuple[float, float], ...] = ()
    """Each element's y and z. It is empty for a line along x."""
    horn: Horn | None = None

    @property
    def places_mm(self) -> list[tuple[float, ...]]:
        """Each element's x, y and z."""
        others = self.off_axis_mm or [(0.0, 0.0)] * len(self.positions_mm)
        return [(x, *other) for x, other in zip(self.positions_mm, others, strict=True)]

    @property
    def rows(self) -> int:
        """The number of rows, if the elements run in rows of one length toward +y; or else 1."""
        ys = [place[1] for place in self.places_mm]
        rising = sorted(set(ys))
        return len(rising) if ys == sorted(rising * (len(ys) // len(rising))) else 1

    @property
    def has_files(self) -> bool:
        """Whether `element` is the path of far-field files."""
        return self.element not in (*_NAMES, PORTS)

    @property
    def has_diode_ports(self) -> bool:
        return self.element in (RING_SLOT, PORTS)

    @property
    def live_feeds(self) -> list[complex]:
        """The feeds, with 0 for a dead element."""
        return [0 if n in self.dead else feed for n, feed in enumerate(self.feeds, 1)]


_Angle = Annotated[float, between(-360, 360)]
_Coordinate = Annotated[float, between(-1e7, 1e7)]
_Millimetres = tuple[_Coordinate, ...]
_Place = Annotated[_Millimetres, length(2, 3), described("x, [x, y] or [x, y, z] for each element")]
_Spacing = Annotated[float, between(0.001, 1e5)]
_Width = Annotated[float, between(10, 170)]
_StuckPair = Annotated[
    tuple[int, ...], length(2, 2), described("pairs of element and state, as in [[3, 0], [7, 2]]")
]


class StateSection(Section):
    """The keys of one table in the list `states`."""

    polarization: str
    phase_deg: Annotated[float, between(-3600, 3600)] = 0.0
    gain_db: Annotated[float, between(-MAX_GAIN_DB, MAX_GAIN_DB)] = 0.0


class AntennaSection(Section):
    """The keys of `[antenna]`. docs/profile.md describes them."""

    elements: Annotated[int, between(1, MAX_ELEMENTS)] = 16
    states: (
        Annotated[int, between(2, MAX_STATES)]
        | Annotated[tuple[Any, ...], length(2, MAX_LISTED_STATES)]
    ) = 16
    element: str = "patch"
    e_plane_width_deg: _Width = PATCH_WIDTH_DEG
    h_plane_width_deg: _Width = PATCH_WIDTH_DEG
    frequency_ghz: Annotated[float, between(0.001, 1e4)] = 5.0
    spacing_mm: _Spacing = 30.0
    rows: Annotated[int, between(1, MAX_ELEMENTS)] = 1
    row_spacing_mm: _Spacing | None = None
    positions_mm: tuple[_Coordinate | _Place, ...] | None = None
    horn_mm: Annotated[_Millimetres, length(3, 3)] | None = None
    horn_q: Annotated[float, between(0, 500)] = USUAL_HORN_Q
    feed_gain_db: tuple[Annotated[float, between(-200, 200)], ...] | None = None
    feed_phase_deg: tuple[Annotated[float, between(-3600, 3600)], ...] | None = None
    dead: tuple[int, ...] = ()
    stuck: tuple[_StuckPair, ...] = ()
    phase_reference: PhaseReference | None = None
    pattern_state: int | None = None
    pattern_word: str | int | None = None
    pattern_centre_mm: Annotated[_Millimetres, length(3, 3)] | None = None
    wire_length_wavelengths: Annotated[float, between(0.01, 2)] = NecWire.length_wavelengths
    wire_height_wavelengths: Annotated[float, between(0.01, 2)] = NecWire.height_wavelengths
    wire_radius_mm: Annotated[float, between(1e-6, 1e3)] = NecWire.radius_mm
    wire_segments: Annotated[int, between(3, 51)] = NecWire.segments
    wire_load_ohms: Annotated[float, between(0, 1e6)] = NecWire.load_ohms

    exclusive = (
        ("pattern_word", "pattern_state"),
        ("positions_mm", "rows"),
        ("positions_mm", "row_spacing_mm"),
    )


DIODE_PORT_KEYS = (*PORTS_KEYS, *DIODE_KEYS, "state_diodes")
"""The keys that stand for `[ports]`, `[diode]` and `[drive]` where there are no sections."""
ANTENNA_KEYS = (*AntennaSection.key_names(), *DIODE_PORT_KEYS)
WIDTH_KEYS = ("e_plane_width_deg", "h_plane_width_deg")
EXPORT_KEYS = tuple(field.name for field in fields(ExportDetails))
_PER_ELEMENT_KEYS = ("positions_mm", "feed_gain_db", "feed_phase_deg")
LIST_KEYS = (
    *_PER_ELEMENT_KEYS,
    "dead",
    "stuck",
    "pattern_centre_mm",
    "horn_mm",
    "ports_feeds",
    "state_diodes",
)


def read_antenna(raw: RawSection) -> tuple[WordFormat, Antenna]:
    """Checks values that have no sections, whose keys are `ANTENNA_KEYS`."""
    own = {key: value for key, value in raw.values.items() if key not in DIODE_PORT_KEYS}
    word_format, antenna = read_antenna_section(replace(raw, values=own))
    ports, diode = (prefixed_section(raw, name) for name in ("ports", "diode"))
    antenna = with_diode_ports(antenna, raw, ports, diode)
    masks = Annotated[
        tuple[Annotated[str, matching("0x[0-9a-f]{1,90}")], ...],
        length(word_format.states, word_format.states),
    ]
    state_diodes = tuple(int(mask, 16) for mask in checked_value(raw, "state_diodes", masks, ()))
    return word_format, replace(antenna, state_diodes=state_diodes)


def with_diode_ports(
    antenna: Antenna,
    raw: RawSection,
    ports: RawSection,
    diode: RawSection,
    lines: int | None = None,
) -> Antenna:
    """Returns the antenna of the section `raw`, with what `[ports]` and `[diode]` add to it.

    `lines` is the number of each element's bias lines, if it is known.
    """
    elements, diodes = len(antenna.feeds), RING_SLOT_DIODES
    if ports.values or ports.lines:
        if "element" in raw.values:
            cause = "[ports] describes the element, so the key element can't."
            raise raw.located("element", InputError(cause, "Remove one of them."))
        files = read_port_files(PortsSection.checked(ports), elements, lines)
        antenna, diodes = replace(antenna, element=PORTS, port_files=files), len(files.diodes[0])
    if not antenna.has_diode_ports:
        for key in diode.values:
            cause = "the diodes count only in an antenna that has a port at each."
            raise diode.located(key, InputError(cause, f"Add [ports], or use {RING_SLOT}."))
        return antenna
    for key in raw.values.keys() & {*WIDTH_KEYS, *EXPORT_KEYS, "horn_mm"}:
        raise raw.located(key, InputError(f"{key} of [antenna] does not apply to diode ports."))
    return replace(antenna, diode=read_diode(DiodeSection.checked(diode), elements, diodes))


def read_antenna_section(raw: RawSection) -> tuple[WordFormat, Antenna]:
    """Checks the values of `[antenna]`, each by itself and then against one another."""
    section = AntennaSection.checked(raw)
    word_format, count = _word_format(section), section.elements
    for key in _PER_ELEMENT_KEYS:
        section.narrowed(key, Annotated[tuple[Any, ...], length(count, count)], ())
    places_mm, spacing_mm = _places_mm(section), section.spacing_mm
    if section.positions_mm and len(columns := {place[0] for place in places_mm}) > 1:
        spacing_mm = (max(columns) - min(columns)) / (len(columns) - 1)
    off_axis_mm = tuple((y, z) for _, y, z in places_mm)
    gains_db, phases_deg = (
        x or [0] * count for x in (section.feed_gain_db, section.feed_phase_deg)
    )
    if section.wire_segments % 2 == 0:
        section.fail("wire_segments", "wire_segments must be odd, so that one is in the middle.")
    antenna = Antenna(
        section.frequency_ghz,
        tuple(place[0] for place in places_mm),
        tuple(
            cmath.rect(10 ** (gain_db / 20), math.radians(phase_deg))
            for gain_db, phase_deg in zip(gains_db, phases_deg, strict=True)
        ),
        spacing_mm,
        _element(section),
        section.e_plane_width_deg,
        section.h_plane_width_deg,
        _dead(section),
        _stuck(section, word_format),
        NecWire(*(getattr(section, f"wire_{field.name}") for field in fields(NecWire))),
        _export_details(section, word_format),
        off_axis_mm=off_axis_mm if any(map(any, off_axis_mm)) else (),
        horn=_horn(section, places_mm),
    )
    if antenna.element == NEC and not is_plain_line(word_format, antenna):
        section.fail("element", f"the element nec needs {PLAIN_LINE}.")
    return word_format, antenna


def is_plain_line(word_format: WordFormat, antenna: Antenna) -> bool:
    """Returns whether the array is like the paper's: see `PLAIN_LINE`."""
    return not (word_format.listed_states or antenna.off_axis_mm or antenna.horn)


def antenna_values(word_format: WordFormat, antenna: Antenna) -> dict[str, Any]:
    """Returns the keys that `read_antenna` would make these of, less the optional defaults."""
    values: dict[str, Any] = {
        "elements": word_format.elements,
        "states": states_value(word_format),
        "element": antenna.element,
        "frequency_ghz": antenna.frequency_ghz,
    }
    values |= {k: getattr(antenna, k) for k in WIDTH_KEYS if getattr(antenna, k) != PATCH_WIDTH_DEG}
    values |= _place_values(antenna)
    if antenna.horn:
        values |= {"horn_mm": list(antenna.horn.place_mm), "horn_q": antenna.horn.q}
    usual = asdict(NecWire())
    values |= {f"wire_{k}": v for k, v in asdict(antenna.wire).items() if v != usual[k]}
    values |= {k: v for k, v in asdict(antenna.exported).items() if v is not None}
    if "pattern_word" in values:
        values["pattern_word"] = word_format.hex(values["pattern_word"])
    if "pattern_centre_mm" in values:
        values["pattern_centre_mm"] = list(values["pattern_centre_mm"])
    lists: dict[str, list[Any]] = {
        "feed_gain_db": [round(20 * math.log10(abs(feed)), 10) for feed in antenna.feeds],
        "feed_phase_deg": [round(math.degrees(cmath.phase(feed)), 10) for feed in antenna.feeds],
        "dead": list(antenna.dead),
        "stuck": [list(pair) for pair in antenna.stuck],
    }
    values |= {key: items for key, items in lists.items() if any(items)}
    values |= prefixed_values(antenna.port_files, antenna.diode)
    if antenna.port_files:
        del values["element"]
    if antenna.state_diodes:
        values["state_diodes"] = [f"{mask:#x}" for mask in antenna.state_diodes]
    return values


def states_value(word_format: WordFormat) -> int | list[float] | list[str]:
    """Returns the value of the key `states` that gives this format's."""
    if word_format.listed_states:
        return list(map(str, word_format.listed_states))
    return list(word_format.listed_angles_deg or ()) or word_format.states


def _place_values(antenna: Antenna) -> dict[str, Any]:
    """Returns the keys of a grid or an even line if the antenna is one, or else `positions_mm`."""
    places, rows, spacing_mm = antenna.places_mm, antenna.rows, antenna.spacing_mm
    row_mm = round((places[-1][1] - places[0][1]) / max(rows - 1, 1), 9)
    if places != _grid_mm(len(places), rows, spacing_mm, row_mm):
        axes = 3 if any(place[2] for place in places) else 2
        own = [list(place[:axes]) for place in places]
        return {"positions_mm": own if antenna.off_axis_mm else list(antenna.positions_mm)}
    values: dict[str, Any] = {"spacing_mm": spacing_mm}
    if rows > 1:
        values |= {"rows": rows} | ({"row_spacing_mm": row_mm} if row_mm != spacing_mm else {})
    return values


def paths_from(folder: StrPath | None, antenna: Antenna) -> dict[str, str]:
    """Returns those of `antenna_values` that are paths, as a file in `folder` names them."""
    paths = {"element": antenna.element} if antenna.has_files else {}
    if files := antenna.port_files:
        paths = dict(zip(PATH_KEYS, (files.network, files.patterns), strict=True))
    return {key: path_from(folder, path) for key, path in paths.items()}


def even_positions_mm(count: int, spacing_mm: float) -> tuple[float, ...]:
    """Returns evenly spaced places, centred on 0."""
    return tuple(spacing_mm * (n - (count - 1) / 2) for n in range(count))


def as_path(path: str) -> str:
    """Spells a path so that the key `element` can't take it for the name of a formula."""
    return path if _LOOKS_LIKE_A_PATH.search(path) else f"./{path}"


def path_from(folder: StrPath | None, path: str) -> str:
    """Returns the path as a file in `folder` names it. With no folder it is absolute."""
    path = os.path.abspath(path)
    with suppress(ValueError):  # on Windows, no path leads to another drive
        path = path if folder is None else os.path.relpath(path, folder or ".")
    return as_path(path.replace(os.sep, "/"))


def _word_format(section: AntennaSection) -> WordFormat:
    if isinstance(section.states, int):
        return WordFormat(section.elements, section.states)
    try:
        states = [_state(number, item) for number, item in enumerate(section.states)]
    except InputError as error:
        raise section.raw.located("states", error) from None
    word_format = WordFormat.of_states(section.elements, states)
    for number, state in enumerate(states):
        for earlier in (k for k in range(number) if state.is_like(states[k])):
            cause = f"states {earlier} and {number} radiate the same field."
            plain_cause = "states lists one angle twice, modulo 360."
            section.fail("states", cause if word_format.listed_states else plain_cause)
    return word_format


def _state(number: int, item: Any) -> State:
    """Reads one item of the list `states`: an angle, a name, a table, or `State`'s own text."""
    if isinstance(item, dict):
        values = {key_name(key): value for key, value in item.items()}
        with about(f"state {number}"):
            for key in values.keys() - (names := StateSection.key_names()):
                raise InputError(f"there is no key {quoted(key)}.", hint(key, names))
            own = StateSection.checked(RawSection(values))
            return State(parse_polarization(own.polarization), own.phase_deg, own.gain_db)
    if isinstance(item, str) and re.search(":|[a-df-z]", item.lower()):
        return State.parse(item)
    return State(checked_value(RawSection({"states": item}), "states", _Angle))


def _places_mm(section: AntennaSection) -> list[tuple[float, ...]]:
    """Returns each element's x, y and z."""
    count, rows = section.elements, section.rows
    if section.positions_mm is None:
        if count % rows:
            cause = f"{count} elements don't make {rows} rows of one length."
            section.fail("rows", cause, "elements counts those of all rows together.")
        if "row_spacing_mm" in section and "rows" not in section:
            section.fail("row_spacing_mm", "row_spacing_mm needs rows.")
        row_mm = section.row_spacing_mm or section.spacing_mm
        return _grid_mm(count, rows, section.spacing_mm, row_mm)
    given = [place if isinstance(place, tuple) else (place,) for place in section.positions_mm]
    for number in (n for n, place in enumerate(given, 1) if len(place) != len(given[0])):
        cause = f"positions_mm gives element {number} other coordinates than element 1."
        section.fail("positions_mm", cause, "Give x, [x, y] or [x, y, z] for all alike.")
    if len(set(given)) < count:
        section.fail("positions_mm", "positions_mm puts two elements in one place.")
    return [(*place, 0.0, 0.0)[:3] for place in given]


def _grid_mm(count: int, rows: int, spacing_mm: float, row_mm: float) -> list[tuple[float, ...]]:
    along_x = even_positions_mm(count // rows, spacing_mm)
    return [(x, y, 0.0) for y in even_positions_mm(rows, row_mm) for x in along_x]


def _horn(section: AntennaSection, places_mm: list[tuple[float, ...]]) -> Horn | None:
    if section.horn_mm is None:
        section.refuse(["horn_q"], "an array with no horn_mm")
        return None
    heights_mm, half_wave_mm = [place[2] for place in places_mm], 150 / section.frequency_ghz
    if min(heights_mm) - half_wave_mm < section.horn_mm[2] < max(heights_mm) + half_wave_mm:
        cause = "the horn must be half a wavelength or more in front of the array, or behind it."
        section.fail("horn_mm", cause, "horn_mm is [x, y, z] in mm, with z along boresight.")
    return Horn(section.horn_mm, section.horn_q)


def _element(section: AntennaSection) -> str:
    """Returns the name of a pattern, or a path. A path in a file counts from that file's folder."""
    text, names = section.element, _NAMES
    path = os.path.join(section.folder, os.path.expanduser(text))
    if text.lower() in names:
        element = text.lower()
    elif text and "\0" not in text and (_LOOKS_LIKE_A_PATH.search(text) or os.path.exists(path)):
        element = as_path(os.path.normpath(path))
    else:
        section.fail(
            "element",
            f"element must be one of {', '.join(names)}, or far-field files; not {quoted(text)}.",
            hint(text, names, may_list=False),
        )
    for key in WIDTH_KEYS:
        if key in section and element != "patch":
            section.fail(key, f'{key} applies only to element = "patch", not to "{element}".')
    return element


def _check_element_number(section: AntennaSection, key: str, number: int) -> None:
    count = section.elements
    if not 1 <= number <= count:
        section.fail(key, f"{key} names element {number}, but the elements are 1 to {count}.")


def _dead(section: AntennaSection) -> tuple[int, ...]:
    for number in section.dead:
        _check_element_number(section, "dead", number)
    if len(set(section.dead)) == section.elements:
        section.fail("dead", "every element is dead.")
    return tuple(sorted(set(section.dead)))


def _stuck(section: AntennaSection, word_format: WordFormat) -> tuple[tuple[int, int], ...]:
    stuck: dict[int, int] = {}
    for element, state in section.stuck:
        _check_element_number(section, "stuck", element)
        if not 0 <= state < word_format.states:
            section.fail(
                "stuck",
                f"element {element} can't be stuck in state {state}: states are numbered 0 to "
                f"{word_format.states - 1}, not given in degrees.",
            )
        if element in section.dead:
            section.fail("stuck", f"element {element} is given as both dead and stuck.")
        if stuck.setdefault(element, state) != state:
            section.fail("stuck", f"element {element} is given as stuck in two states.")
    return tuple(sorted(stuck.items()))


def _export_details(section: AntennaSection, word_format: WordFormat) -> ExportDetails:
    section.narrowed("pattern_state", Annotated[int, between(0, word_format.states - 1)], 0)
    try:
        word = section.pattern_word
        word = parse_word(word) if isinstance(word, str) else word
        word_format.unpack(word or 0)
    except InputError as error:
        raise section.raw.located("pattern_word", error.about("pattern_word")) from None
    return ExportDetails(
        section.phase_reference, section.pattern_state, word, section.pattern_centre_mm
    )
