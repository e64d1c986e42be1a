"""The reaction depth of a bloq and the work of its trees, read from the outline that counts it."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import attrs
from qualtran import Bloq
from qualtran.resource_counting import CostKey, QECGatesCost, get_cost_value

from qstap_cirq.bloqs.framework.component import Adjoint, Component, callees, outline
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.framework.gates import RESET, is_gate
from qstap_cirq.bloqs.framework.program import Call
from qstap_cirq.bloqs.framework.sizes import ROTATION_T, Size, as_size, at_most_one
from qstap_cirq.errors import QstapError


class Depth(NamedTuple):
    """The layers of a circuit that must follow one another, by what each layer waits for.

    Attributes:
        reactions: Layers that wait for a measurement to be decoded.
        rotations: Layers of rotations. Each takes one reaction for each T gate of a rotation.
    """

    reactions: Size = 0
    rotations: Size = 0


class Routed(Component):
    """A component whose layers join qubits that cannot all be neighbours, as those of a tree do.

    A chain of gates between neighbours runs at one reaction a gate. Here each layer of calls that
    join registers also takes one lattice-surgery step, Clifford layers included. A part that is
    itself `Routed` brings its own steps instead.
    """

    @property
    def layers(self) -> dict[Bloq, Size]:
        """The number of layers that the calls of a part fall into, where no loop shows it."""
        return {}


def is_routed(bloq: Bloq) -> bool:
    """Returns whether a bloq is a `Routed` component or the adjoint of one."""
    return isinstance(bloq.inner if isinstance(bloq, Adjoint) else bloq, Routed)


def _layers(bloq: Component, matters: Callable[[Bloq], bool]) -> dict[Bloq, Size]:
    """Returns how many calls of each part that `matters` must follow one another."""
    if isinstance(bloq, Adjoint) and is_routed(bloq):
        bloq = bloq.inner  # clearing an AND takes as long as computing it
    layers: dict[Bloq, Size] = {}
    for step in outline(bloq).steps:
        if isinstance(step, Call) and matters(step.bloq):
            layers[step.bloq] = layers.get(step.bloq, 0) + step.in_a_row
    known = bloq.layers if isinstance(bloq, Routed) else {}
    return {part: known.get(part, times) for part, times in layers.items()}


@lru_cache(maxsize=4096)
def depth_of(bloq: Bloq) -> Depth:
    """Returns the layers of one call of a bloq.

    A bloq that is not a component is taken to run its gates one at a time.
    """
    if not isinstance(bloq, Component):
        return _depth_of_leaf(bloq)
    layers = _layers(bloq, lambda part: depth_of(part) != Depth())
    parts = [(depth_of(part), times) for part, times in layers.items()]
    return Depth(
        sum(times * depth.reactions for depth, times in parts if depth.reactions != 0),
        sum(times * depth.rotations for depth, times in parts if depth.rotations != 0),
    )


@lru_cache(maxsize=4096)
def routing_steps(bloq: Bloq) -> Size:
    """Returns the lattice-surgery steps in a row that a bloq's `Routed` components take."""
    if not isinstance(bloq, Component):
        return 0

    def steps_of(part: Bloq) -> Size:
        needs_step = is_routed(bloq) and not is_routed(part) and len(part.signature) > 1
        return routing_steps(part) + 1 if needs_step else routing_steps(part)

    layers = _layers(bloq, lambda part: steps_of(part) != 0)
    return sum(times * steps_of(part) for part, times in layers.items())


@lru_cache(maxsize=4096)
def tree_toffolis(bloq: Bloq) -> Size:
    """Returns the Toffolis and ANDs in a bloq's `Routed` components, which run them in bursts."""
    if is_routed(bloq):
        return gates_of(bloq).toffoli
    parts = callees(bloq).items() if isinstance(bloq, Component) else ()
    return sum(times * tree_toffolis(part) for part, times in parts if tree_toffolis(part) != 0)


def _depth_of_leaf(bloq: Bloq) -> Depth:
    if bloq == RESET:
        return Depth()
    n = get_cost_value(bloq, QECGatesCost())
    measurements = at_most_one(n.measurement) if is_gate(bloq) else n.measurement
    return Depth(n.toffoli + n.and_bloq + n.cswap + n.t + measurements, n.rotation)


def reaction_depth(bloq: Bloq, rotation_t: Size = ROTATION_T) -> Size:
    """Returns a bound on the longest chain of gates that each wait for an earlier measurement.

    A Toffoli, an AND, a controlled swap, a T gate and a measurement each take one reaction, and
    so does clearing an AND, which measures. Clifford gates and resets take none. Steps are taken
    to run in turn, except for the passes of a parallel loop and the nodes of one level of a tree.

    Args:
        bloq: Any bloq, of symbolic or concrete size.
        rotation_t: The T gates of one rotation. By default it is the symbol of that name.

    Returns:
        The number of reactions, as an integer or a sympy expression.

    Raises:
        QstapError: If `bloq` is not a Qualtran bloq.

    >>> from qstap_cirq.bloqs import PartialSwap
    >>> reaction_depth(PartialSwap(1000))
    2*rotation_t + 2
    """
    if not isinstance(bloq, Bloq):
        raise QstapError(f"reaction_depth needs a Qualtran bloq, not {type(bloq).__name__}")
    depth = depth_of(bloq)
    if depth.rotations == 0:
        return depth.reactions
    return depth.reactions + as_size(rotation_t) * depth.rotations


@attrs.frozen
class ReactionDepth(CostKey[Size]):
    """The reaction depth as a cost key, for Qualtran's `get_cost_value` and `query_costs`.

    Args:
        rotation_t: The T gates of one rotation. By default it is the symbol of that name.
    """

    rotation_t: Size = ROTATION_T

    def compute(self, bloq: Bloq, get_callee_cost: Callable[[Bloq], Size]) -> Size:
        """Returns the reaction depth of `bloq`."""
        return reaction_depth(bloq, self.rotation_t)

    def zero(self) -> Size:
        """Returns the depth of an empty circuit."""
        return 0

    def __str__(self) -> str:
        return "reaction depth"
