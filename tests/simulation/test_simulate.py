"""Whole runs, from a scene to a measured pixel."""

import json
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

from qstap_cirq import _deadline, compile_circuit, estimate
from qstap_cirq._progress import progress_bar
from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.search.grover import BitOracle
from qstap_cirq.compiler.instance import TINY
from qstap_cirq.errors import QstapError, QstapWarning
from qstap_cirq.radar.scene import Scene
from qstap_cirq.report.simulation import format_simulation, plot_simulation
from qstap_cirq.scenario.examples import Example, hidden_targets, on_grid
from qstap_cirq.simulation import capacity
from qstap_cirq.simulation.engines.fused import FusedEngine
from qstap_cirq.simulation.simulate import simulate
from tests.support import gaussian, instance_of, run_example


def dense_statistic(example):
    scene = example.scene
    inverse = np.linalg.inv(
        scene.w @ scene.w.conj().T / scene.training + example.loading * np.eye(scene.pixels)
    )
    return abs(inverse @ scene.sigma) ** 2 / inverse.diagonal().real


@pytest.mark.slow
@pytest.mark.parametrize(
    "construction, pixels, training, least",
    [
        ("qsvt", 4, 4, 0.9),
        ("qsvt", 8, 4, 0.85),
        ("qsvt", 16, 4, 0.85),
        ("qsvt", 7, 3, 0.85),
        ("qsvt", 3, 5, 0.9),
        ("repaired", 4, 4, 0.9),
        ("repaired", 8, 4, 0.85),
        ("repaired", 3, 1, 0.9),
    ],
)
def test_the_hidden_target_is_found(construction, pixels, training, least):
    example = hidden_targets(pixels, training, seed=pixels)
    h = dense_statistic(example)
    target = int(h.argmax())
    assert target != abs(example.scene.sigma).argmax()
    result = run_example(example, construction)
    assert result.classical_detections == result.detections == [target]
    assert result.agrees_with_classical and result.meets_budget
    assert result.probabilities[target] - result.error_bar >= least
    assert result.stages["distance"].max() < 0.05
    compared = result.stages.dropna()
    np.testing.assert_allclose(compared["success"], compared["predicted"], rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("targets", [0, 1, 2])
@pytest.mark.parametrize("construction, pixels", [("qsvt", 8), ("repaired", 4)])
def test_counting_returns_the_number_of_targets(construction, pixels, targets):
    example = hidden_targets(pixels, 2, targets=targets)
    result = run_example(example, construction)
    assert result.count_probabilities[targets] > 0.99
    assert (
        result.detections == np.flatnonzero(dense_statistic(example) > example.threshold).tolist()
    )
    assert len(result.detections) == result.count == targets


@pytest.mark.slow
@pytest.mark.parametrize("budget", [0.3, 0.01, 1e-4])
@pytest.mark.parametrize("construction, gap", [("qsvt", True), ("qsvt", False), ("repaired", True)])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_error_budget_is_true_with_pixels_on_the_edge_of_the_margin(
    construction, gap, budget, seed
):
    example = hidden_targets(4, 2 + seed, seed=seed)
    margin = dense_statistic(example).max() / example.threshold - 1
    settings = {
        "error_budget": budget,
        "margin": margin * (1 - 1e-9),
        "gap_known": gap,
        "targets": 1,
    }
    derived = instance_of(example, construction, **settings, data_bits=2).plan
    settings["data_bits"] = int(derived.budget.needed["data_bits"])
    result = run_example(example, construction, settings=settings)
    assert not [note for note in result.notes if "budget" in note or "margin" in note]
    unsimulated = instance_of(example, construction, **settings).plan.budget.failure["synthesis"]
    assert result.failure_probability <= budget - unsimulated
    assert result.error_bar <= budget - unsimulated


@pytest.mark.slow
@pytest.mark.parametrize("targets", [0, 1, 3])
@pytest.mark.parametrize("construction", ["qsvt", "repaired"])
def test_the_fixed_point_search_finds_every_target(construction, targets):
    example = hidden_targets(12, 2, targets=targets)
    result = run_example(example, construction, settings={"search": "fixed-point"})
    wanted = np.flatnonzero(dense_statistic(example) > example.threshold).tolist()
    assert result.detections == result.marked == wanted and len(wanted) == targets
    assert result.count_probabilities is None and result.error_bar < 0.01
    assert result.probabilities[wanted].sum() >= 0.99 * bool(targets)


@pytest.mark.slow
@pytest.mark.parametrize("construction", ["qsvt", "repaired"])
def test_a_scene_of_a_thousand_pixels(construction):
    w = gaussian(1, 1000, 2)
    sigma = w @ [1, 0.5j] + 0.1 * gaussian(0, 1000)
    sigma[[17, 600]] += [1, -1j]
    example = Example(Scene(sigma, w, axes={"row": 25, "column": 40}), 2.0, 0.2)
    result = run_example(example, construction)
    assert result.detections == result.marked == [17, 600]
    wanted = np.sin(35 * np.arcsin(np.sqrt(2 / 1024))) ** 2 / 2
    np.testing.assert_allclose(result.probabilities[[17, 600]], wanted, atol=1e-3)
    assert result.error_bar < 0.01
    text = format_simulation(result)
    assert "600 (row 15, column 0)" in text and len(text.splitlines()) < 50
    assert sum(len(panel.images) for panel in plot_simulation(result).axes) == 3


@pytest.mark.slow
@pytest.mark.parametrize("search", ["counting", "fixed-point"])
@pytest.mark.parametrize("construction", ["qsvt", "repaired"])
def test_the_circuit_run_is_the_circuit_costed(construction, search):
    scene, loading, threshold = hidden_targets(5, 3)
    settings = {"loading": loading, "threshold": threshold, "search": search}
    ran = simulate(scene, construction=construction, settings=settings)
    costed = estimate(data=scene, construction=construction, settings=settings)[0]
    compiled = compile_circuit(scene, construction=construction, settings=settings).bloq
    assert ran.widths.items() <= costed.widths.items() and ran.notes == costed.notes
    assert (ran.logical_qubits, ran.t_count) == (costed.logical_qubits, costed.t_count)
    assert gates_of(compiled) == gates_of(costed.bloq)
    assert ran.record["version"] == costed.record["version"]
    assert f"{ran.logical_qubits} logical qubits" in format_simulation(ran)


@pytest.mark.slow
def test_a_width_that_differs_from_the_estimates_is_named():
    scene, loading, threshold = on_grid((-1j, -1 - 1j))
    settings = {"loading": loading, "threshold": threshold}
    ran = simulate(scene, construction="published", component="qad", settings=settings)
    costed = estimate(data=scene, construction="published", settings=settings)[0].widths
    differing = {key for key, n in ran.widths.items() if n != costed[key]}
    named = set(re.findall(r"(\w+) [\d.,e]+, not", ran.notes[-1])) - {"iterations", "rounds"}
    assert named == differing > {"readout_bits", "clock_bits"}


def test_a_search_for_another_count_than_was_costed_says_so():
    result = run_example(hidden_targets(8, 2), settings={"targets": 3})
    assert "counted 1, and the circuit is costed for 3" in result.notes[-1]
    assert "iterations 2, not 1" in result.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{"unload": "measured"}, {"memory": "bucket-brigade", "unload": "measured"}],
    ids=str,
)
def test_the_memory_does_not_change_the_result(settings):
    stock, other = (run_example(hidden_targets(4, 2), settings=s, seed=3) for s in ({}, settings))
    np.testing.assert_allclose(other.stages["success"], stock.stages["success"], atol=1e-3)
    assert other.detections == stock.detections and other.probabilities.max() > 0.99


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_progress_bar_is_drawn_only_on_a_terminal(monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    assert progress_bar([1], "stages", shown=True).disable != is_terminal


@pytest.mark.slow
def test_too_few_copies_spoil_the_repaired_search():
    example = hidden_targets(4, 2)
    good = run_example(example, "repaired")
    with pytest.warns(QstapWarning, match="over the error budget"):
        bad = run_example(example, "repaired", settings={"unit_copies": 10**5})
    assert good.probabilities.max() > 0.99 and bad.probabilities.max() < 0.5
    assert bad.error_bar == 1 and "unit_copies" in bad.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "sigma, w, threshold, found",
    [
        ([2.0], [[1.0]], 0.5, [0]),
        ([2.0], [[1.0]], 50, []),
        ([1, 1j, -1, 1], np.eye(4), 0.1, [0, 1, 2, 3]),
        ([1, 1, 1j], np.ones((3, 3)) * [[1], [1], [0]], 0.9, [2]),
    ],
    ids=["one pixel", "no target", "every pixel", "repeated training"],
)
def test_edges(sigma, w, threshold, found):
    result = run_example(Example(Scene(np.array(sigma), np.array(w)), 0.5, threshold))
    assert result.classical_detections == result.detections == found


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_the_scale_of_the_data_does_not_matter(scale):
    scene, loading, threshold = example = hidden_targets(4, 2)
    scaled = Example(Scene(scene.sigma * scale, scene.w * scale), loading * scale**2, threshold)
    np.testing.assert_allclose(
        run_example(scaled).probabilities, run_example(example).probabilities, atol=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("values", [(-1j, -1 - 1j), (0, -1, -1j, -1 - 1j)])
def test_published_runs_from_data_to_a_measured_pixel(values):
    n = len(values)
    short = {"clock_bits": 3, "counting_bits": 1, "data_bits": 40, "angle_bits": 30, "targets": 1}
    whole = instance_of(on_grid(values), "published", **short, unit_copies=10**12).bloq
    simulator = FusedEngine()
    for pixel in range(n):
        out = simulator.run(BitOracle(whole.stages["oracle"]), np.eye(2 * n)[pixel]).diagonal().real
        assert out.sum() == pytest.approx(n**-4.0, rel=1e-3)
        assert out[n * (values[pixel] == -1 - 1j) + pixel] / out.sum() > 0.999
    pixels = simulator.run(whole).diagonal().real.reshape(-1, n).sum(axis=0)
    np.testing.assert_allclose(pixels / pixels.sum(), 1 / n, atol=1e-3)


@pytest.mark.parametrize("shared", [True, False])
def test_the_estimators_success_probabilities_are_the_simulated_ones(shared):
    settings = {"data_bits": 60, "clock_bits": 4, "unit_copies": 10**14, "share_copies": shared}
    stages = run_example(on_grid((-1j, -1 - 1j)), "published", settings=settings).stages.dropna(
        subset="predicted"
    )
    assert len(stages) == 9
    np.testing.assert_allclose(stages["success"], stages["predicted"], rtol=1e-6)


@pytest.mark.slow
def test_the_stages_before_the_qad_are_predicted_on_any_scene():
    example = Example(Scene(gaussian(0, 3), gaussian(1, 3, 3)), 1.0, 1.0)
    settings = {"data_bits": 60, "clock_bits": 3, "unit_copies": 10**14, "share_copies": True}
    stages = run_example(example, "published", settings=settings).stages
    stages = stages.loc[
        ["qda", "dme", "sigma_input", "sigma_hhl", "diagonal_input", "diagonal_hhl"]
    ]
    np.testing.assert_allclose(stages["success"], stages["predicted"], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::qstap_cirq.errors.QstapWarning")
@pytest.mark.parametrize("pixels", [4, 8])
def test_published_hhl_at_the_budgets_widths(pixels):
    result = run_example(hidden_targets(pixels, 3), "published", component="hhl")
    assert result.stages.loc["hhl", "distance"] + result.error_bar < 0.1  # fidelity 0.99


@pytest.mark.parametrize("component", ["qda", "dme", "inverse"])
def test_the_methods_agree_on_one_stage(component):
    construction = "repaired" if component == "dme" else "qsvt"
    options = {"component": component, "settings": {"data_bits": 3, "degree": 3, "unit_copies": 1}}
    fused, gates = (
        run_example(hidden_targets(2, 2), construction, method=method, **options)
        for method in ("fused", "gates")
    )
    assert (fused.method, gates.method) == ("fused", "gates")
    np.testing.assert_allclose(fused.probabilities, gates.probabilities, atol=1e-9)
    np.testing.assert_allclose(fused.stages, gates.stages, atol=1e-9)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the simulation fails its check")
def test_the_methods_agree_on_the_whole():
    settings = TINY | {"counting_bits": 2}
    example = hidden_targets(2, 2)
    fused, gates = (run_example(example, method=m, settings=settings) for m in ("fused", "gates"))
    np.testing.assert_allclose(fused.stages, gates.stages, atol=1e-9)
    np.testing.assert_allclose(fused.count_probabilities, gates.count_probabilities, atol=1e-9)
    by_shortcut = [name for name, method in gates.stage_methods.items() if method == "shortcut"]
    assert by_shortcut == ["counting", "search"] and fused.stage_methods["inverse"] == "shortcut"


def test_shots_are_seeded():
    first, again, other = (simulate(component="qda", seed=seed).shots for seed in (1, 1, 2))
    assert first.sum() == 1000 and np.array_equal(first, again) and not np.array_equal(first, other)
    assert json.loads(json.dumps(simulate(component="qda").record, allow_nan=False))["shots"]


def test_a_run_that_would_not_fit_names_the_largest_that_would(monkeypatch):
    monkeypatch.setattr(capacity, "free_memory", lambda: 1e8)
    with pytest.raises(QstapError, match=r"would need about .* GB.*fits has \d+ pixels") as refusal:
        simulate(Scene(gaussian(0, 3000), gaussian(1, 3000, 4)), loading=1, threshold=9)
    assert 32 < int(re.findall(r"has (\d+) pixels", str(refusal.value))[0]) < 3000


class Clock:
    """Stands in for `time`, and moves on by a second at each reading."""

    now = 0

    def monotonic(self):
        self.now += 1
        return self.now


@pytest.mark.parametrize(
    "options",
    [{}, {"construction": "repaired"}, {"construction": "hybrid"}, {"method": "gates"}],
    ids=str,
)
def test_a_run_stops_at_its_deadline_in_any_thread(options, monkeypatch):
    monkeypatch.setattr(_deadline, "time", clock := Clock())
    with ThreadPoolExecutor(1) as thread, pytest.raises(QstapError, match="time limit of 90 s"):
        thread.submit(simulate, max_seconds=90, **options).result()
    assert clock.now < 100  # the first reading past the limit ended it
    _deadline.check_deadline()  # and the limit does not outlive the run


def test_the_deadline_stops_a_users_slow_stage():
    @attrs.frozen
    class Slow(Component):
        old: Component
        registers = property(lambda self: self.old.registers)

        def circuit(self, c, *wires):
            for _ in range(10**9):
                time.sleep(0.01)
                c.add(self.old, *wires)

    with pytest.raises(QstapError, match=r"time limit of 0\.3 s"):
        simulate(exchange={"comparison": Slow}, max_seconds=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("construction", ["qsvt", "repaired", "hybrid"])
def test_a_missing_pixel_is_never_marked_or_found(construction):
    scene, loading, threshold = hidden_targets(12, 2, targets=2)
    lost, kept = np.argsort(-dense_statistic(Example(scene, loading, threshold)))[:2]
    scene = Scene(np.where(np.arange(12) == lost, np.nan, scene.sigma), scene.w)
    result = run_example(Example(scene, loading, threshold), construction)
    assert result.marked == result.detections == result.classical_detections
    assert kept in result.detections and lost not in result.detections
    assert result.record["missing_pixels"] == 1
    assert re.search(rf"^{lost} +- +- +missing", format_simulation(result), re.MULTILINE)
    assert "left out: 1." in format_simulation(result, brief=True)
    assert len(plot_simulation(result).axes[0].patches) == 12 + 1


def test_the_brief_text_keeps_the_warning_of_a_missed_budget():
    result = simulate(component="inverse", settings={"degree": 2})
    assert "misses its error budget: degree is 2" in format_simulation(result, brief=True)


@pytest.mark.slow
def test_a_refused_run_of_gates_names_widths_that_run():
    options = {"component": "inverse", "method": "gates"}
    with pytest.raises(QstapError, match="This one fits with --set") as refusal:
        run_example(hidden_targets(4, 2), max_seconds=5, **options)
    widths = dict(re.findall(r"--set (\w+)=(\w+)", str(refusal.value)))
    assert "data_bits" in widths and "counting_bits" not in widths
    assert run_example(hidden_targets(4, 2), settings=widths, **options).method == "gates"


@pytest.mark.parametrize(
    "options, message",
    [
        ({"settings": {"numerator_bits": 200}}, "No scene fits at these widths"),
        ({"settings": {"degree": "1e100"}}, "No scene fits at these widths"),
        ({"settings": {"pixels": "1e9"}}, "at most 64 pixels"),
        ({"settings": {"w_crest": 3}}, "w_crest is taken from the scene"),
        ({"component": "dme", "construction": "qsvt"}, "qsvt uses no DME"),
        ({"component": "hlh"}, "unknown component"),
        ({"method": "gates", "construction": "repaired"}, "use --method fused"),
        ({"settings": {"iterations": "1e12"}}, "No scene fits at these widths"),
        ({"shots": -1}, "shots"),
        ({"max_seconds": "soon"}, "max_seconds must be a positive number"),
        ({"loading": "nan"}, "loading must be a finite number"),
        ({"construction": "repaired", "settings": {"recycle": False}}, "recycle = true"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(QstapError, match=message):
        simulate(**options)
