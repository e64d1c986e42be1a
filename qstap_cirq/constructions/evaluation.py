"""Evaluates symbolic counts on arrays of widths."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache, partial, reduce
from typing import Any

import mpmath
import numpy as np
import sympy
from numpy.typing import NDArray

from qstap_cirq.bloqs.framework.sizes import Max, Size

_FOLDS: dict[type, Any] = {
    sympy.Add: operator.add,
    sympy.Mul: operator.mul,
    sympy.Pow: operator.pow,
    Max: np.maximum,
}

_Step = tuple[Callable[[Iterable[Any]], Any], list[int]]
"""A function of a node's arguments, and their places in the list of values."""


def _function(node: sympy.Expr) -> Callable[[Iterable[Any]], Any]:
    if isinstance(node, sympy.floor):
        return lambda parts: np.floor(np.asarray(next(iter(parts)), float))
    if hasattr(node, "_imp_"):  # a function with its own numpy form, as for lambdify
        return lambda parts: node._imp_(*parts)
    return partial(reduce, _FOLDS[type(node)])


@lru_cache(maxsize=1024)
def _compiled(expressions: tuple[Size, ...]) -> tuple[list[str | float], list[_Step], list[int]]:
    """Returns the names and numbers, the steps that each add one value, and the results' places.

    `sympy.lambdify` is not used, since it takes longer on these than a whole estimate may.
    """
    nodes: dict[sympy.Expr, None] = {}

    def visit(node: sympy.Expr) -> sympy.Expr:
        if node not in nodes:
            for part in node.args:
                visit(part)
            nodes[node] = None
        return node

    roots = [visit(sympy.Integer(x) if isinstance(x, int) else x) for x in expressions]
    atoms, compounds = [x for x in nodes if not x.args], [x for x in nodes if x.args]
    places = {node: place for place, node in enumerate(atoms + compounds)}
    steps = [(_function(node), [places[part] for part in node.args]) for node in compounds]
    return [x.name if x.is_Symbol else float(x) for x in atoms], steps, [places[x] for x in roots]


def evaluate(expressions: Sequence[Size], values: Mapping[str, Any]) -> list[Any]:
    """Returns the value of each expression, with arrays put in for its symbols by name."""
    atoms, steps, results = _compiled(tuple(expressions))
    known = [values[atom] if isinstance(atom, str) else atom for atom in atoms]
    for function, places in steps:
        known.append(function(map(known.__getitem__, places)))
    return [known[place] for place in results]


def evaluate_log10(expressions: Sequence[Size], values: Mapping[str, Any]) -> NDArray:
    """Returns log10 of each expression at arrays of values, with one row for each expression.

    Points that overflow a float are worked out again in mpmath.
    """
    arrays = {name: np.asarray(value, float)[()] for name, value in values.items()}
    shape = np.broadcast_shapes(*{array.shape for array in arrays.values()})
    logs = np.empty((len(expressions), *shape))
    with np.errstate(all="ignore"):
        for row, result in enumerate(evaluate(expressions, arrays)):
            logs[row] = result
        np.log10(logs, out=logs)
    lost = ~(logs < np.inf).all(axis=0)
    if lost.any():
        widen = np.frompyfunc(mpmath.mpf, 1, 1)
        wide = {name: widen(np.broadcast_to(v, shape)[lost]) for name, v in arrays.items()}
        for row, result in enumerate(evaluate(expressions, wide)):
            logs[row, ...][lost] = np.frompyfunc(mpmath.log10, 1, 1)(result)
    return logs
