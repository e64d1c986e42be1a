"""The language that components write their circuits in, and the steps that it records.

A component's `circuit` method writes to a `Program`. This class records every gate on numbered
qubits. Its subclass `Outline` records each loop's body once, so that sizes may be symbols or 10^30.
Counts come from the outline and circuits from the gates, and both come from the one method.
"""

import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from operator import methodcaller
from typing import Any, NamedTuple, NoReturn

import sympy
from qualtran import Bloq

from qstap_cirq._deadline import check_deadline
from qstap_cirq.bloqs.framework.gates import AND, RESET, UNAND, H, Rotation
from qstap_cirq.bloqs.framework.loop_index import LoopIndex
from qstap_cirq.bloqs.framework.sizes import Size, if_called, largest
from qstap_cirq.errors import QstapError, unknown

_AXES = ("x", "y", "z", "phase")


class Wires:
    """Qubits in order, most significant first. Indexing gives one qubit and `+` joins.

    Attributes:
        size: The number of qubits.
        qubits: Their numbers, or None in an outline.
        registers: The numbers of the registers that they come from.
        whole: Whether they are exactly one register, in its own order.
    """

    __slots__ = ("qubits", "registers", "size", "whole")

    def __init__(
        self, size: Size, qubits: tuple[int, ...] | None, registers: tuple[int, ...], whole: bool
    ) -> None:
        self.size = size
        self.qubits = qubits
        self.registers = registers
        self.whole = whole

    def part(self, start: Size, size: Size) -> "Wires":
        """Returns the `size` qubits that begin at the index `start`."""
        qubits = None if self.qubits is None else self.qubits[start : start + size]
        whole = self.whole and not isinstance(size, LoopIndex) and size == self.size
        return Wires(size, qubits, self.registers, whole)

    def split(self, size: Size) -> tuple["Wires", "Wires"]:
        """Returns the first `size` qubits, and the rest."""
        return self.part(0, size), self.part(size, self.size - size)

    def reversed(self) -> "Wires":
        """Returns the same qubits, least significant first."""
        return Wires(self.size, self.qubits and self.qubits[::-1], self.registers, False)

    def __getitem__(self, index: Size) -> "Wires":
        if isinstance(index, slice):
            raise QstapError("wires take no slice; use part(start, size) or split(size)")
        qubits = self.qubits and self.qubits[index : index + 1]
        return Wires(1, qubits, self.registers, self.whole and self.size == 1)

    def __iter__(self) -> NoReturn:
        raise QstapError("to loop over wires, write: for i in c.each(wires.size), and wires[i]")

    def __add__(self, other: "Wires") -> "Wires":
        if other.size == 0:
            return self
        qubits = None if self.qubits is None else self.qubits + (other.qubits or ())
        return Wires(self.size + other.size, qubits, self.registers + other.registers, False)


class Call(NamedTuple):
    """A step that applies a bloq.

    Attributes:
        bloq: The gate or component.
        wires: Its wires, in the order of its registers.
        times: How often it is applied.
        layers: In the outline of a parallel loop, the number of groups of simultaneous
            applications. None means that the applications run one after another.
    """

    bloq: Bloq
    wires: tuple[Wires, ...]
    times: Size = 1
    layers: Size | None = None

    @property
    def in_a_row(self) -> Size:
        """The number of applications that wait for one another."""
        return self.times if self.layers is None else self.layers

    @property
    def qubits(self) -> list[int]:
        """The numbers of the qubits that the bloq is given, in order."""
        return [qubit for wires in self.wires for qubit in wires.qubits or ()]

    def among(self, places: Iterable[int]) -> list[int]:
        """Returns the qubits that the bloq is given at these positions."""
        qubits = self.qubits
        return [qubits[place] for place in places]


class Allocate(NamedTuple):
    """A step that takes scratch qubits in the state 0."""

    wires: Wires


class Release(NamedTuple):
    """A step that gives scratch qubits back.

    Attributes:
        wires: The register that was allocated.
        dirty: Whether the qubits must be reset first. If not, they are known to be 0.
        times: How often the step happens, which exceeds 1 in the outline of a loop.
    """

    wires: Wires
    dirty: bool = False
    times: Size = 1

    @property
    def resets(self) -> Size:
        """The number of single-qubit resets that the step makes."""
        return self.times * self.wires.size if self.dirty else 0


Step = Call | Allocate | Release


def calls_in(steps: Iterable[Step]) -> dict[Bloq, Size]:
    """Returns how often the steps call each bloq, counting the resets of discarded qubits."""
    counts: dict[Bloq, Size] = {}
    for step in steps:
        if isinstance(step, Call):
            counts[step.bloq] = counts.get(step.bloq, 0) + step.times
        elif isinstance(step, Release) and step.resets != 0:
            counts[RESET] = counts.get(RESET, 0) + step.resets
    return counts


def scratch_in(steps: Iterable[Step], scratch_of: Callable[[Bloq], Size]) -> Size:
    """Returns the most scratch qubits held during any call, given each part's own."""
    held: Size = 0
    peaks = [held]
    for step in steps:
        if isinstance(step, Call):
            peaks += if_called(step.times, held + scratch_of(step.bloq))
        else:
            held += step.wires.size if isinstance(step, Allocate) else -step.wires.size
    return largest(peaks)


_ADJOINT: Callable[[Bloq], Bloq] = methodcaller("adjoint")


def inverse_of(steps: list[Step], adjoint: Callable[[Bloq], Bloq] = _ADJOINT) -> list[Step]:
    """Returns the steps undone. A discarded register is taken fresh and discarded again."""
    dirty = {step.wires: step for step in steps if isinstance(step, Release) and step.dirty}
    undone: list[Step] = []
    for step in reversed(steps):
        if isinstance(step, Call):
            bloq = step.bloq  # Qualtran is slow to make the adjoint of an AND
            bloq = UNAND if bloq is AND else AND if bloq is UNAND else adjoint(bloq)
            undone.append(step if bloq is step.bloq else Call(bloq, *step[1:]))
        elif isinstance(step, Allocate):
            undone.append(dirty.get(step.wires, Release(step.wires)))
        else:
            undone.append(Allocate(step.wires))
    return undone


def _radians(angle: float | Callable[[], float]) -> float:
    value: Any = angle() if callable(angle) else angle
    try:
        radians = float(value)
    except (TypeError, ValueError):
        radians = math.nan
    if not math.isfinite(radians):
        raise QstapError(f"a rotation's angle must be a finite real number, not {value!r}")
    return radians


class Program:
    """Records the steps of one component, with every gate on numbered qubits.

    Args:
        controlled: Returns the controlled form of a bloq.
        adjoint: Returns the adjoint of a bloq.

    Attributes:
        steps: What has been recorded, in order.
        inputs: The wires of the component's own registers.
        control: The qubit that controls each added bloq, or None. It does not reach into
            `uncontrolled` and `compute` blocks.
        parallel_loops: The steps of each pass of each parallel loop, kept to be checked.
    """

    def __init__(
        self, controlled: Callable[[Bloq], Bloq], adjoint: Callable[[Bloq], Bloq] = _ADJOINT
    ) -> None:
        self.steps: list[Step] = []
        self.inputs: list[Wires] = []
        self.control: Wires | None = None
        self.parallel_loops: list[list[list[Step]]] = []
        self._controlled, self._adjoint = controlled, adjoint
        self._register_ids = itertools.count()
        self._qubit_ids = itertools.count()

    @property
    def outline(self) -> bool:
        """Whether the circuit is being counted, so that wires have only a size."""
        return False

    def register(self, size: Size) -> Wires:
        """Returns the wires of a new register, and records no step."""
        qubits = tuple(itertools.islice(self._qubit_ids, size))
        return Wires(size, qubits, (next(self._register_ids),), True)

    def allocate(self, size: Size) -> Wires:
        """Returns `size` scratch qubits in the state 0."""
        wires = self.register(size)
        self.steps.append(Allocate(wires))
        return wires

    def free(self, *registers: Wires) -> None:
        """Gives back allocated registers that have returned to 0."""
        self.steps += [Release(wires) for wires in registers]

    def discard(self, *registers: Wires) -> None:
        """Resets allocated registers, whatever they hold, and gives them back."""
        self.steps += [Release(wires, dirty=True) for wires in registers]

    def add(self, bloq: Bloq, *wires: Wires, times: Size = 1) -> None:
        """Applies a gate or a component.

        Args:
            bloq: What to apply.
            *wires: One for each of its registers, in order. Those of size 0 are passed over.
            times: How often to apply it in a row.
        """
        check_deadline()
        if times == 0:
            return
        if self.control is not None:
            bloq, wires = self._controlled(bloq), (self.control, *wires)
        for one in wires:
            if one.size == 0:
                wires = tuple([w for w in wires if w.size != 0])
        self.steps.append(Call(bloq, wires, times))

    def add_if(self, condition: Callable[[], object], gate: Bloq, *wires: Wires) -> None:
        """Applies a Clifford gate if classical data says so, and counts it as always applied.

        Args:
            condition: Reads the data. It is called only when the gates are wanted.
            gate: What to apply.
            *wires: Its qubits.
        """
        if condition():
            self.add(gate, *wires)

    def rotate(self, axis: str, qubit: Wires, angle: float | Callable[[], float]) -> None:
        """Applies a rotation, which counts as one whatever its angle.

        Args:
            axis: `x`, `y` or `z` for exp(-i angle P/2) with that Pauli matrix P, or `phase` for
                diag(1, exp(i angle)).
            qubit: The qubit to turn.
            angle: In radians. A function is called only when the gates are wanted.

        Raises:
            QstapError: The axis is unknown, or the angle is not a real number.
        """
        if axis not in _AXES:
            raise unknown("axis", axis, _AXES)
        if not callable(angle) and not isinstance(angle, numbers.Real | sympy.Expr | LoopIndex):
            raise QstapError(f"a rotation's angle must be a number or a function, not {angle!r}")
        if axis != "x":
            self.add(self._rotation(axis, angle), qubit)
            return
        with self.compute() as basis:
            self.add(H, qubit)
        self.add(self._rotation("z", angle), qubit)
        self.uncompute(basis)

    def _rotation(self, axis: Any, angle: float | Callable[[], float]) -> Rotation:
        return Rotation(axis, _radians(angle))

    def across(self, gate: Bloq, *registers: Wires) -> None:
        """Applies a gate to the first qubit of each register, then to the second, and so on."""
        for i in range(registers[0].size):
            self.add(gate, *[register[i] for register in registers])

    def each(
        self,
        count: Size,
        *,
        total: Size | None = None,
        parallel: bool = False,
        symbolic: bool = False,
    ) -> Iterator[Any]:
        """Returns the indices of a loop, as `range(count)` does.

        While the circuit is counted the index may be a symbol, which can choose wires or set a
        number of repeats.

        Args:
            count: The number of passes.
            total: The sum of the true count over the enclosing loop. It is needed only where
                `count` is made up while `outline` is true.
            parallel: Whether the passes share no qubit but controls, so that the loop is as deep
                as one pass. Passes that take scratch qubits still run in turn.
            symbolic: Whether to count with a symbol for the index even if the loop is short enough
                to run in full. That is quicker, and the rules for long loops then apply.
        """
        return self._in_parallel(count) if parallel else iter(range(count))

    def _in_parallel(self, count: int) -> Iterator[int]:
        passes: list[list[Step]] = []
        self.parallel_loops.append(passes)
        for index in range(count):
            start = len(self.steps)
            yield index
            passes.append(self.steps[start:])

    def doubling(self, bits: Size) -> Iterator[tuple[Any, Size]]:
        """Returns the pairs (j, 2^j) of a loop over each j below `bits`."""
        return ((j, 2**j) for j in self.each(bits))

    @contextmanager
    def controlled_by(self, control: Wires | None) -> Iterator[None]:
        """Sets the control of a block, in place of any that was set before."""
        before, self.control = self.control, control
        yield
        self.control = before

    def uncontrolled(self) -> AbstractContextManager[None]:
        """Returns a block that no control reaches. Its gates must cancel when the control is 0."""
        return self.controlled_by(None)

    @contextmanager
    def compute(self) -> Iterator[list[Step]]:
        """Yields an uncontrolled block for `uncompute` to undo later, allocations included."""
        block: list[Step] = []
        start = len(self.steps)
        with self.uncontrolled():
            yield block
        block += self.steps[start:]

    def uncompute(self, block: list[Step]) -> None:
        """Undoes a block that `compute` recorded."""
        self.steps += inverse_of(block, self._adjoint)

    @contextmanager
    def inverted(self) -> Iterator[None]:
        """Replaces the steps of a block by their adjoint."""
        start = len(self.steps)
        yield
        self.steps[start:] = inverse_of(self.steps[start:], self._adjoint)
