"""Reads a scenario's TOML file, and corrects the common mistakes in one.

A line that is not TOML is rewritten with its value in quotes. The scenario's own keys then say
whether that text is a number, a switch or a name, so no mistake is given a meaning by guesswork.
"""

import json
import re
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from qstap_cirq._output import PathLike
from qstap_cirq.errors import QstapError, QstapWarning
from qstap_cirq.radar.formats.text import is_legacy_text, read_text
from qstap_cirq.scenario.keys import KEYS, Scenario

_SCENE_SUFFIXES = (".npz", ".npy", ".mat", ".h5", ".hdf5", ".csv", ".nc", ".cdf")
_MOST_CORRECTED = 300
"""The most lines to correct. Each takes a new parse, and a scenario has under 100 keys."""
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u2212\u2013", '"""\'\'--')
_ASSIGNMENT = re.compile(r"\s*(\w[\w. -]{0,80}?)\s*[=:]\s*(\S.*)")
_COMMENT = r"(?:#|//|;|%\s).*"
_QUOTED = re.compile(rf"""(["'])(.*?)\1\s*,?\s*(?:{_COMMENT})?""")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' _\u2009\u202f])\d{3}(\1\d{3})*")
_TIMES_TEN = re.compile(r"([\d.]+) ?[x*\u00d7] ?10 ?(?:\^|\*\*) ?\(?([+-]?\d+)\)?")


def _toml_key(key: str) -> str:
    return ".".join(json.dumps(step.strip()) for step in key.split("."))


def _corrected_value(text: str) -> str:
    """Returns the right-hand side of a setting as a TOML string or inline table."""
    if table := re.fullmatch(rf"\{{(.*)\}}\s*(?:{_COMMENT})?", text):
        entries = re.split(r",(?=\s*[A-Za-z]\w*\s*[=:])", table[1])
        return "{" + ", ".join(map(_corrected, entries)) + "}"
    if quoted := _QUOTED.fullmatch(text):
        return json.dumps(quoted[2], ensure_ascii=False)
    if unclosed := re.fullmatch(r"""["']([\w-]+)|([\w-]+)["']""", text):
        return json.dumps(unclosed[1] or unclosed[2])
    if text[0] in "\"'[{#":
        return text
    bare = re.split(r"#|//|;|\s%\s", text)[0].strip().removesuffix(",")
    return json.dumps(bare, ensure_ascii=False)


def _corrected(line: str) -> str:
    """Returns the line as valid TOML, or unchanged if its mistake is not a known one.

    >>> _corrected("Error Budget: .01  // tight")
    '"Error Budget" = ".01"'
    """
    plain = line.translate(_TYPOGRAPHY).strip()
    if plain.startswith(("//", ";", "%", "```")):
        return ""
    assignment = _ASSIGNMENT.fullmatch(plain)
    return f"{_toml_key(assignment[1])} = {_corrected_value(assignment[2])}" if assignment else line


def _syntax_error(number: int, line: str, cause: str) -> QstapError:
    shown = line.strip()[:60]
    key, _, value = shown.partition(" ")
    if "overwrite" in cause:
        advice = "this key is set twice"
    elif key.lower() in KEYS and value and "=" not in value:
        advice = f"write {key.lower()} = {value.strip()}"
    else:
        advice = f'{cause}. A setting is one line, such as pixels = 2^20 or memory = "qram"'
    return QstapError(f"not valid TOML: line {number}, {shown!r}: {advice}")


def _parsed(text: str) -> dict[str, Any]:
    """Returns the parsed file, after correcting each line at which the parser stops.

    No other line is touched, so valid TOML keeps its meaning.
    """
    typed = text.split("\n")
    lines, tried = list(typed), set[int]()
    while True:
        try:
            return tomllib.loads("\n".join(lines) + "\n")
        except tomllib.TOMLDecodeError as error:
            place = re.search(r" \(at line (\d+), column \d+\)", str(error))
            if place is None:
                raise QstapError(f"not valid TOML: {error}; is a quote left open?") from None
            at = int(place[1]) - 1
            if at in tried or len(tried) == _MOST_CORRECTED:
                raise _syntax_error(at + 1, typed[at], str(error).replace(place[0], "")) from None
            tried.add(at)
            lines[at] = _corrected(lines[at])


def _settings(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yields each dotted key, in lower case and with underscores, and its value."""
    for name, value in table.items():
        key = prefix + re.sub(r"[ -]+", "_", name.strip().lower())
        if isinstance(value, Mapping):
            yield from _settings(value, f"{key}.")
        else:
            yield key, value


def _takes(key: str, kind: str) -> bool:
    """Returns whether a key accepts the type of this name, such as `int`."""
    return key in KEYS and re.search(rf"\b{kind}\b", str(KEYS[key].annotation)) is not None


def _number(key: str, text: str) -> str:
    """Returns a number's text without thousands separators, and with 2 x 10^6 as 2e6."""
    if power := _TIMES_TEN.fullmatch(text):
        return f"{power[1]}e{power[2]}"
    name = key.rpartition(".")[2]
    if share := re.fullmatch(r"(\d*\.?\d+) ?%", text):
        raise QstapError(f"{key} takes no percentage; write {name} = {float(share[1]) / 100:g}")
    grouped = _GROUPED.fullmatch(text.partition(".")[0] if "," in text else text)
    if grouped is None:
        return text
    separator = grouped[1]
    may_be_decimal = text.count(",") + text.count(".") == 1 and separator in ",."
    if may_be_decimal and separator == ".":
        return text
    if may_be_decimal and not _takes(key, "int"):
        raise QstapError(
            f"{text} is ambiguous; write {name} = {text.replace(',', '')} "
            f"or {name} = {text.replace(',', '.')}"
        )
    return text.replace(separator, "")


def _value(key: str, value: Any) -> Any:
    if not isinstance(value, str) or _takes(key, "str"):
        return value
    if key == "version" and value.isdecimal():
        return int(value)
    is_number = _takes(key, "int") or _takes(key, "float")
    return _number(key, value.strip()) if is_number else value.strip()


def _warn_of_decimal_points(path: PathLike, text: str, settings: Mapping[str, Any]) -> None:
    """Warns where a whole number is written as 1.000, which TOML reads as one."""
    for name, typed in re.findall(r"(?m)^ *(\w+) *= *([1-9]\d{0,2}\.000)(?![\d.eE])", text):
        if name.lower() in settings and _takes(name.lower(), "int"):
            message = (
                f"{path}: {typed} is read as {typed[:-4]}; "
                f"for thousands, write {name} = {typed.replace('.', '')}"
            )
            warnings.warn(message, QstapWarning, stacklevel=3)


def load_scenario(path: PathLike) -> Scenario:
    """Returns the scenario in a TOML file, in which sizes and names need no quotes.

    Raises:
        QstapError: If the file cannot be read, or a setting in it is not valid.
    """
    if str(path).lower().endswith(_SCENE_SUFFIXES):
        raise QstapError(
            f"{path} looks like a scene, not a TOML scenario; give it with --data, "
            "or in Python open it with load_scene"
        )
    text = read_text(path).replace("\xa0", " ")
    try:
        settings: dict[str, Any] = {}
        for key, value in _settings(_parsed(text)):
            if key in settings:
                raise QstapError(f"{key} is set twice")
            settings[key] = _value(key, value)
        scenario = Scenario().updated(settings)
    except (ValueError, RecursionError) as error:
        kind = "" if isinstance(error, QstapError) else "not valid TOML: "
        raise QstapError(f"{path}: {kind}{error}") from None
    _warn_of_decimal_points(path, text, settings)
    if not str(name := settings.get("hardware.name", "")).isascii() and is_legacy_text(path):
        message = f"{path} is not UTF-8, so its hardware's name is read as Windows-1252: {name}"
        warnings.warn(message, QstapWarning, stacklevel=2)
    return scenario


def as_scenario(
    scenario: Scenario | PathLike | None, settings: Mapping[str, Any] | None = None
) -> Scenario:
    """Returns a scenario, its file or the default, with the settings applied to it."""
    if scenario is not None and not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    return (scenario or Scenario()).updated(settings)
