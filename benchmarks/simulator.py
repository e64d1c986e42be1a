"""Times `fused` against Cirq's density-matrix simulator, and against the number of copies."""

import resource
import time

import cirq
import numpy as np
from _timing import best_of, row

from qstap_cirq import bloqs, compile_circuit, simulate_bloq, to_cirq
from qstap_cirq.bloqs.conversion.qda import encode
from qstap_cirq.bloqs.inverse.hhl import restricted_amplitudes
from qstap_cirq.simulation.engines import gate_level


def hhl(pixels, training, clock_bits, copies):
    """Returns an HHL with about `copies` copies, and the narrowest tables, which favour Cirq."""
    rng = np.random.default_rng(0)
    w = rng.normal(size=(training, pixels)) + 1j * rng.normal(size=(training, pixels))
    copy = bloqs.Heralded(bloqs.UnloadingQDA(bloqs.amplitude_table(w, 2)), "w_copy")
    unit = copies // (2 * (2**clock_bits - 1))
    step = bloqs.DMEStep(copy, pixels.bit_length() - 1, 0.8 / unit)
    banks = bloqs.DataRegisters(bloqs.DMEEvolution(step, unit), clock_bits)
    angles = bloqs.Table(clock_bits, 3, encode(restricted_amplitudes(clock_bits, 0.8, 0.3), 3, 1))
    estimation = bloqs.PhaseEstimation(bloqs.FlatWindow(clock_bits), banks)
    return bloqs.HHL(estimation, bloqs.TableRotation(angles, 1))


def fused_seconds(*sizes):
    return best_of(lambda: simulate_bloq(hhl(*sizes)))


start = time.perf_counter()
simulate_bloq(hhl(16, 4, 6, 10**9))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
print(f"HHL at N = 16, K = 4, 6 clock bits: {time.perf_counter() - start:.1f} s")
row("  its peak memory, GB", peak)

growth = fused_seconds(4, 2, 3, 10**9) / fused_seconds(4, 2, 3, 10**3)
row("10^9 copies / 10^3 copies", growth)

# One copy is timed and scaled to 10^4. It runs on the step's own 11 qubits, without the other
# clock qubits and the flag, which would make Cirq 64 times slower still.
bloq = hhl(4, 2, 3, 10**4)
circuit = to_cirq(bloq.estimation.powers.unit.step.controlled())
simulator = cirq.DensityMatrixSimulator(split_untangled_states=False)
one_copy, fused = best_of(lambda: simulator.simulate(circuit), 1), fused_seconds(4, 2, 3, 10**4)
print(f"Cirq: {one_copy:.1f} s a copy on {len(circuit.all_qubits())} qubits; fused: {fused:.3f} s")
speedup = 10**4 * one_copy / fused
row("Cirq / fused, HHL at N = 4, K = 2, 3 bits, 10^4 copies", speedup)

oracle = compile_circuit(component="oracle", settings={"pixels": 4, "memory": "qrom"}).bloq
on_qsim = best_of(lambda: simulate_bloq(oracle, method="gates"), 2)
gate_level.QSIM_QUBITS = 99
faster = best_of(lambda: simulate_bloq(oracle, method="gates"), 1) / on_qsim
row("Cirq / qsim, the 20-qubit oracle gate by gate", faster)
