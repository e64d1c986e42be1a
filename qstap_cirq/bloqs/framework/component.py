"""The base class of every component, its adjoint and controlled forms, and their counts."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from qualtran import (
    AddControlledT,
    Bloq,
    BloqBuilder,
    CompositeBloq,
    CtrlSpec,
    Register,
    Signature,
    SoquetT,
)
from qualtran.bloqs.basic_gates import GlobalPhase
from qualtran.resource_counting import CostKey, QubitCount, SympySymbolAllocator, get_cost_value

from qstap_cirq._display import Summarised
from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.audit import (
    MOST_AUDITED,
    MOST_UNROLLED,
    SMALL_SIZE,
    OutlineMismatch,
    ShortProgram,
    check_same_cost,
    shrunk,
)
from qstap_cirq.bloqs.framework.composite import (
    Decomposition,
    add_program,
    signature_of,
)
from qstap_cirq.bloqs.framework.gates import AND, CNOT, UNAND, H, MissingData, Rotation, S, T
from qstap_cirq.bloqs.framework.loop_index import Uncountable
from qstap_cirq.bloqs.framework.program import Allocate, Call, Program, Wires, calls_in, scratch_in
from qstap_cirq.bloqs.framework.sizes import Size, is_symbolic
from qstap_cirq.bloqs.framework.titles import Titled
from qstap_cirq.bloqs.framework.tracer import Outline, Parts, trace
from qstap_cirq.bloqs.framework.wiring import changed_by_gate, check_outline, check_wiring
from qstap_cirq.errors import QstapError

if TYPE_CHECKING:
    from qualtran.drawing import WireSymbol


class Component(Summarised, Titled):
    """A bloq whose decomposition, counts, adjoint and controlled form all come from `circuit`.

    A subclass is a frozen attrs class that defines `registers` and `circuit`. Every register passes
    through, so one that is described as an output must come in as 0.
    """

    @property
    def registers(self) -> dict[str, Size]:
        """The size of each register, in order. One of size 0 is left out of the signature."""
        raise NotImplementedError

    def circuit(self, c: Program, *args: Any, **kwargs: Any) -> None:
        """Writes the circuit.

        Args:
            c: The program to write to.
            *args: The wires of each register, in the order of `registers`.
            **kwargs: Not passed. It lets a subclass name its own arguments.
        """
        raise NotImplementedError

    @property
    def label(self) -> str | None:
        """The name of this component's row in resource tables, if it has a row."""
        return None

    @property
    def width(self) -> Size:
        """The number of qubits in the registers."""
        return sum(self.registers.values())

    @property
    def signature(self) -> Signature:
        """The registers in Qualtran's form."""
        return signature_of(self.registers)

    def adjoint(self) -> "Component":
        """Returns the component run backwards.

        Raises:
            QstapError: The component measures or projects.
        """
        adjoint = Adjoint(self)
        unaudited_outline(adjoint)  # refuses at once if a part has no adjoint
        return adjoint

    def get_ctrl_system(self, ctrl_spec: CtrlSpec) -> tuple[Bloq, AddControlledT]:
        """Returns the controlled form, and the function that wires it up, for Qualtran."""
        if ctrl_spec != CtrlSpec():
            return super().get_ctrl_system(ctrl_spec)
        bloq = Controlled(self)
        name = next(iter(bloq.registers))

        def add(
            bb: BloqBuilder, ctrl_soqs: Sequence[SoquetT], in_soqs: dict[str, SoquetT]
        ) -> tuple[list[SoquetT], list[SoquetT]]:
            control, *rest = bb.add_t(bloq, **{name: ctrl_soqs[0]}, **in_soqs)
            return [control], rest

        return bloq, add

    def build_call_graph(self, ssa: SympySymbolAllocator) -> dict[Bloq, Size]:
        """Returns how often the circuit calls each of its direct parts."""
        return dict(callees(self))

    def my_static_costs(self, cost_key: CostKey) -> Size:
        """Returns the peak of qubits for `QubitCount`, and leaves other costs to Qualtran."""
        return peak_qubits(self) if isinstance(cost_key, QubitCount) else NotImplemented

    def decompose_bloq(self) -> CompositeBloq:
        """Returns one level of the circuit, with each part as a box on whole registers."""
        built = super().decompose_bloq()
        return Decomposition(built.connections, built.signature, built.bloq_instances)

    def build_composite_bloq(self, bb: BloqBuilder, **soqs: SoquetT) -> dict[str, SoquetT]:
        """Adds the circuit to one of Qualtran's builders, and returns the outgoing soquets."""
        return add_program(
            bb, unrolled_or_outline(self), list(self.registers), soqs, scratch_qubits
        )


@attrs.frozen(cache_hash=True)
class Adjoint(Component):
    """A component run backwards. Qualtran's own wrapper would lose its qubit count."""

    inner: Component

    @property
    def registers(self) -> dict[str, Size]:
        return self.inner.registers

    @property
    def label(self) -> str | None:
        return self.inner.label

    def circuit(self, c: Program, *wires: Wires) -> None:
        with c.inverted():
            self.inner.circuit(c, *wires)

    def adjoint(self) -> Component:
        return self.inner

    def __str__(self) -> str:
        return f"{self.inner}†"


@attrs.frozen(cache_hash=True)
class Controlled(Component):
    """A component with one control qubit, which reaches only the middle of a compute pair."""

    inner: Component

    @property
    def registers(self) -> dict[str, Size]:
        name = "ctrl"
        while name in self.inner.registers:
            name += "_"
        return {name: 1, **self.inner.registers}

    @property
    def label(self) -> str | None:
        return self.inner.label

    def circuit(self, c: Program, control: Wires, *wires: Wires) -> None:
        outer = c.control
        with c.compute() as both:
            if outer is not None:
                own, control = control, c.allocate(1)
                c.add(AND, outer, own, control)
        with c.controlled_by(control):
            self.inner.circuit(c, *wires)
        c.uncompute(both)

    def adjoint(self) -> Component:
        return Controlled(self.inner.adjoint())

    def wire_symbol(self, reg: Register | None, idx: tuple[int, ...] = ()) -> "WireSymbol":
        from qualtran.drawing import Circle  # takes a second to import

        if reg is not None and reg.name == next(iter(self.registers)):
            return Circle()
        return super().wire_symbol(reg, idx)

    def __str__(self) -> str:
        return f"C[{self.inner}]"


@attrs.frozen(cache_hash=True)
class ControlledGate(Component):
    """A gate with one control qubit, where the two together are not in the gate set."""

    gate: Bloq

    @property
    def registers(self) -> dict[str, Size]:
        return {"ctrl": 1} | {f"q{i}": 1 for i in range(self.gate.signature.n_qubits())}

    def circuit(self, c: Program, control: Wires, first: Wires, *rest: Wires) -> None:
        gate = self.gate
        if isinstance(gate, Rotation) and gate.axis != "phase":
            for half in (0.5, -0.5):
                c.add(gate.scaled(half), first)
                c.add(CNOT, control, first)
            return
        with c.compute() as basis:
            if gate == H:
                for turn in (S, H, T):
                    c.add(turn, first)
            else:  # the first qubit of every other gate only controls or takes a phase
                both = c.allocate(1)
                c.add(AND, control, first, both)
        if gate == H:
            c.add(CNOT, control, first)
        else:
            c.add(gates.TOFFOLI if gate in (AND, UNAND) else gate, both, *rest)
        c.uncompute(basis)

    def __str__(self) -> str:
        return f"C[{self.gate}]"


_CONTROLLED: dict[Bloq, Bloq] = {
    gates.X: CNOT,
    gates.Z: gates.CZ,
    CNOT: gates.TOFFOLI,
    gates.SWAP: gates.CSWAP,
    gates.MINUS: gates.Z,
    gates.MINUS.adjoint(): gates.Z,
}


def controlled(bloq: Bloq) -> Bloq:
    """Returns the controlled form of a component or a gate, with the control as its first register.

    Raises:
        QstapError: The bloq measures, or is neither a component nor in the gate set.
    """
    if isinstance(bloq, Component):
        return Controlled(bloq)
    if bloq in _CONTROLLED:
        return _CONTROLLED[bloq]
    if isinstance(bloq, GlobalPhase):
        return Rotation("phase", float(np.pi * bloq.exponent))
    if isinstance(bloq, gates.Measurement | gates.QRAMQuery) or not gates.is_gate(bloq):
        raise QstapError(f"{bloq} has no controlled form")
    return ControlledGate(bloq)


def plain(bloq: Bloq) -> Bloq:
    """Returns a bloq without its adjoint and controlled wrappers."""
    return plain(bloq.inner) if isinstance(bloq, Adjoint | Controlled) else bloq


def _written(bloq: Component, program: Program) -> Program:
    """Returns `program`, which was empty, with the component's circuit written to it."""
    program.inputs = [program.register(size) for size in bloq.registers.values()]
    bloq.circuit(program, *program.inputs)
    return program


def traced(bloq: Component) -> Program:
    """Returns a component's steps, traced afresh, with no check of their wiring."""
    return _written(bloq, Program(controlled))


@lru_cache(maxsize=4096)
def outline(bloq: Component) -> Outline:
    """Returns a component's steps with each loop's body once, for symbols and for any size.

    Raises:
        QstapError: The circuit cannot be counted, is wired wrongly, or differs from its gates.
    """
    program = unaudited_outline(bloq)
    if isinstance(bloq, Adjoint):
        outline(bloq.inner)
    elif _can_audit(program):
        _compare_with_gates(bloq, program)
    elif program.asked_outline:
        _compare_when_small(bloq)
    return program


@lru_cache(maxsize=4096)
def unaudited_outline(bloq: Component) -> Outline:
    """Returns the outline with its wiring checked, before any comparison with the gates."""
    if isinstance(bloq, Adjoint):
        return unaudited_outline(bloq.inner).adjoint()
    try:
        program = trace(partial(_written, bloq), _PARTS)
    except Uncountable as error:
        raise QstapError(f"{bloq} cannot be counted: {error}") from error
    check_outline(bloq, program)
    return program


def _gate_count(program: Program) -> float:
    """Returns the gates that an outline flattens to, or infinity if they are too many to check."""
    total = 0.0
    for part, times in calls_in(program.steps).items():
        if is_symbolic(times) or times > MOST_AUDITED:
            return math.inf
        total += times * _gates_in_part(part)
    return total


@lru_cache(maxsize=4096)
def _gates_in_part(bloq: Bloq) -> float:
    return _gate_count(unaudited_outline(bloq)) if isinstance(bloq, Component) else 1


def _own_steps_fit(program: Program, most: int) -> bool:
    """Returns whether an outline's own calls, and each of its registers, number at most `most`."""
    allocated = [step.wires for step in program.steps if isinstance(step, Allocate)]
    sizes = [wires.size for wires in program.inputs + allocated]
    repeats = list(calls_in(program.steps).values())
    return not any(map(is_symbolic, sizes + repeats)) and max([sum(repeats), *sizes]) <= most


def _can_audit(program: Outline) -> bool:
    """Returns whether a circuit is quick to unroll and to compare with its outline.

    One that reads `outline` may make other parts from its data, so their gates count too.
    """
    if not program.asked_outline:
        return _own_steps_fit(program, MOST_UNROLLED)
    return _own_steps_fit(program, MOST_AUDITED) and _gate_count(program) <= MOST_AUDITED


def _compare_with_gates(bloq: Component, program: Outline) -> None:
    try:
        unrolled_form = _written(bloq, ShortProgram(controlled))
    except Exception:  # its data is absent, however its own code says so
        return
    with suppress(MissingData):
        check_wiring(bloq, unrolled_form, changed_by)
    if program.asked_outline or program.has_symbolic_loops:
        check_same_cost(bloq, program, unrolled_form, _PARTS)


def _compare_when_small(bloq: Component) -> None:
    try:
        small = shrunk(bloq)
        if _can_audit(program := unaudited_outline(small)):
            _compare_with_gates(small, program)
    except OutlineMismatch as error:
        raise QstapError(f"at size {SMALL_SIZE}, {error}") from error
    except Exception:  # a component need not exist at a small size
        return


@lru_cache(maxsize=1024)
def unrolled(bloq: Component) -> Program:
    """Returns every step of a component on numbered qubits, those of the signature first.

    Raises:
        QstapError: The data is absent, or the circuit is wired wrongly.
    """
    program = traced(bloq)
    check_wiring(bloq, program, changed_by)
    return program


def unrolled_or_outline(bloq: Component, most: int = MOST_UNROLLED) -> Program:
    """Returns the unrolled steps if there is data and they fit `most`, and else the outline."""
    program = outline(bloq)
    if not _own_steps_fit(program, most):
        return program
    try:
        return unrolled(bloq)
    except MissingData:
        return program


@lru_cache(maxsize=4096)
def allocates(bloq: Bloq) -> bool:
    """Returns whether a bloq or any part of it may take scratch qubits."""
    if not isinstance(bloq, Component):
        return not gates.is_gate(bloq)
    return any(not isinstance(step, Call) or allocates(step.bloq) for step in outline(bloq).steps)


@lru_cache(maxsize=1024)
def changed_by(bloq: Bloq) -> frozenset[int]:
    """Returns the positions of the qubits that a bloq uses as more than a control."""
    if not isinstance(bloq, Component):
        return changed_by_gate(bloq)
    calls = (step for step in unrolled(bloq).steps if isinstance(step, Call))
    changed = {qubit for call in calls for qubit in call.among(changed_by(call.bloq))}
    return frozenset(changed.intersection(range(bloq.width)))


@lru_cache(maxsize=4096)
def callees(bloq: Component) -> dict[Bloq, Size]:
    """Returns how often a component calls each of its direct parts."""
    return calls_in(outline(bloq).steps)


def scratch_given(bloq: Component, of_part: Callable[[Bloq], Size]) -> Size:
    """Returns a component's peak of scratch qubits, given the scratch that each part takes."""
    return scratch_in(outline(bloq).steps, of_part)


@lru_cache(maxsize=4096)
def scratch_qubits(bloq: Bloq) -> Size:
    """Returns the most qubits that a bloq holds at once beyond those of its signature."""
    if gates.is_gate(bloq):
        return 0
    if not isinstance(bloq, Component):
        return get_cost_value(bloq, QubitCount()) - bloq.signature.n_qubits()
    return scratch_given(bloq, scratch_qubits)


def peak_qubits(bloq: Component) -> Size:
    """Returns the most qubits that a component holds at once, its registers included."""
    return bloq.width + scratch_qubits(bloq)


_PARTS = Parts(controlled, allocates, scratch_qubits)
