"""The paper's oracle on Cirq's simulators, in two halves that are each narrow enough."""

import itertools

import attrs
import cirq
import numpy as np
import pytest

from qstap_cirq import simulate_bloq, to_cirq
from qstap_cirq.bloqs import Component, DetectionStatistic, ProjectedOracle, StatePreparation
from qstap_cirq.bloqs.conversion.qad import grid
from qstap_cirq.bloqs.framework.gates import CZ, Z
from tests.support import density, gaussian, unit


@attrs.frozen
class Digital(Component):
    """The digital state of one-bit values."""

    values: tuple

    @property
    def registers(self):
        return {"value": 1, "index": len(self.values).bit_length() - 1}

    def circuit(self, c, value, index):
        amplitudes = unit(np.eye(2)[:, self.values].ravel())
        c.add(StatePreparation(self.width, tuple(amplitudes)), value + index)


@attrs.frozen
class Sign(Component):
    @property
    def registers(self):
        return {"first": 1, "second": 1, "diagonal": 1}

    def circuit(self, c, first, second, diagonal):
        c.add(CZ, first, second)
        c.add(Z, diagonal)


def test_the_projection_and_the_record_that_it_leaves():
    filtered, inverse = np.array([1, 0, 0, 1]), np.array([1, 1, 0, 1] * 4)
    oracle = ProjectedOracle(Digital(tuple(filtered)), Digital(tuple(inverse)), Sign())
    state, diagonal = unit(gaussian(0, 4)), inverse[::5]
    record = 2 * filtered + diagonal
    wanted = density(state * (-1.0) ** (filtered + diagonal)) * (record[:, None] == record) / 4**4
    np.testing.assert_allclose(simulate_bloq(oracle, state, method="gates"), wanted, atol=1e-12)


@pytest.mark.slow
def test_the_statistic_on_cirqs_classical_simulator():
    """The one CZ that applies the sign is turned into a CNOT that writes it."""
    ops = to_cirq(DetectionStatistic(1, 1, 1.5).controlled()).all_operations()
    written = [cirq.CNOT(*op.qubits[::-1]) if op.gate == cirq.CZ else op for op in ops]
    line = cirq.LineQubit.range(7)
    for a, b, d in itertools.product(range(4), range(4), (0, 2)):
        flips = [
            cirq.X(q) for q, bit in zip(line, f"0{a:02b}{b:02b}{d:02b}", strict=True) if int(bit)
        ]
        circuit = cirq.Circuit(flips, written, cirq.measure(line[0], key="sign"))
        first, second, diagonal = grid(1, 1)[[a, b, d]]
        detected = (first * second.conjugate()).real > -1.5 * diagonal.real
        assert cirq.ClassicalStateSimulator().run(circuit).measurements["sign"][0, 0] == detected
