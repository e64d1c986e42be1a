"""On scenes that crowd the margin, the estimate is that of the pixels which the gates mark."""

import numpy as np
import pytest

from qstap_cirq import estimate
from qstap_cirq.constructions.parts.base import NO_MARGIN_PIXELS
from tests.constructions.parts.test_fixed_point import exact_run
from tests.simulation.hybrid.runs import oracle_signs
from tests.simulation.hybrid.scenes import plan_of, with_residuals


def crowded(kind, pixels, crowd, training=2):
    """One target, and `crowd` pixels whose h is just under a threshold of 25."""
    rng = np.random.default_rng(0)
    moduli = np.full(pixels, 0.3)
    moduli[rng.choice(pixels, crowd, replace=False)] = 5 * rng.uniform(0.96, 0.999, crowd)
    moduli[7] = 12
    return with_residuals(kind, moduli * np.exp(2j * np.pi * rng.random(pixels)), training)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scene", "settings"),
    [
        (crowded("gaussian", 1024, 100), {}),
        (crowded("gaussian", 300, 300), {"adders": "tree"}),
        (crowded("spiky", 500, 200, 3), {"data_bits": 25}),
        (crowded("nearly-parallel", 500, 200), {"margin": 0.2}),
        (crowded("wide-range", 500, 200), {"data_bits": 120, "square_bits": 3}),
        (crowded("constant-modulus", 2**16, 300, 1), {"sample_seed": 3}),
    ],
)
def test_the_search_is_sized_for_the_pixels_that_the_gates_mark(scene, settings):
    plan = plan_of(scene, 1.0, 25.0, memory="qram", **settings)
    n, detections = plan.widths, plan.measured.detection.detections
    marked = np.flatnonzero(oracle_signs(plan).real < 0)
    assert n["excluded_pixels"] == len({*marked, *detections}) > len(detections)
    mean_calls, mean_searches, _ = exact_run(
        2 ** n["pixel_bits"], len(marked), n["iterations"], plan.constants["search_failure"]
    )
    assert mean_searches <= n["rounds"] + n["short_rounds"]
    assert mean_calls <= n["rounds"] * n["iterations"] + n["short_rounds"] * n["short_iterations"]


def test_the_notes_say_what_was_assumed_of_the_margin():
    assert NO_MARGIN_PIXELS in estimate(construction="hybrid")[0].notes
    settings = {"loading": 1.0, "threshold": 25.0}
    (one,) = estimate(construction="hybrid", data=crowded("gaussian", 1024, 100), settings=settings)
    false_marks = one.widths["excluded_pixels"] - one.record["assumptions"]["targets"]["value"]
    assert NO_MARGIN_PIXELS not in one.notes
    assert any(f"marks {false_marks} of the pixels below" in note for note in one.notes)
