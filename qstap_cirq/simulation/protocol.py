"""Runs the classical protocol on a simulated oracle: count, search, and check each candidate."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.search.fixed_point import FixedPointSearch
from qstap_cirq.bloqs.search.grover import GroverSearch, iterations_for
from qstap_cirq.constructions.parts.base import marked_pixels
from qstap_cirq.constructions.parts.counting import rounds_for
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.counting import count_distribution, reading_distribution
from qstap_cirq.simulation.engines.fused import FusedEngine
from qstap_cirq.simulation.failure import failure_probability, sought_pixels
from qstap_cirq.simulation.fixed_point import find_all
from qstap_cirq.simulation.result import Outcome, Stage
from qstap_cirq.simulation.searches import Searches, distance_from
from qstap_cirq.simulation.shortcuts.checks import NoShortcut, name_of, probabilities_of
from qstap_cirq.simulation.shortcuts.fallback import require_room
from qstap_cirq.simulation.shortcuts.pixel_space import PixelSpace, oracle_calls
from qstap_cirq.simulation.stages import Stages
from qstap_cirq.simulation.verdict import inside_margin, misjudged, targets_to_find, unsure_pixels

_MOST_PIXEL_BITS_APART = 6
"""A search with no shortcut keeps a density matrix on every pixel, so it takes at most 2^6."""
_MOST_ROUNDS_DRAWN = 10**9
"""The seeded run draws at most this many rounds. Further ones would return no new pixel."""
_LARGE_ERROR = 0.05
"""If counting adds more than this to the error bar, a note explains it."""


class Reading(NamedTuple):
    """What a count or one round of a search reads.

    Attributes:
        probabilities: The probability of each value of the register that is read.
        error: A bound on the error of `probabilities`.
        oracle_calls: The calls of the oracle that it takes.
    """

    probabilities: NDArray
    error: float
    oracle_calls: int


def _by_running(stages: Stages, bloq: Component, why: NoShortcut) -> tuple[NDArray, float]:
    """Returns a bloq's probabilities and their error, from its gates and the oracle's channel."""
    oracle = stages.part("oracle")
    if oracle.width > _MOST_PIXEL_BITS_APART:
        raise QstapError(f"{why}, and this scene is too large to simulate without a shortcut")
    channel = stages.channel_of(oracle)
    engine = FusedEngine(known=channel.operators(oracle))
    require_room(bloq, engine, why=why)
    weights = probabilities_of(engine.run(bloq))
    if not weights.sum() > 0:
        raise QstapError(f"the projections of {name_of(bloq)} never all pass")
    return weights / weights.sum(), oracle_calls(bloq) * channel.worst_error


def _space(stages: Stages, apart: Sequence[int] = (), controls: int = 0) -> PixelSpace:
    return PixelSpace(stages.part("oracle"), stages.channel_of, stages.ideal, apart, controls)


def read_round(stages: Stages, search: Component, space: PixelSpace) -> Reading:
    """Returns what one round of a search reads."""
    try:
        return Reading(*space.search(search), oracle_calls(search))
    except NoShortcut as why:
        return Reading(*_by_running(stages, search, why), oracle_calls(search))


def _read_count(stages: Stages, counting: Component) -> Reading:
    """Returns the probability of each number of targets, from 0 to the padded pixels."""
    try:
        readings, error = reading_distribution(counting, _space(stages, controls=1), stages.ideal)
    except NoShortcut as why:
        readings, error = _by_running(stages, counting, why)
    pixels = 2 ** stages.instance.widths["pixel_bits"]
    return Reading(count_distribution(readings, pixels), error, oracle_calls(counting))


class _CountingProtocol:
    """Counts the targets, and then runs Grover searches whose length follows from the count.

    The scenario may fix the iterations and the rounds. An oracle that does not amplify cannot
    count, so its search is for the scenario's number of targets.
    """

    def __init__(self, stages: Stages, searches: Searches, counting: Component) -> None:
        self._instance, self._plan = stages.instance, stages.instance.plan
        self._oracle = stages.oracle()
        self._passes = min(1.0, self._oracle.success)
        self._targets = list(stages.instance.detection.detections)
        self._pixels = 2 ** self._plan.widths["pixel_bits"]
        self._count, space = _read_count(stages, counting), _space(stages)
        self._search = cache(lambda length: read_round(stages, searches.grover(int(length)), space))

    @cached_property
    def _acted_on(self) -> NDArray:
        """The probability of each number of targets that the searches are then sized for."""
        if self._plan.construction.oracle.amplifies:
            return self._count.probabilities
        return np.eye(1, self._pixels + 1, self._plan.scenario.targets)[0]

    @cached_property
    def _iterations(self) -> NDArray:
        """The length of the search for each count."""
        if (given := self._plan.scenario.iterations) is not None:
            return np.full(self._pixels + 1, given)
        return iterations_for(np.arange(self._pixels + 1) / self._pixels).astype(int)

    def _rounds(self, count: int) -> int:
        given, failure = self._plan.scenario.rounds, self._plan.budget.failure["search"] / 2
        return int(np.ceil(rounds_for(count, self._pixels, failure))) if given is None else given

    def _counting_row(self) -> Stage:
        counts, error, calls = self._count
        wrong = max(0.0, 1 - float(counts[len(self._targets)]))
        return Stage(self._passes**calls, None, wrong, None, error)

    def _search_row(self) -> Stage:
        """Returns one round averaged over the count, against Grover's search with no error."""
        chances = np.bincount(self._iterations, self._acted_on)
        lengths = np.flatnonzero(chances)
        by_length = zip(*map(self._search, lengths), strict=True)
        probabilities, error, calls = (
            chances[lengths] @ np.array(part, float) for part in by_length
        )
        k = len(self._targets)
        hit = np.sin((2 * self._iterations[k] + 1) * np.arcsin(np.sqrt(k / self._pixels))) ** 2
        distance = distance_from(hit, self._targets, probabilities)
        return Stage(self._passes**calls, None, distance, probabilities, error)

    def _failure_probability(self) -> float:
        """Returns a bound on the chance of a wrong count, or of a target that no round returns.

        An oracle that is unsure of a pixel inside the margin marks no definite number of pixels. If
        it is right about those outside, any count is then accepted.
        """
        instance, marked, right = self._instance, self._oracle.probabilities, 0.0
        assert marked is not None
        targets, counts = targets_to_find(instance, marked), np.flatnonzero(self._acted_on)
        is_definite = misjudged(instance, marked) or not unsure_pixels(instance, marked)
        if is_definite and instance.construction.oracle.amplifies:
            near = np.flatnonzero(inside_margin(instance))
            counts = counts[counts == len(np.union1d(targets, near[marked[near] > 0.5]))]
        for count in counts:
            seen = self._search(self._iterations[count]).probabilities[targets]
            unseen = ((1 - seen) ** self._rounds(int(count))).sum()
            right += self._acted_on[count] * max(0, 1 - unseen)
        return float(np.clip(1 - right, 0, 1))

    def _notes(self, count: int, search_error: float) -> list[str]:
        notes = []
        if self._count.error > _LARGE_ERROR:
            notes.append(
                f"Of the error bar, {min(1, self._count.error):.2g} comes from counting and "
                f"{min(1, search_error):.2g} from the search that follows it. With --set "
                "search=fixed-point the oracle is called less often, so the error bar is smaller."
            )
        ran = {"iterations": int(self._iterations[count]), "rounds": self._rounds(count)}
        costed = self._plan.widths
        changes = [
            f"{key} {n:,}, not {costed[key]:,}" for key, n in ran.items() if n != costed[key]
        ]
        if changes:
            notes.append(
                f"This run counted {count}, and the circuit is costed for "
                f"{int(marked_pixels(self._plan.budget.arrays))}. Its search follows its own "
                f"count of targets: {'; '.join(changes)}."
            )
        return notes

    def outcome(self, method: str, rng: np.random.Generator) -> Outcome:
        """Returns the distributions, with the count and the checked detections of one run."""
        counting, search = self._counting_row(), self._search_row()
        assert search.probabilities is not None
        count = int(rng.choice(self._pixels + 1, p=self._acted_on))
        each, rounds = self._search(self._iterations[count]), self._rounds(count)
        returned = rng.multinomial(min(rounds, _MOST_ROUNDS_DRAWN), each.probabilities)
        return Outcome(
            method=method,
            stages={"counting": counting, "search": search},
            probabilities=search.probabilities,
            error_bar=counting.dropped + search.dropped,
            notes=self._notes(count, search.dropped),
            count_probabilities=self._count.probabilities,
            count=count,
            detections=np.intersect1d(np.flatnonzero(returned), self._targets).astype(int).tolist(),
            failure_probability=self._failure_probability(),
            oracle_calls=self._count.oracle_calls + rounds * each.oracle_calls,
        )


def _fixed_point_outcome(
    stages: Stages, searches: Searches, method: str, rng: np.random.Generator
) -> Outcome:
    """Returns the first fixed-point search, with one run of the protocol that repeats it."""
    instance, space = stages.instance, lru_cache(1)(partial(_space, stages))

    @cache
    def reading(calls: int, failure: float, excluded: tuple[int, ...]) -> Reading:
        return read_round(stages, searches.fixed_point(calls, failure, excluded), space(excluded))

    def statistic(pixel: int) -> float:
        return float(instance.detection.statistic[pixel])

    def search(calls: int, failure: float, excluded: tuple[int, ...]) -> NDArray:
        return reading(calls, failure, excluded).probabilities

    found, oracle = find_all(instance.plan, search, statistic, rng), stages.oracle()
    first, error, calls = reading(*found.searches[0])
    assert oracle.probabilities is not None
    sought = sought_pixels(instance, oracle.probabilities, statistic, found)
    assert sought is not None  # the check is the classical detector's own
    orders = sought.orders(instance.plan)
    failure = max(failure_probability(instance.plan, one, one.chances(search)) for one in orders)
    targets = list(instance.detection.detections)
    distance = distance_from(min(1, len(targets)), targets, first)
    return Outcome(
        method=method,
        stages={"search": Stage(min(1.0, oracle.success) ** calls, None, distance, first)},
        probabilities=first,
        error_bar=error,
        notes=found.notes,
        detections=found.detections,
        failure_probability=failure,
        oracle_calls=sum(reading(*one).oracle_calls for one in found.searches),
    )


def run_protocol(stages: Stages, method: str, rng: np.random.Generator) -> Outcome:
    """Returns the rows of the count and the search, and the findings of one seeded run.

    Raises:
        QstapError: If the circuit's search is of a class whose classical protocol is not known.
    """
    searches = Searches(stages.instance)
    counting, search = searches.stock.counting, searches.stock.search
    if counting is not None and type(search) is GroverSearch:
        return _CountingProtocol(stages, searches, counting).outcome(method, rng)
    if counting is None and type(search) is FixedPointSearch:
        return _fixed_point_outcome(stages, searches, method, rng)
    raise QstapError(f"no protocol is known for {type(search).__name__}; use simulate_bloq")
