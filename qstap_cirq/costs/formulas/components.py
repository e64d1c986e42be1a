"""Each component's count in named symbols, read from the symbolic bloq."""

from collections.abc import Mapping, Sequence
from functools import cache

import pandas as pd
import sympy
from qualtran import Bloq

from qstap_cirq._output import PathLike
from qstap_cirq.bloqs.breakdown import is_loading, is_tracked
from qstap_cirq.bloqs.framework.component import (
    Adjoint,
    Component,
    Controlled,
    callees,
    peak_qubits,
    scratch_given,
    scratch_qubits,
)
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.framework.sizes import ROTATION_T, NamedSymbol, Size
from qstap_cirq.bloqs.loading import Unload
from qstap_cirq.bloqs.stages import Exchange, stage_name
from qstap_cirq.constructions.catalogue import Choice, chosen_constructions
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.constructions.counts import symbolic_counts
from qstap_cirq.costs.formulas.collected import collected
from qstap_cirq.costs.formulas.large_widths import leading_order
from qstap_cirq.costs.formulas.symbols import with_named_symbols
from qstap_cirq.costs.formulas.table import FormulaTable
from qstap_cirq.errors import unknown
from qstap_cirq.scenario.keys import Scenario
from qstap_cirq.scenario.toml_file import as_scenario

Components = dict[Bloq, str]
"""Symbolic bloqs, each with the name of its row."""


def _forwards(bloq: Bloq) -> Bloq:
    """Returns the bloq itself, or the one that it undoes if the two cost the same."""
    if isinstance(bloq, Controlled):
        return Controlled(_forwards(bloq.inner))
    if not isinstance(bloq, Adjoint):
        return bloq
    costs = {(gates_of(form), peak_qubits(form)) for form in (bloq, bloq.inner)}
    return bloq.inner if len(costs) == 1 else bloq


def _direction(bloq: Bloq, label: str) -> str:
    """Returns the label, or another name for a form that undoes it at a different cost."""
    inner = bloq.inner if isinstance(bloq, Controlled) else bloq
    if not isinstance(inner, Unload | Adjoint):
        return label
    return f"un{label}" if is_loading(label) else f"{label}_undone"


def _is_called(name: str, component: str) -> bool:
    """Returns whether a row's name is `component`, or starts with it as `qad_sigma` does."""
    return any(
        f"{form}_".startswith(f"{component}_") for form in (name, name.removeprefix("controlled_"))
    )


def _names(construction: Construction) -> Components:
    names: Components = {}
    for label, instances in symbolic_counts(construction).breakdown.instances.items():
        forms = {bloq: _direction(bloq, label) for bloq in map(_forwards, instances)}
        for bloq, name in forms.items():
            both = list(forms.values()).count(name) > 1 and isinstance(bloq, Controlled)
            names[bloq] = f"controlled_{name}" if both else name
    return names


def components_called(
    component: str | None, constructions: Sequence[Construction]
) -> dict[Construction, Components]:
    """Returns the components of this name, or all for None, in each construction that has some.

    Raises:
        QstapError: If none of the constructions has such a component.
    """
    known = {one: _names(one) for one in constructions}
    if component is None:
        return known
    component = stage_name(component)
    found = {
        one: wanted
        for one, names in known.items()
        if (wanted := {bloq: name for bloq, name in names.items() if _is_called(name, component)})
    }
    if not found:
        listed = dict.fromkeys(name for names in known.values() for name in names.values())
        raise unknown("component", component, listed)
    return found


def _rows(construction: Construction, wanted: Components) -> dict[str, dict[str, sympy.Expr]]:
    names = _names(construction)

    def named(letter: str, bloq: Bloq) -> sympy.Symbol | None:
        name = names.get(_forwards(bloq))
        return None if name is None else NamedSymbol(f"{letter}_{name}", positive=True)

    @cache
    def t_count(bloq: Bloq) -> Size:
        if not is_tracked(bloq) or not isinstance(bloq, Component):
            return gates_of(bloq).t_count(ROTATION_T)
        return sum(n * (named("T", part) or t_count(part)) for part, n in callees(bloq).items())

    @cache
    def scratch(bloq: Component) -> Size:
        if not is_tracked(bloq) or not isinstance(bloq, Component):
            return scratch_qubits(bloq)
        return scratch_given(bloq, part_scratch)

    def part_scratch(part: Component) -> Size:
        peak = named("Q", part)
        return scratch(part) if peak is None else peak - part.width

    def row(bloq: Component) -> dict[str, sympy.Expr]:
        whole_t, whole_qubits = gates_of(bloq).t_count(ROTATION_T), peak_qubits(bloq)
        return {
            "t_count": collected(sympy.S.Zero + t_count(bloq)),
            "t_count_full": sympy.S.Zero + whole_t,
            "t_count_leading": leading_order(whole_t),
            "qubits": collected(sympy.S.Zero + bloq.width + scratch(bloq)),
            "qubits_full": sympy.S.Zero + whole_qubits,
            "qubits_leading": leading_order(whole_qubits),
        }

    return {name: row(bloq) for bloq, name in wanted.items()}


def formulas(
    scenario: Scenario | PathLike | None = None,
    *,
    construction: Choice = None,
    settings: Mapping[str, object] | None = None,
    exchange: Exchange | None = None,
    component: str | None = None,
) -> pd.DataFrame:
    """Returns the T count and the peak qubits of one call of each component, in its widths.

    Args:
        scenario: A `Scenario` or a TOML file. Only the keys that shape the circuit change the
            formulas: `memory`, `unload`, `adders`, `search`, `recycle` and `share_copies`.
        construction: A name, a `Construction`, a list of those, or `all`.
        settings: Scenario keys to override.
        exchange: Your own stages, as for `estimate`. A function is given the stage in symbols.
        component: Keeps the row of this name, or the rows whose names start with this word.

    Returns:
        A table of sympy expressions, indexed by construction and component. `t_count` and `qubits`
        are exact, and have symbols `T_name` and `Q_name` that stand for other rows. `t_count_full`
        and `qubits_full` are the same counts with those rows written out, so they hold only widths
        and can be evaluated. `t_count_leading` and `qubits_leading` keep only the terms of the
        `_full` columns that grow fastest.

    Raises:
        QstapError: If the construction, the component or a key is unknown.

    >>> banks = formulas(construction="repaired", component="banks").iloc[0]
    >>> banks["t_count"].subs("clock_bits", 10)
    1023*T_dme_step*unit_copies
    """
    chosen = chosen_constructions(construction, as_scenario(scenario, settings), exchange)
    rows = {
        (one.name, name): row
        for one, wanted in components_called(component, chosen).items()
        for name, row in _rows(one, wanted).items()
    }
    index = pd.MultiIndex.from_tuples(rows, names=["construction", "component"])
    table = pd.DataFrame(rows.values(), index)
    return FormulaTable({column: with_named_symbols(table[column]) for column in table}, index)
