"""`synthesize`: reads a spec, and makes its shaped or polarized beams."""

import os
from collections.abc import Callable
from dataclasses import dataclass

from polarray_formats.display import displayed
from polarray_formats.errors import InputError, quoted
from polarray_formats.files import StrPath
from polarray_formats.profile import Profile

from ..antenna.threads import one_thread
from ..synthesis.beams.result import SynthesizedBeams
from ..synthesis.beams.spec import LineArray, Spec

METHODS = ("best", "ga", "taylor", "taylor-ga")
MAX_EFFORT = 1000


@displayed
@dataclass(frozen=True)
class Synthesis(SynthesizedBeams):
    """The result of `synthesize`. Indexing it with a beam's name gives that `Beam`.

    Attributes:
        title: The name of the spec's file.
        method: The method that was used.
        seed: The seed that was used.
        beams: The beams in the spec's order, each followed by any steps of a sweep and any frames.
        table: One labelled word for each beam if there was a profile, and otherwise None.
        inputs: The paths of the spec and the files that were read with it, which `write` never
            replaces.
    """

    def write(self, folder: StrPath) -> list[str]:
        """Writes result.json, weights.csv, report.html and plots.json, and returns their names.

        It also writes table.csv if there is a `table`, and cell_settings.csv for a metasurface.

        Args:
            folder: The folder, which is made if it is missing.

        Raises:
            InputError: A file can't be written, or would replace one of the `inputs`.
        """
        from ..report.beams.files import write_folder

        return write_folder(self, folder)


def synthesize(
    spec: StrPath,
    profile: Profile | StrPath | None = None,
    *,
    method: str = "best",
    seed: int = 0,
    effort: float = 1,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Synthesis:
    """Finds the weights for every beam of a spec.

    Args:
        spec: The path of the spec, a TOML file. docs/synth.md and docs/polarized.md describe it.
        profile: A `Profile` of phase shifters or its path, for a line of ports. The phases are then
            chosen among its states. The default is the spec's `profile`, if it has one.
        method: `"best"`, or one of the papers' methods: `"ga"` for a line or for thinned weights,
            and `"taylor"` or `"taylor-ga"` for a line.
        seed: The seed of the random numbers, 0 or more.
        effort: Scales the length of the search. It is above 0, and up to 1,000.
        on_progress: Is called with the share of the work that is done, from 0 to 1.

    Returns:
        A `Synthesis`. A limit that is not met raises nothing: it is among the `shortfalls`.

    Raises:
        InputError: An argument, the spec or one of its files is wrong, or the array can't radiate a
            beam's polarization.
    """
    if method not in METHODS:
        raise InputError(f"the method is one of {', '.join(METHODS)}; not {quoted(method)}.")
    if not (seed >= 0 and 0 < effort <= MAX_EFFORT):
        raise InputError(
            f"the seed must be 0 or more, and the effort above 0 and up to {MAX_EFFORT}."
        )
    checked_spec, table = Spec.read(spec), None
    checked_spec.inputs += [profile] if isinstance(profile, str | os.PathLike) else []
    if isinstance(checked_spec.array, LineArray):
        from ..synthesis.beams.shaped.synthesizer import ShapedSynthesizer

        shaped = ShapedSynthesizer(checked_spec, profile)
        with one_thread():
            beams = shaped.beams(method, seed, effort, on_progress)
        table = shaped.table(beams)
    else:
        from ..synthesis.beams.polarized.synthesizer import PolarizedSynthesizer

        if profile is not None:
            raise InputError("a profile of phase shifters is for a line of ports.")
        polarized = PolarizedSynthesizer(checked_spec)
        if method != "best" and not (method == "ga" and polarized.is_thinned):
            raise InputError(
                f"the method {method} does not apply: ga is for thinned weights, "
                "and taylor for a line."
            )
        with one_thread():
            beams = polarized.beams(method, seed, effort, on_progress)
    return Synthesis(
        os.path.basename(checked_spec.source), method, seed, beams, table, checked_spec.inputs
    )
