"""A user's stage is what is run, whichever row it stands in, or else the run is refused."""

from functools import cache, partial

import attrs
import cirq
import numpy as np
import pytest
from qualtran import Bloq, Signature
from qualtran.bloqs.basic_gates import TGate
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean

from qstap_cirq import Scene, detect
from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.framework.gates import Rotation
from qstap_cirq.bloqs.primitives.logic import XorConstant, ZeroReflection
from qstap_cirq.bloqs.stages import stages_of
from qstap_cirq.constructions import Construction, FixedPointProtocol
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.constructions.qsvt import QSVT
from qstap_cirq.constructions.repaired import REPAIRED
from qstap_cirq.errors import QstapError
from qstap_cirq.report.simulation import format_simulation, plot_simulation
from qstap_cirq.scenario.examples import Example, hidden_targets, on_grid
from qstap_cirq.scenario.measured import resolve
from tests.support import gaussian, instance_of, run_example, unit

EXAMPLE = hidden_targets(2, 2)
SHORT = {"data_bits": 6, "numerator_bits": 4, "denominator_bits": 2, "counting_bits": 2}
SHORT |= {"degree": 2, "clock_bits": 2, "angle_bits": 3, "iterations": 1, "memory": "qrom"}


@attrs.frozen
class Wrapped(Component):
    """The old stage, out of every shortcut's sight, perhaps after a gate at each end of it."""

    old: Component
    extra: Bloq | None = None

    @property
    def registers(self):
        return self.old.registers

    def circuit(self, c, *wires):
        if self.extra:
            registers = [register for register in wires if register.size != 0]
            for register in dict.fromkeys((registers[0], registers[-1])):
                c.add(self.extra, register[0])
        self.old.circuit(c, *wires)


@cache
def numbers(construction, search, stage=None, extra=None):
    """What the count and the first search give."""
    result = run_example(
        EXAMPLE,
        construction,
        component="search",
        settings=SHORT | {"search": search},
        exchange=stage and {stage: lambda old: Wrapped(old, extra)},
    )
    counts = [] if result.count_probabilities is None else result.count_probabilities
    return np.concatenate([result.probabilities, counts]), result.error_bar


ROWS = {
    ("qsvt", "counting"): [
        *("counting", "search", "grover_iterate", "oracle", "qad_sigma", "qad_diagonal"),
        *("comparison", "inverse", "qda_sigma", "block_encoding", "load_sigma", "load_w"),
    ],
    ("repaired", "counting"): ["hhl", "phase_estimation", "banks", "partial_swap", "qda_w"],
    ("qsvt", "fixed-point"): ["search", "exclusion"],
}
TESTED_APART = {"qstap", "dme_step", "short_search"}
REFUSED_IF_TURNED = {
    "oracle": "the oracle changes the pixel",
    "load_sigma": "left a scratch qubit dirty",
    "load_w": "left a scratch qubit dirty",
    "exclusion": "the exclusion does more than write one bit",
}


def test_the_list_has_every_row():
    listed = TESTED_APART.union(*ROWS.values())
    for construction, search in ROWS:
        whole = instance_of(EXAMPLE, construction, **SHORT, search=search).plan.bloq()
        assert stages_of(whole).keys() <= listed


@pytest.mark.slow
@pytest.mark.parametrize(
    "construction, search, stage",
    [(*key, stage) for key, stages in ROWS.items() for stage in stages],
)
def test_a_copy_of_a_stage_gives_the_same_and_one_more_gate_does_not(construction, search, stage):
    stock, bar = numbers(construction, search)
    same, _ = numbers(construction, search, stage)
    # A user's oracle is run whole, so it has none of the error that the stock one's bar allows.
    np.testing.assert_allclose(same, stock, rtol=0, atol=bar if stage == "oracle" else 1e-6)
    turned = partial(numbers, construction, search, stage, Rotation("y", 0.4))
    if stage in REFUSED_IF_TURNED:
        with pytest.raises(QstapError, match=REFUSED_IF_TURNED[stage]):
            turned()
    else:
        assert abs(turned()[0] - same).max() > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("stage", ["qda_sigma", "hhl", "qad_sigma", "statistic", "oracle"])
def test_a_copy_of_a_published_stage_gives_the_same(stage):
    settings = {"data_bits": 8, "clock_bits": 3, "counting_bits": 1, "share_copies": True}
    stock, own = (
        run_example(on_grid((-1j, -1 - 1j)), "published", settings=settings, exchange=exchange)
        for exchange in (None, {stage: Wrapped})
    )
    assert own.marked == stock.marked == [1]
    np.testing.assert_allclose(own.stages.loc["oracle"], stock.stages.loc["oracle"], rtol=1e-6)


@attrs.frozen
class Marks(Component):
    """A plain phase oracle."""

    bits: int
    pixels: tuple[int, ...]

    @property
    def registers(self):
        return {"pixel": self.bits}

    def circuit(self, c, pixel):
        for one in self.pixels:
            with c.compute() as moved:
                c.add(XorConstant(self.bits, one), pixel)
            c.add(ZeroReflection(self.bits), pixel)
            c.uncompute(moved)


def noise(pixels):
    return Example(Scene(gaussian(0, pixels), gaussian(1, pixels, 2)), 1.0, 30.0)


@pytest.mark.filterwarnings("ignore::qstap_cirq.errors.QstapWarning")
@pytest.mark.parametrize("construction", ["published", "repaired", "qsvt"])
def test_a_plain_phase_oracle_is_grovers_search(construction):
    result = run_example(
        noise(200),
        construction,
        settings={"targets": 2, "counting_bits": 9},
        exchange={"oracle": Marks(8, (5, 77))},
    )
    assert list(result.stages.index) == ["oracle", "counting", "search"]
    assert result.marked == [5, 77] and result.error_bar == 0
    assert result.count_probabilities.argmax() == 2
    wanted = np.sin(17 * np.arcsin(np.sqrt(2 / 256))) ** 2 / 2
    np.testing.assert_allclose(result.probabilities[[5, 77]], wanted, atol=2e-3)


def test_the_users_short_search_is_the_one_that_runs():
    scene, loading, threshold = example = hidden_targets(16, 2, targets=3)
    targets = detect(scene, loading=loading, threshold=threshold).detections
    exchange = {"oracle": Marks(4, tuple(targets.tolist()))}
    run = partial(run_example, example, settings={"search": "fixed-point"})
    stock = run(exchange=exchange)
    idle = run(exchange=exchange | {"short_search": lambda old: attrs.evolve(old, iterations=0)})
    assert stock.detections == idle.detections == stock.classical_detections
    assert stock.oracle_calls != idle.oracle_calls


@attrs.frozen
class Turn(Component):
    """In the place of a DME step: a turn of the one pixel qubit."""

    angle: float | None
    registers = property(lambda self: {"system": 1})

    def circuit(self, c, system):
        c.add(Rotation("y", self.angle), system)


def test_a_users_dme_step_is_repeated_without_losing_its_digits():
    settings = {"unit_copies": 10**15}
    result = run_example(
        EXAMPLE,
        "repaired",
        component="dme",
        settings=settings,
        exchange={"dme_step": lambda old: Turn(old.time)},
    )
    given = {"loading": EXAMPLE.loading, "threshold": EXAMPLE.threshold} | settings
    scenario, measured = resolve(None, EXAMPLE.scene, given)
    time = Plan(scenario, "repaired", measured).constants["unit_time"]
    turned = cirq.unitary(cirq.ry(time)) @ unit(EXAMPLE.scene.sigma)
    np.testing.assert_allclose(result.probabilities, abs(turned) ** 2, atol=1e-12)


def qroam_clean(load):
    table, blocks = load.table, 1
    if table.data is None:
        return QROAMClean.build_from_bitsize(
            2**table.address_bits, table.bits, log_block_sizes=blocks
        )
    data = np.array(table.data)
    return QROAMClean.build_from_data(data, target_bitsizes=(table.bits,), log_block_sizes=blocks)


@pytest.mark.slow
@pytest.mark.parametrize("construction", ["qsvt", "repaired"])
def test_a_whole_run_with_qualtrans_look_up(construction):
    example = hidden_targets(4, 2)
    stock, own = (
        run_example(example, construction, exchange=x) for x in (None, {"load_w": qroam_clean})
    )
    assert own.detections == own.classical_detections and own.t_count != stock.t_count
    np.testing.assert_allclose(own.probabilities, stock.probabilities, atol=1e-9)


@attrs.frozen
class Priced(Bloq):
    """It has a call graph and no gates."""

    signature: Signature

    def build_call_graph(self, ssa):
        return {TGate(): 7}


@pytest.mark.parametrize("stage", ["load_w", "partial_swap", "hhl", "oracle", "search"])
def test_a_stage_with_no_gates_is_refused(stage):
    with pytest.raises(QstapError, match="no decomposition into gates"):
        run_example(EXAMPLE, "repaired", exchange={stage: lambda old: Priced(old.signature)})


def test_what_cannot_be_run_is_refused_with_the_cause():
    with pytest.raises(QstapError, match="qstap cannot be exchanged in a simulation"):
        run_example(EXAMPLE, exchange={"qstap": Wrapped})
    with pytest.raises(QstapError, match=r"qad_sigma is not the package's own .* would need about"):
        run_example(hidden_targets(16, 4), exchange={"qad_sigma": Wrapped}, max_seconds=30)


@pytest.mark.slow
def test_a_users_construction_of_the_packages_parts():
    own = Construction("mine $", QSVT.memory, REPAIRED.inverse, QSVT.oracle, FixedPointProtocol())
    result = run_example(hidden_targets(4, 2), own)
    assert result.detections == result.classical_detections
    assert list(result.stages.index) == ["qda", "dme", "hhl", "qad", "oracle", "search"]
    assert "mine $" in format_simulation(result)
    plot_simulation(result).canvas.draw()
