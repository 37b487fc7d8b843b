"""Makes the shaped beams of a spec: their weights, hardware settings and words."""

from collections.abc import Callable
from typing import Annotated

import numpy as np

from polarray_formats.antenna import even_positions_mm
from polarray_formats.entry import Entry, clean_label
from polarray_formats.errors import InputError, note
from polarray_formats.files import StrPath
from polarray_formats.profile import Profile
from polarray_formats.settings import length as count_of
from polarray_formats.table import Table

from ....antenna.elements import Isotropic
from ....antenna.geometry import Geometry
from ....antenna.ports import Ports
from ....antenna.values import Complexes, Reals
from ..result import Beam, find_shortfalls
from ..shaped_problem import ShapedProblem
from ..spec import MAX_LINE_PORTS, LineArray, ShapedBeam, Spec
from . import baselines
from .beam_images import beam_images
from .hardware import Hardware, read_hardware
from .mask_reader import read_mask
from .objective import OVERSHOOT_DB
from .search import search_weights
from .starts import is_out_of_reach

METHODS = {
    "best": search_weights,
    "ga": baselines.genetic_weights,
    "taylor": baselines.taylor_weights,
    "taylor-ga": baselines.taylor_genetic_weights,
}

MAX_VARIABLES = 2500
"""The limit on (beams that share amplitudes + 1) times ports."""
MIN_WAVELENGTHS, MAX_WAVELENGTHS = 0.2, 512
MAX_SAMPLES = 500_000
"""The limit on beams that share amplitudes, times ports, times the length in wavelengths."""
_HIDDEN_LOBE_DB = 0.5
"""A warning is given if a lobe outside the sidelobe region is this far over its level and limit."""


class ShapedSynthesizer:
    """The shaped beams of a spec, read and checked, and ready to be searched.

    `problems` and `hardware` have an item for each beam. Beams that share amplitudes are searched
    together, and others one by one.
    """

    def __init__(self, spec: Spec, profile: Profile | StrPath | None) -> None:
        if profile is None and "profile" in spec.hardware:
            profile = spec.path(spec.hardware, "profile")
        self.profile = profile if isinstance(profile, Profile | None) else Profile.read(profile)
        self._spec = spec
        self._geometry = Geometry.of_line(self._read_positions_mm())
        self.problems = [self._read_problem(name) for name in spec.beams]
        self.hardware = read_hardware(
            spec, [problem.ports.frequency_ghz for problem in self.problems], self.profile
        )
        beams = range(len(self.problems))
        self._groups = [list(beams)] if self.hardware[0].shared_amplitudes else [[b] for b in beams]
        sharing, ports = len(self._groups[0]), len(self._geometry)
        longest = max(problem.length for problem in self.problems)
        if (sharing + 1) * ports > MAX_VARIABLES or sharing * ports * longest > MAX_SAMPLES:
            spec.array.fail(
                "elements",
                f"{sharing} beams that share {ports} amplitudes are too many to search together.",
            )

    def beams(
        self, method: str, seed: int, effort: float, on_progress: Callable[[float], None]
    ) -> list[Beam]:
        """Searches for every beam, and returns them in the spec's order."""
        beams = []
        for number, group in enumerate(self._groups):
            hardware = self.hardware[group[0]]

            def show(share: float, number: int = number) -> None:
                on_progress((number + share) / len(self._groups))

            random = np.random.default_rng([seed, number])
            found = METHODS[method](
                [self.problems[b] for b in group], hardware, random, effort, show
            )
            for b, weights in zip(group, found, strict=True):
                beams.append(self._make_beam(self.problems[b], hardware, weights))
        return beams

    def table(self, beams: list[Beam]) -> Table | None:
        """Returns a table with a labelled word for each beam, or None if there is no profile."""
        if self.profile is None:
            return None
        word_format = self.profile.word_format
        entries = [
            Entry(word_format.pack(beam.settings["state"].astype(int).tolist()), label=beam.name)
            for beam in beams
        ]
        magnitudes = abs(beams[0].weights)
        if (
            np.ptp(magnitudes) > 1e-9
            and np.ptp(np.abs(self.profile.antenna.feeds)) < 1e-9
            and not self.profile.antenna.dead
        ):
            note("the words set only phases. The feeds must give the amplitudes of weights.csv.")
        return Table(entries, word_format.elements, word_format.states, notes={"made_by": "synth"})

    def _read_positions_mm(self) -> Reals:
        array, profile = self._spec.array, self.profile
        assert isinstance(array, LineArray)
        profile_elements = profile.word_format.elements if profile else None
        if array.positions_mm is not None:
            array.refuse(["spacing_mm", "spacing_wavelengths"], "positions_mm")
            if count := array.elements:
                array.narrowed("positions_mm", Annotated[tuple[float, ...], count_of(count, count)])
            positions = np.array(array.positions_mm)
            if not 2 <= len(np.unique(positions)) == len(positions) <= MAX_LINE_PORTS:
                array.fail(
                    "positions_mm", f"positions_mm needs 2 to {MAX_LINE_PORTS} different places."
                )
        else:
            count = array.narrowed("elements", int, profile_elements)
            positions = np.array(even_positions_mm(count, array.spacings_mm()[0]))
        if profile_elements not in (None, len(positions)):
            array.fail(
                "elements",
                f"the array has {len(positions)} elements, and the profile {profile_elements}.",
            )
        return positions

    def _read_problem(self, name: str) -> ShapedProblem:
        spec, section = self._spec, self._spec.beams[name]
        assert isinstance(section, ShapedBeam)
        ports = Ports.of(self._geometry, Isotropic(), spec.frequency_ghz(section))
        length = ports.length_wavelengths
        if not MIN_WAVELENGTHS <= length <= MAX_WAVELENGTHS:
            section.fail(
                "frequency_ghz",
                f"the array is {length:.3g} wavelengths long, and may be from {MIN_WAVELENGTHS} "
                f"to {MAX_WAVELENGTHS}.",
                "Check that its lengths are in mm and the frequency in GHz.",
            )
        if self.profile:
            try:
                clean_label(name)
            except InputError as error:
                raise section.raw.located("name", error.about("the name becomes a label")) from None
        return ShapedProblem(name, ports, read_mask(spec, section, max(length, 1)))

    def _make_beam(self, problem: ShapedProblem, hardware: Hardware, weights: Complexes) -> Beam:
        settings: dict[str, Reals] = {}
        if cells := hardware.cells:
            index = cells.nearest_index(weights)
            weights = cells.transmissions[index]
            settings = {"turn_deg": cells.turns_deg[index], "gap_deg": cells.gaps_deg[index]}
        elif self.profile:
            settings = {"state": hardware.phase_index(np.angle(weights)).astype(float)}
        figures = problem.figures(weights := hardware.with_feeds(weights))
        missed = find_shortfalls(figures, problem.mask.limits)
        if (peak := figures["peak_field"]) < (least := problem.mask.min_peak_field):
            missed.append(f"peak_field is {peak:.2f}, under its limit of {least:g}")
        if figures.get("peak_sll_db", -np.inf) > _HIDDEN_LOBE_DB + max(
            figures.get("sll_db", np.inf), problem.mask.limits.get("sll_db", np.inf)
        ):
            note(
                f"{problem.name}: the highest sidelobe, of {figures['peak_sll_db']:.1f} dB, lies "
                "between the beam and the sidelobe region. Bring sidelobes_from_deg nearer."
            )
        missed += _shortfall_causes(problem, hardware) if missed else []
        return Beam.of(problem, weights, figures, problem.mask.limits, missed, settings)


def _shortfall_causes(problem: ShapedProblem, hardware: Hardware) -> list[str]:
    """Returns a phrase for each cause of a shortfall that is certain."""
    if found := beam_images(problem, hardware):
        return list(dict.fromkeys(cause for cause, _ in found))
    if not is_out_of_reach(problem):
        return []
    ends = [c.theta_deg for c in problem.mask.ceilings if c.figure == "sll_db"]
    edges = " and ".join(f"{x:.1f}" for x in np.ravel(ends) if abs(x) < 90)
    return [
        f"no weights at all meet this mask, short of rising {OVERSHOOT_DB:g} dB over it beside the "
        "beam. It needs a longer array or looser limits"
        + f", or a sidelobes_from_deg further out than {edges}"
        * bool(edges)
    ]
