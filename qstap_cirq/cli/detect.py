"""The command `qstap detect`."""

import json
from typing import Any

import click

from qstap_cirq._output import SIGNATURE
from qstap_cirq.cli import _options as options
from qstap_cirq.cli._command import INPUT, Command
from qstap_cirq.cli._scene_options import scene_options
from qstap_cirq.cli._top import top_option
from qstap_cirq.names import INVERSES


def _rows(text: str) -> int | str:
    """Returns text such as 20000 or 2e4 as an int. Other text is left for the detector to judge."""
    try:
        number = float(text.replace(",", ""))
    except ValueError:
        return text.strip().lower()
    return int(number) if number.is_integer() else text


@click.command("detect", cls=Command)
@click.argument("scene", type=INPUT)
@click.option("--inverse", type=options.OneOf(INVERSES), default="loaded", show_default=True)
@click.option(
    "--loading", metavar="MU", help="The diagonal loading. Default: ten times the estimated noise."
)
@click.option("--threshold", metavar="H", help="The least h that is a detection.")
@click.option("--pfa", metavar="P", help="The false-alarm rate for each pixel. Default: 0.01/N.")
@top_option
@click.option(
    "--sample",
    metavar="ROWS",
    type=_rows,
    help="Fit the filter to this many random rows; or auto, for a proven size.",
)
@click.option("--seed", default=0, show_default=True, help="The seed of the sample.")
@options.plot_option("Draw the maps and the eigenvalues.")
@click.option(
    "--channels",
    type=int,
    help="For a scene with no axes: draw angle-Doppler images with this many angle bins.",
)
@options.format_option(("text", "json"))
@options.output_option("Write to a file.")
@scene_options
def command(
    scene: str,
    plot: str | None,
    channels: int | None,
    format: str,
    output: str | None,
    scene_names: dict[str, Any],
    **choices: Any,
) -> None:
    """Run the classical detector on a scene."""
    from qstap_cirq.radar.detector import detect
    from qstap_cirq.radar.files import load_scene
    from qstap_cirq.report.detection import format_detection, plot_detection
    from qstap_cirq.report.figures import check_figure_path

    if plot is not None:
        check_figure_path(plot)
    data = load_scene(scene, **scene_names)
    found = detect(data, **choices)
    if plot is not None:
        plot_detection(data, found, plot, channels=channels)
    if format == "json":
        text = json.dumps(found.record) + "\n"
    else:
        text = f"{format_detection(found, data)}{SIGNATURE}\n"
    options.emit(text, output)
