"""Makes a spec's polarized beams: at rest, for other shapes, and as the array bends."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from polarray_formats.errors import InputError, hint, located, note
from polarray_formats.files import StrPath
from polarray_formats.settings import between

from ....antenna.array_factor import path_factors
from ....antenna.directions import Directions
from ....antenna.threads import one_thread
from ..polarized_problem import PolarizedProblem
from ..result import Beam, polarized_problem
from ..spec import ArcArray, Spec
from .convex import FeasibleWeights
from .evaluation import BeamEvaluator, band_figures
from .modes import DeformationModes, Strain
from .solver import solve_free_weights, solve_with_chosen_axes
from .spec_reader import arc_ports, read_arc, read_array, read_errors, read_goal

_SWEEP_KEYS = ("arc_deg", "wing_deg")
_MAX_BAND_RATIO = 1.5
"""The frequencies of `band_ghz` must be within this factor of the beam's own."""
_LOBE_WARNING_DB = 3
"""A warning is given for a sidelobe within this of the beam."""
_INNER_LOBE_WARNING_DB = 2
"""A warning is given if a lobe within the main lobe's region is this far over those outside."""
_SQUINT_WARNING_DB = 1
"""A warning is given if the power's peak is this far over that in the beam's direction."""


class PolarizedSynthesizer:
    """The polarized beams of a spec, read and checked, and ready to be solved.

    Making one reads the spec's files too, so that mistakes are reported before anything is solved.
    """

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        ports, self._has_axis_choice = read_array(spec)
        self.problems: dict[str, PolarizedProblem] = {}
        self._band_ghz = sorted(set(spec.errors.band_ghz))

        for name, beam in spec.beams.items():
            frequency_ghz = spec.frequency_ghz(beam)
            retuned = ports.retuned(frequency_ghz)
            goal = read_goal(spec, name, retuned, self._has_axis_choice)
            nearby = between(frequency_ghz / _MAX_BAND_RATIO, frequency_ghz * _MAX_BAND_RATIO)
            spec.errors.narrowed("band_ghz", tuple[Annotated[float, nearby], ...], ())
            self.problems[name] = PolarizedProblem(retuned, goal)
            try:
                FeasibleWeights(self.problems[name])
            except InputError as error:
                raise beam.raw.located("", error) from None
        read_errors(spec, 0)
        self._arc = read_arc(spec.array) if isinstance(spec.array, ArcArray) else None
        self._sweep_steps = [
            (key, value) for key in _SWEEP_KEYS for value in dict.fromkeys(getattr(spec.sweep, key))
        ]
        self.modes, self._frames = None, []
        if deformation := spec.deformation:
            if self.is_thinned:
                deformation.fail("", "an array that bends needs free weights.")
            self.modes = DeformationModes.read(
                ports, spec.path(deformation, "shapes"), spec.path(deformation, "sensors")
            )
            if "strain" in deformation:
                self._frames = self.modes.read_frames(path := spec.path(deformation, "strain"))
                for line, strain in self._frames:
                    with located(path, line):
                        self.modes.bent_ports(strain)

    @property
    def is_thinned(self) -> bool:
        """Whether any beam has thinned weights."""
        return any(problem.goal.is_thinned for problem in self.problems.values())

    def solve_at_rest(
        self, name: str, method: str = "best", seed: int = 0, effort: float = 1
    ) -> Beam:
        """Returns the named beam, for the array's shape as `[array]` gives it."""
        problem = self.problems[name]
        try:
            if self._has_axis_choice:
                return solve_with_chosen_axes(problem, method, np.random.default_rng(seed), effort)
            return solve_free_weights(problem, effort=effort)
        except InputError as error:
            raise self._spec.beams[name].raw.located("", error) from None

    def beams(
        self, method: str, seed: int, effort: float, on_progress: Callable[[float], None]
    ) -> list[Beam]:
        """Solves every beam at rest, each followed by its sweep's steps and its frames."""
        beams, count = [], len(self.problems) * (1 + len(self._sweep_steps) + len(self._frames))
        for name in self.problems:
            for beam in self._beam_and_variants(
                self.solve_at_rest(name, method, seed, effort), seed, effort
            ):
                beams.append(beam)
                on_progress(len(beams) / count)
        return beams

    def _beam_and_variants(self, nominal: Beam, seed: int, effort: float) -> Iterator[Beam]:
        """Yields the beam at rest with its studies, and then a beam for each step and frame."""
        problem = polarized_problem(nominal)
        studies: dict[str, Any] = {}
        if errors := read_errors(self._spec, seed):
            studies["errors"] = {
                "gain_db": errors.gain_db,
                "phase_deg": errors.phase_deg,
                "trials": errors.trials,
            }
            studies["spread"] = BeamEvaluator(problem.sidelobe_finder(3), problem.goal).spread(
                nominal.weights, errors
            )
        if self._band_ghz:
            studies["band"] = [
                band_figures(problem, nominal.weights, ghz) for ghz in self._band_ghz
            ]
        if self._sweep_steps:
            studies["shape"] = {key: getattr(self._arc, key) for key in _SWEEP_KEYS}
        _warn_of_odd_figures(nominal)
        yield replace(nominal, studies=studies)
        for key, value in self._sweep_steps:
            assert self._arc
            change: dict[str, Any] = {key: value}
            goal = replace(problem.goal, max_sll_db=None)
            ports = arc_ports(replace(self._arc, **change), problem.ports.frequency_ghz)
            beam = solve_free_weights(PolarizedProblem(ports, goal), effort=effort)
            yield replace(
                beam,
                name=f"{nominal.name}, {key} {value:g}",
                studies={"of": nominal.name, "sweep": change},
            )
        if self.modes:
            flexible = FlexibleArray(nominal, self.modes, effort)
            yield from (flexible.update(strain) for _, strain in self._frames)


def _warn_of_odd_figures(beam: Beam) -> None:
    figures = beam.figures
    if figures["peak_sll_db"] > -_LOBE_WARNING_DB:
        note(
            f"{beam.name}: a sidelobe is about as high as the beam. It is a grating or mirror "
            "lobe, or the beam is wider than the main lobe that was given."
        )
    elif figures["peak_sll_db"] > figures["region_sll_db"] + _INNER_LOBE_WARNING_DB:
        note(
            f"{beam.name}: the highest sidelobe, of {figures['peak_sll_db']:.1f} dB, lies within "
            "what was given as the main lobe, where the search doesn't lower it. Narrow that."
        )
    if figures["squint_db"] > _SQUINT_WARNING_DB:
        note(
            f"{beam.name}: the power peaks {figures['squint_deg']:.1f} deg from the beam's "
            f"direction, and {figures['squint_db']:.1f} dB higher. With free weights, "
            "centred = true prevents that."
        )


class FlexibleArray:
    """An array that bends, whose beam is solved again for each frame of strain readings.

    Make one from a spec with `FlexibleArray.of`.

    Args:
        nominal: The beam of the array at rest.
        modes: The array's modes of bending, and the strain that each gives at the sensors.
        effort: Scales the number of steps that each frame's solve takes.

    Attributes:
        nominal: The beam of the array at rest.
        beam: The beam of the latest frame, which is `nominal` before the first.
    """

    def __init__(self, nominal: Beam, modes: DeformationModes, effort: float = 1) -> None:
        self.nominal = self.beam = nominal
        self._modes, self._effort = replace(modes, ports=polarized_problem(nominal).ports), effort
        self._frame_count = 0

    @staticmethod
    def of(spec: StrPath, beam: str | None = None) -> "FlexibleArray":
        """Reads a spec, solves one of its beams at rest, and returns the array.

        Args:
            spec: The path of a spec for polarized beams that has a `[deformation]`.
            beam: The name of the beam. The default is the spec's first.

        Raises:
            InputError: The spec or one of its files is wrong, or it has no `[deformation]` or no
                such beam.
        """
        synthesizer = PolarizedSynthesizer(Spec.read(spec))
        if synthesizer.modes is None:
            raise InputError("it has no [deformation].").at(str(spec))
        if (name := beam or next(iter(synthesizer.problems))) not in synthesizer.problems:
            raise InputError("it has no such beam.", hint(name, synthesizer.problems)).at(str(spec))
        with one_thread():
            return FlexibleArray(synthesizer.solve_at_rest(name), synthesizer.modes)

    @property
    def sensors(self) -> list[str]:
        """The sensors' names, in the order of a frame's readings."""
        return self._modes.sensors

    def update(self, strain: Strain) -> Beam:
        """Solves the beam for the shape that one frame of readings shows, from the last weights.

        Args:
            strain: A reading for each sensor, in the unit of the spec's `sensors` file. It is a
                sequence in the order of `sensors`, or a mapping from their names.

        Returns:
            The new `Beam`, which also becomes `beam`. Its figures include `move_mm`, `misfit`, and
            the `uncorrected_` ones that the weights at rest would give.

        Raises:
            InputError: A reading is missing or not finite, the strain would move an element by more
                than the array's size, or the bent array can't make the beam. `beam` then stays as
                it was.
        """
        last = polarized_problem(self.beam)
        strain = self._modes.readings(strain)
        problem = replace(
            last, ports=self._modes.bent_ports(strain), uncorrected=self.nominal.weights
        )
        moves = problem.ports.wavelengths - last.ports.wavelengths
        start = self.beam.weights * path_factors(-moves, Directions(*last.goal.region.beam))
        start /= np.vdot(last.goal.polarization, last.response @ self.beam.weights)
        with one_thread():
            beam = solve_free_weights(problem, start, self._effort)
        self._frame_count += 1
        studies = {"of": self.nominal.name, "frame": self._frame_count}
        name = f"{self.nominal.name}, frame {self._frame_count}"
        figures = self._modes.figures(strain)
        self.beam = replace(beam, name=name, figures=beam.figures | figures, studies=studies)
        return self.beam
