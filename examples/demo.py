"""`make demo`: the symbolic bloq, a resource table, a scaling plot, and a simulation in Cirq."""

from pathlib import Path

import numpy as np
import sympy
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value

import qstap_cirq as qstap
from qstap_cirq.cli.main import main


def command(line):
    print(f"$ qstap {line}", flush=True)
    if code := main(line.split()):
        raise SystemExit(code)


print("1. The paper's circuit as a Qualtran bloq, with a symbol m for its read-out bits\n")
m = sympy.Symbol("m", positive=True, integer=True)
bloq = qstap.compose("published", qstap.Scenario(), readout_bits=m)
t_count = get_cost_value(bloq, QECGatesCost()).total_t_count()
print('bloq = qstap.compose("published", qstap.Scenario(), readout_bits=m)')
print("logical qubits:", get_cost_value(bloq, QubitCount()))
for bits in (8, 9, 10):
    print(f"T gates at m = {bits}: {float(t_count.subs(m, bits)):.2e}")

print("\n2. What four ways to build QSTAP cost, at the paper's 1e10 pixels\n")
command("estimate --bare")
hybrid = qstap.estimate(construction="hybrid")[0].record
quantum, classical = hybrid["fastest"]["log10_seconds"], hybrid["log10_classical_seconds"]
print("published is the paper as written, and its search does no better than guessing.")
print(f"The fastest circuit of hybrid takes {10**quantum:,.0f} s on superconducting hardware.")
print(f"A classical computer takes {10**classical:.3g} s.")

print("\n3. How the cost grows with the pixels N and the training vectors K\n")
command("formulas --growth --construction qsvt,hybrid --bare")
print("The first four lines are orders of growth, and those with ~ are approximations.")
print("T is the T count, Q the logical qubits, and C the clutter-to-noise ratio.")
print("epsilon is the allowed chance of a wrong answer, and r the allowed relative error.")
print("qsvt's N^1.5 needs a known gap in the clutter's spectrum, and is N^2 without one.")
Path("build").mkdir(exist_ok=True)
command("plot --vary pixels --construction qsvt,hybrid --component qstap -o build/scaling.png")
print("Open build/scaling.png to see the approximations beside the exact counts.")

print("\n4. The whole hybrid circuit, run gate by gate through Cirq's interface\n")
w = np.random.default_rng(0).normal(size=(16, 2))
sigma = w @ [2, -1] + 2 * (np.arange(16) == 11)
print(f"A target is hidden in pixel 11 of 16. The brightest pixel is {abs(sigma).argmax()}.")
compiled = qstap.compile_circuit(
    qstap.Scene(sigma, w), construction="hybrid", loading=0.1, threshold=10
)
circuit = compiled.circuit
gates = sum(len(moment) for moment in circuit)
print(f"The circuit has {len(circuit.all_qubits())} qubits and {gates:,} operations.")
result = qstap.SparseSimulator(seed=0).run(circuit, repetitions=100)
counts = np.bincount(compiled.pixels(result)[:, 0])
print(f"Its first search returned pixel {counts.argmax()} in {counts.max()} of 100 runs.")
