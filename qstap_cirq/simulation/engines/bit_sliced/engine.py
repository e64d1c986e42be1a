"""Runs a circuit whose only gates that are not classical are Hadamards on the pixel.

Between two layers of Hadamards such a circuit only turns each pixel's phase. The kernel runs every
gate of that stretch on every pixel, once for each distinct stretch, and says which phases each
pixel meets. The engine then applies the layers to the state of the pixel register.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache

import attrs
import numpy as np
import sympy
from numpy.typing import NDArray

from qstap_cirq._collector import collector_paused
from qstap_cirq._deadline import check_deadline
from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.framework.program import Call, Step
from qstap_cirq.bloqs.search.fixed_point import FixedPointIterate
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.engines.bit_sliced.kernel import run_tape
from qstap_cirq.simulation.engines.bit_sliced.oracle import OracleRecorder
from qstap_cirq.simulation.engines.bit_sliced.recorder import Recording, steps_of
from qstap_cirq.simulation.engines.bit_sliced.state import (
    Classes,
    Hadamards,
    Layer,
    by_class,
    by_state_vector,
    factors,
)
from qstap_cirq.simulation.engines.bit_sliced.tape import Op, Tape
from qstap_cirq.simulation.engines.sparse_state import unpacked

_ALPHA, _BETA = sympy.symbols("alpha beta", real=True)

_KEPT_TAPES = 16
"""The results of this many recent tapes are kept. Each list of excluded pixels has its own tape."""


@lru_cache(maxsize=_KEPT_TAPES)
def _pieces(tape: Tape) -> list[Tape | Hadamards]:
    """Returns a tape cut at its Hadamards, with those in a row together."""
    pieces: list[Tape | Hadamards] = []
    start = 0
    for at in [*np.flatnonzero(tape.ops[:, 0] >= Op.HADAMARD).tolist(), len(tape.ops)]:
        if at > start:
            pieces.append(Tape(tape.ops[start:at], tape.width, tape.qubits))
        if at < len(tape.ops):
            op, qubit = tape.ops[at, :2].tolist()
            if op != Op.HADAMARD or qubit >= tape.width:
                raise QstapError(
                    "the bit-sliced engine cannot run a measurement, or a Hadamard on a scratch "
                    "qubit: a stage may only flip bits and turn phases"
                )
            if pieces and isinstance(last := pieces[-1], Hadamards):
                pieces[-1] = Hadamards((*last.qubits, qubit))
            else:
                pieces.append(Hadamards((qubit,)))
        start = at + 1
    return pieces


def _layers_in(recording: Recording) -> Iterator[Layer]:
    tape, angles = recording
    for piece in _pieces(tape):
        if isinstance(piece, Tape):
            yield Recording(piece, angles[: len(piece.reports)])
            angles = angles[len(piece.reports) :]
        else:
            yield piece


class BitSlicedEngine:
    """Simulates searches whose oracle only flips bits and turns phases.

    It keeps the tapes of the components that it has met, so use one engine for one circuit.

    Args:
        literal: Whether to run each fan-out as its CNOTs, and to keep a whole state vector.
        progress: Whether to show a progress bar on standard error.
    """

    def __init__(self, literal: bool = False, progress: bool = False) -> None:
        self.recorder = OracleRecorder(literal, progress)
        self._literal = literal
        self._planes = lru_cache(_KEPT_TAPES)(self._run)
        self._for_any_angles = lru_cache(_KEPT_TAPES)(self._trace_with_symbols)

    @collector_paused()
    def phases(self, bloq: Component) -> NDArray:
        """Returns what a bloq that only turns phases multiplies each of its basis states by.

        Raises:
            QstapError: If the bloq does anything else, or misuses its scratch on some basis state.
        """
        planes, angles = self._only_phases(bloq)
        return factors(unpacked(planes, 2**bloq.width), angles)

    @collector_paused()
    def unflipped(self, bloq: Component) -> NDArray:
        """Returns the basis states whose sign is kept by a bloq that only flips signs."""
        (flipped, *_), _ = self._only_phases(bloq)
        return np.flatnonzero(~unpacked([flipped], 2**bloq.width)[0])

    def _only_phases(self, bloq: Component) -> tuple[list[int], Sequence[float]]:
        tape, angles = self.recorder.record(bloq)
        if tape.is_cut:
            raise QstapError(
                f"the bit-sliced engine cannot run {bloq.label or bloq}: it has Hadamards"
            )
        return self._planes(tape), angles

    @collector_paused()
    def classes(self, search: Component) -> Classes | None:
        """Returns what a search's gates do to each class of pixels, or None if they mix them."""
        return by_class(self._layers([search]), self._planes, search.width)

    @collector_paused()
    def state(self, bloq: Component) -> NDArray:
        """Returns the amplitudes that a bloq on the pixel register makes from 0."""
        layers, width = list(self._layers([bloq])), bloq.width
        classes = None if self._literal else by_class(layers, self._planes, width)
        return classes.state(2**width) if classes else by_state_vector(layers, self._planes, width)

    def _parts(self, bloq: Component) -> Iterator[Layer | Component]:
        """Yields a bloq's layers, but leaves whole each part that acts on all of its qubits."""
        steps, register = steps_of(bloq), list(range(bloq.width))
        is_divisible = all(isinstance(step, Call) for step in steps)
        others: list[Step] = []
        for step in steps:
            if (
                is_divisible
                and isinstance(step, Call)
                and isinstance(step.bloq, Component)
                and step.qubits == register
            ):
                if others:
                    yield from _layers_in(self.recorder.record_steps(others, bloq.width))
                others = []
                yield from itertools.repeat(step.bloq, step.times)
            else:
                others.append(step)
        yield from _layers_in(self.recorder.record_steps(others, bloq.width))

    def _layers(self, parts: Iterable[Layer | Component]) -> Iterator[Layer]:
        """Yields the layers of these parts, with every component among them opened."""
        for part in parts:
            check_deadline()
            if not isinstance(part, Component):
                yield part
            elif type(part) is FixedPointIterate and (recording := self._iterate(part)):
                yield from _layers_in(recording)
            else:
                yield from self._layers(self._parts(part))

    def _iterate(self, iterate: FixedPointIterate) -> Recording | None:
        """Returns an iterate's tape from one trace for all angles, or None if that fails."""
        traced = self._for_any_angles(attrs.evolve(iterate, alpha=_ALPHA, beta=_BETA))
        if traced is None or iterate.alpha is None or iterate.beta is None:
            return None
        tape, angles = traced
        return Recording(tape, tuple(angles(iterate.alpha, iterate.beta)))

    def _trace_with_symbols(
        self, iterate: FixedPointIterate
    ) -> tuple[Tape, Callable[[float, float], list[float]]] | None:
        """Returns the tape of an iterate whose angles are symbols, and a function for its angles.

        A symbol refuses to be ordered or to become a number. So if the iterate's steps depend on
        the size of its angles, the result is None, and each iterate is traced on its own.
        """
        try:
            tape, angles = self.recorder.record(iterate)
        except TypeError:
            return None
        return tape, sympy.lambdify([_ALPHA, _BETA], list(angles), "math")

    def _run(self, tape: Tape) -> list[int]:
        """Returns each plane that a tape reports as a set of pixels, one bit of an integer each."""
        planes = run_tape(tape, self.recorder.words)
        everywhere = (1 << 2**tape.width) - 1
        return [int.from_bytes(plane.tobytes(), "little") & everywhere for plane in planes]
