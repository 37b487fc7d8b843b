"""Reads the sheets of an Excel or OpenDocument workbook as lines of text, through calamine."""

import io
import zipfile
from collections.abc import Iterator

from polarray_formats.errors import InputError

MAX_UNPACKED_MB, MAX_CELLS = 250, 6_000_000


def sheets(source: str, data: bytes) -> Iterator[tuple[str, list[str]]]:
    """Yields each sheet's name, and its rows as lines with tabs between the cells."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(io.BytesIO(data)):
            size_mb = sum(x.file_size for x in zipfile.ZipFile(io.BytesIO(data)).infolist()) / 1e6
            if size_mb > MAX_UNPACKED_MB:
                cause = f"it unpacks to {size_mb:,.0f} MB, and the limit is {MAX_UNPACKED_MB}."
                raise InputError(cause, "Save the cuts as CSV.").at(source)
        workbook, cells = CalamineWorkbook.from_filelike(io.BytesIO(data)), 0
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            if (cells := cells + (last_row + 1) * (last_column + 1)) > MAX_CELLS:
                cause = f"its sheets span more than {MAX_CELLS:,} cells."
                raise InputError(cause, "Delete stray cells, or save the cuts as CSV.").at(source)
            rows = sheet.to_python(skip_empty_area=False)
            yield name, ["\t".join(map(_cell_text, row)) for row in rows]
    except (CalamineError, zipfile.BadZipFile) as error:
        cause = f"it can't be read as a workbook: {str(error)[:200].rstrip('.')}."
        raise InputError(cause).at(source) from None


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return " ".join(str(cell).replace('"', "'").split())
