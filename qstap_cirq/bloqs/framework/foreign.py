"""A user's own bloq in the place of a stage, costed by Qualtran's protocol."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import NoReturn

import attrs
import sympy
from qualtran import (
    Adjoint,
    Bloq,
    CompositeBloq,
    Controlled,
    DecomposeNotImplementedError,
    DecomposeTypeError,
    Signature,
)
from qualtran.bloqs.bookkeeping._bookkeeping_bloq import _BookkeepingBloq
from qualtran.bloqs.mcmt import And
from qualtran.resource_counting import (
    CostKey,
    GateCounts,
    QECGatesCost,
    QubitCount,
    get_cost_value,
)

from qstap_cirq.bloqs.framework.component import Component, controlled, peak_qubits
from qstap_cirq.bloqs.framework.composite import signature_of
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.framework.gates import AND, CNOT, CSWAP, TOFFOLI, Rotation, T, is_gate
from qstap_cirq.bloqs.framework.program import Program, Wires
from qstap_cirq.bloqs.framework.sizes import Size, is_symbolic
from qstap_cirq.bloqs.framework.wrapped import WrappedBloq
from qstap_cirq.errors import QstapError

_FREE_IN_SIZE = ("flags", "work", "spare")
"""A stage's last register, if it has one of these names, is as wide as the replacement needs."""


def _substituted(count: Size, values: Mapping[str, Size]) -> Size:
    """Returns a count with its symbols replaced by name, as an integer if none is left."""
    if isinstance(count, sympy.Basic):
        known = {x: values[x.name] for x in count.free_symbols if x.name in values}
        count = count.subs(known, simultaneous=True)
        if count.free_symbols:
            return count
    return int(math.ceil(count))  # noqa: RUF046 (sympy rounds to its own Integer)


def _gate_counts(bloq: Bloq) -> GateCounts:
    return get_cost_value(bloq, QECGatesCost())


def _reversed(bloq: Bloq) -> Bloq:
    """Returns the adjoint, or the bloq itself if it states a cost that Qualtran would then drop."""
    return bloq.adjoint() if bloq.my_static_costs(QECGatesCost()) is NotImplemented else bloq


def _adjoint_counts(bloq: Bloq) -> GateCounts:
    """Returns the gates of a bloq's adjoint, summed over its parts if Qualtran cannot cost it."""
    try:
        return _gate_counts(_reversed(bloq))
    except Exception:
        parts = bloq.bloq_counts()
        if not parts:
            raise
        return sum((_adjoint_counts(part) * n for part, n in parts.items()), GateCounts())


def _stated_controlled(counts: GateCounts) -> GateCounts:
    """Returns a stated cost with a control added to each gate that it names."""
    stand_ins = {
        "t": T,
        "toffoli": TOFFOLI,
        "cswap": CSWAP,
        "and_bloq": AND,
        "clifford": CNOT,
        "rotation": Rotation("z", None),
    }
    total = GateCounts(measurement=counts.measurement)
    for kind, gate in stand_ins.items():
        total += _gate_counts(controlled(gate)) * getattr(counts, kind)
    return total


def _controlled_counts(bloq: Bloq) -> GateCounts:
    """Returns the gates of a bloq's own controlled form, or else those of each leaf's."""
    if isinstance(bloq, _BookkeepingBloq):
        return GateCounts()
    if isinstance(bloq, And) or is_gate(bloq):
        return _gate_counts(controlled(AND if isinstance(bloq, And) else bloq))
    with suppress(Exception):
        own = bloq.controlled()
        # Qualtran's default form charges a rotation for each T gate.
        if not isinstance(own, Controlled):
            return _gate_counts(own)
    forward = bloq.subbloq if isinstance(bloq, Adjoint) else bloq
    if (stated := forward.my_static_costs(QECGatesCost())) is not NotImplemented:
        return _stated_controlled(stated)
    with suppress(DecomposeNotImplementedError, DecomposeTypeError):
        if parts := bloq.bloq_counts():
            return sum((_controlled_counts(part) * n for part, n in parts.items()), GateCounts())
    return _gate_counts(bloq.controlled())


@attrs.frozen(cache_hash=True)
class ForeignCost(Bloq):
    """The leaf that stands for a user's bloq while it is counted.

    Args:
        bloq: The user's bloq.
        sizes: The sizes of the registers that it is given.
        values: What its symbols stand for, by name.
        is_adjoint: Whether it runs backwards.
        is_controlled: Whether the first register is a control.
    """

    bloq: Bloq
    sizes: tuple[Size, ...]
    values: tuple[tuple[str, Size], ...] = ()
    is_adjoint: bool = False
    is_controlled: bool = False

    @property
    def signature(self) -> Signature:
        return signature_of({f"r{i}": size for i, size in enumerate(self.sizes)})

    def decompose_bloq(self) -> NoReturn:
        raise DecomposeTypeError(f"{self} is only counted here")

    def adjoint(self) -> "ForeignCost":
        return attrs.evolve(self, is_adjoint=not self.is_adjoint)

    def _counts(self) -> GateCounts:
        bloq = self.bloq
        if self.is_controlled:
            return _controlled_counts(_reversed(bloq) if self.is_adjoint else bloq)
        return _adjoint_counts(bloq) if self.is_adjoint else _gate_counts(bloq)

    def _scratch(self) -> Size:
        form = self.bloq.controlled() if self._controls_itself else self.bloq
        scratch = get_cost_value(form, QubitCount()) - form.signature.n_qubits()
        return scratch + int(self.is_controlled and not self._controls_itself)

    @property
    def _controls_itself(self) -> bool:
        """Whether the bloq has a control that it handles itself.

        Any other control takes one more qubit, for its AND with each gate's own control.
        """
        return self.is_controlled and isinstance(self.bloq, Component)

    @cached_property
    def _costs(self) -> tuple[GateCounts, Size]:
        try:
            counts, scratch = self._counts(), self._scratch()
        except Exception as error:
            raise QstapError(
                f"Qualtran cannot cost {self}: give it a call graph or a decomposition ({error})"
            ) from error
        values = dict(self.values)
        kinds = attrs.asdict(counts, recurse=False)
        exact = GateCounts(**{kind: _substituted(n, values) for kind, n in kinds.items()})
        if any(not is_symbolic(n) and n < 0 for n in attrs.astuple(exact, recurse=False)):
            raise QstapError(
                f"the cost of {self} is negative at these sizes ({exact}); give a function from "
                "the old stage to a bloq of concrete size"
            )
        return exact, sum(self.sizes) + _substituted(scratch, values)

    def my_static_costs(self, cost_key: CostKey) -> GateCounts | Size:
        if isinstance(cost_key, QECGatesCost):
            return self._costs[0]
        return self._costs[1] if isinstance(cost_key, QubitCount) else NotImplemented

    def __str__(self) -> str:
        name = f"{self.bloq}{'†' if self.is_adjoint else ''}"
        return f"C[{name}]" if self.is_controlled else name


@attrs.frozen(cache_hash=True)
class UserStage(Component):
    """A user's bloq under a stage's name, on that stage's registers.

    Args:
        bloq: A component, which is counted from its gates, or a `ForeignCost`.
        stage: The name of its row in resource tables.
        sizes: The name and size of each register.
    """

    bloq: Bloq
    stage: str
    sizes: tuple[tuple[str, Size], ...]

    @property
    def registers(self) -> dict[str, Size]:
        return dict(self.sizes)

    @property
    def label(self) -> str:
        return self.stage

    def with_gates(self) -> "UserStage":
        """Returns the stage with the gates of the user's bloq in place of its cost."""
        if not isinstance(self.bloq, ForeignCost):
            return self
        return attrs.evolve(self, bloq=WrappedBloq(self.bloq.bloq))

    def circuit(self, c: Program, *wires: Wires) -> None:
        bloq = self.bloq
        if isinstance(bloq, Component):
            c.add(bloq, *_regrouped(wires, list(bloq.registers.values())))
        elif c.control is None:
            c.add(bloq, *wires)
        else:
            assert isinstance(bloq, ForeignCost)
            control = c.control
            with c.uncontrolled():
                c.add(
                    attrs.evolve(bloq, sizes=(1, *bloq.sizes), is_controlled=True), control, *wires
                )

    def decompose_bloq(self) -> CompositeBloq:
        if isinstance(self.bloq, ForeignCost):
            with suppress(QstapError):
                return self.with_gates().decompose_bloq()
        return super().decompose_bloq()

    def __str__(self) -> str:
        return str(self.bloq)


def _regrouped(wires: tuple[Wires, ...], sizes: list[Size]) -> list[Wires]:
    """Returns the same qubits, with the last register cut up if the bloq has it in several."""
    *groups, rest = (register for register in wires if register.size != 0)
    for size in [size for size in sizes if size != 0][len(groups) : -1]:
        first, rest = rest.split(size)
        groups.append(first)
    return [*groups, rest]


def _matched(
    new: Bloq, old: Component, widths: Mapping[str, int]
) -> tuple[dict[str, Size], dict[str, Size]]:
    """Returns the stage's registers as the new bloq needs them, and the values of its symbols."""
    theirs = {reg.name: reg.total_qubits() for reg in new.signature}
    fixed = {name: n for name, n in old.registers.items() if n != 0 and name not in _FREE_IN_SIZE}
    free = [name for name in old.registers if name in _FREE_IN_SIZE]
    pairs = list(zip(theirs.values(), fixed.values(), strict=False))
    values: dict[str, Size] = dict(widths)
    values |= {size.name: wanted for size, wanted in pairs if isinstance(size, sympy.Symbol)}
    sizes = [_substituted(size, values) for size in theirs.values()]
    extra = sizes[len(fixed) :]
    differ = any(
        size != wanted and not is_symbolic(wanted)
        for size, wanted in zip(sizes, fixed.values(), strict=False)
    )
    shuffled = fixed.keys() <= theirs.keys() and list(theirs)[: len(fixed)] != list(fixed)
    if differ or shuffled or len(sizes) < len(fixed) or (extra and not free):
        raise QstapError(
            f"stage {old.label!r} has the registers {old.registers}, but {new} has {theirs}; "
            "for a bloq that fits every size, give a function from the old stage to the new"
        )
    return old.registers | dict.fromkeys(free, sum(extra)), values


def _symbols(bloq: Component) -> set[sympy.Symbol]:
    counts = (*gates_of(bloq), peak_qubits(bloq))
    return {x for count in counts if isinstance(count, sympy.Basic) for x in count.free_symbols}


def fitted(new: Bloq, old: Component, widths: Mapping[str, int]) -> Component:
    """Returns `new` as a component that can stand where the stage `old` does.

    Args:
        new: The user's bloq. Its symbols take their values from the registers that they size, and
            then from `widths`.
        old: The stage that it replaces.
        widths: The construction's widths, by name.

    Raises:
        QstapError: The registers do not match, or the cost depends on a symbol with no value.
    """
    assert old.label is not None
    registers, values = _matched(new, old, widths)
    sizes = tuple(size for size in registers.values() if size != 0)
    is_exact = isinstance(new, Component) and not (widths and _symbols(new))
    if isinstance(new, Component) and is_exact and new.width == sum(sizes):
        if new.label == old.label and new.registers == registers:
            return new
        inner = _Unnamed(new) if new.label == old.label else new
        return UserStage(inner, old.label, tuple(registers.items()))
    leaf = ForeignCost(new, sizes, tuple(values.items()))
    stage = UserStage(leaf, old.label, tuple(registers.items()))
    if unset := _symbols(stage) if widths else None:
        names = ", ".join(sorted(map(str, unset)))
        raise QstapError(
            f"the cost of {new} depends on {names}: give that a value, or name it after one of "
            f"the widths ({', '.join(widths)})"
        )
    return stage


@attrs.frozen(cache_hash=True)
class _Unnamed(Component):
    """A component without its label, so that the stage around it is not counted twice."""

    inner: Bloq

    @property
    def registers(self) -> dict[str, Size]:
        return self.inner.registers

    def circuit(self, c: Program, *wires: Wires) -> None:
        self.inner.circuit(c, *wires)
