"""The classical loop, on searches given by their closed form."""

import numpy as np

from qstap_cirq import Scenario
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.simulation.fixed_point import find_all

PIXELS, PADDED = 1000, 1024


def closed_form(marked):
    def search(calls, failure, excluded):
        sought, length = [x for x in marked if x not in excluded], 2 * calls + 1
        point = np.cosh(np.arccosh(failure**-0.5) / length) * np.sqrt(1 - len(sought) / PADDED)
        missed = failure * np.polynomial.Chebyshev.basis(length)(point) ** 2
        probabilities = np.full(PADDED, missed / (PADDED - len(sought)))
        probabilities[sought] = (1 - missed) / max(1, len(sought))
        return probabilities

    return search


def runs(statistics, marked, targets, count):
    plan = Plan(Scenario(pixels=PIXELS, threshold=10, targets=targets), "hybrid")

    def check(pixel):
        assert pixel < PIXELS
        return statistics.get(pixel, 0.0)

    rngs = map(np.random.default_rng, range(count))
    return [find_all(plan, closed_form(marked), check, rng) for rng in rngs]


def test_marked_pixels_short_of_the_threshold_neither_end_a_run_nor_are_reported():
    statistics = dict.fromkeys(range(20), 9.0) | {500: 80.0}
    found = runs(statistics, list(statistics), targets=1, count=100)
    assert sum(run.detections == [500] for run in found) >= 98
    assert all(set(run.detections) <= {500} for run in found)
    assert "20 of the pixels returned fell short" in found[0].notes[0]
    assert "put 21 pixels on its list" in found[0].notes[1] and "room for 1" in found[0].notes[1]


def test_one_target_takes_two_searches_and_needs_no_note():
    (run,) = runs({7: 50.0}, [7], targets=1, count=1)
    (calls, failure, listed), second = run.searches
    assert listed == () and second == (calls, failure, (7,))
    assert run.detections == run.excluded == [7] and not run.notes


def test_no_target_takes_one_search_and_padding_is_never_checked():
    found = runs({}, [], targets=0, count=400)  # 2% of the pixels returned are padding
    assert all(len(run.searches) == 1 and not run.detections for run in found)
