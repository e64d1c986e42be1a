"""The store of magic states, against a schedule of the gates of one step of the search."""

from collections import defaultdict

import numpy as np
import pytest

from qstap_cirq import Scenario, Scene, estimate
from qstap_cirq.bloqs.framework.depth import reaction_depth
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.framework.gates import is_gate
from qstap_cirq.bloqs.primitives.trees import CarryChain
from qstap_cirq.bloqs.search.fixed_point import FixedPointIterate
from qstap_cirq.bloqs.stages import stages_of
from qstap_cirq.compiler.lowering import flatten
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.costs.hardware_figures import physical_figures
from qstap_cirq.costs.totals import Totals
from qstap_cirq.hardware.presets import Hardware
from qstap_cirq.hardware.records import QUBITS_A_STORED_STATE
from qstap_cirq.scenario.measured import resolve
from tests.support import gaussian

TREES = {"memory": "qram", "adders": "tree"}


class ChainOrItsAdjoint(type):
    def __instancecheck__(cls, bloq):
        return CarryChain in (type(bloq), type(getattr(bloq, "inner", None)))


def scheduled(iterate, step, reaction, rotation_t):
    """When each AND starts, and when each qubit's first gate starts and its last one ends.

    A gate starts as soon as its qubits are ready, and gates may share a control. It takes its
    reactions, and one step if it joins qubits. A chain of carries is one gate.
    """
    changed, used, first, ands = defaultdict(float), defaultdict(float), {}, []
    whole = type(iterate.oracle.table.load), ChainOrItsAdjoint("Chain", (), {})
    for gate, qubits in flatten(iterate, keep=whole):
        targets = qubits[-1:] if is_gate(gate) else qubits
        start = max([0, *(changed[q] for q in qubits), *(used[q] for q in targets)])
        end = start + reaction * reaction_depth(gate, rotation_t) + step * (len(qubits) > 1)
        for qubit in qubits:
            first.setdefault(qubit, start)
            used[qubit] = max(used[qubit], end)
        changed |= dict.fromkeys(targets, end)
        ands += [start] * gates_of(gate).toffoli
    return np.sort(ands), np.sort(list(first.values())), np.sort(list(used.values()))


@pytest.mark.slow
@pytest.mark.parametrize(
    "training, chosen",
    [
        (8, {}),
        (2, {"hardware.name": "trapped-ion"}),
        (1, {"square_bits": 14}),
        (2, {"targets": 60}),
        (16, {"hardware.reaction_seconds": 1e-7}),
    ],
)
def test_the_store_covers_the_bursts_of_a_schedule(training, chosen):
    scene = Scene(gaussian(0, 64), gaussian(1, 64, training))
    chosen = TREES | {"loading": 1, "threshold": 3, "targets": 1, "data_bits": 24} | chosen
    scenario, measured = resolve(None, scene, chosen | {"hardware.threshold": 0.01})
    record = estimate(scenario, data=scene, construction="hybrid", settings=chosen)[0]._at_own_size
    plan, hardware = Plan(scenario, "hybrid", measured), scenario.hardware
    search = stages_of(plan.bloq(plan.scene_constants()))["search"]
    made, taken, freed = scheduled(
        FixedPointIterate(search.oracle, search.exclusion, 0.3, 0.4, tree=True),
        record["code_distance"] * hardware.cycle_seconds,
        hardware.reaction_seconds,
        plan.widths["rotation_t"],
    )
    charged = record["stored_states"]
    period = 10 ** (record["log10_machine_seconds"] - record["log10_oracle_calls"])
    assert charged == pytest.approx(len(made), rel=0.01)

    times = np.linspace(0, period, 5000)
    used = np.searchsorted(made, times, "right")
    surplus = len(made) * times / period - used
    stored = surplus - surplus.min()
    busy = np.searchsorted(taken, times, "right") - np.searchsorted(freed, times) + 3 * stored
    room = QUBITS_A_STORED_STATE * charged
    assert freed[-1] <= period and 0.6 * charged < stored.max() <= charged
    assert record["logical_qubits"] < busy.max() <= record["logical_qubits"] + room
    assert busy.mean() <= record["logical_qubits"] + room / 2


def test_only_trees_have_a_store_and_it_takes_tiles():
    plan = Plan(Scenario(**TREES), "hybrid")
    work = Totals(plan.budget, plan).workload()
    with_store, without = (
        10 ** physical_figures(one, Hardware(), 0.01)["log10_physical_qubits"]
        for one in (work, work._replace(stored_states=-np.inf))
    )
    assert with_store - without == pytest.approx(2 * 2544 * 1.5 * 2 * 29**2)
    assert with_store / without == pytest.approx(1.47, abs=0.005)
    ripple = Plan(Scenario(memory="qram"), "hybrid")
    assert Totals(ripple.budget, ripple).stored_states() == -np.inf
