"""A person in place of a motor."""

import sys

from polarray_formats.errors import PolarrayError


def move(theta_deg: float) -> None:
    _ask(f"Turn the positioner to {theta_deg:zg} deg")


def turn_probe(angle_deg: float) -> None:
    _ask(f"Turn the probe's polarization to {angle_deg:zg} deg")


def use_reference(wanted: bool) -> None:
    _ask(
        "Put the reference antenna in the array's place, facing the probe in its polarization"
        if wanted
        else "Put the array back"
    )


def _ask(request: str) -> None:
    print(f"\n{request}, and press Enter.", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise PolarrayError("the input has ended, so nobody can answer that prompt.")
