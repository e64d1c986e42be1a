"""Each shortcut against a run of the gates that it stands for."""

from functools import partial

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qstap_cirq.bloqs.conversion.qda import TableRotation
from qstap_cirq.bloqs.framework.component import Component, Controlled
from qstap_cirq.bloqs.framework.gates import CNOT, Rotation, Z
from qstap_cirq.bloqs.inverse.dme import PartialSwap
from qstap_cirq.bloqs.loading import Table
from qstap_cirq.bloqs.oracle.phase import turned
from qstap_cirq.bloqs.primitives.states import kaiser
from qstap_cirq.bloqs.search.fixed_point import Exclusion, FixedPointSearch
from qstap_cirq.bloqs.search.grover import GroverSearch
from qstap_cirq.simulation import oracle_channel, subspace
from qstap_cirq.simulation.counting import reading_distribution
from qstap_cirq.simulation.engines.fused import FusedEngine
from qstap_cirq.simulation.engines.gate_level import GateLevelEngine
from qstap_cirq.simulation.engines.look_ups import LookUps
from qstap_cirq.simulation.engines.tensors import Factor
from qstap_cirq.simulation.oracle_channel import CoherentChannels, channel_by_running
from qstap_cirq.simulation.shortcuts import readings
from qstap_cirq.simulation.shortcuts.checks import NoShortcut
from qstap_cirq.simulation.shortcuts.clocks import all_readings, readings_near
from qstap_cirq.simulation.shortcuts.pixel_space import PixelSpace
from tests.support import density, evolution_of, gaussian, random_qstap, unit, words

QUICK = {"memory": "qrom"}


def ideal():
    return FusedEngine(dominant=True, unitary=True)


@pytest.fixture
def no_fallback(monkeypatch):
    def refuse(self, why):
        raise AssertionError(f"the shortcut was not taken: {why}")

    monkeypatch.setattr(NoShortcut, "__init__", refuse)


def in_a_plane(engine):
    block_of = partial(subspace.block_of, engine=engine)
    return partial(readings.readings_of, engine=engine, block_of=block_of)


def channels_of(oracle):
    engine = ideal()
    return CoherentChannels(oracle, in_a_plane(engine), engine)


@pytest.mark.parametrize(
    "options",
    [{}, {"memory": "qram"}, {"memory": "qroam", "block_bits": 1}, {"unload": "measured"}],
    ids=str,
)
def test_a_look_up_and_a_turn(options):
    bloq, state = TableRotation(Table(2, 3, words(0, 2, 3), **options), 1), gaussian(0, 8)
    for form in (bloq, bloq.adjoint()):
        out = Factor.of(state, range(3)).applied(LookUps().operator(form), range(3))
        wanted = GateLevelEngine().run(form, state)
        np.testing.assert_allclose(density(out.dense(range(3))), density(wanted), atol=1e-9)


def test_words_too_wide_for_one_integer_are_read_in_parts():
    bloq = TableRotation(Table(5, 60, words(0, 5, 60)), 30)
    angles = np.array([divmod(word, 2**30) for word in bloq.table.data]) / [2**30 - 1, 2**30]
    wanted = np.sin(np.pi / 2 * angles[:, 0]) * np.exp(2j * np.pi * angles[:, 1])
    np.testing.assert_allclose(LookUps().operator(bloq).blocks[:, 0, 0], wanted, atol=1e-12)


@pytest.mark.usefixtures("no_fallback")
@pytest.mark.parametrize("pixel_bits, training_bits", [(2, 1), (1, 2)])
def test_a_qsvt_in_its_singular_planes(pixel_bits, training_bits):
    sizes = {"pixel_bits": pixel_bits, "training_bits": training_bits, "degree": 3, "data_bits": 3}
    inverse = random_qstap("qsvt", sizes, **QUICK).stages["inverse"]
    state, flags = gaussian(0, 2**pixel_bits), 2 ** inverse.registers["flags"]
    wanted = GateLevelEngine().run(inverse, np.kron(state, np.eye(flags)[0]))[::flags]
    np.testing.assert_allclose(subspace.block_of(inverse, ideal()).times(state), wanted, atol=1e-9)


def with_copies(bloq, copies):
    """The same total time, in more copies."""

    def finer(step):
        return attrs.evolve(step, time=step.time / copies)

    return bloq.exchange("dme_step", finer)


@pytest.mark.usefixtures("no_fallback")
@pytest.mark.parametrize("construction", ["repaired", "published"])
@pytest.mark.parametrize("copies", [10**12, 3000])
def test_an_hhl_on_each_eigenvector_is_within_its_bound_of_the_exact_channel(construction, copies):
    sizes = {"pixel_bits": 2, "clock_bits": 3, "angle_bits": 4, "data_bits": 4}
    whole = with_copies(random_qstap(construction, sizes | {"unit_copies": copies}), copies)
    hhl, engine, state = whole.stages["hhl"], ideal(), unit(gaussian(0, 4))
    exact = FusedEngine().run(hhl, np.kron(state, np.eye(16)[0]))[::16, ::16]
    ours = density(subspace.block_of(hhl, engine).times(state))
    distance, bound = abs(np.linalg.eigvalsh(exact - ours)).sum() / 2, engine.dropped_weight(hhl)
    assert bound / 100 - 1e-9 < distance < bound + 1e-9 and bound < 3 / copies


@attrs.frozen
class SameSwap(Component):
    """The partial swap in two halves, which no shortcut knows."""

    bits: int
    time: float

    @property
    def registers(self):
        return {"left": self.bits, "right": self.bits}

    def circuit(self, c, left, right):
        c.add(PartialSwap(self.bits, self.time / 2), left, right, times=2)


@pytest.mark.parametrize("copies", [2, 10**15])
@pytest.mark.parametrize("dominant", [False, True])
def test_any_swaps_gates_keep_their_digits_over_many_copies(copies, dominant):
    stock, _ = evolution_of(gaussian(0, 4, 2), 1.3, copies)
    own = attrs.evolve(stock, step=attrs.evolve(stock.step, swap=SameSwap(2, stock.step.time)))
    engine, state = FusedEngine(dominant), unit(gaussian(1, 8))
    ours, wanted = (engine.run(Controlled(one), state) for one in (own, stock))
    np.testing.assert_allclose(ours, wanted, atol=1e-12)
    assert engine.dropped_weight(own) == pytest.approx(engine.dropped_weight(stock), rel=0.1, abs=0)


@given(st.integers(1, 10), st.floats(0, 3), st.floats(-7, 7))
def test_the_series_for_the_readings_is_the_transform(bits, shape, phase):
    window = kaiser(bits, shape)
    (kept,), (weights,) = readings_near(window, np.array([phase]))
    np.testing.assert_allclose(weights, all_readings(window, phase)[kept], atol=1e-12)
    assert weights.sum() > 0.99


@pytest.mark.slow
@pytest.mark.usefixtures("no_fallback")
@pytest.mark.parametrize("stage", ["qad_sigma", "qad_diagonal"])
@pytest.mark.parametrize(
    "construction, engine", [("qsvt", GateLevelEngine), ("repaired", ideal)], ids=["gates", "DME"]
)
def test_amplitude_estimation_in_a_plane(construction, engine, stage):
    sizes = {"data_bits": 3, "numerator_bits": 2, "denominator_bits": 3, "clock_bits": 2}
    estimate = random_qstap(construction, sizes, seed=1, **QUICK).stages[stage]
    wanted = readings.readings_by_running(estimate, engine())
    ours = in_a_plane(ideal())(estimate).table(np.arange(2), wanted.values[0])
    np.testing.assert_allclose(ours, wanted.weights, atol=1e-9)


@pytest.fixture(scope="module")
def unsure():
    """A circuit whose oracle is far from sure of its pixels, and the oracle's exact channel."""
    sizes = {"pixel_bits": 2, "data_bits": 6, "numerator_bits": 3, "denominator_bits": 2}
    whole = random_qstap("qsvt", sizes | {"counting_bits": 2})
    return whole, channel_by_running(whole.stages["oracle"], FusedEngine())


@pytest.mark.usefixtures("no_fallback")
def test_the_coherent_channel_is_the_exact_one_but_for_the_overlap_of_records(unsure):
    whole, exact = unsure
    branch = channels_of(whole.stages["oracle"])(whole.stages["oracle"])
    assert branch.leakage.min() > 0.01 and branch.error < 1e-9
    np.testing.assert_allclose(branch.marked, exact.marked, atol=1e-9)
    records = np.sqrt(np.append(np.zeros(4), branch.leakage))
    assert (abs(exact.multiplier - branch.multiplier) <= np.outer(records, records) + 1e-9).all()


def test_a_turned_oracle_is_linear_in_its_phase():
    oracle = random_qstap("qsvt", {"numerator_bits": 2}, seed=1, **QUICK).stages["oracle"]
    form = turned(oracle, Rotation("phase", 0.7))
    exact, ours = channel_by_running(form, FusedEngine()), channels_of(oracle)(form)
    np.testing.assert_allclose(ours.multiplier[:2], exact.multiplier[:2], atol=1e-9)
    assert abs(ours.multiplier[0, 2:].imag).max() > 0.01


def test_the_comparison_gives_the_same_in_groups_of_pixels(monkeypatch):
    sizes = {"pixel_bits": 2, "data_bits": 6, "numerator_bits": 8, "denominator_bits": 8}
    oracle = random_qstap("qsvt", sizes).stages["oracle"]
    clocks = [*map(in_a_plane(ideal()), (oracle.numerator, oracle.denominator))]
    together = readings.mean_phases(oracle.comparison, *clocks)
    monkeypatch.setattr(readings, "_MOST_PAIRS", 1)
    np.testing.assert_allclose(readings.mean_phases(oracle.comparison, *clocks), together)


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_counting_from_both_ends_equals_the_plain_run(unsure, bits):
    whole, channel = unsure
    oracle = whole.stages["oracle"]
    counting = attrs.evolve(whole.counting, window=attrs.evolve(whole.counting.window, bits=bits))
    plain = FusedEngine(known=channel.operators(oracle)).run(counting).diagonal().real
    space = PixelSpace(oracle, lambda form: channel, ideal(), controls=1)
    np.testing.assert_allclose(reading_distribution(counting, space, ideal())[0], plain, atol=1e-9)


@attrs.frozen
class Wavering(Component):
    """Mostly marks the odd pixels, and leaves a record of its doubt."""

    phase: object = Z
    registers = property(lambda self: {"pixel": 2})
    label = "oracle"

    def circuit(self, c, pixel):
        answer = c.allocate(1)
        with c.compute() as asked:
            c.add(Rotation("y", 0.5), answer)
            c.add(CNOT, pixel[1], answer)
        c.add(self.phase, answer)
        c.uncompute(asked)
        c.discard(answer)

    def turned(self, phase):
        return Wavering(phase)


def test_a_fixed_point_search_equals_its_gates():
    search, engine = FixedPointSearch(Wavering(), Exclusion(2, 1, (1,)), 2, 0.2), FusedEngine()
    space = PixelSpace(Wavering(), partial(channel_by_running, engine=engine), engine, apart=(1,))
    wanted = GateLevelEngine().run(search).diagonal().real
    assert 0.5 < wanted[3] < 0.9
    np.testing.assert_allclose(space.search(search)[0], wanted, atol=1e-9)


def channels_with_means(means, oracle):
    """The channels of an oracle whose branch has these amplitudes."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(oracle_channel, "mean_phases", lambda *args: means)
        sure = readings.Readings(np.zeros((1, 1), int), np.ones((1, 1)))
        return CoherentChannels(oracle, lambda estimate: sure, ideal())


@pytest.mark.parametrize("seed", range(6))
def test_the_error_bar_holds_whatever_the_records_overlap(seed):
    """More pixels are unsure than can stand alone, and the true records are alike or opposed."""
    rng, whole = np.random.default_rng(seed), random_qstap("qsvt", {"pixel_bits": 5})
    oracle = whole.stages["oracle"]
    doubts = np.append(rng.uniform(0.002, 0.02, seed % 3 + 1), 10.0 ** rng.uniform(-9, -5, 32))[:32]
    means = np.where(np.arange(32) < 1 + seed // 3, -1, 1) * (1 - doubts)
    records = np.append(np.zeros(32), np.sqrt(1 - means**2) * rng.choice([-1, 1], 32))
    branch = np.append(np.ones(32), means)
    true = oracle_channel.OracleChannel(
        np.outer(branch, branch) + np.outer(records, records), np.arange(32), means, np.zeros(32)
    )
    channels, engine = channels_with_means(means, oracle), FusedEngine(known=true.operators(oracle))
    search = GroverSearch(whole.search.iterate, 4)
    counting = attrs.evolve(whole.counting, window=attrs.evolve(whole.counting.window, bits=3))
    controlled = PixelSpace(oracle, channels, ideal(), controls=1)
    for bloq, (ours, bar) in (
        (search, PixelSpace(oracle, channels, ideal()).search(search)),
        (counting, reading_distribution(counting, controlled, ideal())),
    ):
        error = abs(engine.run(bloq).diagonal().real - ours).sum() / 2
        assert 1e-7 < error <= bar < 0.1
