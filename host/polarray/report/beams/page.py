"""Gathers what the report of a synthesis shows, and builds its HTML page."""

from dataclasses import dataclass

import msgspec

from polarray_formats import __version__

from ...synthesis.beams.result import Beam, SynthesizedBeams
from ...synthesis.beams.shaped_problem import ShapedProblem
from ..charts import Chart
from ..html_page import build_page
from .figure_words import in_plain_words, limits_table, verdict
from .polarized_charts import frame_charts, polarized_charts, sweep_charts
from .shaped_charts import shaped_charts
from .tables import TextTable, derived_beams, figures_table, main_beams, study_tables


@dataclass(frozen=True)
class BeamSection:
    """One beam's part of the report."""

    name: str
    frequency_ghz: float
    verdict: str
    is_short: bool
    limits: TextTable
    charts: list[Chart]
    tables: list[TextTable]


@dataclass(frozen=True)
class BeamsReport:
    """All that the report shows. It is saved as plots.json, from which `report` draws it again."""

    title: str
    about: str
    figures: TextTable
    beams: list[BeamSection]
    format: int = 1


def beams_report(synthesis: SynthesizedBeams) -> BeamsReport:
    """Returns the table of figures, and each beam's verdict, charts and studies."""
    beams = main_beams(synthesis)
    ports = "isotropic ports" if beams[0].dipoles is None else "short dipoles"
    about = (
        f"Computed by polarray {__version__} for uncoupled {ports}, with the method "
        f"{synthesis.method} and the seed {synthesis.seed}."
    )
    sections = [_beam_section(synthesis, beam) for beam in beams]
    return BeamsReport(synthesis.title, about, in_plain_words(figures_table(beams)), sections)


def beams_page(report: BeamsReport) -> str:
    """Returns the text of the page."""
    data = msgspec.to_builtins(report)
    return build_page(["beams.html"], ["beams.js"], data, title=report.title, about=report.about)


def beam_charts(beam: Beam) -> list[Chart]:
    """Returns the charts of one beam by itself."""
    if isinstance(beam.problem, ShapedProblem):
        return shaped_charts(beam.problem, beam)
    return polarized_charts(beam)


def _beam_section(synthesis: SynthesizedBeams, beam: Beam) -> BeamSection:
    charts = beam_charts(beam) + sweep_charts(beam, derived_beams(synthesis, beam, "sweep"))
    if frames := derived_beams(synthesis, beam, "frame"):
        charts += frame_charts(beam, frames)
    return BeamSection(
        beam.name,
        beam.frequency_hz / 1e9,
        verdict([beam, *frames]),
        any(own.shortfalls for own in (beam, *frames)),
        limits_table(beam, frames),
        charts,
        list(map(in_plain_words, study_tables(synthesis, beam))),
    )
