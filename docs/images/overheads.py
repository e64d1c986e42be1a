"""Prints the table of docs/overheads.md: `published` against precision."""

import itertools

from qstap_cirq import Scenario
from qstap_cirq.bloqs.framework.component import peak_qubits
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.stages import stages_of
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.number_text import count_text

DESIGNS = list(itertools.product((False, True), (False, True)))
FIGURES = ("qA/D copies", "copies in the banks", "logical qubits", "T count")


def figures(bits, share_copies, recycle):
    """Returns the copies of one conversion and of one set of banks, and the cost of one pass."""
    scenario = Scenario(readout_bits=bits, share_copies=share_copies, recycle=recycle)
    plan = Plan(scenario, "published")
    whole, widths = plan.bloq(), plan.widths
    stages = stages_of(whole)
    banks = stages["banks"]
    return (
        stages["qad_sigma"].copies,
        (2**banks.clock_bits - 1) * banks.unit.copies,
        peak_qubits(whole),
        gates_of(whole).t_count(widths["rotation_t"]),
    )


def table():
    """Returns the table in Markdown."""
    lines = [f"|m|shared|recycled|{'|'.join(FIGURES)}|", "|--:|:--|:--|" + "--:|" * len(FIGURES)]
    for bits, design in itertools.product((6, 10, 14), DESIGNS):
        words = ["yes" if choice else "no" for choice in design]
        lines.append(f"|{'|'.join([str(bits), *words, *map(count_text, figures(bits, *design))])}|")
    return "\n".join(lines)


if __name__ == "__main__":
    print(table())
