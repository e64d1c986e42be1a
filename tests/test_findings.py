"""Where the paper does not hold. Run with -s to see the figures that docs/findings.md gives."""

import cirq
import numpy as np
import pytest

from qstap_cirq import Scene, detect, estimate, load_scene, scene_from_images
from qstap_cirq.bloqs.conversion.qad import PolynomialQAD, grid
from qstap_cirq.bloqs.conversion.qda import ProjectedQDA, UnloadingQDA
from qstap_cirq.bloqs.primitives.herald import Heralded
from qstap_cirq.compiler.lowering import to_cirq
from qstap_cirq.radar.patch_model import ground, power_spectrum, simulate_patches
from qstap_cirq.scenario.examples import on_grid
from qstap_cirq.simulation.engines.fused import FusedEngine
from qstap_cirq.simulation.engines.gate_level import GateLevelEngine
from tests.support import gaussian, hhl_of, referenced, run_example, table_of, unit

pytestmark = pytest.mark.filterwarnings("ignore::qstap_cirq.errors.QstapWarning")


def test_qda_efficiency():
    table, held = table_of(gaussian(0, 8), 8)
    crest = 1 / np.mean(abs(held) ** 2)
    paper, unloading = (
        GateLevelEngine().probability(Heralded(k(table), "qda"))
        for k in (ProjectedQDA, UnloadingQDA)
    )
    print(f"\ncrest {crest:.3f}: Hadamard projection {paper:.3e}, unloading {unloading:.3f}")
    assert (paper, unloading) == pytest.approx((2**-8 / crest, 1 / crest))


@pytest.mark.parametrize("bits", [3, 5, 7])
def test_clock_return(bits):
    shares = {}
    for reading in (1.0, 1.5, 2.5, 2**bits / 8 + 0.5):
        hhl, _ = hhl_of(np.array([[1.0], [0.0]]), bits, 2 * np.pi * reading / 2**bits, 10**12)
        flagged = FusedEngine().run(hhl).diagonal().real.reshape(2, 2**bits, 2)[:, :, 0].sum(axis=0)
        shares[reading] = 1 - flagged[0] / flagged.sum()
    print(
        f"\n{bits} bits, share with a non-zero clock:", {k: f"{v:.3f}" for k, v in shares.items()}
    )
    assert shares[1.0] < 1e-9 and shares[1.5] > 0.1


def test_flag_first():
    table, held = table_of(gaussian(0, 4), 6)
    circuit = to_cirq(UnloadingQDA(table))
    joint = unit(circuit.final_state_vector(dtype=np.complex128).reshape(4, 2, -1)[:, 0, 0])
    circuit.append(cirq.measure(cirq.LineQubit(2), key="flag"))
    runs = (cirq.Simulator(dtype=np.complex128, seed=seed).simulate(circuit) for seed in range(50))
    heralded = next(run for run in runs if run.measurements["flag"][0] == 0).final_state_vector
    difference = abs(heralded.reshape(4, 2, -1)[:, 0, 0] - joint).max()
    print(f"\nheralded against jointly projected: {difference:.1e}")
    assert difference < 1e-12 and abs(np.vdot(unit(held), joint)) == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("bits", [2, 3])
def test_off_grid(bits):
    values = grid(bits, 0).real
    step = values[1]

    def nearest(u):
        out = FusedEngine().run(Heralded(PolynomialQAD(referenced([u, u]), bits, 0, True), "qad"))
        weights = (abs(out) ** 2).reshape(len(values), -1).sum(axis=1)
        lagrange = np.linalg.solve(
            np.vander(values, increasing=True).T, u ** np.arange(len(values))
        )
        np.testing.assert_allclose(weights, unit(lagrange) ** 2, atol=1e-7)
        return weights[abs(values - u).argmin()]

    worst = min(
        nearest(value + side * 0.49 * step)
        for value in values
        for side in (1, -1)
        if -1 < value + side * 0.49 * step < values.max()
    )
    print(f"\n{bits} bits: the nearest value has probability {worst:.4f} at worst")
    assert nearest(values[1]) == pytest.approx(1) and worst < {2: 0.1, 3: 0.01}[bits]


@pytest.mark.slow
@pytest.mark.parametrize(
    "values, wanted", [((0, -1, -1j, -1 - 1j), 0.25), ((-1, -1, -1, -1 - 1j), 0.625)]
)
def test_grover(values, wanted):
    result = run_example(
        on_grid(values), "published", settings={"clock_bits": 3, "unit_copies": 10**10}
    )
    passes = result.stages.loc["oracle", "success"]
    print(f"\ntarget {result.probabilities[3]:.4f}, projection {passes:.3e}")
    assert result.probabilities[3] == pytest.approx(wanted, abs=1e-3)
    assert passes == pytest.approx(4**-4, rel=1e-2)


def rank_of(pixel, scene, **options):
    h = detect(scene, **options).statistic
    return int((h > h[pixel]).sum()) + 1


def test_restricted_inverse():
    w = gaussian(0, 64, 4) * 10
    sigma = w @ gaussian(1, 4) / 2 + gaussian(2, 64) / 10 + 3 * np.eye(64)[17]
    ranks = [
        rank_of(17, Scene(sigma, w), inverse="pseudo"),
        rank_of(17, Scene(sigma, w), loading=0.1),
    ]
    print(f"\nrank of the target among 64: restricted {ranks[0]}, loaded {ranks[1]}")
    assert ranks[0] > 10 and ranks[1] == 1


def test_restricted_inverse_on_mountaintop(outside_data):
    whole = load_scene(outside_data("mountaintop_scene.npz"))
    scene = Scene(whole.sigma, whole.w[:, 126:158])  # the 32 cells nearest the one under test
    ranks = [rank_of(58, scene, inverse="pseudo"), rank_of(58, scene, loading=630957.34)]
    print(f"\nrank of the target among 224: restricted {ranks[0]}, loaded {ranks[1]}")
    assert ranks == [138, 1]


def signal_to_clutter_gain(scene, offsets, covariance):
    """In dB, for a point target, from the fitted filter and the true covariance at each offset."""
    c = np.linalg.lstsq(scene.w, scene.sigma)[0]
    taps, places = np.append(1, -c), np.array([(0, 0), *offsets])
    lags = places[:, None] - places
    left = (taps @ covariance[lags[..., 0], lags[..., 1]] @ taps.conj()).real
    return 10 * np.log10(covariance[0, 0].real / left)


@pytest.mark.slow
@pytest.mark.parametrize(
    "width, condition, best, gains, found, beside",
    [
        (0.03, 18_000, 19.8, (19.3, 19.4), 5, 0),
        (0.08, 2_500, 18.4, (16.5, 18.1), 5, 5),
        (0.15, 700, 12.3, (9.6, 11.6), 2, 0),
        (0.3, 15, 1.4, (1.2, 1.4), 0, 0),
    ],
)
def test_patches_gain_nothing_and_neighbours_come_close_to_the_true_inverse(
    width, condition, best, gains, found, beside
):
    spectrum, rng = power_spectrum((256, 256), width, 100), np.random.default_rng(0)
    eigenvalues = spectrum + 1  # of G, which the FFT diagonalises
    *patches, image = (ground(rng, spectrum) for _ in range(9))
    true_h = abs(np.fft.ifft2(np.fft.fft2(image) / eigenvalues).ravel()) ** 2
    assert eigenvalues.max() / eigenvalues.min() == pytest.approx(condition, rel=0.02)
    measured = [
        10 * np.log10(101 * np.mean(1 / eigenvalues)),
        detect(scene_from_images([*patches, image]), top=1).suppression_db,
    ]
    for radius in (1, 2):
        scene = scene_from_images(image, neighbours=radius)
        span = range(-radius, radius + 1)
        offsets = [(down, across) for down in span for across in span if down or across]
        measured.append(gain := signal_to_clutter_gain(scene, offsets, np.fft.ifft2(eigenvalues)))
        filtered = detect(scene, top=1)
        assert filtered.suppression_db == pytest.approx(gain, abs=0.3) and gain < measured[0]
        # The best filter's output has this squared correlation with that of any other.
        agreement = np.corrcoef(filtered.statistic[~scene.missing], true_h[~scene.missing])[0, 1]
        assert agreement == pytest.approx(10 ** ((gain - best) / 10), abs=0.02)

    distances = []
    for seed in range(5):
        scene, (target,) = simulate_patches(seed=seed, spectral_width=width, neighbours=1)
        distances += abs(detect(scene).detections - target).tolist()
    counts = [distances.count(0), distances.count(1) + distances.count(256)]
    print(f"\nwidth {width}:", *(f"{x:.1f} dB," for x in measured), "found and beside:", counts)
    assert measured == pytest.approx([best, 0, *gains], abs=0.05)
    assert counts == [found, beside] and sum(counts) == len(distances)


def test_a_strong_target_lifts_its_neighbours():
    image = ground(np.random.default_rng(0), power_spectrum((256, 256), 0.03, 100))
    image[128, 128] += 10 ** (50 / 20)
    found = detect(scene_from_images(image, neighbours=1)).detections
    print(f"\na 50 dB target gives {len(found)} detections")
    assert found.tolist() == np.arange(256**2).reshape(256, 256)[127:130, 127:130].ravel().tolist()


def test_growth_in_pixels():
    slopes = {one.construction: one.record["exponents"] for one in estimate(construction="all")}
    free = {name: slope["without_loading"]["pixels"] for name, slope in slopes.items()}
    print("\nexponent in N with free QRAM:", {name: f"{x:.2f}" for name, x in free.items()})
    assert free.pop("hybrid") <= 0.55
    assert free == pytest.approx({"published": 1, "repaired": 2, "qsvt": 1}, abs=0.15)
    assert min(free.values()) >= 1
    assert slopes["hybrid"]["with_loading"]["pixels"] == pytest.approx(1, abs=0.01)
