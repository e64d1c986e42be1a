"""Refuses a bloq that has no shortcut and is far too large to run from its gates."""

from typing import NamedTuple

from qualtran import Bloq

from qstap_cirq._deadline import seconds_allowed
from qstap_cirq.bloqs.framework.component import Component, outline
from qstap_cirq.bloqs.framework.program import Allocate, Call
from qstap_cirq.bloqs.oracle.projected import ProjectedOracle
from qstap_cirq.bloqs.primitives.herald import Heralded
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.capacity import dense_passes, free_memory
from qstap_cirq.simulation.engines.fused import (
    FusedEngine,
    is_recycled_step,
    is_reduced,
    repeated_part,
)
from qstap_cirq.simulation.engines.gate_level import is_mixed
from qstap_cirq.simulation.shortcuts.checks import NoShortcut, name_of


class _Work(NamedTuple):
    """The scratch qubits that a bloq adds to a dense state, and the operators that it applies."""

    scratch: int = 0
    passes: int = 1


def _work(bloq: Bloq, engine: FusedEngine) -> _Work:
    """Returns the work of running a bloq. The projected oracle is counted in `capacity`."""
    if not isinstance(bloq, Component) or isinstance(bloq, ProjectedOracle):
        return _Work()
    if engine.knows(bloq) or is_reduced(bloq) or is_recycled_step(bloq):
        return _Work()
    if (repeated := repeated_part(bloq)) and _work(repeated[0], engine) == _Work():
        return _Work()
    held, scratch, passes = 0, 0, 0
    for step in outline(bloq).steps:
        if isinstance(step, Call):
            is_apart = isinstance(step.bloq, Heralded)  # it is made once, on a state of its own
            part = _Work() if is_apart else _work(step.bloq, engine)
            scratch = max(scratch, held + part.scratch)
            passes += 1 if part == _Work() else part.passes * step.times
        else:
            held += step.wires.size if isinstance(step, Allocate) else -step.wires.size
    return _Work(scratch, passes)


def _needs_density(bloq: Bloq) -> bool:
    """Returns whether the bloq discards qubits before its end, looking through wrappers."""
    part, times = repeated_part(bloq) or (None, 0)
    return _needs_density(part) if part and times == 1 else is_mixed(bloq)


def require_room(
    bloq: Component,
    engine: FusedEngine,
    other_qubits: int = 0,
    *,
    runs: int = 1,
    why: NoShortcut | None = None,
) -> None:
    """Checks that a bloq can be run part by part, in the free memory and the time limit.

    Args:
        bloq: The bloq to run.
        engine: The engine that will run it.
        other_qubits: The qubits that the state has beside the bloq's own.
        runs: How often the bloq will be run.
        why: The reason why there is no shortcut, which the error repeats.

    Raises:
        QstapError: If the bloq needs more memory or more time than there is.
    """
    work, is_density = _work(bloq, engine), not engine.dominant and _needs_density(bloq)
    axes = (bloq.width + work.scratch + other_qubits) * (2 if is_density else 1)
    demand = dense_passes(axes, runs * work.passes)
    if demand.bytes > free_memory() or demand.seconds > seconds_allowed():
        cause = f"{why}, so no shortcut applies, and " if why else ""
        raise QstapError(
            f"{cause}running {name_of(bloq)} from its gates would need {demand}. "
            "Use a smaller scene, or lower the widths with --set."
        )
