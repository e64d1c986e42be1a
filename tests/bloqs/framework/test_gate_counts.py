"""Symbolic counts = concrete counts = a count of the flattened Cirq circuit, for every bloq."""

import importlib
import pkgutil
from functools import cache

import attrs
import pytest
import sympy
from qualtran import Bloq, QUInt
from qualtran.bloqs.arithmetic import Add
from qualtran.resource_counting import GateCounts, QECGatesCost, get_cost_value

import qstap_cirq.bloqs
from qstap_cirq.bloqs import check_counts, loading, reaction_depth
from qstap_cirq.bloqs.conversion.amplitude_estimation import AmplitudeIterate
from qstap_cirq.bloqs.conversion.qad import InverseVandermonde
from qstap_cirq.bloqs.conversion.qda import ValueRotation
from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import (
    Adjoint,
    Component,
    Controlled,
    ControlledGate,
    callees,
    plain,
)
from qstap_cirq.bloqs.framework.composite import Decomposition, Stretch
from qstap_cirq.bloqs.framework.depth import Routed
from qstap_cirq.bloqs.framework.foreign import ForeignCost, UserStage, _Unnamed
from qstap_cirq.bloqs.framework.titles import Titled
from qstap_cirq.bloqs.framework.wrapped import WrappedBloq
from qstap_cirq.bloqs.inverse.dme import PartialSwap
from qstap_cirq.bloqs.inverse.qsvt import ProjectorPhase
from qstap_cirq.bloqs.loading import QROM, DigitalState, Load, Table
from qstap_cirq.bloqs.oracle.arithmetic_residual import AddShare, ShareTable, windows_of
from qstap_cirq.bloqs.oracle.arithmetic_threshold import Square
from qstap_cirq.bloqs.oracle.arithmetic_tree import TreeResidual, TreeThresholdTest, WriteShare
from qstap_cirq.bloqs.oracle.phase import KickedPhase
from qstap_cirq.bloqs.parameters import Widths
from qstap_cirq.bloqs.primitives import trees
from qstap_cirq.bloqs.primitives.arithmetic import Adder, ComplexMultiply, Multiply
from qstap_cirq.bloqs.primitives.fan_out import FanOut
from qstap_cirq.bloqs.primitives.logic import EqualsConstant, XorConstant, ZeroPhase, ZeroReflection
from qstap_cirq.bloqs.primitives.phase_estimation import InverseQFT, Powers
from qstap_cirq.bloqs.primitives.states import StatePreparation
from qstap_cirq.bloqs.search.fixed_point import Exclusion, FixedPointIterate, TreeExclusion
from qstap_cirq.bloqs.search.grover import BitOracle
from qstap_cirq.bloqs.stages import Expanded
from qstap_cirq.compiler.counts_check import critical_path
from qstap_cirq.constructions import compose
from qstap_cirq.errors import QstapError
from tests.support import SMALLEST, gaussian, random_qstap, unit, words

A, B = sympy.symbols("a b", positive=True, integer=True)


def _table(a, b, data, memory):
    blocks = a - 1 if memory == "qroam" else 0
    return Table(a, b, data and words(1, a, b), memory, blocks, "w")


def _measured(a, b, data, memory):
    table = _table(a, b, data, memory)
    return attrs.evolve(table, unload="measured", unload_bits=table.block_bits)


def _iterate(a, b, data):
    return Powers(ZeroPhase(a, data and 0.3), b)


# The bloqs that QSTAP calls without holding them as fields. `data` is None when they are symbolic.
BLOCKS = {
    "xor": lambda a, b, data: XorConstant(a, data and 1),
    "equals": lambda a, b, data: EqualsConstant(a, data and 1),
    "reflection": lambda a, b, data: ZeroReflection(a),
    "zero_phase": lambda a, b, data: ZeroPhase(a, data and 0.3),
    "projector_phase": lambda a, b, data: ProjectorPhase(a, data and 1e-20),
    "qrom": lambda a, b, data: QROM(a, b, data and words(0, a, b)),
    "value_rotation": lambda a, b, data: ValueRotation(a, b),
    "partial_swap": lambda a, b, data: PartialSwap(a, data and 1e-15),
    "state": lambda a, b, data: StatePreparation(a, data and tuple(unit(gaussian(0, 2**a)))),
    "qft": lambda a, b, data: InverseQFT(a + b),
    "powers": _iterate,
    "amplitude_iterate": lambda a, b, data: AmplitudeIterate(ValueRotation(a, b - 1)),
    "vandermonde": lambda a, b, data: InverseVandermonde(1, b - 1),
    "adder": lambda a, b, data: Adder(a + 1),
    "multiply": lambda a, b, data: Multiply(a, b, a + b),
    "complex_multiply": lambda a, b, data: ComplexMultiply(a, b, a + b + 1),
    "twice_controlled": lambda a, b, data: Controlled(InverseQFT(a)),
    "adjoint": lambda a, b, data: Adjoint(InverseQFT(a)),
    "bit_oracle": lambda a, b, data: BitOracle(ZeroReflection(a)),
    "wrapped": lambda a, b, data: WrappedBloq(Add(QUInt(3))),
    "expanded": lambda a, b, data: Expanded(InverseQFT(a)),
    "unnamed": lambda a, b, data: _Unnamed(PartialSwap(a, data and 0.3)),
    "kicked_phase": lambda a, b, data: KickedPhase(ZeroReflection(a), gates.S),
    "fixed_point_iterate": lambda a, b, data: FixedPointIterate(
        ZeroReflection(a), Exclusion(a, b, (1,)), data and 0.3, data and 0.4
    ),
    "user_stage": lambda a, b, data: UserStage(InverseQFT(a), "mine", (("state", a),)),
    "controlled_gate": lambda a, b, data: ControlledGate(gates.CSWAP),
    "fan_out": lambda a, b, data: FanOut(a, data and 1),
    "add_share": lambda a, b, data: AddShare(a + 1, data and tuple(range(16))),
    "and_tree": lambda a, b, data: trees.AndTree(a + b - 1),
    "carry_save": lambda a, b, data: trees.CarrySaveAdder(a + 1),
    "carry_chain": lambda a, b, data: trees.CarryChain(a + 1),
    "tree_sum": lambda a, b, data: trees.TreeSum(a + b, a + 1),
    "write_share": lambda a, b, data: WriteShare(a + 1, data and tuple(range(16))),
    "tree_residual": lambda a, b, data: TreeResidual(
        a + b, a + 1, data and (tuple(range(16)),) * windows_of(a + b), data and 1
    ),
    "tree_threshold": lambda a, b, data: TreeThresholdTest(b, a, b - 1),
    "tree_exclusion": lambda a, b, data: TreeExclusion(a, b - 1),
    "square": lambda a, b, data: Square(a),
    "brigade": lambda a, b, data: loading.BucketBrigade(a, b, data and words(0, a, b)),
    "unload-qroam": lambda a, b, data: loading.Unload(_measured(a, b, data, "qroam")),
    "unload-brigade": lambda a, b, data: loading.Unload(_measured(a, b, data, "bucket-brigade")),
} | {
    f"{kind.__name__}-{memory}": lambda a, b, data, kind=kind, memory=memory: kind(
        _table(a, b, data, memory)
    )
    for kind in (Load, DigitalState)
    for memory in ("qrom", "qroam", "bucket-brigade", "qram")
}

WIDER = {"pixel_bits": 2, "data_bits": 3, "w_block_bits": 1, "sigma_block_bits": 1, "angle_bits": 2}
ROWS = {"pixel_bits": 3, "data_bits": 3, "rows_block_bits": 1, "short_rounds": 1}
WHOLES = [
    ("published", {}, {"share_copies": True}),
    ("published", WIDER | {"iterations": 0}, {"recycle": False}),
    ("published", {"readout_bits": 3, "rounds": 0}, {"share_copies": True, "memory": "qram"}),
    ("repaired", {"unit_copies": 2}, {"memory": "qrom", "recycle": False}),
    ("repaired", WIDER | {"clock_bits": 2, "rounds": 0}, {}),
    ("qsvt", {"counting_bits": 2, "iterations": 2, "rounds": 2}, {"memory": "qram"}),
    ("qsvt", WIDER | {"training_bits": 2, "degree": 2, "numerator_bits": 2, "rounds": 0}, {}),
    ("qsvt", {"pixel_bits": 2, "excluded_pixels": 2, "short_rounds": 2}, {"search": "fixed-point"}),
    ("qsvt", WIDER | {"w_unload_bits": 1, "rounds": 0}, {"unload": "measured"}),
    ("hybrid", ROWS, {}),
    ("hybrid", ROWS | {"excluded_pixels": 2}, {"adders": "tree"}),
    ("hybrid", ROWS | {"rows_unload_bits": 2, "guard_bits": 1}, {"unload": "measured"}),
    ("hybrid", ROWS | {"square_bits": 3}, {"memory": "bucket-brigade", "unload": "measured"}),
]


def _paired_parts(symbolic, concrete):
    yield symbolic, concrete
    for name, part in attrs.asdict(symbolic, recurse=False).items():
        if isinstance(part, Component):
            yield from _paired_parts(part, getattr(concrete, name))


def _cases():
    for name, make in BLOCKS.items():
        for a, b in [(1, 1), (2, 3), (3, 2)]:
            yield f"{name}-{a}-{b}", make(A, B, None), make(a, b, True), {A: a, B: b}
    for i, (construction, sizes, design) in enumerate(WHOLES):
        values = {getattr(Widths(), key): n for key, n in (SMALLEST | sizes).items()}
        whole = compose(construction, **design), random_qstap(construction, sizes, **design)
        for j, (symbolic, concrete) in enumerate(dict.fromkeys(_paired_parts(*whole))):
            yield f"{construction}{i}-{j}-{type(symbolic).__name__}", symbolic, concrete, values


CASES = {name: case for name, *case in _cases()}


def substituted(size, values):
    return size.xreplace(values) if isinstance(size, sympy.Expr) else size


def declared_gates(bloq, values=None):
    counts = attrs.asdict(get_cost_value(bloq, QECGatesCost()))
    counts["toffoli"] += counts.pop("and_bloq") + counts.pop("cswap")
    return GateCounts(**{key: substituted(n, values) for key, n in counts.items()})


WRITES_DATA = (QROM, XorConstant, FanOut, loading.BucketBrigade, loading.IfOdd)


@cache
def leaves_and_parts(bloq):
    parts = callees(bloq) if isinstance(bloq, Component) else ()
    return {bloq}.union(*map(leaves_and_parts, parts))


def assert_same_gates(counted, bloq):
    counts = declared_gates(bloq)
    if any(isinstance(plain(part), WRITES_DATA) for part in leaves_and_parts(bloq)):
        assert counted.clifford <= counts.clifford  # a 0 in the data saves its CNOT
        counted = attrs.evolve(counted, clifford=counts.clifford)
    assert counted == counts


@pytest.mark.slow
@pytest.mark.parametrize("form", ["plain", "adjoint", "controlled"])
@pytest.mark.parametrize("name", CASES)
def test_counts_agree(name, form):
    symbolic, concrete, values = CASES[name]
    if form != "plain":
        try:
            symbolic, concrete = getattr(symbolic, form)(), getattr(concrete, form)()
        except QstapError:
            assert form == "adjoint" and leaves_and_parts(concrete) & {gates.PROJECT, gates.READ}
            return
    found = check_counts(concrete, symbolic, values, rotation_t=7)
    assert_same_gates(found.gates, concrete)


@pytest.mark.slow
@pytest.mark.parametrize("rotation_t", [1, 50])
@pytest.mark.parametrize(("construction", "sizes", "design"), WHOLES)
def test_a_whole_depth_is_within_twice_the_critical_path(construction, sizes, design, rotation_t):
    bloq = random_qstap(construction, sizes, **design)
    assert 1 <= reaction_depth(bloq, rotation_t) / critical_path(bloq, rotation_t) <= 2


@pytest.mark.parametrize("bloq", [QROM(3, 2, (3,) * 8), QROM(1, 1, (1, 1)), XorConstant(3, 7)])
def test_data_of_all_ones_reaches_the_clifford_bound(bloq):
    for form in (bloq, bloq.controlled()):
        assert check_counts(form).gates == declared_gates(form)


@pytest.mark.slow
def test_every_bloq_is_in_the_counts_test():
    defined = set()
    for found in pkgutil.walk_packages(qstap_cirq.bloqs.__path__, "qstap_cirq.bloqs."):
        for name, value in vars(importlib.import_module(found.name)).items():
            is_bloq = isinstance(value, type) and issubclass(value, Bloq)
            if is_bloq and value.__module__ == found.name and not name.startswith("_"):
                defined.add(value)
    tested = {type(concrete) for _, concrete, _ in CASES.values()} | {Routed, ShareTable}
    atoms = {gates.Rotation, gates.Measurement, gates.QRAMQuery, loading.IfOdd, loading.MeasureOut}
    need_an_outcome = {loading.PhaseFixUp, loading.RowFixUp, loading.BucketBrigadeFixUp}
    bases = {Titled, Component, loading.work.LookUpStep, loading.memories.qrom.XorLookUp}
    assert (
        defined - tested == bases | {Decomposition, Stretch, ForeignCost} | atoms | need_an_outcome
    )
    assert atoms | need_an_outcome <= {
        type(x) for _, bloq, _ in CASES.values() for x in leaves_and_parts(bloq)
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_qualtran_decomposition_has_the_declared_counts(name):
    symbolic, concrete, values = CASES[name]
    assert declared_gates(symbolic.decompose_bloq(), values) == declared_gates(concrete)
    assert_same_gates(declared_gates(concrete.decompose_bloq()), concrete)
