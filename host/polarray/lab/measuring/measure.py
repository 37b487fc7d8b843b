"""Measures patterns: starts or resumes a run, and takes the readings that it still lacks."""

import os
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path

from polarray_formats.errors import InputError, note
from polarray_formats.files import StrPath, write_atomic
from polarray_formats.progress import progress

from ...device.controller import Controller
from ..bench.bench import ArrayOrProfile, Bench, BenchOrReader, array_for_board
from ..bench.session import BenchSession
from ..measured.reference import NumberOrFile, reference_gains_dbi, reference_levels_db
from .gathering import assumption_warnings, reflection_of_run
from .plan import PATTERN, REFERENCE, REFLECTION, MeasurePlan
from .run import JOURNAL_FILE, Run, is_run, open_journal
from .run_reader import RunReader


def measure(
    board: Controller,
    bench: BenchOrReader,
    folder: StrPath,
    plan: MeasurePlan | None = None,
    array: ArrayOrProfile = None,
    *,
    reference_dbi: NumberOrFile | None = None,
    reference: NumberOrFile | None = None,
    on_progress: Callable[[int, int], None] = lambda done, needed: None,
) -> Run:
    """Measures patterns into a folder, or resumes the run that the folder holds.

    It first checks the bench, and the run keeps any warning. Each reading is on disk before the
    next is taken, so after any stop the same call takes only the missing ones. At the end the
    positioner returns to boresight, and the array is switched back.

    Args:
        board: The `Controller` of the array, from `connect`.
        bench: A `Bench` with a function for each thing that the plan varies. A plan that varies
            only the entry needs just a function that returns one reading.
        folder: The run's folder. For a new run it must be empty, or not exist.
        plan: The `MeasurePlan`. To resume a run, leave it out or give the same one.
        array: An `AntennaArray`, a `Profile` or a profile's path. It is stored with the run, for
            `compare` to simulate. The default is the run's own array, or for a new run the paper's
            with the board's elements and states.
        reference_dbi: The reference antenna's gain in dBi, or a CSV file of `frequency_ghz` and
            `gain_dbi`. With it, `compare` gives gains.
        reference: The level in dB that was read with the reference antenna in the array's place, or
            a Touchstone file whose S21 is that level. If it is left out and `reference_dbi` is
            given, the reference antenna is read at the end.
        on_progress: Is called after each reading or sweep with two counts: the readings that this
            call has taken, and those that it must take in all.

    Returns:
        The complete `Run`.

    Raises:
        InputError: The folder holds other files or a run with another plan, or can't be written; a
            new run has no plan; the bench lacks a function that the plan needs; the array or a word
            does not fit the board; or a reference value is wrong.
        InstrumentError: An instrument failed, lags, or gives another unit than is stated.
        PolarrayError: The array left its word during a reading.
    """
    run = _open_run(board, Path(folder), plan, array)
    if reference_dbi is not None:
        run.reference_dbi = reference_gains_dbi(reference_dbi, run.plan.frequencies_ghz)
    if reference is not None:
        if run.reference_dbi is None:
            raise InputError("the reference antenna's level gives a gain only with its own gain.")
        run.reference_db = reference_levels_db(reference, run.plan.frequencies_ghz)
    session, missing = BenchSession(board, bench, run.plan.phi_deg), run.missing
    kinds = {point.kind for point in missing}
    _check_bench(session.bench, run, kinds)
    run.assumed = sorted({*run.assumed, *_assumed_settings(session.bench, run.plan, kinds)})
    for warning in assumption_warnings(run) if missing else ():
        note(warning)
    run.save()
    if run.readings and missing:
        progress(f"Going on after {len(run.readings):,} readings, with {len(missing):,} to take")
    if missing:
        with session, open_journal(run.path / JOURNAL_FILE, run.plan, run.readings) as append:
            done = 0
            for readings in RunReader(session, run).readings(missing):
                append(readings)
                on_progress(done := done + len(readings), len(missing))
            session.phi_deg = 0
            session.configure(theta_deg=0)
    _write_reflections(run)
    return run


def _open_run(
    board: Controller, folder: Path, plan: MeasurePlan | None, array: ArrayOrProfile
) -> Run:
    """Returns the run that the folder holds, or else a new one that is not yet saved."""
    if not is_run(folder):
        if folder.is_dir() and any(not name.startswith(".") for name in os.listdir(folder)):
            raise InputError("holds other files, and no run.", "Give a new folder.").at(folder)
        if plan is None:
            raise InputError("holds no run to go on with, so a plan is needed.").at(folder)
        for entry in plan.entries:
            board.word_format.unpack(entry.word)
        return Run(folder, plan, array_for_board(board, array))
    run = Run.read(folder)
    run.array = array_for_board(board, array or run.array)
    for name in (item.name for item in fields(MeasurePlan)):
        if plan and getattr(plan, name) != getattr(run.plan, name):
            raise InputError(
                f"holds a run with other {name}.",
                "Leave the plan out to go on with it, or give a new folder.",
            ).at(folder)
    return run


def _check_bench(bench: Bench, run: Run, kinds: set[str]) -> None:
    """Raises if the bench lacks a function that these kinds of reading need.

    Otherwise a setting that the bench can't make would be recorded as if it had been made.
    """
    plan = run.plan
    probes = {probe_deg for entry in plan.entries for probe_deg in plan.probes_deg(entry)}
    has_patterns, needs_read = PATTERN in kinds, bool(kinds & {PATTERN, REFERENCE})
    frequencies = {*plan.frequencies_ghz, *plan.reflection_ghz}
    for is_needed, function, what, *advice in (
        (needs_read, bench.read, "a way to take readings: --instruments or --read-command"),
        (
            has_patterns and any(plan.theta_deg),
            bench.move,
            "a positioner: [positioner] in the instruments' file, --positioner-command, or "
            "--prompt positioner",
            "For boresight alone, give --theta-deg 0.",
        ),
        (
            has_patterns and len(probes) > 1,
            bench.turn_probe,
            "a probe that turns: [probe] in the instruments' file, --probe-command, or --prompt "
            "probe",
            "For one that is fixed, give its angle as --probe-deg.",
        ),
        (
            bool(kinds) and frequencies != {round(run.array.antenna.frequency_ghz, 9)},
            bench.tune,
            "a way to set the frequency: tune in the instruments' file, {frequency_hz} in the "
            "command, or --prompt frequency",
        ),
        (
            REFLECTION in kinds,
            bench.read_reflection,
            "a way to read S11: reflection in the instruments' file, or --reflection-command",
        ),
        (REFERENCE in kinds, bench.use_reference, "a way to put the reference antenna in place"),
    ):
        if is_needed and function is None:
            raise InputError(f"this run needs {what}.", *advice)
    if len(frequencies) > 1 and kinds and not bench.tunes_source:
        raise InputError(
            "the meter's frequency is not the source's, so nothing here can step the frequency.",
            "Give --prompt frequency. If tune does set the source, delete tunes_source.",
        )


def _assumed_settings(bench: Bench, plan: MeasurePlan, kinds: set[str]) -> list[str]:
    """Returns the names of the settings that nothing sets, each of which has only one value."""
    is_assumed = {
        "phi_deg": PATTERN in kinds and plan.phi_deg and not bench.roll,
        "probe_deg": PATTERN in kinds and not bench.turn_probe,
        "theta_deg": PATTERN in kinds and not bench.move,
        "frequency_ghz": kinds and not (bench.tune and bench.tunes_source),
    }
    return [name for name, is_so in is_assumed.items() if is_so]


def _write_reflections(run: Run) -> None:
    """Writes a Touchstone file for each entry whose S11 has been read in full."""
    for index, entry in enumerate(run.plan.entries):
        if reflection := reflection_of_run(run, index):
            from ...solvers.touchstone import touchstone_text

            angle = "" if entry.angle_deg is None else f", {entry.angle_deg:g} deg"
            comment = f"Entry {index + 1}{angle}, word {run.array.word_format.hex(entry.word)}"
            path = run.path / f"reflection-{index + 1:03d}.s1p"
            comment += "" if reflection.has_phase else "; no phase was measured"
            write_atomic(path, touchstone_text(reflection.frequencies_ghz, reflection.s11, comment))
