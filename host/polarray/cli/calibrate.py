"""Steps each element through its states at boresight, and finds its feed and its faults.

It reports elements that are dead, stuck or uneven, and rings that are wired backwards (mirrored) or
rotated (shifted). With a positioner it also checks the elements' order. If it finds a fault, the
exit code is 1. The array is switched back at the end.
"""

import cmath
import json
import math
from argparse import ArgumentParser, Namespace

from polarray_formats.errors import FaultError, InputError, format_count, note
from polarray_formats.files import check_writable, is_same_file
from polarray_formats.profile import Profile
from polarray_formats.progress import progress

from ..lab.calibration.calibrate import calibrate
from ..lab.calibration.result import Calibration
from ..report.terminal import format_columns
from . import bench_flags, flags
from .progress_bar import progress_bar
from .signals import interrupts_held


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--probe-deg",
        type=flags.degrees,
        metavar="A",
        help="the probe's polarization; 28 is best (default: a probe that can be turned is turned "
        "to the best angle, and a fixed one is taken to be where most elements peak)",
    )
    parser.add_argument(
        "--range-m",
        type=flags.number,
        metavar="M",
        help="the distance to the probe, if it is short of the far field",
    )
    parser.add_argument(
        "--out", metavar="PROFILE", help="write a profile with the feeds, for optimize --profile"
    )
    parser.add_argument("--json", action="store_true", help="print the feeds and faults as JSON")
    bench_flags.add_frequency(parser)
    bench_flags.add_bench(parser)


def run(arguments: Namespace) -> None:
    if (out := arguments.out) is not None:
        check_writable(out, is_update=is_same_file(out, arguments.profile))
        if out.lower().endswith((".csv", ".json")):
            raise InputError("the profile needs a TOML file of its own.").at(out)
    with (
        bench_flags.open_board_and_bench(arguments) as (board, bench, array),
        progress_bar("readings") as show,
    ):
        calibration = calibrate(
            board,
            bench,
            array,
            probe_deg=arguments.probe_deg,
            range_m=arguments.range_m,
            on_progress=show,
        )
    try:
        if out is not None:
            with interrupts_held():
                calibration.write(out, arguments.profile)
            progress(f"wrote {out}")
            if not arguments.profile and not _matches_board(out, board.info.fingerprint):
                note(f"{out} lacks this board's [drive]. Give --profile to have it copied.")
    finally:  # the result is shown even if its file can't be written
        as_json = json.dumps(calibration.to_json())
        print(as_json if arguments.json else _calibration_text(calibration), flush=True)
    if calibration.faults:
        faults = "".join(f"\n  {fault}" for fault in calibration.faults)
        raise FaultError(f"{format_count(len(calibration.faults), 'fault', 'faults')}:{faults}")


def _matches_board(path: str, fingerprint: int) -> bool:
    try:
        return Profile.read(path).fingerprint == fingerprint
    except InputError:
        return False


def _calibration_text(calibration: Calibration) -> str:
    rows = []
    both = zip(calibration.gain_uncertainty_db, calibration.phase_uncertainty_deg, strict=True)
    for element, (feed, (db, deg)) in enumerate(zip(calibration.feeds, both, strict=True), 1):
        kinds = [fault.kind for fault in calibration.faults if fault.element == element]
        cells = ["-", "-"]
        if not {"dead", "stuck"} & set(kinds):
            cells = [
                f"{20 * math.log10(abs(feed)):z.2f}",
                f"{math.degrees(cmath.phase(feed)):z.1f}",
            ]
        margins = ["-", "-"] if db is None else [f"{db:.2f}", f"{deg:.1f}"]
        rows.append([str(element), cells[0], margins[0], cells[1], margins[1], ", ".join(kinds)])
    return (
        f"{format_columns(['element', 'gain_db', '+/-', 'phase_deg', '+/-', 'fault'], rows)}\n\n"
        "The uncertainties hold 95 times in 100.\n"
        f"{calibration.readings} readings with the probe at {calibration.probe_deg:.1f} deg. "
        f"They miss the fit by {calibration.noise_db:.0f} dB of the beam."
        f"{' No faults.' * (not calibration.faults)}"
    )
