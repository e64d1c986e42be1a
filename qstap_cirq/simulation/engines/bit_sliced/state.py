"""The state of the pixel register, under layers of Hadamards and layers of phases."""

from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq._deadline import check_deadline
from qstap_cirq.simulation.engines.bit_sliced.recorder import Recording
from qstap_cirq.simulation.engines.bit_sliced.tape import Tape
from qstap_cirq.simulation.engines.sparse_state import unpacked

_MOST_CLASSES = 128
"""A class of pixels takes one bit a pixel, so this many take as much memory as a state vector."""


class Hadamards(NamedTuple):
    """A Hadamard on each of these qubits of the pixel."""

    qubits: tuple[int, ...]


Layer = Recording | Hadamards
"""A layer of phases, which is a tape with no Hadamard, or a layer of Hadamards."""

Planes = Callable[[Tape], list[int]]
"""Gives the set of pixels whose sign a tape flips, and then the set that each of its phases turns.
A set of pixels is an integer with one bit for each."""


def factors(bits: NDArray, angles: Sequence[float]) -> NDArray:
    """Returns what a tape multiplies some pixels by, given their bit in each of its planes."""
    return (1 - 2 * bits[0]) * np.exp(1j * np.dot(angles, bits[1:]))


def by_state_vector(layers: Iterable[Layer], planes: Planes, width: int) -> NDArray:
    """Returns the amplitudes that the layers make from 0, by applying each to all the pixels."""
    state = np.zeros(2**width, complex)
    state[0] = 1
    for layer in layers:
        check_deadline()
        if isinstance(layer, Recording):
            state *= factors(unpacked(planes(layer.tape), len(state)), layer.angles)
            continue
        for qubit in layer.qubits:
            low, high = state.reshape(2**qubit, 2, -1).transpose(1, 0, 2)
            low[...], high[...] = (low + high) * 0.5**0.5, (low - high) * 0.5**0.5
    return state


class _Basis(Enum):
    """Which of the pixel's qubits have had a Hadamard since the state was last in its own basis."""

    NONE = auto()
    SOME = auto()
    ALL = auto()


def _with_bases(layers: Iterable[Layer], width: int) -> list[tuple[Recording, _Basis]] | None:
    """Returns each layer of phases with its basis, or None if the last basis is not the pixel's."""
    turned = set(range(width))  # the state 0 is the uniform state with a Hadamard on every qubit
    bases, found = {0: _Basis.NONE, width: _Basis.ALL}, []
    for layer in layers:
        if isinstance(layer, Recording):
            found.append((layer, bases.get(len(turned), _Basis.SOME)))
        else:
            for qubit in layer.qubits:
                turned ^= {qubit}
    return None if turned else found


def _classes(uses: Iterable[tuple[Tape, _Basis]], planes: Planes, pixels: int) -> list[int] | None:
    """Returns the sets of pixels that meet the same phases, or None if Hadamards would mix them."""
    everywhere = (1 << pixels) - 1
    allowed = {_Basis.SOME: (0, everywhere), _Basis.ALL: (0, 1, everywhere - 1, everywhere)}
    classes = [everywhere]
    for tape, basis in uses:
        for plane in planes(tape):
            if basis is _Basis.NONE:
                classes = [part for one in classes for part in (one & plane, one & ~plane) if part]
            elif plane not in allowed[basis]:
                return None
            if len(classes) > _MOST_CLASSES:
                return None
    return classes


class Classes(NamedTuple):
    """A search, as what it does to each class of pixels that meet the same phases.

    Attributes:
        sets: The pixels of each class.
        turns: The factors of each layer of phases, and whether it stands between Hadamards. If so
            they are the factors of the state 0 and of all others, and otherwise one for each class.
    """

    sets: list[int]
    turns: list[tuple[NDArray, bool]]

    def amplitudes(self, sizes: NDArray) -> NDArray:
        """Returns a pixel's amplitude in each class, for each row of the classes' sizes."""
        pixels = sizes.sum(axis=-1, keepdims=True)
        shares, amplitudes = sizes / pixels, np.ones(sizes.shape, complex) / np.sqrt(pixels)
        for turn, is_between_hadamards in self.turns:
            check_deadline()
            if is_between_hadamards:
                at_zero, elsewhere = turn
                mean = (shares * amplitudes).sum(axis=-1, keepdims=True)
                amplitudes = elsewhere * amplitudes + (at_zero - elsewhere) * mean
            else:
                amplitudes = amplitudes * turn
        return amplitudes

    def state(self, pixels: int) -> NDArray:
        """Returns every pixel's amplitude."""
        amplitudes = self.amplitudes(np.array([one.bit_count() for one in self.sets]))
        state = np.empty(pixels, complex)
        for one, amplitude in zip(self.sets, amplitudes, strict=True):
            np.copyto(state, amplitude, where=unpacked([one], pixels)[0])
        return state


def by_class(layers: Iterable[Layer], planes: Planes, width: int) -> Classes | None:
    """Returns what the layers do to each class of pixels, or None if they do not form a search.

    In a search, pixels that meet the same phases keep equal amplitudes, so one amplitude serves a
    whole class. Hadamards are noted and never applied. Between two full layers of them a tape must
    treat all pixels but 0 alike. It is then a phase plus a multiple of the projector on the uniform
    state, which keeps the classes as they are.
    """
    phases = _with_bases(layers, width)
    uses = dict.fromkeys((layer.tape, basis) for layer, basis in phases or ())
    if phases is None or (classes := _classes(uses, planes, 2**width)) is None:
        return None
    members, bits = [one.bit_length() - 1 for one in classes], {}
    for tape, basis in uses:
        asked = members if basis is _Basis.NONE else [0, 1]
        bits[tape, basis] = np.array([[plane >> x & 1 for x in asked] for plane in planes(tape)])
    turns = [
        (factors(bits[tape, basis], angles), basis is not _Basis.NONE)
        for (tape, angles), basis in phases
    ]
    return Classes(classes, turns)
