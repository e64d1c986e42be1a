"""A short summary of a component: its registers, its parts and its costs."""

from collections.abc import Callable

import pandas as pd
import sympy

from qstap_cirq.bloqs.framework.component import Component, callees
from qstap_cirq.bloqs.framework.gate_counts import T_PER_TOFFOLI, gates_of
from qstap_cirq.bloqs.framework.sizes import Size, is_symbolic
from qstap_cirq.bloqs.peak import shortest_peak
from qstap_cirq.bloqs.stages import stages_of
from qstap_cirq.costs.formulas.large_widths import leading_order
from qstap_cirq.errors import QstapError
from qstap_cirq.number_text import count_text
from qstap_cirq.report.document import Section

_LONGEST_FORMULA = 250
"""The most characters of a formula that is shown whole. It then takes two or three lines."""

_T_COUNT = f"A Toffoli takes {T_PER_TOFFOLI} T gates. The error budget sets a rotation's cost."
_CUT = "A formula that ends in dots leaves out the terms that others outgrow."


def _rounded(count: sympy.Expr) -> sympy.Expr:
    """Returns a formula in which each number of over seven digits is rounded to three."""
    large = (n for n in count.atoms(sympy.Number) if abs(n) >= 10**7)
    return count.xreplace({n: sympy.Float(n, 3) for n in large})


def _cell(count: Size, write: Callable[[sympy.Expr], str]) -> str:
    """Returns a number, a short formula, or the leading terms of a long one."""
    if not isinstance(count, sympy.Expr) or count.is_number:
        return count_text(int(count))
    # With several symbols, expanding makes a formula longer and takes a long time.
    forms = [count, sympy.expand(count)] if len(count.free_symbols) == 1 else [count]
    shortest = min(map(_rounded, forms), key=lambda form: len(str(form)))
    if len(str(shortest)) <= _LONGEST_FORMULA:
        return write(shortest)
    return write(_rounded(leading_order(count))) + " + ..."


def _parts(bloq: Component) -> str:
    """Returns a sentence with a bloq's named stages, or with what it calls if it has none."""
    if stages := [name for name in stages_of(bloq) if name != bloq.label]:
        return f"Its parts are the stages {', '.join(stages)}."
    called = dict.fromkeys(str(part).partition("(")[0] for part in callees(bloq))
    return f"Its parts are {', '.join(called)}." if called else "It has no gates."


def bloq_sections(bloq: Component, write: Callable[[sympy.Expr], str]) -> list[Section]:
    """Returns the summary of a component, in which `write` writes each formula."""
    registers = ", ".join(f"{name} ({size})" for name, size in bloq.registers.items() if size != 0)
    title = f"{bloq}, on the registers {registers}"
    try:
        gates, qubits, parts = gates_of(bloq), shortest_peak(bloq), _parts(bloq)
    except QstapError as error:
        return [Section(title, None, [str(error)])]
    costs = {
        "logical qubits": qubits,
        "Toffolis": gates.toffoli,
        "rotations": gates.rotations,
        "other T gates": gates.t,
    }
    cells = pd.Series({name: _cell(count, write) for name, count in costs.items()}, dtype=object)
    remarks = [parts, _T_COUNT] + [_CUT] * any(cell.endswith("...") for cell in cells)
    is_worded = any(map(is_symbolic, costs.values()))
    return [Section(title, cells.to_frame("cost of one pass"), remarks, is_worded)]
