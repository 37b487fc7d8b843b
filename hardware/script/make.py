"""Remakes the driver module's KiCad project and its files for ordering, in the folder given.

It needs KiCad 6's module pcbnew, so `./run hardware` runs it with Debian's own Python.
"""

import sys
from pathlib import Path

import fabrication
from circuit import driver_module
from layout import make_board
from schematic import Schematic


def main(folder: Path) -> None:
    circuit, project, order = driver_module(), folder / "kicad", folder / "order"
    for each in (project, order):
        each.mkdir(parents=True, exist_ok=True)
    schematic = Schematic(circuit)
    (project / "driver.kicad_sch").write_text(schematic.kicad_text())
    (folder / "schematic.svg").write_text(schematic.svg_text())
    board = make_board(circuit, project / "driver.kicad_pcb")
    (project / "driver.kicad_prl").unlink()  # one user's choice of visible layers
    if violations := fabrication.rule_violations(board):
        sys.exit("\n".join(["error: the board breaks the design rules:", *violations]))
    fabrication.write_gerbers(board, order / "gerbers.zip")
    fabrication.write_parts_list(circuit, order / "parts.csv")
    fabrication.write_placements(board, order / "placement.csv")
    fabrication.write_assembly_drawing(board, order / "assembly.pdf")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
