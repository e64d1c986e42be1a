"""The building blocks against dense linear algebra and integer arithmetic."""

import itertools

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from qualtran import CtrlSpec, QUInt
from qualtran.bloqs import basic_gates
from qualtran.bloqs.arithmetic import Add
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean
from qualtran.bloqs.data_loading.qrom import QROM as StockQROM
from qualtran.bloqs.qft import QFTTextBook
from qualtran.resource_counting import QECGatesCost, get_cost_value
from scipy.linalg import block_diag, dft, expm
from scipy.signal.windows import kaiser as scipy_kaiser

from qstap_cirq.bloqs.conversion.qad import InverseVandermonde, grid
from qstap_cirq.bloqs.conversion.qda import TableRotation
from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import ControlledGate
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.framework.wrapped import WrappedBloq
from qstap_cirq.bloqs.inverse.dme import PartialSwap
from qstap_cirq.bloqs.loading import QROM, DigitalState, Load, Table
from qstap_cirq.bloqs.oracle.coherent import Comparison
from qstap_cirq.bloqs.oracle.detection_statistic import DetectionStatistic
from qstap_cirq.bloqs.primitives.arithmetic import ComplexMultiply, Multiply
from qstap_cirq.bloqs.primitives.logic import EqualsConstant, ZeroReflection
from qstap_cirq.bloqs.primitives.phase_estimation import InverseQFT
from qstap_cirq.bloqs.primitives.states import KaiserWindow, StatePreparation
from qstap_cirq.compiler.lowering import to_cirq
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.engines.gate_level import GateLevelEngine
from qstap_cirq.simulation.engines.sparse import run_sparse
from tests.support import gaussian, table_of, unit, words


def matrix(bloq):
    """From Cirq's own unitary, with the scratch qubits 0 before and after."""
    circuit = to_cirq(bloq)
    step = 2 ** (len(circuit.all_qubits()) - bloq.width)
    return circuit.unitary()[::step, ::step]


def signed(value, bits):
    return (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)


def packed(*fields):
    number = 0
    for value, bits in fields:
        number = number << bits | value % 2**bits
    return number


def cirq_output(bloq, start):
    """The basis state that Cirq's classical simulator reaches."""
    circuit = to_cirq(bloq)
    line = sorted(circuit.all_qubits())
    circuit.append(cirq.measure(*line, key="out"))
    flips = [cirq.X(line[i]) for i in range(bloq.width) if start >> (bloq.width - 1 - i) & 1]
    bits = cirq.ClassicalStateSimulator().run(cirq.Circuit(flips) + circuit).measurements["out"][0]
    assert not bits[bloq.width :].any()
    return cirq.big_endian_bits_to_int(bits[: bloq.width])


@pytest.mark.parametrize(
    "gate",
    [gates.H, gates.S, gates.T.adjoint(), gates.CZ, gates.TOFFOLI, gates.AND, gates.CSWAP]
    + [gates.Rotation(axis, 0.7) for axis in ("y", "z", "phase")],
)
def test_controlled_gates(gate):
    wanted = cirq.unitary(gates.cirq_gate(gate).controlled())
    np.testing.assert_allclose(matrix(ControlledGate(gate)), wanted, atol=1e-12)


UNITARIES = [
    PartialSwap(2, 0.4),
    InverseQFT(3),
    ZeroReflection(3),
    EqualsConstant(2, 2),
    QROM(2, 2, words(0, 2, 2)),
    Load(Table(2, 2, words(0, 2, 2), "qram")),
    Load(Table(2, 1, (0, 1, 1, 0), "qroam", 1)),
    TableRotation(table_of(gaussian(0, 3), 3)[0], 2),
    InverseVandermonde(1, 0),
    Comparison(1, 1, 0.5),
    WrappedBloq(Add(QUInt(2))),
]


@pytest.mark.parametrize("bloq", UNITARIES, ids=str)
def test_adjoint_and_controlled_forms(bloq):
    plain = matrix(bloq)
    np.testing.assert_allclose(matrix(bloq.adjoint()) @ plain, np.eye(len(plain)), atol=1e-12)
    wanted = block_diag(np.eye(len(plain)), plain)
    np.testing.assert_allclose(matrix(bloq.controlled()), wanted, atol=1e-12)


@pytest.mark.parametrize("bloq", [PartialSwap(2, 0.4), InverseQFT(3), QROM(2, 2, (1, 2, 3, 0))])
def test_qualtran_contracts_the_same_matrix(bloq):
    np.testing.assert_allclose(bloq.tensor_contract(), matrix(bloq), atol=1e-12)


def test_two_controls_and_a_control_on_zero():
    plain = matrix(PartialSwap(1, 0.4))
    twice = PartialSwap(1, 0.4).controlled().controlled()
    np.testing.assert_allclose(matrix(twice), block_diag(np.eye(12), plain), atol=1e-12)
    on_zero = PartialSwap(1, 0.4).controlled(CtrlSpec(cvs=0)).tensor_contract()
    np.testing.assert_allclose(on_zero, block_diag(plain, np.eye(4)), atol=1e-12)


@pytest.mark.parametrize(
    "stock",
    [QFTTextBook(3), basic_gates.Rx(0.3), basic_gates.Ry(0.3), basic_gates.CZPowGate(0.3)],
    ids=str,
)
def test_wrapped_bloqs_keep_their_matrix(stock):
    np.testing.assert_allclose(matrix(WrappedBloq(stock)), stock.tensor_contract(), atol=1e-12)


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_partial_swap(bits):
    n = 2**bits
    swap = np.eye(n * n).reshape(n, n, n, n).transpose(1, 0, 2, 3).reshape(n * n, n * n)
    np.testing.assert_allclose(matrix(PartialSwap(bits, 0.3)), expm(0.3j * swap), atol=1e-12)


def test_a_tiny_partial_swap_is_still_two_rotations():
    assert get_cost_value(PartialSwap(3, 1e-30).decompose_bloq(), QECGatesCost()).rotation == 2


def test_inverse_qft():
    reverse = [int(f"{i:04b}"[::-1], 2) for i in range(16)]
    np.testing.assert_allclose(matrix(InverseQFT(4)), dft(16, "sqrtn")[:, reverse], atol=1e-12)


@given(st.integers(1, 4), st.integers(0, 999))
def test_state_preparation(bits, seed):
    wanted = unit(gaussian(seed, 2**bits) * (np.arange(2**bits) != seed % 5))
    made = GateLevelEngine().run(StatePreparation(bits, tuple(wanted)))
    assert abs(np.vdot(wanted, made)) == pytest.approx(1, abs=1e-12)


def test_kaiser_window_is_scipys_at_the_cell_centres():
    wanted = unit(scipy_kaiser(33, 2.0 * np.pi)[1::2])
    np.testing.assert_allclose(GateLevelEngine().run(KaiserWindow(4, 2.0)), wanted, atol=1e-12)


@pytest.mark.parametrize("memory, blocks", [("qrom", 0), ("qroam", 1), ("qroam", 2), ("qram", 0)])
def test_digital_state(memory, blocks):
    data = words(3, 3, 2)
    wanted = np.zeros((8, 4))
    wanted[range(8), data] = 8**-0.5
    made = GateLevelEngine().run(DigitalState(Table(3, 2, data, memory, blocks)))
    np.testing.assert_allclose(made, wanted.ravel(), atol=1e-12)


@pytest.mark.parametrize("address_bits", [2, 5, 34])
def test_tables_cost_what_qualtrans_do(address_bits):
    stock = get_cost_value(StockQROM.build_from_bitsize(2**address_bits, 24), QECGatesCost())
    assert gates_of(QROM(address_bits, 24)).toffoli == stock.and_bloq
    blocks = address_bits // 2
    qroam = QROAMClean.build_from_bitsize(2**address_bits, 24, log_block_sizes=blocks)
    ours = gates_of(Load(Table(address_bits, 24, None, "qroam", blocks)))
    assert ours.t_count(0) == get_cost_value(qroam, QECGatesCost()).total_t_count()


@pytest.mark.parametrize("a_bits, b_bits, bits", [(1, 1, 2), (3, 2, 5), (2, 3, 4)])
def test_multiply(a_bits, b_bits, bits):
    for a, b in itertools.product(range(2**a_bits), range(2**b_bits)):
        product = signed(a, a_bits) * signed(b, b_bits)
        before, after = (packed((a, a_bits), (b, b_bits), (t, bits)) for t in (1, 1 + product))
        assert cirq_output(Multiply(a_bits, b_bits, bits), before) == after


@pytest.mark.slow
@given(st.lists(st.integers(0, 31), min_size=2, max_size=2))
def test_complex_multiply(values):
    a, b = (complex(signed(value >> 2, 3), signed(value, 2)) for value in values)
    product = a * b.conjugate()
    inputs = [(value, 5) for value in values]
    wanted = packed(*inputs, (int(product.real), 7), (int(product.imag), 7))
    assert cirq_output(ComplexMultiply(3, 2, 7), packed(*inputs, (0, 14))) == wanted


@pytest.mark.parametrize("parts", [(1, 1), (2, 1), (2, 2)])
@pytest.mark.parametrize("threshold", [0.25, 1.5, 1e9])
def test_detection_statistic(parts, threshold):
    first, second, diagonal = np.meshgrid(*[grid(*parts)] * 3, indexing="ij")
    detected = ((first * second.conj()).real > -threshold * diagonal.real).ravel()
    inputs = np.flatnonzero((diagonal.real <= 0).ravel() | (threshold < 2))
    origins, outputs, signs = run_sparse(DetectionStatistic(*parts, threshold), inputs)
    assert np.array_equal(outputs, inputs[origins])
    np.testing.assert_allclose(signs, 1 - 2 * detected[outputs])


@given(st.integers(1, 5), st.integers(1, 4), st.floats(0.013, 3.1))
def test_comparison(numerator_bits, denominator_bits, threshold):
    a, d = (np.sin(np.pi * np.arange(2**n) / 2**n) for n in (numerator_bits, denominator_bits))
    excess = (a[:, None] ** 2 - threshold * d).ravel()
    clear = np.flatnonzero((abs(excess) > 1e-9) | (np.arange(len(excess)) == 0))
    _, outputs, signs = run_sparse(Comparison(numerator_bits, denominator_bits, threshold), clear)
    np.testing.assert_allclose(signs, np.where(excess[outputs] > 0, -1, 1))


@pytest.mark.parametrize("parts", [(2, 0), (1, 1), (2, 1)])
def test_inverse_vandermonde(parts):
    inverse = np.linalg.inv(grid(*parts) ** np.arange(2 ** sum(parts))[:, None])
    block = matrix(InverseVandermonde(*parts))[::2, ::2]
    np.testing.assert_allclose(block, inverse / np.linalg.norm(inverse, 2), atol=1e-10)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: PartialSwap(0), "bits must be a whole number of at least 1"),
        (lambda: PartialSwap(2.5), "bits must be a whole number"),
        (lambda: Table(2, 2, (1, 2, 3)), "needs 2\\^2 words"),
        (lambda: Table(1, 2, (1, 4)), "words of 2 bits"),
        (lambda: Table(2, 2, None, "qroam", 2), "block_bits must be less"),
        (lambda: Table(2, 2, None, "qroom"), "did you mean 'qrom'"),
        (lambda: to_cirq(QROM(2, 2)), "no data"),
        (lambda: WrappedBloq(Add(QUInt(sympy.Symbol("n")))), "subclass Component"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(QstapError, match=message):
        make()


def test_numpy_sizes_do_not_wrap():
    assert gates_of(QROM(np.int64(70), np.int64(1))).toffoli == 2**70 - 2
