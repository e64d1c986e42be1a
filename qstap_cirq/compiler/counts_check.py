"""Checks the counts that a bloq declares against those of its flattened circuit."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import attrs
import cirq
import sympy
from qualtran import Bloq
from qualtran.resource_counting import GateCounts, QECGatesCost, QubitCount, get_cost_value

from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.framework.depth import depth_of, reaction_depth
from qstap_cirq.bloqs.framework.sizes import Size
from qstap_cirq.bloqs.framework.wiring import changed_by_gate
from qstap_cirq.bloqs.framework.wrapped import WrappedBloq
from qstap_cirq.bloqs.stages import with_gates
from qstap_cirq.compiler.flattening import flatten
from qstap_cirq.compiler.lowering import MOST_OPERATIONS, check_size, to_cirq
from qstap_cirq.errors import QstapError

_CLIFFORDS = [gates.cirq_gate(gate) for gate in gates.CLIFFORDS]
_T_GATES = [gates.cirq_gate(gate) for gate in (gates.T, gates.T.adjoint())]


class CircuitCounts(NamedTuple):
    """The counts of a flattened circuit.

    Attributes:
        gates: Its gates by kind. ANDs and controlled swaps are among the Toffolis.
        qubits: The number of qubits that it uses.
        critical_path: The reactions along its longest chain of gates.
    """

    gates: GateCounts
    qubits: int
    critical_path: int


def gates_in(circuit: cirq.Circuit) -> GateCounts:
    """Returns the gates of a circuit by kind, reading nothing but its stock Cirq operations."""
    n: Counter[str] = Counter()
    for op in circuit.all_operations():
        gate = op.without_classical_controls().gate
        if isinstance(op, cirq.ControlledOperation) or gate is cirq.I or not op.qubits:
            continue  # a free QRAM's flip, an idle qubit, a global phase
        if any(gate is known for known in _CLIFFORDS):  # a rotation may equal one, and still counts
            n["clifford"] += 1
        elif any(gate is known for known in _T_GATES):
            n["t"] += 1
        elif isinstance(gate, cirq.YPowGate | cirq.ZPowGate):
            n["rotation"] += 1
        elif isinstance(gate, cirq.MeasurementGate) and gate.key.startswith("uncompute"):
            n["clifford"] -= 1  # with its H and its reset, it is one measurement in the X basis
        elif isinstance(gate, cirq.MeasurementGate | cirq.ResetChannel):
            n["measurement"] += 1
        elif gate in (cirq.TOFFOLI, cirq.CSWAP):
            n["toffoli"] += 1
        else:
            raise QstapError(f"{op} is not in the gate set")
    return GateCounts(**n)


def critical_path(bloq: Component, rotation_t: int) -> int:
    """Returns the reactions until the last gate ends, if each starts as soon as it can.

    Gates that use a qubit only as a control commute, and so do not wait for one another.
    """

    @cache
    def timing(gate: Bloq) -> tuple[int, frozenset[int]]:
        reactions, rotations = depth_of(gate)
        return reactions + rotation_t * rotations, changed_by_gate(gate)

    last_change: dict[int, int] = defaultdict(int)
    last_use: dict[int, int] = defaultdict(int)
    for gate, qubits in flatten(bloq):
        length, changed = timing(gate)
        ready = [(last_use if i in changed else last_change)[q] for i, q in enumerate(qubits)]
        end = max(ready, default=0) + length
        for place, qubit in enumerate(qubits):
            last_use[qubit] = max(last_use[qubit], end)
            if place in changed:
                last_change[qubit] = end
    return max(last_use.values(), default=0)


def _by_kind(counts: GateCounts) -> dict[str, Size]:
    kinds = attrs.asdict(counts, recurse=False)
    kinds["toffoli"] += kinds.pop("and_bloq") + kinds.pop("cswap")
    return kinds


def _declared(bloq: Bloq, rotation_t: int) -> dict[str, Size]:
    return _by_kind(get_cost_value(bloq, QECGatesCost())) | {
        "qubits": get_cost_value(bloq, QubitCount()),
        "reaction depth": reaction_depth(bloq, rotation_t),
    }


def _value_at(size: Size, values: Mapping[sympy.Symbol | str, int]) -> Size:
    if not isinstance(size, sympy.Basic):
        return size
    by_name = {str(symbol): sympy.Integer(value) for symbol, value in values.items()}
    return size.xreplace({x: by_name[str(x)] for x in size.free_symbols if str(x) in by_name})


def check_counts(
    bloq: Bloq,
    symbolic: Bloq | None = None,
    values: Mapping[sympy.Symbol | str, int] | None = None,
    *,
    rotation_t: int = 1,
) -> CircuitCounts:
    """Checks a bloq's declared counts against its circuit, flattened to stock Cirq gates.

    Toffolis, T gates, rotations, measurements and qubits must be equal. The declared Cliffords and
    reaction depth must be no less than the circuit's. Of a bloq that is not a `Component`, only
    the first four are compared, since Qualtran moves and reuses wires by rules of its own.

    Args:
        bloq: Of concrete size, with its data.
        symbolic: The same bloq with symbols for sizes. Its counts must equal those of `bloq`.
        values: The value of each symbol, by the symbol or by its name.
        rotation_t: The depth of one rotation.

    Returns:
        The gates, qubits and critical path that were found in the circuit.

    Raises:
        QstapError: A declared count does not hold, or the bloq is symbolic or too large.
    """
    if not isinstance(bloq, Bloq) or not isinstance(symbolic, Bloq | None):
        raise QstapError("check_counts takes a Qualtran bloq, and perhaps its symbolic form")
    runnable = with_gates(bloq if isinstance(bloq, Component) else WrappedBloq(bloq))
    check_size(runnable, MOST_OPERATIONS, "check its counts")
    circuit = to_cirq(runnable, measure_uncompute=True)
    found = CircuitCounts(
        gates_in(circuit), len(circuit.all_qubits()), critical_path(runnable, rotation_t)
    )
    held = _by_kind(found.gates) | {"qubits": found.qubits, "reaction depth": found.critical_path}
    declared = _declared(bloq, rotation_t)
    exact, bounds = ["toffoli", "t", "rotation", "measurement"], []
    if isinstance(bloq, Component):
        exact, bounds = [*exact, "qubits"], ["clifford", "reaction depth"]
    wrong = [kind for kind in exact if declared[kind] != held[kind]]
    wrong += [kind for kind in bounds if declared[kind] < held[kind]]
    faults = [f"{kind}: {declared[kind]} declared, {held[kind]} in the circuit" for kind in wrong]
    if symbolic is not None:
        for kind, formula in _declared(symbolic, rotation_t).items():
            if (value := _value_at(formula, values or {})) != declared[kind]:
                faults.append(f"{kind}: {value} from the symbols, {declared[kind]} at this size")
    if faults:
        raise QstapError(f"the counts of {bloq} do not hold. " + "; ".join(faults))
    return found
