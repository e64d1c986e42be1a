"""The classical loop that finds every target by repeating a fixed-point search.

It needs no count of the targets, and sees only the pixels that the searches return.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.constructions.parts.fixed_point import Guess
from qstap_cirq.constructions.plan import Plan

Search = Callable[[int, float, tuple[int, ...]], NDArray]
"""Returns each padded pixel's probability, given a search's oracle calls, its probability of
failure, and the pixels that it excludes."""


class Run(NamedTuple):
    """The record of one run of the loop.

    Attributes:
        detections: The pixels that passed the classical check, in ascending order.
        searches: The arguments of each `Search`, in order.
        excluded: The pixels that were put on the list, in order.
        notes: Sentences for the output, on pixels in the margin and on the list's length.
    """

    detections: list[int]
    searches: list[tuple[int, float, tuple[int, ...]]]
    excluded: list[int]
    notes: list[str]


def is_listed(plan: Plan, h: float) -> bool:
    """Returns whether the classical check puts a pixel with this h on the list."""
    return h * (1 + plan.scenario.margin) >= plan.scenario.threshold


def find_all(
    plan: Plan, search: Search, statistic: Callable[[int], float], rng: np.random.Generator
) -> Run:
    """Returns the record of a run that searches until a search for one target finds nothing.

    Each pixel returned is checked classically, and a hit is excluded from later searches. A pixel
    that falls short of the threshold by less than the margin may still be marked by the oracle, and
    would then be returned again and again. So it is excluded too, but is not reported.

    Args:
        plan: Gives the threshold, the margin and the length of a search for one target.
        search: Simulates one search.
        statistic: Returns a pixel's h, as the classical check works it out.
        rng: Draws the pixel that each search returns.
    """
    scenario, padded = plan.scenario, 2 ** plan.widths["pixel_bits"]
    full = plan.widths["iterations"], plan.constants["search_failure"]
    guess: Guess | None = Guess()
    checked: dict[int, float] = {}
    searches = []
    while guess is not None:
        searches.append((*guess.search(padded, *full), tuple(checked)))
        probabilities = search(*searches[-1])
        pixel = int(rng.choice(padded, p=probabilities / probabilities.sum()))
        is_new = pixel < scenario.pixels and pixel not in checked
        h = statistic(pixel) if is_new else 0.0
        hit = is_listed(plan, h)
        if hit:
            checked[pixel] = h
        guess = guess.after(hit, padded)
    detections = sorted(pixel for pixel, h in checked.items() if h > scenario.threshold)
    return Run(detections, searches, list(checked), _notes(plan, len(checked), len(detections)))


def _notes(plan: Plan, listed: int, detected: int) -> list[str]:
    """Returns the notes on a run that excluded `listed` pixels and reported `detected`."""
    notes, room = [], plan.widths["excluded_pixels"]
    if listed > detected:
        notes.append(
            f"{listed - detected} of the pixels returned fell short in the classical check, by "
            "less than the margin. They were excluded from later searches, and are not reported."
        )
    if listed > room:
        notes.append(
            f"This run put {listed} pixels on its list, and the circuit was costed with room for "
            f"{room}. The list was lengthened; to cost that, set targets to {listed}."
        )
    return notes
