"""Builds the `QSTAP` bloq of a construction from widths, from a scenario or from a scene."""

import os
import warnings
from typing import Any

import attrs

from qstap_cirq._output import PathLike
from qstap_cirq.bloqs.framework.sizes import Size, is_symbolic
from qstap_cirq.bloqs.parameters import Constants, Widths
from qstap_cirq.bloqs.qstap import HOW_TO_COMPOSE, QSTAP
from qstap_cirq.bloqs.stages import with_gates
from qstap_cirq.constructions.catalogue import as_construction
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.errors import QstapError, QstapWarning, unknown
from qstap_cirq.radar.scene import Scene
from qstap_cirq.scenario.keys import KEYS, MEANT_BY, Scenario
from qstap_cirq.scenario.measured import resolve

_WIDTHS = attrs.fields_dict(Widths)
_WIDTH_OF_KEY = {"pixels": "pixel_bits", "training": "training_bits"}
_WITH_BOTH = (
    'For a scene with a scenario, write compile_circuit(scene, construction="qsvt", '
    "scenario=Scenario(...)).bloq."
)


class _Default:
    """A keyword's default, which gives way to a scenario as a value from the caller does not."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __repr__(self) -> str:
        return repr(self.value)


def _default(key: str) -> Any:
    return _Default(KEYS[key].default)


def compose(
    construction: str | Construction,
    widths: Widths | Scenario | Scene | PathLike | None = None,
    constants: Constants | None = None,
    *,
    memory: str = _default("memory"),
    recycle: bool = _default("recycle"),
    share_copies: bool = _default("share_copies"),
    search: str | None = None,
    unload: str = _default("unload"),
    adders: str | None = None,
    **sizes: Size,
) -> QSTAP:
    """Returns the whole QSTAP circuit of a construction, as a bloq.

    Args:
        construction: A construction, or its name.
        widths: Where the sizes of the registers and the repeats come from. With a `Scenario` or
            its file, the bloq is the one that `estimate` costs. With a `Scene` it also holds the
            data, so that it can be run. With `Widths` or nothing, a size that is not given is a
            symbol.
        constants: Tables and angles, to go with `Widths`. Counting needs none.
        memory: The memory that serves the data look-up. This keyword and the next five are
            scenario keys, and override the scenario's.
        recycle: Whether the DME copies reuse one register.
        share_copies: Whether the qA/D's powers share copies.
        search: `counting` or `fixed-point`. By default the construction keeps its own.
        unload: How a look-up is cleared: `unitary` or `measured`.
        adders: How the arithmetic oracle adds: `ripple` or `tree`. By default the construction
            keeps its own.
        **sizes: Any field of `Widths`, as an integer or a symbol. It replaces that width alone, so
            the error budget may no longer hold. With a symbol, a scene's data is left out.

    Returns:
        The `QSTAP` bloq, whose `stages` are its named components.

    Raises:
        QstapError: A name is unknown, or a width, the scenario or the scene is not valid.

    >>> import sympy
    >>> bloq = compose("published", Scenario(), readout_bits=sympy.Symbol("m"))
    >>> bloq.stages["qad_sigma"].copies
    2**m*(2**m - 1)/2
    """
    if isinstance(construction, Widths | Scenario | Scene):
        raise QstapError(f"the construction's name comes first. {HOW_TO_COMPOSE}")
    parts, sizes = as_construction(construction), _checked(sizes, isinstance(widths, Scene))
    keywords = {
        "memory": memory,
        "recycle": recycle,
        "share_copies": share_copies,
        "search": search,
        "unload": unload,
        "adders": adders,
    }
    if constants is not None and not isinstance(constants, Constants):
        raise QstapError(f"compose takes one of widths, a scenario or a scene. {_WITH_BOTH}")
    if widths is None or isinstance(widths, Widths):
        design = {key: x.value if isinstance(x, _Default) else x for key, x in keywords.items()}
        parts = parts.configured(design)
        _warn_of_unused(parts, sizes)
        return parts.bloq(attrs.evolve(widths or Widths(), **sizes), constants)
    if constants is not None or not isinstance(widths, Scenario | Scene | str | os.PathLike):
        raise QstapError(f"compose cannot take its widths from these arguments. {HOW_TO_COMPOSE}")
    given = {key: x for key, x in keywords.items() if not isinstance(x, _Default | None)}
    if isinstance(widths, Scene):
        scenario, measured = resolve(None, widths, given)
    else:
        scenario, measured = resolve(widths, None, given)
    return _planned(Plan(scenario, parts, measured), sizes)


def _checked(sizes: dict[str, Size], has_scene: bool) -> dict[str, Size]:
    """Returns the keywords as `Widths` holds them, or says how to give one that is no width."""
    for key in (key for key in sizes if key not in _WIDTHS):
        if key in ("scenario", "scene", "data"):
            raise QstapError(f"give the {key} as the second argument. {HOW_TO_COMPOSE}")
        if key not in KEYS:
            meant = [_WIDTH_OF_KEY.get(one, one) for one in MEANT_BY.get(key.lower(), ())]
            error = unknown("width", key, _WIDTHS, [one for one in meant if one in _WIDTHS])
            raise QstapError(f"{error} {HOW_TO_COMPOSE}")
        if has_scene:
            raise QstapError(f"{key} is a scenario key, and not a width. {_WITH_BOTH}")
        advice = f'{key} is a scenario key: write compose("qsvt", Scenario({key}=...))'
        if key in _WIDTH_OF_KEY:
            advice += f', or compose("qsvt", {_WIDTH_OF_KEY[key]}=n) with a symbol n for its log2'
        raise QstapError(advice)
    valid = Widths(**sizes)
    return {key: getattr(valid, key) for key in sizes}


def _warn_of_unused(construction: Construction, sizes: dict[str, Size]) -> None:
    stock = construction.without_exchange()
    if unused := [key for key in sizes if stock.bloq(Widths(**{key: 7})) == stock.bloq()]:
        message = f"{construction} does not use the width {' or '.join(unused)}"
        warnings.warn(message, QstapWarning, stacklevel=2)


def _planned(plan: Plan, sizes: dict[str, Size]) -> QSTAP:
    """Returns a plan's bloq with some widths replaced, and with its scene's data if it can be."""
    _warn_of_unused(plan.construction, sizes)
    if plan.measured is None or any(map(is_symbolic, sizes.values())):
        return plan.construction.bloq_at(plan.widths | sizes)
    for key in sizes.keys() & {"pixel_bits", "training_bits", "columns"}:
        if sizes[key] != plan.widths.get(key):
            raise QstapError(f"{key} is taken from the scene, and cannot be set")
    plan.widths |= sizes
    return with_gates(plan.bloq(plan.scene_constants()))
