"""The one tracer that counts a circuit, wherever its component is defined.

A short loop is run in full, so it may do anything. Any other is run with a symbol for its index,
and its body is summed over the loop. A symbol cannot show a counter or a list that the circuit
keeps across passes, so such a circuit is run again with several trial passes, and must agree.
"""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import attrs
import sympy
from qualtran import Bloq
from qualtran.resource_counting import GateCounts, QECGatesCost, get_cost_value

from qstap_cirq.bloqs.framework.gates import CLIFFORDS, Rotation, is_clifford
from qstap_cirq.bloqs.framework.loop_index import (
    Loop,
    LoopIndex,
    Uncountable,
    formula_of,
    goes_negative,
    index_symbol,
    summed,
    varies,
)
from qstap_cirq.bloqs.framework.program import (
    Allocate,
    Call,
    Program,
    Release,
    Step,
    Wires,
    calls_in,
    inverse_of,
    scratch_in,
)
from qstap_cirq.bloqs.framework.sizes import Size, as_size, at_most_one, is_symbolic

MOST_PASSES = 20_000
"""The most passes, over all of a circuit's loops, that are run in full. They take about 0.2 s."""
_LONGEST_IN_FULL = (MOST_PASSES, 64, 0)
"""Limits on a loop that is run in full, tried in turn. 64 allows a loop over a word's bits."""
_TRIALS = 10
"""The trial passes of a loop that is not run in full. They show a counter that changes its cost."""

_PASSES_DIFFER = (
    "the passes of a symbolic or very long loop differ in cost, or later steps depend on how many "
    "there were. Keep no counter or list across passes, write odd passes outside the loop, and use "
    "rotate for an angle that changes"
)


class Parts(NamedTuple):
    """What the tracer must know of the bloqs that a circuit calls.

    Attributes:
        controlled: Returns a bloq's controlled form.
        allocates: Returns whether a bloq takes scratch qubits.
        scratch: Returns how many it takes.
    """

    controlled: Callable[[Bloq], Bloq]
    allocates: Callable[[Bloq], bool]
    scratch: Callable[[Bloq], Size]


class _TooManyPasses(Exception):
    """The run must start again, with fewer of its loops run in full."""


def _whole_number(value: Any, what: str) -> Size:
    count = as_size(formula_of(value))
    if not isinstance(count, int | sympy.Expr):
        raise Uncountable(f"{what} must be a whole number or a sympy expression, not {value!r}")
    return count


def _shapes(steps: list[Step]) -> list[tuple[object, ...]]:
    """Returns all that the steps say but the choice of their qubits."""
    return [
        (step.bloq, [wires.size for wires in step.wires], step.times, step.layers)
        if isinstance(step, Call)
        else (type(step), step.wires.size, *step[1:])
        for step in steps
    ]


def _frees_what_it_takes(steps: list[Step]) -> bool:
    taken = {step.wires for step in steps if isinstance(step, Allocate)}
    return taken == {step.wires for step in steps if isinstance(step, Release)}


def cost_differences(
    first: list[Step], second: list[Step], parts: Parts
) -> dict[str, tuple[Size, Size]]:
    """Returns each kind of cost in which two lists of steps differ, with both of its values."""
    if _shapes(first) == _shapes(second):
        return {}
    known: dict[Bloq, GateCounts] = {}
    calls_differ = calls_in(first) != calls_in(second)

    def costs(steps: list[Step]) -> dict[str, Size]:
        counts = GateCounts()
        for part, times in calls_in(steps).items() if calls_differ else ():
            counts += get_cost_value(part, QECGatesCost(), costs_cache=known) * times
        scratch = scratch_in(steps, parts.scratch)
        return attrs.asdict(counts, recurse=False) | {"scratch qubits": scratch}

    ours, theirs = costs(first), costs(second)
    pairs = {kind: (ours[kind], theirs[kind]) for kind in ours}
    return {kind: (a, b) for kind, (a, b) in pairs.items() if a != b and sympy.expand(a - b) != 0}


class Outline(Program):
    """A program that is being counted: wires have only a size, and a loop's body stands once.

    Args:
        parts: What is known of the bloqs that the circuit calls.
        longest: The most passes of a loop that is run in full.
        trials: The trial passes of a longer loop, whose index is then a `LoopIndex`.

    Attributes:
        asked_outline: Whether the circuit read `outline`, and so may describe itself twice.
        has_symbolic_loops: Whether any loop was not run in full.
    """

    def __init__(self, parts: Parts, longest: int, trials: int) -> None:
        super().__init__(parts.controlled)
        self.asked_outline = self.has_symbolic_loops = False
        self.open_loops: list[Loop] = []
        self._parts, self._longest, self._trials = parts, longest, trials
        self._passes_run = 0
        self._blocks: list[list[Step]] = []

    @property
    def outline(self) -> bool:
        self.asked_outline = True
        return True

    def adjoint(self) -> "Outline":
        """Returns the outline of the same circuit run backwards."""
        backwards = copy.copy(self)
        backwards.steps = inverse_of(self.steps)
        return backwards

    def register(self, size: Size) -> Wires:
        hash(size)  # a loop's index refuses to be hashed
        return Wires(as_size(size), None, (next(self._register_ids),), True)

    def add(self, bloq: Bloq, *wires: Wires, times: Size = 1) -> None:
        if not isinstance(bloq, Bloq) or not all(isinstance(w, Wires) for w in wires):
            raise Uncountable("add takes a Qualtran bloq, and then one wire for each register")
        if self.open_loops:
            hash(bloq)  # refuses a part that has the index among its fields
        times = _whole_number(times, "times=")
        if goes_negative(times, self.open_loops):
            raise Uncountable(f"it applies {bloq} {times} times")
        super().add(bloq, *wires, times=times)

    def add_if(self, condition: Callable[[], object], gate: Bloq, *wires: Wires) -> None:
        if is_clifford(self._controlled(gate) if self.control else gate):
            self.add(gate, *wires)
        elif not self.open_loops:
            super().add_if(condition, gate, *wires)
        else:
            under = " under a control" if self.control else ""
            raise Uncountable(
                f"add_if is for Clifford gates, and {gate}{under} is not one, so the cost would "
                "depend on the data. Switch an X onto a scratch qubit, and control the gate on that"
            )

    def _rotation(self, axis: Any, angle: object) -> Rotation:
        return Rotation(axis, None)

    def across(self, gate: Bloq, *registers: Wires) -> None:
        sources = [source for wires in registers for source in wires.registers]
        are_apart = len(set(sources)) == len(sources)
        takes_time = gate not in CLIFFORDS or self.control is not None
        first, count = len(self.steps), self._count(registers[0].size)
        if count != 0:
            self.add(gate, *[register[0] for register in registers])
            self.steps[first:] = self._summed(self.steps[first:], count, are_apart and takes_time)

    @contextmanager
    def compute(self) -> Iterator[list[Step]]:
        with super().compute() as block:
            self._blocks.append(block)
            yield block

    def each(
        self,
        count: Size,
        *,
        total: Size | None = None,
        parallel: bool = False,
        symbolic: bool = False,
    ) -> Iterator[Any]:
        count = self._count(count)
        if total is not None and self.asked_outline and not varies(count):
            return self._symbolic(self._mean_count(total), parallel, never_empty=True)
        if isinstance(count, int) and count <= self._longest and not symbolic:
            return self._in_full(count, parallel)
        return self._symbolic(count, parallel)

    def _count(self, count: Size) -> Size:
        count = _whole_number(count, "a loop's count")
        if varies(count) and goes_negative(count, self.open_loops):
            raise Uncountable("an inner loop's count falls below 0; shorten the outer loop")
        return count if is_symbolic(count) else max(count, 0)

    def _mean_count(self, total: Size) -> Size:
        """Returns an inner loop's mean count, which holds only if the outer loop is summed."""
        if self._longest:
            raise _TooManyPasses
        outer_count = self.open_loops[-1][1] if self.open_loops else 1
        return as_size(sympy.S(_whole_number(total, "total=")) / outer_count)

    def _in_full(self, count: int, parallel: bool) -> Iterator[int]:
        """Yields each index, and then folds the passes into one if they are alike."""
        self._passes_run += count
        if self._passes_run > MOST_PASSES:
            raise _TooManyPasses
        first, passes = len(self.steps), []
        for index in range(count):
            start = len(self.steps)
            yield index
            passes.append(self.steps[start:])
        shapes = list(map(_shapes, passes))
        if passes and shapes.count(shapes[0]) == count and all(map(_frees_what_it_takes, passes)):
            self.steps[first:] = self._summed(passes[0], count, parallel)

    def _symbolic(
        self, count: Size, parallel: bool, never_empty: bool = False
    ) -> Iterator[LoopIndex]:
        """Yields the index for each trial pass, and then sums the last of them over the loop."""
        if count == 0:
            return
        self.has_symbolic_loops = True
        index = index_symbol(len(self.open_loops))
        first, first_block = len(self.steps), len(self._blocks)
        self.open_loops.append((index, count))
        trials = self._trials
        for trial in range(trials):
            previous = self.steps[first:]
            del self.steps[first:]
            for block in self._blocks[first_block:]:
                block.clear()
            yield LoopIndex(lambda: index, trial.__int__, self.open_loops)
            if trial and cost_differences(previous, self.steps[first:], self._parts):
                raise Uncountable(_PASSES_DIFFER)
            self._trials = 1  # inner loops have had their trials, which would multiply
        self._trials = trials
        self.open_loops.pop()
        body = self.steps[first:]
        if not _frees_what_it_takes(body):
            raise Uncountable(
                "a pass of a symbolic or very long loop keeps qubits that it allocates, or frees "
                "others; allocate one register before the loop, and give each pass a part of it"
            )
        parallel = parallel and not self._take_scratch(body)
        for block in self._blocks[first_block:]:
            block[:] = self._summed(block, count, parallel, never_empty)
        self.steps[first:] = self._summed(body, count, parallel, never_empty)

    def _take_scratch(self, steps: list[Step]) -> bool:
        return any(not isinstance(s, Call) or self._parts.allocates(s.bloq) for s in steps)

    def _summed(
        self, steps: list[Step], count: Size, parallel: bool, never_empty: bool = False
    ) -> list[Step]:
        """Returns the steps of one pass, with the repeats and layers of all `count` passes."""
        index = index_symbol(len(self.open_loops))
        parallel = parallel and not self._take_scratch(steps)

        def over_all_passes(step: Step) -> Step:
            if isinstance(step, Allocate):
                return step
            times = summed(step.times, index, count)
            if isinstance(step, Release):
                return step._replace(times=times)
            if parallel and not varies(step.in_a_row):
                runs = 1 if never_empty or varies(count) else at_most_one(count)
                return step._replace(times=times, layers=step.in_a_row * runs)
            layers = None if step.layers is None else summed(step.layers, index, count)
            return step._replace(times=times, layers=layers)

        whole_loop = map(over_all_passes, steps)
        return [step for step in whole_loop if not isinstance(step, Call) or step.times != 0]


def trace(write: Callable[[Program], object], parts: Parts) -> Outline:
    """Returns the outline of a circuit.

    Args:
        write: Writes the circuit to the program that it is given.
        parts: What is known of the bloqs that the circuit calls.

    Raises:
        Uncountable: The cost of a symbolic or very long loop cannot be summed.
    """

    def run(longest: int, trials: int) -> Outline:
        program = Outline(parts, longest, trials)
        write(program)
        if program.open_loops:
            raise Uncountable("it leaves a symbolic or very long loop early; shorten its count")
        return program

    for longest in _LONGEST_IN_FULL:
        with suppress(_TooManyPasses):
            program = run(longest, trials=1)
            again = run(longest, _TRIALS) if program.has_symbolic_loops else program
            break
    if again is not program and cost_differences(program.steps, again.steps, parts):
        raise Uncountable(_PASSES_DIFFER)
    return program
