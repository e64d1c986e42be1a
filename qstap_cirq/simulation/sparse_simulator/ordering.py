"""Finds an order of a circuit's steps in which its state stays sparse.

A Toffoli that is written in smaller gates doubles the list of basis states while it runs. A hundred
of them in the same moments must therefore be run one after another.
"""

from collections.abc import Callable, Container
from functools import reduce

from qstap_cirq.simulation.sparse_simulator.branch import Branch
from qstap_cirq.simulation.sparse_simulator.steps import (
    Channel,
    Conditional,
    Step,
    Unitary,
    keys_of,
    qubits_of,
)


def _dependencies(steps: list[Step]) -> tuple[list[list[int]], list[int], list[int]]:
    """Returns, for each step, its followers, how many it follows, and its longest path onward."""
    followers: list[list[int]] = [[] for _ in steps]
    waits, heights = [0] * len(steps), [0] * len(steps)
    next_on: dict[int | str, int] = {}
    for at in reversed(range(len(steps))):
        wires: set[int | str] = {*qubits_of(steps[at]), *keys_of(steps[at])}
        for wire in wires:
            if (follower := next_on.get(wire)) is not None:
                followers[at].append(follower)
                waits[follower] += 1
                heights[at] = max(heights[at], heights[follower] + 1)
            next_on[wire] = at
    return followers, waits, heights


def _may_grow(branch: Branch, step: Step) -> bool:
    """Returns whether a step is a gate that can lengthen the list of basis states."""
    if isinstance(step, Conditional):
        return _may_grow(branch, step.step)
    if isinstance(step, Channel) or len(qubits := qubits_of(step)) < 2:
        return False
    is_spreading = isinstance(step, Unitary) and not step.is_monomial
    return is_spreading or not branch.state.held.keys().isdisjoint(qubits)


def _unless_longer(
    branch: Branch, step: Step, run: Callable[[Branch, Step], Branch]
) -> Branch | None:
    """Returns a copy of the branch after a step, or None if its list would have to be longer."""
    trial = run(branch.part(branch.repetitions), step)
    for qubit in qubits_of(step):
        trial.state.change_basis(qubit)
    return trial if len(trial.state) <= len(branch.state) else None


def sparse_order(
    steps: list[Step],
    branch: Branch,
    run: Callable[[Branch, Step], Branch],
    last_slots: Container[int | None],
) -> list[Step]:
    """Returns the steps in an order found by running them for one repetition.

    Each step that does not lengthen the list runs as soon as it can. Of the rest, one that
    continues an unfinished gate runs first, and else the one with the longest chain after it.

    Args:
        steps: The steps that are left, in any order in which they may run.
        branch: One repetition, which is used up.
        run: Returns a branch after one step, with no signs kept apart.
        last_slots: The slots of the measurements that may wait for the end. They are made early
            if the list nears its limit, and are otherwise left out of the result.

    Raises:
        TooManyStates: If the list grows past its limit even so.
    """
    followers, waits, heights = _dependencies(steps)
    many_states = branch.state.max_states // 4
    growing: list[int] = []
    ordered: list[Step] = []
    reads: list[Step] = []

    def urgency(at: int) -> tuple[bool, int]:
        return not branch.state.unchecked.isdisjoint(qubits_of(steps[at])), heights[at]

    branch.state.shorten()
    ready = sorted((at for at in range(len(steps)) if not waits[at]), key=urgency)
    while ready or growing:
        if is_forced := not ready:
            branch.state.shorten()
            growing.remove(at := max(growing, key=urgency))
        else:
            at = ready.pop()
        step = steps[at]
        if isinstance(step, Channel) and step.slot in last_slots:
            reads.append(step)
        elif is_forced or not _may_grow(branch, step):
            branch = run(branch, step)
            ordered.append(step)
        elif tried := _unless_longer(branch, step, run):
            branch = tried
            ordered.append(step)
        else:
            growing.append(at)
            continue
        if reads and len(branch.state) > many_states:
            branch = reduce(run, reads, branch)
            ordered, reads = ordered + reads, []
        for follower in followers[at]:
            waits[follower] -= 1
            if not waits[follower]:
                ready.append(follower)
    for read in reads:
        branch.state.settle(*qubits_of(read))
        if len(branch.state) > many_states:
            return ordered + reads
    return ordered
