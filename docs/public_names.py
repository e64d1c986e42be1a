"""Writes the API reference from the package's own lists of public names.

A page in `reference/` names the modules that it covers, and `reference.rst` names the pages.
"""

import re
from pathlib import Path

import qstap_cirq
from qstap_cirq import bloqs, constructions
from qstap_cirq.compiler.compile import Compilation
from qstap_cirq.costs.estimate import Estimate, Estimates
from qstap_cirq.radar.detector import Detection
from qstap_cirq.simulation.result import Simulation

RESULTS = (Estimates, Estimate, Detection, Simulation, Compilation)
"""What the public functions return. Users read these, and do not build them."""

NAMES = re.compile(r"^\.\. public-names:: (.*)$", re.MULTILINE)
INDEX = re.compile(r"^\.\. public-index:: (.*)$", re.MULTILINE)


def public() -> dict[str, object]:
    """Returns each public object once, by the shortest path that imports it."""
    found: dict[str, object] = {}
    for module in (qstap_cirq, bloqs, constructions):
        for name in module.__all__:
            if not any(getattr(module, name) is known for known in found.values()):
                found[f"{module.__name__}.{name}"] = getattr(module, name)
    return found | {f"{kind.__module__}.{kind.__name__}": kind for kind in RESULTS}


def within(modules: str) -> dict[str, object]:
    starts = tuple(f"qstap_cirq.{module}." for module in modules.split())
    return {path: one for path, one in public().items() if f"{one.__module__}.".startswith(starts)}


def entry(path: str, value: object) -> str:
    if isinstance(value, type):
        return f".. autoclass:: {path}{'()' * (value in RESULTS)}\n   :members:\n"
    return f".. auto{'function' if callable(value) else 'data'}:: {path}\n"


def index(pages: str) -> str:
    """Returns a list of the names on each page, and refuses a name that is on none or on two."""
    lines, listed = [".. toctree::", "   :hidden:", ""], []
    lines += [f"   reference/{page}" for page in pages.split()]
    for page in pages.split():
        source = (Path(__file__).parent / "reference" / f"{page}.rst").read_text()
        paths = within(NAMES.findall(source)[0])
        lines += [
            "",
            f":doc:`reference/{page}`",
            "   " + ", ".join(f":py:obj:`~{x}`" for x in paths),
        ]
        listed += paths
    if wrong := [path for path in public() if listed.count(path) != 1]:
        raise ValueError(f"each of these must be on one page of docs/reference: {wrong}")
    return "\n".join(lines)


def expanded(source: str) -> str:
    """Returns a page with its lists of names written out."""
    source = INDEX.sub(lambda found: index(found[1]), source)
    return NAMES.sub(
        lambda found: "\n".join(entry(*one) for one in within(found[1]).items()), source
    )
