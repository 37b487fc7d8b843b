"""Runs a virtual chamber until Ctrl-C: the virtual board, and a SCPI analyser and positioner.

The readings come from the diodes that the board really drives, through hidden feed errors, faults
and noise. Other commands reach it with `--port sim --instruments virtual-chamber.toml`.

A fault is one of:
  dead:ELEMENT                it radiates nothing
  stuck:ELEMENT:STATE         it stays in that state
  mirrored:ELEMENT            its ring is wired backwards
  shifted:ELEMENT:DIODES      its ring is wired in the right order, but rotated by so many diodes
  dead-diode:ELEMENT:DIODE    one diode never conducts
  reversed                    the elements are in the opposite order
"""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from polarray_formats.errors import InputError
from polarray_formats.files import check_writable, read_bytes, write_atomic
from polarray_formats.profile import Profile
from polarray_formats.progress import progress
from polarray_sim.board import VirtualBoard
from polarray_sim.symlink import default_symlink, reserve_symlink

from ..antenna.feed_errors import FeedErrors
from ..device.connect import connect
from ..lab.calibration.result import write_profile
from ..lab.virtual.chamber import DEFAULT_NOISE_DB, FILE_HEADER, VirtualChamber
from ..lab.virtual.flaws import FLAWS, Flaws
from ..lab.virtual.hidden_array import HiddenArray
from . import flags, gateware_flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--instruments",
        default="virtual-chamber.toml",
        metavar="FILE",
        help="the file of instruments to write (default: virtual-chamber.toml)",
    )
    parser.add_argument(
        "--link", metavar="PATH", type=Path, help="make a symlink to the board's port here"
    )
    flags.add_profile(parser)
    gateware_flags.add_first_table(parser)
    hidden = parser.add_argument_group("the truth, which other commands don't see")
    for flag, kind, unit, default, text in (
        ("--feed-error-db", flags.number, "DB", FeedErrors.gain_db, "the feeds' rms gain error"),
        ("--feed-error-deg", flags.number, "DEG", FeedErrors.phase_deg, "their rms phase error"),
        ("--noise-db", flags.number, "DB", DEFAULT_NOISE_DB, "the rms noise, relative to the beam"),
        ("--probe-deg", flags.degrees, "DEG", 0, "the probe's polarization until it is turned"),
        ("--seed", flags.whole_number, "N", 0, "the seed of the errors and the noise"),
    ):
        text += f" (default: {default:g})"
        hidden.add_argument(flag, type=kind, default=default, metavar=unit, help=text)
    hidden.add_argument(
        "--range-m",
        type=flags.number,
        metavar="M",
        help="the distance to the probe (default: far field)",
    )
    hidden.add_argument(
        "--fault", action="append", default=[], help="a fault from the list above; may be repeated"
    )
    hidden.add_argument(
        "--flaw", action="append", default=[], help="a flaw from the list below; may be repeated"
    )
    parser.epilog = "A flaw of the analyser is one of:" + "".join(
        f"\n  {f'{name}:{number}'.rstrip(':'):<20}{text}"
        for name, (number, *_, text) in FLAWS.items()
    )
    hidden.add_argument("--truth", metavar="PROFILE", help="write a profile with the true feeds")


def run(arguments: Namespace) -> None:
    profile, path = Profile.read(arguments.profile), arguments.instruments
    table = gateware_flags.read_first_table(arguments, profile)
    errors = FeedErrors(arguments.feed_error_db, arguments.feed_error_deg, seed=arguments.seed)
    # This checks the faults and the range before the slow build of the virtual board.
    hidden = HiddenArray(profile, errors, arguments.fault, arguments.range_m)
    Flaws.parse(arguments.flaw)
    if os.path.isfile(path) and not read_bytes(path, 100).startswith(FILE_HEADER.encode()):
        raise InputError("exists, and is not a virtual chamber's.", "Give another name.").at(path)
    check_writable(path, is_update=True)
    if arguments.truth:
        check_writable(arguments.truth)
    symlink = arguments.link or default_symlink()
    with reserve_symlink(symlink) as publish:
        if arguments.truth:
            write_profile(arguments.truth, arguments.profile, hidden.array)
        with (
            VirtualBoard(profile, table, edges=os.devnull) as board,
            VirtualChamber(
                board,
                errors,
                faults=arguments.fault,
                noise_db=arguments.noise_db,
                probe_deg=arguments.probe_deg,
                range_m=arguments.range_m,
                flaws=arguments.flaw,
            ) as chamber,
        ):
            write_atomic(path, chamber.instruments_text(), is_update=True)
            connect(board.port, profile).close()
            publish(board.port)
            port = symlink if arguments.link else "sim"
            print(f"--port {port} --instruments {path}", flush=True)
            progress(
                "The virtual chamber is ready. Give those flags to calibrate, measure or align."
            )
            board.wait()
