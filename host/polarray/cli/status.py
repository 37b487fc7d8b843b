"""Shows the live state, read from the board, and draws the direction of each element."""

import json
from argparse import ArgumentParser, Namespace

from ..report.terminal import counted, directions, entry_name
from . import flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    flags.add_connection(parser)


def run(arguments: Namespace) -> None:
    with flags.connect(arguments) as array:
        status, word_format, capacity = array.status(), array.word_format, array.info.capacity
    word = None if status.word is None else word_format.hex(status.word)
    if arguments.json:
        fields = {
            "entries": status.entries,
            "angle_deg": status.angle_deg,
            "label": status.label,
            "word": word,
            "enabled": status.enabled,
            "faults": list(status.faults),
        }
        print(json.dumps(fields))
        return
    print(f"array    {word_format}")
    print(f"table    {counted(status.entries, 'entry', 'entries')}, with room for {capacity}")
    print(f"outputs  {'on' if status.enabled else 'off'}")
    if status.faults:
        print(f"faults   {', '.join(status.faults)}")
    if status.entry is not None:
        print(f"entry    {entry_name(status.angle_deg, status.label)}")
    if status.word is not None:
        print(f"word     {word}\n\n{directions(word_format, status.word)}")
