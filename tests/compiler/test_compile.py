"""Exported circuits, read back by other tools."""

import json
import subprocess
import sys

import cirq
import numpy as np
import pytest
import qiskit.qasm2
from bartiq import compile_routine
from qiskit.quantum_info import DensityMatrix, Statevector
from qref import SchemaV1, verify_topology

from qstap_cirq import Scenario, estimate
from qstap_cirq.bloqs.framework import gates
from qstap_cirq.compiler.clifford_t import clifford_t, synthesise
from qstap_cirq.compiler.compile import compile_circuit
from qstap_cirq.compiler.instance import TINY
from qstap_cirq.compiler.lowering import as_circuit
from qstap_cirq.constructions.budget import synthesis_t
from qstap_cirq.errors import QstapError
from qstap_cirq.names import CONSTRUCTIONS
from qstap_cirq.scenario.examples import hidden_targets
from qstap_cirq.simulation.engines.fused import FusedEngine
from tests.support import density, gaussian, unit

SIMULATOR = cirq.Simulator(dtype=np.complex128, split_untangled_states=False, seed=0)


def compiled(construction="qsvt", pixels=3, settings=None, **options):
    scene, loading, threshold = hidden_targets(pixels, 2)
    return compile_circuit(
        scene,
        construction=construction,
        loading=loading,
        threshold=threshold,
        settings=TINY | {"data_bits": 4} | (settings or {}),
        **options,
    )


def without(circuit, kind):
    return cirq.Circuit(op for op in circuit.all_operations() if not isinstance(op.gate, kind))


@pytest.mark.slow
@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_the_whole_is_written_with_the_counts_reported(construction, tmp_path):
    compilation = compile_circuit(construction=construction)
    counts = compilation.write(tmp_path / "whole.json", "cirq-json")
    circuit = cirq.read_json(tmp_path / "whole.json")
    used = [op.gate for op in circuit.all_operations() if op.qubits]
    assert all(type(gate).__module__.startswith("cirq.") for gate in used)
    turns = [gate.exponent * 4 for gate in used if isinstance(gate, cirq.YPowGate | cirq.ZPowGate)]
    assert counts["qubits"] == len(circuit.all_qubits()) == counts["model"]["qubits"]
    assert counts["toffoli"] == used.count(cirq.TOFFOLI)
    assert counts["rotations"] == sum(abs(turn - round(turn)) > 1e-12 for turn in turns)
    assert counts["t"] == sum(abs(turn % 2 - 1) < 1e-12 for turn in turns)
    measured = compile_circuit(construction=construction, measure_uncompute=True).counts()
    assert measured["toffoli"] == counts["model"]["toffoli"] < counts["toffoli"]


@pytest.mark.slow
def test_json_opens_without_this_package(tmp_path):
    for memory in ("qroam", "qram"):
        compiled("published", settings={"memory": memory}, component="hhl").write(
            tmp_path / memory, "cirq-json"
        )
    script = (
        "import sys; sys.modules['qstap_cirq'] = sys.modules['qualtran'] = None; import cirq;"
        "print(all(len(cirq.read_json(name)) > 50 for name in ('qroam', 'qram')))"
    )
    out = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert out.stdout.strip() == "True", out.stderr


@pytest.mark.parametrize(
    "component, settings",
    [
        ("qda", {}),
        ("qda", {"memory": "qram"}),
        ("qda", {"sigma_block_bits": 1}),
        ("inverse", {"degree": 2}),
    ],
)
def test_qiskit_reads_the_qasm_to_the_same_state(component, settings, tmp_path):
    compilation = compiled(component=component, settings=settings)
    compilation.write(tmp_path / "c.qasm", "qasm")
    theirs = Statevector(qiskit.qasm2.load(tmp_path / "c.qasm")).reverse_qargs().data
    ours = FusedEngine().run(compilation.bloq)
    assert abs(np.vdot(ours, theirs.reshape(len(ours), -1)[:, 0])) == pytest.approx(1, abs=1e-9)


def test_qiskit_reads_resets_and_measurements(tmp_path):
    compilation = compiled("repaired", 2, {"data_bits": 2, "unit_copies": 2}, component="dme")
    compilation.write(tmp_path / "c.qasm", "qasm")
    loaded = qiskit.qasm2.load(tmp_path / "c.qasm")
    state = DensityMatrix.from_int(0, 2**loaded.num_qubits)
    for step in loaded.data:
        operation = np.diag([1.0, 0.0]) if step.name == "measure" else step.operation
        state = state.evolve(operation, [loaded.find_bit(qubit).index for qubit in step.qubits])
    np.testing.assert_allclose(
        state.data[:2, :2] / state.trace(), FusedEngine().run(compilation.bloq), atol=1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"measure_uncompute": True}])
def test_qiskit_parses_the_whole(options, tmp_path):
    counts = compile_circuit(construction="repaired", **options).write(tmp_path / "c.qasm", "qasm")
    loaded = qiskit.qasm2.load(tmp_path / "c.qasm")
    assert (loaded.num_qubits, loaded.count_ops()["ccx"]) == (counts["qubits"], counts["toffoli"])


def test_qasm_keeps_a_tiny_angle(tmp_path):
    compiled("repaired", settings={"unit_copies": 1, "clock_bits": 60}, component="dme").write(
        tmp_path / "c", "qasm"
    )
    angles = [abs(step.params[0]) for step in qiskit.qasm2.load(tmp_path / "c").data if step.params]
    assert 0 < min(angles) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("scenario", [None, Scenario()], ids=["small", "paper"])
@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_bartiq_compiles_the_qref_to_our_totals(construction, scenario, tmp_path):
    counts = compile_circuit(construction=construction, scenario=scenario).write(
        tmp_path / "q", "qref"
    )
    schema = SchemaV1(**json.loads((tmp_path / "q").read_text()))
    assert verify_topology(schema)
    totals = {name: r.value for name, r in compile_routine(schema).routine.resources.items()}
    ours = {key: counts[key] for key in ("qubits", "toffoli", "t", "rotations")}
    if scenario is None:
        assert totals == ours
    else:  # Bartiq keeps 15 digits at each step
        assert totals == pytest.approx(ours, rel=1e-14)
        assert counts["model"]["t_count"] == estimate(construction=construction)[0].t_count


@pytest.mark.slow
def test_the_exported_oracle_gives_on_stock_cirq_what_fused_gives(tmp_path):
    compilation = compiled(
        pixels=4, settings={"data_bits": 2, "memory": "qrom"}, component="oracle"
    )
    compilation.write(tmp_path / "oracle.json", "cirq-json")
    circuit = without(cirq.read_json(tmp_path / "oracle.json"), cirq.ResetChannel)  # all at the end
    pixel = unit(gaussian(0, 4))
    start = np.kron(pixel, np.eye(1, 2 ** (len(circuit.all_qubits()) - 2))[0])
    final = SIMULATOR.simulate(circuit, initial_state=start).final_state_vector.reshape(4, -1)
    wanted = FusedEngine().run(compilation.bloq, pixel)
    assert abs(wanted - density(pixel)).max() > 0.01
    np.testing.assert_allclose(final @ final.conj().T, wanted, atol=1e-9)


@pytest.mark.parametrize("measured", [False, True])
@pytest.mark.parametrize("gate", [gates.TOFFOLI, gates.CSWAP])
def test_a_toffoli_in_four_t_gates(gate, measured):
    placed = list(clifford_t([(gate, (0, 1, 2))], 3, -9.0, measured))
    assert sum(part in (gates.T, gates.T.adjoint()) for part, _ in placed) == (4 if measured else 8)
    state, circuit = unit(gaussian(0, 8)), as_circuit(placed, 3, measured)
    for _ in range(6):  # both outcomes of the measurement
        out = SIMULATOR.simulate(circuit, initial_state=np.kron(state, [1, 0])).final_state_vector
        wanted = cirq.unitary(gates.cirq_gate(gate)) @ state
        assert abs(np.vdot(wanted, out[::2])) == pytest.approx(1, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("log10_error", [-3.0, -7.0, -12.0])
def test_synthesis_meets_its_error_at_the_modelled_cost(log10_error):
    lengths = []
    for angle in np.random.default_rng(0).uniform(-3, 3, 8):
        word = synthesise(float(angle), log10_error)
        made = as_circuit([(letter, (0,)) for letter in word], 1, False).unitary()
        left = made @ cirq.unitary(cirq.rz(-angle))
        left /= np.trace(left) / abs(np.trace(left))
        assert np.linalg.norm(left - np.eye(2), 2) <= 10**log10_error + 1e-13
        lengths.append(word.count(gates.T))
    assert np.mean(lengths) == pytest.approx(synthesis_t(log10_error), abs=2.5)


@pytest.mark.slow
def test_clifford_t_is_the_same_circuit_at_no_more_than_the_models_cost():
    settings = {"data_bits": 6, "error_budget": 0.1}
    compilation = compiled(component="inverse", level="clifford+t", settings=settings)
    counts = compilation.counts()
    assert counts["toffoli"] == counts["rotations"] == 0
    assert 0.4 * counts["model"]["t_count"] < counts["t"] <= counts["model"]["t_count"]
    ours = FusedEngine().run(compilation.bloq)
    theirs = SIMULATOR.simulate(compilation.circuit).final_state_vector.reshape(len(ours), -1)[:, 0]
    assert 1 - 1e-6 < abs(np.vdot(ours, theirs)) < 1 + 1e-9


def test_a_circuit_too_large_is_refused_with_its_size(tmp_path):
    with pytest.raises(QstapError, match=r"up to \d\.\d\de\d+ operations on 1,573,\d+ qubits"):
        compile_circuit(scenario=Scenario()).write(tmp_path / "c.json", "cirq-json")
    assert not list(tmp_path.iterdir())
