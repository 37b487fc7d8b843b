"""The result of `synth`: each beam's ports, weights and figures."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from polarray_formats.display import displayed
from polarray_formats.errors import hint
from polarray_formats.files import StrPath
from polarray_formats.table import Table

from ...antenna.values import Complexes, Reals, rounded
from .polarized_problem import PolarizedProblem
from .shaped_problem import ShapedProblem


@displayed
@dataclass(frozen=True)
class Beam:
    """One synthesized beam: its ports, their weights, and the figures that those give.

    Attributes:
        name: The beam's name in the spec. A sweep's step or a frame adds its own to that.
        frequency_hz: The frequency.
        positions_m: Each port's place, as (port, xyz).
        dipoles: Each port's axis as a unit vector, as (port, xyz). It is None for isotropic ports.
        weights: Each port's complex weight as built, after any quantizing.
        figures: The figures by name, such as `sll_db`. docs/synth.md and docs/polarized.md list
            them.
        limits: The highest value that the spec allows, for each figure that it limits.
        shortfalls: A phrase for each limit that is not met, and for its cause where that is known.
        settings: What to set at each port: a phase shifter's `state`, or a cell's `turn_deg` and
            `gap_deg`.
        studies: Further results, such as the `spread` under feed errors and the figures across the
            `band`. For a `frame` or a `sweep` step, it says which one, and `of` which beam.
        problem: The problem that the beam was made for, from which the report draws its plots.
    """

    name: str
    frequency_hz: float
    positions_m: Reals
    dipoles: Reals | None
    weights: Complexes
    figures: dict[str, float]
    limits: dict[str, float] = field(default_factory=dict)
    shortfalls: list[str] = field(default_factory=list)
    settings: dict[str, Reals] = field(default_factory=dict)
    studies: dict[str, Any] = field(default_factory=dict)
    problem: ShapedProblem | PolarizedProblem | None = field(default=None, repr=False)

    @staticmethod
    def of(
        problem: ShapedProblem | PolarizedProblem,
        weights: Complexes,
        figures: dict[str, float],
        limits: dict[str, float],
        shortfalls: list[str],
        settings: dict[str, Reals] | None = None,
    ) -> Beam:
        """Returns the beam that these weights make, with the name and the ports of its problem.

        Each argument becomes the attribute of the same name.
        """
        ports = problem.ports
        return Beam(
            problem.name,
            ports.frequency_ghz * 1e9,
            ports.geometry.positions_mm[ports.element] / 1000,
            ports.dipole_axes if isinstance(problem, PolarizedProblem) else None,
            weights,
            figures,
            limits,
            shortfalls,
            settings or {},
            problem=problem,
        )

    def to_json(self) -> dict[str, Any]:
        """Returns the beam as an item of `beams` in result.json, in plain lists and dicts."""
        return {
            "name": self.name,
            "frequency_hz": self.frequency_hz,
            "positions_m": (self.positions_m + 0.0).tolist(),
            "dipoles": None if self.dipoles is None else (self.dipoles + 0.0).tolist(),
            "weights": (np.transpose([self.weights.real, self.weights.imag]) + 0.0).tolist(),
            "figures": rounded(self.figures),
            "limits": self.limits,
            "shortfalls": self.shortfalls,
            **self.studies,
        }


@dataclass(frozen=True)
class SynthesizedBeams:
    """The beams made from one spec. `Synthesis` adds `write`, and describes the attributes."""

    title: str
    method: str
    seed: int
    beams: list[Beam]
    table: Table | None = None
    inputs: list[StrPath] = field(default_factory=list, repr=False)

    def __getitem__(self, name: str) -> Beam:
        """Returns the beam of this name, or raises `KeyError`."""
        if name not in (beams := {beam.name: beam for beam in self.beams}):
            raise KeyError(f"there is no such beam. {hint(name, beams) or ''}".strip())
        return beams[name]

    @property
    def shortfalls(self) -> list[str]:
        """Every beam's shortfalls, each led by the beam's name. Empty if all limits are met."""
        return [f"{beam.name}: {text}." for beam in self.beams for text in beam.shortfalls]


def polarized_problem(beam: Beam) -> PolarizedProblem:
    """Returns the problem of a beam that is known to be from dipoles."""
    assert isinstance(beam.problem, PolarizedProblem)
    return beam.problem


def find_shortfalls(figures: Mapping[str, float], limits: Mapping[str, float]) -> list[str]:
    """Returns a phrase for each figure that is over its limit."""
    return [
        f"{name} is {figures[name]:.2f}, {max(figures[name] - limit, 0.01):.2f} dB over its "
        f"limit of {limit:g}"
        for name, limit in limits.items()
        if figures[name] > limit
    ]
