"""From a circuit to machines: the physical figures, the frontier and the memories."""

import math
import warnings
from functools import cache

import mpmath
import numpy as np
import pytest
from mpmath import mpf

from qstap_cirq import QstapError, QstapWarning, Scenario, estimate
from qstap_cirq.bloqs.framework.component import Component, callees, plain
from qstap_cirq.bloqs.framework.depth import reaction_depth
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.loading import clifford_work
from qstap_cirq.bloqs.primitives.herald import Heralded
from qstap_cirq.constructions.catalogue import NAMED
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.costs.totals import Totals


def one(construction="qsvt", hardware="superconducting", **chosen):
    return estimate(construction=construction, settings=chosen, hardware=hardware)[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Trapped-Ion", "trapped ion", "TRAPPED_ION", " TrappedIon "])
def test_a_preset_in_any_spelling_is_that_preset(name):
    wanted = one(hardware="trapped-ion")._at_own_size
    with warnings.catch_warnings(action="error"):
        for found in (one(hardware=name), one(hardware=None, **{"hardware.name": name})):
            assert found._at_own_size["hardware"] == "trapped-ion"
            assert found._at_own_size["log10_seconds"] == wanted["log10_seconds"]
            assert found.notes == wanted["notes"]


def test_a_near_miss_warns_and_any_label_says_where_it_starts():
    with pytest.warns(QstapWarning, match="did you mean 'trapped-ion'"):
        near = one(hardware=None, **{"hardware.name": "traped-ions"})
    with warnings.catch_warnings(action="error"):
        label = one(hardware=None, **{"hardware.name": "Our lab"})
    for found in (near, label):
        assert "starts from superconducting" in found.notes[-1]
        assert found._at_own_size["log10_seconds"] == one()._at_own_size["log10_seconds"]
    with pytest.raises(QstapError, match="did you mean 'trapped-ion'"):
        one(hardware="traped-ions")


def test_cultivation_shrinks_the_machine_and_states_its_doubt():
    plain = one(memory="qram")
    grown = one(memory="qram", **{"hardware.factory": "cultivation"})
    assert (
        grown._at_own_size["log10_physical_qubits"]
        < plain._at_own_size["log10_physical_qubits"] - 0.3
    )
    assert "in doubt" in grown.notes[-1] and "1e-07" in grown.notes[-1]
    assert grown._at_own_size["factory"].startswith("cultivation")


@pytest.mark.slow
@pytest.mark.parametrize("construction", NAMED)
@pytest.mark.parametrize("memory", ["qroam", "bucket-brigade", "qram"])
def test_the_record_has_the_depth_and_the_work_of_its_own_bloq(construction, memory):
    found = one(construction, pixels=2**12, memory=memory, unload="measured")
    rotation_t = found.widths["rotation_t"]
    work = clifford_work(found.bloq, rotation_t)
    counts = {
        "depth": reaction_depth(found.bloq, rotation_t),
        "measurements": work.measurements,
        "fan_outs": work.fan_outs,
        "active_volume": work.active_volume,
        "streamed_bits": work.table_bits,
    }
    for name, count in counts.items():
        assert found._at_own_size[f"log10_{name}"] == (
            pytest.approx(math.log10(count)) if count else None
        )


@pytest.mark.parametrize("memory", ["qrom", "qram"])
def test_the_run_time_is_the_depths_and_the_fan_outs(memory):
    record = one(pixels=2**20, memory=memory)._at_own_size
    depth, rows = 10 ** record["log10_depth"], 10 ** (record["log10_fan_outs"] or -math.inf)
    row_seconds = max(record["code_distance"] * 1e-6, 2e-5)
    wanted = (depth - 2 * rows) * 1e-5 + rows * row_seconds
    assert 10 ** record["log10_seconds"] == pytest.approx(wanted)
    assert record["limited_by"] == ("look-ups" if memory == "qrom" else "reaction")


def test_one_gate_at_a_time_pays_for_measurements_too():
    found = one(pixels=2**20, **{"hardware.layout": "fast"})
    gates, work = gates_of(found.bloq), clifford_work(found.bloq, 0)
    t = gates.t + gates.rotations * found.widths["rotation_t"]
    steps = t + 3 * gates.toffoli + work.measurements + work.fan_outs
    wanted = steps * found._at_own_size["code_distance"] * 1e-6
    assert 10 ** found._at_own_size["log10_seconds"] == pytest.approx(wanted)


@pytest.mark.parametrize("construction", ["repaired", "published"])
def test_retries_and_reruns_repeat_the_depth_and_the_fan_outs(construction):
    plan = Plan(Scenario(pixels=4, readout_bits=2, counting_bits=1, w_crest=7), construction)
    totals = Totals(plan.budget, plan)

    @cache
    def expected(bloq, figure):
        """Each heralded preparation takes 1/p attempts, and the rest of a bloq one."""
        parts = callees(bloq).items() if isinstance(bloq, Component) else ()
        retried = sum(times * (expected(part, figure) - figure(part)) for part, times in parts)
        is_heralded = isinstance(plain(bloq), Heralded)
        success = totals.stages.get(plain(bloq).stage, 0.0) if is_heralded else 0.0
        return (figure(bloq) + retried) * mpf(10) ** -float(success)

    figures = {
        "depth": lambda bloq: reaction_depth(bloq, plan.widths["rotation_t"]),
        "fan_outs": lambda bloq: clifford_work(bloq, 0).fan_outs,
        "measurements": lambda bloq: clifford_work(bloq, 0).measurements,
    }
    for name, figure in figures.items():
        with mpmath.workprec(400):
            one_run = expected(plan.bloq(), figure)
        assert one_run > 1.01 * figure(plan.bloq())
        wanted = float(mpmath.log10(one_run)) - totals.success
        assert getattr(totals.workload(), name) == pytest.approx(wanted, rel=1e-9)


def test_the_frontier_trades_block_size_and_holds_the_estimates_machine():
    found = one(pixels=2**20)
    front = found.frontier()
    qubits, seconds = front["log10_physical_qubits"], front["log10_seconds"]
    assert len(front) <= 30 and (np.diff(qubits) > 0).all() and (np.diff(seconds) < 0).all()
    as_small = qubits <= found._at_own_size["log10_physical_qubits"]
    assert seconds[as_small].min() <= found._at_own_size["log10_seconds"]

    blocks = {key: found.widths[key] for key in ("sigma_block_bits", "w_block_bits")}
    fixed = one(pixels=2**20, **blocks).frontier()
    assert fixed["log10_seconds"].iloc[-1] == pytest.approx(found._at_own_size["log10_seconds"])
    assert set(fixed["block_bits"]) == {blocks["w_block_bits"]}
    assert front["block_bits"].min() < blocks["w_block_bits"] < front["block_bits"].max()
    assert qubits[0] < fixed["log10_physical_qubits"][0] - 1


def test_the_memories_are_the_estimates_under_each():
    found = one(pixels=2**16, hardware="trapped-ion")
    table = found.memories()
    assert list(table.index) == ["qrom", "qroam", "bucket-brigade", "qram"]
    for memory, row in table.iterrows():
        there = one(pixels=2**16, hardware="trapped-ion", memory=memory)
        shared = [key for key in row.index if there._at_own_size.get(key) is not None]
        assert {"log10_t_count", "log10_physical_qubits", "log10_seconds"} <= set(shared)
        assert list(row[shared]) == pytest.approx([there._at_own_size[key] for key in shared])
    assert found.frontier("qram").equals(there.frontier())
    assert table["log10_logical_qubits"]["bucket-brigade"] > math.log10(2**16)
