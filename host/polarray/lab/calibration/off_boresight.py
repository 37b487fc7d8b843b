"""Finds what boresight can't show: the elements' order, and whether a silent one is stuck."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from polarray_formats.errors import note
from polarray_formats.word import WordFormat

from ...antenna.directions import Directions
from ...antenna.values import Complexes, Integers
from ...switched.array import AntennaArray
from ..bench.session import BenchSession
from .fit import FeedFit, WordReadings
from .result import ElementFault
from .scan import ElementScanner

_WORDS_PER_ANGLE = 8
_MAX_SINE = 0.4
"""The largest sin(theta) to which the array is turned to tell silent elements apart."""
_MAX_RESIDUAL_SHARE = 0.4
"""A model fits if its rms residual is under this share of the readings' standard deviation."""

_FEED_TOLERANCE = 0.15
"""A stuck element's feed can't be measured. It is assumed within this share of the mean feed."""
DEAD_DETAIL = "it adds nothing in any state. Check its feed and its bias supply."


class OffBoresightChecks:
    """The checks of a calibration that turn the array or the probe.

    At each angle it reads a few random words. It fits them with the field of the known feeds times
    a factor, plus a constant. The factor absorbs the path's length and the element's pattern, and
    the constant is the field of the silent elements.
    """

    def __init__(
        self,
        session: BenchSession,
        scanner: ElementScanner,
        array: AntennaArray,
        fit: FeedFit,
        senses: Integers,
    ) -> None:
        self._session, self._scanner, self._array, self._fit = session, scanner, array, fit
        self._senses = senses
        self._is_reversed = False

    def order_faults(self) -> list[ElementFault]:
        """Returns `order_faults`, from readings at a uniform array's first null.

        Later checks use the order that it finds.
        """
        sine = math.sin(math.radians(first_null_deg(self._array)))
        readings = self._read_random_words(sine)
        residual_shares = []
        for self._is_reversed in (False, True):
            residual_shares.append(self._fit_constant(readings, sine, 0)[1])
        self._is_reversed = bool(faults := order_faults(residual_shares))
        return faults

    def silent_fields(self, silent: Integers, turned_deg: float = 0) -> Complexes:
        """Returns the constant field of each silent element, in the scale of the fitted feeds.

        `silent` holds their indices. `turned_deg` is how far the caller has turned the probe since
        the scan. Several elements are told apart by their phases at several angles theta.
        """
        sines = np.zeros(1)
        if len(silent) > 1:
            sines = _MAX_SINE * np.sin(np.linspace(-1.2, 1.5, 2 * len(silent) + 1))
        turned_rad = np.radians(turned_deg)
        constants = [
            self._fit_constant(self._read_random_words(sine), sine, turned_rad)[0] for sine in sines
        ]
        phases = np.array([self._path_factors(sine)[silent] for sine in sines])
        return np.asarray(np.linalg.lstsq(phases, np.array(constants))[0], complex)

    def _read_random_words(self, sine: float) -> WordReadings:
        self._session.configure(theta_deg=_theta_deg(sine))
        return self._scanner.read_words(self._scanner.random_words(_WORDS_PER_ANGLE))

    def _path_factors(self, sine: float) -> Complexes:
        phases = self._array.ports().path_factors(Directions.at(_theta_deg(sine)))
        return phases[::-1] if self._is_reversed else phases

    def _fit_constant(
        self, readings: WordReadings, sine: float, turned_rad: float
    ) -> tuple[complex, float]:
        """Returns the constant field in the feeds' scale, and the fit's relative rms residual."""
        fit = self._fit
        seen = replace(
            fit,
            feeds=fit.feeds * self._path_factors(sine),
            peaks_rad=fit.peaks_rad + self._senses * turned_rad,
        )
        terms = np.transpose(
            [seen.fields(readings.turns_rad) - fit.constant, np.ones(_WORDS_PER_ANGLE)]
        )
        factor, constant = parts = np.linalg.lstsq(terms, readings.values)[0]
        residual = np.linalg.norm(readings.values - terms @ parts) / _WORDS_PER_ANGLE**0.5
        return complex(constant / (factor or 1)), float(
            residual / (np.std(readings.values) or 1e-300)
        )


def first_null_deg(array: AntennaArray) -> float:
    """Returns the angle of a uniform word's first null, where the elements' order shows best."""
    return _theta_deg(min(1 / array.length_wavelengths(), 0.9))


def order_faults(residual_shares: Sequence[float]) -> list[ElementFault]:
    """Returns the fault `reversed` if it is found. Warns if neither order fits.

    The shares are the relative residuals off boresight, in the right order and the reverse one.
    """
    if min(residual_shares) >= _MAX_RESIDUAL_SHARE:
        note(
            "off boresight the readings fit neither order of the elements. Check that the "
            "positioner turns the array in its own plane, and the profile's spacing and frequency."
        )
    detail = "element 1 is at the end where the last should be, or the positioner turns backwards."
    is_reversed = residual_shares[1] < min(_MAX_RESIDUAL_SHARE, residual_shares[0] / 2)
    return [ElementFault(None, "reversed", detail)] if is_reversed else []


def _theta_deg(sine: float) -> float:
    """Returns the angle with this sine, rounded to the 0.1 degree that the positioner is sent."""
    return round(float(np.degrees(np.arcsin(sine))), 1)


def classify_silent_elements(
    word_format: WordFormat,
    silent: Integers,
    probe_deg: float,
    along: Complexes,
    across: Complexes | None,
    noise_floor: float,
) -> list[ElementFault]:
    """Returns a fault for each silent element: dead, or stuck in the state that fits its field.

    Args:
        word_format: Gives the angles of the states.
        silent: The indices of the silent elements.
        probe_deg: The probe's polarization.
        along: Each one's field along the probe, relative to a mean feed's. If they could not be
            told apart, it holds only their sum.
        across: Their fields at right angles to the probe, or None if those were not read.
        noise_floor: The relative field below which an element counts as radiating nothing.
    """
    elements = [int(n) + 1 for n in silent]
    if len(along) < len(elements):
        return _classify_by_sum(elements, complex(along[0]), noise_floor)
    turns_rad = np.radians(np.subtract(word_format.angles_deg, probe_deg))
    faults = []
    for index, element in enumerate(elements):
        measured = np.array([along[index], *([] if across is None else [across[index]])])
        if np.linalg.norm(measured) < (noise_floor if across is None else max(noise_floor, 0.3)):
            crossed_states = np.flatnonzero(
                (abs(np.cos(turns_rad)) < noise_floor) & (across is None)
            )
            alternative = (
                f" Or it is stuck across the probe, in state {_join_with_or(crossed_states)}."
            )
            faults.append(
                ElementFault(element, "dead", DEAD_DETAIL + alternative * bool(len(crossed_states)))
            )
            continue
        expected = np.array([np.cos(turns_rad), np.sin(turns_rad)])[: len(measured)].T
        distances = np.linalg.norm(expected - measured.real, axis=1)
        state = int(distances.argmin())
        close_states = np.flatnonzero(
            distances < distances.min() + _FEED_TOLERANCE * abs(measured[0]) + noise_floor / 2
        )
        detail = f"it stays in state {state}"
        if across is None and len(close_states) > 1:
            detail += f", or in {_join_with_or(close_states[close_states != state])}"
            detail += ". A probe that can be turned tells which"
        faults.append(ElementFault(element, "stuck", f"{detail}. Check its registers.", state))
    return faults


def _classify_by_sum(elements: list[int], total: complex, noise_floor: float) -> list[ElementFault]:
    """Returns the faults of several silent elements of which only the summed field is known."""
    if abs(total) < noise_floor:
        return [ElementFault(element, "dead", DEAD_DETAIL) for element in elements]
    detail = (
        f"of elements {', '.join(map(str, elements))}, which all ignore their states, at least one "
        "still radiates. Complex readings and a positioner tell which. The profile has it as dead."
    )
    kind = "stuck" if abs(total) > (len(elements) - 1) * (1 + _FEED_TOLERANCE) else "dead"
    return [ElementFault(element, kind, detail) for element in elements]


def _join_with_or(states: Integers | list[int]) -> str:
    return " or ".join(map(str, states))
