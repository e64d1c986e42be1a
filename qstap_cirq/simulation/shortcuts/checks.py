"""What the shortcuts share: the test of a component's class, and comparisons of states.

A shortcut is taken only for the package's own class. A component of any other class runs from its
gates.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from qualtran import Bloq

from qstap_cirq.bloqs.framework.component import Component, plain
from qstap_cirq.errors import QstapError

_Kind = TypeVar("_Kind", bound=Component)

SAMPLE_ANGLE = 0.7
"""An angle for trial runs. Any will do that is far from the multiples of pi/4."""

ROUNDING = 1e-8
"""A tolerance above the relative rounding error of a million gates in double precision."""


class NoShortcut(QstapError):
    """Raised when a shortcut does not apply, so that the caller runs the gates in its place."""


def name_of(bloq: Bloq) -> str:
    """Returns a short name of the bloq, for an error message."""
    inner = plain(bloq)
    label = inner.label if isinstance(inner, Component) else None
    return f"the stage {label}" if label else type(inner).__name__


def require_class(bloq: Bloq, kind: type[_Kind]) -> _Kind:
    """Returns the bloq, once it is known to be of exactly this class.

    Raises:
        NoShortcut: If it is of another class. A subclass may have other gates, so it counts as one.
    """
    if type(bloq) is not kind:
        raise NoShortcut(f"{name_of(bloq)} is not the package's own {kind.__name__}")
    return bloq


def random_state(qubits: int) -> NDArray:
    """Returns a fixed state with no small amplitude, on which unequal maps almost surely differ."""
    rng = np.random.default_rng(qubits)
    state = rng.uniform(0.5, 1, 2**qubits) * np.exp(2j * np.pi * rng.random(2**qubits))
    return state / np.linalg.norm(state)


def as_density(state: NDArray) -> NDArray:
    """Returns the density matrix of a state that is a vector or already a density matrix."""
    return state if state.ndim == 2 else np.outer(state, state.conj())


def probabilities_of(state: NDArray) -> NDArray:
    """Returns the weight of each basis state in a vector or a density matrix."""
    return state.diagonal().real.clip(0) if state.ndim == 2 else abs(state) ** 2


def agree(first: NDArray, second: NDArray, tolerance: float = ROUNDING) -> bool:
    """Returns whether two arrays are equal, to a tolerance relative to the norm of the second."""
    if first.shape != second.shape:
        return False
    return bool(np.linalg.norm(first - second) <= tolerance * np.linalg.norm(second))
