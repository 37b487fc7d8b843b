"""What is asked of a polarized beam."""

from dataclasses import dataclass

from ....antenna.values import Complexes
from .region import Region

FIGURES = {"peak": "peak_sll_db", "cuts": "cuts_sll_db"}


@dataclass(frozen=True)
class Request:
    name: str
    region: Region
    polarization: Complexes
    max_loss_db: float = 3
    is_thinned: bool = False
    """Whether each axis has one amplitude, and elements may be off; or any weights will do."""
    max_off: float = 0.1
    figure: str = "peak"
    max_sll_db: float | None = None
    is_centred: bool = False
    """Whether the power must peak in the beam's own direction."""
