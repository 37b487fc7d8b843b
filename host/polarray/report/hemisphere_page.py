"""Builds the HTML page of a table whose beams are rated over the hemisphere."""

import base64
from typing import Any

import numpy as np
from matplotlib import colormaps

from ..antenna.values import rounded_or_none
from .hemisphere_content import HemisphereContent, cut_titles
from .plot_files import LEVEL_COLOURS, PHASE_COLOURS
from .table_content import TableContent
from .table_page import build_table_page, check_page_size, entry_data, sweep_data

_MAP_LEVELS = 254
"""A map's byte is 0 at -40 dB and this at 0 dB. The next value marks what is beyond the horizon."""


def hemisphere_page(content: TableContent, first_entry: int) -> str:
    """Returns the text of the page, which opens at the entry with the index `first_entry`."""
    own, array = HemisphereContent(content), content.array
    check_page_size(content, own.map_side**2 // 4 + 2 * len(content.theta_deg))
    data = {
        "first": first_entry,
        "isBand": content.band_ghz is not None,
        "mapSide": own.map_side,
        "levelColours": _colours(LEVEL_COLOURS),
        "phaseColours": _colours(PHASE_COLOURS),
        "placesMm": array.geometry.positions_mm[:, :2].round(3).tolist(),
        "closestMm": array.geometry.closest_mm,
        "states": [
            {"name": array.word_format.state_name(number), "polarization": state.polarization}
            for number, state in enumerate(array.word_format.all_states)
        ],
        "dead": array.antenna.dead,
        "stuck": dict(array.antenna.stuck),
        "scan": {
            "title": own.scan.title,
            "places": own.scan.places,
            "curves": [*own.scan.curves.items()],
        },
        "sweep": sweep_data(content),
        "entries": [_entry_data(own, index) for index in range(len(content.table))],
    }
    return build_table_page(content, "hemisphere", [], data, "Beam")


def _colours(name: str) -> list[list[int]]:
    return list(colormaps[name](np.linspace(0, 1, _MAP_LEVELS + 1), bytes=True)[:, :3].tolist())


def _entry_data(own: HemisphereContent, index: int) -> dict[str, Any]:
    result, cuts = own.of.results[index], own.cuts(index)
    shares = np.nan_to_num((own.maps(index) / 40 + 1).clip(0, 1), nan=1 + 1 / _MAP_LEVELS)
    beam, phases_deg = result.beam, np.angle(own.state_fields(index), deg=True).round(3) % 360
    return entry_data(own.of, index, cuts.reshape(-1, cuts.shape[-1])) | {
        "isCircular": result.target.is_circular,
        "handedness": [x[index].handedness or "linear" for x in (own.of.results, own.of.uniform)],
        "cutTitles": cut_titles(result.target),
        "mainLobe": own.main_lobe(index),
        "nulls": [[*at, rounded_or_none(db, 2)] for at, db in beam.null_depths_db.items()]
        if beam
        else [],
        "secondBeam": beam and beam.second_beam,
        "phasesDeg": phases_deg.tolist(),
        "maps": base64.b64encode(np.rint(shares * _MAP_LEVELS).astype(np.uint8).tobytes()).decode(),
    }
