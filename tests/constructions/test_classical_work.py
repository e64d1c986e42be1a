"""The classical rival's operation counts, against a real iterative solver."""

import math

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, cg

from qstap_cirq import Scene, detect, estimate
from qstap_cirq.constructions import classical_work as work
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.radar.inversion import operation_count
from qstap_cirq.scenario.arrays import ScenarioArrays
from qstap_cirq.scenario.measured import resolve
from tests.support import gaussian


class Solver:
    """SciPy's conjugate gradients on mu + W^H W, with a count of the real operations on W."""

    def __init__(self, w, loading):
        self.w, self.loading, self.operations = w, loading, 0

    def times(self, matrix, vector):
        self.operations += 8 * matrix.size
        return matrix @ vector

    def solve(self, right, steps):
        def product(c):
            return self.loading * c + self.times(self.w.conj().T, self.times(self.w, c))

        matrix = LinearOperator((len(right),) * 2, product, dtype=complex)
        return cg(matrix, right, rtol=1e-14, maxiter=int(steps))[0]

    def fit(self, sigma, at, error):
        """With as many steps as the count allows."""
        rows = len(self.w)
        steps = (work.iterative_fit_operations(at, rows, error) / (8 * self.w.size) - 1) / 2
        return self.solve(self.times(self.w.conj().T, sigma), steps)


def scene_of(pixels, training, spread, bright=1):
    """Clutter whose directions differ in power by `spread`, in noise of power 1, with targets."""
    w = gaussian(0, pixels, training) * np.geomspace(1, spread**-0.5, training)
    w[:8] *= bright
    w *= 3 / np.sqrt(np.mean(abs(w) ** 2))
    noise = gaussian(2, pixels)
    sigma = w @ gaussian(1, training) / training + noise / np.sqrt(np.mean(abs(noise) ** 2))
    sigma[[3, 100]] += 40
    return Scene(sigma, w)


@pytest.mark.parametrize(
    "pixels, training, spread, bright, margin",
    [(2048, 256, 1, 1, 1), (1024, 64, 1e3, 1, 1), (256, 16, 10, 10, 1), (512, 64, 1, 1, 0.01)],
)
def test_a_real_solver_gives_the_detectors_answer_within_the_count(
    pixels, training, spread, bright, margin
):
    scene = scene_of(pixels, training, spread, bright)
    scenario, measured = resolve(None, scene, {"loading": 1, "threshold": 25, "margin": margin})
    at = Plan(scenario, "hybrid", measured).budget.arrays
    exact = detect(scene, loading=1, threshold=25)
    error, low, high = work.residual_bands(at)
    w = scene.w * np.sqrt(scene.weights)
    solver = Solver(w, 1)

    residual = abs(scene.sigma - solver.times(w, solver.fit(scene.sigma, at, error))) / 5
    solver.operations += 4 * pixels
    wanted = np.sqrt(exact.statistic * exact.diagonal) / 5
    assert abs(residual - wanted).max() <= error

    found = residual > high
    for pixel in np.flatnonzero((low <= residual) & (residual <= high)):
        steps = work.solver_steps(at, 1 / (error * np.sqrt(at.diagonal_floor)))
        leverage = (w[pixel] @ solver.solve(w[pixel].conj(), steps)).real
        found[pixel] = residual[pixel] ** 2 > 1 - leverage
    assert list(np.flatnonzero(found)) == sorted(exact.detections) and found[100]
    counted = work.iterative_operations(at)
    assert counted / 3 < solver.operations <= counted
    if training >= 256:
        assert solver.operations < operation_count(pixels, training) / 2


def test_the_steps_are_those_that_chebyshev_iteration_needs_on_the_worst_spectrum():
    at = ScenarioArrays.of(resolve(None, None, {"pixels": 4096, "training": 64})[0])
    low, high = at.smallest + at.relative_loading, 1 + at.relative_loading
    steps = int(work.solver_steps(at, 1e4))
    gains = [np.polynomial.Chebyshev.basis(n, (low, high))(0) for n in (steps - 1, steps)]
    assert abs(gains[0]) < 1e4 <= abs(gains[1])


def test_an_iterative_fit_to_a_sample_is_as_good_as_a_direct_one():
    scene = scene_of(8192, 16, 30)
    at = ScenarioArrays.of(resolve(None, scene, {"loading": 1, "threshold": 25})[0])
    drawn = np.random.default_rng(0).integers(8192, size=2048)
    w = scene.w * np.sqrt(scene.weights)
    rows, sigma = 2 * w[drawn], 2 * scene.sigma[drawn]
    solver = Solver(rows, 1)
    direct = np.linalg.solve(np.eye(16) + rows.conj().T @ rows, rows.conj().T @ sigma)
    assert abs(w @ (solver.fit(sigma, at, 1e-3) - direct)).max() / 5 < 1e-3
    assert solver.operations <= work.iterative_fit_operations(at, 2048, 1e-3)


def test_qsvt_loses_to_the_iterative_method_where_it_would_beat_the_direct_one():
    settings = {"pixels": 2**30, "training": 2**30, "memory": "qram", "search": "fixed-point"}
    settings |= {"sigma_crest": 2, "w_crest": 2, "condition": 1, "clutter_to_noise": 1}
    record = estimate(construction="qsvt", settings=settings)[0].record
    seconds = record["fastest"]["log10_seconds"]
    assert seconds < math.log10(operation_count(2**30, 2**30) / 1e12)
    assert record["classical_method"] == "iterative" and not record["fastest"]["wins"]
    assert seconds - record["log10_classical_seconds"] > 3


@pytest.mark.slow
def test_hybrids_fit_and_its_rival_take_the_cheaper_method_too():
    few, many = (
        estimate(construction="hybrid", settings={"pixels": 2**90, "training": k})[0].record
        for k in (8, 2**16)
    )
    assert (few["classical_method"], many["classical_method"]) == ("direct", "iterative")
    assert not many["fit_reads_every_pixel"]
    assert many["log10_fit_operations"] < many["log10_fit_rows"] + math.log10(8 * 2**32) - 0.5
