"""Finds the entry that `--angle` or `--label` means."""

from polarray_formats.errors import InputError, hint, located, quoted
from polarray_formats.numbers import centidegrees_apart, check_near
from polarray_formats.table import Table, clean_label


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
    misses = [
        (centidegrees_apart(entry.angle_deg, angle_deg), index, entry.angle_deg)
        for index, entry in enumerate(table)
        if entry.angle_deg is not None
    ]
    if not misses:
        raise InputError("no entry has an angle. Pick one by its label.").at(table.source)
    _, index, nearest_deg = min(misses)
    with located(table.source):
        check_near(angle_deg, nearest_deg)
    return index
