"""Keeps the path of each moved module importable, with a DeprecationWarning."""

import importlib
import sys
import warnings
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "bloqs.amplitude_estimation": "bloqs.conversion.amplitude_estimation",
    "bloqs.arithmetic": "bloqs.primitives.arithmetic",
    "bloqs.block_encoding": "bloqs.inverse.block_encoding",
    "bloqs.borrowed": "bloqs.framework.wrapped",
    "bloqs.coherent_oracle": "bloqs.oracle.coherent",
    "bloqs.component": "bloqs.framework.component",
    "bloqs.composite": "bloqs.framework.composite",
    "bloqs.constructions": "constructions.catalogue constructions.composition bloqs.parameters",
    "bloqs.copies": "bloqs.conversion.copies",
    "bloqs.data_registers": "bloqs.inverse.data_registers",
    "bloqs.detection_statistic": "bloqs.oracle.detection_statistic",
    "bloqs.dme": "bloqs.inverse.dme",
    "bloqs.framework.borrowed": "bloqs.framework.wrapped",
    "bloqs.framework.user_program": "bloqs.framework.tracer",
    "bloqs.gates": "bloqs.framework.gates",
    "bloqs.grover": "bloqs.search.grover",
    "bloqs.herald": "bloqs.primitives.herald",
    "bloqs.hhl": "bloqs.inverse.hhl",
    "bloqs.loading.bucket_brigade": "bloqs.loading.memories.bucket_brigade",
    "bloqs.loading.qrom": "bloqs.loading.memories.qrom",
    "bloqs.logic": "bloqs.primitives.logic",
    "bloqs.phase_estimation": "bloqs.primitives.phase_estimation",
    "bloqs.polynomial": "bloqs.inverse.polynomial",
    "bloqs.program": "bloqs.framework.program",
    "bloqs.projected_oracle": "bloqs.oracle.projected",
    "bloqs.qad": "bloqs.conversion.qad",
    "bloqs.qda": "bloqs.conversion.qda",
    "bloqs.qsvt": "bloqs.inverse.qsvt",
    "bloqs.sizes": "bloqs.framework.sizes",
    "bloqs.states": "bloqs.primitives.states",
    "circuits": "simulation",
    "circuits.capacity": "simulation.capacity",
    "circuits.clifford_t": "compiler.clifford_t",
    "circuits.compile": "compiler.compile",
    "circuits.counting": "simulation.counting",
    "circuits.drawing": "compiler.drawing",
    "circuits.examples": "scenario.examples",
    "circuits.fused": "simulation.engines.fused",
    "circuits.fusion": "simulation.engines.gate_merging",
    "circuits.gate_level": "simulation.engines.gate_level",
    "circuits.instance": "compiler.instance",
    "circuits.lowering": "compiler.lowering",
    "circuits.oracle_channel": "simulation.oracle_channel",
    "circuits.progress": "_progress",
    "circuits.qref": "compiler.qref",
    "circuits.run": "simulation.single_bloq",
    "circuits.search": "simulation.protocol",
    "circuits.simulate": "simulation.simulate",
    "circuits.sparse": "simulation.engines.sparse",
    "circuits.stages": "simulation.stages",
    "circuits.subspace": "simulation.subspace",
    "circuits.tensors": "simulation.engines.tensors",
    "costs.budget": "constructions.budget constructions.windows constructions.parts.counting "
    "constructions.parts.loaded",
    "costs.census": "bloqs.breakdown bloqs.framework.gate_counts",
    "costs.circuits": "costs.fastest",
    "costs.compiled": "constructions.counts constructions.evaluation bloqs.framework.sizes",
    "costs.distillation": "hardware.distillation",
    "costs.formulas.power_law": "costs.formulas.derivation",
    "costs.hardware": "hardware.presets",
    "costs.leading": "costs.formulas.large_widths",
    "costs.machine": "costs.hardware_figures",
    "costs.measure": "scenario.measured",
    "costs.physical": "hardware.footprint",
    "costs.plan": "constructions.plan constructions.catalogue scenario.measured",
    "costs.points": "scenario.arrays",
    "costs.ranges": "scenario.ranges",
    "costs.scenario": "scenario.keys scenario.toml_file",
    "costs.scaling": "costs.break_even costs.exponents",
    "costs.split": "constructions.split",
    "costs.success": "constructions.parts.projected_success",
    "costs.surface_code": "hardware.surface_code",
    "costs.values": "number_text",
    "radar.containers": "radar.formats.containers",
    "radar.lookup": "radar.formats.lookup radar.formats.samples",
    "radar.spreadsheet": "radar.formats.spreadsheet",
    "radar.text": "radar.formats.text",
    "report.component_plot": "report.plot_curves",
    "simulation.engines.bit_sliced_kernel": "simulation.engines.bit_sliced.kernel",
    "simulation.engines.bit_sliced_oracle": "simulation.engines.bit_sliced.oracle",
    "simulation.engines.bit_sliced_recorder": "simulation.engines.bit_sliced.recorder",
    "simulation.engines.bit_sliced_state": "simulation.engines.bit_sliced.state",
    "simulation.engines.bit_sliced_tape": "simulation.engines.bit_sliced.tape",
    "simulation.exact_oracle": "simulation.hybrid.exact_oracle",
    "simulation.hybrid_demand": "simulation.hybrid.capacity",
    "simulation.shortcuts.shapes": "simulation.shortcuts.checks",
}
"""Each old module, and the modules that now hold its names."""

RENAMED = {
    "Borrowed": "WrappedBloq",
    "Census": "Breakdown",
    "Circuits": "FastestCircuits",
    "Compiled": "Counts",
    "Fused": "FusedEngine",
    "GateLevel": "GateLevelEngine",
    "Points": "ScenarioArrays",
    "Unshaped": "NoShortcut",
    "compose": "add_program",
    "take_census": "breakdown_of",
}

_PREFIX = f"{__package__}."


class _OldPaths:
    """The finder and loader of the old modules."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        old = name.removeprefix(_PREFIX)
        if old == name or old not in MOVED:
            return None
        is_package = any(other.startswith(f"{old}.") for other in MOVED)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = [_PREFIX + home for home in MOVED[module.__name__.removeprefix(_PREFIX)].split()]
        message = f"{module.__name__} has moved to {' and '.join(homes)}"
        warnings.warn(message, DeprecationWarning, stacklevel=2)
        for home in reversed(homes):
            names = vars(importlib.import_module(home))
            renamed = {old: names[new] for old, new in RENAMED.items() if new in names}
            kept = {name: value for name, value in names.items() if not name.startswith("__")}
            vars(module).update(renamed | kept)


def keep_old_paths() -> None:
    """Installs the finder of old paths first, so that stale bytecode cannot hide an old package."""
    sys.meta_path.insert(0, _OldPaths())
