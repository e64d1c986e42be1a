"""Runs a search on one vector for each class of pixels that the oracle treats alike.

The search's own steps between calls of the oracle are run on each such vector, and must keep to
the span of the vectors.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qualtran import Bloq

from qstap_cirq._deadline import check_deadline
from qstap_cirq.bloqs.framework.component import Component, Controlled, callees, unrolled
from qstap_cirq.bloqs.framework.gates import H, Rotation
from qstap_cirq.bloqs.framework.program import Allocate, Call, Release, Step
from qstap_cirq.bloqs.oracle.phase import turned
from qstap_cirq.bloqs.primitives.logic import ZeroPhase
from qstap_cirq.bloqs.search.fixed_point import FixedPointIterate
from qstap_cirq.simulation.engines.fused import FusedEngine
from qstap_cirq.simulation.engines.look_ups import INTEGER_BITS
from qstap_cirq.simulation.engines.sparse import run_sparse
from qstap_cirq.simulation.oracle_channel import OracleChannel, overlap_error
from qstap_cirq.simulation.shortcuts.basis_states import (
    is_stock_exclusion,
    require_listed,
    require_phases,
)
from qstap_cirq.simulation.shortcuts.checks import NoShortcut, agree, as_density
from qstap_cirq.simulation.shortcuts.steps import Use, across, numbered, require_steps, undone


@lru_cache(maxsize=1024)
def oracle_calls(bloq: Bloq) -> int:
    """Returns how often a bloq calls the oracle."""
    if not isinstance(bloq, Component):
        return 0
    if bloq.label == "oracle":
        return 1
    return sum(times * oracle_calls(part) for part, times in callees(bloq).items())


class OracleCall(NamedTuple):
    """One call of the oracle on the vectors of a `PixelSpace`, with `OracleChannel`'s fields."""

    multiplier: NDArray
    leakage: NDArray
    error: float


Operation = OracleCall | NDArray
"""A call of the oracle, or a matrix on the vectors of a `PixelSpace`."""


class _Stretch(NamedTuple):
    """The steps of a bloq from `start` up to `stop`, none of which calls the oracle."""

    bloq: Component
    start: int
    stop: int


class SearchState:
    """A density matrix on the vectors of a `PixelSpace`, with the error that it has gathered.

    Attributes:
        density: The density matrix.
        leakage: Each vector's probability of leaving the oracle's work qubits entangled with it,
            summed over the calls so far.
    """

    def __init__(self, vector: NDArray) -> None:
        self.density = as_density(vector)
        self.leakage = np.zeros(len(vector))
        self._error = 0.0

    def apply(self, operations: Iterable[Operation]) -> None:
        """Applies the operations in turn."""
        for operation in operations:
            check_deadline()
            if isinstance(operation, OracleCall):
                self.leakage = self.leakage + operation.leakage * self.density.diagonal().real
                self._error += operation.error
                self.density = self.density * operation.multiplier
            else:
                self.density = operation @ self.density @ operation.conj().T

    @property
    def error(self) -> float:
        """A bound on the trace distance to the state of the real circuit."""
        return self._error + overlap_error(self.leakage)


class PixelSpace:
    """The span of the uniform states on some classes of pixels, with or without a control qubit.

    Args:
        oracle: The oracle that flips the sign of detections.
        channel_of: Returns the channel of `oracle`, or of a form of it with another phase.
        engine: Runs the steps that are not calls of the oracle.
        apart: Pixels that get classes apart from the other pixels'.
        controls: 1 if a control qubit comes before the pixel, and otherwise 0.

    Attributes:
        sizes: The number of pixels in each class.
        uniform: The uniform state on all pixels, as an amplitude for each class.
    """

    def __init__(
        self,
        oracle: Component,
        channel_of: Callable[[Component], OracleChannel],
        engine: FusedEngine,
        apart: Sequence[int] = (),
        controls: int = 0,
    ) -> None:
        self._oracle, self._channel_of, self._engine = oracle, channel_of, engine
        self._controls, self._width = controls, controls + oracle.width
        labels = 2 * channel_of(oracle).classes
        labels[list(apart)] += 1
        _, self._firsts, self._classes, self.sizes = np.unique(labels, True, True, True)
        self.uniform = np.sqrt(self.sizes / self.sizes.sum())
        vectors = np.equal.outer(np.arange(len(self.sizes)), self._classes)
        self._basis = np.kron(np.eye(1 + controls), vectors / np.sqrt(self.sizes)[:, None])
        self._matrix_of, self._allowed_by = cache(self._matrix), cache(self._allowed)

    def _per_class(self, values: NDArray, what: str) -> NDArray:
        """Returns one value for each class, from values for each pixel."""
        if not np.array_equal(values[self._firsts][self._classes], values):
            raise NoShortcut(f"{what} tells apart pixels that the oracle treats alike")
        return values[self._firsts]

    def _call(self, form: Component, controls: NDArray) -> OracleCall:
        """Returns a call of a form of the oracle, given its control's value on each vector."""
        channel = self._channel_of(form)
        classes = self._per_class(channel.classes, "a form of the oracle")
        classes = np.resize(classes, len(controls))
        leakage = channel.leakage[classes] * controls
        return OracleCall(channel.between(controls, classes), leakage, channel.error)

    def _allowed(self, exclusion: Component) -> NDArray:
        """Returns the bit that the exclusion's gates write for each class, and then clear."""
        pixels, work = np.arange(len(self._classes)), exclusion.width - self._width - 1
        if exclusion.width > INTEGER_BITS:
            raise NoShortcut(f"the exclusion is on more than {INTEGER_BITS} qubits")
        starts = pixels << work + 1
        origins, outs, phases = run_sparse(exclusion, starts)
        back_origins, backs, back_phases = run_sparse(exclusion.adjoint(), outs)
        is_classical = np.array_equal(origins, pixels) and np.array_equal(back_origins, pixels)
        if not is_classical or np.any(outs >> work + 1 != pixels) or np.any(backs != starts):
            raise NoShortcut("the exclusion does more than write one bit and clear it")
        if not agree(phases * back_phases, np.ones(len(pixels))):
            raise NoShortcut("the exclusion leaves a phase")
        allowed = outs >> work & 1
        if is_stock_exclusion(exclusion):
            require_listed(exclusion, np.flatnonzero(allowed == 0))
        return self._per_class(allowed, "the exclusion")

    def _fixed_point_operations(self, iterate: FixedPointIterate) -> list[Operation]:
        """Returns an iterate's call of the oracle, and its turn about the uniform state."""
        assert iterate.alpha is not None
        form = turned(iterate.oracle, Rotation("phase", iterate.beta))
        turn = (1 - np.exp(-1j * iterate.alpha)) * as_density(self.uniform)
        return [self._call(form, self._allowed_by(iterate.exclusion)), turn - np.eye(len(turn))]

    def _pieces_of_call(self, call: Call) -> list[Operation | _Stretch]:
        bloq, count = call.bloq, len(self.sizes)
        assert isinstance(bloq, Component)
        if call.qubits != list(range(self._width)):
            raise NoShortcut("the search calls the oracle on other qubits than the pixel's")
        if bloq == (Controlled(self._oracle) if self._controls else self._oracle):
            controls = np.repeat([0, 1], count) if self._controls else np.ones(count, int)
            return [self._call(self._oracle, controls)]
        if bloq.label == "oracle":
            raise NoShortcut("the search calls another oracle than the circuit's")
        if type(bloq) is FixedPointIterate:
            return [*self._fixed_point_operations(bloq)]
        return list(self._pieces(bloq))

    def _pieces(self, bloq: Component) -> Iterator[Operation | _Stretch]:
        """Yields the bloq's calls of the oracle, and the stretches of steps between them."""
        start, own_steps = 0, unrolled(bloq).steps
        _require_iterates([step.bloq for step in own_steps if isinstance(step, Call)])
        for has_oracle, group in itertools.groupby(own_steps, _has_oracle):
            steps = list(group)
            if has_oracle:
                for call in steps:
                    assert isinstance(call, Call)
                    pieces = self._pieces_of_call(call)
                    for _ in range(call.times):
                        yield from pieces
            else:
                yield _Stretch(bloq, start, start + len(steps))
            start += len(steps)

    def _image(self, stretch: _Stretch, states: NDArray) -> NDArray:
        """Returns what the stretch makes of each row of `states`, as columns on the vectors."""
        steps = unrolled(stretch.bloq).steps[stretch.start : stretch.stop]
        if _qubits_of(steps, Allocate) != _qubits_of(steps, Release):
            raise NoShortcut("the search holds scratch qubits while it calls the oracle")
        outs = self._engine.run_steps(steps, self._width, states)
        if outs is None or not agree(outs @ self._basis.T @ self._basis, outs):
            raise NoShortcut("the search does not treat alike the pixels of a class")
        return self._basis @ outs.T

    def _matrix(self, stretch: _Stretch) -> NDArray:
        return self._image(stretch, self._basis)

    def _operation(self, piece: Operation | _Stretch) -> Operation:
        return self._matrix_of(piece) if isinstance(piece, _Stretch) else piece

    def operations(self, bloq: Component) -> list[Operation]:
        """Returns the operations on the span that a bloq consists of.

        Raises:
            NoShortcut: If the bloq leaves the span.
        """
        return list(map(self._operation, self._pieces(bloq)))

    def search(self, bloq: Component) -> tuple[NDArray, float]:
        """Returns each padded pixel's probability after a search, and a bound on their error.

        Raises:
            NoShortcut: If the search leaves the span.
        """
        pieces = self._pieces(bloq)
        opening = next(pieces, _Stretch(bloq, 0, 0))
        if not isinstance(opening, _Stretch):
            opening, pieces = _Stretch(bloq, 0, 0), self._pieces(bloq)
        state = SearchState(self._image(opening, np.eye(1, 2**self._width))[:, 0])
        state.apply(map(self._operation, pieces))
        weights = state.density.diagonal().real.clip(0)
        return (weights / weights.sum() / self.sizes)[self._classes], state.error


def _has_oracle(step: Step) -> bool:
    if not isinstance(step, Call):
        return False
    return type(step.bloq) is FixedPointIterate or oracle_calls(step.bloq) > 0


def _qubits_of(steps: Iterable[Step], kind: type[Allocate | Release]) -> set[int]:
    return {qubit for step in steps if isinstance(step, kind) for qubit in step.wires.qubits or ()}


def _require_iterates(parts: list[Bloq]) -> None:
    """Checks the fixed-point iterates among a search's parts that have its extreme angles."""
    iterates = [part for part in parts if type(part) is FixedPointIterate]
    if any(one.alpha is None or one.beta is None for one in iterates):
        raise NoShortcut("the fixed-point iterate has no angles")
    by_alpha = sorted(iterates, key=lambda one: abs(one.alpha or 0))
    for iterate in dict.fromkeys(by_alpha[:1] + by_alpha[-1:]):
        exclusion, angle = iterate.exclusion, -(iterate.alpha or 0)
        pixel, allowed, work = numbered(iterate.width, 1, exclusion.width - iterate.width - 1)
        listing = Use(exclusion, pixel + allowed + work)
        turn = ZeroPhase(len(pixel), angle, iterate.tree)
        call = Controlled(turned(iterate.oracle, Rotation("phase", iterate.beta)))
        marking = [listing, Use(call, allowed + pixel), *undone([listing])]
        require_steps(iterate, [*marking, *across(H, pixel), Use(turn, pixel), *across(H, pixel)])
        require_phases(turn, ((0, angle),))
