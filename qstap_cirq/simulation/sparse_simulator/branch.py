"""Repetitions of a circuit that are in the same state, and so run each step once between them.

A set of repetitions is an integer with one bit for each.
"""

from dataclasses import dataclass, field

import numpy as np

from qstap_cirq.simulation.sparse_simulator.state import NEGLIGIBLE, RotatedState
from qstap_cirq.simulation.sparse_simulator.steps import Order


@dataclass
class Branch:
    """Some repetitions, and the state that they share but for signs.

    Attributes:
        state: The normalised state.
        repetitions: The set of repetitions.
        order: The steps that they run.
        place: The index of the next step.
        signs: For a set of repetitions, the basis states whose sign it has changed. A measured
            uncomputation leaves such signs and its fix-up cancels them, so neither splits a branch.
        labels: Some qubits that told the basis states apart, and their rows at that time.
    """

    state: RotatedState
    repetitions: int
    order: Order
    place: int = 0
    signs: dict[int, int] = field(default_factory=dict)
    labels: dict[int, int] = field(default_factory=dict)

    def part(self, repetitions: int) -> "Branch":
        """Returns a separate branch for some of the repetitions."""
        part = Branch(self.state.copy(), repetitions, self.order, self.place)
        for some, states in self.signs.items():
            part.negate(some & repetitions, states)
        return part

    def negate(self, repetitions: int, states: int) -> None:
        """Changes the sign of some basis states in some repetitions."""
        if repetitions and (left := self.signs.pop(repetitions, 0) ^ states):
            self.signs[repetitions] = left


def joined(branches: list[Branch]) -> list[Branch]:
    """Returns the branches with those whose states are equal, but for a phase, made into one."""
    if len(branches) < 2:
        return branches
    kept: dict[tuple[object, ...], Branch] = {}
    for branch in branches:
        amplitudes = branch.state.amplitudes
        reference = amplitudes[np.argmax(abs(amplitudes) > abs(amplitudes).max() / np.pi)]
        rounded = np.rint((amplitudes * (abs(reference) / reference)).view(float) / NEGLIGIBLE)
        held = frozenset((qubit, matrix.tobytes()) for qubit, matrix in branch.state.held.items())
        key = id(branch.order), held, rounded.astype(int).tobytes(), *branch.state.rows
        same = kept.setdefault(key, branch)
        if same is not branch:
            same.repetitions |= branch.repetitions
            same.signs |= branch.signs
    return list(kept.values())
