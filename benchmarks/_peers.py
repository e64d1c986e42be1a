"""Other simulators. Each raises ImportError if it is not installed.

Those in `PEERS` run an oracle with the pixel in a uniform superposition. Each is given the width,
the pixel's bits and a list of (gate's name, qubits), and returns the CPU seconds of its run. Making
that list and building the peer's circuit are not charged.
"""

import math
from functools import partial

import cirq
import numpy as np
from _timing import cpu_seconds

_KINDS = ("x", "cx", "ccx", "z")

_SLOW_PEERS_GATES = 4000
"""The slow peers run only this many gates, where the state is simplest, and are scaled up."""

_QSHARP = """
operation Oracle(width : Int, pixel : Int, gates : Int[]) : Unit {
    use q = Qubit[width];
    for i in 0..pixel - 1 { H(q[i]); }
    for at in 0..4..Length(gates) - 1 {
        let (kind, a, b, c) = (gates[at], gates[at + 1], gates[at + 2], gates[at + 3]);
        if kind == 0 { X(q[a]); }
        elif kind == 1 { CNOT(q[a], q[b]); }
        elif kind == 2 { CCNOT(q[a], q[b], q[c]); }
        else { Z(q[a]); }
    }
    ResetAll(q);
}
"""


def qblaze_oracle(width, pixel_bits, gates):
    """Returns qblaze's CPU seconds, and each pixel's factor up to a global phase."""
    import qblaze

    simulator = qblaze.Simulator(qubit_count=width, thread_count=1)  # more threads add CPU time
    calls = [(simulator.h, (qubit,)) for qubit in range(pixel_bits)]
    calls += [(getattr(simulator, name), tuple(qubits)) for name, qubits in gates]

    def run():
        for method, qubits in calls:
            method(*qubits)
        simulator.flush()

    seconds, factors = cpu_seconds(run), np.zeros(2**pixel_bits, complex)
    simulator.copy_amplitudes(factors)  # its qubit 0 is the lowest bit, and ours the highest
    return seconds, factors.reshape([2] * pixel_bits).T.ravel() * 2 ** (pixel_bits / 2)


class QblazeSampler:
    """Runs the moments of a compiled `cirq.Circuit` once on qblaze.

    Like `SparseSimulator`, it translates a moment or an operation that recurs only once.

    Attributes:
        simulator: qblaze's state.
        outcomes: The bit that each key read.
    """

    def __init__(self, width):
        import qblaze

        self.simulator, self.outcomes = qblaze.Simulator(qubit_count=width, thread_count=1), {}
        names = {cirq.X: "x", cirq.CNOT: "cx", cirq.TOFFOLI: "ccx", cirq.CSWAP: "cswap"}
        names |= {cirq.H: "h", cirq.Z: "z", cirq.CZ: "cz", cirq.SWAP: "swap"}
        self._methods = {id(gate): getattr(self.simulator, name) for gate, name in names.items()}

    def run(self, moments):
        known = {}
        for moment in moments:
            if (calls := known.get(id(moment))) is None:
                calls = known[id(moment)] = []
                for operation in moment.operations:
                    if (call := known.get(id(operation))) is None:
                        call = known[id(operation)] = self._call(operation)
                    calls.append(call)
            for call in calls:
                call()
        return self

    def _call(self, operation):
        gate, qubits = operation.gate, [qubit.x for qubit in operation.qubits]
        if method := self._methods.get(id(gate)):
            return partial(method, *qubits)
        if isinstance(gate, cirq.ZPowGate):
            return partial(self.simulator.rz, *qubits, math.pi * gate.exponent)
        if isinstance(gate, cirq.MeasurementGate):
            return lambda: self.outcomes.update({gate.key: self.simulator.measure(*qubits)})
        if isinstance(gate, cirq.ResetChannel):
            return lambda: self.simulator.measure(*qubits) and self.simulator.x(*qubits)
        assert isinstance(gate, cirq.GlobalPhaseGate | cirq.IdentityGate), operation
        return lambda: None


def qdk_sparse(width, pixel_bits, gates):
    """Runs every gate. They are passed as data, as its OpenQASM reader would take gigabytes."""
    import qdk
    from qdk import qsharp

    flat = [n for name, qubits in gates for n in (_KINDS.index(name), *qubits, 0, 0)[:4]]
    qsharp.eval(_QSHARP)
    return cpu_seconds(lambda: qdk.code.Oracle(width, pixel_bits, flat))


def mqt_ddsim(width, pixel_bits, gates):
    from mqt.core.ir import QuantumComputation
    from mqt.ddsim import CircuitSimulator

    circuit = QuantumComputation(width)
    for qubit in range(pixel_bits):
        circuit.h(width - 1 - qubit)
    for name, qubits in gates[:_SLOW_PEERS_GATES]:
        places = [width - 1 - qubit for qubit in qubits]  # the pixel at the top of its diagrams
        if name == "ccx":
            circuit.mcx(set(places[:2]), places[2])
        else:
            getattr(circuit, name)(*places)
    seconds = cpu_seconds(lambda: CircuitSimulator(circuit).simulate(1))
    return seconds * len(gates) / _SLOW_PEERS_GATES


def cirq_classical(width, pixel_bits, gates):
    """Times one pixel, since this simulator runs one basis state at a time."""
    line = cirq.LineQubit.range(width)
    known = {"x": cirq.X, "cx": cirq.CNOT, "ccx": cirq.TOFFOLI}
    steps = [known[name](*(line[q] for q in qubits)) for name, qubits in gates[:_SLOW_PEERS_GATES]]
    circuit = cirq.Circuit(steps, cirq.measure(line[0]))
    seconds = cpu_seconds(lambda: cirq.ClassicalStateSimulator().run(circuit))
    return seconds * 2**pixel_bits * len(gates) / _SLOW_PEERS_GATES


PEERS = {
    "QDK's sparse simulator": (qdk_sparse, "every gate"),
    "MQT DDSIM": (mqt_ddsim, f"scaled up from the first {_SLOW_PEERS_GATES:,} gates"),
    "Cirq's classical simulator": (
        cirq_classical,
        f"scaled up from the first {_SLOW_PEERS_GATES:,} gates on one pixel",
    ),
}
