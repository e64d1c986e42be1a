"""qD/A and the polynomial qA/D on Cirq's simulator, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qstap_cirq.bloqs.conversion.copies import DiagonalInput, ReferencedState
from qstap_cirq.bloqs.conversion.qad import PolynomialQAD, grid
from qstap_cirq.bloqs.conversion.qda import ProjectedQDA, UnloadingQDA, decode, encode
from qstap_cirq.bloqs.loading import DigitalState, Table
from qstap_cirq.bloqs.primitives.herald import Heralded
from qstap_cirq.bloqs.primitives.phase_estimation import InverseQFT
from qstap_cirq.constructions.parts.projected_success import (
    log10_qad_success,
    log10_vandermonde_norm,
)
from qstap_cirq.simulation.engines.fused import FusedEngine
from qstap_cirq.simulation.engines.gate_level import GateLevelEngine
from tests.support import density, gaussian, referenced, table_of, unit


@given(st.integers(1, 30), st.integers(1, 30), st.integers(0, 99))
def test_rounding_is_half_a_step(magnitude_bits, phase_bits, seed):
    values = gaussian(seed, 9) / abs(gaussian(seed, 9)).max()
    bits = magnitude_bits + phase_bits
    error = abs(decode(encode(values, bits, phase_bits), bits, phase_bits) - values)
    assert error.max() <= np.pi / 4 / (2**magnitude_bits - 1) + np.pi / 2**phase_bits


@pytest.mark.parametrize("memory, blocks", [("qrom", 0), ("qroam", 1), ("qram", 0)])
@pytest.mark.parametrize("kind, hadamards", [(UnloadingQDA, 1), (ProjectedQDA, 2**-4)])
@pytest.mark.parametrize("shape", [(5,), (3, 2)])
def test_qda(memory, blocks, kind, hadamards, shape):
    table, held = table_of(gaussian(1, *shape), 4, memory=memory, block_bits=blocks)
    made = GateLevelEngine().run(kind(table))[::2]
    np.testing.assert_allclose(made, held.ravel() * np.sqrt(hadamards / 8), atol=1e-12)


def test_digital_states_overlap_by_their_equal_pixels_3_5():
    first, second = (
        GateLevelEngine().run(DigitalState(Table(2, 2, d))) for d in [(1, 2, 3, 0), (1, 3, 3, 3)]
    )
    assert np.vdot(first, second) == pytest.approx(2 / 4)


def test_a_fourier_transform_projects_as_the_hadamards_do_a6():
    zero_row = [GateLevelEngine().run(InverseQFT(3), state)[0] for state in np.eye(8)]
    np.testing.assert_allclose(zero_row, 8**-0.5, atol=1e-12)


def test_diagonal_input():
    np.testing.assert_allclose(
        GateLevelEngine().run(DiagonalInput(2)), np.eye(4).ravel() / 2, atol=1e-12
    )


def test_referenced_state():
    table, held = table_of(gaussian(0, 3), 4)
    made = GateLevelEngine().run(ReferencedState(ProjectedQDA(table), 1.0))[::2]
    wanted = np.concatenate([np.cos(0.5) * np.ones(4), np.sin(0.5) * held]) / 2 / 4
    np.testing.assert_allclose(made, wanted, atol=1e-12)


@pytest.mark.parametrize("shared, copies, wanted", [(True, 3, 9.58452e-4), (False, 6, 2.79203e-5)])
def test_qad_gives_the_worked_probabilities(shared, copies, wanted):
    qad = PolynomialQAD(referenced([0.5, -1]), 2, 0, shared)
    simulator, bloq = GateLevelEngine(), Heralded(qad, "qad")
    assert qad.copies == copies
    assert simulator.probability(bloq) == pytest.approx(wanted, rel=2e-6)
    digital = (grid(2, 0)[:, None] == [0.5, -1]).ravel() / np.sqrt(2)
    np.testing.assert_allclose(density(simulator.run(bloq)), density(digital), atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("parts, shared", [((1, 1), False), ((1, 1), True), ((2, 1), True)])
def test_qad_of_complex_values_on_the_grid(parts, shared):
    values = np.random.default_rng(0).choice(grid(*parts), 4)
    qad = PolynomialQAD(referenced(values), *parts, shared)
    simulator, bloq = FusedEngine(), Heralded(qad, "qad")
    digital = unit((grid(*parts)[:, None] == values).ravel())
    np.testing.assert_allclose(density(simulator.run(bloq)), density(digital), atol=1e-9)
    norm = log10_vandermonde_norm(sum(parts))
    predicted = log10_qad_success(4, np.mean(abs(values) ** 2), qad.copies, norm)
    assert np.log10(simulator.probability(bloq)) == pytest.approx(predicted, abs=1e-9)


def test_the_summed_vandermonde_norm_is_the_frobenius_norm():
    inverse = np.linalg.inv(np.vander(grid(3, 2)))
    assert 10 ** log10_vandermonde_norm(5) == pytest.approx(np.linalg.norm(inverse), rel=1e-6)
