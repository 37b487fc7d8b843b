"""Shows the board's present state, and draws each element's state."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from polarray_formats.errors import format_count

from ..report.terminal import draw_elements, entry_name
from . import flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--clear", action="store_true", help="clear the board's faults after showing them"
    )
    flags.add_connection(parser)


def run(arguments: Namespace) -> None:
    with flags.connect_board(arguments) as board:
        status, word_format, capacity = board.status(), board.word_format, board.info.capacity
        index, power_up_text = status.power_up_entry, "with the outputs off"
        if index is not None:
            power_up_text = f"at its row {index + 1}"
            if status.saved and not arguments.json and index < len(table := board.dump()):
                power_up_text = f"at {entry_name(table[index].angle_deg, table[index].label)}"
        if arguments.clear:
            board.clear_faults()
    word = None if status.word is None else word_format.hex(status.word)
    if arguments.json:
        fields = {
            "entries": status.entries,
            "angle_deg": status.angle_deg,
            "label": status.label,
            "word": word,
            "enabled": status.enabled,
            "faults": list(status.faults),
            "saved": status.saved,
            "power_up_entry": status.power_up_entry,
            "sweep": status.sweep and asdict(status.sweep),
        }
        print(json.dumps(fields))
        return
    print(f"array    {word_format}")
    print(f"table    {format_count(status.entries, 'entry', 'entries')}, with room for {capacity}")
    if status.saved is not None:
        which = "this table" if status.saved else "another table, which returns at power-up"
        print(f"saved    {which}; the board wakes {power_up_text}")
    print(f"outputs  {'on' if status.enabled else 'off'}")
    if sweep := status.sweep:
        early = (
            f", {format_count(sweep.early, 'trigger', 'triggers')} too early" if sweep.early else ""
        )
        print(f"sweep    {sweep.state}: {format_count(sweep.steps, 'step', 'steps')}{early}")
    for fault in status.faults:
        print(f"fault    {fault}")
    if status.entry is not None:
        print(f"entry    {entry_name(status.angle_deg, status.label)}")
    if status.word is not None:
        print(f"word     {word}\n\n{draw_elements(word_format, status.word, board.info.rows)}")
