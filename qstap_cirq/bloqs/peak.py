"""Shortens a symbolic peak of qubits, by dropping the terms that can never be the largest."""

import itertools
from collections.abc import Iterator, Mapping
from functools import lru_cache

import attrs
import sympy

from qstap_cirq.bloqs.framework.component import Component, peak_qubits
from qstap_cirq.bloqs.framework.sizes import Max, Size, choices_of, is_symbolic, uncovered
from qstap_cirq.bloqs.stages import parts_of

_MOST_TRIED = 8
"""The search for a symbol's least value stops here. Stopping early only keeps more terms."""


def _symbolic_sizes(bloq: Component) -> Iterator[tuple[sympy.Expr, int]]:
    """Yields each symbolic size of a bloq and of its parts, with the least that it may be."""
    for part in filter(lambda part: attrs.has(type(part)), parts_of(bloq)):
        for field in attrs.fields(type(part)):
            if "minimum" in field.metadata and is_symbolic(size := getattr(part, field.name)):
                yield size, field.metadata["minimum"]


def _least_values(bloq: Component) -> dict[sympy.Symbol, Size]:
    """Returns a lower bound for each symbol that must be a whole number for the bloq to exist."""
    sizes = set(_symbolic_sizes(bloq))
    bare = {size.replace(sympy.floor, lambda _: 0) for size, _ in sizes}
    least = {}
    for x in {x for size, _ in sizes for x in size.free_symbols}:
        if x in bare or (x.is_integer and x.is_nonnegative):
            own = [(size, minimum) for size, minimum in sizes if size.free_symbols == {x}]
            least[x] = sympy.S.Zero
            while least[x] < _MOST_TRIED and any(
                (size.xreplace(least) - minimum).is_negative for size, minimum in own
            ):
                least[x] += 1
    return least


def _cases(peak: sympy.Expr, least: Mapping[sympy.Symbol, Size]) -> Iterator[dict]:
    """Yields substitutions that together reach each allowed value, in symbols that start at 0.

    A symbol that is halved and rounded down has a case for each parity, which removes the rounding.
    """
    halved = [x for x in least if any(x in half.free_symbols for half in peak.atoms(sympy.floor))]
    steps = {x: sympy.Dummy(integer=True, nonnegative=True) for x in least}
    for parities in itertools.product((0, 1), repeat=len(halved)):
        above = steps | {x: 2 * steps[x] + odd for x, odd in zip(halved, parities, strict=True)}
        yield {x: least[x] + above[x] for x in least}


def _expanded(term: sympy.Expr, case: Mapping) -> sympy.Expr:
    """Returns a term in one case, with 2^x written as 1 + x plus a rest that is not negative."""
    term = sympy.expand(term.xreplace(case))
    powers = {}
    for power in term.atoms(sympy.Pow):
        rate, x = power.exp.as_coeff_Mul()
        if power.base == 2 and x.is_Dummy and rate.is_Integer and rate > 0:
            powers[power] = (1 + x + sympy.Symbol(f"rest{x.dummy_index}", nonnegative=True)) ** rate
    return sympy.expand(term.xreplace(powers))


def _covers(large: list[sympy.Expr], small: list[sympy.Expr]) -> bool:
    """Returns whether one term is at least another in each case, coefficient by coefficient."""
    differences = (a - b for a, b in zip(large, small, strict=True))
    return all(term.is_nonnegative for one in differences for term in sympy.Add.make_args(one))


@lru_cache(maxsize=256)
def shortest_peak(bloq: Component) -> Size:
    """Returns an expression that equals the bloq's peak of qubits wherever the bloq exists."""
    peak = peak_qubits(bloq)
    if not is_symbolic(peak):
        return peak
    cases = list(_cases(peak, _least_values(bloq)))
    forms = {term: [_expanded(term, case) for case in cases] for term in choices_of(peak)}
    kept = uncovered(forms, lambda large, small: _covers(forms[large], forms[small]))
    if len(kept) == 1:
        return kept[0]
    weights = [term.as_coefficients_dict() for term in kept]
    shared = sympy.Add(*(min(w[x] for w in weights) * x for x in list(weights[0]) if x != 1))
    return shared + Max(*(term - shared for term in kept))
