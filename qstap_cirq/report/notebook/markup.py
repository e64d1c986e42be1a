"""Writes tables and paragraphs as HTML. Text is escaped unless it is already `Markup`."""

from collections.abc import Iterable, Sequence

from markupsafe import Markup

from qstap_cirq.report.document import Section

_NOTHING = Markup()


def _row(cells: Iterable[object], tag: str, worded: bool) -> Markup:
    cell = Markup('<{0} style="text-align: {1}">{2}</{0}>')
    first, *rest = cells
    others = (cell.format(tag, "left" if worded else "right", one) for one in rest)
    return Markup("<tr>{}{}</tr>").format(cell.format(tag, "left", first), _NOTHING.join(others))


def as_html(sections: Sequence[Section]) -> Markup:
    """Returns the sections as HTML for a notebook, which then leaves their dollar signs alone."""
    blocks = []
    for title, table, paragraphs, worded in sections:
        if title:
            blocks.append(Markup("<p><b>{}</b></p>").format(title))
        if table is not None:
            head = _row([table.index.name or "", *table.columns], "th", worded)
            body = _NOTHING.join(_row(row, "td", worded) for row in table.itertuples())
            blocks.append(
                Markup("<table><thead>{}</thead><tbody>{}</tbody></table>").format(head, body)
            )
        blocks += map(Markup("<p>{}</p>").format, paragraphs)
    return Markup('<div class="tex2jax_ignore mathjax_ignore">{}</div>').format(
        _NOTHING.join(blocks)
    )
