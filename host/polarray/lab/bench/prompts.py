"""Functions for a bench with no motors, which ask a person to make each change by hand."""

import sys

from polarray_formats.errors import PolarrayError


def move(theta_deg: float) -> None:
    """Asks for the array to be turned, and waits for Enter."""
    _ask(f"Turn the positioner to {theta_deg:zg} deg")


def turn_probe(angle_deg: float) -> None:
    """Asks for the probe to be turned, and waits for Enter."""
    _ask(f"Turn the probe's polarization to {angle_deg:zg} deg")


def roll(phi_deg: float) -> None:
    """Asks for the array to be rolled about its boresight, and waits for Enter."""
    _ask(f"Roll the array until the positioner sweeps its cut at phi = {phi_deg:zg} deg")


def tune(frequency_ghz: float) -> None:
    """Asks for the source and the meter to be set to a frequency, and waits for Enter."""
    _ask(f"Set the frequency to {frequency_ghz:.10g} GHz")


def use_reference(is_in_place: bool) -> None:
    """Asks for the reference antenna (True) or the array (False), and waits for Enter."""
    _ask(
        "Put the reference antenna in the array's place, facing the probe in its polarization"
        if is_in_place
        else "Put the array back"
    )


def _ask(request: str) -> None:
    print(f"\n{request}, and press Enter.", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise PolarrayError("the input has ended, so nobody can answer that prompt.")
