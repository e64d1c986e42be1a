"""`physical_cost` against published figures, Qualtran's models and Microsoft's estimator."""

import pytest
from qualtran import surface_code as qualtran
from qualtran.resource_counting import GateCounts

from benchmarks.physical_references import beverland_cases, gidney_fowler_cases, qdk_case
from qstap_cirq.hardware.footprint import LogicalCounts, physical_cost
from qstap_cirq.hardware.presets import Hardware


def test_beverland_chemistry_to_the_published_digits():
    case = beverland_cases()[0]
    cost = case.ours()
    assert cost.code_distance == case.distance == 17
    assert round(cost.physical_qubits, -4) == case.qubits == 1.86e6
    # The published number of steps, 4.1e11, has two digits.
    assert float(cost.seconds) / case.seconds - 1 == pytest.approx(0.004, abs=5e-4)


def test_beverland_factoring_to_the_published_digits():
    case = beverland_cases()[1]
    cost = case.ours()
    assert cost.code_distance == case.distance == 13
    assert round(cost.physical_qubits, -4) == case.qubits == 8.72e6
    assert int(cost.seconds / 60) == case.seconds / 60 == 17 * 60 + 43


def test_gidney_fowler_to_the_published_digits():
    cost = gidney_fowler_cases()[0].ours()
    assert cost.physical_qubits == 400_204
    assert round(float(cost.seconds) / 3600, 2) == 7.53
    assert round(float(cost.failure_probability), 4) == 0.0084
    assert cost.limited_by == "factories"


def test_gidney_fowler_with_our_own_factory_is_slower_because_of_the_budget_split():
    published, case = gidney_fowler_cases()
    theirs, ours = published.ours(), case.ours()
    assert 1.5e8 * theirs.factory.error > case.failure_budget / 2
    assert ours.factory.distances[0] == 17
    assert float(ours.seconds / theirs.seconds) == pytest.approx((2 * 17 + 1) / (2 * 15 + 1))
    assert ours.physical_qubits / case.qubits - 1 == pytest.approx(-0.076, abs=5e-4)


@pytest.mark.parametrize("error_exponent", [3, 4])
@pytest.mark.parametrize("t_exponent", range(8, 16))
def test_qdk_on_the_same_counts(t_exponent, error_exponent):
    pytest.importorskip("qdk")
    case = qdk_case(10**t_exponent, error_exponent=error_exponent)
    cost = case.ours()
    assert cost.code_distance == case.distance
    assert float(cost.seconds) == pytest.approx(case.seconds, rel=1e-12)
    # Where the factories keep pace exactly but the states do not divide evenly among them, qdk
    # builds one more, because it counts whole runs of each factory.
    spare = (t_exponent, error_exponent) in {(8, 4), (9, 4)}
    exact_pace = cost.factory_count * cost.code_distance == cost.factory.t_cycles
    assert spare == (exact_pace and case.counts.t % cost.factory_count != 0)
    assert cost.physical_qubits + spare * cost.factory.physical_qubits == case.qubits


@pytest.mark.parametrize("physical_error", [1e-3, 3e-4, 1e-4])
@pytest.mark.parametrize(("t", "toffoli"), [(10**6, 0), (0, 10**8), (10**9, 10**10)])
@pytest.mark.parametrize("factories", [1, 2])
def test_two_level_machines_equal_qualtrans(physical_error, t, toffoli, factories):
    hardware = Hardware(physical_error=physical_error, max_factories=factories)
    cost = physical_cost(LogicalCounts(500, t, toffoli, 1000), hardware, failure_budget=0.01)
    model = qualtran.PhysicalCostModel(
        physical_params=qualtran.PhysicalParameters(physical_error, cycle_time_us=1.0),
        data_block=qualtran.SimpleDataBlock(cost.code_distance),
        factory=qualtran.MultiFactory(qualtran.CCZ2TFactory(*cost.factory.distances), factories),
        qec_scheme=qualtran.QECScheme.make_gidney_fowler(),
    )
    algorithm = qualtran.AlgorithmSummary(
        n_algo_qubits=500, n_logical_gates=GateCounts(t=t, toffoli=toffoli)
    )
    assert cost.physical_qubits == model.n_phys_qubits(algorithm)
    assert float(cost.seconds) == pytest.approx(3600 * model.duration_hr(algorithm), rel=1e-12)
    assert float(cost.failure_probability) == pytest.approx(model.error(algorithm), rel=1e-12)


def test_a_level_is_added_where_qualtrans_factory_reaches_its_floor():
    errors = qualtran.LogicalErrorModel(1e-3, qualtran.QECScheme.make_gidney_fowler())
    floor = qualtran.CCZ2TFactory(101, 101).l2_error(errors)

    def factory(error):
        counts = LogicalCounts(100, 0, int(0.005 / error), 1)
        return physical_cost(counts, Hardware(), failure_budget=0.01).factory

    assert factory(2 * floor).levels == 2
    assert factory(floor / 2).levels == 3
    assert factory(floor / 2).error <= floor / 2
