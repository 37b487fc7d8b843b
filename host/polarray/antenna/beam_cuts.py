"""The two cuts through a beam: along theta with phi held, and along phi with theta held."""

import math
from dataclasses import dataclass

import numpy as np

from .directions import unit_vectors
from .lobes import half_power_width, highest_sidelobe, main_lobe
from .sidelobes import Excitation, LobeFinder, SidelobeFinder
from .values import Reals

_FLAT_TOP = 0.9
"""Single precision ripples a flat top. A true minimum lies under this share of the peak."""


@dataclass(frozen=True)
class BeamCut:
    """One cut through a beam: its angles, and their unit vectors as (sample, xyz)."""

    name: str
    """The angle that varies: `theta`, `phi`, or at a pole `across`."""
    angles_deg: Reals
    """A negative theta is on the far side of the z axis."""
    directions: Reals
    middle: int
    """The index of the sample in the beam's own direction."""

    def top(self, powers: Reals) -> int:
        """Returns the sample at the top of the lobe in which the beam's own direction lies."""
        top, last = self.middle, len(powers) - 1
        for step in (-1, 1):
            while 0 <= top + step <= last and powers[top + step] > powers[top]:
                top += step
        return top

    def main_lobe(self, powers: Reals) -> tuple[int, int]:
        """Returns the samples of the first minima, or of the cut's ends."""
        top = self.top(powers)
        return main_lobe(powers, top, below=_FLAT_TOP * powers[top])


def beam_cuts(finder: SidelobeFinder, per_lobe: float) -> list[BeamCut]:
    """Returns the two cuts through a beam, with `per_lobe` samples to the narrowest sidelobe.

    The cut along phi runs 90 degrees each way. For a beam at a pole it would be a single point, so
    it is replaced by a cut along theta at right angles to the first.
    """
    region, step_deg = finder.region, math.degrees(finder.lobe / per_lobe)
    theta_deg, phi_deg = region.theta_deg, region.phi_deg

    def cut(
        name: str, own_deg: float, reach_deg: float, step_deg: float, held_deg: float
    ) -> BeamCut:
        count = math.ceil(reach_deg / step_deg)
        angles = own_deg + np.linspace(-reach_deg, reach_deg, 2 * count + 1)
        directions = unit_vectors(*((held_deg, angles) if name == "phi" else (angles, held_deg)))[0]
        hidden = np.flatnonzero(~region.is_visible(directions))
        first, end = (
            hidden[hidden < count].max(initial=-1) + 1,
            hidden[hidden > count].min(initial=len(angles)),
        )
        return BeamCut(name, angles[first:end], directions[first:end], int(count - first))

    first, sine = cut("theta", theta_deg, 180, step_deg, phi_deg), math.sin(math.radians(theta_deg))
    if sine < 2 * finder.lobe and min(theta_deg, 180 - theta_deg) < 0.5:
        return [first, cut("across", theta_deg, 180, step_deg, phi_deg + 90)]
    return [first, cut("phi", phi_deg, 90, min(step_deg / sine, 0.5), theta_deg)]


def cut_figures(
    finder: LobeFinder[Excitation], cuts: list[BeamCut], weights: Excitation
) -> tuple[float, dict[str, float]]:
    """Returns the power of the highest sidelobe in these cuts, and their beamwidths by name."""
    highest, widths = 0.0, {}
    for cut in cuts:
        powers = finder.powers(weights, cut.directions)
        left, right = lobe = cut.main_lobe(powers)
        highest = max(highest, highest_sidelobe(cut.angles_deg, powers, lobe, interpolate=False))
        top = left + int(powers[left : right + 1].argmax())
        width_deg, is_whole = half_power_width(cut.angles_deg, powers, top, powers[top])
        if is_whole:
            widths[f"beamwidth_{cut.name}_deg"] = float(width_deg)
    return highest, widths
