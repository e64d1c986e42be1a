"""Options and output that several commands share."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from qstap_cirq._output import write_text
from qstap_cirq.cli._command import INPUT, OUTPUT, warn_if_repeated
from qstap_cirq.errors import QstapError, unknown
from qstap_cirq.hardware.preset_values import PRESET_VALUES
from qstap_cirq.names import ALL_CONSTRUCTIONS, COMPONENTS, CONSTRUCTIONS

Decorator = Callable[[Callable[..., None]], Callable[..., None]]


class OneOf(click.Choice):
    """A choice in any case, whose error suggests the nearest names."""

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> Any:
        name, given = param.opts[-1].lstrip("-"), str(value).strip().lower()
        if given in self.choices:
            return given
        if all(part.strip() in self.choices for part in given.split(",")):
            raise QstapError(f"this command takes one {name} at a time, not {value!r}")
        raise unknown(name, value, self.choices)


class _SeveralOf(OneOf):
    """A list of choices with commas between them."""

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> list[str]:
        return [OneOf.convert(self, part, param, ctx) for part in str(value).split(",")]


def _constructions(
    _: click.Context, __: click.Parameter, lists: Sequence[list[str]]
) -> list[str] | None:
    """Returns the constructions that were named, each once and in order, or None if none was."""
    named = [name for names in lists for name in names]
    groups = [ALL_CONSTRUCTIONS if name == "all" else (name,) for name in named]
    return list(dict.fromkeys(name for group in groups for name in group)) or None


def _settings(_: click.Context, __: click.Parameter, pairs: Sequence[str]) -> dict[str, str]:
    """Returns the scenario keys of `--set`, each with its last value."""
    given: dict[str, list[str]] = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals:
            raise QstapError(f"--set takes KEY=VALUE, such as pixels=1e6, not {key!r}")
        given.setdefault(key.strip(), []).append(value.strip())
    for key, values in given.items():
        warn_if_repeated(f"--set {key}", values)
    return {key: values[-1] for key, values in given.items()}


def varied(_: click.Context, __: click.Parameter, entries: Sequence[str]) -> dict[str, str | None]:
    """Returns the keys of `--vary`, each with its values, or with None for its default range."""
    keys: dict[str, str | None] = {}
    for entry in entries:
        key, equals, values = entry.partition("=")
        if key.strip() in keys:
            raise QstapError(f"--vary names {key.strip()} twice; list its values once, as in A,B,C")
        keys[key.strip()] = values if equals else None
    return keys


scenario_argument = click.argument("scenario", type=INPUT, required=False)
set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_settings,
    help="Override a scenario key. Repeatable.",
)
data_option = click.option(
    "--data", type=INPUT, metavar="SCENE", help="Measure sizes and statistics from this scene."
)
hardware_option = click.option(
    "--hardware", metavar="NAME", help=f"Add the physical cost: {' or '.join(PRESET_VALUES)}."
)


def construction_option(shown: str = ", ".join(CONSTRUCTIONS)) -> Decorator:
    """Returns `--construction` for a command that takes several. `shown` describes the default."""
    return click.option(
        "--construction",
        type=_SeveralOf((*ALL_CONSTRUCTIONS, "all")),
        multiple=True,
        callback=_constructions,
        help=f"One or more, repeated or with commas. Default: {shown}.",
    )


def format_option(formats: Sequence[str]) -> Decorator:
    """Returns `--format`, whose default is the output's suffix or else the first of `formats`."""
    text = f"Default: what the suffix of --output names, or {formats[0]}."
    return click.option("--format", type=OneOf(formats), default=formats[0], help=text)


def output_option(text: str, required: bool = False) -> Decorator:
    """Returns `--output`, with `text` as its help."""
    return click.option("-o", "--output", type=OUTPUT, metavar="FILE", required=required, help=text)


def plot_option(text: str) -> Decorator:
    """Returns `--plot`, with `text` as its help."""
    return click.option("--plot", type=OUTPUT, metavar="FILE", help=text)


def instance_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options with which `simulate` and `compile` put a scene in a bloq."""
    decorators = [
        click.argument("scene", type=INPUT, required=False),
        click.option(
            "--construction",
            type=OneOf(ALL_CONSTRUCTIONS),
            help="Default: qsvt, or repaired for dme and hhl.",
        ),
        click.option("--component", type=OneOf(COMPONENTS), help="One stage, not the whole."),
        click.option("--loading", metavar="MU", help="Diagonal loading. Default: from the data."),
        click.option("--threshold", metavar="H", help="Default: that of qstap detect."),
        click.option("--scenario", type=INPUT, metavar="FILE", help="A TOML file of further keys."),
        set_option,
    ]
    for decorate in reversed(decorators):
        command = decorate(command)
    return command


def with_detector(
    settings: dict[str, str], loading: str | None, threshold: str | None
) -> dict[str, str]:
    """Returns the keys of `--set` with `--loading` and `--threshold`, which take precedence."""
    flags = {"loading": loading, "threshold": threshold}
    given = {key: value for key, value in flags.items() if value is not None}
    for key in given.keys() & settings.keys():
        warn_if_repeated(key, [settings[key], given[key]])
    return settings | given


def emit(text: str, output: str | None) -> None:
    """Writes a command's result to the file `output`, or prints it if there is none."""
    if output is None:
        click.echo(text, nl=False)
    else:
        write_text(output, text)
