"""`hybrid` as users reach it: simulated, with their own stages, and compiled."""

import json
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from qualtran import Bloq, QAny, Register, Signature
from qualtran.bloqs.basic_gates import CZ, Hadamard

from qstap_cirq import QstapError, Scene, _deadline, compile_circuit, detect, estimate, simulate
from qstap_cirq.bloqs.loading import Load
from qstap_cirq.constructions import (
    ArithmeticReadout,
    ClassicalFit,
    Construction,
    FixedPointProtocol,
    RowMemory,
)
from qstap_cirq.errors import QstapWarning
from qstap_cirq.radar.image_model import simulate_image
from qstap_cirq.simulation.engines.bit_sliced import engine
from tests.simulation.hybrid.scenes import dense_statistic, with_targets
from tests.support import gaussian

DETECTOR = {"loading": 1.0, "threshold": 30.0}
SMALL = with_targets("gaussian", 50, 1, [9, 40])


def run(scene=SMALL, construction="hybrid", **options):
    return simulate(scene, construction=construction, **DETECTOR | options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "threshold", "targets"),
    [("beam", 10, [1361, 1362, 1363, 1364]), ("scene", 69, [58])],
)
def test_mountaintop(outside_data, name, threshold, targets):
    result = run(outside_data(f"mountaintop_{name}.npz"), loading=630957.34, threshold=threshold)
    assert result.detections == result.marked == targets
    assert result.probabilities[targets].sum() > 0.99 and result.error_bar == 0
    assert result.agrees_with_classical and result.meets_budget


def test_hidden_targets_in_an_image():
    scene, targets = simulate_image(pixels=3000, training=4)
    result = simulate(scene, construction="hybrid")
    assert result.detections == result.marked == sorted(targets)
    assert result.stages["distance"].max() < 1e-9
    assert result.raw_power.argmax() not in targets
    assert np.pi / 4 * 3000**0.5 < result.oracle_calls < 4.4 * (3 * 4096) ** 0.5 * 1.5


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the filter removes only")
@pytest.mark.parametrize(
    ("scene", "count"),
    [
        (Scene([9.0], [[0.1]]), 1),
        (Scene([1.0], [[0.1]]), 0),
        (Scene([9.0, 0.0], [[0.1], [0.2]]), 1),
        (Scene([0.0, 0.1, 90.0], np.eye(3, 7) + 0.01 * gaussian(0, 3, 7)), 1),
        (Scene(np.full(16, 40.0), 0.01 * gaussian(0, 16, 1)), 16),
        (Scene(np.full(11, 40.0), 0.01 * gaussian(0, 11, 1)), 11),
        (with_targets("zero-weight", 33, 3, [32]), 1),
        (with_targets("spiky", 100, 2, []), 0),
    ],
    ids=["one", "one-empty", "two", "wide", "all", "all-padded", "weights", "none"],
)
def test_any_shape_and_any_number_of_targets(scene, count):
    expected = np.flatnonzero(dense_statistic(scene, 1.0) > 30).tolist()
    result = run(scene)
    assert result.detections == result.marked == expected and len(expected) == count


def test_a_marked_pixel_short_of_the_threshold_is_not_reported():
    scene = Scene(np.array([0, 0.9999, 0, 3]) * 30**0.5 * np.exp(0.02j), np.full((4, 1), 1e-6))
    result = run(scene)
    assert (result.marked, result.detections) == ([1, 3], [3])
    assert any("None of them lies outside the margin" in note for note in result.notes)


def test_components_and_methods_agree():
    whole, literal = run(), run(method="gates", component="search")
    np.testing.assert_allclose(literal.probabilities, whole.probabilities, atol=1e-12)
    oracle = run(component="oracle", settings={"search": "counting"})
    assert np.flatnonzero(oracle.probabilities).tolist() == oracle.marked == whole.detections
    with pytest.raises(QstapError, match="only with search = fixed-point"):
        run(settings={"search": "counting"})
    with pytest.raises(QstapError, match="has no qda"):
        run(component="qda")


def test_a_run_that_would_take_too_long_is_refused():
    with pytest.raises(QstapError, match="would need"):
        run(settings={"iterations": 10**12})


def test_missing_pixels_are_never_marked():
    scene = with_targets("gaussian", 50, 1, [9, 40])
    holed = Scene(np.where(np.arange(50) % 4 == 0, np.nan, scene.sigma), scene.w)
    result = run(holed)
    assert result.detections == result.marked == [9]


def test_the_deadline_stops_a_run():
    scene = with_targets("gaussian", 2**13, 8, [9])
    with pytest.raises(QstapError, match="time limit"):
        run(scene, max_seconds=0.05)


def test_compiling_the_kernel_does_not_count_towards_the_deadline(monkeypatch):
    """The first run of a tape takes an hour by the deadline's clock."""
    hours, run_tape = [], engine.run_tape
    monkeypatch.setattr(_deadline, "time", SimpleNamespace(monotonic=lambda: 3600 * bool(hours)))
    monkeypatch.setattr(engine, "run_tape", lambda *args: hours.append(1) or run_tape(*args))
    assert run(max_seconds=5).detections == [9, 40] and hours


@attrs.frozen
class OnFirstQubits(Bloq):
    gate: Bloq

    @property
    def signature(self):
        return Signature([Register("pixel", QAny(6))])

    def build_composite_bloq(self, bb, pixel):
        qubits, names = bb.split(pixel), [register.name for register in self.gate.signature]
        qubits[: len(names)] = bb.add_t(self.gate, **dict(zip(names, qubits, strict=False)))
        return {"pixel": bb.join(qubits)}


def test_exchanged_stages_are_really_run():
    def rotated(old):
        return Load(
            attrs.evolve(
                old.table, data=old.table.data and (*old.table.data[1:], old.table.data[0])
            )
        )

    with pytest.warns(QstapWarning, match="missed pixels 9 and 40.* over the error budget"):
        shifted = run(exchange={"load_rows": rotated})
    assert shifted.marked == [8, 39] and any("not compared" in note for note in shifted.notes)
    own = run(exchange={"oracle": OnFirstQubits(CZ())}, component="search")
    assert own.marked == [48, 49] and own.probabilities[48] == pytest.approx(1 / 16, rel=0.01)
    with pytest.raises(QstapError, match="bit-sliced engine cannot run"):
        run(exchange={"oracle": OnFirstQubits(Hadamard())})


def test_one_scenario_is_one_circuit():
    counted = estimate(data=SMALL, construction="hybrid", settings=DETECTOR)[0]
    compiled = compile_circuit(SMALL, construction="hybrid", **DETECTOR).counts(written=False)
    simulated = run(seed=3)
    assert counted.t_count == compiled["model"]["t_count"] == simulated.t_count
    assert counted.logical_qubits == compiled["qubits"] == simulated.logical_qubits


def test_the_command(qstap):
    record = json.loads(qstap("simulate", "--construction", "hybrid", "--format", "json").out)
    assert record["detections"] == record["marked"] == record["classical_detections"] != []
    assert record["oracle_calls"] > 0


@pytest.mark.slow
def test_an_outside_simulator_runs_an_exported_search(tmp_path, monkeypatch):
    monkeypatch.setenv("QDK_PYTHON_TELEMETRY", "none")
    openqasm = pytest.importorskip("qdk.openqasm")
    scene, path = with_targets("gaussian", 8, 1, [6], strength=20), tmp_path / "search.qasm"
    detector = {"loading": 1.0, "threshold": 135.0}
    assert detect(scene, **detector).detections.tolist() == [6]
    options = detector | {"settings": {"data_bits": 14, "error_budget": 0.05}}
    compile_circuit(scene, construction="hybrid", component="search", **options).write(path, "qasm")
    reading = "creg m[3];\n" + "".join(f"measure q[{i}] -> m[{i}];\n" for i in range(3))
    shots = openqasm.run(path.read_text() + reading, shots=11, as_bitstring=True)
    assert max(shots, key=shots.count) == "110"


def test_a_users_stage_may_treat_the_rows_as_a_tuple():
    def first_row_copied(load):
        if (data := load.table.data) is None:
            return load
        return attrs.evolve(load.table, data=(data[1],) + data[1:]).load  # noqa: RUF005

    exchange = {"load_rows": first_row_copied}
    assert run(exchange=exchange).detections == [9, 40]


def test_a_users_part_may_slice_and_join_the_rows():
    class Mine(ArithmeticReadout):
        def constants(self, plan):
            found = super().constants(plan)
            rows = found["rows"]
            joined = rows[:1] + (rows[1],) + rows[2:]  # noqa: RUF005
            assert joined == tuple(rows)
            return found | {"rows": joined}

    parts = RowMemory(), ClassicalFit(), Mine()
    mine = Construction("mine", *parts, FixedPointProtocol())
    assert run(construction=mine).detections == [9, 40]
