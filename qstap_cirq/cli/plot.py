"""The command `qstap plot`."""

from typing import Any

import click

from qstap_cirq.cli import _options as options
from qstap_cirq.cli._command import Command
from qstap_cirq.errors import QstapError
from qstap_cirq.report.figures import FIGURES, QUANTITIES, WIDTHS, check_figure_path, frame_of


@click.command("plot", cls=Command)
@options.scenario_argument
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY[=VALUES]",
    callback=options.varied,
    help="The key on the x axis, over A,B,C or FROM:TO[:COUNT] or its default range. A second key "
    "gives a curve for each of its values.",
)
@click.option("--figure", type=options.OneOf(FIGURES), help="Draw this figure of the report.")
@click.option(
    "--y",
    multiple=True,
    metavar="A,B",
    help=f"With --vary, a panel for each of these: {', '.join(QUANTITIES)}.",
)
@click.option(
    "--component",
    multiple=True,
    metavar="A,B",
    help="With --vary, draw one call of each of these, such as qad or banks.",
)
@options.construction_option(shown="published, repaired, qsvt; or all, with --figure")
@options.set_option
@click.option("--hardware", metavar="NAME", help="For --figure. Default: superconducting.")
@click.option(
    "--size",
    metavar="SIZE",
    help=", ".join(f"{name} ({inches:g} inches wide)" for name, inches in WIDTHS.items())
    + " or WxH in inches. Default: page.",
)
@click.option("--no-title", is_flag=True, help="Leave out the title, for a figure with a caption.")
@options.output_option("A PNG, SVG or PDF file.", required=True)
def command(
    scenario: str | None,
    vary: dict[str, str | None],
    figure: str | None,
    y: tuple[str, ...],
    component: tuple[str, ...],
    construction: list[str] | None,
    hardware: str | None,
    no_title: bool,
    output: str,
    **choices: Any,
) -> None:
    """Draw scaling curves, or one of the report's figures."""
    check_figure_path(output)
    frame_of(choices["size"])
    if bool(vary) == bool(figure):
        raise QstapError("give either --vary KEY, such as pixels, or --figure NAME")
    if hardware and not figure:
        raise QstapError("--vary draws logical counts, which --hardware does not change")
    if figure and (component or y):
        raise QstapError(f"{'--y' if y else '--component'} goes with --vary, and not with --figure")

    from qstap_cirq.report.page.gallery import plot_figure
    from qstap_cirq.report.scaling_plot import plot_scaling

    choices |= {"path": output, "title": not no_title}
    if figure:
        shown = construction or "all"
        plot_figure(figure, scenario, construction=shown, hardware=hardware, **choices)
    else:
        choices |= {key: ",".join(x) for key, x in (("y", y), ("component", component)) if x}
        plot_scaling(scenario, vary=vary, construction=construction, **choices)
