"""The streamed writers against Cirq's own, and compiling with other memories, searches, stages."""

import json

import attrs
import cirq
import numpy as np
import pytest
import qiskit.qasm2
from qiskit.quantum_info import Statevector
from qualtran import Bloq, Signature
from qualtran.bloqs.basic_gates import TGate

import qstap_cirq
from qstap_cirq import QstapError, compile_circuit, simulate_bloq
from qstap_cirq.compiler import flattening, instructions
from qstap_cirq.compiler.flattening import flatten
from qstap_cirq.radar.signal_model import simulate_scene
from tests.bloqs.loading.test_memories import on_stock_cirq
from tests.compiler.test_compile import compiled
from tests.support import negated_by, random_qstap

MEASURED = {"unload": "measured", "sigma_block_bits": 1, "data_bits": 3}


def on_qiskit(circuit, seed):
    """The final state of one run, with its measurements and the gates that they switch."""
    rng, outcomes = np.random.default_rng(seed), {}
    state = Statevector.from_int(0, 2**circuit.num_qubits)
    for step in circuit.data:
        qubits, operation = [circuit.find_bit(q).index for q in step.qubits], step.operation
        if step.name == "measure":
            state.seed(rng)
            outcomes[step.clbits[0]], state = state.measure(qubits)
            continue
        if getattr(operation, "condition", None):
            if outcomes[operation.condition[0][0]] == "0":
                continue
            if step.name == "if_else":
                operation = operation.blocks[0].data[0].operation
        state = state.reset(qubits) if step.name == "reset" else state.evolve(operation, qubits)
    return state.reverse_qargs().data


@pytest.mark.parametrize("construction", ["published", "qsvt"])
def test_renumbering_a_known_part_gives_the_gates_of_expanding_it(construction, monkeypatch):
    bloq = random_qstap(construction, {"pixel_bits": 2, "w_block_bits": 1}, share_copies=True)
    quick = list(flatten(bloq, heralds=True))
    monkeypatch.setattr(flattening, "_MOST_CACHED", -1)
    assert quick == list(flatten(bloq, heralds=True))


@pytest.mark.parametrize(
    "options",
    [
        {"construction": "repaired", "component": "hhl", "measure_uncompute": True},
        {"component": "qda", "settings": MEASURED, "measure_uncompute": True},
        {"component": "qad", "settings": {"memory": "qram"}},
    ],
)
def test_the_json_is_the_circuit_in_cirqs_own_moments(options, tmp_path):
    compilation = compiled(**options)
    compilation.write(tmp_path / "c.json", "cirq-json")
    circuit = compilation.circuit
    assert cirq.read_json(tmp_path / "c.json") == circuit
    assert cirq.Circuit(circuit.all_operations()) == circuit


def test_a_circuit_longer_than_a_window_keeps_its_order(monkeypatch):
    options = {"component": "qda", "settings": MEASURED, "measure_uncompute": True}
    whole = compiled(**options).circuit
    monkeypatch.setattr(instructions, "_WINDOW", 8)
    windowed = compiled(**options).circuit
    assert len(windowed) > len(whole) and cirq.Circuit(windowed.all_operations()) == whole


@pytest.mark.parametrize("level", ["gates", "clifford+t"])
@pytest.mark.parametrize("to", ["qasm", "cirq-json"])
def test_measured_unloading_is_written_with_its_fix_up(to, level, tmp_path):
    compilation = compiled(component="qda", settings=MEASURED, level=level, measure_uncompute=True)
    counts = compilation.write(tmp_path / "c", to)
    text = (tmp_path / "c").read_text()
    assert "unitary form" not in text + " ".join(counts["notes"])
    assert counts["toffoli"] == (counts["model"]["toffoli"] if level == "gates" else 0)
    wanted = simulate_bloq(compilation.bloq)
    for seed in range(3):
        if to == "qasm":
            state = on_qiskit(qiskit.qasm2.loads(text), seed).reshape(len(wanted), -1)[:, 0]
        else:
            state = on_stock_cirq(cirq.read_json(json_text=text), np.eye(len(wanted))[0], seed)
        assert abs(np.vdot(wanted, state)) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("memory", ["qroam", "bucket-brigade"])
def test_the_unitary_form_says_that_it_is(memory, tmp_path):
    settings = {"memory": memory, "data_bits": 3}
    compilation = compiled(component="qda", settings=settings | {"unload": "measured"})
    for to in ("cirq-json", "qasm"):
        counts = compilation.write(tmp_path / "c", to)
        assert "unitary form" in counts["notes"][-1]
        assert "unitary form" in (tmp_path / "c").read_text()[:400]
    assert compilation.circuit == compiled(component="qda", settings=settings).circuit
    theirs = Statevector(qiskit.qasm2.load(tmp_path / "c")).reverse_qargs().data
    ours = simulate_bloq(compilation.bloq)
    assert abs(np.vdot(ours, theirs.reshape(len(ours), -1)[:, 0])) == pytest.approx(1)


def test_the_version_is_recorded_and_written(tmp_path):
    compilation, version = compile_circuit(component="qda"), qstap_cirq.__version__
    for to in ("qasm", "cirq-json", "qref"):
        assert compilation.write(tmp_path / to, to)["version"] == version
    assert version in (tmp_path / "qasm").read_text().splitlines()[0]
    assert json.loads((tmp_path / "cirq-json").read_text())["version"] == version
    assert json.loads((tmp_path / "qref").read_text())["program"]["meta"]["version"] == version


@pytest.mark.parametrize("construction", ["qsvt", "repaired"])
def test_the_fixed_point_search_compiles(construction, tmp_path):
    compilation = compile_circuit(
        construction=construction, settings={"search": "fixed-point"}, measure_uncompute=True
    )
    counts = compilation.write(tmp_path / "c.qasm", "qasm")
    loaded = qiskit.qasm2.load(tmp_path / "c.qasm")
    assert loaded.count_ops()["ccx"] == counts["toffoli"] == counts["model"]["toffoli"]
    assert loaded.num_qubits == counts["model"]["qubits"]


@pytest.mark.slow
def test_the_qasm_of_hybrids_oracle_marks_the_detections_among_hundreds_of_pixels(tmp_path):
    scene = simulate_scene("image", pixels=224, training=8, seed=0)
    compilation = compile_circuit(scene, construction="hybrid", component="oracle")
    counts = compilation.write(tmp_path / "c.qasm", "qasm")
    text = (tmp_path / "c.qasm").read_text()
    assert text.count("\nccx ") == counts["toffoli"] > counts["model"]["toffoli"] > 4000
    assert negated_by(text, 8) == sorted(qstap_cirq.detect(scene).detections) != []


@attrs.frozen
class OnlyCosts(Bloq):
    signature: Signature

    def build_call_graph(self, ssa):
        return {TGate(): 7}


@attrs.frozen
class Understated(OnlyCosts):
    """Its call graph says 7 T gates, and its decomposition has `written`."""

    written: int

    def build_composite_bloq(self, bb, flags, **others):
        for _ in range(self.written):
            flags = bb.add(TGate(), q=flags)
        return {"flags": flags, **others}


def test_a_users_stage_is_counted_from_its_gates_where_they_are_written(tmp_path):
    exchange = {"qda_sigma": lambda old: Understated(old.signature, 9)}
    counts = compile_circuit(component="qda", exchange=exchange).write(tmp_path / "c", "qasm")
    assert (counts["t"], counts["model"]["t"]) == (9, 7)
    assert (tmp_path / "c").read_text().count("\nt ") == 9


@pytest.mark.slow
def test_a_users_gates_count_towards_the_limit(tmp_path):
    exchange = {"qda_sigma": lambda old: Understated(old.signature, 2001)}
    with pytest.raises(QstapError, match="up to 2,001 operations"):
        compile_circuit(component="qda", exchange=exchange).write(tmp_path / "c", "diagram")


def test_a_stage_with_no_gates_has_counts_and_qref_and_no_circuit(tmp_path):
    exchange = {"qda_sigma": lambda old: OnlyCosts(old.signature)}
    compilation = compile_circuit(component="qda", exchange=exchange)
    assert compilation.counts()["t"] == 7 and "cost model's" in compilation.counts()["notes"][-1]
    for to in ("qasm", "cirq-json", "diagram"):
        with pytest.raises(QstapError, match=r"stage 'qda_sigma' has no gates.*write qref"):
            compilation.write(tmp_path / "c", to)
    assert not list(tmp_path.iterdir())
    assert compilation.write(tmp_path / "c", "qref")["t"] == 7
    assert len(compile_circuit(component="inverse", exchange=exchange).circuit) > 10
