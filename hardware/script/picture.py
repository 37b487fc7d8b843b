"""Draws the top of the driver module from its Gerber files, into the folder that holds order/."""

import subprocess
import sys
import warnings
from pathlib import Path

from gerbonara import LayerStack


def main(folder: Path) -> None:
    with warnings.catch_warnings(action="ignore"):  # KiCad's drill files have G90 after the header
        drawing = LayerStack.open(folder / "order/gerbers.zip").to_pretty_svg(side="top", margin=1)
    command = ["rsvg-convert", "--width", "1100", "--output", str(folder / "board.png")]
    subprocess.run(command, input=str(drawing).encode(), check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
