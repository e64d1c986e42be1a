"""The summaries that a notebook shows for a bloq or a result, as HTML and as plain text."""

from collections.abc import Sequence

import sympy
from markupsafe import Markup

from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.compiler.compile import Compilation
from qstap_cirq.costs.estimate import BreakdownTable, Estimate, Estimates
from qstap_cirq.costs.formulas.table import FormulaSeries, FormulaTable
from qstap_cirq.radar.detector import Detection
from qstap_cirq.report.compilation import compilation_sections
from qstap_cirq.report.detection import format_detection
from qstap_cirq.report.document import Section, as_text
from qstap_cirq.report.formula_sheet.notation import as_plain
from qstap_cirq.report.notebook.bloq import bloq_sections
from qstap_cirq.report.notebook.formulas import typeset_table
from qstap_cirq.report.notebook.markup import as_html
from qstap_cirq.report.page.mathml import mathml
from qstap_cirq.report.simulation import simulation_sections
from qstap_cirq.report.tables.sections import breakdown_cells, headline, machine_sections
from qstap_cirq.simulation.result import Simulation

_OWN_COUNT = (
    "A component's t_count leaves out its parts, which have rows of their own, so the rows add up "
    "to the total. Its qubits include its parts. Large numbers are shown rounded."
)


def _bundle(text: str, html: Markup) -> dict[str, str]:
    return {"text/plain": text.rstrip(), "text/html": str(html)}


def _typeset(formula: sympy.Expr) -> Markup:
    """Returns MathML, or else code if a symbol is a word, since MathML would run words together."""
    if all(len(symbol.name) == 1 for symbol in formula.free_symbols):
        return mathml(formula)
    return Markup("<code>{}</code>").format(as_plain(formula))


def _sections(result: object) -> Sequence[Section]:
    if isinstance(result, Estimate):
        result = Estimates([result], result._plan.scenario)
    if isinstance(result, Estimates):
        return [headline(result), *machine_sections([one._at_own_size for one in result])]
    if isinstance(result, BreakdownTable):
        return [Section("", breakdown_cells(result), [_OWN_COUNT])]
    if isinstance(result, Simulation):
        return simulation_sections(result)
    assert isinstance(result, Compilation)
    return compilation_sections(result)


def displayed(thing: object) -> dict[str, str]:
    """Returns the summary of a bloq or a result, by its MIME type."""
    if isinstance(thing, FormulaTable | FormulaSeries):
        return typeset_table(thing)
    if isinstance(thing, Component):
        text = as_text(bloq_sections(thing, as_plain))
        return _bundle(text, as_html(bloq_sections(thing, _typeset)))
    if isinstance(thing, Detection):
        text = format_detection(thing)
        return _bundle(text, Markup("<pre>{}</pre>").format(text))
    sections = _sections(thing)
    return _bundle(as_text(sections), as_html(sections))
