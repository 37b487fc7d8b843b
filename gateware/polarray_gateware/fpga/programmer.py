"""Writes a bitstream to a board's boot flash with openFPGALoader."""

import re
import shutil
import subprocess
from pathlib import Path

from polarray_formats.errors import InputError, LinkError, ToolError, note
from polarray_formats.progress import progress

from .pinmap import PinMap

_NO_BOARD = re.compile(
    "unable to open ftdi device|failed to claim cable|jtag init failed|no device found", re.I
)
_FAILURE = re.compile(
    r"(?i)\bfail|\berrors?\b|\bKO\b|\btime ?out\b|\bcan'?t\b|\bunable to\b|\boverflow\b"
)
"""What openFPGALoader prints when it fails. It may then still exit with 0."""
_NOT_VERIFIED = "verification not supported"
_SPI_BOARDS = ("ice40_generic", "ecp5_generic", "ft2232_spi")
"""The boards that openFPGALoader reaches by SPI, for which it ignores a USB serial number."""


def loader_command(
    board: PinMap, usb_serial: str | None = None, unprotect_flash: bool = False
) -> list[str]:
    """The openFPGALoader command for `board`, without the bitstream's path.

    `usb_serial` picks one of several attached boards. The option `-f` writes the boot flash, so the
    design survives a power cycle.
    """
    if not board.loader_options:
        raise InputError(
            "flashing needs a board or a cable under [openfpgaloader].",
            board.about.note or "`openFPGALoader --list-boards` names the boards.",
        ).at(board.source)
    program = shutil.which("openFPGALoader")
    if program is None:
        raise ToolError(
            "openFPGALoader is not on PATH.",
            "Install it, and run this again:\n"
            "  Debian, Ubuntu:  sudo apt install openfpgaloader\n"
            "  macOS:           brew install openfpgaloader\n"
            "  Windows (MSYS2): pacman -S mingw-w64-ucrt-x86_64-openFPGALoader\n"
            "Or write the bitstream with `polarray build`, and use another programmer.",
        )
    if usb_serial is not None and (not usb_serial or set(board.loader_options) & set(_SPI_BOARDS)):
        raise InputError(
            f"openFPGALoader would ignore this --usb-serial for {board.name}, and write to the "
            "first board that it finds.",
            "Unplug the other boards, and leave the flag out.",
        )
    options = [f"--ftdi-serial={usb_serial}"] * bool(usb_serial)
    options += ["--unprotect-flash"] * unprotect_flash
    return [program, *board.loader_options, *options, "--verify", "-f"]


def program(command: list[str], bitstream: Path) -> None:
    """Runs `command`, from `loader_command`, on the file `bitstream`. Raises if anything failed."""
    progress("Writing the board's flash with openFPGALoader")
    result = subprocess.run(
        [*command, str(bitstream.absolute())],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    lines = result.stdout.replace(str(bitstream.absolute()), bitstream.name).splitlines()
    failures = [number for number, line in enumerate(lines) if _FAILURE.search(line)]
    shown = lines[max(failures[0] - 2, 0) :][:8] if failures else lines[-6:]
    said = "\n".join(f"  {line}" for line in shown)
    if _NO_BOARD.search(result.stdout):
        raise LinkError(
            f"openFPGALoader found no board that it could open:\n{said}",
            "Plug the board in with a data cable, check --board, and close any program that has "
            "its port open.\n"
            "On Linux, install openFPGALoader's udev rules and plug in again. On Windows, give "
            "interface 0 the WinUSB driver with Zadig.",
        )
    if "--unprotect-flash" in said:
        advice = "To lift the protection, give --unprotect-flash."
        raise ToolError(f"the board's flash is write-protected:\n{said}", advice)
    if result.returncode or failures:
        raise ToolError(
            f"openFPGALoader failed:\n{said}",
            "Check that --board matches the board and its chip, and flash again: until that "
            "succeeds, the board may not start.",
        )
    if _NOT_VERIFIED in result.stdout:
        note("openFPGALoader can't read this FPGA's own flash back, so that was not verified.")
