"""Steps each element through its states at boresight, and finds its feed and its faults.

It names a dead, stuck or uneven element, a mirrored or shifted ring, and with a positioner a
reversed order. With faults the exit code is 1. The array is then switched back.
"""

import cmath
import json
import math
from argparse import ArgumentParser, Namespace

from polarray_formats.errors import FaultError, InputError, note
from polarray_formats.files import check_writable, is_same_file
from polarray_formats.profile import Profile
from polarray_formats.progress import progress

from ..lab.calibration.calibrate import calibrate
from ..lab.calibration.result import Calibration
from ..report.terminal import aligned, counted
from . import bench_flags, flags
from .progress_bar import progress_bar
from .signals import leave_on_signals


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--probe-deg",
        type=flags.degrees,
        metavar="A",
        help="the probe's polarization; 28 is best (default: as most elements say)",
    )
    parser.add_argument(
        "--range-m", type=flags.number, metavar="M", help="to the probe, if short of the far field"
    )
    parser.add_argument("--out", metavar="PROFILE", help="write the feeds, for optimize --profile")
    parser.add_argument("--json", action="store_true", help="print feeds and faults")
    bench_flags.add_frequency(parser)
    bench_flags.add_bench(parser)


def run(arguments: Namespace) -> None:
    if (out := arguments.out) is not None:
        check_writable(out)
        if is_same_file(out, arguments.instruments) or out.lower().endswith((".csv", ".json")):
            raise InputError(f"{out}: the profile needs a TOML file of its own.")
    leave_on_signals(1)
    with (
        bench_flags.connected(arguments) as (board, bench, array),
        progress_bar("readings") as show,
    ):
        found = calibrate(
            board,
            bench,
            array,
            probe_deg=arguments.probe_deg,
            range_m=arguments.range_m,
            on_progress=show,
        )
    if out is not None:
        found.write(out, arguments.profile)
        progress(f"wrote {out}")
        if not arguments.profile and not _fits_the_board(out, board.info.fingerprint):
            note(f"{out} lacks this board's [drive]. Give --profile to have it copied.")
    print(json.dumps(found.to_json()) if arguments.json else _text(found), flush=True)
    if found.faults:
        faults = "".join(f"\n  {fault}" for fault in found.faults)
        raise FaultError(f"{counted(len(found.faults), 'fault', 'faults')}:{faults}")


def _fits_the_board(path: str, fingerprint: int) -> bool:
    try:
        return Profile.read(path).fingerprint == fingerprint
    except InputError:
        return False


def _text(found: Calibration) -> str:
    rows = []
    for element, feed in enumerate(found.feeds, 1):
        kinds = [fault.kind for fault in found.faults if fault.element == element]
        cells = ["-", "-"]
        if not {"dead", "stuck"} & set(kinds):
            cells = [
                f"{20 * math.log10(abs(feed)):z.2f}",
                f"{math.degrees(cmath.phase(feed)):z.1f}",
            ]
        rows.append([str(element), *cells, ", ".join(kinds)])
    return (
        f"{aligned(['element', 'gain_db', 'phase_deg', 'fault'], rows)}\n\n"
        f"{found.readings} readings with the probe at {found.probe_deg:.1f} deg. They miss the fit "
        f"by {found.noise_db:.0f} dB of the beam.{' No faults.' * (not found.faults)}"
    )
