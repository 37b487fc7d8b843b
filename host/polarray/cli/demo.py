"""Loads the paper's table into a virtual board over its UART, and steps through it.

After each switch, the outputs of the modelled shift registers are checked against the word.
"""

from argparse import ArgumentParser, Namespace

from polarray_formats.errors import PolarrayError
from polarray_formats.profile import Profile
from polarray_formats.table import Table
from polarray_sim.board import VirtualBoard

from ..device.connect import connect
from ..report.terminal import directions, entry_name


def add_arguments(parser: ArgumentParser) -> None:
    """It takes none."""


def run(arguments: Namespace) -> None:
    profile, table = Profile.read(), Table.read("paper")
    word_format = profile.word_format
    dark = [0] * word_format.elements
    print("1. Start the gateware in Verilator, with no table and with random register contents")
    with VirtualBoard(profile, Table(())) as board, connect(board.port, profile) as array:

        def check(wanted: list[int]) -> None:
            print(f"   {_compared(board.diodes, wanted, profile.drive.lines)}")

        check(dark)
        print(f"\n2. Load the paper's {len(table)} words over the UART")
        array.load(table)
        if array.dump().entries != table.entries:
            raise PolarrayError("the table that was read back differs from the one sent.")
        print("   the board gives the same table back")
        print("\n3. Switch to each angle, and check the registers' outputs")
        for entry in table:
            assert entry.angle_deg is not None
            array.set(entry.angle_deg)
            print(f"\n   {entry_name(entry.angle_deg, None)}: {word_format.hex(entry.word)}")
            check(profile.diodes(entry.word))
            print(directions(word_format, entry.word))
        print("\n4. Turn the array off")
        array.off()
        check(dark)
    print("\nAll checks passed. To try it yourself, run `polarray sim`, and in another shell")
    print("`polarray set 30 --port sim`.")


def _compared(seen: list[int], wanted: list[int], lines: int) -> str:
    for element, (has, should) in enumerate(zip(seen, wanted, strict=True), 1):
        if has != should:
            raise PolarrayError(
                f"element {element} has the diodes {has:0{lines}b}, and should have "
                f"{should:0{lines}b}."
            )
    conducting = sum(diodes.bit_count() for diodes in seen)
    return f"all {len(seen) * lines} outputs are right: {conducting} diodes conduct"
