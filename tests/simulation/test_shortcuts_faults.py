"""Edits the components' circuits. A harmless edit must change nothing, and a harmful one must
change the result or be refused as wrong.

Only the search and the oracle that it calls are compared, so that a stage's own row cannot hide
that the search ignored the stage.
"""

import itertools
import re
from contextlib import contextmanager
from functools import wraps

import numpy as np
import pytest
from qualtran.bloqs.basic_gates import GlobalPhase

from qstap_cirq import simulate
from qstap_cirq.bloqs.conversion.amplitude_estimation import (
    AmplitudeEstimation,
    AmplitudeIterate,
    MatrixElement,
)
from qstap_cirq.bloqs.conversion.qda import TableRotation
from qstap_cirq.bloqs.framework.component import (
    Adjoint,
    Component,
    Controlled,
    ControlledGate,
    plain,
    unrolled,
)
from qstap_cirq.bloqs.framework.gates import CNOT, Rotation, X
from qstap_cirq.bloqs.framework.program import Allocate, Call, Release, Wires
from qstap_cirq.bloqs.inverse.data_registers import DataRegisters
from qstap_cirq.bloqs.inverse.dme import DMEEvolution, DMEStep, PartialSwap
from qstap_cirq.bloqs.inverse.hhl import HHL
from qstap_cirq.bloqs.inverse.qsvt import ProjectorPhase, QSVTInverse
from qstap_cirq.bloqs.oracle.coherent import CoherentOracle, Comparison
from qstap_cirq.bloqs.primitives.logic import ZeroPhase, ZeroReflection
from qstap_cirq.bloqs.primitives.phase_estimation import PhaseEstimation, Powers
from qstap_cirq.bloqs.qstap import QSTAP
from qstap_cirq.bloqs.search.fixed_point import Exclusion, FixedPointIterate
from qstap_cirq.bloqs.search.grover import QuantumCounting
from qstap_cirq.errors import QstapError
from qstap_cirq.radar.scene import Scene
from qstap_cirq.scenario.examples import Example, hidden_targets, on_grid
from qstap_cirq.simulation.engines.sparse import BrokenCircuit
from qstap_cirq.simulation.protocol import read_round, run_protocol
from qstap_cirq.simulation.searches import Searches
from qstap_cirq.simulation.shortcuts import checks, fallback
from qstap_cirq.simulation.shortcuts.pixel_space import PixelSpace
from qstap_cirq.simulation.stages import Stages
from tests.simulation.faults import patching, rewritten
from tests.support import gaussian, instance_of

COHERENT = {"data_bits": 6, "numerator_bits": 4, "denominator_bits": 3, "w_block_bits": 1}
PROJECTED = {"data_bits": 8, "iterations": 1, "share_copies": True}
SETTINGS = {
    "published": PROJECTED | {"clock_bits": 3, "angle_bits": 4, "counting_bits": 2},
    "repaired": COHERENT | {"clock_bits": 2, "angle_bits": 3, "counting_bits": 3},
    "qsvt": COHERENT | {"degree": 2, "counting_bits": 3},
}
GRID = on_grid((-1j, -1 - 1j))
SCENES = {
    "published": Example(
        Scene(GRID.scene.sigma, GRID.scene.w + 0.2 * gaussian(1, 2, 2)), *GRID[1:]
    ),
    "repaired": hidden_targets(4, 2),
    "qsvt": hidden_targets(4, 2),
}

NO_EFFECT = {
    ("GroverIterate", "phase"): "without a control it is a global phase",
    ("FixedPointIterate", "phase"): "it is a global phase",
    ("AmplitudeEstimation", "MatrixElement"): "0 too lies equally on the iterate's eigenvectors",
    ("ComplexMultiply", "Multiply†"): "it adds to the imaginary part, which nothing reads",
    ("DetectionStatistic", "ZGate"): "without a control, it is a phase on values to be discarded",
}
"""The steps that no reading can show. Nor can it show the freeing of qubits that are 0."""


def kind_of(step):
    """None for taking qubits, or for freeing them."""
    if not isinstance(step, Call):
        return "discard" if isinstance(step, Release) and step.dirty and step.wires.size else None
    bloq = step.bloq.inner if isinstance(step.bloq, Controlled) else step.bloq
    if isinstance(bloq, Component):
        return type(plain(bloq)).__name__ + "†" * isinstance(bloq, Adjoint)
    if isinstance(bloq, GlobalPhase):
        return "phase"
    return f"R{bloq.axis}" if isinstance(bloq, Rotation) else str(bloq)


@contextmanager
def edited(classes, edit):
    """Passes the steps that each class's `circuit` writes through `edit`."""

    def wrapped(cls, circuit):
        @wraps(circuit)
        def new(self, c, *wires):
            start = len(c.steps)
            circuit(self, c, *wires)
            c.steps[start:] = edit(cls, c.steps[start:], c)

        return new

    with patching() as patch:
        for cls in classes:
            patch.setattr(cls, "circuit", wrapped(cls, cls.circuit))
        yield


def all_parts(whole):
    parts, seen = [whole], {whole}
    for part in parts:
        called = (step.bloq for step in unrolled(part).steps if isinstance(step, Call))
        new = {bloq for bloq in called if isinstance(bloq, Component)} - seen
        parts += new
        seen |= new
    return parts


def classes_in(whole):
    return {type(plain(part)) for part in all_parts(whole)}


def kinds_of_step(whole):
    """Each class of component in the circuit, with each kind of step that it writes."""
    kinds = set()

    def note(cls, steps, c):
        kinds.update((cls, kind) for kind in map(kind_of, steps) if kind and not c.outline)
        return steps

    with edited(classes_in(whole), note):
        all_parts(whole)
    return kinds


def reported(instance):
    stages = Stages(instance, "fused")
    outcome, oracle = run_protocol(stages, "fused", np.random.default_rng(0)), stages.oracle()
    other = outcome.count_probabilities
    if other is None:  # then a later search, which has a pixel on its list
        searches = Searches(instance)
        space = PixelSpace(stages.part("oracle"), stages.channel_of, stages.ideal, (0,))
        other = read_round(stages, searches.fixed_point(*searches.full, (0,)), space).probabilities
    totals = [np.log(oracle.success), outcome.oracle_calls]
    return np.concatenate([outcome.probabilities, other, oracle.probabilities, totals])


def is_for_what_the_gates_do(refusal):
    """Whether it names a fault that was seen in the gates, as against a limit of the simulator."""
    faults = "dirty|keeps qubits|not (undo|switch)|changes the|does more|never (succeed|pass|all)"
    return isinstance(refusal, BrokenCircuit) or re.search(faults, str(refusal))


def is_noticed(instance, wanted, cls, kind):
    with edited([cls], lambda _, steps, __: [step for step in steps if kind_of(step) != kind]):
        try:
            return abs(reported(instance) - wanted).max() > 1e-9
        except QstapError as refusal:
            assert is_for_what_the_gates_do(refusal), (cls, kind)
            return True


def small(construction, search):
    settings = SETTINGS[construction] | {"search": search, "targets": 1}
    return instance_of(SCENES[construction], construction, **settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "construction, search, shared_stage",
    [
        ("qsvt", "counting", None),
        ("qsvt", "fixed-point", "qad_sigma"),
        ("repaired", "counting", "counting"),
        ("published", "counting", "load_w"),
    ],
)
def test_every_kind_of_step_matters(construction, search, shared_stage, monkeypatch):
    """A later case skips the classes of a stage that is run just as it is in the first case."""
    monkeypatch.setattr(fallback, "seconds_allowed", lambda: 0.02)  # refuses a long fallback
    instance = small(construction, search)
    wanted, kinds = reported(instance), kinds_of_step(instance.bloq)
    if shared_stage:
        done = classes_in(small("qsvt", "counting").bloq.stages[shared_stage]) - {ControlledGate}
        kinds = {(cls, kind) for cls, kind in kinds if cls not in done}
    assert len(kinds) > 15
    unnoticed = {
        (cls.__name__, kind) for cls, kind in kinds if not is_noticed(instance, wanted, cls, kind)
    }
    assert unnoticed <= NO_EFFECT.keys()


def x_x_everywhere(cls, steps, c):
    """Puts X X on the last qubit before each of the first 8 steps, and any spare pairs last."""
    last = next(wires for wires in reversed(c.inputs) if wires.size != 0)
    last = last[last.size - 1]
    pair = [Call(CNOT, (c.control, last)) if c.control else Call(X, (last,))] * 2
    pieces = [[*pair, *steps[place : place + 1]] for place in range(8)]
    return [*itertools.chain(*pieces), *steps[8:], *pair]


def allocations_first(cls, steps, c):
    """Takes each register one step sooner, as swapping the first two lines of `all_zero` does."""
    steps = list(steps)
    for place, step in enumerate(steps):
        if place and isinstance(step, Allocate) and isinstance(steps[place - 1], Call):
            steps[place - 1 : place + 1] = step, steps[place - 1]
    return steps


def neighbours_swapped(cls, steps, c):
    """Swaps each pair of neighbouring calls that share no qubit."""
    steps = list(steps)
    for place in range(0, 0 if c.outline else len(steps) - 1, 2):
        first, second = steps[place : place + 2]
        is_calls = isinstance(first, Call) and isinstance(second, Call)
        if is_calls and set(first.qubits).isdisjoint(second.qubits):
            steps[place : place + 2] = second, first
    return steps


def harmless(cls, steps, c):
    steps = neighbours_swapped(cls, allocations_first(cls, steps, c), c)
    return x_x_everywhere(cls, steps, c)


@pytest.mark.slow
@pytest.mark.parametrize(
    "construction, search", [("repaired", "counting"), ("qsvt", "fixed-point")]
)
def test_harmless_edits_change_neither_the_result_nor_the_shortcuts(
    construction, search, monkeypatch
):
    def refuse(self, why):
        raise AssertionError(f"a shortcut was not taken: {why}")

    monkeypatch.setattr(checks.NoShortcut, "__init__", refuse)
    instance = small(construction, search)
    wanted = reported(instance)
    with edited(classes_in(instance.bloq) - {ControlledGate}, harmless):
        np.testing.assert_allclose(reported(instance), wanted, atol=1e-9)


def no_uncompute(cls, steps, c):
    """Drops the calls after the one in the middle."""
    calls = [step for step in steps if isinstance(step, Call)]
    late = {id(call) for call in calls[len(calls) // 2 + 1 :]}
    return [step for step in steps if id(step) not in late]


def wrong_sign(cls, steps, c):
    def is_turn(step):
        return isinstance(step, Call) and isinstance(step.bloq, Rotation)

    return [step._replace(bloq=step.bloq.adjoint()) if is_turn(step) else step for step in steps]


def first_register_reversed(cls, steps, c):
    """Swaps the wires of the first register that has several, wherever they are used."""
    if c.outline:
        return steps
    qubits = next((wires.qubits for wires in c.inputs if wires.size > 1), ())
    mirror = dict(zip(qubits, reversed(qubits), strict=True))

    def moved(wires):
        qubits = tuple(mirror.get(qubit, qubit) for qubit in wires.qubits)
        return Wires(wires.size, qubits, wires.registers, False)

    return [
        step._replace(wires=tuple(map(moved, step.wires))) if isinstance(step, Call) else step
        for step in steps
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "construction, cls, edit",
    [
        ("qsvt", Comparison, no_uncompute),
        ("qsvt", CoherentOracle, no_uncompute),
        ("qsvt", AmplitudeIterate, no_uncompute),
        ("qsvt", ZeroReflection, no_uncompute),
        ("qsvt", ZeroPhase, wrong_sign),
        ("qsvt", FixedPointIterate, first_register_reversed),
        ("qsvt", Powers, first_register_reversed),
        ("qsvt", MatrixElement, first_register_reversed),
        ("qsvt", TableRotation, first_register_reversed),
        ("repaired", PartialSwap, wrong_sign),
        ("repaired", DMEStep, first_register_reversed),
        ("repaired", DataRegisters, first_register_reversed),
    ],
)
def test_a_harmful_edit_shows_at_the_budgets_widths(construction, cls, edit):
    with edited([cls], edit):
        try:
            result = simulate(construction=construction, settings={"search": "fixed-point"})
        except QstapError as refusal:
            assert is_for_what_the_gates_do(refusal)
        else:
            assert result.stages.loc["search", "distance"] > 0.1  # it is 0.001 with no edit


WIDE_FAULTS = {
    "dropped QSVT step": (
        QSVTInverse,
        "each(self.degree,",
        "each(self.degree - (self.degree == DEGREE),",
    ),
    "late QSVT phase": (QSVTInverse, "2 * i + 2)", "2 * i + 2 - (not c.outline and i == 4))"),
    "projector on fewer qubits": (
        ProjectorPhase,
        "all_zero(c, register)",
        "all_zero(c, register.part(0, 3) if register.size == 4 else register)",
    ),
    "halved high powers": (
        Powers,
        "times=times",
        "times=times // 2 if not c.outline and j > 4 else times",
    ),
    "clock not reversed": (
        PhaseEstimation,
        "clock.reversed()",
        "clock.reversed() if c.outline or clock.size < 4 else clock",
    ),
    "missing Z": (ZeroReflection, "c.add(Z, zero)", "c.add(Z, zero, times=int(self.bits != 7))"),
    "reflection on fewer qubits": (
        ZeroReflection,
        "all_zero(c, register)",
        "all_zero(c, register.part(1, 6) if self.bits == 7 else register)",
    ),
    "missing sign": (AmplitudeIterate, "c.add(MINUS)", "c.add(MINUS, times=int(work.size != 7))"),
    "pixel not copied": (
        MatrixElement,
        "    c.across(CNOT, pixel, system)\n    c.add",
        "    c.across(CNOT, pixel.part(0, 2) if pixel.size == 3 else pixel, system)\n    c.add",
    ),
    "no preparation": (
        AmplitudeEstimation,
        "c.add(self.prepare, pixel, work)",
        "c.add(self.prepare, pixel, work, times=int(pixel.size != 3))",
    ),
    "word reversed": (
        TableRotation,
        "value, flag)",
        "value.reversed() if address.size == 5 else value, flag)",
    ),
    "compared twice": (
        CoherentOracle,
        "*clocks)\n    c.unc",
        "*clocks, times=1 + (pixel.size == 3))\n    c.unc",
    ),
    "count of half the pixels": (
        QuantumCounting,
        "across(H, pixel)",
        "across(H, pixel.part(0, 2) if pixel.size == 3 else pixel)",
    ),
    "round left out": (
        QSTAP,
        "self.search, self.rounds",
        "self.search, self.rounds - (pixel.size == 3)",
    ),
}
FIXED_POINT_FAULTS = {
    "turn reversed": (
        ZeroPhase,
        '("phase", self.angle)',
        '("phase", self.angle).scaled(-1 if self.bits == 3 else 1)',
    ),
    "list ignored": (
        FixedPointIterate,
        "c.add(self.exclusion,",
        "c.add(Exclusion(pixel.size, self.exclusion.slots),",
    ),
    "slot skipped": (
        Exclusion,
        "c.add(CNOT, equal, allowed)",
        "c.add(CNOT, equal, allowed, times=int(pixel.size != 3))",
    ),
    "phase on another bit": (
        Comparison,
        "self.phase, limit[0]",
        "self.phase, limit[0 if self.phase == Z else 1]",
    ),
}
DME_FAULTS = {
    "halved high banks": (
        DataRegisters,
        "), units, (",
        "), units // 2 if not c.outline and j > 3 else units, (",
    ),
    "one copy short": (DMEEvolution, "self.copies, (", "self.copies - (system.size == 3), ("),
    "small turns dropped": (
        PartialSwap,
        'c.add(Rotation("phase", angle), parity)',
        'c.add(Rotation("phase", angle and round(angle, 5)), parity)',
    ),
    "pair left out": (
        PartialSwap,
        "each(self.bits - 1)",
        "each(1 if self.bits == 3 else self.bits - 1)",
    ),
    "swap with other qubits": (
        DMEStep,
        "_, pixels = copy.split(copy.size - self.pixel_bits)",
        "pixels = copy.part(0 if copy.size == 5 else copy.size - self.pixel_bits, self.pixel_bits)",
    ),
    "rotation twice": (
        HHL,
        "clock, flag)\n    with",
        "clock, flag, times=1 + (system.size == 3))\n    with",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", WIDE_FAULTS | FIXED_POINT_FAULTS | DME_FAULTS)
def test_a_fault_that_appears_only_at_the_real_width_is_refused(fault):
    """The scene has 8 pixels and 4 training vectors, so the estimates reflect 7 and 8 qubits."""
    owner, old, new = (WIDE_FAULTS | FIXED_POINT_FAULTS | DME_FAULTS)[fault]
    search = "fixed-point" if fault in FIXED_POINT_FAULTS else "counting"
    construction = "repaired" if fault in DME_FAULTS else "qsvt"
    instance = instance_of(hidden_targets(8, 4), construction, search=search)
    new = new.replace("DEGREE", str(instance.widths.get("degree")))
    with rewritten(owner, "circuit", old, new), pytest.raises(BrokenCircuit, match="wrong thing"):
        run_protocol(Stages(instance, "fused"), "fused", np.random.default_rng(0))
