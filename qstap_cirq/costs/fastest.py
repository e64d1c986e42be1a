"""The fastest circuit that a construction offers, by its adders, its unloading and its blocks."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
from qstap_cirq.scenario.arrays import ScenarioArrays
from qstap_cirq.scenario.keys import OVERRIDES, PIXEL_FACTORS, Scenario, choices_of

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


class FastestCircuits:
    """Finds the fastest circuit of one plan on one machine, at the plan's size and at others.

    Each result is what `estimate` gives at its `settings`. At other sizes the data's statistics
    are held, and so are the user's keys, apart from those that `keys_at_other_sizes` names.

    Args:
        plan: The construction and its scenario.
        hardware: The machine.
        fewest_calls: Whether to time each circuit as if it made only (pi/4) sqrt(N) oracle calls.
    """

    def __init__(self, plan: Plan, hardware: Hardware, fewest_calls: bool = False) -> None:
        self.plan, self.hardware, self._fewest_calls = plan, hardware, fewest_calls
        self._results: dict[int | None, Result] = {}
        self._surveys: dict[tuple[int, ...], Survey] = {}
        self._own_parts = plan.construction.without_exchange()
        self._start = ScenarioArrays.of(plan.scenario)

        values = plan.budget.arrays.values
        self._split = {key: values[key] for key in values if key.startswith("split.")}
        self._from_scene = {
            key: value
            for key, value in values.items()
            if key not in self._split and value != self._start.values.get(key)
        }

        shapes = plan.construction.memory.shapes(plan.budget)
        given = {key: getattr(plan.scenario, key) for key in _LOOK_UP_SIZES}
        self._held = {key: bits for key, bits in given.items() if bits is not None}
        # Each block size that is free, and how many address bits its table has beyond the pixel's.
        self._blocks = {
            f"{table}_block_bits": int(address_bits - plan.widths["pixel_bits"])
            for table, (address_bits, _) in shapes.items()
            if f"{table}_block_bits" in plan.widths.keys() - self._held.keys()
        }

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

    def _designs(self) -> Iterator[Design]:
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

    def _block_sizes(self, at: ScenarioArrays, block_bits: NDArray) -> dict[str, NDArray]:
        """Returns each free block size: `block_bits`, or half of its table if that is less."""
        return {
            key: np.minimum(block_bits, at.pixel_bits + more - 1.0)
            for key, more in self._blocks.items()
        }

    def _block_range(self, pixel_bits: int) -> NDArray:
        """Returns the block bits to try: from one word to half of the largest table."""
        return np.arange(pixel_bits + max(self._blocks.values()) if self._blocks else 1)

    def _totals(self, at: ScenarioArrays, *, exact: bool, is_own_size: bool) -> Totals:
        """Returns the counts of these circuits.

        Exact counts have the user's stages and each circuit's own best split, as an estimate does.
        """
        construction = self.plan.construction if exact else self._own_parts
        at = with_best_split(at, construction) if exact else at.replace(self._split)
        if is_own_size:
            at = ScenarioArrays(at.values | self._from_scene, at.given)
        return Totals(Budget(at, construction))

    def _race(self, totals: Totals) -> Race:
        return Race.of(totals, self.hardware, self._fewest_calls)

    def _winner(self, totals: Totals, design: Design) -> Result:
        """Returns the fastest of one design's circuits, with its settings and its counts."""
        index, result = self._race(totals).fastest()
        widths = totals.budget.widths

        def chosen(values: ArrayLike) -> float:
            return float(np.ravel(values)[index if np.size(values) > 1 else 0])

        blocks = {key: int(chosen(widths[key])) for key in self._blocks}
        held = {key: bits for key, bits in self._held.items() if key in widths}
        counts = {
            "log10_logical_qubits": totals.qubits(),
            "log10_t_count": totals.t_count(),
            "log10_expected_t_count": totals.t_count(expected=True),
            "log10_expected_streamed_bits": totals.streamed_bits(expected=True),
        }
        return result._replace(
            settings={"memory": self.plan.scenario.memory} | design | blocks | held,
            counts={key: chosen(logs) for key, logs in counts.items()},
        )

    def _fastest_of(self, bits: int | None, design: Design, blocks: NDArray) -> Result:
        """Returns the fastest of one design's circuits with these block bits."""
        at = self._arrays(bits).replace(design)
        at = at.replace(self._block_sizes(at, blocks))
        return self._winner(self._totals(at, exact=True, is_own_size=bits is None), design)

    def _quick_races(self, at: ScenarioArrays, is_own_size: bool) -> Iterator[tuple[Design, Race]]:
        """Yields each design with its race at the plan's split, without the user's stages."""
        for design in self._designs():
            totals = self._totals(at.replace(design), exact=False, is_own_size=is_own_size)
            yield design, self._race(totals)

    def _contenders(self, bits: int | None) -> list[tuple[Design, NDArray]]:
        """Returns the designs and block bits that could be the fastest, given their best split."""
        at = self._arrays(bits)
        blocks = self._block_range(int(at.pixel_bits))
        at = at.replace(self._block_sizes(at, blocks))
        races = sorted(
            self._quick_races(at, bits is None), key=lambda pair: pair[1].machine_floor.min()
        )
        design, (index, best) = races[0][0], races[0][1].fastest()
        for other, race in races[1:]:
            if (race.may_fit() & (race.machine_floor < best.machine_seconds)).any():
                other_index, result = race.fastest()
                if result.machine_seconds < best.machine_seconds:
                    design, index, best = other, other_index, result
        # With a user's stages each circuit takes a bloq, and with no machine any gives the reason.
        if self.plan.construction.exchange or best.infeasible:
            return [(design, blocks[[index]])]
        bound = best.machine_seconds + _NEARLY_AS_FAST
        kept = (
            (design, race.may_fit(_NEARLY_AS_FAST) & (race.machine_floor < bound))
            for design, race in races
        )
        return [(design, blocks[close]) for design, close in kept if close.any()]

    def as_given(self, pixel_bits: int | None = None) -> Result:
        """Returns the outcome for the circuit that the scenario's own keys give."""
        plan, budget = self.plan, self.plan.budget
        if pixel_bits is not None:
            at = with_best_split(self._arrays(pixel_bits), plan.construction)
            budget = Budget(at, plan.construction)
        design = {key: getattr(plan.scenario, key) for key in _RACED if self._choices(key)}
        return self._winner(Totals(budget, plan), design)

    def _fastest(self, bits: int | None) -> Result:
        if not self.plan.construction.oracle.amplifies:  # it finds nothing, however it is built
            return self.as_given(bits)
        contenders = self._contenders(bits)
        results = (self._fastest_of(bits, *contender) for contender in contenders)
        if not self.plan.construction.exchange:
            return min(results, key=lambda result: result.seconds)
        found = [self.as_given(bits)]
        with suppress(QstapError):  # a user's stage may fit only the circuit that it was made for
            found += results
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

    def survey(self, pixel_bits: NDArray) -> Survey:
        """Returns lower bounds on the run time at each of these sizes."""
        key = tuple(pixel_bits.tolist())
        if key not in self._surveys:
            self._surveys[key] = self._survey(pixel_bits)
        return self._surveys[key]

    def _survey(self, pixel_bits: NDArray) -> Survey:
        if self.plan.construction.exchange:  # a user's stage can be counted only by building it
            results = [self.fastest(bits) for bits in pixel_bits.tolist()]
            seconds = np.array([result.seconds for result in results])
            classical = np.array([result.classical_seconds for result in results])
            return Survey(classical, seconds, seconds, seconds)
        blocks = [self._block_range(bits) for bits in pixel_bits.tolist()]
        lengths = np.array([len(one) for one in blocks])
        at = self._arrays(np.repeat(pixel_bits, lengths))
        at = at.replace(self._block_sizes(at, np.concatenate(blocks)))
        figures = [
            (
                race.classical_seconds,
                race.least_seconds(),
                np.where(race.may_fit(), race.least_seconds(), math.inf),
                np.where(race.may_fit(_SPLIT_SAVING), race.least_seconds(_SPLIT_SAVING), math.inf),
            )
            for _, race in self._quick_races(at, is_own_size=False)
        ]
        starts = np.cumsum(lengths) - lengths
        return Survey(*np.minimum.reduceat(np.min(figures, axis=0), starts, axis=1))
