"""Every memory and both unloadings compute the look-up, on stock Cirq and on our engines."""

import itertools

import attrs
import cirq
import numpy as np
import pytest

from qstap_cirq import QstapError, simulate_bloq, to_cirq
from qstap_cirq.bloqs.conversion.qda import TableRotation, decode
from qstap_cirq.bloqs.framework.component import Component, Controlled, unrolled
from qstap_cirq.bloqs.framework.gates import CNOT, H, Z
from qstap_cirq.bloqs.loading import (
    QROM,
    BucketBrigade,
    BucketBrigadeFixUp,
    DigitalState,
    IfOdd,
    Load,
    MeasureOut,
    PhaseFixUp,
    Table,
    Unload,
)
from qstap_cirq.compiler.flattening import flatten
from qstap_cirq.compiler.lowering import as_circuit
from qstap_cirq.simulation.engines import sparse
from qstap_cirq.simulation.engines.gate_level import GateLevelEngine
from qstap_cirq.simulation.engines.sparse import run_sparse
from tests.support import gaussian, unit

MEASURED = ("qrom", "qroam", "bucket-brigade")
FORMS = ("plain", "adjoint", "controlled")


def table_in(memory, address_bits, bits, seed=0, blocks=1, **options):
    data = np.random.default_rng(seed).integers(0, 2**bits, 2**address_bits)
    options = {"unload": "measured"} | options
    return Table(address_bits, bits, data, memory, blocks * (memory == "qroam"), **options)


@attrs.frozen
class Copied(Component):
    """Reads a word, copies it out and unloads it: a permutation, with no sign."""

    table: Table

    @property
    def registers(self):
        return {"address": self.table.address_bits, "out": self.table.bits}

    def circuit(self, c, address, out):
        load = Load(self.table)
        with c.compute() as loaded:
            value, spare = c.allocate(self.table.bits), c.allocate(load.registers["spare"])
            c.add(load, address, value, spare)
        c.across(CNOT, value, out)
        c.uncompute(loaded)


@attrs.frozen
class ThereAndBack(Component):
    """Under a control, both the look-up and its unloading are controlled."""

    table: Table

    @property
    def registers(self):
        return {"address": self.table.address_bits}

    def circuit(self, c, address):
        load = Load(self.table)
        value, spare = c.allocate(self.table.bits), c.allocate(load.registers["spare"])
        c.add(load, address, value, spare)
        c.add(load.adjoint(), address, value, spare)
        c.free(value, spare)


def in_form(bloq, form):
    return bloq if form == "plain" else getattr(bloq, form)()


def rotation_matrix(table, form):
    """What `TableRotation` with no phase bits is, from the words alone."""
    sines = decode(table.data, table.bits, 0).real
    cosines = np.sqrt(1 - sines**2)
    matrix = cirq.block_diag(
        *(np.array([[s, c], [c, -s]]) for s, c in zip(sines, cosines, strict=True))
    )
    return cirq.block_diag(np.eye(len(matrix)), matrix) if form == "controlled" else matrix


def on_stock_cirq(circuit, state, seed):
    """The state of the first qubits, with real measurements. The others must end as 0."""
    qubits = sorted(circuit.all_qubits())
    start = np.kron(state, np.eye(1, 2 ** len(qubits) // len(state))[0])
    simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False, seed=seed)
    final = simulator.simulate(circuit, initial_state=start).final_state_vector
    return final.reshape(len(state), -1)[:, 0]


def shapes(memory):
    for address_bits, bits in itertools.product((1, 2, 3, 5), (1, 2, 5)):
        for blocks in range(address_bits if memory == "qroam" else 1):
            yield address_bits, bits, blocks


@pytest.mark.slow
@pytest.mark.parametrize("unload", ["unitary", "measured"])
@pytest.mark.parametrize("memory", [*MEASURED, "qram"])
def test_a_word_is_read_and_unloaded_with_no_sign(memory, unload):
    for seed, (address_bits, bits, blocks) in enumerate(shapes(memory)):
        table = table_in(memory, address_bits, bits, seed, blocks, unload=unload)
        inputs = np.arange(2**address_bits) << bits
        origins, outputs, amplitudes = run_sparse(Copied(table), inputs, seed)
        assert outputs.tolist() == (inputs | table.data)[origins].tolist()
        assert amplitudes.tolist() == [1] * len(inputs)


@pytest.mark.parametrize("data", [(0,) * 16, (7,) * 16, (0,) * 15 + (4,), (1, 2) * 8])
@pytest.mark.parametrize("memory", MEASURED)
def test_structured_tables_under_a_control(memory, data):
    table = attrs.evolve(table_in(memory, 4, 3), data=data)
    for seed in range(3):
        origins, outputs, amplitudes = run_sparse(Controlled(ThereAndBack(table)), range(32), seed)
        assert (outputs == origins).all() and amplitudes.tolist() == [1] * 32


@pytest.mark.parametrize("unload_bits", range(5))
@pytest.mark.parametrize("blocks", [2, 4])
def test_every_size_of_fix_up_is_right(blocks, unload_bits):
    table = table_in("qroam", 5, 4, blocks=blocks, unload_bits=unload_bits)
    for seed in range(3):
        assert run_sparse(Controlled(ThereAndBack(table)), range(64), seed)[2].tolist() == [1] * 64


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("memory", MEASURED)
def test_stock_cirq_mends_the_phases_of_real_measurements(memory, form):
    table = table_in(memory, 2 if memory == "bucket-brigade" else 3, 2, seed=3)
    bloq = in_form(TableRotation(table, 0), form)
    state = unit(gaussian(0, 2**bloq.width))
    wanted = rotation_matrix(table, form) @ state
    circuit = to_cirq(bloq, measure_uncompute=True)
    unmended = [placed for placed in flatten(bloq) if not isinstance(placed[0], IfOdd)]
    unmended = as_circuit(unmended, bloq.width, True)
    for seed in range(4):
        assert abs(np.vdot(wanted, on_stock_cirq(circuit, state, seed))) == pytest.approx(1)
    assert min(abs(np.vdot(wanted, on_stock_cirq(unmended, state, s))) for s in range(4)) < 0.9
    assert cirq.has_unitary(to_cirq(bloq))
    np.testing.assert_allclose(on_stock_cirq(to_cirq(bloq), state, 0), wanted, atol=1e-12)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("memory", MEASURED)
def test_both_engines_give_the_rotation(memory, form):
    table = table_in(memory, 2, 2, seed=3)
    bloq = in_form(TableRotation(table, 0), form)
    state = unit(gaussian(0, 2**bloq.width))
    wanted = rotation_matrix(table, form) @ state
    np.testing.assert_allclose(simulate_bloq(bloq, state), wanted, atol=1e-12)
    for seed in range(3):
        np.testing.assert_allclose(GateLevelEngine(seed=seed).run(bloq, state), wanted, atol=1e-12)


@pytest.fixture
def no_fix_up(monkeypatch):
    monkeypatch.setattr(IfOdd, "fires", lambda self, outcome: False)
    sparse._effect.cache_clear()
    yield
    sparse._effect.cache_clear()


@pytest.mark.parametrize("memory", MEASURED)
def test_without_the_fix_up_the_signs_follow_the_seed(memory, no_fix_up):
    bloq = ThereAndBack(table_in(memory, 2, 3, seed=3))
    signs = [tuple(run_sparse(bloq, range(4), seed)[2].real) for seed in range(6)]
    assert len(set(signs)) > 2
    for seed, wanted in enumerate(signs):
        np.testing.assert_allclose(GateLevelEngine(seed=seed).run(bloq, np.ones(4)), wanted)


@pytest.mark.parametrize("memory", MEASURED)
def test_the_adjoint_of_a_digital_state_is_unitary_on_any_state(memory):
    bloq = DigitalState(table_in(memory, 2, 2, seed=3))
    state = unit(gaussian(1, 16))
    back = GateLevelEngine().run(bloq, GateLevelEngine().run(bloq.adjoint(), state))
    np.testing.assert_allclose(back, state, atol=1e-12)


def test_measuring_out_what_is_not_a_function_of_the_rest_is_caught():
    @attrs.frozen
    class Misused(Component):
        registers = property(lambda self: {"q": 1})

        def circuit(self, c, q):
            c.add(H, q)
            c.add(MeasureOut(1), q)

    with pytest.raises(RuntimeError, match="not a function"):
        run_sparse(Misused(), [0])


@pytest.mark.parametrize(
    "memory, fix_up",
    [("qrom", PhaseFixUp), ("qroam", PhaseFixUp), ("bucket-brigade", BucketBrigadeFixUp)],
)
def test_the_adjoint_of_a_measured_look_up_measures(memory, fix_up):
    load = Load(table_in(memory, 3, 2))
    assert load.adjoint() == Unload(load.table) and load.adjoint().adjoint() == load
    assert [type(step.bloq) for step in unrolled(load.adjoint()).steps] == [MeasureOut, fix_up]


def test_the_bucket_brigade_has_only_classical_gates():
    circuit = to_cirq(BucketBrigade(3, 2, table_in("qrom", 3, 2).data).controlled())
    assert {op.gate for op in circuit.all_operations()} == {cirq.CNOT, cirq.TOFFOLI}


@pytest.mark.parametrize(
    "options, message",
    [
        ({"unload": "measure"}, "unknown unload"),
        ({"unload_bits": 2}, "from 0 to 1 for this table"),
        ({"unload_bits": -1}, "whole number"),
        ({"unload_bits": 0.5}, "whole number"),
        ({"memory": "bucket-brigade", "block_bits": 1}, "block_bits is for qroam"),
    ],
)
def test_a_table_refuses(options, message):
    with pytest.raises(QstapError, match=message):
        Table(4, 3, **options)


@pytest.mark.parametrize(
    "plant, message",
    [
        (lambda c, address, value: c.add(Z, value[0]), "not classical"),
        (lambda c, address, value: c.add(CNOT, value[0], value[1]), "controlled by its value"),
        (lambda c, address, value: c.add(CNOT, address[0], address[1]), "did not restore"),
    ],
)
def test_a_stray_gate_in_a_look_up_is_caught(plant, message):
    @attrs.frozen
    class Faulty(QROM):
        def circuit(self, c, address, value):
            super().circuit(c, address, value)
            plant(c, address, value)

    @attrs.frozen
    class Caller(Component):
        registers = property(lambda self: {"address": 2, "value": 2})

        def circuit(self, c, address, value):
            c.add(Faulty(2, 2, (1, 2, 3, 0)), address, value)

    with pytest.raises(QstapError, match=message):
        run_sparse(Caller(), [0])
