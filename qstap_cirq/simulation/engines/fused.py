"""The `fused` method, which reduces each part's gates once to a matrix or a channel."""

import itertools
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias

import cirq
import numpy as np
from numpy.typing import NDArray
from qualtran import Bloq

from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import Component, callees, outline, plain, unrolled
from qstap_cirq.bloqs.framework.program import Allocate, Call, Step
from qstap_cirq.bloqs.inverse.dme import DMEEvolution, DMEStep
from qstap_cirq.bloqs.inverse.qsvt import QSVTInverse
from qstap_cirq.bloqs.loading import MeasureOut
from qstap_cirq.bloqs.primitives.herald import Heralded
from qstap_cirq.bloqs.primitives.phase_estimation import PhaseEstimation
from qstap_cirq.errors import QstapError
from qstap_cirq.number_text import count_text
from qstap_cirq.simulation.engines import dme
from qstap_cirq.simulation.engines.gate_level import GateLevelEngine
from qstap_cirq.simulation.engines.gate_merging import Applied, fuse_neighbours, fuse_rotations
from qstap_cirq.simulation.engines.look_ups import LookUps
from qstap_cirq.simulation.engines.near_identity import change_by, power_of_near_identity
from qstap_cirq.simulation.engines.sparse import gate_matrix, run_sparse
from qstap_cirq.simulation.engines.tensors import Factor, Operator, State
from qstap_cirq.simulation.shortcuts.checks import name_of
from qstap_cirq.simulation.shortcuts.steps import Use, require_steps

_WIDEST_MATRIX = 9
"""A part with no scratch becomes one matrix up to this width, at which that matrix takes 4 MB."""
_WIDEST_WITH_SCRATCH = 26
"""A part with scratch is run on all its basis states, which at this width take several GB."""
_MOST_REPEATS = 100_000
"""A part that is not one operator is repeated at most this often, which takes a minute or more."""
_MOST_PLAIN_POWER = 2**24
"""Past this exponent, a matrix's rounding error of 1e-16 would grow past 1e-9 in its power."""

_DEPHASE = Operator.diagonal(1, np.eye(2), channel=True)


@lru_cache(maxsize=4096)
def is_linear(bloq: Bloq) -> bool:
    """Returns whether the bloq is one matrix: it reads nothing, discards nothing, never retries."""
    if isinstance(bloq, Component):
        return not isinstance(bloq, Heralded) and all(map(is_linear, callees(bloq)))
    return bloq not in (gates.READ, gates.RESET)


def has_scratch(bloq: Component) -> bool:
    """Returns whether the bloq takes qubits of its own, or measures out some that it was lent."""
    takes = any(isinstance(step, Allocate) and step.wires.size for step in outline(bloq).steps)
    return takes or any(isinstance(part, MeasureOut) for part in callees(bloq))


@lru_cache(maxsize=4096)
def _fills_its_qubits(bloq: Bloq) -> bool:
    """Returns whether the bloq has a part that spreads a basis state over all its qubits."""
    if isinstance(plain(bloq), PhaseEstimation | QSVTInverse):
        return True
    return isinstance(bloq, Component) and any(map(_fills_its_qubits, callees(bloq)))


def is_reduced(bloq: Component) -> bool:
    """Returns whether the engine turns the bloq into one matrix."""
    parts = callees(bloq)
    if gates.PROJECT in parts and all(p.signature.n_qubits() <= _WIDEST_MATRIX for p in parts):
        return False  # each projection removes a qubit, so part by part the state stays small
    if not is_linear(bloq):
        return False
    return not _fills_its_qubits(bloq) if has_scratch(bloq) else bloq.width <= _WIDEST_MATRIX


def is_recycled_step(bloq: Component) -> bool:
    """Returns whether the bloq is the package's own recycled DME step, controlled or not."""
    step = dme.uncontrolled(bloq)
    return type(step) is DMEStep and step.recycle


def repeated_part(bloq: Bloq) -> tuple[Bloq, int] | None:
    """Returns the part and its repeats, if the bloq only repeats one part on all its qubits."""
    if not isinstance(bloq, Component) or isinstance(bloq, Heralded):
        return None
    evolution = dme.uncontrolled(bloq)
    if type(evolution) is DMEEvolution and evolution.registers["bank"] == 0:
        step = dme.controlled_like(bloq, evolution.step)
        require_steps(bloq, [Use(step, list(range(bloq.width)), evolution.copies)])
        return step, evolution.copies
    if len(callees(bloq)) != 1:
        return None
    steps = [step for step in unrolled(bloq).steps if isinstance(step, Call) or step.wires.size]
    if len(steps) != 1 or not isinstance(steps[0], Call):
        return None
    return (steps[0].bloq, steps[0].times) if steps[0].qubits == list(range(bloq.width)) else None


def _on_pairs(run: Callable[..., None], bloq: Bloq, inputs: int) -> NDArray:
    """Returns the output of `run`, with each of the first inputs entangled with a new qubit."""
    width = bloq.signature.n_qubits()
    qubits = list(range(width + inputs))
    state = State(Factor.of(np.eye(2**inputs).ravel(), qubits[:inputs] + qubits[width:]))
    run(state, bloq, qubits[:width])
    return state.whole(qubits).dense(qubits)


class FusedEngine:
    """Simulates bloqs on dense states, and remembers the operator of each part that it reduces.

    Args:
        dominant: Follow only the branch in which each DME copy is left as it was, so that states
            stay vectors. The weight that this drops shows as a loss of norm.
        unitary: With `dominant`, put the nearest unitary in the place of the branch followed.
        known: Operators to use for some bloqs, as worked out from their gates elsewhere.
        seed: Draws the outcomes of measured unloading.

    Attributes:
        by_shortcut: The stages whose shortcuts have used this engine for their parts.
    """

    def __init__(
        self,
        dominant: bool = False,
        known: Mapping[Bloq, Operator] | None = None,
        *,
        unitary: bool = False,
        seed: int = 0,
    ) -> None:
        self.dominant, self._unitary, self._seed = dominant, unitary, seed
        self._operators: dict[tuple[Bloq, int], Operator | None] = {
            (bloq, 1): operator for bloq, operator in (known or {}).items()
        }
        self.by_shortcut: set[Component] = set()
        self._plans: dict[Component, list[Step | Applied]] = {}
        self._prepared: dict[Heralded, tuple[Factor, float]] = {}
        self._dropped: dict[Component, float] = {}
        self._look_ups = LookUps(seed)
        self._scratch = itertools.count(-1, -1)

    def exact_twin(self) -> "FusedEngine":
        """Returns an engine that follows every branch, and shares this one's look-ups."""
        twin = FusedEngine(seed=self._seed)
        twin._look_ups = self._look_ups
        return twin

    def run(self, bloq: Component, state: NDArray | None = None) -> NDArray:
        """Returns the unnormalised output for a vector or a density matrix, by default all 0.

        It is a vector if nothing was discarded. Retried stages count as having succeeded.
        """
        qubits = list(range(bloq.width))
        live = State() if state is None else State(Factor.of(state, qubits))
        self.apply(live, bloq, qubits)
        return live.whole(qubits).dense(qubits)

    def knows(self, bloq: Bloq) -> bool:
        """Returns whether the engine already holds the bloq as one matrix or channel."""
        return self._operators.get((bloq, 1)) is not None

    def matrix(self, bloq: Bloq) -> NDArray:
        """Returns the matrix of a small bloq or gate that discards nothing."""
        width = bloq.signature.n_qubits()
        return self.entangled_run(bloq, width).reshape(2**width, -1)

    def blocks(self, bloq: Component, reads: int) -> NDArray | None:
        """Returns the bloq's matrix for each value of its first qubits; None if it changes them."""
        operator = self._operator(bloq)
        if operator is None or operator.channel or min(operator.acts, default=reads) < reads:
            return None
        size, labels = 2 ** (bloq.width - reads), list(range(2 * bloq.width - reads))
        identity = Factor.of(np.tile(np.eye(size).ravel(), 2**reads), labels)
        return identity.applied(operator, labels).dense(labels).reshape(-1, size, size)

    def run_steps(self, steps: Sequence[Step], width: int, states: NDArray) -> NDArray | None:
        """Returns what some recorded steps make of each row of `states`; None if they discard."""
        spare = (len(states) - 1).bit_length()
        qubits = list(range(width + spare))
        batch = np.zeros((2**width, 2**spare), complex)
        batch[:, : len(states)] = states.T
        live = State(Factor.of(batch.ravel(), qubits))
        self._follow(live, self._planned(steps), qubits[:width], "a part of the search")
        out = live.whole(qubits).dense(qubits)
        return None if out.ndim == 2 else out.reshape(batch.shape).T[: len(states)]

    def probability(self, bloq: Heralded) -> float:
        """Returns the probability that one attempt at a heralded stage succeeds."""
        return self._attempt(bloq)[1]

    def _attempt(self, bloq: Heralded) -> tuple[Factor, float]:
        """Returns the state that a heralded stage hands on, and one attempt's probability."""
        if bloq not in self._prepared:
            state, qubits = State(), list(range(bloq.width))
            self._inline(state, bloq, qubits)
            factor = state.whole(qubits)
            weight = factor.weight()
            if not weight > 0:
                raise QstapError(f"the stage {bloq.stage} never succeeds on this scene")
            self._prepared[bloq] = factor.scaled(1 / weight), weight
        return self._prepared[bloq]

    def apply(self, state: State, bloq: Bloq, qubits: Sequence[Hashable], times: int = 1) -> None:
        """Applies a bloq `times` times to these qubits of the state, in place."""
        operator = self._operator(bloq, times)
        if operator is not None:
            state.apply(operator, qubits)
        elif bloq == gates.PROJECT:
            state.project(qubits[0])
        elif bloq == gates.RESET:
            state.discard(qubits)
        elif isinstance(bloq, Heralded) and not state.holds(qubits):
            state.factors.append(self._attempt(bloq)[0].renamed(dict(enumerate(qubits))))
        elif times > _MOST_REPEATS:
            raise QstapError(
                f"{name_of(bloq)} is repeated {count_text(times)} times, and its gates are not of "
                "a form whose repeats can be taken at once"
            )
        else:
            for _ in range(times):
                self._inline(state, bloq, qubits)

    def entangled_run(self, bloq: Bloq, inputs: int) -> NDArray:
        """Returns the output with each of the first `inputs` qubits entangled with a new one.

        The new qubits come last. A vector that results is the bloq's matrix, and a density matrix
        is its Choi matrix.
        """
        return _on_pairs(self.apply, bloq, inputs)

    def _inline(self, state: State, bloq: Component, qubits: Sequence[Hashable]) -> None:
        if bloq not in self._plans:
            self._plans[bloq] = self._planned(unrolled(bloq).steps)
        self._follow(state, self._plans[bloq], qubits, name_of(bloq))

    def _follow(
        self, state: State, plan: list[Step | Applied], qubits: Sequence[Hashable], name: str
    ) -> None:
        place = dict(enumerate(qubits))
        for step in plan:
            if isinstance(step, Applied):
                state.apply(step.operator, [place[qubit] for qubit in step.qubits])
            elif isinstance(step, Call):
                where = [place[qubit] for qubit in step.qubits]
                if isinstance(step.bloq, Heralded) and state.holds(where):  # it counts as retried
                    gain = self.probability(step.bloq) ** (-step.times / 2)
                    state.factors.append(Factor.of(np.array([gain]), []))
                self.apply(state, step.bloq, where, step.times)
            elif isinstance(step, Allocate):
                place |= dict(zip(step.wires.qubits or (), self._scratch, strict=False))
            elif step.dirty:
                state.discard([place.pop(qubit) for qubit in step.wires.qubits or ()])
            elif not all(state.release(place.pop(qubit)) for qubit in step.wires.qubits or ()):
                raise QstapError(f"{name} left a scratch qubit dirty")
        if len(place) > len(qubits):
            raise QstapError(f"{name} does not give back its scratch qubits")

    def _planned(self, steps: Sequence[Step]) -> list[Step | Applied]:
        """Returns the steps, with operators in the place of those that can be reduced."""

        def reduced(step: Step | Applied) -> Step | Applied:
            if isinstance(step, Call) and (operator := self._operator(step.bloq, step.times)):
                return Applied(operator, step.qubits)
            return step

        return fuse_neighbours(map(reduced, fuse_rotations(steps)))

    def _operator(self, bloq: Bloq, times: int = 1) -> Operator | None:
        if (bloq, times) not in self._operators:
            self._operators[bloq, times] = self._repeated(bloq, times)
        return self._operators[bloq, times]

    def _repeated(self, bloq: Bloq, times: int) -> Operator | None:
        if times % 2 == 0 and (half := self._operators.get((bloq, times // 2))):
            return half.power(2)
        if isinstance(bloq, Component) and not is_linear(bloq):
            if is_recycled_step(bloq):
                copy = self.copy_of(bloq)
                if self.dominant:
                    return dme.branch_of_steps(bloq, copy, times, self._unitary)
                return dme.channel_of_steps(bloq, copy, times)
            if not self.knows(bloq) and (repeated := repeated_part(bloq)):
                return self._operator(repeated[0], times * repeated[1])
        if times == 1:
            return self._reduce(bloq)
        once = self._operator(bloq)
        if once and times > _MOST_PLAIN_POWER and isinstance(bloq, Component):
            difference = change_by(bloq, np.eye(2**bloq.width))
            return Operator.from_matrix(power_of_near_identity(difference, times))
        return once and once.power(times)

    def _reduce(self, bloq: Bloq) -> Operator | None:
        if isinstance(bloq, gates.Measurement):
            return _DEPHASE if bloq == gates.READ else None
        if isinstance(bloq, gates.QRAMQuery):
            qubits = cirq.LineQubit.range(bloq.signature.n_qubits())
            return Operator.from_matrix(cirq.Circuit(bloq.operations(qubits)).unitary(qubits))
        if not isinstance(bloq, Component):
            return Operator.from_matrix(gate_matrix(bloq))
        if not is_reduced(bloq):
            return None
        size = 2**bloq.width
        if has_scratch(bloq):
            if bloq.width > _WIDEST_WITH_SCRATCH:
                raise QstapError(f"{name_of(bloq)}, on {bloq.width} qubits, is too wide to reduce")
            return self._look_ups.operator(bloq) or Operator.from_entries(
                bloq.width, *run_sparse(bloq, np.arange(size), self._seed)
            )
        return Operator.from_matrix(_on_pairs(self._inline, bloq, bloq.width).reshape(size, size))

    def copy_of(self, step: Component) -> NDArray:
        """Returns the state of a DME step's copy, indexed [other qubits, pixel].

        Every shortcut for a step starts from its copy, so the step's own gates are checked here.
        """
        dme.require_step(step)
        inner = dme.plain_step(step)
        copy = self.run(inner.copy)
        if copy.ndim == 2:
            raise QstapError("a DME copy that discards qubits as it is made cannot be simulated")
        return copy.reshape(-1, 2**inner.pixel_bits)

    def dropped_weight(self, bloq: Bloq) -> float:
        """Returns a bound on the probability that a run leaves the branch that is followed."""
        if not self.dominant or not isinstance(bloq, Component) or is_linear(bloq):
            return 0.0
        if bloq not in self._dropped:
            if is_recycled_step(bloq):
                self._dropped[bloq] = dme.loss_of_step(bloq, self.copy_of(bloq))
            else:
                parts = callees(bloq).items()
                self._dropped[bloq] = sum(n * self.dropped_weight(part) for part, n in parts)
        return self._dropped[bloq]


Engine: TypeAlias = FusedEngine | GateLevelEngine
