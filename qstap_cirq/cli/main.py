"""The `qstap` entry point: finds the subcommand and turns errors into exit codes."""

import gc
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import click

from qstap_cirq import __version__
from qstap_cirq.errors import QstapError, QstapWarning, unknown

COMMANDS = (
    "estimate",
    "formulas",
    "plot",
    "sweep",
    "report",
    "simulate",
    "compile",
    "scene",
    "detect",
)


class _LazyGroup(click.Group):
    """A group that imports `qstap_cirq.cli.NAME.command` when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            raise unknown("command", cmd_name, COMMANDS)
        return importlib.import_module(f"qstap_cirq.cli.{cmd_name}").command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def qstap() -> None:
    """Cost, compile and simulate QSTAP, a quantum search for radar targets in clutter."""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"warning: {message}", err=True)


def _fail(message: str, code: int = 2) -> int:
    click.echo(f"error: {message}", err=True)
    return code


def _drop_unwritten_output() -> None:
    """Discards what standard output cannot take, or the interpreter's last flush fails loudly."""
    try:
        click.echo(nl=False)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(args: Sequence[str] | None = None) -> int:
    """Runs a command. Returns 0, 1 for a failed `--check`, 2 for bad input, 130 if interrupted."""
    args = sys.argv[1:] if args is None else args
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", QstapWarning)
            warnings.showwarning = _show_warning
            code = qstap.main(list(args) or ["--help"], prog_name="qstap", standalone_mode=False)
    except click.ClickException as error:
        return _fail(error.format_message())
    except QstapError as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("out of memory; use a smaller scene or smaller widths")
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted", 130)
    except OSError as error:
        _drop_unwritten_output()
        if isinstance(error, BrokenPipeError):
            return 1
        return _fail(f"{error.filename or 'cannot write the output'}: {error.strerror or error}")
    return code or 0


def run() -> None:
    """Runs the console script."""
    # Importing Qualtran makes millions of lasting objects, which the collector would keep walking.
    gc.set_threshold(2_000_000)
    # sympy remembers only 1,000 results of each kind, and the counts share many more terms.
    os.environ.setdefault("SYMPY_CACHE_SIZE", "100000")
    code = main()
    gc.freeze()
    sys.exit(code)
