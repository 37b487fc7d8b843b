"""Builds a bitstream with the open tools: Yosys, nextpnr, a check of timing, and the packer."""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from polarray_formats.cache import cached, content_key
from polarray_formats.errors import InputError, ToolError
from polarray_formats.files import write_together
from polarray_formats.progress import progress

from ..config import GatewareConfig
from .pads import PADS, build_files
from .pinmap import PinMap
from .tools import BuildToolError, run_tool, tool_version

_PIN_FILES = (".pcf", ".lpf", ".cst")
_PLACE_OPTIONS = ("--report", "report.json", "--seed", "1", "--timing-allow-fail")
_RETRY_ABOVE_FMAX_SHARE = 0.6
"""A quick run that misses timing is redone thoroughly if it reached this share of the clock."""
_QUICK_BELOW_LUT_SHARE = 0.75
"""The quick run is tried only below this share of the look-up tables: it hangs in a full chip."""


@dataclass(frozen=True)
class Bitstream:
    """A built bitstream: its file, its clock, the highest clock it could run at, and its size."""

    path: Path
    clock_mhz: float
    fmax_mhz: float
    luts: int


def synthesize(config: GatewareConfig, board: PinMap) -> Path:
    """Runs Yosys, and returns the cached folder with the netlist as JSON and as `netlist.v`."""
    return _synthesized(build_files(config, board))


def build_bitstream(config: GatewareConfig, board: PinMap) -> Bitstream:
    """Builds the bitstream for `board`, or takes it from the cache.

    Raises ToolError if the design does not fit the chip or misses timing.
    """
    files, clock_mhz = build_files(config, board), config.clock_hz / 1e6
    netlist, (_, place, pack) = _synthesized(files), _commands(files)
    pins = {name: text for name, text in files.items() if name.endswith(_PIN_FILES)}

    def make(folder: Path) -> None:
        progress("Placing and routing with nextpnr")
        shutil.copy(next(netlist.glob(f"{PADS}*.json")), folder)
        write_together({folder / name: text for name, text in pins.items()})
        command = [*place, *_PLACE_OPTIONS, "--freq", f"{clock_mhz:g}"]
        _place_and_route(command, folder, board, clock_mhz)
        if (fmax_mhz := _fmax_mhz(folder)) < clock_mhz:
            raise ToolError(
                f"the design misses timing: it runs at up to {fmax_mhz:g} MHz, and the clock "
                f"is {clock_mhz:g} MHz. No bitstream was written."
            )
        run_tool(pack, folder)
        for path in folder.glob(f"{PADS}.*"):
            if path.suffix not in (*_PIN_FILES, ".tim", board.family.bitstream):
                path.unlink()

    versions = [tool_version(command[0]) for command in (place, pack)]
    folder = cached("bitstreams", content_key(netlist.name, place, pack, pins, versions), make)
    luts = _report(folder)["utilization"][board.family.lut_cell]["used"]
    return Bitstream(folder / f"{PADS}{board.family.bitstream}", clock_mhz, _fmax_mhz(folder), luts)


def _synthesized(files: dict[str, str]) -> Path:
    sources = {name: text for name, text in files.items() if name.endswith((".v", ".il", ".ys"))}
    sources[f"{PADS}.ys"] += "\nsplitnets; write_verilog -noattr netlist.v\n"
    command = _commands(files)[0]

    def make(folder: Path) -> None:
        progress("Synthesizing with Yosys (each tool takes up to a minute longer the first time)")
        write_together({folder / name: text for name, text in sources.items()})
        run_tool(command, folder)

    return cached("netlists", content_key(sources, command, tool_version(command[0])), make)


def _commands(files: dict[str, str]) -> list[list[str]]:
    """Returns the platform's commands for Yosys, nextpnr and the packer, for YoWASP's builds."""
    yosys, place, pack = json.loads(files[f"build_{PADS}.json"])["commands"]
    if place[0] == "nextpnr-gowin":  # which nextpnr has replaced, with other options
        given = dict(pairwise(place))
        place = [
            "nextpnr-himbaechel-gowin",
            *(
                x
                for flag in ("--log", "--device", "--json", "--write")
                for x in (flag, given[flag])
            ),
            *(x for name in ("family", "cst") for x in ("--vopt", f"{name}={given[f'--{name}']}")),
        ]
        pack = [*(x for x in pack if not x.endswith("_as_gpio")), "--mspi_as_gpio"]
    elif pack[0] == "ecppack" and "--compress" not in pack:  # a flash then loads it sooner
        pack.append("--compress")
    return [
        [tool if tool == "gowin_pack" else f"yowasp-{tool}", *arguments]
        for tool, *arguments in (yosys, place, pack)
    ]


def _place_and_route(command: list[str], folder: Path, board: PinMap, clock_mhz: float) -> None:
    """Runs nextpnr quickly, and again thoroughly if that fails or narrowly misses timing."""
    if _lut_share(command, folder, board) < _QUICK_BELOW_LUT_SHARE:
        with suppress(ToolError):
            run_tool([*command, *board.family.quick], folder)
            if not _RETRY_ABOVE_FMAX_SHARE < _fmax_mhz(folder) / clock_mhz < 1:
                return
    with _blaming(board):
        run_tool(command, folder)


def _lut_share(command: list[str], folder: Path, board: PinMap) -> float:
    """The share of the chip's look-up tables that is needed. Raises if the design does not fit."""
    outputs = [n for n, word in enumerate(command) if word in ("--asc", "--textcfg", "--write")]
    with _blaming(board):
        run_tool([*command[: outputs[0]], *command[outputs[0] + 2 :], "--pack-only"], folder)
    cells = _report(folder)["utilization"]
    for kind, count in cells.items():
        if count["used"] > count["available"]:
            raise ToolError(
                f"the design does not fit the {board.device}: it needs {count['used']} "
                f"{kind} of {count['available']}.",
                "Lower capacity under [board] in the profile, or choose a larger chip.",
            )
    luts = cells[board.family.lut_cell]
    return float(luts["used"] / luts["available"])


def _report(folder: Path) -> Any:
    return json.loads((folder / "report.json").read_text(encoding="utf-8"))


def _fmax_mhz(folder: Path) -> float:
    return round(min(float(clock["achieved"]) for clock in _report(folder)["fmax"].values()), 2)


@contextmanager
def _blaming(board: PinMap) -> Iterator[None]:
    """Makes nextpnr's complaints about the chip or a pin errors of the pin map."""
    try:
        yield
    except BuildToolError as error:
        if any(re.search(r"\b(pin|package|device)\b", line, re.I) for line in error.output):
            wrong = InputError(error.cause, source=board.source)
            raise wrong.about("the chip or a pin is wrong") from None
        raise
