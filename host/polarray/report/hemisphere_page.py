"""Builds the HTML page of a table whose beams are rated over the hemisphere."""

import base64
from typing import Any

import numpy as np

from ..antenna.values import rounded_or_none
from ..switched.array import AntennaArray
from .charts import colour_map, picture_bytes
from .hemisphere_content import HemisphereContent, cut_titles
from .plot_files import LEVEL_COLOURS, PHASE_COLOURS
from .table_content import TableContent
from .table_page import build_table_page, check_page_size, entry_data, table_data


def hemisphere_page(content: TableContent, first_entry: int) -> str:
    """Returns the text of the page, which opens at the entry with the index `first_entry`."""
    own = HemisphereContent(content)
    check_page_size(content, own.map_side**2 // 4 + 2 * len(content.theta_deg))
    data = table_data(content, first_entry) | surface_data(content.array)
    data["scan"] = vars(own.scan) | {"curves": [*own.scan.curves.items()]}
    data["entries"] = [beam_data(own, index) for index in range(len(content.table))]
    return build_table_page(content, "hemisphere", ["maps.js", "surface.js"], data, "Beam")


def surface_data(array: AntennaArray) -> dict[str, Any]:
    """Returns what maps.js and surface.js need of the array, beyond `elements_data`."""
    return {
        "levelColours": colour_map(LEVEL_COLOURS),
        "phaseColours": colour_map(PHASE_COLOURS),
        "placesMm": array.geometry.positions_mm[:, :2].round(3).tolist(),
        "closestMm": array.geometry.closest_mm,
        "states": [
            {"name": array.word_format.state_name(number), "polarization": state.polarization}
            for number, state in enumerate(array.word_format.all_states)
        ],
    }


def beam_data(own: HemisphereContent, index: int) -> dict[str, Any]:
    """Returns what maps.js needs of an entry. A map's bytes run from -40 to 0 dB."""
    result, cuts = own.of.results[index], own.cuts(index)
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
        "maps": base64.b64encode(picture_bytes(own.maps(index) / 40 + 1).tobytes()).decode(),
        "mapSide": own.map_side,
    }
