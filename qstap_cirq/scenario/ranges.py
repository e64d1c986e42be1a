"""The values that a sweep or a plot runs a key through."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from qstap_cirq.errors import QstapError
from qstap_cirq.names import SEARCHES
from qstap_cirq.number_text import parse_ratio, parse_real, parse_seconds
from qstap_cirq.scenario.keys import KEYS, Scenario, check_key, choices_of

MOST_POINTS = 2_000_000
"""The most points in a sweep, which keeps its table within a few gigabytes."""

_DEFAULT_STEPS = 25
"""The points in a range whose count is not given. They are enough for a smooth curve."""

_MOST_BIT_STEPS = 1024
"""The most points in a range of bits. Every key's limit is lower, and is checked afterwards."""

_INSTEAD_OF = {
    "version": "it is the version of the file's format",
    "loading": "vary clutter_to_noise",
    "deadline_seconds": "it changes no cost, so compare it with a sweep's run times",
}
"""The keys that cannot be varied, and what to tell a user who tries."""

_DEFAULT_RANGES = {
    "pixels": "2^4:2^60:29",
    "training": "2:2^12:12",
    "data_bits": "8:64:15",
    "readout_bits": "2:24:12",
    "targets": "1:1024:11",
    "margin": "1e-3:1",
    "error_budget": "1e-9:0.1",
    "clutter_to_noise": "1:1e8",
    "search": ",".join(SEARCHES),
} | {key: ",".join(choices_of(key)) for key in ("memory", "unload", "adders")}


def value_of(scenario: Scenario, key: str) -> Any:
    """Returns the scenario's value of a key, which may be inside a table, as `split.dme` is."""
    table, _, inner = key.partition(".")
    if not inner:
        return getattr(scenario, key)
    return getattr(getattr(scenario, table), inner, KEYS[key].default)


def is_linear(key: str) -> bool:
    """Returns whether a key is stepped evenly, as a number of bits is, rather than by ratios."""
    return key.endswith("_bits")


def _spaced(key: str, low: float, high: float, count: int | None) -> list[float]:
    """Returns `count` values of a key from `low` to `high`, without stray rounding errors."""
    if is_linear(key):
        points = np.linspace(low, high, count or min(int(abs(high - low)) + 1, _MOST_BIT_STEPS))
    elif min(low, high) <= 0:
        raise QstapError(f"a range of {key} goes by ratios, so its ends must be positive")
    else:
        exponents = np.linspace(np.log2(low), np.log2(high), count or _DEFAULT_STEPS)
        powers = np.where(abs(exponents - exponents.round()) < 1e-9, exponents.round(), exponents)
        points = np.array([p if p.is_integer() else float(f"{p:.12g}") for p in 2**powers])
        points[-1], points[0] = high, low
    whole = "int" in str(KEYS[key].annotation)
    return [round(point) if whole else point for point in points.tolist()]


def _parsed(key: str, text: str) -> list[Any]:
    """Returns the values that text such as `A,B,C` or `FROM:TO:COUNT` stands for."""
    if ":" not in text:
        return [value.strip() for value in text.split(",")]
    try:
        first, last, *rest = text.split(":")
        low, high = map(parse_seconds if key.endswith("_seconds") else parse_ratio, (first, last))
        count = list(map(parse_real, rest))
        if len(count) > 1 or not all(n.is_integer() and 2 <= n <= MOST_POINTS for n in count):
            raise ValueError
    except ValueError:
        raise QstapError(
            f"cannot read the range {text!r} of {key}; write FROM:TO or FROM:TO:COUNT, "
            f"with COUNT from 2 to {MOST_POINTS:,}"
        ) from None
    if "db" in text.lower():
        Scenario(**{key: first if "db" in first.lower() else last})  # refuses dB for other keys
    return _spaced(key, low, high, int(count[0]) if count else None)


def _default(scenario: Scenario, key: str) -> list[Any]:
    """Returns a key's default values: its usual range, or a factor 100 each way."""
    now = value_of(scenario, key)
    if key in _DEFAULT_RANGES:
        return _parsed(key, _DEFAULT_RANGES[key])
    if isinstance(now, bool):
        return [True, False]
    if not isinstance(now, float):
        raise QstapError(f"{key} has no default range; give one, as in {key}=FROM:TO or {key}=A,B")
    low, high = within_limits(key, now / 100, now * 100)
    return _spaced(key, low, high, None)


def within_limits(key: str, *values: float) -> list[float]:
    """Returns the values, each moved to the nearest that the key allows."""
    limits = KEYS[key].metadata
    low = max((limit.ge for limit in limits if hasattr(limit, "ge")), default=-np.inf)
    high = min((limit.le for limit in limits if hasattr(limit, "le")), default=np.inf)
    return [min(max(value, low), high) for value in values]


def axis(scenario: Scenario, key: str, values: str | Iterable[Any] | None) -> list[Any]:
    """Returns the checked, distinct values that a key is to run through.

    Args:
        scenario: Gives the centre of a default range.
        key: The name of a scenario key.
        values: A list, text such as `A,B,C` or `FROM:TO:COUNT`, or None for the default range.

    Raises:
        QstapError: If the key cannot be varied, or a value is not valid for it.

    >>> axis(Scenario(), "pixels", "2^4:2^10:3"), axis(Scenario(), "recycle", "true,false")
    ([16, 128, 1024], [True, False])
    """
    check_key(key)
    if key in _INSTEAD_OF:
        raise QstapError(f"{key} cannot be varied: {_INSTEAD_OF[key]}")
    if values is None:
        values = _default(scenario, key)
    elif isinstance(values, str):
        values = _parsed(key, values)
    elif not isinstance(values, Iterable):
        values = [values]
    base = scenario if "." in key else Scenario()
    checked = [value_of(base.updated({key: value}), key) for value in values]
    if not checked or None in checked:
        raise QstapError(f"{key} needs at least one value, and none may be empty")
    return list(dict.fromkeys(checked))
