"""The oracle's parts against integer arithmetic, on engines other than the bit-sliced one."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qstap_cirq import QstapError
from qstap_cirq.bloqs.oracle.arithmetic_residual import AddShare, Residual
from qstap_cirq.bloqs.oracle.arithmetic_threshold import Square, ThresholdTest
from qstap_cirq.constructions.parts.row_memory import RoundedRows
from qstap_cirq.radar.sampled_fit import fit_scene
from qstap_cirq.simulation.engines.sparse import run_sparse
from tests.simulation.hybrid.scenes import KINDS, with_targets


def outputs(bloq, inputs):
    origins, states, amplitudes = run_sparse(bloq, inputs)
    np.testing.assert_allclose(amplitudes, 1)
    return states[np.argsort(origins)]


@pytest.mark.parametrize("bits", [1, 2, 5])
def test_square(bits):
    values = np.arange(2**bits)
    assert (outputs(Square(bits), values << 2 * bits) == values << 2 * bits | values**2).all()


@pytest.mark.slow
@given(st.integers(1, 9), st.integers(2, 6), st.integers(0, 2**32))
def test_the_residual_is_the_sum_of_its_shares(row_bits, bits, seed):
    rng, windows = np.random.default_rng(seed), -(-row_bits // 4)
    shares, start = rng.integers(2**bits, size=(windows, 16, 2)), rng.integers(2**bits, size=2)
    shares[:, 0] = 0
    packed = tuple(map(tuple, (shares @ [2**bits, 1]).tolist()))
    rows = np.arange(2**row_bits)
    padded = rows << 4 * windows - row_bits
    sums = start + sum(shares[i, padded >> 4 * (windows - 1 - i) & 15] for i in range(windows))
    bloq = Residual(row_bits, bits, packed, int(start @ [2**bits, 1]))
    expected = rows << 2 * bits | sums % 2**bits @ [2**bits, 1]
    assert (outputs(bloq, rows << 2 * bits) == expected).all()


@pytest.mark.parametrize(("headroom", "kept", "guard"), [(1, 1, 0), (1, 3, 1), (2, 2, 1)])
def test_the_threshold_test_on_every_input(headroom, kept, guard):
    bloq = ThresholdTest(headroom, kept, guard)
    bits, work = bloq.registers["real"], bloq.registers["work"]
    parts = np.array(list(itertools.product(range(-(2 ** (bits - 1)), 2 ** (bits - 1)), repeat=2)))
    outside = outputs(bloq, parts % 2**bits @ [2**bits, 1] << work + 1) >> work & 1
    truncated = np.floor(abs(parts + 0.5) / 2**guard)
    assert (outside == ((truncated**2).sum(axis=1) >= 4**kept)).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("data_bits", [2, 13, 24, 70, 130])
def test_the_tables_words_hold_the_rows_as_measured(kind, data_bits):
    scene = with_targets(kind, 11, 3, [2])
    fit = fit_scene(scene, 1.0)
    rows = RoundedRows(scene, fit, data_bits)
    start, weights = rows.linear_form()
    digits = np.array([[int(digit) for digit in f"{x:0{4 * data_bits}b}"] for x in rows.words()])
    held = start + digits @ weights
    ((_, exact),) = fit.amplitudes(scene)
    noise = 1e-13 * abs(weights).sum()
    assert rows.error_and_reach() == pytest.approx(
        (abs(held[:11] - exact).max(), abs(held).max()), abs=noise
    )
    assert len(held) == 16 and abs(held[11:]).max() <= noise


def test_tables_of_the_wrong_shape_are_refused():
    with pytest.raises(QstapError, match="first is 0"):
        AddShare(4, (1,) * 16)
    with pytest.raises(QstapError, match="2 tables"):
        Residual(5, 4, ((0,) * 16,), 0)
