"""The trees against integer arithmetic and ripple carries, and their time against a schedule."""

from collections import defaultdict

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from qstap_cirq import estimate, simulate, simulate_bloq, sweep
from qstap_cirq.bloqs import Exclusion, FixedPointSearch, Widths, compose, reaction_depth
from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import peak_qubits
from qstap_cirq.bloqs.framework.depth import routing_steps
from qstap_cirq.bloqs.oracle.arithmetic_residual import Residual, windows_of
from qstap_cirq.bloqs.oracle.arithmetic_threshold import ThresholdTest
from qstap_cirq.bloqs.oracle.arithmetic_tree import TreeResidual, TreeThresholdTest, WriteShare
from qstap_cirq.bloqs.primitives.logic import ZeroReflection
from qstap_cirq.bloqs.primitives.trees import (
    AndTree,
    CarryChain,
    CarrySaveAdder,
    TreeLevels,
    TreeSum,
)
from qstap_cirq.bloqs.search.fixed_point import TreeExclusion
from qstap_cirq.compiler.counts_check import critical_path
from qstap_cirq.compiler.lowering import flatten
from tests.simulation.hybrid.scenes import across_threshold
from tests.support import SMALLEST

ALL_ONES = (0, *[2**34 - 1] * 15)


def run(bloq, **inputs):
    """Each register's values after the gates, for arrays of inputs. Those not given are 0."""
    bits = np.zeros((peak_qubits(bloq), len(next(iter(inputs.values())))), bool)
    starts = dict(zip(bloq.registers, np.cumsum([0, *bloq.registers.values()]), strict=False))
    for name, values in inputs.items():
        for i, place in enumerate(reversed(range(bloq.registers[name]))):
            bits[starts[name] + i] = [int(value) >> place & 1 for value in values]
    for gate, (*controls, target) in flatten(bloq):
        assert gate in (gates.X, gates.CNOT, gates.AND, gates.UNAND)
        assert gate != gates.AND or not bits[target].any()
        bits[target] ^= bits[controls].all(axis=0)
    return {
        name: (2 ** np.arange(size)[::-1] @ bits[starts[name] :][:size]).tolist()
        for name, size in bloq.registers.items()
        if size < 63
    }


@given(st.integers(2, 12), st.integers(2, 5), st.integers(0, 2**32))
def test_a_tree_adds_its_words(words, bits, seed):
    terms = np.random.default_rng(seed).integers(2**bits, size=(40, words))
    terms[0] = 2**bits - 1
    packed = terms @ 2 ** (bits * np.arange(words))
    total = run(TreeSum(words, bits), terms=packed)["total"]
    assert total == (terms.sum(axis=1) % 2**bits).tolist()


@pytest.mark.slow
@given(st.integers(1, 30), st.integers(2, 7), st.integers(0, 2**32))
def test_both_residuals_give_the_same_sums(row_bits, bits, seed):
    rng = np.random.default_rng(seed)
    shares = [(0, *rng.integers(4**bits, size=15).tolist()) for _ in range(windows_of(row_bits))]
    fields = row_bits, bits, tuple(shares), int(rng.integers(4**bits))
    rows = rng.integers(2**row_bits, size=100)
    ripple, tree = run(Residual(*fields), row=rows), run(TreeResidual(*fields), row=rows)
    assert ripple == {name: tree[name] for name in ripple}


@pytest.mark.parametrize("widths", [(1, 1, 0), (1, 3, 1), (3, 2, 1), (1, 5, 0)])
def test_both_threshold_tests_agree_on_every_input(widths):
    real, imaginary = np.indices([2 ** (1 + sum(widths))] * 2).reshape(2, -1)
    ripple, tree = (
        run(kind(*widths), real=real, imaginary=imaginary)["outside"]
        for kind in (ThresholdTest, TreeThresholdTest)
    )
    assert ripple == tree and 0 < sum(tree) < len(tree)


@pytest.mark.parametrize(
    ("bits", "slots", "listed"), [(1, 0, ()), (1, 1, (0,)), (3, 1, ()), (4, 5, (15, 0, 6))]
)
def test_the_tree_excludes_the_listed_pixels(bits, slots, listed):
    allowed = run(TreeExclusion(bits, slots, listed), pixel=range(2**bits))["allowed"]
    assert allowed == [pixel not in listed for pixel in range(2**bits)]


def test_a_search_with_trees_makes_the_same_state():
    oracle = ZeroReflection(3)
    ladder = FixedPointSearch(oracle, Exclusion(3, 1, [5]), 2, 0.1)
    tree = FixedPointSearch(oracle, TreeExclusion(3, 1, [5]), 2, 0.1, tree=True)
    np.testing.assert_allclose(simulate_bloq(tree), simulate_bloq(ladder), atol=1e-12)


def scheduled_steps(bloq):
    """The layers of gates on several qubits, where those of a layer share only controls."""
    changed, used = defaultdict(int), defaultdict(int)
    for gate, qubits in flatten(bloq, keep=(CarryChain,)):
        if len(qubits) > 1:
            targets = qubits if isinstance(gate, CarryChain) else qubits[-1:]
            end = 1 + max(used[q] if q in targets else changed[q] for q in qubits)
            used |= {q: max(used[q], end) for q in qubits}
            changed |= dict.fromkeys(targets, end)
    return max(used.values(), default=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "bloq",
    [
        *map(AndTree, [1, 2, 3, 8, 9, 34]),
        CarrySaveAdder(5),
        *(TreeSum(words, 4) for words in [2, 3, 4, 5, 10, 13, 14, 55]),
        WriteShare(17, ALL_ONES),
        TreeResidual(216, 17, (ALL_ONES,) * 54, 0),
        TreeThresholdTest(7, 5, 4),
        TreeExclusion(34, 1),
        TreeExclusion(5, 6),
    ],
    ids=repr,
)
def test_the_charged_layers_cover_a_schedule_of_the_gates(bloq):
    scheduled = scheduled_steps(bloq)
    for form in (bloq, bloq.adjoint()):
        assert scheduled <= routing_steps(form) <= 1.25 * scheduled
        assert critical_path(form, 1) <= reaction_depth(form)


def test_levels_in_symbols_and_on_arrays():
    n = sympy.Symbol("n", positive=True, integer=True)
    sizes = np.arange(1, 70)
    assert (sympy.lambdify(n, TreeLevels(n, 2))(sizes) == np.ceil(np.log2(sizes))).all()
    most_for_each_height = [2, 3, 4, 6, 9, 13, 19, 28, 42, 63, 94]  # Dadda's sequence
    heights = np.searchsorted(most_for_each_height, sizes)
    assert (sympy.lambdify(n, TreeLevels(n, 3))(sizes) == heights).all()
    assert routing_steps(TreeSum(n, 4)).subs(n, 55) == routing_steps(TreeSum(55, 4)) == 3 * 9 + 1


@pytest.mark.parametrize(
    "sizes", [{"excluded_pixels": 0}, {"excluded_pixels": 5, "square_bits": 3, "data_bits": 9}]
)
def test_symbolic_steps_are_the_concrete_ones(sizes):
    formula = routing_steps(compose("hybrid", adders="tree"))
    concrete = compose("hybrid", Widths(**SMALLEST | sizes), adders="tree")
    assert formula.subs(SMALLEST | sizes) == routing_steps(concrete)


def test_costs_at_the_papers_size():
    settings = {"memory": "qram", "adders": "tree"}
    (tree,) = estimate(construction="hybrid", settings=settings, hardware="superconducting")
    record, calls = tree.record, 2 * tree.widths["iterations"]
    assert tree.t_count <= 4.5e9 and 10 ** record["log10_seconds"] / calls <= 8e-3
    assert 10 ** record["break_even"]["without_loading"]["log10_seconds"] < 365 * 86400
    # Every routing step and every reaction is paid for, with no overlap between them.
    cycles = routing_steps(tree.bloq) * record["code_distance"]
    reactions = reaction_depth(tree.bloq, tree.widths["rotation_t"])
    assert 10 ** record["log10_machine_seconds"] == pytest.approx(1e-6 * cycles + 1e-5 * reactions)
    table = sweep(vary={"pixels": [10**10]}, construction="hybrid", settings=settings)
    for key in ("log10_t_count", "log10_logical_qubits", "log10_depth", "log10_fan_outs"):
        assert table[key].item() == pytest.approx(record[key])


def test_the_key_leaves_other_oracles_alone():
    ripple, tree = (
        estimate(construction="qsvt", settings={"search": "fixed-point", "adders": adders})[0]
        for adders in ("ripple", "tree")
    )
    assert ripple.bloq == tree.bloq


def marked_and_found(scene, **settings):
    results = [
        simulate(scene, construction="hybrid", settings=settings | {"adders": adders})
        for adders in ("ripple", "tree")
    ]
    return [(result.marked, result.detections) for result in results]


@pytest.mark.slow
def test_both_adders_mark_the_same_pixels_across_the_threshold():
    ripple, tree = marked_and_found(across_threshold("spiky", 40, 2), loading=1.0, threshold=2.0)
    assert ripple == tree and len(tree[0]) > 5


@pytest.mark.slow
def test_both_adders_mark_the_same_pixels_on_mountaintop(outside_data):
    scene = outside_data("mountaintop_beam.npz")
    ripple, tree = marked_and_found(scene, loading=630957.34, threshold=10)
    assert ripple == tree == ([1361, 1362, 1363, 1364],) * 2
