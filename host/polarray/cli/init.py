"""Writes a commented profile of the paper's array, or a file of instruments, for you to edit."""

import os
from argparse import ArgumentParser, Namespace

from polarray_formats.errors import InputError
from polarray_formats.files import write_atomic
from polarray_formats.profile import Profile

from ..lab.bench.presets import DEFAULT_PRESET, PRESETS, preset_text


def add_arguments(parser: ArgumentParser) -> None:
    place = parser.add_mutually_exclusive_group()
    place.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="the file to write (default: profile.toml, or instruments.toml)",
    )
    place.add_argument("--out", metavar="FILE", help="the same as FILE")
    parser.add_argument(
        "--instruments",
        action="store_true",
        help="write a file of instruments, in place of a profile",
    )
    parser.add_argument(
        "--preset",
        type=lambda name: name.lower().replace("_", "-"),
        metavar="NAME",
        help=f"the instrument of that file: {', '.join(PRESETS)} (default: {DEFAULT_PRESET})",
    )
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def run(arguments: Namespace) -> None:
    kind = "instruments" if arguments.instruments or arguments.preset else "profile"
    text = (
        Profile.template() if kind == "profile" else preset_text(arguments.preset or DEFAULT_PRESET)
    )
    if arguments.instruments and arguments.file in PRESETS:
        raise InputError(f"{arguments.file} is a preset.", f"Give --preset {arguments.file}.")
    path = arguments.file or arguments.out or f"{kind}.toml"
    if os.path.isfile(path) and not arguments.force:
        raise InputError("exists.", "Choose another name, or replace it with --force.").at(path)
    write_atomic(path, text)
    print(f"wrote {path}. Edit it, and give it to other commands with --{kind}.")
