"""The command `qstap formulas`."""

from typing import Any

import click

from qstap_cirq.cli import _options as options
from qstap_cirq.cli._command import Command
from qstap_cirq.names import FORMULA_FORMATS


@click.command("formulas", cls=Command)
@options.scenario_argument
@options.construction_option()
@click.option("--component", metavar="NAME", help="Only this component, such as qad or load_w.")
@click.option("--growth", is_flag=True, help="Give the order of growth, and an approximation.")
@click.option("--derivation", is_flag=True, help="As --growth, and add the form of each width.")
@click.option("--bare", is_flag=True, help="Print the formulas alone, to \\input in a paper.")
@options.set_option
@options.format_option(FORMULA_FORMATS)
@options.output_option("Write to a file.")
def command(
    scenario: str | None,
    growth: bool,
    derivation: bool,
    format: str,
    output: str | None,
    **choices: Any,
) -> None:
    """Print the counts as formulas.

    Without --growth, each component's counts are given in the widths of its registers.
    """
    from qstap_cirq.report.formula_sheet import format_formulas, format_growth

    if growth or derivation:
        options.emit(format_growth(scenario, format, derivation=derivation, **choices), output)
    else:
        options.emit(format_formulas(scenario, format, **choices), output)
