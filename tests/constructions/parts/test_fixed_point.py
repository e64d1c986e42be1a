"""The fixed-point search against its closed form, and its protocol against an exact recursion."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qstap_cirq import QstapError, Scenario, estimate, simulate_bloq
from qstap_cirq.bloqs.oracle.phase import KickedPhase
from qstap_cirq.bloqs.primitives.logic import ZeroReflection
from qstap_cirq.bloqs.search.fixed_point import Exclusion, FixedPointSearch, calls_for
from qstap_cirq.constructions.parts.fixed_point import Guess
from qstap_cirq.constructions.plan import Plan


def missed(calls, failure, fraction):
    """Yoder, Low and Chuang's closed form."""
    length = 2 * calls + 1
    x = np.cosh(np.arccosh(failure**-0.5) / length) * np.sqrt(1 - fraction)
    return failure * np.cos(length * np.arccos(complex(x))).real ** 2


def exact_run(pixels, targets, iterations, failure):
    """The mean oracle calls, the mean searches, and the chance of stopping with a target unseen."""

    @cache
    def rest(left, guess):
        if guess is None:
            return np.array([0, 0, left > 0], float)
        calls, allowed = guess.search(pixels, iterations, failure)
        miss = missed(calls, allowed, left / pixels) if left else 1.0
        after = miss * rest(left, guess.after(False, pixels))
        if left:
            after = after + (1 - miss) * rest(left - 1, guess.after(True, pixels))
        return after + np.array([calls, 1, 0])

    return [rest(left, Guess()) for left in range(targets + 1)][-1]


@pytest.mark.slow
@given(st.integers(1, 4), st.integers(0, 6), st.floats(1e-4, 0.5))
def test_the_gates_follow_the_closed_form(bits, calls, failure):
    search = FixedPointSearch(ZeroReflection(bits), Exclusion(bits, 1), calls, failure)
    found = abs(simulate_bloq(search)[0]) ** 2
    assert 1 - found == pytest.approx(missed(calls, failure, 2.0**-bits), abs=1e-9)


def test_an_excluded_pixel_is_not_amplified():
    search = FixedPointSearch(ZeroReflection(3), Exclusion(3, 2, [0]), 2, 0.1)
    np.testing.assert_allclose(abs(simulate_bloq(search, method="gates")) ** 2, 1 / 8)
    with pytest.raises(QstapError, match="up to 1 distinct"):
        Exclusion(3, 1, [0, 1])


def test_an_oracle_that_only_flips_the_sign_is_called_twice():
    def calls(bloq, kind):
        graph, _ = bloq.call_graph()
        return [part for part in graph if isinstance(getattr(part, "inner", None), kind)]

    assert calls(FixedPointSearch(ZeroReflection(2), Exclusion(2, 0), 1), KickedPhase)
    whole = estimate(construction="qsvt", settings={"search": "fixed-point"})[0]
    assert not calls(whole.bloq, KickedPhase)
    assert whole.breakdown["calls"]["oracle"] == 2 * whole.widths["iterations"]


@given(st.floats(-30, -0.1), st.floats(-8, -0.5), st.floats(0, 1))
def test_the_rule_for_the_calls_meets_its_failure_above_the_guess(log_share, log_failure, above):
    share, failure = 2**log_share, 10**log_failure
    calls = int(np.ceil(calls_for(share, failure)))
    assert missed(calls, failure, share ** (1 - above)) <= failure * (1 + 1e-4)
    assert calls == 0 or missed(calls - 1, failure, share) > failure * (1 - 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("budget", [0.3, 0.01, 1e-6])
@pytest.mark.parametrize("pixels", [1, 16, 1024, 2**34])
def test_the_protocol_meets_its_share_and_costs_no_more_than_is_counted(pixels, budget):
    for targets in {min(k, pixels) for k in (0, 1, 2, 3, 4, 7, 16, 45, 100)}:
        scenario = Scenario(
            pixels=pixels, targets=targets, error_budget=budget, search="fixed-point"
        )
        plan = Plan(scenario, "qsvt")
        n, padded = plan.widths, 2 ** plan.widths["pixel_bits"]
        calls, searches, failure = exact_run(
            padded, targets, n["iterations"], plan.constants["search_failure"]
        )
        counted = n["rounds"] * n["iterations"] + n["short_rounds"] * n["short_iterations"]
        assert failure <= plan.budget.failure["search"] * (1 + 1e-3)
        assert calls <= counted and searches <= n["rounds"] + n["short_rounds"]
        assert pixels < 1024 or counted <= 1.7 * calls


@pytest.mark.slow
@pytest.mark.parametrize("construction", ["repaired", "qsvt"])
def test_it_saves_most_of_the_calls_of_counting(construction):
    counting, fixed = (
        estimate(construction=construction, settings={"search": search})[0].record
        for search in ("counting", "fixed-point")
    )
    assert (counting["search"], fixed["search"]) == ("counting", "fixed-point")
    assert counting["log10_oracle_calls"] - fixed["log10_oracle_calls"] > np.log10(8)
    assert 0 < fixed["log10_oracle_calls"] - fixed["log10_least_oracle_calls"] < 1


def test_published_keeps_its_search_and_says_so():
    own, asked = (
        estimate(construction="published", settings=settings)[0]
        for settings in ({}, {"search": "fixed-point"})
    )
    assert asked.t_count == own.t_count and "keeps its own search" in " ".join(asked.notes)
