"""Remakes the table and the plot of every scenario in this folder, and the manual's pictures."""

import re
import runpy
from pathlib import Path

from qstap_cirq.cli.main import main

FOLDER = Path(__file__).parent
ALL = ["--construction", "all"]
TABLE = [*ALL, "--hardware", "superconducting", "--format", "markdown"]


def make(name: str, *command: str) -> None:
    if main([*command, "-o", str(FOLDER / name)]):
        raise SystemExit(1)


if __name__ == "__main__":
    for scenario in sorted(FOLDER.glob("*.toml")):
        make(f"{scenario.stem}.md", "estimate", str(scenario), *TABLE)
        make(f"{scenario.stem}.png", "plot", str(scenario), *ALL, "--vary", "pixels")
    make("stages.png", "plot", "--figure", "stages")
    whole = ["--construction", "qsvt,hybrid", "--component", "qstap"]
    make("scaling.png", "plot", "--vary", "pixels", *whole)
    make("memories.png", "plot", "--figure", "memories")
    make("break-even.png", "plot", "--figure", "break-even")
    make("growth.md", "formulas", "--growth", *ALL, "--format", "markdown")
    docs = FOLDER.parent / "docs"
    (shown,) = re.findall("^qstap (plot .*) -o", (docs / "overheads.md").read_text(), re.MULTILINE)
    make("../docs/images/overheads.png", *shown.split())
    runpy.run_path(str(docs / "images/patches.py"), run_name="__main__")
