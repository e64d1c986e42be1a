"""The memories' counts against published ones, and their Clifford work against their gates."""

import math
from collections import Counter
from pathlib import Path

import attrs
import cirq
import numpy as np
import pytest
import sympy
from qualtran import QUInt
from qualtran.bloqs.arithmetic import Add
from qualtran.bloqs.data_loading.qroam_clean import QROAMCleanAdjoint
from qualtran.resource_counting import QECGatesCost, get_cost_value

from qstap_cirq import Scenario, estimate, to_cirq
from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import peak_qubits
from qstap_cirq.bloqs.framework.depth import reaction_depth
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.loading import BucketBrigade, Table, Unload, clifford_work
from qstap_cirq.bloqs.loading.work import BLOCKS
from qstap_cirq.compiler.flattening import flatten
from qstap_cirq.constructions.counts import symbolic_counts
from qstap_cirq.constructions.evaluation import evaluate
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.names import ALL_CONSTRUCTIONS
from tests.support import words

MEMORIES = ("qrom", "qroam", "bucket-brigade", "qram")


def toffolis(bloq):
    return gates_of(bloq).toffoli


def measured(address_bits, bits, block_bits, data=None, **options):
    return Table(address_bits, bits, data, "qroam", block_bits, unload="measured", **options)


def test_a_million_words_of_32_bits():
    load = measured(20, 32, 7).load
    assert (toffolis(load), toffolis(load.adjoint())) == (12_254, 2_035)
    assert peak_qubits(load.adjoint()) <= peak_qubits(load)


@pytest.mark.parametrize("address_bits, column_bits", [(4, 1), (7, 4), (20, 10), (34, 17)])
@pytest.mark.parametrize("controls", [0, 1])
def test_unloading_costs_qualtrans_count_less_the_address_bits_reused(
    address_bits, column_bits, controls
):
    stock = QROAMCleanAdjoint.build_from_bitsize(
        2**address_bits, 32, log_block_sizes=column_bits, num_controls=controls
    )
    ours = Unload(measured(address_bits, 32, address_bits // 2, unload_bits=column_bits))
    ours = ours.controlled() if controls else ours
    assert toffolis(ours) == get_cost_value(stock, QECGatesCost()).toffoli - (column_bits - 1)


@pytest.mark.slow
@pytest.mark.parametrize("pixel_bits, bits", [(1, 2), (4, 3), (9, 2), (14, 7), (21, 3), (21, 24)])
def test_the_rule_picks_the_sizes_with_the_fewest_toffolis(pixel_bits, bits):
    widths = Plan(Scenario(pixels=2**pixel_bits, data_bits=bits, unload="measured"), "qsvt").widths

    def cost(block_bits, unload_bits=None):
        load = measured(pixel_bits, bits, block_bits, unload_bits=unload_bits).load
        return toffolis(load) + toffolis(load.adjoint())

    chosen = cost(widths["sigma_block_bits"], widths["sigma_unload_bits"])
    assert chosen == min(map(cost, range(pixel_bits)))


def test_measured_unloading_brings_hybrid_under_1e13_t():
    unitary, by_measurement = (
        estimate(construction="hybrid", settings={"unload": unload})[0].t_count
        for unload in ("unitary", "measured")
    )
    assert unitary / 2 < by_measurement <= 1e13 < unitary


@pytest.mark.parametrize("n", [2, 5, 15, 36])
def test_the_bucket_brigade_against_the_published_circuit(n):
    """`BucketBrigadeParallel` of glassnotes/FT_qRAM_Circuits, at 7 T and one layer a Toffoli.

    That one holds its cells in qubits, and reads them by a layer of 2^n Toffolis. It also undoes
    its routing by Toffolis, where we measure.
    """
    published_t, published_depth, published_qubits = 21 * 2**n - 28, 2 * n - 1, 8 * 2**n
    ours = BucketBrigade(n, 1)
    undone_by_measurement = clifford_work(ours).measurements
    assert 7 * (toffolis(ours) + undone_by_measurement + 2**n) == published_t
    assert reaction_depth(ours) + 1 == published_depth
    assert peak_qubits(ours) == n + 3 * 2**n // 2 < published_qubits


@pytest.mark.parametrize("n", [3, 6, 9])
def test_the_bucket_brigades_circuit_is_shallow_with_its_cliffords(n):
    bloq = BucketBrigade(n, 2, (3,) * 2**n)
    steps = clifford_work(bloq).fan_outs
    assert steps == 2 * (2 * n + 1) + 6 * n - 2
    # Cirq has no gate with many targets, so each copying of an address bit is a tree of CNOTs.
    assert steps / 2 <= len(to_cirq(bloq)) <= steps + 4 * n**2


# PsiQDK 2.5.0's active volume to read, and to read and unload; see benchmarks/active_volume.py.
@pytest.mark.parametrize(
    "shape, read, both",
    [
        ((8, 16, 0), 17_319, 19_279),
        ((10, 16, 3), 25_892, 30_343),
        ((10, 216, 1), 207_253, 212_280),
        ((12, 4, 5), 26_503, 36_974),
        ((12, 24, 4), 109_018, 119_613),
        ((14, 16, 5), 254_350, 281_678),
    ],
)
def test_the_active_volume_is_psiqdks(shape, read, both):
    load = measured(*shape).load
    ours = [clifford_work(bloq).active_volume for bloq in (load, load.adjoint())]
    assert ours[0] == pytest.approx(read, rel=0.02)
    assert sum(ours) == pytest.approx(both, rel=0.05)


@pytest.mark.parametrize("memory", MEMORIES[:3])
@pytest.mark.parametrize("unload", ["unitary", "measured"])
def test_the_measurements_and_table_bits_are_those_of_the_circuit(memory, unload):
    table = Table(4, 3, words(0, 4, 3), memory, int(memory == "qroam"), unload=unload)
    for bloq in (table.load, table.load.adjoint(), table.load.adjoint().controlled()):
        operations = to_cirq(bloq, measure_uncompute=True).all_operations()
        work = clifford_work(bloq)
        assert work.measurements == sum(map(cirq.is_measurement, operations))
        assert work.table_bits == 16 * 3


def test_a_row_is_a_fan_out():
    table = measured(10, 8, 3)
    assert clifford_work(table.load).fan_outs == 2**7
    assert clifford_work(table.load.adjoint()).fan_outs == 2**5
    assert clifford_work(attrs.evolve(table, memory="qram", block_bits=0).load) == (0, 0, 0, 0)


def test_the_bucket_brigades_volume_is_that_of_its_gates_on_random_words():
    data = tuple(map(int, np.random.default_rng(0).integers(0, 256, 256)))
    bloq = BucketBrigade(8, 8, data)
    gate_counts = Counter(gate for gate, _ in flatten(bloq))
    summed = sum(BLOCKS[gate] * count for gate, count in gate_counts.items())
    assert clifford_work(bloq).active_volume == pytest.approx(summed, rel=0.02)


def test_rotations_and_foreign_bloqs_have_a_volume():
    assert clifford_work(gates.Rotation("z"), 50).active_volume == 50 * 29
    assert clifford_work(gates.Rotation("z")).active_volume.free_symbols
    assert clifford_work(Add(QUInt(8))).active_volume >= 7 * (44 + 5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "construction, memory, unload",
    [(name, "qroam", "measured") for name in ALL_CONSTRUCTIONS]
    + [("hybrid", memory, "unitary") for memory in MEMORIES]
    + [("qsvt", "bucket-brigade", "measured"), ("qsvt", "qrom", "measured")],
)
def test_the_formulas_of_the_work_give_the_concrete_figures(construction, memory, unload):
    plan = Plan(Scenario(pixels=1000, memory=memory, unload=unload), construction)
    formulas = clifford_work(symbolic_counts(plan.construction).bloq)
    assert isinstance(formulas.active_volume, sympy.Expr)
    values = evaluate(formulas, {name: float(n) for name, n in plan.widths.items()})
    for value, exact in zip(
        values, clifford_work(plan.bloq(), plan.widths["rotation_t"]), strict=True
    ):
        assert isinstance(exact, int) and math.isclose(value, exact, rel_tol=1e-6)


@pytest.mark.parametrize("memory", MEMORIES[:3])
def test_the_manuals_table_is_fresh(memory):
    manual = (Path(__file__).parents[3] / "docs" / "memory.md").read_text()
    read = Table(20, 32, None, memory, 7 * (memory == "qroam"), unload="measured").load
    for name, bloq in (("read", read), ("measured unloading", read.adjoint())):
        figures = toffolis(bloq), peak_qubits(bloq), reaction_depth(bloq), *clifford_work(bloq)
        assert f"| `{memory}`, {name} | {' | '.join(f'{n:,}' for n in figures)} |" in manual
