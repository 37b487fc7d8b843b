"""The result of `optimize` and `refine`: a word for each wanted beam, and their table."""

import os
from dataclasses import dataclass, field, replace

from polarray_formats.display import displayed
from polarray_formats.errors import PolarrayError
from polarray_formats.files import StrPath, write_atomic
from polarray_formats.table import Table
from polarray_formats.table_notes import antenna_notes
from polarray_formats.target import Target

from ...antenna.figures import Figures
from ...switched.array import AntennaArray
from ...switched.beam_rating import BeamFigures
from ...switched.gain import GainFigures
from .limits import Limits

_COLUMN_DECIMALS = {"sll_db": 2, "xpl_db": 2, "tilt_deg": 2, "loss_db": 2, "widening": 3}
"""The figures that a table's file lists beside each word, and the decimals of each."""


@displayed
@dataclass(frozen=True)
class Result:
    """The word that was found for one polarization and direction.

    Attributes:
        angle_deg: The wanted polarization angle, from 0 up to 180. It is None for a steered or a
            circular beam, which `target` describes.
        word: The word, which packs every element's state.
        figures: The word's figures at that angle. Over a band, each is its worst.
        broken: A phrase for each limit that the word breaks. If there is any, no word within the
            limits was found, and this is the one that came nearest.
        proven: Whether it is proven that no word is better. If the word breaks a limit, it is
            instead proven that no word keeps them all.
        gain: With a port at each diode, the word's realized gain, reflection, efficiency and axial
            ratio. Over a band, each is its worst.
        beam: For a word that is rated over the hemisphere, its purity, its nulls and more.
        limits: For such a word, the limits that it was held to, with none left open.
    """

    angle_deg: float | None
    word: int
    figures: Figures
    broken: tuple[str, ...]
    proven: bool
    gain: GainFigures | None = None
    beam: BeamFigures | None = None
    limits: Limits | None = None

    @property
    def target(self) -> Target:
        """The wanted polarization and direction."""
        return self.beam.target if self.beam else Target(self.angle_deg or 0)

    @property
    def miss(self) -> str:
        """The message for a result that breaks a limit: its beam, and the limits it breaks."""
        outcome = (
            "it is proven that no word keeps the limits"
            if self.proven
            else "no word was found within the limits"
        )
        return f"{self.target}: {outcome}. The nearest has {' and '.join(self.broken)}."


@displayed
@dataclass(frozen=True)
class Design:
    """The words that `optimize` or `refine` found for an array, one for each wanted beam.

    Attributes:
        array: The array that the words are for.
        limits: The limits that they were to keep.
        results: A `Result` for each beam, in the order in which they were given.
        notes: How the design was made, such as its method and seed. They go into the table's `#`
            lines.
    """

    array: AntennaArray
    limits: Limits
    results: tuple[Result, ...]
    notes: dict[str, object] = field(default_factory=dict)

    @property
    def misses(self) -> tuple[Result, ...]:
        """The results whose word breaks a limit."""
        return tuple(result for result in self.results if result.broken)

    def within_limits(self) -> "Design":
        """Returns the design without its `misses`. A note lists their angles, or their labels."""
        if not self.misses:
            return self
        targets = [result.target for result in self.misses]
        left_out = {
            "left_out_deg": " ".join(f"{x.angle_deg:g}" for x in targets if not x.label) or None,
            "left_out": " / ".join(x.label for x in targets if x.label) or None,
        }
        kept = tuple(result for result in self.results if not result.broken)
        return replace(
            self, results=kept, notes=self.notes | {k: v for k, v in left_out.items() if v}
        )

    def table(self, keep_nearest: bool = False, folder: str | None = None) -> Table:
        """Returns the words as a `Table`, whose notes record the array and the limits.

        Args:
            keep_nearest: Whether to accept words that break a limit.
            folder: The folder in which the table will be stored. The notes give the path of any
                pattern files from there.

        Raises:
            PolarrayError: A word breaks a limit, and `keep_nearest` is not set.
        """
        if self.misses and not keep_nearest:
            raise PolarrayError(
                f"{self.misses[0].miss} Loosen the limits, take `within_limits()`, "
                "or pass keep_nearest=True."
            )
        entries = [result.target.entry(result.word) for result in self.results]
        word_format = self.array.word_format
        notes = {
            **antenna_notes(word_format, self.array.antenna, folder),
            "coupling": self.array.ports().pattern.coupling,
            **{
                name: f"{value:g}" for name, value in vars(self.limits).items() if value is not None
            },
            **{name: str(value) for name, value in self.notes.items() if value is not None},
        }
        return Table(entries, word_format.elements, word_format.states, notes=notes)

    def to_csv(self, keep_nearest: bool = False, folder: str | None = None) -> str:
        """Returns the text of the table's CSV file, with each word's figures in further columns.

        Args:
            keep_nearest: Whether to accept words that break a limit. A column `remark` marks them.
            folder: The folder in which the text will be stored, as for `table`.

        Raises:
            PolarrayError: A word breaks a limit, and `keep_nearest` is not set.
        """
        columns = {
            name: [f"{getattr(result.figures, name):z.{digits}f}" for result in self.results]
            for name, digits in _COLUMN_DECIMALS.items()
        }
        if any(result.beam for result in self.results):
            columns["purity_db"] = [
                f"{x.beam.purity_db:z.2f}" if x.beam else "" for x in self.results
            ]
            columns = {
                name: [cell.replace("nan", "") for cell in cells]
                for name, cells in columns.items()
                if set(cells) != {"nan"}
            }
        for result in self.results:
            for name, value in (vars(result.gain) if result.gain else {}).items():
                columns.setdefault(name, []).append(f"{value:z.2f}".replace("nan", ""))
        if any(result.proven or result.broken for result in self.results):
            columns["remark"] = [remark(result) for result in self.results]
        return self.table(keep_nearest, folder).to_csv(columns=columns)

    def write(self, path: StrPath, keep_nearest: bool = False) -> None:
        """Writes the text of `to_csv` to a file, which is replaced atomically.

        Args:
            path: The file.
            keep_nearest: Whether to accept words that break a limit.

        Raises:
            PolarrayError: A word breaks a limit, and `keep_nearest` is not set.
            InputError: The file can't be written.
        """
        write_atomic(path, self.to_csv(keep_nearest, os.path.dirname(path)))


def remark(result: Result) -> str:
    """Returns the remark beside a word: the limits that it breaks, "proven best", or nothing."""
    if result.broken:
        return "past the limits: " + " and ".join(result.broken)
    return "proven best" if result.proven else ""
