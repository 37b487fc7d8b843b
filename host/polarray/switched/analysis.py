"""The figures of every entry of a table."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from polarray_formats.entry import Entry
from polarray_formats.files import StrPath
from polarray_formats.profile import Profile
from polarray_formats.table import Table

from ..antenna.cut import Cut
from ..antenna.directivity import Sphere
from ..antenna.feed_errors import FeedErrors
from ..antenna.figures import PEAK, Figures, worst_of, worst_rows
from ..antenna.polarization import ludwig3
from ..antenna.values import Band, Reals, rounded, rounded_or_none
from .array import AntennaArray, frequencies_ghz, polarization_deg, table_and_array
from .gain import NO_GAIN_FIGURES, GainFigures, gain_figures, toward_boresight, worst_gain

_TRIALS_AT_ONCE = 100


@dataclass(frozen=True)
class Spread:
    """The scatter of a word's figures under feed errors: percentiles and standard deviation."""

    p5: Figures
    median: Figures
    p95: Figures
    std: Figures


@dataclass(frozen=True)
class Analysis:
    """The figures of one table entry. `spread` and `probe` are None unless they were asked for."""

    entry: Entry
    wanted_deg: float
    """The polarization that counts as co-polar: the entry's angle, or else the word's own."""
    figures: Figures
    directivity_dbi: float
    """At the co-polar peak, and over a band the lowest. NaN if the files lack directions."""
    spread: Spread | None = None
    probe: Figures | None = None
    gain: GainFigures = NO_GAIN_FIGURES
    """Realized gain, reflection, efficiency and axial ratio. Over a band, each is its worst."""

    def to_json(self, array: AntennaArray) -> dict[str, Any]:
        """Returns the object that `analyze --json` prints. `array` gives the word's digits."""
        record: dict[str, Any] = {
            "angle_deg": self.entry.angle_deg,
            "word": array.word_format.hex(self.entry.word),
            "label": self.entry.label,
            **_rounded(self.figures),
            "worst_db": round(self.figures.worst_db, 4),
            "directivity_dbi": rounded_or_none(self.directivity_dbi, 4),
            "polarization_deg": round(self.wanted_deg + self.figures.tilt_deg, 4) % 180,
            **{name: rounded_or_none(value, 4) for name, value in vars(self.gain).items()},
        }
        if self.spread:
            record["spread"] = {name: _rounded(x) for name, x in vars(self.spread).items()}
        if self.probe:
            record["probe"] = _rounded(self.probe)
        return record


def analyze(
    table: Table | StrPath,
    array: AntennaArray | Profile | StrPath | None = None,
    *,
    band_ghz: Band | None = None,
    feed_errors: FeedErrors | None = None,
    range_m: float | None = None,
) -> list[Analysis]:
    """Returns the figures of each entry of a table.

    Args:
        table: a `Table`, the path of one, or "paper" or "default".
        array: the antenna, or its profile. By default it is the one that the table's notes name.
        band_ghz: the lowest and the highest frequency. Each figure is then its worst over the band.
        feed_errors: random errors of the feeds, under which each result's `spread` is found.
        range_m: the distance of a probe, whose readings give each result's `probe`.
    """
    return list(analyses(*table_and_array(table, array), band_ghz, feed_errors, range_m))


def analyses(
    table: Table,
    array: AntennaArray,
    band_ghz: Band | None = None,
    feed_errors: FeedErrors | None = None,
    range_m: float | None = None,
) -> Iterator[Analysis]:
    """Yields the results of `analyze` one by one, for a table that is known to fit the array."""
    band = [array.ports(frequency) for frequency in frequencies_ghz(array, band_ghz)]
    cuts, spheres = list(map(Cut, band)), list(map(Sphere, band))
    boresights = list(map(toward_boresight, band))
    probes = [] if range_m is None else [Cut(ports, range_m=range_m) for ports in band]
    for entry in table:
        word, turns_deg = entry.word, array.turns_deg(entry.word)
        angle_deg = polarization_deg(array, word) if entry.angle_deg is None else entry.angle_deg
        patterns = [cut.pattern(turns_deg, angle_deg) for cut in cuts]
        directivities_dbi = [
            sphere.directivity_dbi(turns_deg, pattern.peak_power)
            for sphere, pattern in zip(spheres, patterns, strict=True)
        ]
        probed = [cut.pattern(turns_deg, angle_deg).figures for cut in probes]
        yield Analysis(
            entry,
            angle_deg,
            worst_of([pattern.figures for pattern in patterns]),
            float(np.min(directivities_dbi)),
            _spread(cuts, turns_deg, angle_deg, feed_errors) if feed_errors else None,
            worst_of(probed) if probed else None,
            worst_gain([gain_figures(array, up, word, angle_deg) for up in boresights]),
        )


def _spread(cuts: list[Cut], turns_deg: Reals, angle_deg: float, errors: FeedErrors) -> Spread:
    """Every word meets the same random errors, so that two words compare fairly."""
    random, batches = np.random.default_rng(errors.seed), []
    for first in range(0, errors.trials, _TRIALS_AT_ONCE):
        count = min(_TRIALS_AT_ONCE, errors.trials - first)
        gain, phase = np.moveaxis(random.normal(size=(count, len(turns_deg), 2)), -1, 0)
        factors, rows = errors.factors(gain, phase), []
        for cut in cuts:
            f_theta, f_phi = cut.field_sum.fields_of_each(turns_deg, factors)
            ideal = np.abs(factors @ cut.aligned(angle_deg))
            rows.append(cut.figure_rows(*ludwig3(f_theta, f_phi, angle_deg), ideal))
        batches.append(worst_rows(np.array(rows))[:, :PEAK])
    trials = np.concatenate(batches)
    summary = [*np.percentile(trials, [5, 50, 95], axis=0), trials.std(axis=0, ddof=1)]
    return Spread(*(Figures(*row.tolist()) for row in summary))


def _rounded(figures: Figures) -> dict[str, float]:
    return rounded(asdict(figures))
