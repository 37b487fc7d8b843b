"""Rates words over the hemisphere: for a plane of elements, or a steered or circular beam."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from polarray_formats.entry import Entry
from polarray_formats.errors import about, format_count, located, note
from polarray_formats.numbers import to_number
from polarray_formats.table import Table
from polarray_formats.target import Direction, Target, direction_text, parse_direction

from ..antenna.directions import apart_deg, unit_vectors
from ..antenna.figures import Figures, worst_of
from ..antenna.hemisphere import (
    CO,
    USUAL_WIDENING,
    BeamPattern,
    Hemisphere,
    in_phase_fields,
    state_fields,
)
from ..antenna.polarization import nearest_polarization, to_ludwig3
from ..antenna.ports import Ports
from ..antenna.values import Complexes, Reals, rounded_or_none
from .array import AntennaArray
from .rounding import rounded_states

NULLS_NOTE = "nulls"
_SECOND_BEAM_DB = -3
"""A sidelobe over this level is named as a second beam."""
_NO_BEAM_DB = 25
"""A word with more loss than this has no beam where it is wanted."""


@dataclass(frozen=True)
class BeamFigures:
    """What the hemisphere adds to a word's `Figures`. Over a band, each level is its worst.

    Attributes:
        target: The wanted polarization and direction.
        purity_db: The co- over the cross-polar power in the wanted direction, up to 100 dB.
        peak_deg: The theta and phi of the beam's own top, at the middle frequency.
        sidelobe_deg: The theta and phi of the highest sidelobe, or None if there is none.
        null_depths_db: For each null's theta and phi, how far its total field is under the beam's.
        second_beam: A sentence on a sidelobe that is within 3 dB of the beam, or else None.
    """

    target: Target
    purity_db: float
    peak_deg: Direction
    sidelobe_deg: Direction | None
    null_depths_db: dict[Direction, float] = field(default_factory=dict)
    second_beam: str | None = None

    @property
    def squint_deg(self) -> float:
        """The angle between the beam's own top and the wanted direction."""
        top, wanted = (unit_vectors(*x)[0] for x in (self.peak_deg, self.target.toward_deg))
        return apart_deg(top, wanted)

    def to_json(self) -> dict[str, Any]:
        """Returns the keys that these add to an object of `analyze --json`."""
        depths = self.null_depths_db.items()
        return {
            "polarization": self.target.polarization,
            "theta_deg": self.target.toward_deg[0],
            "phi_deg": self.target.toward_deg[1],
            "purity_db": rounded_or_none(self.purity_db, 4),
            "peak_deg": self.peak_deg,
            "squint_deg": round(self.squint_deg, 2),
            "sidelobe_deg": self.sidelobe_deg,
            "null_depths_db": {direction_text(at): round(depth, 4) for at, depth in depths},
            "second_beam": self.second_beam,
        }


@dataclass(frozen=True)
class BeamRater:
    """An array's hemispheres at the frequencies of a band, with the nulls and the main lobe's size.

    With `range_m`, the figures are those that a probe at that distance reads.
    """

    array: AntennaArray
    band: Sequence[Ports]
    widening: float = USUAL_WIDENING
    nulls: tuple[Direction, ...] = ()
    range_m: float | None = None

    @staticmethod
    def of_table(table: Table, array: AntennaArray, band: Sequence[Ports]) -> "BeamRater":
        """Returns the rater with the widening and the nulls that a table's notes record."""
        widening = to_number(table.notes.get("max_widening", "")) or 0
        with located(table.source), about(f"the note {NULLS_NOTE}"):
            nulls = tuple(map(parse_direction, table.notes.get(NULLS_NOTE, "").split()))
        return BeamRater(array, band, widening if widening > 0 else USUAL_WIDENING, nulls)

    @cached_property
    def hemispheres(self) -> list[Hemisphere]:
        return [Hemisphere(ports, self.range_m) for ports in self.band]

    @cached_property
    def _in_phase(self) -> dict[Target, Reals]:
        return {}

    def in_phase_fields(self, target: Target) -> Reals:
        """Returns `in_phase_fields` as (frequency, element)."""
        if target not in self._in_phase:
            states = self.array.each_state
            self._in_phase[target] = np.array(
                [in_phase_fields(x, states, target) for x in self.band]
            )
        return self._in_phase[target]

    def state_fields(self, target: Target, toward: Direction | None = None) -> Complexes:
        """Returns `state_fields` as (frequency, part, element, state), over the lossless beam's.

        They are in the beam's own direction, unless `toward` gives another.
        """
        states = self.array.each_state[self.array.taken_states]
        seen = Target(target.polarization, toward or target.direction)
        fields = np.array([state_fields(ports, states, seen) for ports in self.band])
        return np.asarray(fields / self.in_phase_fields(target).sum(axis=1).reshape(-1, 1, 1, 1))

    def rounded_word(self, target: Target) -> int:
        """Returns the word of `rounded_states`, at the band's middle frequency."""
        co = self.state_fields(target)[len(self.band) // 2, CO]
        return self.array.word_format.pack(rounded_states(co).tolist())

    def rate(self, word: int, target: Target, weights: Complexes | None = None) -> "BeamRating":
        """Returns a word's patterns and figures. `weights` multiply the feeds."""
        states = self.array.port_states(word)
        patterns = [x.pattern(states, target, self.widening, weights) for x in self.hemispheres]
        ideals = self.in_phase_fields(target) * (1 if weights is None else abs(weights))
        return BeamRating(self, patterns, ideals.sum(axis=1).tolist())


@dataclass(frozen=True)
class BeamRating:
    """One word's pattern at each frequency. Its figures are computed when they are first used."""

    rater: BeamRater
    patterns: list[BeamPattern]
    ideal_fields: list[float]

    @cached_property
    def levels(self) -> Figures:
        """The `figures`, without the beamwidth that a search has no use for."""
        return worst_of(list(map(BeamPattern.figures, self.patterns, self.ideal_fields)))

    @cached_property
    def figures(self) -> Figures:
        widths_deg = [pattern.beamwidth_deg() for pattern in self.patterns]
        return replace(self.levels, beamwidth_deg=float(np.max(widths_deg)))

    @property
    def purity_db(self) -> float:
        return min(pattern.purity_db for pattern in self.patterns)

    @cached_property
    def null_depths_db(self) -> dict[Direction, float]:
        nulls = self.rater.nulls
        depths_db = np.min([pattern.null_depths_db(nulls) for pattern in self.patterns], axis=0)
        return dict(zip(nulls, depths_db.tolist(), strict=True))

    @cached_property
    def beam(self) -> BeamFigures:
        middle = self.patterns[len(self.patterns) // 2]
        worst = max(self.patterns, key=lambda x: x.highest_sidelobe[1] / x.beam_power)
        lobe = worst.highest_sidelobe[0]
        second = self._second_beam(worst, lobe)
        return BeamFigures(
            middle.target, self.purity_db, middle.peak(), lobe, self.null_depths_db, second
        )

    def _second_beam(self, pattern: BeamPattern, lobe: Direction | None) -> str | None:
        """Names a sidelobe that rivals the beam, with its likely cause."""
        if self.levels.loss_db > _NO_BEAM_DB:
            return "the word has no beam of that polarization there, so its figures mean little."
        if not lobe or (level_db := self.levels.sll_db) < _SECOND_BEAM_DB:
            return None
        where = f"at {direction_text((round(lobe[0]), round(lobe[1]) % 360))}, {level_db:z.1f} dB"
        if pattern.is_grating_lobe(lobe):
            return f"it has a grating lobe {where}. Closer elements, or less steering, remove it."
        if has_real_states(self.rater.state_fields(pattern.target)[0, CO]) and not (
            self.rater.array.antenna.horn
        ):
            return (
                f"it has a mirror lobe {where}. Elements with no phases but 0 and 180 deg always "
                "have one under a plane wave or an even feed. A horn, or fixed feed phases, "
                "remove it."
            )
        return f"it has a second beam {where}."


def note_second_beams(beams: Sequence[BeamFigures]) -> None:
    note_first([f"{beam.target}: {beam.second_beam}" for beam in beams if beam.second_beam])


def note_first(messages: Sequence[str]) -> None:
    """Gives the first of several like warnings, and the count of the others."""
    if more := len(messages) - 1 if messages else 0:
        note(f"{messages[0]} It is alike for {format_count(more, 'more beam', 'more beams')}.")
    elif messages:
        note(messages[0])


def has_real_states(co: Complexes) -> bool:
    """Returns whether each element's fields, as (element, state), lie within 10 deg of a line."""
    return bool(abs((co**2).sum(axis=1)).sum() > math.cos(math.radians(20)) * (abs(co) ** 2).sum())


def target_of(entry: Entry, rater: BeamRater) -> Target:
    """Returns what an entry's angle or label says it is for, or else its word's strongest beam."""
    if target := Target.named_by(entry.angle_deg, entry.label):
        return target
    hemisphere = rater.hemispheres[len(rater.band) // 2]
    direction = hemisphere.strongest(rater.array.port_states(entry.word))
    field = np.array(rater.array.far_field(entry.word, *direction, hemisphere.ports.frequency_ghz))
    return Target(nearest_polarization(to_ludwig3(field, direction[1])), direction)
