"""The constructions by name."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from qstap_cirq.bloqs.stages import Exchange, by_stage_name, stages_of
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.constructions.counts import symbolic_counts
from qstap_cirq.constructions.hybrid import HYBRID
from qstap_cirq.constructions.published import PUBLISHED
from qstap_cirq.constructions.qsvt import QSVT
from qstap_cirq.constructions.repaired import REPAIRED
from qstap_cirq.errors import QstapError, unknown
from qstap_cirq.scenario.keys import Scenario

_BY_DEFAULT = (PUBLISHED, REPAIRED, QSVT)
"""The constructions that are used when none is named. Programs unpack exactly these three."""

NAMED = {construction.name: construction for construction in (*_BY_DEFAULT, HYBRID)}

Choice: TypeAlias = str | Construction | Sequence[str | Construction] | None


def as_construction(construction: str | Construction) -> Construction:
    """Returns the construction of this name, or the argument itself if it is a construction.

    Raises:
        QstapError: No construction has the name.
    """
    if isinstance(construction, Construction):
        return construction
    if not isinstance(construction, str) or construction not in NAMED:
        raise unknown("construction", construction, NAMED)
    return NAMED[construction]


def default_for(component: str | None) -> Construction:
    """Returns the construction to compile or simulate when the user names only a component."""
    return REPAIRED if component in ("dme", "hhl") else QSVT


def chosen_constructions(
    choice: Choice, scenario: Scenario, exchange: Exchange | None = None
) -> list[Construction]:
    """Returns the constructions that the user asked for, configured by the scenario.

    Args:
        choice: A name, a construction, a list of those, `all`, or None for the default three.
        scenario: Gives the structural keys.
        exchange: The user's own stages. Each construction takes those that it has.

    Raises:
        QstapError: A name or a stage is unknown, or two constructions have the same name.
    """
    if choice is None or choice == "all":
        choice = _BY_DEFAULT if choice is None else list(NAMED)
    listed: Any = choice if isinstance(choice, list | tuple) else [choice]
    chosen = [as_construction(one).configured(dict(scenario)) for one in listed]
    if not chosen or len({one.name for one in chosen}) < len(chosen):
        raise QstapError("give at least one construction, and no two of the same name")
    return chosen if exchange is None else _with_stages(chosen, exchange)


def _with_stages(chosen: list[Construction], exchange: Exchange) -> list[Construction]:
    if not isinstance(exchange, Mapping):
        raise QstapError("exchange is a dictionary from a stage's name to its replacement")
    exchange = by_stage_name(exchange)
    stages = [stages_of(symbolic_counts(one.without_exchange()).bloq) for one in chosen]
    for stage, replacement in exchange.items():
        if not any(stage in own for own in stages):
            raise unknown("stage", stage, dict.fromkeys(name for own in stages for name in own))
        try:
            hash(replacement)
        except TypeError:
            raise QstapError(
                f"stage {stage!r} needs a hashable Qualtran bloq, such as a frozen attrs class, "
                "or a function from the old stage to one"
            ) from None
    return [
        one.with_exchange({stage: new for stage, new in exchange.items() if stage in own})
        for one, own in zip(chosen, stages, strict=True)
    ]
