"""`SparseSimulator` against stock Cirq, and on whole compiled circuits."""

import re
from pathlib import Path
from unittest import mock

import cirq
import numpy as np
import pytest
import qiskit
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from qstap_cirq import QstapError, compile_circuit, simulate
from qstap_cirq.errors import QstapWarning
from qstap_cirq.scenario.examples import hidden_targets
from qstap_cirq.simulation.sparse_simulator import SparseSimulator
from qstap_cirq.simulation.sparse_simulator import repetitions as sparse_repetitions
from qstap_cirq.simulation.sparse_simulator import state as sparse_state


class Add(cirq.ArithmeticGate):
    """Adds a register or a constant to a register, or does what `function` says."""

    def __init__(self, *registers, function=lambda target, other: target + other):
        self._registers, self.function = registers, function

    def registers(self):
        return self._registers

    def with_registers(self, *registers):
        return Add(*registers, function=self.function)

    def apply(self, *values):
        return self.function(*values)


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
    *(Add([2, 2], [2, 2]), Add([2, 2, 2], -3), Add([2, 2], [2]).controlled(control_values=[0])),
]  # fmt: skip
SMALL_GATES = [
    cirq.H,
    cirq.H,
    cirq.X,
    cirq.X**0.5,
    cirq.T,
    cirq.CZ,
    cirq.CNOT,
    cirq.SWAP,
    GATES[22],
]
CHANNELS = [
    *(cirq.amplitude_damp(0.3), cirq.ResetChannel(), cirq.depolarize(0.3), cirq.phase_flip(0.4)),
    *(cirq.depolarize(0.4, 2), cirq.H.with_probability(0.5), cirq.bit_flip(0.4).controlled()),
    cirq.ControlledGate(cirq.phase_flip(0.5), control_values=cirq.SumOfProducts([(0, 1), (1, 0)])),
]  # fmt: skip


def random_operations(rng, count, gates=GATES):
    for index in rng.integers(len(gates), size=count):
        gate = gates[index]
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


@given(st.integers(0, 2**32 - 1), st.sampled_from([GATES, SMALL_GATES]), st.sampled_from([2, 99]))
def test_random_unitary_circuits_match_cirq(seed, gates, many_states):
    """The limits are lowered, so that even these circuits change bases and are reordered."""
    circuit = cirq.Circuit(random_operations(np.random.default_rng(seed), 25, gates))
    state = cirq.Simulator(dtype=complex).simulate(circuit, qubit_order=QUBITS).final_state_vector
    circuit.append(cirq.measure(qubit, key=key) for qubit, key in zip(QUBITS, "abcd", strict=True))
    with (
        mock.patch.object(sparse_state, "_FEW_STATES", 0),
        mock.patch.object(sparse_repetitions, "_MANY_STATES", many_states),
    ):
        result = SparseSimulator(seed).run(circuit, repetitions=4000)
    assert_drawn_from(counts_of(result, "abcd"), abs(state) ** 2)


@pytest.mark.slow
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
        fix_up = [
            cirq.Z(second),
            cirq.CZ(second, third),
            *random_operations(rng, 1, GATES + CHANNELS),
        ]
        operations.append(fix_up[rng.integers(3)].with_classical_controls(condition))
        operations += random_operations(rng, rng.integers(2), CHANNELS)
    operations += [*random_operations(rng, 3), cirq.H(A), cirq.measure(A, key="d")]
    simulator = SparseSimulator(seed, max_states=256 if seed % 3 else 16)  # 16 makes it reorder
    result = simulator.run(cirq.Circuit(operations), repetitions=4000)
    assert_drawn_from(counts_of(result, "abcd"), exact_distribution(operations))


class NoiseAfterPairs(cirq.NoiseModel):
    def noisy_operation(self, operation):
        if len(operation.qubits) != 2:
            return operation
        return [operation, cirq.bit_flip(0.2).controlled().on(*operation.qubits)]


@pytest.mark.parametrize(
    "noise", [cirq.depolarize(0.02), cirq.amplitude_damp(0.05), cirq.X**0.1, NoiseAfterPairs()]
)
def test_noise_matches_cirqs_density_matrix(noise):
    circuit = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B), cirq.X(C), cirq.H(C), cirq.TOFFOLI(B, C, D))
    exact = cirq.DensityMatrixSimulator(noise=noise, dtype=np.complex128).simulate(circuit)
    circuit.append(cirq.Moment(cirq.measure(QUBITS, key="m")))
    result = SparseSimulator(0, noise=noise).run(circuit, repetitions=4000)
    assert_drawn_from(counts_of(result, "m"), exact.final_density_matrix.diagonal().real)


def test_damping_acts_on_a_qubit_whose_gate_is_held():
    noise, qubits = cirq.amplitude_damp(0.2), cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.ry(1.1).on_each(qubits), cirq.rx(0.7)(qubits[0]), cirq.H(qubits[0]))
    circuit.append(cirq.CNOT(*qubits))
    exact = cirq.DensityMatrixSimulator(noise=noise, dtype=np.complex128).simulate(circuit)
    circuit.append(cirq.Moment(cirq.measure(qubits, key="m")))
    result = SparseSimulator(0, noise=noise).run(circuit, repetitions=4000)
    assert_drawn_from(counts_of(result, "m"), exact.final_density_matrix.diagonal().real)


def test_noise_on_a_wide_circuit_flips_each_qubit_as_often_as_it_should():
    qubits = cirq.LineQubit.range(100)
    circuit = cirq.Circuit([cirq.Moment(cirq.X.on_each(qubits))] * 4, cirq.measure(qubits, key="m"))
    bits = SparseSimulator(0, noise=cirq.bit_flip(0.005)).run(circuit, repetitions=100).records["m"]
    assert_drawn_from(np.bincount(bits.ravel()), (1 + np.array([1, -1]) * 0.99**4) / 2)


def test_a_wide_arithmetic_gate_computes_on_each_basis_state():
    target, other = cirq.LineQubit.range(100), cirq.LineQubit.range(100, 200)
    circuit = cirq.Circuit(
        cirq.H.on_each(other[0], other[50], other[99]),
        Add([2] * 100, -5).on(*target),
        Add([2] * 100, [2] * 100).on(*target, *other),
        cirq.measure(target, key="sum"),
        cirq.measure(other, key="other"),
    )
    pairs = (
        SparseSimulator(0)
        .run(circuit, repetitions=100)
        .multi_measurement_histogram(keys=["sum", "other"])
    )
    assert len(pairs) == 8 and all(total == (x - 5) % 2**100 for total, x in pairs)


def w_chain(size):
    """Returns a circuit, and its equally likely outcomes as rows of bits."""
    circuit = qiskit.QuantumCircuit(size)
    circuit.x(0)
    for here in range(size - 1):
        angle = np.arccos((size - here) ** -0.5)
        circuit.ry(-angle, here + 1)
        circuit.cz(here, here + 1)
        circuit.ry(angle, here + 1)
        circuit.cx(here + 1, here)
    return circuit, np.eye(size, dtype=int)


def w_tree(size):
    circuit, spans = qiskit.QuantumCircuit(size), [(0, size)]
    circuit.x(0)
    for low, high in spans:
        if (middle := (low + high) // 2) > low:
            circuit.cry(2 * np.arccos(np.sqrt((middle - low) / (high - low))), low, middle)
            circuit.cx(middle, low)
            spans += [(low, middle), (middle, high)]
    return circuit, np.eye(size, dtype=int)


def toffoli_layers(size):
    """Copies of two random bits, and then two layers of Toffolis on all of them."""
    circuit, rng = qiskit.QuantumCircuit(size), np.random.default_rng(0)
    bits = np.tile([[0, 0], [0, 1], [1, 0], [1, 1]], size // 2)
    circuit.h([0, 1])
    for qubit in range(2, size):
        circuit.cx(qubit // 4 * 2 + qubit % 2, qubit)
    circuit.barrier()
    for a, b, c in (
        np.hstack([rng.permutation(size), rng.permutation(size)]).reshape(-1, 3).tolist()
    ):
        circuit.ccx(a, b, c)
        bits[:, c] ^= bits[:, a] & bits[:, b]
    return circuit, bits


def from_qiskit(circuit):
    """Cirq puts each gate in its earliest moment, the measurements included."""
    operations = []
    for step in circuit.data:
        qubits = [cirq.LineQubit(circuit.find_bit(qubit).index) for qubit in step.qubits]
        if step.name == "measure":
            operations.append(cirq.measure(qubits, key=str(circuit.find_bit(*step.clbits).index)))
        elif step.name != "barrier":
            operations.append(cirq.MatrixGate(step.operation.to_matrix()).on(*qubits[::-1]))
    return cirq.Circuit(operations)


def by_qiskit(*basis, **options):
    return lambda circuit: from_qiskit(
        qiskit.transpile(circuit, basis_gates=list(basis), seed_transpiler=0, **options)
    )


def by_cirq(gateset):
    return lambda circuit: cirq.optimize_for_target_gateset(from_qiskit(circuit), gateset=gateset)


LINE = qiskit.transpiler.CouplingMap.from_line(24)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "size", "transpile"),
    [
        (w_chain, 200, from_qiskit),
        (w_chain, 40, by_qiskit("ecr", "rz", "sx", optimization_level=1)),
        (w_chain, 24, by_cirq(cirq.CZTargetGateset())),
        (w_tree, 40, by_qiskit("cz", "rz", "sx", optimization_level=3)),
        (w_tree, 24, by_qiskit("cx", "u", coupling_map=LINE)),
        (w_tree, 24, by_cirq(cirq.SqrtIswapTargetGateset())),
        (toffoli_layers, 60, by_qiskit("cz", "rz", "sx", optimization_level=2)),
    ],
)
def test_a_sparse_circuit_stays_sparse_however_it_is_transpiled(make, size, transpile):
    circuit, outcomes = make(size)
    circuit.measure_all()
    result = SparseSimulator(0, max_states=2**14).run(transpile(circuit), repetitions=2000)
    bits = np.hstack([result.measurements[str(qubit)] for qubit in range(size)])
    counts = np.array([(bits == outcome).all(axis=1).sum() for outcome in outcomes])
    assert counts.sum() == 2000
    assert_drawn_from(counts, np.full(len(counts), 1 / len(counts)))


def test_parity_checks_in_the_x_basis_leave_four_basis_states_each():
    """No one of a check's closing Hadamards shortens the list. Left open, they would give 16^7."""
    circuit = cirq.Circuit()
    for start in range(0, 35, 5):
        check, *data = cirq.LineQubit.range(start, start + 5)
        parity = [cirq.CNOT(qubit, check) for qubit in data]
        turns = cirq.H.on_each(data)
        circuit.append([turns, parity, turns], cirq.InsertStrategy.NEW)
    circuit.append(cirq.Moment(cirq.measure(cirq.LineQubit.range(35), key="m")))
    bits = SparseSimulator(0, max_states=2**17).run(circuit, repetitions=50).records["m"]
    assert set(bits.reshape(-1, 5)[:, 1:].sum(axis=1)) == {0, 4}


def test_qubits_that_are_measured_early_do_not_fill_the_state():
    coins = [[cirq.H(qubit), cirq.measure(qubit)] for qubit in cirq.LineQubit.range(40)]
    circuit = cirq.Circuit(coins, strategy=cirq.InsertStrategy.NEW)
    outcomes = SparseSimulator(0, max_states=64).run(circuit, repetitions=10).data.to_numpy()
    assert_drawn_from(np.bincount(outcomes.ravel()), np.array([0.5, 0.5]))


def test_small_amplitudes_are_dropped_only_up_to_a_total(monkeypatch):
    """Each turn is below the limit, which is raised here. Together they flip the qubit."""
    monkeypatch.setattr(sparse_state, "_SYNTHESIS_ERROR", 0.01)
    turn = cirq.ry(np.pi / 200).controlled(2).on(A, B, C)
    circuit = cirq.Circuit(cirq.X(A), cirq.X(B), [turn] * 200, cirq.measure(C, key="m"))
    assert SparseSimulator(0).run(circuit, repetitions=100).records["m"].all()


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


MANY = cirq.LineQubit.range(200)
LOOP = cirq.FrozenCircuit(cirq.X(A), cirq.measure(A, key="a"))
UNTIL = cirq.KeyCondition(cirq.MeasurementKey("a"))
REFUSED = {
    "more than `max_states` basis states": {
        "past the limit of 1,000": [cirq.H.on_each(MANY), cirq.measure(MANY)]
    },
    "qudits": {"only qubits": [cirq.measure(cirq.LineQid(0, 3))]},
    "confusion maps": {"confusion map": [cirq.measure(A, confusion_map={(0,): np.eye(2)})]},
    "channels with a key": {"with a key": [cirq.KrausChannel([np.eye(2)], key="k").on(A)]},
    "`repeat_until` loops": {"repeat_until": [cirq.CircuitOperation(LOOP, repeat_until=UNTIL)]},
    "other gates on over 12 qubits with no decomposition": {
        "more than 12 qubits": [cirq.IdentityGate(13).with_probability(0.5).on(*MANY[:13])]
    },
    "invalid circuits": {
        "no measurements": [cirq.H(A)],
        "parameter with no value": [cirq.X(A) ** sympy.Symbol("t"), cirq.measure(A)],
        "before that is": [cirq.X(A).with_classical_controls("m"), cirq.measure(A, key="m")],
        "different numbers": [cirq.measure(A, key="m"), cirq.measure(A, B, key="m")],
        "has no matrix": [cirq.testing.SingleQubitGate().on(A)],
        "not unitary": [2 * cirq.X(A)],
        "not reversible": [cirq.H(A), Add([2], 0, function=min).on(A), cirq.measure(A)],
        "changes its constant": [Add([2], 0, function=lambda *_: (0, 1)).on(A), cirq.measure(A)],
    },
}
MESSAGES = {message: case for cases in REFUSED.values() for message, case in cases.items()}


@pytest.mark.parametrize("message", MESSAGES)
def test_what_it_cannot_run_is_refused(message):
    with pytest.raises(QstapError, match=message):
        SparseSimulator(max_states=1000).run(cirq.Circuit(MESSAGES[message]))


def test_the_docs_list_what_is_refused_and_cirqs_other_gates_all_run():
    """Cirq ships an example of each of its gates and operations, to test its own JSON."""
    page = (Path(__file__).parents[2] / "docs" / "cirq.md").read_text()
    listed = page.split("It refuses:")[1].split("\n## ")[0]
    assert re.findall(r"^- ([^,\n]*)", listed, re.MULTILINE) == list(REFUSED)
    ran = 0
    for path in Path(cirq.protocols.__file__).with_name("json_test_data").glob("*.json"):
        kind = getattr(cirq, path.stem, None)
        if not isinstance(kind, type) or not issubclass(kind, cirq.Gate | cirq.Operation):
            continue
        found = cirq.read_json(path)
        for example in found if isinstance(found, list) else [found]:
            if isinstance(example, cirq.Gate):
                example = example.on(*cirq.LineQid.for_gate(example))
            circuit = cirq.Circuit(example, cirq.measure(A, key="last"))
            circuit.append(
                cirq.measure(qubit, key=f"last {at}") for at, qubit in enumerate(example.qubits)
            )
            try:
                ran += SparseSimulator(0).run(circuit).repetitions
            except QstapError as error:
                assert re.search(
                    "only qubits|confusion|a key|repeat_until|no value|before|not unitary",
                    str(error),
                )
    assert ran > 80


@pytest.mark.parametrize("noise", [0.01, cirq.depolarize(0.1, n_qubits=2)])
def test_noise_that_cirq_does_not_take_is_refused(noise):
    with pytest.raises(QstapError, match="noise must be"):
        SparseSimulator(noise=noise)


@pytest.mark.slow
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
    with pytest.warns(QstapWarning, match="fails its check"):
        expected = simulate(scene, **options).probabilities
    assert pixels.shape == (3000, 2) and 0.3 < expected.max() < 0.9
    for one_round in pixels.T:
        assert_drawn_from(np.bincount(one_round, minlength=8), expected)


@pytest.mark.slow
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
