"""The check on a whole run: are its detections right, and is it as reliable as it should be?"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.compiler.instance import Instance
from qstap_cirq.scenario.measured import within_margin

RARELY = 1e-3
"""The oracle is sure of a pixel if it gives the other answer less often than this."""

_MOST_NAMED = 20
"""A sentence names at most this many pixels, which fill two or three lines."""


class Verdict(NamedTuple):
    """The fields of a `Simulation` that the check on a whole run gives."""

    agrees_with_classical: bool | None = None
    meets_budget: bool | None = None
    verdict: str | None = None


def named(pixels: Sequence[int]) -> str:
    """Returns a phrase that names some pixels.

    >>> named([]), named([3]), named([3, 8])
    ('no pixel', 'pixel 3', 'pixels 3 and 8')
    """
    names = [str(pixel) for pixel in pixels[:_MOST_NAMED]]
    if len(pixels) > _MOST_NAMED:
        names.append(f"{len(pixels) - _MOST_NAMED:,} more")
    if len(names) < 2:
        return f"pixel {names[0]}" if names else "no pixel"
    return f"pixels {', '.join(names[:-1])} and {names[-1]}"


def inside_margin(instance: Instance, pixels: NDArray | slice = slice(None)) -> NDArray:
    """Returns which of these pixels are so near the threshold that they may go either way."""
    ratios = instance.detection.statistic[pixels] / instance.detection.threshold
    return within_margin(ratios, instance.plan.scenario.margin)


def targets_outside_margin(instance: Instance) -> NDArray:
    """Returns the classical detections that lie outside the margin, in ascending order."""
    targets = np.sort(instance.detection.detections)
    return targets[~inside_margin(instance, targets)]


def targets_to_find(instance: Instance, marked: NDArray) -> NDArray:
    """Returns the classical detections that a search fails by missing, in ascending order.

    The margin excuses the oracle and not the search. So they are those outside the margin, and
    those inside it that the oracle is sure of. It does not excuse the published oracle, for which
    the budget guarantees nothing.

    Args:
        instance: The construction and the scene.
        marked: Each pixel's probability of being marked by the oracle's gates.
    """
    targets = np.sort(instance.detection.detections)
    if not instance.construction.oracle.amplifies:
        return targets
    return targets[~inside_margin(instance, targets) | (marked[targets] > 1 - RARELY)]


def misjudged(instance: Instance, marked: NDArray) -> list[int]:
    """Returns the pixels outside the margin that the oracle gets wrong more often than not."""
    is_marked = marked[: instance.plan.scenario.pixels] > 0.5
    wrong = np.setxor1d(np.flatnonzero(is_marked), instance.detection.detections)
    return wrong[~inside_margin(instance, wrong)].tolist()


def unsure_pixels(instance: Instance, marked: NDArray) -> list[int]:
    """Returns the pixels inside the margin that the oracle is not sure of."""
    near = np.flatnonzero(inside_margin(instance))
    return near[np.minimum(marked[near], 1 - marked[near]) > RARELY].tolist()


def wrongly_reported(instance: Instance, detections: Sequence[int]) -> list[int]:
    """Returns the detections that lie outside the margin and that the classical detector lacks."""
    others = np.setdiff1d(np.array(detections, int), instance.detection.detections)
    return others[~inside_margin(instance, others)].tolist()


def judged(
    instance: Instance,
    detections: list[int],
    failure: float,
    error_bar: float,
    marked: NDArray,
) -> Verdict:
    """Returns the check on a whole run.

    Args:
        instance: The construction and the scene.
        detections: The pixels that the seeded run found.
        failure: The probability that a run fails, from the simulated searches.
        error_bar: The bound on the error of the simulated probabilities.
        marked: Each pixel's probability of being marked by the oracle's gates.
    """
    missed = np.setdiff1d(targets_outside_margin(instance), detections).tolist()
    errors = [f"missed {named(missed)}"] if missed else []
    if false := wrongly_reported(instance, detections):
        errors.append(f"reported {named(false)}, which the classical detector does not find")
    budget = instance.plan.scenario.error_budget
    agrees, meets = not errors, failure <= budget

    sentences = [
        "The detections agree with the classical detector outside the margin."
        if agrees
        else f"The seeded run {' and '.join(errors)}.",
        f"From what the gates did, a run fails with probability {failure:.3g}, which is "
        f"{'within' if meets else 'over'} the error budget of {budget:g}.",
    ]
    if not instance.construction.oracle.amplifies:
        sentences.append(
            f"{instance.construction} is expected to fail: its search does not amplify a target, "
            "and so finds one only by chance."
        )
    elif meets and not agrees:
        sentences.append("So this run was unlucky, and shows no fault. Try another seed.")
    elif not meets and (wrong := misjudged(instance, marked)):
        sentences.append(f"The oracle misjudges {named(wrong)}, outside the margin.")
    elif not meets and (unsure := unsure_pixels(instance, marked)):
        sentences.append(f"The oracle is unsure of {named(unsure)}, which disturbs every search.")
    if abs(failure - budget) < error_bar:
        sentences.append(f"The error bar of {error_bar:.2g} is too wide to be sure of the budget.")
    return Verdict(agrees, meets, " ".join(sentences))
