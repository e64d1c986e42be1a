"""The order of growth of a form: what is left without its constants and its lesser terms."""

import sympy

from qstap_cirq.costs.formulas.symbols import symbols

_SMALL = (symbols.error_budget, symbols.slack)
"""The quantities that make a problem harder as they fall. The others do so as they rise."""


def _grows(base: sympy.Expr, exponent: sympy.Expr) -> bool:
    """Returns whether a factor rises as the problem gets harder."""
    return bool(exponent < 0 if base in _SMALL else exponent > 0)


def _quantities(product: sympy.Expr) -> set[sympy.Symbol]:
    """Returns the quantities whose own powers make a product rise."""
    return {x for x, n in product.as_powers_dict().items() if x.is_Symbol and _grows(x, n)}


def _log_of(*products: sympy.Expr) -> sympy.Expr:
    """Returns the order of the sum of some products' logarithms, in which no exponent matters."""
    quantities = set().union(*map(_quantities, products))
    argument = sympy.Mul(*(1 / x if x in _SMALL else x for x in quantities))
    return sympy.log(argument) if quantities else sympy.S.One


def _outgrows(big: sympy.Expr, small: sympy.Expr) -> bool:
    return big != small and all(_grows(*pair) for pair in (big / small).as_powers_dict().items())


def _power_of_pixels(term: sympy.Expr) -> sympy.Expr:
    return term.as_powers_dict()[symbols.pixels]


def _leading(terms: set[sympy.Expr]) -> set[sympy.Expr]:
    """Returns the terms with the highest power of N, without those that another one outgrows."""
    highest = max(map(_power_of_pixels, terms))
    terms = {term for term in terms if _power_of_pixels(term) == highest}
    return {term for term in terms if not any(_outgrows(other, term) for other in terms)}


def _sum(terms: set[sympy.Expr]) -> sympy.Expr:
    """Returns a sum with its common factors in front, and its bare logarithms joined."""
    powers = [term.as_powers_dict() for term in terms]
    common = sympy.Mul(*(x ** min((one[x] for one in powers), key=abs) for x in list(powers[0])))
    rest = {term / common for term in terms}
    logs = {term for term in rest if isinstance(term, sympy.log)}
    joined = [_log_of(*(log.args[0] for log in logs))] if logs else []
    return common * sympy.Add(*(rest - logs), *joined)


def _terms(form: sympy.Expr) -> set[sympy.Expr]:
    """Returns the order of each term that adds to a form."""
    return {_order(x) for x in sympy.Add.make_args(form) if not x.could_extract_minus_sign()}


def _order(node: sympy.Expr) -> sympy.Expr:
    if node.is_number:
        return sympy.S.One
    if node.is_Mul:
        return sympy.Mul(*map(_order, node.args))
    if node.is_Pow:
        return _order(node.base) ** node.exp
    if node.is_Add:
        return _sum(_leading(_terms(node)))
    if isinstance(node, sympy.log):
        return _log_of(*sympy.Add.make_args(_order(node.args[0])))
    return node


def order_of(form: sympy.Expr) -> sympy.Expr:
    """Returns the order of a form that has no minimum or maximum, as N outgrows the rest.

    A term with a lower power of N is kept only if it shows a quantity that would be missing.

    >>> n, k, m, e = symbols("pixels training levels error_budget")
    >>> order_of(19 * n * k * sympy.log(100 * n / e**2) + 3 * k**2 + 1.5 * m)
    levels + pixels*training*log(pixels/error_budget)
    """
    if form.is_zero:
        return sympy.S.Zero
    terms = _terms(form)
    leading = _leading(terms)
    shown = set().union(*map(_quantities, leading))
    lesser = {term for term in terms - leading if not _quantities(term) <= shown}
    return _sum(leading) + (_sum(_leading(lesser)) if lesser else 0)
