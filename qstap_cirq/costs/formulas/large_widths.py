"""The leading order of a count, when every width and repeat count in it is large."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache, reduce

import sympy

from qstap_cirq.bloqs.framework.sizes import Max, Nonzero, uncovered

# For each symbol x, the pair (a, b) of the factor 2^(a x) x^b.
_Monomial = frozenset[tuple[sympy.Symbol, tuple[sympy.Rational, int]]]
_Terms = dict[_Monomial, sympy.Rational]
_ONE: _Monomial = frozenset()


_REPEATS = ("unit_copies", "degree", "iterations", "rounds", "short_iterations", "short_rounds")
"""The symbols that are counts and not widths, and so rank with the exponentials."""


@lru_cache(maxsize=8192)
def _growth(monomial: _Monomial) -> tuple[Counter[str], Counter[str]]:
    """Returns the monomial's exponential factors, and its powers of widths.

    A falling exponential, such as QROAM's 2^-block_bits, only ever offsets a rising one. Sigma's
    table is no larger than W's, so neither are its blocks.
    """
    fast: Counter[str] = Counter()
    slow: Counter[str] = Counter()
    for x, (rate, power) in monomial:
        fast[str(x).replace("sigma_", "w_")] += max(rate, 0)
        (fast if str(x) in _REPEATS else slow)[str(x)] += power
    return fast, slow


@lru_cache(maxsize=8192)
def _falling(monomial: _Monomial) -> set[str]:
    return {str(x).replace("sigma_", "w_") for x, (rate, _) in monomial if rate < 0}


def _outgrows(big: _Monomial, small: _Monomial) -> bool:
    """Returns whether one monomial grows faster than another.

    N over a block's size cannot be ranked against another power of N, such as its root.
    """
    if _growth(small)[0]["pixel_bits"] and not _falling(big) <= _falling(small):
        return False
    (our_fast, our_slow), (their_fast, their_slow) = _growth(big), _growth(small)
    return our_fast > their_fast or (our_fast == their_fast and our_slow > their_slow)


def _pruned(terms: _Terms) -> _Terms:
    live = {monomial: weight for monomial, weight in terms.items() if weight}
    return {m: w for m, w in live.items() if not any(_outgrows(other, m) for other in live)}


def _sum(left: _Terms, right: _Terms) -> _Terms:
    return {m: left.get(m, 0) + right.get(m, 0) for m in left | right}


def _product(left: _Terms, right: _Terms) -> _Terms:
    terms: _Terms = {}
    for (first, u), (second, v) in itertools.product(left.items(), right.items()):
        growth = dict(first)
        for x, (rate, power) in second:
            before = growth.get(x, (0, 0))
            growth[x] = (before[0] + rate, before[1] + power)
        monomial = frozenset((x, pair) for x, pair in growth.items() if pair != (0, 0))
        terms[monomial] = terms.get(monomial, 0) + u * v
    return terms


def _is_opaque(node: sympy.Expr) -> bool:
    """Returns whether a node is kept whole: a symbol, or a function such as a logarithm."""
    if node.is_Pow:
        return node.base != 2 and not (node.exp.is_Integer and node.exp > 0)
    return not (node.is_Add or node.is_Mul or isinstance(node, Max | sympy.Max))


def _covers(big: _Terms, small: _Terms) -> bool:
    """Returns whether each term of `small` is outgrown or matched by one of `big`."""
    return all(
        weight <= big.get(monomial, 0) or any(_outgrows(other, monomial) for other in big)
        for monomial, weight in small.items()
    )


def _largest(choices: Iterable[_Terms]) -> list[_Terms]:
    """Returns those of the sums that can be the largest."""
    return uncovered(map(_pruned, choices), _covers)


def _exponential(exponent: sympy.Expr) -> _Terms:
    smooth = sympy.nsimplify(exponent).replace(sympy.floor, lambda x: x)
    rates = smooth.expand().as_coefficients_dict()
    constant = rates.pop(1, 0)
    return {frozenset((x, (rate, 0)) for x, rate in rates.items()): sympy.S(2) ** constant}


@lru_cache(maxsize=8192)
def _choices(node: sympy.Expr) -> list[_Terms]:
    """Returns sums of leading terms, of which the count is the maximum."""
    if node.is_Number:
        return [{_ONE: node}]
    if isinstance(node, Nonzero):
        return [{_ONE: 1}]
    if isinstance(node, sympy.floor | sympy.ceiling):
        return _choices(node.args[0])
    if _is_opaque(node):
        return [{frozenset({(node, (0, 1))}): 1}]
    if node.is_Pow and node.base == 2:
        return [_exponential(node.exp)]
    parts = [_choices(node.base)] * node.exp if node.is_Pow else list(map(_choices, node.args))
    if isinstance(node, Max | sympy.Max):
        return _largest(itertools.chain(*parts))
    combine = _sum if node.is_Add else _product
    return _largest(reduce(combine, picked) for picked in itertools.product(*parts))


def _written(terms: _Terms) -> sympy.Expr:
    exponentials: dict[sympy.Expr, sympy.Dummy] = defaultdict(sympy.Dummy)
    polynomial = sympy.S.Zero
    for monomial, weight in terms.items():
        for x, (rate, power) in monomial:
            weight *= x**power * (
                exponentials[2 ** (sympy.sign(rate) * x)] ** abs(rate) if rate else 1
            )
        polynomial += weight
    return sympy.factor(polynomial).xreplace({dummy: x for x, dummy in exponentials.items()})


def leading_order(count: sympy.Expr | int) -> sympy.Expr:
    """Returns the count without the terms that another term outgrows.

    Any exponential outgrows any power of a width. A maximum of terms that cannot be ranked stays a
    maximum.

    >>> n, m = sympy.symbols("n m")
    >>> leading_order((2**n - 1) * (3 * m + 5) + n * m), leading_order(Max(2**n + m, 2**m, n))
    (3*2**n*m, Max(2**m, 2**n))
    """
    choices = sorted(map(_written, _choices(sympy.S.Zero + count)), key=sympy.default_sort_key)
    return choices[0] if len(choices) == 1 else Max(*choices)
