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

    @cached_property
    def uniform(self) -> list[Analysis]:
        """For each entry, the analysis of the word with all elements in the state nearest to it."""
        entries = [Entry(self.array.uniform_word(x.wanted_deg), x.wanted_deg) for x in self.results]
        return list(analyses(Table(entries), self.array, self.band_ghz))

    @cached_property
    def sweep(self) -> tuple[Reals, Reals, Reals]:
        """The frequencies of `frequency_sweep`, the entries' figures, and the uniform words'."""
        words = [(x.entry.word, x.wanted_deg) for x in (*self.results, *self.uniform)]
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

    An antenna with a port at each diode adds its `GainFigures`.
    """
    gain = {} if math.isnan(result.gain.reflection_db) else asdict(result.gain)
    return asdict(result.figures) | {"directivity_dbi": result.directivity_dbi} | gain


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
    for prefix, results in (("", content.results), ("uniform_", content.uniform)):
        for result in results:
            for name, value in figures_by_name(result).items():
                columns.setdefault(prefix + name, []).append(f"{value:z.3f}".replace("nan", ""))
    word_format = content.array.word_format
    table = replace(content.table, elements=word_format.elements, states=word_format.states)
    text = table.to_csv(columns=columns)
    return text[text.index("\nangle_deg,") + 1 :]
