"""What the cost plots share. They are drawn from logarithms, so no value is too large to show."""

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

Entry = tuple[str, dict[str, Any]]
"""A line of a legend: its words, and the style of its curve."""

THIN, MARKER = 0.8, 3.8
"""The width of a line and of a marker, in points."""

_SHAPES = "os^DvP<X>ph*"
_FILLS = ("full", "none", "left", "right", "top", "bottom")
MOST_MARKERS = len(_SHAPES) * len(_FILLS)

_MOST_DIGITS = 1e4
"""The exponent of a larger number is itself written as a power of ten, to three digits."""

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def plain(text: str) -> str:
    """Returns a user's text escaped, so that matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")


def marked(colour: str, index: int, in_pairs: bool = False) -> dict[str, Any]:
    """Returns the style of a thin line with the marker of this index. No two indices share one.

    If they come `in_pairs`, a filled marker is followed by a hollow one of the same shape.
    """
    fills = 2 if in_pairs else 1
    rounds, shape = divmod(index // fills, len(_SHAPES))
    fill = _FILLS[(rounds * fills + index % fills) % len(_FILLS)]
    marker = {"marker": _SHAPES[shape], "fillstyle": fill, "markersize": MARKER}
    return marker | {"color": colour, "markeredgewidth": 0.7, "linewidth": THIN}


def changed(line: dict[str, Any], **changes: Any) -> dict[str, Any]:
    """Returns a line's style with some of its properties changed."""
    return line | changes


def raised(base: int, exponent: float) -> str:
    """Returns a whole power in plain characters, which draw far faster than mathematics does."""
    return f"{base}{str(round(exponent)).translate(_SUPERSCRIPTS)}"


def power_text(log: float) -> str:
    """Returns the number with this base-10 logarithm, to three digits.

    >>> power_text(2), power_text(-12), power_text(math.log10(0.25))
    ('100', '10⁻¹²', '0.25')
    """
    if abs(log) >= _MOST_DIGITS:
        mantissa, exponent = f"{log:.2e}".split("e")
        times = "" if mantissa == "1.00" else rf"{float(mantissa):g} \times "
        return f"$10^{{{times}10^{{{int(exponent)}}}}}$"
    mantissa, carry = f"{10 ** (log % 1):.2e}".split("e")
    whole = math.floor(log) + int(carry)
    if -3 < whole < 4:
        return f"{float(mantissa) * 10**whole:g}"
    return ("" if mantissa == "1.00" else f"{float(mantissa):g}\N{MULTIPLICATION SIGN}") + raised(
        10, whole
    )


def decades(low: float, high: float, most: int) -> list[float]:
    """Returns up to about `most` round whole numbers between two logarithms."""
    from matplotlib.ticker import MaxNLocator

    found = MaxNLocator(most, integer=True, steps=[1, 2, 3, 5, 10]).tick_values(low, high)
    return [log for log in found if low <= log <= high]


def as_powers(ticks: "Axis", most: int = 6, least_decades: float = 1) -> None:
    """Labels an axis of base-10 logarithms with the numbers themselves.

    The axis is widened to `least_decades`, so that a count which barely moves looks flat, and
    until its labels differ.
    """
    low, high = ticks.get_view_interval()
    spare = max(max(least_decades, high / 10 * (high > _MOST_DIGITS)) - (high - low), 0) / 2
    low, high = low - spare, high + spare
    ticks.axes.set(**{f"{ticks.axis_name}lim": (low, high)})  # type: ignore[attr-defined]
    if high - low > 2:
        logs = decades(low, high, most)
        ticks.set_ticks(
            logs, [raised(10, x) if abs(x) < _MOST_DIGITS else power_text(x) for x in logs]
        )
    else:
        wholes = range(math.floor(low), math.ceil(high))
        steps = [whole + math.log10(times) for whole in wholes for times in (1, 2, 5)]
        logs = [log for log in steps if low <= log <= high]
        ticks.set_ticks(logs, list(map(power_text, logs)))


def as_towers(axes: "Axes", low: float, high: float) -> None:
    """Labels a y axis for figures such as 10^(10^12), whose logarithms may need a log scale."""
    if high < 100 * low or low <= 0:
        as_powers(axes.yaxis, 4)
        return
    axes.set_yscale("log")
    axes.minorticks_off()
    axes.yaxis.get_major_locator().set_params(numticks=5)  # type: ignore[call-arg]
    axes.yaxis.set_major_formatter(lambda log, _: power_text(log))


def say(axes: "Axes", words: str) -> None:
    """Writes a few words in a panel that has nothing to draw."""
    axes.text(0.5, 0.5, words, ha="center", va="center", transform=axes.transAxes)
    axes.set(yticks=[])
