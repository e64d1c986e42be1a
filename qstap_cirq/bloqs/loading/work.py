"""The work that a T count leaves out, read from the bloq tree for integers or for symbols."""

from functools import lru_cache
from typing import NamedTuple

from qualtran import Bloq
from qualtran.resource_counting import QECGatesCost, get_cost_value

from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import Component, callees, plain
from qstap_cirq.bloqs.framework.depth import is_routed, routing_steps
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.framework.sizes import ROTATION_T, Size, as_size, is_symbolic
from qstap_cirq.bloqs.loading.outcomes import IfOdd
from qstap_cirq.bloqs.primitives.fan_out import FanOut
from qstap_cirq.errors import QstapError

# Active volumes in blocks, with the magic states' distillation, as PsiQDK 2.5 has them. It
# credits Litinski and Nickerson, arXiv:2211.15465.
BLOCKS: dict[Bloq, float] = {
    gates.X: 0,
    gates.Z: 0,
    gates.SWAP: 0,
    gates.H: 3,
    gates.CNOT: 4,
    gates.CZ: 4,
    gates.S: 5,
    gates.S.adjoint(): 5,
    gates.T: 28.5,
    gates.T.adjoint(): 28.5,
    gates.AND: 44,
    gates.UNAND: 5,
    gates.TOFFOLI: 47,
    gates.CSWAP: 55,
}
_SYNTHESISED_T_BLOCKS = 29
"""The volume of each T gate of a synthesised rotation, with the Cliffords beside it."""
_FAN_OUT_BLOCKS = {gates.CNOT: 3, gates.CZ: 2}
"""The volume of the control of a gate with many targets."""
_TARGET_BLOCKS = 1.5
"""The volume of each of those targets."""
SHARE_OF_ONES = 0.5
"""The share of a table's bits that are taken to be 1, as for random data."""


class CliffordWork(NamedTuple):
    """The work of one call of a bloq that its T count leaves out. Each figure adds over calls.

    Attributes:
        fan_outs: The look-ups' lattice-surgery steps that follow one another: one for each row of
            a QROM, a QROAM or a fix-up, and one for each layer of CNOTs of a bucket brigade.
            Each routing step of a tree of adders or of ANDs is one too.
        measurements: The single-qubit measurements, other than those that consume a magic state.
        table_bits: The classical bits that the controller must read to choose the gates.
        active_volume: The logical blocks, distillation included, for tables with half their bits
            set.
    """

    fan_outs: Size = 0
    measurements: Size = 0
    table_bits: Size = 0
    active_volume: Size = 0


class Work(NamedTuple):
    """The running total behind `CliffordWork`, which leaves out the rotations.

    Its volume is in quarters of a block, so that it stays an exact integer at any size.
    """

    fan_outs: Size = 0
    measurements: Size = 0
    table_bits: Size = 0
    quarter_blocks: Size = 0

    def plus(self, other: "Work", times: Size = 1) -> "Work":
        """Returns the sum of this work and `times` times the other."""
        return Work(*(a if b == 0 else a + times * b for a, b in zip(self, other, strict=True)))


class LookUpStep(Component):
    """A component of a look-up, whose work is not just the sum of the work of its gates."""

    def work(self, of_gates: Work) -> Work:
        """Returns the work of one call, given the sum of the work of its gates."""
        raise NotImplementedError


def _quarters(blocks: float) -> int:
    return round(4 * blocks)


def gate_volume(gate: Bloq) -> int:
    """Returns the active volume of a gate of `BLOCKS`, in quarters of a block."""
    return _quarters(BLOCKS[gate])


def fan_out_volume(gate: Bloq, targets: Size) -> Size:
    """Returns the quarter blocks of a CNOT or CZ to those of the targets that a word picks."""
    return _quarters(_FAN_OUT_BLOCKS[gate]) + _quarters(_TARGET_BLOCKS * SHARE_OF_ONES) * targets


def _of_leaf(bloq: Bloq) -> Work:
    """Returns the work of a bloq that is no component. Unknown Cliffords are charged as CNOTs."""
    counts = get_cost_value(bloq, QECGatesCost())
    gate = bloq.gate if isinstance(bloq, IfOdd) else bloq
    if gate in BLOCKS:
        return Work(measurements=counts.measurement, quarter_blocks=gate_volume(gate))
    kinds = {
        gates.TOFFOLI: counts.toffoli,
        gates.AND: counts.and_bloq,
        gates.CSWAP: counts.cswap,
        gates.T: counts.t,
        gates.CNOT: counts.clifford,
    }
    volume = sum(gate_volume(kind) * count for kind, count in kinds.items())
    return Work(measurements=counts.measurement, quarter_blocks=volume)


@lru_cache(maxsize=4096)
def _work(bloq: Bloq, with_volume: bool) -> Work:
    if isinstance(bloq, FanOut):
        volume = fan_out_volume(gates.CNOT, bloq.bits)
        return Work(fan_outs=1, table_bits=bloq.bits, quarter_blocks=volume)
    if not isinstance(bloq, Component):
        return _of_leaf(bloq)
    total = Work()
    for part, times in callees(bloq).items():
        total = total.plus(_work(part, True) if with_volume else timed_work(part), times)
    if is_routed(bloq):  # its tables are read side by side, within its own steps
        return total._replace(fan_outs=routing_steps(bloq))
    inner = plain(bloq)
    return inner.work(total) if isinstance(inner, LookUpStep) else total


def timed_work(bloq: Bloq) -> Work:
    """Returns the work without the volume, which sets no time and has the longest formula."""
    return _work(bloq, False)._replace(quarter_blocks=0)


def clifford_work(bloq: Bloq, rotation_t: Size = ROTATION_T) -> CliffordWork:
    """Returns the fan-outs, measurements, classical table bits and active volume of one call.

    A free QRAM is charged nothing. A bloq that is not a component is charged for the gates that
    Qualtran counts in it, and has no fan-outs or table bits.

    Args:
        bloq: Any bloq, of symbolic or concrete size.
        rotation_t: The T gates of one rotation. By default it is the symbol of that name.

    Raises:
        QstapError: `bloq` is not a bloq.

    >>> from qstap_cirq.bloqs import Table
    >>> clifford_work(Table(14, 16, memory="qroam", block_bits=5).load)
    CliffordWork(fan_outs=512, measurements=510, table_bits=262144, active_volume=252454)
    """
    if not isinstance(bloq, Bloq):
        raise QstapError(f"clifford_work needs a Qualtran bloq, not {type(bloq).__name__}")
    fan_outs, measurements, table_bits, quarters = _work(bloq, True)
    volume = quarters / 4 if is_symbolic(quarters) else -(-quarters // 4)
    if (rotations := gates_of(bloq).rotations) != 0:
        volume += _SYNTHESISED_T_BLOCKS * as_size(rotation_t) * rotations
    return CliffordWork(fan_outs, measurements, table_bits, volume)
