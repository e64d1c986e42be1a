"""The fastest circuit that a construction offers, by its adders, its unloading and its blocks."""

import copy
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.bloqs.breakdown import is_loading
from qstap_cirq.bloqs.loading import memory_kind
from qstap_cirq.bloqs.stages import stages_of
from qstap_cirq.constructions.budget import Budget
from qstap_cirq.constructions.counts import symbolic_counts
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.constructions.split import with_best_split
from qstap_cirq.costs.race import Race, Result
from qstap_cirq.costs.totals import Totals
from qstap_cirq.errors import QstapError
from qstap_cirq.hardware.presets import Hardware
from qstap_cirq.scenario.arrays import ScenarioArrays, columns
from qstap_cirq.scenario.keys import MOST_PIXEL_BITS, OVERRIDES, PIXEL_FACTORS, Scenario, choices_of

ALL_BITS = np.arange(1, MOST_PIXEL_BITS + 1)
"""log2 of each size that is raced."""

_SPLIT_SAVING = 2
"""log10 of more than the best split of the error budget at one size saves over another size's."""

_NEARLY_AS_FAST = math.log10(2)
"""Circuits within this of the fastest, at the plan's split, are timed again at their own best."""

_RACED = ("adders", "unload")
"""The structural keys whose values are raced, beside the block sizes."""

_LOOK_UP_SIZES = tuple(key for key in OVERRIDES if key.endswith(("_block_bits", "_unload_bits")))
"""The widths that are held at other sizes, because every value of them gives a correct circuit."""

_LEAST_WIDTHS = ("data_bits", "rotation_t")
"""The widths that other sizes keep, unless the error budget needs more there."""

Design = dict[str, str | int]
"""The scenario keys that choose one circuit."""


class Survey(NamedTuple):
    """Quick lower bounds at many sizes, with the plan's split of the budget, as logarithms.

    Attributes:
        classical_seconds: The classical detector's time at each size.
        unlimited_seconds: A bound on the fastest circuit's time, whatever the hardware's limits.
        seconds: That bound among the circuits that may keep to the limits, or infinity.
        best_case_seconds: A bound that also holds with each circuit's own best split.
    """

    classical_seconds: NDArray
    unlimited_seconds: NDArray
    seconds: NDArray
    best_case_seconds: NDArray


class _Candidates(NamedTuple):
    """Every circuit at some sizes, counted at one split of the budget and with no user's stage.

    Attributes:
        at: The scenario of each size, once for each block size.
        sizes: The places in `at` of each size's circuits.
        totals: The counts of each design at all of those places.
        is_own_size: Whether the one size is the plan's, so that its scene's figures apply.
    """

    at: ScenarioArrays
    sizes: list[NDArray]
    totals: list[Totals]
    is_own_size: bool


def keys_at_other_sizes(scenario: Scenario) -> dict[str, list[str]]:
    """Returns the user's keys that other sizes drop, and those that they may raise.

    Every other key but `pixels` is held.
    """
    given = [
        key for key, value in scenario if key in scenario.model_fields_set and value is not None
    ]
    dropped = {*OVERRIDES, *PIXEL_FACTORS} - {*_LOOK_UP_SIZES, *_LEAST_WIDTHS}
    return {
        "not_held": [key for key in given if key in dropped],
        "raised_if_needed": [key for key in given if key in _LEAST_WIDTHS],
    }


def _consecutive(lengths: Sequence[int] | NDArray) -> list[NDArray]:
    """Returns the places of each of some groups that are laid end to end."""
    return np.split(np.arange(sum(lengths)), np.cumsum(lengths)[:-1])


def _taken(at: ScenarioArrays, places: NDArray) -> ScenarioArrays:
    """Returns some of an array of scenarios. A single one gets scalars, which are quicker."""
    index = places[0] if len(places) == 1 else places
    arrays = {key: x[index] for key, x in at.values.items() if isinstance(x, np.ndarray)}
    return ScenarioArrays(at.values | arrays, at.given)


class FastestCircuits:
    """Finds the fastest circuit of one plan on one machine, at the plan's size and at others.

    Each result is what `estimate` gives at its `settings`. At other sizes the data's statistics
    are held, and so are the user's keys, apart from those that `keys_at_other_sizes` names.

    Args:
        plan: The construction and its scenario.
        hardware: The machine.
    """

    def __init__(self, plan: Plan, hardware: Hardware) -> None:
        self.plan, self.hardware, self._fewest_calls = plan, hardware, False
        self._results: dict[int | None, Result] = {}
        self._candidates: dict[tuple[int, ...] | None, _Candidates] = {}
        self._exact: dict[tuple[Totals, bytes], Totals] = {}
        self._races: dict[Totals, Race] = {}
        self._own_parts = plan.construction.without_exchange()
        start, values = ScenarioArrays.of(plan.scenario), plan.budget.arrays.values
        split = {key: values[key] for key in values if key.startswith("split.")}
        self._start = ScenarioArrays(start.values | split, start.given)
        self._from_scene = {k: v for k, v in values.items() if v != self._start.values.get(k)}

        shapes = plan.construction.memory.shapes(plan.budget)
        given = {key: getattr(plan.scenario, key) for key in _LOOK_UP_SIZES}
        self._held = {key: bits for key, bits in given.items() if bits is not None}
        # Each block size that is free, and how many address bits its table has beyond the pixel's.
        self._blocks = {
            f"{table}_block_bits": int(address_bits - plan.widths["pixel_bits"])
            for table, (address_bits, _) in shapes.items()
            if f"{table}_block_bits" in plan.widths.keys() - self._held.keys()
        }
        self._designs = list(self._find_designs())

    def with_fewest_calls(self) -> "FastestCircuits":
        """Returns the same circuits, each timed as if it made only (pi/4) sqrt(N) oracle calls."""
        other = copy.copy(self)  # it shares the counts
        other._fewest_calls, other._results, other._races = True, {}, {}
        return other

    def _choices(self, key: str) -> tuple[str, ...]:
        """Returns the values of a structural key that are raced, or none if it changes nothing."""
        scenario, exchange = self.plan.scenario, self.plan.construction.exchange
        if len({self._own_parts.configured({key: value}) for value in choices_of(key)}) == 1:
            return ()
        has_no_unloading = memory_kind(scenario.memory).is_free or any(
            is_loading(stage) for stage, _ in exchange
        )
        if key in scenario.model_fields_set or (key == "unload" and has_no_unloading):
            return (getattr(scenario, key),)
        return choices_of(key)

    def _find_designs(self) -> Iterator[Design]:
        """Yields each choice of adders and unloading that keeps the stages the user replaced."""

        def replaced(design: Design) -> list[str]:
            stages = stages_of(symbolic_counts(self._own_parts.configured(design)).bloq)
            return [stage for stage, _ in self.plan.construction.exchange if stage in stages]

        choices = {key: found for key in _RACED if (found := self._choices(key))}
        for values in itertools.product(*choices.values()):
            design: Design = dict(zip(choices, values, strict=True))
            if not self.plan.construction.exchange or replaced(design) == replaced({}):
                yield design

    def _arrays(self, bits: int | NDArray | None) -> ScenarioArrays:
        """Returns the scenario at these pixel bits, or as it is for None."""
        if bits is None:
            return self._start
        size = {"pixel_bits": bits * 1.0, "pixels": 2.0**bits}
        least = {"least_rotation_t": self.plan.scenario.rotation_t or 1}
        return self._start.by_rule().replace(size | self._held | least)

    def _counted(self, at: ScenarioArrays, is_own_size: bool = False) -> _Candidates:
        """Returns the circuits of each of these scenarios, counted together for speed.

        A block goes from one word to half of the largest table, and stops at half of its own.
        """
        bits = np.atleast_1d(at.pixel_bits).astype(int)
        lengths = bits + max(self._blocks.values()) if self._blocks else np.ones_like(bits)
        at = _taken(at, np.repeat(np.arange(len(bits)), lengths))
        blocks = np.concatenate([np.arange(length) for length in lengths])
        sizes = {
            key: np.minimum(blocks, at.pixel_bits + n - 1.0) for key, n in self._blocks.items()
        }
        at, places = at.replace(sizes), _consecutive(lengths)
        totals = [
            self._totals(at.replace(design), exact=False, is_own_size=is_own_size)
            for design in self._designs
        ]
        return _Candidates(at, places, totals, is_own_size)

    def _known(self, pixel_bits: NDArray | None) -> _Candidates:
        """Returns the circuits at these sizes, or at the plan's for None. They are counted once."""
        key = None if pixel_bits is None else tuple(pixel_bits.tolist())
        if key not in self._candidates:
            self._candidates[key] = self._counted(self._arrays(pixel_bits), key is None)
        return self._candidates[key]

    def _totals(self, at: ScenarioArrays, *, exact: bool, is_own_size: bool) -> Totals:
        """Returns the counts of these circuits.

        Exact counts have the user's stages and each circuit's own best split, as an estimate does.
        """
        construction = self.plan.construction if exact else self._own_parts
        at = with_best_split(at, construction) if exact else at
        if is_own_size:
            at = ScenarioArrays(at.values | self._from_scene, at.given)
        return Totals(Budget(at, construction))

    def _race(self, totals: Totals) -> Race:
        if totals not in self._races:
            self._races[totals] = Race.of(totals, self.hardware, self._fewest_calls)
        return self._races[totals]

    def _winners(self, totals: Totals, design: Design, groups: list[NDArray]) -> Iterator[Result]:
        """Yields the fastest in each group of a design's circuits, with settings and counts."""
        race, widths = self._race(totals), totals.budget.widths
        held = {key: bits for key, bits in self._held.items() if key in widths}
        counts = {
            "log10_logical_qubits": totals.qubits(),
            "log10_t_count": totals.t_count(),
            "log10_expected_t_count": totals.t_count(expected=True),
            "log10_expected_streamed_bits": totals.streamed_bits(expected=True),
        }
        for index, result in map(race.fastest, groups):
            blocks = {key: int(np.take(widths[key], index, mode="clip")) for key in self._blocks}
            yield result._replace(
                settings={"memory": self.plan.scenario.memory} | design | blocks | held,
                counts={key: float(np.take(x, index, mode="clip")) for key, x in counts.items()},
            )

    def _contenders(self, races: Sequence[Race], among: NDArray) -> dict[int, NDArray]:
        """Returns those of one size's circuits that could be the fastest, given their best split.

        They are listed under the index of their design, with the likeliest design first.
        """
        floors = [race.machine_floor[among] for race in races]
        order = np.argsort([floor.min() for floor in floors], kind="stable").tolist()
        design, (index, best) = order[0], races[order[0]].fastest(among)
        for other in order[1:]:
            if (races[other].may_fit()[among] & (floors[other] < best.machine_seconds)).any():
                other_index, result = races[other].fastest(among)
                if result.machine_seconds < best.machine_seconds:
                    design, index, best = other, other_index, result
        if best.infeasible:
            design = min(order, key=lambda i: races[i].nearest(among))
            index, best = races[design].fastest(among)
        # With a user's stages each circuit takes a bloq, and with no machine one gives the reason.
        if self.plan.construction.exchange or best.infeasible:
            return {design: np.array([index])}
        bound = best.machine_seconds + _NEARLY_AS_FAST
        close = {i: races[i].may_fit(_NEARLY_AS_FAST)[among] & (floors[i] < bound) for i in order}
        return {design: among[kept] for design, kept in close.items() if kept.any()}

    def _search(self, candidates: _Candidates, sizes: Iterable[int]) -> list[Result]:
        """Returns the fastest circuit at each of the candidates' sizes with these indices."""
        races = list(map(self._race, candidates.totals))
        contenders = [self._contenders(races, candidates.sizes[size]) for size in sizes]
        winners = {}
        for index in set().union(*contenders):
            groups = [found[index] for found in contenders if index in found]
            places = np.concatenate(groups)
            key, design = (candidates.totals[index], places.tobytes()), self._designs[index]
            if key not in self._exact:
                at = _taken(candidates.at, places).replace(design)
                self._exact[key] = self._totals(at, exact=True, is_own_size=candidates.is_own_size)
            groups = _consecutive(list(map(len, groups)))
            winners[index] = self._winners(self._exact[key], design, groups)
        results = ([next(winners[index]) for index in found] for found in contenders)
        return [min(found, key=lambda result: result.seconds) for found in results]

    def as_given(self, pixel_bits: int | None = None) -> Result:
        """Returns the outcome for the circuit that the scenario's own keys give."""
        plan, budget = self.plan, self.plan.budget
        if pixel_bits is not None:
            at = with_best_split(self._arrays(pixel_bits), plan.construction)
            budget = Budget(at, plan.construction)
        design = {key: getattr(plan.scenario, key) for key in _RACED if self._choices(key)}
        return next(self._winners(Totals(budget, plan), design, [np.arange(1)]))

    def _fastest(self, bits: int | None) -> Result:
        if not self.plan.construction.oracle.amplifies:  # it finds nothing, however it is built
            return self.as_given(bits)
        where = (self._known(None), [0]) if bits is None else (self._known(ALL_BITS), [bits - 1])
        if not self.plan.construction.exchange:
            return self._search(*where)[0]
        found = [self.as_given(bits)]
        with suppress(QstapError):  # a user's stage may fit only the circuit that it was made for
            found += self._search(*where)
        return min(found, key=lambda result: result.seconds)

    def fastest(self, pixel_bits: int | None = None) -> Result:
        """Returns the outcome for the fastest circuit within the hardware's limits.

        Args:
            pixel_bits: log2 of the size, or None for the scenario's own size and widths.

        Raises:
            QstapError: If a user's stage cannot be built at that size.
        """
        if pixel_bits not in self._results:
            self._results[pixel_bits] = self._fastest(pixel_bits)
        return self._results[pixel_bits]

    def at_bits(self, pixel_bits: Sequence[int]) -> list[Result]:
        """Returns what `fastest` does at each of several sizes, in far less time."""
        construction = self.plan.construction
        new = [bits for bits in pixel_bits if bits not in self._results]
        if new and construction.oracle.amplifies and not construction.exchange:
            found = self._search(self._known(ALL_BITS), np.array(new) - 1)
            self._results.update(zip(new, found, strict=True))
        return list(map(self.fastest, pixel_bits))

    def at_pixels(self, pixels: Sequence[int]) -> list[Result]:
        """Returns the fastest circuit of an estimate with each of these pixels, and no scene."""
        scenario, construction = self.plan.scenario, self.plan.construction
        if construction.exchange:
            plans = (Plan(scenario.updated({"pixels": n}), construction) for n in pixels)
            return [FastestCircuits(plan, self.hardware).fastest() for plan in plans]
        sizes = [columns("pixels", n) for n in pixels]
        at = self._start.replace({key: np.array([x[key] for x in sizes]) for key in sizes[0]})
        at = ScenarioArrays(with_best_split(at, construction).values, at.given)
        return self._search(self._counted(at), range(len(pixels)))

    def survey(self, pixel_bits: NDArray) -> Survey:
        """Returns lower bounds on the run time at each of these sizes."""
        if self.plan.construction.exchange:  # a user's stage can be counted only by building it
            results = [self.fastest(bits) for bits in pixel_bits.tolist()]
            seconds = np.array([result.seconds for result in results])
            classical = np.array([result.classical_seconds for result in results])
            return Survey(classical, seconds, seconds, seconds)
        candidates = self._known(pixel_bits)
        figures = [
            (
                race.classical_seconds,
                seconds := race.least_seconds(),
                np.where(race.may_fit(), seconds, math.inf),
                np.where(race.may_fit(_SPLIT_SAVING), race.least_seconds(_SPLIT_SAVING), math.inf),
            )
            for race in map(self._race, candidates.totals)
        ]
        starts = [places[0] for places in candidates.sizes]
        return Survey(*np.minimum.reduceat(np.min(figures, axis=0), starts, axis=1))
