"""Circuits, resource estimates and simulations of the QSTAP radar detection algorithm.

The public interface is the names here, in `qstap_cirq.bloqs` and in `qstap_cirq.constructions`.
Each is imported on first use, so that the radar side and `qstap --help` load no quantum library.
"""

import importlib
from typing import TYPE_CHECKING, Any

from qstap_cirq._moved import keep_old_paths

if TYPE_CHECKING:
    from qstap_cirq.bloqs.qstap import QSTAP
    from qstap_cirq.compiler.compile import compile_circuit
    from qstap_cirq.compiler.drawing import draw
    from qstap_cirq.compiler.lowering import to_cirq
    from qstap_cirq.constructions.composition import compose
    from qstap_cirq.costs.estimate import estimate
    from qstap_cirq.costs.formulas import formulas
    from qstap_cirq.costs.formulas.growth import growth_formulas
    from qstap_cirq.costs.formulas.symbols import symbols
    from qstap_cirq.costs.sweep import rank_parameters, sweep
    from qstap_cirq.errors import QstapError, QstapWarning
    from qstap_cirq.radar.cube import scene_from_cube
    from qstap_cirq.radar.detector import detect
    from qstap_cirq.radar.files import load_scene, save_scene
    from qstap_cirq.radar.images import scene_from_images
    from qstap_cirq.radar.scene import Scene
    from qstap_cirq.radar.signal_model import simulate_scene
    from qstap_cirq.report.formula_sheet.notation import in_paper_symbols, symbol_legend
    from qstap_cirq.report.page import write_report
    from qstap_cirq.report.page.gallery import plot_figure
    from qstap_cirq.report.scaling_plot import plot_scaling
    from qstap_cirq.scenario.keys import Scenario
    from qstap_cirq.simulation.simulate import simulate
    from qstap_cirq.simulation.single_bloq import simulate_bloq
    from qstap_cirq.simulation.sparse_simulator import SparseSimulator

__version__ = "0.4.0"

_HOMES = {
    "QSTAP": "bloqs.qstap",
    "QstapError": "errors",
    "QstapWarning": "errors",
    "Scenario": "scenario.keys",
    "Scene": "radar.scene",
    "SparseSimulator": "simulation.sparse_simulator",
    "compile_circuit": "compiler.compile",
    "compose": "constructions.composition",
    "detect": "radar.detector",
    "draw": "compiler.drawing",
    "estimate": "costs.estimate",
    "formulas": "costs.formulas",
    "growth_formulas": "costs.formulas.growth",
    "in_paper_symbols": "report.formula_sheet.notation",
    "load_scene": "radar.files",
    "plot_figure": "report.page.gallery",
    "plot_scaling": "report.scaling_plot",
    "rank_parameters": "costs.sweep",
    "save_scene": "radar.files",
    "scene_from_cube": "radar.cube",
    "scene_from_images": "radar.images",
    "simulate": "simulation.simulate",
    "simulate_bloq": "simulation.single_bloq",
    "simulate_scene": "radar.signal_model",
    "sweep": "costs.sweep",
    "symbol_legend": "report.formula_sheet.notation",
    "symbols": "costs.formulas.symbols",
    "to_cirq": "compiler.lowering",
    "write_report": "report.page",
}
__all__ = list(_HOMES)

keep_old_paths()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
