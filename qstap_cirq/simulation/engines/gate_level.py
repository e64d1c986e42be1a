"""The `gates` method, which runs the flattened circuit on Cirq's simulators."""

import importlib.util
import random
from collections.abc import Sequence
from functools import lru_cache

import cirq
import numpy as np
from numpy.typing import NDArray
from qualtran import Bloq

from qstap_cirq._deadline import check_deadline
from qstap_cirq._progress import progress_bar
from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import Component, callees, outline, peak_qubits
from qstap_cirq.bloqs.framework.program import Call, Release
from qstap_cirq.bloqs.loading import IfOdd, MeasureOut
from qstap_cirq.bloqs.primitives.herald import Heralded
from qstap_cirq.compiler.lowering import flatten, operations
from qstap_cirq.errors import QstapError

QSIM_QUBITS = 20
"""A unitary circuit of at least this many qubits runs faster on qsim, if that is installed."""
SINGLE_PRECISION = 1e-4
"""A tolerance above the rounding error of a long circuit on qsim, which has 32-bit floats."""
_QSIM_BATCH = 500
"""The gates that qsim runs between two checks of the deadline."""

_PROJECTOR = cirq.MatrixGate(np.diag([1.0, 0.0]), unitary_check=False)
_MEASURED_OUT = [
    cirq.MatrixGate(np.array([[1.0, sign], [0.0, 0.0]]), unitary_check=False) for sign in (1, -1)
]
"""`|0><+|` and `|0><-|`, divided by the root of each outcome's probability of 1/2."""


def _measured_out(qubits: Sequence[cirq.Qid], outcome: int) -> list[cirq.Operation]:
    return [_MEASURED_OUT[outcome >> i & 1].on(qubit) for i, qubit in enumerate(reversed(qubits))]


def is_mixed(bloq: Bloq) -> bool:
    """Returns whether the bloq needs a density matrix. Discards at its very end do not."""
    if not isinstance(bloq, Component):
        return bloq in (gates.READ, gates.RESET)
    steps = list(outline(bloq).steps)
    while steps and isinstance(steps[-1], Release):
        steps.pop()
    calls = any(_resets(step.bloq) for step in steps if isinstance(step, Call))
    return calls or any(isinstance(step, Release) and step.dirty for step in steps)


@lru_cache(maxsize=1024)
def _resets(bloq: Bloq) -> bool:
    """Returns whether the bloq or any of its parts reads or resets a qubit."""
    return any(map(_resets, callees(bloq))) if isinstance(bloq, Component) else is_mixed(bloq)


def _suits_qsim(circuit: cirq.Circuit, qubits: int) -> bool:
    if qubits < QSIM_QUBITS or importlib.util.find_spec("qsimcirq") is None:
        return False
    ops = circuit.all_operations()
    return not any(isinstance(op.gate, cirq.MatrixGate | cirq.ControlledGate) for op in ops)


def _on_qsim(circuit: cirq.Circuit, line: list[cirq.LineQubit], initial: NDArray) -> NDArray:
    from qsimcirq import QSimSimulator

    ops, norm = list(circuit.all_operations()), np.linalg.norm(initial)
    phase = np.prod([cirq.unitary(op).item() for op in ops if not op.qubits])
    local, state = [op for op in ops if op.qubits], (initial / norm).astype(np.complex64)
    for first in range(0, len(local), _QSIM_BATCH):
        check_deadline()
        batch = cirq.Circuit(cirq.I.on_each(line), local[first : first + _QSIM_BATCH])
        state = QSimSimulator().simulate(batch, None, line, state).final_state_vector
    return state.astype(complex) * norm * phase


class GateLevelEngine:
    """Simulates bloqs gate by gate on Cirq. A projection is applied as its projector.

    Args:
        progress: Whether to show a progress bar on standard error.
        seed: Draws the outcomes of measured unloading.

    Attributes:
        used_qsim: Whether any circuit so far has run on qsim.
    """

    def __init__(self, progress: bool = False, seed: int = 0) -> None:
        self._progress = progress
        self._rng = random.Random(seed)
        self.used_qsim = False
        self._prepared: dict[Heralded, tuple[NDArray, float]] = {}

    def run(self, bloq: Component, state: NDArray | None = None) -> NDArray:
        """Returns the unnormalised output for a vector or a density matrix, by default all 0."""
        if isinstance(bloq, Heralded) and state is None:
            return self._attempt(bloq)[0]
        return self._simulate(bloq, state)

    def probability(self, bloq: Heralded) -> float:
        """Returns the probability that one attempt at a heralded stage succeeds."""
        return self._attempt(bloq)[1]

    def _attempt(self, bloq: Heralded) -> tuple[NDArray, float]:
        if bloq not in self._prepared:
            out = self._simulate(bloq, None)
            weight = float(out.trace().real if out.ndim == 2 else np.linalg.norm(out) ** 2)
            if not weight > 0:
                raise QstapError(f"the stage {bloq.stage} never succeeds on this scene")
            self._prepared[bloq] = out / weight ** (out.ndim / 2), weight
        return self._prepared[bloq]

    def _circuit(self, bloq: Component, line: list[cirq.LineQubit]) -> cirq.Circuit:
        ops: list[cirq.Operation] = []
        outcome = 0
        for gate, places in flatten(bloq, heralds=True):
            check_deadline()
            qubits = [line[place] for place in places]
            if isinstance(gate, Heralded):
                if gate is not bloq:  # retried until it succeeds, so its weight is made good
                    gain = np.eye(2) / np.sqrt(self.probability(gate))
                    ops.append(cirq.MatrixGate(gain, unitary_check=False).on(qubits[0]))
            elif gate == gates.PROJECT:
                ops.append(_PROJECTOR.on(*qubits))
            elif gate == gates.READ:
                ops.append(cirq.phase_flip(0.5).on(*qubits))
            elif isinstance(gate, MeasureOut):
                outcome = self._rng.getrandbits(len(qubits))
                ops += _measured_out(qubits, outcome)
            elif isinstance(gate, IfOdd):
                ops += operations(gate.gate, qubits) if gate.fires(outcome) else []
            else:
                ops += operations(gate, qubits)
        while (
            ops
            and isinstance(ops[-1].gate, cirq.ResetChannel)
            and ops[-1].qubits[0] in line[bloq.width :]
        ):
            ops.pop()
        return cirq.Circuit(ops)

    def _simulate(self, bloq: Component, state: NDArray | None) -> NDArray:
        line = cirq.LineQubit.range(peak_qubits(bloq))
        scratch = 2 ** (len(line) - bloq.width)
        start = np.eye(1, 2**bloq.width)[0] if state is None else state
        mixed = is_mixed(bloq) or start.ndim == 2
        if mixed and start.ndim == 1:
            start = np.outer(start, start.conj())
        initial = np.zeros((2 ** len(line),) * start.ndim, complex)
        initial[(slice(None, None, scratch),) * start.ndim] = start
        circuit = self._circuit(bloq, line)
        if not mixed and _suits_qsim(circuit, len(line)):
            final, self.used_qsim = _on_qsim(circuit, line, initial), True
        else:
            final = self._on_cirq(circuit, line, initial)
        final = final.reshape((2**bloq.width, scratch) * start.ndim)
        if mixed:
            return np.einsum("iaja->ij", final)
        return final @ final.conj().T if _resets(bloq) else final[:, 0].copy()

    def _on_cirq(
        self, circuit: cirq.Circuit, line: list[cirq.LineQubit], initial: NDArray
    ) -> NDArray:
        simulator: cirq.SimulatorBase
        held: cirq.StateVectorSimulationState | cirq.DensityMatrixSimulationState
        if initial.ndim == 1:
            simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
            held = cirq.StateVectorSimulationState(qubits=line, dtype=np.complex128)
        else:  # left to split untangled states, this simulator loses the trace on resets
            simulator = cirq.DensityMatrixSimulator(
                dtype=np.complex128, split_untangled_states=False
            )
            held = cirq.DensityMatrixSimulationState(qubits=line, dtype=np.complex128)
        # Writing the state in place gets past Cirq's check that it is normalised.
        held.target_tensor[...] = initial.reshape(held.target_tensor.shape)
        steps = simulator.simulate_moment_steps(circuit, qubit_order=line, initial_state=held)
        for _ in progress_bar(steps, "gates", self._progress, total=len(circuit)):
            check_deadline()
        return held.target_tensor
