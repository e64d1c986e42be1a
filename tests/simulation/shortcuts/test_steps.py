"""The comparison of steps, against the matrices of the circuits that it compares."""

import attrs
import cirq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qstap_cirq import to_cirq
from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.framework.gates import CNOT, H, Rotation, S, X, Z
from qstap_cirq.bloqs.primitives.phase_estimation import InverseQFT
from qstap_cirq.simulation.engines.sparse import BrokenCircuit
from qstap_cirq.simulation.shortcuts.steps import Use, require_steps

PART = InverseQFT(2)


@attrs.frozen
class Written(Component):
    """Steps on three qubits, each a bloq, its qubits and its repeats."""

    steps: tuple
    registers = property(lambda self: {"q": 3})

    def circuit(self, c, q):
        for bloq, qubits, times in self.steps:
            wires = [q[i] for i in qubits]
            if isinstance(bloq, Component):
                wires = [sum(wires[1:], wires[0])]
            c.add(bloq, *wires, times=times)


def compare(steps, assumed):
    require_steps(Written(tuple(steps)), [Use(b, list(qubits), n) for b, qubits, n in assumed])


@st.composite
def step(draw):
    bloq = draw(st.sampled_from([X, Z, H, S, Rotation("y", 1e-4), CNOT, PART]))
    qubits = draw(st.permutations(range(3)))[: bloq.signature.n_qubits()]
    return bloq, tuple(qubits), draw(st.integers(1, 2))


@pytest.mark.slow
@settings(max_examples=150)
@given(st.lists(step(), min_size=2, max_size=5), st.lists(step(), max_size=1), st.data())
def test_steps_that_pass_have_the_assumed_matrix(assumed, extra, data):
    steps = data.draw(st.permutations(assumed + extra))
    try:
        compare(steps, assumed)
    except BrokenCircuit:
        assert steps != assumed
    else:
        own, wanted = (to_cirq(Written(tuple(one))).unitary() for one in (steps, assumed))
        assert cirq.allclose_up_to_global_phase(own, wanted, atol=1e-7)


ASSUMED = [(Z, (0,), 1), (PART, (1, 2), 4)]


@pytest.mark.parametrize(
    "steps",
    [
        ASSUMED[::-1],
        [(H, (0,), 1), (X, (0,), 1), (H, (0,), 1), (PART, (1, 2), 4)],
        [(PART, (1, 2), 3), (S, (0,), 2), (CNOT, (0, 1), 2), (PART, (1, 2), 1)],
        [(Written(tuple(ASSUMED)), (0, 1, 2), 1)],
    ],
    ids=["reordered", "other gates", "split repeats", "wrapped"],
)
def test_another_way_to_write_the_same_steps_passes(steps):
    compare(steps, ASSUMED)


def test_the_error_names_the_difference():
    with pytest.raises(
        BrokenCircuit, match=r"has InverseQFT 2 times .* assumes InverseQFT 4 times"
    ):
        compare([(Z, (0,), 1), (PART, (1, 2), 2)], ASSUMED)
