"""The flags that describe an array to the design commands, and the array that they give."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace, _ActionsContainer
from functools import partial
from typing import Any

from polarray_formats.antenna import EXPORT_KEYS, FORMULAS, PHASE_REFERENCES, RING_SLOT
from polarray_formats.errors import note, quoted
from polarray_formats.numbers import plain
from polarray_formats.table import Table

from ..switched.array import AntennaArray, table_and_array
from . import flags

_ANTENNA_KEYS: tuple[str, ...] = (
    "elements",
    "states",
    "element",
    "spacing_mm",
    "rows",
    "frequency_ghz",
    "dead",
    "stuck",
    "diode_dead",
    "diode_shorted",
)
_ANTENNA_KEYS += EXPORT_KEYS
_USUAL_SPACING_WAVELENGTHS = (0.1, 1.0)
"""A spacing outside this range draws a warning."""


def add_array(
    parser: ArgumentParser, default: str = "the paper's array", *, for_refine: bool = False
) -> None:
    """Adds `--profile` and the flags that replace its values.

    `default` names the array that is used with no profile. `for_refine` leaves out the element and
    the band, since a solver gives the patterns.
    """
    group = parser.add_argument_group("the array (each flag replaces the profile's value)")
    flags.add_profile(group, default)
    group.add_argument(
        "--elements", type=flags.whole_number, metavar="N", help="the number of elements"
    )
    group.add_argument(
        "--states",
        type=_parse_states,
        metavar="N",
        help="the number of evenly spaced states; or a list, as in 0,45,90,135,lhcp,rhcp",
    )
    if not for_refine:
        group.add_argument(
            "--rows",
            type=flags.whole_number,
            metavar="N",
            help="the rows of a grid of the elements",
        )
        group.add_argument(
            "--element",
            metavar="NAME|FILES",
            help=f"the element pattern: {', '.join(FORMULAS)}, nec or {RING_SLOT}; or a "
            "far-field file, an element map, a folder, or several files as in 'e*.ffd'",
        )
    group.add_argument(
        "--spacing-mm", type=flags.number, metavar="MM", help="the distance between elements"
    )
    frequency = group.add_mutually_exclusive_group()
    frequency.add_argument(
        "--frequency-ghz", type=flags.number, metavar="GHZ", help="the frequency"
    )
    if not for_refine:
        frequency.add_argument(
            "--band",
            type=parse_band,
            metavar="LOW:HIGH",
            help="take the worst case over this band, in GHz",
        )
    group.add_argument(
        "--dead",
        type=_parse_dead,
        action="extend",
        metavar="5,7",
        help="elements that radiate nothing, counted from 1; or none",
    )
    group.add_argument(
        "--stuck",
        type=partial(_parse_pairs, "STATE"),
        action="extend",
        metavar="3:0,8:15",
        help="elements that stay in one state, as ELEMENT:STATE; or none",
    )
    for fault, text in (
        () if for_refine else (("dead", "never conduct"), ("shorted", "are short circuits"))
    ):
        group.add_argument(
            f"--{fault}-diodes",
            dest=f"diode_{fault}",
            type=partial(_parse_pairs, "DIODE"),
            action="extend",
            metavar="3:0,8:15",
            help=f"with [ports] or {RING_SLOT}: diodes that {text}, as ELEMENT:DIODE; or none",
        )
    _add_far_field_file_flags(
        parser.add_argument_group("what far-field files don't say"), for_refine
    )


def add_table(parser: ArgumentParser, angle_help: str) -> None:
    """Adds the argument TABLE, the flags that pick one of its entries, and the array's flags."""
    parser.add_argument(
        "table",
        metavar="TABLE",
        help="a table's CSV file, or the bundled paper, default or ring-slot; or a run's "
        "folder, or a file of measured cuts",
    )
    flags.add_encoding(parser)
    entry = parser.add_mutually_exclusive_group()
    entry.add_argument("--angle", type=flags.degrees, metavar="DEG", help=angle_help)
    entry.add_argument("--label", metavar="TEXT", help="pick the entry by its label instead")
    add_array(parser, default="what the table was made for, or the paper's array")


def array_from_flags(arguments: Namespace) -> AntennaArray:
    """Returns the profile's array, with any values that flags replace."""
    array = AntennaArray.of(arguments.profile, **antenna_keys(arguments))
    _note_spacing(array, arguments)
    return array


def read_table_and_array(arguments: Namespace) -> tuple[Table, AntennaArray]:
    """Returns the table and its array, which by default is the one that it was made for."""
    given = antenna_keys(arguments)
    table, array = table_and_array(arguments.table, arguments.profile, arguments.encoding, **given)
    if "band_ghz" in table.notes and arguments.band is None and arguments.frequency_ghz is None:
        note(
            f"this is at {array.antenna.frequency_ghz:g} GHz. For the worst case over the table's "
            f"own band, add --band {table.notes['band_ghz'][:40]}."
        )
    _note_spacing(array, arguments)
    return table, array


def antenna_keys(arguments: Namespace) -> dict[str, Any]:
    """Returns the flags' values by their keys in `[antenna]`. A flag that is not given is None."""
    return {key: getattr(arguments, key, None) for key in _ANTENNA_KEYS}


def _add_far_field_file_flags(group: _ActionsContainer, for_refine: bool) -> None:
    group.add_argument(
        "--phase-reference",
        type=str.lower,
        choices=PHASE_REFERENCES,
        help="the point to which the files' phases refer: each element's own centre, or the "
        "model's origin (default: as the element map says)",
    )
    if for_refine:
        return
    state = group.add_mutually_exclusive_group()
    state.add_argument(
        "--pattern-state",
        type=flags.whole_number,
        metavar="N",
        help="the element's state in the solver's model",
    )
    state.add_argument(
        "--pattern-word",
        metavar="WORD",
        help="with a file for each element: the array's word in the solver's model",
    )
    group.add_argument(
        "--pattern-centre-mm",
        type=flags.numbers,
        metavar="X,Y,Z",
        help="with one file for all elements: the element's centre, from the phase reference",
    )


def _note_spacing(array: AntennaArray, arguments: Namespace) -> None:
    """Warns of an unlikely spacing, which usually comes from a wrong unit."""
    highest_ghz = max(getattr(arguments, "band", None) or [array.antenna.frequency_ghz])
    apart_mm = array.geometry.closest_mm if array.antenna.off_axis_mm else array.spacing_mm
    wavelengths = apart_mm / array.wavelength_mm(highest_ghz)
    if not _USUAL_SPACING_WAVELENGTHS[0] <= wavelengths < _USUAL_SPACING_WAVELENGTHS[1]:
        effect = "too close to be real" if wavelengths < 1 else "which gives grating lobes"
        note(
            f"the elements are {wavelengths:.3g} wavelengths apart, {effect}. "
            "Check that the spacing is in mm and the frequency in GHz."
        )


def parse_band(text: str) -> tuple[float, float]:
    edges = re.split(r":|(?<=\d)-", plain(text).removesuffix("ghz"))
    if len(edges) != 2:
        raise ArgumentTypeError(f"{quoted(text)} is not LOW:HIGH in GHz, such as 4.77:5.20")
    return flags.number(edges[0]), flags.number(edges[1])


def _split_items(text: str) -> list[str]:
    return [] if plain(text) == "none" else re.split(r"[,;\s]+", text.strip())


def _parse_states(text: str) -> int | list[float | str]:
    if not re.search("[,;]", text):
        return flags.whole_number(text)
    items = text.split(";" if ";" in text else ",")
    return [item if re.search("cp|:", plain(item)) else flags.number(item) for item in items]


def _parse_dead(text: str) -> list[int]:
    return [flags.whole_number(item) for item in _split_items(text)]


def _parse_pairs(second: str, text: str) -> list[list[int]]:
    pairs = [re.split("[:=]", item) for item in _split_items(text)]
    if any(len(pair) != 2 for pair in pairs):
        raise ArgumentTypeError(f"{quoted(text)} is not ELEMENT:{second}, such as 3:0")
    return [[flags.whole_number(part) for part in pair] for pair in pairs]
