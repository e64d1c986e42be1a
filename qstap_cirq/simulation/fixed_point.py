"""The classical loop that finds every target by repeating a fixed-point search.

It needs no count of the targets, and sees only the pixels that the searches return.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.constructions.parts.fixed_point import Guess
from qstap_cirq.constructions.plan import Plan

Search = Callable[[int, float, tuple[int, ...]], NDArray]
"""Returns each padded pixel's probability, given a search's oracle calls, its probability of
failure, and the pixels that it excludes."""


class Round(NamedTuple):
    """One search of a run.

    Attributes:
        guess: The number of targets that the search was sized for.
        calls: The oracle calls that it made.
        pixel: The pixel that it returned.
        hit: Whether that pixel was put on the list of excluded pixels.
    """

    guess: int
    calls: int
    pixel: int
    hit: bool


@dataclass(frozen=True, eq=False)
class Run:
    """The record of one run of the loop.

    Attributes:
        detections: The pixels that passed the classical check, in ascending order.
        rounds: The searches, in order.
        first: Each padded pixel's probability in the first search.
        notes: Sentences for the output, on pixels in the margin and on the list's length.
    """

    detections: list[int]
    rounds: list[Round]
    first: NDArray
    notes: list[str]

    @property
    def oracle_calls(self) -> int:
        """The oracle calls of all the searches."""
        return sum(one.calls for one in self.rounds)

    @property
    def excluded(self) -> list[int]:
        """The pixels that were put on the list, in order."""
        return [one.pixel for one in self.rounds if one.hit]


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
    rounds: list[Round] = []
    while guess is not None:
        calls, failure = guess.search(padded, *full)
        probabilities = search(calls, failure, tuple(checked))
        if not rounds:
            first = probabilities
        pixel = int(rng.choice(padded, p=probabilities / probabilities.sum()))
        is_new = pixel < scenario.pixels and pixel not in checked
        h = statistic(pixel) if is_new else 0.0
        hit = is_listed(plan, h)
        if hit:
            checked[pixel] = h
        rounds.append(Round(guess.targets, calls, pixel, hit))
        guess = guess.after(hit, padded)
    detections = sorted(pixel for pixel, h in checked.items() if h > scenario.threshold)
    return Run(detections, rounds, first, _notes(plan, len(checked), len(detections)))


def _notes(plan: Plan, listed: int, detected: int) -> list[str]:
    """Returns the notes on a run that excluded `listed` pixels and reported `detected`."""
    notes, room = [], plan.widths["excluded_pixels"]
    if listed > detected:
        notes.append(
            f"{listed - detected} of the pixels returned fell short of the threshold by less than "
            "the margin. They were excluded from later searches, and are not reported."
        )
    if listed > room:
        notes.append(
            f"This run put {listed} pixels on its list, and the circuit was costed with room for "
            f"{room}. The list was lengthened; to cost that, set targets to {listed}."
        )
    return notes
