"""Computes what a table's reports show, and writes it as CSV: each entry's cuts and figures."""

import math
import os
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from polarray_formats.entry import Entry
from polarray_formats.table import Table

from ..antenna.cut import Cut, cut_deg
from ..antenna.values import Band, Reals
from ..switched.analysis import Analysis, analyses
from ..switched.array import AntennaArray, frequencies_ghz
from ..switched.beam_rating import BeamRater
from ..switched.gain import frequency_sweep

CURVE_NAMES = ("co_db", "cross_db", "uniform_co_db", "uniform_cross_db")


@dataclass(frozen=True)
class TableContent:
    """The cuts and figures of a table's entries, each beside those of the uniform array.

    They are computed when first used. With `band_ghz`, they are the worst case over that band.
    """

    table: Table
    array: AntennaArray
    band_ghz: Band | None = None

    @property
    def title(self) -> str:
        return os.path.basename(self.table.source or "") or "table"

    @cached_property
    def results(self) -> list[Analysis]:
        """The analysis of each entry."""
        return list(analyses(self.table, self.array, self.band_ghz))

    @property
    def has_beams(self) -> bool:
        """Whether any entry is rated over the hemisphere."""
        return any(result.beam for result in self.results)

    @cached_property
    def rater(self) -> BeamRater:
        band = list(map(self.array.ports, frequencies_ghz(self.array, self.band_ghz)))
        return BeamRater.of_table(self.table, self.array, band)

    @cached_property
    def uniform(self) -> list[Analysis]:
        """For each entry, the analysis of the word that gives each element its nearest state."""
        entries = [
            x.target.entry(self.rater.rounded_word(x.target))
            if x.beam
            else Entry(self.array.uniform_word(x.wanted_deg), x.wanted_deg)
            for x in self.results
        ]
        return list(analyses(replace(self.table, entries=entries), self.array, self.band_ghz))

    @cached_property
    def sweep(self) -> tuple[Reals, Reals, Reals]:
        """The frequencies of `frequency_sweep`, the entries' figures, and the uniform words'."""
        words = [(x.entry.word, x.target) for x in (*self.results, *self.uniform)]
        frequencies, figures = frequency_sweep(self.array, words, self.band_ghz)
        return frequencies, figures[: len(self.results)], figures[len(self.results) :]

    @cached_property
    def theta_deg(self) -> Reals:
        """The angles at which the curves are sampled."""
        return cut_deg(self.array.ports(frequencies_ghz(self.array, self.band_ghz)[-1]))

    @cached_property
    def _cuts(self) -> list[Cut]:
        frequencies = frequencies_ghz(self.array, self.band_ghz)
        return [Cut(self.array.ports(frequency), self.theta_deg) for frequency in frequencies]

    def curves(self, index: int) -> Reals:
        """Returns an entry's four `CURVE_NAMES` in dB, as (curve, theta).

        Each word's two curves are relative to its own co-polar peak. Over a band, each sample is
        the highest at any frequency.
        """
        return np.concatenate(
            [self._co_and_cross_db(x[index]) for x in (self.results, self.uniform)]
        )

    def _co_and_cross_db(self, result: Analysis) -> Reals:
        turns_deg = self.array.turns_deg(result.entry.word)
        patterns = [cut.pattern(turns_deg, result.wanted_deg) for cut in self._cuts]
        return np.asarray(np.max([pattern.levels_db for pattern in patterns], axis=0))


def figures_by_name(result: Analysis) -> dict[str, float]:
    """Returns an entry's figures and its directivity, by the names of their columns.

    An antenna with a port at each diode adds its `GainFigures`. The hemisphere adds the axial ratio
    and the purity, and leaves out what does not apply.
    """
    gain = {} if math.isnan(result.gain.reflection_db) else asdict(result.gain)
    figures = asdict(result.figures) | {"directivity_dbi": result.directivity_dbi} | gain
    if not result.beam:
        return figures
    unused = ["widening", *["tilt_deg"] * result.target.is_circular]
    added = {"axial_ratio_db": result.gain.axial_ratio_db, "purity_db": result.beam.purity_db}
    return {name: value for name, value in figures.items() if name not in unused} | added


def table_cut_csv(content: TableContent) -> str:
    """Returns the first entry's curves as CSV text, with a row for each theta."""
    rows = zip(content.theta_deg, content.curves(0).T, strict=True)
    lines = (",".join([f"{theta:z.4f}", *(f"{x:z.3f}" for x in levels)]) for theta, levels in rows)
    return "\n".join([",".join(["theta_deg", *CURVE_NAMES]), *lines]) + "\n"


def table_figures_csv(content: TableContent) -> str:
    """Returns CSV text with each entry's word and figures, and the uniform array's figures.

    The text can be loaded as a table. It has no `#` lines, so that any program can plot it.
    """
    columns: dict[str, list[str]] = {}
    for axis, name in enumerate(("theta_deg", "phi_deg")) if content.has_beams else ():
        columns[name] = [f"{result.target.toward_deg[axis]:g}" for result in content.results]
    plain = "rounded_" if content.has_beams else "uniform_"
    for prefix, results in (("", content.results), (plain, content.uniform)):
        rows = list(map(figures_by_name, results))
        for name in dict.fromkeys(name for row in rows for name in row):
            cells = (f"{row.get(name, math.nan):z.3f}" for row in rows)
            columns[prefix + name] = [cell.replace("nan", "") for cell in cells]
    word_format = content.array.word_format
    table = replace(content.table, elements=word_format.elements, states=word_format.states)
    text = table.to_csv(columns=columns)
    return text[text.index("\nangle_deg,") + 1 :]
