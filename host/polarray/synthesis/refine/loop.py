"""`refine`: runs to the end with NEC, or one round for each call with an outside solver."""

import os
import zlib
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from polarray_formats.antenna import NEC, PLAIN_LINE, as_path
from polarray_formats.errors import InputError, hint, quoted
from polarray_formats.files import StrPath
from polarray_formats.profile import Profile

from ...solvers.nec import solve_nec
from ...solvers.refinement_folder import RefinementFolder, SolveRequest, is_refinement
from ...solvers.solve import Solve, solve_grid
from ...switched.array import AntennaArray
from ..words.design import Design
from ..words.limits import Limits
from ..words.optimize import Interrupted, distinct_angles
from ..words.parallel import run_in_order
from ..words.search import check_without_ports
from .history import OnRound, Refinement, SolveHistory, solved_words
from .outside_solver import VARIABLES, read_exports, write_request
from .planner import Planner

SOLVERS = ("nec", "files")
MAX_SOLVES = 2000

# The defaults of `refine`, some of them by solver.
LIMITS = Limits(max_tilt_deg=1)
_HASHED_LIMITS = ("max_tilt_deg", "max_loss_db", "max_widening")
TOLERANCE_DB = {"nec": 0.02, "files": 0.1}
SOLVES_PER_ANGLE = {"nec": 10, "files": 4}
BATCH = 8

_RUNS_SHARE = {"nec": 0.25, "files": 1.0}
"""The share of the default runs of `optimize` that a round's search gets, by solver."""


def refine(
    angles_deg: float | Iterable[float],
    array: AntennaArray | Profile | StrPath | None = None,
    limits: Limits | None = None,
    *,
    solver: str = "nec",
    folder: StrPath | None = None,
    method: str = "coupled",
    max_solves: int | None = None,
    tolerance_db: float | None = None,
    seed: int = 0,
    runs: int | None = None,
    batch: int = BATCH,
    variables: str = "diodes",
    trust_exports: bool = False,
    on_round: OnRound = lambda solves: None,
) -> Refinement:
    """Finds, for each angle, the word with the lowest max(SLL, XPL) in a full-wave solver.

    It alternates the search with solves of the whole array, from which it learns the coupling. With
    `solver="files"`, a call reads the exports in `folder`, and writes the next words to solve
    there. Solve them and call it again, until the result is `done`. docs/refine.md has the steps.

    Args:
        angles_deg: One wanted polarization angle, or several. They are taken modulo 180 and to 0.01
            degree, and repeats are dropped.
        array: An `AntennaArray`, a `Profile` or a profile's path. The default is the paper's array.
            The solver's elements take the place of its own.
        limits: The limits on tilt, loss and widening. The default is `Limits(max_tilt_deg=1)`.
        solver: `"nec"` to run nec2c on wires over ground, or `"files"` for an outside solver.
        folder: The folder that keeps the requests, exports and solves. It is needed with `"files"`,
            and refused with `"nec"`.
        method: `"coupled"` to fit the coupling, or `"turning"` for the paper's method.
        max_solves: The most words to solve in all, up to 2,000. The default is 1, plus 10 for each
            angle with `"nec"` or 4 with `"files"`.
        tolerance_db: The least predicted gain that is worth a solve, from 0 to 10. The default is
            0.02 with `"nec"` and 0.1 with `"files"`.
        seed: The seed of the random numbers, 0 or more.
        runs: The annealing runs for each angle and round. The default is that of `optimize` with
            `"files"`, and a quarter of it with `"nec"`, but at least 4.
        batch: With `"files"`, the most words in a round.
        variables: With `"files"`, what the solver's scripts set: `"diodes"` for a variable of 0 or
            1 for each diode, or `"turns"` for each element's turn in degrees.
        trust_exports: With `"files"`, whether exports that look stale, wrongly polarized or wrongly
            referred in phase are taken with a warning, and not refused.
        on_round: Is called with each round's list of `Solved`. With `"files"`, every call of
            `refine` reports the earlier rounds again.

    Returns:
        A `Refinement`, whose `design` has the best solved word for each angle.

    Raises:
        InputError: An argument or the profile is wrong, the array is too large, the folder holds
            other files or another array's solves, or exports are refused.
        ToolError: nec2c is missing or failed.
        Interrupted: Ctrl-C stopped a refinement with NEC. The exception holds the best words so
            far.
    """
    array = array if isinstance(array, AntennaArray) else AntennaArray.of(array)
    if not array.is_plain_line:
        advice = "Use `optimize`, with far-field files or a port at each diode."
        raise InputError(f"`refine` needs {PLAIN_LINE}.", advice)
    angles = distinct_angles(angles_deg)
    for name, value, known in (
        ("solver", solver, SOLVERS),
        ("kind of variable", variables, VARIABLES),
    ):
        if value not in known:
            raise InputError(f"there is no {name} {quoted(value)}.", hint(value, known))
    if (solver == "files") != (folder is not None):
        raise InputError("the solver `files` needs a folder, and `nec` has none.")
    if max_solves is None:
        max_solves = min(SOLVES_PER_ANGLE[solver] * len(angles) + 1, MAX_SOLVES)
    if not 1 <= max_solves <= MAX_SOLVES or batch < 1:
        raise InputError(f"the solves must be from 1 to {MAX_SOLVES:,}, and a batch at least 1.")
    check_without_ports(limits or LIMITS)
    array = _array_for_solver(array, folder)
    aligned = None
    if array.source:
        aligned = partial(array.source.aligned, frequency_ghz=array.antenna.frequency_ghz)
    history = SolveHistory(array, limits or LIMITS, aligned)
    tolerance_db = TOLERANCE_DB[solver] if tolerance_db is None else tolerance_db
    planner = Planner(history, angles, method, tolerance_db, seed, runs, _RUNS_SHARE[solver])
    if folder is None:
        return _refine_with_nec(planner, max_solves, on_round)
    store = _open_folder(folder, array)
    read_exports(store, array, trust_exports)
    return _refine_with_files(planner, store, max_solves, batch, variables, on_round)


def _array_for_solver(array: AntennaArray, folder: StrPath | None) -> AntennaArray:
    """Returns the array with NEC's wires as its elements, or patches for an outside solver."""
    plain = array.changed(element="patch", phase_reference=array.antenna.exported.phase_reference)
    return plain.changed(element=NEC) if folder is None else plain


def _refine_with_nec(planner: Planner, max_solves: int, on_round: OnRound) -> Refinement:
    history, array = planner.history, planner.history.array
    grid_deg = solve_grid(array.length_wavelengths(), array.word_format.states)

    def solve(request: SolveRequest, _: object) -> Solve:
        return solve_nec(array.antenna, array.turns_deg(request.word), *grid_deg)

    design = _best_design(planner, array)
    try:
        while requests := planner.next_round(min(max_solves - len(history.solves), 2 * BATCH)):
            with closing(run_in_order(partial(solve, request) for request in requests)) as solves:
                history.add(dict(zip(requests, solves, strict=True)))
            design = _best_design(planner, array)
            on_round(solved_words(history, requests))
    except KeyboardInterrupt:
        raise Interrupted(replace(design, notes=design.notes | {"interrupted": "yes"})) from None
    return _refinement(planner, design, ())


def _open_folder(folder: StrPath, array: AntennaArray) -> RefinementFolder:
    names = os.listdir(folder) if os.path.isdir(folder) else []
    if not is_refinement(folder) and any(not name.startswith(".") for name in names):
        raise InputError("holds other files.", "Give a new or an empty folder.").at(folder)
    return RefinementFolder(folder, array.word_format, array.antenna)


def _refine_with_files(
    planner: Planner,
    store: RefinementFolder,
    max_solves: int,
    batch: int,
    variables: str,
    on_round: OnRound,
) -> Refinement:
    """Replays the folder's solves, and writes the requests that are to be solved next."""
    history, array, solves = planner.history, planner.history.array, store.solves()
    for round_number in sorted({request.round for request in store.requests}):
        requests = [r for r in store.requests if r.round == round_number and r.number in solves]
        if requests:
            history.add({request: solves[request.number] for request in requests})
    for round_number in sorted({request.round for request in history.requests}):
        on_round(
            solved_words(
                history, [request for request in history.requests if request.round == round_number]
            )
        )
    # Settled angles are stored under a hash of this text, so that other settings reopen them.
    # It is part of the folder's format, so it must not change when `Limits` gains a field.
    limits = ", ".join(f"{name}={getattr(history.limits, name)!r}" for name in _HASHED_LIMITS)
    settings = f"({planner.method!r}, {planner.tolerance_db!r}, Limits({limits}), "
    settings += f"{planner.seed!r}, {planner.runs!r})"
    settings += repr((array.antenna.feeds, array.antenna.dead, array.antenna.stuck))
    key = f"{zlib.crc32(settings.encode()):08x}"
    planner.settled_deg = set(store.settled.get(key, ()))
    unsolved = [request for request in store.requests if request.number not in solves]
    if not unsolved:
        unsolved = planner.next_round(min(max_solves - len(solves), batch))
        store.requests += unsolved
        store.settled = {key: sorted(planner.settled_deg)}
        store.save()
    unsolved = unsolved[: max(max_solves - len(solves), 0)]
    for request in unsolved:
        write_request(store.folder_of(request.number), request, array, variables)
    named = array.changed(element=as_path(os.fspath(store.path)))
    waiting = tuple(store.folder_of(request.number) for request in unsolved)
    return _refinement(planner, _best_design(planner, named), waiting)


def _best_design(planner: Planner, array: AntennaArray) -> Design:
    history = planner.history
    results = tuple(map(history.result, planner.angles_deg)) if history.solves else ()
    notes = {"method": planner.method, "solves": len(history.solves), "seed": planner.seed}
    return Design(array, history.limits, results, notes)


def _refinement(planner: Planner, design: Design, waiting: tuple[Path, ...]) -> Refinement:
    history = planner.history
    unsettled = tuple(angle for angle in planner.angles_deg if angle not in planner.settled_deg)
    return Refinement(
        design, tuple(solved_words(history, history.requests)), waiting, unsettled, history
    )
