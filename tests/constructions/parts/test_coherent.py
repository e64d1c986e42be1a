"""Pixels inside the margin, for the oracle that estimates amplitudes."""

import numpy as np
import pytest

from qstap_cirq import QstapWarning, Scene, estimate, simulate
from qstap_cirq.constructions.parts.base import NO_MARGIN_PIXELS

DETECTOR = {"loading": 0.5, "threshold": 2}


def scene_with(ratios):
    """The first pixels hold no clutter, and have these values of h over the threshold."""
    w = np.repeat([[0.0], [1.0]], 8, axis=0)
    sigma = w[:, 0].copy()
    sigma[: len(ratios)] = np.sqrt(np.multiply(ratios, 0.5 * 2))
    return Scene(sigma, w)


@pytest.mark.slow
@pytest.mark.parametrize("search", ["counting", "fixed-point"])
@pytest.mark.parametrize("construction", ["repaired", "qsvt"])
@pytest.mark.filterwarnings("ignore:the filter removes only")
def test_the_search_is_sized_for_each_pixel_that_may_be_marked(construction, search):
    def costed(ratios):
        settings = DETECTOR | {"search": search, "split.search": 1}
        return estimate(data=scene_with(ratios), construction=construction, settings=settings)[0]

    crowded, clear = costed([4, 1.1, 0.9, 0.6, 0.4]), costed([4, 4, 4, 4, 0.4])
    assert crowded.record["log10_oracle_calls"] == clear.record["log10_oracle_calls"]
    assert crowded.widths["rounds"] > costed([4, 4, 0.4, 0.4, 0.4]).widths["rounds"]
    assert any("3 of the scene's pixels lie within the margin" in note for note in crowded.notes)
    assert not any("margin" in note for note in clear.notes)


@pytest.mark.slow
def test_the_estimate_covers_runs_with_pixels_on_the_threshold():
    scene = scene_with([4, 0.99, 0.98, 0.97])
    (costed,) = estimate(data=scene, construction="qsvt", settings=DETECTOR)
    with pytest.warns(QstapWarning, match="unsure of"):
        runs = [simulate(scene, seed=seed, **DETECTOR).record["oracle_calls"] for seed in range(3)]
    assert max(runs) <= 10 ** costed.record["log10_oracle_calls"] < 1.5 * min(runs)


@pytest.mark.parametrize("construction", ["repaired", "qsvt"])
def test_without_a_scene_none_is_assumed(construction):
    assert NO_MARGIN_PIXELS in estimate(construction=construction)[0].notes
