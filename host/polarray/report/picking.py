"""Finds the entry that `--angle` or `--label` means."""

from polarray_formats.errors import InputError, hint, quoted
from polarray_formats.numbers import centidegrees
from polarray_formats.table import Table, clean_label

_NEAR_CENTIDEGREES = 50


def picked(table: Table, angle_deg: float | None, label: str | None) -> int | None:
    """The first entry with this label, the nearest within 0.5 degree, or the only one."""
    if label is not None:
        labels = [entry.label for entry in table]
        if clean_label(label) not in labels:
            others = list(dict.fromkeys(filter(None, labels)))
            error = InputError(f"no entry has the label {quoted(label)}.{hint(label, others)}")
            raise error.at(table.source)
        return labels.index(clean_label(label))
    if angle_deg is None:
        return 0 if len(table) == 1 else None
    wanted = centidegrees(angle_deg)
    misses = [
        (abs((centidegrees(entry.angle_deg) - wanted + 9000) % 18000 - 9000), index)
        for index, entry in enumerate(table)
        if entry.angle_deg is not None
    ]
    if not misses:
        raise InputError("no entry has an angle. Pick one by its label.").at(table.source)
    miss, index = min(misses)
    if miss > _NEAR_CENTIDEGREES:
        raise InputError(
            f"no entry is within 0.5 degree of {angle_deg:g}; "
            f"the nearest is {table[index].angle_deg:g}."
        ).at(table.source)
    return index
