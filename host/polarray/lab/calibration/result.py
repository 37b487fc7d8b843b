"""The result of a calibration, and how it is written into a profile."""

import os
from collections.abc import MutableMapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit
from tomlkit.exceptions import TOMLKitError

from polarray_formats.antenna import DIODE_PORT_KEYS, antenna_values, paths_from
from polarray_formats.diode_ports import PATH_KEYS, prefixed_section
from polarray_formats.display import displayed
from polarray_formats.errors import note
from polarray_formats.files import (
    StrPath,
    back_up,
    check_writable,
    is_same_file,
    write_atomic,
)
from polarray_formats.profile import BUNDLED, PROFILE_FORMAT
from polarray_formats.toml_file import RawSection, key_name, repaired, settings_text

from ...antenna.values import Complexes, rounded_or_none
from ...switched.array import AntennaArray

_CALIBRATED_KEYS = ("feed_gain_db", "feed_phase_deg", "dead", "stuck")


@dataclass(frozen=True)
class ElementFault:
    """One fault that `calibrate` has found. `str(fault)` describes it in words.

    Attributes:
        element: The element's number, counted from 1. It is None for "reversed", which is a fault
            of the whole array.
        kind: "dead" (it radiates nothing), "stuck" (it radiates, but ignores its states),
            "mirrored" (its ring's diodes are wired in the opposite order), "shifted" (they are in
            the right order, but rotated), "uneven" (its states don't follow a cosine, as with a
            dead diode) or "reversed" (the elements are in the opposite order).
        detail: What was seen, and what to check.
        state: The state in which a stuck element stays, counted from 0, if that is known. Otherwise
            None.
        shift_deg: The angle in degrees by which a mirrored or shifted ring is rotated. None for the
            other kinds.
    """

    element: int | None
    kind: str
    detail: str
    state: int | None = None
    shift_deg: float | None = None

    def __str__(self) -> str:
        subject = "the elements' order" if self.element is None else f"element {self.element}"
        return f"{subject} is {self.kind}: {self.detail}"


@dataclass(frozen=True)
class FoundFeeds:
    """What the readings show, by either method. The feeds share one unknown factor."""

    feeds: Complexes
    is_measured: np.ndarray
    """Whether each feed is the measured one. A silent or faint element's is not."""
    faults: list[ElementFault]
    probe_deg: float
    noise: float
    """The rms residual, over the field of all elements in phase."""
    errors: Complexes
    """The standard error of each feed's gain in nepers, and as the imaginary part, of its phase."""
    meter_flaws: dict[str, float] = field(default_factory=dict)


@displayed
@dataclass(frozen=True)
class Calibration:
    """The result of `calibrate`: each element's feed, and the faults that were found.

    Attributes:
        array: The `AntennaArray` with the measured feeds and the dead and stuck elements. Give it
            to `optimize`.
        faults: The `ElementFault`s, in the order of the elements.
        probe_deg: The probe's polarization in degrees, as the readings give it. If most elements
            disagree with a stated angle, it is the stated angle.
        readings: The number of readings that were taken.
        noise_db: The rms difference between the readings and the fit, in dB relative to the beam.
            It includes coupling, and any drift that is not steady.
        has_phase: Whether the readings were complex. With levels alone, all the feeds' phases may
            have the opposite sign.
        gain_uncertainty_db: The uncertainty of each feed's gain, which holds 95 times in 100. It is
            None for a feed that was not measured.
        phase_uncertainty_deg: The same for each feed's phase.
        meter_flaws: The flaws of the meter that the fit found and allowed for: any of `slope` in dB
            per dB, `floor_db` relative to the beam, and `drift_db` and `drift_deg` over the job.
        warnings: The text of each warning about the bench or the fit.
    """

    array: AntennaArray
    faults: tuple[ElementFault, ...]
    probe_deg: float
    readings: int
    noise_db: float
    has_phase: bool
    gain_uncertainty_db: tuple[float | None, ...] = ()
    phase_uncertainty_deg: tuple[float | None, ...] = ()
    meter_flaws: dict[str, float] = field(default_factory=dict, hash=False)
    warnings: tuple[str, ...] = ()

    @property
    def feeds(self) -> list[complex]:
        """Each element's complex feed, as a linear factor, with element 1 first.

        The feeds of the working elements have a mean gain of 0 dB, and their sum has a phase of 0.
        A dead element's feed is 0. A stuck element's can't be measured, and is given as 1.
        """
        return [complex(feed) for feed in self.array.feeds]

    def to_json(self) -> dict[str, Any]:
        """Returns the object that `polarray calibrate --json` prints, with feeds as [re, im]."""
        return {
            "feeds": [[rounded_or_none(f.real, 6), rounded_or_none(f.imag, 6)] for f in self.feeds],
            "faults": [{"element": fault.element, "kind": fault.kind} for fault in self.faults],
            "details": [
                {key: value for key, value in vars(fault).items() if value is not None}
                for fault in self.faults
            ],
            "probe_deg": round(self.probe_deg, 2),
            "readings": self.readings,
            "noise_db": round(self.noise_db, 1),
            "has_phase": self.has_phase,
            "gain_uncertainty_db": list(self.gain_uncertainty_db),
            "phase_uncertainty_deg": list(self.phase_uncertainty_deg),
            "meter_flaws": self.meter_flaws,
            "warnings": list(self.warnings),
        }

    def write(self, path: StrPath, profile: StrPath | None = None) -> None:
        """Writes a profile with the measured feeds and the dead and stuck elements.

        Args:
            path: The TOML file to write. A different file that is already there is kept as a
                backup.
            profile: The path of a profile, or a bundled one's name, from which all other settings
                are copied. With None, only the `[antenna]` section is written.

        Raises:
            InputError: `profile` can't be read, or `path` can't be written.
        """
        write_profile(path, profile, self.array)


def write_profile(path: StrPath, source: StrPath | None, array: AntennaArray) -> None:
    """Writes the array's feeds and its dead and stuck elements into a copy of a profile.

    With no `source` profile, it writes a new one with the array's whole `[antenna]` section.
    """
    values = antenna_values(array.word_format, array.antenna)
    values |= paths_from(os.path.dirname(path), array.antenna)
    sectioned = {key: values.pop(key) for key in DIODE_PORT_KEYS if key in values}
    if source is None:
        document = tomlkit.parse(f"format = {PROFILE_FORMAT}\n")
    else:
        document = _read_toml(BUNDLED.get(str(source), source))
        values = {
            k: v for k, v in values.items() if k in (*_CALIBRATED_KEYS, "frequency_ghz", "element")
        }
        sectioned = {key: value for key, value in sectioned.items() if key in PATH_KEYS}
    _update_section(document, "antenna", values, _CALIBRATED_KEYS)
    for name in ("ports", "diode"):
        if own := prefixed_section(RawSection(sectioned), name).values:
            _update_section(document, name, own)
    text, is_update = tomlkit.dumps(document), is_same_file(path, source)
    check_writable(path, is_update=is_update)
    if os.path.isfile(path) and Path(path).read_bytes() != text.encode():
        note(f"the file that was at {path} is kept as {back_up(path)}.")
    write_atomic(path, text, is_update=is_update)


def _update_section(
    document: tomlkit.TOMLDocument, name: str, values: dict[str, Any], outdated: Sequence[str] = ()
) -> None:
    """Puts values into a section, in place of any spelling of their keys and of `outdated`."""
    section: MutableMapping[str, Any] = document.setdefault(
        next((own for own in document if own.lower() == name), name), tomlkit.table()
    )
    for key in list(section):
        if key_name(key) in (*outdated, *values) and key not in values:
            del section[key]
    section.update(values)


def _read_toml(source: StrPath) -> tomlkit.TOMLDocument:
    """Reads a profile for editing. One that is not strict TOML is repaired, and loses comments."""
    text = settings_text(source)
    try:
        return tomlkit.parse(text)
    except TOMLKitError:
        return tomlkit.parse("\n".join(repaired(str(source), text, ())))
