"""The composed bloq: Qualtran's tools at the paper's size, and exchanging a stage."""

import attrs
import cirq
import numpy as np
import pytest
from qualtran import Bloq, CompositeBloq, Signature
from qualtran._infra.gate_with_registers import get_named_qubits
from qualtran.bloqs.basic_gates import CZ
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value
from qualtran.testing import assert_valid_bloq_decomposition

from qstap_cirq import Scenario, estimate, simulate_bloq
from qstap_cirq.bloqs.conversion.qda import UnloadingQDA
from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.inverse import polynomial
from qstap_cirq.bloqs.stages import parts_of
from qstap_cirq.constructions import compose
from qstap_cirq.errors import QstapError
from qstap_cirq.names import CONSTRUCTIONS
from qstap_cirq.simulation.engines.fused import FusedEngine
from tests.support import random_qstap


@pytest.mark.slow
@pytest.mark.parametrize("recycle", [True, False])
@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_qualtrans_tools_work_on_every_part_at_the_papers_size(construction, recycle):
    polynomial.phase_factors.cache_clear()
    found = estimate(construction=construction, settings={"recycle": recycle})[0]
    counts = get_cost_value(found.bloq, QECGatesCost())
    assert counts.total_t_count(ts_per_rotation=found.widths["rotation_t"]) == found.t_count
    assert get_cost_value(found.bloq, QubitCount()) == found.logical_qubits
    cache = {}
    for part in found.bloq.call_graph()[0]:
        if isinstance(part, Component):
            composite = part.decompose_bloq()
            assert isinstance(composite, CompositeBloq)
            ours, its = (get_cost_value(b, QECGatesCost(), cache) for b in (part, composite))
            assert ours == its
    assert polynomial.phase_factors.cache_info().misses == 0


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_the_symbolic_whole_decomposes_into_its_stages(construction):
    whole = compose(construction)
    assert whole.counting in {part.bloq for part in whole.decompose_bloq().bloq_instances}


@pytest.mark.slow
def test_qualtrans_own_flattening_gives_the_declared_counts():
    whole = random_qstap("qsvt", {"rounds": 0})
    ours, flat = (
        get_cost_value(b, QECGatesCost()) for b in (whole, whole.decompose_bloq().flatten())
    )
    assert attrs.evolve(flat, clifford=ours.clifford) == ours
    assert 0.9 * ours.clifford < flat.clifford <= ours.clifford


@attrs.frozen
class MarksLast(Bloq):
    @property
    def signature(self):
        return Signature.build(pixel=2)

    def build_composite_bloq(self, bb, pixel):
        first, second = bb.split(pixel)
        return {"pixel": bb.join(np.array(bb.add(CZ(), q1=first, q2=second)))}


def test_a_plain_qualtran_bloq_can_be_a_stage():
    whole = random_qstap("published", {"pixel_bits": 2}).exchange("oracle", MarksLast())
    out = simulate_bloq(whole).diagonal().real.reshape(-1, 4).sum(axis=0)
    np.testing.assert_allclose(out, [0, 0, 0, 1], atol=1e-12)
    assert "hhl" not in whole.stages


def test_a_stage_is_exchanged_wherever_it_is_used():
    whole = random_qstap("published", {"pixel_bits": 2, "w_block_bits": 1})
    changed = whole.exchange("qda_w", UnloadingQDA(whole.stages["qda_w"].table))
    graph, _ = changed.call_graph()
    assert whole.stages["qda_w"] not in graph
    assert gates_of(changed).rotations == gates_of(whole).rotations


def test_a_stage_of_another_shape_is_refused():
    with pytest.raises(QstapError, match="has the registers"):
        random_qstap("qsvt").exchange("oracle", MarksLast())
    with pytest.raises(QstapError, match="did you mean 'oracle'"):
        random_qstap("qsvt").exchange("orcale", MarksLast())


@pytest.mark.parametrize("memory", ["qrom", "qram"])
def test_qualtrans_own_route_to_cirq_gives_the_same_state(memory):
    qda = random_qstap("qsvt", {"pixel_bits": 2}, memory=memory).stages["qda_sigma"]
    circuit, registers = (
        qda.decompose_bloq().flatten().to_cirq_circuit_and_quregs(**get_named_qubits(qda.signature))
    )
    outputs = [qubit for name in ("state", "flags") for qubit in registers[name].flat]
    order = cirq.QubitOrder.explicit(outputs, cirq.QubitOrder.DEFAULT)
    state = (
        cirq.Simulator(dtype=np.complex128).simulate(circuit, qubit_order=order).final_state_vector
    )
    np.testing.assert_allclose(state.reshape(8, -1)[:, 0], FusedEngine().run(qda), atol=1e-10)


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_qualtran_accepts_every_decomposition(construction):
    for whole in (random_qstap(construction), compose(construction)):
        for part in dict.fromkeys(parts_of(whole)):
            assert_valid_bloq_decomposition(part)


def test_each_box_in_cirq_carries_its_bloqs_name():
    whole = compose("qsvt", Scenario(pixels=4, training=2))
    assert "QSTAP(pixel)" in str(whole.as_composite_bloq().to_cirq_circuit())
    iterate = whole.stages["grover_iterate"]
    drawn = str(iterate.controlled().as_composite_bloq().to_cirq_circuit())
    assert "@" in drawn and "C[GroverIterate](pixel)" in drawn
    assert f"{whole.stages['oracle']}(pixel)" in str(iterate.decompose_bloq().to_cirq_circuit())
