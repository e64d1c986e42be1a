"""The command `qstap estimate`."""

from typing import Any

import click

from qstap_cirq.cli import _options as options
from qstap_cirq.cli._command import INPUT, Command
from qstap_cirq.cli._scene_options import scene_options
from qstap_cirq.cli._top import top_option, with_top
from qstap_cirq.names import CONSTRUCTIONS, TABLE_FORMATS


@click.command("estimate", cls=Command)
@click.argument("scenarios", type=INPUT, metavar="[SCENARIO]...", nargs=-1)
@options.data_option
@top_option
@options.construction_option(f"all, or in JSON and CSV {', '.join(CONSTRUCTIONS)}")
@options.set_option
@options.hardware_option
@click.option("--frontier", is_flag=True, help="With hardware, list qubits against time.")
@click.option("--memories", is_flag=True, help="Compare the memories for the data look-up.")
@click.option("--brief", is_flag=True, help="Print the totals only.")
@click.option("--bare", is_flag=True, help="Print the table of totals alone, for your own float.")
@options.format_option(TABLE_FORMATS)
@options.output_option("Write to a file.")
@scene_options
def command(
    scenarios: tuple[str, ...],
    data: str | None,
    top: int | None,
    settings: dict[str, str],
    frontier: bool,
    memories: bool,
    brief: bool,
    bare: bool,
    format: str,
    output: str | None,
    scene_names: dict[str, Any],
    **choices: Any,
) -> None:
    """Print resource tables for a scenario.

    SCENARIO is a TOML file; by default the paper's sizes are used. Several are compared side by
    side.
    """
    from qstap_cirq.radar.files import load_scene
    from qstap_cirq.scenario.toml_file import as_scenario

    checked = {path: as_scenario(path, settings) for path in scenarios or [None]}
    scene = None if data is None else load_scene(data, **scene_names)

    from qstap_cirq.costs.estimate import estimate
    from qstap_cirq.report.tables import format_scenarios

    if format not in ("json", "csv"):  # programs unpack the first three, and people need all four
        choices["construction"] = choices["construction"] or "all"
    found = {
        path: estimate(one, data=scene, settings=with_top(settings, top, scene, path), **choices)
        for path, one in checked.items()
    }
    text = format_scenarios(
        found, format, brief=brief, bare=bare, frontier=frontier, memories=memories
    )
    options.emit(text, output)
