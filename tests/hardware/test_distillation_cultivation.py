import pytest
from mpmath import mpf

from benchmarks.physical_references import GIDNEY_FACTORY, gidney_factory, qre_case
from qstap_cirq.hardware.footprint import LogicalCounts, physical_cost
from qstap_cirq.hardware.presets import Hardware


def cost(toffoli, **machine):
    counts = LogicalCounts(200, 0, toffoli, toffoli)
    return physical_cost(counts, Hardware(factory="cultivation", **machine), failure_budget=0.01)


def test_gidneys_factory_but_for_the_size_of_a_tile_and_its_errors():
    ours, theirs = gidney_factory(), GIDNEY_FACTORY
    assert ours.physical_qubits / theirs["qubits"] == pytest.approx((25 / 26) ** 2)
    assert float(ours.toffoli_cycles) == pytest.approx(theirs["cycles"], rel=0.012)
    assert float(ours.error) == pytest.approx(theirs["error"] + 12 * 100 * 1e-15, rel=1e-6, abs=0)


@pytest.mark.parametrize(("exponent", "within"), [(6, 0.03), (7, 0.03), (8, 0.002), (9, 0.002)])
def test_qdk_on_the_same_counts(exponent, within):
    pytest.importorskip("qdk.qre")
    case = qre_case(10**exponent)
    ours = case.ours()
    assert ours.code_distance == case.distance
    assert float(ours.seconds) == pytest.approx(case.seconds)
    assert ours.physical_qubits == pytest.approx(case.qubits, rel=within)


def test_a_level_is_added_where_cultivated_states_reach_their_floor():
    most = 0.005 / (28 * 1e-7**2)
    assert [cost(mpf(most * share)).factory.levels for share in (0.5, 2)] == [1, 2]
    assert cost(mpf(most / 2), cultivation_error=7.65e-7).factory.levels == 2


def test_earlier_levels_keep_the_last_supplied():
    factory = cost(10**15, factory_distances=(27, 41)).factory
    unit_cycles = 5.5 * 27 + 15 * 30_000 / (32 * 2 * 27**2)
    supplied = [units * factory.toffoli_cycles / unit_cycles for units in (7, 8)]
    assert factory.units == (8, 1) and supplied[0] < 8 < supplied[1]
    assert factory.physical_qubits == 8 * 32 * 2 * 27**2 + 12 * 2 * 41**2


def test_the_default_figures_are_not_used_on_noisier_qubits():
    assert "set cultivation_error" in cost(10**6, physical_error=2e-3).infeasible
    own = {"cultivation_error": 3.2e-6, "cultivation_volume": 273_000}
    assert cost(10**6, physical_error=2e-3, **own).failure_probability <= 0.01
