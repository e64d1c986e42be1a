"""The reaction depth against closed forms. test_gate_counts.py compares it with critical paths."""

import numpy as np
import pytest
import sympy
from qualtran import QUInt
from qualtran.bloqs.arithmetic import Add
from qualtran.resource_counting import get_cost_value

from qstap_cirq import QstapError
from qstap_cirq.bloqs import PartialSwap, ReactionDepth, Table, Widths, compose, reaction_depth
from qstap_cirq.bloqs.primitives.arithmetic import Adder
from qstap_cirq.compiler.counts_check import critical_path
from qstap_cirq.constructions.evaluation import evaluate
from tests.support import SMALLEST

N = sympy.Symbol("n", positive=True, integer=True)


def test_the_adder_is_a_chain_of_ands_up_and_of_measurements_down():
    assert reaction_depth(Adder(N + 1)) == 2 * (N + 1) - 2
    assert reaction_depth(Add(QUInt(8))) == critical_path(Adder(8), 1) == 14


def test_look_ups():
    assert reaction_depth(Table(20, 32).load) == 2 * (2**20 - 2)
    assert reaction_depth(Table(20, 32, None, "qroam", 8).load) == 2 * (2**12 - 2) + 8
    assert reaction_depth(Table(20, 32, None, "bucket-brigade").load) == 2 * 19
    assert reaction_depth(Table(20, 32, None, "qram").load) == 0


def test_it_is_a_qualtran_cost_key():
    assert get_cost_value(PartialSwap(N), ReactionDepth(40)) == 82
    with pytest.raises(QstapError, match="needs a Qualtran bloq"):
        reaction_depth("qsvt")


@pytest.mark.slow
@pytest.mark.parametrize("construction", ["published", "repaired", "qsvt", "hybrid"])
def test_the_formula_on_arrays_is_the_depth_at_each_size(construction):
    sizes = np.array([3, 20, 60])
    values = SMALLEST | {"pixel_bits": sizes, "rotation_t": 50}
    (depths,) = evaluate([reaction_depth(compose(construction))], values)
    for size, depth in zip(sizes, depths, strict=True):
        bloq = compose(construction, Widths(**SMALLEST | {"pixel_bits": size}))
        assert depth == pytest.approx(reaction_depth(bloq, 50), rel=1e-12)
