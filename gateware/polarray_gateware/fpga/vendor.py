"""Writes a project for a vendor's tools, such as Vivado or Quartus, and runs them if it can."""

import os
import re
import subprocess
from pathlib import Path

from polarray_formats.errors import ToolError
from polarray_formats.files import make_folder, write_together
from polarray_formats.progress import progress

from ..config import GatewareConfig
from .pads import PADS, build_files
from .pinmap import PinMap

_SCRIPT = ["cmd", "/c", f"build_{PADS}.bat"] if os.name == "nt" else ["sh", f"build_{PADS}.sh"]
BUILD_COMMAND = " ".join(_SCRIPT)
"""What builds a project, in its folder."""


def write_project(config: GatewareConfig, board: PinMap, folder: Path) -> None:
    """Writes the design, its pins and the scripts of the board's tools into `folder`."""
    files = build_files(config, board)
    del files[f"build_{PADS}.json"]
    make_folder(folder)
    write_together({folder / name: text for name, text in files.items()})
    project_bitstream(board, folder).unlink(missing_ok=True)  # that of an earlier design


def project_bitstream(board: PinMap, folder: Path) -> Path:
    """Returns the path of the bitstream that the project's script makes."""
    return folder / f"{PADS}{board.family.bitstream}"


def has_vendor_tools(board: PinMap) -> bool:
    """Returns whether the tools are on PATH, or an AMARANTH_ENV variable names their set-up."""
    return bool(board.platform.has_required_tools())


def build_project(board: PinMap, folder: Path) -> Path:
    """Runs the script of a written project, and returns its bitstream."""
    tools, bitstream = board.platform.toolchain, project_bitstream(board, folder)
    progress(f"Building with {tools}")
    result = subprocess.run(
        _SCRIPT,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if result.returncode or not bitstream.exists():
        lines = result.stdout.splitlines()
        errors = [x for x in lines if re.match(r"(?i)\s*error|.*misses timing", x)] or lines
        raise ToolError("\n  ".join([f"{tools} made no bitstream in {folder}:", *errors[-6:]]))
    if "Timing requirements not met" in result.stdout:  # Quartus only warns of it
        bitstream.unlink()
        raise ToolError(f"the design misses timing in {tools}. No bitstream was kept.")
    return bitstream
