"""The memory that a bit-sliced run needs, and a floor on its time, from the widths alone."""

from qualtran import Bloq

from qstap_cirq.bloqs.framework.component import Component, callees, peak_qubits
from qstap_cirq.bloqs.primitives.fan_out import FanOut
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.simulation.capacity import Demand
from qstap_cirq.simulation.engines.bit_sliced.tape import BLOCK_BITS

_PIXEL_BYTES = 80
"""Ten doubles a pixel are held at once: the state, its probabilities and what is compared."""

_TABLE_COPIES = 4
"""The table is held by word, by row, as the integers that its fan-outs write, and by the tape."""

_STEP_BYTES = 100
"""The bytes for each step. Tracing one takes some 300, but a look-up's uses share one trace."""

_STEPS_A_SECOND = 5e6
"""Python records at most this many steps in a second."""

_BLOCK_STEPS_A_SECOND = 1e10
"""The kernel, on several cores, applies at most this many steps to a block of pixels a second."""


def _steps(bloq: Bloq, expands: bool) -> int:
    """Returns the most steps on a bloq's tape. A fan-out is one, unless it is expanded."""
    if not isinstance(bloq, Component) or (isinstance(bloq, FanOut) and not expands):
        return 1
    return sum(times * _steps(part, expands) for part, times in callees(bloq).items())


def demand(plan: Plan, component: str | None, method: str) -> Demand:
    """Returns the bytes that a run needs beyond its scene, and the least seconds that it takes.

    Args:
        plan: A construction with the arithmetic oracle.
        component: `oracle`, `search`, or None for the whole protocol.
        method: `gates` makes a step of every CNOT of the table.
    """
    widths, oracle = plan.widths, plan.bloq().stages["oracle"]
    pixels, steps = 2 ** widths["pixel_bits"], _steps(oracle, expands=method == "gates")
    on_blocks = steps * pixels >> BLOCK_BITS
    if component != "oracle":  # each iterate, and each round, has a Hadamard on every qubit
        rounds = widths["rounds"] + widths.get("short_rounds", 0)
        steps += (widths["iterations"] + rounds) * widths["pixel_bits"]
    table_bytes = pixels * widths["columns"] * widths["data_bits"] // 8
    block_bytes = peak_qubits(oracle) * 2**BLOCK_BITS // 8
    held = pixels * _PIXEL_BYTES + _TABLE_COPIES * table_bytes + block_bytes + steps * _STEP_BYTES
    held, steps, on_blocks = (min(count, 10**300) for count in (held, steps, on_blocks))  # floats
    return Demand(float(held), steps / _STEPS_A_SECOND + on_blocks / _BLOCK_STEPS_A_SECOND)
