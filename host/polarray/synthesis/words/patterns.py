"""The element patterns from which the search adds up a word's field."""

from dataclasses import dataclass

import numpy as np

from polarray_formats.antenna import PLAIN_LINE
from polarray_formats.display import displayed
from polarray_formats.errors import InputError

from ...antenna.cut import Cut, cut_deg
from ...antenna.values import ComplexSingles, Reals
from ...switched.array import AntennaArray


@displayed
@dataclass(frozen=True)
class Patterns:
    """Each element's complex field in each state, along the xz cut. It is what `search` takes.

    The fields include the feeds and the phases of position, so a word's field is their plain sum.

    Args:
        e_theta: E_theta as (element, state, direction), in any unit.
        e_phi: E_phi, with the same shape and unit.
        theta_deg: The directions. They rise within -90 to 90 degrees and include 0. There should be
            8 samples or more to a sidelobe.
        null_width: The distance between first minima, in sin(theta), that counts as a widening of
            1. For a uniform array it is 2 wavelengths over the array's length.
        reference: The co-polar field at boresight that counts as no loss, in the fields' unit. By
            default it is the sum of the elements' boresight fields, each averaged over its states
            as if they all pointed the same way.

    Raises:
        InputError: The shapes disagree, a value is not finite, `theta_deg` is not as described, or
            `null_width` or `reference` is not above 0.
    """

    e_theta: ComplexSingles
    e_phi: ComplexSingles
    theta_deg: Reals
    null_width: float
    reference: float | None = None

    def __post_init__(self) -> None:
        for name, kind in (
            ("e_theta", np.complex64),
            ("e_phi", np.complex64),
            ("theta_deg", float),
        ):
            object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name), kind))
            if not np.isfinite(getattr(self, name)).all():
                raise InputError(f"{name} holds a value that is not a finite number.")
        shape, theta_deg = self.e_theta.shape, self.theta_deg
        if (
            len(shape) != 3
            or 0 in shape
            or (shape, shape[2:]) != (self.e_phi.shape, theta_deg.shape)
        ):
            raise InputError(
                "e_theta and e_phi must be (element, state, direction), and theta_deg "
                f"(direction); they are {shape}, {self.e_phi.shape} and {theta_deg.shape}."
            )
        rises = len(theta_deg) > 2 and (np.diff(theta_deg) > 0).all()
        if not rises or np.abs(theta_deg).max() > 90 or abs(theta_deg[self.boresight]) > 1e-6:
            raise InputError("theta_deg must rise within -90 to 90 degrees, and hold 0.")
        if self.reference is None:
            object.__setattr__(self, "reference", self._mean_reference())
        if not (self.null_width > 0 and self.reference and self.reference > 0):
            raise InputError("null_width, and the field at boresight, must be above 0.")

    @property
    def boresight(self) -> int:
        """The index of theta = 0 among the directions."""
        return int(np.argmin(np.abs(self.theta_deg)))

    def _mean_reference(self) -> float:
        """Returns the default `reference`.

        E_theta^2 + E_phi^2 does not depend on where an element points, so it can be averaged over
        the states. Its square root is the element's field.
        """
        fields = [e[:, :, self.boresight].astype(complex) for e in (self.e_theta, self.e_phi)]
        squares = (fields[0] ** 2 + fields[1] ** 2).mean(axis=1)
        return float(abs((np.sqrt(squares * np.exp(-1j * np.angle(squares.sum())))).sum()))


def element_patterns(
    array: AntennaArray, frequency_ghz: float | None = None, theta_deg: Reals | None = None
) -> Patterns:
    """Returns an array's `Patterns`, from its element's formula or its far-field files.

    Args:
        array: The array. Its feeds and its dead and stuck elements are included in the patterns.
        frequency_ghz: The frequency. The default is the array's own.
        theta_deg: The directions along the xz cut, as `Patterns` needs them. The default has at
            least 8 samples to a sidelobe, and is four times as dense near boresight.

    Raises:
        InputError: An element's pattern depends on its neighbours' states, as it does with NEC, a
            refinement's folder or diode ports. Or the files lack the frequency or a direction.
    """
    if not array.is_plain_line:
        raise InputError(f"patterns along one cut describe only {PLAIN_LINE}.", "Use `optimize`.")
    if array.source and not array.source.is_separable:
        command = "optimize" if array.diode_ports else "refine"
        raise InputError(
            f"here an element's pattern depends on its neighbours' states, so use `{command}`."
        )
    return uniform_word_patterns(array, frequency_ghz, theta_deg)


def uniform_word_patterns(
    array: AntennaArray, frequency_ghz: float | None = None, theta_deg: Reals | None = None
) -> Patterns:
    """Returns each element's pattern in each state, with all the others in that state too."""
    ports = array.ports(frequency_ghz)
    cut = Cut(ports, cut_deg(ports, thinned=True) if theta_deg is None else theta_deg)
    both = np.empty((2, *array.state_turns_deg.shape, len(cut.theta_deg)), np.complex64)
    for block in cut.field_sum.blocks():
        for state, turns_deg in enumerate(array.state_turns_deg.T):
            both[:, block.ports, state] = block.terms(turns_deg).swapaxes(0, 1)
    return Patterns(both[0], both[1], cut.theta_deg, cut.null_width, cut.ideal_field(0))
