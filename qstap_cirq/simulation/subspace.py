"""Finds the matrix that an inverse's gates block-encode, one small subspace at a time.

A QSVT acts by itself on a plane for each singular value of the matrix that it is given, and an HHL
on a clock for each eigenvector of its evolution. Any other inverse is run whole.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq._deadline import check_deadline
from qstap_cirq.bloqs.framework.component import Adjoint, Component, Controlled
from qstap_cirq.bloqs.framework.gates import H
from qstap_cirq.bloqs.inverse.data_registers import DataRegisters
from qstap_cirq.bloqs.inverse.dme import DMEEvolution
from qstap_cirq.bloqs.inverse.hhl import HHL
from qstap_cirq.bloqs.inverse.polynomial import phase_factors
from qstap_cirq.bloqs.inverse.qsvt import ProjectorPhase, QSVTInverse
from qstap_cirq.bloqs.primitives.phase_estimation import PhaseEstimation
from qstap_cirq.simulation.engines import dme
from qstap_cirq.simulation.engines.fused import FusedEngine, is_recycled_step, repeated_part
from qstap_cirq.simulation.shortcuts.basis_states import require_phases
from qstap_cirq.simulation.shortcuts.checks import NoShortcut, name_of, require_class
from qstap_cirq.simulation.shortcuts.clocks import all_readings, require_undone, window_amplitudes
from qstap_cirq.simulation.shortcuts.fallback import require_room
from qstap_cirq.simulation.shortcuts.steps import (
    Use,
    across,
    numbered,
    phase_estimation,
    require_steps,
    undone,
)


class Block(NamedTuple):
    """The matrix `left @ right + rest * I`, held in factors because it is large and of low rank."""

    left: NDArray
    right: NDArray
    rest: complex = 0

    @classmethod
    def of_spectrum(cls, vectors: NDArray, values: NDArray) -> "Block":
        """Returns the matrix with these eigenvalues on these orthonormal columns.

        The last value is the eigenvalue of everything outside their span.
        """
        return cls(vectors * (values[:-1] - values[-1]), vectors.conj().T, values[-1])

    def times(self, vector: NDArray) -> NDArray:
        """Returns the product of the matrix and a vector."""
        return self.left @ (self.right @ vector) + self.rest * vector

    @property
    def diagonal(self) -> NDArray:
        """The diagonal of the matrix."""
        return np.einsum("xr,rx->x", self.left, self.right) + self.rest


def _encoded_matrix(encoding: Component, engine: FusedEngine) -> NDArray:
    """Returns the matrix indexed [pixel, training], by one run for each entry of its short side."""
    require_undone(encoding, engine)
    shape = [2 ** encoding.registers[name] for name in ("training", "system", "flag")]
    by_columns = shape[0] <= shape[1]
    runs = []
    for index in range(min(shape[:2])):
        start = np.zeros(shape, complex)
        start[(index, 0, 0) if by_columns else (0, index, 0)] = 1
        out = engine.run(encoding if by_columns else encoding.adjoint(), start.ravel())
        runs.append(out.reshape(shape)[np.s_[0, :, 0] if by_columns else np.s_[:, 0, 0]].copy())
    return np.transpose(runs) if by_columns else np.conj(runs)


def _require_qsvt_steps(inverse: QSVTInverse, angles: list[float]) -> None:
    """Checks that a QSVT alternates its encoding and the adjoint, with these turns between them."""
    encoding, sizes = inverse.encoding, inverse.encoding.registers
    system, training, flag, sign = numbered(sizes["system"], sizes["training"], sizes["flag"], 1)
    registers, encoded = (training + flag, system + flag), training + system + flag
    uses = Use(encoding, encoded), Use(encoding.adjoint(), encoded)
    assumed = across(H, sign)
    for index, angle in enumerate(angles):
        register = registers[index % 2]
        assumed += [uses[index % 2]] if index else []
        assumed.append(Use(ProjectorPhase(len(register), angle), register + sign))
    # The framework's own adjoint reverses whatever steps there are, and these are many.
    require_steps(inverse, assumed + across(H, sign), inverse.adjoint() != Adjoint(inverse))
    for register, own in zip(registers, (angles[::2], angles[1::2]), strict=True):
        for angle in (min(own, key=abs), max(own, key=abs)):
            turn = ProjectorPhase(len(register), angle)
            for form, twice in ((turn, 2 * angle), (turn.adjoint(), -2 * angle)):
                require_phases(form, ((0, twice), (1, 0.0)), if_odd=twice)


def _qsvt_block(inverse: QSVTInverse, engine: FusedEngine) -> Block:
    """Returns a QSVT's block, by applying its phase factors in the plane of each singular value.

    One axis of the plane is inside the encoding's block, and the other is outside it. Each use of
    the encoding is a reflection of the plane.
    """
    if inverse.polynomial is None or inverse.polynomial.degree != inverse.degree:
        raise NoShortcut("the inverse has no polynomial of its own degree")
    angles, sizes = phase_factors(inverse.polynomial), inverse.encoding.registers
    require_room(inverse.encoding, engine, runs=2 ** min(sizes["training"], sizes["system"]))
    _require_qsvt_steps(inverse, angles.tolist())
    vectors, values, _ = np.linalg.svd(_encoded_matrix(inverse.encoding, engine), False)
    cosines = np.append(values.clip(0, 1), 0)
    sines = np.sqrt(1 - cosines**2)
    first, *turns = np.exp(1j * angles)
    inside, outside = np.full(len(cosines), first), np.zeros(len(cosines))
    for turn in turns:
        check_deadline()
        inside, outside = cosines * inside + sines * outside, sines * inside - cosines * outside
        inside, outside = inside * turn, outside / turn
    return Block.of_spectrum(vectors, inside.real)


def evolution_spectrum(evolution: Component, engine: FusedEngine) -> tuple[NDArray, NDArray]:
    """Returns the eigenvectors and eigenphases of the unitary nearest to a DME evolution.

    The last phase is that of everything outside the vectors' span.

    Raises:
        NoShortcut: If the evolution, its step or its swap is not the package's own.
    """
    step, copies = repeated_part(evolution) or (evolution, 1)
    assert isinstance(step, Component)
    if not is_recycled_step(step) or (time := dme.swap_time(step)) is None:
        raise NoShortcut(f"{name_of(step)} is not the package's own DME, with its own swap")
    return dme.spectrum_of_steps(time, engine.copy_of(step), copies)


def _hhl_block(hhl: HHL, engine: FusedEngine) -> Block:
    """Returns an HHL's block: for each eigenvector, the rotation averaged over the clock."""
    estimation = require_class(hhl.estimation, PhaseEstimation)
    evolution = require_class(require_class(estimation.powers, DataRegisters).unit, DMEEvolution)
    unit = Controlled(evolution)
    vectors, phases = evolution_spectrum(unit, engine)
    back_vectors, back_phases = evolution_spectrum(unit.adjoint(), engine)
    if not (np.array_equal(vectors, back_vectors) and np.array_equal(phases, -back_phases)):
        raise NoShortcut("the adjoint of the DME evolution does not undo it")
    system, clock, flag = numbered(hhl.registers["system"], estimation.window.width, 1)
    forward = phase_estimation(estimation.window, evolution, clock, system)
    assumed = [*forward, Use(hhl.rotation, clock + flag), *undone(forward)]
    require_steps(hhl, assumed, is_undone=True)
    window = window_amplitudes(estimation.window, engine, is_undone=True)
    require_undone(hhl.rotation, engine)
    turns = engine.blocks(hhl.rotation, reads=estimation.window.width)
    if turns is None:
        raise NoShortcut("the HHL's rotation changes the clock")
    values = [all_readings(window, phase) @ turns[:, 0, 0] for phase in phases]
    return Block.of_spectrum(vectors, np.array(values))


def block_by_running(inverse: Component, engine: FusedEngine) -> Block:
    """Returns the block of any unitary inverse, from a run of all its gates on every pixel."""
    bits = inverse.registers["system"]
    require_undone(inverse, engine)
    matrix = engine.entangled_run(inverse, bits).reshape(2**bits, -1, 2**bits)[:, 0]
    return Block(matrix, np.eye(2**bits))


def block_of(inverse: Component, engine: FusedEngine) -> Block:
    """Returns what an inverse does to `system` where `flags` is 0, once it is shown to be unitary.

    Args:
        inverse: A QSVT, an HHL, or a user's stage in the place of one.
        engine: One that puts the nearest unitary in the place of each DME evolution.

    Raises:
        QstapError: If the inverse is not unitary, or has no shortcut and is too large to run.
    """
    try:
        if type(inverse) is QSVTInverse:
            block = _qsvt_block(inverse, engine)
        else:
            block = _hhl_block(require_class(inverse, HHL), engine)
    except NoShortcut as why:
        require_room(inverse, engine, inverse.registers["system"], why=why)
        return block_by_running(inverse, engine)
    engine.by_shortcut.add(inverse)
    return block
