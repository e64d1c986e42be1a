"""A DataFrame of formulas, which a notebook typesets."""

import importlib
from typing import Any

import pandas as pd


class _Typeset:
    """A table that a notebook shows by way of `report`, which loads only then."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return importlib.import_module("qstap_cirq.report.formula_sheet.notebook").displayed(self)

    def _repr_html_(self) -> str | None:
        return self._repr_mimebundle_().get("text/html")


class FormulaSeries(_Typeset, pd.Series):
    """A row or a column of a `FormulaTable`."""

    _constructor = property(lambda self: FormulaSeries)
    _constructor_expanddim = property(lambda self: FormulaTable)


class FormulaTable(_Typeset, pd.DataFrame):
    """A table of sympy expressions. What is selected from it is typeset too."""

    _constructor = property(lambda self: FormulaTable)
    _constructor_sliced = FormulaSeries
