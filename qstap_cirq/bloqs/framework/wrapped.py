"""Lets any Qualtran bloq, a user's own included, stand where a component does."""

import itertools
import operator
from collections.abc import Iterable, Iterator
from functools import lru_cache, reduce

import attrs
import numpy as np
import qualtran
from qualtran import Bloq, CompositeBloq, LeftDangle, Register, Side, Soquet, SoquetT
from qualtran.bloqs.swap_network import CSwapApprox

from qstap_cirq.bloqs.framework.component import Component, Controlled
from qstap_cirq.bloqs.framework.gates import SWAP, X
from qstap_cirq.bloqs.framework.program import Program, Wires
from qstap_cirq.bloqs.framework.sizes import Size
from qstap_cirq.bloqs.framework.translation import Gates, synthesised, translated
from qstap_cirq.errors import QstapError


@attrs.frozen(cache_hash=True)
class WrappedBloq(Component):
    """A Qualtran bloq of concrete size, counted and run from its own decomposition.

    A register that the bloq only puts out comes in as 0. One that it only takes in goes out as 0.

    Args:
        bloq: Any Qualtran bloq whose registers are all quantum.
        projects: Whether an effect such as `ZeroEffect` is a projection. If not, its qubit is
            taken to be in that state already.

    Raises:
        QstapError: A register is classical or of symbolic size.
    """

    bloq: Bloq
    projects: bool = False

    def __attrs_post_init__(self) -> None:
        if any(register.is_symbolic() for register in self.bloq.signature):
            raise QstapError(
                f"{self.bloq} has no gates to run, because its registers are not of concrete size; "
                "for symbols, subclass Component"
            )
        if self.bloq.signature.n_cbits():
            raise QstapError(f"{self.bloq} has a classical register, and only qubits can be run")

    @property
    def registers(self) -> dict[str, Size]:
        sizes: dict[str, Size] = {}
        for register in self.bloq.signature:  # a name may stand once on each side
            sizes[register.name] = max(sizes.get(register.name, 0), register.total_qubits())
        return sizes

    def circuit(self, c: Program, *wires: Wires) -> None:
        gates, scratch = _gates_of(self)
        work = c.allocate(scratch)
        qubits = [register[i] for register in (*wires, work) for i in range(register.size)]
        for gate, places in gates:
            given = [qubits[place] for place in places]
            c.add(gate, *(as_registers(gate, given) if isinstance(gate, Component) else given))
        c.free(work)

    def __str__(self) -> str:
        return str(self.bloq)


def as_registers(bloq: Component, qubits: list[Wires]) -> list[Wires]:
    """Returns single qubits joined into one wire for each of a component's registers."""
    rest = iter(qubits)
    sizes = [size for size in bloq.registers.values() if size]
    return [reduce(operator.add, itertools.islice(rest, size)) for size in sizes]


@lru_cache(maxsize=256)
def _gates_of(wrapped: WrappedBloq) -> tuple[Gates, int]:
    """Returns the gates of a wrapped bloq, and how many scratch qubits they use."""
    sizes, signature = wrapped.registers, wrapped.bloq.signature
    starts = dict(zip(sizes, itertools.accumulate(sizes.values(), initial=0), strict=False))

    def homes_of(registers: Iterable[Register]) -> list[int]:
        return [starts[reg.name] + i for reg in registers for i in range(reg.total_qubits())]

    ins, homes = homes_of(signature.lefts()), homes_of(signature.rights())
    flattener = _Flattener(wrapped.width, wrapped.projects)
    flattener.spare += sorted(set(homes) - set(ins), reverse=True)
    places = flattener.run(wrapped.bloq, ins)
    for i, home in enumerate(homes):  # Qualtran permutes wires for free, where qubits need swaps
        if (away := places[i]) != home:
            flattener.gates.append((SWAP, [home, away]))
            places = [{home: away, away: home}.get(place, place) for place in places]
    return flattener.gates, next(flattener.fresh) - wrapped.width


class _Flattener:
    """Follows a bloq's wiring down to gates on numbered qubits, and reuses those that are freed."""

    def __init__(self, width: int, projects: bool) -> None:
        self.gates: Gates = []
        self.spare: list[int] = []
        self.fresh = itertools.count(width)
        self._projects = projects

    def run(self, bloq: Bloq, ins: list[int]) -> list[int]:
        """Records a bloq on the qubits of its left registers, and returns those of its right."""
        if bloq.signature.n_cbits():
            raise QstapError(f"{bloq} has a classical register, and only qubits can be run")
        gates = _direct_gates(bloq, self._projects)
        if gates is None:
            try:
                composite = _decomposition(bloq)
            except Exception as error:  # Qualtran's bloqs raise errors of many kinds here
                if (gates := synthesised(bloq)) is None:
                    raise QstapError(f"{bloq} has no decomposition into gates: {error}") from error
            else:
                return self._run_parts(composite, ins)
        outs = sum(register.total_qubits() for register in bloq.signature.rights())
        qubits = ins + [self._take() for _ in range(outs - len(ins))]
        self.gates += [(gate, [qubits[place] for place in places]) for gate, places in gates]
        self.spare += qubits[outs:]
        return qubits[:outs]

    def _take(self) -> int:
        return self.spare.pop() if self.spare else next(self.fresh)

    def _run_parts(self, composite: CompositeBloq, ins: list[int]) -> list[int]:
        held: dict[Soquet, list[int]] = {}

        def give(soquets: Iterable[SoquetT], qubits: list[int]) -> None:
            rest = iter(qubits)
            for soquet in _flat(soquets):
                held[soquet] = list(itertools.islice(rest, soquet.reg.bitsize))

        def gather(registers: Iterable[Register], soquets: dict[str, SoquetT]) -> list[int]:
            ordered = _flat(soquets[register.name] for register in registers)
            return [qubit for soquet in ordered for qubit in held.pop(soquet)]

        lefts = composite.signature.lefts()
        give([Soquet(LeftDangle, reg, index) for reg in lefts for index in reg.all_idxs()], ins)
        for instance, in_soqs, out_soqs in composite.iter_bloqsoqs():
            part = instance.bloq
            give(out_soqs, self.run(part, gather(part.signature.lefts(), in_soqs)))
        return gather(composite.signature.rights(), composite.final_soqs())


def _flat(soquets: Iterable[SoquetT]) -> Iterator[Soquet]:
    return (soquet for entry in soquets for soquet in np.ravel(np.array(entry)))


@lru_cache(maxsize=256)
def _decomposition(bloq: Bloq) -> CompositeBloq:
    return bloq if isinstance(bloq, CompositeBloq) else bloq.decompose_bloq()


def _direct_gates(bloq: Bloq, projects: bool) -> Gates | None:
    """Returns the gates and components of a bloq that needs no decomposing, and otherwise None."""
    if isinstance(bloq, Component):
        return [(bloq, list(range(bloq.width)))]
    if isinstance(bloq, CSwapApprox) and bloq.bitsize > 1:
        # The same unitary and T count. Qualtran's order has all pairs in superposition at once.
        pair = WrappedBloq(CSwapApprox(1))
        return [(pair, [0, 1 + i, 1 + bloq.bitsize + i]) for i in range(bloq.bitsize)]
    if isinstance(bloq, qualtran.Controlled) and all(r.side == Side.THRU for r in bloq.signature):
        return _controlled_gates(bloq)
    return translated(bloq, projects)


def _controlled_gates(bloq: qualtran.Controlled) -> Gates:
    """Returns our controlled form of the inner bloq, since Qualtran's cannot control an AND."""
    values = zip(bloq.ctrl_spec.qdtypes, bloq.ctrl_spec.cvs, strict=True)
    bits = [bit for dtype, cvs in values for value in cvs.flat for bit in dtype.to_bits(value)]
    inner = bloq.subbloq if isinstance(bloq.subbloq, Component) else WrappedBloq(bloq.subbloq)
    for _ in bits:
        inner = Controlled(inner)
    flips: Gates = [(X, [i]) for i, bit in enumerate(bits) if not bit]
    return [*flips, (inner, list(range(inner.width))), *flips]
