"""Checks every growth form against the unrounded rules, on every stored scenario and design."""

import runpy
from pathlib import Path

tests = runpy.run_path(str(Path(__file__).parents[1] / "tests/costs/formulas/test_growth.py"))
for path in tests["STORED"]:
    found = [tests["check_along_pixels"](path, design) for design in tests["DESIGNS"]]
    worst = ", ".join(f"{name} {max(one[name] for one in found):.2f}" for name in found[0])
    print(f"{path.name}, {len(found)} designs: within a factor of {worst}", flush=True)
