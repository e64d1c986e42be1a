"""Turns a recorded program into a Qualtran composite bloq."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np
from qualtran import (
    Bloq,
    BloqBuilder,
    CompositeBloq,
    DecomposeTypeError,
    QAny,
    QBit,
    QDType,
    Register,
    Side,
    Signature,
    SoquetT,
)
from qualtran.bloqs.bookkeeping._bookkeeping_bloq import _BookkeepingBloq
from qualtran.resource_counting import CostKey, QubitCount, SympySymbolAllocator

from qstap_cirq.bloqs.framework.gates import RESET, is_gate
from qstap_cirq.bloqs.framework.program import Allocate, Call, Program, Release, Step, Wires
from qstap_cirq.bloqs.framework.sizes import Size, largest
from qstap_cirq.bloqs.framework.titles import Titled

_Part = TypeVar("_Part", Bloq, str)

_LONGEST_COUNT = 24
"""The most characters of a count in a box's title. A longer one would crowd the drawing."""
_MOST_NAMED = 3
"""The most parts that a box's title names, for the same reason."""


def _dtype(size: Size) -> QDType:
    return QBit() if size == 1 else QAny(size)


def signature_of(registers: Mapping[str, Size]) -> Signature:
    """Returns Qualtran's signature for registers of these sizes, without the empty ones."""
    return Signature(Register(name, _dtype(size)) for name, size in registers.items() if size != 0)


def _tally(calls: Iterable[tuple[_Part, Size]]) -> dict[_Part, Size]:
    counts: dict[_Part, Size] = {}
    for part, times in calls:
        counts[part] = counts.get(part, 0) + times
    return counts


def title_of(calls: Sequence[tuple[Bloq, Size]]) -> str:
    """Returns a title that names the parts among some calls, or else their gates, with repeats."""
    parts = [call for call in calls if not is_gate(call[0])]
    named = _tally((str(part), n) for part, n in parts) or _tally(
        (str(gate).partition("(")[0].removesuffix("Gate"), n) for gate, n in calls
    )
    names = [
        name if n == 1 else f"{name} \N{MULTIPLICATION SIGN} {_shortened(n)}"
        for name, n in itertools.islice(named.items(), _MOST_NAMED)
    ]
    if len(named) > _MOST_NAMED:
        names.append("…")
    elif 0 < len(parts) < len(calls):
        names.append("gates")
    return ", ".join(names)


def _shortened(count: Size) -> str:
    text = "…" if isinstance(count, int) and count >= 10**_LONGEST_COUNT else str(count)
    return "…" if len(text) > _LONGEST_COUNT else f"({text})" if " " in text else text


@attrs.frozen(cache_hash=True)
class Stretch(Titled):
    """Consecutive steps of a decomposition, shown as one box on the registers that they touch.

    Args:
        registers: The name and size of each register.
        calls: How often the steps call each part.
        scratch: The most scratch qubits that any of those parts takes.
        placed: Each call in order, with its qubits. It is None where the steps are symbolic, too
            long to unroll, or short of data. The counts then hold, and there is no decomposition.
    """

    registers: tuple[tuple[str, Size], ...]
    calls: tuple[tuple[Bloq, Size], ...] = attrs.field(repr=False)
    scratch: Size
    placed: tuple[tuple[Bloq, tuple[int, ...]], ...] | None = attrs.field(repr=False)

    @property
    def signature(self) -> Signature:
        return signature_of(dict(self.registers))

    def build_composite_bloq(self, bb: BloqBuilder, **soqs: SoquetT) -> dict[str, SoquetT]:
        if self.placed is None:
            raise DecomposeTypeError(f"{self} is symbolic, too long to unroll, or has no data")
        board, numbers = _Board(bb), itertools.count()
        qubits = {name: list(itertools.islice(numbers, size)) for name, size in self.registers}
        for name, own in qubits.items():
            board.put(own, soqs[name])
        for part, places in self.placed:
            board.add(part, list(places))
        return {name: board.take(own, _dtype(len(own))) for name, own in qubits.items()}

    def build_call_graph(self, ssa: SympySymbolAllocator) -> dict[Bloq, Size]:
        return dict(self.calls)

    def my_static_costs(self, cost_key: CostKey) -> Size:
        if not isinstance(cost_key, QubitCount):
            return NotImplemented
        return sum(size for _, size in self.registers) + self.scratch

    def __str__(self) -> str:
        return title_of(self.calls)


class Decomposition(CompositeBloq):
    """A composite bloq whose call graph looks inside each `Stretch`, and omits bookkeeping."""

    def build_call_graph(self, ssa: SympySymbolAllocator) -> dict[Bloq, Size]:
        calls: list[tuple[Bloq, Size]] = []
        for part in (instance.bloq for instance in self.bloq_instances):
            if not isinstance(part, _BookkeepingBloq):
                calls += part.calls if isinstance(part, Stretch) else [(part, 1)]
        return _tally(calls)


def sources_of(calls: Iterable[Call]) -> list[int]:
    """Returns the numbers of the registers that these calls touch."""
    return sorted({source for call in calls for wires in call.wires for source in wires.registers})


def _with_resets(program: Program) -> Iterator[Step]:
    for step in program.steps:
        if not isinstance(step, Call) and step.wires.size == 0:
            continue
        if isinstance(step, Release) and step.dirty and program.outline:
            yield Call(RESET, (step.wires[0],), step.resets)
        elif isinstance(step, Release) and step.dirty:
            yield from (Call(RESET, (step.wires[i],)) for i in range(step.wires.size))
        yield step


def boxes_of(program: Program) -> Iterator[list[Call] | Allocate | Release]:
    """Yields a program's steps, with the calls grouped as they are drawn.

    A part has a box of its own, which its repeats share. The gates between two parts share one box.
    In an outline the steps of a loop stand for many rounds, so they too share one.
    """

    def group(step: Step) -> Hashable:
        if not isinstance(step, Call):
            return object()
        if is_gate(step.bloq) or (program.outline and step.times != 1):
            return None
        return str(step.bloq), tuple(sources_of([step]))

    for _, alike in itertools.groupby(_with_resets(program), group):
        steps: list[Any] = list(alike)
        yield steps if isinstance(steps[0], Call) else steps[0]


def register_names(program: Program, names: Sequence[str]) -> dict[int, tuple[str, Wires]]:
    """Returns the name and wires of each register that is not empty, by its number."""
    allocated = (step.wires for step in program.steps if isinstance(step, Allocate))
    scratch = [wires for wires in dict.fromkeys(allocated) if wires.size != 0]
    free_names = (name for i in itertools.count() if (name := f"scratch{i}") not in names)
    named = [*zip(names, program.inputs, strict=True), *zip(free_names, scratch, strict=False)]
    return {wires.registers[0]: (name, wires) for name, wires in named if wires.size != 0}


def add_program(
    bb: BloqBuilder,
    program: Program,
    names: Sequence[str],
    soqs: Mapping[str, SoquetT],
    scratch: Callable[[Bloq], Size],
) -> dict[str, SoquetT]:
    """Adds a program's steps to `bb`, and returns the outgoing soquets by register name.

    Registers stay whole, unless the program is nothing but gates on numbered qubits.
    """
    inputs = {name: w for name, w in zip(names, program.inputs, strict=True) if name in soqs}
    parts = (step.bloq for step in program.steps if isinstance(step, Call))
    if not program.outline and all(map(is_gate, parts)):
        return _add_gates(bb, program, inputs, soqs)
    registers = register_names(program, names)
    live = {wires.registers[0]: soqs[name] for name, wires in inputs.items()}
    for box in boxes_of(program):
        if isinstance(box, Allocate):
            live[box.wires.registers[0]] = bb.allocate(dtype=_dtype(box.wires.size))
        elif isinstance(box, Release):
            bb.free(live.pop(box.wires.registers[0]))
        else:
            if _fits_whole(box):
                bloq, touched = box[0].bloq, [wires.registers[0] for wires in box[0].wires]
            else:
                touched = [source for source in sources_of(box) if source in live]
                bloq = _stretch(box, [registers[r] for r in touched], scratch, program.outline)
            ins = {reg.name: live[r] for reg, r in zip(bloq.signature, touched, strict=True)}
            live.update(zip(touched, bb.add_t(bloq, **ins), strict=True))
    return {name: live[wires.registers[0]] for name, wires in inputs.items()}


def _fits_whole(calls: list[Call]) -> bool:
    """Returns whether the calls are a single one, on whole registers of the program."""
    call, *others = calls
    if others or call.times != 1 or not all(wires.whole for wires in call.wires):
        return False
    return all(reg.side == Side.THRU and not reg.shape for reg in call.bloq.signature)


def _stretch(
    calls: list[Call],
    registers: list[tuple[str, Wires]],
    scratch: Callable[[Bloq], Size],
    in_outline: bool,
) -> Stretch:
    counts = _tally((call.bloq, call.times) for call in calls)
    placed = None
    if not in_outline:
        own = (qubit for _, wires in registers for qubit in wires.qubits or ())
        number = {qubit: place for place, qubit in enumerate(own)}
        placed = tuple(
            (call.bloq, tuple(map(number.__getitem__, call.qubits)))
            for call in calls
            for _ in range(call.times)
        )
    sizes = tuple((name, wires.size) for name, wires in registers)
    return Stretch(sizes, tuple(counts.items()), largest(map(scratch, counts)), placed)


def _add_gates(
    bb: BloqBuilder, program: Program, inputs: Mapping[str, Wires], soqs: Mapping[str, SoquetT]
) -> dict[str, SoquetT]:
    board = _Board(bb)
    for name, wires in inputs.items():
        board.put(wires.qubits or (), soqs[name])
    for step in program.steps:
        if isinstance(step, Call):
            for _ in range(step.times):
                board.add(step.bloq, step.qubits)
        elif isinstance(step, Release):
            board.release(step)
    return {name: board.take(w.qubits or (), _dtype(w.size)) for name, w in inputs.items()}


class _Board:
    """Tracks the soquet of each numbered qubit, and allocates, splits and joins them on demand."""

    def __init__(self, bb: BloqBuilder) -> None:
        self.bb = bb
        self.held: dict[int, tuple[Sequence[int], SoquetT]] = {}

    def put(self, qubits: Sequence[int], soquet: SoquetT) -> None:
        self.held |= dict.fromkeys(qubits, (tuple(qubits), soquet))

    def take(self, qubits: Sequence[int], dtype: QDType) -> SoquetT:
        if not any(qubit in self.held for qubit in qubits):
            return self.bb.allocate(dtype=dtype)
        group, soquet = self.held.get(qubits[0], ((), None))
        if group == tuple(qubits):
            for qubit in qubits:
                del self.held[qubit]
            return soquet
        if len(qubits) > 1:
            return self.bb.join(np.array([self.take([q], QBit()) for q in qubits]), dtype)
        for qubit, single in zip(group, self.bb.split(soquet), strict=True):
            self.put([qubit], single)
        return self.take(qubits, dtype)

    def add(self, bloq: Bloq, qubits: list[int]) -> None:
        places, rest = {}, iter(qubits)
        ins = {}
        for reg in bloq.signature:
            places[reg.name] = [[next(rest) for _ in range(reg.bitsize)] for _ in reg.all_idxs()]
            if reg.side & Side.LEFT:
                taken = [self.take(place, reg.dtype) for place in places[reg.name]]
                ins[reg.name] = np.array(taken).reshape(reg.shape) if reg.shape else taken[0]
            elif places[reg.name][0][0] in self.held:  # an AND makes its own target
                self.bb.free(self.take(places[reg.name][0], reg.dtype))
        for name, outs in self.bb.add_d(bloq, **ins).items():
            for place, soquet in zip(places[name], np.ravel(np.array(outs)), strict=True):
                self.put(place, soquet)

    def release(self, step: Release) -> None:
        for qubit in step.wires.qubits or ():
            if step.dirty:
                self.add(RESET, [qubit])
            if qubit in self.held:
                self.bb.free(self.take([qubit], QBit()))
