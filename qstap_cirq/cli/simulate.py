"""The command `qstap simulate`."""

import json
from typing import Any

import click

from qstap_cirq.cli import _options as options
from qstap_cirq.cli._command import Command
from qstap_cirq.cli._scene_options import scene_options
from qstap_cirq.cli._top import top_option, with_top
from qstap_cirq.errors import QstapError
from qstap_cirq.names import METHODS


@click.command("simulate", cls=Command)
@options.instance_options
@top_option
@click.option("--method", type=options.OneOf(METHODS), default="fused", show_default=True)
@click.option("--shots", default=1000, show_default=True, help="Pixels to draw from the result.")
@click.option("--seed", default=0, show_default=True, help="Seeds the shots and the run.")
@click.option(
    "--max-seconds", default=600.0, show_default=True, help="Stop a run that takes longer."
)
@options.plot_option("Draw the result as PNG, SVG or PDF.")
@click.option("--brief", is_flag=True, help="Print only the detections and a summary.")
@click.option(
    "--check",
    is_flag=True,
    help="Exit with 1 if the run differs from the classical detector or misses its error budget.",
)
@options.format_option(("text", "json"))
@options.output_option("Write to a file.")
@scene_options
def command(
    scene: str | None,
    loading: str | None,
    threshold: str | None,
    top: int | None,
    settings: dict[str, str],
    plot: str | None,
    brief: bool,
    check: bool,
    format: str,
    output: str | None,
    scene_names: dict[str, Any],
    **choices: Any,
) -> None:
    """Run the circuit on a scene.

    With no SCENE, a small one with a hidden target is made.
    """
    from qstap_cirq.radar.files import load_scene
    from qstap_cirq.report.figures import check_figure_path

    if check and choices["component"] is not None:
        raise QstapError("--check judges a whole run, so it cannot be used with --component")
    if plot is not None:
        check_figure_path(plot)
    data = None if scene is None else load_scene(scene, **scene_names)
    chosen = with_top(
        options.with_detector(settings, loading, threshold), top, data, choices["scenario"]
    )

    from qstap_cirq.report.simulation import format_simulation, plot_simulation
    from qstap_cirq.simulation.simulate import simulate

    result = simulate(data, settings=chosen, progress=True, **choices)
    if plot is not None:
        plot_simulation(result, plot)
    text = (
        format_simulation(result, brief) if format == "text" else json.dumps(result.record) + "\n"
    )
    options.emit(text, output)
    if check and result.fails_check:
        click.get_current_context().exit(1)
