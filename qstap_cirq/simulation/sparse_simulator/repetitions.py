"""Runs many repetitions of a circuit on sparse states, sharing the work that they have in common.

Repetitions that are in the same state form a branch, and each step runs once a branch. A
measurement splits a branch, and branches whose states become equal are joined again. The record of
an outcome is the set of the repetitions in which it was 1.
"""

import copy
import operator
import random
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property, reduce

import cirq
import numpy as np
import sympy
from numpy.typing import NDArray

from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.engines.sparse_state import ALWAYS, TooManyStates, packed, unpacked
from qstap_cirq.simulation.sparse_simulator import steps as kinds
from qstap_cirq.simulation.sparse_simulator.branch import Branch, joined
from qstap_cirq.simulation.sparse_simulator.ordering import sparse_order
from qstap_cirq.simulation.sparse_simulator.state import MOST_SEARCHED, RotatedState
from qstap_cirq.simulation.sparse_simulator.steps import (
    Arithmetic,
    Channel,
    Conditional,
    Order,
    Step,
    Toffoli,
    Unitary,
    qubits_of,
)
from qstap_cirq.simulation.sparse_simulator.translation import Translation

_STEPS_BETWEEN_JOINS = 256
"""Comparing branches costs about as much as running this many steps on each."""

_MANY_STATES = 2**10
"""The circuit's own order is kept until a list is longer than this, or than a sixteenth of
`max_states`, since a better order takes time to find."""

_TOFFOLIS_A_STEP = 100
"""Ordering this many Toffolis takes as long as running one other step. A circuit with more for each
keeps its own order until the list is a quarter of `MOST_SEARCHED`."""


def _matrix_of(step: Step) -> NDArray | None:
    """Returns the matrix that a step applies to its one target, and else None."""
    if isinstance(step, Unitary):
        return step.matrix if len(step.targets) == 1 else None
    return kinds.X if isinstance(step, Toffoli) else None


class Repetitions:
    """One run of a translated circuit.

    Args:
        circuit: The steps and their records.
        count: How many repetitions there are.
        rng: Draws the outcomes.
        max_states: The most basis states that one state may have.
    """

    def __init__(
        self, circuit: Translation, count: int, rng: np.random.RandomState, max_states: int
    ) -> None:
        self._circuit, self._count, self._rng, self._max_states = circuit, count, rng, max_states
        self._coins = random.Random(rng.bytes(16))
        self._all = (1 << count) - 1
        self._outcomes = [0] * circuit.slots
        self._superposed: set[int] = set()
        self._orders: dict[int, Order] = {}  # by the place at which the circuit's order was left
        for uses in circuit.records.values():
            for use in uses:
                for slot, is_inverted in zip(*use, strict=False):
                    if is_inverted:
                        self._outcomes[slot] = self._all

    def run(self) -> dict[str, NDArray]:
        """Returns the outcomes of each key, indexed by repetition, use of the key and qubit."""
        start = RotatedState(len(self._circuit.qubits), self._max_states)
        branches = [Branch(start, self._all, self._circuit.order)] if self._count else []
        stop = 0
        while branches:
            stop, arrived, stored = stop + _STEPS_BETWEEN_JOINS, [], 0
            while branches:
                branch = branches.pop()
                end = len(branch.order.steps)
                # With too much stored, a branch goes on alone to the end, which frees its memory.
                is_alone = stop >= end or stored > self._max_states or branch.place > stop
                if parts := self._advance(branch, end if is_alone else stop):
                    branches += parts
                elif is_alone:
                    branches += self._read_last(branch) or []
                else:
                    arrived.append(branch)
                    stored += len(branch.state)
            branches = joined(arrived)
        bits = unpacked(self._outcomes, self._count).T.astype(np.int8)
        return {
            key: bits[:, [use.slots for use in uses]] for key, uses in self._circuit.records.items()
        }

    def _read_last(self, branch: Branch) -> list[Branch] | None:
        """Runs the measurements that end the circuit, by drawing a basis state a repetition."""
        state, reads = branch.state, branch.order.last_reads.values()
        qubits = dict.fromkeys(read.targets[0] for read in reads)
        if state.held.keys() & qubits and (parts := self._settle(branch, qubits)):
            return parts
        members, weights = self._members(branch), abs(state.amplitudes) ** 2
        drawn = self._rng.choice(len(state), len(members), p=weights / weights.sum())
        for read in reads:
            is_one = state.flags(state.rows[read.targets[0]])[drawn]
            self._record(read, self._set_of(members[is_one]))
        return None

    def _advance(self, branch: Branch, stop: int) -> list[Branch] | None:
        """Runs a branch up to step `stop`, or returns the branches that take its place before."""
        steps, rows, held = branch.order.steps, branch.state.rows, branch.state.held
        for place, step in enumerate(steps[branch.place : stop], branch.place):
            if type(step) is Toffoli and (not held or held.keys().isdisjoint(step.qubits)):
                if step.first == ALWAYS:
                    rows[step.target] ^= rows[step.second]
                else:
                    rows[step.target] ^= rows[step.first] & rows[step.second]
                continue
            branch.place = place
            if parts := self._run_step(branch, step):
                return parts
        branch.place = stop
        return None

    def _run_step(self, branch: Branch, step: Step) -> list[Branch] | None:
        """Runs one step, or returns branches that each know where to go on from."""
        if isinstance(step, Conditional):
            return self._run_conditional(branch, step)
        if isinstance(step, Channel):
            return self._run_channel(branch, step)
        state, qubits = branch.state, qubits_of(step)
        is_held = not state.held.keys().isdisjoint(qubits)
        is_spreading = isinstance(step, Unitary) and not step.is_monomial
        if is_held or is_spreading:
            if len(qubits) == 1 and (matrix := _matrix_of(step)) is not None:
                state.turn(matrix, qubits[0])
                return None
            if parts := self._settle(branch, qubits):
                return parts
        if isinstance(step, Toffoli):
            state.rows[step.target] ^= state.where(step.qubits[:-1])
            return None
        assert isinstance(step, Unitary | Arithmetic)
        where = state.where(step.ones, step.zeros)
        if isinstance(step, Arithmetic):
            state.compute(step.gate, step.targets, where)
        elif step.matrix is kinds.X:
            state.rows[step.targets[0]] ^= where
        elif step.matrix is kinds.Z:
            branch.negate(branch.repetitions, where & state.rows[step.targets[0]])
        elif step.is_monomial:
            state.permute(step.matrix, step.targets, where)
        else:
            state.branch(step.matrix, step.targets, where)
        return None

    def _settle(self, branch: Branch, qubits: Collection[int]) -> list[Branch] | None:
        """Readies a branch for a step that rebuilds its list, or returns branches to try again."""
        if branch.signs:
            return self._split_by_signs(branch)
        branch.labels = {}
        self._superposed.update(qubits)
        branch.state.make_room(qubits)
        for qubit in qubits:
            if branch.order is self._circuit.order and self._needs_another_order(len(branch.state)):
                if branch.place not in self._orders:
                    self._orders[branch.place] = self._better_order(branch)
                return [Branch(branch.state, branch.repetitions, self._orders[branch.place])]
            branch.state.settle(qubit)
        return None

    def _needs_another_order(self, length: int) -> bool:
        """Returns whether a list of this length is worth a search for a better order."""
        if length > min(self._max_states // 16, MOST_SEARCHED // 4):
            return True
        return length > _MANY_STATES and not self._is_mostly_toffolis

    @cached_property
    def _is_mostly_toffolis(self) -> bool:
        steps = self._circuit.order.steps
        return len(steps) > _TOFFOLIS_A_STEP * sum(type(step) is not Toffoli for step in steps)

    def _better_order(self, branch: Branch) -> Order:
        """Returns an order for the steps that a branch has left.

        It comes from a rehearsal with outcomes of its own, so it cannot bias those of the run.
        """
        steps, last_reads = branch.order
        passed = [s for s in steps[: branch.place] if type(s) is Channel and s.slot in last_reads]
        steps = passed + steps[branch.place :]
        rehearsal = copy.copy(self)
        rehearsal._outcomes = list(self._outcomes)
        one = Branch(branch.state.copy(), branch.repetitions & -branch.repetitions, Order([], {}))
        one.state.max_states = min(self._max_states, MOST_SEARCHED)
        with suppress(TooManyStates):  # the circuit's own order may still fit
            steps = sparse_order(steps, one, rehearsal._run_alone, last_reads)
        made = {step.slot for step in steps if type(step) is Channel}
        return Order(steps, {slot: read for slot, read in last_reads.items() if slot not in made})

    def _run_alone(self, branch: Branch, step: Step) -> Branch:
        """Returns a branch of one repetition after a step, with its signs in its amplitudes."""
        (branch,) = self._run_step(branch, step) or [branch]
        return self._split_by_signs(branch)[0] if branch.signs else branch

    def _run_conditional(self, branch: Branch, step: Conditional) -> list[Branch] | None:
        chosen, inner, state = branch.repetitions & step.among, step.step, branch.state
        for condition in step.conditions:
            chosen &= self._satisfying(condition, step.outcomes_before, chosen)
        is_sign = isinstance(inner, Unitary) and inner.matrix is kinds.Z
        if is_sign and state.held.keys().isdisjoint(qubits_of(inner)):
            assert isinstance(inner, Unitary)
            branch.negate(chosen, state.where(inner.ones + inner.targets, inner.zeros))
        elif chosen == branch.repetitions:
            return self._run_step(branch, inner)
        elif chosen:
            return [branch.part(chosen), branch.part(branch.repetitions ^ chosen)]
        return None

    def _run_channel(self, branch: Branch, step: Channel) -> list[Branch] | None:
        if step.slot in branch.order.last_reads:
            return None
        rows, qubit = branch.state.rows, step.targets[0]
        if qubit in branch.state.held and (parts := self._settle(branch, step.targets)):
            return parts
        is_certain = rows[qubit] in (0, rows[ALWAYS])
        if step.operators is kinds.RESET and is_certain:
            rows[qubit] = 0
        elif step.operators is kinds.MEASURE and is_certain:
            self._record(step, branch.repetitions if rows[qubit] else 0)
        elif step.operators is kinds.MEASURE_OUT and self._is_function_of_others(branch, qubit):
            # No two basis states meet, so each outcome has probability 1/2 and only leaves signs.
            ones = self._coins.getrandbits(self._count) & branch.repetitions
            self._record(step, ones)
            branch.negate(ones, rows[qubit])
            rows[qubit] = 0
        else:
            return self._settle(branch, step.targets) or self._split_by_outcome(branch, step)
        return None

    def _record(self, step: Channel, ones: int) -> None:
        if step.slot is not None:
            self._outcomes[step.slot] ^= ones

    def _is_function_of_others(self, branch: Branch, qubit: int) -> bool:
        """Returns whether no two basis states differ on this qubit alone."""
        state, labels = branch.state, branch.labels
        rows, unchanged = state.rows, (0, state.rows[ALWAYS])
        if labels and all(k != qubit and rows[k] ^ row in unchanged for k, row in labels.items()):
            return True
        likely = state.varying(self._superposed - {qubit})
        if state.are_told_apart_by(likely):
            branch.labels = {label: rows[label] for label in likely}
            return True
        return state.are_told_apart_by(other for other in range(len(rows)) if other != qubit)

    def _split_by_signs(self, branch: Branch) -> list[Branch]:
        """Returns a branch for each pattern of signs, with the signs in its amplitudes."""
        members = self._members(branch)
        signs = np.zeros(len(members), object)
        for repetitions, states in branch.signs.items():
            signs[unpacked([repetitions], self._count)[0, members]] ^= np.array(states, object)
        groups: dict[int, list[int]] = defaultdict(list)
        for member, states in zip(members.tolist(), signs, strict=True):
            groups[min(states, states ^ branch.state.rows[ALWAYS])].append(member)
        branch.signs.clear()
        parts = [branch.part(self._set_of(group)) for group in groups.values()]
        for part, states in zip(parts, groups, strict=True):
            part.state.negate(states)
        return parts

    def _split_by_outcome(self, branch: Branch, step: Channel) -> list[Branch]:
        """Returns a branch, past the step, for each Kraus operator that some repetition draws."""
        states = [branch.state.copy() for _ in step.operators]
        for state, matrix in zip(states, step.operators, strict=True):
            state.branch(matrix, step.targets, state.rows[ALWAYS])
        weights = np.array([np.linalg.norm(state.amplitudes) ** 2 for state in states])
        members = self._members(branch)
        drawn = self._rng.choice(len(states), len(members), p=weights / weights.sum())
        parts = []
        for outcome in np.unique(drawn):
            state, repetitions = states[outcome], self._set_of(members[drawn == outcome])
            state.amplitudes = state.amplitudes / np.sqrt(weights[outcome])
            parts.append(Branch(state, repetitions, branch.order, branch.place + 1))
            if outcome:
                self._record(step, repetitions)
        return parts

    def _members(self, branch: Branch) -> NDArray:
        """Returns the numbers of a branch's repetitions."""
        return np.flatnonzero(unpacked([branch.repetitions], self._count)[0])

    def _set_of(self, members: NDArray | list[int]) -> int:
        """Returns the set of the repetitions that have these numbers."""
        flags = np.zeros((1, self._count), bool)
        flags[0, members] = True
        return packed(flags)[0]

    def _recorded(self, key: str, before: int) -> list[list[int]]:
        """Returns the outcomes of each use of a key that came before outcome number `before`."""
        uses = self._circuit.records.get(key, ())
        if not (slots := [use.slots for use in uses if use.slots.start < before]):
            raise QstapError(f"a gate is controlled by the key {key!r} before that is measured")
        return [self._outcomes[use.start : use.stop] for use in slots]

    def _satisfying(self, condition: cirq.Condition, before: int, among: int) -> int:
        """Returns a set of repetitions that has those of `among` in which a condition holds."""
        if isinstance(condition, cirq.KeyCondition):
            return reduce(operator.or_, self._recorded(str(condition.key), before)[condition.index])
        if isinstance(condition, cirq.SympyCondition) and isinstance(condition.expr, sympy.Xor):
            terms = condition.expr._args  # its `args` sorts them anew, which takes a millisecond
            if all(term.is_Symbol for term in terms):
                latest = [self._recorded(term.name, before)[-1] for term in terms]
                if all(len(outcomes) == 1 for outcomes in latest):
                    return reduce(operator.xor, (outcomes[0] for outcomes in latest))
        return self._satisfying_any(condition, before, among)

    def _satisfying_any(self, condition: cirq.Condition, before: int, among: int) -> int:
        """Returns the repetitions, of those in `among`, in which any kind of condition holds.

        Cirq evaluates it once for each distinct set of outcomes.
        """
        recorded = {key: self._recorded(str(key), before) for key in condition.keys}
        found = 0
        while among:
            one, alike = among & -among, among
            store = cirq.ClassicalDataDictionaryStore()
            for key, uses in recorded.items():
                for outcomes in uses:
                    bits = [int(ones & one > 0) for ones in outcomes]
                    store.record_measurement(key, bits, cirq.LineQubit.range(len(bits)))
                    for ones in outcomes:
                        alike &= ones if ones & one else ~ones
            if condition.resolve(store):
                found |= alike
            among ^= alike
        return found
