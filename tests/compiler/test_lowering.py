"""`to_cirq` and `simulate_bloq` run any Qualtran bloq, or refuse it with the reason."""

import attrs
import cirq
import numpy as np
import pytest
import qualtran
import sympy
from qualtran import BloqBuilder, CtrlSpec, QAny, QInt, QUInt, Side
from qualtran.bloqs import arithmetic, bookkeeping, mcmt
from qualtran.bloqs import basic_gates as stock
from qualtran.bloqs.data_loading.qrom import QROM
from qualtran.bloqs.phase_estimation import LPResourceState
from qualtran.bloqs.qft import QFTTextBook
from qualtran.bloqs.rotations.phase_gradient import AddIntoPhaseGrad
from qualtran.bloqs.state_preparation import PrepareUniformSuperposition
from qualtran.cirq_interop import CirqGateAsBloq
from scipy.linalg import block_diag, expm
from scipy.stats import unitary_group

from qstap_cirq import QstapError, _progress, draw, simulate_bloq, to_cirq
from qstap_cirq.bloqs import Component, DiagonalInput, PartialSwap, Table, compose
from qstap_cirq.compiler import flattening
from tests.support import gaussian, unit, words

ADD = arithmetic.Add(QUInt(2))
UNITARIES = [
    *(stock.YGate(), stock.CYGate(), stock.CHadamard(), stock.TGate(), stock.Toffoli()),
    *(stock.Rx(0.3), stock.YPowGate(0.3), stock.XPowGate(0.3, global_shift=0.2), stock.CRz(0.7)),
    *(stock.CZPowGate(0.3), stock.SU2RotationGate(0.1, 0.2, 0.3, 0.4), stock.Swap(2)),
    *(stock.Power(stock.TGate(), 3), stock.OnEach(2, stock.Hadamard()), stock.Identity(2)),
    *(ADD, arithmetic.Subtract(QInt(2)), arithmetic.AddK(QUInt(3), 3), QFTTextBook(2)),
    *(arithmetic.LessThanConstant(2, 3), mcmt.MultiControlX((1, 0, 1))),
    *(QROM.build_from_data([1, 2, 3, 0]), PrepareUniformSuperposition(3), ADD.decompose_bloq()),
    CirqGateAsBloq(cirq.ISWAP**0.3),
]


def assert_acts_as(bloq, matrix):
    """On a random state: by stock Cirq's simulator on `to_cirq`, and by both of our methods."""
    start = unit(gaussian(0, len(matrix)))
    circuit = to_cirq(bloq)
    scratch = np.eye(2 ** len(circuit.all_qubits()) // len(start))[0]
    found = circuit.final_state_vector(initial_state=np.kron(start, scratch), dtype=complex)
    np.testing.assert_allclose(found, np.kron(matrix @ start, scratch), atol=1e-7)
    for method in ("fused", "gates"):
        found = simulate_bloq(bloq, start, method=method)
        np.testing.assert_allclose(found, matrix @ start, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("bloq", UNITARIES, ids=lambda bloq: type(bloq).__name__)
def test_a_stock_bloq_has_its_tensor_in_each_form(bloq):
    matrix = bloq.tensor_contract()
    assert_acts_as(bloq, matrix)
    assert_acts_as(bloq.adjoint(), matrix.conj().T)
    assert_acts_as(qualtran.Controlled(bloq, CtrlSpec()), block_diag(np.eye(len(matrix)), matrix))


@pytest.mark.parametrize("wrap", [lambda bloq, spec: bloq.controlled(spec), qualtran.Controlled])
@pytest.mark.parametrize(
    ("spec", "active"),
    [(CtrlSpec(cvs=0), 0), (CtrlSpec(cvs=[1, 0]), 2), (CtrlSpec(QUInt(2), cvs=1), 1)],
)
@pytest.mark.parametrize("bloq", [PartialSwap(1, 0.3), ADD, stock.Ry(0.4)], ids=str)
def test_any_control(bloq, spec, active, wrap):
    ours = isinstance(bloq, PartialSwap)
    matrix = expm(0.3j * cirq.unitary(cirq.SWAP)) if ours else bloq.tensor_contract()
    blocks = [matrix if i == active else np.eye(len(matrix)) for i in range(2**spec.num_qubits)]
    assert_acts_as(wrap(bloq, spec), block_diag(*blocks))


@pytest.mark.parametrize("method", ["fused", "gates"])
@pytest.mark.parametrize(
    ("bloq", "start", "end"),
    [
        (mcmt.And(1, 0), 0b100, 0b101),
        (mcmt.And().adjoint(), 0b111, 0b110),
        (stock.IntState(5, 3), 0, 5),
        (stock.IntEffect(5, 3), 5, 0),
        (bookkeeping.Split(QAny(2)), 0b10, 0b10),
        (bookkeeping.Split2(1, 1), 0b1000, 0b0010),
    ],
    ids=str,
)
def test_a_one_sided_register_is_0_on_its_other_side(bloq, start, end, method):
    assert any(register.side != Side.THRU for register in bloq.signature)
    basis = np.eye(2 ** len(to_cirq(bloq).all_qubits()))
    np.testing.assert_allclose(simulate_bloq(bloq, basis[start], method=method), basis[end])


@pytest.mark.parametrize("method", ["fused", "gates"])
def test_an_effect_projects(method):
    bb = BloqBuilder()
    q = bb.add_register("q", 1)
    for state, effect in [
        (stock.PlusState(), stock.OneEffect()),
        (stock.MinusState(), stock.PlusEffect()),
    ]:
        flag, q = bb.add(stock.CHadamard(), ctrl=bb.add(state), target=q)
        bb.add(effect, q=flag)
    bloq, start = bb.finalize(q=q), unit(gaussian(1, 2))
    found = simulate_bloq(bloq, start, method=method)
    np.testing.assert_allclose(found, bloq.tensor_contract() @ start, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    "bloq",
    [CirqGateAsBloq(cirq.MatrixGate(unitary_group.rvs(8, random_state=0))), AddIntoPhaseGrad(2, 2)],
    ids=["3", "4"],
)
def test_a_small_bloq_with_only_a_matrix_is_synthesised(bloq):
    np.testing.assert_allclose(to_cirq(bloq).unitary(), bloq.tensor_contract(), atol=1e-7)


def test_a_state_whose_scratch_is_clean_only_from_0():
    bloq = LPResourceState(2)
    np.testing.assert_allclose(simulate_bloq(bloq), bloq.tensor_contract(), atol=1e-7)


@attrs.frozen
class Written(Component):
    body: object
    size: int = 1

    @property
    def registers(self):
        return {"x": self.size}

    def circuit(self, c, x):
        self.body(c, x)


def test_a_component_may_call_any_bloq():
    def body(c, x):
        c.add(Written(lambda c, x: c.add(stock.Rx(0.3), x)), x[0])
        c.add(ADD, *x.split(2))

    turn = np.kron(cirq.unitary(cirq.rx(0.3)), np.eye(8))
    assert_acts_as(Written(body, 4), ADD.tensor_contract() @ turn)


@pytest.mark.parametrize("angle", [0.3, np.float64(0.3), sympy.Rational(3, 10), lambda: 0.3])
@pytest.mark.parametrize(
    ("axis", "gate"),
    [
        ("x", cirq.rx(0.3)),
        ("y", cirq.ry(0.3)),
        ("z", cirq.rz(0.3)),
        ("phase", cirq.Z ** (0.3 / np.pi)),
    ],
)
def test_rotate_takes_a_number_or_a_function(axis, gate, angle):
    bloq = Written(lambda c, x: c.rotate(axis, x, angle))
    assert_acts_as(bloq.controlled(), cirq.unitary(gate.controlled()))


@pytest.mark.parametrize(
    ("axis", "angle", "cause"), [("w", 1, "axis"), ("z", "1", "number"), ("z", np.nan, "finite")]
)
def test_a_bad_rotation_is_refused(axis, angle, cause):
    with pytest.raises(QstapError, match=cause):
        to_cirq(Written(lambda c, x: c.rotate(axis, x, angle)))


@pytest.mark.parametrize("use", [simulate_bloq, to_cirq])
@pytest.mark.parametrize(
    ("bloq", "cause"),
    [
        (arithmetic.Product(2, 2), "no decomposition"),
        (arithmetic.Add(QUInt(sympy.Symbol("n"))), "concrete size"),
        (arithmetic.Add(QUInt(10**6)), "too many"),
        (stock.Power(stock.TGate(), 10**30), "too many"),
        (stock.Rz(sympy.Symbol("t")), "symbolic angle"),
        (stock.MeasureZ(), "classical register"),
        (cirq.X, "Qualtran bloq is needed"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_bloq_with_no_circuit_is_refused(use, bloq, cause):
    with pytest.raises(QstapError, match=cause):
        use(bloq)


def test_draw():
    assert draw(DiagonalInput(1)).split("\n")[0] == "state[0]: ───H───@───"


@pytest.mark.parametrize("use", [draw, simulate_bloq, to_cirq])
@pytest.mark.parametrize(
    "bloq", [compose("qsvt"), PartialSwap(sympy.Symbol("n")), PartialSwap(10**9, 0.1)], ids=str
)
def test_what_is_symbolic_or_huge_is_refused_at_once(use, bloq):
    with pytest.raises(QstapError):
        use(bloq)


def test_a_state_of_the_wrong_size_is_refused():
    with pytest.raises(QstapError, match="dimension 4"):
        simulate_bloq(PartialSwap(1, 0.3), np.ones(8))


def test_the_progress_of_flattening_follows_the_gates(monkeypatch):
    gates, seen_at = [], []

    def bar(items, total, **options):
        assert total == 100
        for item in items:
            seen_at.append(len(gates))
            yield item

    monkeypatch.setattr(_progress, "tqdm", bar)
    monkeypatch.setattr(flattening, "_MOST_CACHED", 32)
    load = Table(8, 16, words(0, 8, 16)).load
    for gate in flattening.flatten(load, progress="flattening"):
        gates.append(gate)
    assert gates == list(flattening.flatten(load))
    np.testing.assert_allclose(np.array(seen_at) / len(gates), np.arange(100) / 100, atol=0.03)
