"""The whole algorithm."""

from typing import Any

import attrs
from qualtran import Bloq
from qualtran.resource_counting import CostKey, QubitCount

from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.framework.gates import READ, RESET
from qstap_cirq.bloqs.framework.program import Program, Wires
from qstap_cirq.bloqs.framework.sizes import Size, size_field
from qstap_cirq.bloqs.peak import shortest_peak
from qstap_cirq.bloqs.stages import Replacement, exchanged, stages_of
from qstap_cirq.errors import QstapError

HOW_TO_COMPOSE = (
    'Write compose("qsvt", Scenario(pixels=16)) for a problem, compose("qsvt", scene) for data, '
    'or compose("qsvt", pixel_bits=n) for a symbol n that is log2 of the pixels.'
)


@attrs.frozen(init=False)
class QSTAP(Component):
    r"""Finds the pixels $x$ whose statistic $h(x)$ exceeds the threshold $h_0$.

    It counts the detections, unless its search needs no count, and then searches `rounds` times.
    On a machine each pixel read is checked classically, and what was read sets the next search.
    This circuit is the one that runs for the number of targets it was built for.

    `compose` builds one from a scenario, a scene or symbols. The arguments here are its stages.

    Args:
        counting: Quantum counting, or None.
        search: One search, from the state 0.
        rounds: How often it runs.
        short_search: With many targets, stands for the fixed-point searches that guess at several.
        short_rounds: How often that runs.

    Registers:
        count: The counting clock, measured. It is absent where nothing is counted.
        pixel: The last round's pixel, measured.

    References:
        P. B. Weichman, Quantum-enhanced algorithms for classical target detection in complex
        environments, section VII.
    """

    counting: Component | None
    search: Component
    rounds: Size = size_field(0, default=1)
    short_search: Component | None = None
    short_rounds: Size = size_field(0, default=0)

    def __init__(
        self,
        counting: Component | None = None,
        search: Component | None = None,
        rounds: Size = 1,
        short_search: Component | None = None,
        short_rounds: Size = 0,
        **others: Any,
    ) -> None:
        if others or not isinstance(search, Bloq):
            raise QstapError(f"QSTAP takes stages that are already built. {HOW_TO_COMPOSE}")
        self.__attrs_init__(counting, search, rounds, short_search, short_rounds)

    @property
    def registers(self) -> dict[str, Size]:
        return {"count": self.counting.width if self.counting else 0, "pixel": self.search.width}

    @property
    def label(self) -> str:
        return "qstap"

    def circuit(self, c: Program, count: Wires, pixel: Wires) -> None:
        if self.counting:
            c.add(self.counting, count)
            with c.uncontrolled():
                c.across(READ, count)
        self._repeat(c, self.search, self.rounds, pixel)
        if self.short_search:
            self._repeat(c, self.short_search, self.short_rounds, pixel)

    def _repeat(self, c: Program, search: Component, rounds: Size, pixel: Wires) -> None:
        for _ in c.each(rounds, symbolic=True):
            with c.uncontrolled():
                c.across(RESET, pixel)
            c.add(search, pixel)
            with c.uncontrolled():
                c.across(READ, pixel)

    def my_static_costs(self, cost_key: CostKey) -> Size:
        """Returns the peak of qubits for `QubitCount`, and leaves other costs to Qualtran."""
        return shortest_peak(self) if isinstance(cost_key, QubitCount) else NotImplemented

    @property
    def stages(self) -> dict[str, Component]:
        """The named stages that this bloq is composed of, outermost first."""
        return stages_of(self)

    def exchange(self, stage: str, replacement: Replacement) -> "QSTAP":
        """Returns a copy in which every use of a stage is replaced.

        Args:
            stage: The stage's name, as `stages` gives it. `data_registers` also names `banks`.
            replacement: Any Qualtran bloq, or a function from the old stage to one. Its registers
                must have the sizes of the stage's, in order. Only `flags`, `work` and `spare` may
                differ.

        Returns:
            The new algorithm.

        Raises:
            QstapError: The stage is unknown, or the replacement does not fit its registers.
        """
        return exchanged(self, {stage: replacement})
