"""The command `qstap scene`."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from qstap_cirq._output import check_writable
from qstap_cirq.cli import _options as options
from qstap_cirq.cli._command import INPUT, Command
from qstap_cirq.errors import QstapError

_STORAGE = ("variable", "dtype", "iq_order", "shape", "order")
_OPTIONS_OF = {
    "a cube": (
        *(*_STORAGE, "axes", "frame", "cell", "beam", "guard", "training", "range_fft"),
        *("remove_still", "chirp_seconds", "bandwidth", "sample_rate"),
    ),
    "images": (*_STORAGE, "neighbours", "under_test", "band", "no_data", "stack_axis", "log"),
    "a simulated scene": (
        *("preset", "seed", "without", "training", "clutter_db", "pulses", "channels", "guard"),
        *("carrier", "pulse_rate", "platform_speed", "distance", "chirp_seconds", "bandwidth"),
        *("clutter_angle", "jammer_db", "jammer_angle", "targets"),
    ),
    "the image preset": ("preset", "seed", "without", "training", "clutter_db", "pixels"),
    "the patches preset": (
        *("preset", "seed", "without", "training", "clutter_db", "pixels", "neighbours"),
    ),
}
"""The options that have an effect on each kind of scene."""


def _listed(
    kind: Callable[[str], Any], example: str, counts: tuple[int, ...]
) -> Callable[..., Any]:
    """Returns a callback that reads values between commas, as many as one of `counts`."""

    def parse(_: click.Context, parameter: click.Parameter, given: Any) -> Any:
        def one(text: str) -> list[Any]:
            try:
                values = list(map(kind, re.split(r"[,x]" if kind is int else ",", text)))
            except ValueError:
                values = []
            if len(values) not in counts:
                raise QstapError(f"{parameter.opts[0]} is written like {example}, not {text!r}")
            return values

        return None if not given else list(map(one, given)) if parameter.multiple else one(given)

    return parse


def _size(_: click.Context, parameter: click.Parameter, given: str | None) -> int | None:
    """Returns a size that is written like 4096, 1e6 or 2^20."""
    from qstap_cirq.number_text import parse_size

    try:
        return None if given is None else parse_size(given)
    except ValueError as error:
        raise QstapError(f"{parameter.opts[0]} {error} (given: {given})") from None


def _band(text: str) -> int | str:
    """Returns a band's number as an int. Other text is left for the reader to judge."""
    return int(text) if text.isdecimal() else text.lower()


@click.command("scene", cls=Command)
@click.argument("files", type=INPUT, nargs=-1)
@click.option(
    "--neighbours",
    type=int,
    metavar="R",
    help="Train on the image's own shifts, for R from 1 to 5.",
)
@click.option(
    "--under-test", type=int, metavar="I", help="The date to test, from 0. Default: last."
)
@click.option(
    "--band", type=_band, metavar="N|A,B|all", help="The band or bands of each image file, from 1."
)
@click.option("--no-data", type=float, metavar="VALUE", help="A value that marks a missing pixel.")
@click.option("--log", is_flag=True, default=None, help="Take logarithms of amplitudes or powers.")
@click.option("--stack-axis", metavar="first|last", help="The axis that counts an array's dates.")
@click.option("--var", "variable", metavar="NAME", help="The array's name in its file.")
@click.option("--dtype", metavar="TYPE", help="For raw binary: int16, float32be, complex64, ...")
@click.option("--iq-order", metavar="ORDER", help="Of real values: iq, qi, iiqq, planar or none.")
@click.option(
    "--shape",
    metavar="A,B[,C]",
    callback=_listed(int, "16,403,14", (2, 3, 4)),
    help="The sizes of an image or a cube that is stored flat.",
)
@click.option("--order", metavar="C|F", help="How it was flattened; F is MATLAB's. Default: C.")
@click.option(
    "--axes",
    metavar="A,B,C",
    callback=_listed(str, "pulses,range,channels", (3, 4)),
    help="A cube's axes. Default: pulses,range,channels. A fourth is frames.",
)
@click.option("--frame", type=int, help="Which cube, from 0, if a fourth axis counts them.")
@click.option("--cell", type=int, help="The range cell under test, from 0.")
@click.option("--beam", type=int, help="Or an angle bin, to search at every range.")
@click.option("--range-fft", is_flag=True, default=None, help="Compress dechirped (FMCW) data.")
@click.option("--remove-still", is_flag=True, default=None, help="Subtract the mean over pulses.")
@click.option("--guard", type=int, help="Guard cells on each side. Default: 2.")
@click.option(
    "--training", type=int, help="Training cells or images, K. For a cube, by default all."
)
@click.option("--chirp-seconds", type=float, help="The chirp's length.")
@click.option("--bandwidth", type=float, help="The chirp's sweep, in hertz.")
@click.option("--sample-rate", type=float, help="The cube's, in hertz.")
@click.option("--preset", metavar="NAME", help="To simulate: default, small, image or patches.")
@click.option("--pixels", metavar="N", callback=_size, help="For image and patches. Default: 2^16.")
@click.option("--seed", type=int, help="Default: 0.")
@click.option("--pulses", type=int)
@click.option("--channels", type=int)
@click.option("--carrier", type=float, help="In hertz.")
@click.option("--pulse-rate", type=float, help="In hertz.")
@click.option("--platform-speed", type=float, help="In metres a second.")
@click.option("--distance", type=float, help="To the cell under test, in metres.")
@click.option("--clutter-db", type=float, help="Over the noise.")
@click.option("--clutter-angle", type=float, help="Degrees lit on each side of broadside.")
@click.option("--jammer-db", type=float, help="Over the noise.")
@click.option("--jammer-angle", type=float, help="In degrees.")
@click.option(
    "--target",
    "targets",
    multiple=True,
    metavar="DEGREES,SPEED,DB",
    callback=_listed(float, "14,75,20", (3,)),
    help="Repeatable.",
)
@click.option("--without", multiple=True, type=options.OneOf(("targets", "clutter", "jammer")))
@options.output_option("A .npz, .mat, .h5 or .csv file.", required=True)
def command(files: tuple[str, ...], output: str, **choices: Any) -> None:
    """Make a scene from images, from a data cube, or by simulation.

    FILES are one image for each date, one array of dates x rows x columns, or one image with
    --neighbours. With --cell or --beam, the file is a cube. With no file, the scene is simulated.
    """
    from qstap_cirq.radar.axes import LABELS, place
    from qstap_cirq.radar.checks import warn
    from qstap_cirq.radar.cube import scene_from_cube
    from qstap_cirq.radar.files import check_scene_path, save_scene
    from qstap_cirq.radar.formats.raster.sidecars import data_file, side_files
    from qstap_cirq.radar.images import scene_from_images
    from qstap_cirq.radar.scene import missing_text
    from qstap_cirq.radar.signal_model import IMAGE_PRESETS, simulate_scene

    check_scene_path(output)
    for file in map(data_file, map(Path, files)):
        check_writable(output, [file, *side_files(file)])
    given = {name: value for name, value in choices.items() if value not in (None, ())}
    kind = _kind_of_scene(files, given)
    _check_options(kind, given)
    for part in given.pop("without", ()):
        given |= {"targets": ()} if part == "targets" else {f"{part}_db": None}
    targets: list[int] = []
    if kind == "a cube":
        scene = scene_from_cube(files[0], **given)
    elif kind == "images":
        scene = scene_from_images(files, **given)
        if len(files) == 1 and given.keys() <= {*_STORAGE, "log"}:
            warn(
                f"{files[0]} is read as a stack of dates, and its last date is tested; "
                "--under-test confirms that, and --cell or --beam reads it as a cube"
            )
    elif kind == "a simulated scene":
        scene = simulate_scene(**given)
    else:
        simulate, settings = IMAGE_PRESETS[given["preset"]]
        scene, targets = simulate(
            **{key: given[key] for key in ("seed", *settings) if key in given}
        )
    save_scene(scene, output)
    click.echo(f"{output}: {scene.pixels} pixels, {scene.training} training vectors")
    sizes = (f"{n} {LABELS[name]}{'s' if n > 1 else ''}" for name, n in scene.axes.items())
    click.echo(" by ".join(sizes))
    if gaps := missing_text(scene):
        click.echo(gaps + _why_missing(given))
    for target in targets:
        click.echo(f"target at pixel {place(scene.axes, target)}")


def _why_missing(given: dict[str, Any]) -> str:
    """Returns the end of a sentence that says which pixels an option leaves out."""
    if "neighbours" in given:
        return f", counting those within {given['neighbours']} of an edge or a gap"
    return ": they are Doppler bin 0" if "remove_still" in given else ""


def _kind_of_scene(files: tuple[str, ...], given: dict[str, Any]) -> str:
    """Returns the key of `_OPTIONS_OF` that the command line asks for."""
    if not files:
        kind = f"the {given.get('preset')} preset"
        return kind if kind in _OPTIONS_OF else "a simulated scene"
    if not given.keys() & set(_OPTIONS_OF["a cube"]) - set(_OPTIONS_OF["images"]):
        return "images"
    if len(files) > 1:
        if given.keys() & {"cell", "beam"}:
            raise QstapError(f"a cube is one file, and {len(files)} were given")
        return "images"
    return "a cube"


def _check_options(kind: str, given: dict[str, Any]) -> None:
    """Refuses an option that would have no effect on this kind of scene."""
    for parameter in command.params:
        if parameter.name in given and parameter.name not in _OPTIONS_OF[kind]:
            uses = " or ".join(use for use, names in _OPTIONS_OF.items() if parameter.name in names)
            raise QstapError(f"{parameter.opts[0]} is for {uses}, not for {kind}")
