"""What every command does with its arguments before it starts work."""

import itertools
import os
import re
import shlex
import warnings
from collections.abc import Sequence
from typing import Any

import click
from click.core import ParameterSource

from qstap_cirq._output import check_suffix, check_writable, format_suffix, is_same_file
from qstap_cirq.errors import QstapError, QstapWarning

INPUT = click.Path(readable=False)
"""The type of each argument or option that names a file to read."""
OUTPUT = click.Path(readable=False)
"""The type of each option that names a file to write."""

_FORMATS_OF_SUFFIX = {
    ".tex": ("latex",),
    ".md": ("markdown",),
    ".csv": ("csv",),
    ".json": ("json", "cirq-json"),
    ".qasm": ("qasm",),
}


def warn_if_repeated(name: str, values: Sequence[object]) -> None:
    """Warns that only the last value counts, if `name` was given different values."""
    if len(set(values)) > 1:
        given = ", ".join(map(str, values))
        message = f"{name} was given more than once ({given}); the last, {values[-1]}, is used"
        warnings.warn(message, QstapWarning, stacklevel=2)


class Command(click.Command):
    """A command that protects its input files and drops no option in silence."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if any(one.name == "settings" for one in self.params):
            self._refuse_loose_keys(ctx, args)
        given = self._every_value(args)
        rest = super().parse_args(ctx, args)
        for option in self.params:
            if isinstance(option, click.Option) and not option.multiple:
                warn_if_repeated(option.opts[-1], given[option])
        inputs = [path for one in self.params if one.type is INPUT for path in given[one]]
        outputs = [path for one in self.params if one.type is OUTPUT for path in given[one][-1:]]
        for path in outputs:
            check_writable(path, inputs)
        for one, other in itertools.combinations(outputs, 2):
            if is_same_file(one, other):
                raise QstapError(f"{one} and {other} are the same file; give each output its own")
        self._settle_format(ctx)
        return rest

    def _refuse_loose_keys(self, ctx: click.Context, args: list[str]) -> None:
        """Names `--set` to a user who wrote `--pixels 1e6`, or `pixels=1e6` alone."""
        options = [one for one in self.get_params(ctx) if isinstance(one, click.Option)]
        flags = {flag: one.is_flag for one in options for flag in one.opts + one.secondary_opts}
        words = iter(args)
        for word in words:
            name, equals, value = word.partition("=")
            if name in flags:
                if not (equals or flags[name]):
                    next(words, None)
            elif (name.startswith("-") or equals) and not os.path.exists(word):
                if key := _key_for(name):
                    setting = shlex.quote(f"{key}={value if equals else next(words, 'VALUE')}")
                    raise QstapError(f"{key} is a scenario key; write --set {setting}")
                if re.fullmatch(r"\w[\w.]*=[^/\\]*", word):
                    raise QstapError(
                        f"there is no file {word}; to set a key, write --set KEY=VALUE"
                    )

    def _every_value(self, args: list[str]) -> dict[click.Parameter, tuple[Any, ...]]:
        """Returns the values of each parameter as they were typed. Click keeps only the last."""
        repeatable = click.Command(self.name, params=[_repeatable(one) for one in self.params])
        found = repeatable.make_context(self.name, list(args), resilient_parsing=True).params
        values = {one: found.get(str(one.name)) or () for one in self.params}
        return {one: (value,) if isinstance(value, str) else value for one, value in values.items()}

    def _settle_format(self, ctx: click.Context) -> None:
        """Takes the output's format from its suffix unless one was named, or refuses the suffix.

        The writers of pictures, scenes and the report check their own suffixes.
        """
        name = "to" if "to" in ctx.params else "format"
        output, format = ctx.params.get("output"), ctx.params.get(name)
        if not output or format in (None, "call-graph"):
            return
        (option,) = (one for one in self.params if one.name == name)
        assert isinstance(option.type, click.Choice)
        choices = option.type.choices
        own = [".svg"] if format == "diagram" else []
        check_suffix(output, f"the choices of --{name} are {', '.join(choices)}", own)
        if ctx.get_parameter_source(name) is not ParameterSource.DEFAULT:
            return
        named = _FORMATS_OF_SUFFIX.get(format_suffix(output), ())
        if offered := [one for one in named if one in choices]:
            ctx.params[name] = offered[0]
        elif named:
            message = f"{self.name} cannot write {named[0]}, so {output} holds {format}"
            warnings.warn(message, QstapWarning, stacklevel=2)


def _key_for(name: str) -> str | None:
    """Returns the scenario key that a word such as `--error-budget` or `N` stands for, if any."""
    from qstap_cirq.scenario.keys import KEYS, MEANT_BY

    word = name.lstrip("-").replace("-", "_").lower()
    return word if word in KEYS else MEANT_BY.get(word, [None])[0]


def _repeatable(parameter: click.Parameter) -> click.Parameter:
    """Returns a copy of a parameter that converts nothing and keeps each value it is given."""
    name = str(parameter.name)
    if not isinstance(parameter, click.Option):
        return click.Argument([name], nargs=parameter.nargs, required=False)
    flags = ["/".join([flag, *parameter.secondary_opts]) for flag in parameter.opts]
    return click.Option([name, *flags], multiple=True, is_flag=parameter.is_flag)
