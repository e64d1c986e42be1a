"""The few kinds of step that `SparseSimulator` runs, and the rewriting of a list of them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.engines.sparse_state import ALWAYS, is_monomial, packed

X, Z, H = cirq.unitary(cirq.X), cirq.unitary(cirq.Z), cirq.unitary(cirq.H)

MEASURE = (np.diag([1, 0]), np.diag([0, 1]))
RESET = (np.array([[1, 0], [0, 0]]), np.array([[0, 1], [0, 0]]))
MEASURE_OUT = (RESET[0] @ H, RESET[1] @ H)
"""A Hadamard, a measurement and a reset: how a qubit is uncomputed by measurement."""

_ROUNDING_ERROR = 1e-14
"""A matrix entry below this is taken as 0. Cirq gives cos(pi / 2) as 6e-17."""


class Toffoli:
    """Flips the last of up to three qubits where the others are 1.

    Most steps are of this kind, and slots are quicker to read than a named tuple's fields.

    Attributes:
        first: A control, or `ALWAYS` for an X or a CNOT.
        second: The other control, or `ALWAYS` for an X.
    """

    __slots__ = ("first", "qubits", "second", "target")

    def __init__(self, qubits: tuple[int, ...]) -> None:
        self.qubits = qubits
        self.first, self.second, self.target = (ALWAYS, ALWAYS, *qubits)[-3:]


class Unitary(NamedTuple):
    """A matrix on `targets`, which acts where the qubits `ones` are 1 and `zeros` are 0."""

    matrix: NDArray
    targets: tuple[int, ...]
    is_monomial: bool
    ones: tuple[int, ...] = ()
    zeros: tuple[int, ...] = ()


class Arithmetic(NamedTuple):
    """A gate that computes on `targets`, where the qubits `ones` are 1 and `zeros` are 0."""

    gate: cirq.ArithmeticGate
    targets: tuple[int, ...]
    ones: tuple[int, ...] = ()
    zeros: tuple[int, ...] = ()


class Channel(NamedTuple):
    """Applies one of some Kraus operators at random. A measurement records which, in `slot`."""

    operators: tuple[NDArray, ...]
    targets: tuple[int, ...]
    slot: int | None = None
    key: str | None = None


class Mixture(NamedTuple):
    """Runs one of several lists of steps, with probabilities that do not depend on the state."""

    probabilities: NDArray
    choices: tuple[list["Step"], ...]


class Conditional(NamedTuple):
    """A step that runs only in some repetitions.

    Attributes:
        step: What runs.
        conditions: Cirq's conditions on earlier outcomes, all of which must hold.
        outcomes_before: How many outcomes had been recorded. Later ones are hidden from it.
        among: The set of repetitions in which it may run. -1 has them all.
    """

    step: "Step"
    conditions: tuple[cirq.Condition, ...] = ()
    outcomes_before: int = 0
    among: int = -1


Step = Toffoli | Unitary | Arithmetic | Channel | Mixture | Conditional


class Order(NamedTuple):
    """The steps of a circuit, in an order in which they may run.

    Attributes:
        steps: The steps. Those that are also in `last_reads` are passed over.
        last_reads: By slot, the measurements that are made at the end, all at once.
    """

    steps: list[Step]
    last_reads: dict[int | None, Channel]


def qubits_of(step: Step) -> tuple[int, ...]:
    """Returns the qubits that a step uses, its controls included."""
    if isinstance(step, Toffoli):
        return step.qubits
    if isinstance(step, Conditional):
        return qubits_of(step.step)
    assert not isinstance(step, Mixture), "mixtures are drawn first"
    return step.targets if isinstance(step, Channel) else step.targets + step.ones + step.zeros


def keys_of(step: Step) -> list[str]:
    """Returns the measurement keys that a step writes or reads."""
    if isinstance(step, Conditional):
        return [str(key) for condition in step.conditions for key in condition.keys]
    return [step.key] if isinstance(step, Channel) and step.key is not None else []


def flip(target: int, ones: tuple[int, ...], zeros: tuple[int, ...] = ()) -> Toffoli | Unitary:
    """Returns an X that acts where the qubits `ones` are 1 and `zeros` are 0."""
    if len(ones) > 2 or zeros:
        return Unitary(X, (target,), True, ones, zeros)
    return Toffoli((*ones, target))


def without_rounding_error(matrix: NDArray) -> NDArray:
    """Returns a matrix with 0 for each entry that is only rounding error."""
    return np.where(abs(matrix) < _ROUNDING_ERROR, 0, matrix)


def unitary(matrix: NDArray, targets: tuple[int, ...]) -> list[Step]:
    """Returns the one step that applies a matrix, or none for the identity."""
    matrix = without_rounding_error(matrix)
    step = Unitary(matrix, targets, is_monomial(matrix))
    return [] if step.is_monomial and (matrix.diagonal() == 1).all() else [step]


def controlled(
    steps: Iterable[Step], patterns: list[tuple[tuple[int, ...], tuple[int, ...]]]
) -> Iterator[Step]:
    """Yields the steps under controls. Each pattern lists the qubits that must be 1, and then 0."""
    for step in steps:
        if isinstance(step, Mixture):  # one draw serves every pattern
            yield step._replace(choices=tuple([*controlled(c, patterns)] for c in step.choices))
        elif isinstance(step, Toffoli):
            controls = step.qubits[:-1]
            yield from (flip(step.target, ones + controls, zeros) for ones, zeros in patterns)
        elif isinstance(step, Unitary | Arithmetic):
            for ones, zeros in patterns:
                yield step._replace(ones=step.ones + ones, zeros=step.zeros + zeros)
        else:
            raise QstapError("SparseSimulator can control only a unitary or a mixture of them")


def with_mixtures_drawn(
    steps: Iterable[Step], count: int, rng: np.random.RandomState
) -> Iterator[Step]:
    """Yields the steps with each mixture replaced by the choices that `count` repetitions draw.

    An error that no repetition draws leaves no step, so weak noise costs little to run.
    """
    for step in steps:
        if isinstance(step, Conditional):
            for inner in with_mixtures_drawn([step.step], count, rng):
                yield step._replace(step=inner)
        elif not isinstance(step, Mixture):
            yield step
        elif any(map(_acts, step.choices, times := rng.multinomial(count, step.probabilities))):
            indices = np.arange(len(times))
            sets = packed(indices[:, None] == rng.permutation(indices.repeat(times)))
            for choice, among in zip(step.choices, sets, strict=True):
                yield from (Conditional(inner, among=among) for inner in choice if among)


def _acts(choice: list[Step], times: int) -> bool:
    return bool(choice and times)


def with_last_reads(steps: list[Step], measured: set[int]) -> Order:
    """Returns the steps, with each measurement that no step depends on put off to the end.

    Steps that no measurement can see, such as noise after it, are left out while they are met.

    Args:
        steps: The steps of a whole circuit. The list is taken over.
        measured: Every qubit that it measures. The search ends when all have been seen in use.
    """
    order, tail = Order(steps, {}), list[Step]()
    seen: set[int] = set()  # the qubits whose state matters at this point
    in_use: set[int | str] = set()  # the qubits and the keys that later steps need
    while steps and not measured <= in_use:
        step = steps.pop()
        qubits, keys = qubits_of(step), keys_of(step)
        is_read = isinstance(step, Channel) and step.slot is not None
        if not is_read and seen.isdisjoint(qubits):
            continue
        seen.update(qubits)
        if type(step) is Channel and step.operators is MEASURE and not in_use & {*qubits, *keys}:
            order.last_reads[step.slot] = step
            if not tail:
                continue
        else:
            in_use.update(qubits, keys)
        tail.append(step)
    steps += reversed(tail)
    return order
