"""The error budget: applies the parts' rules, which turn a scenario into widths and repeats.

docs/cost-model.md gives the reason for each rule and says which are proven. Every number of calls
that a rule needs is read from the bloq tree.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.framework.sizes import Size
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.constructions.counts import Counts, Measure, log10_figures, symbolic_counts
from qstap_cirq.constructions.evaluation import evaluate
from qstap_cirq.constructions.parts.base import Values
from qstap_cirq.scenario.arrays import ScenarioArrays

_TAKEN_AS_GIVEN = ("pixel_bits", "training_bits", "data_bits", "readout_bits")


def synthesis_t(log10_error: Values) -> Values:
    """Returns the mean T count of a Z rotation, given log10 of its error in operator norm.

    The factor 3.03 is a fit to the circuits that pygridsynth finds.
    """
    return 3.03 * -log10_error / np.log10(2)


class Budget:
    """The widths that the rules give one construction, at one scenario or at an array of them.

    A user's stages do not move the widths, which are those of the construction's own parts. Only
    the synthesis of rotations depends on them.

    Args:
        arrays: The scenarios.
        construction: The construction whose parts have the rules.

    Attributes:
        construction: The construction, with the scenario's structural keys applied.
        widths: Every size of the circuit, as the rules or the user gave it.
        needed: What the rules ask for, for each size that the user gave.
        failure: The probability of a wrong answer that each cause is allowed.
        slack: The part of the margin that each source of bias is allowed.
        constants: The real parameters that go with the widths.
    """

    def __init__(self, arrays: ScenarioArrays, construction: Construction) -> None:
        self.arrays = arrays
        self.construction = construction = construction.configured(arrays.values)
        self.widths: dict[str, Values] = {key: arrays.values[key] for key in _TAKEN_AS_GIVEN}
        self.needed: dict[str, Values] = {}
        self.constants: dict[str, Values] = {}
        self.failure = self.shares(construction.failure_shares, arrays.error_budget)
        self.slack = self.shares(construction.margin_shares, self.room)
        construction.search.size(self)
        construction.oracle.size(self, construction.inverse)
        construction.memory.size(self)
        construction.inverse.size_repeats(self)
        self._size_synthesis()

    @property
    def room(self) -> Values:
        """The relative error in an amplitude that cannot flip a pixel outside the margin."""
        return -np.expm1(-np.log1p(self.arrays.margin) / 2)

    def shares(self, names: tuple[str, ...], whole: Values) -> dict[str, Values]:
        """Returns `whole` divided among these keys of the split, in proportion to their weights."""
        weights = {name: self.arrays.values[f"split.{name}"] for name in names}
        return {name: whole * weight / sum(weights.values()) for name, weight in weights.items()}

    def up(self, value: Values, least: Values = 1) -> Values:
        """Returns a value of at least `least`, rounded up unless the arrays are `smooth`."""
        return np.maximum(least, value if self.arrays.smooth else np.ceil(value))

    def set(self, key: str, value: Values, least: Values = 1) -> Values:
        """Sets a width to the rule's value, unless the user has given it one, and returns it."""
        self.widths[key] = self.up(value, least)
        if self.arrays.values.get(key) is not None:
            self.needed[key], self.widths[key] = self.widths[key], self.arrays.values[key]
        return self.widths[key]

    def count(self, figure: Callable[[Counts], Size]) -> Values:
        """Returns a count of the construction's own parts, at the widths set so far."""
        counts = symbolic_counts(self.construction.without_exchange())
        return evaluate([figure(counts)], self.widths)[0]

    def log10(self, measure: Measure) -> dict[Any, NDArray]:
        """Returns log10 of each figure that `measure` reads, with the user's stages included."""
        sizes = {key: size for key, size in self.widths.items() if key != "rotation_t"}
        return log10_figures(self.construction, sizes, measure)

    def _size_synthesis(self) -> None:
        logs = self.log10(lambda counts: {"rotations": gates_of(counts.bloq).rotations})
        error = np.log10(self.failure["synthesis"]) - np.maximum(logs["rotations"], 0)
        self.constants["log10_rotation_error"] = error
        self.set("rotation_t", synthesis_t(error), self.arrays.values.get("least_rotation_t", 1))
