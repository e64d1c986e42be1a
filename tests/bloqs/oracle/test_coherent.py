"""The parts of `repaired` and `qsvt` against dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev

from qstap_cirq.bloqs.conversion.amplitude_estimation import AmplitudeEstimation, MatrixElement
from qstap_cirq.bloqs.conversion.qda import UnloadingQDA
from qstap_cirq.bloqs.inverse import polynomial
from qstap_cirq.bloqs.inverse.block_encoding import TrainingEncoding
from qstap_cirq.bloqs.inverse.polynomial import InversePolynomial, degree_for
from qstap_cirq.bloqs.inverse.qsvt import QSVTInverse
from qstap_cirq.bloqs.primitives.logic import ZeroReflection
from qstap_cirq.bloqs.primitives.states import FlatWindow, KaiserWindow, kaiser
from qstap_cirq.bloqs.search.grover import GroverIterate, GroverSearch, QuantumCounting
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.engines.fused import FusedEngine
from qstap_cirq.simulation.engines.gate_level import GateLevelEngine
from tests.support import gaussian, table_of, unit


def inverse_of(w, bits, shape):
    table, held = table_of(w.T, bits)
    a = held.T / np.sqrt(held.size)
    values, vectors = np.linalg.eigh(a @ a.conj().T)
    bloq = QSVTInverse(TrainingEncoding(table, len(a).bit_length() - 1), shape.degree, shape)
    return bloq, vectors * shape(values.clip(0)) @ vectors.conj().T


def readings(window, phases):
    """The textbook distribution for an equal mixture of eigenphases, given in turns."""
    signals = window * np.exp(2j * np.pi * np.outer(phases, np.arange(len(window))))
    return (abs(np.fft.fft(signals)) ** 2).mean(axis=0) / len(window)


def test_block_encoding():
    table, held = table_of(gaussian(0, 3, 3).T, 4)
    weights = unit(gaussian(1, 4))
    out = GateLevelEngine().run(TrainingEncoding(table, 2), np.kron(weights, np.eye(1, 8)[0]))
    np.testing.assert_allclose(out[:8:2], held.T @ weights / 4, atol=1e-12)


@given(st.floats(-6, 0), st.sampled_from([0, 1e-3, 0.2]), st.floats(-9, -1))
def test_the_polynomial_keeps_its_promises(log_loading, gap, log_error):
    loading, error = 10**log_loading, 10**log_error
    shape = InversePolynomial(loading, gap, int(np.ceil(degree_for(loading, gap, error))), 1.0)
    above = np.concatenate([np.linspace(gap, 1, 500), gap + np.geomspace(1e-9, 0.5, 200)])
    assert abs(shape(above) - loading / (above + loading)).max() <= error * (1 + 1e-6)
    assert shape(0.0) == pytest.approx(1)
    assert abs(shape(np.linspace(0, gap, 200))).max() <= 1 + 1e-9


def test_the_polynomial_is_the_chebyshev_formula():
    at, t = np.linspace(0, 1, 50), chebyshev.Chebyshev.basis(7)
    ratio = t((1.1 - 2 * at) / 0.9) / t((1.1 + 0.1) / 0.9)
    wanted = (0.05 + at * ratio) / (at + 0.05)
    np.testing.assert_allclose(InversePolynomial(0.05, 0.1, 7, 1.0)(at), wanted, atol=1e-12)


@pytest.mark.parametrize("degree", [1, 2, 5])
def test_qsvt_on_cirq(degree):
    bloq, wanted = inverse_of(gaussian(0, 3, 2), 3, InversePolynomial(0.05, 0.02, degree, 0.95))
    state = unit(gaussian(1, 4))
    out = GateLevelEngine().run(bloq, np.kron(state, np.eye(1, 8)[0]))[::8]
    np.testing.assert_allclose(out, wanted @ state, atol=1e-10)


@pytest.mark.slow
def test_qsvt_past_the_degree_where_qualtrans_phases_fail():
    bloq, wanted = inverse_of(gaussian(0, 5, 3), 20, InversePolynomial(1e-4, 0.0, 400, 0.95))
    state = unit(gaussian(1, 8))
    out = FusedEngine().run(bloq, np.kron(state, np.eye(1, 16)[0]))[::16]
    np.testing.assert_allclose(out, wanted @ state, atol=1e-9)


def test_wrong_phase_factors_are_refused(monkeypatch):
    response = polynomial._response
    monkeypatch.setattr(polynomial, "_response", lambda phases, at: response(phases + 1e-6, at))
    with pytest.raises(QstapError, match="phase factors for degree 3 are off"):
        polynomial.phase_factors(InversePolynomial(0.123, 0.0, 3, 0.9))


@pytest.mark.parametrize("diagonal", [False, True])
def test_amplitude_estimation_on_cirq(diagonal):
    inverse, f = inverse_of(gaussian(0, 2, 2), 2, InversePolynomial(0.3, 0.0, 1, 0.95))
    table, held = table_of(gaussian(3, 2), 3)
    source = None if diagonal else UnloadingQDA(table)
    bloq = AmplitudeEstimation(MatrixElement(inverse, source), KaiserWindow(3, 1.0))
    start = np.zeros((8, 2, 2 ** bloq.registers["work"]))
    start[0, :, 0] = 1
    got = (abs(GateLevelEngine().run(bloq, start.ravel())) ** 2).reshape(start.shape).sum(axis=2)
    for pixel, amplitude in enumerate(f.diagonal() if diagonal else f @ held / np.sqrt(2)):
        angle = np.arcsin(abs(amplitude)) / np.pi
        np.testing.assert_allclose(
            got[:, pixel], readings(kaiser(3, 1.0), [angle, -angle]), atol=1e-10
        )


@pytest.mark.parametrize("bits, iterations", [(2, 1), (3, 2), (4, 3), (4, 5)])
def test_grover_search_on_cirq(bits, iterations):
    out = GateLevelEngine().run(GroverSearch(GroverIterate(ZeroReflection(bits)), iterations))
    assert out[0] == pytest.approx(np.sin((2 * iterations + 1) * np.arcsin(2 ** (-bits / 2))))


def test_counting_on_cirq():
    out = GateLevelEngine().run(QuantumCounting(GroverIterate(ZeroReflection(3)), FlatWindow(4)))
    angle = np.arcsin(8**-0.5) / np.pi
    np.testing.assert_allclose(
        out.diagonal(), readings(np.ones(16) / 4, [angle, -angle]), atol=1e-10
    )
