"""Checks a routed board, and writes what a maker needs: Gerbers, drills, parts and placements."""

import csv
import re
import tempfile
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import pcbnew

from circuit import Circuit

_LAYERS = (
    "F_Cu",
    "In1_Cu",
    "In2_Cu",
    "B_Cu",
    "F_Mask",
    "B_Mask",
    "F_Paste",
    "F_SilkS",
    "Edge_Cuts",
)
_DRAWING_SCALE = 1.6
"""At this scale, the board fills a page of A4."""


def rule_violations(board: Any) -> list[str]:
    """Returns each error, warning and open connection that KiCad's design-rule check finds."""
    with tempfile.NamedTemporaryFile("r") as report:
        pcbnew.WriteDRCReport(board, report.name, pcbnew.EDA_UNITS_MILLIMETRES, True)
        text = Path(report.name).read_text()
    if "** End of Report **" not in text:
        raise SystemExit("error: KiCad's design-rule check wrote no report.")
    return re.findall(r"(?m)^\[.*(?:\n .*)*", text)


def write_gerbers(board: Any, path: Path) -> None:
    """Writes a ZIP file of the Gerber and drill files, with the lower left corner as the origin."""
    with tempfile.TemporaryDirectory() as folder:
        plotter = pcbnew.PLOT_CONTROLLER(board)
        options = plotter.GetPlotOptions()
        options.SetOutputDirectory(folder)
        options.SetUseAuxOrigin(True)
        options.SetUseGerberProtelExtensions(True)
        options.SetSubtractMaskFromSilk(True)
        options.SetDrillMarksType(options.NO_DRILL_SHAPE)
        for name in _LAYERS:
            plotter.SetLayer(getattr(pcbnew, name))
            plotter.OpenPlotfile(name, pcbnew.PLOT_FORMAT_GERBER, name)
            plotter.PlotLayer()
        plotter.ClosePlot()
        drills = pcbnew.EXCELLON_WRITER(board)
        drills.SetFormat(True)
        drills.SetOptions(False, False, board.GetDesignSettings().GetAuxOrigin(), False)
        drills.CreateDrillandMapFilesSet(folder, True, False)
        with zipfile.ZipFile(path, "w") as archive:
            for file in sorted(Path(folder).iterdir()):
                undated = re.sub(r"(?m)^.*(CreationDate| date ).*\n", "", file.read_text())
                archive.writestr(zipfile.ZipInfo(file.name), undated, zipfile.ZIP_DEFLATED)


def write_assembly_drawing(board: Any, path: Path) -> None:
    """Writes a PDF file that shows each part's outline and reference."""
    with tempfile.TemporaryDirectory() as folder:
        plotter = pcbnew.PLOT_CONTROLLER(board)
        options = plotter.GetPlotOptions()
        options.SetOutputDirectory(folder)
        options.SetUseAuxOrigin(False)
        options.SetScale(_DRAWING_SCALE)
        options.SetExcludeEdgeLayer(False)
        plotter.SetLayer(pcbnew.F_Fab)
        plotter.OpenPlotfile("", pcbnew.PLOT_FORMAT_PDF, "")
        plotter.PlotLayer()
        plotter.ClosePlot()
        path.write_bytes(next(Path(folder).iterdir()).read_bytes())


def write_parts_list(circuit: Circuit, path: Path) -> None:
    references = defaultdict(list)
    for part in circuit.parts:
        references[part.kind].append(part.reference)
    rows = [
        [x.value, ",".join(own), x.footprint.partition(":")[2], len(own), x.maker, x.number]
        for x, own in references.items()
        if x.number
    ]
    _write_csv(
        path, ["Comment", "Designator", "Footprint", "Quantity", "Manufacturer", "MPN"], rows
    )


def write_placements(board: Any, path: Path) -> None:
    """Writes the centre and the turn of each surface-mounted part, in the Gerbers' coordinates."""
    origin, rows = board.GetDesignSettings().GetAuxOrigin(), []
    for part in board.GetFootprints():
        if part.GetAttributes() & pcbnew.FP_SMD:
            x_mm, y_mm = pcbnew.ToMM(part.GetPosition() - origin)
            turn = f"{part.GetOrientationDegrees() % 360:g}"
            rows.append([part.GetReference(), f"{x_mm:.3f}mm", f"{-y_mm:.3f}mm", "Top", turn])
    _write_csv(path, ["Designator", "Mid X", "Mid Y", "Layer", "Rotation"], sorted(rows))


def _write_csv(path: Path, header: list[str], rows: list[list[Any]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
