"""Compares a component's own steps and repeat counts with those that its shortcut assumes.

The comparison is made on the instance that is simulated, at its real widths. It follows each qubit
by itself, so steps that share no qubit may come in any order. Neighbouring gates on the same qubits
are compared by their product, and a part that the shortcut does not name is opened into its steps.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qualtran import Bloq

from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import Component, Controlled, plain, traced
from qstap_cirq.bloqs.framework.program import Allocate, Call
from qstap_cirq.bloqs.primitives.phase_estimation import InverseQFT
from qstap_cirq.simulation.engines.sparse import BrokenCircuit, gate_matrix
from qstap_cirq.simulation.shortcuts.checks import agree

_FIXED_GATES = gates.CLIFFORDS | {gates.T, gates.T.adjoint(), gates.TOFFOLI, gates.AND, gates.UNAND}

_MOST_OPENED = 100
"""A component with this many steps for each assumed one differs, and is opened no further."""


class Use(NamedTuple):
    """A gate or a part, applied `times` times in a row to these qubits."""

    bloq: Bloq
    qubits: list[int]
    times: int = 1


def numbered(*sizes: int) -> list[list[int]]:
    """Returns the qubits of registers of these sizes. Scratch follows a component's own registers.

    >>> numbered(1, 0, 2)
    [[0], [], [1, 2]]
    """
    ends = itertools.accumulate(sizes, initial=0)
    return [list(range(start, stop)) for start, stop in itertools.pairwise(ends)]


def across(gate: Bloq, *registers: list[int]) -> list[Use]:
    """Returns a gate on the first qubit of each register, then on the second, and so on."""
    return [Use(gate, list(qubits)) for qubits in zip(*registers, strict=True)]


def undone(uses: Sequence[Use]) -> list[Use]:
    """Returns the adjoint of each use, in reverse order."""
    return [use._replace(bloq=use.bloq.adjoint()) for use in reversed(uses)]


def phase_estimation(
    window: Component, step: Component, clock: list[int], system: list[int]
) -> list[Use]:
    """Returns a phase estimation, in which clock qubit j controls 2^j repeats of `step`."""
    powers = [Use(Controlled(step), [qubit, *system], 2**j) for j, qubit in enumerate(clock)]
    return [Use(window, clock[::-1]), *powers, Use(InverseQFT(len(clock)), clock)]


def _opened(
    bloq: Component, qubits: Iterable[int], parts: Mapping[Bloq, Bloq], scratch: Iterator[int]
) -> Iterator[Use]:
    """Yields a component's uses of gates and of `parts`. Any other part is opened in its turn."""
    place = dict(enumerate(qubits))
    for step in traced(bloq).steps:
        if isinstance(step, Call):
            where, part = [place[qubit] for qubit in step.qubits], parts.get(step.bloq)
            if part is None and isinstance(step.bloq, Component) and step.times == 1:
                yield from _opened(step.bloq, where, parts, scratch)
            else:
                yield Use(part or step.bloq, where, step.times)
        elif isinstance(step, Allocate):
            place |= dict(zip(step.wires.qubits or (), scratch, strict=False))
        elif step.dirty:
            yield from across(gates.RESET, [place[qubit] for qubit in step.wires.qubits or ()])


class _Product(NamedTuple):
    """Neighbouring gates on the same qubits, as one matrix."""

    matrix: NDArray
    qubits: list[int]


def _differ_by_a_phase(first: NDArray, second: NDArray) -> bool:
    return agree(first, second * np.exp(1j * np.angle(np.vdot(second, first))))


def _by_qubit(uses: Iterable[Use]) -> dict[int, list[Use | _Product]]:
    """Returns what each qubit meets in turn, with neighbours on the same qubits merged."""
    lines: dict[int, list[Use | _Product]] = defaultdict(list)
    for use in uses:
        bloq, qubits, times = use
        if not qubits or not times:  # a global phase, which no shortcut relies on
            continue
        last, *others = (lines[qubit][-1] if lines[qubit] else None for qubit in qubits)
        if last is not None and (last.qubits != qubits or any(one is not last for one in others)):
            last = None
        merged: Use | _Product
        if isinstance(bloq, gates.Rotation) or bloq in _FIXED_GATES:
            matrix = np.linalg.matrix_power(gate_matrix(bloq), times)
            last = last if isinstance(last, _Product) else None
            merged = _Product(matrix if last is None else matrix @ last.matrix, qubits)
            cancels = _differ_by_a_phase(merged.matrix, np.eye(len(matrix)))
        else:
            last = last if isinstance(last, Use) and last.bloq == bloq else None
            merged, cancels = use if last is None else Use(bloq, qubits, last.times + times), False
        for qubit in qubits:
            lines[qubit][len(lines[qubit]) - (last is not None) :] = [] if cancels else [merged]
    return lines


def _are_alike(first: Use | _Product | None, second: Use | _Product | None) -> bool:
    if isinstance(first, _Product) and isinstance(second, _Product):
        return first.qubits == second.qubits and _differ_by_a_phase(first.matrix, second.matrix)
    return isinstance(first, Use) and isinstance(second, Use) and first == second


def _described(step: Use | _Product | None) -> str:
    if not isinstance(step, Use):
        return "nothing" if step is None else f"gates on qubits {step.qubits}"
    repeats = f" {step.times:,} times" if step.times > 1 else ""
    return f"{type(plain(step.bloq)).__name__}{repeats} on qubits {step.qubits}"


def wrong_gates(bloq: Bloq, how: str) -> BrokenCircuit:
    """Returns the error for one of the package's own components that a check finds to be wrong."""
    name = type(plain(bloq)).__name__
    return BrokenCircuit(f"the gates of {name} compute the wrong thing: {how}")


def require_steps(bloq: Component, assumed: Sequence[Use], is_undone: bool = False) -> None:
    """Checks that a component consists of the steps that its shortcut assumes.

    Args:
        bloq: The component that is simulated.
        assumed: The steps, on the qubits that `numbered` gives. A discarded qubit gets a reset.
        is_undone: Whether to check too that the component's adjoint undoes those steps.

    Raises:
        BrokenCircuit: If the steps differ. The message names the first difference.
    """
    parts = {use.bloq: use.bloq for use in assumed}
    uses = _opened(bloq, range(bloq.width), parts, itertools.count(bloq.width))
    found = _by_qubit(itertools.islice(uses, _MOST_OPENED * len(assumed)))
    wanted = _by_qubit(use._replace(bloq=parts[use.bloq]) for use in assumed)
    for qubit in sorted(found.keys() | wanted.keys()):
        for own, other in itertools.zip_longest(found[qubit], wanted[qubit]):
            if not _are_alike(own, other):
                has, assumes = _described(own), _described(other)
                assumes = "another form of that" if has == assumes else assumes
                raise wrong_gates(bloq, f"it has {has} where the simulator assumes {assumes}")
    if next(uses, None) is not None:
        raise wrong_gates(bloq, "it has far more steps than the simulator assumes")
    if is_undone:
        require_steps(bloq.adjoint(), undone(assumed))
