"""What the physical model is given, and what it gives back."""

from dataclasses import dataclass, fields
from numbers import Real
from typing import Literal

import mpmath
from mpmath import mpf

from qstap_cirq.errors import QstapError
from qstap_cirq.hardware.factory_search import Factory

Limit = Literal["reaction", "look-ups", "routing", "factories", "code cycles"]

QUBITS_A_STORED_STATE = 2
"""A CCZ state has three qubits. Room for the third is found in the trees' idle workspace."""


@dataclass(frozen=True)
class LogicalCounts:
    """What one run of an algorithm needs. Each count is an `int` or an `mpmath.mpf` of any size.

    Attributes:
        qubits: Logical qubits at the peak.
        t: T states, those of synthesised rotations included.
        toffoli: Toffoli or CCZ states.
        depth: An upper bound on the layers of which each waits for a measurement in the last.
        measurements: Logical measurements other than those that consume a magic state.
        fan_outs: Lattice-surgery steps that must follow one another. A step of a data look-up
            runs beside two layers of the depth: those that compute and clear its row's AND.
        routing_steps: Those of the `fan_outs` that route the layers of a tree. They run beside
            nothing, so their time is added to that of the depth.
        stored_states: CCZ states that are made ahead of a burst of ANDs, and wait in the data
            block.

    Raises:
        QstapError: If a count is negative or not a finite number, or there is no qubit.
    """

    qubits: int | mpf
    t: int | mpf
    toffoli: int | mpf
    depth: int | mpf
    measurements: int | mpf = 0
    fan_outs: int | mpf = 0
    routing_steps: int | mpf = 0
    stored_states: int | mpf = 0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = checked_number(field.name, getattr(self, field.name))
            least = 1 if field.name == "qubits" else 0
            if value < least:
                raise QstapError(
                    f"{field.name} must be at least {least}, not {three_digits(value)}"
                )


@dataclass(frozen=True, kw_only=True)
class PhysicalCost:
    """A machine and its run, or in `infeasible` the reason why there is none.

    Attributes:
        code_distance: The distance of the data tiles.
        factory: The design of each factory; None where no magic state is needed.
        factory_count: The number of factories.
        physical_qubits: The qubits of the data block and the factories together.
        seconds: The duration of one run.
        failure_probability: A bound on the chance of a logical error, within the budget.
        limited_by: What sets the run time: `reaction`, `look-ups`, `routing`, `factories` or
            `code cycles`.
        remark: What a reader should know about figures that are valid but absurd.
        infeasible: The limit that binds and the figure needed. All other fields are then None.
    """

    code_distance: int | None = None
    factory: Factory | None = None
    factory_count: int | None = None
    physical_qubits: int | None = None
    seconds: mpf | None = None
    failure_probability: mpf | None = None
    limited_by: Limit | None = None
    remark: str | None = None
    infeasible: str | None = None


def checked_number(name: str, value: object) -> mpf:
    """Returns the value as an `mpf`, or raises `QstapError` if it is not a finite number."""
    if isinstance(value, bool) or not isinstance(value, Real | mpf):
        raise QstapError(f"{name} must be a number, not {value!r}")
    number = mpmath.mpmathify(value)
    if not mpmath.isfinite(number):
        raise QstapError(f"{name} must be finite, not {value}; use mpmath.mpf for huge values")
    return number


def three_digits(value: int | mpf) -> str:
    """Returns a number of any size as text, to three digits.

    >>> three_digits(1234567), three_digits(mpf(10) ** 10**12)
    ('1.23e+06', '10^(1e+12)')
    """
    if not value or 1e-300 < abs(value) < 1e300:
        return f"{float(value):.3g}"
    sign = "-" if value < 0 else ""
    return f"{sign}10^({three_digits(mpmath.log10(abs(value)))})"
