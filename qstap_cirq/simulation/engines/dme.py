"""Reduces any number of recycled DME steps to one operator."""

import numpy as np
from numpy.typing import NDArray
from qualtran import Bloq

from qstap_cirq.bloqs.framework.component import Component, Controlled
from qstap_cirq.bloqs.framework.gates import RESET, MissingData
from qstap_cirq.bloqs.inverse.dme import DMEStep, PartialSwap
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.engines.near_identity import MOST_AXES, change_by, power_of_near_identity
from qstap_cirq.simulation.engines.tensors import Operator
from qstap_cirq.simulation.shortcuts.basis_states import require_partial_swap
from qstap_cirq.simulation.shortcuts.checks import ROUNDING, require_class
from qstap_cirq.simulation.shortcuts.steps import Use, across, numbered, require_steps


def uncontrolled(bloq: Bloq) -> Bloq:
    """Returns the bloq without its control, if it has one."""
    return bloq.inner if isinstance(bloq, Controlled) else bloq


def controlled_like(model: Bloq, bloq: Component) -> Component:
    """Returns the bloq, with a control if the model has one."""
    return Controlled(bloq) if isinstance(model, Controlled) else bloq


def plain_step(step: Bloq) -> DMEStep:
    """Returns a DME step without its control, if it has one."""
    return require_class(uncontrolled(step), DMEStep)


def swap_time(step: Component) -> float | None:
    """Returns the t of a step whose swap is the package's exp(i t SWAP), or None for a user's."""
    swap = plain_step(step).partial_swap
    if type(swap) is not PartialSwap:
        return None
    if swap.time is None:
        raise MissingData("this DME step has no time")
    return swap.time


def require_step(step: Component) -> None:
    """Checks that a recycled step makes a copy, swaps it in part with the system, and resets it.

    Raises:
        BrokenCircuit: If it does anything else.
    """
    inner = plain_step(step)
    swap, bits = inner.partial_swap, inner.pixel_bits
    control, system, copy = numbered(step.width - bits, bits, inner.copy.width)
    swapping = Use(controlled_like(step, swap), control + copy[-bits:] + system)
    require_steps(step, [Use(inner.copy, copy), swapping, *across(RESET, copy)])
    if swap_time(step) is not None:
        require_partial_swap(swap, bool(control))


def _kraus_parts(step: Component, copy: NDArray) -> tuple[NDArray, NDArray]:
    """Returns the step's Kraus operators if the swap did nothing, and what the swap adds to them.

    Both arrays are indexed [control, copy state, out, in]. `copy` is indexed [other qubits, pixel].
    """
    controls, (others, n) = 2 if isinstance(step, Controlled) else 1, copy.shape
    if others * n**3 > 2**MOST_AXES:
        raise QstapError(f"a DME step on {n} pixels is too wide to reduce to a channel")
    still = np.broadcast_to(
        np.einsum("kx,oi->kxoi", copy, np.eye(n)), (controls, *copy.shape, n, n)
    )
    if (time := swap_time(step)) is not None:
        swapped = np.einsum("ko,xi->kxoi", copy, np.eye(n))
        change = np.zeros(still.shape, complex)
        change[-1] = 1j * np.sin(time) * swapped - 2 * np.sin(time / 2) ** 2 * still[-1]
    else:
        swap, starts = plain_step(step).partial_swap, still.transpose(0, 2, 3, 1, 4)
        columns = np.einsum("cxoki,cd->cxodki", starts, np.eye(controls))
        moved = change_by(controlled_like(step, swap), columns.reshape(controls * n * n, -1))
        change = np.einsum("cxocki->ckxoi", moved.reshape(columns.shape))
        if np.linalg.norm(moved) > (1 + ROUNDING) * np.linalg.norm(change):
            raise QstapError("the partial swap changes its control")
    return still.reshape(controls, -1, n, n), change.reshape(controls, -1, n, n)


def _operator(step: Component, blocks: NDArray, channel: bool) -> Operator:
    controls, positions = 1 if isinstance(step, Controlled) else 0, tuple(range(step.width))
    return Operator(positions[:controls], positions[controls:], blocks, channel)


def channel_of_steps(step: Component, copy: NDArray, times: int) -> Operator:
    """Returns the exact channel of `times` steps, whose copies are in the state `copy`."""
    still, change = _kraus_parts(step, copy)
    terms = [
        np.einsum("ceoi,deqj->cdoqij", ket, bra.conj(), optimize=True)
        for ket, bra in ((change, still), (still, change), (change, change))
    ]
    size = still.shape[-1] ** 2
    difference = np.sum(terms, axis=0).reshape(-1, size, size)
    return _operator(step, power_of_near_identity(difference, times), True)


def branch_of_steps(step: Component, copy: NDArray, times: int, unitary: bool) -> Operator:
    """Returns the branch in which each copy is left as it was, or the `unitary` nearest to it."""
    _, change = _kraus_parts(step, copy)
    blocks = power_of_near_identity(np.einsum("e,ceoi->coi", copy.ravel().conj(), change), times)
    if unitary:
        left, _, right = np.linalg.svd(blocks)
        blocks = left @ right
    return _operator(step, blocks, False)


def loss_of_step(step: Component, copy: NDArray) -> float:
    """Returns the largest probability with which one step changes its copy."""
    if (time := swap_time(step)) is not None:
        return float(np.sin(time) ** 2)
    _, change = _kraus_parts(step, copy)
    state = copy.ravel()
    away = change - np.einsum("e,f,cfoi->ceoi", state, state.conj(), change, optimize=True)
    return float(np.linalg.eigvalsh(np.einsum("ceoi,ceoj->cij", away.conj(), away)).max())


def spectrum_of_steps(time: float, copy: NDArray, times: int) -> tuple[NDArray, NDArray]:
    """Returns the eigenvectors and eigenphases of the unitary nearest to the package's own steps.

    The branch of one step is cos t + i rho sin t, for the copy's density matrix rho.

    Returns:
        The vectors as columns, and the phases. The last phase is that of the eigenvalue 0.
    """
    vectors, values, _ = np.linalg.svd(copy.T, full_matrices=False)
    eigenvalues = np.append(values**2, 0)
    return vectors, float(times) * np.arctan2(eigenvalues * np.sin(time), np.cos(time))
