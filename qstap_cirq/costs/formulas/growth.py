"""The T count and the qubits as orders and approximations in the problem's own quantities."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import sympy
from numpy.typing import NDArray

from qstap_cirq._output import PathLike
from qstap_cirq.bloqs.framework.component import peak_qubits
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.framework.sizes import ROTATION_T
from qstap_cirq.constructions.catalogue import Choice, chosen_constructions
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.constructions.counts import symbolic_counts
from qstap_cirq.costs.formulas.components import Components, components_called
from qstap_cirq.costs.formulas.derivation import Rules
from qstap_cirq.costs.formulas.symbols import symbols, with_named_symbols
from qstap_cirq.costs.formulas.table import FormulaTable
from qstap_cirq.costs.formulas.validity import Grid, Regime, regimes
from qstap_cirq.scenario.keys import Scenario
from qstap_cirq.scenario.toml_file import as_scenario

FIGURES = ("t_count", "qubits")

Row = str | tuple[str, str]
"""The index of a row: a construction, or a construction and one of its components."""

Cell = tuple[Row, str]
"""The index of a row, and the name of a column."""


def chosen_counts(
    scenario: Scenario, construction: Choice, component: str | None
) -> dict[Construction, dict[Cell, sympy.Expr]]:
    """Returns the T count and the qubits of each whole construction, or of its component."""
    chosen = chosen_constructions(construction, scenario)
    bloqs: dict[Construction, Components]
    if component is None:
        bloqs = {one: {symbolic_counts(one).bloq: one.name} for one in chosen}
    else:
        bloqs = components_called(component, chosen)
    return {
        one: {
            (name if component is None else (one.name, name), figure): sympy.S.Zero + count
            for bloq, name in names.items()
            for figure, count in zip(
                FIGURES, (gates_of(bloq).t_count(ROTATION_T), peak_qubits(bloq)), strict=True
            )
        }
        for one, names in bloqs.items()
    }


def growth_formulas(
    scenario: Scenario | PathLike | None = None,
    *,
    construction: Choice = None,
    settings: Mapping[str, object] | None = None,
    component: str | None = None,
) -> pd.DataFrame:
    """Returns how the T count of one pass and the logical qubits grow with the problem.

    The forms are derived by running the error budget's rules on symbols, with no width rounded or
    overridden, and putting the widths into the counts of the bloq tree. Keys that have no symbol
    are held at the scenario's values.

    Args:
        scenario: A `Scenario` or a TOML file. By default it has the paper's sizes.
        construction: A name, a `Construction`, a list of those, or `all`.
        settings: Scenario keys to override.
        component: The name of a component, or the first word of several, as for `formulas`. The
            forms are then those of one call of it.

    Returns:
        A table indexed by construction, and also by component if one is named. Its sympy
        expressions are in `pixels`, `training`, `levels` (2^readout_bits), `error_budget`, `slack`
        (1 - 1/sqrt(1 + margin)) and `clutter_to_noise`. `t_count_order` and `qubits_order` are the
        orders of growth, with no constants, as the pixels outgrow the other quantities. `t_count`
        and `qubits` are approximations, without the terms that are small at the scenario.
        `t_count_within` and `qubits_within` are the largest factors between those and the rules,
        over the ranges of the keys in `attrs["ranges"]`. `attrs["regimes"][row, column]` lists the
        conditions that an approximation needs, each with the powers that take over where it fails.
        `attrs["needs_gap"]` names the constructions whose forms rely on `gap_known`.

    Raises:
        QstapError: If a name is unknown, or a construction has a stage of your own.

    >>> growth_formulas(construction="published").loc["published", "t_count_order"]
    levels**5*pixels**(3/2)*training**(5/2)/error_budget**3
    """
    checked = as_scenario(scenario, settings)
    forms: dict[Cell, sympy.Expr] = {}
    orders: dict[Cell, sympy.Expr] = {}
    limits: dict[Cell, list[Regime]] = {}
    factors: list[NDArray] = []
    needs_gap = []
    for one, named in chosen_counts(checked, construction, component).items():
        rules, counts = Rules(checked, one), list(named.values())
        grid, found = Grid(rules.keys), rules.forms(counts)
        forms |= dict(zip(named, found, strict=True))
        orders |= dict(zip(named, rules.orders(counts), strict=True))
        limits |= dict(zip(named, regimes(rules, counts, found), strict=True))
        factors += grid.factors(rules, counts, found)
        if rules.needs_gap():
            needs_gap.append(one.name)
    ranges, within = grid.widest(np.array(factors))
    rows: dict[Row, dict[str, object]] = {}
    for (row, figure), form, factor in zip(
        forms, with_named_symbols(forms.values()), within, strict=True
    ):
        rows.setdefault(row, {}).update({figure: form, f"{figure}_within": factor})
    for (row, figure), order in zip(orders, with_named_symbols(orders.values()), strict=True):
        rows[row][f"{figure}_order"] = order
    table = FormulaTable(rows.values(), pd.Index(list(rows)))
    table.index.names = ["construction", "component"][: table.index.nlevels]
    table.attrs = {"ranges": ranges, "regimes": limits, "needs_gap": needs_gap}
    return table


def width_forms(
    scenario: Scenario, construction: Choice, component: str | None
) -> dict[str, dict[sympy.Expr, sympy.Expr]]:
    """Returns the steps of the derivation: each width in the counts, and its own leading form.

    A width that the counts have as an exponent is given as 2^width, since its logarithm would hide
    the factors that matter. The result has one dictionary for each construction.
    """
    found = {}
    for one, counts in chosen_counts(scenario, construction, component).items():
        whole = sympy.Tuple(*counts.values())
        exponents = sympy.Tuple(*(power.exp for power in whole.atoms(sympy.Pow))).free_symbols
        used = [width for width in vars(symbols).values() if width in whole.free_symbols]
        widths = [2**width if width in exponents else width for width in used]
        rules = Rules(scenario, one)
        rules.forms(list(counts.values()))
        found[one.name] = dict(zip(widths, rules.steps(widths), strict=True))
    return found
