"""The named stages of a composed bloq: exchanging them for a user's own, and giving those gates."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, TypeAlias

import attrs
from qualtran import Bloq
from qualtran.resource_counting import QECGatesCost, get_cost_value

from qstap_cirq.bloqs.framework.component import Component, callees
from qstap_cirq.bloqs.framework.foreign import UserStage, fitted
from qstap_cirq.bloqs.framework.gates import is_gate
from qstap_cirq.bloqs.framework.program import Call, Program, Wires
from qstap_cirq.bloqs.framework.sizes import Size
from qstap_cirq.bloqs.framework.wrapped import WrappedBloq, as_registers
from qstap_cirq.bloqs.inverse.dme import DMEStep
from qstap_cirq.bloqs.loading import Load, Table
from qstap_cirq.errors import QstapError, unknown

Replacement: TypeAlias = Bloq | Callable[[Any], Bloq]
"""A bloq to put in a stage's place, or a function from the old stage to one."""
Exchange: TypeAlias = Mapping[str, Replacement]
"""The replacement for each stage, by the stage's name."""

STAGE_ALIASES = {"data_registers": "banks"}
"""Other names that are accepted for a stage, each with the name of its row."""

_MOST_DECOMPOSED = 1_000_000
"""The most gates of a bloq that Qualtran is asked to decompose, at a few thousand a second."""


def stage_name(name: str) -> str:
    """Returns the name of the row that a user means by `name`.

    >>> stage_name("data_registers"), stage_name("hhl")
    ('banks', 'hhl')
    """
    return STAGE_ALIASES.get(name, name)


def by_stage_name(exchange: Exchange) -> dict[str, Replacement]:
    """Returns the same replacements, each under the name of its stage's row.

    Raises:
        QstapError: A stage is given under both of its names.
    """
    for alias, name in STAGE_ALIASES.items():
        if alias in exchange and name in exchange:
            raise QstapError(f"{alias!r} and {name!r} name the same stage; give only one of them")
    return {stage_name(stage): replacement for stage, replacement in exchange.items()}


def held_parts(bloq: Component) -> dict[str, Component]:
    """Returns the components that a bloq holds, by field. A named table stands for its look-up."""
    if isinstance(bloq, Load) or not attrs.has(type(bloq)):
        return {}
    parts = {"swap": bloq.partial_swap} if isinstance(bloq, DMEStep) else {}
    for field in attrs.fields(type(bloq)):
        value = getattr(bloq, field.name)
        if isinstance(value, Table) and value.name:
            value = value.load
        if isinstance(value, Component):
            parts[field.name] = value
    return parts


def parts_of(bloq: Component) -> list[Component]:
    """Returns a component and all that it is composed of, outermost first."""
    queue = [bloq]
    for part in queue:
        queue += held_parts(part).values()
    return queue


def stages_of(bloq: Component) -> dict[str, Component]:
    """Returns the parts of a component that have a row in resource tables, by the row's name."""
    stages: dict[str, Component] = {}
    for part in parts_of(bloq):
        if part.label:
            stages.setdefault(part.label, part)
    return stages


def rebuilt(root: Component, change: Callable[[Component], Component]) -> Any:
    """Returns a copy of a component with `change` applied to every part, innermost first."""

    @cache
    def visit(bloq: Any) -> Component:
        fields: dict[str, Component | Table] = {}
        for name, part in held_parts(bloq).items():
            new, held = visit(part), getattr(bloq, name)
            if new is not part and new != part:
                fields[name] = attrs.evolve(held, loader=new) if isinstance(held, Table) else new
        return change(attrs.evolve(bloq, **fields) if fields else bloq)

    return visit(root)


def _replacement_for(stage: str, replacement: Replacement, old: Component) -> Bloq:
    if isinstance(replacement, Bloq):
        return replacement
    try:
        new = replacement(old) if callable(replacement) else replacement
    except Exception as error:
        raise QstapError(
            f"the function for stage {stage!r} failed on the registers {old.registers}: "
            f"{type(error).__name__}: {error}"
        ) from error
    if not isinstance(new, Bloq):
        raise QstapError(
            f"stage {stage!r} needs a Qualtran bloq, or a function from the old stage to one, "
            f"and got {type(new).__name__}"
        )
    return new


def exchanged(root: Component, exchange: Exchange, widths: Mapping[str, int] | None = None) -> Any:
    """Returns a copy of a component in which each named stage is replaced wherever it is used.

    Args:
        root: The component.
        exchange: The replacement for each stage.
        widths: The values of the symbols in the replacements, by name.

    Raises:
        QstapError: A stage is unknown, or its replacement does not fit its registers.
    """
    known, exchange = stages_of(root), by_stage_name(exchange)
    for stage in exchange:
        if stage not in known:
            raise unknown("stage", stage, known)

    def change(old: Component) -> Component:
        if old.label is None or old.label not in exchange:
            return old
        return fitted(_replacement_for(old.label, exchange[old.label], old), old, widths or {})

    return rebuilt(root, change)


def with_gates(root: Bloq) -> Any:
    """Returns any bloq as a component that is made of the gate set, as compiling it needs.

    Raises:
        QstapError: It is not a bloq, or it or one of its parts has costs and no gates.
    """
    if not isinstance(root, Bloq):
        raise QstapError(f"a Qualtran bloq is needed here, not {type(root).__name__}")
    if isinstance(root, Component):
        return rebuilt(root, _part_with_gates)
    wrapped, too_large = WrappedBloq(root, projects=True), False
    with suppress(Exception):  # a bloq may have gates and no costs
        counts = get_cost_value(root, QECGatesCost()).asdict()
        too_large = bool(sum(counts.values()) > _MOST_DECOMPOSED)
    if too_large or wrapped.width > _MOST_DECOMPOSED:
        raise QstapError(f"{root} has over {_MOST_DECOMPOSED:,} gates or qubits, too many to run")
    return wrapped


def _part_with_gates(part: Component) -> Component:
    if isinstance(part, UserStage):
        part = part.with_gates()
    return Expanded(part) if _calls_other_bloqs(part) else part


@lru_cache(maxsize=4096)
def _calls_other_bloqs(bloq: Bloq) -> bool:
    """Returns whether a bloq is, or calls, one that is neither a gate nor a component."""
    if isinstance(bloq, Component):
        return any(map(_calls_other_bloqs, callees(bloq)))
    return not is_gate(bloq)


@attrs.frozen(cache_hash=True)
class Expanded(Component):
    """A component in which each call of another Qualtran bloq is replaced by that bloq's gates.

    Args:
        inner: The component, whose registers and label it keeps.
    """

    inner: Component

    @property
    def registers(self) -> dict[str, Size]:
        return self.inner.registers

    @property
    def label(self) -> str | None:
        return self.inner.label

    def circuit(self, c: Program, *wires: Wires) -> None:
        start = len(c.steps)
        self.inner.circuit(c, *wires)
        c.steps[start:] = [_expanded(s) if isinstance(s, Call) else s for s in c.steps[start:]]

    def __str__(self) -> str:
        return str(self.inner)


def _expanded(call: Call) -> Call:
    if not _calls_other_bloqs(call.bloq):
        return call
    if isinstance(call.bloq, Component):
        return call._replace(bloq=with_gates(call.bloq))
    wrapped = WrappedBloq(call.bloq)
    qubits = [wires[i] for wires in call.wires for i in range(wires.size)]
    return call._replace(bloq=wrapped, wires=tuple(as_registers(wrapped, qubits)))
