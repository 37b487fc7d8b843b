"""The figures of every entry of a table."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, astuple, dataclass, replace
from functools import cache, partial
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from polarray_formats.display import displayed
from polarray_formats.entry import Entry
from polarray_formats.files import StrPath
from polarray_formats.profile import Profile
from polarray_formats.state import Polarization
from polarray_formats.table import Table
from polarray_formats.target import Target

from ..antenna.cut import Cut
from ..antenna.directivity import Sphere
from ..antenna.feed_errors import FeedErrors
from ..antenna.figures import PEAK, Figures, worst_of, worst_rows
from ..antenna.polarization import handedness, ludwig3
from ..antenna.values import Band, Complexes, Reals, rounded_or_none
from .array import AntennaArray, frequencies_ghz, polarization_deg, table_and_array
from .beam_rating import BeamFigures, BeamRater, target_of
from .gain import NO_GAIN_FIGURES, GainFigures, gain_figures, toward_beam, worst_gain

_TRIALS_AT_ONCE = 100


@dataclass(frozen=True)
class Spread:
    """The scatter of a word's figures under feed errors: percentiles and standard deviation."""

    p5: Figures
    median: Figures
    p95: Figures
    std: Figures


@displayed
@dataclass(frozen=True)
class Analysis:
    """The figures of one table entry. `spread` and `probe` are None unless they were asked for."""

    entry: Entry
    wanted_deg: float
    """The angle that counts as co-polar: the entry's, or else the word's own. NaN if circular."""
    figures: Figures
    directivity_dbi: float
    """The beam's co-polar directivity, at its lowest over a band. NaN if files lack directions."""
    spread: Spread | None = None
    probe: Figures | None = None
    gain: GainFigures = NO_GAIN_FIGURES
    """Realized gain, reflection, efficiency and axial ratio. Over a band, each is its worst."""
    handedness: str | None = None
    """The sense of the beam's polarization, "lhcp" or "rhcp"; or None if it is linear."""
    beam: BeamFigures | None = None
    """What the hemisphere adds to the figures. None for an entry that is rated in the xz cut."""

    @property
    def target(self) -> Target:
        """The polarization and the direction for which the figures are taken."""
        return self.beam.target if self.beam else Target(self.wanted_deg)

    def to_json(self, array: AntennaArray) -> dict[str, Any]:
        """Returns the object that `analyze --json` prints. `array` gives the word's digits."""
        own_deg = self.wanted_deg + self.figures.tilt_deg
        record: dict[str, Any] = {
            "angle_deg": self.entry.angle_deg,
            "word": array.word_format.hex(self.entry.word),
            "label": self.entry.label,
            **_rounded(self.figures),
            "worst_db": round(self.figures.worst_db, 4),
            "directivity_dbi": rounded_or_none(self.directivity_dbi, 4),
            "polarization_deg": None if math.isnan(own_deg) else round(own_deg, 4) % 180,
            **{name: rounded_or_none(value, 4) for name, value in vars(self.gain).items()},
            "handedness": self.handedness,
        }
        if self.beam:
            record |= self.beam.to_json()
        if self.spread:
            record["spread"] = {name: _rounded(x) for name, x in vars(self.spread).items()}
        if self.probe:
            record["probe"] = _rounded(self.probe)
        return record


@displayed
class Analyses(list[Analysis]):
    """The list that `analyze` returns. It knows its table and array, so a notebook can plot it."""

    table: Table
    array: AntennaArray
    band_ghz: Band | None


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
    table, array = table_and_array(table, array)
    results = Analyses(analyses(table, array, band_ghz, feed_errors, range_m))
    results.table, results.array, results.band_ghz = table, array, band_ghz
    return results


def analyses(
    table: Table,
    array: AntennaArray,
    band_ghz: Band | None = None,
    feed_errors: FeedErrors | None = None,
    range_m: float | None = None,
) -> Iterator[Analysis]:
    """Yields the results of `analyze` one by one, for a table that is known to fit the array."""
    band = [array.ports(frequency) for frequency in frequencies_ghz(array, band_ghz)]
    spheres, rater = list(map(Sphere, band)), BeamRater.of_table(table, array, band)
    cuts = cache(lambda range_m: [Cut(ports, range_m=range_m) for ports in band])
    toward = cache(lambda direction: [toward_beam(ports, direction) for ports in band])
    probe_rater = replace(rater, range_m=range_m)

    def by_cut(word: int, angle_deg: float) -> _Rating:
        turns_deg, probes = array.turns_deg(word), () if range_m is None else cuts(range_m)
        patterns = [cut.pattern(turns_deg, angle_deg) for cut in cuts(None)]
        trials = partial(_cut_trials, cuts(None), turns_deg, angle_deg)
        return _Rating(
            worst_of([pattern.figures for pattern in patterns]),
            [pattern.peak_power for pattern in patterns],
            _spread(trials, len(turns_deg), feed_errors) if feed_errors else None,
            worst_of([cut.pattern(turns_deg, angle_deg).figures for cut in probes])
            if probes
            else None,
            None,
        )

    def by_hemisphere(word: int, target: Target) -> _Rating:
        def trials(factors: Complexes) -> Reals:
            return np.array([astuple(rater.rate(word, target, own).figures) for own in factors])

        rating = rater.rate(word, target)
        return _Rating(
            rating.figures,
            [pattern.beam_power for pattern in rating.patterns],
            _spread(trials, array.word_format.elements, feed_errors) if feed_errors else None,
            None if range_m is None else probe_rater.rate(word, target).figures,
            rating.beam,
        )

    for entry in table:
        word, states = entry.word, array.port_states(entry.word)
        if array.is_plain_line and not Target.named_by(entry.angle_deg, entry.label):
            wanted: Polarization = polarization_deg(array, word)
            target = Target(wanted)
        else:
            target = target_of(entry, rater)
            wanted = target.polarization
        is_by_cut = array.is_rated_by_cut(target) and not rater.nulls
        own = by_cut(word, float(wanted)) if is_by_cut else by_hemisphere(word, target)
        beams = toward(target.toward_deg)
        yield Analysis(
            entry,
            math.nan if isinstance(wanted, str) else wanted,
            own.figures,
            float(np.min(list(map(Sphere.directivity_dbi, spheres, repeat(states), own.powers)))),
            own.spread,
            own.probe,
            worst_gain([gain_figures(array, beam, word, wanted) for beam in beams]),
            handedness(beams[len(beams) // 2].fields(states)),
            own.beam,
        )


class _Rating(NamedTuple):
    """What an `Analysis` takes from the xz cut, or from the hemisphere."""

    figures: Figures
    powers: list[float]
    """The beam's power at each frequency."""
    spread: Spread | None
    probe: Figures | None
    beam: BeamFigures | None


def _cut_trials(cuts: list[Cut], turns_deg: Reals, angle_deg: float, factors: Complexes) -> Reals:
    rows = []
    for cut in cuts:
        f_theta, f_phi = cut.field_sum.fields_of_each(turns_deg, factors)
        ideal = np.abs(factors @ cut.aligned(angle_deg))
        rows.append(cut.figure_rows(*ludwig3(f_theta, f_phi, angle_deg), ideal))
    return worst_rows(np.array(rows))[:, :PEAK]


def _spread(figures_of: Callable[[Complexes], Reals], elements: int, errors: FeedErrors) -> Spread:
    """Every word meets the same random errors, so that two words compare fairly.

    `figures_of` takes factors on the feeds as (trial, element) to a row of figures for each trial.
    """
    random, batches = np.random.default_rng(errors.seed), []
    for first in range(0, errors.trials, _TRIALS_AT_ONCE):
        count = min(_TRIALS_AT_ONCE, errors.trials - first)
        gain, phase = np.moveaxis(random.normal(size=(count, elements, 2)), -1, 0)
        batches.append(figures_of(errors.factors(gain, phase)))
    trials = np.concatenate(batches)
    summary = [*np.percentile(trials, [5, 50, 95], axis=0), trials.std(axis=0, ddof=1)]
    return Spread(*(Figures(*row.tolist()) for row in summary))


def _rounded(figures: Figures) -> dict[str, float | None]:
    return {name: rounded_or_none(value, 4) for name, value in asdict(figures).items()}
