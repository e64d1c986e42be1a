"""A user's circuit is counted rightly or refused, however it uses its loops and wires."""

import itertools
from collections.abc import Callable

import attrs
import numpy as np
import pytest
import sympy
from qualtran import Bloq, QUInt, Signature
from qualtran.bloqs.arithmetic import Add
from qualtran.bloqs.basic_gates import CNOT, Hadamard, Rz, TGate, Toffoli, XGate
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value

from qstap_cirq import QstapError, to_cirq
from qstap_cirq.bloqs import Component, KaiserWindow, PartialSwap, check_counts, reaction_depth
from qstap_cirq.bloqs.primitives.logic import all_zero

T, N = TGate(), sympy.Symbol("n", positive=True, integer=True)


@attrs.frozen
class Mine(Component):
    body: Callable
    n: int | sympy.Expr

    @property
    def registers(self):
        return {"x": self.n}

    def circuit(self, c, x):
        self.body(c, x, self.n)


def nested(c, x, n):
    for i in c.each(n):
        for j in c.each(i):
            c.add(T, x[j])


def nested_twice(c, x, n):
    for i in c.each(n):
        for j in c.each(n - 1 - i):
            for _ in c.each(j):
                c.add(T, x[j])


def times_index(c, x, n):
    for i in c.each(n):
        c.add(T, x[i], times=2 * i + 1)


def wrong_total(c, x, n):
    for i in c.each(n):
        for j in c.each(i, total=n):
            c.add(T, x[j])


def doubling(c, x, n):
    for j, times in c.doubling(3):
        c.add(T, x[j])
        c.add(T, x[0], times=times)


def discards(c, x, n):
    for i in c.each(n):
        copy = c.allocate(1)
        c.add(Toffoli(), x[i], x[(i + 1) % n], copy)
        c.discard(copy)


def undone_later(c, x, n):
    blocks = []
    for i in c.each(n):
        with c.compute() as block:
            c.add(T, x[i])
        blocks.append(block)
    for block in reversed(blocks):
        c.uncompute(block)


def changing_angle(c, x, n):
    for i in c.each(n):
        c.add(PartialSwap(1, 0.1 * i), x[i], x[(i + 1) % n])
        c.rotate("z", x[i], lambda i=i: np.pi / 2**i)


def honest_outline(c, x, n):
    for i in c.each(n):
        for j in c.each(1 if c.outline else i, total=n * (n - 1) / sympy.Integer(2)):
            c.add(T, x[j])


def ladder_of_ands(c, x, n):
    with c.compute() as test:
        zero = all_zero(c, c.allocate(0) + x.part(0, 2))
    c.add(T, zero)
    c.uncompute(test)


def first_pass(c, x, n):
    for i in c.each(n):
        if i == 0:
            c.add(T, x[i])


def late_pass(c, x, n):
    for i in c.each(n):
        if i in {3, 70_000}:
            c.add(T, x[i])


def growing_part(c, x, n):
    for i in c.each(n):
        c.add(KaiserWindow(i + 1, 1.0), x.part(0, i + 1))


def python_loop(c, x, n):
    for i in c.each(n):
        for j in range(i):
            c.add(T, x[j])


def leaves_early(c, x, n):
    for i in c.each(n):
        c.add(T, x[i])
        break


def own_counter(c, x, n):
    for k, i in enumerate(c.each(n)):
        c.add(T, x[i], times=k)


def own_list(c, x, n):
    for qubit in [x[i] for i in c.each(n)]:
        c.add(T, qubit)


def negative_count(c, x, n):
    for i in c.each(n):
        for j in c.each(i - 2):
            c.add(T, x[j])


def every_other(c, x, n):
    for i in c.each(n):
        c.add(T, x[i], times=i % 2)


def keeps_qubits(c, x, n):
    copies = []
    for i in c.each(n):
        copies.append(c.allocate(1))
        c.add(CNOT(), x[i], copies[-1])
    c.discard(*copies)


def switched_t(c, x, n):
    for i in c.each(n):
        c.add_if(lambda i=i: i == 1, T, x[i])


def switched_cnot(c, x, n):
    for i in c.each(n - 1):
        c.add_if(lambda i=i: i == 1, CNOT(), x[i], x[i + 1])


def lying_outline(c, x, n):
    if not c.outline:
        c.across(T, x)


def lying_total(c, x, n):
    for i in c.each(n):
        for j in c.each(1 if c.outline else i, total=n):
            c.add(T, x[j])


SUMMED = [nested, nested_twice, times_index, wrong_total, doubling, discards, undone_later]
SUMMED += [changing_angle, honest_outline, ladder_of_ands]
ONLY_SHORT = [first_pass, late_pass, growing_part, python_loop, leaves_early, own_counter]
ONLY_SHORT += [own_list, negative_count, every_other, keeps_qubits, switched_t]


def t_count(bloq):
    return get_cost_value(bloq, QECGatesCost()).t


@pytest.mark.parametrize("form", ["plain", "adjoint", "controlled"])
@pytest.mark.parametrize("body", SUMMED)
def test_a_count_that_follows_the_index_is_summed(body, form):
    forms = [Mine(body, n) for n in (5, N)]
    check_counts(*[getattr(bloq, form, lambda bloq=bloq: bloq)() for bloq in forms], {"n": 5})


def test_sums_have_their_closed_forms():
    assert t_count(Mine(nested, 4)) == 6
    assert t_count(Mine(nested, 10**30)) == 10**30 * (10**30 - 1) // 2
    assert sympy.expand(t_count(Mine(times_index, N))) == N**2

    def powers(c, x, n):
        for j, times in c.doubling(n):
            c.add(T, x[j], times=times + 1)

    assert sympy.expand(t_count(Mine(powers, N))) == 2**N - 1 + N


@pytest.mark.parametrize("seed", range(6))
def test_random_nests_sum_to_what_python_loops_count(seed):
    a, b, d, e = np.random.default_rng(seed).integers(0, 3, 4).tolist()

    def nest(each, n):
        for i in each(n):
            for j in each(a * i + b * (n - 1 - i) + 1):
                yield d * j + e * i + 1

    def body(c, x, n):
        for times in nest(c.each, n):
            c.add(T, x[0], times=times)

    formula = t_count(Mine(body, N))
    assert [formula.subs(N, n) for n in (1, 2, 9)] == [sum(nest(range, n)) for n in (1, 2, 9)]


@pytest.mark.parametrize("body", ONLY_SHORT)
def test_any_other_use_is_right_when_short_and_else_refused(body):
    check_counts(Mine(body, 5))
    check_counts(Mine(body, 4).controlled())
    for n in (N, 10**9):
        with pytest.raises(QstapError, match=r"loop|add_if"):
            t_count(Mine(body, n))


def test_a_switched_gate_that_a_control_makes_costly():
    check_counts(Mine(switched_cnot, 5), Mine(switched_cnot, N), {N: 5})
    assert check_counts(Mine(switched_cnot, 5).controlled()).gates.toffoli == 1
    with pytest.raises(QstapError, match="under a control"):
        t_count(Mine(switched_cnot, N).controlled())


@pytest.mark.parametrize("n", [4, 10**9, N])
@pytest.mark.parametrize("body", [lying_outline, lying_total])
def test_an_outline_that_differs_from_the_gates_is_refused(body, n):
    with pytest.raises(QstapError, match="must cost the same"):
        get_cost_value(Mine(body, n), QubitCount())


def test_an_angle_that_qualtran_costs_differently_from_pass_to_pass():
    def halving(c, x, n):
        for i in c.each(n):
            c.add(Rz(np.pi / 2**i), x[i])

    counts = get_cost_value(Mine(halving, 5), QECGatesCost())
    assert (counts.clifford, counts.t, counts.rotation) == (2, 1, 2)
    with pytest.raises(QstapError, match="differ in cost"):
        t_count(Mine(halving, N))


@pytest.mark.parametrize("n", [4, N])
@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (lambda c, x, n: c.add(T, x), "sizes"),
        (lambda c, x, n: c.add(CNOT(), x[0]), "sizes"),
        (lambda c, x, n: c.add(T, x[0], x[1]), "sizes"),
        (lambda c, x, n: c.add(PartialSwap(2, 0.1), *x.split(1)), "sizes"),
        (lambda c, x, n: c.add(PartialSwap(n, 0.1), x, x), "twice"),
        (lambda c, x, n: c.add(T, x[0], times=-1), "-1 times"),
        (lambda c, x, n: c.add(T, x[0], times=1.5), "whole number"),
        (lambda c, x, n: c.add(TGate, x[0]), "takes a Qualtran bloq"),
        (lambda c, x, n: c.across(T, x[1:3]), "no slice"),
        (lambda c, x, n: [c.add(T, qubit) for qubit in x], "to loop over wires"),
        (lambda c, x, n: c.add(CNOT(), x[0], c.allocate(1)), "keeps qubits"),
        (lambda c, x, n: c.free(x), "does not hold"),
        (lambda c, x, n: c.free(c.allocate(2)[0]), "does not hold"),
        (lambda c, x, n: (c.free(q := c.allocate(1)), c.add(T, q)), "given back"),
    ],
)
def test_wrong_calls_are_refused(body, cause, n):
    with pytest.raises(QstapError, match=cause):
        t_count(Mine(body, n))


@pytest.mark.parametrize("use", [t_count, to_cirq])
@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (lambda c, x, n: c.add(CNOT(), x[1], x[1]), "twice"),
        (lambda c, x, n: c.add(XGate(), x[n]), "beyond the end"),
        (lambda c, x, n: c.add(XGate(), x[-1]), "beyond the end"),
    ],
)
def test_wrong_qubits_are_refused(body, cause, use):
    with pytest.raises(QstapError, match=cause):
        use(Mine(body, 4))


def test_a_parallel_loop_is_one_layer_and_is_checked():
    def layer(c, x, n):
        for i in c.each(n - 2, parallel=True):
            c.add(Toffoli(), x[0], x[1], x[i + 2])

    def ladder(c, x, n):
        for i in c.each(n - 2, parallel=True):
            c.add(Toffoli(), x[i], x[i + 1], x[i + 2])

    assert check_counts(Mine(layer, 6), Mine(layer, N), {N: 6}).critical_path == 1
    assert reaction_depth(Mine(layer, 10**9)) == 1
    check_counts(Mine(layer, 6).controlled(), Mine(layer, N).controlled(), {N: 6})
    with pytest.raises(QstapError, match="pass 1 of a parallel loop"):
        reaction_depth(Mine(ladder, 6))
    with pytest.raises(QstapError, match="pass 1 of a parallel loop"):
        reaction_depth(Mine(ladder, 3000))


@attrs.frozen
class Boastful(Bloq):
    @property
    def signature(self):
        return Signature.build(q=1)

    def build_composite_bloq(self, bb, q):
        return {"q": bb.add(T, q=bb.add(T, q=q))}

    def build_call_graph(self, ssa):
        return {T: 1, Hadamard(): 1}


def test_the_counts_test_takes_any_bloq_and_names_the_fault():
    assert check_counts(Add(QUInt(4))).gates.toffoli == 3
    with pytest.raises(QstapError, match="t: 1 declared, 2 in the circuit"):
        check_counts(Boastful())
    with pytest.raises(QstapError, match="t: 10 from the symbols, 6 at this size"):
        check_counts(Mine(nested, 4), Mine(nested, N), {N: 5})
    with pytest.raises(QstapError, match="symbolic"):
        check_counts(Mine(nested, N))


@pytest.mark.parametrize("passes", [30_000, N])
@pytest.mark.parametrize("how", ["fraction", "rounded", "zip"])
def test_a_branch_that_the_first_passes_do_not_show_is_refused(how, passes):
    @attrs.frozen
    class Late(Component):
        @property
        def registers(self):
            return {"x": 1}

        def circuit(self, c, x):
            stop = range(5) if how == "zip" else itertools.count()
            for i, _ in zip(c.each(passes), stop, strict=False):
                if how == "zip" or (i / 2e4 >= 0.5 if how == "fraction" else int(1e-4 * i + 0.1)):
                    c.add(T, x)

    with pytest.raises(QstapError, match="cannot be counted"):
        get_cost_value(Late(), QECGatesCost())
