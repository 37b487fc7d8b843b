"""Summarizes a far-field file or an HFSS element map, for `polarray pattern`."""

from typing import Any

import numpy as np

from polarray_formats.state import LHCP

from ..antenna.far_field import FarField
from ..antenna.polarization import axial_ratio_db, handedness, major_axis_deg
from ..antenna.values import LIGHT_MM_GHZ, Reals, decibels, rounded_or_none
from ..solvers.far_field_files.element_map import ElementMap
from ..solvers.far_field_files.pattern_file import PatternFile

_MAX_FIELDS_SHOWN = 24
_ROUND_UNDER_DB = 0.1
_MIN_BORESIGHT_SHARE = 0.05
"""Below this share of the peak field, boresight's polarization and phase centre are left out."""


def file_summary(file: PatternFile, fields: list[FarField]) -> dict[str, Any]:
    """Returns the JSON summary of a far-field file, with an item for each of these fields."""
    return {
        "format": file.format,
        "unit": file.unit,
        "frequencies_ghz": list(file.frequencies_ghz),
        "origin_mm": file.origin_mm,
        "fields": [_field_summary(field) for field in fields],
    }


def map_summary(element_map: ElementMap) -> dict[str, Any]:
    """Returns the JSON summary of an element map: each element's name, file and place."""
    entries = [
        {
            "name": entry.name,
            "file": entry.path.name,
            "found": entry.path.is_file(),
            "place_mm": [round(x, 9) for x in entry.place_mm],
        }
        for entry in element_map.entries
    ]
    return {"format": "HFSS element map", "elements": entries}


def far_field_summary_text(summary: dict[str, Any]) -> str:
    """Returns a `file_summary` or a `map_summary` as text for a terminal."""
    lines = [f"format     {summary['format']}"]
    for number, entry in enumerate(summary.get("elements", ()), 1):
        lines.append(
            f"{number:<4} {_printable(entry['file'])}{' (missing)' * (not entry['found'])} at "
            f"{_join_numbers(entry['place_mm'])} mm: {_printable(entry['name'])}"
        )
    if "fields" in summary:
        lines.append(f"unit       {summary['unit']}")
        if summary["origin_mm"]:
            lines.append(
                f"origin     {_join_numbers(summary['origin_mm'])} mm, as stated; not applied"
            )
        for field in summary["fields"][:_MAX_FIELDS_SHOWN]:
            lines += ["", *_field_lines(field, "gain" in summary["unit"])]
        if (more := len(summary["fields"]) - _MAX_FIELDS_SHOWN) > 0:
            lines.append(f"\nAnd {more} more. Pick with --frequency-ghz or --part.")
    return "\n".join(lines)


def _field_summary(field: FarField) -> dict[str, Any]:
    magnitudes = np.linalg.norm(field.e, axis=0)
    theta_index, phi_index = np.unravel_index(np.nanargmax(magnitudes), magnitudes.shape)
    x, y = field.boresight()
    boresight, centre = None, None
    if abs(x) + abs(y) > _MIN_BORESIGHT_SHARE * magnitudes[theta_index, phi_index]:
        boresight = {
            "polarization_deg": round(major_axis_deg(x, y), 2) % 180,
            "axial_ratio_db": rounded_or_none(axial_ratio_db(np.array([x, y])), 2),
            "handedness": handedness(np.array([x, y])),
        }
        centre = field.phase_centre() if field.frequency_ghz else None
    wavelength_mm = LIGHT_MM_GHZ / (field.frequency_ghz or 1)
    return {
        "frequency_ghz": field.frequency_ghz,
        "name": field.name,
        "theta_deg": _span(field.theta_deg),
        "phi_deg": _span(field.phi_deg),
        "peak": {
            "magnitude": float(magnitudes[theta_index, phi_index]),
            "theta_deg": float(field.theta_deg[theta_index]),
            "phi_deg": float(field.phi_deg[phi_index]),
        },
        "boresight": boresight,
        "phase_centre_mm": None if centre is None else (centre * wavelength_mm).round(2).tolist(),
    }


def _span(angles_deg: Reals) -> dict[str, float]:
    return {"from": float(angles_deg[0]), "to": float(angles_deg[-1]), "count": len(angles_deg)}


def _field_lines(field: dict[str, Any], is_gain: bool) -> list[str]:
    frequency = f"{field['frequency_ghz']:g} GHz" if field["frequency_ghz"] else "not stated"
    spans = (
        "{count} from {from:g} to {to:g} deg".format(**field[k]) for k in ("theta_deg", "phi_deg")
    )
    lines = [
        f"frequency  {frequency}  {_printable(field['name'])}".rstrip(),
        "grid       theta: {}; phi: {}".format(*spans),
        "peak       {magnitude:.4g} at theta {theta_deg:g}, phi {phi_deg:g}".format(
            **field["peak"]
        ),
    ]
    if is_gain:
        lines[-1] += f": {decibels(field['peak']['magnitude'] ** 2):.2f} dBi"
    if boresight := field["boresight"]:
        lines.append(f"boresight  {polarization_text(**boresight)}")
    if field["phase_centre_mm"]:
        lines.append(
            f"centre     the phase points to x, y = {_join_numbers(field['phase_centre_mm'])} mm"
        )
    return lines


def polarization_text(
    polarization_deg: float, axial_ratio_db: float, handedness: str | None
) -> str:
    """Returns a polarization ellipse in words. A nearly round one has no angle worth naming."""
    parts = [f"polarized at {polarization_deg:.1f} deg"] * (axial_ratio_db >= _ROUND_UNDER_DB)
    parts.append(f"axial ratio {axial_ratio_db:z.1f} dB")
    hand = f"{'left' if handedness == LHCP else 'right'}-hand ({handedness})"
    return ", ".join(parts + [hand] * bool(handedness))


def _join_numbers(values: list[float]) -> str:
    return ", ".join(f"{value:z.4g}" for value in values)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)
