"""A DataFrame of formulas, which a notebook typesets."""

import pandas as pd

from qstap_cirq._display import Summarised


class FormulaSeries(Summarised, pd.Series):
    """A row or a column of a `FormulaTable`."""

    _constructor = property(lambda self: FormulaSeries)
    _constructor_expanddim = property(lambda self: FormulaTable)


class FormulaTable(Summarised, pd.DataFrame):
    """A table of sympy expressions. What is selected from it is typeset too."""

    _constructor = property(lambda self: FormulaTable)
    _constructor_sliced = FormulaSeries
