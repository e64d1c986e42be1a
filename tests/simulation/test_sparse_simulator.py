"""`SparseSimulator` against stock Cirq, and on whole compiled circuits."""

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from qstap_cirq import QstapError, compile_circuit, simulate
from qstap_cirq.scenario.examples import hidden_targets
from qstap_cirq.simulation.sparse_simulator import SparseSimulator
from qstap_cirq.simulation.sparse_simulator import repetitions as sparse_repetitions

A, B, C, D = QUBITS = cirq.LineQubit.range(4)
GATES = [
    *(cirq.H, cirq.H, cirq.H, cirq.X, cirq.Y, cirq.Z, cirq.S, cirq.T, cirq.X**0.3, cirq.ry(1.1)),
    *(cirq.rx(np.pi), cirq.rz(np.pi), cirq.CNOT, cirq.CZ, cirq.CZ**0.4, cirq.SWAP, cirq.ISWAP),
    *(cirq.FSimGate(0.4, 0.9), cirq.TOFFOLI, cirq.CCZ, cirq.CSWAP),
    cirq.QuantumFourierTransformGate(4),
    *(cirq.ControlledGate(gate, control_values=[0]) for gate in (cirq.H, cirq.X, cirq.CSWAP)),
    cirq.ControlledGate(cirq.XPowGate(global_shift=0.5)),
    cirq.ControlledGate(cirq.GlobalPhaseGate(1j)),
    cirq.ControlledGate(cirq.Y, control_values=cirq.SumOfProducts([(0, 1), (1, 0)])),
    cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=0)),
]  # fmt: skip


def random_operations(rng, count):
    for index in rng.integers(len(GATES), size=count):
        gate = GATES[index]
        yield gate.on(*(QUBITS[i] for i in rng.permutation(4)[: cirq.num_qubits(gate)]))


def exact_distribution(operations):
    """Of all the outcomes in order, by following each one on a dense density matrix."""
    branches = {(): (cirq.to_valid_density_matrix(0, 4, dtype=complex), {})}
    for operation in operations:
        after = {}
        for history, (state, seen) in branches.items():
            store = cirq.ClassicalDataDictionaryStore()
            for key, bit in seen.items():
                store.record_measurement(cirq.MeasurementKey(key), [bit], [A])
            if not all(condition.resolve(store) for condition in operation.classical_controls):
                after[history] = state, seen
                continue
            plain = operation.without_classical_controls()
            axes = [qubit.x for qubit in plain.qubits]
            terms = [
                cirq.targeted_conjugate_about(
                    matrix.reshape((2,) * 2 * len(axes)), state.reshape((2,) * 8), axes
                ).reshape(16, 16)
                for matrix in cirq.kraus(plain)
            ]
            if cirq.is_measurement(plain):
                for bit, term in enumerate(terms):
                    after[(*history, bit)] = term, seen | {plain.gate.key: bit}
            else:
                after[history] = sum(terms), seen
        branches = after
    return np.array([branches[history][0].trace().real for history in sorted(branches)])


def assert_drawn_from(counts, probabilities):
    total, probabilities = counts.sum(), probabilities.clip(0, 1)
    tails = np.minimum(
        stats.binom.cdf(counts, total, probabilities),
        stats.binom.sf(counts - 1, total, probabilities),
    )
    assert tails.min() > 1e-6


def counts_of(result, keys):
    bits = np.hstack([result.measurements[key] for key in keys]).astype(int)
    return np.bincount(bits @ 2 ** np.arange(bits.shape[1])[::-1], minlength=2 ** bits.shape[1])


@given(st.integers(0, 2**32 - 1))
def test_random_unitary_circuits_match_cirq(seed):
    circuit = cirq.Circuit(random_operations(np.random.default_rng(seed), 25))
    state = cirq.Simulator(dtype=complex).simulate(circuit, qubit_order=QUBITS).final_state_vector
    result = SparseSimulator(seed).run(circuit + cirq.measure(QUBITS, key="m"), repetitions=4000)
    assert_drawn_from(counts_of(result, "m"), abs(state) ** 2)


@pytest.mark.parametrize("seed", range(30))
def test_measurements_resets_and_classical_controls_match_a_density_matrix(seed, monkeypatch):
    monkeypatch.setattr(sparse_repetitions, "_STEPS_BETWEEN_JOINS", 1 + seed % 5)
    rng, operations = np.random.default_rng(seed), [cirq.H(A), cirq.H(B)]
    a, b = sympy.symbols("a b")
    for key, condition in zip("abc", ["a", sympy.Xor(a, b), a > b], strict=True):
        first, second, third, _ = (QUBITS[i] for i in rng.permutation(4))
        read = cirq.measure(first, key=key)
        operations += [*random_operations(rng, 3), cirq.CNOT(second, first)]
        operations += [[read], [cirq.H(first), read, cirq.reset(first)]][rng.random() < 0.7]
        fix_up = [cirq.Z(second), cirq.CZ(second, third), *random_operations(rng, 1)]
        operations.append(fix_up[rng.integers(3)].with_classical_controls(condition))
        operations += [[], [cirq.reset(third)], [cirq.amplitude_damp(0.3)(third)]][rng.integers(3)]
    operations += [*random_operations(rng, 3), cirq.H(A), cirq.measure(A, key="d")]
    result = SparseSimulator(seed, max_states=16).run(cirq.Circuit(operations), repetitions=4000)
    assert_drawn_from(counts_of(result, "abcd"), exact_distribution(operations))


def test_records_are_those_of_cirq_on_a_circuit_with_one_outcome():
    loop = cirq.FrozenCircuit(cirq.X(A), cirq.measure(A, B, key="loop", invert_mask=(False, True)))
    circuit = cirq.Circuit(
        cirq.CircuitOperation(loop, repetitions=3),
        cirq.X(C).with_classical_controls(cirq.KeyCondition(cirq.MeasurementKey("loop"), 0)),
        cirq.X(D).with_classical_controls(sympy.Eq(sympy.Symbol("loop"), 3)).with_tags("tag"),
        cirq.X(B).with_classical_controls(cirq.BitMaskKeyCondition("loop", index=1, bitmask=2)),
        cirq.measure_single_paulistring(cirq.Z(A) * cirq.Z(B), key="parity"),
        cirq.measure(B, C, D),
    )
    for repetitions in (1, 3):
        ours = SparseSimulator().run(circuit, repetitions=repetitions)
        assert ours == cirq.Simulator().run(circuit, repetitions=repetitions)
    assert SparseSimulator().run(circuit, repetitions=0).repetitions == 0


def test_sweeps_samples_and_seeds():
    circuit = cirq.Circuit(cirq.X(A) ** sympy.Symbol("t"), cirq.measure(A, key="m"))
    table = SparseSimulator(0).sample(circuit, repetitions=400, params=cirq.Linspace("t", 0, 1, 3))
    np.testing.assert_allclose(table.groupby("t")["m"].mean(), [0, 0.5, 1], atol=0.1)
    first, again, other = (SparseSimulator(seed).run(circuit, {"t": 0.5}, 99) for seed in (1, 1, 2))
    assert first == again != other


def test_repetitions_share_the_work_of_a_measured_uncomputation(monkeypatch):
    """Its 2^200 outcomes differ only by signs, which the fix-ups cancel."""
    monkeypatch.delattr(sparse_repetitions.Repetitions, "_split_by_outcome")
    copies = cirq.LineQubit.range(4, 204)
    circuit = cirq.Circuit(
        cirq.H(A),
        [cirq.CNOT(A, copy) for copy in copies],
        [[cirq.H(copy), cirq.measure(copy, key=f"k{copy.x}"), cirq.reset(copy)] for copy in copies],
        [cirq.Z(A).with_classical_controls(f"k{copy.x}") for copy in copies],
        cirq.H(A),
        cirq.measure(A, key="m"),
    )
    outcomes = SparseSimulator(0).run(circuit, repetitions=200).data
    assert not outcomes.pop("m").any() and abs(outcomes.to_numpy().mean() - 0.5) < 0.01
    assert len(outcomes.drop_duplicates()) == 200


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([cirq.H.on_each(cirq.LineQubit.range(200)), cirq.measure(A)], "past the limit of 1,000"),
        ([cirq.H(A)], "no measurements"),
        ([cirq.X(A) ** sympy.Symbol("t"), cirq.measure(A)], "parameter with no value"),
        ([cirq.X(A).with_classical_controls("m"), cirq.measure(A, key="m")], "before that is"),
        ([cirq.measure(cirq.LineQid(0, 3))], "only qubits"),
        ([cirq.measure(A, confusion_map={(0,): np.eye(2)})], "confusion map"),
        ([cirq.measure(A, key="m"), cirq.measure(A, B, key="m")], "different numbers"),
    ],
)
def test_what_it_cannot_run_is_refused(operations, message):
    with pytest.raises(QstapError, match=message):
        SparseSimulator(max_states=1000).run(cirq.Circuit(operations))


@pytest.mark.parametrize(
    ("settings", "measure_uncompute", "through_json"),
    [
        ({}, False, False),
        ({"memory": "qram"}, True, False),
        ({"unload": "measured", "rows_block_bits": 1}, True, True),
    ],
)
def test_a_whole_circuit_reads_pixels_as_often_as_simulate_says(
    settings, measure_uncompute, through_json, tmp_path
):
    """One call of the oracle is too few, so that every pixel has a probability to compare."""
    scene, loading, threshold = hidden_targets(8, 1)
    options = {"construction": "hybrid", "loading": loading, "threshold": threshold}
    options["settings"] = settings | {"iterations": 1, "data_bits": 10, "error_budget": 0.3}
    compiled = compile_circuit(scene, measure_uncompute=measure_uncompute, **options)
    circuit = compiled.circuit
    if through_json:
        compiled.write(tmp_path / "whole.json", "cirq-json")
        circuit = cirq.read_json(tmp_path / "whole.json")
    pixels = compiled.pixels(SparseSimulator(0).run(circuit, repetitions=3000))
    expected = simulate(scene, **options).probabilities
    assert pixels.shape == (3000, 2) and 0.3 < expected.max() < 0.9
    for one_round in pixels.T:
        assert_drawn_from(np.bincount(one_round, minlength=8), expected)


def test_a_whole_circuit_finds_the_hidden_target():
    scene, loading, threshold = hidden_targets(16, 2)
    compiled = compile_circuit(scene, construction="hybrid", loading=loading, threshold=threshold)
    result = SparseSimulator(0).run(compiled.circuit, repetitions=100)
    (target,) = compiled.plan.measured.detection.detections
    assert (compiled.pixels(result) == target).mean() > 0.97
    assert target != abs(scene.sigma).argmax()
    with pytest.raises(QstapError, match="another circuit"):
        compile_circuit(construction="hybrid").pixels(result)
    with pytest.raises(QstapError, match="only the whole"):
        compile_circuit(construction="hybrid", component="oracle").pixels(result)
