"""The fitted rules against scenes that are far from Gaussian, by dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qstap_cirq import Scene, detect, estimate
from qstap_cirq.bloqs.conversion.qda import decode, encode, phase_bits_of
from qstap_cirq.bloqs.primitives.states import kaiser
from qstap_cirq.constructions.parts.coherent import bits_for_any_data
from qstap_cirq.constructions.parts.loaded import SCALE
from qstap_cirq.constructions.parts.rounding import rounded
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.scenario.measured import resolve
from tests.support import gaussian

KINDS = ("gaussian", "repeated", "constant modulus", "rank one", "wide range", "steady")


def structured(kind, seed, pixels, training):
    rng = np.random.default_rng(seed)
    w = gaussian(seed, pixels, training)
    phases = w / abs(w)
    if kind == "repeated":
        w = np.resize(w[:2], w.shape)
    elif kind == "constant modulus":
        w = phases
    elif kind == "rank one":
        w = np.outer(w[:, 0], w[0])
    elif kind == "wide range":
        w = w * np.geomspace(1, 1e-4, pixels)[:, None] * np.geomspace(1, 1e-2, training)
    elif kind == "steady":
        w = np.outer(w[:, 0], phases[0])
        w[:, 0] = 100 * phases[:, -1]
    sigma = w @ gaussian(seed + 1, training) / np.sqrt(training) + 0.01 * phases[:, 0]
    sigma[rng.integers(pixels)] += 0.3
    return Scene(sigma, w)


def plan_for(scene, construction, loading, **chosen):
    threshold = detect(scene, loading=loading, threshold=1).statistic.max() / 2.5
    chosen = {"loading": loading, "threshold": threshold} | chosen
    scenario, measured = resolve(None, scene, chosen)
    return Plan(scenario, construction, measured)


def amplitudes(sigma, w, response):
    """|F Sigma| and the diagonal of F, where F is `response` of the eigenvalues of W W^H."""
    vectors, values, _ = np.linalg.svd(w)
    f = vectors * response(np.pad(values**2, (0, len(w) - len(values)))) @ vectors.conj().T
    return abs(f @ sigma), f.diagonal().real


def from_the_tables(plan):
    """The two amplitudes as the circuit's own tables and inverse give them."""
    constants, n = plan.scene_constants(), plan.widths
    sigma, w = (
        decode(words, n["data_bits"], phase_bits_of(n["data_bits"]))
        for words in (constants.sigma, constants.w)
    )
    w = w.reshape(-1, len(sigma)).T
    if constants.polynomial:
        return amplitudes(sigma, w, lambda powers: constants.polynomial(powers / w.size) / SCALE)
    table = decode(constants.clock_table, n["angle_bits"], 0).real
    window, ticks = kaiser(n["clock_bits"], constants.clock_shape), np.arange(len(table))

    def response(powers):
        phases = plan.constants["unit_time"] * powers / powers.sum()
        spectra = np.fft.fft(window * np.exp(1j * np.outer(phases, ticks)))
        return abs(spectra) ** 2 @ table / len(table) / SCALE

    return amplitudes(sigma, w, response)


def slack_used(plan, rough):
    measured, room = plan.measured, plan.budget.room
    loading = plan.scenario.loading / measured.w_peak**2
    a, d = amplitudes(measured.unit_sigma, measured.unit_w, lambda x: loading / (x + loading))
    threshold = plan.scenario.threshold * plan.scenario.loading / measured.sigma_peak**2
    rough_a, rough_d = (part[: len(a)] for part in rough)
    return (abs(rough_a - a) / np.sqrt(threshold * d) + abs(rough_d - d) / ((2 - room) * d)).max()


SHAPES = st.sampled_from([(5, 3), (16, 4), (8, 8), (6, 20), (33, 2)])


@given(st.integers(2, 60), st.integers(0, 99))
def test_rounding_on_arrays_is_that_of_the_tables(bits, seed):
    values = np.append(gaussian(seed, 20) / 5, [0, 1, -1j])
    parts = bits, phase_bits_of(bits)
    np.testing.assert_allclose(
        rounded(values, bits), decode(encode(values, *parts), *parts), atol=1e-14
    )


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=6)
@given(st.integers(0, 999), SHAPES, st.sampled_from([1e-1, 1e-4, 1e-7]), st.booleans())
def test_the_tables_and_the_polynomial_keep_to_their_shares(kind, seed, shape, loading, gap):
    plan = plan_for(structured(kind, seed, *shape), "qsvt", loading, gap_known=gap)
    slack = plan.budget.slack
    assert slack_used(plan, from_the_tables(plan)) <= slack["data"] + slack["inverse"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=5)
@given(st.integers(0, 999), SHAPES, st.sampled_from([0.3, 0.03]), st.booleans())
def test_the_tables_and_the_hhl_clock_keep_to_their_shares(kind, seed, shape, share, gap):
    scene = structured(kind, seed, *shape)
    loading = share * np.mean(abs(scene.w) ** 2)
    plan = plan_for(scene, "repaired", loading, gap_known=gap)
    slack = plan.budget.slack
    assert slack_used(plan, from_the_tables(plan)) <= slack["data"] + slack["inverse"]


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=4)
@given(st.integers(0, 999), SHAPES, st.sampled_from([1e-1, 1e-5]))
def test_the_width_for_any_data_holds_without_a_look_at_it(kind, seed, shape, loading):
    plan = plan_for(structured(kind, seed, *shape), "qsvt", loading)
    bits, measured = bits_for_any_data(plan.budget), plan.measured
    mu = loading / measured.w_peak**2
    tables = (rounded(values, bits) for values in (measured.unit_sigma, measured.unit_w))
    assert (
        slack_used(plan, amplitudes(*tables, lambda x: mu / (x + mu))) <= plan.budget.slack["data"]
    )


@pytest.mark.slow
def test_steady_interference_marks_one_pixel():
    rng = np.random.default_rng(0)
    u = (rng.normal(size=256) + 1j * rng.normal(size=256)) / 2**0.5
    turns = np.exp(2j * np.pi * rng.random((3, 256)))
    w = np.outer(u, turns[0])
    w[:, 0] = 300 * turns[1]
    sigma = u + 0.0085 * turns[2]
    sigma[3] = u[3] + 0.021

    def marked(**chosen):
        plan = plan_for(Scene(sigma, w), "qsvt", 1e-5, threshold=20, **chosen)
        a, d = from_the_tables(plan)
        detections = np.flatnonzero(a**2 > 20e-5 / plan.measured.sigma_peak**2 * d)
        return detections.tolist(), plan.shortfalls

    assert marked() == ([3], [])
    wrong, (shortfall,) = marked(data_bits=26)
    assert wrong != [3] and shortfall.startswith("data_bits is 26")


@pytest.mark.parametrize("gap_known", [True, False])
def test_rounding_that_raises_the_rank_is_seen(gap_known):
    scene = Scene([0, 0, 0, 1], np.outer([1, 0.8, 0.8, 0.1], [1, 0.6, 0.6, 0.9]))
    chosen = {"threshold": 4.4e5, "gap_known": gap_known}
    assert "data_bits is 16" in plan_for(scene, "qsvt", 1e-6, data_bits=16, **chosen).shortfalls[0]
    a, d = from_the_tables(plan_for(scene, "qsvt", 1e-6, **chosen))
    assert np.flatnonzero(a**2 > 0.44 * d).tolist() == [3]


def test_an_unknown_gap_is_not_leaned_on():
    def bits(gap_known, condition):
        chosen = {"gap_known": gap_known, "condition": condition}
        return estimate(construction="qsvt", settings=chosen)[0].widths["data_bits"]

    assert bits(False, 1) == bits(False, 1e6) > bits(True, 1e6) > bits(True, 1)


def test_the_output_says_what_is_assumed_and_what_is_told():
    assert "independent" in " ".join(estimate(construction="qsvt")[0].notes)
    scene = structured("gaussian", 0, 16, 4)
    told = " ".join(estimate(data=scene, construction="qsvt")[0].notes)
    for phrase in ("target count", "spectrum", "diagonal floor", "diagonal loading", "threshold ("):
        assert phrase in told
    own = {"loading": 1, "threshold": 3, "targets": 7}
    told = " ".join(estimate(data=scene, construction="qsvt", settings=own)[0].notes)
    assert "spectrum" in told and "target count" not in told and "independent" not in told
