"""One construction at one scenario: its budget, its widths and the bloq that they give."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from qstap_cirq.bloqs.parameters import Constants
from qstap_cirq.bloqs.qstap import QSTAP
from qstap_cirq.constructions.budget import Budget
from qstap_cirq.constructions.catalogue import as_construction
from qstap_cirq.constructions.classical_work import scene_in_doubt
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.constructions.counts import Counts
from qstap_cirq.constructions.split import with_best_split
from qstap_cirq.number_text import count_text
from qstap_cirq.scenario.arrays import ScenarioArrays
from qstap_cirq.scenario.keys import Scenario
from qstap_cirq.scenario.measured import Measured

_Value = TypeVar("_Value")


class Plan:
    """One construction at one scenario, with the rules applied at the cheapest split tried.

    Args:
        scenario: The problem and the design choices.
        construction: A construction, or its name.
        measured: The scene, if there is one.

    Attributes:
        construction: The construction, with the scenario's structural keys applied.
        budget: The error budget at that split.
        widths: Every width and repeat count, as integers.
        constants: The real parameters that the budget chose with them.
    """

    def __init__(
        self,
        scenario: Scenario,
        construction: str | Construction,
        measured: Measured | None = None,
    ) -> None:
        self.scenario, self.measured = scenario, measured
        self.construction = as_construction(construction).configured(dict(scenario))
        arrays = with_best_split(ScenarioArrays.of(scenario), self.construction)
        self._apply(arrays)
        if measured is not None and self.fits_scene:
            found = self.construction.oracle.from_scene(self)
            found |= scene_in_doubt(arrays, measured.detection)
            self._apply(ScenarioArrays(arrays.values | found, arrays.given))

    def _apply(self, arrays: ScenarioArrays) -> None:
        self.budget = budget = Budget(arrays, self.construction)
        self.widths: dict[str, int] = {
            key: getattr(self.scenario, key) if key in budget.needed else int(value)
            for key, value in budget.widths.items()
        }
        self.constants = {key: float(value) for key, value in budget.constants.items()}
        self._known: dict[Callable[[Plan], object], Any] = {}

    @property
    def fits_scene(self) -> bool:
        """Whether there is a scene, and the scenario has its size."""
        size = (self.scenario.pixels, self.scenario.training)
        return self.measured is not None and self.measured.scene.w.shape == size

    def once(self, function: Callable[["Plan"], _Value]) -> _Value:
        """Returns `function(self)`, which is worked out once and then remembered."""
        if function not in self._known:
            self._known[function] = function(self)
        return self._known[function]

    def bloq(self, constants: Constants | None = None) -> QSTAP:
        """Returns the whole circuit at the plan's widths, with a scene's constants if given.

        The bloq without constants is built once, since building it calls the user's functions.
        """
        if constants is None:
            return self.once(Plan._shape)
        return self.construction.bloq_at(self.widths, constants)

    def _shape(self) -> QSTAP:
        return self.construction.bloq_at(self.widths)

    @cached_property
    def counts(self) -> Counts:
        """The bloq without constants, with its breakdown."""
        return Counts(self.bloq())

    def scene_constants(self, late: bool = True) -> Constants:
        """Returns the tables and angles for the plan's scene.

        Args:
            late: Whether to include those that only the inverse and later stages need.
        """
        known: dict[str, Any] = {
            key: value for key, value in self.constants.items() if key.endswith("_shape")
        }
        for part in self.construction.parts:
            known |= part.constants(self) | (part.late_constants(self) if late else {})
        return Constants(**known)

    @property
    def shortfalls(self) -> list[str]:
        """A phrase for each width that the user set to a value which breaks the error budget."""
        return [
            f"{key} is {count_text(self.widths[key])}, not {count_text(int(needed))}"
            for key, needed in self.budget.needed.items()
            if self.widths[key] < needed or (key == "iterations" and self.widths[key] != needed)
        ]
