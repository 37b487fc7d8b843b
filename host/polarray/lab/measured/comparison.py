"""Compares each measured cut with the model's cut for its word, and warns of suspect cuts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import Any

from polarray_formats.display import displayed
from polarray_formats.entry import Entry
from polarray_formats.files import StrPath
from polarray_formats.target import Target

from ...antenna.cut import Cut
from ...antenna.directions import unit_vectors
from ...antenna.directivity import Sphere
from ...antenna.figures import Figures
from ...antenna.polarization import axial_ratio_db
from ...antenna.values import Reals, rounded_or_none
from ...switched.array import AntennaArray, polarization_deg
from ...switched.beam_rating import BeamRater, target_of
from .cuts import VIRTUAL_CHAMBER, MeasuredCut, Trace
from .figures import MeasuredFigures, front_half, gap_warnings, measured_figures, sampling_warnings
from .smoothing import LobeScale

_MAX_PEAK_DEG = 45
"""A beam that peaks farther from theta = 0 suggests that boresight is at another angle."""
_MAX_SQUINT_DEG = 15
"""A steered beam that peaks farther from its direction draws a warning."""
_MAX_OFF_PLANE = 0.02
"""A beam counts as lying in a cut if the sine of its angle to that plane is under this."""
_MIN_SPAN_DEG = 120
"""A cut that spans less draws a warning, since the simulated one spans 180 degrees."""
_NO_BEAM_DB = -3
"""A cut whose sidelobe or cross-polar level is above this has no clear beam."""


@dataclass(frozen=True)
class SimulatedCut:
    """The model's cut and figures for the word and frequency of a measured cut."""

    figures: Figures
    directivity_dbi: float
    theta_deg: Reals
    levels_db: Reals
    """The co- and cross-polar levels as (polarization, theta), relative to the co-polar peak."""
    axial_ratio_db: float = math.nan
    """The axial ratio at the co-polar peak."""


@displayed
@dataclass(frozen=True)
class Comparison:
    """One measured cut with its figures, and the simulated cut that corresponds to it."""

    cut: MeasuredCut
    frequency_ghz: float
    """The cut's own frequency, or the array's if the cut states none."""
    measured: MeasuredFigures
    simulated: SimulatedCut | None
    """The model's cut, or None if the measured cut's word is not known."""

    @property
    def frequency_text(self) -> str:
        """The frequency in GHz, or nothing if the cut states none and none was simulated."""
        return f"{self.frequency_ghz:.9g}" if self.cut.frequency_ghz or self.simulated else ""

    def to_json(self, array: AntennaArray) -> dict[str, Any]:
        """Returns the cut's entry and measured figures, with the model's under `simulated`."""
        cut, simulated = self.cut, self.simulated
        return {
            "angle_deg": cut.angle_deg,
            "word": None if cut.word is None else array.word_format.hex(cut.word),
            "label": cut.label,
            "frequency_ghz": self.frequency_ghz if self.frequency_text else None,
            "phi_deg": plane_deg(cut),
            "name": cut.name or None,
            **_figures_json(asdict(self.measured)),
            "simulated": simulated
            and _figures_json(
                asdict(simulated.figures)
                | {"directivity_dbi": simulated.directivity_dbi}
                | {"axial_ratio_db": simulated.axial_ratio_db}
            ),
        }


@dataclass(frozen=True)
class ComparedCuts:
    """The comparisons of a set of measured cuts, as the reports take them.

    `Measurement` describes the fields, and adds the writing of reports.
    """

    title: str
    array: AntennaArray
    results: list[Comparison]
    range_m: float | None = None
    sources: Sequence[StrPath | None] = ()
    is_picked: bool = False
    bench_warnings: Sequence[str] = ()

    @property
    def is_virtual(self) -> bool:
        """Whether any of the readings come from the virtual chamber."""
        return any(result.cut.is_virtual for result in self.results)

    @property
    def origin(self) -> str:
        """What reports call the readings: "Measured", or "Virtual chamber"."""
        return VIRTUAL_CHAMBER if self.is_virtual else "Measured"

    @property
    def model(self) -> str:
        """A one-line description of the simulated array, with its frequencies and any range."""
        frequencies = sorted({result.frequency_ghz for result in self.results})
        ghz = " to ".join(dict.fromkeys(f"{f:g}" for f in (frequencies[0], frequencies[-1])))
        seen = f", seen from {self.range_m:g} m" if self.range_m else ""
        return self.array.described(f"{ghz} GHz") + seen

    def to_json(self) -> list[dict[str, Any]]:
        """Returns the list that `polarray analyze --json` prints, with an object for each cut."""
        virtual = {"is_virtual": self.is_virtual}
        return [result.to_json(self.array) | virtual for result in self.results]


def compare_cuts(
    cuts: Sequence[MeasuredCut], array: AntennaArray, range_m: float | None = None
) -> list[Comparison]:
    """Returns each cut's measured figures and, if its word is known, its simulated cut.

    With `range_m`, the simulated cut is that of a probe at this distance. The directivity is always
    that of the far field.
    """

    @lru_cache(1)
    def model_at(frequency_ghz: float, phi_deg: float) -> tuple[Cut, Sphere, BeamRater]:
        ports = array.ports(frequency_ghz)
        return Cut(ports, None, range_m, phi_deg), Sphere(ports), BeamRater(array, [ports])

    def simulate(cut: MeasuredCut, word: int, frequency_ghz: float) -> SimulatedCut:
        target, states = Target.named_by(cut.angle_deg, cut.label), array.port_states(word)
        phi_deg = plane_deg(cut)
        at_range, sphere, rater = model_at(frequency_ghz, phi_deg)
        if target is None and array.is_plain_line:
            target = Target(polarization_deg(array, word))
        target = target or target_of(Entry(word, label=cut.label or "measured"), rater)
        is_plain = array.is_rated_by_cut(target) and not phi_deg
        ideal = None if is_plain else float(rater.in_phase_fields(target).sum())
        far = at_range if range_m is None else Cut(at_range.ports, phi_deg=phi_deg)
        fields = at_range.field_sum.fields(states)
        pattern = far_pattern = at_range.pattern_of(fields, target.polarization, ideal)
        if far is not at_range:
            far_pattern = far.pattern_of(far.field_sum.fields(states), target.polarization, ideal)
        figures = pattern.figures
        if not is_plain:
            figures = replace(figures, tilt_deg=math.nan, loss_db=math.nan, widening=math.nan)
        directivity_dbi = sphere.directivity_dbi(states, far_pattern.peak_power)
        top = abs(pattern.co).argmax()
        ratio_db = axial_ratio_db(fields[:, top])
        return SimulatedCut(figures, directivity_dbi, far.theta_deg, pattern.levels_db, ratio_db)

    results = []
    for cut in cuts:
        frequency_ghz = cut.frequency_ghz or array.antenna.frequency_ghz
        simulated = None if cut.word is None else simulate(cut, cut.word, frequency_ghz)
        measured = measured_figures(cut, frequency_ghz)
        results.append(Comparison(cut, frequency_ghz, measured, simulated))
    return results


def plane_deg(cut: MeasuredCut) -> float:
    """Returns the phi of a cut: its own, or else that of its entry's beam."""
    target = Target.named_by(cut.angle_deg, cut.label) or Target(0)
    return target.toward_deg[1] if cut.phi_deg is None else cut.phi_deg


def comparison_warnings(result: Comparison) -> Iterator[str]:
    """Yields a warning for each thing that makes this cut's figures missing or unreliable."""
    cut, figures = result.cut, result.measured
    if result.simulated is None:
        yield "with no word there is nothing to simulate. Give the table, and then --measured FILE."
    elif cut.is_plane_unknown:
        yield (
            f"every cut is simulated in the plane phi = {plane_deg(cut):g} through boresight, "
            "whatever its name says. Pick the one that lies there with --cut."
        )
    if cut.frequency_ghz is None and cut.title_frequency_ghz not in (None, result.frequency_ghz):
        taken = f"are taken to be at {result.frequency_ghz:g} GHz"
        yield (
            f"the cuts {taken if result.simulated else 'have no frequency'}, and their title names "
            f"{cut.title_frequency_ghz:g} GHz. If that is theirs, give --frequency-ghz."
        )
    if cut.co is None:
        why = " Levels count as cross-polar if their title or their file's name says so."
        yield "an entry with no whole co-polar cut has no figures." + why * bool(cut.cross)
        return
    yield from _beam_warnings(cut, cut.co, figures)
    yield from sampling_warnings(figures)
    if (co := front_half(cut.co)) and len(co.theta_deg) > 1:
        if (first := co.theta_deg[0]) + _MIN_SPAN_DEG > (last := co.theta_deg[-1]):
            yield f"a cut runs only from {first:g} to {last:g} deg. The model's runs to 90."
        for trace in filter(None, (co, front_half(cut.cross))):
            yield from gap_warnings(trace, LobeScale.of(co))


def _beam_warnings(cut: MeasuredCut, co: Trace, figures: MeasuredFigures) -> Iterator[str]:
    peak_deg, target = co.theta_deg[co.level_db.argmax()], Target.named_by(cut.angle_deg, cut.label)
    theta_deg, phi_deg = target.toward_deg if target else (0, 0)
    beam = unit_vectors(theta_deg, phi_deg - plane_deg(cut))[0]
    wanted_deg = math.degrees(math.atan2(beam[0], beam[2]))
    if abs(beam[1]) > _MAX_OFF_PLANE:
        yield (
            f"the beam of {target} lies outside the cut at phi {plane_deg(cut):g}, so the figures "
            f"are not the beam's. Measure it with --phi-deg {phi_deg:g}."
        )
    elif abs(peak_deg) <= 90 and max(figures.sll_db or -99, figures.xpl_db or -99) > _NO_BEAM_DB:
        yield (
            "a co-polar cut has no clear beam. Check the probe's polarization, that co and cross "
            "are not swapped, and that the readings are levels in dB, or re and im."
        )
    elif theta_deg and abs(peak_deg - wanted_deg) > _MAX_SQUINT_DEG:
        advice = "Check the positioner's sense and zero."
        yield f"the beam of {target} peaks at {peak_deg:.0f} deg. {advice}"
    elif abs(peak_deg - wanted_deg) > _MAX_PEAK_DEG:
        yield f"a beam peaks at {peak_deg:.0f} deg. If that is boresight, give --boresight-deg."


def _figures_json(figures: dict[str, float | None]) -> dict[str, float | None]:
    return {k: None if v is None else rounded_or_none(v, 4) for k, v in figures.items()}
