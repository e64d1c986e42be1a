"""A DataFrame of formulas, which a notebook typesets."""

import pandas as pd

from qstap_cirq._display import Summarised


class _Typeset(Summarised):
    _shown_by = "qstap_cirq.report.formula_sheet.notebook"


class FormulaSeries(_Typeset, pd.Series):
    """A row or a column of a `FormulaTable`."""

    _constructor = property(lambda self: FormulaSeries)
    _constructor_expanddim = property(lambda self: FormulaTable)


class FormulaTable(_Typeset, pd.DataFrame):
    """A table of sympy expressions. What is selected from it is typeset too."""

    _constructor = property(lambda self: FormulaTable)
    _constructor_sliced = FormulaSeries
