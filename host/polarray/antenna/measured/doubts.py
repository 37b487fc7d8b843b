"""What a reader of a measured cut's figures should be told."""

from collections.abc import Iterator

from .comparison import Comparison
from .cuts import Trace
from .figures import MeasuredFigures, front
from .smoothing import beam_sines, gaps

_FAR_OFF_DEG = 45
_WIDE_DEG = 120
_NO_BEAM_DB = -3


def doubts(result: Comparison) -> Iterator[str]:
    cut, figures = result.cut, result.measured
    if result.simulated is None:
        yield "with no word there is nothing to simulate. Give the table, and then --measured FILE."
    if cut.frequency_ghz is None and cut.titled_ghz not in (None, result.frequency_ghz):
        yield (
            f"the cuts are taken to be at {result.frequency_ghz:g} GHz, and their title names "
            f"{cut.titled_ghz:g} GHz. If that is theirs, give --frequency-ghz."
        )
    if cut.co is None:
        yield "an entry with no whole co-polar cut has no figures."
        return
    yield from _of_the_beam(cut.co, figures)
    if figures.sll_db is not None and figures.noise_db is None:
        yield "the readings are too few to take the noise out, and may miss a lobe's top."
    if (co := front(cut.co)) and len(co.theta_deg) > 1:
        if (first := co.theta_deg[0]) + _WIDE_DEG > (last := co.theta_deg[-1]):
            yield f"a cut runs only from {first:g} to {last:g} deg. The model's runs to 90."
        for trace in filter(None, (co, front(cut.cross))):
            for index in gaps(trace, beam_sines(co))[:1]:
                first, last = trace.theta_deg[index : index + 2]
                yield f"a cut has no readings from {first:g} to {last:g} deg. Lobes there are lost."


def _of_the_beam(co: Trace, figures: MeasuredFigures) -> Iterator[str]:
    peak_deg = co.theta_deg[co.level_db.argmax()]
    if abs(peak_deg) <= 90 and max(figures.sll_db or -99, figures.xpl_db or -99) > _NO_BEAM_DB:
        yield (
            "a co-polar cut has no clear beam. Check the probe's polarization, that co and cross "
            "are not swapped, and that the readings are levels in dB, or re and im."
        )
    elif abs(peak_deg) > _FAR_OFF_DEG:
        yield f"a beam peaks at {peak_deg:.0f} deg. If that is boresight, give --boresight-deg."
