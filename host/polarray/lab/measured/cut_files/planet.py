"""Reads an MSI Planet file: a gain, and the losses below it in a horizontal and a vertical cut."""

import re

import numpy as np

from polarray_formats.errors import InputError, quoted
from polarray_formats.numbers import plain, to_number

from ..cuts import MeasuredCut
from .passes import averaged
from .titles import NUMBER

DIPOLE_DBI = 2.15
_PLANE = re.compile(r"""["\s]*(horizontal|vertical)["\s,;|]+(\d+)["\s,;|]*""")


def is_planet(lines: list[str]) -> bool:
    return any(_PLANE.fullmatch(plain(line)) for line in lines[:200])


def read_planet(source: str, lines: list[str], boresight_deg: float) -> list[MeasuredCut]:
    """Returns the cuts, with levels in the unit of the file's gain: dBd, unless it says dBi."""
    texts = [plain(line) for line in lines]
    planes = [(n, match) for n, text in enumerate(texts) if (match := _PLANE.fullmatch(text))]
    gain, gain_unit = _setting(texts[: planes[0][0]], "gain")
    frequency, frequency_unit = _setting(texts[: planes[0][0]], "frequency")
    cuts = []
    for (start, plane), (end, _) in zip(planes, [*planes[1:], (len(texts), None)], strict=True):
        rows = [
            _row(source, n + 1, texts[n])
            for n in range(start + 1, end)
            if re.match(r"""["\s]*[-+.\d]""", texts[n])
        ]
        if len(rows) != int(plane[2]) or not rows:
            cause = f"the {plane[1]} cut should have {plane[2]} rows, and has {len(rows)}."
            raise InputError(cause).at(source, start + 1)
        theta_deg, loss_db = np.transpose(rows)
        if loss_db.max() <= 0:  # some makers write levels in place of losses
            loss_db = -loss_db
        cuts.append(
            MeasuredCut(
                frequency_ghz=frequency and frequency / (1 if "ghz" in frequency_unit else 1000),
                co=averaged(theta_deg - boresight_deg, (gain or 0) - loss_db).trace,
                gain_offset_db=None if gain is None else DIPOLE_DBI * ("dbi" not in gain_unit),
                name=plane[1],
                is_plane_unknown=plane[1] == "vertical",
            )
        )
    return cuts


def _setting(texts: list[str], name: str) -> tuple[float | None, str]:
    """Returns the number after a keyword, and the text after that. A band gives no number."""
    for text in texts:
        if match := re.fullmatch(
            rf"""["\s]*{name}\b\D*?({NUMBER})(\D*)""", re.sub(r"(?<!\d),", " ", text)
        ):
            return to_number(match[1]), match[2]
    return None, ""


def _row(source: str, line: int, text: str) -> tuple[float, float]:
    cells = re.split(r"[\s;|]+", re.sub(r'","|,\s|(?<=\d),"|",|"', " ", text).strip(" ,;\t|"))
    cells = cells[0].split(",") if len(cells) == 1 else cells
    match [to_number(cell) for cell in cells]:
        case [float(theta_deg), float(loss_db)] if abs(theta_deg) <= 360 and abs(loss_db) <= 200:
            return theta_deg, loss_db
    raise InputError(f"{quoted(text)} is not an angle and a loss.").at(source, line)
