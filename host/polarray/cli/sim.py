"""Runs the virtual board until Ctrl-C: the gateware in Verilator, on a pseudo-terminal.

Other commands reach it with `--port sim`, or with `--port PATH` if --link is given.

A fault is KIND:CHIP, with chips as `polarray wiring` numbers them. @N delays it by N latches.
  stuck-high, stuck-low, open   a fault of the wire into that chip's SER input;
                                with :back for the chip, of the wire back to the FPGA
  extra                         there is one more chip on that wire
  missing                       that chip is left out
  dead-clock                    that chip gets no SRCLK; with no chip named, none does
  glitch                        one of its bits flips, once, just before a latch
  no-flash, locked-flash        the flash chip is absent, or write-protected
"""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from polarray_formats.errors import InputError, note
from polarray_formats.profile import Profile
from polarray_formats.progress import progress
from polarray_sim.symlink import default_symlink, reserve_symlink

from . import flags, gateware_flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--link",
        metavar="PATH",
        type=Path,
        help="make a symlink to the board's port here, once the board answers",
    )
    parser.add_argument(
        "--pins", metavar="FILE", help="write a JSON line here at each change of the diodes"
    )
    parser.add_argument(
        "--edges",
        metavar="FILE",
        help="write a JSON line here at each edge of a trigger, ready, latch or enable pin",
    )
    parser.add_argument(
        "--vcd", metavar="FILE", help="write the pins' waveforms here, for GTKWave or Surfer"
    )
    parser.add_argument(
        "--vcd-inner", action="store_true", help="add every signal inside the gateware to --vcd"
    )
    parser.add_argument(
        "--board", help="run on the clock of this FPGA board or pin map (default: icebreaker's)"
    )
    parser.add_argument(
        "--flash",
        metavar="FILE",
        help="the file that holds the flash chip's contents; made if it is missing",
    )
    parser.add_argument(
        "--fault",
        action="append",
        default=[],
        metavar="KIND[:CHIP][@N]",
        help="a fault from the list above; may be repeated",
    )
    flags.add_profile(parser)
    gateware_flags.add_first_table(parser)
    group = parser.add_argument_group("a simulated instrument on the trigger input")
    instrument = group.add_mutually_exclusive_group()
    instrument.add_argument(
        "--trigger-us", type=flags.number, metavar="US", help="a pulse generator with this period"
    )
    instrument.add_argument(
        "--analyser-us",
        type=flags.number,
        metavar="US",
        help="an analyser whose Ready drops for this long at each trigger",
    )
    flags.add_active_level(
        group, "--input", "the input's active level (default: high, or low with an analyser)"
    )
    flags.add_active_level(
        group, "--trigger-out", "the level that triggers the analyser (default: high)"
    )


def run(arguments: Namespace) -> None:
    if arguments.vcd_inner and not arguments.vcd:
        raise InputError("--vcd-inner needs --vcd FILE.")
    profile = Profile.read(arguments.profile)
    table = gateware_flags.read_first_table(arguments, profile)
    symlink = arguments.link or default_symlink()
    options = {name: getattr(arguments, name) for name in ("flash", "board", "vcd", "vcd_inner")}
    options |= {name: getattr(arguments, name) or os.devnull for name in ("pins", "edges")}
    # The symlink is reserved before the slow imports, so that `--port sim` waits for this board.
    with reserve_symlink(symlink) as publish:
        from polarray_sim.board import VirtualBoard

        from ..device.connect import connect

        with VirtualBoard(profile, table, faults=arguments.fault, **options) as board:
            if arguments.trigger_us is not None:
                board.play_triggers(arguments.trigger_us, low=arguments.input == "low")
            if arguments.analyser_us is not None:
                board.play_analyser(
                    arguments.analyser_us,
                    ready_low=arguments.input != "high",
                    trigger_low=arguments.trigger_out == "low",
                )
            with connect(board.port, profile) as controller:
                if table is not None and controller.status().saved:
                    note(f"the table that is saved in {arguments.flash} is used, not --table.")
            if not profile.wiring.readback and any("flash" not in x for x in arguments.fault):
                note("with no read-back, nothing will notice a fault. Try --profile fast.")
            publish(board.port)
            print(symlink, flush=True)
            port = symlink if arguments.link else "sim"
            progress(f"The virtual board is ready. In another shell: polarray status --port {port}")
            board.wait()
