"""The colour of each construction and memory in plots, chosen to suit colour-blind readers."""

import itertools
from collections.abc import Iterable
from typing import Any

from qstap_cirq.names import ALL_CONSTRUCTIONS, MEMORIES

COLOURS = dict(zip(ALL_CONSTRUCTIONS, ("#D55E00", "#0072B2", "#009E73", "#AA3377"), strict=False))
_OTHERS = ("#332288", "#56B4E9", "#999933", "#661100", "#E69F00", "#888888")
MEMORY_COLOURS = dict(zip(MEMORIES, itertools.cycle(_OTHERS)))
BOX, EDGE = "#eef3f8", "#46627f"

CLASSICAL = "#404040"
DOTTED: dict[str, Any] = {"color": CLASSICAL, "linestyle": ":", "linewidth": 1.3}
"""The style of the classical detector's curve."""


def places_of(names: Iterable[str]) -> dict[str, int]:
    """Returns the index of each construction's colour and marker. Users' come after ours."""
    wanted = dict.fromkeys(names)
    order = list(COLOURS | wanted)
    return {name: order.index(name) for name in wanted}


def colours_of(names: Iterable[str]) -> dict[str, str]:
    """Returns a colour for each construction. Ours keep theirs, and users' take the free ones."""
    free = itertools.cycle(_OTHERS)
    return {name: COLOURS.get(name) or next(free) for name in dict.fromkeys(names)}


def colour_of(name: str) -> str:
    """Returns the colour of a construction that is drawn alone."""
    return colours_of([name])[name]
